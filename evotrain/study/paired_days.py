"""Sum up days of random delays: the means, and the differences on the same days."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from evotrain.fleet.delays.controllers.registry import Regulator
from evotrain.problems.regulation import REFERENCE
from evotrain.records.delays import (
    BASELINE_DAYS,
    DAYS,
    PAIRED,
    STRESS,
    ControllerRecord,
    DelayRecord,
    Difference,
    Estimate,
    ExpectedDay,
)
from evotrain.study.counting.statements import Statement
from evotrain.study.statistics import confidence_interval

ROBUST, NOMINAL = "robust", "nominal"
_POSSIBLE = {
    "lateness_s": (0, np.inf),
    "punctual_percent": (0, 100),
    "net_mj": (-np.inf, np.inf),
    "reused_mj": (0, np.inf),
}


class BaselineDays(NamedTuple):
    """The days of a baseline's timetable, under a policy or a controller."""

    name: str
    policy: str
    days: pd.DataFrame


def _estimate(values: np.ndarray, least: float = -np.inf, most: float = np.inf) -> Estimate:
    """Student's interval, cut to what is possible."""
    mean, low, high = np.clip(confidence_interval(values), least, most).tolist()
    return Estimate(mean=mean, low_95=low, high_95=high)


def _expected(days: pd.DataFrame) -> ExpectedDay:
    return ExpectedDay(**{measure: _estimate(days[measure].to_numpy(), *ends) for measure, ends in _POSSIBLE.items()})


def _difference(days: pd.DataFrame, other: pd.DataFrame, arrivals: int) -> Difference:
    """On the days that both have. Energy that trains lack counts as supplied."""
    days, other = days.iloc[: len(other)], other.iloc[: len(days)]
    needed_mj, other_mj = (table.filter(["net_mj", "unserved_mj"]).sum(axis=1).to_numpy() for table in (days, other))
    saved_mj, scale_mj = other_mj - needed_mj, max(abs(other_mj.mean()), 1e-9)
    # The share is a ratio of two means, so its spread is that of what the ratio leaves unexplained.
    shares = (saved_mj - saved_mj.mean() / scale_mj * (other_mj - other_mj.mean())) / scale_mj
    later_s = (days["lateness_s"].to_numpy() - other["lateness_s"].to_numpy()) / arrivals
    return Difference(
        saving_mj=_estimate(saved_mj, most=scale_mj),
        saving_percent=_estimate(100 * shares, most=100),
        extra_late_s=_estimate(later_s, -other["lateness_s"].mean() / arrivals),
    )


def _stacked(played: Mapping[str, pd.DataFrame], label: str) -> pd.DataFrame:
    table = pd.concat(played, names=[label]).reset_index(level=0).reset_index(drop=True)
    return table.assign(corrected=table["corrected"].fillna(0).astype(int)) if "corrected" in table else table


def summed_up(
    played: Mapping[str, pd.DataFrame], label: str, arrivals: int, baseline: BaselineDays | None = None
) -> Iterator[Statement]:
    """`played` maps each policy or plan to its days, and `label` says which. The first is the one in the summary."""
    expected, first = {name: _expected(days) for name, days in played.items()}, next(iter(played))
    rows = [(name, m, *values.values()) for name, day in expected.items() for m, values in day.entries.items()]
    yield STRESS, pd.DataFrame(rows, columns=[label, *STRESS.columns])
    yield DAYS, _stacked(played, label)
    yield DelayRecord(days=len(played[first]), expected=expected[first])
    yield DelayRecord(expected_nominal=expected[NOMINAL]) if label == "plan" else DelayRecord(policy=first)
    others = {name: played[name] for name in (NOMINAL if label == "plan" else REFERENCE,) if name in played}
    if baseline:
        others = {(against := f"{baseline.name} under {baseline.policy}"): baseline.days} | others
        yield BASELINE_DAYS, _stacked({baseline.policy: baseline.days}, "policy")
    differences = {
        (name, other): _difference(days, other_days, arrivals)
        for other, other_days in others.items()
        for name, days in played.items()
        if name != other
    }
    if baseline or label == "plan":
        name, against = (baseline.name, against) if baseline else (NOMINAL, NOMINAL)
        yield DelayRecord(delayed_baseline=name, against_baseline=differences[first, against])
    if (first, REFERENCE) in differences:
        yield DelayRecord(against_least_lateness=differences[first, REFERENCE])
    if differences:
        rows = [(*pair, *d.saving_percent.entries.values(), d.extra_late_s.mean) for pair, d in differences.items()]
        yield PAIRED, pd.DataFrame(rows, columns=PAIRED.columns)


def controllers_record(regulators: Mapping[str, Regulator]) -> DelayRecord:
    records = {
        label: ControllerRecord(controller=regulator.name, parameters=dict(regulator.parameters))
        for label, regulator in regulators.items()
        if not regulator.is_policy
    }
    return DelayRecord(controllers=records) if records else DelayRecord()
