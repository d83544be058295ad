"""Runs that no genome describes: with a part of a force, or with another speed on each side of a timing point."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from evotrain.dynamics.full_transcription import FullOptimum
from evotrain.dynamics.gridded import ON_TIME_S, GriddedRoute
from evotrain.dynamics.motion import FULL_BRAKE, HOLD
from evotrain.dynamics.notching import FOLLOWABLE_S, Reading, schedule_of
from evotrain.dynamics.run import Run
from evotrain.dynamics.schedule import AMOUNT, FROM, ORDER, Schedule, drive_schedule
from evotrain.dynamics.timing import Times, Timing

_COARSE, _FINE, _FINEST = 3, 10, 30
"""So many times finer than the cells of a search."""
_LAST_READINGS = (
    (_FINE, Reading(1.5, stated=True)),
    (_FINE, Reading(1.5, curves=False, stated=True)),
    (_FINEST, Reading(0.7)),
    (_FINEST, Reading(0.7, stated=True)),
)
_MAPPED_READINGS = (
    (_COARSE, Reading(FOLLOWABLE_S)),
    (_COARSE, Reading(FOLLOWABLE_S, pulses=True)),
    (_FINE, Reading(FOLLOWABLE_S)),
    (_FINE, Reading(FOLLOWABLE_S, pulses=True)),
    (_FINE, Reading(1.5)),
    *_LAST_READINGS,
)
_PLAIN_READINGS = (
    (_COARSE, Reading(np.inf)),
    (_FINE, Reading(np.inf)),
    (_FINE, Reading(np.inf, stated=True)),
    (_FINE, Reading(1.5)),
    *_LAST_READINGS,
)
"""Without a map the optimum has whole forces, and what lies between them is mostly the blur of a switch."""
_MOST_KNOBS = 24
_MOST_TURNS = 40
_NUDGE = 2e-3
_BINDS_S = 0.02
_INSIDE_S = 1e-3

Turned = Callable[[np.ndarray], Schedule]
"""A schedule with its knobs turned. A turn of 1 is a large one."""


def _knobs(schedule: Schedule, end_m: float, amounts: bool) -> tuple[Turned, int]:
    """Each switch moves by a share of the shorter step beside it. Then come the `amounts`, and last the wait."""
    places_m, both = schedule.steps[:, FROM], np.vstack([schedule.steps, schedule.curves])
    lengths_m = np.diff(places_m, append=end_m)
    reach_m = np.minimum(lengths_m[1:], lengths_m[:-1]).clip(1.0)
    moving = np.argsort(-reach_m)[:_MOST_KNOBS] if len(reach_m) > 2 * _MOST_KNOBS else np.arange(len(reach_m))
    scaled = np.flatnonzero(np.isfinite(both[:, AMOUNT]) & amounts)
    growth = np.where(both[scaled, ORDER] == HOLD, 0.1, 0.5)

    def turned(turns: np.ndarray) -> Schedule:
        rows = both.copy()
        rows[moving + 1, FROM] += turns[: len(moving)] * reach_m[moving]
        rows[scaled, AMOUNT] *= np.exp(growth * turns[len(moving) : len(moving) + len(scaled)])
        steps = rows[: len(places_m)]
        steps[:, FROM] = np.maximum.accumulate(steps[:, FROM].clip(places_m[0], end_m))
        wait_s = schedule.wait_s and max(schedule.wait_s + turns[-1] * max(schedule.wait_s, 5.0), 0.0)
        return schedule._replace(steps=steps, curves=rows[len(places_m) :], wait_s=wait_s)

    return turned, len(moving) + len(scaled) + (schedule.wait_s > 0)


def _tuned(
    gridded: GriddedRoute, turned: Turned, knobs: int, places_m: np.ndarray, windows: Times, goals_s: np.ndarray
) -> Run | None:
    """Turn the knobs as little as will meet the goals, by Broyden's method.

    A place with no goal (NaN) gets one once the train is outside its window there.
    """
    turns, slopes, goals_s = np.zeros(knobs), None, goals_s.copy()
    room_s = np.minimum(_INSIDE_S, 0.5 * (windows.latest_s - windows.earliest_s))
    inside = windows.earliest_s + room_s, windows.latest_s - room_s

    def driven(turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return drive_schedule(gridded, turned(turns), places_m)

    times_s, trace = driven(turns)
    if not len(trace):
        return None
    for _ in range(_MOST_TURNS if knobs else 0):
        goals_s = np.where(np.isnan(goals_s) & (windows.miss_s(times_s) != 0), times_s, goals_s).clip(*inside)
        aimed = ~np.isnan(goals_s)
        miss_s = (times_s - goals_s)[aimed]
        if np.abs(miss_s).max() < 0.1 * ON_TIME_S:
            break
        if fresh := slopes is None:
            slopes = np.zeros((len(places_m), knobs))
            for knob, nudge in enumerate(_NUDGE * np.eye(knobs)):
                for sign in (-1, 1):
                    change_s = driven(turns + sign * nudge)[0] - times_s
                    if 1e-7 < np.abs(change_s).max() < np.inf:
                        slopes[:, knob] = sign * change_s / _NUDGE
                        break
        assert slopes is not None
        step = np.linalg.lstsq(slopes[aimed], -miss_s, rcond=1e-7)[0]
        step /= max(1.0, 2 * np.abs(step).max())
        for _ in range(8 if fresh else 1):
            new_s, new_trace = driven(turns + step)
            if (left_s := np.linalg.norm((new_s - goals_s)[aimed])) < np.linalg.norm(miss_s):
                slopes += np.outer(new_s - times_s - slopes @ step, step) / (step @ step)
                turns, times_s, trace = turns + step, new_s, new_trace
                break
            step *= 0.3
        else:
            if fresh:
                break
        if not left_s < 0.6 * np.linalg.norm(miss_s):
            slopes = None
    miss_s = np.abs(windows.miss_s(times_s))
    on_time = miss_s[-1] < 0.5 * ON_TIME_S and miss_s.max() < 4 * ON_TIME_S
    return Run.from_trace(gridded.route, gridded.vehicle, trace) if on_time else None


def _goals_s(timing: Timing, windows: Times, optimum: FullOptimum) -> np.ndarray:
    """The edge of each window that binds the optimum."""
    times_s = optimum.later_s + timing.fastest_s
    edges = [times_s > windows.latest_s - _BINDS_S, times_s < windows.earliest_s + _BINDS_S]
    return np.append(np.select(edges, [windows.latest_s, windows.earliest_s], np.nan)[:-1], windows.latest_s[-1])


class Shaper:
    """The ways to drive the optimum of `full_transcription` in one running time. The first mostly does."""

    def __init__(self, gridded: GriddedRoute, timing: Timing, credit: float, time_s: float) -> None:
        self.gridded, self.timing, self.credit, self.windows = gridded, timing, credit, timing.windows(time_s)
        self._solved = cache(lambda finer: timing.optimum(timing.grid(finer), self.windows, credit, 1e-7))

    @property
    def optimum_mj(self) -> float:
        """On the first and coarsest cells."""
        return self._solved(_COARSE)[1].cost * self.gridded.route.train.inertia_kg / 1e6

    def _run(self, schedule: Schedule, goals_s: np.ndarray, amounts: bool, gridded: GriddedRoute) -> Run | None:
        """If the edges that bind the optimum cannot all be met, any time within the windows will do."""
        knobs, places_m = _knobs(schedule, gridded.route.length_m, amounts), self.timing.places_m
        run = _tuned(gridded, *knobs, places_m, self.windows, goals_s)
        if run is None and not np.isnan(goals_s[:-1]).all():
            return _tuned(gridded, *knobs, places_m, self.windows, np.append(np.nan * goals_s[:-1], goals_s[-1]))
        return run

    def builders(self, thorough: bool = True) -> Iterator[Callable[[GriddedRoute], Run | None]]:
        """Unless `thorough`, they end with the pulses: those cannot reach the optimum, however fine its cells."""
        train, vehicle, seen = self.gridded.route.train, self.gridded.vehicle, set()
        for finer, reading in _MAPPED_READINGS if len(vehicle.losses) else _PLAIN_READINGS:
            grid, optimum = self._solved(finer)
            if not np.isfinite(optimum.cost + optimum.energy.sum()):
                continue
            schedule = schedule_of(train, vehicle, grid, optimum, reading)
            if finer == _FINEST:
                schedule = schedule._replace(creep_mps=self.gridded.least_creep_mps)
            if (key := (schedule.steps.tobytes(), schedule.curves.tobytes())) not in seen:
                seen.add(key)
                goals_s = _goals_s(self.timing, self.windows, optimum)
                yield (builder := cache(partial(self._run, schedule, goals_s, reading.stated)))
                if reading.pulses and not thorough and builder(self.gridded):
                    return


def cruising(timing: Timing, time_s: float, gridded: GriddedRoute) -> Run | None:
    """One held speed up to each timing point and one after the last, as alike as the windows let them be."""
    route, windows = gridded.route, timing.windows(time_s)
    starts_m = np.append(route.start_m, timing.places_m[:-1])
    share = (timing.places_m - route.start_m) / (route.length_m - route.start_m)
    even_s = (timing.fastest_s + share * (time_s - timing.fastest_s[-1])).clip(*windows)
    least_s = np.diff(timing.fastest_s, prepend=0.0)
    speeds_mps = (timing.places_m - starts_m) / np.diff(even_s, prepend=0.0).clip(least_s)
    held = np.column_stack([starts_m, np.full(len(starts_m), HOLD), speeds_mps])

    def turned(turns: np.ndarray) -> Schedule:
        steps = held.copy()
        steps[:, AMOUNT] *= np.exp(0.3 * turns)
        return Schedule(steps, np.array([[route.start_m, FULL_BRAKE, np.inf]]))

    goals_s = np.append(np.full(len(starts_m) - 1, np.nan), time_s)
    return _tuned(gridded, turned, len(starts_m), timing.places_m, windows, goals_s)
