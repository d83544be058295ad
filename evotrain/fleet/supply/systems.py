"""What a system voltage fills in. Stored cases rely on these values, so a change needs a new format."""

import math
import re
from typing import NamedTuple

from evotrain.errors import InputError


class Ratings(NamedTuple):
    no_load_v: float
    source_ohm: float
    ohm_per_km: float
    cut_v: float
    full_v: float
    squeeze_v: float
    ceiling_v: float


class AcRatings(NamedTuple):
    """What an AC supply has besides."""

    source_reactance_ohm: float
    reactance_ohm_per_km: float
    power_factor: float = 0.98
    export_share: float = 1.0


class System(NamedTuple):
    """`scaled_from` names the preset behind a voltage that has none."""

    nominal_v: float
    ratings: Ratings
    spacing_m: float
    ac: AcRatings | None = None
    scaled_from: str = ""

    @property
    def kind(self) -> str:
        return "ac" if self.ac else "dc"

    @property
    def name(self) -> str:
        return f"{self.nominal_v / 1000:g} kV" if self.ac else f"{self.nominal_v:g} V"


def _dc(nominal_v: int, limits_v: tuple[int, int, int], source_ohm: float, ohm_per_km: float, spacing_m: int) -> System:
    """The limits are EN 50163's lowest, highest permanent and highest short-time voltages. The rest is assumed."""
    lowest_v, permanent_v, highest_v = limits_v
    ratings = Ratings(
        no_load_v=nominal_v * 17 / 15,
        source_ohm=source_ohm,
        ohm_per_km=ohm_per_km,
        cut_v=lowest_v,
        full_v=nominal_v * 4 / 5,
        squeeze_v=permanent_v,
        ceiling_v=highest_v,
    )
    return System(nominal_v, ratings, spacing_m)


_PRESETS = (
    _dc(600, (400, 720, 800), 0.016, 0.025, 1500),
    _dc(750, (500, 900, 1000), 0.02, 0.025, 2500),
    _dc(1500, (1000, 1800, 1950), 0.04, 0.035, 4000),
    _dc(3000, (2000, 3600, 3900), 0.12, 0.05, 12_000),
    System(15_000, Ratings(16_500, 0.15, 0.12, 11_000, 12_000, 17_250, 18_000), 25_000, AcRatings(1.5, 0.15)),
    System(25_000, Ratings(26_000, 0.3, 0.17, 17_500, 19_000, 27_500, 29_000), 30_000, AcRatings(4.0, 0.43)),
)
_NOMINAL_V = {"dc": (200, 5000), "ac": (6000, 60_000)}
_SYSTEM = re.compile(r"(dc|ac)?(\d{1,9}(?:[.,]\d+)?)(kv|v)?[,/]?(dc|ac|=|~)?(?:[,/]?(\d[\d.,/⅔]*hz))?(ac)?")
_EXAMPLES = 'Give a DC voltage such as "750 V", "1000 V" or "3 kV", or an AC one such as "25 kV" or "15 kV".'


def system_named(text: str) -> System:
    """`750`, `750V DC`, `1,500 V`, `1.5 kV` and `25 kV 50 Hz` are all understood."""
    found = _SYSTEM.fullmatch(re.sub(r"\s|,(?=\d{3})", "", str(text).casefold()))
    if not found:
        raise InputError(f"Unknown system {text!r}. {_EXAMPLES}")
    before, number, unit, after, hertz, last = found.groups()
    nominal_v = round(float(number.replace(",", ".")) * (1000 if unit == "kv" else 1), 3)
    said = {{"=": "dc", "~": "ac"}.get(word, word) for word in (before, after, last, hertz and "ac") if word}
    if (kind := _kind_at(nominal_v)) is None:
        other = f"{number} {'V' if unit == 'kv' else 'kV'}"
        slipped = _kind_at(nominal_v / 1000 if unit == "kv" else nominal_v * 1000)
        raise InputError(f"Unknown system {text!r}. " + (f'Did you mean "{other}"?' if slipped else _EXAMPLES))
    if said - {kind}:
        raise InputError(f"Unknown system {text!r}: a railway at {nominal_v:,g} V is {kind.upper()}. {_EXAMPLES}")
    preset = min((s for s in _PRESETS if s.kind == kind), key=lambda s: abs(math.log(nominal_v / s.nominal_v)))
    return preset if preset.nominal_v == nominal_v else _scaled(preset, nominal_v)


def ac_system_near(no_load_v: float) -> System:
    """For an AC supply that names no system: the preset that has room for this voltage, or else one scaled to it."""
    fitting = (s for s in _PRESETS if s.ac and 0.95 * s.nominal_v <= no_load_v < s.ratings.ceiling_v)
    return next(fitting, None) or _scaled(_PRESETS[-1], float(f"{no_load_v / 1.1:.3g}"))


def _kind_at(nominal_v: float) -> str | None:
    return next((kind for kind, (least, most) in _NOMINAL_V.items() if least <= nominal_v <= most), None)


def _scaled(preset: System, nominal_v: float) -> System:
    """Voltages, the source's impedance and the spacing grow with the voltage. The tracks stay as they are."""
    factor, ratings = nominal_v / preset.nominal_v, preset.ratings._asdict()
    scaled = {name: float(f"{value * factor:.4g}") for name, value in ratings.items() if name != "ohm_per_km"}
    ac = preset.ac and preset.ac._replace(source_reactance_ohm=round(preset.ac.source_reactance_ohm * factor, 3))
    return System(nominal_v, Ratings(**ratings | scaled), round(preset.spacing_m * factor, -2), ac, preset.name)
