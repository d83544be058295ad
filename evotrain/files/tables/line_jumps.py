"""Jumps in the posts, which a realignment leaves behind. The model needs posts that count true distance."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from evotrain.errors import InputError
from evotrain.files.tables.line_headers import Table
from evotrain.files.tables.qualifier_words import LONG_CHAIN, SHORT_CHAIN

_SAME_M = 1e-3


class Jump(NamedTuple):
    """Two posts of one spot. Towards rising posts, `before_m` is met first."""

    before_m: float
    after_m: float
    place: str
    is_certain: bool = True
    """False if it repeats posts, and could be a gap that was listed in the order of falling posts."""


def jumps_of(
    table: Table, before_m: list[float], after_m: list[float] | None, lengths_m: list[float] | None
) -> list[Jump]:
    """From both posts, or from one with a length and the word for a gap or an overlap."""
    jumps = []
    for index, (number, row) in enumerate(table.rows):
        place, texts = table.sheet.place(number), [cell.casefold() for cell in row if isinstance(cell, str)]
        signs = [s for s, kind in ((1, SHORT_CHAIN), (-1, LONG_CHAIN)) if any(re.fullmatch(kind, t) for t in texts)]
        start_m = before_m[index]
        if after_m is not None:
            end_m = after_m[index]
        elif lengths_m is not None and len(signs) == 1:
            end_m = start_m + signs[0] * abs(lengths_m[index])
        else:
            raise InputError(
                f"{place}: a jump needs the posts before and after it, or a length with 'gap' or 'overlap' beside it."
            )
        if lengths_m is not None and abs(abs(end_m - start_m) - abs(lengths_m[index])) > 1:
            raise InputError(
                f"{place}: the posts jump by {abs(end_m - start_m):.10g} m, but the length is "
                f"{abs(lengths_m[index]):.10g} m; correct one."
            )
        if signs and signs[0] * (end_m - start_m) < 0:  # listed in the order of falling posts
            start_m, end_m = end_m, start_m
        if start_m != end_m:
            jumps.append(Jump(start_m, end_m, place, bool(signs) or end_m > start_m))
    return jumps


def in_order(jumps: Sequence[Jump]) -> list[Jump]:
    ordered = sorted(jumps)
    for before, after in pairwise(ordered):
        if min(after[:2]) < max(before[:2]):
            raise InputError(f"{after.place}: this jump covers posts of another one. Give posts without jumps.")
    return ordered


def true_post_m(post_m: float, jumps: Sequence[Jump], table_posts_m: set[float], place: str) -> float:
    """Posts below the first jump stay. A table that has both posts of an overlap breaks its rows at the jump."""
    shift_m = 0.0
    for jump in jumps:
        low_m, high_m = sorted(jump[:2])
        if post_m < low_m - _SAME_M:
            break
        if post_m <= high_m + _SAME_M:
            is_gap, at_end = jump.after_m > jump.before_m, min(post_m - low_m, high_m - post_m) <= _SAME_M
            if at_end and (is_gap or {low_m, high_m} <= table_posts_m):
                return round(jump.before_m + shift_m, 6)
            fault = "does not exist" if is_gap else "occurs twice"
            raise InputError(
                f"{place}: the post {post_m:.10g} m {fault}, since the posts jump from {jump.before_m:.10g} to "
                f"{jump.after_m:.10g} m ({jump.place}). Correct it, or give posts without jumps."
            )
        shift_m += jump.before_m - jump.after_m
    return round(post_m + shift_m, 6)
