"""Rank algorithms over the suite, at equal evaluations or equal time."""

import time
from collections.abc import Sequence

from evotrain import limits
from evotrain.algorithms.budgeted import UNLIMITED
from evotrain.algorithms.runner import Trial, require_seconds
from evotrain.algorithms.settings import Settings
from evotrain.errors import require_jobs, require_range
from evotrain.files.cases.best_known import read_plans
from evotrain.files.cases.suite import SUITE_VERSION, suite_evaluations, suite_instances
from evotrain.files.io.source import Source
from evotrain.files.results.benchmarks import Benchmark
from evotrain.study.answers import Progress, no_progress
from evotrain.study.benchmark.instances import PreparedInstance
from evotrain.study.benchmark.league import DECIMALS_OF_MJ, Contest, league_of
from evotrain.study.checkpoints import Checkpoints
from evotrain.study.comparison import Workers, _entries, run_all


def _part_of(progress: Progress, before: int, whole: int) -> Progress:
    return lambda _, done, __: progress("Searching", before + done, whole)


def _records(contests: Sequence[Contest]) -> list[str]:
    return [
        f"{plan.algorithm} beat the best known on {plan.instance}: {plan.value:,.4f} against "
        f"{contest.best_known:,.4f}. Its plan is in plans.csv."
        for contest in contests
        if (plan := contest.best_plan) and plan.value < contest.best_known - 10.0**-DECIMALS_OF_MJ
    ]


def benchmark(
    algorithms: Sequence[str],
    *,
    suite: str = "quick",
    instances: Sequence[str] = (),
    seeds: int = 5,
    seed: int = 1,
    evaluations: int | None = None,
    seconds: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoints: Source | None = None,
    progress: Progress | None = None,
) -> Benchmark:
    """Run each algorithm on `seeds` seeds from `seed` up, on each instance of the `quick` or the `full` suite.

    `instances` narrows it to some instances or problems. Each search has `evaluations`, `seconds`, or both; with
    neither, the suite's own evaluations. Searches that `checkpoints` holds are not repeated. `scheduler` is the
    address of a Dask scheduler. After Ctrl-C the instances that are complete are ranked.

    Parameters
    ----------
    algorithms
        Their names.
    suite
        `quick` or `full`.
    instances
        Narrows the suite to some instances or problems.
    seeds
        How many searches each algorithm gets, with seeds from `seed` up.
    seed
        Of the search. The same seed gives the same answer.
    evaluations, seconds
        The budget of a search: the solutions that it may score, its time, or both.
    jobs
        Workers; -1 is all cores.
    scheduler
        The address of a Dask scheduler.
    checkpoints
        A folder for searches under way. Those that it holds are not repeated.
    progress
        Is told what is being done, how much of it is done, and how much there is.
    """
    started, progress = time.perf_counter(), progress or no_progress
    chosen = suite_instances(suite, tuple(instances.split(",") if isinstance(instances, str) else instances))
    budget = suite_evaluations(suite) if seconds is None else UNLIMITED
    budget = budget if evaluations is None else evaluations
    require_range("The number of seeds", seeds, 1, limits.SEEDS)
    require_range("The number of evaluations", budget, 1)
    require_seconds(seconds)
    require_jobs(jobs)
    entries = _entries(algorithms, Settings(), 1)
    contests: list[Contest] = []
    notes, each, preparation_s = [], seeds * len(entries), 0.0
    try:
        for instance in chosen:
            show, from_s = _part_of(progress, each * len(contests), each * len(chosen)), time.perf_counter()
            show("", 0, each)
            prepared = PreparedInstance(instance)
            prepared.problem.evaluate(prepared.problem.xl)  # so that the workers do not each compile the kernels
            preparation_s += time.perf_counter() - from_s
            workers = Workers(jobs, scheduler, Checkpoints(checkpoints, prepared.case, instance, seconds), show)
            first = Trial(budget, seed, prepared.case.settings, seconds)
            searches, cut_short = run_all(prepared.problem, entries, first, seeds, workers)
            if cut_short:
                raise KeyboardInterrupt
            plan = read_plans()[instance.name]
            contests.append(Contest(instance, prepared.problem.n_var, plan.value, searches))
            if wrong := prepared.disagreement(plan):
                notes.append(f"{wrong} Its gaps do not compare with those of other installations.")
    except KeyboardInterrupt:
        if not contests:
            raise
    progress("Writing", 0, 1)
    tables, test = league_of(contests)
    details = {
        "suite": suite,
        "suite_version": SUITE_VERSION,
        "instances": [contest.instance.name for contest in contests],
        "algorithms": list(entries),
        "seed": seed,
        "seeds": seeds,
        "budget": None if budget == UNLIMITED else budget,
        "budget_s": seconds,
        "friedman": test or None,
        "preparation_s": preparation_s,
        "wall_s": time.perf_counter() - started,
    }
    if seconds is not None:
        notes.append("With a time limit, the figures depend on the machine and its load.")
    if len(contests) < len(chosen):
        details["interrupted"] = True
        notes.append(f"Interrupted after {len(contests)} of {len(chosen)} instances. The same command resumes it.")
    return Benchmark(tables=tables, details=details, notes=(*notes, *_records(contests)))
