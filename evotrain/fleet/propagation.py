"""Play a timetable through with delays, train behind train, and account for what changes."""

from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, compiled
from evotrain.dynamics.grid import first_above
from evotrain.dynamics.motion import Vehicle
from evotrain.fleet.following import (
    AT,
    ELECTRIC_WORK,
    ENERGY,
    NODE,
    TRACTION_WORK,
    Curves,
    Orders,
    follow,
    leader_at,
    room_behind,
    stopping_at,
)

POLICIES = ("least-lateness", "slack-rule", "following-rule", "no-action")
LEAST_LATENESS, SLACK_RULE, FOLLOWING_RULE, NO_ACTION = range(4)
COAST_MARGIN_MPS = 2.0
"""The margin of the published following rule; its size is our assumption."""
_ATTEMPTS = 12

# What a controller decides for each run, and the delay that hits its departure.
HOLD_S, SLOWER_S, SLOW_MPS, SLOW_FROM, NOT_BEFORE, DELAY_S = range(6)
# What comes of each run. TAKEN_OVER is the second at which it left its library run, or -1.
DEPARTURE, ARRIVAL, RUN, TAKEN_OVER, FIRST, OFF_PLAN_FROM, INTENDED, HURRY_TO = range(8)


class Network(NamedTuple):
    """What stays the same from plan to plan and from day to day."""

    cells: np.ndarray
    legs: np.ndarray
    """For each leg: first cell, last cell + 1, library base, least and greatest time in the library."""
    leg_posts: np.ndarray
    """For each leg: the post of its origin, and its direction."""
    leg_of: np.ndarray
    least_dwell: np.ndarray
    """Before each run; negative for the first of a trip."""
    order: np.ndarray
    first_leader: np.ndarray
    leaders: np.ndarray
    first_link: np.ndarray
    links: np.ndarray
    """Rows of (index into the times, lag): a run departs no sooner than that."""
    boundaries: np.ndarray
    occupied_m: float
    deceleration: float
    inertia_kg: float
    early_s: float


@compiled
def room_for_leaders(network: Network) -> np.ndarray:
    """What `fill_ahead` needs for any run: an express follows one run for each station that it passes."""
    most = 0
    for run in range(len(network.leg_of)):
        most = max(most, network.first_leader[run + 1] - network.first_leader[run])
    return np.empty((most, 5))


@borrowing
def fill_ahead(network: Network, curves: Curves, outcome: np.ndarray, run: int, ahead: np.ndarray) -> int:
    own, count = network.leg_of[run], 0
    for entry in range(network.first_leader[run], network.first_leader[run + 1]):
        leader = network.leaders[entry]
        pooled = outcome[leader, TAKEN_OVER] >= 0
        ahead[count, 0] = (
            network.leg_posts[network.leg_of[leader], 0] - network.leg_posts[own, 0]
        ) * network.leg_posts[own, 1]
        ahead[count, 1], ahead[count, 2], ahead[count, 4] = outcome[leader, DEPARTURE], outcome[leader, ARRIVAL], pooled
        ahead[count, 3] = outcome[leader, FIRST] if pooled else curves.first_sample[int(outcome[leader, RUN])]
        count += 1
    return count


@borrowing
def orders_for(network: Network, decisions: np.ndarray, outcome: np.ndarray, run: int, policy: int) -> Orders:
    leg = network.leg_of[run]
    return Orders(
        int(outcome[run, RUN]),
        outcome[run, DEPARTURE],
        network.legs[leg, 2] + network.legs[leg, 3],
        outcome[run, HURRY_TO],
        decisions[run, SLOW_MPS],
        decisions[run, SLOW_FROM],
        COAST_MARGIN_MPS if policy == FOLLOWING_RULE else 0.0,
        network.occupied_m,
        network.deceleration,
    )


