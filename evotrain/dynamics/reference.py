"""The numerical reference that every single-train answer is measured against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.grid import Grid, grid_of
from evotrain.dynamics.motion import vehicle_of
from evotrain.dynamics.transcription import least_energy
from evotrain.rail.route import Route

_CELLS = 3000
_LONGEST_CELL_M = 10.0


class Reference(NamedTuple):
    """The optimum of a transcription with cells of at most `cell_m`. It is not a bound: its error has either sign."""

    energy_mj: float
    cell_m: float

    def gap_percent(self, energy_mj: float) -> float:
        return 100 * (energy_mj - self.energy_mj) / max(abs(self.energy_mj), 1e-3)


def reference_optimum(routes: Sequence[Route], slack_s: float, credit: float | None = None) -> Reference | None:
    """The least energy of one train over `routes` in turn, sharing `slack_s` above their fastest runs.

    None where the method does not converge, as can happen within a few hundredths of a second of the fastest run.
    """
    train = routes[0].train
    cell_m = min(_LONGEST_CELL_M, sum(route.length_m - route.start_m for route in routes) / _CELLS)
    cell_m = min(cell_m, min(route.length_m - route.start_m for route in routes) / 500)
    grids = [grid_of(route, cell_m, cell_m, 3) for route in routes]
    vehicle = vehicle_of(train, train.credit if credit is None else credit)
    optimum = least_energy(vehicle, _joined(grids), float(slack_s), 1e-6, 300)
    return Reference(optimum.cost * train.inertia_kg / 1e6, cell_m) if optimum.converged else None


def _joined(grids: list[Grid]) -> Grid:
    """One grid in which each stop on the way is a micrometre at a millimetre a second."""
    if len(grids) == 1:
        return grids[0]
    stop = (1e-6, 0.0, 5e-7, False)
    columns = [(np.diff(grid.nodes), grid.slope, grid.limit, grid.neutral) for grid in grids]
    lengths, slope, limit, neutral = (
        np.concatenate([np.append(column[index], stop[index]) for column in columns])[:-1] for index in range(4)
    )
    return Grid(np.append(0.0, np.cumsum(lengths)), slope, limit, neutral, grids[0].start_energy)
