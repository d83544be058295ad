"""Which named places are stops: a list of places may also hold substations, crossovers and signals."""

import re

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.tables import qualifier_words as words
from evotrain.files.tables.labels import answer_for
from evotrain.files.tables.line_headers import Column, Table
from evotrain.files.tables.options import TableOptions

_IN_A_FEATURE = re.compile(r"\bstation\s*[;:]\s*([^;]*[^;\s])", re.IGNORECASE)


def _is_stop(kind: str, options: TableOptions) -> bool | None:
    kind = (answer_for(kind, options) or kind).casefold()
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
    answered = any(answer_for(kind, options) for kind in stops)
    names_stops = any(stops[kind] and re.fullmatch(words.STOP, kind.casefold()) for kind in stops)
    is_headed = column.label.meaning == "kind"
    doubtful = [kind for kind in stops if stops[kind] is False and not answer_for(kind, options)]
    if not (is_headed or answered):
        # A remark such as `Junction` or `Near the substation` may only describe a station.
        is_terse = all(len(kind.split()) < 3 for kind in stops)
        if not (names_stops and is_terse and len(stops) > 1 and all(kinds.values())) or column.label.meaning:
            for number, kind in kinds.items():
                if kind in doubtful and len(kind.split()) < 3 and re.fullmatch(words.NO_STOP, kind.casefold()):
                    raise _question(f"{table.sheet.place(number)}, column {column.label.text!r}", kind)
            return False
    says_stations = "station" in table.columns["name"].label.concepts or "stop" in table.columns["name"].label.concepts
    if says_stations and not (names_stops or doubtful or answered):
        return False  # classes of station
    for number, kind in kinds.items():
        place = f"{table.sheet.place(number)}, column {column.label.text!r}"
        is_site = kind in doubtful and not re.fullmatch(words.NO_STOP, kind.casefold())
        is_unknown = stops.get(kind, True) is None and column.label.meaning != "remark"
        if (is_unknown and (len(stops) > 1 or not all(kinds.values()))) or (
            is_site and says_stations and not names_stops and is_headed
        ):
            raise _question(place, kind)
        if not kind and names_stops and is_headed and not says_stations:
            raise InputError(f"{place}: the cell is empty; say whether the place is a station.")
        if stops.get(kind) is False and (column.label.meaning != "remark" or kind not in doubtful):
            table.passed.add(number)
    table.has_kinds = True
    if table.passed:
        account.note(f"In {table.sheet.name!r}, the rows that {column.label.text!r} marks as no stop are no stations.")
    return True


def require_names_of_stops(table: Table, options: TableOptions) -> None:
    """With no column of kinds, only its name can give a substation away."""
    if not table.has("name") or table.has("is_stop", "end") or table.lists_restrictions:
        return
    for (number, _), name in zip(table.rows, table.texts(table.columns["name"]), strict=True):
        if answer_for(name, options):
            if _is_stop(name, options) is False:
                table.passed.add(number)
        elif not table.has_kinds and re.fullmatch(words.EQUIPMENT, name.casefold()):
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
