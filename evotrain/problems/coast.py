"""Coast-point placement on one run."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from evotrain.algorithms.meter import Meter
from evotrain.algorithms.polish import polish
from evotrain.compiled import compiled
from evotrain.dynamics.course import ON_TIME_S
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.grid import Grid
from evotrain.dynamics.intervals import CRUISE, GENE_NAMES, HOLD_SPEED, INTERVALS, STRATEGIES, Division, decode
from evotrain.dynamics.motion import Vehicle
from evotrain.dynamics.pacing import on_time
from evotrain.dynamics.run import Run
from evotrain.dynamics.simulator import simulate
from evotrain.errors import InputError, require_one_of, require_range
from evotrain.problems.base import Measures, RailProblem, energy_measures, time_penalty
from evotrain.rail.route import Route

_FRONT_POINTS = 100
_MOST_POLISHED_GENES = 200
_MODE_MARGIN_M = 1.0
"""The answer's finer grid moves a change of mode a little, so the search asks for this much more."""


class CoastProblem(RailProblem):
    """Drive `route` in `time_s`. Genes lie in [0, 1]; the strategy says what they set.

    A root search paces each genome to the running time. With `penalty`, a genome is driven as it is and its
    energy carries the time penalty of Li et al. instead. With `time` among the objectives, a last variable is the
    running time, in whole seconds from the fastest up to `time_s`. No phase of traction, hold or coast may be
    shorter than `least_mode_m`.
    """

    OBJECTIVES = (*RailProblem.OBJECTIVES, "time")

    def __init__(
        self,
        route: Route,
        time_s: float,
        *,
        strategy: str = "intervals",
        objectives: Sequence[str] = ("net",),
        least_mode_m: float = 0.0,
        penalty: bool = False,
        jobs: int = 1,
    ) -> None:
        require_one_of("strategy", strategy, STRATEGIES)
        require_range("The least length of a mode (m)", least_mode_m, 0)
        traction_alone = "traction" in objectives and not {"net", "regenerated", "reused"} & set(objectives)
        self.driver = Driver(route, 1.0 if "regenerated" in objectives else 0.0 if traction_alone else None)
        self.driver.fine.require_reachable(time_s)
        self.route, self.time_s, self.least_mode_m, self.penalty = route, time_s, least_mode_m, penalty
        self.timed = "time" in objectives
        if self.timed and penalty:
            raise InputError("The time penalty needs a fixed running time; drop it, or the time objective.")
        typical_s = 0.5 * (time_s + self.driver.fastest_s) if self.timed else time_s
        self.division = self.driver.coarse.divide(typical_s, STRATEGIES.index(strategy))
        names = [
            GENE_NAMES[column] + (f"_{interval + 1}" if column < HOLD_SPEED else "")
            for interval, column in self.division.genes.tolist()
        ]
        least, most = [0.0] * len(names), [1.0] * len(names)
        if self.timed:
            names, least, most = [*names, "time_s"], [*least, math.floor(self.driver.fastest_s)], [*most, time_s]
        super().__init__(names, least, most, objectives, jobs)
        self.default_evaluations = self.auto_evaluations = 10_000 if self.n_obj > 1 else 3000

    def _split(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.timed:
            return genes, np.full(len(genes), float(self.time_s))
        return np.ascontiguousarray(genes[:, :-1]), np.clip(np.rint(genes[:, -1]), self.driver.fastest_s, self.time_s)

    def measure(self, genes: np.ndarray) -> Measures:
        genomes, times_s = self._split(genes)
        course = self.driver.fine if self.least_mode_m else self.driver.coarse
        # Slack counts from this grid's own fastest run, so that its small error in time does not tilt the search.
        bias_s = course.fastest_s - self.driver.fastest_s
        time, traction, electric, shortfall, reached = _drive_all(
            course.vehicle,
            course.grid,
            self.division,
            genomes,
            times_s + bias_s,
            course.fastest_s,
            course.resolution.step_s,
            self.least_mode_m + _MODE_MARGIN_M if self.least_mode_m else 0.0,
            not self.penalty,
        ).T
        train, vehicle = self.route.train, self.driver.fine.vehicle
        regenerated = electric * (train.inertia_kg * vehicle.brake_yield / 1e6)
        measures = energy_measures(
            traction * (train.inertia_kg * vehicle.traction_cost / 1e6), regenerated, regenerated * train.credit
        )
        arrived = np.isfinite(time)
        miss_s = np.where(arrived, time - bias_s - times_s, 0.0)
        off_time = 0.0 if self.penalty else np.maximum(np.abs(miss_s) - 2 * ON_TIME_S, 0.0)
        violation = np.where(arrived, off_time + shortfall, 1e6 + self.route.length_m - reached)
        return {**measures, "time": times_s, "violation": violation} | (
            {"penalty": time_penalty(miss_s)} if self.penalty else {}
        )

    def run(self, x: np.ndarray) -> Run:
        """The run that a solution stands for, on time and at a resolution that the replay accepts."""
        genomes, times_s = self._split(np.atleast_2d(np.asarray(x, dtype=float)))
        return self.driver.replayed_run(genomes[0], self.division, float(times_s[0]))

    def auto(self, meter: Meter, seed: int) -> bool:
        """The direct search, then a polish where it did not settle. False leaves the rest to a GA."""
        if self.division.strategy == CRUISE:
            meter.evaluate(np.full((1, 1), 0.5))
            return True
        if self.division.strategy != INTERVALS or self.timed:
            grid = np.linspace(0, 1, 12)
            meter.evaluate(
                np.array([self.xl + (self.xu - self.xl) * np.resize((a, b), self.n_var) for a in grid for b in grid])
            )
            polish(meter)
            return len(meter.best_x) > 0
        genome, spent, settled = self.driver.best(self.time_s, self.division, meter.left)
        meter.charge(spent - 1)
        meter.evaluate(genome[None])
        if self.least_mode_m or self.penalty or self.objectives[0] not in ("net", "traction"):
            return False
        if not settled and self.n_var <= _MOST_POLISHED_GENES:
            polish(meter, 0.01)
        return len(meter.best_x) > 0

    def warm_start(self, seed: int) -> Iterable[np.ndarray]:
        if self.division.strategy != INTERVALS:
            return super().warm_start(seed)
        if not self.timed:
            return self.driver.best(self.time_s, self.division).genome[None]
        times_s = np.unique(np.rint(np.linspace(self.xl[-1], self.xu[-1], _FRONT_POINTS))).clip(max=self.time_s)
        fastest_s = self.driver.fastest_s
        return np.array([[*self.driver.best(max(t, fastest_s), self.division).genome, t] for t in times_s])


def cruise_run(driver: Driver, time_s: float) -> Run:
    """The baseline: one hold speed and no coasting."""
    return driver.run_of(np.array([0.5]), driver.coarse.divide(time_s, CRUISE), time_s)


@compiled
def _drive_all(
    vehicle: Vehicle,
    grid: Grid,
    division: Division,
    genomes: np.ndarray,
    times_s: np.ndarray,
    fastest_s: float,
    step_s: float,
    least_mode_m: float,
    paces: bool,
) -> np.ndarray:
    """A whole population in one call. Rows are time, traction work, electric work, shortfall and distance."""
    results, no_trace = np.empty((len(genomes), 5)), np.empty((0, 8))
    for row in range(len(genomes)):
        plan = decode(vehicle, division, genomes[row])
        if paces:
            driven = on_time(
                vehicle,
                grid,
                plan,
                division.braking_from,
                division.top_speed,
                times_s[row],
                fastest_s,
                step_s,
                least_mode_m,
                no_trace,
            )
        else:
            driven = simulate(vehicle, grid, plan, step_s, least_mode_m, no_trace)
        for column, value in enumerate(
            (driven.time, driven.traction_work, driven.electric_work, driven.shortfall, driven.place)
        ):
            results[row, column] = value
    return results
