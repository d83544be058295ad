"""One file may hold several trains: on a sheet each, or below each other."""

from collections import Counter
from dataclasses import dataclass, replace

from evotrain.files.io.account import Account
from evotrain.files.io.cells import is_words, label_of
from evotrain.files.io.sheets import Sheet
from evotrain.files.tables.labels import Label
from evotrain.files.tables.line_headers import Row
from evotrain.files.tables.options import TableOptions, listed
from evotrain.files.tables.train_parts import parts_in
from evotrain.files.tables.train_words import TRAIN_WORDS


@dataclass
class _Part:
    """Rows that state one mass at most."""

    sheet: Sheet
    rows: list[Row]
    mass: str = ""
    name: str = ""

    @property
    def caption(self) -> str:
        cells = [cell for cell in self.rows[0][1] if cell is not None]
        return label_of(cells[0]) if len(cells) == 1 else ""


def _parts(sheet: Sheet, options: TableOptions) -> list[_Part]:
    """A second mass starts a part, from the last title, name or blank row before it."""
    parts, opening = [_Part(sheet, [])], None
    for number, row in sheet.rows:
        part, cells = parts[-1], [cell for cell in row if cell is not None]
        labels = [TRAIN_WORDS.label(cell, options) for cell in cells[:60] if is_words(cell)] or [Label("", "", None)]
        is_title, is_name = len(cells) == 1 and is_words(cells[0]), labels[0].meaning == "name"
        follows_title = bool(part.rows) and opening is not None and len(part.rows) - opening < 3
        if part.mass and (is_title or is_name or part.rows[-1][0] < number - 1) and not follows_title:
            opening = len(part.rows)
        part.rows.append((number, row))
        mass = next((label.words for label in labels if label.meaning in ("mass_kg", "empty_kg")), "")
        if mass and mass == part.mass and opening is not None:
            parts.append(_Part(sheet, part.rows[opening:], mass))
            part.rows, opening = part.rows[:opening], None
        part.mass = part.mass or mass
    for part in parts:
        for _, row in part.rows:
            key, *values = (cell for cell in row if cell is not None)
            if len(values) == 1 and TRAIN_WORDS.label(key, options).meaning == "name":
                part.name = part.name or label_of(values[0])
    return [part for part in parts if part.rows]


def one_train(sheets: list[Sheet], options: TableOptions, account: Account) -> list[Sheet]:
    """The rows of the train that is selected, with the sheets that are named after no other."""
    parts = [part for sheet in sheets for part in _parts(sheet, options)]
    masses = Counter(part.mass for part in parts if part.mass and not parts_in(part.caption))
    rivals = [part for part in parts if masses[part.mass] > 1]
    if not rivals:
        return sheets
    by_sheet = len({id(part.sheet) for part in rivals}) == len(rivals)
    names = [
        [name for name in (part.sheet.name * by_sheet, part.name, part.caption) if name] or [str(count)]
        for count, part in enumerate(rivals, 1)
    ]
    index = options.selected("train", names, rivals[0].sheet.path)
    account.note(f"Of the trains {listed(aliases[0] for aliases in names)}, {names[index][0]!r} is taken.")
    # The longest name decides, so that `Class 10 forces` is not taken for `Class 1`.
    owners = sorted(
        ((name.casefold(), n) for n, aliases in enumerate(names) for name in aliases), key=lambda o: -len(o[0])
    )
    kept = []
    for part in parts:
        title = f" {' '.join(part.sheet.name.casefold().replace('_', ' ').replace('-', ' ').split())} "
        owner = next((n for name, n in owners if f" {name.replace('_', ' ').replace('-', ' ')} " in title), index)
        if part is rivals[index] or (masses[part.mass] < 2 and owner == index):
            kept.append(replace(part.sheet, rows=part.rows))
    return kept
