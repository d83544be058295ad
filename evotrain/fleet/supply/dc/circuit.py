"""A network's supply as the records that the load flow reads.

Each substation is a node. A ladder is a piece of one track between two of them, or beyond the outermost. Places are
in metres of plain track, so the load flow knows one resistance per metre.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from evotrain.compiled import record_type, records
from evotrain.fleet.supply.ladders import LADDER
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.fleet.supply.substations import along_line
from evotrain.fleet.supply.systems import Ratings

SOURCE = record_type(no_load_v=np.float64, ohm=np.float64, siemens=np.float64)
"""A node's rectifier. Out of service, its resistance is infinite."""
EDGE = record_type(node=np.int64, other=np.int64, siemens=np.float64)
"""Between two nodes, of which `node` is eliminated first. Its conductance is that with no train on its ladders."""
PIVOT = record_type(node=np.int64, first_edge=np.int64, stop_edge=np.int64, first_fill=np.int64, stop_fill=np.int64)
FILL = record_type(first=np.int64, second=np.int64, joined=np.int64)
"""Eliminating the node between two edges adds to a third."""
CONVERTER = record_type(
    node=np.int64,
    power_w=np.float64,
    capacity_j=np.float64,
    charge_v=np.float64,
    discharge_v=np.float64,
    ohm=np.float64,
    efficiency=np.float64,
)
"""An inverter is a converter with no capacity."""


class Circuit(NamedTuple):
    ratings: Ratings
    sources: np.ndarray
    ladders: np.ndarray
    edges: np.ndarray
    pivots: np.ndarray
    fills: np.ndarray
    converters: np.ndarray


def circuit_of(model: PowerNetwork, converters: np.ndarray) -> Circuit:
    network, substations, ratings, conductors = model.network, model.substations, model.ratings, model.conductors
    rows, siemens = [], dict[frozenset[int], float]()
    for track, (line, _) in enumerate(network.tracks):
        fed = [(conductors.plain_post_m(track, post_m), node) for post_m, node in along_line(substations, line)]
        low_m, high_m = (conductors.plain_post_m(track, post_m) for post_m in network.lines[line].extent_m)
        origin_m, (first_m, first), (last_m, last) = conductors.place_m(track, 0.0), fed[0], fed[-1]
        rows.append((origin_m + low_m - 1, origin_m + first_m, first, first, -1, -1))
        for (start_m, left), (end_m, right) in pairwise(fed):
            rows.append((origin_m + start_m, origin_m + end_m, left, right, -1, 0))
            pair = frozenset((left, right))
            siemens[pair] = siemens.get(pair, 0.0) + 1000 / (ratings.ohm_per_km * (end_m - start_m))
        rows.append((origin_m + last_m, origin_m + high_m + 1, last, last, -1, 1))
    ladders, (pivots, pairs, fills) = np.array(rows, LADDER), _elimination(len(substations), list(siemens))
    numbers = {frozenset(pair): number for number, pair in enumerate(pairs)}
    ladders["edge"] = [numbers.get(frozenset(ends), -1) for ends in ladders[["left", "right"]].tolist()]
    edges = records(
        EDGE,
        len(pairs),
        node=[node for node, _ in pairs],
        other=[other for _, other in pairs],
        siemens=[siemens.get(frozenset(pair), 0.0) for pair in pairs],
    )
    joined = np.array([(first, second, numbers[pair]) for first, second, pair in fills], FILL)
    ohm = np.where(model.in_service, model.source_ohm.real, np.inf)
    sources = records(SOURCE, len(ohm), no_load_v=model.no_load_v, ohm=ohm, siemens=1 / ohm)
    return Circuit(Ratings(*map(float, ratings)), sources, ladders, edges, np.array(pivots, PIVOT), joined, converters)


def _elimination(
    nodes: int, linked: Sequence[frozenset[int]]
) -> tuple[list[tuple[int, ...]], list[tuple[int, int]], list[tuple[int, int, frozenset[int]]]]:
    """The node with the fewest neighbours goes first, so a line or a tree fills in nothing."""
    neighbours: dict[int, set[int]] = {node: set() for node in range(nodes)}
    for a, b in linked:
        neighbours[a].add(b)
        neighbours[b].add(a)
    pivots: list[tuple[int, ...]] = []
    pairs: list[tuple[int, int]] = []
    fills: list[tuple[int, int, frozenset[int]]] = []
    # Of equals, the one that has waited longest: a line is then eaten from both ends, and the two do not wait for each
    # other.
    waiting_since = dict.fromkeys(neighbours, 0)
    while neighbours:
        node = min(neighbours, key=lambda candidate: (len(neighbours[candidate]), waiting_since[candidate]))
        others, first_edge, first_fill = sorted(neighbours.pop(node)), len(pairs), len(fills)
        pairs += [(node, other) for other in others]
        fills += [
            (first_edge + i, first_edge + j, frozenset((a, b))) for (i, a), (j, b) in combinations(enumerate(others), 2)
        ]
        for other in others:
            neighbours[other] = (neighbours[other] | set(others)) - {node, other}
            waiting_since[other] = len(pivots) + 1
        pivots.append((node, first_edge, len(pairs), first_fill, len(fills)))
    return pivots, pairs, fills
