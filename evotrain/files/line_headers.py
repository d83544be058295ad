"""Find a line's tables in sheets by their headers, in English or Chinese."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evotrain.errors import InputError
from evotrain.files.cells import split_header
from evotrain.files.sheets import Sheet
from evotrain.files.units import canonical

_START, _END = r"起|开始|\b(start|from|begin)", r"终|止|结束|\b(end|to|until|finish)\b"
# The first that matches decides, so the more specific come first.
_ROLES = (
    ("other", r"长链|方向|备注|序号|编号|\b(direction|remarks?|notes?|comments?|id|no|number|code)\b"),
    ("end_radius", rf"(?=.*(半径|radius))(?=.*({_END}))"),
    ("radius", r"半径|radius"),
    ("start", _START),
    ("end", _END),
    ("centre", r"中心(?!里程|公里)|分相中心|\bcent(re|er)\b"),
    ("length", r"长度|坡长|length"),
    ("gradient", r"坡度|坡率|gradient|grade|slope|incline"),
    ("limit", r"限速|速度|limit|speed|v ?max"),
    ("post", r"公里标|里程|位置|距离|桩号|post|distance|chainage|position|location|kilomet|mileage|^(km|m|kp|pk)$"),
    ("name", r"站|名称|name|station|stop"),
)
VALUES = ("gradient", "limit", "radius")
_TITLES = {
    "neutral": r"分相|neutral",
    "restriction": r"临时|restrict|temporar",
    "curve": r"曲线|curv",
    "gradient": r"坡|gradient|slope",
    "limit": r"限速|limit",
    "station": r"车站|station",
}


class Column(NamedTuple):
    position: int
    header: str
    unit: str | None


@dataclass
class Table:
    sheet: Sheet
    header_row: int
    title: str
    columns: dict[str, Column]
    unused: list[str]
    width: int
    rows: list[tuple[int, list[Any]]] = field(default_factory=list)

    def cell(self, row: list[Any], role: str) -> Any:
        position = self.columns[role].position
        return row[position] if position < len(row) else None

    def titled(self, subject: str) -> bool:
        return bool(re.search(_TITLES[subject], self.title, re.IGNORECASE))


def _header(sheet: Sheet, number: int, row: list[Any], title: str) -> Table | None:
    filled = [(position, cell) for position, cell in enumerate(row) if cell is not None]
    if len(filled) < 2 or not all(isinstance(cell, str) and not re.fullmatch(r"[A-Za-z]{0,3}[\d\W]+", cell) for _, cell in filled):
        return None
    columns, unused, twice = {}, [], []
    for position, cell in filled:
        words, unit = split_header(cell)
        role = next((role for role, pattern in _ROLES if re.search(pattern, words)), "other")
        if role == "other":
            unused.append(cell)
        elif role in columns:
            twice.append((columns[role].header, cell))
        else:
            columns[role] = Column(position, cell, unit or (canonical(words) if role == "post" else None))
    if "centre" in columns and "name" in columns and "post" not in columns:
        columns["post"] = columns.pop("centre")
    placed = columns.keys() & {"post", "start"}
    spans = {"start", "end"} <= columns.keys() or {"centre", "length"} <= columns.keys()
    if not (spans or (placed and columns.keys() & {"name", *VALUES})):
        return None
    if twice:
        raise InputError(f"{sheet.place(number)}: columns {twice[0][0]!r} and {twice[0][1]!r} mean the same; remove or rename one.")
    return Table(sheet, number, title, columns, unused, filled[-1][0] + 1)


def find_tables(sheets: list[Sheet]) -> tuple[list[Table], list[str]]:
    """Every table, also several below each other in one sheet, and notes on what is left out."""
    tables, notes = [], []
    for sheet in sheets:
        own: list[Table] = []
        above: list[tuple[int, list[Any]]] = []
        for number, row in sheet.rows:
            texts = [cell for cell in row if cell is not None]
            title = " ".join([sheet.name] * (not own) + [str(c) for _, cells in above[-1:] for c in cells if c is not None])
            if table := _header(sheet, number, row, title):
                own.append(table)
                above = []
            elif not own or (len(texts) == 1 and isinstance(texts[0], str) and not re.fullmatch(r"[A-Za-z]{0,3}[\d\W]+", texts[0])):
                above.append((number, row))  # a title, unless data follows
            else:
                own[-1].rows += [*above, (number, row)]
                above = []
        if own and above:
            if "name" in own[-1].columns and own[-1].cell(above[0][1], "name") is not None and len(str(own[-1].cell(above[0][1], "name")).split()) < 3 and above[0][0] == (own[-1].rows[-1][0] if own[-1].rows else own[-1].header_row) + 1:
                own[-1].rows.append(above[0])  # a station without its post, which is refused by row
            notes.append(f"Left out: the text below the table in {sheet.name!r}, from row {above[0][0]}.")
        if sheet.rows and not own:
            subject = next((name for name, pattern in _TITLES.items() if re.search(pattern, sheet.name, re.IGNORECASE)), None)
            if len(sheets) == 1 or (subject and sum(s.path == sheet.path for s in sheets) > 1) or (subject and sheet.delimiter):
                raise InputError(
                    f"{sheet.place(sheet.rows[0][0])}: no header was found. A table needs headers such as 'Start (m)', "
                    "'End (m)' and 'Gradient (‰)'; `evotrain cases templates --out DIR` writes examples."
                )
            notes.append(f"Left out: {sheet.name!r}, which holds no table of a line.")
        for table in own:
            if table.unused:
                notes.append(f"Left out: {', '.join(map(repr, table.unused))} in {sheet.name!r}.")
        tables += own
        notes += sheet.notes
    return tables, notes
