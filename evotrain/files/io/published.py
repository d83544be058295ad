"""A case's own tables, `published.csv` and `connections.csv`. Users edit them, so no column is passed over silently."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from evotrain.errors import InputError, unknown
from evotrain.files.io.cells import Numbers, label_of
from evotrain.files.io.clock import is_clock_time, time_of_day_s
from evotrain.files.io.csv_tables import _restored, timetable_table
from evotrain.files.io.sheets import Sheet, read_sheets
from evotrain.files.io.source import without_option
from evotrain.fleet.timetable.trips import Connection, Trip

_YES_OR_NO = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}
_WORDS = {True: "yes", False: "no"}
_BETWEEN_TWINS = " | "
_LABELS_OF_TRIPS = ("train_type", "route", "pattern", "coupled")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_HEADER_WITHIN_ROWS = 20


class _Columns(NamedTuple):
    """`also_called` maps other headers to the column that they mean."""

    needed: tuple[str, ...]
    optional: tuple[str, ...]
    also_called: Mapping[str, str]


_OF_CALLS = _Columns(
    ("train", "station", "arrival_s", "departure_s"),
    ("block", "fixed", *_LABELS_OF_TRIPS, "twins", "advertised_s", "run"),
    {
        **dict.fromkeys(("trip", "trip_id"), "train"),
        **dict.fromkeys(("stop", "stop_name"), "station"),
        **{f"{event}{ending}": f"{event}_s" for event in ("arrival", "departure") for ending in ("", "_time")},
        "advertised": "advertised_s",
        "block_id": "block",
        "is_fixed": "fixed",
        "route_id": "route",
    },
)
_OF_CONNECTIONS = _Columns(
    ("from_train", "from_station", "to_train", "to_station", "least_s", "timed"),
    ("outside_s",),
    {"from_trip_id": "from_train", "to_trip_id": "to_train", "min_transfer_time": "least_s", "is_timed": "timed"},
)


def published_table(trips: Sequence[Trip]) -> pd.DataFrame:
    fields = ("train_type", "fixed", *_LABELS_OF_TRIPS[1:], "twins")
    used = [field for field in fields if any(getattr(trip, field) for trip in trips)]
    table = timetable_table(trips, "block", *used).drop(columns="run")
    if any(trip.advertised_s for trip in trips):
        told_s = [time_s for trip in trips for time_s in trip.advertised_s or [None] * len(trip.stations)]
        table["advertised_s"] = pd.Series(told_s, dtype=float).round().astype("Int64")
    as_text: dict[str, Callable[[Any], str]] = {"fixed": _WORDS.__getitem__, "twins": _BETWEEN_TWINS.join}
    return table.assign(**{field: table[field].map(text) for field, text in as_text.items() if field in table})


def connections_table(connections: Sequence[Connection]) -> pd.DataFrame:
    table = pd.DataFrame(connections, columns=Connection._fields)
    return table.assign(timed=table["timed"].map(_WORDS))


def read_published(path: Path) -> tuple[tuple[Trip, ...], tuple[str, ...]]:
    """A case's own timetable, and notes on its reading."""
    table, calls_of = _Table(path, _OF_CALLS), defaultdict(list)
    for row in table.rows:
        calls_of[table.name(row, "train")].append(row)
    if not calls_of:
        raise InputError(f"{path}: holds no trains. Restore it.")
    return tuple(_trip(table, name, calls) for name, calls in calls_of.items()), tuple(table.notes)


def read_connections(path: Path, trips: Sequence[Trip]) -> tuple[tuple[Connection, ...], tuple[str, ...]]:
    """The connections between some trips, and notes on their reading."""
    table, names = _Table(path, _OF_CONNECTIONS), {trip.name for trip in trips}
    connections, idle = [], []
    for row in table.rows:
        feeder, reaches, onward, leaves = (table.name(row, column) for column in _OF_CONNECTIONS.needed[:4])
        least_s, outside_s = table.number(row, "least_s"), table.time_or_none_s(row, "outside_s")
        connections.append(Connection(feeder, reaches, onward, leaves, least_s, table.yes(row, "timed"), outside_s))
        inside = (feeder in names) + (onward in names)
        if inside == 2 and outside_s is not None:
            raise InputError(
                f"{table.sheet.place(row.number)}: outside_s is for a vehicle outside the case, but both trains are "
                "in it. Empty the cell."
            )
        if inside < 1 + (outside_s is None):
            idle.append(feeder if feeder not in names else onward)
    if idle:
        table.notes.append(
            f"{path.name}: {len(idle):,} of its rows have no effect, since they name a train that the case lacks, "
            f"such as {idle[0]!r}."
        )
    return tuple(connections), tuple(table.notes)


class _Row(NamedTuple):
    number: int
    cells: dict[str, Any]


def _key(header: Any) -> str:
    """`Arrival (s)` is `arrival_s`."""
    return re.sub(r"[\s()\[\]_-]+", "_", label_of(header).casefold()).strip("_")


