"""The loads of a day as it was driven."""

import numpy as np

from evotrain.compiled import borrowing, compiled, inlined, record_type
from evotrain.fleet.delays.following import Curves
from evotrain.fleet.delays.propagation import Day, Traffic
from evotrain.fleet.supply.loads import Clock, Loads, empty_loads, first_loads

PART = record_type(track=np.int64, from_m=np.float64, post_m=np.float64, direction=np.float64)
"""From a distance along a route, it lies on this track, starting at this post."""


@borrowing
def off_plan_s(day: Day) -> tuple[float, float]:
    """From when to when the day differs from its plan."""
    first_s, last_s = np.inf, -np.inf
    for leg in range(len(day.outcome)):
        outcome = day.outcome[leg]
        if outcome.off_plan_from_s < np.inf:
            first_s = min(first_s, outcome.off_plan_from_s)
            last_s = max(last_s, outcome.arrival_s, day.plan[leg].arrival_s)
    return first_s, last_s


@inlined
def _span(traffic: Traffic, curves: Curves, outcome: np.ndarray, leg: int) -> tuple[int, float, float]:
    """A leg's seconds of samples, the time until which its auxiliaries draw, and the time of its last load."""
    driven, run = outcome[leg], curves.runs[outcome[leg].run]
    seconds = (
        int(driven.arrival_s - driven.departure_s) + 1
        if driven.taken_over_s >= 0
        else run.stop_sample - run.first_sample - 1
    )
    until_s = driven.arrival_s if traffic.legs[leg].ends_trip else outcome[leg + 1].departure_s
    powered = traffic.routes[traffic.legs[leg].route].auxiliary_w > 0
    return seconds, until_s, max(driven.departure_s + seconds, until_s if powered else 0.0)


@compiled
def day_loads(
    traffic: Traffic, curves: Curves, outcome: np.ndarray, pool: np.ndarray, clock: Clock, idle: bool
) -> Loads:
    """A departure between whole seconds shares each sampled second between two. `idle` keeps trains with no load."""
    inside, most, stop_s = [0][:0], 0, clock.first_s + clock.seconds
    for leg in range(len(outcome)):
        if outcome[leg].departure_s < stop_s:
            _, _, last_s = _span(traffic, curves, outcome, leg)
            if last_s > clock.first_s:
                inside.append(leg)
                most += int(last_s - outcome[leg].departure_s) + 2
    loads, count = empty_loads(clock, most), 0
    for leg in inside:
        driven, route = outcome[leg], traffic.routes[traffic.legs[leg].route]
        seconds, until_s, last_s = _span(traffic, curves, outcome, leg)
        samples = (
            pool[driven.first_sample :]
            if driven.taken_over_s >= 0
            else curves.samples[curves.runs[driven.run].first_sample :]
        )
        start, part = int(np.floor(driven.departure_s)), route.first_part
        late = driven.departure_s - start
        for second in range(max(clock.first_s - start, 0), min(int(np.ceil(last_s)), stop_s) - start):
            before, now, after = (
                samples[min(max(second - 1, 0), seconds)],
                samples[min(second, seconds)],
                samples[min(second + 1, seconds)],
            )
            traction = (1 - late) * (after.traction_work - now.traction_work) + late * (
                now.traction_work - before.traction_work
            )
            electric = (1 - late) * (after.electric_work - now.electric_work) + late * (
                now.electric_work - before.electric_work
            )
            if traction == 0 and electric == 0 and route.auxiliary_w == 0 and not idle:
                continue
            at_m = now.at_m + (0.5 - late) * (after.at_m - now.at_m if late < 0.5 else now.at_m - before.at_m)
            while part + 1 < route.stop_part and traffic.parts[part + 1].from_m <= at_m:
                part += 1
            on = traffic.parts[part]
            loads.second[count], loads.track[count] = start + second - clock.first_s, on.track
            loads.post_m[count] = on.post_m + on.direction * (at_m - on.from_m)
            loads.traction_j[count], loads.regenerated_j[count] = (
                traction * route.traction_j,
                electric * route.regenerated_j,
            )
            loads.auxiliary_j[count] = route.auxiliary_w * max(
                min(second + 1, until_s - start) - max(second, late), 0.0
            )
            count += 1
    return first_loads(loads, count)
