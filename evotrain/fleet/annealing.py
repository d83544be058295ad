"""Simulated annealing on a timetable, with each move evaluated incrementally."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, compiled
from evotrain.fleet.library import PowerTable
from evotrain.fleet.schedule import Schedule, empty_joules, evaluate, keeps_ties, place, within_bounds


class Layer(NamedTuple):
    """A clock on which copies of the timetable meet, each some seconds late.

    A day is one copy on a clock too long to wrap. One trip on a clock of period `h` is an endless service at
    headway `h`, and `weight` is the number of trains that it stands for.
    """

    period_s: int
    offsets_s: Sequence[int] = (0,)
    weight: float = 1.0


class Moves(NamedTuple):
    """The shares of moves that shift whole trips, and both ends of one; the rest shift times inside a trip."""

    trips: float
    ends: float
    most_trips: int


class Annealer:
    """Minimises `traction_weight * traction - reuse_weight * reused`, in J, changing `times` in place."""

    def __init__(
        self,
        power: PowerTable,
        schedule: Schedule,
        times: np.ndarray,
        layers: Sequence[Layer],
        weights: tuple[float, float],
        moves: Moves,
        seed: int,
    ) -> None:
        self.power, self.schedule, self.times, self.moves = power, schedule, times.astype(np.int64), moves
        self.random = np.array([seed | 1], np.uint64)
        blocks: list[np.ndarray] = []
        copies, copy_weights, self.cost = [], [], 0.0
        for layer in layers:
            start, joules = sum(map(len, blocks)), empty_joules(power, layer.period_s)
            blocks.append(joules)
            for offset in layer.offsets_s:
                traction, _, reused = evaluate(power, schedule.leg_of, self.times + offset, joules)
                self.cost += layer.weight * (weights[0] * traction - weights[1] * reused)
                copies.append((start, layer.period_s, offset))
                copy_weights.append((layer.weight * weights[0], layer.weight * weights[1]))
        self._joules, self._copies, self._weights = np.vstack(blocks), np.array(copies), np.array(copy_weights, float)

    def anneal(self, count: int, hot_j: float, cold_j: float) -> "Annealer":
        self.cost += _anneal(
            self.power,
            self.schedule,
            self.times,
            self._joules,
            self._copies,
            self._weights,
            self.moves,
            int(count),
            float(hot_j),
            float(cold_j),
            self.random,
        )
        return self


@borrowing
def uniform(state: np.ndarray) -> float:
    """Xorshift64*: a stream of its own for each chain, whichever thread runs it."""
    value = state[0]
    value ^= value >> np.uint64(12)
    value ^= value << np.uint64(25)
    value ^= value >> np.uint64(27)
    state[0] = value
    return np.int64((value * np.uint64(2685821657736338717)) >> np.uint64(11)) * 2.0**-53


@borrowing
def random_shift(state: np.ndarray, most: float) -> int:
    """Mostly a second or two, sometimes up to `most`."""
    size = 1 + int(most * uniform(state) ** 4)
    return size if uniform(state) < 0.5 else -size


@borrowing
def _propose(schedule: Schedule, moves: Moves, state: np.ndarray) -> tuple[int, int, int, int, int]:
    """Shift the times from first to last, except those from hole to its end, by some seconds."""
    starts, kind = schedule.first_run, uniform(state)
    trip = int(uniform(state) * (len(starts) - 1))
    first, last = 2 * starts[trip], 2 * starts[trip + 1] - 1
    if kind < moves.trips or last == first + 1:
        further = min(trip + int(moves.most_trips * uniform(state) ** 4), len(starts) - 2)
        return first, 2 * starts[further + 1] - 1, -1, -1, random_shift(state, 40.0)
    low = first + 1 + int(uniform(state) * (last - first - 1))
    high = min(low + int(uniform(state) ** 3 * min(last - first, 24)), last - 1)
    if kind < moves.trips + moves.ends:
        return first, last, low, low + int(uniform(state) * (last - low)), random_shift(state, 16.0)
    return low, high, -1, -1, random_shift(state, 16.0)


@borrowing
def _swap_runs(
    power: PowerTable,
    leg_of: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
    first: int,
    last: int,
    joules: np.ndarray,
    copies: np.ndarray,
    weights: np.ndarray,
) -> float:
    """Replace the runs from first to last as `old` has them with those of `new`. Returns the change in cost."""
    change = 0.0
    for copy in range(len(copies)):
        clock, period, offset = joules[copies[copy, 0] :], copies[copy, 1], copies[copy, 2]
        traction = reused = 0
        for run in range(first, last + 1):
            if old[2 * run] != new[2 * run] or old[2 * run + 1] != new[2 * run + 1]:
                for times, sign in ((old, -1), (new, 1)):
                    number = power.base[leg_of[run]] + times[2 * run + 1] - times[2 * run]
                    reused += place(power, clock, number, times[2 * run] + offset, period, sign)
                    traction += sign * power.totals[number, 0]
        change += weights[copy, 0] * traction - weights[copy, 1] * reused
    return change


@compiled
def _anneal(
    power: PowerTable,
    schedule: Schedule,
    times: np.ndarray,
    joules: np.ndarray,
    copies: np.ndarray,
    weights: np.ndarray,
    moves: Moves,
    count: int,
    hot: float,
    cold: float,
    state: np.ndarray,
) -> float:
    trial, total = times.copy(), 0.0
    temperature, cooling = hot, (cold / hot) ** (1 / max(count, 1))
    for _ in range(count):
        temperature *= cooling
        first, last, hole, hole_end, shift = _propose(schedule, moves, state)
        for index in range(first, last + 1):
            trial[index] += 0 if hole <= index <= hole_end else shift
        taken = within_bounds(schedule, trial, first, last) and keeps_ties(schedule, trial, first // 2, last // 2)
        if taken:
            change = _swap_runs(power, schedule.leg_of, times, trial, first // 2, last // 2, joules, copies, weights)
            taken = change <= 0 or uniform(state) < math.exp(-change / temperature)
            if taken:
                total += change
            else:
                _swap_runs(power, schedule.leg_of, trial, times, first // 2, last // 2, joules, copies, weights)
        for index in range(first, last + 1):
            times[index] = trial[index] = trial[index] if taken else times[index]
    return total
