"""Where the substations of a network stand: as given, or assumed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from evotrain.errors import InputError
from evotrain.fleet.supply.parts import Site, Substation, site_words
from evotrain.rail.line import Line
from evotrain.rail.network import Network

_SAME_PLACE_M = 0.5
_CLOSE_M = 50.0
_STATION_SHARE = 0.4
"""An assumed substation moves back to a station only if that leaves at least this share of the spacing."""
_BEYOND_SHARE = 0.15
"""Of a line's length: a post in km may lie this far off a line that was measured as the crow flies."""


class Location(NamedTuple):
    """A site on a network. `posts_m` has its post on each line that it lies on, by the line's number."""

    name: str
    posts_m: dict[int, float]


class Busbar(NamedTuple):
    """A substation on a network. It feeds each line of `posts_m`."""

    name: str
    posts_m: dict[int, float]
    given: Substation


def located(network: Network, site: Site, what: str = "Substation") -> Location:
    if isinstance(site, str):
        try:
            name = network.station_named(site)
        except InputError as error:
            raise InputError(f"{what} {site!r} is off the line. {error} A post is a number, without quotes.") from None
        on = {k: s.post_m for k, line in enumerate(network.lines) for s in line.stations if s.name == name}
        return Location(name, on)
    number, post_m = _line_and_post(network, site, what)
    line = network.lines[number]
    low_m, high_m = line.extent_m
    if not low_m - _SAME_PLACE_M <= post_m <= high_m + _SAME_PLACE_M:
        in_km = f" If that is in km, write {1000 * post_m:.10g}." * (low_m <= 1000 * post_m <= high_m)
        raise InputError(
            f"{what} at {post_m:.10g} m is off the line {line.name}, whose posts run from {low_m:.10g} to "
            f"{high_m:.10g} m. Give a post in metres, or a station's name.{in_km}"
        )
    for station in line.stations:
        if abs(station.post_m - post_m) <= _SAME_PLACE_M:
            return located(network, station.name)
    return Location(f"{line.name} " * (len(network.lines) > 1) + f"{post_m:.10g} m", {number: float(post_m)})


def _line_and_post(network: Network, site: float | tuple[str, float], what: str) -> tuple[int, float]:
    names = [line.name for line in network.lines]
    line_name, post_m = site if isinstance(site, tuple) else (names[0], site)
    if line_name not in names:
        raise InputError(f"{what} on {line_name!r} is off the network, whose lines are {', '.join(names)}.")
    return names.index(line_name), post_m


def require_metres(network: Network, sites: Iterable[Site], key: str) -> None:
    """Refuse posts that all lie in the first thousandth of their lines, and would cover them if they were in km."""
    posts = [_line_and_post(network, site, f"An entry of {key}") for site in sites if not isinstance(site, str)]
    posts = [(number, post_m) for number, post_m in posts if post_m]

    def fits_as_km(line: Line, post_m: float) -> bool:
        (low_m, high_m), beyond_m = line.extent_m, _BEYOND_SHARE * line.length_m
        at_station = any(station.post_m == post_m for station in line.stations)
        return low_m - beyond_m <= 1000 * post_m <= high_m + beyond_m and not at_station

    if posts and all(fits_as_km(network.lines[number], post_m) for number, post_m in posts):
        line = network.lines[posts[0][0]]
        given, meant = (", ".join(f"{scale * post_m:.10g}" for _, post_m in posts[:5]) for scale in (1, 1000))
        raise InputError(
            f"The posts in {key} ({given}) look like kilometres, since the line {line.name} is {line.length_m:,.0f} m "
            f"long. Give them in metres ({meant}), or name a station."
        )


def busbars_of(network: Network, substations: Sequence[Substation]) -> list[Busbar]:
    require_metres(network, (substation.at for substation in substations), "substations")
    locations = [located(network, substation.at) for substation in substations]
    found = [Busbar(s.name or at.name, at.posts_m, s) for s, at in zip(substations, locations, strict=True)]
    for names in ([location.name for location in locations], [busbar.name for busbar in found]):
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Substation {twice[0]} is listed twice; list it once.")
    if bare := [name for name in network.junctions if all(name != location.name for location in locations)]:
        raise InputError(f"The junction {bare[0]} has no substation, and lines are joined only through one. Add it.")
    for number, line in enumerate(network.lines):
        if not any(number in busbar.posts_m for busbar in found):
            raise InputError(f"The line {line.name} has no substation; add one to substations.")
    return found


