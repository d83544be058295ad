"""What an operator is handed with a timetable."""

from evotrain.records.base import Record, Table, entry


class HandoverRecord(Record):
    """What changes for drivers and passengers. Trips that are held fixed are not counted."""

    profiles: int = entry("The different ways to drive a stretch, over all stretches", 0)
    stretches: int = entry("The pairs of stops between which trains run; each direction counts", 0)
    departures: int = entry("A published timetable: the departures that may move", 0)
    departures_earlier: int = entry("Those that are now before their advertised time", 0)
    departures_later: int = entry("Those that are now after it", 0)
    most_earlier_s: float = entry("The largest move to an earlier time", 0.0)
    most_later_s: float = entry("The largest move to a later time", 0.0)
    trains_at_once: int = entry("The most trips that are under way at one moment, fixed ones too", 0)


QUARTER_HOURS = Table(
    "quarter_hours",
    "What each substation supplies and exports in each 15 minutes, also for the baseline. A cycle has its mean",
    "from from_s substation supplied_kwh exported_kwh",
)
KINDS_OF_DAY = Table(
    "kinds_of_day", "`year`: each kind of day, and its part of the year", "day days yearly_mwh", "The kinds of day"
)
