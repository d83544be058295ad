"""Turn a line's tables into a Line, and say what was understood."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.io.cells import label_of
from evotrain.files.io.source import naming
from evotrain.files.tables.labels import HARMLESS_TITLES
from evotrain.files.tables.line_assembly import Findings, Height, Stop, Stretch
from evotrain.files.tables.line_cells import Cells
from evotrain.files.tables.line_choice import Trials, one_line
from evotrain.files.tables.line_directions import with_a_table_for_each_direction, with_a_table_for_each_limit
from evotrain.files.tables.line_groups import heed_groups
from evotrain.files.tables.line_headers import HEIGHTS, LENGTHS, POSTS, VALUES, Table
from evotrain.files.tables.line_layout import settle
from evotrain.files.tables.line_leftovers import find_tables
from evotrain.files.tables.line_posts import Places, Posts
from evotrain.files.tables.line_values import ValueReader, Values
from evotrain.files.tables.line_words import LINE_WORDS, NO_STATION, UNNAMED_STATION
from evotrain.files.tables.opening import open_tables
from evotrain.files.tables.options import TableOptions
from evotrain.rail.line import Line

_NAMES = ("name", "start_name", "end_name")


def read_line_tables(paths: Sequence[Path], options: TableOptions, account: Account) -> Line:
    sheets, numbers = open_tables(paths, options, account)
    tables = [table for table in find_tables(sheets, options, account) if settle(table, numbers, options, account)]

    def findings(chosen: list[Table], options: TableOptions, account: Account) -> Findings:
        chosen = heed_groups(with_a_table_for_each_limit(chosen, options, account), options, account)
        chosen = with_a_table_for_each_direction(chosen, options, account)
        reader = _Reader(chosen, Cells(chosen, numbers, options, account))
        # Tables of stations alone come first: names beside stretches count only where there are none.
        for table in sorted(
            chosen, key=lambda table: (table.has(*VALUES), not (table.has(*VALUES) or table.says_stations))
        ):
            if not table.lists_jumps:
                reader.add(table)
        return reader.found

    def extent_m(table: Table) -> tuple[float, float]:
        posts = Posts([*tables, table], Cells(tables, numbers, replace(options), Account()))
        posts.jumps = []  # they may be another line's
        places = posts.places(table)
        every_m = places.posts_m if places.are_points else [post_m for span in places.spans_m for post_m in span]
        return min(every_m), max(every_m)

    def length_m(chosen: list[Table]) -> float:
        lenient = replace(options, without=("stations", "gradients", "limits"))
        return findings(chosen, lenient, Account()).line("", [], True).length_m

    tables = one_line(tables, Trials(extent_m, length_m), options, account)
    found, used_sheets = findings(tables, options, account), {id(table.sheet) for table in tables}
    # One table may be a whole line, whose ends are then its stops.
    stands_alone = sum(not table.lists_jumps for table in tables) == 1 or (found.has_points and len(used_sheets) == 1)
    with naming(paths[0]):
        return found.line(paths[0].stem, [sheet.name for sheet in sheets if sheet.rows], stands_alone)


def _is_about_something_harmless(table: Table) -> bool:
    """A remark or an id does not say what a table of stretches is about."""
    labels = [column.label for column in table.unused]
    return bool(re.search(HARMLESS_TITLES, table.title, re.IGNORECASE)) or any(map(LINE_WORDS.is_of_no_use, labels))


class _Reader:
    def __init__(self, tables: list[Table], cells: Cells) -> None:
        self.cells, self.options, self.account = cells, cells.options, cells.account
        self.posts, self.values = Posts(tables, cells), ValueReader(cells)
        self.found = Findings(self.options, self.account, jumps=self.posts.jumps)
        self._lists_stations = False

    def add(self, table: Table) -> None:
        has_values = table.has(*VALUES)
        is_neutral = not has_values and (table.has("centre") or table.is_about("neutral"))
        if not has_values and table.has("name") and table.has("post") and not table.has("end_name"):
            posts_m = self.posts.posts_m(table, "post")
            places = Places([], posts_m, are_points=True)
            is_neutral = False
        else:
            places = self.posts.places(table)
        named = table.has(*_NAMES) and not is_neutral and self._add_stations(table, places)
        if table.has("name") and not named:
            self.account.note(f"Left out: {table.columns['name'].label.text!r} in {table.sheet.name!r}.")
        if table.has(*HEIGHTS):
            self._add_heights(table, places)
        if has_values:
            self._add_values(table, places)
        elif is_neutral:
            if places.are_points or not table.has(*POSTS):
                raise InputError(
                    f"{table.place}: a neutral section needs a start and an end, or a centre and a length."
                )
            self._add_stretches("neutral_sections", table, places, [()] * len(table.rows))
        elif not named and not table.has(*HEIGHTS):
            about = any(table.is_about(subject) for subject in ("gradient", "limit", "curve"))
            if about or not _is_about_something_harmless(table):
                raise InputError(
                    f"{table.place}: no column is headed gradient, limit or radius; name one so, or give such as "
                    f'--read-as "HEADER=gradient". To leave the table out, give --drop "{table.name}".'
                )
            self.account.note(f"Left out: the table in {table.sheet.name!r}, which has no gradient, limit or radius.")

    def _add_stations(self, table: Table, places: Places) -> bool:
        """False if the names are those of stretches."""
        beside_values = table.has(*VALUES, *HEIGHTS)
        if table.has("start_name", "end_name"):
            if self.found.stations and beside_values:
                return False
            ends = {
                "start_name": [span[0] for span in places.spans_m],
                "end_name": [span[1] for span in places.spans_m],
            }
            posts = {role: posts_m for role, posts_m in ends.items() if table.has(role)}
        else:
            says_station = table.says_stations
            if self._lists_stations and places.are_points and not (says_station or beside_values or table.has_kinds):
                raise InputError(
                    f"{table.place}: {table.name!r} lists places beside the table of stations. If they are stops too, "
                    f'give --read-as "{table.columns["name"].label.text}=station"; if not, --drop "{table.name}".'
                )
            self._lists_stations |= says_station and places.are_points
            if places.are_points and not table.has("post") and beside_values and not says_station:
                return False
            if not places.are_points:
                if not says_station or self.found.stations or (table.has("end") and not beside_values):
                    return False
                if places.posts_m == [start for start, _ in places.spans_m] and beside_values:
                    self.account.note(f"Each station in {table.sheet.name!r} stands at the start of its row's stretch.")
            posts = {"name": places.posts_m}
        names = {role: self._names(table, role, beside_values) for role in posts}
        passed = self._rows_without_stop(table)
        for index, (number, _) in enumerate(table.rows):
            if index in passed or number in table.passed:
                continue
            for role, posts_m in posts.items():
                if name := names[role][index]:
                    self.found.stations.append(Stop(name, posts_m[index], table.sheet.place(number)))
                elif not beside_values:
                    raise InputError(f"{table.sheet.place(number)}: the station has no name; enter one.")
        return True

    def _rows_without_stop(self, table: Table) -> set[int]:
        if not table.has("is_stop"):
            return set()
        marks = [label_of(cell).casefold() for cell in table.cells("is_stop")]
        no = {*NO_STATION, "0", "n", *[""] * bool(set(marks) & {*UNNAMED_STATION, "1", "y", "x"})}
        text = table.columns["is_stop"].label.text
        self.account.note(f"In {table.sheet.name!r}, the rows that {text!r} marks as no stop are no stations.")
        return {index for index, mark in enumerate(marks) if mark in no}

    def _names(self, table: Table, role: str, beside_values: bool) -> list[str]:
        """Beside values, a column may mark the rows with no station by such as `False`, and the others by `True`."""
        names = [label_of(cell) for cell in table.cells(role)]
        self.cells.understood(table, role, f"station{'' if role == 'name' else ' at the ' + role.split('_')[0]}")
        if not beside_values:
            return names
        words = [name.casefold() for name in names]
        absent, unnamed = set(NO_STATION), set(UNNAMED_STATION)
        absent |= {word for word in ("0", "n") if words.count(word) > 1 or words.count({"0": "1", "n": "y"}[word]) > 1}
        absent |= {"0"} if not any(word.isdigit() for word in set(words) - {"0"}) else set()
        unnamed |= {word for word in ("1", "y", "x") if words.count(word) > 1}
        if marks := sorted({name for name in names if name.casefold() in absent}):
            self.account.note(f"In {table.sheet.name!r}, {' and '.join(map(repr, marks))} was read as no station.")
        stops = [index for index, word in enumerate(words) if word and word not in absent]
        numbered = {
            index: str(count) if words[index] in unnamed else names[index] for count, index in enumerate(stops, 1)
        }
        return [numbered.get(index, "") for index in range(len(names))]

    def _add_heights(self, table: Table, places: Places) -> None:
        spans = places.spans_m
        where = {
            "elevation": places.posts_m,
            "start_elevation": [start for start, _ in spans],
            "end_elevation": [end for _, end in spans],
        }
        for role in filter(table.has, HEIGHTS):
            text = table.columns[role].label.text
            if role == "elevation" and not places.are_points and table.has("gradient"):
                self.account.note(f"Left out: {text!r} in {table.sheet.name!r}, since the gradients are given.")
                continue
            if role != "elevation" and places.are_points:
                raise InputError(f"{table.place}: {text!r} needs stretches with a start and an end; add them.")
            if role == "elevation" and not places.are_points:
                self.account.note(f"Each elevation in {table.sheet.name!r} was taken at its row's station or start.")
            self.found.heights += [
                Height(post_m, height_m, table.sheet.place(number), text)
                for (number, _), post_m, height_m in zip(
                    table.rows, where[role], self.values.heights_m(table, role), strict=True
                )
                if height_m is not None
            ]

    def _add_values(self, table: Table, places: Places) -> None:
        spans = places.spans_m
        if not table.has(*POSTS):
            if not table.has("gradient", "rise", "fall", "limit", *_NAMES) or table.titled("restriction"):
                raise InputError(f"{table.place}: gives lengths, and not where each stretch starts; add its posts.")
            self.found.counted_from_zero = table.place
        single: dict[str, tuple[str, Values]] = {}
        if slope := next(filter(table.has, ("gradient", "rise", "fall")), None):
            values = self.values.gradients(table, [abs(end - start) for start, end in spans])
            if slope != "gradient" and places.are_points and self.values.is_height(table, slope):
                raise InputError(
                    f"{table.place}: a rise in height needs the start and end, or the length, of its stretch."
                )
            if slope != "gradient" and not places.are_points:  # neither a rise nor a fall
                values = [value or 0.0 for value in values]
            if (
                table.has("sense", "rise", "fall")
                and spans[0][0] > spans[-1][1]
                and self.options.gradient_sign == "rising"
            ):
                self.account.note(f"Rise and fall in {table.sheet.name!r} were read in the order of its rows.")
                values = [value and -value for value in values]
                self.found.signs_are_settled = True
            single["gradients"] = slope, values
        if table.has("limit"):
            kind = "restrictions" if table.lists_restrictions else "limits"
            single[kind] = "limit", self.values.limits_mps(table, "limit")
        changes_only = False
        for kind, (role, values) in single.items():
            changes_only |= places.are_points and None in values[:-1]
            filled = self._without_blanks(table, places, role, values)
            self._add_stretches(kind, table, places, [None if value is None else (value,) for value in filled])
        if table.has("restriction"):
            values = self.values.limits_mps(table, "restriction")
            self._add_stretches("restrictions", table, places, [(value,) if value else None for value in values])
        if table.has("radius", "curvature"):
            self._add_curves(table, places, changes_only)

    def _add_curves(self, table: Table, places: Places, changes_only: bool) -> None:
        role = "radius" if table.has("radius") else "curvature"
        first = self.values.curvatures_per_m(table, role)
        if changes_only and 0.0 in first:  # straight track is written out, so a blank is no change
            first = self._without_blanks(table, places, role, first)
        elif changes_only and None in first:
            self.account.note(
                f"A blank {table.columns[role].label.text!r} in {table.sheet.name!r} was read as straight."
            )
        last = self.values.curvatures_per_m(table, "end_radius") if table.has("end_radius") else first
        self._add_stretches("curves", table, places, [(a or 0.0, b or 0.0) for a, b in zip(first, last, strict=True)])

    def _without_blanks(self, table: Table, places: Places, role: str, values: Values) -> Values:
        """Among points a blank is no change. Among stretches it is a gap."""
        text, filled = table.columns[role].label.text, list(values)
        for index, ((number, _), (start, end)) in enumerate(zip(table.rows, places.spans_m, strict=True)):
            if values[index] is not None or start == end:
                continue
            if places.are_points and index and filled[index - 1] is not None:
                filled[index] = filled[index - 1]
                if index < len(values) - 1:
                    self.account.note(f"A blank {text!r} in {table.sheet.name!r} keeps the value above it.")
            elif self.options.fill_gaps:
                self.options.heed("fill_gaps")
            elif role not in ("radius", "curvature"):
                raise InputError(
                    f"{table.sheet.place(number)}, column {text!r}: the cell is empty. Enter a number, or give "
                    "--fill-gaps to take such a stretch as level, or as free of limits."
                )
        return filled

    def _add_stretches(
        self, kind: str, table: Table, places: Places, values: Sequence[tuple[float, ...] | None]
    ) -> None:
        spans = places.spans_m
        falling = sum(start > end for start, end in spans) > sum(start < end for start, end in spans)
        self.found.lists_falling |= falling and not table.headings
        stretches = self.found.stretches.setdefault(kind, [])
        for (number, _), (start, end), value in zip(table.rows, spans, values, strict=True):
            place = table.sheet.place(number)
            heading = table.headings.get(number)
            if table.headings and not places.are_points:  # a row may run the way that its trains do
                falling = start > end
            if start != end and (start > end) != falling:
                cure = (
                    "correct its posts" if table.has(*LENGTHS, "end") else "correct its post, or head lengths 'Length'"
                )
                raise InputError(f"{place}: runs from {start:.10g} to {end:.10g} m, against the other rows; {cure}.")
            if start != end and value is not None:
                stretches.append(
                    Stretch(min(start, end), max(start, end), value[:: -1 if falling else 1], place, heading)
                )
        self.found.has_points |= places.are_points
