"""Monte Carlo over days of random delays."""

import time
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from evotrain import limits
from evotrain.errors import require_jobs, require_one_of, require_range
from evotrain.files.io.source import Source
from evotrain.fleet.delays.propagation import POLICIES
from evotrain.records.delays import EARLY_RUNNING, DelayRecord
from evotrain.records.search import CONVERGENCE, SearchRecord
from evotrain.results import Result, require_plan
from evotrain.study.answers import Answer, Progress, no_progress
from evotrain.study.opening import baselines_of, solved_timetable
from evotrain.study.random_days import PUNCTUAL_S, player_of, summed_up


def stress(
    plan: Result | Source,
    *,
    days: int = 200,
    policies: Sequence[str] = POLICIES,
    seed: int = 1,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Play `days` of random delays under each policy. One seed gives the same days to every plan of as many runs."""
    require_range("The number of days", days, 2, limits.DAYS)
    require_range("The seed", seed, 0, 2**63 - 1)
    require_range("The number of policies", len(policies), 1)
    for policy in policies:
        require_one_of("policy", policy, POLICIES)
    require_jobs(jobs)
    plan, started = solved_timetable(plan, jobs), time.perf_counter()
    case, player = require_plan(plan), player_of(replace(plan, seed=seed), jobs)
    answer, played = replace(Answer.of(plan), baseline_plans=baselines_of(plan, jobs)), dict[str, pd.DataFrame]()
    for policy in policies:
        played[policy] = player.play(policy, range(days), progress or no_progress)
        if len(played[policy]) < days:
            answer.state(SearchRecord(interrupted=True))
            break
    chances = "; ".join(f"{chance:.0%} uniform from {low:g} to {high:g} s" for chance, low, high in case.delays.classes)
    answer.carry(plan, CONVERGENCE, EARLY_RUNNING).state(
        plan.optimum,
        *summed_up(played, "policy"),
        f"Assumed delays at each departure: {chances}. Punctual is at most {PUNCTUAL_S:.0f} s late. The timetable and "
        "its energies are the plan's, without delays.",
    )
    if plan.period_s:
        answer.state(DelayRecord(plan_net_mj=player.undelayed_mj()))
        answer.state(f"A day is a stretch of {len(player.timetable.trips)} trips of the cycle.")
    if weak := int((played[policies[0]].get("unserved_mj", pd.Series([0.0])) > 0).sum()):
        answer.state(f"On {weak} of the days some trains did not get their power, and would be later still.")
    result, evaluations = answer.counted("stress", plan.algorithm, seed), sum(map(len, played.values()))
    return replace(result, checks=plan.checks, evaluations=evaluations, wall_s=time.perf_counter() - started)
