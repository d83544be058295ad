"""A timetable's rules as records that compiled code checks. Times are whole seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, compiled, inlined, record_type, records
from evotrain.fleet.timetable.trips import UNBOUNDED_S, Link, Times

LEG = record_type(
    route=np.int64,
    trip=np.int64,
    earliest_departure_s=np.int64,
    latest_departure_s=np.int64,
    earliest_arrival_s=np.int64,
    latest_arrival_s=np.int64,
    shortest_s=np.int64,
    longest_s=np.int64,
    least_dwell_s=np.int64,
    most_dwell_s=np.int64,
    first_precedence=np.int64,
    stop_precedence=np.int64,
    starts_trip=np.bool_,
    ends_trip=np.bool_,
)
"""The dwell is the one after the leg. Its precedences are a range of `precedences_by_leg`."""
TRIP = record_type(first_leg=np.int64, stop_leg=np.int64, first_like=np.int64, stop_like=np.int64, fixed=np.bool_)
"""The trips from `first_like` to `stop_like` call at the same stops, one after another."""
PRECEDENCE = record_type(
    earlier=np.int64,
    later=np.int64,
    lag=np.int64,
    width=np.int64,
    allowance_s=np.float64,
    earlier_arrives=np.bool_,
    later_arrives=np.bool_,
)
"""An event of the leg `later` comes at least `lags_s[lag]`, less the allowance, after one of the leg `earlier`.

With a `width` the lag depends on how both are driven, and `lag` is where their table would have profiles 0 and 0.
"""
GAP_RULE = record_type(
    first_start_s=np.int64,
    last_start_s=np.int64,
    first_end_s=np.int64,
    last_end_s=np.int64,
    least_s=np.int64,
    most_s=np.int64,
    peak=np.bool_,
)
"""The range of the gaps between first departures that start and end within the given times."""
NO_GAP_RULES = np.zeros(0, GAP_RULE)


class TimingConstraints(NamedTuple):
    legs: np.ndarray
    trips: np.ndarray
    precedences: np.ndarray
    precedences_by_leg: np.ndarray
    lags_s: np.ndarray
    gap_rules: np.ndarray
    """They hold between like trips in a row."""


class Spacing(NamedTuple):
    """The precedences that keep trains apart, and their tables."""

    precedences: np.ndarray
    lags_s: np.ndarray


def free_legs(route_of: np.ndarray, trip_of: np.ndarray) -> np.ndarray:
    """Legs with no bounds yet."""
    starts_trip = np.diff(trip_of, prepend=-1) > 0
    lows = dict.fromkeys(("earliest_departure_s", "earliest_arrival_s", "least_dwell_s"), -UNBOUNDED_S)
    highs = dict.fromkeys(("latest_departure_s", "latest_arrival_s", "longest_s", "most_dwell_s"), UNBOUNDED_S)
    ends = {"starts_trip": starts_trip, "ends_trip": np.roll(starts_trip, -1)}
    return records(LEG, len(route_of), route=route_of, trip=trip_of, **ends, **lows, **highs)


def constraints_of(
    legs: np.ndarray,
    spacing: Spacing,
    links: Sequence[Link] = (),
    *,
    like_trips: int = 1,
    gap_rules: np.ndarray = NO_GAP_RULES,
) -> TimingConstraints:
    """The trips come in groups of `like_trips`. `links` are turnarounds and least headways."""
    plain = records(
        PRECEDENCE,
        len(links),
        earlier=[link.earlier.leg for link in links],
        later=[link.later.leg for link in links],
        earlier_arrives=[link.earlier.arrives for link in links],
        later_arrives=[link.later.arrives for link in links],
        lag=len(spacing.lags_s) + np.arange(len(links)),
    )
    precedences = np.concatenate([spacing.precedences, plain], dtype=PRECEDENCE)
    ends = np.append(precedences["earlier"], precedences["later"])
    order, legs = np.argsort(ends, kind="stable"), legs.copy()
    legs["first_precedence"], legs["stop_precedence"] = (
        np.searchsorted(ends[order], np.arange(len(legs)), side) for side in ("left", "right")
    )
    first_leg = np.flatnonzero(legs["starts_trip"])
    first_like = np.arange(len(first_leg)) // like_trips * like_trips
    trips = records(
        TRIP,
        len(first_leg),
        first_leg=first_leg,
        stop_leg=np.flatnonzero(legs["ends_trip"]) + 1,
        first_like=first_like,
        stop_like=first_like + like_trips,
    )
    lags_s = np.append(spacing.lags_s, [link.least_s for link in links])
    return TimingConstraints(legs, trips, precedences, order % max(len(precedences), 1), lags_s, gap_rules)


@inlined
def shortfall_s(precedence: np.record, lags_s: np.ndarray, times: Times) -> float:
    earlier, later = precedence.earlier, precedence.later
    lag = precedence.lag
    if precedence.width:
        lag += times.profile_id[later] * precedence.width + times.profile_id[earlier]
    start_s = times.arrival_s[earlier] if precedence.earlier_arrives else times.departure_s[earlier]
    end_s = times.arrival_s[later] if precedence.later_arrives else times.departure_s[later]
    return lags_s[lag] - precedence.allowance_s - (end_s - start_s)


@compiled
def precedence_shortfalls_s(constraints: TimingConstraints, times: Times) -> np.ndarray:
    shortfalls_s = np.empty(len(constraints.precedences))
    for index in range(len(shortfalls_s)):
        shortfalls_s[index] = shortfall_s(constraints.precedences[index], constraints.lags_s, times)
    return shortfalls_s


@inlined
def within_bounds(legs: np.ndarray, times: Times, first: int, stop: int) -> bool:
    """Whether some legs keep their windows and running times, and the dwells beside them their ranges."""
    for index in range(max(first - 1, 0), stop):
        leg, departs, arrives = legs[index], times.departure_s[index], times.arrival_s[index]
        if not (
            leg.shortest_s <= arrives - departs <= leg.longest_s
            and leg.earliest_departure_s <= departs <= leg.latest_departure_s
            and leg.earliest_arrival_s <= arrives <= leg.latest_arrival_s
            and (leg.ends_trip or leg.least_dwell_s <= times.departure_s[index + 1] - arrives <= leg.most_dwell_s)
        ):
            return False
    return True


@borrowing
def gap_allowed(rules: np.ndarray, start_s: int, end_s: int) -> bool:
    for index in range(len(rules)):
        rule = rules[index]
        in_period = rule.first_start_s <= start_s <= rule.last_start_s and rule.first_end_s <= end_s <= rule.last_end_s
        if in_period and rule.least_s <= end_s - start_s <= rule.most_s:
            return True
    return False


@inlined
def keeps_precedences(constraints: TimingConstraints, times: Times, first: int, stop: int) -> bool:
    """Whether some legs keep separation, least headways, turnarounds and the rules for gaps."""
    legs, trips, departures_s = constraints.legs, constraints.trips, times.departure_s
    for entry in range(legs[first].first_precedence, legs[stop - 1].stop_precedence):
        precedence = constraints.precedences[constraints.precedences_by_leg[entry]]
        if shortfall_s(precedence, constraints.lags_s, times) > 1e-9:
            return False
    if len(constraints.gap_rules) and legs[first].starts_trip:
        for trip in range(legs[first].trip, min(legs[stop - 1].trip + 2, len(trips))):
            if trip > trips[trip].first_like and not gap_allowed(
                constraints.gap_rules, departures_s[trips[trip - 1].first_leg], departures_s[trips[trip].first_leg]
            ):
                return False
    return True
