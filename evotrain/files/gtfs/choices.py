"""What a user chooses for an import: which trips, how their times are read, and on what track they run."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evotrain.errors import InputError, require_range
from evotrain.files.io.clock import time_of_day_s
from evotrain.files.units import clock
from evotrain.rail.line import Line

USUAL_DWELL_S = 20
_DAY_S = 86_400
Between = str | Sequence[str | float | datetime.time]


class Period(NamedTuple):
    """A part of the service day. It holds its start, and not its end."""

    start_s: float
    end_s: float

    @classmethod
    def of(cls, between: Between) -> "Period":
        """From "08:00-09:00", or from the two times. An end before the start is on the next morning."""
        place = f"--between {between}"
        ends = re.split(r"\s*(?:[-–—]|\bto\b)\s*", between.strip()) if isinstance(between, str) else between
        if len(ends) != 2 or any(isinstance(end, str) and re.fullmatch(r"[\d.,]*", end) for end in ends):
            raise InputError(f"{place}: write two clock times as HH:MM-HH:MM, such as 08:00-09:00.")
        start_s, end_s = (time_of_day_s(end, place) for end in ends)
        if start_s == end_s or end_s + _DAY_S <= start_s:
            raise InputError(f"{place}: no time lies between these; give an end after the start.")
        return cls(start_s, end_s + _DAY_S * (end_s < start_s))

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def __str__(self) -> str:
        return " and ".join(clock(time_s).removesuffix(":00") for time_s in self)


@dataclass(frozen=True, kw_only=True)
class TripChoice:
    """Of the trips of these routes on one day, those that start in the `period` are retimed."""

    routes: Sequence[str]
    services: Sequence[str] = ()
    date: datetime.date | str | None = None
    period: Period | None = None


@dataclass(frozen=True, kw_only=True)
class TimeChoice:
    """`rounding_s` is the step that times are rounded to: 0 for exact times, and None to tell it from each route's."""

    dwell_s: int = USUAL_DWELL_S
    rounding_s: int | None = None
    layovers: bool = True

    def __post_init__(self) -> None:
        require_range("The assumed dwell (s)", self.dwell_s, 0, 600)
        require_range("The rounding (s)", self.rounding_s or 0, 0, 600)
        if self.dwell_s % 1 or (self.rounding_s or 0) % 1:
            raise InputError("A timetable is in whole seconds; round the dwell and the rounding.")
        object.__setattr__(self, "dwell_s", int(self.dwell_s))


@dataclass(frozen=True, kw_only=True)
class TrackChoice:
    """`lines` are the user's own. With `one_line`, the branches on which only fixed trips run are left out."""

    lines: Sequence[Line] = ()
    one_line: bool = False
    distance_unit: str | None = None
