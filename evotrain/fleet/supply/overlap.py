"""The 2015 rule: a braking phase is reused by the share of its time in which the train ahead accelerates."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, record_type, records
from evotrain.dynamics.motion import ELECTRIC_BRAKE, FULL_BRAKE, TRACTION
from evotrain.dynamics.run import Run
from evotrain.fleet.energy import Energy, auxiliary_terms
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.supply.ledger import Loading
from evotrain.fleet.supply.model import UPPER_ESTIMATE, Accountant, SupplyModel
from evotrain.fleet.timetable.trips import Times, Trip

PHASE = record_type(start_s=np.float64, end_s=np.float64, regenerated_j=np.float64)


class Phases(NamedTuple):
    """Of full traction and of braking, each in order of time."""

    pulling: np.ndarray
    braking: np.ndarray


def phases_of(run: Run) -> Phases:
    def under(*controls: int) -> np.ndarray:
        inside = np.isin(run.control[:-1], controls)
        starts, ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
        fed_j = run.regenerated_j[ends] - run.regenerated_j[starts]
        return records(PHASE, len(starts), start_s=run.time_s[starts], end_s=run.time_s[ends], regenerated_j=fed_j)

    return Phases(under(TRACTION), under(ELECTRIC_BRAKE, FULL_BRAKE))


def trip_phases(phases: Sequence[Phases], departures_s: Iterable[float]) -> Phases:
    """Join the phases of a trip's runs on one clock."""
    starts_s, joined = list(departures_s)[: len(phases)], []
    for parts in zip(*phases, strict=True):
        table, late_s = np.frombuffer(bytearray().join(parts), PHASE), np.repeat(starts_s, list(map(len, parts)))
        table["start_s"] += late_s
        table["end_s"] += late_s
        joined.append(table)
    return Phases(*joined)


@borrowing
def _shared_j(braking: np.ndarray, pulling: np.ndarray, lag_s: float) -> float:
    """The braking train's clock runs `lag_s` behind."""
    reused_j, first = 0.0, 0
    for index in range(len(braking)):
        start_s, end_s = braking[index].start_s + lag_s, braking[index].end_s + lag_s
        while first < len(pulling) and pulling[first].end_s <= start_s:
            first += 1
        for other in range(first, len(pulling)):
            if pulling[other].start_s >= end_s:
                break
            shared_s = min(end_s, pulling[other].end_s) - max(start_s, pulling[other].start_s)
            reused_j += braking[index].regenerated_j * shared_s / (end_s - start_s)
    return reused_j


def pair_overlap(leader: Phases, follower: Phases, lag_s: float, both_pairings: bool) -> float:
    reused_j = _shared_j(follower.braking, leader.pulling, float(lag_s))
    return reused_j + _shared_j(leader.braking, follower.pulling, -float(lag_s)) if both_pairings else reused_j


def overlaps_j(runs: Sequence[Run], departures_s: Iterable[float], lags: int, both_pairings: bool) -> np.ndarray:
    """What two trains that drive the same trip reuse at each lag."""
    phases = trip_phases([phases_of(run) for run in runs], departures_s)
    return np.array([pair_overlap(phases, phases, lag_s, both_pairings) for lag_s in range(lags)])


def _energy(traction_j: float, regenerated_j: float, shared_j: float, auxiliary_j: float) -> Energy:
    reused_j = min(shared_j, traction_j, regenerated_j)
    return Energy(traction_j / 1e6, regenerated_j / 1e6, reused_j / 1e6, **auxiliary_terms(auxiliary_j / 1e6))


class OverlapRule(SupplyModel):
    """It knows one stream of trains, in the order that they are given in."""

    takes_loads = False

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (UPPER_ESTIMATE.replace("an upper estimate", "an estimate"),)

    def account(self, trips: Sequence[Trip], runs: Mapping[str, Run], period_s: int | None = None) -> Energy:
        phases, driven = {name: phases_of(run) for name, run in runs.items()}, [runs[n] for t in trips for n in t.runs]
        whole = [trip_phases([phases[name] for name in trip.runs], trip.departure_s) for trip in trips]
        return _energy(
            sum(float(run.traction_j[-1]) for run in driven),
            sum(float(run.regenerated_j[-1]) for run in driven),
            sum(pair_overlap(leader, follower, 0.0, self.supply.both_pairings) for leader, follower in pairwise(whole)),
            sum(runs[trip.runs[0]].route.train.auxiliary_w * trip.length_s for trip in trips),
        )

    def accountant(self, profiles: Profiles) -> Accountant:
        return _OverlapAccountant(self, profiles)


class _OverlapAccountant(Accountant):
    gains_between = "neighbours"

    def __init__(self, model: OverlapRule, profiles: Profiles) -> None:
        super().__init__(model, profiles)
        self.phases, self.both_pairings = (
            [phases_of(profile.way.run) for profile in profiles],
            model.supply.both_pairings,
        )
        seconds, firsts = self.table.seconds, self.table.profiles["first_second"]
        self.totals_j = [np.add.reduceat(np.rint(seconds[name]), firsts) for name in ("traction_j", "regenerated_j")]

    def energy(self, legs: np.ndarray, times: Times, loading: Loading) -> Energy:
        departures_s, ids = (v.reshape(legs["starts_trip"].sum(), -1) for v in (times.departure_s, times.profile_id))
        starts_s = times.departure_s[legs["starts_trip"]]
        patterns, which = np.unique(np.hstack([departures_s - starts_s[:, None], ids]), axis=0, return_inverse=True)
        phases = [
            trip_phases([self.phases[profile_id] for profile_id in own_ids], own_s)
            for own_s, own_ids in zip(*np.hsplit(patterns, 2), strict=True)
        ]
        trains = [
            (phases[number], start_s + s)
            for s in loading.offsets_s
            for number, start_s in zip(which.ravel(), starts_s, strict=True)
        ]
        copies = len(loading.offsets_s)
        if loading.clock.cyclic:
            trains.append((trains[0][0], trains[0][1] + loading.clock.seconds))
        shared_j = sum(pair_overlap(a, b, b_s - a_s, self.both_pairings) for (a, a_s), (b, b_s) in pairwise(trains))
        traction_j, regenerated_j = (copies * float(totals_j[ids].sum()) for totals_j in self.totals_j)
        powered_s = copies * int((times.arrival_s[legs["ends_trip"]] - starts_s).sum())
        return _energy(traction_j, regenerated_j, shared_j, powered_s * float(self.table.profiles["auxiliary_w"].max()))

    def pair_gains_j(self, legs: np.ndarray, times: Times, lags: int) -> np.ndarray:
        runs = [self.profiles[profile_id].way.run for profile_id in times.profile_id]
        return overlaps_j(runs, times.departure_s, lags, self.both_pairings)
