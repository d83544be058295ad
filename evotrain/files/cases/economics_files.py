"""The `[economics]` table, in a case or in a file of its own."""

from evotrain.files.cases.lone_tables import read_table, spec_of
from evotrain.files.io.clock import TimeOfDayH
from evotrain.files.io.source import Source, naming
from evotrain.files.io.toml_spec import parse
from evotrain.fleet.economics.settings import Economics, EquipmentCost, TariffPeriod

_PeriodSpec, _CostSpec = spec_of(TariffPeriod, from_h=TimeOfDayH, to_h=TimeOfDayH), spec_of(EquipmentCost)
EconomicsSpec = spec_of(
    Economics,
    tariff=tuple[_PeriodSpec, ...],  # type: ignore[valid-type]
    starts_at_h=TimeOfDayH | None,
    inverter=_CostSpec | None,
    store=_CostSpec | None,
)


def read_economics(source: Source) -> Economics:
    """Read prices, costs and a calendar.

    Parameters
    ----------
    source
        Any TOML file with an `[economics]` table, such as a case.
    """
    table, place = read_table(source, "economics")
    with naming(place):
        return Economics(**parse(EconomicsSpec, table, place).model_dump())
