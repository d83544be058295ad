"""Trips on the tracks of a network, and who runs behind whom."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, islice, pairwise
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError
from evotrain.fleet.timetable.conditions import Conditions
from evotrain.fleet.timetable.trips import Event, LegTimes, Trip, times_of
from evotrain.rail.network import Network, Path
from evotrain.rail.train import Train

_PASSING_S = 300
"""So long before and after an overtake, its two trains may be on tracks of their own."""


class SharedTrack(NamedTuple):
    """Where two paths share track, as distances along the follower's. The leader's begins at `ahead_m`."""

    ahead_m: float
    from_m: float = -math.inf
    to_m: float = math.inf


class Following(NamedTuple):
    """Two legs, of which one must keep behind the other."""

    follower: int
    leader: int
    shared_track: SharedTrack


class Platform(NamedTuple):
    station: str
    track: int


class Overtake(NamedTuple):
    """One trip passes another: at the station `start`, or on the way from there to `end`."""

    time_s: float
    passing: int
    passed: int
    start: str
    end: str = ""


class _Visit(NamedTuple):
    """A train at a platform, or passing it. It is the `station`-th that its leg meets."""

    time_s: float
    trip: int
    leg: int
    station: int
    ends: bool
    since_s: float
    """When it came to the platform."""


class Timetable:
    """The order of trains on each track is fixed by the times that the trips are given with.

    Legs between the same two stops with the same type of train are of one stretch. If their load and timing points
    are the same too, they share a route: `routes[route_of[leg]]`.
    """

    def __init__(
        self,
        network: Network,
        train_types: Mapping[str, Train],
        trips: Sequence[Trip],
        conditions: Conditions | None = None,
    ) -> None:
        self.network, self.trips, self.times = network, tuple(trips), times_of(trips)
        for trip in trips:
            if any(here == there for here, there in pairwise(trip.stations)):
                raise InputError(f"Trip {trip.name} calls twice in a row at a station; join the two calls.")
        self.first_leg = np.cumsum([0] + [len(trip.stations) - 1 for trip in trips])
        self.trip_of = np.repeat(np.arange(len(trips)), np.diff(self.first_leg))
        self.starts_trip = np.diff(self.trip_of, prepend=-1) > 0
        self.ends_trip = np.roll(self.starts_trip, -1)
        conditions = conditions or Conditions(network, train_types)
        keys = [
            (*stops, trip.train_type, condition)
            for trip in trips
            for stops, condition in zip(pairwise(trip.stations), conditions.of(trip), strict=True)
        ]
        stations = network.stations
        distinct = sorted(set(keys), key=lambda key: (stations[key[0]], stations[key[1]], key[2], key[3].label))
        numbers = {key: number for number, key in enumerate(distinct)}
        self.route_of = np.array([numbers[key] for key in keys])
        self.routes = [
            condition.applied_to(network.route(train_types[kind], a, b)) for a, b, kind, condition in distinct
        ]
        self.paths = [network.path(a, b) for a, b, *_ in distinct]
        self.stretch_names = [f"{a} to {b}" + (f" by {kind}" if kind else "") for a, b, kind, _ in distinct]
        self.route_names = [name + key[3].label for name, key in zip(self.stretch_names, distinct, strict=True)]

    @property
    def legs(self) -> int:
        return len(self.route_of)

    def trip_at(self, leg: int) -> Trip:
        return self.trips[self.trip_of[leg]]

    def station_at(self, event: Event) -> str:
        return self.trip_at(event.leg).stations[event.leg - self.first_leg[self.trip_of[event.leg]] + event.arrives]

    def call(self, event: Event) -> str:
        return f"train {self.trip_at(event.leg).name} at {self.station_at(event)}"

    def _visits(self) -> Iterator[tuple[Platform, _Visit]]:
        """A train that changes tracks at a station takes up the platforms of both."""
        departures_s, arrivals_s, route_of = (values.tolist() for values in (*self.times, self.route_of))
        for trip, (first, stop) in enumerate(pairwise(self.first_leg.tolist())):
            came_by = None
            for leg in range(first, stop):
                path = self.paths[route_of[leg]]
                for station, stretch in enumerate(path.stretches):
                    share = path.along_m[station] / path.along_m[-1]
                    time_s = departures_s[leg] + share * (arrivals_s[leg] - departures_s[leg])
                    since_s = time_s if station or leg == first else arrivals_s[leg - 1]
                    for track in {stretch.track, stretch.track if came_by is None else came_by}:
                        yield Platform(stretch.start.name, track), _Visit(time_s, trip, leg, station, False, since_s)
                    came_by = stretch.track
            last, end_s = path.stretches[-1], arrivals_s[leg]
            yield Platform(last.end.name, last.track), _Visit(end_s, trip, leg, len(path.stretches), True, end_s)

    @cached_property
    def _visitors(self) -> dict[Platform, list[_Visit]]:
        """In the order in which they leave."""
        visits = defaultdict(list)
        for platform, visit in self._visits():
            visits[platform].append(visit)
        return {platform: sorted(visitors) for platform, visitors in visits.items()}

    def _passing(self, visitors: Sequence[_Visit], at: int) -> Iterator[_Visit]:
        """The trains that come to a platform and go on while the `at`-th stands there."""
        standing = visitors[at]
        for other in (visitors[index] for index in range(at - 1, -1, -1)):
            if other.time_s <= standing.since_s:
                return
            comes = other.station or not self.starts_trip[other.leg]
            if comes and not other.ends and other.since_s > standing.since_s:
                yield other

    @cached_property
    def overtakes(self) -> list[Overtake]:
        """Where trains change places. A passing train's time at a station is in proportion to distance."""
        found = {
            Overtake(other.time_s, other.trip, visit.trip, platform.station)
            for platform, visitors in self._visitors.items()
            for at, visit in enumerate(visitors)
            for other in self._passing(visitors, at)
        }
        on_stretch = defaultdict(list)
        for leg, (route, departs_s, arrives_s) in enumerate(zip(self.route_of, *map(list, self.times), strict=True)):
            path = self.paths[route]
            times_s = [departs_s + along_m / path.along_m[-1] * (arrives_s - departs_s) for along_m in path.along_m]
            for stretch, span_s in zip(path.stretches, pairwise(times_s), strict=True):
                on_stretch[stretch].append((*span_s, int(self.trip_of[leg])))
        for stretch, spans in on_stretch.items():
            ahead: list[tuple[float, int]] = []
            for enters_s, leaves_s, trip in sorted(spans):
                ahead = [(until_s, other) for until_s, other in ahead if until_s > enters_s]
                ends = stretch.start.name, stretch.end.name
                found |= {Overtake(enters_s, trip, other, *ends) for until_s, other in ahead if until_s > leaves_s}
                ahead.append((leaves_s, trip))
        return sorted(found)

    def overtake_words(self, overtake: Overtake) -> str:
        place = f"between {overtake.start} and {overtake.end}" if overtake.end else f"at {overtake.start}"
        return f"{self.trips[overtake.passing].name} passes {self.trips[overtake.passed].name} {place}"

    @cached_property
    def _overtakes_s(self) -> dict[frozenset[int], list[float]]:
        times_s = defaultdict(list)
        for overtake in self.overtakes:
            times_s[frozenset((overtake.passing, overtake.passed))].append(overtake.time_s)
        return dict(times_s)

    def side_by_side(self, pair: Following) -> bool:
        """Whether two legs belong to an overtake, where trains that are too close for one track have two."""
        legs = [pair.follower, pair.leader]
        from_s, to_s = self.times.departure_s[legs].max(), self.times.arrival_s[legs].min()
        times_s = self._overtakes_s.get(frozenset(self.trip_of[legs].tolist()), ())
        return any(from_s - _PASSING_S <= time_s <= to_s + _PASSING_S for time_s in times_s)

    @cached_property
    def followings(self) -> list[Following]:
        """At each platform on its way, a train follows the last that went on from there, and the last that ended.

        One that is overtaken there stands aside: it leaves behind the passing train, and came behind an earlier one.
        """
        found: set[Following] = set()
        known: dict[tuple[int, int, int, int, float], SharedTrack] = {}
        route_of = self.route_of.tolist()
        for visitors in self._visitors.values():
            for visit, leader, only_leaves in self._leaders(visitors):
                occupied_m = self.routes[route_of[leader.leg]].train.track_length_m
                for leg, station, short_m in islice(self._approach(visit, occupied_m), 1 if only_leaves else None):
                    key = route_of[leg], station, route_of[leader.leg], leader.station, short_m
                    if key not in known:
                        path, other = self.paths[route_of[leg]], self.paths[route_of[leader.leg]]
                        known[key] = _overlap(path, station, other, leader.station, short_m, occupied_m)
                    found.add(Following(leg, leader.leg, known[key]))
        joined = {(leg, self.trip_of[other]) for pair in self.couplings for leg, other in (pair, pair[::-1])}
        return sorted(
            pair
            for pair in found
            if not joined
            or joined.isdisjoint(
                {(pair.follower, self.trip_of[pair.leader]), (pair.leader, self.trip_of[pair.follower])}
            )
        )

    @cached_property
    def couplings(self) -> list[tuple[int, int]]:
        """Pairs of legs that are portions of one train. They need no separation where they meet, run as one or part."""
        together = defaultdict(list)
        for leg, times_s in enumerate(zip(*self.times, strict=True)):
            if label := self.trip_at(leg).coupled:
                together[label, self.paths[self.route_of[leg]], times_s].append(leg)
        return [pair for legs in together.values() for pair in combinations(legs, 2)]

    def _leaders(self, visitors: Sequence[_Visit]) -> Iterator[tuple[_Visit, _Visit, bool]]:
        """Each train at a platform with one that it keeps behind, and whether it does so only as it leaves."""
        went_on: list[_Visit] = []
        ended: _Visit | None = None
        for at, visit in enumerate(visitors):
            passing = set(self._passing(visitors, at))
            before = next((other for other in reversed(went_on) if other not in passing), None)
            for leader in {*went_on[-1:], before, ended}:
                if leader is not None and leader.trip != visit.trip:
                    yield visit, leader, leader in passing
            ended = visit if visit.ends else None
            went_on += [] if visit.ends else [visit]

    def _approach(self, visit: _Visit, occupied_m: float) -> Iterator[tuple[int, int, float]]:
        """The legs on which a train comes near a platform, with the station of each and how far that is short of it."""
        yield visit.leg, visit.station, 0.0
        leg, short_m = visit.leg, self.paths[self.route_of[visit.leg]].along_m[visit.station]
        while not self.starts_trip[leg] and short_m <= occupied_m:
            leg -= 1
            path = self.paths[self.route_of[leg]]
            yield leg, len(path.stretches), short_m
            short_m += path.along_m[-1]

    @cached_property
    def successions(self) -> dict[Platform, list[Event]]:
        """For each platform, the trains that call there, in order: their departures, or their last arrivals."""
        found = defaultdict(list)
        for leg, route in enumerate(self.route_of.tolist()):
            first, last = self.paths[route].stretches[0], self.paths[route].stretches[-1]
            found[Platform(first.start.name, first.track)].append(Event(leg))
            if self.ends_trip[leg]:
                found[Platform(last.end.name, last.track)].append(Event(leg, arrives=True))
        stations = self.network.stations
        platforms = sorted(found, key=lambda p: (stations[p.station], stations[self.network.towards(p.track)]))
        return {platform: sorted(found[platform], key=self.times.at) for platform in platforms}

    @property
    def turnarounds(self) -> list[tuple[Event, Event]]:
        """The end of a trip, and the start of the next that its vehicle works."""
        blocks = defaultdict(list)
        for number, trip in sorted(enumerate(self.trips), key=lambda item: item[1].departure_s[0]):
            if trip.block:
                blocks[trip.block].append(number)
        return [
            (Event(int(self.first_leg[before + 1]) - 1, arrives=True), Event(int(self.first_leg[after])))
            for numbers in blocks.values()
            for before, after in pairwise(numbers)
        ]

    def in_bands(self, apart_s: int) -> "Timetable":
        """This timetable with each route listed once for each band of its running times.

        A new band begins where the next running time is more than `apart_s` away, so a library needs none between.
        """
        order = np.lexsort((self.times.running_s, self.route_of))
        routes, running_s = self.route_of[order], self.times.running_s[order]
        begins = np.append(True, (np.diff(routes) > 0) | (np.diff(running_s) > apart_s))
        banded, like = copy.copy(self), routes[begins].tolist()
        banded.route_of = (np.cumsum(begins) - 1)[np.argsort(order)]
        banded.routes, banded.paths = [self.routes[k] for k in like], [self.paths[k] for k in like]
        banded.route_names, banded.followings = [self.route_names[k] for k in like], self.followings
        banded.stretch_names = [self.stretch_names[k] for k in like]
        return banded

    def events_at(self, trip: int, station: str, arrives: bool) -> list[Event]:
        """A trip's arrivals at a station, or its departures from it: more than one on a ring."""
        stations, first = self.trips[trip].stations, int(self.first_leg[trip])
        ends = stations[1:] if arrives else stations[:-1]
        return [Event(first + leg, arrives) for leg, name in enumerate(ends) if name == station]

    def retimed(self, times: LegTimes, runs: Sequence[str]) -> tuple[Trip, ...]:
        """The trips at other times. Time spent at the two end stations moves with the trip."""
        trips = []
        for trip, (first, stop) in zip(self.trips, pairwise(self.first_leg.tolist()), strict=True):
            departures_s, arrivals_s = (values[first:stop].astype(float).tolist() for values in times)
            trips.append(
                replace(
                    trip,
                    arrival_s=(departures_s[0] - (trip.departure_s[0] - trip.arrival_s[0]), *arrivals_s),
                    departure_s=(*departures_s, arrivals_s[-1] + (trip.departure_s[-1] - trip.arrival_s[-1])),
                    runs=tuple(runs[first:stop]),
                )
            )
        return tuple(trips)


def _overlap(path: Path, at: int, other: Path, other_at: int, short_m: float, occupied_m: float) -> SharedTrack:
    """Of two paths that meet at their stations `at` and `other_at`; or `short_m` after it, for the first."""
    meet_m = path.along_m[at] + short_m
    ahead_m = round(meet_m - other.along_m[other_at], 6)
    if short_m:
        return SharedTrack(ahead_m, meet_m if other_at else -math.inf)
    from_m, to_m = -math.inf, math.inf
    for back in range(1, min(at, other_at) + 1):
        if path.stretches[at - back] != other.stretches[other_at - back]:
            from_m = path.along_m[at - back + 1]
            break
    for on, (mine, theirs) in enumerate(zip(path.stretches[at:], other.stretches[other_at:], strict=False)):
        if mine != theirs:  # the leader is out of the way once its tail has left the junction
            to_m = path.along_m[at + on] + occupied_m
            break
    return SharedTrack(ahead_m, from_m, to_m)
