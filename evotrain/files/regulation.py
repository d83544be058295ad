"""A day's delays as a table, and a controller as TOML."""

import re
from pathlib import Path

import tomli_w

from evotrain.errors import InputError, require_range
from evotrain.files.io.cells import Numbers, label_of
from evotrain.files.io.sheets import Sheet, read_sheets
from evotrain.files.io.source import naming
from evotrain.files.io.toml_spec import FORMAT, Spec, load_toml, parse
from evotrain.fleet.delays.controllers.registry import Regulator, regulator_named
from evotrain.fleet.delays.delays import LONGEST_DELAY_S, Delay
from evotrain.fleet.delays.dispatcher import delayed_leg
from evotrain.fleet.timetable.timetable import Timetable

_COLUMNS = ("train", "station", "seconds")
_ROWS_ABOVE_THE_HEADER = 10


class _ControllerSpec(Spec):
    controller: str
    parameters: dict[str, float] = {}  # noqa: RUF012
    notes: tuple[str, ...] = ()


def read_controller(path: Path) -> Regulator:
    content = load_toml(path)
    spec = parse(_ControllerSpec, content, path)
    with naming(path):
        # As written, and not as the spec has them: it would read `true` as 1, and 3 as 3.0.
        return regulator_named(spec.controller, content.get("parameters", {}))


def controller_toml(name: str, parameters: dict[str, float]) -> bytes:
    return tomli_w.dumps({"format": FORMAT, "controller": name, "parameters": parameters}).encode()


def _header(sheet: Sheet) -> tuple[int, list[str]] | None:
    for index, (_, cells) in enumerate(sheet.rows[:_ROWS_ABOVE_THE_HEADER]):
        names = [re.sub(r"\W", "", label_of(cell).casefold()) for cell in cells]
        if set(_COLUMNS) <= set(names):
            return index, names
    return None


def read_delays(path: Path, timetable: Timetable) -> list[Delay]:
    """Each is checked against the timetable. Other columns, such as a cause, are left alone."""
    tables = [(sheet, header) for sheet in read_sheets(path) if (header := _header(sheet))]
    if len(tables) != 1:
        raise InputError(
            f"{path}: has {len(tables) or 'no'} tables with the columns {', '.join(_COLUMNS)}. Give one, with a row "
            "for each delay, and trains named as in plan.csv."
        )
    ((sheet, (start, names)),) = tables
    if twice := [name for name in _COLUMNS if names.count(name) > 1]:
        raise InputError(f"{sheet.place(sheet.rows[start][0])}: the column {twice[0]} is there twice. Keep one.")
    numbers, delays, rows_of_legs = Numbers([sheet]), [], dict[int, int]()
    for row, cells in sheet.rows[start + 1 :]:
        if any(cell is not None for cell in cells[len(names) :]):
            raise InputError(f"{sheet.place(row)}: has more cells than the header. Write 1.5 with a point.")
        train, station, seconds = ([*cells, *[None] * len(names)][names.index(name)] for name in _COLUMNS)
        delay = Delay(label_of(train), label_of(station), numbers.read(sheet, row, seconds, "seconds"))
        with naming(sheet.place(row)):
            require_range("The delay (s)", delay.seconds, 0, LONGEST_DELAY_S)
            if (earlier := rows_of_legs.setdefault(delayed_leg(timetable, delay), row)) != row:
                raise InputError(f"row {earlier} delays the same departure. Join the two.")
        delays.append(delay)
    return delays
