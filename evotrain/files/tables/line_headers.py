"""A table of a line, and how its header is known."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evotrain.files import units
from evotrain.files.io.cells import is_words, label_of, unit_alone
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import Label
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
    preamble: str = ""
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
        by_title = any(re.search(JUMP, text.casefold()) for text in self.captions) and not meanings & {*HEIGHTS, "name"}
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
    def is_headed_station(self) -> bool:
        """Whether its names stand under such as `Station`, and not under a plain `Name`."""
        return self.has("name") and bool(self.columns["name"].label.concepts & {"station", "stop"})

    @property
    def says_stations(self) -> bool:
        return self.is_headed_station or (self.has("name") and self.titled("station"))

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


def is_header(headed: list[Column]) -> bool:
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
    return any(is_header(headers_in(row, options)) for _, row in sheet.rows[:50])


def text_of(rows: list[Row]) -> str:
    return " ".join(str(cell) for _, row in rows for cell in row if cell is not None)


def beyond_subject(title: str) -> str:
    """`Amber` of `Amber line gradients`, and `up` of `Limits (up)`."""
    rest = re.sub(SUBJECTS, " ", re.sub(r"[_()（）\[\]:：,]", " ", title[:200]), flags=re.IGNORECASE)
    return " ".join(rest.split()).strip(" -–")
