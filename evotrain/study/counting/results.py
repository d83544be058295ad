"""Count a result: whatever command made its plans, it says the same things about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from evotrain.cases import RunCase, TimetableCase
from evotrain.fleet.economics.pricing import Pricing, Year
from evotrain.fleet.supply.dc.equipment import Unit
from evotrain.records.economics import EconomicsRecord
from evotrain.records.service import BaselineRecord
from evotrain.results import SOURCES, Result
from evotrain.study.counting import delays, one_train, published, timetables
from evotrain.study.counting.plans import Count
from evotrain.study.counting.statements import Counter, Statement, known, stating


def worth(pricing: Pricing, units: Sequence[Unit], before: Year, after: Year) -> dict[str, float]:
    """What some units cost and earn, as far as the economics tell."""
    if before.yearly_cost is None or after.yearly_cost is None or (outlay := pricing.outlay(units)) is None:
        return {}
    appraisal = pricing.appraisal(outlay, before.yearly_cost - after.yearly_cost)
    return known(outlay._asdict() | (appraisal._asdict() if units else {"present_value": 0.0}))


def _against(result: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    earlier = {name: Count.of(result, plan) for name, plan in result.source_plans.items() if name not in SOURCES}
    for key, values in (
        ("baseline_peak_kw", {name: count.energy.terms.get("peak_kw") for name, count in baselines.items()}),
        ("baseline_trains_needed", {name: count.trains_needed for name, count in {**earlier, **baselines}.items()}),
        ("baseline_lateness_s", {name: count.lateness_s for name, count in baselines.items()}),
    ):
        if known(values):
            yield BaselineRecord.model_validate({key: known(values)})
    for name, count in baselines.items():
        if count.energy.unserved_mj > 0:
            yield (
                f"The supply cannot carry the baseline {name}: its trains lack {count.energy.unserved_mj:.3g} MJ, "
                "which is counted as supplied."
            )


def _years(result: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    """A recovery, or a choice of running times, stands for no year."""
    case = result.case
    if (pricing := case.pricing) is None or result.plan or (isinstance(case, RunCase) and case.extra_times_s):
        return
    yield EconomicsRecord(**known((year := answer.year(pricing))._asdict()))
    years = {name: known(count.year(pricing)._asdict()) for name, count in baselines.items()}
    yield BaselineRecord.model_validate({"baseline_years": result.against.baseline_years | years})
    units = case.supply.equipment if isinstance(case, TimetableCase) and result.kind != "equip" else ()
    if isinstance(case, TimetableCase) and units and pricing.outlay(units):
        bare = Count(replace(case, supply=case.supply.with_equipment(())), result.trips, result.runs)
        yield EconomicsRecord(**worth(pricing, units, bare.year(pricing), year))


_COUNTERS: tuple[Counter, ...] = (
    one_train.sections,
    timetables.service,
    timetables.supply,
    _against,
    published.savings,
    published.breaches,
    delays.lateness,
    _years,
)


def counted(draft: Result) -> Result:
    """With every record and table that its plans give. Those that the draft has are kept, unless they are counted."""
    baselines = {name: Count.of(draft, plan) for name, plan in draft.baseline_plans.items()}
    draft = replace(draft, baselines=draft.baselines | {name: count.needed_mj for name, count in baselines.items()})
    answer = Count.of(draft)
    return stating(draft, *(part for counter in _COUNTERS for part in counter(draft, answer, baselines)))
