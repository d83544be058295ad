"""Find what a train's tables state: parameters down a column or across a row, and forces over speed."""

import re
from collections.abc import Sequence
from typing import Any

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import is_words, label_of, split_unit, unit_alone
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import (
    HARMLESS_TITLES,
    REMARK,
    Label,
    holds_number,
    is_dropped,
    singles_out,
    split_header,
)
from evotrain.files.tables.line_headers import Row, has_line_header
from evotrain.files.tables.line_words import TOTALS
from evotrain.files.tables.options import TableOptions, listed
from evotrain.files.tables.train_choice import one_train
from evotrain.files.tables.train_entries import Entry, Point, Statements, cell_at
from evotrain.files.tables.train_maps import for_braking, grid_points, starts_grid
from evotrain.files.tables.train_parts import may_be_of_parts, parts_in, parts_named
from evotrain.files.tables.train_remarks import speed_unit_in, with_remarks
from evotrain.files.tables.train_words import COLUMN_HEADS, COUNTS, CURVES, LOSSES, NOT_IN_SERVICE, TRAIN_WORDS

_OVER_SPEED = (*CURVES, "resistance", "force", *LOSSES)
_MAY_VARY = ("", "top_speed_mps", "traction_w", "electric_brake_w", "brake_limit_n", *_OVER_SPEED)


def _is_number(cell: Any) -> bool:
    """Or a formula, or a number with a unit that is not known."""
    return not isinstance(cell, bool) and bool(re.match(r"[^\w\s]*\s*\d|\w{1,2}\s*=\s*\d", label_of(cell)))


