"""Turn a line's tables into a Line, and say what was understood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from evotrain.errors import InputError, require_one_of, require_range
from evotrain.files import units
from evotrain.files.cells import Numbers, chainage_m, label_of
from evotrain.files.line_headers import VALUES, Table, find_tables
from evotrain.files.sheets import read_sheets
from evotrain.files.source import naming
from evotrain.rail.line import Line

_POSTS = ("post", "start", "end", "centre")
_STRAIGHT = ("inf", "infinity", "∞", "straight", "直线", "-")
_NEEDED = {
    "stations": "stations (车站: name and post)",
    "gradients": "gradients (坡度: start, end and gradient)",
    "limits": "speed limits (限速: start, end and limit)",
}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Settles what a table leaves open. A unit in a header always wins.

    `gradient_sign` is `posts` (uphill towards rising posts is positive) or `travel` (from the first station to
    the last). `without` names the tables that a line does without: stations, gradients or limits.
    """

    post_unit: str | None = None
    gradient_unit: str | None = None
    gradient_sign: str = "posts"
    decimal: str | None = None
    encoding: str | None = None
    without: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_one_of("gradient sign", self.gradient_sign, ("posts", "travel"))
        require_one_of("decimal mark", self.decimal or ".", (".", ","))
        for table in self.without:
            require_one_of("table", table, _NEEDED)
        for quantity, unit in (("length", self.post_unit), ("gradient", self.gradient_unit)):
            if unit:
                units.factor(quantity, unit, "The options")


class _Row(NamedTuple):
    start_m: float
    end_m: float
    values: tuple[float, ...]
    place: str


def read_line_tables(paths: Sequence[Path], options: TableOptions) -> Line:
    sheets = [sheet for path in paths for sheet in read_sheets(path, options.encoding)]
    tables, notes = find_tables(sheets)
    reader = _Reader(tables, Numbers(sheets, options.decimal), options, notes)
    for table in tables:
        reader.add(table)
    with naming(paths[0]):
        return reader.line(paths[0].stem, [sheet.name for sheet in sheets if sheet.rows])


