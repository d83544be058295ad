"""Least energy over free speeds at the nodes of a grid, by a primal-dual interior-point method.

It knows no modes and no genome. The unknowns are the kinetic energy at each node and the cost in each cell.
Eliminating the costs leaves a tridiagonal Newton system plus one rank for the running time, so a step is linear
in the number of cells. The curvature of the force envelopes is left out of the system, which keeps it definite.
"""

import math
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, compiled
from evotrain.dynamics.grid import Grid
from evotrain.dynamics.motion import (
    ELECTRIC_BRAKE,
    FULL_BRAKE,
    TRACTION,
    Vehicle,
    envelope,
    rates,
    resistance,
    speed_of,
)

# A cell's inequalities. The first three bound its cost from below; the last two bound its end node.
_DRAWN, _FED, _FED_MOST, _PULL, _BRAKE, _CAP, _MOVING = range(7)
_VALUE, _BY_START, _BY_END, _SLACK, _DUAL, _SLACK_STEP, _DUAL_STEP = range(7)
_ROOM = 1e-7
"""Keeps an interior where a cell has neither traction nor brake."""


class Optimum(NamedTuple):
    energy: np.ndarray
    """Specific kinetic energy at each node."""
    force: np.ndarray
    """Net applied force in each cell, per kilogram."""
    cost: float
    """Net energy per kilogram."""
    price: float
    """What one more second would save, per kilogram."""
    steps: int
    converged: bool


@borrowing
def _reach(vehicle: Vehicle, grid: Grid, cell: int, control: int, energy: float, sign: float) -> float:
    """The implicit midpoint rule over one cell, as the inequalities state it."""
    length, other = sign * (grid.nodes[cell + 1] - grid.nodes[cell]), energy
    for _ in range(6):
        speed = speed_of(0.5 * (energy + min(other, grid.limit[cell])))
        other = energy + length * rates(vehicle, control, speed, grid.slope[cell], grid.neutral[cell])[0]
        if other > 1.2 * grid.limit[cell] or (energy >= grid.limit[cell] and other > energy):
            break
    return other


@compiled
def _fastest(vehicle: Vehicle, grid: Grid, ceiling: np.ndarray) -> tuple[np.ndarray, float]:
    energy = ceiling.copy()
    for cell in range(len(grid.slope) - 1, 0, -1):
        energy[cell] = min(energy[cell], max(1e-3, _reach(vehicle, grid, cell, FULL_BRAKE, energy[cell + 1], -1.0)))
    time = 0.0
    for cell in range(len(grid.slope)):
        energy[cell + 1] = min(energy[cell + 1], max(1e-3, _reach(vehicle, grid, cell, TRACTION, energy[cell], 1.0)))
        time += 2 * (grid.nodes[cell + 1] - grid.nodes[cell]) / (speed_of(energy[cell]) + speed_of(energy[cell + 1]))
    return energy, time


@borrowing
def _with_trend(vehicle: Vehicle, control: int, speed: float, neutral: bool) -> tuple[float, float]:
    """An envelope and its derivative, averaged over a small band of speed so that kinks do not jam the method."""
    band = min(0.1, 0.5 * speed)
    low, high = envelope(vehicle, control, speed - band, neutral), envelope(vehicle, control, speed + band, neutral)
    return 0.5 * (low + high), (high - low) / (2 * band)


