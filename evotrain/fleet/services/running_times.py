"""The running times that the library of a published timetable offers. On a large one, memory limits them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from evotrain.fleet.operations import Operations
from evotrain.fleet.timetable.rules import OperatorRules
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import LegTimes

_MOST_LIBRARY_S = 5_000_000
"""The seconds of all profiles together. Each takes some 200 bytes."""
_FREE_STYLES = 4
_LEAST_RANGE_S = 5
_SPARSE_S = 5


def _affordable_range_s(timetable: Timetable, most_s: int, free_driving: bool) -> int:
    published_s = [np.unique(timetable.times.running_s[timetable.route_of == k]) for k in range(len(timetable.routes))]

    def library_s(range_s: int) -> int:
        each_s = sum(
            np.unique(times_s[:, None] + np.arange(-range_s, range_s + 1)).clip(0).sum() for times_s in published_s
        )
        return int(each_s) * (_FREE_STYLES if free_driving else 1)

    return max(bisect_right(range(most_s + 1), _MOST_LIBRARY_S, key=library_s) - 1, min(_LEAST_RANGE_S, most_s))


class RunningTimes:
    """Each published running time has a profile for every second within `dense_s` of it.

    Where that is less than the windows allow, rules that force times to move get more: every second that the move
    needs; or, on a grid or with stored profiles, a few times all over the window.
    """

    def __init__(
        self, operations: Operations, timetable: Timetable, tolerance_s: int, earliest: LegTimes, latest: LegTimes
    ) -> None:
        rules, times = operations.rules, timetable.times
        movable = np.array([not trip.fixed for trip in timetable.trips])[timetable.trip_of]
        longer_s = latest.arrival_s - earliest.departure_s - times.running_s
        shorter_s = times.running_s - earliest.arrival_s + latest.departure_s
        shifted = bool(rules.never_early or rules.tolerances)
        self._reach_s = (np.maximum(np.maximum(longer_s, shorter_s) * shifted, 2 * tolerance_s) * movable).astype(int)
        self.dense_s = _affordable_range_s(timetable, int(self._reach_s.max()), operations.free_driving)
        self._is_sparse = rules.is_discrete and self.dense_s < self._reach_s.max()
        self._dense_s, self._forced_s = np.minimum(self._reach_s, self.dense_s), np.zeros(timetable.legs, int)
        if shifted and not self._is_sparse:
            windows = operations.windows(tolerance_s)
            wish_s = times.departure_s + tolerance_s // 2 * rules.never_early
            later_s = wish_s.clip(windows.earliest.departure_s, windows.latest.departure_s) - times.departure_s
            onward_s = np.where(
                timetable.ends_trip, later_s[timetable.first_leg[timetable.trip_of]], np.roll(later_s, -1)
            )
            self._forced_s = (onward_s - later_s).astype(int)
        self._timetable, self._step_s = timetable, rules.step_s

    def changes_s(self, rules: OperatorRules) -> tuple[np.ndarray, np.ndarray]:
        """By how much each leg may get shorter, and longer."""
        if self._is_sparse and rules.is_discrete:
            return self._reach_s, self._reach_s
        shorter_s, longer_s = (self._dense_s + (sign * self._forced_s).clip(0) for sign in (-1, 1))
        return np.minimum(shorter_s, self._reach_s), np.minimum(longer_s, self._reach_s)

    def offered_s(
        self, banded: Timetable, ranges_s: Sequence[range], drivable_s: np.ndarray
    ) -> Sequence[Sequence[int]]:
        """For each route, the times of its range that get profiles. On a grid, the few leave no dwell over."""
        if not self._is_sparse:
            return ranges_s
        timetable, found = self._timetable, defaultdict[str, set[int]](set)
        dwell_s = np.where(timetable.ends_trip, -1, np.roll(timetable.times.dwell_before_s, -1))
        legs = np.column_stack(
            [timetable.route_of, timetable.times.running_s, drivable_s, self._dense_s, self._reach_s, dwell_s]
        )
        for route, running_s, least_s, dense_s, reach_s, stands_s in np.unique(legs.astype(int), axis=0).tolist():
            every_s = self._step_s if self._step_s > 1 and stands_s >= 0 else _SPARSE_S
            times_s, spare_s = range(running_s - reach_s, least_s + reach_s + 1), stands_s * (every_s == self._step_s)
            found[timetable.stretch_names[route]] |= {
                *range(running_s - dense_s, least_s + dense_s + 1),
                *(time_s for time_s in times_s if not (time_s + spare_s) % every_s),
            }
        pairs = zip(banded.stretch_names, ranges_s, strict=True)
        return [sorted({range_s[0], range_s[-1], *found[name].intersection(range_s)}) for name, range_s in pairs]
