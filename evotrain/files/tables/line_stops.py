"""Which named places are stops: a list of places may also hold substations, crossovers and signals."""

import re

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.tables import qualifier_words as words
from evotrain.files.tables.labels import answer_for, folded
from evotrain.files.tables.line_headers import Column, Table
from evotrain.files.tables.options import TableOptions

_PASSED = r".*[(（](pass(ing)?|no stop|non[- ]?stop|closed|disused|future|planned|不停车?|通过|预留)[)）]"
_IN_A_FEATURE = re.compile(r"\bstation\s*[;:]\s*([^;]*[^;\s])", re.IGNORECASE)


def _is_stop(kind: str, options: TableOptions) -> bool | None:
    kind = folded(answer_for(kind, options) or kind)
    if re.fullmatch(words.NO_STOP, kind):
        return False
    if re.fullmatch(words.STOP, kind) or re.fullmatch(words.SORT_OF_STOP, kind):
        return True
    return False if re.fullmatch(words.SITE, kind) else None


def _question(place: str, kind: str) -> InputError:
    return InputError(
        f'{place}: do trains stop at {kind[:60]!r}? Say so with --read-as "{kind}=station" or '
        f'--read-as "{kind}=no stop".'
    )


def take_kinds(table: Table, column: Column, options: TableOptions, account: Account) -> bool:
    """Pass over the rows that a column of kinds marks as no stop. False if the column gives no kinds of place."""
    if not table.has("name") or table.lists_restrictions:
        return False
    named = zip(table.rows, table.texts(table.columns["name"]), table.texts(column), strict=True)
    kinds = {number: kind for (number, _), name, kind in named if name}
    stops = {kind: _is_stop(kind, options) for kind in kinds.values() if kind}
    answered = [kind for kind in stops if answer_for(kind, options)]
    names_stops = any(stops[kind] and re.fullmatch(words.STOP, kind.casefold()) for kind in stops)
    is_headed = column.label.meaning == "kind"
    is_terse = all(len(kind.split()) < 3 for kind in stops) and all(kinds.values())
    if not (is_headed or (names_stops and is_terse and len(stops) > 1 and not column.label.meaning)):
        _heed_remarks(table, column, kinds, options)
        return bool(answered)
    if table.is_headed_station and not (names_stops or answered or False in stops.values()):
        return False  # classes of station
    for number, kind in kinds.items():
        place = f"{table.sheet.place(number)}, column {column.label.text!r}"
        # Below `Station`, and beside `Underground`, a `Viaduct` may well be a station on one.
        is_site = stops.get(kind) is False and kind not in answered and not re.fullmatch(words.NO_STOP, kind.casefold())
        is_unknown = stops.get(kind, True) is None and len(set(kinds.values())) > 1
        if is_unknown or (is_site and table.is_headed_station and not names_stops):
            raise _question(place, kind)
        if not kind and names_stops and not table.is_headed_station:
            raise InputError(f"{place}: the cell is empty; say whether the place is a station.")
        if stops.get(kind) is False:
            table.passed.add(number)
    table.has_kinds = True
    if table.passed:
        account.note(f"In {table.sheet.name!r}, the rows that {column.label.text!r} marks as no stop are no stations.")
    return True


def _heed_remarks(table: Table, column: Column, remarks: dict[int, str], options: TableOptions) -> None:
    """`Junction` or `Near the substation` may only describe a station. `Substation`, or no platform, raises a doubt."""
    names = dict(zip((number for number, _ in table.rows), table.texts(table.columns["name"]), strict=True))
    counts_stops = re.search(r"\b(platforms|dwell)\b|停站时", column.label.words) and set(remarks.values()) != {"0"}
    for index, (number, text) in enumerate(remarks.items()):
        place = f"{table.sheet.place(number)}, column {column.label.text!r}"
        if answer_for(text, options):
            table.passed |= {number} if _is_stop(text, options) is False else set()
        elif answer_for(names[number], options):
            continue
        elif counts_stops and text == "0" and 0 < index < len(remarks) - 1:
            raise _question(place, names[number])
        elif _names_equipment(folded(text), table.is_headed_station):
            raise _question(place, text)


def _names_equipment(remark: str, is_surely_a_station: bool) -> bool:
    if re.search(words.BESIDE, remark) or (is_surely_a_station and len(remark.split()) > 2):
        return False
    return bool(re.fullmatch(words.EQUIPMENT if is_surely_a_station else words.NO_STOP, remark))


def require_names_of_stops(table: Table, options: TableOptions) -> None:
    """With no column of kinds, only its name can give a substation away."""
    if not table.has("name") or table.has("is_stop", "end") or table.lists_restrictions:
        return
    for (number, _), name in zip(table.rows, table.texts(table.columns["name"]), strict=True):
        if answer_for(name, options):
            if _is_stop(name, options) is False:
                table.passed.add(number)
        elif not table.has_kinds and re.fullmatch(f"{words.EQUIPMENT}|{_PASSED}", name.casefold()):
            raise _question(table.sheet.place(number), name)


def stations_among_features(texts: list[str]) -> list[str | None]:
    """The names in cells such as `STATION; OAK; UNDERGROUND`. A loop may pass one twice."""
    names = [found[1] if (found := _IN_A_FEATURE.search(text)) else None for text in texts]
    visits: dict[str, int] = {}
    for index, name in enumerate(names):
        if name:
            visits[name] = visits.get(name, 0) + 1
            names[index] = name if visits[name] == 1 else f"{name} ({visits[name]})"
    return names
