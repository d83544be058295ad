"""What can be added at a substation. A value left at None is the supply's."""

from dataclasses import dataclass

from evotrain.errors import require_range
from evotrain.fleet.supply.parts import Site


@dataclass(frozen=True, kw_only=True)
class Inverter:
    """Exports to the grid what it takes from a DC line. A value that is left out is the supply's.

    Parameters
    ----------
    at
        The name or the site of a substation.
    power_kw
        The most that it takes.
    charge_v
        It takes power above this voltage.
    converter_ohm
        Its current is the voltage above `charge_v` over this.
    """

    at: Site
    power_kw: float
    charge_v: float | None = None
    converter_ohm: float | None = None

    def __post_init__(self) -> None:
        require_range(f"power_kw of the inverter at {self.at}", self.power_kw, 0.001, 1e6)


@dataclass(frozen=True, kw_only=True)
class Store:
    """Holds braking energy from a DC line until trains draw again. A value that is left out is the supply's.

    Parameters
    ----------
    at
        The name or the site of a substation.
    power_kw
        The most that it takes or gives.
    energy_kwh
        How much of what it holds can be used.
    charge_v, discharge_v
        It charges above the first voltage, and feeds below the second.
    converter_ohm
        Its current is the voltage beyond its threshold over this.
    efficiency
        Of charging, and again of feeding.
    """

    at: Site
    power_kw: float
    energy_kwh: float
    charge_v: float | None = None
    discharge_v: float | None = None
    converter_ohm: float | None = None
    efficiency: float | None = None

    def __post_init__(self) -> None:
        require_range(f"power_kw of the store at {self.at}", self.power_kw, 0.001, 1e6)
        require_range(f"energy_kwh of the store at {self.at}", self.energy_kwh, 0.001, 1e6)


Unit = Inverter | Store
KINDS: dict[str, type[Unit]] = {"inverter": Inverter, "store": Store}


def kind_of(unit: Unit) -> str:
    return "store" if isinstance(unit, Store) else "inverter"
