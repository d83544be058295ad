"""Search the headways of a pooled day in which every train drives one pattern.

Such a day is copies of one trip's `surplus`: what it feeds less what it draws, by section and second. What is wasted
between two departures depends only on the last few gaps, so a move that shifts half the day is still priced locally.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evotrain.algorithms.neighbourhood import random_state, random_step, uniform
from evotrain.compiled import borrowing, compiled
from evotrain.fleet.services.headways import HeadwayRules
from evotrain.fleet.timetable.constraints import gap_allowed
from evotrain.fleet.timetable.trips import Times

SURPLUS_UNIT_J = 64.0
"""In these units a surplus fits 32 bits, of which a vector holds twice as many."""
_LONGEST_STRETCH = 12
_PAYERS = 8
"""The most gaps that are asked to make up for a change of the sum."""


class GapMoves(NamedTuple):
    """A neighbourhood of headways that keeps their sum. Its cost is the waste, times `unit_j`.

    Good gaps come in motifs that repeat, so besides moving seconds it copies, reverses and shifts whole stretches.
    """

    surplus: np.ndarray
    unit_j: float
    rules: np.ndarray
    least_s: int
    most_s: int
    gaps: np.ndarray
    trial: np.ndarray
    wasted: np.ndarray
    """From each departure to the next, or to the end of the day."""
    trial_wasted: np.ndarray
    balance: np.ndarray
    changed: np.ndarray
    used: np.ndarray
    """How many of `changed` are in use."""
    random: np.ndarray

    def propose(self) -> bool:
        return _propose(self)

    def delta(self, limit: float) -> float:
        gaps, trial, since_s, more = self.gaps, self.trial, self.surplus.shape[1], 0
        for train in range(len(self.wasted)):
            changed = train < len(gaps) and gaps[train] != trial[train]
            self.trial_wasted[train] = self.wasted[train]
            if changed or since_s < self.surplus.shape[1]:
                self.trial_wasted[train] = _wasted(self.surplus, trial, train, self.balance)
                more += self.trial_wasted[train] - self.wasted[train]
            if train < len(gaps):
                since_s = min(gaps[train], trial[train]) + (0 if changed else since_s)
        return more * self.unit_j

    def commit(self) -> None:
        for gap in self.changed[: self.used[0]]:
            self.gaps[gap] = self.trial[gap]
        for train in range(len(self.wasted)):
            self.wasted[train] = self.trial_wasted[train]


def gap_moves(surplus: np.ndarray, weight: float, rules: HeadwayRules, gaps: np.ndarray, seed: int) -> GapMoves:
    """It changes `gaps` in place. A wasted joule costs `weight`."""
    balance = np.zeros(surplus.shape[1], np.int32)
    wasted = np.array([_wasted(surplus, gaps, train, balance) for train in range(rules.trains)])
    least_s, most_s = rules.bounds_s
    return GapMoves(
        surplus=surplus,
        unit_j=weight * SURPLUS_UNIT_J,
        rules=rules.table,
        least_s=least_s,
        most_s=most_s,
        gaps=gaps,
        trial=gaps.copy(),
        wasted=wasted,
        trial_wasted=wasted.copy(),
        balance=balance,
        changed=np.zeros(len(gaps), np.int64),
        used=np.zeros(1, np.int64),
        random=random_state(seed),
    )


class GapNeighbourhood:
    """Gap moves as a neighbourhood of whole days, which `day` makes from headways."""

    encode: Callable[[Times], np.ndarray]

    def __init__(self, kernel: GapMoves, day: Callable[[np.ndarray], Times]) -> None:
        self.kernel, self._day = kernel, day
        self.propose, self.delta, self.commit = kernel.propose, kernel.delta, kernel.commit

    @property
    def times(self) -> Times:
        return self._day(self.kernel.gaps)

    def solution(self) -> np.ndarray:
        return self.encode(self.times)


@borrowing
def _wasted(surplus: np.ndarray, gaps: np.ndarray, train: int, balance: np.ndarray) -> int:
    """From the departure of a train to that of the next."""
    trip_s, wasted = surplus.shape[1], 0
    seconds = min(gaps[train], trip_s) if train < len(gaps) else trip_s
    for section in range(len(surplus)):
        for second in range(seconds):
            balance[second] = 0
        lag_s, earlier = 0, train
        while lag_s < trip_s and earlier >= 0:
            lagged = surplus[section, lag_s:]
            for second in range(min(seconds, trip_s - lag_s)):
                balance[second] += lagged[second]
            earlier -= 1
            lag_s += gaps[earlier]
        for second in range(seconds):
            wasted += max(balance[second], 0)
    return wasted


@compiled
def endless_waste_j(surplus: np.ndarray, periods_s: np.ndarray) -> np.ndarray:
    """What each train of an endless service wastes, at each period."""
    wasted_j, balance = np.empty(len(periods_s)), np.empty(surplus.shape[1], np.int32)
    for index, period_s in enumerate(periods_s):
        ahead = surplus.shape[1] // period_s + 1
        wasted_j[index] = SURPLUS_UNIT_J * _wasted(surplus, np.full(ahead + 1, period_s), ahead, balance)
    return wasted_j


@borrowing
def _set(moves: GapMoves, gap: int, length_s: int) -> int:
    """Change a gap that the trial has not changed yet, if that is in range. Returns the seconds that it gains."""
    if (
        moves.trial[gap] != moves.gaps[gap]
        or length_s == moves.gaps[gap]
        or not moves.least_s <= length_s <= moves.most_s
    ):
        return 0
    moves.trial[gap], moves.changed[moves.used[0]] = length_s, gap
    moves.used[0] += 1
    return length_s - moves.gaps[gap]


@borrowing
def _propose(moves: GapMoves) -> bool:
    gaps, state, count = moves.gaps, moves.random, len(moves.gaps)
    for gap in moves.changed[: moves.used[0]]:
        moves.trial[gap] = gaps[gap]
    moves.used[0], owed_s = 0, 0
    a, b, kind = int(uniform(state) * count), int(uniform(state) * count), uniform(state)
    length = 1 + int(uniform(state) ** 3 * _LONGEST_STRETCH)
    if kind < 0.35:
        owed_s = _set(moves, a, gaps[a] + random_step(state, float(moves.most_s - moves.least_s)))
    elif kind < 0.75:  # copy a stretch, or swap two
        for step in range(min(length, count - max(a, b))):
            owed_s += _set(moves, a + step, gaps[b + step])
            if kind < 0.45:
                owed_s += _set(moves, b + step, gaps[a + step])
    elif kind < 0.95:  # reverse a stretch, or turn it by one place
        length = min(length + 1, count - a)
        for step in range(length):
            owed_s += _set(moves, a + step, gaps[a + (length - 1 - step if kind < 0.85 else (step + 1) % length)])
    else:  # like gaps shift alike
        shift_s = random_step(state, 8.0)
        for gap in range(a, min(a + 4 * length, count)):
            if gaps[gap] == gaps[a]:
                owed_s += _set(moves, gap, gaps[gap] + shift_s)
    singly = uniform(state) < 0.3
    for _ in range(_PAYERS):
        if owed_s:
            payer = min(a + 1, count - 1) if uniform(state) < 0.1 else int(uniform(state) * count)
            paid_s = max(min(owed_s, 1), -1) if singly and abs(owed_s) < _PAYERS // 2 else owed_s
            owed_s += _set(moves, payer, min(max(gaps[payer] - paid_s, moves.least_s), moves.most_s))
    if owed_s or not moves.used[0]:
        return False
    time_s = 0
    for gap in range(count if len(moves.rules) > 1 else 0):
        if not gap_allowed(moves.rules, time_s, time_s + moves.trial[gap]):
            return False
        time_s += moves.trial[gap]
    return True
