"""A published timetable, and its room to move."""

import copy
from collections import Counter
from dataclasses import replace

import numpy as np

from evotrain.dynamics.driver import Driver
from evotrain.errors import InfeasibleError
from evotrain.fleet.operations import Operations
from evotrain.fleet.profiles.library import Profiles, least_whole_s
from evotrain.fleet.services.blocks import Termini
from evotrain.fleet.services.bounds import Bounds, Conflict
from evotrain.fleet.services.grid_moves import Grid, Kin
from evotrain.fleet.services.moves import Moves
from evotrain.fleet.services.publishing import Traffic, drafted
from evotrain.fleet.services.replanning import lengths_of
from evotrain.fleet.services.running_times import RunningTimes
from evotrain.fleet.services.service import Plan, Service
from evotrain.fleet.services.trip_repair import by_seconds, on_grid
from evotrain.fleet.supply.ledger import Weights
from evotrain.fleet.supply.loads import Clock
from evotrain.fleet.timetable.constraints import TimingConstraints, free_legs, precedence_shortfalls_s, within_bounds
from evotrain.fleet.timetable.rules import UNDRIVABLE
from evotrain.fleet.timetable.spacing import LagTables
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import LegTimes, Link, Times
from evotrain.fleet.timetable.windows import advertised_offsets_s

_MOVES = Moves(trips=0.02, ends=0.03, driving=0.1, alike=True)
_GRID_MOVES = Moves(trips=0.05, ends=0.1, driving=0.2, alike=True)
_MOST_HELD_SHARE = 0.2
"""Where more trips than this cannot keep the operator's rules, the rules are at fault."""
_NAMED_CONFLICTS = 3


def _widest(operations: Operations, timetable: Timetable, tolerance_s: int) -> tuple[LegTimes, LegTimes]:
    """The earliest and the latest times with or without each rule, and as the trips are advertised."""
    rules, dropped = operations.rules, ((), ("never_early",), ("tolerances",), ("never_early", "tolerances"))
    each = [operations.windows(tolerance_s, kept) for kept in {rules.without(*names) for names in dropped}]
    told = np.add(timetable.times, advertised_offsets_s(timetable.trips))
    every = np.array(
        [timetable.times, told, *(times for windows in each for times in (windows.earliest, windows.latest))]
    )
    return LegTimes(*every.min(axis=0)), LegTimes(*every.max(axis=0))


