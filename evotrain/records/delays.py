"""What delays do to a plan."""

from evotrain.records.base import Record, Table, entry


class Estimate(Record):
    """A mean over days, and the ends of its 95% interval."""

    mean: float
    low_95: float
    high_95: float


class ExpectedDay(Record):
    lateness_s: Estimate
    punctual_percent: Estimate
    net_mj: Estimate
    reused_mj: Estimate


class DelayRecord(Record):
    """After a recovery, and over days of random delays."""

    total_lateness_s: float | None = entry("A recovery: lateness, summed over all arrivals")
    plan_net_mj: float | None = entry("The net energy of the same trips without delays")
    days: int | None = entry("The random days that were played")
    policy: str | None = entry("The policy that `expected` holds for")
    expected: ExpectedDay | None = entry("Mean lateness, punctuality and energy of a day, each with its 95% interval")
    expected_nominal: ExpectedDay | None = entry("A robust plan: the same for the plan that was not tuned for delays")


STRESS = Table(
    "stress", "Means over the days", "measure mean low_95 high_95", "Means over the days, with 95% intervals"
)
DAYS = Table("days", "Each random day", "day lateness_s punctual_percent net_mj reused_mj")
RECOVERY = Table("recovery", "Each late train", "train late_from lateness_s", "Where each train is back on time")
LATENESS = Table("lateness", "Each call of a late train", "train station arrival_late_s", "Lateness by station")
EARLY_RUNNING = Table("early_running", "A robust plan's margins", "from departure_s arrival_s", "Early running")
