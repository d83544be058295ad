"""How much braking energy other trains use: the two models, and the account of a timetable's final runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing
from evotrain.dynamics.motion import ELECTRIC_BRAKE, FULL_BRAKE, TRACTION
from evotrain.dynamics.run import Run
from evotrain.errors import InputError, require_one_of
from evotrain.fleet.timetable import Trip


@dataclass(frozen=True, kw_only=True)
class Supply:
    """`boundaries_m` are the posts that part supply sections. `both_pairings` belongs to the `overlap` model."""

    reuse: str = "pooled"
    boundaries_m: tuple[float, ...] = ()
    both_pairings: bool = False

    def __post_init__(self) -> None:
        require_one_of("reuse model", self.reuse, ("pooled", "overlap"))
        object.__setattr__(self, "boundaries_m", tuple(sorted(self.boundaries_m)))
        if self.reuse == "overlap" and self.boundaries_m:
            raise InputError("The overlap model knows one supply section only; use pooled, or drop the boundaries.")


class Energy(NamedTuple):
    traction_mj: float
    regenerated_mj: float
    reused_mj: float

    @property
    def net_mj(self) -> float:
        return self.traction_mj - self.reused_mj

    @property
    def floor_mj(self) -> float:
        """Net energy if every regenerated joule were reused."""
        return self.traction_mj - self.regenerated_mj


def by_second(run: Run, supply: Supply, offset_s: float = 0.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Supply section, traction J and regenerated J in each second of a clock that the run starts `offset_s` into."""
    edges = np.arange(np.ceil(run.running_time_s + offset_s - 1e-4) + 1) - offset_s
    edges[-1] = max(edges[-1], run.running_time_s)
    traction, regenerated = run.energies_at(edges)
    posts_m = run.route.origin.post_m + run.route.direction * run.at(edges[:-1] + 0.5)[0]
    return np.searchsorted(supply.boundaries_m, posts_m), np.diff(traction), np.diff(regenerated)


def power_over_time(trips: Sequence[Trip], runs: Mapping[str, Run], supply: Supply) -> tuple[int, np.ndarray]:
    """The first second, and joules by (traction or regenerated, supply section, second)."""
    first = int(min(trip.departure_s[0] for trip in trips) // 1)
    driven = [(name, start) for trip in trips for name, start in zip(trip.runs, trip.departure_s, strict=False)]
    last = max(start + runs[name].running_time_s for name, start in driven)
    joules, known = np.zeros((2, len(supply.boundaries_m) + 1, int(last) - first + 2)), {}
    for name, start in driven:
        key = name, start % 1
        if key not in known:
            known[key] = by_second(runs[name], supply, start % 1)
        section, traction, regenerated = known[key]
        joules[:, section, int(start // 1) - first + np.arange(len(section))] += (traction, regenerated)
    return first, joules


def phases_of(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Rows of start, end and regenerated J: for the phases of full traction, and for those of braking."""
    found = []
    for controls in ((TRACTION,), (ELECTRIC_BRAKE, FULL_BRAKE)):
        inside = np.isin(run.control[:-1], controls)
        starts, ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
        found.append(
            np.column_stack([run.time_s[starts], run.time_s[ends], run.regenerated_j[ends] - run.regenerated_j[starts]])
        )
    return found[0], found[1]


@borrowing
def overlap(braking: np.ndarray, accelerating: np.ndarray, lag_s: float) -> float:
    """Each braking phase's energy times the share of it in which the other train accelerates.

    Both tables are in order of time, and the braking train's clock runs `lag_s` behind.
    """
    reused, first = 0.0, 0
    for phase in range(len(braking)):
        start, end = braking[phase, 0] + lag_s, braking[phase, 1] + lag_s
        while first < len(accelerating) and accelerating[first, 1] <= start:
            first += 1
        for other in range(first, len(accelerating)):
            if accelerating[other, 0] >= end:
                break
            shared = min(end, accelerating[other, 1]) - max(start, accelerating[other, 0])
            reused += braking[phase, 2] * shared / (end - start)
    return reused


Phases = tuple[np.ndarray, np.ndarray]


def trip_phases(phases: Sequence[Phases], departures_s: Iterable[float]) -> Phases:
    """Join the phases of a trip's runs on one clock."""
    pulls, brakes = (
        np.vstack([own[kind] + (start, start, 0.0) for own, start in zip(phases, departures_s, strict=False)])
        for kind in range(2)
    )
    return pulls, brakes


def pair_overlap(leader: Phases, follower: Phases, lag_s: float, both_pairings: bool) -> float:
    reused = overlap(follower[1], leader[0], float(lag_s))
    return reused + overlap(leader[1], follower[0], -float(lag_s)) if both_pairings else reused


def energy_of(trips: Sequence[Trip], runs: Mapping[str, Run], supply: Supply | None) -> Energy:
    """The account of a timetable. Without a supply, each train is alone and gets its own credit."""
    driven = [runs[name] for trip in trips for name in trip.runs]
    traction, regenerated = sum(run.traction_mj for run in driven), sum(run.regenerated_mj for run in driven)
    if supply is None:
        reused = sum(run.reused_mj for run in driven)
    elif supply.reuse == "pooled":
        reused = float(power_over_time(trips, runs, supply)[1].min(axis=0).sum()) / 1e6
    else:
        phases = {name: phases_of(run) for name, run in runs.items()}
        whole = [trip_phases([phases[name] for name in trip.runs], trip.departure_s) for trip in trips]
        shared = sum(pair_overlap(a, b, 0.0, supply.both_pairings) for a, b in pairwise(whole))
        reused = min(shared / 1e6, traction, regenerated)
    return Energy(traction, regenerated, reused)
