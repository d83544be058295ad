"""Which values of a supply are possible, and which are usual. The rest are most often a wrong unit."""

from typing import NamedTuple

from evotrain.errors import InputError, require_range
from evotrain.rail.slips import Usual


class Value(NamedTuple):
    """`whose` is empty, or such as " of the store at A1"."""

    key: str
    whose: str
    number: float


class _Range(NamedTuple):
    least: float
    most: float
    usual: Usual


_EITHER = {
    "rating_kw": _Range(1, 1e6, Usual(200, 150_000, "kW")),
    "power_kw": _Range(0.001, 1e6, Usual(20, 20_000, "kW")),
    "energy_kwh": _Range(0.001, 1e6, Usual(0.2, 2000, "kWh")),
    "converter_ohm": _Range(1e-9, 100, Usual(0.0005, 0.5, "Ω")),
    "efficiency": _Range(0.05, 1, Usual(0.5, 1, "")),
}
_RANGES = {
    "dc": _EITHER
    | {
        "volts": _Range(100, 1e5, Usual(130, 7000, "V")),
        "source_ohm": _Range(1e-12, 3, Usual(0.002, 0.5, "Ω")),
        "ohm_per_km": _Range(1e-12, 3, Usual(0.003, 0.3, "Ω/km")),
        "spacing_m": _Range(100, 1e6, Usual(300, 50_000, "m")),
    },
    "ac": _EITHER
    | {
        "volts": _Range(1000, 1e5, Usual(4000, 70_000, "V")),
        "source_ohm": _Range(0, 20, Usual(0, 5, "Ω")),
        "source_reactance_ohm": _Range(0, 100, Usual(0, 30, "Ω")),
        "ohm_per_km": _Range(1e-12, 10, Usual(0.02, 1, "Ω/km")),
        "reactance_ohm_per_km": _Range(0, 10, Usual(0.02, 1.5, "Ω/km")),
        "power_factor": _Range(0.5, 1, Usual(0.7, 1, "")),
        "export_share": _Range(0, 1, Usual(0, 1, "")),
        "spacing_m": _Range(100, 1e6, Usual(3000, 200_000, "m")),
    },
}


def _range_of(value: Value, kind: str) -> _Range:
    return _RANGES[kind]["volts" if value.key.endswith("_v") else value.key]


def require_possible(value: Value, kind: str) -> None:
    least, most, usual = _range_of(value, kind)
    try:
        require_range(value.key + value.whose, value.number, least, most)
    except InputError as error:
        unit = f" Its unit is {usual.unit}." if usual.unit else ""
        raise InputError(f"{error}{unit} {usual.slip(value.number)}") from None


def doubt_of(value: Value, kind: str) -> str | None:
    return _range_of(value, kind).usual.doubt(value.key + value.whose, value.number)
