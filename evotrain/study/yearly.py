"""A result's year: its energy, bill and carbon, and the same for its baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from evotrain.cases import Case, TimetableCase
from evotrain.fleet.economics.pricing import Pricing, Year, require_prices
from evotrain.fleet.economics.readings import Readings, lone_readings, readings_of
from evotrain.fleet.services.service import Plan
from evotrain.fleet.supply.dc.equipment import Inverter, Store
from evotrain.fleet.supply.loads import loads_of
from evotrain.results import Result, energy_of, period_of


def _readings(case: Case, plan: Plan) -> Readings:
    energy = energy_of(case, *plan)
    if isinstance(case, TimetableCase):
        return readings_of(case.operations.supply_model, loads_of(case.network, *plan, period_of(case)), energy)
    return lone_readings(*plan, energy.net_mj)


def searched_objective(case: Case, objective: str) -> str:
    """A lone train pays one price for all its net energy, so that stands for its cost."""
    if objective != "cost" or isinstance(case, TimetableCase):
        return objective
    require_prices(case.pricing)
    return "net"


def known(record: Any) -> dict[str, float]:
    """The fields of a named record that have a value."""
    return {name: value for name, value in record._asdict().items() if value is not None}


def worth(pricing: Pricing, units: Sequence[Inverter | Store], before: Year, after: Year) -> dict[str, float]:
    """What some units cost and earn, as far as the economics tell."""
    if before.yearly_cost is None or after.yearly_cost is None or (outlay := pricing.outlay(units)) is None:
        return {}
    saving = before.yearly_cost - after.yearly_cost
    return known(outlay) | (known(pricing.appraisal(outlay, saving)) if units else {"present_value": 0.0})


def yearly_details(result: Result, baseline_plans: Mapping[str, Plan]) -> dict[str, Any]:
    """A baseline that is known only by its energy is taken to draw at the same times as the result."""
    case, plan = result.case, (result.trips, result.runs)
    if (pricing := case.pricing) is None or result.delays or getattr(case, "extra_times_s", ()):
        return {}
    own = _readings(case, plan)
    year, years = pricing.year(own), {}
    for name, net_mj in result.baselines.items():
        if name in baseline_plans:
            readings = _readings(case, baseline_plans[name])
        elif result.supply and own.bought_w.any():
            readings = own._replace(bought_w=own.bought_w * (1 + 1e6 * (net_mj - own.net_mj) / own.bought_w.sum()))
        else:
            readings = lone_readings(*plan, net_mj)
        years[name] = known(pricing.year(readings))
    details: dict[str, Any] = {**known(year), "baseline_years": years}
    if isinstance(case, TimetableCase) and (units := case.supply.equipment) and pricing.outlay(units):
        bare = replace(case, supply=case.supply.with_equipment(()))
        details |= worth(pricing, units, pricing.year(_readings(bare, plan)), year)
    return details
