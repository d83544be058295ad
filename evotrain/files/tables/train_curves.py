"""Find the forces, efficiencies and losses that a train's tables give over speed."""

import re

from evotrain.errors import InputError
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import Label, holds_number
from evotrain.files.tables.line_headers import Row
from evotrain.files.tables.train_blocks import OVER_SPEED, columns_of, is_number, remarks_across, texts_at
from evotrain.files.tables.train_entries import Point, cell_at
from evotrain.files.tables.train_gathering import Gatherer
from evotrain.files.tables.train_maps import for_braking, grid_points
from evotrain.files.tables.train_words import CURVES, LOSSES, TRAIN_WORDS


def add_grid(gatherer: Gatherer, sheet: Sheet, rows: list[Row]) -> None:
    for point in grid_points(sheet, gatherer.caption or gatherer.sheet_title, gatherer.title, rows, gatherer.options):
        value = point.value
        gatherer.found.points.append(point._replace(value=gatherer.entry(sheet, value.row, value.label, value.cell)))


def add_speeds(gatherer: Gatherer, sheet: Sheet, rows: list[Row]) -> None:
    (labels, body), place = columns_of(gatherer.options, sheet, rows), sheet.place(rows[0][0])
    if not any(label.meaning == "traction" for label in labels.values()):
        labels = {position: for_braking(label, gatherer.title) for position, label in labels.items()}
    used: dict[str, int] = {}
    meanings = {label.meaning for label in labels.values()}
    for position, label in labels.items():
        follows = label.meaning.removesuffix("_w") in meanings - {label.meaning} or label.meaning.endswith("_mps2")
        if label.meaning in used:
            raise InputError(
                f"{place}: columns {labels[used[label.meaning]].text!r} and {label.text!r} mean the same; "
                f'remove one, or leave it out with such as --drop "{label.text}".'
            )
        if label.meaning in ("top_speed_mps", *OVER_SPEED):
            used[label.meaning] = position
        elif not follows and _may_matter(label, texts_at(body, position)):
            if label.meaning:
                raise InputError(
                    f"{place}: {label.text!r} cannot be given over speed, as forces, efficiencies and losses can. "
                    f'Give one of those, or one value in a row of its own, or --drop "{label.text}".'
                )
            raise TRAIN_WORDS.not_understood(place, "column", label)
        else:
            gatherer.account.note(f"Left out: {label.text!r} in {sheet.name!r}.")
    speed = used.pop("top_speed_mps", None)
    if speed is None and used:
        raise InputError(f"{place}: no column is headed 'Speed (km/h)' or the like; name one so.")
    if speed is not None:
        _add_points(gatherer, sheet, labels, _one_curve(gatherer, place, labels, body, speed), speed, used)


def _one_curve(gatherer: Gatherer, place: str, labels: dict[int, Label], body: list[Row], speed: int) -> list[Row]:
    """Where speeds repeat, a column of words may name a curve for each load or voltage."""
    if len(set(texts_at(body, speed))) == len(body):
        return body
    for position, label in labels.items():
        groups = list(dict.fromkeys(texts := texts_at(body, position)))
        if not label.meaning and not label.dropped and all(groups) and 1 < len(groups) <= len(body) / 2:
            chosen = groups[gatherer.options.selected("curve", [[group] for group in groups], place)]
            gatherer.account.note(f"Of {label.text!r}, {chosen!r} is taken.")
            return [row for row, text in zip(body, texts, strict=True) if text == chosen]
    return body


def _add_points(
    gatherer: Gatherer, sheet: Sheet, labels: dict[int, Label], body: list[Row], speed: int, used: dict[str, int]
) -> None:
    """Beside losses and speeds that repeat, a force is the second axis of a map, and not the greatest."""
    is_map = bool(used.keys() & set(LOSSES)) and len(set(texts_at(body, speed))) < len(body)
    axes = {name: used.pop(name) for name in ("force", *CURVES) if name in used and is_map}
    if "force" in used:
        raise TRAIN_WORDS.not_understood(sheet.place(), "column", labels[used["force"]])
    if "traction" not in axes and axes.keys() & set(CURVES):
        labels = {position: for_braking(label, "brake") for position, label in labels.items()}
    remarks = [text for _, row in body for text in remarks_across(labels, row)][:20]
    for number, row in body:
        entries = {
            p: gatherer.entry(sheet, number, labels[p], cell_at(row, p), remarks * (p != speed))
            for p in (speed, *axes.values(), *used.values())
        }
        for entry in (entries[position] for position in used.values()):
            of_brake = entry.label.meaning in ("brake_loss", "regeneration_efficiency") and "electric_brake" in axes
            axis = axes["electric_brake"] if of_brake else next(iter(axes.values()), None)
            if entry.label.meaning not in LOSSES or is_map or entry.cell not in (None, "-"):
                gatherer.found.points.append(Point(entries[speed], entry, None if axis is None else entries[axis]))


def _may_matter(label: Label, texts: list[str]) -> bool:
    """For a column that is not used."""
    counts_rows = texts in ([str(first + count) for count in range(len(texts))] for first in (0, 1))
    is_unknown = any(map(holds_number, texts)) and not (counts_rows or TRAIN_WORDS.is_harmless(label))
    is_names = all(re.match(r"[A-Za-z]", text) for text in texts)
    return not is_names and (is_unknown or (any(map(is_number, texts)) and TRAIN_WORDS.may_matter(label)))
