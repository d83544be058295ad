"""Which vehicle works which trip, and what keeps their number down."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import Event, LegTimes, Link, Trip


def chained(trips: Sequence[Trip], turnaround_s: float) -> tuple[Trip, ...]:
    """Each trip takes the vehicle that has waited longest at its first station, which needs the fewest of them."""
    waiting: dict[str, list[tuple[float, int]]] = defaultdict(list)
    blocks, vehicles = {}, 0
    for trip in sorted(trips, key=lambda trip: trip.departure_s[0]):
        here = waiting[trip.stations[0]]
        if here and min(here) <= (trip.departure_s[0], len(trips)):
            _, vehicle = heapq.heappop(here)
        else:
            vehicle = vehicles = vehicles + 1
        blocks[trip.name] = str(vehicle)
        heapq.heappush(waiting[trip.stations[-1]], (trip.arrival_s[-1] + turnaround_s, vehicle))
    return tuple(replace(trip, block=blocks[trip.name]) for trip in trips)


def vehicles_of(trips: Sequence[Trip]) -> int:
    return len({trip.block for trip in trips})


class _Terminus(NamedTuple):
    """Where vehicles of one type begin and end their duties, each in order of time."""

    departures: list[Event]
    arrivals: list[Event]


class Termini:
    """A duty is a block, or a trip that has none. A vehicle takes its next duty where it ended the last.

    If n vehicles begin the day at a terminus, its k-th departure needs the vehicle of its (k - n)-th arrival. On a
    `ring` all stations count as one.
    """

    def __init__(self, timetable: Timetable, trips: Iterable[int], turnaround_s: float, ring: bool = False) -> None:
        self.times: LegTimes = timetable.times
        self.turnaround_s = turnaround_s
        duties = defaultdict(list)
        for number in sorted(trips, key=lambda number: timetable.trips[number].departure_s[0]):
            duties[timetable.trips[number].block or number].append(number)
        termini: dict[tuple[str, str], _Terminus] = defaultdict(lambda: _Terminus([], []))
        for numbers in duties.values():
            first, last = timetable.trips[numbers[0]], timetable.trips[numbers[-1]]
            start, end = Event(int(timetable.first_leg[numbers[0]])), int(timetable.first_leg[numbers[-1] + 1]) - 1
            termini["" if ring else first.stations[0], first.train_type].departures.append(start)
            termini["" if ring else last.stations[-1], last.train_type].arrivals.append(Event(end, arrives=True))
        self._termini = [
            _Terminus(*(sorted(events, key=self.times.at) for events in terminus)) for terminus in termini.values()
        ]
        self._needs = [
            next(count for count in range(len(terminus.departures) + 1) if self._lack_s(terminus, count) <= 0)
            for terminus in self._termini
        ]
        self.needed = sum(self._needs)
        """At the timetable's own times."""

    def _links(self, terminus: _Terminus, vehicles: int) -> list[Link]:
        pairs = zip(terminus.arrivals, terminus.departures[vehicles:], strict=False)
        return [Link(arrival, departure, self.turnaround_s) for arrival, departure in pairs]

    def _lack_s(self, terminus: _Terminus, vehicles: int) -> float:
        """By how much the worst departure comes too soon, with so many vehicles."""
        if vehicles < max(len(terminus.departures) - len(terminus.arrivals), 0):
            return math.inf
        lacks_s = (s + self.times.at(end) - self.times.at(start) for end, start, s in self._links(terminus, vehicles))
        return max(lacks_s, default=-math.inf)

    def links(self, most: int) -> list[Link] | None:
        """That keep to so many vehicles, placed where they are missed most. None if no times could do that."""
        counts, termini = list(self._needs), self._termini
        while sum(counts) > most:
            lacks_s = [self._lack_s(terminus, count - 1) for terminus, count in zip(termini, counts, strict=True)]
            if min(lacks_s) == math.inf:
                return None
            counts[int(np.argmin(lacks_s))] -= 1
        for _ in range(min(most, sum(len(terminus.departures) for terminus in termini)) - sum(counts)):
            counts[int(np.argmax(list(map(self._lack_s, termini, counts))))] += 1
        return [link for terminus, count in zip(termini, counts, strict=True) for link in self._links(terminus, count)]
