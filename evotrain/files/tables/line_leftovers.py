"""Sheets and blocks of rows in which no table of a line was found. They are harmless, or the reading stops."""

import re

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import HARMLESS_TITLES, holds_number, is_dropped
from evotrain.files.tables.line_headers import POSTS, Leftover, Table, headers_in, text_of
from evotrain.files.tables.line_sheets import tables_in
from evotrain.files.tables.line_words import LINE_WORDS, TITLES
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.qualifier_words import EQUATION, JUMP, STRUCTURES
from evotrain.files.tables.train_blocks import describes_train


def find_tables(sheets: list[Sheet], options: TableOptions, account: Account) -> list[Table]:
    tables, prose = [], ""
    for sheet in sheets:
        if len(sheets) > 1 and is_dropped(sheet.name, options):
            account.note(f"Left out: {sheet.name!r}, as asked.")
            continue
        found, leftovers = tables_in(sheet, options)
        if sheet.rows and not found:
            _refuse_lone_sheet(sheet, sum(bool(each.rows) for each in sheets) == 1, options)
            if not _is_of_train(Leftover(sheet, sheet.name, sheet.rows), options):
                prose += f" {text_of(sheet.rows[:50])}"
            leftovers = [Leftover(sheet, sheet.name, sheet.rows)]
        for leftover in leftovers:
            _refuse_if_it_matters(leftover, options)
            where = (
                f"{leftover.title[:60]!r} in {sheet.name!r}, from row {leftover.rows[0][0]}"
                if found
                else repr(sheet.name)
            )
            account.note(f"Left out: {where}, which holds no table of a line.")
        if found and found[0].preamble:
            account.note(f"Left out: the rows above the table in {sheet.name!r}: {found[0].preamble[:60]!r}.")
        if found and found[-1].footnote_row:
            account.note(f"Left out: the text below the table in {sheet.name!r}, from row {found[-1].footnote_row}.")
        tables += found
        account.note(*sheet.notes)
    for table in tables:
        table.remarks += prose  # a sheet of notes may give the units
        table.has_jumps_listed = any(each.lists_jumps for each in tables)
    return tables


def _is_of_train(leftover: Leftover, options: TableOptions) -> bool:
    return describes_train(Sheet(leftover.sheet.path, leftover.title, leftover.rows), options)


def _refuse_lone_sheet(sheet: Sheet, alone: bool, options: TableOptions) -> None:
    if not alone and re.search(STRUCTURES, sheet.name, re.IGNORECASE):
        return
    for number, row in sheet.rows[:50]:
        labels = [column.label for column in headers_in(row, options)]
        unknown = [label for label in labels if not label.meaning and LINE_WORDS.may_matter(label)]
        placed = any(label.meaning in POSTS or units.measures("length", label.unit) for label in labels)
        if unknown and placed:
            whole = "" if alone else f' To leave out the whole sheet, give --drop "{sheet.name}".'
            raise InputError(f"{LINE_WORDS.not_understood(sheet.place(number), 'column', unknown[0])}{whole}")
    if alone or re.search("|".join(TITLES.values()), sheet.name, re.IGNORECASE):
        whole = "" if alone else f' To leave out the sheet, give --drop "{sheet.name}".'
        raise InputError(
            f"{sheet.place(sheet.rows[0][0])}: no header was found. A table needs headers such as 'Start (m)', "
            "'End (m)' and 'Gradient (‰)'; `evotrain cases templates --out DIR` writes examples. "
            f'Say what others mean with --read-as "HEADER=MEANING".{whole}'
        )


def _refuse_if_it_matters(leftover: Leftover, options: TableOptions) -> None:
    """Numbers may matter, unless the title or every header is known to be harmless. So may a speed in any text."""
    sheet, title, rows = leftover
    if is_dropped(title, options) or _is_of_train(leftover, options):
        return
    text = f"{title} {text_of(rows[:200])}".casefold()
    header = next(filter(None, (headers_in(row, options) for _, row in rows[:10])), [])
    has_speeds = any(units.measures("speed", column.label.unit) for column in header)
    has_speeds |= bool(re.search(r"\d ?(km/h|kph|mph)\b", text)) and bool(re.search(r"\d\+\d|\d ?k?m\b|km ?\d", text))
    is_harmless = bool(re.search(f"{STRUCTURES}|{HARMLESS_TITLES}", title, re.IGNORECASE)) or (
        bool(header) and all(LINE_WORDS.is_harmless(c.label) or c.label.meaning in ("name", "remark") for c in header)
    )
    has_numbers = any(holds_number(cell) for _, row in rows for cell in row)
    if (
        has_speeds
        or (has_numbers and not is_harmless)
        or (re.search(f"{JUMP}|{EQUATION}", text) and re.search(r"\d", text))
    ):
        raise InputError(
            f"{sheet.place(rows[0][0])}: {title[:60]!r} is not understood as a table of a line, and may matter. Say "
            f'what its columns are with --read-as "HEADER=MEANING", or leave it out with --drop "{title}". '
            f"MEANING is one of: {LINE_WORDS.choices}."
        )
