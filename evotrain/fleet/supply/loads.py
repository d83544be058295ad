"""What a supply is asked for: each train's track, position and power in each second."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from evotrain.compiled import compiled, inlined
from evotrain.dynamics.run import Run
from evotrain.fleet.energy import Energy, auxiliary_terms
from evotrain.fleet.profiles.library import ProfileTable
from evotrain.fleet.profiles.seconds import by_second
from evotrain.fleet.timetable.trips import Times, Trip
from evotrain.rail.network import Network


class Clock(NamedTuple):
    """The `seconds` that are counted, from `first_s`. On a `cyclic` clock, time wraps around."""

    first_s: int
    seconds: int
    cyclic: bool = False


class Loads(NamedTuple):
    """An entry for each train in each second, in no order. `second` counts from the start of the clock.

    `track` is an index into the network's tracks, and the post is that in the middle of the second. A train that
    stands and has no auxiliaries has no entry.

    Parameters
    ----------
    clock
        The seconds that are counted.
    second, track, post_m
        When and where each entry is.
    traction_j, regenerated_j, auxiliary_j
        What its train draws and gives in that second.
    """

    clock: Clock
    second: np.ndarray
    track: np.ndarray
    post_m: np.ndarray
    traction_j: np.ndarray
    regenerated_j: np.ndarray
    auxiliary_j: np.ndarray

    def energy(self, reused_j: float, **terms: float) -> Energy:
        """The account of these loads, given how much of their regenerated energy is reused."""
        traction_mj, regenerated_mj, auxiliary_mj = (
            float(joules.sum()) / 1e6 for joules in (self.traction_j, self.regenerated_j, self.auxiliary_j)
        )
        return Energy(traction_mj, regenerated_mj, float(reused_j) / 1e6, **auxiliary_terms(auxiliary_mj) | terms)

    def window(self, first: int, stop: int) -> "Loads":
        """Those of some of the clock's seconds."""
        inside = (self.second >= first) & (self.second < stop)
        loads = Loads(Clock(self.clock.first_s + first, stop - first), *(values[inside] for values in self[1:]))
        return loads._replace(second=loads.second - first)


def loads_of(network: Network, trips: Sequence[Trip], runs: Mapping[str, Run], period_s: int | None = None) -> Loads:
    """Of a timetable's final runs, which may leave between whole seconds."""

    @cache
    def leg_loads(name: str, late_s: float, until_s: float) -> np.ndarray:
        """Of a leg that leaves `late_s` into second 0, and whose auxiliaries draw until the next leg leaves."""
        run = runs[name]
        path, auxiliary_w = network.path(run.route.origin.name, run.route.destination.name), run.route.train.auxiliary_w
        driven = by_second(run, path, late_s)
        second = np.arange(max(len(driven), np.ceil(until_s - 1e-6) if auxiliary_w else 0))
        share = (np.minimum(second + 1, until_s) - np.maximum(second, late_s)).clip(0)
        end = path.parts[-1]
        standing = {"track": end.track, "post_m": end.end.post_m, "traction_j": 0, "regenerated_j": 0}
        columns = [np.append(driven[key], [value] * (len(second) - len(driven))) for key, value in standing.items()]
        return np.array([second, *columns, auxiliary_w * share])

    starts, parts = [], []
    for trip in trips:
        for name, departs_s, until_s in zip(
            trip.runs, trip.departure_s, (*trip.departure_s[1:-1], trip.arrival_s[-1]), strict=False
        ):
            starts.append(int(departs_s // 1))
            parts.append(leg_loads(name, departs_s % 1, until_s - starts[-1]))
    second, track, *rest = np.hstack(parts)
    second = second.astype(np.int64) + np.repeat(starts, [part.shape[1] for part in parts])
    clock = Clock(0, period_s, True) if period_s else Clock(min(starts), int(second.max()) - min(starts) + 1)
    return Loads(clock, (second - clock.first_s) % clock.seconds, track.astype(np.int64), *rest)


@compiled
def empty_loads(clock: Clock, count: int) -> Loads:
    whole, real = np.empty((2, count), np.int64), np.empty((4, count))
    return Loads(clock, whole[0], whole[1], real[0], real[1], real[2], real[3])


@compiled
def first_loads(loads: Loads, count: int) -> Loads:
    clock, second, track, post_m, traction_j, regenerated_j, auxiliary_j = loads
    return Loads(
        clock,
        second[:count],
        track[:count],
        post_m[:count],
        traction_j[:count],
        regenerated_j[:count],
        auxiliary_j[:count],
    )


@compiled
def planned_loads(table: ProfileTable, legs: np.ndarray, times: Times, clock: Clock, offsets_s: np.ndarray) -> Loads:
    """Of copies of a whole-second timetable, each some seconds late. What falls outside the clock is left out."""
    seconds = np.zeros(len(legs), np.int64)
    for leg in range(len(legs)):
        profile = table.profiles[times.profile_id[leg]]
        seconds[leg] = profile.stop_second - profile.first_second
        if profile.auxiliary_w:
            seconds[leg] = max(seconds[leg], powered_until_s(legs, times, leg) - times.departure_s[leg])
    loads, count = empty_loads(clock, seconds.sum() * len(offsets_s)), 0
    for offset_s in offsets_s:
        for leg in range(len(legs)):
            profile, start = table.profiles[times.profile_id[leg]], times.departure_s[leg] + offset_s - clock.first_s
            powered_s = powered_until_s(legs, times, leg) - times.departure_s[leg]
            first, stop = (
                (0, seconds[leg]) if clock.cyclic else (max(-start, 0), min(seconds[leg], clock.seconds - start))
            )
            for second in range(first, stop):
                loads.second[count] = (start + second) % clock.seconds if clock.cyclic else start + second
                loads.track[count], loads.post_m[count] = profile.end_track, profile.end_post_m
                loads.traction_j[count] = loads.regenerated_j[count] = 0.0
                loads.auxiliary_j[count] = profile.auxiliary_w if second < powered_s else 0.0
                if profile.first_second + second < profile.stop_second:
                    row = table.seconds[profile.first_second + second]
                    loads.track[count], loads.post_m[count] = row.track, row.post_m
                    loads.traction_j[count], loads.regenerated_j[count] = row.traction_j, row.regenerated_j
                count += 1
    return first_loads(loads, count)


@inlined
def powered_until_s(legs: np.ndarray, times: Times, leg: int) -> int:
    """A leg's auxiliaries draw until the next leg leaves, or the trip ends."""
    return times.arrival_s[leg] if legs[leg].ends_trip else times.departure_s[leg + 1]
