"""What the operator's rules do to a timetable: their prices, and the trips that had to grow."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from evotrain.cases import RetimingCase
from evotrain.fleet.timetable.windows import advertised_offsets_s
from evotrain.records.rules import RULE_PRICES, RulePrice, RulesRecord
from evotrain.results import WITH_RULES, WITHOUT_RULE, Result
from evotrain.study.checks.operator_rules import lack_s
from evotrain.study.counting.plans import Count
from evotrain.study.counting.statements import Statement


def prices(result: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    if WITH_RULES not in result.source_plans:
        return
    with_mj = Count.of(result, result.source_plans[WITH_RULES]).needed_mj
    baseline_mj, rows = result.baselines.get(result.leading_baseline or "", answer.needed_mj), []
    for name, rule in WITHOUT_RULE.items():
        if name in result.source_plans:
            price_mj = with_mj - (without_mj := Count.of(result, result.source_plans[name]).needed_mj)
            percent = 100 * price_mj / baseline_mj
            rows.append(
                RulePrice(rule=rule, with_mj=with_mj, without_mj=without_mj, price_mj=price_mj, price_percent=percent)
            )
    yield RulesRecord(rule_prices=rows)
    yield RULE_PRICES, pd.DataFrame([row.entries for row in rows])


def lengthened(result: Result, *_: object) -> Iterator[Statement]:
    if not isinstance(case := result.case, RetimingCase) or not case.most_lengthening_s:
        return
    pairs = zip(result.plan or result.trips, case.trips, strict=True)
    grown_s = {
        old.name: new.length_s - old.length_s
        for new, old in pairs
        if new.length_s > old.length_s and lack_s(case, old) > 0
    }
    if grown_s:
        yield RulesRecord(lengthened_s=grown_s)
        yield (
            f"Lengthened so that the train can drive them: {len(grown_s):,} of the trips, by up to "
            f"{max(grown_s.values()):g} s. The baseline drives their too short runs flat out."
        )


def rounding(result: Result, *_: object) -> Iterator[Statement]:
    if not isinstance(case := result.case, RetimingCase) or not case.never_early:
        return
    later_s = advertised_offsets_s([trip for trip in case.trips if not trip.fixed]).departure_s
    if (spread_s := math.ceil(np.ptp(later_s))) > case.tolerance_s:
        yield (
            f"The advertised times are rounded, and the baseline's estimates leave before them at "
            f"{int((later_s > 0).sum()):,} calls. Trains that are never early must follow that rounding, with uneven "
            f"running times, which can cost more than retiming saves. A tolerance of {spread_s} s allows even ones."
        )
