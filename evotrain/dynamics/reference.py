"""The numerical reference that every single-train answer is measured against."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.grid import Grid, grid_of
from evotrain.dynamics.gridded import GriddedRoute, answer_resolution
from evotrain.dynamics.motion import vehicle_of
from evotrain.dynamics.timing import Timing
from evotrain.dynamics.transcription import least_energy
from evotrain.rail.route import Route

_CELLS = 3000
_LONGEST_CELL_M = 10.0
_MOST_SHARINGS, _PRICES_AGREE = 12, 5e-3
_ALLOWED_SHARE, _ALLOWED_MJ = 1e-3, 0.05
NEAR_ZERO_MJ = 1.0
"""Below this a share of the reference says nothing, and a gap is given in MJ."""


def allowance_mj(optimum_mj: float) -> float:
    """How far above an optimum a run may be, and still count as optimal."""
    return max(_ALLOWED_SHARE * abs(optimum_mj), _ALLOWED_MJ)


class Reference(NamedTuple):
    """The optimum of a transcription with cells of at most `cell_m`. It is not a bound: its error has either sign."""

    energy_mj: float
    cell_m: float

    def gap_percent(self, energy_mj: float) -> float:
        return 100 * (energy_mj - self.energy_mj) / max(abs(self.energy_mj), NEAR_ZERO_MJ)


def reference_grid(routes: Sequence[Route]) -> tuple[Grid, float]:
    """The grid of the reference over `routes` in turn, and the length of its longest cells."""
    lengths_m = [route.length_m - route.start_m for route in routes]
    cell_m = min(_LONGEST_CELL_M, sum(lengths_m) / _CELLS, min(lengths_m) / 500)
    return _joined([grid_of(route, cell_m, cell_m, 3) for route in routes]), cell_m


def reference_optimum(routes: Sequence[Route], slack_s: float, credit: float | None = None) -> Reference | None:
    """The least energy of one train over `routes` in turn, sharing `slack_s` above their fastest runs.

    None where the method does not converge, as can happen within a few hundredths of a second of the fastest run.
    """
    train, (grid, cell_m) = routes[0].train, reference_grid(routes)
    credit = train.credit if credit is None else credit
    vehicle = vehicle_of(train, credit)
    if len(vehicle.losses) or any(route.timing_points or route.train != train for route in routes):
        energy_mj = _shared_by_price(routes, slack_s, credit, cell_m)
        return None if energy_mj is None else Reference(energy_mj, cell_m)
    optimum = least_energy(vehicle, grid, float(slack_s), 1e-6, 300)
    return Reference(optimum.cost * train.inertia_kg / 1e6, cell_m) if optimum.converged else None


def _shared_by_price(routes: Sequence[Route], slack_s: float, credit: float, cell_m: float) -> float | None:
    """Solve each route alone, and move time to where a second saves most, until no move would save anything."""
    timings = [Timing(GriddedRoute(route, answer_resolution(route))) for route in routes]
    grids = [grid_of(route, cell_m, cell_m, 3) for route in routes]
    fastest_s = np.array([timing.fastest_s[-1] for timing in timings])
    tonnes = np.array([route.train.inertia_kg / 1e3 for route in routes])
    slacks_s, least_mj, stride = slack_s * fastest_s / fastest_s.sum(), None, 1.0
    best_s = direction = slacks_s
    for _ in range(_MOST_SHARINGS):
        optima = [
            timing.optimum(grid, timing.windows(time_s), credit)[1]
            for timing, grid, time_s in zip(timings, grids, (fastest_s + slacks_s).tolist(), strict=True)
        ]
        energy_mj, prices = (np.array([getattr(o, key) for o in optima]) * tonnes / 1e3 for key in ("cost", "price"))
        if all(optimum.converged for optimum in optima) and (least_mj is None or energy_mj.sum() < least_mj):
            least_mj, best_s, usual = float(energy_mj.sum()), slacks_s, prices @ slacks_s / slack_s
            if np.abs(prices - usual) @ slacks_s <= _PRICES_AGREE * abs(usual) * slack_s + 1e-4:
                break
            direction = ((prices - usual) / np.abs(prices).mean()).clip(-1, 1)
        elif least_mj is None:
            break
        else:
            stride /= 2
        slacks_s = best_s * np.exp(stride * direction)
        slacks_s *= slack_s / slacks_s.sum()
    return least_mj


def _joined(grids: list[Grid]) -> Grid:
    """One grid in which each stop on the way is a micrometre at a millimetre a second."""
    if len(grids) == 1:
        return grids[0]

    def joined(parts: Iterable[np.ndarray], at_stop: float) -> np.ndarray:
        return np.concatenate([np.append(part, at_stop) for part in parts])[:-1]

    return Grid(
        nodes=np.append(0.0, np.cumsum(joined((np.diff(grid.nodes) for grid in grids), 1e-6))),
        slope=joined((grid.slope for grid in grids), 0.0),
        limit=joined((grid.limit for grid in grids), 5e-7),
        neutral=joined((grid.neutral for grid in grids), False),
        start_energy=grids[0].start_energy,
    )
