"""Check what a line's tables gave against each other, and make the Line."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from evotrain.errors import InputError, require_range
from evotrain.files.io.account import Account
from evotrain.files.io.source import naming
from evotrain.files.tables.line_directions import Compass
from evotrain.files.tables.line_headers import Heading
from evotrain.files.tables.line_jumps import Jump
from evotrain.files.tables.line_posts import OPEN_END_M
from evotrain.files.tables.options import TableOptions
from evotrain.rail.line import Line, SpeedLimit, split_by_direction

_NEEDED = {
    "stations": "stations (车站: name and post)",
    "gradients": "gradients (坡度: start, end and gradient)",
    "limits": "speed limits (限速: start, end and limit)",
}
_IN_A_GAP = {"gradients": "level", "limits": "free of limits, so at the train's top speed"}
_SAME_M = 1e-3


class Stretch(NamedTuple):
    start_m: float
    end_m: float
    values: tuple[float, ...]
    place: str
    heading: Heading | None = None

    @property
    def is_closed(self) -> bool:
        return self.end_m - self.start_m < 0.9 * OPEN_END_M


class Stop(NamedTuple):
    name: str
    post_m: float
    place: str


class Height(NamedTuple):
    post_m: float
    height_m: float
    place: str
    header: str


@dataclass
class Findings:
    options: TableOptions
    account: Account
    stations: list[Stop] = field(default_factory=list)
    stretches: dict[str, list[Stretch]] = field(default_factory=dict)
    heights: list[Height] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    has_points: bool = False
    lists_falling: bool = False
    signs_are_settled: bool = False
    counted_from_zero: str = ""
    """The place of a table that has lengths and no posts."""

    def line(self, name: str, sheet_names: list[str], stands_alone: bool) -> Line:
        from_heights = bool(self.heights) and not self.stretches.get("gradients")
        if from_heights:
            self.stretches["gradients"] = self._between_heights()
        self._require_tables(sheet_names, stands_alone)
        self._check_stations(name)
        self._note_jumps()
        tables = {
            kind: self._checked(kind, self.stretches.get(kind)) for kind in ("gradients", "curves", "neutral_sections")
        }
        tables |= self._speed_tables()
        if not from_heights:
            tables["gradients"] = self._towards_rising_posts(tables["gradients"])
            self._check_heights(tables["gradients"])
            self._note_if_unsigned([permille for _, _, permille in tables["gradients"] if permille])
        if self.counted_from_zero:
            self._note_what_lies_outside(tables["gradients"] or tables["limits"])
        rows_of: dict[str, Any] = {**tables, "stations": [(stop.name, stop.post_m) for stop in self.stations]}
        return Line(name=name, notes=tuple(self.account.notes), **rows_of)

    def _speed_tables(self) -> dict[str, list[tuple[Any, ...]]]:
        compass = Compass([stop[:2] for stop in self.stations], self.options, self.account)
        limits, restrictions = (self._by_direction(kind, compass) for kind in ("limits", "restrictions"))
        shared, one_way = self._limits(limits)
        over = self._checked("restrictions", restrictions[0])
        one_way += [(*row, sign) for sign in (1, -1) for row in self._checked("restrictions", restrictions[sign])]
        if not self._covers(shared):  # restrictions are limits that may leave gaps
            shared, over = [], shared + over
        return {"limits": shared, "restrictions": over, "one_way_limits": one_way}

    def _by_direction(self, kind: str, compass: Compass) -> dict[int, list[Stretch]]:
        rows = self.stretches.get(kind, [])
        directions = compass.directions([row.heading for row in rows], are_restrictions=kind == "restrictions")
        if any(directions) and self.counted_from_zero and kind == "limits":
            raise InputError(
                f"{self.counted_from_zero}: gives lengths and limits by direction, so it is not clear from which end "
                "each counts; add posts."
            )
        return {sign: [row for row, each in zip(rows, directions, strict=True) if each == sign] for sign in (0, 1, -1)}

    def _limits(self, rows: dict[int, list[Stretch]]) -> tuple[list[Any], list[Any]]:
        """Those for both directions, and those for one. The latter lie over the former, or fill their gaps."""
        shared = sorted(row[:2] for row in rows[0])
        if not (rows[1] or rows[-1]):
            return self._checked("limits", rows[0] if "limits" in self.stretches else None), []
        is_higher = any(
            row.values > below.values and row.start_m < below.end_m and below.start_m < row.end_m
            for row in rows[1] + rows[-1]
            for below in rows[0]
        )
        if shared and self._covers(shared) and not is_higher:
            lower = [(*row, sign) for sign in (1, -1) for row in self._checked("restrictions", rows[sign])]
            return self._checked("limits", rows[0]), lower
        tables = {}
        for sign, (first, last) in ((1, self._ends), (-1, self._ends[::-1])):
            try:
                if not rows[0] + rows[sign] and not self.options.fill_gaps:
                    raise InputError("there are none. Add them, or give --fill-gaps to leave the train's top speed.")
                tables[sign] = self._checked("limits", rows[0] + rows[sign])
            except InputError as error:
                raise InputError(f"among the limits from {first} to {last}: {error}") from None
        if all(table and self._covers(table) for table in tables.values()):
            return split_by_direction(*([SpeedLimit(*row) for row in table] for table in tables.values()))
        return [], [(*row, sign) for sign, table in tables.items() for row in table]

    @property
    def _ends(self) -> list[str]:
        """The end stations, in order of rising posts."""
        return [stop.name for stop in sorted((self.stations[0], self.stations[-1]), key=lambda stop: stop.post_m)]

    def _note_jumps(self) -> None:
        for jump in self.jumps:
            if not jump.is_certain and (self.stations[0].post_m > self.stations[-1].post_m or self.lists_falling):
                raise InputError(
                    f"{jump.place}: the line's posts fall, so this jump may skip posts or repeat them. Write 'gap' or "
                    "'overlap' in a column beside it."
                )
        if self.jumps:
            jumps = ", ".join(f"{jump.before_m:,.10g} to {jump.after_m:,.10g} m" for jump in self.jumps[:10])
            last = max(self.stations, key=lambda stop: stop.post_m)
            self.account.note(
                f"The file's posts jump from {jumps}. Beyond a jump they were moved to count true distance, so "
                f"{last.name} is at {last.post_m:,.10g} m. Restrictions and supplies that are given elsewhere must use "
                "these posts."
            )

    def _require_tables(self, sheet_names: list[str], alone: bool) -> None:
        present = {*self.stretches, *(["stations"] if self.stations else [])}
        for kind, description in _NEEDED.items():
            if kind not in present:
                self.options.heed("without", kind)
            if kind not in present and kind not in self.options.without and not (alone and kind == "stations"):
                left_out = [note for note in self.account.notes if note.startswith("Left out")]
                others = f' {" ".join(left_out[:3])} Say what a column is with --read-as "HEADER=MEANING".'
                raise InputError(
                    f"no sheet or table of {description} was found among "
                    f"{', '.join(map(repr, sheet_names)) or 'no sheets'}. Add it, or give --without {kind}. "
                    f"CSV files, one for each table, go together in a folder.{others if left_out else ''}"
                )
        for kind, instead in (("gradients", "level"), ("limits", "free of limits"), ("curves", "straight")):
            if kind not in present:
                self.account.note(f"No table of {kind} was found, so the line is taken as {instead}.")

    def _note_if_unsigned(self, permilles: list[float]) -> None:
        if len(permilles) > 2 and min(permilles) > 0 and not self.heights:
            self.account.note("Every gradient is uphill or level. If some fall, give them a minus sign.")

    def _note_what_lies_outside(self, blocks: list[tuple[Any, ...]]) -> None:
        """Whether a station starts or ends its block shows in how much track is left over."""
        if blocks and (beyond_m := blocks[-1][1] - self.stations[-1].post_m) > _SAME_M:
            self.account.note(f"The last {beyond_m:,.0f} m of the blocks lie beyond {self.stations[-1].name}.")

    def _between_heights(self) -> list[Stretch]:
        stretches = []
        for low, high in pairwise(sorted(self.heights)):
            rise_m, run_m = high.height_m - low.height_m, high.post_m - low.post_m
            if run_m > _SAME_M:
                with naming(high.place):
                    require_range("The gradient up to this elevation (‰)", 1e3 * rise_m / run_m, -150, 150)
                stretches.append(Stretch(low.post_m, high.post_m, (round(1e3 * rise_m / run_m, 9),), high.place))
            elif abs(rise_m) > 0.05:
                raise InputError(f"{high.place}: gives a second elevation at {high.post_m:.10g} m; keep one.")
        self.account.note("Gradients were worked out from the elevations, as straight lines between them.")
        return stretches

    def _check_heights(self, gradients: list[tuple[Any, ...]]) -> None:
        """Elevations that are given beside gradients show up a wrong sign or unit."""
        if not (self.heights and gradients):
            return
        posts_m = [gradients[0][0], *(end for _, end, _ in gradients)]
        climbed_m = np.cumsum([0, *((end - start) * permille / 1e3 for start, end, permille in gradients)])
        for low, high in pairwise(sorted(h for h in self.heights if posts_m[0] <= h.post_m <= posts_m[-1])):
            below, above = np.interp((low.post_m, high.post_m), posts_m, climbed_m)
            stated_m = high.height_m - low.height_m
            if abs(above - below - stated_m) > 1.5 + 0.25 * abs(stated_m) + 1e-3 * (high.post_m - low.post_m):
                raise InputError(
                    f"{high.place}: from {low.post_m:.10g} to {high.post_m:.10g} m the elevation changes by "
                    f"{stated_m:+.1f} m, but the gradients give {above - below:+.1f} m. Check their unit and "
                    f'--gradient-sign, or leave one of the two out, as with --drop "{high.header}".'
                )
        self.account.note("The gradients were used as given; the elevations agree with them.")

    def _towards_rising_posts(self, gradients: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        stations_fall, sign = self.stations[0].post_m > self.stations[-1].post_m, self.options.gradient_sign
        if gradients:
            self.options.heed("gradient_sign")
        if sign == "falling" or (sign == "travel" and stations_fall):
            return [(start, end, -value) for start, end, value in gradients]
        if sign == "rising" and gradients and (stations_fall or self.lists_falling) and not self.signs_are_settled:
            self.account.note(
                f"Posts fall along the {'line' if stations_fall else 'tables'}. Gradients were read as given for "
                "rising posts; --gradient-sign sets it."
            )
        return gradients

    def _check_stations(self, name: str) -> None:
        if not self.stations:
            rows = [row for kind in _IN_A_GAP for row in self.stretches.get(kind, []) if row.is_closed]
            if not self.options.fill_gaps:
                rows = [row for row in self.stretches.get("gradients", []) if row.is_closed] or rows
            posts = [post for row in rows for post in (row.start_m, row.end_m)]
            ends = sorted((min(posts, default=0.0), max(posts, default=0.0)), reverse=self.lists_falling)
            self.account.note("No stations are named, so the line's ends are the stops 1 and 2.")
            self.stations = [Stop(str(number), post_m, name) for number, post_m in enumerate(ends, 1)]
        stops = self.stations = [s for k, s in enumerate(self.stations) if not k or s[:2] != self.stations[k - 1][:2]]
        sign, seen = math.copysign(1, stops[-1].post_m - stops[0].post_m), {stops[0].name}
        for before, stop in pairwise(stops):
            if stop.name in seen or sign * (stop.post_m - before.post_m) < 1:
                raise InputError(
                    f"{stop.place}: {stop.name} at {stop.post_m:.10g} m is listed twice or does not "
                    f"follow {before.name} at {before.post_m:.10g} m. List each station once, in order of travel."
                )
            seen.add(stop.name)
        if self.counted_from_zero and sign < 0:
            raise InputError(f"{self.counted_from_zero}: gives only lengths, and the stations' posts fall; add posts.")

    @property
    def _extent_m(self) -> tuple[float, float]:
        first_m, last_m = self.stations[0].post_m, self.stations[-1].post_m
        return min(first_m, last_m), max(first_m, last_m)

    def _covers(self, rows: list[tuple[Any, ...]]) -> bool:
        low_m, high_m = self._extent_m
        joined = all(before[1] == after[0] for before, after in pairwise(rows))
        return not rows or (joined and rows[0][0] <= low_m and rows[-1][1] >= high_m)

    def _checked(self, kind: str, given: list[Stretch] | None) -> list[tuple[Any, ...]]:
        """`given` is None if the line has no such table."""
        rows = sorted(given or [], key=lambda row: (row.start_m, row.end_m))
        for before, after in pairwise(rows if kind != "restrictions" else []):
            if after.start_m < before.end_m - _SAME_M:
                raise InputError(f"{_meeting(before, after)}: an overlap in the {kind}. Make the two posts equal.")
        closed, furthest_m = [row for row in rows if row.is_closed], max(map(abs, self._extent_m))
        reach_m = max((abs(post) for row in closed for post in (row.start_m, row.end_m)), default=0.0)
        if kind in _IN_A_GAP and given is not None:
            rows = self._without_gaps(kind, rows)
        if len(closed) > (0 if self.options.fill_gaps and kind in _IN_A_GAP else 2) and not (
            furthest_m / 200 < reach_m < furthest_m * 200
        ):
            raise InputError(
                f"{closed[-1].place}: the {kind} reach {reach_m:.10g} m and the stations "
                f"{furthest_m:.10g} m, so m and km are mixed up. Put the unit in each header."
            )
        merged: list[tuple[Any, ...]] = []
        for row in rows:
            touches = bool(merged) and abs(row.start_m - merged[-1][1]) <= _SAME_M
            if touches and kind in _NEEDED and merged[-1][2:] == row.values:
                merged[-1] = (merged[-1][0], row.end_m, *row.values)
            elif kind != "curves" or any(row.values):
                merged.append((merged[-1][1] if touches else row.start_m, row.end_m, *row.values))
        return merged

    def _without_gaps(self, kind: str, rows: list[Stretch]) -> list[Stretch]:
        """Gaps are refused unless the user allows them, since a slip of the pen leaves one too."""
        (low_m, high_m), cure = self._extent_m, f"give --fill-gaps to take what they leave out as {_IN_A_GAP[kind]}"
        if rows and 0 < rows[0].start_m - low_m <= _SAME_M:
            rows[0] = rows[0]._replace(start_m=low_m)
        if rows and 0 < high_m - rows[-1].end_m <= _SAME_M:
            rows[-1] = rows[-1]._replace(end_m=high_m)
        ends, starts = [low_m, *(row.end_m for row in rows)], [*(row.start_m for row in rows), high_m]
        gaps = [(end, start) for end, start in zip(ends, starts, strict=True) if start - end > _SAME_M]
        if gaps and rows and not self.options.fill_gaps:
            for before, after in pairwise(rows):
                if after.start_m - before.end_m > _SAME_M:
                    raise InputError(
                        f"{_meeting(before, after)}: a gap in the {kind}. Make the two posts equal, or {cure}."
                    )
            raise InputError(
                f"{(rows[0] if rows[0].start_m > low_m else rows[-1]).place}: the {kind} cover "
                f"{rows[0].start_m:.10g} to {rows[-1].end_m:.10g} m, but the stations lie from {low_m:.10g} to "
                f"{high_m:.10g} m. Extend the table or check the units, or {cure}."
            )
        if gaps:
            self.options.heed("fill_gaps")
            missing_m = sum(end - start for start, end in gaps)
            self.account.note(f"The {kind} leave out {missing_m:,.0f} m, which is taken as {_IN_A_GAP[kind]}.")
        level = [Stretch(start, end, (0.0,), "") for start, end in gaps if kind == "gradients"]
        return sorted(rows + level, key=lambda row: row[:2])


def _meeting(before: Stretch, after: Stretch) -> str:
    return (
        f"{after.place}: starts at {after.start_m:.10g} m, but {before.place.rsplit(', ', 1)[-1]} ends at "
        f"{before.end_m:.10g} m"
    )
