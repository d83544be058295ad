"""A route made ready for the simulator, at the resolution of a search or of an answer."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evotrain import limits
from evotrain.dynamics.grid import Grid, grid_of
from evotrain.dynamics.intervals import Division, divide
from evotrain.dynamics.motion import Vehicle, speed_of, vehicle_of
from evotrain.dynamics.pacing import on_time
from evotrain.dynamics.simulator import (
    COLUMNS,
    RUNAWAY,
    STALLED,
    TIME,
    TOO_FAST,
    Outcome,
    Plan,
    flat_out,
    simulate,
    speed_envelope,
)
from evotrain.errors import InfeasibleError, require_range
from evotrain.rail.route import Route

ON_TIME_S = 1e-3
NO_TRACE = np.empty((0, 8))


class Resolution(NamedTuple):
    cell_m: float
    varying_cell_m: float
    step_s: float


def search_resolution(route: Route) -> Resolution:
    cell_m = min(max((route.length_m - route.start_m) / 50, 0.1), max(100.0, 2.5 * route.train.top_speed_mps))
    return Resolution(6 * cell_m, cell_m, 5.0)


def answer_resolution(route: Route, level: int = 0) -> Resolution:
    """Each level is three times finer; a higher one is used only where the replay rejects a lower."""
    # A long train feels a change of gradient slowly, so it needs fewer cells for the same error.
    varying_cell_m = min(max(route.train.length_m / 15, 4.0) ** 0.5, 5.0)
    return Resolution(50.0, varying_cell_m / 3**level, 0.3 / 3**level)


class Course:
    """Building one drives the fastest run, so a route that cannot be driven at all is refused here."""

    def __init__(self, route: Route, resolution: Resolution, credit: float | None = None) -> None:
        self.route, self.resolution = route, resolution
        self.vehicle: Vehicle = vehicle_of(route.train, route.train.credit if credit is None else credit)
        self.grid: Grid = grid_of(route, resolution.cell_m, resolution.varying_cell_m)
        trace = self._room(1)
        outcome = simulate(self.vehicle, self.grid, flat_out(self.grid), resolution.step_s, 0.0, trace)
        self._refuse_failure(outcome)
        self.fastest_trace = trace[: outcome.pieces]

    @cached_property
    def fastest_s(self) -> float:
        return float(self.fastest_trace[-1, TIME])

    @cached_property
    def envelope(self) -> tuple[np.ndarray, np.ndarray]:
        return speed_envelope(self.vehicle, self.grid, self.resolution.step_s)

    def require_reachable(self, time_s: float) -> None:
        require_range("The running time (s)", time_s, 1e-9, limits.RUNNING_S)
        if time_s < self.fastest_s - ON_TIME_S and self.route.start_m:
            raise InfeasibleError(
                f"From {self.route.place(self.route.start_m)} the stop cannot be reached in {time_s:.10g} s: the "
                f"earliest arrival is in {self.fastest_s:.2f} s. Allow {self.fastest_s - time_s + 0.005:.2f} s more."
            )
        if time_s < self.fastest_s - ON_TIME_S:
            raise InfeasibleError(
                f"{self.route.name} cannot be driven in {time_s:.10g} s: the fastest run takes "
                f"{self.fastest_s:.2f} s. Allow at least {np.ceil(self.fastest_s * 100) / 100:.2f} s."
            )

    def divide(self, time_s: float, strategy: int) -> Division:
        mean_speed = (self.route.length_m - self.route.start_m) / time_s
        return divide(self.vehicle, self.grid, self.fastest_trace, mean_speed, strategy)

    def drive_on_time(self, plan: Plan, division: Division, time_s: float) -> tuple[Outcome, np.ndarray]:
        """Pace a plan to a running time. Returns its outcome and its trace."""
        trace = self._room(len(plan.table))
        outcome = on_time(
            self.vehicle,
            self.grid,
            plan,
            division.braking_from,
            division.top_speed,
            float(time_s),
            self.fastest_s,
            self.resolution.step_s,
            0.0,
            trace,
        )
        return outcome, trace[: outcome.pieces]

    def _room(self, intervals: int) -> np.ndarray:
        return np.empty((4 * (len(self.grid.nodes) + COLUMNS * intervals), 8))

    def _refuse_failure(self, outcome: Outcome) -> None:
        if outcome.status == STALLED:
            neutral = self.grid.neutral[np.searchsorted(self.grid.nodes, outcome.place, side="right") - 1]
            cause = "a neutral section leaves it no traction" if neutral else "the climb is too steep for its traction"
            raise InfeasibleError(
                f"The train stalls {self.route.place(outcome.place)} even on the fastest run: {cause}. "
                "Use a lighter or stronger train."
            )
        if outcome.status == RUNAWAY:
            raise InfeasibleError(
                f"The brakes cannot hold the train on the descent that ends {self.route.place(outcome.place)}. "
                "Use a lighter train or stronger brakes."
            )
        if outcome.status == TOO_FAST:
            raise InfeasibleError(
                f"At {self.route.start_speed_mps:.2f} m/s, {self.route.place(outcome.place)}, the train is over "
                f"its limit or braking curve; the most it may do there is {speed_of(self.envelope[0][0]):.2f} m/s."
            )
