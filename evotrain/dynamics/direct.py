"""The direct search: read a genome off a coarse optimum, drive it, and make the cells finer until the two agree."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.batches import drive_all
from evotrain.dynamics.grid import grid_of
from evotrain.dynamics.gridded import ON_TIME_S, GriddedRoute
from evotrain.dynamics.guide import genome_from
from evotrain.dynamics.intervals import Division
from evotrain.dynamics.transcription import least_energy

_AGREEMENT = 1e-3
"""The search ends once the driven plan and the coarse optimum that it was read from are this close."""
_MOST_STEPS = 80


class Effort(NamedTuple):
    finer: tuple[float, ...]
    """The search's cell is divided by each of these in turn."""
    of_traction: bool
    """Whether agreement is a share of the traction energy, where that is more than the net."""


THOROUGH = Effort(finer=(1, 2, 8), of_traction=False)
QUICK = Effort(finer=(0.5, 1, 2, 8), of_traction=True)
"""For a search whose answer will be held against the reference."""


class Best(NamedTuple):
    genome: np.ndarray
    evaluations: int
    settled: bool
    """False where the drive stayed above the coarse optimum, so that a local polish may gain."""
    traction_work: float
    electric_work: float
    optimum_mj: float
    """On the finest cells that were tried."""


class _Drive(NamedTuple):
    cost_mj: float
    genome: np.ndarray
    traction_work: float
    electric_work: float


def direct_search(
    gridded: GriddedRoute, division: Division, time_s: float, slack_s: float, budget: int, effort: Effort = THOROUGH
) -> Best:
    """The best genome for `slack_s` above the fastest run. Each Newton step and each drive is one evaluation."""
    route, vehicle, cell_m = gridded.route, gridded.vehicle, gridded.resolution.varying_cell_m
    own_s, room_s, spent, drives = gridded.fastest_s + max(slack_s, 0.0), max(slack_s, 0.02), 0, []
    # Near the fastest run the windows are short, and coarse cells may agree by chance.
    least_finer = 8 if room_s < 0.005 * time_s else 2 if room_s < 0.025 * time_s else 0
    for finer in effort.finer:
        grid = grid_of(route, cell_m / finer, cell_m / finer, 4)
        optimum = least_energy(vehicle, grid, room_s, 1e-6, min(_MOST_STEPS, budget - spent - 1))
        genome = genome_from(vehicle, grid, division, optimum, 1.5 * cell_m)
        drive = drive_all(gridded, division, genome[None], np.array([own_s]))
        traction, electric = drive.traction_work.item(), drive.electric_work.item()
        cost_mj = gridded.cost_mj(traction, electric) if abs(drive.time.item() - own_s) < ON_TIME_S else np.inf
        drives.append(_Drive(cost_mj, genome, traction, electric))
        spent += optimum.steps + 1
        optimum_mj = optimum.cost * route.train.inertia_kg / 1e6
        traction_mj = gridded.cost_mj(traction, 0.0) if effort.of_traction else 0.0
        agreed = optimum.converged and abs(cost_mj - optimum_mj) < _AGREEMENT * max(abs(optimum_mj), traction_mj)
        if (agreed and finer >= least_finer) or spent >= budget or slack_s < ON_TIME_S:
            break
    _, genome, traction, electric = min(drives, key=attrgetter("cost_mj"))
    return Best(genome, spent, agreed, traction, electric, optimum_mj)
