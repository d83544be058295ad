"""The pieces into which substations and boundaries cut the tracks, and the trains on them in each second."""

from typing import NamedTuple

import numpy as np

from evotrain.compiled import compiled, record_type
from evotrain.dynamics.grid import first_above

LADDER = record_type(
    start_m=np.float64, end_m=np.float64, left=np.int64, right=np.int64, edge=np.int64, open_side=np.int64
)
"""A piece of one track, from the substation `left` to the substation `right`. Its trains are the rungs.

One with an `open_side` (-1 for the left, 1 for the right) is fed from the other alone, and has no `edge`.
"""


class Demand(NamedTuple):
    """Trains in order of second and place. Those of second `s` start at `first[s]`; `entry` numbers them as given."""

    first: np.ndarray
    entry: np.ndarray
    ladder: np.ndarray
    place_m: np.ndarray
    power_w: np.ndarray


@compiled
def _bucketed(keys: np.ndarray, order: np.ndarray, buckets: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort of `order` by its keys, and where each bucket starts."""
    first, result = np.zeros(buckets + 1, np.int64), np.empty(len(order), np.int64)
    for key in keys:
        first[key + 1] += 1
    for bucket in range(buckets):
        first[bucket + 1] += first[bucket]
    free = first.copy()
    for entry in order:
        result[free[keys[entry]]] = entry
        free[keys[entry]] += 1
    return result, first


@compiled
def ladders_at(ladders: np.ndarray, places_m: np.ndarray) -> np.ndarray:
    """By a table of the first ladder in each short stretch, so the time for a train does not grow with the network."""
    found = np.empty(len(places_m), np.int64)
    first_m, table = ladders[0].start_m, np.empty(16 * len(ladders), np.int64)
    per_m = (len(table) - 1) / (ladders[-1].end_m - first_m)
    for cell in range(len(table)):
        table[cell] = max(first_above(ladders["start_m"], first_m + cell / per_m) - 1, 0)
    for entry in range(len(found)):
        ladder = table[min(max(int((places_m[entry] - first_m) * per_m - 1e-6), 0), len(table) - 1)]
        while ladder + 1 < len(ladders) and ladders[ladder + 1].start_m <= places_m[entry]:
            ladder += 1
        found[entry] = ladder
    return found


@compiled
def demand_of(
    ladders: np.ndarray, seconds: int, second: np.ndarray, place_m: np.ndarray, power_w: np.ndarray
) -> Demand:
    ladder = ladders_at(ladders, place_m)
    by_ladder, _ = _bucketed(ladder, np.arange(len(second)), len(ladders))
    order, first = _bucketed(second, by_ladder, seconds)
    for moment in range(seconds):
        for index in range(first[moment] + 1, first[moment + 1]):
            while index > first[moment] and place_m[order[index - 1]] > place_m[order[index]]:
                order[index - 1], order[index] = order[index], order[index - 1]
                index -= 1
    return Demand(first, order, ladder, place_m, power_w)
