"""A year of the answer, and what its equipment is worth."""

from evotrain.records.base import Record, entry


class YearRecord(Record):
    yearly_mwh: float | None = entry("Net energy in a year")
    yearly_exported_mwh: float | None = entry("What goes back to the grid in a year")
    demand_kw: float | None = entry("The highest mean power that is bought in any 15 minutes")
    yearly_co2_t: float | None = entry("CO₂ in a year")
    yearly_energy_cost: float | None = entry("The price of the energy that is bought")
    yearly_export_income: float | None = entry("The price of the energy that is sold")
    yearly_demand_cost: float | None = entry("The charge on `demand_kw`")
    yearly_cost: float | None = entry("The bill: energy and demand, less income")


class EconomicsRecord(YearRecord):
    """For a case with `[economics]`. Money is in its currency."""

    investment: float | None = entry("The price of the inverters and stores")
    yearly_upkeep: float | None = entry("Their upkeep")
    yearly_equipment_cost: float | None = entry("Upkeep, and the yearly sum that pays off each unit over its life")
    horizon_years: float | None = entry("The longest life of a unit")
    payback_years: float | None = entry("When they have paid for themselves, without discounting")
    present_value: float | None = entry("What they gain over the horizon, in today's money")
