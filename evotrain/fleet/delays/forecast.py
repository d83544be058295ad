"""A day as far as it is known: what has happened, and what follows if no further delay comes.

A delay enters only as it passes, so nothing that is read from here can tell of a later one.
"""

from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, compiled, copied
from evotrain.fleet.delays.following import SAMPLE
from evotrain.fleet.delays.propagation import POOL_FULL, STRANDED, Day, Revision, Traffic, propagate
from evotrain.fleet.delays.simulator import DelaySimulator, no_decisions

WAITING, READY, DECIDED = range(3)
"""A leg is ready once its delay is over."""
_LONGEST_HORIZON_S = 300.0
_HOLD_S = 45.0
_BATCH_S = 60.0
"""Legs enter the forecast this much sooner than they must, so that few revisions are for that alone."""


class Moment(NamedTuple):
    """The forecast of the legs that are under way or soon will be. It stays true to its time."""

    time_s: float
    legs: np.ndarray
    outcome: np.ndarray
    stages: np.ndarray
    pool: np.ndarray


class Agenda(NamedTuple):
    """The legs in an order of time in which each comes after all that can hold it up, and when each is needed."""

    traffic: Traffic
    needed_s: np.ndarray
    positions: np.ndarray
    horizon_s: float


def agenda_of(simulator: DelaySimulator) -> Agenda:
    traffic, durations_s = simulator.dispatcher.traffic, simulator.dispatcher.curves.runs["duration_s"]
    needed_s = _needed_s(traffic, simulator.plan["departure_s"] - traffic.early_s)
    order = traffic.order[np.argsort(needed_s[traffic.order], kind="stable")]
    horizon_s = min(durations_s.max() + _HOLD_S, _LONGEST_HORIZON_S)
    return Agenda(traffic._replace(order=order), needed_s[order], np.argsort(order), float(horizon_s))


@compiled
def _needed_s(traffic: Traffic, needed_s: np.ndarray) -> np.ndarray:
    """A leg is needed when it may leave, or sooner if one that depends on it may."""
    for position in range(len(traffic.order) - 1, -1, -1):
        leg = traffic.order[position]
        rules = traffic.legs[leg]
        if not rules.starts_trip:
            needed_s[leg - 1] = min(needed_s[leg - 1], needed_s[leg])
        for index in range(rules.first_wait, rules.stop_wait):
            needed_s[traffic.waits[index].leg] = min(needed_s[traffic.waits[index].leg], needed_s[leg])
        for index in range(rules.first_leader, rules.stop_leader):
            needed_s[traffic.leaders[index].leg] = min(needed_s[traffic.leaders[index].leg], needed_s[leg])
    return needed_s


@borrowing
def _first_unfinished(
    legs: np.ndarray, order: np.ndarray, outcome: np.ndarray, stages: np.ndarray, first: int, time_s: float
) -> int:
    """A leg is finished once the next has left, or its trip has ended."""
    while first < len(order) and stages[order[first]] == DECIDED:
        leg = order[first]
        if legs[leg].ends_trip:
            if outcome[leg].arrival_s > time_s:
                break
        elif stages[leg + 1] != DECIDED or outcome[leg + 1].departure_s > time_s:
            break
        first += 1
    return first


class Forecast:
    """Legs that are not yet decided follow `least-lateness`. Only those within the horizon are kept up to date."""

    def __init__(self, simulator: DelaySimulator, agenda: Agenda) -> None:
        self._dispatcher, self._agenda, legs = simulator.dispatcher, agenda, len(simulator.plan)
        day = simulator.undriven(no_decisions(legs))
        self.day: Day = day._replace(outcome=copied(simulator.plan))
        self.stages = np.full(legs, WAITING)
        self._first = self._stop = self._written = 0
        self._number, self._changed_from = 1, legs

    @property
    def legs(self) -> np.ndarray:
        """Those that are kept up to date."""
        return self._agenda.traffic.order[self._first : self._stop]

    def change(self, leg: int) -> np.void:
        """The decision of a leg, to be written to."""
        self.day.revised[leg] = self._number
        self._changed_from = min(self._changed_from, self._agenda.positions[leg])
        return self.day.decisions[leg]

    def extend(self, time_s: float) -> bool:
        """Take in the legs that may leave within the horizon from this time. False if there are none."""
        needed_s, horizon_s = self._agenda.needed_s, self._agenda.horizon_s
        if self._stop == len(needed_s) or needed_s[self._stop] > time_s + horizon_s:
            return False
        stop = int(needed_s.searchsorted(min(time_s, needed_s[self._stop]) + horizon_s + _BATCH_S))
        self.day.revised[self._agenda.traffic.order[self._stop : stop]] = self._number
        self._changed_from, self._stop = min(self._changed_from, self._stop), stop
        return True

    def revise(self) -> None:
        """A leg that cannot be driven keeps its free run here. If it comes to that, the day itself says so."""
        vehicles, curves, first = self._dispatcher.vehicles, self._dispatcher.curves, int(self._changed_from)
        while first < self._stop:
            revision = Revision(self._number, first, self._stop, self._written)
            status, rest = propagate(vehicles, self._agenda.traffic, curves, self.day, revision)
            first, self._written = rest.first + (status == STRANDED), rest.written
            if status == POOL_FULL:
                self._make_room()
        self._number, self._changed_from = self._number + 1, len(self.stages)

    def _make_room(self) -> None:
        """Move the samples that are still used into a new pool. Moments keep the old one."""
        outcome = self.day.outcome
        held_up = np.flatnonzero(outcome["taken_over_s"] >= 0)
        rows = (outcome["arrival_s"][held_up] - outcome["departure_s"][held_up]).astype(int) + 2
        starts = np.cumsum(rows) - rows
        kept = np.arange(rows.sum()) + np.repeat(outcome["first_sample"][held_up] - starts, rows)
        pool = np.empty(2 * len(kept) + len(self.day.pool) + (len(kept) == self._written) * len(self.day.pool), SAMPLE)
        pool[: len(kept)] = self.day.pool.take(kept, mode="clip")
        outcome["first_sample"][held_up] = starts
        self.day, self._written = self.day._replace(pool=pool), len(kept)

    def moment(self, time_s: float) -> Moment:
        traffic, outcome = self._agenda.traffic, self.day.outcome
        self._first = _first_unfinished(traffic.legs, traffic.order, outcome, self.stages, self._first, time_s)
        legs = np.sort(self.legs)
        return Moment(time_s, legs, outcome.take(legs), self.stages.take(legs), self.day.pool)
