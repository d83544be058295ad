"""Separation: a follower's speed is at most sqrt(2 L b), with L the distance to the tail of the train ahead.

Put another way, the follower's reach (its head, plus v² / 2b, plus the leader's length) may pass a place only
after the leader's head has. So each pair of runs has a least lag between their departures.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from evotrain.compiled import compiled
from evotrain.dynamics.run import Run
from evotrain.fleet.timetable.timetable import Following, SharedTrack

_PLANNING_MARGIN_S = 0.15
"""Covers the coarser sampling of a table against that of the check."""
_PLACES = 160
_MOMENT_S = 0.1
_ANY_LAG_S = -1e6


class Motion(NamedTuple):
    time_s: np.ndarray
    head_m: np.ndarray
    stop_m: np.ndarray
    """The furthest that the train would have come to rest, had it braked by then."""


def motion_of(run: Run) -> Motion:
    time_s = np.linspace(0, run.running_time_s, int(run.running_time_s / _MOMENT_S) + 2)
    head_m, speed = run.at(time_s)
    braking_m = speed**2 / (2 * run.route.train.greatest_deceleration_mps2)
    return Motion(time_s, head_m, np.maximum.accumulate(head_m + braking_m))


class Approach(NamedTuple):
    """When each way to drive the leader's leg passes some places, and when each of the follower's reaches them."""

    reaches_s: np.ndarray
    passes_s: np.ndarray

    @property
    def greatest_lag_s(self) -> float:
        return float((self.passes_s.max(axis=0) - self.reaches_s.min(axis=0)).max()) + _PLANNING_MARGIN_S

    def lags_s(self) -> np.ndarray:
        """The least lag between the departures, by the follower's way and the leader's."""
        return np.maximum(_greatest_differences(self.reaches_s, self.passes_s) + _PLANNING_MARGIN_S, _ANY_LAG_S)


@compiled
def _greatest_differences(reaches_s: np.ndarray, passes_s: np.ndarray) -> np.ndarray:
    lags_s, by_place = np.full((len(reaches_s), len(passes_s)), -np.inf), np.ascontiguousarray(passes_s.T)
    for follower in range(len(reaches_s)):
        row = lags_s[follower]
        for place in range(len(by_place)):
            passes, reaches = by_place[place], reaches_s[follower, place]
            for leader in range(len(row)):
                lag = passes[leader] - reaches
                row[leader] = lag if lag > row[leader] else row[leader]
    return lags_s


def approach_of(
    followers: Sequence[Motion], leaders: Sequence[Motion], shared_track: SharedTrack, occupied_m: float
) -> Approach:
    ahead_m, reaches_m = shared_track.ahead_m, [motion.stop_m[-1] + occupied_m - 1e-3 for motion in followers]
    start_m, last_m = max(ahead_m, shared_track.from_m, 0.0), min(ahead_m + leaders[0].head_m[-1], shared_track.to_m)
    end_m, most_m = min(last_m, min(reaches_m)), min(last_m, max(reaches_m))
    # Times change fastest where a train is slow, which is at the ends.
    places_m = start_m + (end_m - start_m) * 0.5 * (1 - np.cos(np.linspace(0, np.pi, _PLACES)))
    places_m = np.append(places_m, [*np.linspace(end_m, most_m, 5), occupied_m]).clip(start_m, most_m)
    return Approach(
        np.array([_reach_times(motion, places_m - occupied_m) for motion in followers]),
        np.array([np.interp(places_m - ahead_m, motion.head_m, motion.time_s) for motion in leaders]),
    )


def _reach_times(motion: Motion, places_m: np.ndarray) -> np.ndarray:
    """When the train could first no longer stop before each place; never, if it always can."""
    times_s = np.interp(places_m, motion.stop_m + 1e-9 * motion.time_s, motion.time_s)
    return np.where(places_m <= motion.stop_m[-1], times_s, np.inf)


def shortfalls_s(followings: Sequence[Following], runs: Sequence[Run], departures_s: np.ndarray) -> np.ndarray:
    """For each following, by how many seconds the follower is too early; negative where it keeps separation.

    This is the check on final runs: it samples the follower every tenth of a second, and uses no table.
    """
    motion = lru_cache(maxsize=4096)(motion_of)

    @cache
    def least_lag_s(behind: Run, other: Run, shared_track: SharedTrack) -> float:
        mine, theirs = motion(behind), motion(other)
        reach_m = mine.stop_m + other.route.train.track_length_m
        inside = reach_m > max(shared_track.ahead_m, shared_track.from_m) + 1e-6
        # Past the leader's stop its next run takes over, or it leaves the line. Either way it must have arrived.
        places_m = np.minimum(reach_m[inside], shared_track.to_m) - shared_track.ahead_m
        passes_s = np.interp(places_m, theirs.head_m + 1e-9 * theirs.time_s, theirs.time_s)
        return float((passes_s - mine.time_s[inside]).max(initial=_ANY_LAG_S))

    return np.array(
        [
            least_lag_s(runs[follower], runs[leader], shared_track) - (departures_s[follower] - departures_s[leader])
            for follower, leader, shared_track in followings
        ]
    )
