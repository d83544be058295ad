"""Columns that give no value may still say what a row is: for whom it holds, or that it is no stop at all."""

import re
from collections import defaultdict

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import is_words, unit_alone
from evotrain.files.tables import qualifier_words as words
from evotrain.files.tables.labels import folded, is_dropped, singles_out
from evotrain.files.tables.line_directions import heading_in, take_directions
from evotrain.files.tables.line_headers import POSTS, VALUES, Column, Table
from evotrain.files.tables.line_stops import require_names_of_stops, take_kinds
from evotrain.files.tables.line_words import LINE_WORDS, SENSES
from evotrain.files.tables.options import TableOptions, listed


def heed_groups(tables: list[Table], options: TableOptions, account: Account) -> list[Table]:
    """Use each column that is left, find it harmless, or ask. Rows that were not selected are taken out."""
    judge = _Judge(tables, options, account)
    for table in tables:
        # Rows are selected first, so that nothing is asked about those that go.
        columns = sorted(table.unused, key=lambda column: not judge.selection(column))
        left_out = [column for column in columns if not judge.uses(table, column)]
        if left_out:
            texts = ", ".join(repr(column.label.text) for column in sorted(left_out))
            account.note(f"Left out: {texts} in {table.sheet.name!r}.")
        require_names_of_stops(table, options)
        _refuse_jumps_in_text(table, options)
        if table.lists_restrictions:
            _refuse_qualifying_captions(table, options)
    return [table for table in tables if table.rows]


class _Judge:
    def __init__(self, tables: list[Table], options: TableOptions, account: Account) -> None:
        self.options, self.account = options, account
        # Tables that share a header share its groups.
        self._groups: dict[str, dict[str, None]] = defaultdict(dict)
        self._beyond_restrictions: set[str] = set()
        for table in tables:
            for column in table.unused:
                self._groups[column.label.words] |= dict.fromkeys(_named_groups(table.texts(column)))
                if not table.lists_restrictions:
                    self._beyond_restrictions.add(column.label.words)

    def selection(self, column: Column) -> list[str]:
        """The groups that the user asks for. A remark or a row's number names none."""
        label = column.label
        if label.dropped or label.meaning in ("remark", "line"):
            return []
        groups = self._groups[label.words]
        is_count = LINE_WORDS.is_harmless(label) and not label.meaning and not any(map(is_words, groups))
        return [] if is_count else [group for group in groups if self.options.selects(group)]

    def uses(self, table: Table, column: Column) -> bool:
        label, texts = column.label, table.texts(column)
        if label.dropped or label.meaning == "line" or not any(texts):
            return label.meaning == "line"
        if selection := self.selection(column):
            self._keep(table, column, selection)
            return True
        _refuse_jumps(table, column)
        if take_kinds(table, column, self.options, self.account):
            return True
        filled = [text.casefold() for text in texts if not re.fullmatch(words.NOTHING, text.casefold())]
        describes_track = all(re.fullmatch(words.SURROUNDINGS, text) for text in filled)
        if _repeats_signs(table, column) or (describes_track and not _may_name_tracks(table, column)):
            return False
        if take_directions(table, column, self.account):
            return True
        if self._is_grouping(table, column):
            raise self._which_group(table, column)
        _heed_remarks(table, column, self.options)
        return False

    def _keep(self, table: Table, column: Column, selection: list[str]) -> None:
        texts = table.texts(column, fill_down=not table.has(*POSTS))
        table.rows = [
            row for row, text in zip(table.rows, texts, strict=True) if text in selection or not _named_groups([text])
        ]
        self.account.note(f"Of {column.label.text!r}, only {listed(selection)} is taken, with the rows that name none.")

    def _is_grouping(self, table: Table, column: Column) -> bool:
        label, texts = column.label, table.texts(column)
        groups = _named_groups(texts)
        of_limits = table.has("limit", "restriction")
        names_trains = of_limits and any(re.fullmatch(words.TRAIN_CLASS, text.casefold()) for text in groups)
        alone_in_restrictions = table.lists_restrictions and label.words not in self._beyond_restrictions
        if not groups:
            return False
        if label.meaning in ("group", "direction") or (names_trains and label.meaning != "remark"):
            return len(self._groups[label.words]) > 1 or len(set(texts)) > 1 or alone_in_restrictions
        if table.lists_restrictions and re.search(words.NARROWS_A_RESTRICTION, label.words):
            return True
        of_places = table.has("name") and not table.has(*VALUES)
        if of_places and re.fullmatch("code|class|symbol|flag", label.words) and not table.is_headed_station:
            return singles_out(texts) and len(set(groups)) < len(groups)
        if of_places and table.is_headed_station and re.fullmatch(words.EQUIPMENT, label.words):
            return False  # which stations have one
        if label.meaning or LINE_WORDS.is_harmless(label) or not any(map(is_words, groups)):
            return False
        if label.words and table.lists_restrictions:  # each row is an exception, so anything beside it may be its terms
            return len(set(texts)) > 1 or alone_in_restrictions
        return singles_out(texts) and bool(label.words or not table.has(*POSTS))

    def _which_group(self, table: Table, column: Column) -> InputError:
        groups, text = list(self._groups[column.label.words]), column.label.text
        return InputError(
            f"{table.place}: the column {text!r} sets rows apart as {listed(groups)}. Which of them count? Take one "
            f'group with such as --select "{groups[0]}", leave one out with such as --drop "{groups[-1]}", or take '
            f'every row with --drop "{text}". If it names lines, directions or kinds of place, give '
            f'--read-as "{text}=line", =direction or =kind.'
        )


