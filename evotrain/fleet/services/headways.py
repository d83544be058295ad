"""The rules for a day's departures, and the repair that turns any vector into headways that keep them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain import limits
from evotrain.compiled import borrowing, compiled, record_type, records
from evotrain.errors import InfeasibleError, InputError, require_range
from evotrain.fleet.timetable.constraints import GAP_RULE
from evotrain.fleet.timetable.trips import UNBOUNDED_S

_WINDOW = record_type(first_s=np.int64, last_s=np.int64)
_ANY_TIME = records(_WINDOW, 1, last_s=UNBOUNDED_S)


class Reachable(NamedTuple):
    """The windows of departure from which the rest of the day can keep the rules; each train's from its `first`."""

    windows: np.ndarray
    first: np.ndarray

    def of_train(self, train: int) -> np.ndarray:
        return self.windows[self.first[train] : self.first[train + 1]]


@dataclass(frozen=True, kw_only=True)
class HeadwayRules:
    """The first train leaves at 0 and the last at `span_s`. All are whole seconds.

    A gap that overlaps one of `peaks_s` lies within `peak_gap_s`; any other lies within `gap_s`.

    Parameters
    ----------
    trains
        The trips in one direction.
    span_s
        From the first departure to the last.
    gap_s
        The least and the greatest headway.
    peaks_s, peak_gap_s
        The start and end of each peak, and the range of a headway that overlaps one.
    """

    trains: int
    span_s: int
    gap_s: tuple[int, int]
    peaks_s: tuple[tuple[int, int], ...] = ()
    peak_gap_s: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        require_range("The number of trains", self.trains, 2, limits.TRAINS)
        require_range("The span (s)", self.span_s, 1, limits.SPAN_S)
        if bool(self.peaks_s) != (self.peak_gap_s is not None):
            raise InputError("Peaks and the headway in a peak go together; give both or neither.")
        for least, most in filter(None, (self.gap_s, self.peak_gap_s)):
            require_range("The least headway (s)", least, 1, 86_400)
            require_range("The greatest headway (s)", most, least, 86_400)
        edges = [edge for peak in self.peaks_s for edge in peak]
        if any(a >= b for a, b in pairwise(edges)) or (edges and (edges[0] < 0 or edges[-2] >= self.span_s)):
            raise InputError("List peaks as [start, end] in order of time, apart, and starting within the span.")

    @property
    def bounds_s(self) -> tuple[int, int]:
        ranges = list(filter(None, (self.gap_s, self.peak_gap_s)))
        return min(least for least, _ in ranges), max(most for _, most in ranges)

    @cached_property
    def table(self) -> np.ndarray:
        """A `GAP_RULE` for each calm period and each peak."""
        calms_s = zip(
            (-UNBOUNDED_S, *(end for _, end in self.peaks_s)),
            (*(start for start, _ in self.peaks_s), UNBOUNDED_S),
            strict=True,
        )
        rows: list[tuple[int, ...]] = [(a, b, a, b, *self.gap_s, 0) for a, b in calms_s]
        rows += [
            (-UNBOUNDED_S, end - 1, start + 1, UNBOUNDED_S, *(self.peak_gap_s or ()), 1) for start, end in self.peaks_s
        ]
        return np.array(rows, GAP_RULE)

    def _before(self, ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """The times from which one gap leads into `ranges`."""
        found = []
        for start_lo, start_hi, end_lo, end_hi, least, most, _ in self.table.tolist():
            for low, high in ranges:
                low, high = max(low, end_lo), min(high, end_hi)
                if low <= high and (start := max(low - most, start_lo, 0)) <= (end := min(high - least, start_hi)):
                    found.append((start, end))
        merged: list[tuple[int, int]] = []
        for start, end in sorted(found):
            if merged and start <= merged[-1][1] + 1:
                merged[-1] = merged[-1][0], max(merged[-1][1], end)
            else:
                merged.append((start, end))
        return merged

    @cached_property
    def reachable(self) -> Reachable:
        """Rules that conflict are refused here."""
        steps = [[(self.span_s, self.span_s)]]
        while steps[-1] and len(steps) < self.trains:
            steps.append(self._before(steps[-1]))
        if not steps[-1] or steps[-1][0][0] > 0:
            raise InfeasibleError(self._conflict())
        steps.reverse()
        windows = np.array([window for step in steps for window in step], _WINDOW)
        return Reachable(windows, np.cumsum([0] + [len(step) for step in steps]))

    def _conflict(self) -> str:
        counts, ranges = [], [(self.span_s, self.span_s)]
        for trains in range(2, 2 * limits.TRAINS):
            if not (ranges := self._before(ranges)):
                break
            if ranges[0][0] == 0:
                counts.append(trains)
        rules = f"headways of {self.gap_s[0]} to {self.gap_s[1]} s"
        if self.peak_gap_s:
            rules += f", and of {self.peak_gap_s[0]} to {self.peak_gap_s[1]} s in the peaks"
        if not counts:
            return (
                f"No number of trains fills a span of {self.span_s:,} s with {rules}. Change the span or the headways."
            )
        fault = "do not fit"
        if not counts[0] <= self.trains <= counts[-1]:
            fault = "are too many for" if self.trains > counts[-1] else "are too few for"
        return (
            f"{self.trains} trains {fault} a span of {self.span_s:,} s with {rules}: these rules allow "
            f"{counts[0]} to {counts[-1]} trains. Change the number of trains, the span or the headways."
        )

    def repair(self, wishes_s: np.ndarray) -> np.ndarray:
        """Whole-second headways near the wishes that keep every rule. Legal headways come back unchanged."""
        return _repair(self.table, self.reachable, _ANY_TIME, np.asarray(wishes_s, dtype=float), self.span_s)

    def in_peak(self, departures_s: Sequence[float] | np.ndarray) -> np.ndarray:
        """For each gap between departures, whether it overlaps a peak."""
        return np.array([any(a < end and b > start for start, end in self.peaks_s) for a, b in pairwise(departures_s)])

    def nearest_departure_s(self, train: int, before_s: float, wish_s: float) -> float:
        """That keeps the rules after the one before it, and leaves the rest of the day possible."""
        return nearest_departure(self.table, self.reachable.of_train(train), float(before_s), float(wish_s))

    def even(self) -> np.ndarray:
        """As even as the rules allow."""
        return self.repair(np.full(self.trains - 1, self.span_s / (self.trains - 1)))


@borrowing
def nearest_departure(table: np.ndarray, windows: np.ndarray, start: float, wish: float) -> float:
    """The next departure that is nearest to `wish`, keeps the rules and lies in one of the `windows`."""
    best = np.inf
    for index in range(len(table)):
        rule = table[index]
        if rule.first_start_s <= start <= rule.last_start_s + rule.peak * 0.999999:
            for allowed in range(len(windows)):
                low = max(start + rule.least_s, rule.first_end_s, windows[allowed].first_s)
                high = min(start + rule.most_s, rule.last_end_s, windows[allowed].last_s)
                if low <= high and abs(min(max(wish, low), high) - wish) < abs(best - wish):
                    best = min(max(wish, low), high)
    return best


@borrowing
def _last_departure(table: np.ndarray, anywhere: np.ndarray, wishes: np.ndarray, shift: float) -> float:
    time = 0.0
    for wish in wishes:
        following = nearest_departure(table, anywhere, time, time + wish + shift)
        time = following if following < np.inf else time + wish + shift
    return time


@compiled
def _repair(table: np.ndarray, reachable: Reachable, anywhere: np.ndarray, wishes: np.ndarray, span: int) -> np.ndarray:
    """Shift all wishes alike until they fill the span, then round them one by one into what is reachable."""
    windows, first = reachable
    low, high, shift = -1e5, 1e5, 0.0
    for _ in range(40):
        miss = _last_departure(table, anywhere, wishes, shift) - span
        if abs(miss) < 0.01:
            break
        low, high = (low, shift) if miss > 0 else (shift, high)
        shift = 0.5 * (low + high)
    gaps, time, owed = np.empty(len(wishes), np.int64), 0.0, 0.0
    for gap in range(len(gaps)):
        wish = time + wishes[gap] + shift + owed
        following = nearest_departure(table, windows[first[gap + 1] : first[gap + 2]], time, np.rint(wish))
        owed = wish - following if abs(wish - following) <= 0.5 else owed
        gaps[gap], time = following - time, following
    return gaps
