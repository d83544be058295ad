"""What a timetable case says about trains that share a line, in the terms of the fleet model."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from evotrain.cases import RetimingCase, TimetableCase
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.run import Run
from evotrain.errors import InputError, unknown
from evotrain.fleet.delays import Delay
from evotrain.fleet.dispatcher import Dispatcher
from evotrain.fleet.library import RunLibrary
from evotrain.fleet.separation import shortfalls_s
from evotrain.fleet.timetable import Traffic, Trip, times_of
from evotrain.rail.route import Route

_SLOWER_IN_RECOVERY_S = 20


def traffic_of(case: TimetableCase, trips: Sequence[Trip]) -> Traffic:
    """A published timetable fixes the order of its trains; otherwise `trips` do."""
    ordered = case.trips if isinstance(case, RetimingCase) else trips
    return Traffic(case.line, ordered, max(case.train.occupied_m, case.train.length_m))


def drivers_of(case: TimetableCase, traffic: Traffic) -> list[Driver]:
    stations = case.line.stations
    return [Driver(Route(case.line, case.train, stations[a], stations[b])) for a, b in traffic.legs]


def published_shortfalls_s(case: RetimingCase, traffic: Traffic) -> np.ndarray:
    """By how much each following of the published timetable, driven optimally, breaks separation."""
    times, drivers = times_of(case.trips), drivers_of(case, traffic)

    @cache
    def run_of(leg: int, time_s: float) -> Run:
        return drivers[leg].searched_run(time_s)

    runs = [
        run_of(leg, time_s) for leg, time_s in zip(traffic.leg_of.tolist(), np.diff(times)[::2].tolist(), strict=True)
    ]
    return shortfalls_s(traffic.followings, runs, times[::2])


def turnaround_links(traffic: Traffic) -> list[tuple[int, int, float]]:
    """A vehicle keeps at least its published time between two trips."""
    times, starts = times_of(traffic.trips), 2 * traffic.first_run
    ends = [(int(starts[before + 1]) - 1, int(starts[after])) for before, after in traffic.turnarounds]
    return [(a, b, float(times[b] - times[a])) for a, b in ends]


def headway_links(case: TimetableCase, traffic: Traffic) -> list[tuple[int, int, float]]:
    """The least headway at each station, or the published one where that is less."""
    if not case.least_headway_s:
        return []
    times, published = times_of(traffic.trips), isinstance(case, RetimingCase)
    pairs = [pair for indices in traffic.successions.values() for pair in pairwise(indices)]
    return [
        (a, b, min(case.least_headway_s, times[b] - times[a]) if published else case.least_headway_s) for a, b in pairs
    ]


def holdable(links: list[tuple[int, int, float]]) -> list[tuple[int, int, float]]:
    """The links that hold under delays: a controller can make a departure wait, and only for what is past."""
    return [(a, b, least_s) for a, b, least_s in links if b % 2 == 0 and least_s >= 0]


def least_dwells_s(case: TimetableCase, traffic: Traffic) -> np.ndarray:
    """Before each run; the entry of a trip's first run means nothing."""
    if isinstance(case, RetimingCase):
        times = times_of(case.trips)
        return np.append(0.0, times[2::2] - times[1:-1:2])
    return np.full(len(traffic.leg_of), float(case.dwell_s[0]))


def delayed_run(traffic: Traffic, delay: Delay) -> int:
    """The run whose departure a delay postpones. A trip's name goes before a number from 1."""
    names, train = [trip.name for trip in traffic.trips], str(delay.train)
    if train not in names and not (train.isdecimal() and 1 <= int(train) <= len(names)):
        if train.lstrip("-").isdecimal():
            raise InputError(f"Unknown train {train}: trains count from 1 to {len(names)}.")
        raise unknown("train", train, names)
    number = names.index(train) if train in names else int(train) - 1
    trip, station = traffic.trips[number], traffic.line.stations[traffic.line.station_index(delay.station)].name
    if station not in trip.stations[:-1]:
        raise InputError(
            f"Train {train} does not depart from {station}: it runs from "
            f"{trip.stations[0]} and ends at {trip.stations[-1]}."
        )
    return int(traffic.first_run[number]) + trip.stations.index(station)


def dispatcher_of(case: TimetableCase, trips: Sequence[Trip], room_s: int = _SLOWER_IN_RECOVERY_S) -> Dispatcher:
    """Make a solved timetable ready for delays, with runs from the fastest to `room_s` above the planned."""
    if case.supply.reuse != "pooled":
        raise InputError('Delays are played with the pooled reuse model only; solve the case with reuse = "pooled".')
    traffic, times = traffic_of(case, trips), times_of(trips)
    drivers, planned_s = drivers_of(case, traffic), times[1::2] - times[::2]
    ranges_s = [
        (math.floor(driver.fastest_s), int(max(planned_s[traffic.leg_of == leg].max(), driver.fastest_s)) + room_s)
        for leg, driver in enumerate(drivers)
    ]
    links = holdable(turnaround_links(traffic) + headway_links(case, traffic))
    too_close_s = {}
    if isinstance(case, RetimingCase):
        too_close_s = dict(zip(traffic.followings, published_shortfalls_s(case, traffic).tolist(), strict=True))
    library = RunLibrary(drivers, ranges_s, case.supply)
    return Dispatcher(traffic, library, least_dwells_s(case, traffic), links, case.early_s, too_close_s)
