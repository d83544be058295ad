"""Count every evaluation, stop at the budget, and remember the best that was seen."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from evotrain.algorithms.ranking import front_of

_FRONT_SIZE = 200
_SNAPSHOTS = 40
_BROKEN = 1e30


class BudgetSpent(BaseException):
    """Ends a search from inside an evaluation. Not an Exception, so that no algorithm swallows it."""


class Meter(Problem):
    """Stands between an algorithm and its problem, so that no path to an evaluation goes uncounted.

    A solution with a NaN or infinite objective is infeasible.
    """

    def __init__(self, problem: Any, budget: int, on_spent: Callable[[int], None] | None = None) -> None:
        super().__init__(n_var=problem.n_var, n_obj=problem.n_obj, n_ieq_constr=1, xl=problem.xl, xu=problem.xu)
        self.problem, self.budget, self.on_spent = problem, budget, on_spent
        self.evaluations = 0
        self.best_x, self.best_f = np.empty((0, self.n_var)), np.empty((0, self.n_obj))
        self.least_violation = np.inf
        self.improvements: list[tuple[int, float]] = []
        self.fronts: list[tuple[int, np.ndarray]] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "on_spent": None}

    @property
    def left(self) -> int:
        return self.budget - self.evaluations

    def repair(self, genes: np.ndarray) -> np.ndarray:
        return self.problem.repair(genes) if hasattr(self.problem, "repair") else genes

    def charge(self, evaluations: int) -> None:
        """Count evaluations that a specialised method made by itself."""
        self.evaluations += evaluations
        if self.on_spent:
            self.on_spent(self.evaluations)

    def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        if self.left <= 0:
            raise BudgetSpent
        affordable = np.asarray(genes[: self.left], dtype=float)
        values = self.problem.evaluate(affordable, return_as_dictionary=True)
        objectives, violation = values["F"], np.zeros(len(affordable))
        if self.problem.n_ieq_constr:
            violation += np.maximum(values["G"], 0).sum(axis=1)
        if self.problem.n_eq_constr:
            violation += np.maximum(np.abs(values["H"]) - 1e-4, 0).sum(axis=1)
        broken = ~np.isfinite(objectives).all(axis=1) | ~np.isfinite(violation)
        objectives[broken], violation[broken] = _BROKEN, _BROKEN
        self._observe(affordable, objectives, violation)
        if len(affordable) < len(genes):
            raise BudgetSpent
        out["F"], out["G"] = objectives, violation[:, None]

    def _observe(self, genes: np.ndarray, objectives: np.ndarray, violation: np.ndarray) -> None:
        """Count solutions that have been evaluated, and keep the best."""
        self.least_violation = min(self.least_violation, float(violation.min()))
        feasible = np.flatnonzero(violation <= 0)
        if self.n_obj == 1:
            for row in feasible:
                if not len(self.best_f) or objectives[row, 0] < self.best_f[0, 0]:
                    self.best_x, self.best_f = genes[[row]], objectives[[row]]
                    self.improvements.append((self.evaluations + int(row) + 1, float(objectives[row, 0])))
        else:
            every_f = np.vstack([self.best_f, objectives[feasible]])
            kept = front_of(every_f, _FRONT_SIZE)
            self.best_x, self.best_f = np.vstack([self.best_x, genes[feasible]])[kept], every_f[kept]
            spent = self.evaluations + len(genes)
            if not self.fronts or spent - self.fronts[-1][0] >= self.budget / _SNAPSHOTS:
                self.fronts.append((spent, self.best_f))
        self.charge(len(genes))
