"""Cut a sheet of a line into the tables that stand below each other, with their titles and footnotes."""

import re
from itertools import takewhile
from typing import Any

from evotrain.files.io.cells import is_words, label_of, unit_alone
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import holds_number
from evotrain.files.tables.line_headers import (
    VALUES,
    Column,
    Leftover,
    Row,
    Table,
    beyond_subject,
    headers_in,
    is_header,
    text_of,
)
from evotrain.files.tables.options import TableOptions


class _Walk:
    """Down a sheet, row by row."""

    def __init__(self, sheet: Sheet, options: TableOptions) -> None:
        self.sheet, self.options = sheet, options
        self.tables: list[Table] = []
        self.leftovers: list[Leftover] = []
        self._loose: list[Row] = []  # a title or a footnote, unless data follows
        self._is_in_leftover = False

    def step(self, index: int) -> None:
        (number, row), tables = self.sheet.rows[index], self.tables
        cells = [cell for cell in row if cell is not None]
        if tables and not tables[-1].rows and all(map(unit_alone, cells)):
            tables[-1].take_units(row)
        elif is_header(headed := headers_in(row, self.options)):
            self._start_table(number, headed)
        elif len(cells) == 1 and is_words(cells[0]):
            self._loose.append((number, row))
        elif self._starts_leftover(index):
            title = text_of(self._loose[-1:]) or label_of(cells[0])
            self.leftovers.append(Leftover(self.sheet, title, [(number, row)]))
            self._loose, self._is_in_leftover = self._loose[:-1] if not tables else [], True
        elif self._is_in_leftover:
            self.leftovers[-1].rows.append((number, row))
        elif not tables:
            self._loose.append((number, row))
        else:
            if len(self._loose) == 1 and self._is_subheading(self._loose[0][1]):
                self._start_table(tables[-1].header_row, tables[-1].headed)
            tables[-1].rows += [*self._loose, (number, row)]
            self._loose = []

    def _start_table(self, number: int, headed: list[Column]) -> None:
        loose, before = self._loose, self.tables[-1] if self.tables else None
        caption = text_of(loose[-1:])
        title = caption if before else f"{self.sheet.name} {caption}".strip()
        parts = [text for row in loose[-2:] if beyond_subject(text := text_of([row]))]
        part = parts[-1] if parts else before.part if before else ""
        self.tables.append(
            Table(self.sheet, number, title, headed, remarks=text_of(loose[-10:]), caption=caption, part=part)
        )
        (before or self.tables[-1]).asides += [text_of([row]) for row in loose[-10:-1]]
        if before and loose and loose[-1][0] < number - 1 and before.rows and loose[-1][0] == before.rows[-1][0] + 1:
            before.asides.append(caption)
        if any(sum(cell is not None for cell in row) > 1 for _, row in loose):
            self.tables[-1].preamble = text_of(loose[:10])
        if before and before.header_row == number:
            self.tables[-1].title, self.tables[-1].remarks = before.title, before.remarks
        self._loose, self._is_in_leftover = [], False

    def _starts_leftover(self, index: int) -> bool:
        """A row of words over a row with numbers, apart from any table above; or rows of numbers with no header."""
        rows = self.sheet.rows
        (number, row), below = rows[index], rows[index + 1][1] if index + 1 < len(rows) else []
        if not self.tables and not self._is_in_leftover and sum(map(holds_number, row)) > 1:
            return not is_words(next(cell for cell in row if cell is not None)) or sum(map(holds_number, below)) > 1
        is_apart = not self.tables or bool(self._loose) or rows[index - 1][0] < number - 1
        if not is_apart or (self.tables and not self.tables[-1].rows) or not all(c is None or is_words(c) for c in row):
            return False
        if self.tables:
            return any(map(holds_number, below))
        # Above the first table, labels with a number each are its preamble.
        body = takewhile(
            lambda row: not is_header(headers_in(row, self.options)), (row for _, row in rows[index : index + 50])
        )
        return any(sum(map(holds_number, row)) > 1 for row in body)

    def _is_subheading(self, row: list[Any]) -> bool:
        first = self.tables[-1].headed[0]
        return first.of(row) is not None and first.label.meaning not in ("name", *VALUES)

    def finish(self) -> None:
        if not self.tables:
            return
        last, loose = self.tables[-1], self._loose
        if loose and not self._is_in_leftover and _is_station_without_post(last, *loose[0]):
            last.rows.append(loose.pop(0))
        if loose:
            last.asides, last.footnote_row = last.asides + [text_of([row]) for row in loose[:10]], loose[0][0]
            last.remarks += f" {text_of(loose[:10])}"


def tables_in(sheet: Sheet, options: TableOptions) -> tuple[list[Table], list[Leftover]]:
    """The tables of a line that stand below each other in a sheet, and the other blocks of rows."""
    walk = _Walk(sheet, options)
    for index in range(len(sheet.rows)):
        walk.step(index)
    walk.finish()
    return walk.tables, walk.leftovers


def _is_station_without_post(table: Table, number: int, row: list[Any]) -> bool:
    name = next((column.of(row) for column in table.headed if column.label.meaning == "name"), None)
    follows = number == (table.rows[-1][0] if table.rows else table.header_row) + 1
    return follows and name is not None and len(str(name).split()) < 3 and not re.search("[:：]", str(name))
