"""The track that trips run on: which hops are stretches of their own, and which pass stations without stopping."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.files.gtfs.distances import Hop
from evotrain.files.gtfs.geometry import projections_m, steps_m
from evotrain.rail.line import Line

Pair = tuple[str, str]
"""Two stations, in the order of their names."""
_EXPRESS_GAIN = 1.2
"""How much faster a train that skips stops is expected to run than those that make them."""
_BESIDE_M = 60.0
_SHORTEST_M = 10.0


class Pattern(NamedTuple):
    """The stations of some trips, passing points included, with the hop and the seconds between each two."""

    stations: tuple[str, ...]
    hops: Sequence[Hop]
    times_s: Sequence[float]
    trips: int


class _Span(NamedTuple):
    """What all trips say of the path between two stations. Its outline leads from the first to the second."""

    length_m: float
    ends: Pair
    measured: bool
    time_s: float
    outline: np.ndarray | None


def pair_of(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


def lies_on(points: np.ndarray, outline: np.ndarray, straight: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which points lie on a path between its ends, and how far along. Track may bend away from a `straight` line."""
    off_m, along_m = projections_m(points, outline)
    nearest = np.arange(len(points)), np.nan_to_num(off_m, nan=np.inf).argmin(axis=1)
    inside_m = np.minimum(along_m[nearest], steps_m(outline).sum() - along_m[nearest])
    return (inside_m > _BESIDE_M) & (off_m[nearest] <= np.maximum(_BESIDE_M, 0.1 * inside_m * straight)), along_m[
        nearest
    ]


class TrackGraph:
    """Hops are taken from the shortest up. One that the stretches so far explain adds none of its own."""

    def __init__(self, patterns: Collection[Pattern], points: Mapping[str, np.ndarray]) -> None:
        self._patterns, self._points = patterns, points
        self._next: dict[str, dict[str, _Span]] = defaultdict(dict)
        self._served: dict[str, set[str]] = defaultdict(set)
        self._through = {
            (at, pair_of(a, b)) for p in patterns for a, at, b in zip(*(p.stations[k:] for k in range(3)), strict=False)
        }
        self._paths: dict[tuple[str, str], list[str]] = {}
        seen, least_m = defaultdict(list), defaultdict[Pair, float](float)
        for pattern in patterns:
            for (start, end), hop, time_s in zip(
                pairwise(pattern.stations), pattern.hops, pattern.times_s, strict=True
            ):
                outline = hop.outline if hop.outline is None or start < end else hop.outline[::-1]
                ends = pair_of(start, end)
                seen[ends].append((_Span(hop.length_m, ends, hop.measured, time_s, outline), pattern.trips))
                least_m[ends] = max(least_m[ends], hop.straight_m, _SHORTEST_M)
                self._served[start].add(end)
                self._served[end].add(start)
        self._lay([_usual(spans, least_m[ends]) for ends, spans in seen.items()])
        self.lengths_m = {span.ends: span.length_m for spans in self._next.values() for span in spans.values()}
        for ends, straight_m in least_m.items():  # platforms lie a little apart, so stretches may add up to less
            stretches = self.stretches(ends)
            scale = max(straight_m / sum(self.lengths_m[pair] for pair in stretches), 1.0)
            self.lengths_m |= {pair: scale * self.lengths_m[pair] for pair in stretches}

    def _lay(self, spans: list[_Span]) -> None:
        known, cut = {span.ends for span in spans}, []
        heapq.heapify(spans)
        while spans:
            span = heapq.heappop(spans)
            if (path := self._shortest(*span.ends, 2.5 * span.length_m + 200)) and self._explains(path, span):
                continue
            if parts := self._parts(span):
                cut.append(span)
                for part in parts:
                    if part.ends not in known:
                        known.add(part.ends)
                        heapq.heappush(spans, part)
            else:
                self._join(span)
        for span in cut:  # hops that were each cut at the other's stations
            if not self._shortest(*span.ends):
                self._join(span)

    def _join(self, span: _Span) -> None:
        start, end = span.ends
        self._next[start][end] = self._next[end][start] = span

    def _shortest(self, start: str, end: str, within_m: float = math.inf) -> list[str]:
        """Dijkstra's, on a graph that is still growing. It is empty if there is no path."""
        queue, done = [(0.0, [start])], set()
        while queue and queue[0][0] <= within_m:
            reached_m, path = heapq.heappop(queue)
            if path[-1] == end:
                return path
            if path[-1] not in done:
                done.add(path[-1])
                for station, span in self._next[path[-1]].items():
                    heapq.heappush(queue, (reached_m + span.length_m, [*path, station]))
        return []

    def _explains(self, path: Sequence[str], span: _Span) -> bool:
        """Whether a hop takes this path and skips its stops. If not, it is a chord, or closes a ring."""
        spans = [self._next[start][end] for start, end in pairwise(path)]
        length_m = sum(part.length_m for part in spans)
        if not all(self._runs_through(*path[at - 1 : at + 2]) for at in range(1, len(path) - 1)):
            return False
        if span.measured:
            return 0.75 * span.length_m <= length_m <= 1.05 * span.length_m + 100
        if length_m <= 1.15 * span.length_m + 100:
            return True
        ring = {span.ends, *(part.ends for part in spans)}
        if any(ring.issubset(map(pair_of, p.stations, p.stations[1:])) for p in self._patterns):
            return False
        # Only the time can tell: is the distance that it suggests nearer to the long path or to the straight line?
        suggested_m = _EXPRESS_GAIN * span.time_s * length_m / max(sum(part.time_s for part in spans), 1.0)
        return suggested_m > math.sqrt(length_m * span.length_m)

    def _runs_through(self, before: str, at: str, after: str) -> bool:
        return (at, pair_of(before, after)) in self._through or not self._cosine(before, at, at, after) < 0.75

    def _cosine(self, *stations: str) -> float:
        """Of the angle between two directions. It is NaN for stations with no place."""
        first, second = (self._points[end] - self._points[start] for start, end in (stations[:2], stations[2:]))
        return float(first @ second / max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1e-9))

    def _parts(self, span: _Span) -> list[_Span]:
        """The hop cut at the stations that lie on it and along it, though no trip calls at them all."""
        start, end = span.ends
        outline = np.array([self._points[start], self._points[end]]) if span.outline is None else span.outline
        names = [name for name in self._served if name not in span.ends]
        points = np.array([self._points[name] for name in names]).reshape(-1, 3)
        near = np.flatnonzero(np.linalg.norm(points - outline[0], axis=1) < span.length_m)
        on, along_m = lies_on(points[near], outline, straight=span.outline is None)
        found = sorted(
            (at_m, name)
            for at_m, name in zip(along_m[on].tolist(), (names[index] for index in near[on]), strict=True)
            if any(
                max(abs(self._cosine(name, other, name, terminal)) for terminal in span.ends) > 0.8
                for other in self._served[name]
            )
        )
        whole_m, parts = float(steps_m(outline).sum()), []
        for (from_m, here), (to_m, there) in pairwise([(0.0, start), *found, (whole_m, end)] if found else []):
            share, straight_m = (to_m - from_m) / whole_m, np.linalg.norm(self._points[here] - self._points[there])
            length_m = max(share * span.length_m, float(straight_m), _SHORTEST_M)
            parts.append(_Span(length_m, pair_of(here, there), span.measured, share * span.time_s, None))
        return parts

    def path(self, stations: Sequence[str]) -> list[str]:
        """With the stations that are passed."""
        for start, end in pairwise(stations):
            if (start, end) not in self._paths:
                self._paths[start, end] = [end] if end in self._next[start] else self._shortest(start, end)[1:]
        return [stations[0], *(name for ends in pairwise(stations) for name in self._paths[ends])]

    def stretches(self, stations: Sequence[str]) -> list[Pair]:
        return [pair_of(*ends) for ends in pairwise(self.path(stations))]


