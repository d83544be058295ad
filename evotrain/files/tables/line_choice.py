"""One file may hold several lines: in groups of rows, on a sheet each, or in tables below each other."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.tables import qualifier_words as words
from evotrain.files.tables.line_headers import HEIGHTS, POSTS, Column, Table, beyond_subject
from evotrain.files.tables.options import TableOptions, listed

_MOST_LISTED = 30
_SUBJECTS = {
    "gradients": ("gradient", "rise", "fall"),
    "heights": HEIGHTS,
    "limits": ("limit",),
    "curves": ("radius", "curvature"),
}


class Trials(NamedTuple):
    """Readings that leave no note, and may fail."""

    extent_m: Callable[[Table], tuple[float, float]]
    length_m: Callable[[list[Table]], float]


def one_line(tables: list[Table], trials: Trials, options: TableOptions, account: Account) -> list[Table]:
    """The tables and rows of the line that is selected, or of the only one."""
    for parted in (_by_rows, _by_sheets, _by_captions):
        lines, are_apart = parted(tables, trials)
        chosen = [name for name in lines if options.selects(name, f"{name} line", f"line {name}", beyond_subject(name))]
        if len(chosen) == 1:
            if len(lines) > 1:
                account.note(f"Of the lines {listed(lines)}, {chosen[0]!r} is taken.")
            tables = lines[chosen[0]]
        elif len(lines) > 1 and are_apart:
            raise _which_line(tables[0], lines, trials)
        elif len(lines) > 1 and parted is _by_rows:
            account.note(f"{listed(lines)} follow on from each other, and are taken as one line; --select takes one.")
    return tables


def _which_line(table: Table, lines: dict[str, list[Table]], trials: Trials) -> InputError:
    described, faults = [], []
    for name, tables in list(lines.items())[:_MOST_LISTED]:
        described.append(repr(name))
        try:
            described[-1] += f" ({trials.length_m(tables):,.0f} m)"
        except InputError as error:
            faults.append(f" {name!r} has a fault of its own. {error}")
    paths = {each.sheet.path for tables in lines.values() for each in tables}
    column = next(filter(None, (_line_column(each) for tables in lines.values() for each in tables)), None)
    return InputError(
        f"{table.sheet.path if len(paths) == 1 else table.sheet.path.parent}: holds {len(lines)} lines: "
        f"{', '.join(described)}. Name one with --select NAME"
        + (f', or take all rows as one line with --drop "{column.label.text}".' if column else ".")
        + (faults[0] if 0 < len(faults) < len(described) else "")
    )


def _line_column(table: Table) -> Column | None:
    """Beside lengths alone, a plain `Name` or `ID` that comes in runs is the line's too."""
    for column in table.unused:
        texts = table.texts(column)
        is_row_count = len(texts) > 2 and texts == [str(count) for count in range(1, len(texts) + 1)]
        if column.label.meaning == "line" and not is_row_count:
            return column
    for column in () if table.has(*POSTS) else table.headed:
        texts = table.texts(column)
        in_runs = all(texts) and sum(a != b for a, b in pairwise(texts)) + 1 == len(set(texts)) <= len(texts) / 2
        if in_runs and column.label.words in ("name", "id", "code", "名称") and not column.label.dropped:
            return column
    return None


def _lines_of_rows(table: Table) -> list[list[str]]:
    """A blank is a merged cell, and an interchange may name several lines."""
    column = _line_column(table)
    texts = table.texts(column, fill_down=not table.lists_restrictions) if column else [""] * len(table.rows)
    return [[] if re.fullmatch(words.EVERY_ROW, t.casefold()) else re.split(r"\s*[/,;&、]\s*", t) for t in texts]


