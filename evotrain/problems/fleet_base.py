"""What the timetable Problems share: variables become times, and times become energies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evotrain.dynamics.run import Run
from evotrain.fleet.library import RunLibrary
from evotrain.fleet.reuse import Energy, pair_overlap, trip_phases
from evotrain.fleet.schedule import Schedule, empty_joules, evaluate, tie_shortfalls
from evotrain.fleet.timetable import Traffic, Trip
from evotrain.problems.base import Measures, RailProblem, energy_measures

FRONT_WEIGHTS = (
    *((1.0, reuse) for reuse in (1.0, 0.0, 0.04, 0.1, 0.2, 0.45)),
    *((traction, 1.0) for traction in (0.45, 0.2, 0.05)),
)
"""The blends of traction and reuse that seed a front."""


class FleetModel:
    """A library of runs and the rules that tie them, for the fast evaluation of whole-second timetables."""

    traffic: Traffic
    library: RunLibrary
    schedule: Schedule
    clock_s: int
    """Long enough that no timetable wraps around it."""

    def numbers(self, times: np.ndarray) -> np.ndarray:
        """The library's number for each run."""
        return self.library.base[self.traffic.leg_of] + times[1::2] - times[::2]

    def energy(self, times: np.ndarray) -> Energy:
        power = self.library.power
        traction, regenerated, reused = evaluate(power, self.traffic.leg_of, times, empty_joules(power, self.clock_s))
        if self.library.supply.reuse == "overlap":
            reused = min(self._overlap_j(times), traction, regenerated)
        return Energy(traction / 1e6, regenerated / 1e6, reused / 1e6)

    def _overlap_j(self, times: np.ndarray) -> Any:
        by_trip = times.reshape(len(self.traffic.trips), -1)
        patterns, which = np.unique(by_trip - by_trip[:, :1], axis=0, return_inverse=True)
        legs = self.library.base[self.traffic.leg_of[: patterns.shape[1] // 2]]
        phases = [trip_phases([self.library.phases[n] for n in legs + p[1::2] - p[::2]], p[::2]) for p in patterns]
        lags, both = np.diff(by_trip[:, 0]), self.library.supply.both_pairings
        return sum(
            pair_overlap(phases[a], phases[b], lag, both) for a, b, lag in zip(which, which[1:], lags, strict=False)
        )

    def violation_s(self, times: np.ndarray) -> float:
        """The seconds by which separation, least headways and turnarounds are broken, in all."""
        return float(np.maximum(tie_shortfalls(self.schedule, times) - 1e-9, 0.0).sum())

    def timetable(self, times: np.ndarray, replayed: bool = True) -> tuple[tuple[Trip, ...], dict[str, Run]]:
        """The trips and their runs; `replayed` runs are at a resolution that the replay accepts."""
        library, numbers = self.library, self.numbers(times).tolist()
        names = {number: library.name(number) for number in sorted(set(numbers))}
        runs = {name: library.final(number) if replayed else library.runs[number] for number, name in names.items()}
        return self.traffic.retimed(times, [names[number] for number in numbers]), runs


class FleetProblem(RailProblem):
    """A subclass gives `times` (which repairs) and its inverse `variables_of`."""

    model: FleetModel
    default_evaluations = 10_000
    least_rows_per_worker = 25

    def times(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def variables_of(self, times: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def repair(self, genes: np.ndarray) -> np.ndarray:
        return np.array([self.variables_of(self.times(row)) for row in genes], dtype=float)

    def measure(self, genes: np.ndarray) -> Measures:
        every = (self.times(row) for row in genes)
        *energies, violation = np.array(
            [(*self.model.energy(times), self.model.violation_s(times)) for times in every]
        ).T
        return {**energy_measures(*energies), "violation": violation}

    def timetable(self, x: np.ndarray) -> tuple[tuple[Trip, ...], dict[str, Run]]:
        """The trips that a solution stands for, and their runs by name."""
        return self.model.timetable(self.times(np.asarray(x, dtype=float)))


def weights_of(objectives: Sequence[str]) -> tuple[float, float] | None:
    """The weights on traction and on reuse that an annealer needs for one objective, if it can take it."""
    return {"net": (1.0, 1.0), "traction": (1.0, 0.0), "reused": (0.0, 1.0)}.get(objectives[0])