class _Finder:
    def __init__(self, options: TableOptions, account: Account) -> None:
        self.options, self.account, self.found = options, account, Statements()
        self._caption = ""
        self._per = ""
        """What a title such as `Per car` says of the values below it."""

    def _labels(self, row: list[Any]) -> dict[int, Label]:
        return {p: TRAIN_WORDS.label(cell, self.options) for p, cell in enumerate(row) if isinstance(cell, str)}

    def _kind_of_header(self, row: list[Any]) -> str | None:
        cells = [cell for cell in row if cell is not None]
        if starts_grid(row):
            return "grid"
        if len(cells) < 2 or not is_words(cells[0]) or all(map(unit_alone, cells)):
            return None
        heads = [_head(cell) for cell in cells]
        if "value" in heads or ("key" in heads and "unit" in heads):
            return "down"
        labels = self._labels(row).values()
        meanings = [label.meaning for label in labels]
        if all(isinstance(cell, str) and not _is_number(cell) for cell in cells):
            varies = set(meanings) & set(_OVER_SPEED) or any(label.concepts == {"speed"} for label in labels)
            if (
                "top_speed_mps" in meanings
                and varies
                and len(set(meanings) - {"name"}) > 1
                and "mass_kg" not in meanings
            ):
                steady = [m for m in meanings if m not in _MAY_VARY and not m.endswith("_mps2")]
                return "across" if steady else "speeds"
            if len(set(meanings) - {"", "name"}) > 1:
                return "across"
            if sum(bool(label.unit) for label in self._labels(row).values()) > 1:
                return "speeds"  # which then asks what its columns are
        is_key = heads[0] == "key" and meanings[0] != "name"
        return "down" if is_key and all(isinstance(cell, str) for cell in cells) else None

    def add(self, sheet: Sheet) -> None:
        blocks: list[tuple[str | None, list[Row]]] = [(None, [])]
        for number, row in sheet.rows:
            if kind := self._kind_of_header(row):
                blocks.append((kind, []))
            elif self._ends(*blocks[-1], number, row):
                blocks.append((None, []))
            blocks[-1][1].append((number, row))
        self._caption, self._per = "", parts_in(sheet.name)
        readers = {
            "down": self._add_down,
            "across": self._add_across,
            "speeds": self._add_speeds,
            "grid": self._add_grid,
        }
        for kind, rows in blocks:
            is_titled = kind and self._caption and is_dropped(self._caption, self.options)
            if is_titled or (kind and len(blocks) > 2 and self._is_dropped_table(rows[0][1])):
                self.account.note(f"Left out: the table from row {rows[0][0]} of {sheet.name!r}, as asked.")
            elif rows:
                readers.get(kind or "", self._add_bare)(sheet, rows)
            if rows and sum(cell is not None for cell in rows[-1][1]) > 1:
                self._caption = ""
        if sheet.rows:
            self._heed_footnotes(sheet)

    def _is_dropped_table(self, header: list[Any]) -> bool:
        return all(label.dropped for label in self._labels(header).values())

    def _ends(self, kind: str | None, rows: list[Row], number: int, row: list[Any]) -> bool:
        """Whether a row is no longer part of the table above it."""
        first = _first(row)
        if kind == "down":
            return rows[-1][0] < number - 1 and _breaks_columns(rows[0][1], row)
        if kind is None or not is_words(first) or unit_alone(first) or _head(first) == "unit":
            return False
        has_groups = (
            kind == "speeds" and self._labels(rows[0][1]).get(row.index(first), Label("", "", None)).meaning == ""
        )
        is_alone = sum(cell is not None for cell in row) == 1
        if kind != "across" and not has_groups:
            return True
        label = TRAIN_WORDS.label(first, self.options)
        is_label = label.meaning and (" " in label.words or rows[-1][0] < number - 1) and len(label.text) > 1
        return len(rows) > 1 and bool(
            is_alone or is_label or (units.is_unit(label.unit or "") and len(label.words) > 3)
        )

    def _heed_footnotes(self, sheet: Sheet) -> None:
        """Such as `All values per car` below the last row, and `v in m/s` anywhere."""
        lone = [label_of(_first(row)) if sum(c is not None for c in row) == 1 else "" for _, row in sheet.rows]
        below = lone[max((index for index, text in enumerate(lone) if not text), default=-1) + 1 :]
        per = next((parts for text in below if (parts := parts_in(text)) and not is_dropped(text, self.options)), "")
        speed_unit = next(filter(None, map(speed_unit_in, lone)), "")

        def heeded(entry: Entry) -> Entry:
            if entry.sheet is not sheet:
                return entry
            return entry._replace(per=entry.per or per, speed_unit=entry.speed_unit or speed_unit)

        self.found.parameters = list(map(heeded, self.found.parameters))
        self.found.points = [point._replace(value=heeded(point.value)) for point in self.found.points]

    def _entry(self, sheet: Sheet, number: int, label: Label, cell: Any, remarks: Sequence[str] = ()) -> Entry:
        return with_remarks(Entry(label, cell, sheet, number, self._per), remarks, self.options)

    def _add(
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
                self.found.parameters.append(self._entry(sheet, number, label, cell, list(filter(None, remarks))))
            else:
                self.account.note(f"Left out: {where}, which has no value.")
            return
        known_unit = split_unit(cell)[1] or (
            unit if unit and units.is_unit(unit) and units.canonical(unit) != "-" else None
        )
        weighty = any(units.measures(quantity, known_unit or label.unit) for quantity in ("mass", "force", "power"))
        weighty &= not (label.dropped or re.fullmatch(NOT_IN_SERVICE, label.words))
        if _is_number(cell) and not label.text and known_unit:
            raise InputError(f"{sheet.place(number)}: the value has no name; enter one.")
        is_unknown = holds_number(cell) and not TRAIN_WORDS.is_harmless(label) and not self._is_harmless_sheet(sheet)
        if _is_number(cell) and (weighty or is_unknown or TRAIN_WORDS.may_matter(label, known_unit)):
            raise TRAIN_WORDS.not_understood(sheet.place(number), kind, label)
        self.account.note(f"Left out: {where}.")

    def _is_harmless_sheet(self, sheet: Sheet) -> bool:
        is_titled_so = re.search(HARMLESS_TITLES, f"{sheet.name} {self._caption}", re.IGNORECASE)
        return bool(is_titled_so) and not describes_train(sheet, self.options)

    def _add_sentence(self, sheet: Sheet, number: int, text: Any) -> None:
        """A cell alone is a title, unless it is such as `Mass: 200 t`."""
        if found := re.fullmatch(r"([^:=：]+)[:=：]\s*(-?\d.*)", label_of(text)):
            label = TRAIN_WORDS.label(found[1], self.options)
            if label.meaning or split_unit(found[2])[1]:
                self._add(sheet, number, label, found[2])
                return
        label = TRAIN_WORDS.label(text, self.options)
        self._caption = label.text
        self._per = "" if label.dropped else parts_in(label.text) or parts_in(sheet.name)
        if label.meaning and label.meaning not in LOSSES and (label.unit or " " in label.words) and not self._per:
            self._add(sheet, number, label, None)
        elif not (self._per or label.dropped or label.meaning) and may_be_of_parts(label.text):
            raise InputError(
                f"{sheet.place(number)}: {label.text[:80]!r} may mean that some values are not the whole train's. "
                f"Write such as 'per car' beside each that is not, and give --drop \"{label.text}\"."
            )
        elif not (self._per or label.meaning or speed_unit_in(label.text)):
            self.account.note(f"Left out: the text {label.text[:60]!r} in {sheet.name!r}, row {number}.")

    def _add_bare(self, sheet: Sheet, rows: list[Row]) -> None:
        """With no header: a label, then a value and its unit in either order; or speeds with forces below them."""
        speeds: list[Entry] = []
        for number, row in rows:
            key, *rest = (cell for cell in row if cell is not None)
            label = TRAIN_WORDS.label(key, self.options)
            unit = next((cell for cell in rest[:2] if unit_alone(cell)), None)
            values = [cell for cell in rest if cell is not unit]
            series = len(values) > 2 and all(map(_is_number, values))
            in_unit = label._replace(unit=unit or label.unit)
            entries = [self._entry(sheet, number, in_unit, cell) for cell in values if series]
            if not rest:
                self._add_sentence(sheet, number, key)
            elif series and label.meaning == "top_speed_mps":
                speeds = entries
            elif series and speeds and label.meaning in _OVER_SPEED:
                if len(entries) != len(speeds):
                    raise InputError(f"{sheet.place(number)}: has {len(entries)} values for {len(speeds)} speeds.")
                self.found.points += map(Point, speeds, entries)
            elif label.meaning not in ("", "name") and sum(map(_is_number, values[:2])) > 1:
                raise InputError(
                    f"{sheet.place(number)}: {label.text!r} has several values. Head the columns 'Parameter', 'Unit' "
                    "and each train's name, and put numbers with commas in quotes."
                )
            else:
                needs_unit = len(values) > 1 and not (unit or label.unit or split_unit(values[0])[1])
                beside = values[1:] if needs_unit and label.meaning not in COUNTS else [unit, *values[1:]]
                self._add(sheet, number, label, cell_at(values, 0), beside)

    def _add_down(self, sheet: Sheet, rows: list[Row]) -> None:
        (top, header), *body = rows
        heads = {p: _head(cell) for p, cell in enumerate(header) if cell is not None}
        first = {head: p for p, head in reversed(heads.items())}
        keys = [p for p in heads if heads[p] == "key"] or [p for p in range(len(header)) if heads.get(p) != "unit"]
        # Of such as `Parameter`, `Description` and `Symbol`, the one whose words are best understood.
        key = max(
            keys, key=lambda p: sum(bool(TRAIN_WORDS.label(cell_at(r, p) or "", self.options).meaning) for _, r in body)
        )
        others = [p for p, head in heads.items() if p != key and not is_dropped(label_of(header[p]), self.options)]
        values = [p for p in others if heads[p] == "value"] or [
            p for p in others if not heads[p] and any(_is_number(cell_at(row, p)) for _, row in body)
        ]
        if not values:
            raise InputError(f"{sheet.place(top)}: no column holds values; head one 'Value'.")
        value = values[self.options.selected("train", [[label_of(header[p])] for p in values], sheet.place(top))]
        if heads[value] != "value":
            self.account.note(f"The values in {sheet.name!r} are those under {label_of(header[value])!r}.")
        asides = [p for p in others if p not in values and p != first.get("unit")]
        body = self._selected_rows(sheet, rows, key, asides)
        of_column = label_of(header[value]) if heads[value] != "value" else ""
        if parts_named(of_column) in ("motor_cars", "trailer_cars"):
            of_column = f"per {of_column}"
        of_column = re.sub(r"(?i)^values?\b|^数?值", "", of_column)
        for number, row in body:
            cells = [cell for cell in row if cell is not None]
            if len(cells) == 1:
                self._add_sentence(sheet, number, cells[0])
                continue
            unit = cell_at(row, first["unit"]) if "unit" in first else None
            beyond = [cell for cell in row[max(heads) + 1 :] if cell is not None]
            if sheet.delimiter == "," and (any(map(_is_number, beyond)) or (beyond and _is_number(unit))):
                raise InputError(
                    f"{sheet.place(number)}: has more cells than the header. Put numbers with commas in quotes."
                )
            unit = unit or (unit_alone(cell_at(row, value + 1)) if value + 1 not in heads else None)
            remarks = [_remark(cell_at(row, p), heads[p], _texts(body, p)) for p in asides]
            remarks += [cell for p, cell in enumerate(row) if p not in heads and p != key and cell is not unit]
            label = TRAIN_WORDS.label(cell_at(row, key) or "", self.options)
            self._add(
                sheet, number, label, cell_at(row, value), [unit, *remarks, of_column * bool(parts_in(of_column))]
            )

    def _selected_rows(self, sheet: Sheet, rows: list[Row], key: int, asides: list[int]) -> list[Row]:
        """Judge the columns beside the values. One that tells rows of the same label apart names trains or variants."""
        (top, header), *body = rows
        for position in asides:
            label, data = TRAIN_WORDS.label(header[position], self.options), [r for r in body if _is_data(r[1])]
            texts, keys = _texts(data, position), _texts(data, key)
            pairs = list(zip(keys, texts, strict=True))
            is_remark = _head(label.text) or re.fullmatch(REMARK, label.words) or TRAIN_WORDS.is_harmless(label)
            names_parts = all(parts_in(text) or parts_named(text) for text in texts if text)
            repeated = [text for name, text in pairs if keys.count(name) > 1] if len(pairs) < 2000 else []
            if all(repeated) and len(groups := list(dict.fromkeys(repeated))) > 1 and not names_parts:
                chosen = groups[self.options.selected("train", [[group] for group in groups], sheet.place(top))]
                self.account.note(f"Of {label.text!r} in {sheet.name!r}, {chosen!r} is taken.")
                body = [r for r in body if label_of(cell_at(r[1], position)) not in set(groups) - {chosen}]
            elif not (is_remark or names_parts) and (singles_out(texts) or any(map(holds_number, texts))):
                raise InputError(
                    f"{sheet.place(top)}: the column {label.text!r} holds {listed(filter(None, texts))}, which may "
                    f'change what the values mean. If it does not, give --drop "{label.text}". If it does, write '
                    "such as 'per car' in it."
                )
            elif not (names_parts and any(texts)):
                self.account.note(f"Left out: {label.text!r} in {sheet.name!r}.")
        return body

    def _columns(self, sheet: Sheet, rows: list[Row]) -> tuple[dict[int, Label], list[Row]]:
        """The headers, with the units of a row below them, and the rows of data."""
        (_, header), *body = rows
        labels = self._labels(header)
        if body and all(unit_alone(cell) or _head(cell) == "unit" for cell in body[0][1] if cell is not None):
            below = body.pop(0)[1]
            labels = {
                p: label._replace(unit=label.unit or unit_alone(cell_at(below, p))) for p, label in labels.items()
            }
        for number, row in body:
            if sheet.delimiter == "," and any(cell is not None for cell in row[max(labels) + 1 :]):
                raise InputError(
                    f"{sheet.place(number)}: has more cells than the header. Put numbers with commas in quotes."
                )
        return labels, [(number, row) for number, row in body if any(map(_is_number, row)) and not _is_total(row)]

    def _add_across(self, sheet: Sheet, rows: list[Row]) -> None:
        labels, body = self._columns(sheet, rows)
        if not body:
            raise InputError(f"{sheet.place(rows[0][0])}: no row of values follows these headers; add one.")
        named = next((p for p, label in labels.items() if label.meaning == "name"), None)
        if named is None and not labels[min(labels)].meaning and not labels[min(labels)].unit:
            named = min(labels)
            if not TRAIN_WORDS.may_matter(labels[named]):
                labels[named] = labels[named]._replace(meaning="name")
        names = [[label_of(cell_at(row, named)) or str(count)] for count, (_, row) in enumerate(body, 1)]
        number, row = body[self.options.selected("train", names, sheet.place(rows[0][0]))]
        remarks = _remarks_across(labels, row)
        for position, label in labels.items():
            self._add(sheet, number, label, cell_at(row, position), [None, *remarks], kind="column")

    def _add_grid(self, sheet: Sheet, rows: list[Row]) -> None:
        for point in grid_points(sheet, self._caption, rows, self.options):
            value = point.value
            self.found.points.append(point._replace(value=self._entry(sheet, value.row, value.label, value.cell)))

    def _add_speeds(self, sheet: Sheet, rows: list[Row]) -> None:
        (labels, body), place = self._columns(sheet, rows), sheet.place(rows[0][0])
        if len(body) == 1:  # ratings, since one point is no curve
            self._add_across(sheet, rows)
            return
        labels = {position: for_braking(label, f"{sheet.name} {self._caption}") for position, label in labels.items()}
        used: dict[str, int] = {}
        meanings = {label.meaning for label in labels.values()}
        for position, label in labels.items():
            follows = label.meaning.removesuffix("_w") in meanings - {label.meaning} or label.meaning.endswith("_mps2")
            if label.meaning in used:
                raise InputError(
                    f"{place}: columns {labels[used[label.meaning]].text!r} and {label.text!r} mean the same; "
                    f'remove one, or leave it out with such as --drop "{label.text}".'
                )
            if label.meaning in ("top_speed_mps", *_OVER_SPEED):
                used[label.meaning] = position
            elif not follows and _may_matter(label, _texts(body, position)):
                if label.meaning:
                    raise InputError(
                        f"{place}: {label.text!r} cannot be given over speed, as forces, efficiencies and losses can. "
                        f'Give one of those, or one value in a row of its own, or --drop "{label.text}".'
                    )
                raise TRAIN_WORDS.not_understood(place, "column", label)
            else:
                self.account.note(f"Left out: {label.text!r} in {sheet.name!r}.")
        speed = used.pop("top_speed_mps", None)
        if speed is None and used:
            raise InputError(f"{place}: no column is headed 'Speed (km/h)' or the like; name one so.")
        if speed is not None:
            self._add_points(sheet, labels, self._one_curve(place, labels, body, speed), speed, used)

    def _one_curve(self, place: str, labels: dict[int, Label], body: list[Row], speed: int) -> list[Row]:
        """Where speeds repeat, a column of words may name a curve for each load or voltage."""
        if len(set(_texts(body, speed))) == len(body):
            return body
        for position, label in labels.items():
            groups = list(dict.fromkeys(texts := _texts(body, position)))
            if not label.meaning and not label.dropped and all(groups) and 1 < len(groups) <= len(body) / 2:
                chosen = groups[self.options.selected("curve", [[group] for group in groups], place)]
                self.account.note(f"Of {label.text!r}, {chosen!r} is taken.")
                return [row for row, text in zip(body, texts, strict=True) if text == chosen]
        return body

    def _add_points(
        self, sheet: Sheet, labels: dict[int, Label], body: list[Row], speed: int, used: dict[str, int]
    ) -> None:
        """Beside losses and speeds that repeat, a force is the second axis of a map, and not the greatest."""
        is_map = bool(used.keys() & set(LOSSES)) and len(set(_texts(body, speed))) < len(body)
        axes = {name: used.pop(name) for name in ("force", *CURVES) if name in used and is_map}
        if "force" in used:
            raise TRAIN_WORDS.not_understood(sheet.place(body[0][0]), "column", labels[used["force"]])
        if "traction" not in axes and axes.keys() & set(CURVES):
            labels = {position: for_braking(label, "brake") for position, label in labels.items()}
        remarks = [text for _, row in body for text in _remarks_across(labels, row)][:20]
        for number, row in body:
            entries = {
                p: self._entry(sheet, number, labels[p], cell_at(row, p), remarks * (p != speed))
                for p in (speed, *axes.values(), *used.values())
            }
            for entry in (entries[position] for position in used.values()):
                of_brake = entry.label.meaning in ("brake_loss", "regeneration_efficiency") and "electric_brake" in axes
                axis = axes["electric_brake"] if of_brake else next(iter(axes.values()), None)
                if entry.label.meaning not in LOSSES or is_map or entry.cell not in (None, "-"):
                    self.found.points.append(Point(entries[speed], entry, None if axis is None else entries[axis]))


def _texts(rows: list[Row], position: int) -> list[str]:
    return [label_of(cell_at(row, position)) for _, row in rows]


def _breaks_columns(header: list[Any], row: list[Any]) -> bool:
    """Whether it has a number, other than 1, below `Unit`."""
    below_unit = [cell_at(row, p) for p, cell in enumerate(header) if cell is not None and _head(cell) == "unit"]
    return any(holds_number(cell) and not unit_alone(cell) and label_of(cell) != "1" for cell in below_unit)


def _is_data(row: list[Any]) -> bool:
    return sum(cell is not None for cell in row) > 1


def _may_matter(label: Label, texts: list[str]) -> bool:
    """For a column that is not used."""
    counts_rows = texts in ([str(first + count) for count in range(len(texts))] for first in (0, 1))
    is_unknown = any(map(holds_number, texts)) and not (counts_rows or TRAIN_WORDS.is_harmless(label))
    is_names = all(re.match(r"[A-Za-z]", text) for text in texts)
    return not is_names and (is_unknown or (any(map(_is_number, texts)) and TRAIN_WORDS.may_matter(label)))


def _remark(cell: Any, head: str, column: list[str]) -> str:
    """`Car` means `per car` under such as `Basis`, or in a column that names nothing but parts."""
    names_parts = head == "per" or (not head and all(parts_named(text) or parts_in(text) for text in column if text))
    return f"per {cell}" if names_parts and parts_named(label_of(cell)) else label_of(cell)


def _remarks_across(labels: dict[int, Label], row: list[Any]) -> list[str]:
    return [
        _remark(cell, _head(label.text) or "aside", [])
        for position, label in labels.items()
        if not label.meaning and not label.dropped and is_words(cell := cell_at(row, position))
    ]


def _first(row: list[Any]) -> Any:
    return next(cell for cell in row if cell is not None)


def _is_total(row: list[Any]) -> bool:
    return bool(re.fullmatch(TOTALS, label_of(_first(row)).casefold()))


def _head(cell: Any) -> str:
    words = split_header(label_of(cell))[0]
    return next((head for head, pattern in COLUMN_HEADS.items() if re.fullmatch(pattern, words)), "")


def find_statements(sheets: list[Sheet], options: TableOptions, account: Account) -> Statements:
    finder, kept = _Finder(options, account), []
    for sheet in sheets:
        account.note(*sheet.notes)
        if len(sheets) > 1 and is_dropped(sheet.name, options):
            account.note(f"Left out: {sheet.name!r}, as asked.")
        elif len(sheets) > 1 and has_line_header(sheet, options) and not describes_train(sheet, options):
            account.note(f"Left out: {sheet.name!r}, which describes a line.")
        else:
            kept.append(sheet)
    for sheet in one_train(kept, options, account):
        stated = len(finder.found.parameters) + len(finder.found.points)
        try:
            finder.add(sheet)
        except InputError as error:
            if len(kept) == 1 or describes_train(sheet, options):
                raise
            raise InputError(f'{error} To leave out the whole sheet, give --drop "{sheet.name}".') from None
        if len(kept) > 1 and stated == len(finder.found.parameters) + len(finder.found.points):
            account.note(f"Left out: {sheet.name!r}, which states nothing of the train.")
    return finder.found


def describes_train(sheet: Sheet, options: TableOptions) -> bool:
    """Whether it names a mass or a force, as no line does."""
    texts = {cell for _, row in sheet.rows[:60] for cell in row[:60] if isinstance(cell, str)}
    labels = [TRAIN_WORDS.label(re.split("[:=：]", text)[0], options) for text in texts]
    return any(
        label.meaning in ("mass_kg", "empty_kg", "traction") or units.measures("force", label.unit) for label in labels
    )
