"""What the first screen says of the operator's rules."""

from collections.abc import Iterator

from evotrain.cases import TimetableCase
from evotrain.files.gtfs.wording import counted, some
from evotrain.records.rules import EVERY_RULE
from evotrain.results import Result

RULE_NAMES = {
    "step_s": "the grid of times",
    "never_early": "never leaving early",
    "most_profiles": "the limit on profiles",
    "most_trains": "the limit on trains",
    "tolerances": "the stations' own tolerances",
    EVERY_RULE: "all rules together",
}
_MOST_NAMED = 5


def exceptions(result: Result) -> Iterator[str]:
    """What a reader must know before using the new timetable."""
    rules = result.case.operator_rules.in_force if isinstance(result.case, TimetableCase) else ()
    if rules and not result.plan and result.savings_percent.get(result.leading_baseline or "", 0) < -0.005:
        yield (
            "Warning: do not change to this timetable for its energy. It keeps the operator's rules, and takes more "
            "than the baseline, which need not keep them. Relax a rule, or search for longer."
        )
    held, lengthened = result.rules.held_trips, result.rules.lengthened_s
    undrivable = [trip for trip in held if trip.rule == "undrivable"]
    for trips, why in (
        (undrivable, "cannot be driven on time"),
        ([t for t in held if t not in undrivable], "cannot keep the rules"),
    ):
        if trips:
            yield (
                f"Warning: {counted(len(trips), 'trip')} {why}, so no new times are given and no saving is counted: "
                f"{some([trip.train for trip in trips], _MOST_NAMED)}. At {trips[0].station}: {trips[0].reason}"
            )
    if lengthened:
        yield (
            f"To be driven, {counted(len(lengthened), 'trip')} must take longer, by up to "
            f"{max(lengthened.values()):.0f} s: {some(list(lengthened), _MOST_NAMED)}."
        )


def rule_price_words(result: Result) -> Iterator[str]:
    if prices := result.rules.rule_prices:
        parts = (f"{max(price.price_percent, 0):.1f} for {RULE_NAMES.get(price.rule, price.rule)}" for price in prices)
        yield f"By short searches, the rules cost these points of the percentage: {'; '.join(parts)}."
