"""Compare algorithms over seeds at equal evaluations or equal time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config

from evotrain import limits
from evotrain.algorithms.budgeted import UNLIMITED
from evotrain.algorithms.registry import Entry
from evotrain.algorithms.runner import (
    SearchResult,
    Trial,
    evaluation_budget,
    require_seconds,
    resolve_algorithm,
    run_search,
)
from evotrain.algorithms.settings import Settings
from evotrain.cases import Case
from evotrain.errors import InputError, require_jobs, require_range
from evotrain.files.io.source import Source
from evotrain.problems.base import MAXIMISED
from evotrain.records.search import CONVERGENCE, FRONT, TRIAL_FRONTS, SearchRecord
from evotrain.results import Result
from evotrain.study.answers import (
    Answer,
    Formulation,
    ProblemOptions,
    Progress,
    SearchSession,
    as_case,
    convergence_table,
    no_progress,
    with_history,
)
from evotrain.study.checkpoints import Checkpoints
from evotrain.study.comparison_tables import comparison_tables, front_tables, trial_fronts
from evotrain.study.counting.statements import Statement
from evotrain.study.fingerprints import fingerprint
from evotrain.study.formulations.regulation import RegulationFormulation, plan_to_regulate
from evotrain.study.fronts import front_options, knee_answer
from evotrain.study.indicators import Yardstick, best_known_front
from evotrain.study.random_days import as_regulator
from evotrain.study.solving import formulation_of

_CONNECT_S = 10
_DECIMALS_OF_MJ = 4
"""Smaller differences are the noise of the root search, and must not decide a rank test."""


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[Parallel]:
    if scheduler is None:
        yield Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('Several machines need Dask: pip install "evotrain[dask]".') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one, or check the address."
        ) from None
    with client, parallel_config(backend="dask"):
        yield Parallel(-1, return_as="generator_unordered", batch_size=1)


def _entries(algorithms: Sequence[str], settings: Settings, objectives: int) -> dict[str, Entry | None]:
    names = [name.strip() for name in (algorithms.split(",") if isinstance(algorithms, str) else algorithms)]
    if not names or len(set(names)) < len(names):
        raise InputError("Name each algorithm to compare once, such as ga,woa,iwoa.")
    return {name: resolve_algorithm(name, settings, objectives) for name in names}


class Workers(NamedTuple):
    """Where searches run, where they are kept, and who is told."""

    jobs: int = 1
    scheduler: str | None = None
    checkpoints: Checkpoints | None = None
    progress: Progress = no_progress


def run_all(
    problem: Any, entries: dict[str, Entry | None], first: Trial, count: int, workers: Workers
) -> tuple[list[SearchResult], bool]:
    """Every algorithm with `count` seeds from the first, in a fixed order, and whether Ctrl-C cut that short."""
    (jobs, scheduler, checkpoints, progress), budget = workers, first.budget
    seeds = range(first.seed, first.seed + count)
    tasks = [(name, seed) for seed in seeds for name in entries]
    saved = {task: checkpoints.finished(entries[task[0]], task[1], budget) for task in tasks} if checkpoints else {}
    done = {task: found for task, found in saved.items() if found}
    local = checkpoints if scheduler is None else None
    work = (
        delayed(run_search)(
            problem,
            entries[name],
            replace(first, seed=seed),
            None,
            local and local.running(entries[name], seed, budget),
        )
        for name, seed in tasks
        if (name, seed) not in done
    )
    try:
        progress("Comparing", len(done), len(tasks))
        with _workers(jobs, scheduler) as parallel:
            for found in parallel(list(work)):
                if found.interrupted:
                    raise KeyboardInterrupt
                done[found.algorithm, found.seed] = found
                if checkpoints:
                    checkpoints.keep(entries[found.algorithm], budget, found)
                progress("Comparing", len(done), len(tasks))
    except KeyboardInterrupt:
        if not done:
            raise
    return [done[name, seed] for name in entries for seed in seeds if (name, seed) in done], len(done) < len(tasks)


def _budget(problem: Any, evaluations: int | None, seconds: float | None) -> int:
    """The same for all, so `auto` does not get its own."""
    return evaluation_budget(problem, "ga", evaluations, seconds)


def _finals(searches: Sequence[SearchResult]) -> list[float]:
    return [float(found.f[0, 0]) if len(found.f) else np.inf for found in searches]


def compare_on(
    problem: Any,
    algorithms: Sequence[str],
    *,
    seeds: int = 30,
    seed: int = 1,
    evaluations: int | None = None,
    seconds: float | None = None,
    settings: Settings | None = None,
    jobs: int = 1,
    target_percent: float = 0.5,
) -> dict[str, pd.DataFrame]:
    """The tables of `compare` for any pymoo Problem. Gaps are to the best value or front found.

    Parameters
    ----------
    problem : pymoo Problem
        With one objective or several.
    algorithms : sequence of str
        Their names.
    seeds, seed : int
        How many searches each algorithm makes, and the seed of the first.
    evaluations, seconds : optional
        The budget of each search: either, or both.
    settings : Settings, optional
        The population, the operators and each algorithm's options.
    jobs : int
        Workers; -1 is all cores.
    target_percent : float
        A search has reached the target when it is this near the best.
    """
    settings = settings or Settings()
    require_jobs(jobs)
    require_seconds(seconds)
    require_range("The number of seeds", seeds, 1, limits.SEEDS)
    first = Trial(_budget(problem, evaluations, seconds), seed, settings, seconds)
    searches, _ = run_all(problem, _entries(algorithms, settings, problem.n_obj), first, seeds, Workers(jobs))
    if problem.n_obj > 1:
        yardstick, columns = Yardstick(best_known_front(searches)[1]), [f"f{n + 1}" for n in range(problem.n_obj)]
        tables = {
            **front_tables(searches, yardstick),
            CONVERGENCE: yardstick.convergence(searches),
            FRONT: pd.DataFrame(yardstick.reference, columns=columns).sort_values("f1", ignore_index=True),
            TRIAL_FRONTS: trial_fronts(searches, columns, [1] * problem.n_obj),
        }
    else:
        finals = _finals(searches)
        tables = comparison_tables(searches, finals, min(finals), target_percent)
        tables[CONVERGENCE] = convergence_table(searches)
    return with_history(tables, seconds)


def compare(
    case: Case | Result | Source,
    algorithms: Sequence[str],
    *,
    seeds: int = 30,
    seed: int = 1,
    evaluations: int | None = None,
    seconds: float | None = None,
    objectives: Sequence[str] | None = None,
    slowest_s: float | None = None,
    penalty: bool = False,
    target_percent: float = 0.5,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoints: Source | None = None,
    progress: Progress | None = None,
    controller: str | None = None,
    extra_late_s: float = 1.0,
) -> Result:
    """Run each algorithm on `seeds` seeds from `seed` up. The result drives the best answer of all.

    Parameters
    ----------
    case : Case, name or path
        The question. With a `controller`, a solved timetable or its folder.
    algorithms : sequence of str
        Their names.
    seeds, seed : int
        How many searches each algorithm makes, and the seed of the first.
    evaluations, seconds : optional
        The budget of each search: either, or both.
    objectives : sequence of str, optional
        With several, fronts from a cold start are compared. The result holds the best known front and drives its knee.
    slowest_s : float, optional
        Where the objective `time` ends.
    penalty : bool
        One train: meet the running time by a penalty, and not by repair.
    target_percent : float
        A search has reached the target when it is this near the reference.
    jobs : int
        Workers; -1 is all cores.
    scheduler : str, optional
        The address of a Dask scheduler.
    checkpoints : path, optional
        A folder. Searches that it holds are not repeated.
    progress : callable, optional
        Is told what is being done, how much of it is done, and how much there is.
    controller : str, optional
        Compare the algorithms at tuning this controller. All searches meet the same days, those of `seed`.
    extra_late_s : float
        With a controller and one objective: how far mean lateness may exceed that of `least-lateness`.
    """
    options, solved = _options(objectives, slowest_s, penalty), None
    if controller is not None:
        if penalty:
            raise InputError("The time penalty is for one train; drop it, or the controller.")
        regulator, case = as_regulator(controller), (solved := plan_to_regulate(case, jobs))
    case = case.case if isinstance(case, Result) else as_case(case)
    require_range("The number of seeds", seeds, 1, limits.SEEDS)
    require_range("The target (%)", target_percent, 0)
    require_jobs(jobs)
    entries = _entries(algorithms, case.settings, len(options.objectives))
    session = SearchSession(
        replace(case, evaluations=None) if solved else case, ",".join(entries), seed, evaluations, progress, seconds
    )
    formulation: Formulation = (
        RegulationFormulation(solved, regulator, options, seed, extra_late_s)
        if solved
        else formulation_of(case, options)
    )
    tuning = [fingerprint(regulator), solved.trips, seed, extra_late_s] if solved else []
    budget = _budget(formulation.problem, session.evaluations, seconds)
    session.preparation_s = session.elapsed_s
    workers = Workers(jobs, scheduler, Checkpoints(checkpoints, case, options, seconds, *tuning), session.progress)
    first = Trial(budget, seed, case.settings, seconds)
    session.done, cut_short = run_all(formulation.problem, entries, first, seeds, workers)
    session.preparation_s += sum(found.preparation_s for found in session.done)
    session.progress("Replaying", 0, 1)
    if len(options.objectives) > 1:
        answer = _best_front(formulation, session.done)
    else:
        # A penalised answer is off time, so each is brought to the running time before they are compared.
        exact = formulation_of(case, ProblemOptions()) if penalty else formulation
        answer = _best_answer(exact, session.done, penalty, target_percent)
    answer.state(SearchRecord(budget=None if budget == UNLIMITED else budget, seeds=seeds))
    if cut_short:
        answer.state(
            SearchRecord(interrupted=True),
            f"Interrupted after {len(session.done)} of {seeds * len(entries)} searches. The same command resumes it.",
        )
    return session.result(answer, "compare")


def _options(objectives: Sequence[str] | None, slowest_s: float | None, penalty: bool) -> ProblemOptions:
    if slowest_s is not None and "time" not in (objectives or ()):
        raise InputError("The slowest running time ends a front over time; add the objectives net,time, or drop it.")
    if not objectives or objectives == "net" or list(objectives) == ["net"]:
        return ProblemOptions(penalty=penalty)
    if penalty:
        raise InputError("The time penalty is for net energy alone; drop it, or the objectives.")
    return front_options(objectives, 1, slowest_s)


def _best_answer(
    formulation: Formulation, searches: Sequence[SearchResult], penalised: bool, target_percent: float
) -> Answer:
    finals = _finals(searches)
    if penalised:
        paced = [formulation.problem.evaluate(found.x[0]) if len(found.x) else ([np.inf], [0]) for found in searches]
        finals = [float(f[0]) if g[0] <= 0 else np.inf for f, g in paced]
    finals = np.round(finals, _DECIMALS_OF_MJ).tolist()
    best = searches[int(np.argmin(finals))]
    best.require_feasible()
    answer = formulation.answer(best.x[0])
    answer.state(SearchRecord(target_percent=target_percent, best_algorithm=best.algorithm, best_seed=best.seed))
    if penalised:
        answer.state("Convergence shows the penalised energy. Final values are energies at the exact running time.")
    earlier = answer.later

    def compared(result: Result) -> Iterator[Statement]:
        reference_mj = result.optimum.reference_mj
        yield from earlier(result)
        yield from comparison_tables(searches, finals, reference_mj or min(finals), target_percent).items()
        yield f"Gaps and the target are measured from the {'reference solver' if reference_mj else 'best value found'}."

    answer.later = compared
    return answer


def _best_front(formulation: Formulation, searches: Sequence[SearchResult]) -> Answer:
    answer, yardstick = knee_answer(formulation, best_known_front(searches)[0])
    objectives = formulation.problem.objectives
    signs = [-1 if name in MAXIMISED else 1 for name in objectives]
    return answer.state(
        *front_tables(searches, yardstick).items(),
        (CONVERGENCE, yardstick.convergence(searches)),
        (
            TRIAL_FRONTS,
            trial_fronts(searches, [formulation.problem.COLUMNS[name] for name in objectives], signs).round(6),
        ),
        "The front is the best known: what none of the searches dominates. Hypervolume (more is better) and IGD+ "
        "(less is better) are measured against it, so they compare only within this study.",
    )
