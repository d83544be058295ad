"""Units by name, as factors to SI. Gradients convert to per mille, and shares to 1."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from evotrain.errors import InputError

KMH = 1 / 3.6
KWH_MJ = 3.6
FOOT_M = 0.3048
STANDARD_GRAVITY_MPS2 = 9.80665
_MPH, _POUND_KG = 0.44704, 0.45359237
_POUND_N = _POUND_KG * STANDARD_GRAVITY_MPS2

_UNITS = {
    "length": {"m": 1.0, "km": 1e3, "mi": 1609.344, "ft": FOOT_M, "yd": 0.9144, "ch": 20.1168, "mm": 1e-3, "cm": 0.01},
    "speed": {"km/h": KMH, "m/s": 1.0, "mph": _MPH, "ft/s": FOOT_M},
    "gradient": {"permille": 1.0, "%": 10.0, "ratio": 1e3, "ft/mi": 1 / 5.28},
    "curvature": {"1/m": 1.0, "1/km": 1e-3, "1/ft": 1 / FOOT_M},
    "mass": {"kg": 1.0, "t": 1e3, "lb": _POUND_KG, "short ton": 2000 * _POUND_KG, "long ton": 2240 * _POUND_KG},
    "force": {
        "N": 1.0,
        "kN": 1e3,
        "daN": 10.0,
        "lbf": _POUND_N,
        "lb": _POUND_N,
        "kip": 1e3 * _POUND_N,
        "kgf": STANDARD_GRAVITY_MPS2,
        "tf": 1e3 * STANDARD_GRAVITY_MPS2,
    },
    "power": {"W": 1.0, "kW": 1e3, "MW": 1e6, "hp": 550 * FOOT_M * _POUND_N, "PS": 75 * STANDARD_GRAVITY_MPS2},
    "acceleration": {"m/s^2": 1.0, "km/h/s": KMH, "mph/s": _MPH, "ft/s^2": FOOT_M, "%g": STANDARD_GRAVITY_MPS2 / 100},
    "share": {"%": 0.01, "-": 1.0, "ratio": 1.0},
}
ONE_IN, DEGREES = "1 in", "degrees"
"""The two units that are no factor."""
IMPERIAL_LENGTHS = frozenset({"mi", "ft", "yd", "ch"})
IMPERIAL = IMPERIAL_LENGTHS | {"mph", "ft/s", "ft/mi", "1/ft", "lb", "lbf", "kip", "hp", "mph/s", "ft/s^2"}

_SPELLINGS = {
    "m": "metre metres meter meters 米 м masl mamsl maod",
    "km": "kms kilometre kilometres kilometer kilometers 千米 公里 км",
    "mi": "mile miles 英里",
    "ft": "foot feet ' ′ 英尺",
    "yd": "yds yard yards 码",
    "ch": "chain chains",
    "mm": "millimetres millimeters 毫米",
    "km/h": "kmh kph kmph km·h-1 kmh-1 км/ч",
    "m/s": "mps m·s-1 ms-1",
    "mph": "mi/h",
    "ft/s": "fps",
    "permille": "‰ permil permill promille perthousand ppt o/oo 0/00 mm/m m/km 千分之 千分比 千分数",
    "%": "percent percentage pct ft/100ft m/100m cm/m 百分比",
    "ratio": "m/m ft/ft fraction decimal",
    "-": "– — 1 / dimensionless unitless",
    "1/m": "m-1 rad/m",
    "1/km": "km-1 rad/km",
    ONE_IN: "1inx 1inn 1:x 1:n 1: 1/x 1/n onein",
    DEGREES: "° deg degree 度",
    "t": "ton tons tonne tonnes metricton metrictons metrictonnes 吨",
    "kg": "kgs kilogram kilograms 千克 公斤",
    "lb": "lbs pound pounds 磅",
    "short ton": "shorttons uston ustons",
    "long ton": "longtons imperialton imperialtons",
    "N": "newton newtons 牛",
    "kN": "kilonewton kilonewtons 千牛",
    "lbf": "poundforce poundsforce pound-force pounds-force 磅力",
    "kip": "kips klbf",
    "W": "watt watts 瓦",
    "kW": "kilowatt kilowatts 千瓦",
    "MW": "megawatt megawatts 兆瓦",
    "hp": "horsepower bhp",
    "PS": "马力",
    "m/s^2": "m/s/s mps2 ms-2 m·s-2",
    "km/h/s": "kmh/s kph/s kmphps km/(h·s)",
    "mph/s": "mi/h/s mphps",
    "ft/s^2": "ft/s/s",
}
_TIMES = {"h": "h hr hour hours 小时 时", "s": "s sec second seconds 秒", "s2": "s2 sec2 second2 秒2"}


def _folded(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("−", "-").strip()
    text = re.sub(r"^(in\s|units?\s*:|单位\s*:?)|(?<=[a-z])\.|\^", "", text)
    return "".join(re.sub(r"\bsquared\b", "2", re.sub(r"(?<=\S)\s+per\s+", "/", text)).split())


_CANONICAL = {_folded(unit): unit for unit in (*(u for units in _UNITS.values() for u in units), ONE_IN, DEGREES)}
_CANONICAL |= {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_PARTS = _CANONICAL | {spelling: unit for unit, spellings in _TIMES.items() for spelling in spellings.split()}


def _by_symbols(unit: str) -> str:
    """`miles per hour` is `mi/h`."""
    return _folded("/".join(_PARTS.get(part, part) for part in _folded(unit).split("/")))


@lru_cache(maxsize=4096)
def canonical(unit: str) -> str | None:
    """The usual spelling of a unit that is known, for any quantity."""
    return _CANONICAL.get(_folded(unit)) or _CANONICAL.get(_by_symbols(unit))


def measures(quantity: str, unit: str | None) -> bool:
    """Whether this is a unit of the quantity."""
    name = canonical(unit or "")
    return name in _UNITS[quantity] or (quantity, name) in (
        ("gradient", ONE_IN),
        ("gradient", DEGREES),
        ("curvature", DEGREES),
    )


def is_unit(text: str) -> bool:
    """Of any quantity, or of a term of the running resistance."""
    return bool(canonical(text) or (re.match(r"\(?(k?n|dan|lb|kg|kilo|pound|‰)", _folded(text)) and _compound(text)))


def factor(quantity: str, unit: object, place: str) -> float:
    known = _UNITS[quantity]
    name = canonical(unit) if isinstance(unit, str) else None
    if name not in known:
        raise InputError(f"{place}: unknown unit {unit!r} for a {quantity}. Use one of: {', '.join(known)}.")
    return known[name]


def permille(value: float, unit: str, place: str) -> float:
    """A gradient in any of its units. `1 in 0` is how tables write level."""
    if canonical(unit) == ONE_IN:
        return 1e3 / value if value else 0.0
    if canonical(unit) == DEGREES:
        return 1e3 * math.tan(math.radians(value))
    return value * factor("gradient", unit, place)


def curvature_per_m(value: float, unit: str, place: str) -> float:
    """A degree of curve is the angle that a chord of 100 ft subtends, as on American railways."""
    if canonical(unit) == DEGREES:
        return math.sin(math.radians(value) / 2) / (50 * FOOT_M)
    return value * factor("curvature", unit, place)


class _Dimensioned(NamedTuple):
    """A factor to SI, and the powers of mass, length and time."""

    scale: float
    mass: int = 0
    length: int = 0
    time: int = 0

    def times(self, other: "_Dimensioned", power: int) -> "_Dimensioned":
        powers = (mine + power * theirs for mine, theirs in zip(self[1:], other[1:], strict=True))
        return _Dimensioned(self.scale * other.scale**power, *powers)


_FORCE, _OF_MASS, _OF_WEIGHT = (1, 1, -2), (0, 1, -2), (0, 0, 0)
_SYMBOLS = {
    **{name.casefold(): _Dimensioned(scale, *_FORCE) for name, scale in _UNITS["force"].items()},
    **{name: _Dimensioned(scale, 0, 1, -1) for name, scale in (("kph", KMH), ("mps", 1.0), ("mph", _MPH))},
    **{name: _Dimensioned(_UNITS["length"][name], length=1) for name in ("m", "km", "ft")},
    "kg": _Dimensioned(1.0, mass=1),
    "t": _Dimensioned(1e3, mass=1),
    "shortton": _Dimensioned(2000 * _POUND_KG, mass=1),
    "longton": _Dimensioned(2240 * _POUND_KG, mass=1),
    "s": _Dimensioned(1.0, time=1),
    "h": _Dimensioned(3600.0, time=1),
    "permille": _Dimensioned(1e-3),
}
_FACTOR = re.compile(rf"([/·*.×⋅]?)(?:\(([^()]+)\)|({'|'.join(sorted(_SYMBOLS, key=len, reverse=True))}))(-?[12])?")


def _compound(unit: str) -> _Dimensioned | None:
    """Such as `kN/(km/h)^2` or `Ns²/m²`. All that follows a stroke divides."""
    text = re.sub(r"(?<![a-z])kg(?=/t)", "kgf", _by_symbols(unit))
    if re.match(r"lbf?/t(?!onne)", _folded(unit)):  # the ton of the Davis formula
        text = re.sub(r"^(lbf?)/t(on)?", r"\1/shortton", text)
    text = re.sub(r"km/hr?|kmp?h", "kph", text).replace("m/s", "mps").replace("mi/h", "mph")
    product, sign, position = _Dimensioned(1.0), 1, 0
    while position < len(text):
        found = _FACTOR.match(text, position)
        part = found and (_SYMBOLS[found[3]] if found[3] else _compound(found[2]))
        if not found or not part or position > 40:
            return None
        sign = -1 if found[1] == "/" else sign
        product, position = product.times(part, sign * int(found[4] or 1)), found.end()
    return product if text else None


def speed_implied_by(unit: str) -> str | None:
    """A resistance for each unit of mass or weight that names no speed goes with km/h, or with mph if in pounds."""
    given = _compound(unit)
    if given is None or given[1:] not in (_OF_MASS, _OF_WEIGHT):
        return None
    return "mph" if _folded(unit).startswith(("lb", "pound")) else "km/h"


def is_specific_resistance(unit: str, power: int) -> bool:
    """Whether a term of the running resistance is for each unit of mass or weight."""
    given = _compound(unit)
    return given is not None and given.times(_SYMBOLS["mps"], power)[1:] != _FORCE and given[1:] != _FORCE


def resistance_factor(unit: object, power: int, place: str, mass_kg: float, gravity_mps2: float = 9.81) -> float:
    """For the term of the running resistance in speed to `power`: a force, or one for each unit of mass or weight."""
    if given := _compound(str(unit)):
        wholes = {_FORCE: 1.0, _OF_MASS: mass_kg, _OF_WEIGHT: mass_kg * gravity_mps2}
        if whole := wholes.get(given.times(_SYMBOLS["mps"], power)[1:]):
            return given.scale * whole
        if speed_unit := speed_implied_by(str(unit)):
            return given.scale * wholes[given[1:]] / _UNITS["speed"][speed_unit] ** power
    examples = ("kN, N", "kN/(km/h), Ns/m", "kN/(km/h)^2, Ns^2/m^2")[power]
    raise InputError(f"{place}: unknown unit {unit!r} for this term of the resistance. Use such as {examples} or N/kN.")


def clock(seconds: float) -> str:
    """Hours go past 24, as a service day does."""
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds < -0.5 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"
