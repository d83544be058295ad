"""What an operator is told of a new timetable: what moves, what drivers must learn, and what each meter reads."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from evotrain.cases import RetimingCase
from evotrain.files.units import KWH_MJ, clock
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.records.handover import QUARTER_HOURS, HandoverRecord
from evotrain.results import Result
from evotrain.study.counting.plans import Count
from evotrain.study.counting.statements import Statement

_QUARTER_S = 900


def changes(result: Result, *_: object) -> Iterator[Statement]:
    """Moves count from the times that passengers were told, which differ from the case's where those are estimates."""
    if not result.supply or result.plan:
        return
    runs = [result.runs[name] for name in {name for trip in result.trips if not trip.fixed for name in trip.runs}]
    yield HandoverRecord(profiles=len(runs), stretches=len({(run.route.origin, run.route.destination) for run in runs}))
    if not isinstance(result.case, RetimingCase):
        return
    pairs = [(new, old) for new, old in zip(result.trips, result.case.trips, strict=True) if not old.fixed]
    moves_s = np.concatenate([np.subtract(new.departure_s, old.as_advertised.departure_s)[:-1] for new, old in pairs])
    starts_s, ends_s = np.sort([(trip.departure_s[0], trip.arrival_s[-1]) for trip in result.trips], axis=0).T
    yield HandoverRecord(
        departures=len(moves_s),
        departures_earlier=int((moves_s < 0).sum()),
        departures_later=int((moves_s > 0).sum()),
        most_earlier_s=max(0.0, -moves_s.min()),
        most_later_s=max(0.0, moves_s.max()),
        trains_at_once=int((np.arange(len(starts_s)) + 1 - np.searchsorted(ends_s, starts_s, "right")).max()),
    )


def _by_quarter(count: Count, model: PowerNetwork, name: str) -> pd.DataFrame:
    """A cycle has one row for each substation: a quarter of an hour at its mean power."""
    (first_s, seconds, cyclic), names = count.loads.clock, [busbar.name for busbar in model.substations]
    quarter = (first_s + np.arange(seconds)) // _QUARTER_S * (not cyclic)
    kwh_per_j = (_QUARTER_S / seconds if cyclic else 1) / 1e6 / KWH_MJ
    _, supplied_w, exported_w = model.metered(count.loads)
    powers_w = {f"{name}supplied_kwh": supplied_w, f"{name}exported_kwh": exported_w}
    return pd.DataFrame(
        {key: kwh_per_j * pd.DataFrame(w, columns=names).groupby(quarter).sum().stack() for key, w in powers_w.items()}
    )


def quarter_hours(result: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    if not isinstance(model := result.supply_model, PowerNetwork):
        return
    parts = [_by_quarter(answer, model, "")]
    if baseline := baselines.get(result.leading_baseline or ""):
        other = getattr(baseline.case, "operations", None)
        parts.append(_by_quarter(baseline, other.supply_model if other else model, "baseline_"))
    table = pd.concat(parts, axis=1).fillna(0.0).rename_axis(["from_s", "substation"]).reset_index()
    table = table.assign(from_s=_QUARTER_S * table["from_s"]).sort_values("from_s", kind="stable", ignore_index=True)
    table.insert(0, "from", [clock(time_s)[:-3] for time_s in table["from_s"]])
    yield QUARTER_HOURS, table.round(3)
