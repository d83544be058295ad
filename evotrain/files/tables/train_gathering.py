"""Gather the values of a train's tables. Each row is used, or harmless, or stops the reading."""

import re
from collections.abc import Sequence
from typing import Any

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import label_of, split_unit
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import HARMLESS_TITLES, Label, holds_number, is_dropped, split_header
from evotrain.files.tables.line_headers import Row
from evotrain.files.tables.line_words import TOTALS
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.train_blocks import describes_train, first_cell, is_number, labels_in
from evotrain.files.tables.train_entries import Entry, Statements
from evotrain.files.tables.train_parts import may_be_of_parts, parts_in
from evotrain.files.tables.train_remarks import speed_unit_in, with_remarks
from evotrain.files.tables.train_words import COUNTS, LOSSES, NOT_IN_SERVICE, TRAIN_WORDS


class Gatherer:
    def __init__(self, options: TableOptions, account: Account) -> None:
        self.options, self.account, self.found = options, account, Statements()
        self.sheet_title = self.caption = ""
        self.per = ""
        """What a title such as `Per car` says of the values below it."""

    @property
    def title(self) -> str:
        return f"{self.sheet_title} {self.caption}"

    def start_sheet(self, title: str) -> None:
        self.sheet_title, self.caption, self.per = title, "", parts_in(title)

    def heed_footnotes(self, sheet: Sheet, of_every_sheet: bool) -> None:
        """Such as `All values per car` below the last row, and `v in m/s` anywhere."""
        lone = [label_of(first_cell(row)) if sum(c is not None for c in row) == 1 else "" for _, row in sheet.rows]
        below = lone[max((index for index, text in enumerate(lone) if not text), default=-1) + 1 :]
        per = next((parts for text in below if (parts := parts_in(text)) and not is_dropped(text, self.options)), "")
        speed_unit = next(filter(None, map(speed_unit_in, lone)), "")

        def heeded(entry: Entry) -> Entry:
            if entry.sheet is not sheet and not of_every_sheet:
                return entry
            return entry._replace(per=entry.per or per, speed_unit=entry.speed_unit or speed_unit)

        self.found.parameters = list(map(heeded, self.found.parameters))
        self.found.points = [point._replace(value=heeded(point.value)) for point in self.found.points]

    def entry(self, sheet: Sheet, number: int, label: Label, cell: Any, remarks: Sequence[str] = ()) -> Entry:
        return with_remarks(Entry(label, cell, sheet, number, self.per), remarks, self.options)

    def add(
        self, sheet: Sheet, number: int, label: Label, cell: Any, beside: Sequence[Any] = (None,), kind: str = "row"
    ) -> None:
        """`beside` holds the cell of the unit, and then those of remarks."""
        unit, *remarks = map(label_of, beside)
        if parts_in(unit):
            unit, remarks = "", [unit, *remarks]
        if (units.canonical(unit or "") == "-" and label.unit) or (label.is_renamed and label.unit):
            unit = ""
        elif unit and label.unit and (units.canonical(unit) or unit) != (units.canonical(label.unit) or label.unit):
            if len(label.unit) == 1 and label.text.endswith(label.unit):  # a symbol, as in `Mass m`
                label = label._replace(unit=None)
            elif label.meaning and units.is_unit(label.unit or ""):
                raise InputError(f"{sheet.place(number)}: {label.text!r} has the unit {unit!r} too; keep one.")
            elif label.meaning:  # its brackets hold no unit, but words that are not understood
                label = label._replace(meaning="", words=split_header(label.text)[0])
        where = f"{label.text!r} in {sheet.name!r}, row {number}"
        if label.meaning in COUNTS and any(units.measures(each, unit or label.unit) for each in ("mass", "power")):
            label = label._replace(meaning="")
        if label.meaning and label.meaning not in ("resistance", "force", "traction_loss", "brake_loss"):
            if cell is not None or (unit and kind == "row"):
                label = label._replace(unit=unit or label.unit)
                self.found.parameters.append(self.entry(sheet, number, label, cell, list(filter(None, remarks))))
            else:
                self.account.note(f"Left out: {where}, which has no value.")
            return
        known_unit = split_unit(cell)[1] or (
            unit if unit and units.is_unit(unit) and units.canonical(unit) != "-" else None
        )
        weighty = any(units.measures(quantity, known_unit or label.unit) for quantity in ("mass", "force", "power"))
        weighty &= not (label.dropped or re.fullmatch(NOT_IN_SERVICE, label.words))
        if is_number(cell) and not label.text and known_unit:
            raise InputError(f"{sheet.place(number)}: the value has no name; enter one.")
        is_unknown = holds_number(cell) and not TRAIN_WORDS.is_harmless(label) and not self._is_harmless_sheet(sheet)
        is_unknown &= not re.fullmatch(TOTALS, label.words)
        if is_number(cell) and (weighty or is_unknown or TRAIN_WORDS.may_matter(label, known_unit)):
            raise TRAIN_WORDS.not_understood(sheet.place(number), kind, label)
        self.account.note(f"Left out: {where}.")

    def _is_harmless_sheet(self, sheet: Sheet) -> bool:
        is_titled_so = re.search(HARMLESS_TITLES, self.title, re.IGNORECASE)
        return bool(is_titled_so) and not describes_train(sheet, self.options)

    def add_sentence(self, sheet: Sheet, number: int, text: Any) -> None:
        """A cell alone is a title, unless it is such as `Mass: 200 t`."""
        if found := re.fullmatch(r"([^:=：]+)[:=：]\s*(-?\d.*)", label_of(text)):
            label = TRAIN_WORDS.label(found[1], self.options)
            if label.meaning or split_unit(found[2])[1]:
                self.add(sheet, number, label, found[2])
                return
        label = TRAIN_WORDS.label(text, self.options)
        self.caption = label.text
        self.per = "" if label.dropped else parts_in(label.text) or parts_in(self.sheet_title)
        if label.meaning and label.meaning not in LOSSES and (label.unit or " " in label.words) and not self.per:
            self.add(sheet, number, label, None)
        elif not (self.per or label.dropped or label.meaning) and may_be_of_parts(label.text):
            raise InputError(
                f"{sheet.place(number)}: {label.text[:80]!r} may mean that some values are not the whole train's. "
                f"Write such as 'per car' beside each that is not, and give --drop \"{label.text}\"."
            )
        elif not (self.per or label.meaning or speed_unit_in(label.text)):
            self.account.note(f"Left out: the text {label.text[:60]!r} in {sheet.name!r}, row {number}.")

    def judge_foreign_table(self, sheet: Sheet, rows: list[Row]) -> None:
        top, header = rows[0]
        labels, name = labels_in(self.options, header).values(), self.caption or label_of(first_cell(header))
        has_physics = any(TRAIN_WORDS.may_matter(label) for label in labels)
        is_harmless = all(map(TRAIN_WORDS.is_harmless, labels)) or (self._is_harmless_sheet(sheet) and not has_physics)
        if not (is_harmless or is_dropped(name, self.options)):
            raise InputError(
                f"{sheet.place(top)}: the table {name[:60]!r} is not understood, and may matter. Say what its columns "
                f'or rows are with --read-as "LABEL=MEANING", or leave it out with --drop "{name}". MEANING is one of: '
                f"{TRAIN_WORDS.choices}."
            )
        self.account.note(f"Left out: the table {name[:60]!r} in {sheet.name!r}, from row {top}.")
