"""The one form in which a doubtful value is named, with the slip that would explain it."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from evotrain.errors import InfeasibleError, VerificationError

_SLIPS = {
    "m": {"km": 1e3, "mm": 1e-3},
    "km/h": {"m/s": 3.6, "m/h": 1e-3},
    "‰": {"%": 10.0, "a ratio": 1e3},
    "t": {"kg": 1e-3, "thousands of tonnes": 1e3},
    "kN": {"N": 1e-3, "MN": 1e3},
    "kW": {"W": 1e-3, "MW": 1e3},
    "kWh": {"Wh": 1e-3, "MWh": 1e3},
    "V": {"kV": 1e3},
    "kV": {"V": 1e-3},
    "A": {"kA": 1e3},
    "Ω": {"mΩ": 1e-3},
    "Ω/km": {"mΩ/km": 1e-3, "Ω/m": 1e3},
    "s": {"minutes": 60.0, "ms": 1e-3},
    "per kWh": {"a price per MWh": 1e-3, "cents": 0.01},
    "per kW": {"a price per MW": 1e-3},
    "": {"%": 0.01},
}
"""For each unit, those that are written in its place by mistake, with the factor that mends the number."""


class Usual(NamedTuple):
    """The range that real railways keep to, in the unit that users write. A share of 1 has the unit ""."""

    least: float
    most: float
    unit: str

    def holds(self, value: float) -> bool:
        return self.least <= value <= self.most

    def slip(self, value: float, otherwise: str = "Check it.") -> str:
        """A sentence on the wrong unit that would bring the value into the range, or else a plea to check it."""
        mended = {unit: value * factor for unit, factor in _SLIPS.get(self.unit, {}).items()}
        fitting = [unit for unit, right in mended.items() if self.holds(right) and right]
        if not fitting:
            return otherwise
        words = fitting[0] if fitting[0].startswith("a ") else f"in {fitting[0]}"
        return f"If that is {words}, write {mended[fitting[0]]:.7g}."

    def doubt(self, name: str, value: float) -> str | None:
        """Such as `source_ohm is 20 Ω, where 0.005 to 0.2 is usual. If that is in mΩ, write 0.02.` None in range."""
        if self.holds(value):
            return None
        usual = f"{self.least:,.6g} " + ("or more" if math.isinf(self.most) else f"to {self.most:,.6g}")
        return f"{name} is {f'{value:,.6g} {self.unit}'.strip()}, where {usual} is usual. {self.slip(value)}"


def as_warnings(doubts: Iterable[str | None]) -> tuple[str, ...]:
    """As the terminal and the reports show them."""
    return tuple(f"Warning: {doubt}" for doubt in dict.fromkeys(doubts) if doubt)


@contextmanager
def naming_slips(warnings: Callable[[], Iterable[str]]) -> Iterator[None]:
    """If a solver finds no answer, or one that fails its replay, name the doubts about its inputs first."""
    try:
        yield
    except (InfeasibleError, VerificationError) as error:
        doubts = [text.removeprefix("Warning: ") for text in warnings()]
        if doubts := [text for text in doubts if text not in str(error)]:
            error.args = ("Check the input first: " + "\nAlso: ".join(doubts) + f"\nAs it stands: {error}",)
        raise
