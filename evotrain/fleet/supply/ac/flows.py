"""The AC load flow of many seconds in turn."""

import math
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, record_type
from evotrain.fleet.supply.ac.circuit import AcCircuit
from evotrain.fleet.supply.ac.moment import POINT, find_prices, metered_w, settle, squared_size
from evotrain.fleet.supply.ladders import Demand

_SUMS = record_type(
    burnt_j=np.float64, unserved_j=np.float64, line_loss_j=np.float64, source_loss_j=np.float64, unsettled=np.int64
)
_TOLERANCE_A = 1e-6


class AcFlows(NamedTuple):
    """`train_v` and `prices` are by entry. `metered_w` is by second and substation, and negative for export."""

    sums: np.ndarray
    train_v: np.ndarray
    prices: np.ndarray
    metered_w: np.ndarray


@borrowing
def _solve_all(circuit: AcCircuit, demand: Demand, along_ohm: np.ndarray, points: np.ndarray, flows: AcFlows) -> None:
    nodes, sums = len(circuit.sources), flows.sums[0]
    for second in range(len(demand.first) - 1):
        first, count = demand.first[second], nodes + demand.first[second + 1] - demand.first[second]
        for index in range(nodes, count):
            point, entry = points[index], demand.entry[first + index - nodes]
            point.entry, point.arm, point.along_ohm = entry, demand.ladder[entry], along_ohm[entry]
            point.power_w = demand.power_w[entry]
        sums.unsettled += not settle(circuit, points, count, _TOLERANCE_A)
        if len(flows.prices):
            find_prices(circuit, points, count)
        for index in range(count):
            point = points[index]
            loss_w = point.ohm.real * squared_size(point.amps)
            if index < nodes:
                flows.metered_w[second, index] = metered_w(circuit, points, index)
                sums.source_loss_j += loss_w
                continue
            sums.line_loss_j += loss_w
            flows.train_v[point.entry] = math.sqrt(squared_size(point.volts))
            if point.power_w > 0:
                sums.unserved_j += point.power_w * (1 - point.share)
            else:
                sums.burnt_j -= point.power_w * (1 - point.share)
            if len(flows.prices):
                vars_per_w = math.copysign(circuit.reactive_share, point.power_w)
                flows.prices[point.entry] = point.share * (point.step.real + vars_per_w * point.step.imag)


def solve_seconds(circuit: AcCircuit, demand: Demand, along_ohm: np.ndarray, priced: bool = False) -> AcFlows:
    seconds, entries, nodes = len(demand.first) - 1, len(demand.entry), len(circuit.sources)
    flows = AcFlows(np.zeros(1, _SUMS), np.empty(entries), np.empty(entries * priced), np.empty((seconds, nodes)))
    _solve_all(circuit, demand, along_ohm, np.zeros(nodes + np.diff(demand.first).max(initial=0), POINT), flows)
    return flows