@borrowing
def _linearise(
    vehicle: Vehicle,
    grid: Grid,
    ceiling: np.ndarray,
    energy: np.ndarray,
    cost: np.ndarray,
    force: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill in each inequality's value and its derivatives by the energies at the ends of its cell."""
    for cell in range(len(cost)):
        per_m, neutral = 1 / (grid.nodes[cell + 1] - grid.nodes[cell]), grid.neutral[cell]
        speed = math.sqrt(energy[cell] + energy[cell + 1])
        by_energy = 0.5 / speed
        drag, drag_trend = resistance(vehicle, speed) + grid.slope[cell], vehicle.r1 + 2 * vehicle.r2 * speed
        force[cell] = u = (energy[cell + 1] - energy[cell]) * per_m + drag
        pull, pull_trend = _with_trend(vehicle, TRACTION, speed, neutral)
        brake, brake_trend = _with_trend(vehicle, FULL_BRAKE, speed, neutral)
        fed, fed_trend = _with_trend(vehicle, ELECTRIC_BRAKE, speed, neutral)
        if pull > vehicle.acceleration + drag > 0:
            pull, pull_trend = vehicle.acceleration + drag, drag_trend
        if brake > vehicle.deceleration - drag > 0:
            brake, brake_trend = vehicle.deceleration - drag, -drag_trend
        worth = vehicle.brake_value
        for kind, by_force, rest, trend in (
            (_DRAWN, -vehicle.traction_cost, cost[cell], 0.0),
            (_FED, -worth, cost[cell], 0.0),
            (_FED_MOST, 0.0, cost[cell] + worth * fed, worth * fed_trend),
            (_PULL, -1.0, pull + _ROOM, pull_trend),
            (_BRAKE, 1.0, brake + _ROOM, brake_trend),
        ):
            by_speed = (by_force * drag_trend + trend) * by_energy
            rows[cell, kind, _VALUE] = by_force * u + rest
            rows[cell, kind, _BY_START] = by_speed - by_force * per_m
            rows[cell, kind, _BY_END] = by_speed + by_force * per_m
        if cell < len(cost) - 1:
            scale = 1 / ceiling[cell + 1]
            rows[cell, _CAP, _VALUE], rows[cell, _CAP, _BY_END] = 1 - energy[cell + 1] * scale, -scale
            rows[cell, _MOVING, _VALUE], rows[cell, _MOVING, _BY_END] = energy[cell + 1] * scale, scale
        else:
            rows[cell, _CAP, _VALUE] = rows[cell, _MOVING, _VALUE] = 1.0


@borrowing
def _add_time(nodes: np.ndarray, energy: np.ndarray, price: float, system: np.ndarray) -> float:
    """Start the system (diagonal, off-diagonal, right side, time gradient) with the priced running time."""
    system[:] = 0.0
    time, v1 = 0.0, speed_of(energy[0])
    for cell in range(len(nodes) - 1):
        v0, v1 = v1, speed_of(energy[cell + 1])
        per_sum = 1 / (v0 + v1)
        spent = 2 * (nodes[cell + 1] - nodes[cell]) * per_sum
        first = spent * per_sum
        w0, w1 = 1 / v0 if cell else 0.0, 1 / v1 if v1 > 0 else 0.0
        time += spent
        system[cell, 3] -= first * w0
        system[cell + 1, 3] -= first * w1
        system[cell, 0] += price * first * w0 * w0 * (2 * per_sum + w0)
        system[cell + 1, 0] += price * first * w1 * w1 * (2 * per_sum + w1)
        system[cell, 1] += price * first * 2 * per_sum * w0 * w1
    return time


@borrowing
def _add_cells(nodes: np.ndarray, rows: np.ndarray, barrier: float, system: np.ndarray, cost_step: np.ndarray) -> None:
    """Add the inequalities with each cell's cost eliminated; `cost_step` keeps what recovers it."""
    for cell in range(len(rows)):
        length = nodes[cell + 1] - nodes[cell]
        total = mean0 = mean1 = pushes = 0.0
        for kind in range(7):
            per_slack = 1 / rows[cell, kind, _SLACK]
            weight = rows[cell, kind, _DUAL] * per_slack
            push = barrier * length * per_slack - weight * (rows[cell, kind, _VALUE] - rows[cell, kind, _SLACK])
            rows[cell, kind, _SLACK_STEP], rows[cell, kind, _DUAL_STEP] = weight, push
            if kind < 3:
                total, pushes = total + weight, pushes + push
                mean0 += weight * rows[cell, kind, _BY_START]
                mean1 += weight * rows[cell, kind, _BY_END]
        mean0, mean1 = mean0 / total, mean1 / total
        cost_step[cell, 0], cost_step[cell, 1], cost_step[cell, 2] = (pushes - length) / total, mean0, mean1
        d0 = d1 = off = 0.0
        b0, b1 = length * mean0, length * mean1
        for kind in range(7):
            weight, push = rows[cell, kind, _SLACK_STEP], rows[cell, kind, _DUAL_STEP]
            g0 = rows[cell, kind, _BY_START] - (mean0 if kind < 3 else 0.0)
            g1 = rows[cell, kind, _BY_END] - (mean1 if kind < 3 else 0.0)
            d0, d1, off = d0 + weight * g0 * g0, d1 + weight * g1 * g1, off + weight * g0 * g1
            b0, b1 = b0 + push * g0, b1 + push * g1
        system[cell, 0] += d0
        system[cell + 1, 0] += d1
        system[cell, 1] += off
        system[cell, 2] += b0
        system[cell + 1, 2] += b1


@borrowing
def _solve_tridiagonal(system: np.ndarray, solved: np.ndarray) -> None:
    """Thomas's algorithm for the last two columns as right sides. The two end nodes are fixed."""
    last = len(system) - 1
    solved[:] = 0.0
    factor = 0.0
    for node in range(1, last):
        system[node, 0] = 1 / max(system[node, 0] - factor * system[node - 1, 1], 1e-15 * system[node, 0])
        for side in range(2):
            solved[node, side] = system[node, 2 + side] - factor * solved[node - 1, side]
        factor = system[node, 1] * system[node, 0]
    for node in range(last - 1, 0, -1):
        for side in range(2):
            solved[node, side] = (solved[node, side] - system[node, 1] * solved[node + 1, side]) * system[node, 0]


@borrowing
def _step_lengths(rows: np.ndarray, step: np.ndarray, cost_step: np.ndarray, energy: np.ndarray) -> tuple[float, float]:
    """Fill in the steps of slacks and duals; return the inverses of the longest primal and dual steps."""
    primal = dual = 0.0
    for cell in range(len(rows)):
        cost_step[cell, 0] -= cost_step[cell, 1] * step[cell] + cost_step[cell, 2] * step[cell + 1]
        for kind in range(7):
            change = rows[cell, kind, _BY_START] * step[cell] + rows[cell, kind, _BY_END] * step[cell + 1]
            change += cost_step[cell, 0] if kind < 3 else 0.0
            slack, multiplier = rows[cell, kind, _SLACK], rows[cell, kind, _DUAL]
            dual_step = rows[cell, kind, _DUAL_STEP] - multiplier - rows[cell, kind, _SLACK_STEP] * change
            slack_step = change + rows[cell, kind, _VALUE] - slack
            rows[cell, kind, _SLACK_STEP], rows[cell, kind, _DUAL_STEP] = slack_step, dual_step
            if -slack_step > primal * slack:
                primal = -slack_step / slack
            if -dual_step > dual * multiplier:
                dual = -dual_step / multiplier
        if -step[cell] > 0.7 * primal * energy[cell]:  # time is far from linear in a large fall of energy
            primal = -step[cell] / (0.7 * energy[cell])
    return primal, dual


@compiled
def least_energy(vehicle: Vehicle, grid: Grid, slack_s: float, tolerance: float, most_steps: int) -> Optimum:
    """The optimum for a running time `slack_s` above the fastest on this grid.

    `tolerance` is the duality gap, relative to the work against resistance plus the greatest kinetic energy.
    """
    nodes, count = grid.nodes, len(grid.slope)
    ceiling = np.zeros(count + 1)
    ceiling[0] = grid.start_energy
    for node in range(1, count):
        ceiling[node] = min(grid.limit[node - 1], grid.limit[node])
    energy, fastest_s = _fastest(vehicle, grid, ceiling)
    time_s, route_m = fastest_s + slack_s, nodes[-1] - nodes[0]
    for node in range(1, count):
        energy[node] *= 0.98 * (fastest_s / time_s) ** 2
    mean_speed = route_m / time_s
    scale = resistance(vehicle, mean_speed) + 0.5 * mean_speed**2 / route_m
    cost, force, rows = np.zeros(count), np.zeros(count), np.zeros((count, 7, 7))
    system, solved = np.zeros((count + 1, 4)), np.zeros((count + 1, 2))
    step, cost_step = np.zeros(count + 1), np.zeros((count, 3))
    barrier = 0.5 * scale + 0.005
    _linearise(vehicle, grid, ceiling, energy, cost, force, rows)
    for cell in range(count):
        cost[cell] = max(0.0, force[cell] * vehicle.traction_cost) + 3 * barrier
        for kind in range(7):
            value = rows[cell, kind, _VALUE] + (cost[cell] if kind < 3 else 0.0)
            rows[cell, kind, _SLACK] = slack = max(value, 1e-9 if kind == _MOVING else 0.05)
            rows[cell, kind, _DUAL] = barrier * (nodes[cell + 1] - nodes[cell]) / slack
    price = 2 * scale * mean_speed
    spare = 0.1 * barrier * route_m / price
    gap, converged, steps, total = barrier, False, 0, 0.0
    while True:
        _linearise(vehicle, grid, ceiling, energy, cost, force, rows)
        late = _add_time(nodes, energy, price, system) - time_s
        broken = total = 0.0
        for cell in range(count):
            total += cost[cell] * (nodes[cell + 1] - nodes[cell])
            for kind in range(5):
                broken += max(0.0, -rows[cell, kind, _VALUE]) * rows[cell, kind, _DUAL]
        allowed = tolerance * scale * route_m
        converged = 7 * gap * route_m < allowed and broken + price * max(late, 0.0) < max(
            allowed, 2e-5 * scale * route_m
        )
        if converged or steps >= most_steps or not math.isfinite(gap + late):
            return Optimum(energy, force, total + price * late, price, steps, converged)
        steps += 1
        _add_cells(nodes, rows, barrier, system, cost_step)
        _solve_tridiagonal(system, solved)
        along = across = 0.0
        for node in range(1, count):
            along += system[node, 3] * solved[node, 0]
            across += system[node, 3] * solved[node, 1]
        goal = 0.1 * barrier * route_m
        new_price = (along + late + spare + goal / price) / (across + spare / price)
        spare_step = goal / price - new_price * spare / price
        for node in range(1, count):
            step[node] = solved[node, 0] - new_price * solved[node, 1]
        primal, dual = _step_lengths(rows, step, cost_step, energy)
        primal = min(1.0, 0.99 / max(primal, -spare_step / spare, 1e-9))
        dual = min(1.0, 0.99 / max(dual, 1.2 * (price - new_price) / price, 1e-9))
        spare, price, gap = spare + primal * spare_step, price + dual * (new_price - price), 0.0
        for cell in range(count):
            energy[cell] += primal * step[cell]
            cost[cell] += primal * cost_step[cell, 0]
            for kind in range(7):
                rows[cell, kind, _SLACK] += primal * rows[cell, kind, _SLACK_STEP]
                rows[cell, kind, _DUAL] += dual * rows[cell, kind, _DUAL_STEP]
                gap += rows[cell, kind, _SLACK] * rows[cell, kind, _DUAL]
        gap = (gap + spare * price) / (7.1 * route_m)
        barrier = max(gap * max(0.1, (1 - min(primal, dual)) ** 2), 0.05 * tolerance * scale)
