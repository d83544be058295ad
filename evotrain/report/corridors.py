"""The corridors of a network, and the lines that trains draw along one in a train graph."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.network import Network
from evotrain.results import Result

_CURVE_POINTS = 30


class Corridor(NamedTuple):
    """A way from end to end. `spans_m` has the places of each two neighbours on it, in either order."""

    name: str
    stations: list[tuple[str, float]]
    spans_m: dict[tuple[str, str], tuple[float, float]]

    @classmethod
    def along(cls, network: Network, names: Sequence[str]) -> "Corridor":
        places_m = list(accumulate((network.path(*ends).along_m[-1] for ends in pairwise(names)), initial=0.0))
        spans_m = dict(zip(pairwise(names), pairwise(places_m), strict=True))
        spans_m |= {(end, start): (to_m, from_m) for (start, end), (from_m, to_m) in spans_m.items()}
        return cls(f"{names[0]} – {names[-1]}", list(zip(names, places_m, strict=True)), spans_m)

    @property
    def length_m(self) -> float:
        return self.stations[-1][1]

    def places_m(self, network: Network, tracks: np.ndarray, posts_m: np.ndarray) -> np.ndarray:
        """Of posts on the network's tracks. Those that are off the corridor are NaN."""
        places_m = np.full(len(tracks), np.nan)
        for ends, span_m in self.spans_m.items():
            ((track, start, end),) = network.path(*ends).stretches
            on = np.flatnonzero(tracks == track)
            share = (posts_m[on] - start.post_m) / (end.post_m - start.post_m)
            inside = np.abs(share - 0.5) < 0.5001
            places_m[on[inside]] = np.interp(share[inside], (0, 1), span_m)
        return places_m


def way_of(network: Network, stops: Sequence[str]) -> tuple[str, ...]:
    """With the stations that are passed."""
    return (stops[0], *(stretch.end.name for ends in pairwise(stops) for stretch in network.path(*ends).stretches))


def corridors_of(result: Result) -> list[Corridor]:
    """One line is one corridor. On a network they are the ways of trips, and together they hold every stretch."""
    network = result.case.network
    if len(network.lines) == 1:
        return [Corridor.along(network, list(network.stations))]
    counts = Counter(trip.stations for trip in result.trips)
    ways = [part for stops, _ in counts.most_common() for part in _one_way(way_of(network, stops))]
    lengths_m = {frozenset(ends): network.path(*ends).along_m[-1] for way in ways for ends in pairwise(way)}
    left_m, corridors = lengths_m, list[Corridor]()
    while left_m:
        way = max(ways, key=lambda calls: round(sum(left_m.get(frozenset(ends), 0) for ends in pairwise(calls))))
        left_m = {pair: own_m for pair, own_m in left_m.items() if pair not in set(map(frozenset, pairwise(way)))}
        corridor = Corridor.along(network, way)
        if any(set(other.name.split(" – ")) == {way[0], way[-1]} for other in corridors):
            known = {name for other in corridors for name, _ in other.stations}
            via = next((name for name in way if name not in known), None)
            corridor = corridor._replace(name=corridor.name + (f" by {via}" if via else ", direct"))
        corridors.append(corridor)
    return corridors


def _one_way(way: Sequence[str]) -> Iterator[list[str]]:
    """A way in parts, of which none uses a stretch twice."""
    part, used = [way[0]], set[frozenset[str]]()
    for ends in pairwise(way):
        if frozenset(ends) in used:
            yield part
            part, used = [part[-1]], set()
        used.add(frozenset(ends))
        part.append(ends[1])
    yield part


def parts_on(network: Network, stops: Sequence[str], corridor: Corridor) -> list[tuple[bool, dict[int, int]]]:
    """Each time that a trip goes along a corridor: whether it goes down that, and its call at each place of it."""
    number_of = {place_m: number for number, (_, place_m) in enumerate(corridor.stations)}
    parts: list[tuple[bool, dict[int, int]]] = []
    reached = None
    for leg, ends in enumerate(pairwise(stops)):
        for _, start, end in network.path(*ends).stretches:
            if (span_m := corridor.spans_m.get((start.name, end.name))) is None:
                continue
            rising, (first, last) = span_m[1] > span_m[0], (number_of[place_m] for place_m in span_m)
            if reached is None or rising != parts[-1][0] or (first < reached if rising else first > reached):
                parts.append((rising, {}))
            calls = (start.name == ends[0], first, leg), (end.name == ends[1], last, leg + 1)
            parts[-1][1].update({place: call for stops_there, place, call in calls if stops_there})
            reached = last
    return [(rising, calls) for rising, calls in parts if calls]


def traces(result: Result, trip: Trip, corridor: Corridor, curved: bool) -> list[np.ndarray]:
    """Rows of time and place for each part of a trip on a corridor: as driven, or straight between calls."""
    parts: list[list[tuple[float, float]]] = []
    joined = False
    for leg, ends in enumerate(pairwise(trip.stations)):
        path, departs_s = result.case.network.path(*ends), trip.departure_s[leg]
        running_s = trip.arrival_s[leg + 1] - departs_s
        for stretch, (from_m, to_m) in zip(path.stretches, pairwise(path.along_m), strict=True):
            if (span_m := corridor.spans_m.get((stretch.start.name, stretch.end.name))) is None:
                joined = False
                continue
            if curved:
                run = result.runs[trip.runs[leg]]
                from_s, to_s = np.interp((from_m, to_m), run.distance_m, run.time_s)
                times_s = np.linspace(from_s, to_s, _CURVE_POINTS)
                places_m = np.interp(run.at(times_s)[0], (from_m, to_m), span_m)
                points = list(zip((departs_s + times_s).tolist(), places_m.tolist(), strict=True))
            else:
                passes_s = (departs_s + running_s * at_m / path.along_m[-1] for at_m in (from_m, to_m))
                points = list(zip(passes_s, span_m, strict=True))
            if not joined or abs(parts[-1][-1][1] - span_m[0]) > 1:  # a ring goes on at the other end of the graph
                parts.append([])
            parts[-1] += points
            joined = True
    return [np.array(part) for part in parts]
