"""Pareto fronts, and the full result of any of their rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evotrain.algorithms.ranking import front_of
from evotrain.algorithms.runner import resolve_algorithm
from evotrain.cases import Case, TimetableCase
from evotrain.errors import InputError, require_range
from evotrain.files.io.source import Source
from evotrain.files.results.folder import load_result
from evotrain.fleet.delays.controllers.registry import regulator_named
from evotrain.fleet.delays.delays import Delay
from evotrain.problems.base import RailProblem
from evotrain.records.search import CONVERGENCE, FRONT, FrontRecord, SearchRecord
from evotrain.records.service import OptimumRecord
from evotrain.results import PLANNED, Result
from evotrain.study.answers import Answer, Formulation, ProblemOptions, Progress, SearchSession, as_case
from evotrain.study.checkpoints import Checkpoints
from evotrain.study.counting.statements import Statement
from evotrain.study.equipment_fronts import pick_equipment
from evotrain.study.formulations.regulation import RegulationFormulation, plan_to_regulate
from evotrain.study.indicators import Yardstick
from evotrain.study.opening import solved_timetable
from evotrain.study.random_days import as_regulator
from evotrain.study.recovering import RecoveryFormulation
from evotrain.study.solving import formulation_of

_ALWAYS = ("traction", "reused", "net")


def pareto(
    case: Case | Result | Source,
    *,
    objectives: Sequence[str] | None = None,
    delays: Sequence[Delay] = (),
    algorithm: str = "auto",
    seed: int = 1,
    evaluations: int | None = None,
    seconds: float | None = None,
    slowest_s: float | None = None,
    warm_start: bool = True,
    jobs: int = 1,
    checkpoints: Source | None = None,
    progress: Progress | None = None,
    controller: str | None = None,
) -> Result:
    """The front of a case, or with `delays` that of a solved timetable's recovery. The result drives the knee.

    By default a timetable trades traction against reused energy, one train net energy against running time (up to
    `slowest_s`), and a recovery lateness against net energy. `warm_start` seeds the population from the problem's
    own methods. That work is preparation, the same for every algorithm; scoring its solutions counts.

    Parameters
    ----------
    case
        A `Case`, a built-in name or a case file. With `delays`, a solved timetable.
    objectives
        What is optimised, by name: one, or several for a front.
    delays
        Each `Delay`.
    algorithm
        One of `algorithm_names()`, or `auto` for the best that there is for the problem.
    seed
        Of the search. The same seed gives the same answer.
    evaluations, seconds
        The budget of a search: the solutions that it may score, its time, or both.
    slowest_s
        Where the objective `time` ends.
    warm_start
        Begin with solutions of the problem's own methods.
    jobs
        Workers; -1 is all cores.
    checkpoints
        A folder for searches under way. Those that it holds are not repeated.
    progress
        Is told what is being done, how much of it is done, and how much there is.
    controller
        The name of a controller. `case` is then a solved timetable, and the front is that of the controller's
        parameters: mean lateness against net energy on days of random delays.
    """
    solved = regulator = None
    if controller is not None:
        if delays:
            raise InputError("A controller is tuned on random days; drop the delays, or the controller.")
        regulator, solved = as_regulator(controller), plan_to_regulate(case, jobs)
        case = replace(solved.case, evaluations=None)
    elif delays:
        if isinstance(case, Case):
            raise InputError("Delays need a solved timetable; solve the case first, and give its result.")
        case = solved = solved_timetable(case)
    case = case.case if isinstance(case, Result) else as_case(case)
    options = front_options(objectives or _usual_objectives(case, solved is not None), jobs, slowest_s)
    if algorithm == "auto":
        algorithm = "memetic" if isinstance(case, TimetableCase) and not (warm_start or solved) else "nsga2"
    session = SearchSession(case, algorithm, seed, evaluations, progress, seconds, jobs)
    entry = resolve_algorithm(session.algorithm, case.settings, len(options.objectives))
    session.progress("Preparing", 0, 1)
    formulation: Formulation
    if solved and regulator:
        formulation = RegulationFormulation(solved, regulator, options, seed)
    else:
        formulation = RecoveryFormulation(solved, delays, options) if solved else formulation_of(case, options)
    problem = formulation.problem
    budget = session.budget(problem)
    checkpoint = Checkpoints(
        None if solved else checkpoints, case, replace(options, jobs=1), warm_start, seconds
    ).running(entry, seed, budget)
    resumes = checkpoint is not None and checkpoint.exists()
    warm, cut_short = _seeds(problem, seed) if warm_start and not resumes else ([], False)
    found = session.search(
        problem, min(budget, len(warm)) if cut_short else budget, checkpoint, np.array(warm, dtype=float), 1.0
    )
    session.done[-1] = replace(found, interrupted=found.interrupted or cut_short)
    answer, yardstick = knee_answer(formulation, found.x)
    volumes = yardstick.convergence([found]).drop(columns="igd_plus")
    answer.state((CONVERGENCE, volumes), SearchRecord(warm_start=warm_start))
    if slowest_s is not None and "time" not in options.objectives:
        answer.state("The slowest time had no effect, as time is none of the objectives.")
    if len(warm) or (warm_start and resumes):
        answer.state(
            "The search started from solutions of the problem's own methods. Making them is preparation: it is "
            "outside the budget, and the same for every algorithm."
        )
    return session.result(answer, "pareto")


def front_options(objectives: Sequence[str], jobs: int, slowest_s: float | None) -> ProblemOptions:
    names = tuple(objectives.split(",") if isinstance(objectives, str) else objectives)
    if len(names) < 2:
        raise InputError("A front needs two objectives or more, such as traction,reused.")
    return ProblemOptions(names, False, jobs, slowest_s)


def knee_answer(formulation: Formulation, genes: np.ndarray) -> tuple[Answer, Yardstick]:
    """The answer that holds a front and drives its knee, and that front as the measure of others."""
    problem = formulation.problem
    genes, table, scores = _front(problem, genes)
    yardstick = Yardstick(scores)
    knee = yardstick.knee()
    answer = formulation.answer(genes[knee]).state((FRONT, table), _front_record(problem, yardstick))
    answer.state(f"The timetable and runs are those of the knee, row {knee + 1} of the front.")
    if len(table) == 1:
        answer.state("These objectives do not conflict in this case, so the front is one point.")
    return answer, yardstick


def _front_record(problem: Any, yardstick: Yardstick) -> FrontRecord:
    return FrontRecord(
        objectives=list(problem.objectives),
        front_points=len(yardstick.reference),
        knee_row=yardstick.knee() + 1,
        hypervolume=yardstick.hypervolume(yardstick.reference),
        slowest_s=getattr(problem, "time_s", None) if "time" in problem.objectives else None,
    )


def _usual_objectives(case: Case, delayed: bool) -> tuple[str, str]:
    if delayed:
        return "lateness", "net"
    return ("traction", "reused") if isinstance(case, TimetableCase) else ("net", "time")


def _seeds(problem: RailProblem, seed: int) -> tuple[list[np.ndarray], bool]:
    """The problem's own good solutions, and whether Ctrl-C cut their making short."""
    rows = []
    try:
        for row in problem.warm_start(seed):
            rows.append(row)
    except KeyboardInterrupt:
        if not rows:
            raise
        return rows, True
    return rows, False


