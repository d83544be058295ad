"""What solve, compare and pareto share: a formulation, its searches, and the result that an answer becomes."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from evotrain.algorithms.runner import (
    LEAST_SECONDS,
    SearchResult,
    evaluation_budget,
    require_seconds,
    resolve_algorithm,
    run_search,
)
from evotrain.cases import Case
from evotrain.dynamics.run import Run
from evotrain.errors import require_jobs
from evotrain.files.cases.case_files import load_case
from evotrain.files.io.source import Source
from evotrain.fleet.delays.delays import Delay
from evotrain.fleet.services.service import Plan
from evotrain.fleet.timetable.trips import Trip
from evotrain.problems.base import RailProblem
from evotrain.results import Result, energy_of
from evotrain.study.checks.verification import verified
from evotrain.study.yearly import yearly_details

Progress = Callable[[str, int, int], None]
"""Is told what is being done, how much of it is done, and how much there is."""


def no_progress(label: str, done: int, total: int) -> None:
    pass


@dataclass
class Answer:
    case: Case
    trips: tuple[Trip, ...]
    runs: dict[str, Run]
    baselines: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    plan: tuple[Trip, ...] = ()
    delays: tuple[Delay, ...] = ()
    baseline_plans: dict[str, Plan] = field(default_factory=dict)


@dataclass(frozen=True)
class ProblemOptions:
    """How a case is put to an algorithm. `slowest_s` ends the range of a `time` objective."""

    objectives: tuple[str, ...] = ("net",)
    penalty: bool = False
    jobs: int = 1
    slowest_s: float | None = None

    def __post_init__(self) -> None:
        require_jobs(self.jobs)


class Formulation(Protocol):
    """A case as one Problem, and the way from that Problem's variables to an answer."""

    problem: Any

    def answer(self, x: np.ndarray) -> Answer: ...


class SearchSession:
    """Runs the searches of one command, and keeps their records. What comes before a search is preparation."""

    def __init__(
        self,
        case: Case,
        algorithm: str | None,
        seed: int,
        evaluations: int | None,
        progress: Progress | None,
        seconds: float | None = None,
        jobs: int = 1,
    ) -> None:
        require_seconds(seconds)
        self.jobs = jobs
        self.case, self.algorithm, self.seed, self.seconds = case, algorithm or case.algorithm, seed, seconds
        self.evaluations = case.evaluations if evaluations is None and seconds is None else evaluations
        self.progress, self.started = progress or no_progress, time.perf_counter()
        self.done: list[SearchResult] = []
        self.preparation_s, self._searched_until_s = 0.0, 0.0

    def budget(self, problem: RailProblem, share: float = 1.0) -> int:
        whole = evaluation_budget(problem, self.algorithm, self.evaluations, self.seconds)
        if self.evaluations is None and self.seconds is None:
            return whole
        return max(int(whole * share), min(whole, 1))

    def search(
        self,
        problem: RailProblem,
        budget: int | None = None,
        checkpoint: Path | None = None,
        warm: np.ndarray | None = None,
        time_share: float | None = None,
    ) -> SearchResult:
        """Without a `time_share`, a search has the same share of the command's seconds as of its evaluations."""
        entry = resolve_algorithm(self.algorithm, self.case.settings, problem.n_obj)
        total = self.budget(problem) if budget is None else budget
        total = 1 if self.interrupted else total
        seconds = self.seconds
        if seconds is not None:
            seconds = max(seconds * (time_share or total / max(self.budget(problem), 1)), LEAST_SECONDS)
        from_s = self.elapsed_s

        def show(done: int) -> None:
            if seconds is None:
                self.progress("Searching", done, total)
            else:
                share = max(done / total, (self.elapsed_s - from_s) / seconds)
                self.progress("Searching", min(int(1000 * share), 1000), 1000)

        found = run_search(problem, entry, total, self.seed, self.case.settings, show, checkpoint, warm, seconds)
        self.preparation_s += from_s - self._searched_until_s + found.preparation_s
        self._searched_until_s = self.elapsed_s
        self.done.append(found)
        if not len(found.x) and not found.interrupted and hasattr(problem, "explain_infeasible"):
            problem.explain_infeasible()
        found.require_feasible()
        self.progress("Replaying", 0, 1)
        return found

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.started

    @property
    def interrupted(self) -> bool:
        return any(found.interrupted for found in self.done)

    def _timing(self) -> tuple[dict[str, float], list[str]]:
        """The details and notes that say where the time went."""
        search_s = sum(found.wall_s for found in self.done)
        details = {"preparation_s": self.preparation_s, "search_s": search_s} if self.done else {}
        if self.seconds is None or not self.done:
            return details, []
        note = (
            f"The search took {search_s:,.1f} s in all, after {self.preparation_s:,.1f} s of preparation outside the "
            "budget. With a time limit, the same seed may give another answer."
        )
        return details | {"budget_s": self.seconds}, [note]

    def result(self, answer: Answer, kind: str = "solve", convergence: pd.DataFrame | None = None) -> Result:
        """Account for an answer and replay it."""
        self.progress("Replaying", 0, 1)
        details, notes = self._timing()
        if self.interrupted:
            notes.append("The search was interrupted: this is the best answer so far.")
        draft = Result(
            case=answer.case,
            kind=kind,
            algorithm=self.algorithm,
            seed=self.seed,
            wall_s=self.elapsed_s,
            evaluations=sum(found.evaluations for found in self.done),
            trips=answer.trips,
            runs=answer.runs,
            energy=energy_of(answer.case, answer.trips, answer.runs, answer.plan),
            baselines=answer.baselines,
            details=answer.details | details | ({"interrupted": True} if self.interrupted else {}),
            tables=with_history(
                {"convergence": convergence_table(self.done) if convergence is None else convergence, **answer.tables},
                self.seconds,
            ),
            notes=(*answer.notes, *notes),
            plan=answer.plan,
            delays=answer.delays,
        )
        if (supply := draft.supply_model) and draft.energy.unserved_mj > 0:
            supply.require_served(draft.loads)
        if supply and supply.has_substations:
            draft.tables.update({name: pd.DataFrame(table) for name, table in supply.tables(draft.loads).items()})
        if "yearly_mwh" not in draft.details:
            draft.details.update(yearly_details(draft, answer.baseline_plans))
        return verified(draft, self.jobs)


def convergence_table(searches: Sequence[SearchResult]) -> pd.DataFrame:
    """A row for each improvement, and one for the end of each search."""
    rows = []
    for found in searches:
        steps = {
            spent: (best, round(at_s, 6))
            for (spent, best), at_s in zip(found.improvements, found.improvements_s, strict=True)
        }
        if steps:
            steps.setdefault(found.evaluations, (found.improvements[-1][1], round(found.wall_s, 6)))
        rows += [(found.algorithm, found.seed, spent, *step) for spent, step in steps.items()]
    return pd.DataFrame(rows, columns=["algorithm", "seed", "evaluations", "best", "seconds"]).astype(
        {"seed": int, "evaluations": int, "best": float, "seconds": float}
    )


def with_history(tables: dict[str, pd.DataFrame], seconds: float | None) -> dict[str, pd.DataFrame]:
    """The whole record becomes `history`. `convergence` keeps the clock only where that was the budget.

    So under a budget of evaluations it is the same to the byte in every run.
    """
    history, timed = tables["convergence"], [] if seconds is None else ["seconds"]
    return tables | {"convergence": history[["algorithm", "seed", "evaluations", "best", *timed]], "history": history}


def as_case(case: Case | Source) -> Case:
    return case if isinstance(case, Case) else load_case(case)
