"""One train: a run, several times for one run, and a re-plan."""

import math
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from evotrain.algorithms.runner import search
from evotrain.cases import RunCase
from evotrain.dynamics.driver import Driver, RunBuilder
from evotrain.dynamics.gridded import ON_TIME_S
from evotrain.dynamics.intervals import CRUISE, INTERVALS
from evotrain.dynamics.reference import Reference, allowance_mj
from evotrain.dynamics.replanning import Cut
from evotrain.dynamics.run import Run
from evotrain.errors import InfeasibleError, InputError
from evotrain.fleet.timetable.trips import Trip
from evotrain.problems.coast import CoastProblem, cruise_builder
from evotrain.results import PLANNED, REST, BaselinePlan
from evotrain.study.answers import Answer, ProblemOptions, SearchSession
from evotrain.study.counting.one_train import LEAST_SLACK_S, run_reference
from evotrain.study.formulations.sections import Baseline, no_worse_than, seeks_least_net

_BASELINE_EVALUATIONS = 300
_SHARE_OF_ALLOWANCE = 0.4
"""An answer gets a second try well before it would no longer count as optimal."""


class JudgedRun(NamedTuple):
    """A replayed run, and those of its baselines."""

    run: Run
    baselines: dict[str, Run]
    notes: list[str]


def _baseline_builders(driver: Driver, time_s: float) -> dict[str, RunBuilder]:
    """At the same running time. A strategy that stalls at that time, or misses a timing point, is left out."""
    builders = {"cruise": cruise_builder(driver, time_s)}
    problem = CoastProblem(driver.route, time_s, strategy="four-stage")
    if len(found := search(problem, evaluations=_BASELINE_EVALUATIONS).x):
        builders["four-stage"] = problem.builder(found[0])
    return {name: builder for name, builder in builders.items() if builder(driver.fine)}


def _replayed(driver: Driver, builder: RunBuilder) -> list[Run]:
    return [driver.replayed(builder)]


def _judged_fastest(driver: Driver) -> JudgedRun:
    """There is only one fastest run, so every strategy drives it."""
    driver.require_reachable(driver.fastest_s)
    return JudgedRun(run := driver.fastest_run(), {"cruise": run, "four-stage": run}, [])


def judged(problem: CoastProblem, x: np.ndarray, second_try: bool = False, own_run: bool = False) -> JudgedRun:
    """The run of a solution, or of a baseline that the problem allows and that is better.

    With `second_try`, a run that is not close to the reference, or that fails its replay, gives way to a refinement.
    With `own_run` nothing takes its place.
    """
    train, strategy, time_s = problem.route.train, problem.division.strategy, problem.time_of(x)
    driver = problem.driver if problem.credit == train.credit else Driver(problem.route)
    slack_s = time_s - driver.fastest_s
    builders = _baseline_builders(driver, max(time_s, driver.fastest_s))
    free = seeks_least_net(problem.objectives, train) and not problem.least_mode_m and not own_run
    rivals = [name for name in builders if free and (strategy != CRUISE or name == "cruise")]
    if second_try and free and strategy == INTERVALS:
        reference = run_reference(driver.route, slack_s) if slack_s > LEAST_SLACK_S else None
        firsts = [builder for builder in (problem.builder(x), *builders.values()) if builder(driver.fine)]
        firsts.sort(key=lambda builder: driver.draft(builder).net_mj)
        run = driver.assured_run(chain(firsts, driver.second_tries(time_s)), _goal_mj(reference))
    else:
        run = problem.run(x)
    return _against(driver, run, builders, rivals)


def _judged_without_search(problem: CoastProblem) -> JudgedRun:
    """No genome describes the best run past timing points, so the driver finds it alone."""
    driver, time_s, train = Driver(problem.route), problem.time_s, problem.route.train
    if time_s <= driver.fastest_s + ON_TIME_S:
        return _judged_fastest(driver)
    builders, free = _baseline_builders(driver, time_s), seeks_least_net(problem.objectives, train)
    if problem.division.strategy == CRUISE:
        return _against(driver, driver.replayed(cruise_builder(driver, time_s)), builders, [])
    reference = run_reference(driver.route, time_s - driver.fastest_s) if free else None
    run = (
        driver.assured_run(driver.second_tries(time_s), _goal_mj(reference))
        if reference
        else problem.driver.best_run(time_s)
    )
    return _against(driver, run, builders, list(builders) if free else [])


def _goal_mj(reference: Reference | None) -> float:
    return reference.energy_mj + _SHARE_OF_ALLOWANCE * allowance_mj(reference.energy_mj) if reference else math.inf


def _against(driver: Driver, run: Run, builders: dict[str, RunBuilder], rivals: list[str]) -> JudgedRun:
    baselines = {
        name: Baseline([driver.draft(builder)], partial(_replayed, driver, builder) if name in rivals else None)
        for name, builder in builders.items()
    }
    (run,), drives, notes = no_worse_than([run], baselines)
    return JudgedRun(run, {name: drive for name, (drive,) in drives.items()}, notes)


