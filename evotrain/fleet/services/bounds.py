"""The room that each trip of a published timetable has, and whether it can keep its own rules there."""

from typing import NamedTuple

import numpy as np

from evotrain.fleet.operations import Operations
from evotrain.fleet.services.replanning import Lengths
from evotrain.fleet.timetable.constraints import free_legs
from evotrain.fleet.timetable.rules import UNDRIVABLE
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import Event, LegTimes


class Conflict(NamedTuple):
    """Why a trip stays as it is published.

    Parameters
    ----------
    train, station : str
        The trip, and where it meets the conflict.
    rule : str
        The key of the rule that it cannot keep, or `undrivable`.
    reason : str
        What goes wrong, and what would do.
    """

    train: str
    station: str
    rule: str
    reason: str

    def __str__(self) -> str:
        return f"Train {self.train} at {self.station}: {self.reason}"


class _Miss(NamedTuple):
    """The worst event of a trip's earliest times, how far beyond its window it is, and by how much the trip is long."""

    event: Event
    late_s: int
    long_s: int


def _miss(legs: np.ndarray, first: int, step_s: int, most_length_s: int) -> _Miss | None:
    rows = legs[["earliest_departure_s", "earliest_arrival_s", "shortest_s", "least_dwell_s"]].tolist()

    def earliest_s(start_s: int, waits: bool) -> list[int]:
        times_s, ready_s = [], start_s
        for departs_s, arrives_s, shortest_s, dwell_s in rows:
            times_s.append(-(-max(ready_s, departs_s * waits) // step_s) * step_s)
            times_s.append(max(times_s[-1] + shortest_s, arrives_s * waits))
            ready_s = times_s[-1] + dwell_s
        return times_s

    if (long_s := earliest_s(0, False)[-1] - most_length_s) > 0:
        return _Miss(Event(first), 0, long_s)
    times_s = earliest_s(0, True)
    while times_s[-1] - times_s[0] > most_length_s:
        times_s = earliest_s(times_s[-1] - most_length_s, True)
    late_s = times_s - np.column_stack([legs["latest_departure_s"], legs["latest_arrival_s"]]).ravel()
    leg, arrives = divmod(int(late_s.argmax()), 2)
    return _Miss(Event(first + leg, bool(arrives)), int(late_s.max()), 0) if late_s.max() > 0 else None


class Bounds:
    """`legs` holds the windows, running times and dwells, none of which is too short to be driven.

    A trip that is too fast for its train, and has no room to mend that, is lengthened if the case allows it: by what
    its runs lack, so that the others keep their supplements. `conflicts` has the trips that can still not be planned.
    """

    def __init__(
        self,
        operations: Operations,
        timetable: Timetable,
        tolerance_s: int,
        fastest_s: np.ndarray,
        changes_s: tuple[np.ndarray, np.ndarray],
    ) -> None:
        self.timetable, self.rules, self.tolerance_s = timetable, operations.rules, tolerance_s
        self._windows, times = operations.windows(tolerance_s), timetable.times
        self._feeders = {
            kept.arrival: kept.connection.to_train
            for kept in operations.kept_connections
            if kept.arrival and not kept.departure
        }
        self._most_lengthening_s = operations.most_lengthening_s
        self.legs = legs = free_legs(timetable.route_of, timetable.trip_of)
        for event, from_s, to_s in zip(LegTimes._fields, self._windows.earliest, self._windows.latest, strict=True):
            legs[f"earliest_{event}"], legs[f"latest_{event}"] = np.maximum(from_s, 0), to_s
        lead_s = [trip.departure_s[0] - trip.arrival_s[0] for trip in timetable.trips]
        earliest_s = legs["earliest_departure_s"]
        earliest_s[timetable.starts_trip] = np.maximum(earliest_s[timetable.starts_trip], lead_s)
        movable = np.array([not trip.fixed for trip in timetable.trips])
        self.lack_s = (np.maximum(fastest_s - times.running_s, 0) * movable[timetable.trip_of]).astype(int)
        """By how much each published run that may change is too fast."""
        drivable_s = times.running_s + self.lack_s
        shorter_s, longer_s = (change_s * movable[timetable.trip_of] for change_s in changes_s)
        legs["shortest_s"] = np.maximum(times.running_s - shorter_s, np.minimum(drivable_s, fastest_s))
        legs["longest_s"] = drivable_s + longer_s
        legs["least_dwell_s"] = np.roll(times.dwell_before_s, -1)
        self.lengths = Lengths(self._windows.lengths_s, self.rules.step_s - 1)
        self.added_s = np.zeros(len(movable), int)
        self.too_fast = np.add.reduceat(self.lack_s, timetable.first_leg[:-1]) > 0
        doubtful = np.flatnonzero(movable if self.rules.in_force else self.too_fast).tolist()
        self.conflicts = {trip: conflict for trip in doubtful if (conflict := self._fitted(trip))}
        most_dwell_s = np.roll(legs["latest_departure_s"], -1) - legs["earliest_arrival_s"]
        legs["most_dwell_s"] = np.maximum(most_dwell_s, legs["least_dwell_s"])

    def _span(self, trip: int) -> slice:
        return slice(*self.timetable.first_leg[trip : trip + 2].tolist())

    def _end_window_s(self, trip: int, added_s: int) -> range:
        """The times on the grid that may stand as the departure from a trip's last call."""
        step_s, windows = self.rules.step_s, self._windows
        soonest_s = -(-int(windows.soonest_s[trip][-1]) // step_s) * step_s
        return range(soonest_s, int(windows.last_s[trip][-1]) + added_s + 1, step_s)

    def last_departure_s(self, trip: int, arrival_s: float, wish_s: float) -> float:
        """No train leaves its last call, but a feed has a time for it. That keeps the rules too, where one can."""
        step_s, allowed_s = self.rules.step_s, self._end_window_s(trip, self.added_s[trip])
        if not allowed_s or (step_s == 1 and not self.rules.never_early):
            return wish_s
        return float(max(min(wish_s // step_s * step_s, allowed_s[-1]), allowed_s[0], -(-arrival_s // step_s) * step_s))

    def _lengthened(self, trip: int, added_s: int) -> np.ndarray:
        legs, lack_s = self.legs[self._span(trip)].copy(), self.lack_s[self._span(trip)]
        first = int((lack_s > 0).argmax())
        legs["latest_arrival_s"][first:] += added_s
        legs["latest_departure_s"][first + 1 :] += added_s
        if self.rules.step_s > 1 and (allowed_s := self._end_window_s(trip, added_s)):
            step_s = self.rules.step_s
            soonest_end_s = (
                -(-legs["earliest_departure_s"][0] // step_s) * step_s + self.lengths.wanted_s[trip] + added_s
            )
            if allowed_s[-1] > soonest_end_s - step_s:  # a time that no train keeps is not worth a conflict
                legs["latest_arrival_s"][-1] = min(legs["latest_arrival_s"][-1], allowed_s[-1])
        return legs

    def _miss(self, trip: int, added_s: int, step_s: int) -> _Miss | None:
        most_s = int(self.lengths.wanted_s[trip]) + added_s + step_s - 1
        return _miss(self._lengthened(trip, added_s), self._span(trip).start, step_s, most_s)

    def _fitted(self, trip: int) -> Conflict | None:
        step_s, lack_s, added_s = self.rules.step_s, int(self.lack_s[self._span(trip)].sum()), 0
        if (miss := self._miss(trip, 0, step_s)) and lack_s:
            most_s = self._most_lengthening_s
            tries_s = range(min(lack_s, most_s), most_s + 1)
            added_s = next((s for s in tries_s[: 4 * step_s] if not self._miss(trip, s, step_s)), 0)
        if miss and not added_s:
            return self.undrivable(trip) if lack_s else self._off_rules(trip, miss)
        self.legs[self._span(trip)], self.added_s[trip] = self._lengthened(trip, added_s), added_s
        self.lengths.wanted_s[trip] += added_s
        return None

    def conflict(self, event: Event, rule: str, reason: str) -> Conflict:
        return Conflict(self.timetable.trip_at(event.leg).name, self.timetable.station_at(event), rule, reason)

    def undrivable(self, trip: int, hindrance: str = "") -> Conflict:
        span = self._span(trip)
        leg, lack_s = span.start + int(self.lack_s[span].argmax()), int(self.lack_s[span].sum())
        given_s, towards = int(self.timetable.times.running_s[leg]), self.timetable.station_at(Event(leg, True))
        if not hindrance:
            tries_s = range(lack_s, lack_s + 4 * self.rules.step_s)
            enough_s = next((s for s in tries_s if not self._miss(trip, s, self.rules.step_s)), None)
            cure = f"most_lengthening_s = {enough_s} would let it grow" if enough_s else "Widen the tolerance"
            hindrance = f"the trip has no room to make that up. {cure}."
        reason = f"it has {given_s} s to reach {towards}, and needs {given_s + self.lack_s[leg]} s; {hindrance}"
        return self.conflict(Event(leg), UNDRIVABLE, reason)

    def _off_rules(self, trip: int, miss: _Miss) -> Conflict:
        step_s = self.rules.step_s
        if step_s > 1 and not self._miss(trip, 0, 1):
            rule, words = "step_s", f"with departures on multiples of {step_s} s"
        elif self.rules.never_early:
            rule, words = "never_early", "with no departure before its advertised time"
        else:
            rule, words = "tolerances", "with the tolerances of its calls"
        if miss.long_s:
            reason = f"{words}, the trip would be {miss.long_s} s longer than it may be. Take a smaller step_s."
        elif self.timetable.trips[trip].pattern and self.timetable.starts_trip[miss.event.leg] > miss.event.arrives:
            reason = f"its frequency fixes its first departure, which cannot be {words}. Take a step_s that divides it."
        elif miss.event in self._feeders:
            reason = f"{words}, it would cut its connection to {self._feeders[miss.event]} by {miss.late_s} s. "
            reason += "Lower that least time in connections.csv, or widen the tolerance."
        else:
            reason = f"{words}, it would be {miss.late_s} s later than it may be. Widen its tolerance by that much"
            reason += ", or take a smaller step_s." if rule == "step_s" else "."
        return self.conflict(miss.event, rule, reason)
