"""A table of substations, as a CSV file or a workbook: a row for each, under a row of headers."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from evotrain.errors import InputError, unknown
from evotrain.files.io.cells import Numbers, label_of
from evotrain.files.io.sheets import Sheet, read_sheets
from evotrain.files.io.source import without_option

_TEXTS = {
    "name": "name",
    "substation": "name",
    "station": "station",
    "at": "station",
    "line": "line",
    "in_service": "in_service",
    **dict.fromkeys(("note", "notes", "remark", "remarks", "comment"), "note"),
}
_OHMS = {"ohm": 1.0, "mohm": 1e-3}
_QUANTITIES = {
    "post": ("post_m", {"m": 1.0, "km": 1e3}),
    "no_load": ("no_load_v", {"v": 1.0, "kv": 1e3}),
    "source": ("source_ohm", _OHMS),
    "source_reactance": ("source_reactance_ohm", _OHMS),
    "rating": ("rating_kw", {"kw": 1.0, "mw": 1e3}),
}
_IN_SERVICE = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False, "": True}


class _Column(NamedTuple):
    """One of text has no factor."""

    key: str
    factor: float | None = None


_COLUMNS = {header: _Column(key) for header, key in _TEXTS.items()} | {
    f"{stem}_{unit}": _Column(key, factor)
    for stem, (key, factors) in _QUANTITIES.items()
    for unit, factor in factors.items()
}


def _header(cell: Any) -> str:
    """`No load (kV)` is `no_load_kv`."""
    return "_".join(re.findall(r"\w+", label_of(cell).casefold().replace("ω", "ohm").replace("_", " ")))


def read_substations(path: Path) -> tuple[list[dict[str, Any]], list[Any]]:
    """Each row as the keys of a `Substation`, and the names or sites of those that are out of service."""
    try:
        sheets = [sheet for sheet in read_sheets(path) if sheet.rows]
    except InputError as error:
        raise InputError(without_option(str(error))) from None
    if len(sheets) > 1:
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise InputError(f"{path}: has the sheets {names}, and only one can be used. Keep that of the substations.")
    rows = sheets[0].rows if sheets else []
    top = next((k for k, (_, cells) in enumerate(rows) if _is_header(cells)), len(rows))
    if top >= len(rows) - 1:
        raise InputError(f"{path}: has no substations. Give a row for each, under headers such as name,post_m.")
    sheet, numbers = sheets[0], Numbers(sheets, cure="Write it without a thousands separator, or with other decimals.")
    columns, substations, out_of_service = _columns(sheet, *rows[top]), [], []
    for row, cells in rows[top + 1 :]:
        values: dict[str, Any] = {}
        for index, cell in ((index, cell) for index, cell in enumerate(cells) if cell is not None):
            if index not in columns:
                raise InputError(f"{sheet.place(row)}: {label_of(cell)!r} has no header. Give its column one.")
            (key, factor), header = columns[index], label_of(rows[top][1][index])
            values[key] = (
                label_of(cell) if factor is None else round(numbers.read(sheet, row, cell, header) * factor, 9)
            )
        in_service = _IN_SERVICE.get(values.pop("in_service", "").casefold())
        if in_service is None:
            raise InputError(f"{sheet.place(row)}: write yes or no in the column in_service.")
        substations.append(_with_site(values, sheet.place(row)))
        out_of_service += [] if in_service else [substations[-1].get("name", substations[-1]["at"])]
    return substations, out_of_service


def _is_header(cells: list[Any]) -> bool:
    """A lone cell of other words above it is a title."""
    filled = [cell for cell in cells if cell is not None]
    return len(filled) > 1 or _header(filled[0]) in _COLUMNS


def _columns(sheet: Sheet, row: int, cells: list[Any]) -> dict[int, _Column]:
    columns: dict[int, _Column] = {}
    for index, cell in ((index, cell) for index, cell in enumerate(cells) if cell is not None):
        if (column := _COLUMNS.get(_header(cell))) is None:
            error = unknown("column", label_of(cell), _COLUMNS)
            raise InputError(f"{sheet.place(row)}: {error} Rename it, or call it note if it is not to be used.")
        if column.key != "note" and any(column.key == other.key for other in columns.values()):
            raise InputError(f"{sheet.place(row)}: two columns give {column.key}. Keep one.")
        columns[index] = column
    return columns


def _with_site(values: dict[str, Any], place: str) -> dict[str, Any]:
    """A substation with neither a station nor a post stands at the station of its own name."""
    station, post_m, line, _ = (values.pop(key, None) for key in ("station", "post_m", "line", "note"))
    if station is not None and post_m is not None:
        raise InputError(f"{place}: has both a station and a post. Keep one; a name of its own goes under name.")
    if post_m is not None:
        return values | {"at": post_m if line is None else (line, post_m)}
    if (station := station or values.pop("name", None)) is None:
        raise InputError(f"{place}: says nothing of where the substation stands. Give its station or its post.")
    return values | {"at": station}
