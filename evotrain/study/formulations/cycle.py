"""An endless service."""

import numpy as np

from evotrain.cases import CycleCase
from evotrain.fleet.services.service import Plan
from evotrain.fleet.supply.ledger import billed_mj
from evotrain.fleet.supply.loads import loads_of
from evotrain.problems.cycle import CycleProblem
from evotrain.results import BaselinePlan
from evotrain.study.answers import Answer, ProblemOptions
from evotrain.study.formulations.timetables import like_trips_answer, refuse_penalty

_MOST_OFFSETS = 900


class CycleFormulation:
    def __init__(self, case: CycleCase, options: ProblemOptions) -> None:
        refuse_penalty(options)
        self.case = case
        self.problem = CycleProblem(case, objectives=options.objectives, slowest_s=options.slowest_s, jobs=options.jobs)

    def baseline_plans(self) -> dict[str, BaselinePlan]:
        """The plain service, and the same at its best offset."""
        service = self.problem.service
        plans = {"plain": service.plain_plan(service.plain_times())}
        if self.case.both_ways and self.case.freedom != "none":
            plans["best-offset"] = service.plain_plan(service.plain_times(self._best_offset_s(plans["plain"])))
        return {name: BaselinePlan(*plan) for name, plan in plans.items()}

    def _best_offset_s(self, plain: Plan) -> int:
        """By trying each; or, in a long period, every few and then those around the best."""
        case, (trips, runs), allowed_s = self.case, plain, self.problem.service.offsets_s
        loads = loads_of(case.network, trips, runs, case.period_s)
        back = np.arange(len(loads.second)) >= len(loads_of(case.network, trips[:1], runs).second)

        def cost(offset_s: int) -> tuple[bool, float]:
            energy = case.operations.supply_model.count(
                loads._replace(second=(loads.second + back * offset_s) % case.period_s)
            )
            return energy.unserved_mj > 0, billed_mj(energy)

        step = len(allowed_s) // _MOST_OFFSETS + 1
        best = allowed_s.index(min(allowed_s[::step], key=cost))
        return min(allowed_s[max(best - step + 1, 0) : best + step], key=cost)

    def answer(self, x: np.ndarray) -> Answer:
        return like_trips_answer(self, *self.problem.service.plan(self.problem.decode(x)))
