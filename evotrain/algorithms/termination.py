"""How far a search has come, for the algorithms that stop or follow a schedule by it."""

from typing import Any

from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from evotrain.algorithms.budgeted import BudgetedProblem


class BudgetShare(Termination):
    """Ends when `share` of what the meter has left is used, in either currency.

    For a search that has the whole budget, `perc` is the meter's `progress`.
    """

    def __init__(self, budgeted: BudgetedProblem, share: float = 1.0) -> None:
        super().__init__()
        self.budgeted, self.from_evaluations, self.from_s = budgeted, budgeted.evaluations, budgeted.elapsed_s
        self.evaluations = budgeted.left if share == 1 else int(budgeted.left * share)
        self.seconds = share * budgeted.left_s

    @property
    def used(self) -> float:
        if self.evaluations <= 0 or self.seconds <= 0:
            return 1.0
        by_count = (self.budgeted.evaluations - self.from_evaluations) / self.evaluations
        return min(max(by_count, (self.budgeted.elapsed_s - self.from_s) / self.seconds), 1.0)

    def rest(self) -> "BudgetShare":
        """From now to the same end, for an algorithm that starts afresh."""
        rest = BudgetShare(self.budgeted)
        rest.evaluations = self.from_evaluations + self.evaluations - rest.from_evaluations
        rest.seconds = self.from_s + self.seconds - rest.from_s
        return rest

    def _update(self, _: Any) -> float:
        return self.used


_STEADY = (BudgetShare, MaximumFunctionCallTermination, MaximumGenerationTermination, TimeBasedTermination)


def progress_of(algorithm: Any) -> float:
    """The share of its generations, evaluations or time that an algorithm has used.

    pymoo's own `perc` includes its tests of convergence, which jump up and down, so those are left out.
    """
    if algorithm is None:
        return 0.0
    steady = _steady_share(algorithm.termination)
    return float(min(algorithm.termination.perc if steady is None else steady, 1.0))


def _steady_share(termination: Any) -> float | None:
    if isinstance(termination, _STEADY):
        return termination.perc
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    shares = [share for part in parts if (share := _steady_share(part)) is not None]
    return (min if isinstance(termination, TerminateIfAll) else max)(shares, default=None)
