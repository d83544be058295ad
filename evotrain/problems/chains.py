"""Two annealing chains on a whole timetable, side by side."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from joblib import Parallel, delayed

from evotrain.algorithms.meter import Meter
from evotrain.fleet.annealing import Annealer, Layer, Moves
from evotrain.problems.fleet_base import FleetModel, FleetProblem

Spend = Callable[[int], None]

_MOVES_BETWEEN_LOOKS = 3_000_000
"""A few seconds' work: progress and Ctrl-C are seen this often."""
_RESERVE = 0.02
"""The share of a budget that is kept for the full evaluations between stages."""


class Chains:
    """Their number is fixed, so that the answer does not depend on `jobs`."""

    def __init__(
        self, model: FleetModel, weights: tuple[float, float], random: np.random.Generator, jobs: int, spend: Spend
    ) -> None:
        self.model, self.weights, self.random, self.jobs, self.spend = model, weights, random, jobs, spend
        traction_j, regenerated_j = model.library.power.totals.mean(axis=0)
        self.unit_j = max(weights[1] * regenerated_j, 0.03 * traction_j)
        """Temperatures are shares of this: what a typical run has to give away."""

    def anneal(
        self, starts: Sequence[np.ndarray], budget: int, moves: Moves, hot: float, cold: float
    ) -> Iterable[np.ndarray]:
        """Cool from `hot` to `cold`, and yield the better chain's times along the way."""
        model = self.model
        annealers = [
            Annealer(
                model.library.power,
                model.schedule,
                times,
                [Layer(model.clock_s)],
                self.weights,
                moves,
                int(self.random.integers(2**62)),
            )
            for times in starts
        ]
        stages = max(1, budget // (len(annealers) * _MOVES_BETWEEN_LOOKS))
        each = budget // (len(annealers) * stages)
        temperatures = np.geomspace(hot, cold, stages + 1) * self.unit_j
        with Parallel(self.jobs, prefer="threads") as parallel:
            for stage in range(stages):
                parallel(delayed(annealer.anneal)(each, *temperatures[stage : stage + 2]) for annealer in annealers)
                self.spend(each * len(annealers))
                yield min(annealers, key=lambda annealer: annealer.cost).times.copy()


def follow_plans(
    problem: FleetProblem, meter: Meter, start: np.ndarray, plans: Callable[[int], Iterable[np.ndarray]]
) -> None:
    """Evaluate a start, then each plan that a search yields within what is left of the budget."""
    meter.evaluate(problem.variables_of(start)[None].astype(float))
    for times in plans(max(0, int(meter.left * (1 - _RESERVE)) - 8)):
        meter.evaluate(problem.variables_of(times)[None].astype(float))