def busbar_number(network: Network, busbars: Sequence[Busbar], site: Site, what: str) -> int:
    """Of the substation that has this name or stands at this site. A post may come as text, from a flag."""
    names = [busbar.name for busbar in busbars]
    if site in names:
        return names.index(str(site))
    choices = f"Choose from: {', '.join(names)}."
    if isinstance(site, str):
        if len(alike := [k for k, name in enumerate(names) if name.casefold() == site.casefold()]) == 1:
            return alike[0]
        with suppress(ValueError):
            site = site if site in network.stations else float(site)
    try:
        location = located(network, site, what)
    except InputError:
        raise InputError(f"{what} {site_words(site)} is at no substation. {choices}") from None
    if location.posts_m not in (posts := [busbar.posts_m for busbar in busbars]):
        raise InputError(f"{what} {location.name} is at no substation. {choices}")
    return posts.index(location.posts_m)


def along_line(busbars: Sequence[Busbar], line: int) -> list[tuple[float, int]]:
    """The post and the number of each substation on a line, by rising post."""
    return sorted((busbar.posts_m[line], number) for number, busbar in enumerate(busbars) if line in busbar.posts_m)


def crowded(network: Network, busbars: Sequence[Busbar]) -> Iterator[str]:
    """A doubt for each two substations that stand almost in one place."""
    for line in range(len(network.lines)):
        for (low_m, low), (high_m, high) in pairwise(along_line(busbars, line)):
            if high_m - low_m < _CLOSE_M:
                yield (
                    f"the substations {busbars[low].name} and {busbars[high].name} are {high_m - low_m:.3g} m apart. "
                    "Check that their posts are in metres, not kilometres."
                )


def _between_junctions(network: Network) -> Iterator[tuple[Line, int, int]]:
    """Each part of a line from a junction or an end to the next, by the numbers of those two stations."""
    for line in network.lines:
        last = len(line.stations) - 1
        fixed = [k for k, station in enumerate(line.stations) if k in (0, last) or station.name in network.junctions]
        yield from ((line, first, end) for first, end in pairwise(fixed))


def assumed_dc_sites(network: Network, spacing_m: float) -> list[Site]:
    """At junctions and ends, and between them at most `spacing_m` apart: at stations, where those allow it."""
    return list(dict.fromkeys(site for part in _between_junctions(network) for site in _sites_along(*part, spacing_m)))


def _sites_along(line: Line, first: int, end: int, spacing_m: float) -> list[Site]:
    stations = line.stations
    sites: list[Site] = [stations[first].name]
    while first < end:
        here_m = stations[first].post_m
        within = [k for k in range(first + 1, end + 1) if abs(stations[k].post_m - here_m) <= spacing_m]
        first = max(within, default=first + 1)
        if first < end and abs(stations[first].post_m - here_m) < _STATION_SHARE * spacing_m:
            first += 1
        gap_m = stations[first].post_m - here_m
        parts = math.ceil(abs(gap_m) / spacing_m)
        sites += [(line.name, float(round(here_m + gap_m * part / parts))) for part in range(1, parts)]
        sites.append(stations[first].name)
    return sites


def assumed_ac_sites(network: Network, spacing_m: float) -> list[Site]:
    """At junctions, and in the middle of equal sections that are at most `spacing_m` long."""
    sites: list[Site] = list(network.junctions)
    for line, first, end in _between_junctions(network):
        start, stop = line.stations[first], line.stations[end]
        fed_before, fed_after = (0.5 * (station.name in network.junctions) for station in (start, stop))
        gap_m = stop.post_m - start.post_m
        count = max(math.ceil(abs(gap_m) / spacing_m - fed_before - fed_after), 0)
        shares = ((fed_before + section + 0.5) / (count + fed_before + fed_after) for section in range(count))
        sites += [(line.name, float(round(start.post_m + share * gap_m))) for share in shares]
    return sites
