"""Read a schedule off an optimum. Where that takes a part of a force, the schedule holds a few steady notches."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.full_transcription import FullOptimum
from evotrain.dynamics.grid import Grid
from evotrain.dynamics.guide import Cells, describe
from evotrain.dynamics.motion import COAST, ELECTRIC_BRAKE, FULL_BRAKE, HOLD, TRACTION, Vehicle
from evotrain.dynamics.schedule import Schedule
from evotrain.dynamics.transcription import Optimum
from evotrain.rail.train import Train

_PART = 10
"""Added to a control, it labels a cell that takes only a part of that force."""
_NO_FORCE_MPS2 = 2e-4
_STRAYING = 5e-3
"""The share of its kinetic energy by which a notch may take the train from the optimum."""
_LEAST_WAIT_S = 0.02
_WORTH_PULSING = 3e-3
_PULSE_S = 5.0


class Reading(NamedTuple):
    """No notch is shorter than `least_s`, where that can be helped.

    With `pulses`, a force at which the drive is inefficient gives way to a greater one in turns with coasting.
    With `curves`, braking for a stop or a limit is worked backwards from there; else the full brake ends it.
    """

    least_s: float
    pulses: bool = False
    curves: bool = True


class _Step(NamedTuple):
    first: int
    stop: int
    control: int
    most: float = np.inf


class _Profile:
    def __init__(self, vehicle: Vehicle, grid: Grid, optimum: FullOptimum) -> None:
        self.grid, self.energy = grid, optimum.energy
        self.cells = Cells(*describe(vehicle, grid, Optimum(optimum.energy, optimum.force, 0.0, 0.0, 0, True)).T)
        self.speed = np.sqrt(2 * optimum.energy)
        self.time_s = np.append(0.0, np.cumsum(2 * self.cells.length / (self.speed[1:] + self.speed[:-1])))
        self.work = np.append(0.0, np.cumsum(self.cells.force * self.cells.length))

    def labels(self) -> np.ndarray:
        force, drag, pull, electric, brake, *_ = self.cells
        steady = np.abs(force - drag) < 0.1 * _NO_FORCE_MPS2 + 0.01 * np.abs(drag)
        three = steady[:-2] & steady[1:-1] & steady[2:]
        conditions = {
            COAST: np.abs(force) < np.minimum(_NO_FORCE_MPS2 + 2e-3 * pull, 0.1 * _NO_FORCE_MPS2 + 0.03 * np.abs(drag)),
            HOLD: np.convolve(three, np.ones(3)) > 0,
            TRACTION: force > 0.995 * pull,
            TRACTION + _PART: force > 0,
            FULL_BRAKE: -force > 0.995 * brake,
            ELECTRIC_BRAKE: np.abs(force + electric) < 0.005 * electric,
            ELECTRIC_BRAKE + _PART: -force < electric,
        }
        return np.select(list(conditions.values()), list(conditions), FULL_BRAKE + _PART)

    def mean_force(self, first: int, stop: int) -> float:
        return float((self.work[stop] - self.work[first]) / (self.grid.nodes[stop] - self.grid.nodes[first]))

    def work_under(self, step: _Step, span: slice) -> float:
        """What the control of a step would do over some other cells."""
        cells = self.cells
        forces = {TRACTION: cells.pull, HOLD: cells.drag, ELECTRIC_BRAKE: -cells.electric, FULL_BRAKE: -cells.brake}
        if step.control == COAST:
            return 0.0
        return float(forces[step.control][span].clip(-step.most, step.most) @ cells.length[span])

    def notches(self, first: int, stop: int, least_s: float) -> Iterator[tuple[int, int]]:
        """Halve a stretch where a steady force strays furthest from the optimum, until none strays far."""
        inside, times_s = np.arange(first + 1, stop), self.time_s
        steady = self.work[first] + self.mean_force(first, stop) * (self.grid.nodes[inside] - self.grid.nodes[first])
        off = np.abs(self.work[inside] - steady)
        choices = np.minimum(times_s[inside] - times_s[first], times_s[stop] - times_s[inside]) >= least_s
        if choices.any() and (off > _STRAYING * min(least_s / 3, 1.0) * self.energy[inside]).any():
            middle = int(inside[choices][off[choices].argmax()])
            yield from self.notches(first, middle, least_s)
            yield from self.notches(middle, stop, least_s)
        else:
            yield first, stop

    def steps(self, least_s: float) -> list[_Step]:
        labels, steps = self.labels(), []
        edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
        for first, stop in pairwise(edges):
            if (label := int(labels[first])) < _PART:
                steps.append(_Step(first, stop, label))
            else:
                parts = self.notches(first, stop, least_s)
                steps += [_Step(a, b, label - _PART, abs(self.mean_force(a, b))) for a, b in parts]
        return steps

    def placed(self, steps: list[_Step], least_s: float) -> list[tuple[float, _Step]]:
        """Each step's start. A brief notch between a greater and a lesser force is shared out between the two."""
        nodes, placed, begins_m = self.grid.nodes, list[tuple[float, _Step]](), None
        for step, after in zip(steps, [*steps[1:], None], strict=True):
            start_m, begins_m = nodes[step.first] if begins_m is None else begins_m, None
            brief = step.stop - step.first <= 2 or self.time_s[step.stop] - self.time_s[step.first] < least_s
            if placed and after and brief and step.most < np.inf and start_m == nodes[step.first]:
                span, work = slice(step.first, step.stop), self.work[step.stop] - self.work[step.first]
                before_work, after_work = (self.work_under(other, span) for other in (placed[-1][1], after))
                coast = _Step(step.first, step.stop, COAST)
                coasts_first, coasts_last = before_work * work < 0, after_work * work < 0
                before_work, after_work = before_work * (not coasts_first), after_work * (not coasts_last)
                if (before_work - work) * (work - after_work) > 0:
                    split_m = start_m + (nodes[step.stop] - start_m) * (work - after_work) / (before_work - after_work)
                    placed += [(start_m, coast)] * int(coasts_first) + [(split_m, coast)] * int(coasts_last)
                    begins_m = None if coasts_last else split_m
                    continue
            placed.append((start_m, step))
        return placed

    def ends_at_limit(self, step: _Step) -> bool:
        limit = self.grid.limit[step.stop - 1 : step.stop + 2].min()
        return step.stop == len(self.grid.slope) or bool(self.energy[step.stop] > 0.997 * limit)

    def slows_from(self, before: _Step, step: _Step) -> float:
        """From where, on the step before it, a brake would slow the train all the way."""
        cells, span = self.cells, slice(before.first, before.stop)
        most = np.minimum((cells.brake if step.control == FULL_BRAKE else cells.electric)[span], step.most)
        return self.grid.nodes[before.first + np.flatnonzero(most + cells.drag[span] <= 0).max(initial=-1) + 1]

    def pulses(self, train: Train, step: _Step, from_m: float, to_m: float) -> list[tuple[float, int, float]]:
        """A steady pull as turns of coasting and of the force at which the drive is best; or nothing."""
        span = slice(step.first, step.stop)
        duration_s = self.time_s[step.stop] - self.time_s[step.first]
        force, most, speed = (
            self.mean_force(step.first, step.stop),
            self.cells.pull[span].min(),
            self.speed[span].mean(),
        )
        if not (train.traction_losses and 0 < force < most and (self.cells.force[span] > 0).all()):
            return []
        corners = (force_n / train.inertia_kg for force_n in train.traction_losses.forces_n)
        costs = {
            pull: train.drawn_w(speed, pull * train.inertia_kg) / pull
            for pull in (force, most, *(corner for corner in corners if force < corner < most))
        }
        best = min(costs, key=costs.__getitem__)
        turns = int(duration_s * min(force / best, 1 - force / best) / _PULSE_S + 0.5)
        if not turns or costs[best] > (1 - _WORTH_PULSING) * costs[force]:
            return []
        turn_m, rows = (to_m - from_m) / turns, [(from_m, COAST, np.inf)]
        for middle_m in from_m + turn_m * (np.arange(turns) + 0.5):
            half_m = 0.5 * turn_m * force / best
            rows += [(middle_m - half_m, TRACTION, best), (middle_m + half_m, COAST, np.inf)]
        return rows


