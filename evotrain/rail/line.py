"""A line: stations and tables over posts, which may rise or fall in the direction of travel."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from evotrain import limits
from evotrain.errors import InputError, require_range, unknown

TOUCH_M = 1e-6
"""Two posts this close are one."""


class Station(NamedTuple):
    name: str
    post_m: float


class Gradient(NamedTuple):
    """Uphill is positive towards rising posts."""

    start_m: float
    end_m: float
    permille: float


class SpeedLimit(NamedTuple):
    start_m: float
    end_m: float
    speed_mps: float


class Curve(NamedTuple):
    """Signed curvature (1 / radius). It changes linearly along a transition curve."""

    start_m: float
    end_m: float
    start_per_m: float
    end_per_m: float


class NeutralSection(NamedTuple):
    """No traction and no electric brake while the head of the train is inside."""

    start_m: float
    end_m: float


@dataclass(frozen=True, kw_only=True)
class Line:
    """Stations are in order of travel. Every table is in order of rising posts.

    An empty gradient table is a level line, and an empty limit table leaves the train's top speed.
    Restrictions lie over the limits and may overlap. Notes say what was assumed or left out.
    """

    name: str = "line"
    stations: tuple[Station, ...]
    gradients: tuple[Gradient, ...] = ()
    limits: tuple[SpeedLimit, ...] = ()
    curves: tuple[Curve, ...] = ()
    neutral_sections: tuple[NeutralSection, ...] = ()
    restrictions: tuple[SpeedLimit, ...] = ()
    notes: tuple[str, ...] = ()

    if TYPE_CHECKING:  # rows are given as plain tuples, and kept as named ones

        def __init__(
            self,
            *,
            name: str = ...,
            stations: Iterable[tuple[str, float]],
            gradients: Iterable[tuple[float, float, float]] = ...,
            limits: Iterable[tuple[float, float, float]] = ...,
            curves: Iterable[tuple[float, float, float, float]] = ...,
            neutral_sections: Iterable[tuple[float, float]] = ...,
            restrictions: Iterable[tuple[float, float, float]] = ...,
            notes: Iterable[str] = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        for table, row in _ROW_TYPES.items():
            try:
                object.__setattr__(self, table, tuple(row(*entry) for entry in getattr(self, table)))
            except TypeError:
                raise InputError(f"Each row of {table} needs ({', '.join(row._fields)}).") from None
        object.__setattr__(self, "notes", tuple(self.notes))
        self._check_stations()
        for table in ("gradients", "limits", "curves", "neutral_sections", "restrictions"):
            self._check_stretches(table)
        for gradient in self.gradients:
            require_range(f"The gradient at {gradient.start_m:.10g} m (‰)", gradient.permille, -150, 150)
        for limit in self.limits + self.restrictions:
            require_range(f"The limit at {limit.start_m:.10g} m (m/s)", limit.speed_mps, 0.25, 300)
        for curve in self.curves:
            for curvature in (curve.start_per_m, curve.end_per_m):
                require_range(f"The curvature at {curve.start_m:.10g} m (1/m)", curvature, -0.1, 0.1)

    def _check_stations(self) -> None:
        require_range("The number of stations", len(self.stations), 2, limits.STATIONS)
        seen = set()
        for name, post_m in self.stations:
            if not name.strip() or name in seen:
                raise InputError(f"Station name {name!r} is empty or used twice; give each its own name.")
            require_range(f"The post of {name} (m)", post_m, -1e9, 1e9)
            seen.add(name)
        sign = math.copysign(1.0, self.stations[-1].post_m - self.stations[0].post_m)
        for here, there in pairwise(self.stations):
            if sign * (there.post_m - here.post_m) < 1.0:
                raise InputError(
                    f"Station {there.name} at {there.post_m:.10g} m does not follow {here.name} at "
                    f"{here.post_m:.10g} m; list the stations in order of travel, at least 1 m apart."
                )
        require_range("The length of the line (m)", self.length_m, 1, limits.LINE_M)

    def _check_stretches(self, table: str) -> None:
        rows = getattr(self, table)
        gapless = table in ("gradients", "limits")
        for row in rows:
            if not -1e9 < row.start_m < row.end_m < 1e9:
                raise InputError(
                    f"{table}: the stretch from {row.start_m:.10g} to {row.end_m:.10g} m must end "
                    "at a higher post than it starts."
                )
        for before, after in pairwise(rows if table != "restrictions" else ()):
            step_m = after.start_m - before.end_m
            if step_m < -TOUCH_M or (gapless and step_m > TOUCH_M):
                raise InputError(
                    f"{table}: {'an overlap' if step_m < 0 else 'a gap'} between {before.end_m:.10g} and "
                    f"{after.start_m:.10g} m; start each stretch where the one before it ends."
                )
        low_m, high_m = self.extent_m
        if gapless and rows and (rows[0].start_m > low_m + TOUCH_M or rows[-1].end_m < high_m - TOUCH_M):
            raise InputError(
                f"{table} cover {rows[0].start_m:.10g} to {rows[-1].end_m:.10g} m, but the stations lie from "
                f"{low_m:.10g} to {high_m:.10g} m; extend the table or check the units."
            )

    @property
    def extent_m(self) -> tuple[float, float]:
        """The lowest and the highest post of a station."""
        ends = self.stations[0].post_m, self.stations[-1].post_m
        return min(ends), max(ends)

    @property
    def length_m(self) -> float:
        return abs(self.stations[-1].post_m - self.stations[0].post_m)

    def station_index(self, name: str) -> int:
        """Find a station by its name, in any letter case, with or without the word for station."""
        names = [station.name for station in self.stations]
        if name in names:
            return names.index(name)
        found = [index for index, known in enumerate(names) if _bare(known) == _bare(name)]
        if len(found) != 1:
            raise unknown("station", name, names)
        return found[0]

    def stops(self, origin: str | None = None, destination: str | None = None) -> tuple[Station, ...]:
        """The stations from origin to destination; by default from the first to the last."""
        first = 0 if origin is None else self.station_index(origin)
        last = len(self.stations) - 1 if destination is None else self.station_index(destination)
        if first == last:
            raise InputError(f"The trip starts and ends at {self.stations[first].name}; name two stations.")
        return self.stations[first : last + 1] if first < last else self.stations[last : first + 1][::-1]

    def with_restriction(self, start_m: float, end_m: float, speed_mps: float) -> "Line":
        """This line with a temporary limit between two posts."""
        low_m, high_m = self.extent_m
        start_m, end_m = sorted((start_m, end_m))
        if end_m <= low_m or start_m >= high_m:
            raise InputError(
                f"The restriction from {start_m:.10g} to {end_m:.10g} m is off the line, whose posts run "
                f"from {low_m:.10g} to {high_m:.10g} m. Give posts in metres."
            )
        return replace(self, restrictions=(*self.restrictions, SpeedLimit(start_m, end_m, speed_mps)))


_ROW_TYPES: dict[str, Any] = {
    "stations": Station,
    "gradients": Gradient,
    "limits": SpeedLimit,
    "curves": Curve,
    "neutral_sections": NeutralSection,
    "restrictions": SpeedLimit,
}


def _bare(name: str) -> str:
    return name.strip().casefold().removeprefix("车站").removeprefix("station ").removesuffix("站").strip()
