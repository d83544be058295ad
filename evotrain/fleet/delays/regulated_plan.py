"""What a controller knows before the day begins: the timetable, the runs that are open, and the supply."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evotrain.fleet.delays.delays import RandomDelays
from evotrain.fleet.delays.forecast import Agenda, agenda_of
from evotrain.fleet.delays.simulator import DelaySimulator
from evotrain.fleet.supply.model import SupplyModel
from evotrain.fleet.timetable.trips import LegTimes, Trip

_CLEARING_S = 40.0
"""Assumed: from a train's departure until the next can arrive at its platform without slowing."""


class LegOptions(NamedTuple):
    """The runs that are open from one stop to the next, from the fastest to the slowest. Each field has an entry a run.

    Parameters
    ----------
    running_s : numpy.ndarray
        Whole seconds, but for the fastest run.
    style : numpy.ndarray
        Tells apart the runs that take the same time.
    name : tuple of str
        As in `timetable.csv`.
    traction_mj, regenerated_mj : numpy.ndarray
        What the train draws for traction, and what its brakes give back.
    """

    running_s: np.ndarray
    style: np.ndarray
    name: tuple[str, ...]
    traction_mj: np.ndarray
    regenerated_mj: np.ndarray


class _Menu(NamedTuple):
    """A route's options, the dispatcher's number of each, and the option of each running time and style."""

    options: LegOptions
    runs: np.ndarray
    by_style: dict[tuple[float, int], int]
    by_run: dict[int, int]


