"""The times that a trip really keeps, from times that are rounded, approximate, blank or without dwells."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import lsq_linear

LEAST_DWELL_S = 1
"""An assumed dwell is never cut to nothing, so that a feed that is written back shows a stop as a stop."""
_TO_PUBLISHED, _TO_DWELL, _TO_DRIVABLE, _TO_ORDER = 0.02, 30.0, 1e3, 3e4
"""The weights of a second off. Against these, a second off an even supplement weighs 1 / sqrt(fastest time).

The first is the ratio of two spreads: 3% in the supplement of a run of two minutes, and 17 s in a rounded time.
"""


class Call(NamedTuple):
    """Times count from the trip's published start. None is a time that is left open.

    Each may move within its range. The dwell is `assumed`, or else as published.
    """

    arrival_s: float | None
    departure_s: float | None
    dwell_s: float
    assumed: bool
    arrival_range_s: tuple[float, float] = (0, 0)
    departure_range_s: tuple[float, float] = (0, 0)


@lru_cache(maxsize=4096)
def true_times_s(calls: tuple[Call, ...], fastest_s: tuple[float, ...]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Arrivals and departures in whole seconds.

    In order of priority: each stays in its range, the runs can be driven, the dwells are kept, and all runs have the
    same supplement over their fastest time.
    """
    events = [
        (np.nan, -np.inf, np.inf) if time_s is None else (time_s, time_s + early_s, time_s + late_s)
        for call in calls
        for time_s, (early_s, late_s) in (
            (call.arrival_s, call.arrival_range_s),
            (call.departure_s, call.departure_range_s),
        )
    ]
    given_s, low_s, high_s = np.array(events, float).T
    wanted_s = _steps([call.dwell_s for call in calls], fastest_s)
    least_dwells_s = [min(LEAST_DWELL_S, call.dwell_s) if call.assumed else call.dwell_s for call in calls]
    least_s = _steps(least_dwells_s, np.ceil(np.array(fastest_s) - 1e-6))
    if all(call.departure_s is not None for call in calls) and (low_s == high_s)[~np.isnan(given_s)].all():
        times_s = _with_dwells(np.where(np.isnan(given_s), np.nan, low_s), wanted_s, least_s)
    else:
        times_s = _fitted(given_s, low_s, high_s, wanted_s, least_s)
    arrival_s, departure_s = times_s.reshape(len(calls), -1).T.tolist()
    return tuple(arrival_s), tuple(departure_s)


def _steps(dwells: ArrayLike, runs: ArrayLike) -> np.ndarray:
    """What lies between one event and the next: a dwell, a run, a dwell, and so on."""
    return np.insert(np.array(dwells, float), np.arange(1, np.size(dwells)), runs)


def _with_dwells(given_s: np.ndarray, wanted_s: np.ndarray, least_s: np.ndarray) -> np.ndarray:
    """Where every departure is exact, a dwell comes out of the run before it."""
    times_s = given_s.copy()
    for arrival in np.flatnonzero(np.isnan(given_s)).tolist():
        gap_s = given_s[arrival + 1] - given_s[arrival - 1]
        spare_s = gap_s - least_s[arrival - 1]
        dwell_s = min(wanted_s[arrival], spare_s if spare_s >= 0 else least_s[arrival], gap_s)
        times_s[arrival] = given_s[arrival + 1] - dwell_s
    return times_s


def _fitted(
    given_s: np.ndarray, low_s: np.ndarray, high_s: np.ndarray, wanted_s: np.ndarray, least_s: np.ndarray
) -> np.ndarray:
    """Bounded least squares in the times and the supplement. A step that comes out too short is then held."""
    count, runs = len(given_s), np.resize([False, True], len(wanted_s))
    steps = np.diff(np.eye(count, count + 1), axis=0)
    weights = np.where(runs, wanted_s.clip(1) ** -0.5, _TO_DWELL)
    even = steps.copy()
    even[runs, -1] = -wanted_s[runs]
    told = np.flatnonzero(~np.isnan(given_s))
    rows = np.vstack([weights[:, None] * even, _TO_PUBLISHED * np.eye(count, count + 1)[told]])
    targets = np.append(weights * wanted_s, _TO_PUBLISHED * given_s[told])
    low, high = np.append(low_s, -np.inf), np.append(high_s, np.inf)
    free, held, stopped = low < high, np.zeros(len(runs), bool), np.zeros(len(runs), bool)
    while True:
        firm, floor_s = np.where(runs & ~stopped, _TO_DRIVABLE, _TO_ORDER), np.where(stopped, 0.0, least_s)
        matrix, wanted = np.vstack([rows, (firm[:, None] * steps)[held]]), np.append(targets, (firm * floor_s)[held])
        x = np.where(free, 0.0, low)
        x[free] = lsq_linear(matrix[:, free], wanted - matrix @ x, (low[free], high[free]), "bvls", tol=1e-14).x
        short, backwards = ~held & (steps @ x < least_s - 0.01), held & runs & ~stopped & (steps @ x < 0)
        if not short.any() and not backwards.any():
            break
        held, stopped = held | short, stopped | backwards

    def misfit(times_s: np.ndarray) -> tuple[float, float]:
        return np.maximum(least_s - np.diff(times_s), 0).sum(), np.abs(np.diff(times_s) - wanted_s)[~runs].sum()

    rounded = (np.floor(x[:-1] + up).clip(low_s, high_s) for up in (0.5, 0.4, 0.6, 0.25, 0.75))
    return np.maximum.accumulate(min(rounded, key=misfit))
