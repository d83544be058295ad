"""The rules for a day's departures, and the repair that turns any vector into headways that keep them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from evotrain import limits
from evotrain.compiled import borrowing, compiled
from evotrain.errors import InfeasibleError, InputError, require_range
from evotrain.fleet.timetable import FAR_S


@dataclass(frozen=True, kw_only=True)
class HeadwayRules:
    """The first train leaves at 0 and the last at `span_s`. All are whole seconds.

    A gap that overlaps one of `peaks_s` lies within `peak_gap_s`; any other lies within `gap_s`.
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
        """A row for each period: the ranges of a gap's start, of its end and of its length, and 1 in a peak."""
        edges = [-FAR_S, *(edge for peak in self.peaks_s for edge in peak), FAR_S]
        rows: list[tuple[int, ...]] = [
            (a, b, a, b, *self.gap_s, 0) for a, b in zip(edges[::2], edges[1::2], strict=True)
        ]
        rows += [(-FAR_S, end - 1, start + 1, FAR_S, *(self.peak_gap_s or ()), 1) for start, end in self.peaks_s]
        return np.array(rows, dtype=np.int64)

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
    def reachable(self) -> tuple[np.ndarray, np.ndarray]:
        """For each train, the ranges of departure from which the rest of the day can keep the rules.

        They come as rows and an index of each train's first row. Rules that conflict are refused here.
        """
        steps = [[(self.span_s, self.span_s)]]
        while steps[-1] and len(steps) < self.trains:
            steps.append(self._before(steps[-1]))
        if not steps[-1] or steps[-1][0][0] > 0:
            raise InfeasibleError(self._conflict())
        steps.reverse()
        return np.array([row for step in steps for row in step]), np.cumsum([0] + [len(step) for step in steps])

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
        return _repair(self.table, *self.reachable, np.asarray(wishes_s, dtype=float), self.span_s)

    def even(self) -> np.ndarray:
        """As even as the rules allow."""
        return self.repair(np.full(self.trains - 1, self.span_s / (self.trains - 1)))


@borrowing
def gap_allowed(table: np.ndarray, start: int, end: int) -> bool:
    for row in range(len(table)):
        in_period = table[row, 0] <= start <= table[row, 1] and table[row, 2] <= end <= table[row, 3]
        if in_period and table[row, 4] <= end - start <= table[row, 5]:
            return True
    return False


@borrowing
def nearest_departure(table: np.ndarray, ranges: np.ndarray, start: float, wish: float) -> float:
    """The next departure that is nearest to `wish`, keeps the rules and lies in one of `ranges`."""
    best = np.inf
    for row in range(len(table)):
        if table[row, 0] <= start <= table[row, 1] + table[row, 6] * 0.999999:
            for allowed in range(len(ranges)):
                low = max(start + table[row, 4], table[row, 2], ranges[allowed, 0])
                high = min(start + table[row, 5], table[row, 3], ranges[allowed, 1])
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
def _repair(table: np.ndarray, ranges: np.ndarray, first: np.ndarray, wishes: np.ndarray, span: int) -> np.ndarray:
    """Shift all wishes alike until they fill the span, then round them one by one into what is reachable."""
    anywhere = np.array([[0, FAR_S]])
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
        following = nearest_departure(table, ranges[first[gap + 1] : first[gap + 2]], time, np.rint(wish))
        owed = wish - following if abs(wish - following) <= 0.5 else owed
        gaps[gap], time = following - time, following
    return gaps
