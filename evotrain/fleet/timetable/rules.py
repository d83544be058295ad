"""The rules that make a timetable one that an operator can publish, and drivers can follow."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from evotrain.errors import InputError, require_range

UNDRIVABLE = "undrivable"
"""Stands for the rule that no case can drop: a train must be able to keep its times."""
MOST_TOLERANCE_S = 300
_MOST_STEP_S = 300


class Tolerance(NamedTuple):
    """How far the times at one station may move, in place of the case's own tolerance.

    Parameters
    ----------
    station : str
        The station's name.
    tolerance_s : int
        Seconds, either way. 0 pins the times.
    train : str, optional
        The one trip that it holds for. By default it holds for all, and one that names the trip goes first.
    """

    station: str
    tolerance_s: int
    train: str = ""


@dataclass(frozen=True, kw_only=True)
class OperatorRules:
    """Each field is a rule, and its default is to do without it."""

    step_s: int = 1
    never_early: bool = False
    most_profiles: int | None = None
    most_trains: int | None = None
    tolerances: tuple[Tolerance, ...] = ()

    def __post_init__(self) -> None:
        require_range("step_s", self.step_s, 1, _MOST_STEP_S)
        for name in ("step_s", "most_profiles", "most_trains"):
            if (count := getattr(self, name)) is not None:
                require_range(name, count, 1)
                if count % 1:
                    raise InputError(f"{name} is {count:g}; it must be a whole number.")
                object.__setattr__(self, name, int(count))
        seen = set()
        for station, tolerance_s, train in self.tolerances:
            place = f"of train {train} at {station}" if train else f"at {station}"
            require_range(f"The tolerance {place} (s)", tolerance_s, 0, MOST_TOLERANCE_S)
            if tolerance_s % 1:
                raise InputError(f"A timetable is in whole seconds; round the tolerance {place}.")
            if (station, train) in seen:
                raise InputError(f"The tolerance {place} is given twice; keep one.")
            seen.add((station, train))

    @property
    def in_force(self) -> list[str]:
        return [rule.name for rule in fields(self) if getattr(self, rule.name) != rule.default]

    @property
    def is_discrete(self) -> bool:
        """Whether a time can no longer move by any one second."""
        return self.step_s > 1 or self.most_profiles is not None

    def without(self, *names: str) -> "OperatorRules":
        return replace(self, **{name: getattr(NO_RULES, name) for name in names})


NO_RULES = OperatorRules()