class _Reader:
    def __init__(self, tables: list[Table], numbers: Numbers, options: TableOptions, notes: list[str]) -> None:
        self.numbers, self.options, self.notes = numbers, options, notes
        self.stations: list[tuple[str, float, str]] = []
        self.found: dict[str, list[_Row]] = {}
        self.has_points = False
        self.scales = self._post_scales(tables)

    def _number(self, table: Table, number: int, row: list[Any], role: str) -> float:
        return self.numbers.read(table.sheet, number, table.cell(row, role), table.columns[role].header)

    def _stated_scale(self, table: Table, role: str) -> float | None:
        stated = [c for c in (table.columns[role], *(table.columns.get(r) for r in _POSTS)) if c and c.unit]
        return units.factor("length", stated[0].unit, table.sheet.place(table.header_row)) if stated else None

    def _post_scales(self, tables: list[Table]) -> dict[int, float]:
        """Metres in a unit of post, for each table whose header names none."""
        known_m: list[float] = []
        open_: list[tuple[Table, list[float]]] = []
        for table in tables:
            roles = [role for role in _POSTS if role in table.columns]
            cells = [(number, row, role) for number, row in table.rows for role in roles]
            known_m += [m for _, row, role in cells if (m := chainage_m(table.cell(row, role))) is not None]
            plain = [(self._number(table, *at), at[2]) for at in cells if chainage_m(table.cell(at[1], at[2])) is None]
            if self._stated_scale(table, roles[0]):
                known_m += [value * (self._stated_scale(table, role) or 1.0) for value, role in plain]
            elif plain:
                open_.append((table, sorted({value for value, _ in plain})))
        if not open_:
            return {}
        if self.options.post_unit:
            return {id(table): units.factor("length", self.options.post_unit, "--post-unit") for table, _ in open_}
        largest = max(abs(value) for _, values in open_ for value in values)
        if known_m and largest:
            scale = 1e3 if max(map(abs, known_m)) > 32 * largest else 1.0
        else:
            steps = [b - a for _, values in open_ for a, b in pairwise(values)] or [math.nan]
            length = max(values[-1] - values[0] for _, values in open_)
            could_be = [scale for scale, plausible in ((1.0, median(steps) >= 10 and length >= 200), (1e3, median(steps) <= 50 and length <= 5000)) if plausible]
            if len(could_be) != 1:
                raise InputError(
                    f"{open_[0][0].sheet.place(open_[0][0].header_row)}: the posts have no unit, and span {length:g}, which "
                    "could be m or km. Add the unit to the header, or give --post-unit m or --post-unit km."
                )
            scale = could_be[0]
        self.notes.append(f"Posts without a unit were read as {'m' if scale == 1 else 'km'}, going by their size; --post-unit sets it.")
        return {id(table): scale for table, _ in open_}

    def _posts_m(self, table: Table, role: str) -> list[float]:
        scale = self._stated_scale(table, role) or self.scales.get(id(table), 1.0)
        chainages = [chainage_m(table.cell(row, role)) for _, row in table.rows]
        return [round(self._number(table, *at, role) * scale if m is None else m, 6) for at, m in zip(table.rows, chainages, strict=True)]

    def _spans_m(self, table: Table) -> list[tuple[float, float]]:
        columns = table.columns
        if "end" in columns:
            return list(zip(self._posts_m(table, "start" if "start" in columns else "post"), self._posts_m(table, "end"), strict=True))
        posts = self._posts_m(table, next(role for role in ("centre", "start", "post") if role in columns))
        if "length" not in columns:  # a row holds until the next; the last one holds on
            self.has_points = True
            return list(pairwise([*posts, posts[-1] + math.copysign(1e7, posts[-1] - posts[0])]))
        lengths = [self._number(table, *at, "length") for at in table.rows]
        unit = columns["length"].unit or ("m" if median(lengths) >= 10 else "km")
        if not columns["length"].unit:
            self.notes.append(f"{columns['length'].header!r} in {table.sheet.name!r} has no unit and was read as {unit}.")
        scale = units.factor("length", unit, table.sheet.place(table.header_row))
        before = 0.5 if "centre" in columns else 0.0
        return [(post - before * length * scale, post + (1 - before) * length * scale) for post, length in zip(posts, lengths, strict=True)]

    def _values(self, table: Table, role: str) -> list[float]:
        column, place = table.columns[role], table.sheet.place(table.header_row)
        if "radius" in role:
            scale = units.factor("length", column.unit or "m", place)
            straight = [table.cell(row, role) is None or str(table.cell(row, role)).casefold() in _STRAIGHT for _, row in table.rows]
            radii = [0.0 if none else scale * self._number(table, *at, role) for at, none in zip(table.rows, straight, strict=True)]
            for (number, _), radius in zip(table.rows, radii, strict=True):
                with naming(table.sheet.place(number)):
                    require_range("The radius (m; 0 is straight)", abs(radius) or 10, 10)
            return [1 / radius if radius else 0.0 for radius in radii]
        values = [self._number(table, *at, role) for at in table.rows]
        unit = column.unit or (self.options.gradient_unit if role == "gradient" else None)
        if role == "gradient" and not unit and 0 < max(map(abs, values)) <= 0.15:
            raise InputError(
                f"{place}: the gradients have no unit and are all tiny, so they may be ratios. Add (‰) to the header, "
                "or give --gradient-unit permille, percent or ratio."
            )
        default, quantity, bounds = ("‰", "gradient", (-150, 150)) if role == "gradient" else ("km/h", "speed", (0.25, 300))
        if not unit:
            self.notes.append(f"{column.header!r} in {table.sheet.name!r} has no unit and was read as {default}.")
        scale = units.factor(quantity, unit or default, place)
        for (number, _), value in zip(table.rows, values, strict=True):
            with naming(table.sheet.place(number)):
                require_range(f"The {role} ({unit or default})", value, *(bound / scale for bound in bounds))
        return [value * scale for value in values]

    def add(self, table: Table) -> None:
        columns, place = table.columns, table.sheet.place
        for number, row in table.rows:
            if table.sheet.delimiter == "," and any(cell is not None for cell in row[table.width :]):
                raise InputError(f"{place(number)}: has more cells than the header. Put numbers with commas in quotes.")
        values = [role for role in VALUES if role in columns]
        if not table.rows:
            return
        if "name" in columns and ("post" in columns or not values) and "end" not in columns:
            posts = self._posts_m(table, "post" if "post" in columns else "start")
            for (number, row), post_m in zip(table.rows, posts, strict=True):
                if (name := table.cell(row, "name")) is not None:
                    self.stations.append((label_of(name), post_m, place(number)))
                elif not values:
                    raise InputError(f"{place(number)}: the station has no name; enter one.")
            if not values:
                return
        if not values and "centre" not in columns and not table.titled("neutral"):
            if any(table.titled(subject) for subject in ("gradient", "limit", "curve")) or not table.unused:
                raise InputError(f"{place(table.header_row)}: no column is headed gradient, limit or radius; name the value's column.")
            self.notes.append(f"Left out: the table in {table.sheet.name!r}, which has no gradient, limit or radius.")
            return
        spans = self._spans_m(table)
        for role in values or ["neutral"]:
            kind = {"gradient": "gradients", "radius": "curves", "neutral": "neutral_sections"}.get(role)
            kind = kind or ("restrictions" if table.titled("restriction") and not table.titled("limit") or "临时" in table.title else "limits")
            roles = {"neutral": [], "radius": ["radius", "end_radius" if "end_radius" in columns else "radius"]}.get(role, [role])
            own = list(zip(*(self._values(table, each) for each in roles), strict=True)) or [()] * len(spans)
            falling = sum(start > end for start, end in spans) > len(spans) / 2
            for (number, _), (start, end), value in zip(table.rows, spans, own, strict=True):
                if start != end and (start > end) != falling:
                    raise InputError(f"{place(number)}: runs from {start:.10g} to {end:.10g} m, against the other rows; correct its posts.")
                if start != end:
                    row = _Row(end, start, value[::-1], place(number)) if falling else _Row(start, end, value, place(number))
                    self.found.setdefault(kind, []).append(row)

    def _checked(self, kind: str) -> list[tuple[Any, ...]]:
        rows = sorted(self.found.get(kind, []), key=lambda row: row[:2])
        for before, after in pairwise(rows if kind != "restrictions" else []):
            step_m = after.start_m - before.end_m
            if step_m < -1e-3 or (step_m > 1e-3 and kind in _NEEDED):
                raise InputError(
                    f"{after.place}: starts at {after.start_m:.10g} m, but {before.place.rsplit(', ', 1)[-1]} ends at "
                    f"{before.end_m:.10g} m: {'an overlap' if step_m < 0 else 'a gap'} in the {kind}. Make the two posts equal."
                )
        posts = [post_m for _, post_m, _ in self.stations]
        if rows and posts and kind in _NEEDED and (rows[0].start_m > min(posts) + 1e-6 or rows[-1].end_m < max(posts) - 1e-6):
            raise InputError(
                f"{(rows[0] if rows[0].start_m > min(posts) else rows[-1]).place}: the {kind} cover {rows[0].start_m:.10g} to "
                f"{rows[-1].end_m:.10g} m, but the stations lie from {min(posts):.10g} to {max(posts):.10g} m. Extend the table, or check the units."
            )
        merged: list[tuple[Any, ...]] = []
        for row in rows:
            touches = bool(merged) and abs(row.start_m - merged[-1][1]) <= 1e-3
            if touches and kind in _NEEDED and merged[-1][2:] == row.values:
                merged[-1] = (merged[-1][0], row.end_m, *row.values)
            elif kind != "curves" or any(row.values):
                merged.append((merged[-1][1] if touches else row.start_m, row.end_m, *row.values))
        return merged

    def line(self, name: str, sheet_names: list[str]) -> Line:
        present = {*self.found, *(["stations"] if self.stations else [])}
        alone = self.has_points and len(sheet_names) == 1
        for kind, description in _NEEDED.items():
            if kind not in present and kind not in self.options.without and not (alone and kind == "stations"):
                raise InputError(
                    f"no sheet or table of {description} was found among {', '.join(map(repr, sheet_names)) or 'no sheets'}. "
                    f"Add it, or give --without {kind}. CSV files, one for each table, go together in a folder."
                )
        for kind, instead in (("gradients", "level"), ("limits", "free of limits"), ("curves", "straight")):
            if kind not in present:
                self.notes.append(f"No table of {kind} was found, so the line is taken as {instead}.")
        if not self.stations:
            rows = self.found.get("gradients") or self.found.get("limits") or []
            posts = [post for row in rows for post, other in (row[:2], row[1::-1]) if abs(post - other) < 9e6 or abs(post) < abs(other)]
            falling = len(rows) > 1 and rows[0].start_m > rows[-1].start_m
            ends = (min(posts, default=0.0), max(posts, default=0.0))[:: -1 if falling else 1]
            self.stations = [(str(number), post_m, name) for number, post_m in enumerate(ends, 1)]
        self._check_stations()
        tables = {kind: self._checked(kind) for kind in ("gradients", "limits", "curves", "neutral_sections", "restrictions")}
        if self.stations[0][1] > self.stations[-1][1] and tables["gradients"]:
            if self.options.gradient_sign == "travel":
                tables["gradients"] = [(start, end, -value) for start, end, value in tables["gradients"]]
            else:
                self.notes.append("Posts fall along the line. Gradients were read as given for rising posts; --gradient-sign sets it.")
        rows_of: dict[str, Any] = {**tables, "stations": [station[:2] for station in self.stations]}
        return Line(name=name, notes=tuple(dict.fromkeys(self.notes)), **rows_of)

    def _check_stations(self) -> None:
        self.stations = [s for k, s in enumerate(self.stations) if not k or s[:2] != self.stations[k - 1][:2]]
        sign, seen = math.copysign(1, self.stations[-1][1] - self.stations[0][1]), {self.stations[0][0]}
        for (before, before_m, _), (name, post_m, place) in pairwise(self.stations):
            if name in seen or sign * (post_m - before_m) < 1:
                raise InputError(
                    f"{place}: {name} at {post_m:.10g} m is listed twice or does not follow {before} at {before_m:.10g} m. "
                    "List each station once, in order of travel."
                )
            seen.add(name)