def _measured(problem: RailProblem, genes: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each solution, and its scores. Rounded to a joule, so that no row is dominated as it is written."""
    measures = {name: values.round(6) for name, values in problem.measure(np.ascontiguousarray(genes)).items()}
    shown = [name for name in (*_ALWAYS, *problem.objectives) if name in problem.COLUMNS]
    values = pd.DataFrame({problem.COLUMNS[name]: measures[name] for name in shown})
    scores = np.column_stack([problem.objective(name, measures) for name in problem.objectives])
    return pd.concat([values, pd.DataFrame(genes, columns=problem.variables)], axis=1), scores


def _front(problem: RailProblem, genes: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, np.ndarray]:
    table, scores = _measured(problem, genes)
    kept = front_of(scores, len(scores))
    kept = kept[np.argsort(scores[kept, 0], kind="stable")]
    return genes[kept], table.iloc[kept].reset_index(drop=True), scores[kept]


def formulation_behind(result: Result, jobs: int = 1) -> Formulation:
    """The one that a result, or its front, came from."""
    front = result.front
    options = ProblemOptions(tuple(front.objectives or ["net"]), jobs=jobs, slowest_s=front.slowest_s)
    if name := result.lateness.regulated_by:
        return RegulationFormulation(result, regulator_named(name), options, result.seed)
    if result.delays:
        plan = replace(result, trips=result.plan, plan=(), delays=(), optimum=OptimumRecord())
        if PLANNED in result.source_plans:
            plan = replace(plan, runs=result.source_plans[PLANNED].runs | result.runs)
        return RecoveryFormulation(plan, result.delays, options)
    # A front over time stores the case at its knee's trip time, and its variables belong to the one that was asked.
    asked: dict[str, Any] = {"trip_time_s": front.case_trip_time_s} if front.case_trip_time_s else {}
    return formulation_of(replace(result.case, **asked), options)


def _variables(result: Result, problem: RailProblem) -> np.ndarray:
    if missing := [name for name in problem.variables if name not in result.tables[FRONT]]:
        raise InputError(
            f"front.csv has no column {missing[0]!r}, so it does not belong to this case. Make the front again."
        )
    return result.tables[FRONT][problem.variables].to_numpy(float)


def front_again(result: Result, problem: RailProblem) -> Iterator[Statement]:
    """Every row, scored again from its variables."""
    table, scores = _measured(problem, _variables(result, problem))
    record, knee = _front_record(problem, yardstick := Yardstick(scores)), result.front.knee_row
    sums = yardstick.scaled(scores).sum(axis=1)
    tied = 0 < knee <= len(sums) and sums[knee - 1] < sums.min() + 1e-6
    yield from ((FRONT, table), record | FrontRecord(knee_row=knee if tied else record.knee_row))


def pick(front: Result | Source, row: int) -> Result:
    """The full, replayed result of one row of a front.

    Parameters
    ----------
    front : Result or path
        A result that holds a front, or its folder.
    row : int
        The row of `front.csv`, counted from 1.
    """
    front = front if isinstance(front, Result) else load_result(front)
    if FRONT not in front.tables:
        raise InputError(f"This result of {front.case.name} holds no front; make one with `evotrain pareto`.")
    require_range("The row", row, 1, len(front.tables[FRONT]))
    if front.kind == "equip":
        return pick_equipment(front, row)
    session, formulation = SearchSession(front.case, front.algorithm, front.seed, None, None), formulation_behind(front)
    answer = formulation.answer(_variables(front, formulation.problem)[row - 1])
    answer.state(f"Row {row} of a front of {' against '.join(front.front.objectives)}.")
    return session.result(answer, "regulate" if front.lateness.regulated_by else "recover" if front.delays else "solve")
