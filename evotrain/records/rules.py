"""How a timetable stands to its rules."""

from evotrain.records.base import Record, Table, entry


class RulesRecord(Record):
    """The rules of a published timetable."""

    published_breaches: int | None = entry("How often the published timetable breaks a rule with this train")
    overtakes: int | None = entry("The overtakes that are published, and kept")


TOO_CLOSE = "too close"
OVERTAKES = Table("overtakes", "Each published overtake", "train passes at time_s", "Overtakes that are kept")
BREACHES = Table("breaches", "Each broken rule", "rule train from by_s", "Rules that the published timetable breaks")
