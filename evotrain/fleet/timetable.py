"""Trips, and who runs behind whom."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError
from evotrain.rail.line import Line

FAR_S = 10**9
"""Stands for no bound, in tables of whole seconds."""


@dataclass(frozen=True)
class Trip:
    """One train's calls in order of travel. `runs` names what it drives from each station but the last.

    Trips of one `block` are worked by the same vehicle.
    """

    name: str
    stations: tuple[str, ...]
    arrival_s: tuple[float, ...]
    departure_s: tuple[float, ...]
    runs: tuple[str, ...] = ()
    block: str = ""

    def __post_init__(self) -> None:
        for field in ("stations", "arrival_s", "departure_s", "runs"):
            object.__setattr__(self, field, tuple(getattr(self, field)))
        if not 2 <= len(self.stations) == len(self.arrival_s) == len(self.departure_s):
            raise InputError(f"Trip {self.name} needs two stations or more, each with an arrival and a departure.")

    @property
    def length_s(self) -> float:
        return self.arrival_s[-1] - self.departure_s[0]


def times_of(trips: Sequence[Trip]) -> np.ndarray:
    """The departure and the arrival of every run, trip after trip: run `r` has entries `2r` and `2r + 1`."""
    return np.array(
        [t for trip in trips for run in zip(trip.departure_s, trip.arrival_s[1:], strict=False) for t in run]
    )


class Following(NamedTuple):
    """Runs are numbered through all trips."""

    follower: int
    leader: int


class Traffic:
    """The order of trips on each of the two tracks, fixed by the times they are given with."""

    def __init__(self, line: Line, trips: Sequence[Trip], occupied_m: float) -> None:
        self.line, self.trips = line, tuple(trips)
        index = {station.name: number for number, station in enumerate(line.stations)}
        calls = [self._calls(trip, index) for trip in trips]
        self.first_run = np.cumsum([0] + [len(stops) - 1 for stops in calls])
        self.trip_of = np.repeat(np.arange(len(trips)), np.diff(self.first_run))
        every_leg = [leg for stops in calls for leg in pairwise(stops)]
        self.legs = sorted(set(every_leg))
        """Pairs of station indices."""
        number = {leg: position for position, leg in enumerate(self.legs)}
        self.leg_of = np.array([number[leg] for leg in every_leg])
        self.followings = self._followings(calls, occupied_m)
        self.successions = self._successions(calls)
        """For each station and direction, the indices into `times_of` of the trains that call, in order."""

    def _calls(self, trip: Trip, index: dict[str, int]) -> list[int]:
        stops = [index[name] for name in trip.stations]
        if len({np.sign(b - a) for a, b in pairwise(stops)}) > 1 or stops[0] == stops[1]:
            raise InputError(f"Trip {trip.name} turns back or calls twice at a station; split it into two trips.")
        return stops

    def along_m(self, station: int, leg: tuple[int, int]) -> float:
        """A station's place on the track of a leg, rising in the direction of travel."""
        return abs(self.line.stations[station].post_m - self.line.stations[0].post_m) * (1 if leg[1] > leg[0] else -1)

    def _followings(self, calls: list[list[int]], occupied_m: float) -> list[Following]:
        """At each station on its way, a train follows the last that went on from there, and the last that ended."""
        visits = defaultdict(list)
        for number, (trip, stops) in enumerate(zip(self.trips, calls, strict=True)):
            step, first = (1 if stops[1] > stops[0] else -1), int(self.first_run[number])
            for call, leg in enumerate(pairwise(stops)):
                start_m, end_m = (self.along_m(station, leg) for station in leg)
                for station in range(*leg, step):
                    share = (self.along_m(station, leg) - start_m) / (end_m - start_m)
                    time_s = trip.departure_s[call] + share * (trip.arrival_s[call + 1] - trip.departure_s[call])
                    visits[station, step].append((time_s, number, first + call, False))
            visits[stops[-1], step].append((trip.arrival_s[-1], number, first + len(stops) - 2, True))
        pairs: set[tuple[int, int]] = set()
        for (station, step), visitors in visits.items():
            ahead: list[int] = []
            place_m = self.along_m(station, (0, step))
            for _, number, run, ends in sorted(visitors):
                for own in range(run, self.first_run[number] - 1, -1):
                    leg = self.legs[self.leg_of[own]]
                    if self.along_m(leg[1], leg) + occupied_m < place_m:
                        break
                    pairs.update((own, leader) for leader in ahead)
                ahead = [ahead[0], run] if ends and ahead else [run]
        return [Following(*pair) for pair in sorted(pairs)]

    def _successions(self, calls: list[list[int]]) -> dict[tuple[int, int], list[int]]:
        times, found = times_of(self.trips), defaultdict(list)
        for first, stops in zip(self.first_run.tolist(), calls, strict=False):
            for call, station in enumerate(stops):
                found[station, 1 if stops[1] > stops[0] else -1].append(2 * (first + call) - (call == len(stops) - 1))
        return {key: sorted(indices, key=times.__getitem__) for key, indices in sorted(found.items())}

    @property
    def turnarounds(self) -> list[tuple[int, int]]:
        """Pairs of trips that one vehicle works in turn."""
        blocks = defaultdict(list)
        for number, trip in sorted(enumerate(self.trips), key=lambda item: item[1].departure_s[0]):
            if trip.block:
                blocks[trip.block].append(number)
        return [pair for numbers in blocks.values() for pair in pairwise(numbers)]

    def retimed(self, times: np.ndarray, runs: Sequence[str]) -> tuple[Trip, ...]:
        """The trips at other times. Time spent at the two end stations moves with the trip."""
        trips = []
        for trip, (first, stop) in zip(self.trips, pairwise(self.first_run.tolist()), strict=True):
            own = times[2 * first : 2 * stop].astype(float).tolist()
            arrivals = (own[0] - (trip.departure_s[0] - trip.arrival_s[0]), *own[1::2])
            departures = (*own[::2], own[-1] + (trip.departure_s[-1] - trip.arrival_s[-1]))
            trips.append(Trip(trip.name, trip.stations, arrivals, departures, tuple(runs[first:stop]), trip.block))
        return tuple(trips)
