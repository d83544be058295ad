"""A timetable's rules as arrays, and its compiled evaluation. Times are whole seconds, laid out as in `times_of`."""

from typing import NamedTuple, cast

import numpy as np

from evotrain.compiled import borrowing, compiled
from evotrain.fleet.headways import gap_allowed
from evotrain.fleet.library import PowerTable
from evotrain.fleet.separation import Spacing
from evotrain.fleet.timetable import Traffic

EARLIEST, LATEST, SHORTEST, LONGEST = range(4)
_ADD = cast(int, np.int64(1))
NO_GAP_RULES = np.zeros((0, 7), np.int64)


class Schedule(NamedTuple):
    leg_of: np.ndarray
    trip_of: np.ndarray
    first_run: np.ndarray
    bounds: np.ndarray
    """For each time: its window, and the range of the run or dwell that starts with it."""
    gap_rules: np.ndarray
    """For the first departures of consecutive trips."""
    ties: np.ndarray
    """Rows (a, b, lag index, width): `times[b] - times[a]` is at least a lag. With a width the two are departures,
    and the lag is looked up by their running times."""
    lags: np.ndarray
    allowance: np.ndarray
    first_tie: np.ndarray
    ties_of: np.ndarray
    """The ties of each run, from `first_tie[run]`."""


def schedule_of(
    traffic: Traffic, bounds: np.ndarray, spacing: Spacing, links: list[tuple[int, int, float]], gap_rules: np.ndarray
) -> Schedule:
    """`links` are plain ties (a, b, least): turnarounds and least headways."""
    follower, leader, offset, width = spacing.pairs.T
    plain = np.array([(a, b, len(spacing.lags) + row, 0) for row, (a, b, _) in enumerate(links)], np.int64).reshape(
        -1, 4
    )
    ties = np.vstack([np.column_stack([2 * leader, 2 * follower, offset, width]), plain])
    ends = (ties[:, :2] // 2).ravel()
    order = np.argsort(ends, kind="stable")
    return Schedule(
        traffic.leg_of,
        traffic.trip_of,
        traffic.first_run,
        bounds.astype(np.int64),
        gap_rules,
        ties,
        np.append(spacing.lags, [least for _, _, least in links]),
        np.append(spacing.allowance, np.zeros(len(links))),
        np.searchsorted(ends[order], np.arange(len(traffic.leg_of) + 1)),
        order // 2,
    )


@borrowing
def tie_shortfall(schedule: Schedule, times: np.ndarray, tie: int) -> float:
    a, b, index, width = schedule.ties[tie, 0], schedule.ties[tie, 1], schedule.ties[tie, 2], schedule.ties[tie, 3]
    if width:
        index += (times[b + 1] - times[b]) * width + times[a + 1] - times[a]
    return schedule.lags[index] - schedule.allowance[tie] - (times[b] - times[a])


@compiled
def tie_shortfalls(schedule: Schedule, times: np.ndarray) -> np.ndarray:
    shortfalls = np.empty(len(schedule.ties))
    for tie in range(len(shortfalls)):
        shortfalls[tie] = tie_shortfall(schedule, times, tie)
    return shortfalls


@borrowing
def within_bounds(schedule: Schedule, times: np.ndarray, first: int, last: int) -> bool:
    """Whether the times from `first` to `last` keep their windows, and the durations that touch them their ranges."""
    bounds = schedule.bounds
    for index in range(max(first - 1, 0), min(last + 1, len(times) - 1)):
        if not bounds[index, SHORTEST] <= times[index + 1] - times[index] <= bounds[index, LONGEST]:
            return False
    for index in range(first, last + 1):  # noqa: SIM110 (Numba has no generators)
        if not bounds[index, EARLIEST] <= times[index] <= bounds[index, LATEST]:
            return False
    return True


@borrowing
def keeps_ties(schedule: Schedule, times: np.ndarray, first_run: int, last_run: int) -> bool:
    """Whether these runs keep separation, least headways, turnarounds and the rules for gaps."""
    for entry in range(schedule.first_tie[first_run], schedule.first_tie[last_run + 1]):
        if tie_shortfall(schedule, times, schedule.ties_of[entry]) > 1e-9:
            return False
    starts = schedule.first_run
    if len(schedule.gap_rules) and first_run == starts[schedule.trip_of[first_run]]:
        for trip in range(max(schedule.trip_of[first_run], 1), min(schedule.trip_of[last_run] + 2, len(starts) - 1)):
            if not gap_allowed(schedule.gap_rules, times[2 * starts[trip - 1]], times[2 * starts[trip]]):
                return False
    return True


@borrowing
def place(power: PowerTable, joules: np.ndarray, run: int, start: int, period: int, sign: int) -> int:
    """Add a run to `joules` (slot, traction or regenerated), or take it away. Returns the change in reuse.

    Each supply section has `period` slots, and time wraps around them.
    """
    entries, gained = power.entries, 0
    start %= period
    for entry in range(np.uint64(power.first_entry[run]), np.uint64(power.first_entry[run + 1])):
        second = start + entries[entry, 0]
        if second >= period:
            second %= period
        slot = np.uint64(second + entries[entry, 1] * period)
        traction, regenerated = joules[slot, 0], joules[slot, 1]
        gained -= min(traction, regenerated)
        traction += sign * entries[entry, 2]
        regenerated += sign * entries[entry, 3]
        joules[slot, 0], joules[slot, 1] = traction, regenerated
        gained += min(traction, regenerated)
    return gained


@borrowing
def evaluate(power: PowerTable, leg_of: np.ndarray, times: np.ndarray, joules: np.ndarray) -> tuple[int, int, int]:
    """Add every run to `joules`. Returns the traction, regenerated and newly reused joules."""
    traction = regenerated = reused = 0
    period = len(joules) // power.sections
    for index in range(len(leg_of)):
        run = power.base[leg_of[index]] + times[2 * index + 1] - times[2 * index]
        traction += power.totals[run, 0]
        regenerated += power.totals[run, 1]
        reused += place(power, joules, run, times[2 * index], period, _ADD)
    return traction, regenerated, reused


def empty_joules(power: PowerTable, period_s: int) -> np.ndarray:
    return np.zeros((power.sections * period_s, 2), np.int64)
