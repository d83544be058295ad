"""The first departures of a day that needs no more than some number of trains."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from evotrain.fleet.services.headways import HeadwayRules
from evotrain.fleet.timetable.trips import Link


class DayFleet:
    """All trips take as long, so each of the `links` from a trip's end to another's start is one between two starts."""

    def __init__(
        self, rules: HeadwayRules, step_s: int, links: Sequence[Link], legs_per_trip: int, busy_s: float
    ) -> None:
        self.rules, self.step_s, self.busy_s = rules, step_s, math.ceil(busy_s / step_s) * step_s
        trips = np.array([(link.earlier.leg, link.later.leg) for link in links], int).reshape(-1, 2) // legs_per_trip
        self.before, self.after = trips.T

    def suffices(self, starts_s: np.ndarray) -> bool:
        return bool(np.all(starts_s.ravel()[self.after] - starts_s.ravel()[self.before] >= self.busy_s))

    def offsets_s(self, period_s: int) -> range | None:
        """How far a trip back may follow the trip out with its number, at a steady period. None for any time."""
        trains, is_back = self.rules.trains, self.after >= self.rules.trains
        if is_back.all() or not is_back.any():
            return None
        waiting = self.after % trains - self.before % trains
        first_s, last_s = self.busy_s - waiting[is_back][0] * period_s, waiting[~is_back][0] * period_s - self.busy_s
        return range(first_s, last_s + 1, self.step_s) if 0 <= last_s - first_s < period_s else None

    def nearest(self, wish_s: np.ndarray, like_s: np.ndarray) -> np.ndarray | None:
        """With a row for each direction. Each gap stays in the peak or the calm in which it lies in `like_s`.

        What is left are bounds on differences, so the linear programme has its corners on whole steps.
        """
        count, table, step_s = wish_s.size, self.rules.table, self.step_s
        first = np.arange(count).reshape(wish_s.shape)[:, :-1].ravel()
        start_s, end_s = like_s.ravel()[first, None], like_s.ravel()[first + 1, None]
        holds = (table["first_start_s"] <= start_s) & (start_s <= table["last_start_s"])
        rule = table[(holds & (table["first_end_s"] <= end_s) & (end_s <= table["last_end_s"])).argmax(axis=1)]
        low_s, high_s = np.zeros(count), np.full(count, float(self.rules.span_s))
        low_s[self.rules.trains - 1 :: self.rules.trains], high_s[:: self.rules.trains] = self.rules.span_s, 0
        for trips, end in ((first, "start"), (first + 1, "end")):
            low_s[trips] = np.maximum(low_s[trips], rule[f"first_{end}_s"])
            high_s[trips] = np.minimum(high_s[trips], rule[f"last_{end}_s"])
        each = sparse.identity(count, format="csr")
        gaps, turns = each[first + 1] - each[first], each[self.after] - each[self.before]
        limits_s = [rule["most_s"], -rule["least_s"], np.full(len(self.after), -self.busy_s), wish_s, -wish_s]
        solved = linprog(
            np.repeat([0, 1], count),  # the starts, and how far each is from its wish
            A_ub=sparse.bmat([[gaps, None], [-gaps, None], [-turns, None], [each, -each], [-each, -each]]),
            b_ub=np.concatenate([np.ravel(limit_s) for limit_s in limits_s]) // step_s,
            bounds=[*zip(np.ceil(low_s / step_s), high_s // step_s, strict=True), *[(0, None)] * count],
            method="highs-ds",
        )
        return step_s * np.rint(solved.x[:count]).astype(np.int64).reshape(wish_s.shape) if solved.success else None