def _plan_of(runs: dict[str, Run]) -> BaselinePlan:
    """Each run is a train of its own."""
    trips = []
    for number, (name, run) in enumerate(runs.items(), 1):
        times_s, stations = (0.0, run.running_time_s), (run.route.origin.name, run.route.destination.name)
        trips.append(Trip(str(number), stations, times_s, times_s, (name,)))
    return BaselinePlan(tuple(trips), runs)


def _run_answer(case: RunCase, results: dict[str, JudgedRun]) -> Answer:
    trips, runs, _ = _plan_of({name: result.run for name, result in results.items()})
    baselines = {
        strategy: _plan_of({name: result.baselines[strategy] for name, result in results.items()})
        for strategy in next(iter(results.values())).baselines
        if all(strategy in result.baselines for result in results.values())
    }
    answer = Answer(case, trips, runs, baselines)
    for name, result in results.items():
        answer.state(*(f"{name}: {note}" if len(runs) > 1 else note for note in result.notes))
    return answer


class RunFormulation:
    """Of several extra times it takes the first above zero, and of a re-plan the first plan."""

    def __init__(self, case: RunCase, options: ProblemOptions) -> None:
        fastest_s = Driver(case.route).fastest_s
        time_s = case.time_s or fastest_s + next((extra_s for extra_s in case.extra_times_s if extra_s), 0.0)
        if "time" in options.objectives:
            time_s = options.slowest_s or float(np.ceil(max(2 * fastest_s, 1.25 * time_s)))
        elif case.time_s is None and not any(case.extra_times_s):
            raise InputError("The fastest run leaves nothing to search for; give the case a running time.")
        self.case = replace(case, time_s=time_s, extra_times_s=(), replan=None)
        self.problem = CoastProblem(
            case.route,
            time_s,
            strategy=case.strategy,
            objectives=options.objectives,
            least_mode_m=case.least_mode_m,
            penalty=options.penalty,
            jobs=options.jobs,
        )

    def answer(self, x: np.ndarray) -> Answer:
        """For a study, whose tables name this very solution."""
        result = judged(self.problem, x, own_run=True)
        case = replace(self.case, time_s=result.run.running_time_s) if self.problem.timed else self.case
        return _run_answer(case, {case.route.name: result})


def solve_run(case: RunCase, options: ProblemOptions, session: SearchSession) -> Answer:
    driver, single = Driver(case.route), replace(case, extra_times_s=(), replan=None)

    def solved(part: RunCase, share: float) -> JudgedRun:
        problem = RunFormulation(part, options).problem
        plain = not part.least_mode_m and problem.objectives[0] in ("net", "traction")
        if part.timing_points and session.algorithm == "auto" and plain and part.strategy != "four-stage":
            return _judged_without_search(problem)
        found = session.search(problem, session.budget(problem, share))
        return judged(problem, found.x[0], second_try=session.algorithm == "auto")

    if case.time_s is None:
        extras_s, runs = case.extra_times_s or (0.0,), {}
        for extra_s in extras_s:
            name = f"{case.route.name} " + (f"+{extra_s:g} s" if extra_s else "fastest")
            if name in runs:
                raise InputError(f"The extra time {extra_s:g} s is listed twice; keep one.")
            runs[name] = (
                solved(replace(single, time_s=driver.fastest_s + extra_s), 1 / len(extras_s))
                if extra_s
                else _judged_fastest(driver)
            )
        return _run_answer(case, runs)
    planned = solved(single, 0.5 if case.replan else 1.0)
    if not case.replan:
        return _run_answer(case, {case.route.name: planned})
    cut = Cut(planned.run, case.replan.at_m)
    left_s, _ = _time_left_s(cut, case.time_s + case.replan.later_s)
    under_way = {key: getattr(cut.rest, key) for key in ("start_m", "start_speed_mps", "timing_points")}
    rest = solved(replace(single, time_s=left_s, **under_way), 0.5)
    # What was driven before the cut is given, so fair baselines keep it.
    baselines, name = {strategy: cut.joined(run) for strategy, run in rest.baselines.items()}, case.route.name
    answer = _run_answer(case, {name: JudgedRun(cut.joined(rest.run), baselines, rest.notes)})
    answer.source_plans = {PLANNED: _plan_of({name: planned.run}), REST: _plan_of({name: rest.run})}
    return answer


def _time_left_s(cut: Cut, arrival_s: float) -> tuple[float, Driver]:
    driver = Driver(cut.rest)
    if arrival_s < cut.time_s + driver.fastest_s - ON_TIME_S:
        raise InfeasibleError(
            f"From {cut.rest.place(cut.rest.start_m)} the train cannot arrive at "
            f"{arrival_s:.10g} s: the earliest arrival "
            f"is at {cut.time_s + driver.fastest_s:.2f} s."
        )
    return arrival_s - cut.time_s, driver


def replan(run: Run, at_m: float, arrival_s: float) -> Run:
    """The run as driven up to `at_m`, then the least-energy way to arrive `arrival_s` after its start.

    Parameters
    ----------
    run
        As it was planned; not one that was read from files.
    at_m
        From its origin.
    arrival_s
        The new arrival. Timing points ahead keep their times.
    """
    cut = Cut(run, at_m)
    left_s, driver = _time_left_s(cut, arrival_s)
    return cut.joined(driver.best_run(left_s))
