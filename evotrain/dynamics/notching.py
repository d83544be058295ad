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

FOLLOWABLE_S = 3.3
"""A little more than the least phase of free driving, by default."""
_PART = 10
"""Added to a control, it labels a cell that takes only a part of that force."""
_NO_FORCE_MPS2 = 2e-4
_STRAYING = 5e-3
"""The share of its kinetic energy by which a notch may take the train from the optimum."""
_LEAST_WAIT_S = 0.02
_WORTH_PULSING = 3e-3


class Reading(NamedTuple):
    """No notch is shorter than `least_s`, where that can be helped.

    With `pulses`, a force at which the drive is inefficient gives way to a greater one in turns with coasting.
    With `curves`, braking for a stop or a limit is worked backwards from there; else the full brake ends it.
    With `stated`, each held speed and each brake's force is a number, which gives more to tune.
    """

    least_s: float
    pulses: bool = False
    curves: bool = True
    stated: bool = False


class _Row(NamedTuple):
    from_m: float
    control: int
    amount: float = np.inf


class _Step(NamedTuple):
    first: int
    stop: int
    control: int
    most: float = np.inf


class _Profile:
    def __init__(self, train: Train, vehicle: Vehicle, grid: Grid, optimum: FullOptimum) -> None:
        self.train, self.grid, self.energy = train, grid, optimum.energy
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

    def is_steady(self, first: int, stop: int) -> bool:
        """Whether a stretch all but holds its speed, and with about the force that holding takes."""
        force, drag = (float(values[first:stop] @ self.cells.length[first:stop]) for values in self.cells[:2])
        return bool(np.ptp(self.energy[first : stop + 1]) < 2e-3 * self.energy[first] and abs(force - drag) < abs(drag))

    def steps(self, least_s: float) -> list[_Step]:
        labels, steps = self.labels(), []
        edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
        for first, stop in pairwise(edges):
            if (label := int(labels[first])) < _PART:
                steps.append(_Step(first, stop, label))
            elif least_s == np.inf and self.is_steady(first, stop):
                steps.append(_Step(first, stop, HOLD))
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

    def best_force(self, step: _Step) -> float:
        """The greater force at which the drive would do a step's work more cheaply, or 0. A brake's is negative."""
        span, train, force = slice(step.first, step.stop), self.train, self.mean_force(step.first, step.stop)
        losses, power_w, most = (
            (train.traction_losses, train.drawn_w, self.cells.pull[span].min())
            if force > 0
            else (train.brake_losses, train.regenerated_w, self.cells.electric[span].min())
        )
        if step.control == COAST or not losses or not 0 < abs(force) < 0.9 * most:
            return 0.0
        speed, sign = self.speed[span].mean(), np.sign(force)
        corners = (force_n / train.inertia_kg for force_n in losses.forces_n)
        costs = {
            size: sign * power_w(speed, size * train.inertia_kg) / size
            for size in (abs(force), most, *(corner for corner in corners if abs(force) < corner < most))
        }
        best = min(costs, key=costs.__getitem__)
        return sign * best * (costs[abs(force)] - costs[best] > _WORTH_PULSING * abs(costs[best]))

    def pulses(self, steps: list[_Step], from_m: float, to_m: float) -> list[_Row]:
        """The work of some steps as turns of coasting and of a better force; nothing if they are too brief for it."""
        first, stop = steps[0].first, steps[-1].stop
        lengths_m = [self.grid.nodes[step.stop] - self.grid.nodes[step.first] for step in steps]
        best, force = np.average(list(map(self.best_force, steps)), weights=lengths_m), self.mean_force(first, stop)
        duration_s = self.time_s[stop] - self.time_s[first]
        if duration_s < 3 * FOLLOWABLE_S:
            return []
        share = float(np.clip(force / best, FOLLOWABLE_S / duration_s, 1 - 2 * FOLLOWABLE_S / duration_s))
        turns = max(int(duration_s * min(share, 1 - share) / FOLLOWABLE_S), 1)
        work = np.maximum.accumulate(np.abs(self.work[first : stop + 1] - self.work[first]))
        edges_m = np.interp(np.linspace(0, work[-1], turns + 1), work, self.grid.nodes[first : stop + 1])
        edges_m[[0, -1]] = from_m, to_m
        # At its limit a train must lose speed before it gains any.
        at_limit = (self.energy[first + 1 : stop + 1] > 0.98 * self.grid.limit[first:stop]).any()
        before, rows = float(force > 0) if at_limit else 0.5, list[_Row]()
        for start_m, end_m in pairwise(np.maximum.accumulate(edges_m.clip(from_m, to_m)).tolist()):
            pulse_m = min(share * (to_m - from_m) / turns, end_m - start_m)
            on_m = start_m + before * (end_m - start_m - pulse_m)
            pulse = _Row(on_m, TRACTION if force > 0 else ELECTRIC_BRAKE, abs(force) / share)
            rows += [_Row(start_m, COAST)] * (before > 0) + [pulse] + [_Row(on_m + pulse_m, COAST)] * (before < 1)
        return rows

    def amount(self, step: _Step, stated: bool) -> float:
        """A hold's speed and a brake's force are left open, unless they are `stated`."""
        span = slice(step.first, step.stop)
        if stated and step.control == HOLD:
            return float(np.median(self.speed[step.first : step.stop + 1]))
        if stated and step.control >= ELECTRIC_BRAKE:
            return min(step.most, float(-self.cells.force[span].min()))
        return step.most


