"""Choose headways when every train drives one pattern, from what two trains gain at each lag."""

import math

import numpy as np

from evotrain.compiled import borrowing, compiled
from evotrain.fleet.annealing import random_shift, uniform
from evotrain.fleet.headways import HeadwayRules, gap_allowed, nearest_departure


@compiled
def pair_gains(joules: np.ndarray, period: int) -> np.ndarray:
    """The pooled reuse between two copies of one trip at each lag, given the trip alone on a clock of `period`."""
    gains = np.zeros(period)
    for slot in range(len(joules)):
        if joules[slot, 1] > 0:
            start = slot - slot % period
            for other in range(start, start + period):
                gains[abs(other - slot)] += min(joules[slot, 1], joules[other, 0])
    return gains


@borrowing
def _gain_across(gains: np.ndarray, gaps: np.ndarray, gap: int) -> float:
    """The gains of all pairs of trains that have this gap between them."""
    total, behind = 0.0, 0
    for first in range(gap, -1, -1):
        behind += gaps[first]
        if behind >= len(gains):
            break
        lag = behind
        for last in range(gap + 1, len(gaps) + 1):
            if lag >= len(gains):
                break
            total += gains[lag]
            lag += gaps[last] if last < len(gaps) else 0
    return total


@compiled
def anneal_gaps(
    gains: np.ndarray, table: np.ndarray, gaps: np.ndarray, count: int, hot: float, cold: float, state: np.ndarray
) -> None:
    """Move seconds from one gap to another, in place, for the greatest sum of gains over all pairs."""
    least, most = table[:, 4].min(), table[:, 5].max()
    temperature, cooling = hot, (cold / hot) ** (1 / max(count, 1))
    for _ in range(count):
        temperature *= cooling
        a, b, kind = int(uniform(state) * len(gaps)), int(uniform(state) * len(gaps)), uniform(state)
        shift = random_shift(state, most - least)
        if kind < 0.3:  # take the value of another gap: good values repeat
            shift = gaps[b if kind < 0.1 else int(uniform(state) * len(gaps))] - gaps[a]
        if a == b or not (least <= gaps[a] + shift <= most and least <= gaps[b] - shift <= most):
            continue
        gained = 0.0
        for gap, change in ((a, shift), (b, -shift)):
            gained -= _gain_across(gains, gaps, gap)
            gaps[gap] += change
            gained += _gain_across(gains, gaps, gap)
        taken = gained >= 0 or uniform(state) < math.exp(gained / temperature)
        time = 0
        for gap in range(max(a, b) + 1 if taken and len(table) > 1 else 0):
            taken = taken and gap_allowed(table, time, time + gaps[gap])
            time += gaps[gap]
        if not taken:
            gaps[a] -= shift
            gaps[b] += shift


@compiled
def _best_gaps(gains: np.ndarray, table: np.ndarray, ranges: np.ndarray, first: np.ndarray) -> np.ndarray:
    count, span = len(first) - 2, ranges[-1, 1]
    value, choices = np.full(span + 1, -np.inf), []
    value[span] = 0.0
    for gap in range(count - 1, -1, -1):
        low, high = ranges[first[gap], 0], min(ranges[first[gap + 1] - 1, 1], gap * table[:, 5].max())
        earlier, choice = np.full(span + 1, -np.inf), np.zeros(span + 1, np.int32)
        for row in range(len(table)):
            for time in range(max(low, table[row, 0]), min(high, table[row, 1]) + 1):
                for length in range(
                    max(table[row, 4], table[row, 2] - time), min(table[row, 5], min(table[row, 3], span) - time) + 1
                ):
                    if gains[length] + value[time + length] > earlier[time]:
                        earlier[time], choice[time] = gains[length] + value[time + length], length
        value = earlier
        choices.append((low, choice[low : high + 1].copy()))
    gaps, time = np.empty(count, np.int64), 0
    for gap in range(count):
        low, choice = choices[count - 1 - gap]
        gaps[gap] = choice[time - low]
        time += gaps[gap]
    return gaps


def best_gaps(gains: np.ndarray, rules: HeadwayRules) -> np.ndarray:
    """The exact optimum, by dynamic programming, where only neighbours gain: `gains[h]` at headway h."""
    return _best_gaps(np.asarray(gains, dtype=float), rules.table, *rules.reachable)


def greedy_gaps(gains: np.ndarray, rules: HeadwayRules) -> np.ndarray:
    """Each headway in turn is the one with the greatest gain that leaves the rest of the day possible."""
    (ranges, first), (least, most) = rules.reachable, rules.bounds_s
    best_first, gaps = (least + np.argsort(-gains[least : most + 1], kind="stable")).tolist(), [0.0]
    for train in range(1, rules.trains):
        allowed, time = ranges[first[train] : first[train + 1]], gaps[-1]
        gaps.append(
            next(time + h for h in best_first if nearest_departure(rules.table, allowed, time, time + h) == time + h)
        )
    return np.diff(gaps).astype(np.int64)
