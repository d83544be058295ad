"""Solve a robust case: the nominal plan, its tuning on training days, and the verdict on unseen days."""

import pandas as pd

from evotrain.cases import FleetCase
from evotrain.problems.robust import RobustProblem
from evotrain.study.answers import Answer, Posing, Searches, convergence_table
from evotrain.study.stressing import expected, play_days, stress_tables
from evotrain.study.timetables import FleetQuestion, net_mj

UNSEEN_DAYS = 200


def solve_robust(case: FleetCase, posing: Posing, searches: Searches) -> Answer:
    question = FleetQuestion(case, posing)
    service, budget = question.problem.model, searches.budget(question.problem)
    tuning = RobustProblem.auto_evaluations
    if searches.evaluations is not None:
        tuning = min(tuning, budget // 2)
        budget -= tuning
    nominal = question.problem.times(searches.search(question.problem, budget).x[0])
    if searches.interrupted or not tuning:
        return question.answer_of(nominal)
    problem = RobustProblem(case, service, nominal, seed=searches.seed, jobs=posing.jobs)
    times, early_s = problem.plan(searches.search(problem, tuning, warm=problem.warm_start(searches.seed)).x[0])
    answer = question.answer_of(times)
    answer.case, answer.baselines["nominal"] = case, net_mj(service, nominal)
    played = {
        name: play_days(
            problem.dispatcher,
            plan,
            early,
            case.delays,
            "least-lateness",
            UNSEEN_DAYS,
            searches.seed,
            posing.jobs,
            searches.progress,
        )
        for name, plan, early in (("robust", times, early_s), ("nominal", nominal, None))
    }
    answer.tables |= stress_tables(played, "plan") | {
        "convergence": convergence_table(searches.done[:1]),
        "early_running": pd.DataFrame(
            [(route.origin.name, *early) for route, early in zip(case.routes, early_s[service.legs], strict=True)],
            columns=["from", "departure_s", "arrival_s"],
        ),
    }
    answer.details |= {
        "days": len(played["robust"]),
        "expected": expected(played["robust"]),
        "expected_nominal": expected(played["nominal"]),
    }
    answer.notes.append(
        f"Tuned on {len(problem.days)} days of random delays, and judged on {len(played['robust'])} others."
    )
    return answer
