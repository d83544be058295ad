"""The rules for a day's departures, where those lie on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evotrain.errors import InfeasibleError
from evotrain.fleet.services.headways import HeadwayRules


@dataclass(frozen=True, kw_only=True)
class GriddedHeadways(HeadwayRules):
    """Every departure lies on a multiple of `step_s`."""

    step_s: int

    @classmethod
    def of(cls, rules: HeadwayRules, step_s: int) -> "GriddedHeadways":
        """Rules that cannot be kept on the grid are refused here."""
        if off_s := rules.span_s % step_s:
            raise InfeasibleError(
                f"The last train leaves at span_s = {rules.span_s}, which is no multiple of step_s = {step_s}. "
                f"Set span_s to {rules.span_s - off_s or step_s} or {rules.span_s - off_s + step_s}."
            )

        def inside(least_s: int, most_s: int) -> tuple[int, int]:
            if (first_s := -(-least_s // step_s) * step_s) > most_s:
                raise InfeasibleError(
                    f"No headway from {least_s} to {most_s} s is a multiple of step_s = {step_s}. "
                    f"Allow {first_s} s, or take another step."
                )
            return first_s, most_s // step_s * step_s

        gap_s, peak_gap_s = inside(*rules.gap_s), rules.peak_gap_s and inside(*rules.peak_gap_s)
        gridded = cls(
            trains=rules.trains,
            span_s=rules.span_s,
            gap_s=gap_s,
            peaks_s=rules.peaks_s,
            peak_gap_s=peak_gap_s,
            step_s=step_s,
        )
        try:
            _ = gridded.reachable, gridded._in_steps.reachable
        except InfeasibleError:
            raise InfeasibleError(
                f"With departures on multiples of step_s = {step_s}, {rules.trains} trains cannot fill the span "
                "and keep the headways. Take a smaller step, or change the number of trains, the span or the headways."
            ) from None
        return gridded

    @cached_property
    def _in_steps(self) -> HeadwayRules:
        step_s, peaks = self.step_s, list[tuple[int, int]]()
        for start_s, end_s in self.peaks_s:
            start = peaks.pop()[0] if peaks and start_s // step_s <= peaks[-1][1] else start_s // step_s
            peaks.append((start, -(-end_s // step_s)))
        gap, peak_gap = (
            (least // step_s, most // step_s) for least, most in (self.gap_s, self.peak_gap_s or self.gap_s)
        )
        span = self.span_s // step_s
        return HeadwayRules(
            trains=self.trains, span_s=span, gap_s=gap, peaks_s=tuple(peaks), peak_gap_s=peak_gap if peaks else None
        )

    def repair(self, wishes_s: np.ndarray) -> np.ndarray:
        return self.step_s * self._in_steps.repair(np.asarray(wishes_s) / self.step_s)

    def nearest_departure_s(self, train: int, before_s: float, wish_s: float) -> float:
        step_s = self.step_s
        return step_s * self._in_steps.nearest_departure_s(train, before_s / step_s, round(wish_s / step_s))
