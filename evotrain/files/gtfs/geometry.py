"""Distances on the ground. A feed's own distances and shapes are checked against its stops before they count."""

from typing import NamedTuple

import numpy as np

from evotrain.files import units

_EARTH_M = 6_371_009.0
ON_SHAPE_M = 200.0
"""A stop further than this from its shape is not on it."""
_MOST_DETOUR = 4.0
"""A distance between two stops that is this many times the straight line, and more, is a fault."""


def in_space_m(degrees: np.ndarray) -> np.ndarray:
    """Rows of latitude and longitude as points, from the centre of the earth."""
    latitude, longitude = np.moveaxis(np.radians(degrees), -1, 0)
    across = np.cos(latitude)
    return _EARTH_M * np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=-1)


def steps_m(points: np.ndarray) -> np.ndarray:
    """Over the ground, from each point to the next."""
    return 2 * _EARTH_M * np.arcsin(np.linalg.norm(np.diff(points, axis=0), axis=-1) / (2 * _EARTH_M))


def apart_m(first: np.ndarray, second: np.ndarray) -> float:
    """Of two places in degrees."""
    return float(steps_m(in_space_m(np.array([first, second])))[0])


def projections_m(points: np.ndarray, outline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point and each segment of an outline: how far off it the point lies, and how far along the outline."""
    steps, from_start = np.diff(outline, axis=0), points[:, None] - outline[:-1]
    share = np.clip(np.einsum("psk,sk->ps", from_start, steps) / np.maximum((steps**2).sum(axis=1), 1e-9), 0, 1)
    lengths_m = steps_m(outline)
    return np.linalg.norm(from_start - share[..., None] * steps, axis=2), np.cumsum(lengths_m) - (1 - share) * lengths_m


def _in_order(stops: np.ndarray, shape: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The nearest places on a shape that keep the stops' order: their misfit, how far off and how far along."""
    off_m, along_m = projections_m(stops, shape)
    costs = np.minimum(off_m, 5 * ON_SHAPE_M + 0.01 * off_m)  # a stop far off the shape must not drag the others
    for stop in range(1, len(stops)):
        costs[stop] += np.minimum.accumulate(costs[stop - 1])
    segments = [int(costs[-1].argmin())]
    for row in costs[-2::-1]:
        segments.append(int(row[: segments[-1] + 1].argmin()))
    gaps_m, places_m = (values[np.arange(len(stops)), segments[::-1]] for values in (off_m, along_m))
    return float(costs[-1].min() - np.minimum(np.diff(places_m), 0).sum()), gaps_m, places_m


class Fit(NamedTuple):
    """Stops on a shape. A length is NaN where the shape says nothing sound, and the outline is then None."""

    lengths_m: np.ndarray
    outlines: list[np.ndarray | None]
    off_m: np.ndarray
    turned: bool


def fit_to_shape(stops: np.ndarray, shape: np.ndarray) -> Fit:
    """A shape that runs the other way is turned round, and one that ends short goes on in a straight line."""
    misfit, off_m, along_m = _in_order(stops, shape)
    turned = False
    if misfit > ON_SHAPE_M and (back := _in_order(stops, shape[::-1]))[0] < misfit - ON_SHAPE_M / 2:
        turned, shape, (_, off_m, along_m) = True, shape[::-1], back
    reached_m, straight_m = np.append(0.0, np.cumsum(steps_m(shape))), steps_m(stops)
    beyond_m = np.where(along_m < 1, -off_m, 0.0) + np.where(along_m > reached_m[-1] - 1, off_m, 0.0)
    on, known = off_m <= ON_SHAPE_M, (off_m <= ON_SHAPE_M) | (beyond_m != 0)
    lengths_m = np.diff(along_m + beyond_m)
    lengths_m[~(known[:-1] & known[1:] & (on[:-1] | on[1:]) & plausible(lengths_m, straight_m))] = np.nan
    outlines = [
        np.vstack([stops[leg], shape[(along_m[leg] < reached_m) & (reached_m < along_m[leg + 1])], stops[leg + 1]])
        if on[leg] and on[leg + 1] and not np.isnan(length_m)
        else None
        for leg, length_m in enumerate(lengths_m)
    ]
    return Fit(lengths_m, outlines, off_m, turned)


def plausible(lengths_m: np.ndarray, straight_m: np.ndarray) -> np.ndarray:
    """Where the stops have no places, any length above zero is."""
    wrong = (lengths_m < 0.9 * straight_m - 50) | (lengths_m > _MOST_DETOUR * straight_m + 500)
    return (lengths_m > 0) & ~wrong


def unit_of_distances(stated: np.ndarray, ground_m: np.ndarray) -> str | None:
    """GTFS leaves the unit open. Track is a little longer than the straight lines between its stops."""
    if not (known := (stated > 0) & (ground_m > 0)).any():
        return None
    ratio = np.median(stated[known] / ground_m[known])
    return next((u for u in ("m", "km", "mi", "ft") if 0.9 <= ratio * units.factor("length", u, "") <= 1.44), None)
