"""What a case says about trains that share track, whatever its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.driver import Driver
from evotrain.dynamics.run import Run
from evotrain.errors import InputError
from evotrain.fleet.economics.pricing import Pricing
from evotrain.fleet.energy import Energy
from evotrain.fleet.profiles.advice import free_driving
from evotrain.fleet.profiles.library import PLAIN, Driving
from evotrain.fleet.supply.model import SupplyModel
from evotrain.fleet.supply.settings import Supply
from evotrain.fleet.timetable.rules import NO_RULES, OperatorRules
from evotrain.fleet.timetable.separation import shortfalls_s
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import Connection, Event, LegTimes, Link, Trip
from evotrain.rail.network import Network
from evotrain.rail.train import Train


class KeptConnection(NamedTuple):
    """An event is None for a vehicle outside the case."""

    connection: Connection
    arrival: Event | None
    departure: Event | None
    least_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Operations:
    """With a `published` timetable, that sets the order of the trains and their least dwells and turnarounds.

    `train_types` holds the case's own train under the empty name.
    """

    network: Network
    train_types: Mapping[str, Train]
    supply: Supply
    least_headway_s: float
    early_s: float
    published: tuple[Trip, ...] = ()
    connections: tuple[Connection, ...] = ()
    least_dwell_s: float = 0.0
    turnaround_s: float = 0.0
    free_driving: bool = False
    least_phase_s: float = 0.0
    pricing: Pricing | None = None
    rules: OperatorRules = NO_RULES

    def driving(self, times_s: Sequence[range]) -> Driving:
        """For a library with these running times. A published timetable keeps its plain runs to start from."""
        return (
            free_driving(self.least_phase_s, sum(map(len, times_s)), bool(self.published))
            if self.free_driving
            else PLAIN
        )

    @cached_property
    def supply_model(self) -> SupplyModel:
        return self.supply.model_on(self.network)

    @cached_property
    def _published_timetable(self) -> Timetable:
        return Timetable(self.network, self.train_types, self.published)

    def timetable(self, trips: Sequence[Trip]) -> Timetable:
        return self._published_timetable if self.published else Timetable(self.network, self.train_types, trips)

    def account(self, trips: Sequence[Trip], runs: Mapping[str, Run], period_s: int | None = None) -> Energy:
        return self.supply_model.account(trips, runs, period_s)

    @cached_property
    def published_shortfalls_s(self) -> np.ndarray:
        """By how much each following of the published timetable, driven optimally, breaks separation."""
        timetable = self._published_timetable
        drivers = [Driver(route) for route in timetable.routes]

        @cache
        def run_of(route: int, time_s: float) -> Run:
            return drivers[route].searched_run(time_s)

        runs = list(map(run_of, timetable.route_of.tolist(), timetable.times.running_s.tolist()))
        return shortfalls_s(timetable.followings, runs, timetable.times.departure_s)

    def turnaround_links(self, timetable: Timetable) -> list[Link]:
        """A vehicle keeps at least its published time between two trips, or else the least turnaround."""
        times = timetable.times
        return [
            Link(end, start, times.at(start) - times.at(end) if self.published else self.turnaround_s)
            for end, start in timetable.turnarounds
        ]

    def headway_links(self, timetable: Timetable) -> list[Link]:
        """The least headway at each station, or the published one where that is less."""
        if not self.least_headway_s:
            return []
        times, least_s = timetable.times, self.least_headway_s
        return [
            Link(before, after, min(least_s, times.at(after) - times.at(before)) if self.published else least_s)
            for events in timetable.successions.values()
            for before, after in pairwise(events)
        ]

    @cached_property
    def kept_connections(self) -> list[KeptConnection]:
        """Those whose trains the case has. Each keeps its least time, or the published one where that is less."""
        timetable, kept = self._published_timetable if self.connections else None, []
        numbers = {trip.name: number for number, trip in enumerate(self.published)}
        for own in self.connections:
            ends = (own.from_train, own.from_station, True), (own.to_train, own.to_station, False)
            if timetable is None or sum(name in numbers for name, *_ in ends) != 1 + (own.outside_s is None):
                continue
            choices: list[list[tuple[Event | None, float]]] = []
            for name, station, arrives in ends:
                if name not in numbers:
                    choices.append([(None, own.outside_s or 0.0)])
                elif events := timetable.events_at(numbers[name], self.network.station_named(station), arrives):
                    choices.append([(event, timetable.times.at(event)) for event in events])
                else:
                    raise InputError(f"A connection names train {name} at {station}, where it has no such call.")
            gaps = [(to_s - from_s, arrival, departure) for (arrival, from_s), (departure, to_s) in product(*choices)]
            gap_s, arrival, departure = min(gaps, key=lambda gap: abs(gap[0] - own.least_s))
            kept.append(KeptConnection(own, arrival, departure, min(own.least_s, gap_s)))
        return kept

    def connection_links(self, timed_only: bool = False) -> list[Link]:
        return [
            Link(arrival, departure, least_s)
            for own, arrival, departure, least_s in self.kept_connections
            if arrival and departure and (own.timed or not timed_only)
        ]

    def coupling_links(self, timetable: Timetable) -> list[Link]:
        """Portions of one train keep equal times."""
        pairs = [pair for legs in timetable.couplings for pair in (legs, legs[::-1])]
        return [
            Link(Event(one, arrives), Event(other, arrives), 0.0) for one, other in pairs for arrives in (False, True)
        ]

    def links(self, timetable: Timetable, delayed: bool = False) -> list[Link]:
        """Once trains are `delayed`, only timed connections are waited for."""
        links = self.turnaround_links(timetable) + self.headway_links(timetable) + self.connection_links(delayed)
        return links if delayed else links + self.coupling_links(timetable)

    def windows_s(self, tolerance_s: int) -> tuple[LegTimes, LegTimes]:
        """The earliest and the latest times of the published legs.

        A departure stays within the tolerance of the advertised one too, or goes no further from it. Connections
        with vehicles outside the case are kept.
        """
        timetable, times = self._published_timetable, self._published_timetable.times
        room_s = np.array([0 if trip.fixed else tolerance_s for trip in self.published])[timetable.trip_of]
        earliest, latest = (LegTimes(*(times_s + sign * room_s for times_s in times)) for sign in (-1, 1))
        told = (trip.advertised_s[:-1] or [None] * (len(trip.stations) - 1) for trip in self.published)
        told_s = np.array([time_s for own in told for time_s in own], float)
        np.minimum(np.fmax(earliest.departure_s, told_s - room_s), times.departure_s, out=earliest.departure_s)
        np.maximum(np.fmin(latest.departure_s, told_s + room_s), times.departure_s, out=latest.departure_s)
        starts = timetable.starts_trip & np.array([bool(trip.pattern) for trip in self.published])[timetable.trip_of]
        earliest.departure_s[starts] = latest.departure_s[starts] = times.departure_s[starts]
        for own, arrival, departure, least_s in self.kept_connections:
            if arrival and own.outside_s is not None:
                latest.arrival_s[arrival.leg] = min(latest.at(arrival), np.floor(own.outside_s - least_s))
            if departure and own.outside_s is not None:
                earliest.departure_s[departure.leg] = max(earliest.at(departure), np.ceil(own.outside_s + least_s))
        return earliest, latest

    def least_dwells_s(self, timetable: Timetable) -> np.ndarray:
        """Before each leg; the entry of a trip's first leg means nothing."""
        return timetable.times.dwell_before_s if self.published else np.full(timetable.legs, float(self.least_dwell_s))


def holdable(links: Sequence[Link]) -> list[Link]:
    """The links that hold under delays: a controller can make a departure wait, and only for what is past."""
    return [link for link in links if not link.later.arrives and link.least_s >= 0]
