"""A timetable made ready for delays: play a day under a policy, and turn what happened into runs."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.course import Course
from evotrain.dynamics.run import Run
from evotrain.dynamics.simulator import TIME
from evotrain.errors import InfeasibleError
from evotrain.fleet import propagation as columns
from evotrain.fleet.following import Curves, follow
from evotrain.fleet.library import RunLibrary
from evotrain.fleet.propagation import Network, book_changes, fill_ahead, orders_for, propagate, room_for_leaders
from evotrain.fleet.reuse import Energy
from evotrain.fleet.timetable import Following, Traffic, Trip

_SPARE_CLOCK_S = 20_000
_NO_OUTCOME, _NO_POOL = np.empty((0, 8)), np.empty((0, 5))


class Day(NamedTuple):
    """`outcome` has the columns that `propagation` names. `energy` is from sampled runs, good to about 0.01%."""

    decisions: np.ndarray
    policy: int
    outcome: np.ndarray
    pool: np.ndarray
    lateness_s: np.ndarray
    energy: Energy


def no_decisions(runs: int) -> np.ndarray:
    """Leave everything to the policy, with no delays."""
    return np.tile([0.0, 0.0, np.inf, np.inf, -np.inf, 0.0], (runs, 1))


class Dispatcher:
    """`least_dwells_s` has an entry for each run. `links` are (a, b, lag) between entries of `times_of`, each
    of which holds the departure b. `too_close_s` says by how much a published timetable breaks each following.
    """

    def __init__(
        self,
        traffic: Traffic,
        library: RunLibrary,
        least_dwells_s: np.ndarray,
        links: Sequence[tuple[int, int, float]],
        early_s: float,
        too_close_s: Mapping[Following, float],
    ) -> None:
        self.traffic, self.library = traffic, library
        courses = [driver.fine for driver in library.drivers]
        self.vehicle, train = courses[0].vehicle, courses[0].route.train
        samples = [self._samples(run) for run in library.runs]
        durations = [run.running_time_s for run in library.runs]
        whole = np.array([time_s for _, time_s in library.keys], dtype=float)
        self.curves = Curves(
            np.vstack(samples),
            np.cumsum([0] + [len(own) for own in samples]),
            np.where(np.abs(whole - durations) < 1e-3, whole, durations),
        )
        cells = [_cells(course) for course in courses]
        ends = np.cumsum([0] + [len(own) for own in cells])
        runs = np.arange(len(traffic.leg_of) + 1)
        held = sorted((b // 2, a, lag) for a, b, lag in links)
        order, followings = _order(traffic, [(run, a // 2) for run, a, _ in held], too_close_s)
        followers, leaders = np.array(followings, dtype=np.int64).reshape(-1, 2).T
        least_dwells_s = np.array(least_dwells_s, dtype=float)
        least_dwells_s[traffic.first_run[:-1]] = -1
        self.network = Network(
            np.vstack(cells),
            np.column_stack([ends[:-1], ends[1:], library.base, library.ranges_s]),
            np.array([(course.route.origin.post_m, course.route.direction) for course in courses], dtype=float),
            traffic.leg_of,
            least_dwells_s,
            order,
            np.searchsorted(followers, runs),
            np.ascontiguousarray(leaders),
            np.searchsorted([run for run, _, _ in held], runs),
            np.array([link[1:] for link in held], dtype=float).reshape(-1, 2),
            np.array(library.supply.boundaries_m, dtype=float),
            float(max(train.occupied_m, train.length_m)),
            float(train.greatest_deceleration_mps2),
            float(train.inertia_kg),
            float(early_s),
        )

    def _samples(self, run: Run) -> np.ndarray:
        seconds = np.arange(np.ceil(run.running_time_s - 1e-4))
        rows = np.append(np.searchsorted(run.time_s, seconds - 1e-5), len(run.time_s) - 1)
        inertia_kg, vehicle = run.route.train.inertia_kg, self.vehicle
        return np.column_stack(
            [
                run.distance_m[rows],
                0.5 * run.speed_mps[rows] ** 2,
                run.traction_j[rows] / (inertia_kg * vehicle.traction_cost),
                run.regenerated_j[rows] / (inertia_kg * (vehicle.brake_yield or 1.0)),
                run.control[rows],
            ]
        )

    def runs_of(
        self, day: Day, replayed: bool = True, known: Mapping[str, Run] | None = None
    ) -> tuple[tuple[Trip, ...], dict[str, Run]]:
        """The timetable that was driven, and its runs: those of the plan from `known`, where it has them.

        Without `replayed`, no new run is refined for the replay.
        """
        names, runs = [], {}
        for index, row in enumerate(day.outcome):
            number = int(row[columns.RUN])
            name = self.library.name(number)
            if row[columns.TAKEN_OVER] >= 0:
                trip = self.traffic.trips[self.traffic.trip_of[index]]
                name = f"{self.library.runs[number].route.name} held up, train {trip.name}"
                runs[name] = self._held_up_run(day, index)
            elif known and name in known:
                runs[name] = known[name]
            elif name not in runs:
                runs[name] = self.library.final(number) if replayed else self.library.runs[number]
            names.append(name)
        return self.traffic.retimed(day.outcome[:, :2].ravel(), names), runs

    def _held_up_run(self, day: Day, index: int) -> Run:
        network, row = self.network, day.outcome[index]
        planned, second = self.library.runs[int(row[columns.RUN])], int(row[columns.TAKEN_OVER])
        first, stop = network.legs[network.leg_of[index], :2]
        ahead = room_for_leaders(network)
        ahead = ahead[: fill_ahead(network, self.curves, day.outcome, index, ahead)]
        trace = np.empty((10 * int(row[columns.ARRIVAL] - row[columns.DEPARTURE] + stop - first), 8))
        orders = orders_for(network, day.decisions, day.outcome, index, day.policy)
        _, _, pieces = follow(
            self.vehicle,
            network.cells[first:stop],
            self.curves,
            ahead,
            day.pool,
            int(row[columns.FIRST]),
            orders,
            second,
            trace,
        )
        before = planned.trace[planned.trace[:, TIME] < second - 1e-6]
        return Run.from_trace(planned.route, self.vehicle, np.vstack([before, trace[:pieces]]))


class Player:
    """Plays days on one plan, given as `times_of` its trips. Each thread needs its own."""

    def __init__(self, dispatcher: Dispatcher, plan: np.ndarray) -> None:
        self.dispatcher, self.plan = dispatcher, plan.astype(float)
        self._shared = dispatcher.vehicle, dispatcher.network, dispatcher.curves, self.plan
        sections = len(dispatcher.network.boundaries) + 1
        self._joules = np.zeros((sections, int(np.ptp(self.plan)) + _SPARE_CLOCK_S, 2), np.int64)
        self._totals = np.zeros(3, np.int64)
        self._pool_rows = 4096
        book_changes(*self._shared, _NO_OUTCOME, _NO_POOL, 1, self._joules, self._totals)

    def play(self, decisions: np.ndarray, policy: int = columns.LEAST_LATENESS) -> Day:
        outcome = np.empty((len(decisions), 8))
        while True:
            pool = np.empty((self._pool_rows, 5))
            failed = propagate(*self._shared, decisions, policy, outcome, pool)
            if failed != -2:
                break
            self._pool_rows *= 4
        if failed >= 0:
            traffic = self.dispatcher.traffic
            route = self.dispatcher.library.drivers[traffic.leg_of[failed]].route
            raise InfeasibleError(
                f"Train {traffic.trips[traffic.trip_of[failed]].name} is held up on {route.name} and cannot go on "
                "from where it must stop: the line is too steep there, or has no power."
            )
        book_changes(*self._shared, outcome, pool, 1, self._joules, self._totals)
        energy = Energy(*(self._totals / 1e6).tolist())
        book_changes(*self._shared, outcome, pool, -1, self._joules, self._totals)
        lateness_s = outcome[:, columns.ARRIVAL] - self.plan[1::2]
        return Day(decisions, policy, outcome, pool, np.where(lateness_s > 1e-6, lateness_s, 0.0), energy)


def _cells(course: Course) -> np.ndarray:
    grid, vehicle = course.grid, course.vehicle
    speeds = np.linspace(0, course.route.train.top_speed_mps, len(vehicle.forces))
    drag = vehicle.r0 + speeds * (vehicle.r1 + speeds * vehicle.r2)
    weakest = np.where(grid.neutral, (vehicle.forces[:, 3] + drag).min(), (vehicle.forces[:, 2] + drag).min())
    sure = np.clip(weakest + grid.slope, 1e-3, course.route.train.greatest_deceleration_mps2)
    per_cell = [np.append(column, 0.0) for column in (grid.slope, grid.limit, grid.neutral)]
    return np.column_stack(
        [grid.nodes, *per_cell, *course.envelope, np.append(0.0, np.cumsum(sure * np.diff(grid.nodes)))]
    )


def _order(
    traffic: Traffic, waits: list[tuple[int, int]], too_close_s: Mapping[Following, float]
) -> tuple[np.ndarray, list[Following]]:
    """Runs in an order in which each comes after all that it can be held up by, and the followings that hold.

    Where a published timetable has trains change places, the following that it breaks the most is dropped.
    """
    followings = set(traffic.followings)
    own = [(run, run - 1) for run, trip in enumerate(traffic.trip_of.tolist()) if run > traffic.first_run[trip]]
    while True:
        sorter: TopologicalSorter[int] = TopologicalSorter({run: [] for run in range(len(traffic.leg_of))})
        for run, other in [*own, *sorted(followings), *waits]:
            sorter.add(run, other)
        try:
            return np.array(list(sorter.static_order())), sorted(followings)
        except CycleError as error:
            cycle = followings & {Following(b, a) for a, b in pairwise(error.args[1])}
            if not cycle:
                name = traffic.trips[traffic.trip_of[error.args[1][0]]].name
                raise InfeasibleError(f"Train {name} waits for itself through its block. Correct its times.") from None
            followings.remove(max(sorted(cycle), key=lambda pair: too_close_s.get(pair, 0.0)))
