"""Stops whose places are wrong: no train could get there and on in the times that the feed gives."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evotrain.files.gtfs.geometry import apart_m, in_space_m, steps_m
from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.stations import Stops

_TOP_SPEEDS_MPS = {"rail": 100.0, "": 100.0}
_TOP_SPEED_IN_TOWN_MPS, _MOST_ACCELERATION_MPS2 = 45.0, 1.5
_SLACK_S, _ROUNDED_SLACK_S = 10.0, 60.0
_DETOUR = 1.5
"""A stop on the way is misplaced only if it lengthens the way so many times. Otherwise the times are at fault."""
_FAR_END = 3.0
"""The same for a stop at an end, against the trip's usual hop."""


class Misplaced(NamedTuple):
    """`off_m` is how far its given place lies from the one that is assumed."""

    stop: str
    given_degrees: np.ndarray
    off_m: float


def mend_places(listings: Iterable[Listing], stops: Stops, mode_of: Mapping[str, str]) -> list[Misplaced]:
    """Move each misplaced stop to its parent station, or else to where its trips' distances or times put it."""
    alike, found = defaultdict(list), []
    for listing in listings:
        alike[listing.stops].append(listing)
    for stop_ids in sorted(alike, key=len, reverse=True):
        slowest = max(alike[stop_ids], key=lambda trip: trip.rows["arrival_s"][-1] - trip.rows["departure_s"][0])
        degrees = np.array([stops[stop].degrees for stop in stop_ids])
        if len(stop_ids) < 3 or np.isnan(degrees).any():
            continue
        running_s = _running_s(slowest)
        top_mps = _TOP_SPEEDS_MPS.get(mode_of.get(slowest.route, ""), _TOP_SPEED_IN_TOWN_MPS)
        sound = _within_reach(in_space_m(degrees), running_s, top_mps)
        if not len(stop_ids) / 2 < len(sound) < len(stop_ids):
            continue
        stated = slowest.rows["stated"]
        progress = stated if np.all(np.diff(stated) >= 0) and stated[-1] > stated[0] else running_s
        for row in sorted(set(range(len(stop_ids))) - set(sound)):
            stop, assumed = stops[stop_ids[row]], _assumed_degrees(row, sound, degrees, progress)
            if assumed is not None and np.array_equal(stop.degrees, degrees[row]):
                if stop.parent and apart_m(stops[stop.parent].degrees, assumed) < apart_m(stop.degrees, assumed) / 3:
                    assumed = stops[stop.parent].degrees
                found.append(Misplaced(stop_ids[row], stop.degrees, apart_m(stop.degrees, assumed)))
                stops[stop_ids[row]] = stop._replace(degrees=assumed)
    return found


def _running_s(listing: Listing) -> np.ndarray:
    """The time on the move up to each row. Blank times are spread evenly."""
    times_s = np.column_stack([listing.rows["arrival_s"], listing.rows["departure_s"]])
    rows, timed = np.arange(len(times_s)), ~np.isnan(times_s[:, 0])
    between_s = times_s[timed][1:, 0] - times_s[timed][:-1, 1]
    return np.interp(rows, rows[timed], np.append(0.0, np.cumsum(between_s)))


def _within_reach(points: np.ndarray, running_s: np.ndarray, top_mps: float) -> list[int]:
    """The most rows of which each can be reached from the one before; of equally many, those on the shortest way."""
    slack_s = _SLACK_S if np.any(np.diff(running_s) % 30) else _ROUNDED_SLACK_S

    def reach_m(time_s: np.ndarray) -> np.ndarray:
        peak_mps = np.minimum(_MOST_ACCELERATION_MPS2 * (time_s + slack_s) / 2, top_mps)
        return peak_mps * (time_s + slack_s - peak_mps / _MOST_ACCELERATION_MPS2)

    if np.all(steps_m(points) <= reach_m(np.diff(running_s))):
        return list(range(len(points)))
    chains: list[tuple[int, float, list[int]]] = []
    for row, point in enumerate(points):
        from_m = np.linalg.norm(points[:row] - point, axis=1)
        reached = np.flatnonzero(from_m <= reach_m(running_s[row] - running_s[:row]))
        onward = [(chains[k][0] - 1, chains[k][1] + from_m[k], [*chains[k][2], row]) for k in reached]
        chains.append(min(onward, default=(-1, 0.0, [row])))
    return min(chains)[2]


def _assumed_degrees(row: int, sound: Sequence[int], degrees: np.ndarray, progress: np.ndarray) -> np.ndarray | None:
    """On the straight line through the two nearest sound stops. It is None if the given place is no outlier."""
    after = int(np.clip(np.searchsorted(sound, row), 1, len(sound) - 1))
    first, second = sound[after - 1], sound[after]
    legs_m = [apart_m(degrees[row], degrees[other]) for other in (first, second)]
    if first < row < second:
        far_off = sum(legs_m) > _DETOUR * apart_m(degrees[first], degrees[second])
    else:
        hops_m = steps_m(in_space_m(degrees[list(sound)]))
        far_off = min(legs_m) > _FAR_END * np.median(hops_m) * min(abs(row - first), abs(row - second))
    if not far_off or progress[row] in (progress[first], progress[second]) or progress[first] == progress[second]:
        return None
    share = (progress[row] - progress[first]) / (progress[second] - progress[first])
    return degrees[first] + share * (degrees[second] - degrees[first])
