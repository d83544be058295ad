"""Plan one trip at a time under the operator's rules, by dynamic programming, while all others stand still.

A trip's own rules are hard: the grid, its windows, its length and the profiles that are allowed. Those between trips
are penalties, which grow wherever one stays broken, so that a conflict moves on to a trip that has room.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evotrain.compiled import compiled
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.timetable.constraints import TimingConstraints, precedence_shortfalls_s, shortfall_s
from evotrain.fleet.timetable.trips import UNBOUNDED_S, Times

_BREACH = 100.0
"""Costs are in units of a typical run's energy. This is the first price of a second too close."""
_OVERLONG = 1.0
"""The price of a second by which all trips together are too long."""
_CONTESTED = 10.0
_PULL = 1e-3
_RESTYLE_S = 4
"""Another style than the wish counts as so many seconds off it."""
_MOST_STARTS = 7
_SWEEPS = 25


class Lengths(NamedTuple):
    """Each trip takes `wanted_s`, give or take `room_s`. Those that may move take no longer in all."""

    wanted_s: np.ndarray
    room_s: int = 0

    def excess_s(self, trips: np.ndarray, times: Times) -> np.ndarray:
        return np.where(trips["fixed"], 0, lengths_of(trips, times) - self.wanted_s)


def lengths_of(trips: np.ndarray, times: Times) -> np.ndarray:
    return times.arrival_s[trips["stop_leg"] - 1] - times.departure_s[trips["first_leg"]]


class _Task(NamedTuple):
    constraints: TimingConstraints
    step_s: int
    lengths: Lengths
    first_profile: np.ndarray
    running_s: np.ndarray
    style: np.ndarray
    allowed: np.ndarray
    costs: np.ndarray
    wish: Times
    pull: float
    penalties: np.ndarray


