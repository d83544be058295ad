"""Solve a robust case: the nominal plan, its tuning on training days, and the verdict on unseen days."""

import pandas as pd

from evotrain.cases import FleetCase
from evotrain.fleet.delays.controllers.registry import regulator_named
from evotrain.problems.regulation import REFERENCE
from evotrain.problems.robust import RegulatedRobustProblem, RobustProblem
from evotrain.records.delays import EARLY_RUNNING
from evotrain.records.search import CONVERGENCE
from evotrain.results import BaselinePlan
from evotrain.study.answers import Answer, ProblemOptions, SearchSession, convergence_table
from evotrain.study.formulations.timetables import FleetFormulation
from evotrain.study.paired_days import NOMINAL, ROBUST, controllers_record, summed_up
from evotrain.study.random_days import Player, Staging

UNSEEN_DAYS, _REGULATED_DAYS = 200, 50


def solve_robust(case: FleetCase, options: ProblemOptions, session: SearchSession) -> Answer:
    formulation = FleetFormulation(case, options)
    service, budget = formulation.problem.service, session.budget(formulation.problem)
    regulator = regulator_named(case.controller or REFERENCE)
    kind = RegulatedRobustProblem if case.controller else RobustProblem
    tuning = kind.auto_evaluations if session.seconds is None else budget
    if session.evaluations is not None:
        tuning = min(tuning, budget // 2)
        budget -= tuning
    nominal = formulation.problem.decode(session.search(formulation.problem, budget, time_share=0.5).x[0])
    if session.interrupted or not tuning:
        return formulation.answer_of(nominal)
    problem: RobustProblem | RegulatedRobustProblem = (
        RegulatedRobustProblem(case, service, nominal, regulator, seed=session.seed, jobs=options.jobs)
        if case.controller
        else RobustProblem(case, service, nominal, seed=session.seed, jobs=options.jobs)
    )
    (x,) = session.search(problem, tuning, warm=problem.warm_start(session.seed), time_share=0.5).x
    answer, margins = formulation.answer_of(problem.times(x)), None
    answer.case, answer.baseline_plans[NOMINAL] = case, BaselinePlan(*service.plan(nominal, replayed=False))
    if isinstance(problem, RobustProblem):
        origins = [route.origin.name for route in service.timetable.routes]
        margins = pd.DataFrame({"from": origins, **problem.plan(x)[1]._asdict()})
        margins = margins.iloc[service.routes_by_direction.ravel()].reset_index(drop=True)
        answer.state(
            (EARLY_RUNNING, margins),
            'This plan is tuned for lateness. With controller = "dynamic-programming" it is tuned for energy.',
        )
    plans = (ROBUST, BaselinePlan(answer.trips, answer.runs), margins), (NOMINAL, answer.baseline_plans[NOMINAL], None)
    days = range(UNSEEN_DAYS if regulator.is_policy else _REGULATED_DAYS)
    played = {
        name: Player(case, plan, Staging(session.seed, options.jobs, early=early)).play(
            regulator, days, session.progress
        )
        for name, plan, early in plans
    }
    return answer.state(
        *summed_up(played, "plan", service.timetable.legs),
        controllers_record({regulator.name: regulator}),
        (CONVERGENCE, convergence_table(session.done[:1])),
        f"Tuned on {len(problem.days)} days of random delays, and judged on {len(played[ROBUST])} others.",
    )