class PublishedService(Service):
    """Each time may move by its tolerance. `published` has the times as they are, and `start` keeps every rule.

    A trip that cannot be driven, or is one of a few that cannot keep the rules, is `held`: it becomes a fixed one.
    """

    def __init__(self, operations: Operations, tolerance_s: int, jobs: int = 1) -> None:
        self.operations, self.tolerance_s, whole = operations, tolerance_s, operations.timetable(operations.published)
        earliest, latest = _widest(operations, whole, tolerance_s)
        self._running_times = RunningTimes(operations, whole, tolerance_s, earliest, latest)
        shorter_s, longer_s = self._running_times.changes_s(operations.rules)
        self.running_range_s = int(np.minimum(shorter_s, longer_s).max())
        self.timetable = timetable = whole.in_bands(2 * int(np.maximum(shorter_s, longer_s).max()) + 1)
        running_s = whole.times.running_s
        driver_of = {id(route): Driver(route) for route in whole.routes}
        drivers = [driver_of[id(route)] for route in timetable.routes]
        self._fastest_s = np.array([least_whole_s(driver) for driver in drivers])[timetable.route_of]
        self.held: list[Conflict] = []
        self._bound()
        shortest_s = np.maximum(running_s - shorter_s, np.minimum(running_s, self._fastest_s))
        longest_s = running_s + self.bounds.lack_s + longer_s
        ranges_s = [
            range(int(shortest_s[legs].min()), int(longest_s[legs].max()) + 1)
            for legs in (timetable.route_of == route for route in range(len(drivers)))
        ]
        offered_s = self._running_times.offered_s(timetable, ranges_s, running_s + self.bounds.lack_s)
        self.profiles = Profiles(timetable, drivers, offered_s, operations.driving(offered_s), jobs)
        self.published = self.times(*timetable.times)
        added_s = operations.most_lengthening_s * self.bounds.too_fast[timetable.trip_of]
        soonest_s, last_s = earliest.departure_s.clip(0), latest.departure_s + added_s
        least_gaps_s = np.array([soonest_s[pair.follower] - last_s[pair.leader] for pair in timetable.followings])
        self._spacing = LagTables(self.profiles).spacing(timetable.route_of, timetable.followings, least_gaps_s)
        first_s = int(soonest_s.min())
        self.clock = Clock(first_s, int((latest.arrival_s + added_s).max() + self._fastest_s.max()) + 2 - first_s)
        self._mean_costs_j: np.ndarray | None = None
        self._keep_rules()
        movable = self.constraints.trips[~self.constraints.trips["fixed"]]
        self.accountant.move_cost *= float((movable["stop_like"] - movable["first_like"]).mean())

    def within(self, most_s: int) -> "PublishedService":
        """With no tolerance above some seconds, and the same library."""
        other, rules = copy.copy(self), self.operations.rules
        other.tolerance_s = min(self.tolerance_s, most_s)
        tolerances = tuple(entry._replace(tolerance_s=min(entry.tolerance_s, most_s)) for entry in rules.tolerances)
        return other.under(replace(rules, tolerances=tolerances))

    def _bound(self) -> None:
        while True:
            changes_s = self._running_times.changes_s(self.operations.rules)
            self.bounds = Bounds(self.operations, self.timetable, self.tolerance_s, self._fastest_s, changes_s)
            if not self.bounds.conflicts:
                return
            self._hold(self.bounds.conflicts)

    def _keep_rules(self) -> None:
        self.profiles = self.profiles.storable() if self.operations.rules.most_profiles else self.profiles
        self.moves = _GRID_MOVES if self.operations.rules.is_discrete else _MOVES
        while True:
            self._bound()
            traffic = self._traffic(self.bounds.legs, self._fleet_links())
            self.constraints = traffic.constraints
            self.start, conflicts = drafted(self.bounds, traffic, self.profiles, self.published, self.published_costs_j)
            if not conflicts:
                break
            self._hold(conflicts)
        trips = self.constraints.trips
        apart = trips["first_leg"] - trips["first_leg"][trips["first_like"]]
        self.like_leg = np.arange(self.timetable.legs) - apart[self.timetable.trip_of]
        """For each leg, the same leg of its pattern's first trip."""

    def _traffic(self, legs: np.ndarray, fleet_links: list[Link]) -> Traffic:
        return Traffic(self.operations, self.timetable, legs, self._spacing, self.published, fleet_links)

    def published_costs_j(self) -> np.ndarray:
        if self._mean_costs_j is None:
            self._mean_costs_j = self.mean_costs_j(self.published, Weights())
        return self._mean_costs_j

    def _termini(self) -> Termini:
        """Of the routes that are retimed."""
        trips = self.timetable.trips
        routes = {trip.route for trip in trips if not trip.fixed}
        counted = (number for number, trip in enumerate(trips) if trip.route in routes)
        return Termini(self.timetable, counted, self.operations.duty_turnaround_s)

    def _fleet_links(self) -> list[Link]:
        if (most := self.operations.rules.most_trains) is None:
            return []
        fixed = np.array([trip.fixed for trip in self.timetable.trips])[self.timetable.trip_of]
        links, times = self._termini().links(most), self.timetable.times
        if links is None or any(
            fixed[end.leg] and fixed[start.leg] and times.at(start) - times.at(end) < least_s
            for end, start, least_s in links
        ):
            raise self._too_few_trains("")
        return links

    def _too_few_trains(self, where: str) -> InfeasibleError:
        operations, needed = self.operations, self._termini().needed
        return InfeasibleError(
            f"No times were found that need only most_trains = {operations.rules.most_trains}. As published the "
            f"timetable needs {needed}, with {operations.duty_turnaround_s:g} s between two duties (turnaround_s). "
            + (where or f"Set most_trains = {needed}.")
        )

    def _hold(self, conflicts: dict[int, Conflict]) -> None:
        trips = self.timetable.trips
        if fleet := [conflict for conflict in conflicts.values() if conflict.rule == "most_trains"]:
            raise self._too_few_trains(str(fleet[0]))
        of_pattern = {
            trips[number].pattern: conflict for number, conflict in conflicts.items() if trips[number].pattern
        }
        like = {k: of_pattern[trip.pattern] for k, trip in enumerate(trips) if trip.pattern in of_pattern}
        conflicts = {k: conflict._replace(train=trips[k].name) for k, conflict in sorted((like | conflicts).items())}
        self.held = [*self.held, *conflicts.values()]
        trips = tuple(replace(trip, fixed=True) if k in conflicts else trip for k, trip in enumerate(trips))
        left = sum(not trip.fixed for trip in trips)
        unruly = [conflict for conflict in self.held if conflict.rule in self.operations.rules.in_force]
        if not left or len(unruly) > _MOST_HELD_SHARE * (left + len(self.held)):
            raise InfeasibleError(_refusal(unruly if left else self.held, left + len(self.held)))
        self.operations, self.timetable = replace(self.operations, published=trips), copy.copy(self.timetable)
        self.timetable.trips = trips

    def grid(self, constraints: TimingConstraints, times: Times) -> Grid:
        free = ~self.constraints.trips["fixed"][self.timetable.trip_of]
        return Grid(self.operations.rules, self.bounds.lengths, free)

    def kin(self) -> Kin:
        """Trips that the grid leaves the same choices. A fixed trip has none, and one of a pattern moves with that."""
        step_s, numbers = self.operations.rules.step_s, dict[object, int]()
        keys = (
            trip.name
            if trip.fixed or trip.pattern
            else (trip.stations, trip.train_type, trip.offsets_s, trip.departure_s[0] % step_s)
            for trip in self.timetable.trips
        )
        group = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        order = np.argsort(group, kind="stable")
        return Kin(order, *(np.searchsorted(group[order], group, side) for side in ("left", "right")))

    def plan(self, times: Times, replayed: bool = True) -> Plan:
        trips, runs = super().plan(times, replayed)
        if not replayed:  # it is counted, and never published
            return trips, runs
        starts_s = {end.leg: times.departure_s[start.leg] for end, start in self.timetable.turnarounds}
        ended = []
        for number, trip in enumerate(trips):
            wish_s = trip.departure_s[-1]
            if self.operations.rules.in_force or self.operations.least_turnaround_s is not None:
                onward_s = starts_s.get(self.timetable.first_leg[number + 1] - 1, np.inf)
                wish_s = float(max(min(wish_s, onward_s), trip.arrival_s[-1]))
            last_s = self.bounds.last_departure_s(number, trip.arrival_s[-1], wish_s)
            ended.append(trip if trip.fixed else replace(trip, departure_s=(*trip.departure_s[:-1], last_s)))
        return tuple(ended), runs

    def restyled(self, style: int) -> Times:
        """The published times, with each trip that is not fixed driven in one style where separation allows it."""
        published, legs = self.published, free_legs(self.timetable.route_of, self.timetable.trip_of)
        for event, times_s in zip(LegTimes._fields, published, strict=False):
            legs[f"earliest_{event}"] = legs[f"latest_{event}"] = times_s
        constraints = self._traffic(legs, []).constraints
        constraints.precedences["allowance_s"] += np.maximum(precedence_shortfalls_s(constraints, published), 0.0)
        styles = np.where(constraints.trips["fixed"][self.timetable.trip_of], 0, style)
        wish = published._replace(profile_id=styles)
        return by_seconds(constraints, self.profiles.choices, published, wish, published.copy())

    def repaired(self, wanted: LegTimes, styles: np.ndarray) -> Times:
        """Times near some wishes that keep every rule. Wishes that do come back unchanged."""
        timetable, start, constraints, rules = self.timetable, self.start, self.constraints, self.operations.rules
        legs, trips = constraints.legs, constraints.trips
        styles = np.where(trips["fixed"][timetable.trip_of], self.styles(start), styles)
        alike_s = (was_s + (new_s - was_s)[self.like_leg] for was_s, new_s in zip(start, wanted, strict=False))
        wish = Times(*(np.array(values, np.int64) for values in (*alike_s, styles[self.like_leg])))
        if rules.is_discrete:
            arrival_s = wish.departure_s + wish.running_s.clip(legs["shortest_s"], legs["longest_s"])
            offered = np.maximum(wish.profile_id, self.profiles.choices.first_style * ~trips["fixed"][legs["trip"]])
            wish = self.times(wish.departure_s, arrival_s, offered)
            wish.arrival_s[:] = wish.departure_s + self.profiles.table.profiles["running_s"][wish.profile_id]
            return on_grid(constraints, self.profiles, rules, self.bounds.lengths, start, wish)
        same_length = np.array_equal(lengths_of(trips, wish), lengths_of(trips, start))
        if same_length and within_bounds(legs, wish, 0, len(legs)) and not self.violation_s(times := self.times(*wish)):
            return times
        return by_seconds(constraints, self.profiles.choices, start, wish, start.copy())


def _refusal(conflicts: list[Conflict], trips: int) -> str:
    rules = Counter(conflict.rule for conflict in conflicts)
    counts = " and ".join(
        f"{count:,} cannot " + ("be driven" if rule == UNDRIVABLE else f"keep {rule}") for rule, count in rules.items()
    )
    examples = {conflict.station: conflict for conflict in reversed(conflicts)}
    shown = sorted(examples.values(), key=conflicts.index)[:_NAMED_CONFLICTS]
    return f"Of {trips:,} trip{'s' * (trips > 1)} to retime, {counts}. " + " ".join(map(str, shown))
