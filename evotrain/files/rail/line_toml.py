"""The TOML form of a line, read and written."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.toml_spec import Spec, tidy
from evotrain.rail.directions import DIRECTION_NAMES
from evotrain.rail.line import Line, OneWayLimit, SpeedLimit, split_by_direction


def with_direction(row: Any) -> Any:
    if isinstance(row, list | tuple) and len(row) not in (3, 4):
        raise ValueError('write [start, end, km/h], or add a direction, as in [1000, 1500, 30, "Ash to Cove"]')
    return (*row, "both") if isinstance(row, list | tuple) and len(row) == 3 else row


LimitRow = Annotated[tuple[float, float, float, str], BeforeValidator(with_direction)]
"""Two posts in m, km/h, and optionally a direction in words."""


def with_restrictions(line: Line, rows: Iterable[tuple[float, float, float] | tuple[float, float, float, str]]) -> Line:
    """Each row is two posts in m, km/h, and optionally a direction in words."""
    for row in rows:
        line = line.with_restriction(row[0], row[1], row[2] * units.KMH, row[3] if len(row) > 3 else "both")
    return line


class LineSpec(Spec):
    """Posts are in m, gradients in ‰, limits in km/h and radii in m."""

    name: str = "line"
    notes: tuple[str, ...] = ()
    stations: list[tuple[str, float]]
    gradients: tuple[tuple[float, float, float], ...] = ()
    limits: tuple[LimitRow, ...] = ()
    curves: tuple[tuple[float, ...], ...] = ()
    neutral_sections: tuple[tuple[float, float], ...] = ()
    restrictions: tuple[LimitRow, ...] = ()

    def build(self) -> Line:
        if any(len(curve) not in (3, 4) for curve in self.curves):
            raise InputError("A curve is [start, end, radius], or [start, end, radius at start, radius at end].")
        curves = [(a, b, *(1 / r if r else 0.0 for r in (radii[0], radii[-1]))) for a, b, *radii in self.curves]
        tables: dict[str, Any] = self.model_dump(exclude={"limits", "restrictions"}) | {"curves": curves}
        line = Line(**tables)
        limits, restrictions = (
            [OneWayLimit(start, end, kmh * units.KMH, line.direction_of(words)) for start, end, kmh, words in rows]
            for rows in (self.limits, self.restrictions)
        )
        rising, falling = (
            [SpeedLimit(*row[:3]) for row in limits if row.direction != opposite] for opposite in (-1, 1)
        )
        shared, lower = (rising, []) if rising == falling else split_by_direction(*_checked(line, rising, falling))
        return replace(
            line,
            limits=tuple(shared),
            restrictions=tuple(SpeedLimit(*row[:3]) for row in restrictions if not row.direction),
            one_way_limits=(*lower, *(row for row in restrictions if row.direction)),
        )


def _checked(line: Line, *tables: list[SpeedLimit]) -> list[tuple[SpeedLimit, ...]]:
    """The limits of each direction must cover the line by themselves."""
    if not all(tables):
        raise InputError("limits are given for one direction only; add the other's, or list them as restrictions.")
    return [replace(line, limits=tuple(sorted(table))).limits for table in tables]


def line_content(line: Line) -> dict[str, Any]:
    content = dict(vars(line))
    for key in ("limits", "restrictions"):
        content[key] = [(start, end, mps / units.KMH) for start, end, mps in content[key]]
    content["restrictions"] += [
        (start, end, mps / units.KMH, DIRECTION_NAMES[direction])
        for start, end, mps, direction in content.pop("one_way_limits")
    ]
    content["curves"] = [
        (a, b, *(1 / k if k else 0.0 for k in ((first,) if first == last else (first, last))))
        for a, b, first, last in line.curves
    ]
    return tidy(content)
