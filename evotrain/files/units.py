"""Units by name, as factors to SI. Gradients convert to per mille, and shares to 1."""

import unicodedata

from evotrain.errors import InputError

KMH = 1 / 3.6
KWH_MJ = 3.6

_UNITS = {
    "length": {"m": 1.0, "km": 1e3, "mi": 1609.344, "ft": 0.3048},
    "speed": {"km/h": KMH, "m/s": 1.0, "mph": 0.44704},
    "gradient": {"permille": 1.0, "%": 10.0, "ratio": 1e3},
    "mass": {"kg": 1.0, "t": 1e3},
    "force": {"N": 1.0, "kN": 1e3},
    "power": {"W": 1.0, "kW": 1e3, "MW": 1e6},
    "acceleration": {"m/s^2": 1.0},
    "share": {"%": 0.01, "-": 1.0},
}
_SPELLINGS = {
    "m": ("metre", "metres", "meter", "meters", "米"),
    "km": ("kilometre", "kilometres", "kilometer", "kilometers", "千米", "公里"),
    "mi": ("mile", "miles"),
    "km/h": ("kmh", "kph", "kmph", "km/hr", "km·h-1", "公里/小时", "千米/小时", "公里/时", "千米/时"),
    "m/s": ("mps", "米/秒"),
    "permille": ("‰", "permil", "promille", "o/oo", "0/00", "mm/m", "m/km", "千分之", "千分比", "千分数"),
    "%": ("percent", "pct", "百分比"),
    "ratio": ("m/m",),
    "t": ("ton", "tons", "tonne", "tonnes", "吨"),
    "kg": ("千克", "公斤"),
    "kN": ("千牛",),
    "kW": ("千瓦",),
    "m/s^2": ("m/s2", "mps2"),
}
_CANONICAL = {unit.casefold(): unit for units in _UNITS.values() for unit in units}
_CANONICAL |= {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}


def canonical(unit: str) -> str | None:
    """The usual spelling of a unit that is known, for any quantity."""
    return _CANONICAL.get("".join(unicodedata.normalize("NFKC", unit).casefold().split()))


def factor(quantity: str, unit: object, place: str) -> float:
    known = _UNITS[quantity]
    name = canonical(unit) if isinstance(unit, str) else None
    if name not in known:
        raise InputError(f"{place}: unknown unit {unit!r} for a {quantity}. Use one of: {', '.join(known)}.")
    return known[name]


def resistance_factor(unit: object, power: int, place: str, weight_n: float) -> float:
    """For the term of the running resistance in speed to `power`, given in such as `kN/(km/h)^2` or `N/kN`."""
    text = "".join(unicodedata.normalize("NFKC", str(unit)).casefold().split()).replace("^", "")
    for force, newtons in (("n/kn", weight_n / 1e3), ("kn", 1e3), ("n", 1.0)):
        for speed, mps in (("km/h", KMH), ("m/s", 1.0)):
            if text == force + ("", f"/({speed})", f"/({speed})2")[power] or (text == force == "n/kn"):
                return newtons / mps**power
    example = "kN" + ("", "/(km/h)", "/(km/h)^2")[power]
    raise InputError(f"{place}: unknown unit {unit!r} for this term of the resistance. Use such as {example} or N/kN.")


def clock(seconds: float) -> str:
    """Hours go past 24, as a service day does."""
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds < -0.5 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"
