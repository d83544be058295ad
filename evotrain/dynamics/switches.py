"""A plan in free form: as many switches as a fine optimum shows, wherever it shows them."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.grid import Grid
from evotrain.dynamics.guide import Cells, describe, singular_speed
from evotrain.dynamics.motion import Vehicle
from evotrain.dynamics.simulator import DrivingCommands, Windows
from evotrain.dynamics.transcription import Optimum

_KEEP, _PUSH, _COAST, _MIXED = range(4)
"""What the traction does. To keep is to pull up to the hold speed, hold it, and coast above it."""


class Switches(NamedTuple):
    """Traction follows `modes[k]` from `places[k]`. Brake windows are sorted pairs of start and end, in one row."""

    hold_mps: float
    retard_mps: float
    places: np.ndarray
    modes: np.ndarray
    retards: np.ndarray
    frictions: np.ndarray
    caps: tuple[tuple[float, float], ...]
    """Places that the train brakes for of its own accord, with its specific kinetic energy there."""

    def commands(self, end_m: float) -> DrivingCommands:
        edges = np.unique(np.concatenate([self.places, self.retards, self.frictions, [end_m]]))
        begins, ends = edges[:-1], edges[1:]
        modes = self.modes[np.searchsorted(self.places, begins, side="right") - 1]
        retards, rubs = (np.searchsorted(pairs, begins, side="right") % 2 for pairs in (self.retards, self.frictions))
        windows = Windows(
            push_from=np.where(modes == _KEEP, ends, begins),
            coast_from=np.where(modes == _COAST, begins, ends),
            push_again_from=ends,
            retard_from=begins,
            retard_until=np.where(retards, ends, begins),
            friction_from=np.where(rubs, begins, ends),
            end=ends,
        )
        return DrivingCommands(self.hold_mps, self.retard_mps, np.column_stack(windows))

    @property
    def movable(self) -> np.ndarray:
        """The indices of the places that matter; keeping takes over by itself once the speed is back."""
        return np.flatnonzero(self.modes[1:] != _KEEP) + 1


def _stretches(labels: np.ndarray) -> list[tuple[int, int, int]]:
    """Each stretch of equal labels: the label, its first cell and the cell after its last."""
    stops = [*(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [(int(labels[first]), first, stop) for first, stop in zip([0, *stops], stops, strict=False)]


def _share_m(cells: Cells, span: slice, inside: np.ndarray, outside: np.ndarray) -> float:
    """How far the force `inside` must act, with `outside` for the rest, to do the work of the cells in `span`."""
    spread = inside[span] - outside[span]
    shares = np.divide(cells.force[span] - outside[span], spread, out=np.zeros_like(spread), where=spread != 0)
    return float(np.clip(shares @ cells.length[span], 0, cells.length[span].sum()))


def _traction(grid: Grid, cells: Cells, energy: np.ndarray, hold: float) -> list[tuple[float, int]]:
    """Places and modes. Cells of mixed force, between two modes, are split so that their work is kept."""
    level, nodes = np.minimum(hold, grid.limit), grid.nodes
    near = np.abs(energy[:-1] - level) < 0.03 * level
    topped = (hold < 0.999 * grid.limit) & (energy[:-1] > 0.9995 * grid.limit)  # pushed up to the limit, and held there
    steady = (np.abs(cells.force - cells.drag) < 1e-5 + 0.01 * cells.drag) & (cells.drag < cells.pull)
    labels = np.select(
        [
            cells.force < 1e-6 + 3e-3 * np.minimum(np.abs(cells.drag), cells.pull),
            steady & near & ~topped,
            (steady & topped) | (cells.force > 0.99 * cells.pull),
        ],
        [_COAST, _KEEP, _PUSH],
        _MIXED,
    )
    holding = np.clip(cells.drag, 0, cells.pull)
    forces = {_COAST: np.zeros_like(level), _KEEP: holding, _PUSH: np.where(topped, holding, cells.pull)}
    stretches, switches = _stretches(labels), []
    for index, (label, first, stop) in enumerate(stretches):
        before = stretches[index - 1][0] if index else _PUSH
        after = stretches[index + 1][0] if index + 1 < len(stretches) else _COAST
        span = slice(first, stop)
        if label != _MIXED:
            switches.append((nodes[first], label))
        elif before == after == _COAST:
            burst = _KEEP if near[span].all() and (cells.force[span] < cells.drag[span]).all() else _PUSH
            switches += [
                (nodes[first], burst),
                (nodes[first] + _share_m(cells, span, forces[burst], forces[after]), after),
            ]
        elif (before, after) == (_KEEP, _COAST) and (push_m := _share_m(cells, span, cells.pull, holding)):
            switches += [(nodes[stop] - push_m, _PUSH), (nodes[stop], _COAST)]
        else:
            split_m = _share_m(cells, span, forces[before], forces[after])
            switches += [(nodes[first], before), (nodes[first] + split_m, after)]
    switches = [next(same) for _, same in groupby(switches, key=lambda switch: switch[1])]
    # Keeping takes over where the speed is farthest from the hold speed, so that a small error opens no burst.
    for index in range(1, len(switches)):
        (since_m, before), (place_m, mode) = switches[index - 1 : index + 1]
        first, last = np.searchsorted(nodes, since_m), np.searchsorted(nodes, place_m, side="right") - 1
        if mode == _KEEP and first < last:
            away = (energy[first:last] / level[first:last] - 1) * (1 if before == _COAST else -1)
            beyond = np.flatnonzero(away < -1e-4).max(initial=-1) + 1
            if beyond < len(away):
                farthest = np.flatnonzero(away[beyond:] > away[beyond:].max() - 1e-4)
                switches[index] = (nodes[first + beyond + farthest[len(farthest) // 2]], mode)
    return switches


def _retards(grid: Grid, cells: Cells, energy: np.ndarray, retard: float) -> list[float]:
    """Where the brake holds the second speed: from ahead of each such stretch to its release."""
    near = (np.abs(np.array([energy[:-1], energy[1:]]) - retard).min(axis=0) < 0.03 * retard) & (retard < grid.limit)
    holdable = cells.electric > -cells.drag
    brakes = near & holdable & (cells.drag < 0) & (cells.force < 3e-3 * cells.drag) & (cells.force > 1.5 * cells.drag)
    # The train comes to the second speed by gathering speed from below, or by braking from above.
    gathers = holdable & (np.diff(energy) > 0) & (cells.force < 0.5 * cells.pull)
    slows = (np.diff(energy) < 0) & (cells.electric > 0) & (-cells.force > 0.5 * cells.electric)
    pairs: list[float] = []
    for braking, first, stop in _stretches(brakes):
        if braking:
            held = first + np.flatnonzero(cells.force[first:stop] < 0.99 * cells.drag[first:stop]).max(initial=0)
            release_m = grid.nodes[held] + _share_m(cells, slice(held, stop), cells.drag, 0 * cells.drag)
            leading = slows if first and energy[first - 1] > energy[first] else gathers
            while first and leading[first - 1]:
                first -= 1
            pairs += [max([grid.nodes[first], *pairs]), release_m]
    return pairs


def _frictions(grid: Grid, cells: Cells) -> list[float]:
    """Where the friction brake joins the electric one."""
    pairs = []
    for rubs, first, stop in _stretches(-cells.force > 1.005 * cells.electric + 1e-3):
        if rubs:
            joins_m = grid.nodes[first + 1] - _share_m(cells, slice(first, first + 1), -cells.brake, -cells.electric)
            holds = cells.end_energy[first] > 0.995 * grid.limit[first]
            pairs += [grid.nodes[first] if holds else joins_m, grid.nodes[stop]]
    return pairs


def _caps(grid: Grid, cells: Cells) -> tuple[tuple[float, float], ...]:
    """Where the electric brake ends doing all that it can, for a descent too steep for it or for a neutral section.

    The braking curve to such a place is the optimum's own.
    """
    caps = []
    for full, first, stop in _stretches(
        (cells.electric > 0) & (np.abs(cells.force + cells.electric) < 0.02 * cells.electric)
    ):
        too_steep = (cells.electric[first:stop] < -cells.drag[first:stop]).any()
        if full and stop + 1 < len(cells.force) and (too_steep or grid.neutral[stop]):
            coasts = abs(cells.force[stop + 1]) < 0.01 * cells.electric[stop]
            on_m = _share_m(cells, slice(stop, stop + 1), -cells.electric, 0 * cells.electric) if coasts else 0.0
            energy = cells.end_energy[stop - 1] - on_m * (cells.electric[stop] + cells.drag[stop])
            caps.append((float(grid.nodes[stop] + on_m), float(energy)))
    return tuple(caps)


def switches_of(vehicle: Vehicle, grid: Grid, optimum: Optimum) -> Switches:
    """Read the optimum that `vehicle` has on `grid`."""
    cells, top_speed = Cells(*describe(vehicle, grid, optimum).T), float(np.sqrt(2 * grid.limit.max()))
    hold, retard = (
        singular_speed(vehicle, optimum.price, worth, top_speed)
        for worth in (vehicle.traction_cost, vehicle.brake_value)
    )
    places, modes = zip(*_traction(grid, cells, optimum.energy, 0.5 * hold**2), strict=True)
    retards = _retards(grid, cells, optimum.energy, 0.5 * retard**2) if retard < top_speed else []
    frictions = _frictions(grid, cells) if vehicle.brake_value else [grid.nodes[0], grid.nodes[-1]]
    caps = _caps(grid, cells) if vehicle.brake_value else ()
    return Switches(hold, retard, np.array(places), np.array(modes), np.array(retards), np.array(frictions), caps)
