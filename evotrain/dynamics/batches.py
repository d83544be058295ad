"""Drive many genomes in one compiled call."""

from typing import NamedTuple

import numpy as np

from evotrain.compiled import compiled
from evotrain.dynamics.grid import Grid
from evotrain.dynamics.gridded import GriddedRoute
from evotrain.dynamics.intervals import Division, decode
from evotrain.dynamics.motion import Vehicle
from evotrain.dynamics.pacing import on_time
from evotrain.dynamics.simulator import TRACE_COLUMNS, simulate


class Drives(NamedTuple):
    """The outcomes of a batch, with an entry for each genome."""

    time: np.ndarray
    traction_work: np.ndarray
    electric_work: np.ndarray
    shortfall: np.ndarray
    place: np.ndarray


def drive_all(
    gridded: GriddedRoute,
    division: Division,
    genomes: np.ndarray,
    times_s: np.ndarray,
    least_mode_m: float = 0.0,
    paces: bool = True,
) -> Drives:
    """Each genome paced to its time, or else driven as it is."""
    step_s = gridded.resolution.step_s
    return Drives(
        *_drive_all(
            gridded.vehicle, gridded.grid, division, genomes, times_s, gridded.fastest_s, step_s, least_mode_m, paces
        )
    )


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
    results, no_trace = np.empty((5, len(genomes))), np.empty((0, TRACE_COLUMNS))
    for row in range(len(genomes)):
        commands = decode(vehicle, division, genomes[row])
        if paces:
            driven = on_time(
                vehicle,
                grid,
                commands,
                division.braking_from,
                division.top_speed,
                times_s[row],
                fastest_s,
                step_s,
                least_mode_m,
                no_trace,
            )
        else:
            driven = simulate(vehicle, grid, commands, step_s, least_mode_m, no_trace)
        for field, value in enumerate(
            (driven.time, driven.traction_work, driven.electric_work, driven.shortfall, driven.place)
        ):
            results[field, row] = value
    return results
