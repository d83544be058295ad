"""Cut a sheet of a train into the tables that stand below each other, and tell how each is laid out."""

import re
from typing import Any, Literal, NamedTuple

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.cells import is_words, label_of, unit_alone
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import Label, holds_number, split_header
from evotrain.files.tables.line_headers import Row
from evotrain.files.tables.line_words import TOTALS
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.train_entries import cell_at
from evotrain.files.tables.train_maps import starts_grid
from evotrain.files.tables.train_parts import parts_named
from evotrain.files.tables.train_words import COLUMN_HEADS, CURVES, LOSSES, TRAIN_WORDS

Kind = Literal["bare", "down", "across", "speeds", "grid", "foreign"]
"""Labels with no header, or below one; labels across the top; a row for each speed; a map; or nothing that is known."""

OVER_SPEED = (*CURVES, "resistance", "force", *LOSSES)
_MAY_VARY = ("", "top_speed_mps", "traction_w", "electric_brake_w", "brake_limit_n", *OVER_SPEED)


class Block(NamedTuple):
    kind: Kind
    rows: list[Row]


def blocks_in(sheet: Sheet, options: TableOptions) -> list[Block]:
    blocks = [Block("bare", [])]
    for index, (number, row) in enumerate(sheet.rows):
        if kind := _kind_of_header(options, row) or (
            "foreign" if _starts_foreign_table(sheet, index, options) else None
        ):
            blocks.append(Block(kind, []))
        elif _ends(options, blocks[-1], number, row):
            blocks.append(Block("bare", []))
        blocks[-1].rows.append((number, row))
    # A row of ratings may hold a speed and a force too, but one point is no curve.
    return [
        Block("across", rows)
        if kind == "speeds" and sum(any(map(is_number, row)) for _, row in rows) == 1
        else Block(kind, rows)
        for kind, rows in blocks
        if rows
    ]


def _starts_foreign_table(sheet: Sheet, index: int, options: TableOptions) -> bool:
    """Unknown words, apart from what is above them, over rows with numbers and no label that is known."""
    (number, row), above = sheet.rows[index], sheet.rows[index - 1] if index else (-1, [])
    is_apart = above[0] < number - 1 or sum(cell is not None for cell in above[1]) == 1
    cells = [cell for cell in row if cell is not None]
    if not is_apart or len(cells) < 2 or not all(map(is_words, cells)) or any(map(unit_alone, cells)):
        return False
    body = [cells for count, (at, cells) in enumerate(sheet.rows[index : index + 200]) if at == number + count]
    labels = (label for cells in body for label in labels_in(options, cells).values())
    return any(holds_number(cell) for cells in body for cell in cells) and not any(label.meaning for label in labels)


def labels_in(options: TableOptions, row: list[Any]) -> dict[int, Label]:
    return {position: TRAIN_WORDS.label(cell, options) for position, cell in enumerate(row) if isinstance(cell, str)}


def _kind_of_header(options: TableOptions, row: list[Any]) -> Kind | None:
    cells = [cell for cell in row if cell is not None]
    if starts_grid(row):
        return "grid"
    if len(cells) < 2 or not is_words(cells[0]) or all(map(unit_alone, cells)):
        return None
    heads = [head_of(cell) for cell in cells]
    if "value" in heads or ("key" in heads and "unit" in heads):
        return "down"
    labels = labels_in(options, row).values()
    meanings = [label.meaning for label in labels]
    if all(isinstance(cell, str) and not is_number(cell) for cell in cells):
        varies = set(meanings) & set(OVER_SPEED) or any(label.concepts == {"speed"} for label in labels)
        if "top_speed_mps" in meanings and varies and len(set(meanings) - {"name"}) > 1 and "mass_kg" not in meanings:
            steady = [m for m in meanings if m not in _MAY_VARY and not m.endswith("_mps2")]
            return "across" if steady else "speeds"
        if len(set(meanings) - {"", "name"}) > 1:
            return "across"
        if sum(bool(label.unit) for label in labels_in(options, row).values()) > 1:
            return "speeds"  # which then asks what its columns are
    is_key = heads[0] == "key" and meanings[0] != "name"
    return "down" if is_key and all(isinstance(cell, str) for cell in cells) else None


