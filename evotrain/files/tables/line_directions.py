"""The direction in which a limit holds: from a column, a header, a title or a remark."""

import re
from collections.abc import Sequence
from dataclasses import replace

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.tables import qualifier_words as words
from evotrain.files.tables.labels import answer_for
from evotrain.files.tables.line_headers import LENGTHS, POSTS, Column, Heading, Table
from evotrain.files.tables.options import TableOptions, listed
from evotrain.rail.directions import direction_named

_PLACES = (*POSTS, *LENGTHS, "minor", "unit")


def _side(text: str) -> tuple[int, int] | None:
    """For such as `Up line only`: which pair of opposites it belongs to, and 1 or -1 within the pair."""
    bare = " ".join(re.sub(words.AROUND_A_DIRECTION, " ", text.casefold()).split())
    for index, pair in enumerate(words.OPPOSITES):
        for pattern, sign in zip(pair, (1, -1), strict=True):
            if re.fullmatch(pattern, bare):
                return index, sign
    return None


def heading_in(text: str, options: TableOptions | None = None) -> Heading | None:
    """The direction that some text names, if that is all that it says."""
    folded = text.casefold()
    is_everyday_word = folded in ("normal", "nominal", "north", "south", "east", "west", "return", "pair")
    if (options and answer_for(text, options)) or (_side(text) and not is_everyday_word):
        return Heading(text)
    if re.fullmatch(words.TOWARDS, folded):
        return Heading(text)
    return Heading(text, may_be_a_place=True) if re.fullmatch(words.PAIR, folded) else None


def take_directions(table: Table, column: Column, account: Account) -> bool:
    """Give each row of limits the direction in a column. False if the column, or the table, is of another kind."""
    texts = table.texts(column)
    one_way = [
        text for text in texts if not re.fullmatch(words.NOTHING, text.casefold()) and direction_named(text, ()) != 0
    ]
    named = [heading for text in one_way if (heading := heading_in(text)) and not heading.may_be_a_place]
    if column.label.meaning != "direction" and not (named and len(named) == len(one_way)):
        return False
    if one_way and not (table.lists_limits_alone and table.has(*POSTS)):
        if len(set(texts)) == 1:
            return False
        raise InputError(
            f"{table.place}: the column {column.label.text!r} gives rows for {listed(one_way)}, and only limits with "
            f'posts can differ by direction. Take one direction with such as --select "{one_way[0]}", or every row '
            f'with --drop "{column.label.text}".'
        )
    signs = {"-": "falling"} if "+" in texts else {"1": "rising"} if "-1" in texts else {}
    for (number, _), text in zip(table.rows, texts, strict=True):
        if text in one_way or text in signs:
            place = f"{table.sheet.place(number)}, column {column.label.text!r}"
            table.headings[number] = Heading(signs.get(text, text), place)
    account.read(f"{column.label.text!r} in {table.sheet.name!r}: the direction in which the row holds")
    return True


def with_a_table_for_each_limit(tables: list[Table], options: TableOptions, account: Account) -> list[Table]:
    """Columns such as `Limit up` and `Limit down` each become a table. Of those for kinds of train, one is taken."""
    expanded = []
    for table in tables:
        expanded.append(table)
        by_direction = [
            c for c in table.qualified if heading_in(c.label.qualifier) or _is_terse_direction(c.label.qualifier)
        ]
        if others := [column for column in table.qualified if column not in by_direction]:
            _take_one(table, others, options, account)
        for column in by_direction:
            columns = {role: table.columns[role] for role in _PLACES if table.has(role)} | {
                column.label.meaning: column
            }
            rows = [row for row in table.rows if not table.has("end") or column.of(row[1]) not in (None, "-")]
            heading = Heading(column.label.qualifier, f"{table.place}, column {column.label.text!r}")
            remarks = [each for each in table.unused if each.label.meaning != "kind"]
            headings = {number: heading for number, _ in rows}
            expanded.append(replace(table, columns=columns, rows=rows, headings=headings, unused=remarks, passed=set()))
        if by_direction and not table.columns.keys() - set(_PLACES):
            expanded.remove(table)
    return expanded


def _is_terse_direction(text: str) -> bool:
    """`rising` and `to Cove` are directions in the header of a limit, though not in every remark."""
    return bool(direction_named(text, ())) or text.casefold().startswith("to ")


def _take_one(table: Table, columns: list[Column], options: TableOptions, account: Account) -> None:
    role = columns[0].label.meaning
    choices = [*columns, *([table.columns[role]] if table.has(role) else [])]
    names = [[column.label.qualifier or column.label.text, column.label.text] for column in choices]
    chosen = table.columns[role] = choices[options.selected("limit", names, table.place)]
    account.note(f"The limits in {table.sheet.name!r} are those under {chosen.label.text!r}.")