class Replanner:
    """It changes `times` in place. A trip pays `costs` for its profiles, and `pull` for each second off its `wish`.

    `allowed` says which profiles may be driven, and `second_price` what a longer trip costs. Like trips move as one.
    """

    def __init__(
        self,
        constraints: TimingConstraints,
        profiles: Profiles,
        step_s: int,
        lengths: Lengths,
        wish: Times,
        costs: np.ndarray | None = None,
        pull: float = _PULL,
    ) -> None:
        table, trips = profiles.table.profiles, constraints.trips
        self.constraints, self.times, self.second_price = constraints, wish.copy(), 0.0
        self.allowed = np.ones(len(profiles), bool)
        self.leading = np.flatnonzero(~trips["fixed"] & (trips["first_like"] == np.arange(len(trips))))
        self.stuck: set[int] = set()
        """The trips that cannot keep their own rules."""
        self._by_profile, self._turn = np.empty(len(profiles)), 0
        self._task = _Task(
            constraints=constraints,
            step_s=int(step_s),
            lengths=Lengths(np.array(lengths.wanted_s, np.int64), int(lengths.room_s)),
            first_profile=np.array([0, *(ids.stop for ids in profiles.ids_of)]),
            running_s=np.ascontiguousarray(table["running_s"]),
            style=np.ascontiguousarray(table["style"]),
            allowed=self.allowed,
            costs=np.zeros(len(profiles)) if costs is None else costs / (np.abs(costs[wish.profile_id]).mean() + 1),
            wish=wish.copy(),
            pull=float(pull),
            penalties=np.full(len(constraints.precedences), _BREACH),
        )

    @property
    def excess_s(self) -> int:
        return int(self._task.lengths.excess_s(self.constraints.trips, self.times).sum())

    def replan(self, trips: Iterable[int], keep_mean: bool = False) -> None:
        keep_mean &= self._task.lengths.room_s > 0
        for trip in trips:
            spare_s = -float(self.excess_s) if keep_mean else np.inf
            done = _best_trip(
                self._task, self.times, trip, self.second_price, spare_s, self._turn, -1, self._by_profile
            )
            (self.stuck.discard if done else self.stuck.add)(int(trip))

    def costs_by_profile(self, leg: int, ids: np.ndarray) -> np.ndarray:
        """The least cost of a leg's whole trip, if that leg drove each of some profiles."""
        self._by_profile[ids], trip = np.inf, self.constraints.legs["trip"][leg]
        _best_trip(self._task, self.times, trip, self.second_price, np.inf, self._turn, leg, self._by_profile)
        return self._by_profile[ids]

    def broken(self) -> np.ndarray:
        """The precedences that are not kept."""
        return np.flatnonzero(precedence_shortfalls_s(self.constraints, self.times) > 1e-9)

    def contested(self) -> np.ndarray:
        """The precedences that have been broken again and again."""
        return np.flatnonzero(self._task.penalties > _CONTESTED * _BREACH)

    def unsound(self) -> np.ndarray:
        """The leading trips that break a rule of their own."""
        legs, trips, task, times = self.constraints.legs, self.constraints.trips, self._task, self.times
        dwell_s = np.roll(times.departure_s, -1) - times.arrival_s
        sound = self.allowed[times.profile_id] & (times.departure_s % task.step_s == 0)
        sound &= legs["ends_trip"] | ((legs["least_dwell_s"] <= dwell_s) & (dwell_s <= legs["most_dwell_s"]))
        for values_s, least, most in (
            (times.departure_s, "earliest_departure_s", "latest_departure_s"),
            (times.arrival_s, "earliest_arrival_s", "latest_arrival_s"),
            (times.running_s, "shortest_s", "longest_s"),
        ):
            sound &= (legs[least] <= values_s) & (values_s <= legs[most])
        misfits = np.abs(task.lengths.excess_s(trips, times)) > task.lengths.room_s
        misfits[legs["trip"][~sound]] = True
        return np.intersect1d(trips["first_like"][misfits], self.leading)

    def misfit_s(self, leg: int) -> float:
        """How far the nearest allowed profile is from the running time that a leg has."""
        task, route = self._task, self.constraints.legs["route"][leg]
        ids = np.arange(*task.first_profile[route : route + 2])
        running_s = self.times.arrival_s[leg] - self.times.departure_s[leg]
        return float(np.abs(task.running_s[ids[self.allowed[ids]]] - running_s).min(initial=UNBOUNDED_S))

    def trips_of(self, precedences: np.ndarray) -> np.ndarray:
        """The leading trips that could mend some precedences."""
        legs, trips, rows = self.constraints.legs, self.constraints.trips, self.constraints.precedences[precedences]
        involved = trips["first_like"][legs["trip"][np.append(rows["earlier"], rows["later"])]]
        return np.intersect1d(involved, self.leading)

    def resolve(self, keep_mean: bool = False, sweeps: int = _SWEEPS) -> bool:
        """Replan the trips that break a rule between trips. True if all rules are then kept."""
        for _ in range(sweeps):
            broken, too_long = self.broken(), keep_mean and self.excess_s > 0
            if not len(broken) and not too_long:
                break
            self._task.penalties[broken] *= 1.5
            self._turn += 1
            trips = self.trips_of(broken) if len(broken) else self.leading
            excess_s = self.excess_s
            self.replan(trips[:: -1 if self._turn % 2 else 1], keep_mean)
            if not len(broken) and self.excess_s == excess_s:
                break
        return not (self.stuck or len(self.broken()) or (keep_mean and self.excess_s > 0))


