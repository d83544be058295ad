"""Places that a run must pass within a window of time."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from evotrain import limits
from evotrain.errors import InputError, require_range

LEAST_APART_M = 1.0


class TimingPoint(NamedTuple):
    """A place that the head of the train passes within a window of time.

    Parameters
    ----------
    at_m
        From the run's origin.
    earliest_s, latest_s
        From the run's departure. They may be equal.
    """

    at_m: float
    earliest_s: float = 0.0
    latest_s: float = math.inf

    def __str__(self) -> str:
        if self.earliest_s == self.latest_s:
            return f"{self.at_m:,.10g} m at {self.latest_s:.10g} s"
        if math.isinf(self.latest_s):
            return f"{self.at_m:,.10g} m not before {self.earliest_s:.10g} s"
        if not self.earliest_s:
            return f"{self.at_m:,.10g} m by {self.latest_s:.10g} s"
        return f"{self.at_m:,.10g} m between {self.earliest_s:.10g} and {self.latest_s:.10g} s"


def checked_timing_points(given: Iterable[Sequence[float]], from_m: float, to_m: float) -> tuple[TimingPoint, ...]:
    """In order of travel, for a run between two distances."""
    points = sorted(TimingPoint(*map(float, point)) for point in given)
    for point in points:
        require_range(
            "The place of a timing point (m from the origin)", point.at_m, from_m + LEAST_APART_M, to_m - LEAST_APART_M
        )
        require_range(f"The earliest time at {point.at_m:,.10g} m (s)", point.earliest_s, 0, limits.RUNNING_S)
        if not point.latest_s >= point.earliest_s:
            raise InputError(
                f"The timing point at {point.at_m:,.10g} m closes at {point.latest_s:g} s, before it opens at "
                f"{point.earliest_s:g} s; give the earliest time first."
            )
    for before, after in pairwise(points):
        if after.at_m - before.at_m < LEAST_APART_M:
            raise InputError(f"Two timing points lie at {before.at_m:,.10g} m; join them into one window.")
    return tuple(points)
