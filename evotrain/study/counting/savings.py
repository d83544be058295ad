"""Where a retiming's saving comes from, and how it moves with what was assumed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from evotrain.cases import RetimingCase
from evotrain.fleet.energy import Energy
from evotrain.fleet.services.published import PublishedService
from evotrain.fleet.supply.ledger import Loading
from evotrain.fleet.supply.loads import Clock, Loads, loads_of
from evotrain.fleet.timetable.trips import LegTimes, Times
from evotrain.problems.coast import cruise_run
from evotrain.records.service import SAVINGS_BY_HOUR, SAVINGS_BY_ROUTE, SAVINGS_BY_STRETCH
from evotrain.study.counting.plans import Count

_ENERGIES = ["published_mj", "baseline_mj", "net_mj"]
_HOUR_S = 3600
_DWELL_STEP_S = 10
_SAMPLE_S = 1200
_MOST_SAMPLED_SECONDS = 4_000_000
"""Of running trains. On a larger day the sensitivity is counted over evenly spread parts of it."""
_TRAINS = {
    "20% smaller": (0.8, 0.8, 0.8),
    "20% larger": (1.2, 1.2, 1.2),
    "regenerates 20% less": (1.0, 0.8, 1.0),
    "twice the auxiliaries": (1.0, 1.0, 2.0),
}
"""Factors on traction, regeneration and auxiliaries. Each is a train that drives exactly the same runs."""


class _Rates(NamedTuple):
    """What a joule that a train draws costs at the meter, and what one that it regenerates earns."""

    drawn: float
    regenerated: float

    @classmethod
    def of(cls, energy: Energy) -> "_Rates":
        drawn_mj = energy.traction_mj + energy.auxiliary_mj
        return cls(
            (energy.net_mj + energy.reused_mj) / (drawn_mj or 1), energy.reused_mj / (energy.regenerated_mj or 1)
        )

    def net(self, drawn: np.ndarray | float, regenerated: np.ndarray | float) -> np.ndarray | float:
        return self.drawn * drawn - self.regenerated * regenerated


def _with_savings(table: pd.DataFrame) -> pd.DataFrame:
    saving_mj = table["baseline_mj"] - table["net_mj"]
    percent = 100 * saving_mj / table["baseline_mj"].where(table["baseline_mj"] > 0)
    return table.assign(saving_mj=saving_mj, saving_percent=percent).round(3)


def savings_tables(case: RetimingCase, published: Count, baseline: Count, answer: Count) -> dict[str, pd.DataFrame]:
    """Trains share reuse and losses in proportion, so each table adds up."""

    def table_of(part: Callable[[RetimingCase, Count, _Rates], pd.Series]) -> pd.DataFrame:
        distinct = {id(count): count for count in (published, baseline, answer)}
        parts = {key: part(case, count, _Rates.of(count.energy)) for key, count in distinct.items()}
        columns = dict(zip(_ENERGIES, (parts[id(count)] for count in (published, baseline, answer)), strict=True))
        return pd.DataFrame(columns).fillna(0.0)

    hours, stretches = table_of(_by_hour), table_of(_by_stretch)
    hours = hours.rename_axis(["hour", "route"]).sort_index().reset_index()
    routes = hours.groupby("route", as_index=False)[_ENERGIES].sum()
    for place, (column, fixed) in enumerate((("retimed_trips", False), ("fixed_trips", True)), 1):
        routes.insert(
            place, column, routes["route"].map(Counter(t.route or "all" for t in case.trips if t.fixed == fixed))
        )
    stretches = stretches.rename_axis(["from", "to", "length_m"]).reset_index()
    tables = {SAVINGS_BY_ROUTE: routes, SAVINGS_BY_HOUR: hours, SAVINGS_BY_STRETCH: stretches}
    return {name: _with_savings(table) for name, table in tables.items()}


def _by_hour(case: RetimingCase, plan: Count, whole_day: _Rates) -> pd.Series:
    trips, runs, loads, model = plan.trips, plan.runs, plan.loads, case.operations.supply_model
    first_s, seconds, _ = loads.clock
    rates = {}
    for hour in range(first_s // _HOUR_S, (first_s + seconds - 1) // _HOUR_S + 1):
        window = loads.window(max(hour * _HOUR_S - first_s, 0), min((hour + 1) * _HOUR_S - first_s, seconds))
        if len(window.second):  # an hour of a supply with stores cannot be counted by itself
            rates[hour] = whole_day if model.remembers else _Rates.of(model.count(window))
    net_mj, routes = {}, dict.fromkeys(trip.route for trip in trips)
    for route in routes:
        of_route = loads if len(routes) == 1 else loads_of(case.network, [t for t in trips if t.route == route], runs)
        hours = (of_route.clock.first_s + of_route.second) // _HOUR_S
        drawn_j, given_j = (
            np.bincount(hours, of_route.traction_j + of_route.auxiliary_j),
            np.bincount(hours, of_route.regenerated_j),
        )
        for hour in np.unique(hours).tolist():
            net_mj[hour, route or "all"] = rates[hour].net(drawn_j[hour], given_j[hour]) / 1e6
    return pd.Series(net_mj)


def _by_stretch(case: RetimingCase, plan: Count, rates: _Rates) -> pd.Series:
    """Both directions together. The auxiliaries of a dwell count to the run before it."""
    trips, runs = plan.trips, plan.runs
    uses, powered_s = Counter[str](), defaultdict[str, float](float)
    for trip in trips:
        uses.update(trip.runs)
        for name, span_s in zip(trip.runs, np.diff([*trip.departure_s[:-1], trip.arrival_s[-1]]).tolist(), strict=True):
            powered_s[name] += span_s
    net_mj = defaultdict[tuple[str, str, float], float](float)
    for name, count in uses.items():
        run = runs[name]
        path = case.network.path(run.route.origin.name, run.route.destination.name)
        traction_j, regenerated_j = (
            count * np.diff(np.interp(path.along_m, run.distance_m, joules))
            for joules in (run.traction_j, run.regenerated_j)
        )
        auxiliary_j = run.route.train.auxiliary_w * powered_s[name] * np.diff(path.along_m) / path.along_m[-1]
        for stretch, drawn_j, given_j in zip(path.stretches, traction_j + auxiliary_j, regenerated_j, strict=True):
            start, end = sorted((stretch.start, stretch.end), key=lambda station: station.post_m)
            net_mj[start.name, end.name, round(stretch.length_m, 1)] += float(rates.net(drawn_j, given_j)) / 1e6
    return pd.Series(net_mj)


def sensitivity_table(
    case: RetimingCase, service: PublishedService, baseline: Times | None, times: Times
) -> pd.DataFrame:
    """The timetables, with the same departures, counted again under other assumptions. Nothing is optimised anew.

    With no `baseline`, that is the published times, cruising.
    """
    model, plans, rows = (
        case.operations.supply_model,
        (service.published, service.published.copy() if baseline is None else baseline, times),
        [],
    )
    clocks = _sample(service, whole=model.remembers)
    share = sum(clock.seconds for clock in clocks) / service.clock.seconds

    cruising = cache(lambda route, time_s: cruise_run(service.profiles.drivers[route], time_s))

    def loads(plan: Times, longer_s: int = 0) -> list[Loads]:
        changed = _with_dwells(service, plan, case.assumed_dwell_s, longer_s) if longer_s else plan
        if baseline is not None or plan is not plans[1]:
            return [service.accountant.loads(service.constraints.legs, changed, Loading(clock)) for clock in clocks]
        legs = list(zip(service.timetable.route_of.tolist(), changed.running_s.tolist(), strict=True))
        runs = {str((k, s)): cruising(k, max(s, service.profiles.drivers[k].fastest_s)) for k, s in set(legs)}
        day = loads_of(case.network, service.trips(LegTimes(*changed[:2]), list(map(str, legs))), runs)
        starts = (clock.first_s - day.clock.first_s for clock in clocks)
        return [day.window(start, start + clock.seconds) for start, clock in zip(starts, clocks, strict=True)]

    def add(assumption: str, change: str, pair: Iterator[list[Loads]]) -> None:
        accounts = [[model.count(part) for part in parts if len(part.second)] for parts in pair]
        served = not any(account.unserved_mj > 0 for of_plan in accounts for account in of_plan)
        nets_mj = (sum(account.net_mj for account in of_plan) / share for of_plan in accounts)
        rows.append((assumption, change, round(100 * share), "yes" if served else "no", *nets_mj))

    usual = list(map(loads, plans))
    add("all", "as assumed", iter(usual))
    if case.assumed_dwell_s and 2 * case.tolerance_s >= _DWELL_STEP_S:
        for longer_s in (-min(_DWELL_STEP_S, case.assumed_dwell_s), _DWELL_STEP_S):
            changed = (loads(plan, longer_s) for plan in plans)
            add("dwell", f"{case.assumed_dwell_s + longer_s} s", changed)
    has_auxiliaries = any(route.train.auxiliary_w for route in service.timetable.routes)
    for change, factors in _TRAINS.items():
        if has_auxiliaries or "auxiliaries" not in change:
            add("train", change, ([_scaled(part, *factors) for part in parts] for parts in usual))
    columns = ["assumption", "change", "day_counted_percent", "supply_suffices", *_ENERGIES]
    return _with_savings(pd.DataFrame(rows, columns=columns))


def _sample(service: PublishedService, whole: bool) -> list[Clock]:
    clock, every = service.clock, -(-int(service.published.running_s.sum()) // _MOST_SAMPLED_SECONDS)
    if whole or every <= 1:
        return [clock]
    step_s = every * _SAMPLE_S + 37  # so that the parts do not keep time with a clock-face timetable
    return [Clock(clock.first_s + start_s, _SAMPLE_S) for start_s in range(0, clock.seconds, step_s)]


def _scaled(loads: Loads, traction: float, regenerated: float, auxiliary: float) -> Loads:
    return loads._replace(
        traction_j=traction * loads.traction_j,
        regenerated_j=regenerated * loads.regenerated_j,
        auxiliary_j=auxiliary * loads.auxiliary_j,
    )


def _with_dwells(service: PublishedService, times: Times, dwell_s: int, longer_s: int) -> Times:
    """Trains arrive sooner wherever the published dwell is `dwell_s`, as far as the profiles of their legs reach."""
    timetable, legs = service.timetable, service.constraints.legs
    least_s, most_s = np.array([(span_s[0], span_s[-1]) for span_s in service.profiles.times_s])[timetable.route_of].T
    running_s = times.running_s - longer_s * ((legs["least_dwell_s"] == dwell_s) & ~timetable.ends_trip)
    return service.times(times.departure_s, times.departure_s + running_s.clip(least_s, most_s), service.styles(times))
