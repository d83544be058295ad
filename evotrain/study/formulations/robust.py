"""Solve a robust case: the nominal plan, its tuning on training days, and the verdict on unseen days."""

import pandas as pd

from evotrain.cases import FleetCase
from evotrain.problems.robust import RobustProblem
from evotrain.records.delays import EARLY_RUNNING
from evotrain.records.search import CONVERGENCE
from evotrain.results import BaselinePlan
from evotrain.study.answers import Answer, ProblemOptions, SearchSession, convergence_table
from evotrain.study.formulations.timetables import FleetFormulation
from evotrain.study.random_days import NOMINAL, ROBUST, Player, summed_up

UNSEEN_DAYS = 200


def solve_robust(case: FleetCase, options: ProblemOptions, session: SearchSession) -> Answer:
    formulation = FleetFormulation(case, options)
    service, budget = formulation.problem.service, session.budget(formulation.problem)
    tuning = RobustProblem.auto_evaluations if session.seconds is None else budget
    if session.evaluations is not None:
        tuning = min(tuning, budget // 2)
        budget -= tuning
    nominal = formulation.problem.decode(session.search(formulation.problem, budget, time_share=0.5).x[0])
    if session.interrupted or not tuning:
        return formulation.answer_of(nominal)
    problem = RobustProblem(case, service, nominal, seed=session.seed, jobs=options.jobs)
    tuned = session.search(problem, tuning, warm=problem.warm_start(session.seed), time_share=0.5)
    times, early_s = problem.plan(tuned.x[0])
    answer = formulation.answer_of(times)
    answer.case, answer.baseline_plans[NOMINAL] = case, BaselinePlan(*service.plan(nominal, replayed=False))
    margins = pd.DataFrame({"from": [route.origin.name for route in service.timetable.routes], **early_s._asdict()})
    margins = margins.iloc[service.routes_by_direction.ravel()].reset_index(drop=True)
    plans = (ROBUST, BaselinePlan(answer.trips, answer.runs), margins), (NOMINAL, answer.baseline_plans[NOMINAL], None)
    played = {
        name: Player(case, plan, early, session.seed, options.jobs).play(
            "least-lateness", range(UNSEEN_DAYS), session.progress
        )
        for name, plan, early in plans
    }
    return answer.state(
        *summed_up(played, "plan"),
        (CONVERGENCE, convergence_table(session.done[:1])),
        (EARLY_RUNNING, margins),
        f"Tuned on {len(problem.days)} days of random delays, and judged on {len(played[ROBUST])} others.",
    )
