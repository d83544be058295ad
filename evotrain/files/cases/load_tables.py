"""A table of passenger loads by period, direction and stretch, read and written."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from evotrain.errors import InputError, require_one_of, require_range
from evotrain.files.io.cells import Numbers, label_of
from evotrain.files.io.clock import is_clock_time, time_of_day_s
from evotrain.files.io.sheets import Sheet
from evotrain.files.io.source import naming
from evotrain.fleet.timetable.conditions import Load

_AMOUNTS = ("load_t", "load", "passengers")
_NAMES = {"from": "origin", "to": "destination", "towards": "towards", "train_type": "train_type"}
_TIMES = {"start": "from_s", "end": "until_s", "start_s": "from_s", "end_s": "until_s"}
COLUMNS = (*_AMOUNTS, *_NAMES, *_TIMES, "note", "notes", "remark", "remarks", "comment")


def _columns(cells: Sequence[Any]) -> list[str]:
    """`Load (t)` is `load_t`."""
    return ["_".join(re.findall(r"[^\W_]+", label_of(cell).casefold())) for cell in cells]


def header_of(sheet: Sheet) -> list[str]:
    return _columns(sheet.rows[0][1]) if sheet.rows else []


def without_title(sheet: Sheet) -> Sheet:
    """From the header, which is the first row that names an amount."""
    tops = [at for at, (_, cells) in enumerate(sheet.rows[:20]) if set(_columns(cells)) & set(_AMOUNTS)]
    alone = len(tops) > 1 and len(sheet.rows[tops[0]][1]) == 1  # a title such as "Load"
    return replace(sheet, rows=sheet.rows[tops[alone] :]) if tops else sheet


def load_of(cells: Mapping[str, Any], passenger_kg: float) -> Load:
    """Of one row, whose numbers are numbers already."""
    for column in cells:
        require_one_of("column of loads", column, COLUMNS)
    if sum(column in cells for column in _AMOUNTS) != 1:
        raise InputError("give one of load_t, passengers and load, which is the name of one of the train's loads.")
    load: float | str = label_of(cells.get("load"))
    for column, kg in (("load_t", 1e3), ("passengers", passenger_kg)):
        if column in cells:
            if type(cells[column]) not in (int, float):
                raise InputError(f"{column} is {cells[column]!r}; give a number.")
            require_range(column, cells[column], 0)
            load = float(cells[column]) * kg
    values: dict[str, Any] = {
        field: label_of(cells[column]).removeprefix("'") for column, field in _NAMES.items() if column in cells
    }
    for column, field in _TIMES.items():
        if column in cells:
            if field in values:
                raise InputError(f"give {column} or {column.removesuffix('_s')}, not both.")
            if not column.endswith("_s") and not is_clock_time(cells[column]):
                raise InputError(
                    f'{column} is {cells[column]!r}; write a clock time such as "07:30", or seconds under {column}_s.'
                )
            values[field] = time_of_day_s(cells[column], column)
    return Load(load.removeprefix("'") if isinstance(load, str) else load, **values)


def read_load_table(sheet: Sheet, passenger_kg: float) -> dict[str, Load]:
    """Each load, by its place in the file."""
    header, numbers, loads = header_of(sheet), Numbers([sheet], cure="Write it with no separator."), {}
    if twice := [column for column in header if column and header.count(column) > 1]:
        raise InputError(f"{sheet.place()}: has two columns {twice[0]!r}; keep one.")
    for number, row in sheet.rows[1:]:
        cells = {(header[at : at + 1] or [""])[0]: cell for at, cell in enumerate(row) if cell is not None}
        for column in {"load_t", "passengers"} & cells.keys():
            cells[column] = numbers.read(sheet, number, cells[column], column)
        with naming(sheet.place(number)):
            loads[sheet.place(number)] = load_of(cells, passenger_kg)
    if not loads:
        raise InputError(f"{sheet.place()}: holds no loads. Give a header, such as from,to,start,end,load_t, and rows.")
    return loads


def load_table(loads: Sequence[Load]) -> pd.DataFrame:
    rows = [
        {column: getattr(load, field) or None for column, field in _NAMES.items()}
        | {"start_s": load.from_s or None, "end_s": None if math.isinf(load.until_s) else load.until_s}
        | ({"load": load.load} if isinstance(load.load, str) else {"load_t": float(f"{load.load / 1e3:.14g}")})
        for load in loads
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all")
