"""Find what a train's tables state, with its parameters down a column or across a row."""

import re
from collections import Counter
from typing import Any

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.io.cells import label_of, split_unit, unit_alone
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import REMARK, holds_number, is_dropped, singles_out
from evotrain.files.tables.line_headers import Row, has_line_header
from evotrain.files.tables.options import TableOptions, listed
from evotrain.files.tables.train_blocks import (
    OVER_SPEED,
    as_remark,
    blocks_in,
    columns_of,
    describes_train,
    head_of,
    is_number,
    remarks_across,
    texts_at,
)
from evotrain.files.tables.train_choice import one_train
from evotrain.files.tables.train_curves import add_grid, add_speeds
from evotrain.files.tables.train_entries import Entry, Point, Statements, cell_at
from evotrain.files.tables.train_gathering import Gatherer
from evotrain.files.tables.train_parts import parts_in, parts_named
from evotrain.files.tables.train_words import COUNTS, TRAIN_WORDS


def find_statements(sheets: list[Sheet], options: TableOptions, account: Account) -> Statements:
    gatherer, kept = Gatherer(options, account), []
    for sheet in sheets:
        account.note(*sheet.notes)
        if len(sheets) > 1 and is_dropped(sheet.name, options):
            account.note(f"Left out: {sheet.name!r}, as asked.")
        elif len(sheets) > 1 and has_line_header(sheet, options) and not describes_train(sheet, options):
            account.note(f"Left out: {sheet.name!r}, which describes a line.")
        else:
            kept.append(sheet)
    found, of_notes = gatherer.found, []
    for sheet in one_train(kept, options, account):
        stated = len(found.parameters) + len(found.points)
        gatherer.start_sheet(
            sheet.name if len(sheets) > 1 else ""
        )  # the name of a lone file says nothing of its values
        try:
            _add_sheet(gatherer, sheet)
        except InputError as error:
            if len(kept) == 1 or describes_train(sheet, options):
                raise
            raise InputError(f'{error} To leave out the whole sheet, give --drop "{sheet.name}".') from None
        if stated < len(found.parameters) + len(found.points):
            gatherer.heed_footnotes(sheet, of_every_sheet=False)
        else:
            of_notes.append(sheet)
    for sheet in of_notes:
        account.note(f"Left out: {sheet.name!r}, which gives no value of the train.")
        gatherer.heed_footnotes(sheet, of_every_sheet=True)
    return found


def _add_sheet(gatherer: Gatherer, sheet: Sheet) -> None:
    readers = {
        "bare": _add_bare,
        "down": _add_down,
        "across": _add_across,
        "speeds": add_speeds,
        "grid": add_grid,
        "foreign": Gatherer.judge_foreign_table,
    }
    for kind, rows in blocks_in(sheet, gatherer.options):
        if kind != "bare" and gatherer.caption and is_dropped(gatherer.caption, gatherer.options):
            gatherer.account.note(f"Left out: the table {gatherer.caption!r} in {sheet.name!r}, as asked.")
        else:
            readers[kind](gatherer, sheet, rows)
        if _is_data(rows[-1][1]) or kind not in ("bare", "down"):
            gatherer.caption = ""


def _add_bare(gatherer: Gatherer, sheet: Sheet, rows: list[Row]) -> None:
    """With no header: a label, then a value and its unit in either order; or speeds with forces below them."""
    speeds: list[Entry] = []
    for number, row in rows:
        key, *rest = (cell for cell in row if cell is not None)
        label = TRAIN_WORDS.label(key, gatherer.options)
        unit = next((cell for cell in rest[:2] if unit_alone(cell)), None)
        values = [cell for cell in rest if cell is not unit]
        series = len(values) > 2 and all(map(is_number, values))
        in_unit = label._replace(unit=unit or label.unit)
        entries = [gatherer.entry(sheet, number, in_unit, cell) for cell in values if series]
        if not rest:
            gatherer.add_sentence(sheet, number, key)
        elif series and label.meaning == "top_speed_mps":
            speeds = entries
        elif series and speeds and label.meaning in OVER_SPEED:
            if len(entries) != len(speeds):
                raise InputError(f"{sheet.place(number)}: has {len(entries)} values for {len(speeds)} speeds.")
            gatherer.found.points += map(Point, speeds, entries)
        elif label.meaning not in ("", "name") and sum(map(is_number, values[:2])) > 1:
            raise InputError(
                f"{sheet.place(number)}: {label.text!r} has several values. Head the columns 'Parameter', 'Unit' "
                "and each train's name, and put numbers with commas in quotes."
            )
        else:
            needs_unit = len(values) > 1 and not (unit or label.unit or split_unit(values[0])[1])
            beside = values[1:] if needs_unit and label.meaning not in COUNTS else [unit, *values[1:]]
            gatherer.add(sheet, number, label, cell_at(values, 0), beside)