@compiled
def _leg_costs(task: _Task, times: Times, leg: int, first_s: int, ids: np.ndarray, costs: np.ndarray) -> None:
    """Fill in what a leg costs at each departure on the grid, with each profile."""
    legs, trips, precedences, by_leg, lags_s, _ = task.constraints
    bounds, trip, wish = legs[leg], trips[legs[leg].trip], task.wish
    for point in range(len(costs)):
        for choice in range(len(ids)):
            departure_s, profile = first_s + point * task.step_s, ids[choice]
            arrival_s = departure_s + task.running_s[profile]
            costs[point, choice] = np.inf
            if bounds.earliest_arrival_s <= arrival_s <= bounds.latest_arrival_s:
                strayed = abs(departure_s - wish.departure_s[leg]) + abs(arrival_s - wish.arrival_s[leg])
                restyled = task.style[profile] != task.style[wish.profile_id[leg]]
                costs[point, choice] = task.costs[profile] + task.pull * (strayed + _RESTYLE_S * restyled)
    for like in range(trip.first_like, trip.stop_like):
        twin = leg + trips[like].first_leg - trip.first_leg
        later_s = times.departure_s[trips[like].first_leg] - times.departure_s[trip.first_leg]
        before = times.departure_s[twin], times.arrival_s[twin], times.profile_id[twin]
        for entry in range(legs[twin].first_precedence, legs[twin].stop_precedence):
            precedence, penalty = precedences[by_leg[entry]], task.penalties[by_leg[entry]]
            for point in range(len(costs)):
                times.departure_s[twin] = first_s + point * task.step_s + later_s
                for choice in range(len(ids)):
                    if costs[point, choice] < np.inf:
                        times.arrival_s[twin] = times.departure_s[twin] + task.running_s[ids[choice]]
                        times.profile_id[twin] = ids[choice]
                        short_s = shortfall_s(precedence, lags_s, times)
                        if short_s > 1e-9:
                            costs[point, choice] += penalty * (1 + short_s)
        times.departure_s[twin], times.arrival_s[twin], times.profile_id[twin] = before