class _Table:
    """The rows under a header, by what their columns mean. A column whose header starts with # is the user's own."""

    def __init__(self, path: Path, columns: _Columns) -> None:
        sheets = read_sheets(path)
        self.sheet, *others = [sheet for sheet in sheets if sheet.rows and sheet.name[:1] != "#"] or sheets[:1]
        if others:
            raise InputError(
                f"{others[0].place()}: only one sheet is read, which is {self.sheet.name!r}. Move these rows there, "
                "or start this sheet's name with # to leave it out."
            )
        self.notes = list(map(without_option, self.sheet.notes))
        self._numbers = Numbers([self.sheet], cure="Write whole seconds with no separator.")
        top = _header_row(self.sheet, columns)
        header, body = self.sheet.rows[top][1], self.sheet.rows[top + 1 :]
        if top:
            self.notes.append(f"{path.name}: what stands above its header is taken for a title, and is not read.")
        filled = {index for _, cells in body for index, cell in enumerate(cells) if cell is not None}
        self._headers: dict[str, str] = {}
        places = dict(self._meanings(header, filled, columns))
        self.rows = [
            _Row(number, {column: cells[index] for index, column in places.items() if index < len(cells)})
            for number, cells in body
            if any(cell is not None for index, cell in enumerate(cells) if index in places)
        ]

    def _meanings(self, header: Sequence[Any], filled: Collection[int], columns: _Columns) -> Iterator[tuple[int, str]]:
        place, known = self.sheet.place(), (*columns.needed, *columns.optional)
        for index in sorted(filled):
            label = label_of(header[index] if index < len(header) else None)
            column = columns.also_called.get(_key(label), _key(label))
            if label.startswith("#"):
                continue
            if not label:
                raise InputError(f"{place}: column {index + 1} has cells but no header. Name it, or head it with #.")
            if column in (*_REMARKS, "run"):
                self.notes.append(f"{self.sheet.path.name}: the column {label!r} is not read.")
            elif column not in known:
                raise InputError(
                    f"{place}: {unknown('column', label, [name for name in known if name != 'run'])} "
                    "Rename it, or start its header with # to leave it out."
                )
            elif column in self._headers:
                raise InputError(f"{place}: {self._headers[column]!r} and {label!r} both give {column}; keep one.")
            else:
                self._headers[column] = label
                yield index, column

    def _place(self, row: _Row, column: str) -> str:
        return f"{self.sheet.place(row.number)}, column {self._headers.get(column, column)!r}"

    def text(self, row: _Row, column: str) -> str:
        return _restored(label_of(row.cells.get(column)))

    def name(self, row: _Row, column: str) -> str:
        if not (text := self.text(row, column)):
            raise InputError(f"{self._place(row, column)}: the cell is empty; enter a name.")
        return text

    def yes(self, row: _Row, column: str) -> bool:
        if (word := self.text(row, column).casefold().removesuffix(".0") or "no") not in _YES_OR_NO:
            raise InputError(f"{self._place(row, column)}: {word[:40]!r} is not understood; write yes or no.")
        return _YES_OR_NO[word]

    def number(self, row: _Row, column: str) -> float:
        return self._numbers.read(self.sheet, row.number, row.cells.get(column), self._headers.get(column, column))

    def time_s(self, row: _Row, column: str) -> float:
        """A bare number needs a header that says seconds: 830 may be half past eight."""
        cell = row.cells.get(column)
        if is_clock_time(cell) or ":" in str(cell):
            return time_of_day_s(cell, self._place(row, column))
        if cell is not None and _key(self._headers[column]) != column:
            raise InputError(
                f"{self._place(row, column)}: {str(cell)[:40]!r} is not a clock time such as 08:30:00. If it is "
                f"seconds, name the column {column}."
            )
        return self.number(row, column)

    def time_or_none_s(self, row: _Row, column: str) -> float | None:
        return None if row.cells.get(column) is None else self.time_s(row, column)


def _header_row(sheet: Sheet, columns: _Columns) -> int:
    lacking = [
        [column for column in columns.needed if column not in {columns.also_called.get(key, key) for key in keys}]
        for keys in ([*map(_key, cells)] for _, cells in sheet.rows[:_HEADER_WITHIN_ROWS])
    ]
    if [] not in lacking:
        column, *_ = min(lacking, key=len, default=columns.needed)
        raise InputError(f"{sheet.place()}: has no column {column!r}. It needs {', '.join(columns.needed)}.")
    return lacking.index([])


def _trip(table: _Table, name: str, calls: Sequence[_Row]) -> Trip:
    def agreed(column: str, read: Callable[[_Row, str], Any] = table.text) -> Any:
        """A trip's rows may leave a column empty, but not disagree."""
        given = {read(row, column): row for row in calls if row.cells.get(column) is not None}
        if len(given) > 1:
            first, second, *_ = given.values()
            raise InputError(
                f"{table.sheet.place(second.number)}: train {name} has both {table.text(first, column)!r} and "
                f"{table.text(second, column)!r} as its {column}; give one."
            )
        return next(iter(given), "")

    if len(calls) < 2:
        raise InputError(
            f"{table.sheet.place(calls[0].number)}: train {name} has one row only; a trip needs two stations or more."
        )
    told_s = tuple(table.time_or_none_s(row, "advertised_s") for row in calls)
    return Trip(
        name,
        tuple(table.name(row, "station") for row in calls),
        tuple(table.time_s(row, "arrival_s") for row in calls),
        tuple(table.time_s(row, "departure_s") for row in calls),
        block=agreed("block"),
        fixed=bool(agreed("fixed", table.yes)),
        twins=tuple(filter(None, agreed("twins").split(_BETWEEN_TWINS))),
        advertised_s=told_s if set(told_s) - {None} else (),
        **{column: agreed(column) for column in _LABELS_OF_TRIPS},
    )