@borrowing
def _first_conflict(
    cells: np.ndarray, curves: Curves, ahead: np.ndarray, pool: np.ndarray, orders: Orders, watch_from: float
) -> int:
    """The whole second after which the library run would leave no room to stop, or should slow; else -1."""
    start, seconds = curves.first_sample[orders.run], int(np.ceil(curves.duration[orders.run] - 1e-4))
    end, second = cells[-1, NODE], int(min(max(watch_from - orders.departs, 0.0), 1e9))
    while second < seconds:
        now = orders.departs + second
        leader_m = leader_at(ahead, curves.samples, pool, now)
        if leader_m == np.inf:
            break
        if leader_m <= end + 1e-3 and now >= orders.slow_from:
            return second
        room, checked = room_behind(cells, leader_m, orders.occupied_m), second
        if orders.coast_margin_mps > 0:
            room -= orders.coast_margin_mps * (
                np.sqrt(2 * curves.samples[start + second, ENERGY]) + orders.coast_margin_mps / 2
            )
        # The leader never goes back, so its place now clears every later second that fits behind it.
        while second < seconds:
            if (
                stopping_at(cells, curves.samples[start + second + 1, AT]) + curves.samples[start + second + 1, ENERGY]
                > room
            ):
                break
            second += 1
            if orders.coast_margin_mps > 0 or orders.slow_from < np.inf:
                break
        if second == checked:
            return second
    return -1