@compiled
def _best_trip(
    task: _Task,
    times: Times,
    number: int,
    second_price: float,
    spare_s: float,
    turn: int,
    asked: int,
    by_profile: np.ndarray,
) -> bool:
    """Give a trip its best times; or, with a leg that is `asked` about, fill in `by_profile` and change nothing.

    The length ties the last arrival to the first departure, so each first departure is tried in turn: of many, a few
    that change with the `turn`.
    """
    trips, step_s = task.constraints.trips, task.step_s
    first, stop = trips[number].first_leg, trips[number].stop_leg
    legs, count = task.constraints.legs[first:stop], stop - first
    first_s, points, choices = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    most_points = most_arrivals = most_ids = most_choices = 0
    for index in range(count):
        leg = legs[index]
        first_s[index] = -(-leg.earliest_departure_s // step_s) * step_s
        points[index] = (leg.latest_departure_s - first_s[index]) // step_s + 1
        if points[index] < 1 or leg.latest_arrival_s < leg.earliest_arrival_s:
            return False
        most_points = max(most_points, points[index])
        most_arrivals = max(most_arrivals, leg.latest_arrival_s - leg.earliest_arrival_s + 1)
        most_ids = max(most_ids, task.first_profile[leg.route + 1] - task.first_profile[leg.route])
    ids = np.empty((count, most_ids), np.int64)
    for index in range(count):
        leg, choices[index] = legs[index], 0
        shortest_s = max(leg.shortest_s, leg.earliest_arrival_s - leg.latest_departure_s)
        longest_s = min(leg.longest_s, leg.latest_arrival_s - first_s[index])
        for profile in range(task.first_profile[leg.route], task.first_profile[leg.route + 1]):
            if task.allowed[profile] and shortest_s <= task.running_s[profile] <= longest_s:
                ids[index, choices[index]] = profile
                choices[index] += 1
        most_choices = max(most_choices, choices[index])
    costs = np.empty((count, most_points, most_choices))
    for index in range(count):
        _leg_costs(
            task, times, first + index, first_s[index], ids[index, : choices[index]], costs[index, : points[index]]
        )

    # The least cost of the rest of the trip, and the choice that gives it: from each departure, and each arrival.
    from_departure, from_arrival = np.empty((count, most_points)), np.empty((count, most_arrivals))
    drives, leaves = np.empty((count, most_points), np.int64), np.empty((count, most_arrivals), np.int64)
    so_far = np.empty((count, most_points))
    wanted_s, members = task.lengths.wanted_s[number], trips[number].stop_like - number
    length_s, now_s = times.arrival_s[stop - 1] - times.departure_s[first], times.departure_s[first]
    stride, least = (points[0] - 1) // _MOST_STARTS + 1, np.inf
    for start in range(points[0]):
        start_s = first_s[0] + start * step_s
        if (start + turn) % stride and 0 < start < points[0] - 1 and start_s != now_s:
            continue
        for index in range(count - 1, -1, -1):
            leg = legs[index]
            for second in range(leg.latest_arrival_s - leg.earliest_arrival_s + 1):
                arrival_s, best = leg.earliest_arrival_s + second, np.inf
                if index < count - 1:
                    low = max(-((first_s[index + 1] - arrival_s - leg.least_dwell_s) // step_s), 0)
                    high = min((arrival_s + leg.most_dwell_s - first_s[index + 1]) // step_s + 1, points[index + 1])
                    for point in range(low, high):
                        if from_departure[index + 1, point] < best:
                            best, leaves[index, second] = from_departure[index + 1, point], point
                elif abs(arrival_s - start_s - wanted_s) <= task.lengths.room_s:
                    overlong_s = max(members * (arrival_s - start_s - length_s) - spare_s, 0.0)
                    best = second_price * (arrival_s - start_s - wanted_s) + _OVERLONG * overlong_s
                from_arrival[index, second] = best
            for point in range(points[index]):
                best, lead_s = np.inf, first_s[index] + point * step_s - leg.earliest_arrival_s
                so_far[index, point] = np.inf
                for choice in range(choices[index] if index or point == start else 0):
                    if costs[index, point, choice] < np.inf:
                        second = lead_s + task.running_s[ids[index, choice]]
                        if costs[index, point, choice] + from_arrival[index, second] < best:
                            best = costs[index, point, choice] + from_arrival[index, second]
                            drives[index, point] = ids[index, choice]
                from_departure[index, point] = best
        so_far[0, start] = 0.0
        for index in range(asked - first + 1 if from_departure[0, start] < np.inf else 0):
            leg = legs[index]
            for point in range(points[index]):
                for choice in range(choices[index] if so_far[index, point] < np.inf else 0):
                    profile, cost = ids[index, choice], so_far[index, point] + costs[index, point, choice]
                    arrival_s = first_s[index] + point * step_s + task.running_s[profile]
                    if cost < np.inf and first + index == asked:
                        rest = from_arrival[index, arrival_s - leg.earliest_arrival_s]
                        by_profile[profile] = min(by_profile[profile], cost + rest)
                    elif cost < np.inf:
                        low = max(-((first_s[index + 1] - arrival_s - leg.least_dwell_s) // step_s), 0)
                        high = (arrival_s + leg.most_dwell_s - first_s[index + 1]) // step_s + 1
                        for onward in range(low, min(high, points[index + 1])):
                            so_far[index + 1, onward] = min(so_far[index + 1, onward], cost)
        if from_departure[0, start] < least and asked < 0:
            least = from_departure[0, start]
            for like in range(number + members - 1, number - 1, -1):
                later_s, point = times.departure_s[trips[like].first_leg] - times.departure_s[first], start
                for index in range(count):
                    twin, departure_s = trips[like].first_leg + index, first_s[index] + point * step_s
                    arrival_s = departure_s + task.running_s[drives[index, point]]
                    times.departure_s[twin], times.arrival_s[twin] = departure_s + later_s, arrival_s + later_s
                    times.profile_id[twin] = drives[index, point]
                    point = leaves[index, arrival_s - legs[index].earliest_arrival_s]
    return least < np.inf
