"""Find a line's tables in sheets, by their headers."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evotrain.files import units
from evotrain.files.io.cells import is_words, label_of, unit_alone
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import Label, holds_number
from evotrain.files.tables.line_words import LINE_WORDS, SUBJECTS, TITLES
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.qualifier_words import JUMP

POSTS = ("post", "start", "end", "centre")
LENGTHS = ("length", "length_before")
HEIGHTS = ("elevation", "start_elevation", "end_elevation")
VALUES = ("gradient", "rise", "fall", "limit", "restriction", "radius", "curvature")

Row = tuple[int, list[Any]]


class Column(NamedTuple):
    position: int
    label: Label

    def of(self, row: list[Any]) -> Any:
        return row[self.position] if self.position < len(row) else None


class Heading(NamedTuple):
    """A direction as it is written. Two names, as in `Ash to Bay`, may only say where a row lies."""

    words: str
    place: str = ""
    may_be_a_place: bool = False
    is_remark: bool = False


class Leftover(NamedTuple):
    """Rows that are no table of a line."""

    sheet: Sheet
    title: str
    rows: list[Row]


@dataclass(eq=False)
class Table:
    """`headed` holds every column that has a header, and `columns` those that are used, by their meaning."""

    sheet: Sheet
    header_row: int
    title: str
    headed: list[Column]
    rows: list[Row] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)
    remarks: str = ""
    """All the text around it."""
    caption: str = ""
    part: str = ""
    """The nearest caption above it that says more than its subject, and so may name a line."""
    asides: list[str] = field(default_factory=list)
    """Lines of text above its caption, and below its rows."""
    footnote_row: int = 0
    unused: list[Column] = field(default_factory=list)
    qualified: list[Column] = field(default_factory=list)
    """Limits whose header names a direction or a kind of train."""
    title_heading: Heading | None = None
    headings: dict[int, Heading] = field(default_factory=dict)
    """By the number of the row, as is `passed`: the named places that are no stop."""
    passed: set[int] = field(default_factory=set)
    has_kinds: bool = False
    has_jumps_listed: bool = False
    """Whether the line has a table of jumps in its posts."""

    @property
    def name(self) -> str:
        """What `drop` knows it by."""
        return self.caption or self.sheet.name

    @property
    def captions(self) -> list[str]:
        return [text for text in (self.caption, self.sheet.name) if text and text in f"{self.title} {self.caption}"]

    @property
    def lists_jumps(self) -> bool:
        meanings = {column.label.meaning for column in self.headed}
        by_title = any(re.search(JUMP, text.casefold()) for text in self.captions) and not meanings & {*HEIGHTS}
        by_header = {"jump_before", "jump_after"} <= meanings or ("jump_length" in meanings and "name" not in meanings)
        return (by_title or by_header) and not meanings & {*VALUES}

    @property
    def lists_limits_alone(self) -> bool:
        geometry = (*HEIGHTS, "gradient", "rise", "fall", "radius", "curvature")
        return (
            self.has("limit", "restriction") and not self.has(*geometry) and (self.has("end") or not self.has("name"))
        )

    @property
    def lists_restrictions(self) -> bool:
        if not self.has("limit"):
            return self.has("restriction") and self.lists_limits_alone
        is_plain = any(re.match(r"restrictions?(?![a-z])", text, re.IGNORECASE) for text in self.captions)
        is_plain |= any(re.search(r"(?<!speed)[ _-]restrictions?$", t, re.IGNORECASE) for t in self.captions)
        return not self.has("restriction") and (self.titled("restriction") or (is_plain and self.may_leave_gaps))

    @property
    def may_leave_gaps(self) -> bool:
        """Whether its rows are stretches of limits that do not follow on from each other."""
        if not (self.lists_limits_alone and self.has("start") and self.has("end")):
            return False
        return len(self.rows) < 2 or self.cells("start")[1:] != self.cells("end")[:-1]

    @property
    def says_stations(self) -> bool:
        concepts = self.columns["name"].label.concepts if self.has("name") else frozenset()
        return bool(concepts & {"station", "stop"}) or (self.has("name") and self.titled("station"))

    def texts(self, column: Column, fill_down: bool = False) -> list[str]:
        """With `fill_down`, a blank is the lower part of a merged cell."""
        texts = [label_of(column.of(row)) for _, row in self.rows]
        for index in range(1, len(texts) if fill_down else 0):
            texts[index] = texts[index] or texts[index - 1]
        return texts

    @property
    def place(self) -> str:
        return self.sheet.place(self.header_row)

    def cells(self, role: str) -> list[Any]:
        return [self.columns[role].of(row) for _, row in self.rows]

    def has(self, *roles: str) -> bool:
        """Any of these columns."""
        return any(role in self.columns for role in roles)

    def take_units(self, row: list[Any]) -> None:
        """From a row of units below the header."""
        self.headed = [
            column._replace(label=column.label._replace(unit=column.label.unit or unit_alone(column.of(row))))
            for column in self.headed
        ]

    def titled(self, subject: str) -> bool:
        return bool(re.search(TITLES[subject], self.title, re.IGNORECASE))

    def is_about(self, subject: str) -> bool:
        """By its title, or by a header."""
        texts = (self.title, *(column.label.text for column in self.headed))
        return any(re.search(TITLES[subject], text, re.IGNORECASE) for text in texts)


def headers_in(row: list[Any], options: TableOptions) -> list[Column]:
    """The cells of a row of words, unless they describe a train."""
    filled = [(position, cell) for position, cell in enumerate(row) if cell is not None]
    if len(filled) < 2 or not all(is_words(cell) or cell == "#" for _, cell in filled):
        return []
    headed = [Column(position, LINE_WORDS.label(cell, options)) for position, cell in filled]
    of_a_train = any(units.measures("mass", column.label.unit) for column in headed)
    return [] if of_a_train and not any(column.label.meaning in POSTS for column in headed) else headed


def _is_header(headed: list[Column]) -> bool:
    roles = {column.label.meaning for column in headed}
    if {"start", "end"} <= roles or {"centre", "length"} <= roles:
        return True
    if {"jump_before", "jump_after"} <= roles or ("jump_length" in roles and roles & {"post", "jump_before"}):
        return True
    # `Station` may head the posts themselves.
    places = roles & {*POSTS, *LENGTHS, "minor"} or any(c.label.concepts == {"station"} for c in headed)
    if places and roles & {*VALUES, *HEIGHTS} - {"rise", "fall"}:
        return True
    others = [c for c in headed if c.label.meaning not in (*POSTS, *LENGTHS)]
    return len(others) < len(headed) and any(c.label.meaning in ("name", "rise", "fall") for c in others)


def has_line_header(sheet: Sheet, options: TableOptions) -> bool:
    return any(_is_header(headers_in(row, options)) for _, row in sheet.rows[:50])


def text_of(rows: list[Row]) -> str:
    return " ".join(str(cell) for _, row in rows for cell in row if cell is not None)


def beyond_subject(title: str) -> str:
    """`Amber` of `Amber line gradients`, and `up` of `Limits (up)`."""
    rest = re.sub(SUBJECTS, " ", re.sub(r"[_()（）\[\]:：,]", " ", title[:200]), flags=re.IGNORECASE)
    return " ".join(rest.split()).strip(" -–")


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
        elif _is_header(headed := headers_in(row, self.options)):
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
        return sum(map(holds_number, below)) > (0 if self.tables else 1)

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
