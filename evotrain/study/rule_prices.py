"""What each of the operator's rules costs."""

from collections.abc import Iterator

from evotrain.errors import InfeasibleError
from evotrain.fleet.timetable.rules import NO_RULES, OperatorRules
from evotrain.problems.fleet_base import FleetProblem
from evotrain.records.rules import EVERY_RULE, RulesRecord
from evotrain.results import WITH_RULES, WITHOUT_RULE, BaselinePlan
from evotrain.study.answers import Answer, SearchSession

_SHARE = 0.4
"""Of the evaluations of the answer's search, for all of these together."""
_LEAST_EVALUATIONS = 500


def _variants(rules: OperatorRules, names: list[str]) -> Iterator[tuple[str, OperatorRules]]:
    yield WITH_RULES, rules
    for plan, rule in WITHOUT_RULE.items():
        if rule in names:
            yield plan, rules.without(rule)
        elif rule == EVERY_RULE and len(names) > 1:
            yield plan, NO_RULES


def priced(answer: Answer, problem: object, session: SearchSession) -> Answer:
    """With the plans of short searches, all with one budget and seed: with every rule, without each, and without all.

    The answer itself is no fair measure for those, as it had more evaluations.
    """
    if not isinstance(problem, FleetProblem) or not (names := problem.costly_rules) or session.interrupted:
        return answer
    variants = dict(_variants(problem.service.operations.rules, names))
    each = int(_SHARE * sum(found.evaluations for found in session.done)) // len(variants)
    if each < _LEAST_EVALUATIONS:
        return answer.state("The budget is too small to tell what the operator's rules cost.")
    plans = {}
    try:
        for done, (name, rules) in enumerate(variants.items()):
            session.progress("Pricing the rules", done, len(variants))
            try:
                plans[name] = BaselinePlan(*problem.plan_under(rules, each, session.seed))
            except InfeasibleError:
                answer.state(f"No timetable was found {name.replace('-', ' ')}, so that has no price.")
    except KeyboardInterrupt:
        return answer.state("The pricing of the rules was interrupted, so they have no prices.")
    if WITH_RULES not in plans or len(plans) < 2:
        return answer
    answer.source_plans |= plans
    return answer.state(
        RulesRecord(price_evaluations=each),
        f"A rule's price is the difference between two searches of {each:,} evaluations each, with it and without it. "
        "Longer searches find more, above all without rules, and a small price may be chance.",
    )
