"""Losses and efficiencies by speed, or by speed and force: as a grid, or with a row for each point."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.cells import is_words, label_of, split_unit
from evotrain.files.io.sheets import Sheet
from evotrain.files.io.source import naming
from evotrain.files.tables.labels import Label, split_header
from evotrain.files.tables.line_headers import Row
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.train_entries import Entry, Point, cell_at
from evotrain.files.tables.train_words import LOSSES, OF_BRAKING, TRAIN_WORDS
from evotrain.rail.losses import LossMap

_AXIS_IN_A_HEADER = re.compile(r"(.*?)(?:\bat\b|@|=) ?(-?\d[\d.,]* ?[A-Za-z/]+)(.*)")


def _units_in(text: str) -> list[str]:
    """Those of speed and of force, in their order."""
    found = re.findall(r"km/h|m/s|ft/s|[A-Za-z]{1,4}", re.sub(r"_", " ", text))
    return [unit for unit in found if units.measures("speed", unit) or units.measures("force", unit)]


def _axis_cell(cell: Any) -> Any:
    """`100 kN` of `Loss at 100 kN (kW)`."""
    found = _AXIS_IN_A_HEADER.fullmatch(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return found[2] if found else cell


def starts_grid(row: list[Any]) -> bool:
    """A corner that names both axes, or forces across the top."""
    corner, *cells = [_axis_cell(cell) for cell in row if cell is not None]
    if len(cells) < 2 - (not is_words(corner)) or any(map(is_words, cells)):
        return False
    across = [split_unit(cell)[1] for cell in cells]
    named = _units_in(label_of(corner)) + [unit for unit in across if unit]
    has_both = all(any(units.measures(quantity, unit) for unit in named) for quantity in ("speed", "force"))
    has_no_corner = not is_words(corner) and all(units.measures("force", unit) for unit in named) and all(across)
    return has_no_corner or (has_both and is_words(corner))


def for_braking(label: Label, title: str) -> Label:
    """`Efficiency` under the title `Regeneration` is that of the brake."""
    of_traction = "traction" in label.concepts or re.search("tract|牵引", title, re.IGNORECASE)
    if not of_traction and re.search(OF_BRAKING, title, re.IGNORECASE):
        return label._replace(
            meaning={"traction_efficiency": "regeneration_efficiency", "traction_loss": "brake_loss"}.get(
                label.meaning, label.meaning
            )
        )
    return label


def grid_points(sheet: Sheet, caption: str, title: str, rows: list[Row], options: TableOptions) -> list[Point]:
    """Where the cells on the axes have no units, the corner names the rows first."""
    (top, header), *body = rows
    if not body:
        raise InputError(f"{sheet.place(top)}: no row of the map follows these headers; add them.")
    first = next(position for position, cell in enumerate(body[0][1]) if cell is not None)
    across = {p: _axis_cell(cell) for p, cell in enumerate(header) if cell is not None and p > first}
    named = _units_in(label_of(cell_at(header, first)))
    down_unit = split_unit(body[0][1][first])[1] or next(iter(named), None)
    across_unit = split_unit(next(iter(across.values()), None))[1] or next(iter(named[1:]), None)
    if len(named) > 1 and units.canonical(across_unit or "") == units.canonical(named[0]):
        down_unit = split_unit(body[0][1][first])[1] or named[1]
    label = for_braking(_grid_label(sheet, caption, cell_at(header, first + 1), top, options), title)
    speeds_go_down = units.measures("speed", down_unit)
    points = []
    for number, row in body:
        if any(cell is not None for position, cell in enumerate(row) if position != first and position not in across):
            raise InputError(f"{sheet.place(number)}: has more cells than the map's header; remove them.")
        down = Entry(Label("the map's rows", "", down_unit), cell_at(row, first), sheet, number)
        for position, cell in across.items():
            above = Entry(Label("the map's columns", "", across_unit), cell, sheet, top)
            value = Entry(label, cell_at(row, position), sheet, number)
            points.append(Point(down, value, above) if speeds_go_down else Point(above, value, down))
    return points


def _grid_label(sheet: Sheet, caption: str, header: Any, row: int, options: TableOptions) -> Label:
    in_header = _AXIS_IN_A_HEADER.fullmatch(header) if isinstance(header, str) and len(header) < 80 else None
    titles = [text for text in (in_header and f"{in_header[1]} {in_header[3]}", caption, sheet.name) if text]
    for title in titles:
        label = TRAIN_WORDS.label(title, options)
        if label.meaning not in LOSSES and not label.misnamed:
            bare = re.sub(
                r"(?i)\b(maps?|tables?|grid|(by|over|vs\.?) (speed|force) and (speed|force))\b|map图?|图|表", " ", title
            )
            label = TRAIN_WORDS.label(bare.replace("_", " ").strip(" ,"), options)._replace(text=title)
        if label.meaning in LOSSES:
            unit = label.unit or split_header(caption)[1]
            return label._replace(unit=unit)
    name = caption or sheet.name
    raise InputError(
        f"{sheet.place(row)}: what does this map over speed and force hold? Give it a title such as 'Traction losses "
        f"(kW)' or 'Regeneration efficiency (%)', say so with --read-as \"{name}=traction losses (kW)\", or leave it "
        f'out with --drop "{name}".'
    )


class Losses:
    """Gathers the points into maps. Negative forces are the brake's."""

    def __init__(self, points: Sequence[Point], in_si: Callable[[Entry, str], float]) -> None:
        self._values: dict[str, dict[tuple[float, float | None], float]] = {}
        self.entries: dict[str, Entry] = {}
        for speed, value, force in points:
            meaning, force_n = value.label.meaning, None
            if force is not None:
                force_n = in_si(force._replace(per=force.per or value.per), "force")
                if force_n < 0:
                    meaning = for_braking(value.label._replace(concepts=frozenset()), "brake").meaning
            elif meaning.endswith("_loss"):
                raise InputError(
                    f"{value.place}: {value.label.text!r} needs a force beside each speed, and several for each. "
                    f'Add them, give efficiencies instead, or leave it out with --drop "{value.label.text}".'
                )
            place = in_si(speed, "speed"), force_n if force_n is None else abs(force_n)
            values, self.entries[meaning] = self._values.setdefault(meaning, {}), self.entries.get(meaning, value)
            if place in values:
                raise InputError(f"{value.place}: {value.label.text!r} is listed twice for this point; keep one.")
            values[place] = in_si(value, value.label.meaning)
        self._share_no_force()

    def _share_no_force(self) -> None:
        """In a map of both signs, the column of no force belongs to both halves."""
        for pulling, braking in (("traction_loss", "brake_loss"), ("traction_efficiency", "regeneration_efficiency")):
            if braking in self.entries and self.entries[braking].label.meaning == pulling:
                at_rest = {place: value for place, value in self._values.get(pulling, {}).items() if not place[1]}
                self._values[braking] = at_rest | self._values[braking]
                if at_rest and len(at_rest) == len(self._values[pulling]):
                    del self._values[pulling], self.entries[pulling]

    def map_of(self, meanings: Sequence[str], braking: bool, steady_share: float = 1.0) -> LossMap | None:
        """From the losses, or from the product of some efficiencies and of those that do not vary."""
        given = [meaning for meaning in meanings if meaning in self._values]
        if not given:
            return None
        entry, places = self.entries[given[0]], self._values[given[0]].keys()
        if any(self._values[meaning].keys() != places for meaning in given):
            raise InputError(f"{entry.place}: the efficiencies of the drive's parts need the same speeds and forces.")
        speeds_mps = sorted({speed for speed, _ in places})
        forces_n = sorted({force for _, force in places if force is not None})
        columns: Sequence[float | None] = forces_n or (None,)
        grid = np.prod(
            [
                [[self._values[meaning].get((speed, force), np.nan) for force in columns] for speed in speeds_mps]
                for meaning in given
            ],
            axis=0,
        )
        with naming(f"{entry.sheet.place()}, {entry.label.text!r}"):
            if given[0].endswith("_loss"):
                return LossMap(tuple(speeds_mps), tuple(forces_n), tuple(map(tuple, grid.tolist())))
            return LossMap.of_efficiencies(
                speeds_mps, (grid * steady_share).tolist(), forces_n or None, braking=braking
            )