def _named_groups(texts: list[str]) -> list[str]:
    return [text for text in texts if not re.fullmatch(words.EVERY_ROW, text.casefold())]


def _may_name_tracks(table: Table, column: Column) -> bool:
    """`Left` and `right` are the hands of curves, or else the two tracks."""
    hands = any(re.match(r"(left|right|l|r)\b|[左右]", text.casefold()) for text in table.texts(column))
    of_tracks = column.label.meaning in ("group", "direction") or table.lists_restrictions
    return hands and of_tracks and not table.has("radius", "curvature")


def _repeats_signs(table: Table, column: Column) -> bool:
    """Such as `up` beside each gradient that is positive, and `down` beside the others."""
    if not table.has("gradient"):
        return False
    senses = [SENSES.get(text.casefold()) if text not in ("", "-") else 0 for text in table.texts(column)]
    slopes = table.texts(table.columns["gradient"])
    signs = [0 if not re.search("[1-9]", text) else -1 if text[0] in "-−–" else 1 for text in slopes]
    return all(sense is not None and sense * sign >= 0 for sense, sign in zip(senses, signs, strict=True))


def _refuse_jumps(table: Table, column: Column) -> None:
    in_header = re.search(words.JUMP, column.label.words) or column.label.meaning.startswith("jump")
    for (number, _), text in zip(table.rows, table.texts(column), strict=True):
        marked = in_header and not re.fullmatch(words.MARKS_NO, folded(text))
        if (marked or re.search(f"{words.JUMP}|{words.EQUATION}", folded(text))) and not table.has_jumps_listed:
            raise _unlisted_jump(f"{table.sheet.place(number)}, column {column.label.text!r}", text, column.label.text)


def _refuse_jumps_in_text(table: Table, options: TableOptions) -> None:
    for text in table.asides if not table.has_jumps_listed else ():
        tells = re.search(f"{words.JUMP}|{words.EQUATION}", text.casefold()) and re.search(r"\d", text)
        if tells and not is_dropped(text, options):
            raise _unlisted_jump(table.sheet.place(), text, text)


def _unlisted_jump(place: str, text: str, name: str) -> InputError:
    return InputError(
        f"{place}: {text[:60]!r} tells of a jump in the posts. List the jumps in a table headed 'Post before jump (m)' "
        f"and 'Post after jump (m)', or give --drop \"{name}\" if the posts already count true distance."
    )


def _heed_remarks(table: Table, column: Column, options: TableOptions) -> None:
    """A remark that is a direction is honoured. One that sets other terms for its row stops the reading."""
    names = table.cells("name") if table.has("name") else [None] * len(table.rows)
    texts = table.texts(column)
    is_the_same_for_all = len(set(texts)) == 1
    for (number, _), text, name in zip(table.rows, texts, names, strict=True):
        remark, place = folded(text), f"{table.sheet.place(number)}, column {column.label.text!r}"
        if not text or number in table.passed:
            continue
        of_a_limit = table.has("limit", "restriction")
        if of_a_limit and table.lists_limits_alone and table.has("end") and (heading := heading_in(text, options)):
            table.headings.setdefault(number, heading._replace(place=place, is_remark=column.label.meaning == "remark"))
            if not heading.may_be_a_place:
                continue
        terms = words.QUALIFIES_A_RESTRICTION if table.lists_restrictions else words.QUALIFIES_A_LIMIT
        of_a_stop = name is not None and not table.lists_restrictions and not is_the_same_for_all
        if (of_a_limit and re.search(terms, remark)) or (of_a_stop and re.search(words.QUALIFIES_A_STOP, remark)):
            one_way = f', give it a direction with --read-as "{text}=A to B"' if table.lists_limits_alone else ""
            raise InputError(
                f"{place}: {text[:80]!r} may mean that the row does not always hold. Leave the row out with --drop "
                f'"{text}"{one_way}, or take every row as it stands with --drop "{column.label.text}".'
            )
        _refuse_other_unit(table, column, unit_alone(text), place)


def _refuse_other_unit(table: Table, column: Column, unit: str | None, place: str) -> None:
    for role, quantity in (("limit", "speed"), ("restriction", "speed"), ("gradient", "gradient")):
        label = table.columns[role].label if table.has(role) and units.measures(quantity, unit) else None
        if label and units.canonical(unit or "") != units.canonical(label.unit or ""):
            raise InputError(
                f"{place}: {unit!r} may be the unit of this row's {label.text!r}. If so, write it in that cell; "
                f'if not, give --drop "{column.label.text}".'
            )


def _refuse_qualifying_captions(table: Table, options: TableOptions) -> None:
    """Other tables that hold only sometimes would overlap their like, and show up so."""
    for text in (*table.captions, *table.asides):
        is_direction = text in table.captions and table.title_heading and not table.title_heading.may_be_a_place
        bare = re.sub(r"[\W_]+", " ", text.casefold()) if text == table.sheet.name else text.casefold()
        if is_direction or not re.search(words.QUALIFIES_A_RESTRICTION, bare):
            continue
        if not options.selects(text):
            raise InputError(
                f"{table.place}: {text[:80]!r} may mean that these restrictions do not always hold. Take them as they "
                f'stand with --select "{text}", or leave them out with --drop "{table.name}".'
            )
