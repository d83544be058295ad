"""A line: stations and tables over posts, which may rise or fall in the direction of travel."""

import math
from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from evotrain import limits
from evotrain.errors import InputError, require_range, unknown
from evotrain.rail.directions import bare_station_name, direction_named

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


class OneWayLimit(NamedTuple):
    """A limit that holds in one direction only.

    Parameters
    ----------
    start_m, end_m
        The lower and the higher post, whichever the direction.
    speed_mps
        The limit.
    direction
        1 for trains that run towards rising posts, and -1 for the others.
    """

    start_m: float
    end_m: float
    speed_mps: float
    direction: int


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

    Parameters
    ----------
    name
        What reports call it.
    stations
        Rows of a name and a post in m.
    gradients
        Rows of two posts and ‰, uphill towards rising posts, with no gap. Without any the line is level.
    limits
        Rows of two posts and m/s, with no gap. Without any the train's top speed holds.
    curves
        Rows of two posts, and the curvature at each in 1/m.
    neutral_sections
        Rows of two posts.
    restrictions
        Rows as those of `limits`. They lie over the limits in both directions, and may overlap.
    one_way_limits
        As `restrictions`, with a direction: 1 towards rising posts, and -1 towards falling ones.
    notes
        What was assumed or left out.
    """

    name: str = "line"
    stations: tuple[Station, ...]
    gradients: tuple[Gradient, ...] = ()
    limits: tuple[SpeedLimit, ...] = ()
    curves: tuple[Curve, ...] = ()
    neutral_sections: tuple[NeutralSection, ...] = ()
    restrictions: tuple[SpeedLimit, ...] = ()
    one_way_limits: tuple[OneWayLimit, ...] = ()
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
            one_way_limits: Iterable[tuple[float, float, float, int]] = ...,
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
        for table in ("gradients", "limits", "curves", "neutral_sections", "restrictions", "one_way_limits"):
            self._check_stretches(table)
        for gradient in self.gradients:
            require_range(f"The gradient at {gradient.start_m:.10g} m (‰)", gradient.permille, -150, 150)
        if any(limit.direction not in (1, -1) for limit in self.one_way_limits):
            raise InputError("one_way_limits: a direction is 1, towards rising posts, or -1.")
        for limit in (*self.limits, *self.restrictions_for(1), *self.restrictions_for(-1)):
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
        for before, after in pairwise(rows if table not in ("restrictions", "one_way_limits") else ()):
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
        found = [index for index, known in enumerate(names) if bare_station_name(known) == bare_station_name(name)]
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

    def direction_of(self, words: str) -> int:
        """1 towards rising posts, -1 towards falling ones, and 0 for both.

        Parameters
        ----------
        words
            `rising`, `falling`, `both`, or such as `Ash to Cove` or `towards Cove`.
        """
        if (direction := direction_named(words, self.stations)) is None:
            first, last = self.stations[0].name, self.stations[-1].name
            raise InputError(
                f"{words[:60]!r} does not say which direction is meant. Write '{first} to {last}', "
                f"'{last} to {first}' or 'both'; or 'rising' or 'falling', for the way that the posts run."
            )
        return direction

    def restrictions_for(self, direction: int) -> tuple[SpeedLimit, ...]:
        """All that lies over the limits for a train that runs towards rising (1) or falling (-1) posts."""
        one_way = (SpeedLimit(*limit[:3]) for limit in self.one_way_limits if limit.direction == direction)
        return (*self.restrictions, *one_way)

    def with_restriction(self, start_m: float, end_m: float, speed_mps: float, direction: str = "both") -> "Line":
        """This line with a temporary limit.

        Parameters
        ----------
        start_m, end_m
            Two posts, in any order.
        speed_mps
            The limit.
        direction
            The trains that it holds for: `both`, `rising` or `falling` posts, or such as `Ash to Cove`.
        """
        low_m, high_m = self.extent_m
        start_m, end_m = sorted((start_m, end_m))
        if end_m <= low_m or start_m >= high_m:
            raise InputError(
                f"The restriction from {start_m:.10g} to {end_m:.10g} m is off the line, whose posts run "
                f"from {low_m:.10g} to {high_m:.10g} m. Give posts in metres."
            )
        if sign := self.direction_of(direction):
            return replace(self, one_way_limits=(*self.one_way_limits, OneWayLimit(start_m, end_m, speed_mps, sign)))
        return replace(self, restrictions=(*self.restrictions, SpeedLimit(start_m, end_m, speed_mps)))


_ROW_TYPES: dict[str, Any] = {
    "stations": Station,
    "gradients": Gradient,
    "limits": SpeedLimit,
    "curves": Curve,
    "neutral_sections": NeutralSection,
    "restrictions": SpeedLimit,
    "one_way_limits": OneWayLimit,
}


def split_by_direction(
    rising: Sequence[SpeedLimit], falling: Sequence[SpeedLimit]
) -> tuple[list[SpeedLimit], list[OneWayLimit]]:
    """From a gapless table for each direction: the higher limit at each post, and the lower ones that lie over it."""
    tables = {1: rising, -1: falling}
    starts_m = {direction: [row.start_m for row in table] for direction, table in tables.items()}
    posts_m = sorted({*starts_m[1], *starts_m[-1], rising[-1].end_m, falling[-1].end_m})
    rows: dict[int, list[SpeedLimit]] = {0: [], 1: [], -1: []}
    for start_m, end_m in pairwise(posts_m):
        speeds = {sign: tables[sign][max(bisect(starts_m[sign], start_m) - 1, 0)].speed_mps for sign in tables}
        highest = max(speeds.values())
        for direction, speed_mps in ((0, highest), *(pair for pair in speeds.items() if pair[1] < highest)):
            kept = rows[direction]
            continues = kept and kept[-1][1:] == (start_m, speed_mps)
            kept.append(SpeedLimit(kept.pop().start_m if continues else start_m, end_m, speed_mps))
    return rows[0], [OneWayLimit(*row, direction) for direction in tables for row in rows[direction]]
