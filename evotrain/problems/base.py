"""What the Problems share: named objectives, and batches spread over workers."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from pymoo.core.problem import Problem

from evotrain.algorithms.offered import Operators
from evotrain.algorithms.offers import Repairs
from evotrain.errors import InputError, require_jobs, require_one_of
from evotrain.problems.operators import nudge, window

COLUMNS = {
    "net": "net_mj",
    "traction": "traction_mj",
    "regenerated": "regenerated_mj",
    "reused": "reused_mj",
    "time": "running_time_s",
    "lateness": "total_lateness_s",
    "peak": "peak_kw",
    "cost": "yearly_cost",
}
"""Each objective's column in a front."""
MAXIMISED = ("regenerated", "reused")
"""pymoo minimises, so these enter `F` with a minus sign."""

PENALTY_ALLOWANCE_S, PENALTY_SCALE_S = 30.0, 150.0

Measures = dict[str, np.ndarray]


class RailProblem(Problem):
    """A subclass gives `measure`: each objective, and the `violation` of its constraints, for rows of variables.

    Evaluation repairs by itself, so any pymoo algorithm works with no special operator.

    Parameters
    ----------
    names
        Of the variables.
    least, most
        Their bounds.
    objectives
        What is optimised, by name: one, or several for a front.
    jobs
        Workers; -1 is all cores.
    """

    OBJECTIVES: ClassVar[tuple[str, ...]] = ("net", "traction", "regenerated", "reused")
    COLUMNS: ClassVar[dict[str, str]] = COLUMNS
    default_evaluations = 3000
    auto_evaluations = 3000
    least_rows_per_worker = 64

    def __init__(self, names: Sequence[str], least: Any, most: Any, objectives: Sequence[str], jobs: int) -> None:
        self.variables = list(names)
        self.objectives = (objectives,) if isinstance(objectives, str) else tuple(objectives)
        for objective in self.objectives:
            require_one_of("objective", objective, self.OBJECTIVES)
        if not self.objectives or len(set(self.objectives)) < len(self.objectives):
            raise InputError(f"Name each objective once, from: {', '.join(self.OBJECTIVES)}.")
        require_jobs(jobs)
        self.jobs = jobs
        least, most = (np.full(len(names), bound, dtype=float) for bound in (least, most))
        # Several of pymoo's operators divide by the width of a variable's range.
        most = np.maximum(most, least + 1e-6)
        super().__init__(n_var=len(names), n_obj=len(self.objectives), n_ieq_constr=1, xl=least, xu=most)

    def measure(self, genes: np.ndarray) -> Measures:
        raise NotImplementedError

    def load_kernels(self) -> None:
        """Load or compile the kernels before a timed search starts its clock. Nothing is kept of the result."""
        self.measure(0.5 * (self.xl + self.xu)[None])

    def explain_infeasible(self) -> None:
        """After a search that found nothing feasible: raise an error that says why, where that can be told."""

    def operators(self) -> Operators:
        """Crossovers and mutations that know what the variables mean. These need only that they stand in order."""
        return Operators({"window": window}, {"nudge": partial(nudge, self.xu - self.xl)})

    def _with_mutations(self, mutations: dict[str, Any]) -> Operators:
        plain = RailProblem.operators(self)
        return plain._replace(mutations={**plain.mutations, **mutations})

    def warm_start(self, seed: int) -> Iterable[np.ndarray]:
        """Good solutions across the front, found by this problem's own methods."""
        return ()

    def checked_rows(self, genes: Any) -> np.ndarray:
        """One solution or several, as rows of floats. The kernels check no index, so no other shape may reach them."""
        needs = f"A solution of this {type(self).__name__} is {self.n_var} number{'s' * (self.n_var > 1)}"
        if genes is None:
            raise InputError(f"{needs}; got None, which pymoo gives when it has found nothing feasible.")
        try:
            rows = np.asarray(genes, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{needs}; got something that is not an array of numbers.") from None
        if rows.ndim > 2 or np.atleast_2d(rows).shape[1] != self.n_var:
            raise InputError(f"{needs}, one for each of its `variables`; got an array of shape {rows.shape}.")
        return np.atleast_2d(rows)

    def checked(self, x: Any) -> np.ndarray:
        """One solution, given flat or as one row, and brought within the bounds as evaluation does."""
        rows = self.checked_rows(x)
        if len(rows) != 1:
            raise InputError(f"Got {len(rows)} solutions where one is needed. Choose a row, such as x[0].")
        if len(broken := np.flatnonzero(~np.isfinite(rows[0]))):
            raise InputError(f"Variable {self.variables[broken[0]]} is {rows[0, broken[0]]}; it must be a number.")
        return self._bounded(rows)[0]

    def repaired(self, x: Any) -> np.ndarray:
        """The solution that is scored in place of `x`, in the same shape. Use it on pymoo's `res.X`."""
        rows = self._bounded(self.checked_rows(x))
        if len(rows) and isinstance(self, Repairs):
            rows = self.repair(rows)
        return rows if np.ndim(x) == 2 else rows[0]

    def _bounded(self, genes: np.ndarray) -> np.ndarray:
        genes = np.where(np.isnan(genes), 0.0, genes)
        return np.ascontiguousarray(np.minimum(np.maximum(genes, self.xl), self.xu), dtype=float)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        rows = self.checked_rows(X)
        return super().evaluate(rows if np.ndim(X) == 2 else rows[0], *args, **kwargs)

    def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        genes = self._bounded(genes)
        workers = min(effective_n_jobs(self.jobs), len(genes) // self.least_rows_per_worker) if self.jobs != 1 else 1
        if workers > 1:
            # pymoo's joblib runner skips a vectorised problem. The kernels release the GIL, so threads suffice.
            parts = Parallel(workers, prefer="threads")(
                delayed(self.measure)(part) for part in np.array_split(genes, workers)
            )
            measures = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        else:
            measures = self.measure(genes)
        out["F"] = np.column_stack([self.objective(name, measures) for name in self.objectives])
        out["G"] = measures["violation"][:, None]

    def objective(self, name: str, measures: Measures) -> np.ndarray:
        value = -measures[name] if name in MAXIMISED else measures[name]
        return value + np.abs(value) * measures["penalty"] if "penalty" in measures else value


def energy_measures(traction_mj: np.ndarray, regenerated_mj: np.ndarray, reused_mj: np.ndarray) -> Measures:
    return {"traction": traction_mj, "regenerated": regenerated_mj, "reused": reused_mj, "net": traction_mj - reused_mj}


def time_penalty(miss_s: np.ndarray) -> np.ndarray:
    """K of Li et al., in J = E (1 + K)."""
    return np.exp(np.minimum((np.abs(miss_s) - PENALTY_ALLOWANCE_S) / PENALTY_SCALE_S, 50))