def _ends(options: TableOptions, block: Block, number: int, row: list[Any]) -> bool:
    """Whether a row is no longer part of the table above it."""
    (kind, rows), first = block, first_cell(row)
    if kind == "foreign":
        return rows[-1][0] < number - 1 or (is_words(first) and bool(TRAIN_WORDS.label(first, options).meaning))
    if kind == "down":
        return rows[-1][0] < number - 1 and _breaks_columns(rows[0][1], row)
    if kind == "bare" or not is_words(first) or unit_alone(first) or head_of(first) == "unit":
        return False
    has_groups = (
        kind == "speeds" and labels_in(options, rows[0][1]).get(row.index(first), Label("", "", None)).meaning == ""
    )
    is_alone = sum(cell is not None for cell in row) == 1
    if kind != "across" and not has_groups:
        return True
    label = TRAIN_WORDS.label(first, options)
    is_label = label.meaning and (" " in label.words or rows[-1][0] < number - 1) and len(label.text) > 1
    return len(rows) > 1 and bool(is_alone or is_label or (units.is_unit(label.unit or "") and len(label.words) > 3))


def columns_of(options: TableOptions, sheet: Sheet, rows: list[Row]) -> tuple[dict[int, Label], list[Row]]:
    """The headers, with the units of a row below them, and the rows of data."""
    (_, header), *body = rows
    labels = labels_in(options, header)
    if body and all(unit_alone(cell) or head_of(cell) == "unit" for cell in body[0][1] if cell is not None):
        below = body.pop(0)[1]
        labels = {p: label._replace(unit=label.unit or unit_alone(cell_at(below, p))) for p, label in labels.items()}
    for number, row in body:
        if sheet.delimiter == "," and any(cell is not None for cell in row[max(labels) + 1 :]):
            raise InputError(
                f"{sheet.place(number)}: has more cells than the header. Put numbers with commas in quotes."
            )
    return labels, [(number, row) for number, row in body if any(map(is_number, row)) and not _is_total(row)]


def is_number(cell: Any) -> bool:
    """Or a formula, or a number with a unit that is not known."""
    return not isinstance(cell, bool) and bool(re.match(r"[^\w\s]*\s*\d|\w{1,2}\s*=\s*\d", label_of(cell)))


def texts_at(rows: list[Row], position: int) -> list[str]:
    return [label_of(cell_at(row, position)) for _, row in rows]


def _breaks_columns(header: list[Any], row: list[Any]) -> bool:
    """Whether it has a number, other than 1, below `Unit`."""
    below_unit = [cell_at(row, p) for p, cell in enumerate(header) if cell is not None and head_of(cell) == "unit"]
    return any(holds_number(cell) and not unit_alone(cell) and label_of(cell) != "1" for cell in below_unit)


def as_remark(cell: Any, names_parts: bool) -> str:
    """`Car` means `per car` under such as `Basis`, or in a column that names nothing but parts."""
    return f"per {cell}" if names_parts and parts_named(label_of(cell)) else label_of(cell)


def remarks_across(labels: dict[int, Label], row: list[Any]) -> list[str]:
    return [
        as_remark(cell, head_of(label.text) == "per")
        for position, label in labels.items()
        if not label.meaning and not label.dropped and is_words(cell := cell_at(row, position))
    ]


def first_cell(row: list[Any]) -> Any:
    return next(cell for cell in row if cell is not None)


def _is_total(row: list[Any]) -> bool:
    return bool(re.fullmatch(TOTALS, label_of(first_cell(row)).casefold()))


def head_of(cell: Any) -> str:
    words = split_header(label_of(cell))[0]
    return next((head for head, pattern in COLUMN_HEADS.items() if re.fullmatch(pattern, words)), "")


def describes_train(sheet: Sheet, options: TableOptions) -> bool:
    """Whether it names a mass or a force, as no line does."""
    texts = {cell for _, row in sheet.rows[:60] for cell in row[:60] if isinstance(cell, str)}
    labels = [TRAIN_WORDS.label(re.split("[:=：]", text)[0], options) for text in texts]
    return any(
        label.meaning in ("mass_kg", "empty_kg", "traction") or units.measures("force", label.unit) for label in labels
    )
