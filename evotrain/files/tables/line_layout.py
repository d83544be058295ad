"""Settle what each column and row of a line's table is, now that its cells are in view."""

import math
import re
from typing import Any

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import Numbers, is_words, label_of, miles_and_chains_m, plus_notation, split_unit
from evotrain.files.tables.labels import Label, holds_number, is_dropped, same_label
from evotrain.files.tables.line_directions import heading_in
from evotrain.files.tables.line_headers import HEIGHTS, LENGTHS, POSTS, VALUES, Column, Row, Table, beyond_subject
from evotrain.files.tables.line_stops import stations_among_features
from evotrain.files.tables.line_words import DITTO, LINE_WORDS, NO_STATION, SENSES, STATISTICS, TOTALS, UNNAMED_STATION
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.qualifier_words import JUMP, STRUCTURES

_OF_A_JUMP = {"jump_before": "start", "jump_after": "end", "jump_length": "length", "post": "start"}
_ABOUT_ROWS = ("direction", "line", "group", "kind", "remark", "jump_before", "jump_after", "jump_length")
"""Meanings that give no value of the line."""
_UNIT_IN_A_NAME = {
    "mi": r"\b(miles?|mile ?posts?|mp)\b",
    "ft": r"\b(feet|ft)\b",
    "m": r"\b(m|met(re|er)s?)\b",
    "ch": r"\b(ch|chains?)\b",
    "yd": r"\b(yds?|yards?)\b",
    "km": r"\b(km|kilomet(re|er)s?|公里)\b(?! ?(post|marker|point))",  # kilometre posts are often given in metres
}


def settle(table: Table, numbers: Numbers, options: TableOptions, account: Account) -> bool:
    """Fill in the table's columns, and take out the rows that are no data. False if the whole table is left out."""
    for number, row in table.rows:
        if table.sheet.delimiter == "," and any(cell is not None for cell in row[table.headed[-1].position + 1 :]):
            raise InputError(
                f"{table.sheet.place(number)}: has more cells than the header. Put numbers with commas in quotes."
            )
    if table.title != table.sheet.name and (is_dropped(table.title, options) or is_dropped(table.name, options)):
        account.note(f"Left out: the table {table.name!r}, as asked.")
        return False
    if _lists_structures(table):
        for column in table.headed:
            if units.measures("speed", column.label.unit) and not column.label.dropped:
                raise LINE_WORDS.not_understood(table.place, "column", column.label)
        account.note(f"Left out: the table {table.title!r}, which the model has no use for.")
        return False
    table.rows = _rows_of_data(table, options, account)
    table.unused = _without_header(table, options)
    for column in table.headed:
        cells = [cell for _, row in table.rows if (cell := column.of(row)) is not None]
        if not (role := _role(table, column, cells)):
            _refuse_if_it_matters(table, column, cells)
            table.unused.append(column)
        elif column.label.qualifier:
            table.qualified.append(_with_unit(column, role, cells))
        elif role in table.columns:
            first = table.columns[role].label.text
            raise InputError(
                f"{table.place}: columns {first!r} and {column.label.text!r} mean the same; remove one, "
                f'or leave it out with such as --drop "{first}".'
            )
        else:
            table.columns[role] = _with_unit(column, role, cells)
    _combine(table)
    _find_stations_among_features(table)
    headings = (heading_in(beyond_subject(text)) for text in table.captions)
    if heading := min(filter(None, headings), key=lambda heading: heading.may_be_a_place, default=None):
        table.title_heading = heading._replace(place=table.place)
    if _ends_in_sums(table, numbers):
        account.note(f"Left out: row {table.rows.pop()[0]} of {table.sheet.name!r}, which sums the rows above it.")
    if table.rows and not table.has(*POSTS, *LENGTHS):
        raise InputError(f"{table.place}: no column gives a post or a length. Head one such as 'Distance (m)'.")
    return bool(table.rows)


