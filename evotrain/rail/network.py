"""Lines that meet at stations, their directed tracks, and the path from one stop to the next."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evotrain.errors import InputError, unknown
from evotrain.rail.line import Line, Station
from evotrain.rail.route import Route
from evotrain.rail.train import Train

_UNLIMITED_MPS = 300.0


class Track(NamedTuple):
    """One of a line's two tracks. Its `direction` is 1 where trains meet rising posts, and else -1."""

    line: int
    direction: int


class Stretch(NamedTuple):
    """A part of one track, in order of travel. `track` is an index into the network's tracks."""

    track: int
    start: Station
    end: Station

    @property
    def length_m(self) -> float:
        return abs(self.end.post_m - self.start.post_m)


@dataclass(frozen=True)
class Path:
    """The way from one stop to the next: a stretch between each two stations that the train meets."""

    stretches: tuple[Stretch, ...]

    @cached_property
    def parts(self) -> tuple[Stretch, ...]:
        """With the stretches on one track joined."""
        groups = [list(group) for _, group in groupby(self.stretches, lambda stretch: stretch.track)]
        return tuple(group[0]._replace(end=group[-1].end) for group in groups)

    @cached_property
    def along_m(self) -> tuple[float, ...]:
        """The distance to each station that is met, the two stops included."""
        return tuple(np.cumsum([0.0, *(stretch.length_m for stretch in self.stretches)]).tolist())

    def locate(self, distance_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The track and the post at distances from the origin."""
        tracks, starts_m, ends_m = np.array([(p.track, p.start.post_m, p.end.post_m) for p in self.parts]).T
        before_m = np.cumsum(np.append(0.0, np.abs(ends_m - starts_m)[:-1]))
        part = (np.searchsorted(before_m, distance_m, side="right") - 1).clip(0)
        posts_m = starts_m[part] + np.sign(ends_m - starts_m)[part] * (distance_m - before_m[part])
        return tracks[part].astype(np.int64), posts_m


@dataclass(frozen=True)
class Network:
    """Lines are joined wherever they have a station of the same name. One line is a network of two tracks.

    Between two stops a train takes the stretch that joins them, or else the shortest path.
    """

    lines: tuple[Line, ...]

    def __post_init__(self) -> None:
        if twice := [name for name, count in Counter(line.name for line in self.lines).items() if count > 1]:
            raise InputError(f"Two lines are named {twice[0]!r}; give each its own name.")

    @cached_property
    def tracks(self) -> tuple[Track, ...]:
        return tuple(Track(line, direction) for line in range(len(self.lines)) for direction in (1, -1))

    @cached_property
    def stations(self) -> dict[str, int]:
        """Each station's number, in the order in which the lines list them."""
        names = dict.fromkeys(station.name for line in self.lines for station in line.stations)
        return {name: number for number, name in enumerate(names)}

    @cached_property
    def junctions(self) -> tuple[str, ...]:
        counts = Counter(station.name for line in self.lines for station in line.stations)
        return tuple(name for name, count in counts.items() if count > 1)

    def station_named(self, name: str) -> str:
        """The station as its line spells it."""
        if name in self.stations:
            return name
        found = set()
        for line in self.lines:
            try:
                found.add(line.stations[line.station_index(name)].name)
            except InputError:
                continue
        if len(found) != 1:
            raise unknown("station", name, self.stations)
        return found.pop()

    def towards(self, track: int) -> str:
        """The station at which a track ends."""
        line, direction = self.tracks[track]
        return max(self.lines[line].stations, key=lambda station: direction * station.post_m).name

    def place(self, track: int, post_m: float) -> str:
        line = self.lines[self.tracks[track].line]
        nearest = min(line.stations, key=lambda station: abs(station.post_m - post_m))
        of_line = f" of {line.name}" if len(self.lines) > 1 else ""
        return f"post {post_m:,.0f} m{of_line}, near {nearest.name}, on the track towards {self.towards(track)}"

    @cached_property
    def _stretches(self) -> dict[tuple[int, int], Stretch]:
        """The shortest stretch from each station to each of its neighbours."""
        found: dict[tuple[int, int], Stretch] = {}
        for number, line in enumerate(self.lines):
            for pair in pairwise(line.stations):
                for start, end in (pair, pair[::-1]):
                    track = self.tracks.index(Track(number, 1 if end.post_m > start.post_m else -1))
                    key, stretch = (self.stations[start.name], self.stations[end.name]), Stretch(track, start, end)
                    if key not in found or stretch.length_m < found[key].length_m:
                        found[key] = stretch
        return found

    @cached_property
    def _graph(self) -> Any:
        starts, ends = np.array(list(self._stretches), np.int32).T.copy()
        lengths_m = [stretch.length_m for stretch in self._stretches.values()]
        return csr_array((lengths_m, (starts, ends)), shape=(len(self.stations),) * 2)

    @cached_property
    def _paths(self) -> dict[tuple[str, str], Path]:
        return {}

    def path(self, origin: str, destination: str) -> Path:
        if (origin, destination) not in self._paths:
            first, last = (self.stations[self.station_named(name)] for name in (origin, destination))
            if first == last:
                raise InputError(f"The trip starts and ends at {origin}; name two stations.")
            if (first, last) in self._stretches:
                return self._paths.setdefault((origin, destination), Path((self._stretches[first, last],)))
            _, before = dijkstra(self._graph, indices=first, return_predecessors=True)
            if before[last] < 0:
                raise InputError(f"No track leads from {origin} to {destination}; add a line that joins them.")
            back = [last]
            while back[-1] != first:
                back.append(int(before[back[-1]]))
            self._paths[origin, destination] = Path(tuple(self._stretches[pair] for pair in pairwise(back[::-1])))
        return self._paths[origin, destination]

    def route(self, train: Train, *stations: str) -> Route:
        """The way past some stations as a train meets it. One that changes tracks gets its own line, from post 0."""
        parts = Path(tuple(stretch for pair in pairwise(stations) for stretch in self.path(*pair).stretches)).parts
        if len(parts) == 1:
            return Route(self.lines[self.tracks[parts[0].track].line], train, parts[0].start, parts[0].end)
        return Route.between(self._joined(parts), train)

    def _joined(self, parts: tuple[Stretch, ...]) -> Line:
        tables: dict[str, list[Any]] = {
            name: [] for name in ("gradients", "limits", "curves", "neutral_sections", "restrictions")
        }
        passed_m = 0.0
        for part in parts:
            number, direction = self.tracks[part.track]
            line, whole = self.lines[number], self.lines[number].extent_m
            given = {
                "gradients": [(a, b, direction * rise) for a, b, rise in line.gradients or ((*whole, 0.0),)],
                "limits": line.limits or ((*whole, _UNLIMITED_MPS),),
                "restrictions": line.restrictions_for(direction),
            }
            for name, rows in tables.items():
                moved = (_moved(row, part, direction, passed_m) for row in given.get(name, getattr(line, name)))
                rows += sorted(filter(None, moved))
            passed_m += part.length_m
        first, last = parts[0].start.name, parts[-1].end.name
        stations = (first, 0.0), (last + " again" * (last == first), passed_m)
        return Line(name=self.lines[0].name, stations=stations, **tables)


def _moved(row: Any, part: Stretch, direction: int, passed_m: float) -> tuple[float, ...] | None:
    """What lies of a table's row on a stretch, over the distance along the whole path."""
    low_m, high_m, *values = row
    start_m, end_m = sorted(direction * (post_m - part.start.post_m) for post_m in (low_m, high_m))
    inside_m = max(start_m, 0.0), min(end_m, part.length_m)
    if inside_m[0] >= inside_m[1]:
        return None
    if len(values) == 2:  # a curve, whose curvature changes along it
        values = np.interp(inside_m, (start_m, end_m), values[::direction]).tolist()
    return (passed_m + inside_m[0], passed_m + inside_m[1], *values)
