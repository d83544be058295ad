"""What regular and cyclic services share: trips that call at the same stations, each with a pattern."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.driver import Driver
from evotrain.errors import InfeasibleError
from evotrain.fleet.energy import Energy
from evotrain.fleet.operations import Operations
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.services.kept_patterns import PatternKeeper
from evotrain.fleet.services.service import Service
from evotrain.fleet.services.sums import fit_sum, whole_seconds
from evotrain.fleet.timetable.constraints import TimingConstraints, constraints_of, free_legs, precedence_shortfalls_s
from evotrain.fleet.timetable.spacing import LagTables
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import Event, LegTimes, Link, Times, Trip


class Direction(NamedTuple):
    """The legs of a trip one way, and their running times in whole seconds: best for a lone train, and in range."""

    drivers: Sequence[Driver]
    best_s: np.ndarray
    by_distance_s: np.ndarray
    least_s: np.ndarray
    most_s: np.ndarray

    @property
    def stations(self) -> tuple[str, ...]:
        return self.drivers[0].route.origin.name, *(driver.route.destination.name for driver in self.drivers)


class Patterns(NamedTuple):
    """A row for each trip. Its steps are its running and dwell times in turn, and each leg has a style of driving."""

    steps_s: np.ndarray
    styles: np.ndarray

    def rows(self, which: np.ndarray) -> "Patterns":
        return Patterns(self.steps_s[which], self.styles[which])


class PatternedService(Service):
    """Trips are listed direction by direction. One trip each way, on a cyclic clock, stands for an endless service.

    Unless it is `timed`, every trip keeps the running times of `best`.
    """

    def __init__(
        self,
        operations: Operations,
        directions: Sequence[Direction],
        trip_time_s: int,
        dwell_s: tuple[int, int],
        timed: bool,
        jobs: int,
    ) -> None:
        self.timed = timed
        self.operations, self.directions, self.trip_time_s, self.dwell_s = operations, directions, trip_time_s, dwell_s
        self.legs_per_trip = len(directions[0].drivers)
        self.is_run = np.arange(2 * self.legs_per_trip - 1) % 2 == 0
        """Which steps are running times."""
        self.plain_steps_s = self.steps([direction.best_s for direction in directions], min(dwell_s))
        pair = self.timetable_of(np.tile([0, trip_time_s], (len(directions), 1)))
        self.routes_by_direction, _ = np.hsplit(pair.route_of.reshape(len(directions), -1), 2)
        legs = [
            leg
            for direction in directions
            for leg in zip(direction.drivers, direction.least_s, direction.most_s, strict=True)
        ]
        legs = [legs[k] for k in np.argsort(self.routes_by_direction.ravel())]
        ranges_s = [range(int(least_s), int(most_s) + 1) for _, least_s, most_s in legs]
        self.profiles = Profiles(pair, [driver for driver, _, _ in legs], ranges_s, operations.driving(ranges_s), jobs)
        self.lag_tables = LagTables(self.profiles)
        self._pair_spacing = self.lag_tables.spacing(pair.route_of, pair.followings)

    def _keep_rules(self) -> None:
        rules, ways = self.operations.rules, np.arange(len(self.directions))
        self.least_s, self.most_s = self._followable_steps()
        self._keeper: PatternKeeper | None = None
        styles = np.full(self.routes_by_direction.shape, self.profiles.driving.usual_style)
        self.best = self.repaired(self.plain_steps_s, styles, ways)
        if rules.is_discrete or rules.tolerances:
            self._keeper = PatternKeeper(self._windowed_legs(), self.profiles, rules, self.trip_time_s)
            lone_j = np.array([1e6 * profile.way.run.net_mj for profile in self.profiles])
            _, self.best = self.parts(self._keeper.cheapest(self.cyclic_times(self.best), lone_j))
        if not self.timed:
            self.least_s[:, self.is_run] = self.most_s[:, self.is_run] = self.best.steps_s[:, self.is_run]
        self.cyclic_legs = self.bounded_legs(1)

    def _tolerated_s(self) -> Iterator[tuple[int, Event, int, int]]:
        """For a direction and an event of its trips, the soonest and the last time after the start that it may have."""
        for way, direction in enumerate(self.directions):
            plain = self.leg_times(np.zeros(1), self.plain_steps_s[way, None])
            for station, tolerance_s, _ in self.operations.rules.tolerances:
                call = direction.stations.index(station)
                for event in (Event(call - 1, arrives=True), Event(call)):
                    yield way, event, int(plain.at(event)) - tolerance_s, int(plain.at(event)) + tolerance_s

    def tolerance_links(self, trips_each_way: int) -> list[Link]:
        links = []
        for way, event, soonest_s, last_s in self._tolerated_s():
            for trip in range(way * trips_each_way, (way + 1) * trips_each_way):
                start, call = (
                    Event(trip * self.legs_per_trip),
                    event._replace(leg=trip * self.legs_per_trip + event.leg),
                )
                links += [Link(start, call, soonest_s), Link(call, start, -last_s)]
        return links

    def _windowed_legs(self) -> np.ndarray:
        """A row for each direction, of a trip that starts at 0."""
        legs = self.bounded_legs(1).reshape(len(self.directions), -1)
        least_s, most_s = (np.pad(steps_s.cumsum(axis=1), ((0, 0), (1, 0))) for steps_s in (self.least_s, self.most_s))
        soonest_s = np.maximum(least_s, self.trip_time_s - most_s[:, -1:] + most_s)
        last_s = np.minimum(most_s, self.trip_time_s - least_s[:, -1:] + least_s)
        for way, event, from_s, to_s in self._tolerated_s():
            at = way, 2 * event.leg + event.arrives
            soonest_s[at], last_s[at] = max(soonest_s[at], from_s), min(last_s[at], to_s)
        for end, times_s in (("earliest", soonest_s), ("latest", last_s)):
            legs[f"{end}_departure_s"], legs[f"{end}_arrival_s"] = times_s[:, ::2], times_s[:, 1::2]
        return legs

    def kept(self, patterns: Patterns) -> Patterns:
        """The nearest that keep the operator's rules. The rows are as many for each direction."""
        if self._keeper is None:
            return patterns
        starts_s = np.zeros((len(self.directions), len(patterns.steps_s) // len(self.directions)))
        directions = np.repeat(np.arange(len(starts_s)), starts_s.shape[1])
        return self.parts(self._keeper.nearest(self.times_of(starts_s, patterns), directions))[1]

    def on_grid(self, times_s: np.ndarray) -> np.ndarray:
        step_s = self.operations.rules.step_s
        return step_s * np.rint(np.asarray(times_s) / step_s).astype(int)

    def _followable_steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of each step."""
        ranges_s = [
            list(map(self.profiles.followable_s, routes.tolist(), direction.best_s.astype(int).tolist()))
            for routes, direction in zip(self.routes_by_direction, self.directions, strict=True)
        ]
        least_s = self.steps([np.array([span.start for span in row]) for row in ranges_s], min(self.dwell_s))
        most_s = self.steps([np.array([span.stop - 1 for span in row]) for row in ranges_s], max(self.dwell_s))
        if np.any(most_s < least_s) or not least_s.sum(axis=1).max() <= self.trip_time_s <= most_s.sum(axis=1).min():
            raise InfeasibleError(
                f"No way was found to drive a trip of {self.trip_time_s} s with every phase at least "
                f"{self.operations.least_phase_s:g} s long. Allow more time, lower least_phase_s, or set "
                'driving = "plain".'
            )
        return least_s, most_s

    @property
    def step_names(self) -> list[str]:
        return [f"{kind}_{leg + 1}" for leg in range(self.legs_per_trip) for kind in ("run", "dwell")][:-1]

    def steps(self, running_s: Sequence[np.ndarray], dwell_s: int) -> np.ndarray:
        steps_s = np.full((len(running_s), len(self.is_run)), dwell_s, np.int64)
        steps_s[:, self.is_run] = running_s
        return steps_s

    def leg_times(self, starts_s: np.ndarray, steps_s: np.ndarray) -> LegTimes:
        ends_s = np.asarray(starts_s)[:, None] + np.cumsum(steps_s, axis=1)
        arrivals_s = ends_s[:, self.is_run]
        return LegTimes((arrivals_s - steps_s[:, self.is_run]).ravel(), arrivals_s.ravel())

    def timetable_of(self, starts_s: np.ndarray) -> Timetable:
        """Of plain trips. `starts_s` has a row for each direction."""
        trips: list[Trip] = []
        for direction, steps_s, row_s in zip(self.directions, self.plain_steps_s, starts_s, strict=True):
            departures_s, arrivals_s = self.leg_times(np.zeros(1), steps_s[None])
            calls_s = np.append(0, arrivals_s), np.append(departures_s, arrivals_s[-1])
            for start_s in row_s:
                arrival_s, departure_s = ((start_s + times_s).tolist() for times_s in calls_s)
                trips.append(Trip(str(len(trips) + 1), direction.stations, arrival_s, departure_s))
        return self.operations.timetable(trips)

    def times_of(self, starts_s: np.ndarray, patterns: Patterns) -> Times:
        """`starts_s` has a row for each direction; `patterns` has one for each direction, or for each trip."""
        rows, steps_s = len(patterns.steps_s), patterns.steps_s
        running_s, ends_s = steps_s[:, self.is_run], steps_s.cumsum(axis=1)[:, self.is_run]
        ids = self.profiles.id_of(
            self.routes_by_direction.repeat(rows // len(self.directions), 0), running_s, patterns.styles
        )
        arrival_s = starts_s.reshape(rows, -1, 1).astype(np.int64) + ends_s[:, None]
        return Times(
            (arrival_s - running_s[:, None]).ravel(), arrival_s.ravel(), ids.repeat(starts_s.size // rows, 0).ravel()
        )

    def parts(self, times: Times) -> tuple[np.ndarray, Patterns]:
        """The first departures, with a row for each direction, and each trip's pattern."""
        departures_s, arrivals_s = (t.reshape(-1, self.legs_per_trip) for t in (times.departure_s, times.arrival_s))
        steps_s = self.steps(arrivals_s - departures_s, 0)
        steps_s[:, ~self.is_run] = departures_s[:, 1:] - arrivals_s[:, :-1]
        starts_s = times.departure_s[:: self.legs_per_trip].reshape(len(self.directions), -1)
        return starts_s, Patterns(steps_s, self.styles(times).reshape(len(steps_s), -1))

    def repaired(
        self, steps_s: np.ndarray, styles: np.ndarray, directions: np.ndarray, trip_time_s: int | None = None
    ) -> Patterns:
        """The nearest patterns to some wishes that keep the ranges of their directions and the trip time."""
        least_s, most_s, total_s = (
            self.least_s.astype(float),
            self.most_s.astype(float),
            trip_time_s or self.trip_time_s,
        )
        rows = [
            whole_seconds(fit_sum(row, least_s[direction], most_s[direction], float(total_s)))
            for row, direction in zip(np.array(steps_s, float), directions, strict=True)
        ]
        return self.kept(Patterns(np.array(rows), np.rint(styles).clip(0, self.profiles.styles - 1).astype(np.int64)))

    def bounded_legs(self, trips_each_way: int) -> np.ndarray:
        """Each direction's first trip leaves at 0."""
        routes = np.repeat(self.routes_by_direction, trips_each_way, axis=0).ravel()
        legs = free_legs(routes, np.arange(len(routes)) // self.legs_per_trip)
        for field, steps_s in (("shortest_s", self.least_s), ("longest_s", self.most_s)):
            legs[field] = np.repeat(steps_s[:, self.is_run], trips_each_way, axis=0).ravel()
        legs["least_dwell_s"], legs["most_dwell_s"] = self.dwell_s
        firsts = legs[:: trips_each_way * self.legs_per_trip]
        firsts["earliest_departure_s"] = firsts["latest_departure_s"] = 0
        return legs

    def cyclic_constraints(self, headway_s: int, offsets_s: tuple[int, int] = (0, 0)) -> TimingConstraints:
        """Each trip keeps apart from a copy of itself one headway later. The trip back leaves within the offsets."""
        precedences, legs = self._pair_spacing.precedences.copy(), self.bounded_legs(1)
        for end in ("earlier", "later"):
            trip, leg = np.divmod(precedences[end], self.legs_per_trip)
            precedences[end] = trip // 2 * self.legs_per_trip + leg
        precedences["allowance_s"] = headway_s
        back = legs[self.legs_per_trip :: self.legs_per_trip]
        back["earliest_departure_s"], back["latest_departure_s"] = offsets_s
        return constraints_of(legs, self._pair_spacing._replace(precedences=precedences), self.tolerance_links(1))

    def cyclic_times(self, patterns: Patterns, offset_s: int = 0) -> Times:
        return self.times_of(np.array([[0], [offset_s]][: len(self.directions)]), patterns)

    def cyclic_energies(self, times: Times, periods_s: Iterable[int]) -> list[Energy]:
        """Of one turn of the endless service, at each period."""
        return self.accountant.cyclic_energies(self.cyclic_legs, times, np.fromiter(periods_s, np.int64))

    def least_gap_s(self, patterns: Patterns) -> int:
        """The least headway at which trains with these patterns keep separation."""
        return math.ceil(precedence_shortfalls_s(self.cyclic_constraints(0), self.cyclic_times(patterns)).max() - 1e-9)

    def need_s(self) -> tuple[int, str]:
        """The least headway that the best patterns allow, and the words for its cause."""
        separation_s = self.least_gap_s(self.best)
        need_s = max(separation_s, math.ceil(self.operations.least_headway_s))
        cause = "Separation needs" if need_s == separation_s else "The least headway at a station is"
        return need_s, f"{cause} {need_s} s between trains"
