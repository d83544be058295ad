"""What a controller is shown at a departure, and what it answers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from evotrain.errors import require_range
from evotrain.fleet.delays.day_loads import day_loads
from evotrain.fleet.delays.forecast import DECIDED, Moment
from evotrain.fleet.delays.regulated_plan import LegOptions, RegulatedPlan
from evotrain.fleet.supply.loads import Clock, Loads

LONGEST_HOLD_S = 600.0


class Decision(NamedTuple):
    """What a train that is ready to leave is told. The simulator makes it safe.

    Parameters
    ----------
    hold_s : float
        Seconds to wait from now, up to 600.
    running_s : float, optional
        The time to take to the next stop. The train drives the slowest of its options that takes no longer. By
        default it aims at the planned arrival, as `least-lateness` does.
    style : int, optional
        One of the styles that the options have for that running time. By default the planned run, or else the
        usual style.
    """

    hold_s: float = 0.0
    running_s: float | None = None
    style: int | None = None


class TrainState(NamedTuple):
    """Where a train is.

    Parameters
    ----------
    train : str
        The name of its trip.
    station, next_station : str
        Where it stands or last stood, and its next stop.
    distance_m, speed_mps : float
        From `station`. Both are 0 at the platform.
    late_s : float
        How late it left `station`, or by now is there. Negative if it left early.
    run : str
        The name of the run that it drives, or has been told to. Empty until that is decided.
    """

    train: str
    station: str
    next_station: str
    distance_m: float
    speed_mps: float
    late_s: float
    run: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation:
    """A train is ready to leave a station: its delay is over, and the road out of the platform is clear.

    Nothing here tells of a later delay. Of one that still lasts, only the part that has passed is known.

    Parameters
    ----------
    time_s : float
        The clock, as in `timetable.csv`.
    train, station, next_station : str
        The trip's name, where it stands, and its next stop.
    leg : int
        The number of this leg in `plan`.
    delay_s : float
        The delay that this departure has just had.
    planned_departure_s, planned_arrival_s : float
        From this station, and at the next.
    earliest_arrival_s : float
        It is of no use to aim at an earlier arrival: the case forbids it, or the train ahead is expected in the way.
    plan : RegulatedPlan
        The timetable, its supply, and the delays that are to be expected.
    """

    time_s: float
    train: str
    station: str
    next_station: str
    leg: int
    delay_s: float
    planned_departure_s: float
    planned_arrival_s: float
    earliest_arrival_s: float
    plan: RegulatedPlan = field(repr=False)
    _moment: Moment = field(repr=False)

    @property
    def late_s(self) -> float:
        """Of a departure now. Negative where the case allows early running."""
        return self.time_s - self.planned_departure_s

    @property
    def planned_running_s(self) -> float:
        """To the next station."""
        return self.planned_arrival_s - self.planned_departure_s

    @property
    def options(self) -> LegOptions:
        """The runs that are open to the next station."""
        return self.plan.options(self.leg)

    @cached_property
    def trains(self) -> tuple[TrainState, ...]:
        """Every train that is on the line or is due to start, this one too."""
        now_s, legs, outcome, stages, pool = self._moment
        timetable, dispatcher = self.plan.timetable, self.plan.simulator.dispatcher
        states: dict[int, TrainState] = {}
        for leg, driven, stage in zip(legs.tolist(), outcome, stages, strict=True):
            number, decided = int(timetable.trip_of[leg]), stage == DECIDED
            not_due = timetable.starts_trip[leg] and not decided and driven["ready_s"] > now_s + 1e-6
            if number in states or (decided and driven["arrival_s"] <= now_s) or not_due:
                continue
            if not (timetable.starts_trip[leg] or decided or self._has_arrived(leg - 1)):
                continue
            trip, call = timetable.trips[number], leg - timetable.first_leg[number]
            distance_m = speed_mps = 0.0
            late_s = max(now_s - self.plan.departure_s[leg], 0.0)
            if decided and (elapsed_s := now_s - driven["departure_s"]) > 0:
                first = dispatcher.curves.runs["first_sample"][driven["run"]]
                samples = (
                    pool[driven["first_sample"] :] if driven["taken_over_s"] >= 0 else dispatcher.curves.samples[first:]
                )
                around = samples[int(elapsed_s) : int(elapsed_s) + 2]
                distance_m = float(np.interp(elapsed_s % 1, (0, 1), around["at_m"]))
                speed_mps = float(np.interp(elapsed_s % 1, (0, 1), np.sqrt(2 * around["energy"])))
                late_s = driven["departure_s"] - self.plan.departure_s[leg]
            run = dispatcher.names[driven["run"]] if decided else ""
            here, there = trip.stations[call : call + 2]
            states[number] = TrainState(trip.name, here, there, distance_m, speed_mps, float(late_s), run)
        return tuple(states.values())

    def _has_arrived(self, leg: int) -> bool:
        """A leg that the moment no longer holds is finished."""
        now_s, legs, outcome, stages, _ = self._moment
        row = min(int(legs.searchsorted(leg)), len(legs) - 1)
        return bool(legs[row] != leg or (stages[row] == DECIDED and outcome["arrival_s"][row] <= now_s))

    @property
    def horizon_s(self) -> int:
        """How far `foresee` can look."""
        return int(self.plan.agenda.horizon_s)

    def foresee(self, seconds: int) -> Loads:
        """The other trains' places and powers, if no further delay comes and each wins back its lateness at once.

        Parameters
        ----------
        seconds : int
            How many, from the second that the clock is in; at most `horizon_s`.
        """
        require_range("The time to foresee (s)", seconds, 1, self.horizon_s)
        _, legs, outcome, _, pool = self._moment
        dispatcher, trip_of = self.plan.simulator.dispatcher, self.plan.timetable.trip_of
        others = np.flatnonzero(trip_of.take(legs) != trip_of[self.leg])
        legs = legs.take(others)
        rules = dispatcher.traffic.legs.take(legs)
        rules["ends_trip"][:-1] |= legs[1:] != legs[:-1] + 1
        rules["ends_trip"][-1:] = True
        clock, idle = Clock(int(self.time_s // 1), int(seconds)), self.plan.supply.needs_idle_trains
        traffic = dispatcher.traffic._replace(legs=rules)
        return day_loads(traffic, dispatcher.curves, outcome.take(others), pool, clock, idle)


@runtime_checkable
class Controller(Protocol):
    """Decides how each train leaves each station. A new one is made for each day, so it may keep notes."""

    def decide(self, observation: Observation) -> Decision:
        """Answer one departure.

        Parameters
        ----------
        observation : Observation
            All that is known now.
        """
