"""An instance of the suite as a Problem, and a stored plan of it as a full result."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from evotrain.errors import InfeasibleError, VerificationError
from evotrain.files.cases.best_known import VALUE_DECIMALS, StoredPlan, read_plans
from evotrain.files.cases.case_files import load_case
from evotrain.files.cases.suite import SUITE_VERSION, Instance, instance_named, suite_instances
from evotrain.fleet.delays.delays import Delay
from evotrain.problems.base import RailProblem
from evotrain.problems.one_delay import IN_ORDER
from evotrain.records.search import SearchRecord
from evotrain.results import Result
from evotrain.study.answers import Formulation, ProblemOptions, SearchSession
from evotrain.study.recovering import RecoveryFormulation
from evotrain.study.solving import formulation_of

_SAME_VALUE = 1e-6
"""The relative difference within which two machines agree on the value of a plan."""


class PreparedInstance:
    """All that a search may know. No stored plan or value goes into it."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.case = instance, load_case(instance.case_file)
        self._formulation: Formulation = formulation_of(self.case, ProblemOptions())
        if instance.delay:
            plain = self._formulation.answer(self._formulation.problem.start())
            plan = SearchSession(self.case, None, 0, None, None).result(plain)
            self._formulation = RecoveryFormulation(plan, [Delay(*instance.delay)], ProblemOptions((IN_ORDER,)))
        self.problem: RailProblem = self._formulation.problem

    def _value(self, plan: StoredPlan) -> float:
        """Infinite for a plan that is infeasible, or that has other variables than the Problem."""
        if len(plan.variables) != self.problem.n_var:
            return math.inf
        (value,), (violation,) = self.problem.evaluate(plan.variables)
        return float(value) if violation <= 0 else math.inf

    def disagreement(self, plan: StoredPlan) -> str | None:
        """What is wrong, if a plan does not score what its table says."""
        if math.isclose(value := self._value(plan), plan.value, rel_tol=_SAME_VALUE):
            return None
        here = f"scores {value:,.6f}" if math.isfinite(value) else "is infeasible"
        return f"The stored plan of {self.instance.name} {here} here, and its table says {plan.value:,.6f}."

    def best_of(self, plans: Iterable[StoredPlan]) -> StoredPlan:
        """The plan that scores best now and passes the replay; of equal ones, the first."""
        scored = [plan._replace(value=round(self._value(plan), VALUE_DECIMALS)) for plan in plans]
        for plan in sorted(scored, key=lambda plan: plan.value):
            if math.isfinite(plan.value):
                with suppress(InfeasibleError, VerificationError):
                    self.result(plan)
                    return plan
        raise VerificationError(f"No plan of {self.instance.name} is feasible and passes the replay.")

    def result(self, plan: StoredPlan) -> Result:
        """Scored again, driven and replayed."""
        if wrong := self.disagreement(plan):
            raise VerificationError(wrong)
        session = SearchSession(self.case, plan.algorithm, plan.seed, None, None)
        answer = self._formulation.answer(plan.variables)
        answer.state(SearchRecord(suite_version=SUITE_VERSION, instance_value=plan.value))
        answer.state(f"This is a stored plan of benchmark suite {SUITE_VERSION}; nothing was searched now.")
        result = session.result(answer, "recover" if self.instance.delay else "solve")
        return replace(result, evaluations=plan.evaluations)


def benchmark_problem(instance: str) -> RailProblem:
    """The pymoo Problem of one instance of the suite.

    Parameters
    ----------
    instance
        Its name.
    """
    return PreparedInstance(instance_named(instance)).problem


def best_known(instance: str) -> Result:
    """The best-known plan of an instance, driven and replayed.

    Parameters
    ----------
    instance
        Its name.
    """
    return PreparedInstance(instance_named(instance)).result(read_plans()[instance])


def benchmark_suite(suite: str = "full") -> pd.DataFrame:
    """A row for each instance, with its best-known value.

    Parameters
    ----------
    suite
        `quick` or `full`.
    """
    plans = read_plans()
    return pd.DataFrame(
        {
            "instance": instance.name,
            "problem": instance.problem,
            "variables": len(plans[instance.name].variables),
            "best_known": plans[instance.name].value,
            "found_by": plans[instance.name].algorithm,
            "description": load_case(instance.case_file).description,
        }
        for instance in suite_instances(suite)
    )
