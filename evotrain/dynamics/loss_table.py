"""A train's maps of losses as the simulator reads them, and as straight lines for the transcription."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from evotrain.rail.losses import LossMap
from evotrain.rail.train import Train

NO_LOSSES = np.empty((0, 0))
LINE_ROWS_PER_MPS = 10.0
_LEAST_N = 1e-6
"""A map's loss at no force holds from here. A train that coasts loses nothing."""
_MOST_LINES = 12
"""For each of traction and brake. More would change the cost of a smooth map by under a ten-thousandth."""


class LossTable(NamedTuple):
    """The first row of `losses` holds forces, negative for the brake, and the first column speeds; all per kilogram.

    It is empty for a train whose two efficiencies say it all.
    """

    losses: np.ndarray
    traction_efficiency: float
    regeneration_efficiency: float


def _is_constant(losses: LossMap | None) -> bool:
    """Whether the loss is everywhere one share of the work."""
    if losses is None:
        return True
    work_w, loss_w = np.outer(losses.speeds_mps, losses.forces_n), np.array(losses.loss_w)
    return bool(np.allclose(loss_w, work_w * loss_w[-1, -1] / work_w[-1, -1], rtol=1e-9, atol=0))


def _axis(nodes: tuple[float, ...], first: float, last: float) -> np.ndarray:
    return np.unique(np.array([first, *nodes, 2 * max([last, *nodes])]).clip(first))


def loss_table(train: Train) -> LossTable:
    pulling, braking = train.traction_losses, train.brake_losses
    if _is_constant(pulling) and _is_constant(braking):
        return LossTable(NO_LOSSES, *train.mean_efficiencies)
    given_mps = tuple(speed for losses in (pulling, braking) if losses for speed in losses.speeds_mps)
    speeds = _axis(given_mps, 0.0, train.top_speed_mps)
    pulls, brakes = (_axis(losses.forces_n if losses else (), _LEAST_N, train.mass_kg) for losses in (pulling, braking))

    def lost_w(speed: float, force_n: float) -> float:
        if force_n > 0:
            return train.drawn_w(speed, force_n) - speed * force_n
        return braking.at(speed, -force_n) if braking else -force_n * speed * (1 - train.regeneration_efficiency)

    forces = [*(-brakes[::-1]).tolist(), *pulls.tolist()]
    rows = np.array([forces, *([lost_w(speed, force_n) for force_n in forces] for speed in speeds.tolist())])
    return LossTable(np.column_stack([np.append(0.0, speeds), rows / train.inertia_kg]), *train.mean_efficiencies)


def _corners_n(losses: LossMap | None, greatest_n: float) -> np.ndarray:
    inside = np.array([] if losses is None or losses.by_speed_alone else losses.forces_n)
    inside = inside[(inside > 0) & (inside < 0.999 * greatest_n)]
    if len(inside) >= _MOST_LINES:
        inside = inside[np.linspace(0, len(inside) - 1, _MOST_LINES - 1).round().astype(int)]
    return np.array([0.0, *inside, greatest_n])


def _hull(
    cost_w: Callable[[float], float], corners_n: np.ndarray, most_n: float, flat_n: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The values at no force and the slopes of the lines that bound a cost from below, up to `most_n`.

    With `flat_n`, the cost stays as it is over so much further force. A piece beyond `most_n` has no width, and keeps
    its slope as far as the others let it, so that each line changes smoothly with speed.
    """
    starts, reached = corners_n[:-1], np.minimum(corners_n, most_n)
    widths = np.diff(reached)
    ends = np.where(widths > 1e-3, reached[1:], corners_n[1:])
    slopes = np.array([(cost_w(b) - cost_w(a)) / (b - a) for a, b in zip(starts.tolist(), ends.tolist(), strict=True)])
    if flat_n is not None:
        widths, slopes = np.append(widths, flat_n), np.append(slopes, 0.0)
    slopes = isotonic_regression(slopes, weights=widths + 1e-3).x
    return np.cumsum(slopes * widths) - slopes * np.cumsum(widths), slopes


@lru_cache(maxsize=256)
def _lines_w(train: Train, credit: float, comfortable_n: float) -> np.ndarray:
    speeds = np.arange(0, train.top_speed_mps + 3 / LINE_ROWS_PER_MPS, 1 / LINE_ROWS_PER_MPS)
    pull_n = train.traction.over(speeds).clip(0)
    electric_n = train.electric_brake.over(speeds).clip(0, train.brake_limit_n)
    friction_n = (np.minimum([train.brake_n(speed) for speed in speeds.tolist()], comfortable_n) - electric_n).clip(0)
    pulls = _corners_n(train.traction_losses, pull_n.max())
    brakes = _corners_n(train.brake_losses if credit else None, max(electric_n.max(), 1.0))

    def lines_at(speed: float, most_n: float, fed_n: float, rubbed_n: float) -> list[np.ndarray]:
        drawn = _hull(partial(train.drawn_w, speed), pulls, most_n)
        fed = _hull(lambda force_n: -credit * train.regenerated_w(speed, force_n), brakes, fed_n, rubbed_n)
        return [np.append(drawn[0], fed[0]), np.append(drawn[1], -fed[1])]

    rows = list(map(lines_at, *(values.tolist() for values in (speeds, pull_n, electric_n, friction_n))))
    lines = np.array(rows).transpose(0, 2, 1)
    repeats = np.append(False, np.isclose(lines[:, 1:], lines[:, :-1], rtol=1e-9, atol=1e-6).all(axis=(0, 2)))
    lines, step = lines[:, ~repeats], 1 / LINE_ROWS_PER_MPS
    trends = np.gradient(lines, step, axis=0)
    return np.concatenate([lines, trends, np.gradient(trends, step, axis=0)], axis=2)


def cost_lines(train: Train, credit: float, least_slope: float) -> np.ndarray:
    """By speed and line: a power per kilogram at no force, its slope by force, and two derivatives of each by speed.

    The greatest of the lines is the convex hull of the net power that a force takes, where braking is negative.
    It reaches as far as the brakes may go on the steepest descent, whose pull is `-least_slope`.
    """
    comfortable_n = (train.deceleration_limit_mps2 - least_slope) * train.inertia_kg if train.brake_losses else np.inf
    comfortable_n = 1.1 ** np.ceil(
        np.log(max(comfortable_n, 1.0)) / np.log(1.1)
    )  # in steps, so that routes share lines
    return np.ascontiguousarray(
        _lines_w(train.loaded(0.0), credit, comfortable_n) * np.tile([1 / train.inertia_kg, 1.0], 3)
    )