def _add_down(gatherer: Gatherer, sheet: Sheet, rows: list[Row]) -> None:
    (top, header), *body = rows
    heads = {p: head_of(cell) for p, cell in enumerate(header) if cell is not None}
    first = {head: p for p, head in reversed(heads.items())}
    keys = [p for p in heads if heads[p] == "key"] or [p for p in range(len(header)) if heads.get(p) != "unit"]
    # Of such as `Parameter`, `Description` and `Symbol`, the one whose words are best understood.
    key = max(
        keys, key=lambda p: sum(bool(TRAIN_WORDS.label(cell_at(r, p) or "", gatherer.options).meaning) for _, r in body)
    )
    others = [p for p, head in heads.items() if p != key and not is_dropped(label_of(header[p]), gatherer.options)]
    if dropped := [label_of(header[p]) for p in heads if p != key and p not in others]:
        gatherer.account.note(f"Left out: {listed(dropped)} in {sheet.name!r}, as asked.")
    values = [p for p in others if heads[p] == "value"] or [
        p for p in others if not heads[p] and any(is_number(cell_at(row, p)) for _, row in body)
    ]
    if not values:
        raise InputError(f"{sheet.place(top)}: no column holds values; head one 'Value'.")
    value = values[gatherer.options.selected("train", [[label_of(header[p])] for p in values], sheet.place(top))]
    if heads[value] != "value":
        gatherer.account.note(f"The values in {sheet.name!r} are those under {label_of(header[value])!r}.")
    asides = [p for p in others if p not in values and p != first.get("unit")]
    body = _selected_rows(gatherer, sheet, rows, key, asides)
    names_parts = {p: heads[p] == "per" or (not heads[p] and _names_parts(texts_at(body, p))) for p in asides}
    of_column = label_of(header[value]) if heads[value] != "value" else ""
    if parts_named(of_column) in ("motor_cars", "trailer_cars"):
        of_column = f"per {of_column}"
    of_column = re.sub(r"(?i)^values?\b|^数?值", "", of_column)
    for number, row in body:
        cells = [cell for cell in row if cell is not None]
        if len(cells) == 1:
            gatherer.add_sentence(sheet, number, cells[0])
            continue
        unit = cell_at(row, first["unit"]) if "unit" in first else None
        beyond = [cell for cell in row[max(heads) + 1 :] if cell is not None]
        if sheet.delimiter == "," and (any(map(is_number, beyond)) or (beyond and is_number(unit))):
            raise InputError(
                f"{sheet.place(number)}: has more cells than the header. Put numbers with commas in quotes."
            )
        unit = unit or (unit_alone(cell_at(row, value + 1)) if value + 1 not in heads else None)
        remarks = [as_remark(cell_at(row, p), names_parts[p]) for p in asides]
        remarks += [cell for p, cell in enumerate(row) if p not in heads and p != key and cell is not unit]
        label = TRAIN_WORDS.label(cell_at(row, key) or "", gatherer.options)
        gatherer.add(sheet, number, label, cell_at(row, value), [unit, *remarks, of_column * bool(parts_in(of_column))])


def _selected_rows(gatherer: Gatherer, sheet: Sheet, rows: list[Row], key: int, asides: list[int]) -> list[Row]:
    """Judge the columns beside the values. One that tells rows of the same label apart names trains or variants."""
    (top, header), *body = rows
    for position in asides:
        label, data = TRAIN_WORDS.label(header[position], gatherer.options), [r for r in body if _is_data(r[1])]
        texts, keys = texts_at(data, position), texts_at(data, key)
        counts = Counter(keys)
        is_remark = head_of(label.text) or re.fullmatch(REMARK, label.words) or TRAIN_WORDS.is_harmless(label)
        names_parts = _names_parts(texts)
        repeated = [text for name, text in zip(keys, texts, strict=True) if counts[name] > 1]
        if all(repeated) and len(groups := list(dict.fromkeys(repeated))) > 1 and not names_parts:
            chosen = groups[gatherer.options.selected("train", [[group] for group in groups], sheet.place(top))]
            gatherer.account.note(f"Of {label.text!r} in {sheet.name!r}, {chosen!r} is taken.")
            body = [r for r in body if label_of(cell_at(r[1], position)) not in set(groups) - {chosen}]
        elif not (is_remark or names_parts) and (singles_out(texts) or any(map(holds_number, texts))):
            raise InputError(
                f"{sheet.place(top)}: the column {label.text!r} holds {listed(filter(None, texts))}, which may "
                f'change what the values mean. If it does not, give --drop "{label.text}". If it does, write '
                "such as 'per car' in it."
            )
        elif not (names_parts and any(texts)):
            gatherer.account.note(f"Left out: {label.text!r} in {sheet.name!r}.")
    return body


def _add_across(gatherer: Gatherer, sheet: Sheet, rows: list[Row]) -> None:
    labels, body = columns_of(gatherer.options, sheet, rows)
    if not body:
        raise InputError(f"{sheet.place(rows[0][0])}: no row of values follows these headers; add one.")
    named = next((p for p, label in labels.items() if label.meaning == "name"), None)
    if named is None and not labels[min(labels)].meaning and not labels[min(labels)].unit:
        named = min(labels)
        if not TRAIN_WORDS.may_matter(labels[named]):
            labels[named] = labels[named]._replace(meaning="name")
    names = [[label_of(cell_at(row, named)) or str(count)] for count, (_, row) in enumerate(body, 1)]
    number, row = body[gatherer.options.selected("train", names, sheet.place(rows[0][0]))]
    remarks = remarks_across(labels, row)
    for position, label in labels.items():
        gatherer.add(sheet, number, label, cell_at(row, position), [None, *remarks], kind="column")


def _is_data(row: list[Any]) -> bool:
    return sum(cell is not None for cell in row) > 1


def _names_parts(texts: list[str]) -> bool:
    return all(parts_in(text) or parts_named(text) for text in texts if text)
