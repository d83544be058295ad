"""Where each row of a line's table lies, in metres: from posts, chainage, stationing or the lengths of blocks."""

import math
import re
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.cells import miles_and_chains_m, plus_notation
from evotrain.files.tables.labels import holds_number, no_unit
from evotrain.files.tables.line_cells import Cells
from evotrain.files.tables.line_headers import LENGTHS, POSTS, Row, Table
from evotrain.files.tables.line_jumps import Jump, in_order, jumps_of, true_post_m

OPEN_END_M = 1e8
"""How far the last row of a table of points holds."""
_MEANINGS = {"post": "post", "start": "start post", "end": "end post", "centre": "post of the centre"}


class Places(NamedTuple):
    """For each row, the stretch that its values hold for, and the post of its station or its height."""

    spans_m: list[tuple[float, float]]
    posts_m: list[float]
    are_points: bool = False


class _Post(NamedTuple):
    value: float
    in_metres: bool


class Posts:
    def __init__(self, tables: list[Table], cells: Cells) -> None:
        self.cells, self.options, self.account = cells, cells.options, cells.account
        columns = [(table, role) for table in tables for role in POSTS if table.has(role)]
        pluses = [plus for table, role in columns for cell in table.cells(role) if (plus := plus_notation(cell))]
        self._in_hundreds = max((plus.digits for plus in pluses), default=0) == 2
        self._posts = {(id(table), role): self._read(table, role) for table, role in columns}
        self._bare_unit = self._unit_of_bare_posts(columns)
        self.jumps = in_order([jump for table in tables if table.lists_jumps for jump in self._jumps(table)])

    def _jumps(self, table: Table) -> list[Jump]:
        if not table.has("start"):
            raise InputError(f"{table.place}: no column gives the post before each jump; head one 'Post before jump'.")
        before_m = self._as_written_m(table, "start", "post before a jump")
        after_m = self._as_written_m(table, "end", "post after a jump") if table.has("end") else None
        return jumps_of(table, before_m, after_m, self._lengths_m(table, "length") if table.has("length") else None)

    def _stated_unit(self, table: Table, role: str) -> str | None:
        stated = [table.columns[r].label.unit for r in (role, *POSTS) if table.has(r)]
        return next(filter(None, stated), None) or self.cells.unit_of(table, role, "length")

    def _read(self, table: Table, role: str) -> list[_Post]:
        unit, mileages = self._stated_unit(table, role), miles_and_chains_m(table.cells(role))
        if any(mileages):
            self.cells.units.add("mi")
        if not unit:
            self.cells.require_all_or_none(table, role)
        return [
            self._post(table, at, role, unit) if metres is None else _Post(metres, True)
            for at, metres in zip(table.rows, mileages, strict=True)
        ]

    def _post(self, table: Table, at: Row, role: str, unit: str | None) -> _Post:
        if plus := plus_notation(table.columns[role].of(at[1])):
            size, scale = (1000, 1.0) if plus.in_km else self._stationing(table, unit)
            return _Post((size * plus.whole + plus.rest) * scale, True)
        value, written_unit = self.cells.measure(table, at, role, "length")
        if not (written_unit or unit):
            return _Post(value, False)
        value *= units.factor("length", written_unit or unit, table.sheet.place(at[0]) if written_unit else table.place)
        if role == "post" and table.has("minor") and table.columns["minor"].of(at[1]) is not None:
            self.cells.understood(table, "minor", "added to the post", minor := table.columns["minor"].label.unit)
            value += self.cells.measure(table, at, "minor", "length")[0] * units.factor("length", minor, table.place)
        return _Post(value, True)

    def _stationing(self, table: Table, stated: str | None) -> tuple[int, float]:
        """How many units the number before a plus stands for, and the metres in that unit."""
        unit = units.canonical(stated or self.options.post_unit or "")
        if not stated:
            self.options.heed("post_unit")
        if not unit and self._in_hundreds and self.cells.units & units.IMPERIAL:
            self.account.note("Stationing such as 105+60 was read in feet, as other units are imperial.")
            unit = "ft"
        if unit == "ft":
            self.cells.units.add(unit)
            return 100 if self._in_hundreds else 1000, units.FOOT_M
        if (stated and unit not in ("m", "km")) or (self._in_hundreds and unit not in ("m", "km")):
            raise InputError(
                f"{table.place}: posts with a plus sign may count feet or metres here. "
                "Put (ft) or (m) in the header, or give --post-unit ft or --post-unit m."
            )
        if self._in_hundreds:
            self.account.note(f"Posts such as 12+50 were read as {'1,250' if unit == 'm' else '12,050'} m.")
        return 100 if self._in_hundreds and unit == "m" else 1000, 1.0

    def _unit_of_bare_posts(self, columns: list[tuple[Table, str]]) -> str:
        known_m = [post.value for posts in self._posts.values() for post in posts if post.in_metres]
        bare: dict[int, set[float]] = {}
        for (key, _), posts in self._posts.items():
            bare.setdefault(key, set()).update(post.value for post in posts if not post.in_metres)
        lists = [sorted(values) for values in bare.values() if any(values)]
        if lists:
            self.options.heed("post_unit")
        if not lists or self.options.post_unit:
            return self.options.post_unit or "m"
        table, role = next((table, role) for table, role in columns if any(bare[id(table)]))
        largest, length = max(abs(v) for values in lists for v in values), max(v[-1] - v[0] for v in lists)
        if self.cells.units & (units.IMPERIAL_LENGTHS if known_m else units.IMPERIAL):
            if table.columns[role].label.words != "mileage" or length > 3000:
                raise InputError(
                    f"{table.place}: the posts have no unit, and other units are imperial. "
                    "Add the unit to the header, or give --post-unit with ft, mi, m or km."
                )
            self.account.note("The mileage was read in miles, as other units are imperial; --post-unit sets it.")
            self.cells.units.add("mi")
            return "mi"
        if known_m:
            could_be = ["km" if max(map(abs, known_m)) > 32 * largest else "m"]
        else:
            step = median([b - a for values in lists for a, b in pairwise(values)] or [math.nan])
            could_be = ["m"] * (step >= 10 and length >= 200) + ["km"] * (step <= 50 and length <= 5000)
        if len(could_be) != 1:
            raise InputError(
                f"{table.place}: the posts have no unit, and span {length:g}, which could be m or km. "
                "Add the unit to the header, or give --post-unit m or --post-unit km."
            )
        self.account.note(f"Posts without a unit were read as {could_be[0]}, going by their size; --post-unit sets it.")
        return could_be[0]

    def posts_m(self, table: Table, role: str) -> list[float]:
        posts_m = self._as_written_m(table, role, _MEANINGS[role])
        if not self.jumps:
            return posts_m
        every_m = {m for each in POSTS if table.has(each) for m in self._as_written_m(table, each, _MEANINGS[each])}
        return [
            true_post_m(post_m, self.jumps, every_m, table.sheet.place(number))
            for (number, _), post_m in zip(table.rows, posts_m, strict=True)
        ]

    def _as_written_m(self, table: Table, role: str, meaning: str) -> list[float]:
        posts, scale = self._posts[id(table), role], units.factor("length", self._bare_unit, "--post-unit")
        unit = self._stated_unit(table, role) or (None if all(p.in_metres for p in posts) else self._bare_unit)
        written = table.cells(role)
        composed = zip(written, miles_and_chains_m(written), strict=True)
        last = next((cell for cell, mileage in reversed(list(composed)) if mileage or plus_notation(cell)), None)
        metres = [round(post.value * (1 if post.in_metres else scale), 6) for post in posts]
        example = f", where {last} is {metres[written.index(last)]:,.10g} m" if last else ""
        self.cells.understood(table, role, meaning + example, None if last else unit)
        return metres

    def _lengths_m(self, table: Table, role: str) -> list[float]:
        """The first or the last row may have none: it only marks where the line starts or ends."""
        ends = (table.rows[0], table.rows[-1]) if not (table.has("centre") or table.lists_jumps) else ()
        measures = [
            (0.0, "m") if at in ends and cell in (None, "-", "—") else self.cells.measure(table, at, role, "length")
            for at, cell in zip(table.rows, table.cells(role), strict=True)
        ]
        text, unit = table.columns[role].label.text, table.columns[role].label.unit
        if not unit and (bare := [value for value, written_unit in measures if not written_unit]):
            self.cells.require_all_or_none(table, role)
            unit = None if table.has(*POSTS) else self.cells.unit_of(table, role, "length") or self.options.post_unit
            if unit and unit == self.options.post_unit:
                self.options.heed("post_unit")
            if not unit and self.cells.units & units.IMPERIAL:
                raise no_unit(table.place, text, ", and other units are imperial", "length (ft)")
            if not unit:
                unit = "m" if median(bare) >= 10 else "km"
                self.account.note(f"{text!r} in {table.sheet.name!r} has no unit and was read as {unit}.")
        for (number, _), (value, _) in zip(table.rows, measures, strict=True):
            if value < 0 and not table.has(*POSTS):
                raise InputError(f"{table.sheet.place(number)}: the length is negative; correct it.")
        self.cells.understood(table, role, "length of the row's stretch", unit)
        return [value * units.factor("length", written_unit or unit, table.place) for value, written_unit in measures]

    def places(self, table: Table) -> Places:
        role = next((role for role in ("start", "post") if table.has(role)), None)
        if role and table.has("end"):
            starts = self.posts_m(table, role)
            spans = list(zip(starts, self.posts_m(table, "end"), strict=True))
            if table.has("length"):
                self._check_lengths(table, spans)
            return Places(spans, starts)
        role = "centre" if table.has("centre") else role or ("end" if table.has("end") else None)
        posts = self.posts_m(table, role) if role else []
        if table.has(*LENGTHS):
            return self._blocks(table, role, posts)
        if role == "end":
            if posts[0] > posts[-1]:
                raise InputError(
                    f"{table.place}: gives where each stretch ends, and not where the first starts; add it."
                )
            self.account.note(f"{table.sheet.name!r} gives only where each stretch ends; the first starts at 0.")
            return Places(list(pairwise([0.0, *posts])), posts)
        beyond = posts[-1] + math.copysign(OPEN_END_M, posts[-1] - posts[0])
        return Places(list(pairwise([*posts, beyond])), posts, are_points=True)

    def _check_lengths(self, table: Table, spans_m: list[tuple[float, float]]) -> None:
        """A length that differs from its posts shows a jump in them. That of a curve may leave out its transitions."""
        label = table.columns["length"].label
        if table.has("radius", "curvature") or not units.measures("length", label.unit):
            self.account.note(f"Left out: {label.text!r} in {table.sheet.name!r}, since the posts give the lengths.")
            return
        self.cells.understood(table, "length", "checked against the posts", label.unit)
        post_unit = self._stated_unit(table, "end") or self._bare_unit
        size_m = max(units.factor("length", unit, table.place) for unit in (label.unit, post_unit))
        decimals = [len(re.split("[.,+]", text + ".")[1]) for text in table.texts(table.columns["end"])]
        rounding_m = 1 + size_m / 10 ** min(max(*decimals, 1), 2)
        for at, (start_m, end_m) in zip(table.rows, spans_m, strict=True):
            if not holds_number(table.columns["length"].of(at[1])):
                continue
            value, unit = self.cells.measure(table, at, "length", "length")
            length_m = abs(value) * units.factor("length", unit or label.unit, table.place)
            if abs(length_m - abs(end_m - start_m)) > rounding_m + 0.005 * length_m:
                raise InputError(
                    f"{table.sheet.place(at[0])}: its posts are {abs(end_m - start_m):.10g} m apart, but its length is "
                    f"{length_m:.10g} m. If the posts jump here, list that in a table headed 'Post before jump (m)' "
                    f"and 'Post after jump (m)'. To go by the posts, give --drop \"{label.text}\"."
                )

    def _blocks(self, table: Table, role: str | None, posts: list[float]) -> Places:
        lengths = self._lengths_m(table, "length" if table.has("length") else "length_before")
        if role == "centre":
            return Places([(post - m / 2, post + m / 2) for post, m in zip(posts, lengths, strict=True)], posts)
        leads_up = not table.has("length") or (not lengths[0] and bool(lengths[-1]))  # each row ends its stretch
        if role is None:
            self.account.note(f"{table.sheet.name!r} gives lengths and no posts, so its first row starts at 0.")
            spans = list(pairwise(round(post, 6) for post in accumulate(lengths, initial=0.0)))
        else:
            steps, sign = [abs(b - a) for a, b in pairwise(posts)], math.copysign(1, posts[-1] - posts[0])

            def joined(block_posts: list[float]) -> bool:
                return bool(steps) and all(abs(step - m) < 0.51 for step, m in zip(steps, block_posts, strict=True))

            from_zero = abs(posts[0] - lengths[0]) < 0.51
            if role == "post" and joined(lengths[1:]) and (from_zero or leads_up or not joined(lengths[:-1])):
                self.account.note(
                    f"The posts in {table.sheet.name!r} are where each stretch ends, as the lengths show."
                )
                role = "end"
            if role == "end" and (joined(lengths[1:]) or not steps):
                spans = list(pairwise([round(posts[0] - sign * lengths[0], 6), *posts]))
            elif role == "end":
                spans = [(post - m, post) for post, m in zip(posts, lengths, strict=True)]
            elif joined(lengths[:-1]):
                spans, leads_up = list(pairwise([*posts, posts[-1] + sign * lengths[-1]])), False
            else:
                spans, leads_up = [(post, post + m) for post, m in zip(posts, lengths, strict=True)], False
        return Places(spans, [end if leads_up else start for start, end in spans])