def _without_header(table: Table, options: TableOptions) -> list[Column]:
    """They go by their letter, as in a spreadsheet."""
    from openpyxl.utils import get_column_letter

    filled = {position for _, row in table.rows for position, cell in enumerate(row) if cell is not None}
    columns = []
    for position in sorted(filled - {column.position for column in table.headed})[:100]:
        label = LINE_WORDS.label(text := f"column {get_column_letter(min(position, 16_383) + 1)}", options)
        is_settled = label.dropped or label.meaning in _ABOUT_ROWS
        columns.append(Column(position, label if is_settled else Label(text, "", None)))
    return columns


def _find_stations_among_features(table: Table) -> None:
    for column in table.unused if table.has(*VALUES) and not table.has("name", "start_name", "end_name") else ():
        names = stations_among_features(table.texts(column))
        if sum(map(bool, names)) > 1 and not column.label.dropped:
            for (_, row), name in zip(table.rows, names, strict=True):
                row[column.position : column.position + 1] = [name] * (column.position < len(row))
            table.unused.remove(column)
            table.columns["name"] = column._replace(label=column.label._replace(concepts=frozenset({"station"})))
            return


def _lists_structures(table: Table) -> bool:
    """Tunnels and signals have names and posts too, and are no stations."""
    labels = [column.label for column in table.headed]
    about = re.findall(STRUCTURES, table.title, re.IGNORECASE)
    if re.search("vertical|竖曲线", table.title, re.IGNORECASE) and about:
        return not any(label.meaning in ("gradient", "limit", *HEIGHTS) for label in labels)
    stations = table.titled("station") or table.lists_jumps
    stations |= any(label.meaning == "name" and label.concepts & {"station", "stop"} for label in labels)
    return bool(about) and not stations and not any(label.meaning in VALUES for label in labels)


def _rows_of_data(table: Table, options: TableOptions, account: Account) -> list[Row]:
    """A total may stand anywhere. Such as `Max` sums up only below the data, since it may be a station's name."""
    labelled = [column for column in table.headed if column.label.meaning or column is table.headed[0]]
    others = [column for column in table.headed if column not in labelled and not column.label.dropped]
    # A name that drops a column does not also drop the rows in which it stands.
    of_rows = [name for name in options.drop if not any(same_label(c.label.text, name) for c in table.headed)]
    kept: list[Row] = []
    notes = []
    for number, row in reversed(table.rows):
        sums_up = TOTALS if kept else f"{TOTALS}|{STATISTICS}"
        marked = [label_of(column.of(row)) for column in (*labelled, *others) if of_rows and _is_text(column, row)]
        marked = [text for text in marked if any(same_label(text, name) for name in of_rows)]
        for text in (*marked, *(cell for column in labelled if is_words(cell := column.of(row)))):
            if re.fullmatch(rf"({sums_up})\s*([(（].*)?[:：]?", label_of(text).casefold()):
                notes.append(f"Left out: {text!r} in {table.sheet.name!r}, row {number}, which sums up other rows.")
                break
            if is_dropped(text, options):
                notes.append(f"Left out: {text!r} in {table.sheet.name!r}, row {number}, as asked.")
                break
        else:
            kept.append((number, row))
    account.note(*reversed(notes))
    return kept[::-1]


def _is_text(column: Column, row: list[Any]) -> bool:
    """A name such as `X1`, or a track's number, counts too."""
    cell = column.of(row)
    return cell is not None and (not holds_number(cell) or column.label.meaning in ("name", *_ABOUT_ROWS))


def _ends_in_sums(table: Table, numbers: Numbers) -> bool:
    """A row of totals under any label, or none."""

    def is_sum(role: str) -> bool:
        try:
            *above, last = (
                0.0 if cell is None else numbers.measure(table.sheet, 0, cell, "")[0] for cell in table.cells(role)
            )
        except InputError:
            return False
        return sum(map(bool, above)) > 1 and math.isclose(sum(above), last, rel_tol=1e-6)

    if len(table.rows) < 3:
        return False
    filled = [role for role in (*POSTS, *LENGTHS, *VALUES) if table.has(role) and table.cells(role)[-1] is not None]
    if "limit" in filled:  # the gradients may then be a mean
        return len(filled) > 1 and all(is_sum(role) for role in filled if role not in VALUES or role == "limit")
    telling = (table.has("limit") and len(filled) > 1) or (filled == ["length"] and table.has(*VALUES))
    return telling and all(map(is_sum, filled))