def _usual(seen: Sequence[tuple[_Span, int]], least_m: float) -> _Span:
    """The median over trips, of the measured lengths if there are any."""
    spans = sorted([entry for entry in seen if entry[0].measured] or seen, key=lambda entry: entry[0].length_m)
    trips = np.cumsum([count for _, count in spans])
    span, _ = spans[int(np.searchsorted(trips, trips[-1] / 2))]
    times_s = [other.time_s for other, _ in seen if not math.isnan(other.time_s)]
    return span._replace(length_m=max(span.length_m, least_m), time_s=float(np.median(times_s or [math.nan])))


def lines_of(paths: Sequence[Sequence[str]], lengths_m: Mapping[Pair, float], name: str, lead: int) -> list[Line]:
    """A few long lines that hold each stretch of some paths once. The first follows one of the `lead` first paths.

    It has the `name`, if there is one. The others are named after their ends.
    """
    left = {pair_of(*ends) for path in paths for ends in pairwise(path)}
    neighbours = defaultdict(list)
    for start, end in sorted(left):
        neighbours[start].append(end)
        neighbours[end].append(start)
    lines, names = list[Line](), Counter[str]()
    while left:
        stations = max((run for path in (paths if lines else paths[:lead]) for run in _runs(path, left)), key=len)
        for _ in range(2):
            stations = _extended(stations, neighbours, left)[::-1]
        pairs = [pair_of(*ends) for ends in pairwise(stations)]
        left.difference_update(pairs)
        posts_m = np.cumsum([0, *(math.ceil(10 * lengths_m[pair] - 1e-6) for pair in pairs)]) / 10
        title = f"{stations[0]} – {stations[-1]}" if lines or not name else name
        names[title] += 1
        title += f" ({names[title]})" * (names[title] > 1)
        lines.append(Line(name=title, stations=zip(stations, posts_m.tolist(), strict=True)))
    return lines


def _extended(stations: list[str], neighbours: Mapping[str, list[str]], left: Collection[Pair]) -> list[str]:
    """On to the next junction or end, unless that leads back to the line itself."""
    longer = list(stations)
    while len(around := neighbours[longer[-1]]) == 2:
        (onward,) = set(around) - {longer[-2]}
        if onward in longer:
            return stations
        if pair_of(onward, longer[-1]) not in left:
            break
        longer.append(onward)
    return longer


def _runs(path: Sequence[str], left: Collection[Pair]) -> Iterable[list[str]]:
    """The parts of a path on stretches that are left, none of which meets a station twice."""
    run = [path[0]]
    for start, end in pairwise(path):
        if pair_of(start, end) not in left or end in run:
            yield run
            run = [start] if pair_of(start, end) in left else []
        run.append(end)
    yield run