def _table(rows: list[_Row]) -> np.ndarray:
    return np.array([next(same) for _, same in groupby(rows, key=lambda row: row[1:])], float)


def _curves(profile: _Profile, placed: list[tuple[float, _Step]], backwards: list[bool], stated: bool) -> np.ndarray:
    nodes = profile.grid.nodes
    rows = [_Row(nodes[0], FULL_BRAKE)]
    for index, (start_m, step) in enumerate(placed):
        if backwards[index]:
            if index and not backwards[index - 1]:  # so that a train that is a little faster meets the same brake
                start_m = min(start_m, profile.slows_from(placed[index - 1][1], step))
            rows.append(_Row(max(start_m, rows[-1].from_m), step.control, profile.amount(step, stated)))
            if not backwards[index + 1] and step.stop + 2 < len(nodes):
                rows.append(_Row(nodes[step.stop + 1], FULL_BRAKE))
    return _table(rows)


def schedule_of(train: Train, vehicle: Vehicle, grid: Grid, optimum: FullOptimum, reading: Reading) -> Schedule:
    profile = _Profile(train, vehicle, grid, optimum)
    placed = profile.placed(profile.steps(reading.least_s), reading.least_s)
    backwards = [False] * (len(placed) + 1)
    for index, (_, step) in reversed(list(enumerate(placed))):
        ends = backwards[index + 1] or index == len(placed) - 1 or profile.ends_at_limit(step)
        backwards[index] = reading.curves and step.control >= ELECTRIC_BRAKE and ends

    def pulsed(index: int) -> float:
        return np.sign(profile.best_force(placed[index][1])) if reading.pulses and not backwards[index] else 0.0

    starts_m, rows = [*(start_m for start_m, _ in placed), grid.nodes[-1]], list[_Row]()
    for sign, group in groupby(range(len(placed)), pulsed):
        steps = {index: placed[index][1] for index in group}
        pulses = profile.pulses(list(steps.values()), starts_m[min(steps)], starts_m[max(steps) + 1]) if sign else []
        rows += pulses or [
            _Row(starts_m[k], COAST)
            if backwards[k]
            else _Row(starts_m[k], step.control, profile.amount(step, reading.stated))
            for k, step in steps.items()
        ]
    wait_s = optimum.wait_s * (optimum.wait_s > _LEAST_WAIT_S)
    return Schedule(_table(rows), _curves(profile, placed, backwards, reading.stated), wait_s)
