"""Which substation feeds which part of a line."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import mean
from typing import NamedTuple

from evotrain.errors import InputError
from evotrain.fleet.supply.parts import Site
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.fleet.supply.substations import along_line, located, require_metres

_CLEAR_M = 0.25
"""A boundary takes effect this far below its post, so that a train which stops at it is in one section for sure."""


class Section(NamedTuple):
    """Both tracks of a line from `low_m` up to `high_m`. The substation joins and feeds them at `feed_m`."""

    line: int
    low_m: float
    high_m: float
    substation: int
    feed_m: float


def sections_of(model: PowerNetwork) -> list[Section]:
    """By line and rising post. Only on a line with no substation in service does one that is out keep its section."""
    network, supply, sections = model.network, model.supply, []
    sites: tuple[Site, ...] = (*supply.boundaries_m, *supply.branch_boundaries_m)
    require_metres(network, sites, "boundaries_m")
    given = [located(network, site, "The boundary").posts_m for site in sites]
    for line in range(len(network.lines)):
        fed = along_line(model.substations, line)
        boundaries_m = sorted(posts_m[line] for posts_m in given if line in posts_m)
        if boundaries_m:
            _require_one_each(model, line, boundaries_m)
        else:
            boundaries_m = [(low_m + high_m) / 2 for (low_m, _), (high_m, _) in pairwise(fed)]
        live = [k for k, (_, number) in enumerate(fed) if model.in_service[number]] or list(range(len(fed)))
        # The neighbours of a substation that is out each feed on up to it.
        kept_m = [
            boundaries_m[low] if high == low + 1 else mean(post_m for post_m, _ in fed[low + 1 : high])
            for low, high in pairwise(live)
        ]
        start_m, end_m = network.lines[line].extent_m
        ends_m = pairwise([start_m - 1, *(post_m - _CLEAR_M for post_m in kept_m), end_m + 1])
        sections += [Section(line, *ends, fed[k][1], fed[k][0]) for k, ends in zip(live, ends_m, strict=True)]
    return sections


def _require_one_each(model: PowerNetwork, line: int, boundaries_m: Sequence[float]) -> None:
    fed, network = along_line(model.substations, line), model.network
    of_line = f" of {network.lines[line].name}" * (len(network.lines) > 1)
    for post_m, number in fed:
        if any(abs(post_m - boundary_m) < 1 for boundary_m in boundaries_m):
            raise InputError(
                f"The boundary at {post_m:,.0f} m{of_line} is at the substation {model.substations[number].name}. "
                "A substation feeds both ways, so put each boundary between two."
            )
    start_m, end_m = network.lines[line].extent_m
    for low_m, high_m in pairwise([start_m, *boundaries_m, end_m]):
        names = [model.substations[number].name for post_m, number in fed if low_m - 0.5 <= post_m <= high_m + 0.5]
        section = f"The section from {low_m:,.0f} to {high_m:,.0f} m{of_line}"
        if not names:
            assumed = " The substations are assumed; list the real ones." * bool(model.spacing_m)
            raise InputError(f"{section} has no substation. Add one, or drop a boundary.{assumed}")
        if len(names) > 1:
            raise InputError(
                f"{section} has {len(names)} substations, {' and '.join(names)}, and on AC one feeds each section. "
                "Add a boundary between them, or drop boundaries_m to have them half-way."
            )
