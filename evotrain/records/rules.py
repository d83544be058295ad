"""How a timetable stands to its rules."""

from evotrain.records.base import Record, Table, entry

EVERY_RULE = "all"


class HeldTrip(Record):
    """A trip that stays as it is published, and counts for no saving."""

    train: str = entry("Its name", ...)
    station: str = entry("Where it meets the conflict", ...)
    rule: str = entry("The key of the rule that it cannot keep, `separation`, or `undrivable`", ...)
    reason: str = entry("What goes wrong, and what would do", ...)


class RulePrice(Record):
    """What one of the operator's rules costs, from two short searches with equal budgets."""

    rule: str = entry("The key of the rule, or `all`", ...)
    with_mj: float = entry("The net energy that was found with every rule", ...)
    without_mj: float = entry("The net energy that was found without this one", ...)
    price_mj: float = entry("The first less the second", ...)
    price_percent: float = entry("The same, as a share of the leading baseline", ...)


class RulesRecord(Record):
    """The rules of a timetable."""

    published_breaches: int | None = entry("How often the published timetable breaks a rule with this train")
    overtakes: int | None = entry("The overtakes that are published, and kept")
    held_trips: list[HeldTrip] = entry("The trips that stay as published: `train`, `station`, `rule`, `reason`", [])
    lengthened_s: dict[str, float] = entry("For each trip that had to grow to be driven, by how much", {})
    rule_prices: list[RulePrice] = entry(
        "For each of the operator's rules: `rule`, `with_mj`, `without_mj`, `price_mj`, `price_percent`", []
    )
    price_evaluations: int | None = entry("The budget of each search behind `rule_prices`, outside `evaluations`")


TOO_CLOSE = "too close"
OVERTAKES = Table("overtakes", "Each published overtake", "train passes at time_s", "Overtakes that are kept")
BREACHES = Table("breaches", "Each broken rule", "rule train from by_s", "Rules that the published timetable breaks")
RULE_PRICES = Table("rule_prices", "What each of the operator's rules costs", "rule price_mj", "What the rules cost")