def with_a_table_for_each_direction(tables: list[Table], options: TableOptions, account: Account) -> list[Table]:
    """Rows take the direction of their title. Points are parted, as each holds until the next of its direction."""
    for table in filter(lambda table: table.lists_limits_alone, tables):
        pairs = [table.texts(table.columns[role]) for role in ("start_name", "end_name") if table.has(role)]
        for index, (number, _) in enumerate(table.rows):
            if table.title_heading and (len(pairs) < 2 or not table.title_heading.may_be_a_place):
                table.headings.setdefault(number, table.title_heading)
            elif len(pairs) == 2:
                journey = f"{pairs[0][index]} to {pairs[1][index]}"
                table.headings.setdefault(number, Heading(journey, table.sheet.place(number), may_be_a_place=True))
    _keep_selected(tables, options, account)
    parted = []
    for table in filter(lambda table: table.rows, tables):
        headings = {each.words.casefold(): each for each in table.headings.values() if not each.may_be_a_place}
        if table.has("end", *LENGTHS) or not headings:
            parted.append(table)
            continue
        for key, heading in headings.items():
            rows = [row for row in table.rows if table.headings.get(row[0], heading).words.casefold() == key]
            parted.append(replace(table, rows=rows, headings={number: heading for number, _ in rows}))
    return parted


def _keep_selected(tables: list[Table], options: TableOptions, account: Account) -> None:
    named = {heading.words for table in tables for heading in table.headings.values() if not heading.may_be_a_place}
    chosen = {text for text in named if options.selects(text)}
    chosen |= {text for text in named if _side(text) and _side(text) in map(_side, options.select)}
    if not chosen:
        return
    account.note(f"Only the limits for {listed(sorted(chosen))} are taken, and they hold in both directions.")
    for table in tables:
        others = {n for n, each in table.headings.items() if not each.may_be_a_place and each.words not in chosen}
        table.rows, table.headings = [row for row in table.rows if row[0] not in others], {}


class Compass:
    """Turns headings into directions, once the stations are known."""

    def __init__(self, stations: Sequence[tuple[str, float]], options: TableOptions, account: Account) -> None:
        self.stations, self.options, self.account = stations, options, account
        self._forward = 1 if stations[-1][1] > stations[0][1] else -1
        self._both_ways: set[str] = set()

    def directions(self, headings: Sequence[Heading | None], are_restrictions: bool) -> list[int]:
        """1 towards rising posts, -1 towards falling ones, and 0 for both. Ask about the limits first."""
        stated = {heading.words for heading in headings if heading and not heading.may_be_a_place}
        if not are_restrictions and len(stated) == 1 and all(each and not each.may_be_a_place for each in headings):
            self._both_ways |= {text for text in stated if self._known(text) is None}
            self.account.note(f"The limits are given for {listed(stated)} only, and are taken for both directions.")
            return [0] * len(headings)
        known = {heading.words: self._known(heading.words) for heading in headings if heading}
        journeys = {known[heading.words] for heading in headings if heading}
        return [
            self._direction(heading, known[heading.words], {1, -1} <= journeys, are_restrictions) if heading else 0
            for heading in headings
        ]

    def _known(self, text: str) -> int | None:
        if answer := answer_for(text, self.options):
            if (direction := direction_named(answer, self.stations)) is None:
                raise InputError(f'--read-as "{text}={answer}" names no direction. {self._cures(text)}')
            return direction
        side = _side(text)
        for named in self.options.read_as if side else ():  # an answer for `up` is one for `down`
            if side and (other := _side(named)) and other[0] == side[0]:
                return side[1] * other[1] * (self._known(named) or 0)
        if text in self._both_ways:
            return 0
        direction = direction_named(text, self.stations)
        return self._journey_within(text) if direction is None else direction

    def _journey_within(self, text: str) -> int | None:
        """Of such as `Cove to Ash: bridge works`."""
        folded = text.casefold()
        found = [(folded.find(name.casefold()), name) for name, _ in self.stations if not name.isdigit()]
        named = sorted((at, at + len(name)) for at, name in found if at >= 0)
        return direction_named(folded[named[0][0] : named[1][1]], self.stations) if len(named) == 2 else None

    def _direction(self, heading: Heading, direction: int | None, both_occur: bool, is_restriction: bool) -> int:
        """`Ash to Bay` as a title or a remark may only say where rows lie. Beside its opposite it is a direction."""
        if heading.may_be_a_place and not answer_for(heading.words, self.options) and not (direction and both_occur):
            is_suspect = direction == -self._forward or (heading.is_remark and not self._are_neighbours(heading.words))
            if not (direction and is_restriction and is_suspect):
                return 0
            raise InputError(
                f"{heading.place}: does {heading.words!r} hold in that direction only? {self._cures(heading.words)}"
            )
        if direction is None and heading.is_remark and not (is_restriction or _side(heading.words)):
            return 0  # such as `Towards the depot`
        if direction is None:
            raise InputError(
                f"{heading.place}: which way do the trains of {heading.words!r} run? {self._cures(heading.words)}"
            )
        return direction

    def _are_neighbours(self, journey: str) -> bool:
        named = [index for index, (name, _) in enumerate(self.stations) if name.casefold() in journey.casefold()]
        return len(self.stations) > 2 and len(named) == 2 and named[1] - named[0] == 1

    def _cures(self, text: str) -> str:
        first, last = self.stations[0][0], self.stations[-1][0]
        return f'Give --read-as "{text}={first} to {last}", "{text}={last} to {first}" or "{text}=both".'