def _is_unsigned(table: Table) -> bool:
    """Whether the table has gradients, and no minus sign among them."""
    cells = [c.of(row) for c in table.headed if c.label.meaning == "gradient" for _, row in table.rows]
    return bool(cells) and not any(re.search(r"[-−–]\s*[\d.]", str(cell)[:8]) for cell in cells)


def _may_name_stations(label: Label) -> bool:
    """For a column of words, which is no physics: such as `Metro station`, `Timing point name` or `Location`."""
    says_so = re.search(r"\b(stations?|stops?)\b|站|\b(point|place|location) name$|^(location|place)$", label.words)
    return bool(says_so) and (label.words.endswith("name") or not LINE_WORDS.is_harmless(label))


def _marks_stops(table: Table, column: Column, cells: list[Any]) -> bool:
    """Beside a column of names: `Stop` with yes and no."""
    if not any(other.label.meaning == "name" for other in table.headed if other is not column):
        return False
    written = {label_of(cell).casefold() for cell in cells}
    is_flag = re.fullmatch(
        r"(is |trains? )?(a )?(station|stop|call)s?( here)?|stopping|served|是否(车站|停车|停站|停靠)",
        column.label.words,
    )
    return bool(is_flag and written) and written <= {*NO_STATION, *UNNAMED_STATION, "0", "1", "y", "n", "x"}


def _may_give_signs(label: Label, cells: list[Any]) -> bool:
    """Words that are not understood, beside gradients with no sign: under `Slope type`, or a header such as `S/G`."""
    written = {label_of(cell).casefold() for cell in cells}
    either = set(re.split(r"\s*/\s*", label.text.casefold()))
    is_choice = len(either) > 1 and either <= written and not written & {"l", "left", "y", "yes"}
    return (
        1 < len(written) < 4
        and all(map(is_words, cells))
        and (is_choice or bool(re.search("grad|slope|坡", label.words)))
    )


def _role(table: Table, column: Column, cells: list[Any]) -> str:
    label, meanings = column.label, [other.label.meaning for other in table.headed]
    role, words = label.meaning, [cell for cell in cells if is_words(cell)]
    if label.dropped:
        return ""
    if table.lists_jumps:
        return _OF_A_JUMP.get(role, role if role in ("start", "end", "length") else "")
    if _marks_stops(table, column, cells):
        return "is_stop"
    if role == "name":
        if label.words == "stop" and "start" in meanings and "end" not in meanings and not words:
            return "end"
        stationing = cells and all(map(plus_notation, cells))
        unplaced = not set(meanings) & {*POSTS, *LENGTHS} and label.concepts == {"station"} and not words
        return "post" if stationing or unplaced or units.measures("length", label.unit) else role
    if role in ("start", "end") and cells and not label.unit and not label.concepts - {"start", "end", "station"}:
        named = len(words) > len(cells) / 2 or all(re.fullmatch(r"[A-Za-z]+\d+", str(cell)) for cell in cells)
        return f"{role}_name" if named else role
    if role in ("kind", "remark", "group", "line"):  # such a column may still give the gradients their signs
        role = ""
    if len(words) > len(cells) / 2 and "name" not in meanings and role != "direction" and _may_name_stations(label):
        return "name"
    senses = {SENSES.get(str(cell).casefold().rstrip(".")) for cell in cells}
    if role == "sense" and cells and not any(isinstance(cell, str) and cell.casefold() in SENSES for cell in cells):
        return "rise" if "gradient" not in meanings else role if _is_unsigned(table) else ""
    if role in ("", "direction") and -1 in senses and None not in senses and _is_unsigned(table):
        spelt = {str(cell).casefold() for cell in cells}
        if spelt & {"d", "dn", "down", "下"} and 0 not in senses:  # these also name the tracks of a line
            raise LINE_WORDS.not_understood(table.place, "column", label)
        return "sense" if spelt != {"-"} and (1 in senses or spelt != {"f"}) else ""
    if not role and _is_unsigned(table) and "sense" not in meanings and _may_give_signs(label, cells):
        raise LINE_WORDS.not_understood(table.place, "column", label)
    if role in ("rise", "fall") and "gradient" in meanings:
        return role if _is_unsigned(table) else ""  # it then tells a fall from a rise
    if not role and label.words in ("curve", "曲线") and units.measures("curvature", label.unit):
        return "curvature"
    return "" if role in _ABOUT_ROWS else role


