"""What a train's tables state, value by value and as it is written."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evotrain.files.io.cells import split_unit
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import Label


class Entry(NamedTuple):
    """`label.unit` is the unit beside the value or in its label."""

    label: Label
    cell: Any
    sheet: Sheet
    row: int
    per: str = ""
    """The parts of the train that each have this value, such as `cars`; `train` if it is said to be the whole's."""
    times: int = 1
    """Of a cell such as `8 x 190`."""
    speed_unit: str = ""
    """Of a remark such as `v in m/s`."""

    @property
    def place(self) -> str:
        return self.sheet.place(self.row)

    @property
    def unit(self) -> str | None:
        return split_unit(self.cell)[1] or self.label.unit


class Point(NamedTuple):
    """A value at a speed. In a map of losses or efficiencies it is at a force too."""

    speed: Entry
    value: Entry
    force: Entry | None = None


@dataclass
class Statements:
    parameters: list[Entry] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)


def cell_at(row: list[Any], position: int | None) -> Any:
    return row[position] if position is not None and position < len(row) else None