def _table(rows: list[tuple[float, int, float]]) -> np.ndarray:
    return np.array([next(same) for _, same in groupby(rows, key=lambda row: row[1:])], float)


def schedule_of(train: Train, vehicle: Vehicle, grid: Grid, optimum: FullOptimum, reading: Reading) -> Schedule:
    profile, nodes = _Profile(vehicle, grid, optimum), grid.nodes
    placed = profile.placed(profile.steps(reading.least_s), reading.least_s)
    backwards = [False] * (len(placed) + 1)
    for index in range(len(placed) - 1, -1, -1):
        step = placed[index][1]
        ends = backwards[index + 1] or index == len(placed) - 1 or profile.ends_at_limit(step)
        backwards[index] = reading.curves and step.control >= ELECTRIC_BRAKE and ends
    steps, curves = list[tuple[float, int, float]](), [(nodes[0], FULL_BRAKE, np.inf)]
    for index, (start_m, step) in enumerate(placed):
        end_m = placed[index + 1][0] if index + 1 < len(placed) else nodes[-1]
        if not backwards[index]:
            pulses = profile.pulses(train, step, start_m, end_m) if reading.pulses else []
            steps += pulses or [(start_m, step.control, step.most)]
            continue
        steps.append((start_m, COAST, np.inf))
        if index and not backwards[index - 1]:  # so that a train that is a little faster meets the same brake
            start_m = min(start_m, profile.slows_from(placed[index - 1][1], step))
        curves.append((max(start_m, curves[-1][0]), step.control, step.most))
        if not backwards[index + 1] and step.stop + 1 < len(nodes) - 1:
            curves.append((nodes[step.stop + 1], FULL_BRAKE, np.inf))
    return Schedule(_table(steps), _table(curves), optimum.wait_s * (optimum.wait_s > _LEAST_WAIT_S))
