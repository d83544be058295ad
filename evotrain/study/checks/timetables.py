"""The checks on trains that share a line. They use the final runs, and none of the search's tables."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from evotrain.cases import RetimingCase, TimetableCase
from evotrain.dynamics.replay import TIME_TOLERANCE_S, Check
from evotrain.dynamics.run import Run
from evotrain.fleet.operations import holdable
from evotrain.fleet.timetable.separation import shortfalls_s
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import Event, LegTimes, Trip, times_of
from evotrain.fleet.timetable.windows import advertised_offsets_s
from evotrain.results import Result, trips_for_delays
from evotrain.study.checks.plain_traffic import separation_shortfalls

_SEPARATION = "separation: follower too early by"
_EXACT_S = 1e-5
_NO_WORSE_S = 0.15
"""Two samplings of one pair of runs differ by less than this."""


def worst(name: str, cases: Iterable[tuple[float, str]], allowed: float, unit: str) -> Check:
    measured, where = max(cases, key=lambda case: math.inf if math.isnan(case[0]) else case[0], default=(0.0, ""))
    return Check(name, 0.0, allowed, unit) if measured <= 0 else Check(name, measured, allowed, unit, where)


def worst_event(
    name: str, timetable: Timetable, events: Sequence[Event], excess_s: np.ndarray, allowed: float = _EXACT_S
) -> Check:
    at = [int(np.argmax(excess_s))] if len(excess_s) else []
    return worst(name, [(float(excess_s[k]), timetable.call(events[k])) for k in at], allowed, "s")


def worst_time(name: str, timetable: Timetable, excess_s: Iterable[np.ndarray], allowed: float = _EXACT_S) -> Check:
    """Of an excess for each leg's departure, and one for its arrival."""
    events = [Event(leg, arrives) for arrives in (False, True) for leg in range(timetable.legs)]
    return worst_event(name, timetable, events, np.concatenate(list(excess_s)), allowed)


def is_unchanged(trip: Trip, published: Trip) -> bool:
    return bool(np.allclose(times_of([trip]), times_of([published]), 0, _EXACT_S))


def retiming_checks(case: RetimingCase, trips: Sequence[Trip]) -> Iterable[Check]:
    timetable, times = case.operations.timetable(trips), times_of(trips)
    yield short_dwells("dwell outside its range", case, timetable, times)
    yield from _promises(case, trips)


def _promises(case: RetimingCase, trips: Sequence[Trip]) -> Iterable[Check]:
    """What passengers were told: frequencies and connections."""
    pairs, times = list(zip(trips, case.trips, strict=True)), times_of(trips)
    like = {old.pattern: new.offsets_s for new, old in pairs if old.pattern}
    unlike = [
        (float(np.abs(gap_s).max()), f"train {new.name}")
        for new, old in pairs
        if old.pattern
        for gap_s in (np.subtract(new.offsets_s, like[old.pattern]), new.departure_s[0] - old.departure_s[0])
    ]
    missed = []
    for connection, arrival, departure, least_s in case.operations.kept_connections:
        from_s, to_s = (times.at(event) if event else connection.outside_s or 0.0 for event in (arrival, departure))
        missed.append(
            (least_s - (to_s - from_s), f"{connection.from_train} to {connection.to_train} at {connection.to_station}")
        )
    for name, cases in (("trip off its pattern", unlike), ("connection cut", missed)):
        if cases:
            yield worst(name, cases, _EXACT_S, "s")


def short_dwells(name: str, case: TimetableCase, timetable: Timetable, times: LegTimes) -> Check:
    legs, short_s = (
        np.flatnonzero(~timetable.starts_trip),
        case.operations.least_dwells_s(timetable) - times.dwell_before_s,
    )
    return worst_event(name, timetable, list(map(Event, legs.tolist())), short_s[legs])


def traffic_checks(case: TimetableCase, result: Result) -> Iterable[Check]:
    trips = trips_for_delays(result) if result.period_s else result.trips
    operations, times = case.operations, times_of(trips)
    timetable, runs = (operations.timetable(result.plan or trips), [result.runs[n] for t in trips for n in t.runs])
    early_s = shortfalls_s(timetable.followings, runs, times.departure_s)
    if operations.published and np.any(early_s > 0):
        before_s = operations.published_shortfalls_s
        early_s -= np.where(before_s > -_NO_WORSE_S, before_s + _NO_WORSE_S, 0.0)
        if result.plan:  # a follower that is already inside its leader's room cannot undo that when the leader is late
            early_s[before_s > 0] = 0.0
    followers = [Event(pair.follower) for pair in timetable.followings]
    yield worst_event(_SEPARATION, timetable, followers, early_s, TIME_TOLERANCE_S)
    yield worst(_SEPARATION, separation_shortfalls(case, trips, result.runs), TIME_TOLERANCE_S, "s")
    if isinstance(case, RetimingCase) and not result.plan:
        yield from _as_written(case, timetable, times, runs)
    for name, links in (
        ("under the least headway", operations.headway_links(timetable)),
        ("turnaround cut", operations.turnaround_links(timetable)),
        ("coupled portions apart", [] if result.plan else operations.coupling_links(timetable)),
        ("timed connection not waited for", operations.connection_links(timed_only=True) if result.plan else []),
    ):
        if links := holdable(links) if result.plan else links:
            short_s = np.array([least_s - (times.at(later) - times.at(earlier)) for earlier, later, least_s in links])
            yield worst_event(name, timetable, [link.later for link in links], short_s)


def _as_written(case: RetimingCase, timetable: Timetable, times: LegTimes, runs: Sequence[Run]) -> Iterable[Check]:
    """A fixed trip stands in the feed at its advertised times. The others keep as clear of those as they did."""
    if not any(trip.fixed and trip.advertised_s for trip in case.trips):
        return
    operations, offsets = case.operations, advertised_offsets_s(case.trips)
    fixed = np.array([trip.fixed for trip in case.trips])[timetable.trip_of]
    written, told = LegTimes(*np.add(times, np.multiply(offsets, fixed))), LegTimes(*np.add(timetable.times, offsets))
    pairs = timetable.followings
    early_s, before_s = shortfalls_s(pairs, runs, written.departure_s), operations.advertised_shortfalls_s
    early_s -= np.where(before_s > -_NO_WORSE_S, before_s + _NO_WORSE_S, 0.0)
    early_s *= [fixed[pair.follower] != fixed[pair.leader] for pair in pairs]
    followers = [Event(pair.follower) for pair in pairs]
    yield worst_event("too close to a fixed train as advertised", timetable, followers, early_s, TIME_TOLERANCE_S)
    cut = [
        (
            min(least_s, told.at(later) - told.at(earlier)) - (written.at(later) - written.at(earlier)),
            timetable.call(later),
        )
        for earlier, later, least_s in operations.turnaround_links(timetable) + operations.headway_links(timetable)
        if fixed[earlier.leg] != fixed[later.leg]
    ]
    yield worst("headway or turnaround cut as advertised", cut, _EXACT_S, "s")
