"""The repair that makes any plan arrive on time: a root search along one path from a crawl to the fastest run."""

import numpy as np

from evotrain.compiled import compiled
from evotrain.dynamics.grid import Grid
from evotrain.dynamics.motion import Vehicle
from evotrain.dynamics.simulator import (
    COAST_FROM,
    END,
    FRICTION_FROM,
    PUSH_AGAIN_FROM,
    PUSH_FROM,
    RETARD_FROM,
    RETARD_UNTIL,
    DrivingCommands,
    Outcome,
    simulate,
)

_TOLERANCE_S = 5e-5
_GENTLE_M = 1000.0
"""A small pace moves a coast point by a share of this at most: the start of a long coast is very sensitive."""


@compiled
def paced(
    commands: DrivingCommands, pace: float, start: float, braking_from: np.ndarray, top_speed: float
) -> DrivingCommands:
    """The plan itself at pace 0, the fastest run at 1, and ever slower towards -1.

    `braking_from` is where, in each interval, the fastest run may first need its friction brake.
    """
    old, table = commands.table, commands.table.copy()
    first = 0
    while first < len(old):
        # A coast across several intervals shrinks as one, so no short burst of traction opens inside it.
        last = first
        while last + 1 < len(old) and old[last, COAST_FROM] < old[last, END] <= old[last, PUSH_AGAIN_FROM]:
            if old[last + 1, COAST_FROM] > old[last, END]:
                break
            last += 1
        coast, until = old[first, COAST_FROM], old[last, PUSH_AGAIN_FROM]
        if pace > 0:
            gently = min(until - coast, _GENTLE_M)
            coast += pace * (gently + pace * pace * (until - coast - gently))
        elif coast < until:
            room = min(coast - (old[first - 1, END] if first else start), 4 * (until - coast))
            coast += pace * min(room, _GENTLE_M + pace * pace * room)
        for row in range(first, last + 1):
            begin, end = old[row - 1, END] if row else start, old[row, END]
            table[row, COAST_FROM] = new = min(max(coast, begin), end)
            push = old[row, PUSH_FROM]
            table[row, PUSH_FROM] = min(push, new) if push < old[row, COAST_FROM] else new
            if pace > 0:
                table[row, FRICTION_FROM] -= pace * pace * max(0.0, old[row, FRICTION_FROM] - braking_from[row])
            else:
                for column, goal in (
                    (PUSH_FROM, new),
                    (PUSH_AGAIN_FROM, end),
                    (RETARD_FROM, begin),
                    (RETARD_UNTIL, end),
                ):
                    table[row, column] += min(1.0, 4 * pace * pace) * (goal - table[row, column])
        first = last + 1
    hold, retard = min(commands.hold_mps, top_speed), min(commands.retard_mps, top_speed)
    if pace > 0:
        return DrivingCommands(hold + pace * (top_speed - hold), retard + pace * (top_speed - retard), table)
    return DrivingCommands(hold * (1 + pace), retard * (1 + pace), table)


@compiled
def on_time(
    vehicle: Vehicle,
    grid: Grid,
    commands: DrivingCommands,
    braking_from: np.ndarray,
    top_speed: float,
    time_s: float,
    fastest_s: float,
    step_s: float,
    least_mode_m: float,
    trace: np.ndarray,
) -> Outcome:
    """Search for the pace that takes `time_s`. Where none does, the outcome shows the miss."""
    # Mean speed is nearer to linear in the pace than time is, and a stall is simply zero.
    slow, slow_miss, fast, fast_miss = -1.0, -1.0, 1.0, time_s / fastest_s - 1
    pace = 1.0 if fast_miss * time_s < _TOLERANCE_S else 0.0
    previous = previous_miss = previous_slope = older_miss = np.nan
    for attempt in range(70):
        trial = paced(commands, pace, grid.nodes[0], braking_from, top_speed)
        outcome = simulate(vehicle, grid, trial, step_s, least_mode_m, trace)
        if abs(outcome.time - time_s) < _TOLERANCE_S or fast - slow < 1e-12 or pace == 1.0:
            break
        miss = time_s / outcome.time - 1
        if miss > 0:
            fast, fast_miss = pace, miss
        else:
            slow, slow_miss = pace, miss
        slope = (pace - previous) / (miss - previous_miss)
        secant = pace - miss * slope
        bend = miss * previous_miss * (slope - previous_slope) / (miss - older_miss)
        if abs(bend) < 0.5 * abs(miss * slope):  # inverse quadratic interpolation, once there are three points
            secant += bend
        stalling = attempt > 3 and abs(miss) > 0.5 * abs(previous_miss)
        previous, older_miss, previous_miss, previous_slope = pace, previous_miss, miss, slope
        if slow < secant < fast and not stalling:
            pace = secant
        elif attempt == 0:
            pace = slow - slow_miss * (fast - slow) / (fast_miss - slow_miss)
        else:
            pace = 0.5 * (slow + fast)
    return outcome
