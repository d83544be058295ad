"""A result's year, and those of its baselines. A year is made of one kind of day, or of several."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count as counting
from typing import cast

import pandas as pd

from evotrain.cases import RunCase, TimetableCase
from evotrain.fleet.economics.pricing import Pricing, Year
from evotrain.fleet.supply.dc.equipment import Unit
from evotrain.records.economics import EconomicsRecord
from evotrain.records.handover import KINDS_OF_DAY
from evotrain.records.service import BaselineRecord
from evotrain.results import OTHER_DAY, Result
from evotrain.study.counting.plans import Count
from evotrain.study.counting.statements import Statement, known


def worth(pricing: Pricing, units: Sequence[Unit], before: Year, after: Year) -> dict[str, float]:
    """What some units cost and earn, as far as the economics tell."""
    if before.yearly_cost is None or after.yearly_cost is None or (outlay := pricing.outlay(units)) is None:
        return {}
    appraisal = pricing.appraisal(outlay, before.yearly_cost - after.yearly_cost)
    return known(outlay._asdict() | (appraisal._asdict() if units else {"present_value": 0.0}))


def day_names(number: int) -> tuple[str, str]:
    """Of the source plans of a further kind of day, and of its baseline."""
    return f"{OTHER_DAY}{number}", f"{OTHER_DAY}{number}-baseline"


def years(result: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    """A recovery, or a choice of running times, stands for no year."""
    case = result.case
    if (pricing := case.pricing) is None or result.plan or (isinstance(case, RunCase) and case.extra_times_s):
        return
    if result.kind == "year":
        yield from _of_kinds_of_day(result, answer, baselines)
        return
    yield EconomicsRecord(**known((year := answer.year(pricing))._asdict()))
    each = {name: known(count.year(pricing)._asdict()) for name, count in baselines.items()}
    yield BaselineRecord.model_validate({"baseline_years": result.against.baseline_years | each})
    units = case.supply.equipment if isinstance(case, TimetableCase) and result.kind != "equip" else ()
    if isinstance(case, TimetableCase) and units and pricing.outlay(units):
        bare = Count(replace(case, supply=case.supply.with_equipment(())), result.trips, result.runs)
        yield EconomicsRecord(**worth(pricing, units, bare.year(pricing), year))


def _whole(parts: Sequence[Year]) -> dict[str, float]:
    """All adds up but the demand, which is paid for once, on the highest quarter of an hour of any day."""
    table = pd.DataFrame([known(part._asdict()) for part in parts])
    year = table.sum().to_dict() | table.filter(["demand_kw", "yearly_demand_cost"]).max().to_dict()
    if "yearly_cost" in year:
        year["yearly_cost"] = year["yearly_energy_cost"] - year["yearly_export_income"] + year["yearly_demand_cost"]
    return year


def _of_kinds_of_day(result: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    leading, plans = result.leading_baseline or "", result.source_plans
    days = [(answer, baselines[leading])]
    for mine, theirs in map(day_names, counting(2)):
        if mine not in plans:
            break
        days.append((Count.of(result, plans[mine]), Count.of(result, plans[theirs])))
    rows, after, before = [], [], []
    for day, baseline in days:
        pricing = cast(Pricing, day.case.pricing)
        after.append(day.year(pricing))
        before.append(baseline.year(pricing))
        rows.append(
            {
                "day": day.case.name,
                "days": pricing.calendar["days_per_year"],
                "baseline_yearly_mwh": before[-1].yearly_mwh,
                "yearly_mwh": after[-1].yearly_mwh,
                "saving_percent": 100 * (1 - after[-1].yearly_mwh / before[-1].yearly_mwh),
                "baseline_demand_kw": before[-1].demand_kw,
                "demand_kw": after[-1].demand_kw,
            }
        )
    yield KINDS_OF_DAY, pd.DataFrame(rows).round(6)
    yield EconomicsRecord(**_whole(after))
    yield BaselineRecord.model_validate({"baseline_years": {leading: _whole(before)}})
