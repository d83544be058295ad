"""A day of like trips: its best single-train pattern, its library of runs, its rules and its baselines.

A pattern is a trip's running and dwell times in turn, starting and ending with a run.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from evotrain.cases import FleetCase
from evotrain.errors import InfeasibleError
from evotrain.fleet.gaps import best_gaps, greedy_gaps, pair_gains
from evotrain.fleet.headways import HeadwayRules
from evotrain.fleet.library import RunLibrary, least_whole_s
from evotrain.fleet.reuse import pair_overlap, trip_phases
from evotrain.fleet.schedule import NO_GAP_RULES, Schedule, empty_joules, evaluate, schedule_of, tie_shortfalls
from evotrain.fleet.separation import Spacing, spacing_of
from evotrain.fleet.sums import by_largest_remainder, fit_sum, whole_seconds
from evotrain.fleet.timetable import FAR_S, Traffic, Trip
from evotrain.problems.fleet_base import FleetModel
from evotrain.problems.operations import headway_links, traffic_of
from evotrain.problems.split import SplitProblem


class Service(FleetModel):
    """Building one refuses rules that conflict, before any search."""

    def __init__(self, case: FleetCase) -> None:
        self.case, self.rules = case, case.rules
        _ = case.rules.reachable
        split = SplitProblem(case.routes, case.running_time_s)
        least_s = np.array([least_whole_s(driver) for driver in split.drivers], dtype=float)
        if least_s.sum() > case.running_time_s:
            raise InfeasibleError(
                "In whole seconds the trip takes at least "
                f"{least_s.sum() - case.running_time_s + case.trip_time_s:.0f} s."
            )
        most_s = (
            np.maximum(np.floor(split.xu + 1e-6), least_s)
            if np.floor(split.xu).sum() >= case.running_time_s
            else np.ceil(split.xu)
        )
        best_s, by_distance_s = (
            by_largest_remainder(fit_sum(times_s, least_s, most_s, float(case.running_time_s)))
            for times_s in (split.balanced(case.running_time_s), split.by_distance(case.running_time_s))
        )
        self.best_pattern, self.pattern_by_distance = (
            self._with_dwells(s, case.dwell_s[0]) for s in (best_s, by_distance_s)
        )
        range_s = 0 if case.freedom == "headways" else case.running_range_s
        self.least = self._with_dwells(np.maximum(best_s - range_s, least_s), case.dwell_s[0])
        self.most = self._with_dwells(np.minimum(best_s + range_s, most_s), case.dwell_s[1])
        self.clock_s = case.rules.span_s + int(case.trip_time_s) + 2

        self.traffic = self._traffic(np.full(case.rules.trains - 1, case.rules.bounds_s[1]))
        self.legs = self.traffic.leg_of[: len(best_s)]
        low, high = np.minimum(self.least[::2], by_distance_s), np.maximum(self.most[::2], by_distance_s)
        order = np.argsort(self.legs)
        self.library = RunLibrary(
            [split.drivers[k] for k in order], [(int(low[k]), int(high[k])) for k in order], case.supply
        )
        self._pair = self._traffic(np.array([case.rules.bounds_s[1]]))
        self._pair_spacing = spacing_of(self._pair, self.library)
        self.rules = self._rules_with_room()
        self.schedule = schedule_of(
            self.traffic,
            self._bounds(self.rules.trains),
            self._day_spacing(),
            headway_links(case, self.traffic),
            self.rules.table,
        )

    @staticmethod
    def _with_dwells(running_s: np.ndarray, dwell_s: float) -> np.ndarray:
        return np.insert(running_s, np.arange(1, len(running_s)), dwell_s).astype(np.int64)

    def _traffic(self, gaps: np.ndarray) -> Traffic:
        stations = tuple(station.name for station in self.case.line.stops(self.case.origin, self.case.destination))
        trips = [
            Trip(str(number), stations, (times[0], *times[1::2]), (*times[::2], times[-1]))
            for number, times in enumerate(self.times(gaps, self.best_pattern).reshape(len(gaps) + 1, -1).tolist(), 1)
        ]
        return traffic_of(self.case, trips)

    def _day_spacing(self) -> Spacing:
        """Every two trains in a row are tied as the first two are."""
        pairs, lags, _ = self._pair_spacing
        shifts = len(self.legs) * np.arange(self.rules.trains - 1)[:, None, None] * np.array([1, 1, 0, 0])
        every = (pairs + shifts).reshape(-1, 4)
        return Spacing(every, lags, np.zeros(len(every)))

    def _bounds(self, trips: int) -> np.ndarray:
        one = np.column_stack([np.append(self.least, -FAR_S), np.append(self.most, FAR_S)])
        bounds = np.hstack([np.tile((-FAR_S, FAR_S), (trips * len(one), 1)), np.tile(one, (trips, 1))])
        bounds[0, :2] = 0
        if trips > 1:
            bounds[-len(one), :2] = self.rules.span_s
        return bounds

    def least_gap_s(self, pattern: np.ndarray) -> int:
        """The least headway at which two trains with this pattern keep separation."""
        schedule = schedule_of(self._pair, self._bounds(2), self._pair_spacing, [], NO_GAP_RULES)
        return math.ceil(tie_shortfalls(schedule, self.times(np.zeros(1), pattern)).max() - 1e-9)

    def _rules_with_room(self) -> HeadwayRules:
        rules, separation_s = self.case.rules, self.least_gap_s(self.best_pattern)
        need_s = max(separation_s, math.ceil(self.case.least_headway_s))
        if need_s <= rules.bounds_s[0]:
            return rules
        cause = "Separation needs" if need_s == separation_s else "The least headway at a station is"
        ranges = [rules.gap_s, *([rules.peak_gap_s] if rules.peak_gap_s else [])]
        if any(most < need_s for _, most in ranges):
            raise InfeasibleError(
                f"{cause} {need_s} s between trains, but a headway may be at most {min(most for _, most in ranges)} s. "
                "Allow longer headways, or shorten the dwells."
            )
        raised = [(max(least, need_s), most) for least, most in ranges]
        rules = replace(rules, gap_s=raised[0], peak_gap_s=raised[1] if rules.peak_gap_s else None)
        try:
            _ = rules.reachable
        except InfeasibleError as error:
            raise InfeasibleError(f"{cause} {need_s} s between trains. {error}") from None
        return rules

    @cached_property
    def pattern_schedule(self) -> Schedule:
        """One trip, tied to a copy of itself at the least headway."""
        pairs, lags, allowance = self._pair_spacing
        own = Spacing(pairs - (len(self.legs), 0, 0, 0), lags, allowance + self.rules.bounds_s[0])
        return schedule_of(self._traffic(np.zeros(0)), self._bounds(1), own, [], NO_GAP_RULES)

    def times(self, gaps: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """The times of a day, from its headways and either one pattern or one for each train."""
        inside = np.cumsum(np.insert(np.atleast_2d(patterns), 0, 0, axis=1), axis=1)
        return (np.cumsum(np.append(0, gaps))[:, None] + inside).ravel().astype(np.int64)

    def parts(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The headways, and each train's pattern."""
        by_trip = times.reshape(-1, len(self.least) + 1)
        return np.diff(by_trip[:, 0]), np.diff(by_trip, axis=1)

    def repair_pattern(self, wishes_s: np.ndarray) -> np.ndarray:
        least, most = self.least.astype(float), self.most.astype(float)
        return whole_seconds(
            fit_sum(np.ascontiguousarray(wishes_s, dtype=float), least, most, float(self.case.trip_time_s))
        )

    def separated(self, gaps: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """The times of a day in which each train that comes too close has been drawn towards its leader's pattern."""
        patterns = patterns.copy()
        followers = self.traffic.trip_of[self.schedule.ties[:, 1] // 2]
        for attempt in range(3 * len(patterns)):
            times = self.times(gaps, patterns)
            close = np.unique(followers[tie_shortfalls(self.schedule, times) > 1e-9])
            close = close[(patterns[close] != patterns[close - 1]).any(axis=1)]
            if not len(close):
                break
            for train in close:
                halfway = whole_seconds(0.5 * (patterns[train] + patterns[train - 1]))
                patterns[train] = halfway if attempt < 2 else patterns[train - 1]
        return times

    def gains_j(self, pattern: np.ndarray) -> np.ndarray:
        """What two trains with one pattern reuse between them at each lag, up to the longest headway at least."""
        times, period = self.times(np.zeros(0), pattern), int(self.case.trip_time_s) + 2
        if self.case.supply.reuse == "overlap":
            numbers = self.library.base[self.legs] + pattern[::2]
            phases = trip_phases([self.library.phases[number] for number in numbers], times[::2])
            lags = range(self.rules.bounds_s[1] + 1)
            return np.array([pair_overlap(phases, phases, lag, self.case.supply.both_pairings) for lag in lags])
        joules = empty_joules(self.library.power, period)
        evaluate(self.library.power, self.legs, times, joules)
        return np.pad(pair_gains(joules, period), (0, max(0, self.rules.bounds_s[1] + 1 - period)))

    def endless_reuse_j(self, pattern: np.ndarray, headways_s: np.ndarray) -> np.ndarray:
        """What each train of an endless service with one pattern reuses, at each headway."""
        if self.case.supply.reuse == "overlap":
            return self.gains_j(pattern)[headways_s]
        power, times = self.library.power, self.times(np.zeros(0), pattern)
        return np.array([evaluate(power, self.legs, times, empty_joules(power, period))[2] for period in headways_s])

    def baselines(self) -> dict[str, np.ndarray]:
        """The times of the plans to compare with. The last two choose headways by the overlap of neighbours."""
        case, rules = self.case, self.rules
        numbers = self.library.base[self.legs] + self.best_pattern[::2]
        phases = trip_phases([self.library.phases[n] for n in numbers], self.times(np.zeros(0), self.best_pattern)[::2])
        both = case.supply.both_pairings or case.supply.reuse == "pooled"
        overlaps = np.array([pair_overlap(phases, phases, lag, both) for lag in range(rules.bounds_s[1] + 1)])
        plans = {"even-headways": self.times(rules.even(), self.best_pattern)}
        published = np.array(case.published_headways_s)
        if len(published) == rules.trains - 1 and published.sum() == rules.span_s:
            plans["published"] = self.times(published, self.pattern_by_distance)
        plans["greedy-headways"] = self.times(greedy_gaps(overlaps, rules), self.best_pattern)
        if self.exact_is_affordable:
            plans["overlap-optimum"] = self.times(best_gaps(overlaps, rules), self.best_pattern)
        return plans

    @property
    def exact_is_affordable(self) -> bool:
        """Whether the dynamic programme over headways takes at most some seconds."""
        (ranges, first), (least, most) = self.rules.reachable, self.rules.bounds_s
        latest = np.minimum(ranges[first[1:] - 1, 1], most * np.arange(self.rules.trains))
        return bool((latest - ranges[first[:-1], 0]).sum() * (most - least + 1) < 1e10)