@borrowing
def _ready(
    network: Network, plan: np.ndarray, decisions: np.ndarray, outcome: np.ndarray, run: int, policy: int
) -> float:
    """When a run is meant to depart, before its own delay."""
    ready = max(plan[2 * run] - network.early_s, decisions[run, NOT_BEFORE])
    if network.least_dwell[run] >= 0:
        dwell = network.least_dwell[run] if policy == LEAST_LATENESS else plan[2 * run] - plan[2 * run - 1]
        ready = max(ready, outcome[run - 1, ARRIVAL] + dwell)
    for link in range(network.first_link[run], network.first_link[run + 1]):
        index = int(network.links[link, 0])
        ready = max(ready, outcome[index // 2, index % 2] + network.links[link, 1])
    hold = decisions[run, HOLD_S]
    return max(ready, plan[2 * run]) + hold if hold >= 0 else max(ready, plan[2 * run] + hold)


@compiled
def propagate(
    vehicle: Vehicle,
    network: Network,
    curves: Curves,
    plan: np.ndarray,
    decisions: np.ndarray,
    policy: int,
    outcome: np.ndarray,
    pool: np.ndarray,
) -> int:
    """Fill in `outcome`. Returns -1, or the run that could not be driven, or -2 if the pool is too small."""
    room, no_trace, written = room_for_leaders(network), np.empty((0, 8)), 0
    for run in network.order:
        leg = network.leg_of[run]
        planned_departure, planned_arrival = plan[2 * run], plan[2 * run + 1]
        base, least, most = network.legs[leg, 2], network.legs[leg, 3], network.legs[leg, 4]
        planned = base + max(int(planned_arrival - planned_departure), least)
        outcome[run, INTENDED] = intended = _ready(network, plan, decisions, outcome, run, policy)
        departs, watch_from = intended + decisions[run, DELAY_S], decisions[run, SLOW_FROM]
        as_planned = departs == planned_departure and decisions[run, SLOWER_S] == 0
        for entry in range(network.first_leader[run], network.first_leader[run + 1]):
            watch_from = min(watch_from, outcome[network.leaders[entry], OFF_PLAN_FROM])
        outcome[run, DEPARTURE], outcome[run, ARRIVAL], outcome[run, RUN] = planned_departure, planned_arrival, planned
        outcome[run, TAKEN_OVER], outcome[run, OFF_PLAN_FROM] = -1, np.inf
        if as_planned and watch_from >= planned_arrival:
            continue
        cells = network.cells[network.legs[leg, 0] : network.legs[leg, 1]]
        ahead = room[: fill_ahead(network, curves, outcome, run, room)]
        if not as_planned or watch_from <= departs:
            watch_from = -np.inf
            while room_behind(cells, leader_at(ahead, curves.samples, pool, departs), network.occupied_m) < 3:
                departs, as_planned = departs + 0.5, False
        number, earliest = planned, planned_arrival - network.early_s
        if not as_planned:
            if policy != NO_ACTION:
                seconds = max(
                    int(np.floor(planned_arrival - departs + 1e-9)) + min(int(decisions[run, SLOWER_S]), 0), least
                )
                number = base + min(seconds + max(int(decisions[run, SLOWER_S]), 0), most)
            departs = max(departs, earliest - curves.duration[number])
            outcome[run, DEPARTURE], outcome[run, ARRIVAL] = departs, departs + curves.duration[number]
            outcome[run, RUN], outcome[run, OFF_PLAN_FROM] = number, min(departs, planned_departure)
        outcome[run, HURRY_TO] = planned_arrival + 0.05 if policy in (LEAST_LATENESS, FOLLOWING_RULE) else np.nan
        orders = orders_for(network, decisions, outcome, run, policy)
        second = _first_conflict(cells, curves, ahead, pool, orders, watch_from)
        for attempt in range(_ATTEMPTS if second >= 0 else 0):
            duration, free, _ = follow(vehicle, cells, curves, ahead, pool, written, orders, second, no_trace)
            if duration == np.inf:
                return -2 if free >= len(pool) else run
            if departs + duration >= earliest - 1e-3:
                outcome[run, ARRIVAL], outcome[run, TAKEN_OVER], outcome[run, FIRST] = (
                    departs + duration,
                    second,
                    written,
                )
                outcome[run, OFF_PLAN_FROM], written = min(outcome[run, OFF_PLAN_FROM], departs + second), free
                break
            if attempt == _ATTEMPTS - 1:
                return run
            # Tracking a run is good to a second or so. Where that is early, aim later, and then leave later.
            outcome[run, HURRY_TO] += 1.0 + attempt
            if second == 0 or attempt >= 2:
                departs = outcome[run, DEPARTURE] = departs + np.ceil(earliest - departs - duration)
                outcome[run, OFF_PLAN_FROM], second = min(outcome[run, OFF_PLAN_FROM], planned_departure), 0
            orders = orders_for(network, decisions, outcome, run, policy)
    return -1


@borrowing
def book(
    vehicle: Vehicle,
    network: Network,
    samples: np.ndarray,
    seconds: int,
    leg: int,
    departs: float,
    sign: int,
    joules: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add a run to `joules` (section, second, kind), or take it away, and update the three `totals`.

    A departure between whole seconds shares each second's energy between two. Time wraps around the clock.
    """
    late, start = departs - np.floor(departs), int(np.floor(departs))
    drawn, fed = network.inertia_kg * vehicle.traction_cost, network.inertia_kg * vehicle.brake_yield
    for second in range(seconds):
        traction = (samples[second + 1, TRACTION_WORK] - samples[second, TRACTION_WORK]) * drawn
        regenerated = (samples[second + 1, ELECTRIC_WORK] - samples[second, ELECTRIC_WORK]) * fed
        if traction == 0 and regenerated == 0:
            continue
        post = network.leg_posts[leg, 0] + network.leg_posts[leg, 1] * 0.5 * (
            samples[second, AT] + samples[second + 1, AT]
        )
        section = first_above(network.boundaries, post)
        for part in range(2 if late else 1):
            slot, share = (start + second + part) % joules.shape[1], late if part else 1 - late
            totals[2] -= min(joules[section, slot, 0], joules[section, slot, 1])
            for kind, amount in enumerate((traction, regenerated)):
                joules[section, slot, kind] += sign * int(share * amount + 0.5)
                totals[kind] += sign * int(share * amount + 0.5)
            totals[2] += min(joules[section, slot, 0], joules[section, slot, 1])


@borrowing
def book_changes(
    vehicle: Vehicle,
    network: Network,
    curves: Curves,
    plan: np.ndarray,
    outcome: np.ndarray,
    pool: np.ndarray,
    sign: int,
    joules: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Replace the planned runs by those that were driven instead; with sign -1, undo that.

    With no outcome, book the whole plan.
    """
    for run in range(len(network.leg_of)):
        leg = network.leg_of[run]
        planned = network.legs[leg, 2] + max(int(plan[2 * run + 1] - plan[2 * run]), network.legs[leg, 3])
        samples = curves.samples[curves.first_sample[planned] : curves.first_sample[planned + 1]]
        if not len(outcome):
            book(vehicle, network, samples, len(samples) - 1, leg, plan[2 * run], sign, joules, totals)
        elif outcome[run, OFF_PLAN_FROM] < np.inf:
            book(vehicle, network, samples, len(samples) - 1, leg, plan[2 * run], -sign, joules, totals)
            number = int(outcome[run, RUN])
            samples = curves.samples[curves.first_sample[number] : curves.first_sample[number + 1]]
            if outcome[run, TAKEN_OVER] >= 0:
                first = int(outcome[run, FIRST])
                samples = pool[first : first + int(outcome[run, ARRIVAL] - outcome[run, DEPARTURE]) + 2]
            book(vehicle, network, samples, len(samples) - 1, leg, outcome[run, DEPARTURE], sign, joules, totals)