def _by_rows(tables: list[Table], trials: Trials) -> tuple[dict[str, list[Table]], bool]:
    of_rows = [_lines_of_rows(table) for table in tables]
    named = [each for rows in of_rows for each in rows if each]
    names = {name.casefold(): name for each in reversed(named) for name in each}
    order = dict.fromkeys(name.casefold() for each in named for name in each)
    if all(len(each) == 1 for each in named) and _are_directions(tables, list(order)):
        return {}, False
    lines = {}
    for key in list(order)[: 10 * _MOST_LISTED]:
        parts = [
            _with_rows(table, [not each or key in map(str.casefold, each) for each in rows])
            for table, rows in zip(tables, of_rows, strict=True)
        ]
        lines[names[key]] = [part for part in parts if part.rows]
    if any(all(key in map(str.casefold, each) for each in named) for key in order):  # the others only meet it
        return {}, False
    return lines, not _follow_on(tables, of_rows, trials)


def _are_directions(tables: list[Table], names: list[str]) -> bool:
    """`Line` may head `Up` and `Down`. It is then a column of directions."""
    sides = "|".join(pattern for pair in words.OPPOSITES[:1] + words.OPPOSITES[6:7] for pattern in pair)
    if not names or not all(re.fullmatch(rf"({sides})( line| main|线)?", name) for name in names):
        return False
    for table in tables:
        table.unused = [
            column._replace(label=column.label._replace(meaning="direction"))
            if column.label.meaning == "line"
            else column
            for column in table.unused
        ]
    return True


def _with_rows(table: Table, kept: list[bool]) -> Table:
    rows = [row for row, keep in zip(table.rows, kept, strict=True) if keep]
    return replace(table, rows=rows, columns=dict(table.columns), headings={}, passed=set())


def _follow_on(tables: list[Table], of_rows: list[list[list[str]]], trials: Trials) -> bool:
    """Whether each line's stretches start at the post where those of the one before it end."""
    verdicts = []
    for table, rows in zip(tables, of_rows, strict=True):
        if len(groups := {tuple(each) for each in rows if each}) > 1 and table.has("end") and table.has("start"):
            extents = sorted(trials.extent_m(_with_rows(table, [tuple(each) == g for each in rows])) for g in groups)
            verdicts.append(all(abs(before[1] - after[0]) < 1e-3 for before, after in pairwise(extents)))
    return bool(verdicts) and all(verdicts)


def _subjects(table: Table) -> set[str]:
    """What no other table of the line may give for the same posts."""
    if table.lists_restrictions or table.lists_jumps or (table.lists_limits_alone and table.title_heading):
        return set()
    given = {subject for subject, roles in _SUBJECTS.items() if table.has(*roles)}
    return given or ({"stations"} if table.says_stations or table.has("name", "start_name") else set())


def _by_titles(
    tables: list[Table], trials: Trials, title_of: Callable[[Table], str]
) -> tuple[dict[str, list[Table]], bool]:
    """Tables that give the same thing under different titles are rivals. Those that name no rival are shared."""
    names = [beyond_subject(title_of(table)) or title_of(table) for table in tables]
    rivals = [
        (a, b)
        for a, b in combinations(range(min(len(tables), 10 * _MOST_LISTED)), 2)
        if names[a] and names[b] and names[a].casefold() != names[b].casefold()
        if (shared := _subjects(tables[a]) & _subjects(tables[b]))
        if shared != {"stations"} or tables[a].says_stations == tables[b].says_stations
    ]
    extents = {index: trials.extent_m(tables[index]) for index in {index for pair in rivals for index in pair}}
    overlap = any(min(extents[a][1], extents[b][1]) - max(extents[a][0], extents[b][0]) > 1e-3 for a, b in rivals)
    contested = {names[index].casefold(): names[index] for index in sorted(extents)}
    lines = {
        name: [
            _with_rows(table, [True] * len(table.rows))
            for table, title in zip(tables, names, strict=True)
            if title.casefold() == key or title.casefold() not in contested
        ]
        for key, name in contested.items()
    }
    return lines, overlap


def _by_sheets(tables: list[Table], trials: Trials) -> tuple[dict[str, list[Table]], bool]:
    return _by_titles(tables, trials, lambda table: table.sheet.name)


def _by_captions(tables: list[Table], trials: Trials) -> tuple[dict[str, list[Table]], bool]:
    return _by_titles(tables, trials, lambda table: table.part)
