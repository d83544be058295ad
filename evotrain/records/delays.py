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


class Difference(Record):
    """Between two ways to run the same days. Lateness is the mean over all arrivals."""

    saving_mj: Estimate
    saving_percent: Estimate
    extra_late_s: Estimate


class TrainingMeans(Record):
    net_mj: float
    mean_lateness_s: float


class ControllerRecord(Record):
    """As in `controller.toml`."""

    controller: str
    parameters: dict[str, float | int]


class DelayRecord(Record):
    """After a recovery, and over days of random delays."""

    total_lateness_s: float | None = entry("A recovery or a regulated day: lateness, summed over all arrivals")
    plan_net_mj: float | None = entry("The net energy of the same trips without delays")
    days: int | None = entry("The random days that were played")
    policy: str | None = entry("The policy or controller that `expected` holds for")
    expected: ExpectedDay | None = entry("Mean lateness, punctuality and energy of a day, each with its 95% interval")
    expected_nominal: ExpectedDay | None = entry("A robust plan: the same for the plan that was not tuned for delays")
    delayed_baseline: str | None = entry("The baseline that was played on the same days")
    against_baseline: Difference | None = entry("The paired saving and extra lateness against that baseline")
    against_least_lateness: Difference | None = entry("The same against this timetable under `least-lateness`")
    controllers: dict[str, ControllerRecord] = entry("Each controller that was played, with its parameters", {})
    regulated_by: str | None = entry("`regulate`: the controller that drives the day of `timetable.csv`")
    extra_late_limit_s: float | None = entry("`regulate`: the extra lateness that tuning was allowed")
    training_reference: TrainingMeans | None = entry("`least-lateness` on the days that the controller was tuned on")
    tuned_row: int | None = entry("`regulate`: the tuned controller's row of `front.csv`, counted from 1")
    shown_day: int | None = entry("`regulate`: which of the random days `timetable.csv` is")
    corrected: int | None = entry("`regulate`: that day's decisions that the simulator had to make safe")


_OF_A_DAY = "day lateness_s punctual_percent net_mj reused_mj"
PAIRED = Table(
    "paired",
    "Each policy against another or against the baseline, on the same days",
    "policy against saving_percent low_95 high_95 extra_late_s",
    "Savings on the same days, with 95% intervals",
)
STRESS = Table(
    "stress", "Means over the days", "measure mean low_95 high_95", "Means over the days, with 95% intervals"
)
DAYS = Table("days", "Each random day", _OF_A_DAY)
BASELINE_DAYS = Table("baseline_days", "The same days, with the baseline's timetable", _OF_A_DAY)
CONTROL_ROOM = Table(
    "control_room",
    "The run to drive from each station, by how late the train leaves",
    "station next_station planned_running_s late_over_s late_up_to_s running_s run",
    "For the control room: this late at this station, drive this run",
)
RECOVERY = Table("recovery", "Each late train", "train late_from lateness_s", "Where each train is back on time")
LATENESS = Table("lateness", "Each call of a late train", "train station arrival_late_s", "Lateness by station")
EARLY_RUNNING = Table("early_running", "A robust plan's margins", "from departure_s arrival_s", "Early running")