class RegulatedPlan:
    """A timetable as a controller sees it. An `Observation` holds one as its `plan`.

    A leg is a trip's way from one stop to the next. Legs are numbered through all trips, and each array here has an
    entry for each.

    Parameters
    ----------
    simulator : DelaySimulator
        Plays the timetable. The commands and `RegulationProblem` make it.
    delays : RandomDelays
        The delays that are to be expected.

    Attributes
    ----------
    early_s : float
        How early a train may leave or arrive.
    departure_s, arrival_s : numpy.ndarray
        The planned times.
    next_leg : numpy.ndarray
        The leg that the same vehicle drives next, or -1.
    spare_s : numpy.ndarray
        The lateness that the dwell or the turnaround after a leg can take up.
    buffer_s : numpy.ndarray
        About how late a leg can arrive before it hinders the train behind.
    steered : numpy.ndarray
        Whether a controller is asked. Fixed trips and coupled portions follow `least-lateness`.
    """

    def __init__(self, simulator: DelaySimulator, delays: RandomDelays) -> None:
        self.simulator, self.delays, dispatcher = simulator, delays, simulator.dispatcher
        self.timetable, self.early_s = dispatcher.timetable, dispatcher.traffic.early_s
        self.span_s = simulator.span_s
        self.departure_s, self.arrival_s = simulator.plan["departure_s"].copy(), simulator.plan["arrival_s"].copy()
        self.next_leg = np.where(self.timetable.ends_trip, -1, np.arange(self.timetable.legs) + 1)
        least_s = np.roll(dispatcher.traffic.legs["least_dwell_s"], -1)
        for end, start, turnaround_s in dispatcher.operations.turnaround_links(self.timetable):
            self.next_leg[end.leg], least_s[end.leg] = start.leg, turnaround_s
        spare_s = self.departure_s[self.next_leg] - self.arrival_s - least_s
        self.spare_s = np.where(self.next_leg >= 0, np.maximum(spare_s, 0.0), 0.0)
        self.buffer_s = self._buffers_s()
        for values in (self.departure_s, self.arrival_s, self.next_leg, self.spare_s, self.buffer_s):
            values.flags.writeable = False
        self._coupled = np.array(self.timetable.couplings, int).reshape(-1, 2).T
        self.steered = ~np.array([trip.fixed for trip in self.timetable.trips])[self.timetable.trip_of]
        self.steered[self._coupled] = False
        self._menus: dict[int, _Menu] = {}
        self._powers_j: dict[int, np.ndarray] = {}
        self._places: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def of_whole_trains(self, delays_s: np.ndarray) -> np.ndarray:
        """Each leg's delay, where coupled portions all have the longest of theirs."""
        shared_s = np.array(delays_s, float)
        np.maximum.at(shared_s, self._coupled, shared_s[self._coupled[::-1]])
        return shared_s

    def _buffers_s(self) -> np.ndarray:
        traffic, buffer_s = self.simulator.dispatcher.traffic, np.full(self.timetable.legs, np.inf)
        followers = np.repeat(np.arange(len(buffer_s)), traffic.legs["stop_leader"] - traffic.legs["first_leader"])
        leaders = traffic.leaders["leg"]
        ahead = (traffic.leaders["ahead_m"] > 0) & ~self.timetable.starts_trip[leaders]
        gaps_s = self.arrival_s[followers] - self.departure_s[leaders] - _CLEARING_S
        np.minimum.at(buffer_s, leaders[ahead] - 1, np.maximum(gaps_s[ahead], 0.0))
        return buffer_s + self.spare_s

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        """The timetable. A cycle is a stretch of its trips."""
        runs = [self.simulator.dispatcher.names[run] for run in self.simulator.plan["run"]]
        return self.timetable.retimed(LegTimes(self.departure_s, self.arrival_s), runs)

    @cached_property
    def agenda(self) -> Agenda:
        return agenda_of(self.simulator)

    @cached_property
    def supply(self) -> SupplyModel:
        """The case's supply, without its stores, so that any second can be counted alone."""
        operations = self.simulator.dispatcher.operations
        if not operations.supply.stores:
            return operations.supply_model
        return operations.supply.with_equipment(operations.supply.inverters).model_on(operations.network)

    def auxiliary_w(self, leg: int) -> float:
        """The auxiliary power of the leg's train."""
        return self.timetable.routes[self.timetable.route_of[leg]].train.auxiliary_w

    def options(self, leg: int) -> LegOptions:
        """The runs that are open to a leg."""
        return self._menu(leg).options

    def planned_option(self, leg: int) -> int:
        """Which of a leg's options the timetable drives."""
        return self._menu(leg).by_run[int(self.simulator.plan["run"][leg])]

    def power_j(self, leg: int) -> np.ndarray:
        """Traction less regeneration, with a row for each of a leg's options and a column for each second."""
        if (route := int(self.timetable.route_of[leg])) not in self._powers_j:
            menu, joules = self._menu(leg), self.simulator.dispatcher.traffic.routes[route]
            powers_j = np.zeros((len(menu.runs), math.ceil(menu.options.running_s[-1]) + 1), np.float32)
            for row, run in zip(powers_j, menu.runs, strict=True):
                samples = self._samples(run)
                row[: len(samples) - 1] = np.diff(
                    samples["traction_work"] * joules["traction_j"] - samples["electric_work"] * joules["regenerated_j"]
                )
            self._powers_j[route] = powers_j
        return self._powers_j[route]

    def places(self, leg: int, option: int) -> tuple[np.ndarray, np.ndarray]:
        """The track and the post of one of a leg's options, at each whole second and at the stop."""
        if (run := self.run_of(leg, option)) not in self._places:
            self._places[run] = self.timetable.paths[self.timetable.route_of[leg]].locate(self._samples(run)["at_m"])
        return self._places[run]

    def run_of(self, leg: int, option: int) -> int:
        return int(self._menu(leg).runs[option])

    def option_for(self, leg: int, running_s: float, style: int | None) -> int | None:
        """The slowest option that takes at most this time, or else the fastest. None if it has no such style."""
        menu = self._menu(leg)
        times_s = menu.options.running_s
        option = max(int(times_s.searchsorted(running_s + 1e-6, side="right")) - 1, 0)
        if style is not None:
            return menu.by_style.get((times_s[option], style))
        if times_s[planned := self.planned_option(leg)] == times_s[option]:
            return planned
        return menu.by_style.get((times_s[option], self.simulator.dispatcher.usual_style), option)

    def _samples(self, run: int) -> np.ndarray:
        curves = self.simulator.dispatcher.curves
        return curves.samples[curves.runs["first_sample"][run] : curves.runs["stop_sample"][run]]

    def _menu(self, leg: int) -> _Menu:
        if (route := int(self.timetable.route_of[leg])) not in self._menus:
            self._menus[route] = self._menu_of(route)
        return self._menus[route]

    def _menu_of(self, route: int) -> _Menu:
        """A planned run that the library lacks gets the next style that is free at its running time."""
        dispatcher = self.simulator.dispatcher
        durations_s, styles = dispatcher.curves.runs["duration_s"].tolist(), dispatcher.styles[route]
        named = {(durations_s[run], style): int(run) for (_, style), run in np.ndenumerate(styles)}
        planned = np.unique(self.simulator.plan["run"][self.timetable.route_of == route]).tolist()
        for run in sorted(set(planned) - set(named.values())):
            named[durations_s[run], sum(time_s == durations_s[run] for time_s, _ in named)] = run
        first_keys: dict[int, tuple[float, int]] = {}
        for key in sorted(named):
            first_keys.setdefault(named[key], key)
        runs, (running_s, style) = list(first_keys), map(np.array, zip(*first_keys.values(), strict=True))
        traction_mj, regenerated_mj = np.array(
            [(dispatcher.runs[run].traction_mj, dispatcher.runs[run].regenerated_mj) for run in runs]
        ).T.copy()
        for values in (running_s, style, traction_mj, regenerated_mj):
            values.flags.writeable = False
        options = LegOptions(
            running_s, style, tuple(dispatcher.names[run] for run in runs), traction_mj, regenerated_mj
        )
        by_run = {run: option for option, run in enumerate(runs)}
        return _Menu(options, np.array(runs), {key: by_run[run] for key, run in named.items()}, by_run)
