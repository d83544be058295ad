"""Separation: a follower's speed is at most sqrt(2 L b), with L the distance to the tail of the train ahead.

Put another way, the follower's reach (its head, plus v² / 2b, plus the occupied length) may pass a place only
after the leader's head has. So each pair of runs has a least lag between their departures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.run import Run
from evotrain.fleet.library import RunLibrary
from evotrain.fleet.timetable import Following, Traffic

_PLANNING_MARGIN_S = 0.15
"""Covers the coarser sampling of a table against that of the check."""
_PLACES = 160
_MOMENT_S = 0.1


class Spacing(NamedTuple):
    """A row of `pairs` is follower, leader, and the offset and width that find their entry in `lags`."""

    pairs: np.ndarray
    lags: np.ndarray
    allowance: np.ndarray
    """Seconds that each pair may fall short by, where a published plan already does."""


class _Motion(NamedTuple):
    times: np.ndarray
    head: np.ndarray
    reach: np.ndarray


def _motion(run: Run) -> _Motion:
    train = run.route.train
    times = np.linspace(0, run.running_time_s, int(run.running_time_s / _MOMENT_S) + 2)
    head, speed = run.at(times)
    reach = head + speed**2 / (2 * train.greatest_deceleration_mps2) + max(train.occupied_m, train.length_m)
    return _Motion(times, head, np.maximum.accumulate(reach))


def _ahead_m(follower: Run, leader: Run) -> float:
    """How far the leader's origin lies ahead of the follower's."""
    return (leader.route.origin.post_m - follower.route.origin.post_m) * follower.route.direction


def _reach_times(motion: _Motion, places: np.ndarray) -> np.ndarray:
    """When the reach first passes each place; never, if it does not."""
    after = np.searchsorted(motion.reach, places, side="left")
    times = np.interp(places, motion.reach + 1e-9 * motion.times, motion.times)
    return np.where(after < len(motion.times), times, np.inf)


def _lag_table(followers: Sequence[Run], leaders: Sequence[Run], motions: dict[Run, _Motion]) -> np.ndarray:
    ahead_m, leader_m = _ahead_m(followers[0], leaders[0]), leaders[0].route.length_m
    start_m = max(ahead_m, 0.0)
    end_m = min(ahead_m + leader_m, min(motions[run].reach[-1] for run in followers) - 1e-3)
    # Times change fastest where a train is slow, which is at the ends.
    places = start_m + (end_m - start_m) * 0.5 * (1 - np.cos(np.linspace(0, np.pi, _PLACES)))
    most_m = min(ahead_m + leader_m, max(motions[run].reach[-1] for run in followers) - 1e-3)
    places = np.append(places, [*np.linspace(end_m, most_m, 5), motions[followers[0]].reach[0]]).clip(start_m, most_m)
    passes = np.array([np.interp(places - ahead_m, motions[run].head, motions[run].times) for run in leaders])
    lags = np.array([(passes - _reach_times(motions[run], places)).max(axis=1) for run in followers])
    return np.maximum(lags + _PLANNING_MARGIN_S, -1e6)


def spacing_of(traffic: Traffic, library: RunLibrary) -> Spacing:
    """The least lag of every following, for every two running times in the library."""
    motions = {run: _motion(run) for run in library.runs}
    tables: list[np.ndarray] = [np.zeros(0)]
    found, rows, size = {}, [], 0
    for follower, leader in traffic.followings:
        own, other = int(traffic.leg_of[follower]), int(traffic.leg_of[leader])
        key = own, other
        if key not in found:
            table = _lag_table(library.of_leg(own), library.of_leg(other), motions)
            width = table.shape[1]
            found[key] = size - library.ranges_s[own][0] * width - library.ranges_s[other][0], width
            tables.append(table.ravel())
            size += table.size
        rows.append((follower, leader, *found[key]))
    return Spacing(np.array(rows, dtype=np.int64).reshape(-1, 4), np.concatenate(tables), np.zeros(len(rows)))


def shortfalls_s(followings: Sequence[Following], runs: Sequence[Run], departures_s: np.ndarray) -> np.ndarray:
    """For each following, by how many seconds the follower is too early; negative where it keeps separation.

    This is the check on final runs: it samples the follower every tenth of a second, and uses no table.
    """
    motions = {run: _motion(run) for run in set(runs)}
    lags: dict[tuple[Run, Run], float] = {}
    shortfalls = np.empty(len(followings))
    for index, (follower, leader) in enumerate(followings):
        own, other = runs[follower], runs[leader]
        if (own, other) not in lags:
            mine, theirs = motions[own], motions[other]
            reach = mine.reach - _ahead_m(own, other)
            inside = np.flatnonzero(reach > 1e-6)
            # Past the leader's stop its next run takes over, or it leaves the line. Either way it must have arrived.
            passes = np.interp(reach[inside], theirs.head + 1e-9 * theirs.times, theirs.times)
            lags[own, other] = float((passes - mine.times[inside]).max(initial=-1e6))
        shortfalls[index] = lags[own, other] - (departures_s[follower] - departures_s[leader])
    return shortfalls
