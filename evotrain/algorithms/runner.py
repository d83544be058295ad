"""Run one algorithm on one problem, within a budget of evaluations or of seconds."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES

from evotrain.algorithms.budgeted import UNLIMITED, BudgetedProblem, BudgetSpent
from evotrain.algorithms.ctrl_c import ctrl_c_kept
from evotrain.algorithms.offers import Auto, Kernels, Repaired, offers
from evotrain.algorithms.operators import WarmStart
from evotrain.algorithms.polish import polish
from evotrain.algorithms.registry import LOCAL, MEMETIC, Entry, algorithm_names, entry_of
from evotrain.algorithms.settings import Settings
from evotrain.algorithms.termination import BudgetShare
from evotrain.errors import InfeasibleError, InputError, require_one_of, require_range

CHECKPOINT_EVERY_S = 20.0
DEFAULT_EVALUATIONS = 3000
_DEFAULT_SETTINGS = Settings()
LEAST_SECONDS, _MOST_SECONDS = 0.001, 10_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchResult:
    """`x` and `f` have one row for one objective and a row per point of the front for several.

    They have no rows if nothing was feasible, and `x` is repaired, as it was scored. `improvements` holds
    (evaluations, best value) for one objective; `fronts` holds (evaluations, objectives) for several.
    `improvements_s` and `fronts_s` say when, in seconds of search. `wall_s` is the time of the search alone,
    without `preparation_s`.

    Parameters
    ----------
    algorithm, seed
        What searched.
    x, f
        The best variables, and their objectives.
    evaluations, wall_s, preparation_s
        What it took.
    improvements, improvements_s, fronts, fronts_s
        Its progress.
    least_violation
        Of the constraints, over all that was scored.
    interrupted
        Ctrl-C ended it.
    """

    algorithm: str
    seed: int
    x: np.ndarray
    f: np.ndarray
    evaluations: int
    wall_s: float
    improvements: list[tuple[int, float]]
    fronts: list[tuple[int, np.ndarray]]
    least_violation: float
    interrupted: bool = False
    improvements_s: list[float] = field(default_factory=list)
    fronts_s: list[float] = field(default_factory=list)
    preparation_s: float = 0.0

    def require_feasible(self) -> None:
        if not len(self.x):
            if self.interrupted:
                raise KeyboardInterrupt
            raise InfeasibleError(
                f"{self.algorithm} found nothing feasible in {self.evaluations:,} evaluations (the least violation "
                f"was {self.least_violation:.4g}). Allow more evaluations, relax the case, or try another algorithm."
            )


@dataclass(frozen=True)
class Trial:
    """What decides a search, besides its problem and its algorithm. It ends at `budget` evaluations or `seconds`."""

    budget: int
    seed: int
    settings: Settings = _DEFAULT_SETTINGS
    seconds: float | None = None

    def __post_init__(self) -> None:
        require_range("The number of evaluations", self.budget, 1)
        require_range("The seed", self.seed, 0, 2**63 - 1)
        require_seconds(self.seconds)


def resolve_algorithm(algorithm: str, settings: Settings, objectives: int) -> Entry | None:
    """Check a name and its settings before any work is done. None stands for `auto`."""
    if algorithm == "auto" and settings == _DEFAULT_SETTINGS:  # building a GA takes a tenth of a short search
        return None
    for name in settings.options:
        if name not in algorithm_names():
            require_one_of("algorithm in the options", name.removesuffix(LOCAL), algorithm_names())
    if not algorithm.endswith(LOCAL):
        require_one_of("algorithm", algorithm, ["auto", *algorithm_names()])
    entry = entry_of(("ga" if objectives == 1 else "nsga2") if algorithm == "auto" else algorithm)
    if objectives > 1 and not entry.multi_objective:
        able = ", ".join(name for name in algorithm_names() if entry_of(name).multi_objective)
        raise InputError(f"{algorithm} takes one objective, and this has {objectives}. Choose from: {able}.")
    entry.build(settings)
    return None if algorithm == "auto" else entry


def default_budget(problem: Any, algorithm: str) -> int:
    """A problem may state its `default_evaluations`, its `auto_evaluations`, and the `default_moves` of deltas."""
    usual = getattr(problem, "default_evaluations", DEFAULT_EVALUATIONS)
    if algorithm in ("annealing", "memetic") or algorithm.endswith(LOCAL):
        return getattr(problem, "default_moves", None) or usual
    return getattr(problem, "auto_evaluations", usual) if algorithm == "auto" and problem.n_obj == 1 else usual


def evaluation_budget(problem: Any, algorithm: str, evaluations: int | None, seconds: float | None) -> int:
    """What was asked for. With a time limit alone the evaluations are unlimited."""
    if evaluations is not None:
        return evaluations
    return default_budget(problem, algorithm) if seconds is None else UNLIMITED


def require_seconds(seconds: float | None) -> None:
    if seconds is not None:
        require_range("The search time (s)", seconds, LEAST_SECONDS, _MOST_SECONDS)


def search(
    problem: Any,
    algorithm: str = "auto",
    *,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
    settings: Settings | None = None,
) -> SearchResult:
    """Minimise any pymoo Problem with a registered algorithm. Ctrl-C returns the best found so far.

    The search ends at `evaluations` or after `seconds`, whichever comes first.

    Parameters
    ----------
    problem
        Any pymoo Problem.
    algorithm
        One of `algorithm_names()`, or `auto` for the best that there is for the problem.
    evaluations, seconds
        The budget of a search: the solutions that it may score, its time, or both.
    seed
        Of the search. The same seed gives the same answer.
    settings
        The population, operators and options of the algorithms.
    """
    settings = settings or _DEFAULT_SETTINGS
    entry = resolve_algorithm(algorithm, settings, problem.n_obj)
    budget = evaluation_budget(problem, algorithm, evaluations, seconds)
    return run_search(problem, entry, Trial(budget, seed, settings, seconds))


def run_search(
    problem: Any,
    entry: Entry | None,
    trial: Trial,
    on_spent: Callable[[int], None] | None = None,
    checkpoint: Path | None = None,
    warm: np.ndarray | None = None,
) -> SearchResult:
    """`auto` is `memetic` where the problem says so, or its own `auto(budgeted, seed)` where that returns True.

    Else it is a GA with a polish.
    """
    seed, settings, seconds, called = trial.seed, trial.settings, trial.seconds, time.perf_counter()
    if seconds is not None and offers(problem, Kernels):
        problem.load_kernels()
    preparation_s = time.perf_counter() - called
    state, interrupted = _State(BudgetedProblem(problem, trial.budget, seconds=seconds)), False
    if checkpoint and checkpoint.exists():
        state = cloudpickle.loads(checkpoint.read_bytes())
    budgeted = state.budgeted
    budgeted.on_spent = on_spent
    try:
        if entry is not None or problem.n_obj > 1:
            _evolve(state, entry or entry_of("nsga2"), settings, seed, 1.0, checkpoint, warm)
        elif getattr(problem, "auto_is_memetic", False):
            _evolve(state, MEMETIC, _DEFAULT_SETTINGS, seed, 1.0, checkpoint, None)
        elif not (offers(problem, Auto) and problem.auto(budgeted, seed)):
            _evolve(state, entry_of("ga"), settings, seed, 0.5, None, budgeted.best_x)
            polish(budgeted)
    except BudgetSpent:
        pass
    except KeyboardInterrupt:
        interrupted = True
    wall_s, earlier = budgeted.elapsed_s, sum(spent < budgeted.evaluations for spent, _ in budgeted.fronts)
    return SearchResult(
        algorithm=entry.name if entry else "auto",
        seed=seed,
        x=problem.repaired(budgeted.best_x) if offers(problem, Repaired) else budgeted.best_x,
        f=budgeted.best_f,
        evaluations=budgeted.evaluations,
        wall_s=wall_s,
        improvements=budgeted.improvements,
        fronts=[*budgeted.fronts[:earlier], (budgeted.evaluations, budgeted.best_f)],
        improvements_s=budgeted.improvements_s,
        fronts_s=[*budgeted.fronts_s[:earlier], wall_s],
        least_violation=budgeted.least_violation,
        interrupted=interrupted,
        preparation_s=preparation_s,
    )


@dataclass
class _State:
    budgeted: BudgetedProblem
    algorithm: Any = None
    restarts: int = 0
    started_at: int = 0


def _evolve(
    state: _State,
    entry: Entry,
    settings: Settings,
    seed: int,
    share: float,
    checkpoint: Path | None,
    warm: np.ndarray | None,
) -> None:
    """Use `share` of what is left. An algorithm that stops early starts afresh, so that budgets stay equal."""
    budgeted, saved_at = state.budgeted, time.perf_counter()
    allowed = BudgetShare(budgeted, share)
    if warm is not None and len(warm) and not entry.takes_sampling and not budgeted.evaluations:
        budgeted.evaluate(warm)  # it cannot breed from them, but it is credited with the same start as the others
    # However short the time, a search gets as far as its first candidates.
    while allowed.used < 1 or (budgeted.timed and not budgeted.evaluations):
        if state.algorithm is None:
            first = state.restarts == 0
            sampling = WarmStart(warm) if first and warm is not None and len(warm) else None
            own_seed = seed if first else int(np.random.SeedSequence([seed, state.restarts]).generate_state(1)[0])
            state.algorithm, state.started_at = entry.build(settings, sampling), budgeted.evaluations
            state.algorithm.setup(budgeted, termination=allowed.rest(), seed=own_seed)
        with ctrl_c_kept():
            state.algorithm.next()
        if not state.algorithm.has_next():
            if budgeted.evaluations == state.started_at and allowed.used < 1:
                raise InputError(f"Algorithm {entry.name} stopped without evaluating anything.")
            state.algorithm, state.restarts = None, state.restarts + 1
        # CMA-ES and pymoo's loopwise algorithms keep their state in a generator, which no pickler can save.
        savable = not isinstance(state.algorithm, CMAES) and getattr(state.algorithm, "generator", None) is None
        if checkpoint and savable and time.perf_counter() - saved_at > CHECKPOINT_EVERY_S:
            partial = checkpoint.with_suffix(".partial")
            partial.write_bytes(cloudpickle.dumps(state))
            os.replace(partial, checkpoint)
            saved_at = time.perf_counter()