def _refuse_if_it_matters(table: Table, column: Column, cells: list[Any]) -> None:
    """For numbers. Text is judged once it is known which line, and which of its rows, are wanted."""
    label, texts = column.label, list(map(label_of, cells))
    numbers = [cell for cell in cells if holds_number(cell)]
    first = int(texts[0]) if texts and texts[0].isascii() and texts[0].isdigit() and len(texts[0]) < 10 else 1
    counts_rows = not label.unit and texts == [str(first + n) for n in range(len(cells))] and (first == 1 or texts[2:])
    unit = next((unit for cell in numbers if (unit := split_unit(cell)[1])), None)
    cuts_power = cells and re.search("neutral|分相", column.label.words) and not table.titled("neutral")
    looks = (numbers and not counts_rows) or cuts_power
    are_names = all(re.match(r"[A-Za-z]", text) and not plus_notation(text) for text in texts)
    are_values = len(numbers) > len(cells) / 2 and not are_names and any(re.search("[1-9]", text) for text in texts)
    is_unknown = are_values and not LINE_WORDS.is_harmless(label) and not re.search(JUMP, label.words) and label.words
    if table.is_about("curve") and len(label.words) < 3:  # the symbols of a curve's setting out, such as T and Ls
        is_unknown = False
    if looks and not label.meaning and (LINE_WORDS.may_matter(label, unit) or is_unknown):
        raise LINE_WORDS.not_understood(table.place, "column", label)


def _with_unit(column: Column, role: str, cells: list[Any]) -> Column:
    """A header with no unit takes the one in its name, as in `Milepost`, or the only one in its cells."""
    label = column.label
    named = [
        unit for unit, words in _UNIT_IN_A_NAME.items() if role in (*POSTS, "minor") and re.search(words, label.words)
    ]
    if "degree" in label.concepts:
        named = [units.DEGREES]
    written = {units.canonical(unit) for cell in cells if (unit := split_unit(cell)[1])}
    if any(miles_and_chains_m(cells)):
        named = ["mi"]
    unit = label.unit or next(iter(named), None) or (written.pop() if len(written) == 1 else None)
    return column._replace(label=label._replace(unit=unit))


def _combine(table: Table) -> None:
    """Meanings that follow from which columns stand together."""
    columns = table.columns
    if table.has("centre") and table.has("name") and not table.has("post", "length") and not table.is_about("neutral"):
        columns["post"] = columns.pop("centre")
    if table.has("minor") and not table.has("post"):
        columns["post"] = columns.pop("minor")
    if table.has("start_name", "end_name") and table.has("post") and not table.has("length"):
        if columns["post"].label.concepts == {"distance"}:  # between the two stations of its row
            columns["length"] = columns.pop("post")
        elif "cumulative" in columns["post"].label.concepts:
            columns["end"] = columns.pop("post")
    if table.has("start") and table.has("end") and table.has("post") and columns["post"].label.concepts == {"distance"}:
        columns.setdefault("length", columns.pop("post"))
    if table.has("end_elevation") and not table.has("end", "elevation", *LENGTHS):
        columns["elevation"] = columns.pop("end_elevation")
    for role in set(columns) & {*VALUES, *HEIGHTS, "sense"}:
        position = columns[role].position
        for (_, above), (_, row) in zip(table.rows, table.rows[1:], strict=False):
            if str(columns[role].of(row)).casefold() in DITTO:
                row[position] = columns[role].of(above)
