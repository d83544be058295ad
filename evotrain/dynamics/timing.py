"""When a route's timing points can be passed, and whether a run passes them on time."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.full_transcription import FullOptimum, Windows, least_energy_in_full
from evotrain.dynamics.grid import Grid, grid_of, with_nodes
from evotrain.dynamics.gridded import ON_TIME_S, GriddedRoute, answer_resolution, search_resolution
from evotrain.dynamics.loss_table import cost_lines
from evotrain.dynamics.motion import FULL_BRAKE, TRACTION, vehicle_of
from evotrain.dynamics.replay import TIME_TOLERANCE_S, Check, Replay
from evotrain.dynamics.run import Run
from evotrain.dynamics.schedule import Schedule, drive_schedule
from evotrain.errors import InfeasibleError

_PENALTY = 2e3
"""Per kilogram and second: far more than a second is worth to any run that is not all but the fastest."""
_PROBING_PENALTY = 0.1 * _PENALTY
_LEAST_SLACK_S = 0.01
_MISSED_S = 0.02
_MARGIN_S = 0.1
"""Of a time that the transcription found at the edge of what can be kept."""
_MOST_STEPS = 200


class Times(NamedTuple):
    """The window at each timing point, and last at the stop."""

    earliest_s: np.ndarray
    latest_s: np.ndarray

    def miss_s(self, times_s: np.ndarray) -> np.ndarray:
        return times_s - times_s.clip(self.earliest_s, self.latest_s)


class Timing:
    """A train can only fall behind its fastest run, and what it has lost by one place it has lost at all later ones.

    That bounds each passing time. The bounds are exact for one timing point and a start from rest; otherwise the
    transcription has the last word.
    """

    def __init__(self, gridded: GriddedRoute) -> None:
        self.route = route = gridded.route
        self.places_m = np.array([*(point.at_m for point in route.timing_points), route.length_m])
        self.fastest_s = np.array([gridded.fastest_s])
        if route.timing_points:
            pull, brake = (np.array([[route.start_m, control, np.inf]]) for control in (TRACTION, FULL_BRAKE))
            self.fastest_s = np.append(
                drive_schedule(gridded, Schedule(pull, brake), self.places_m[:-1])[0], gridded.fastest_s
            )
        self._from_rest = not route.start_speed_mps
        self._exact = len(route.timing_points) <= self._from_rest
        self._kept: dict[float, Times] = {}

    def grid(self, finer: float) -> Grid:
        """For the transcription, with cells so many times finer than a search's."""
        cell_m = search_resolution(self.route).varying_cell_m / finer
        return grid_of(self.route, cell_m, cell_m, 3)

    def optimum(
        self, grid: Grid, times: Times, credit: float, tolerance: float = 1e-6, probed: int | None = None
    ) -> tuple[Grid, FullOptimum]:
        """Windows count from the grid's own fastest run, so that its error in time tilts nothing."""
        grid, train = with_nodes(grid, self.places_m, 0.02), self.route.train
        slack_s = max(times.latest_s[-1] - self.fastest_s[-1], _LEAST_SLACK_S)
        least_s = (times.earliest_s - self.fastest_s).clip(-slack_s, slack_s)
        most_s = (times.latest_s - self.fastest_s).clip(0.5 * _LEAST_SLACK_S, 2 * slack_s)
        penalties = np.append(np.full(len(most_s) - 1, _PENALTY), 5 * _PENALTY)
        least_s[-1] = most_s[-1] = slack_s
        if probed is not None:
            penalties[probed] = _PROBING_PENALTY
        nodes = np.abs(grid.nodes[:, None] - self.places_m).argmin(axis=0)
        windows = Windows(nodes, least_s, most_s, penalties, bool(self._from_rest and (least_s[:-1] > 0).any()))
        vehicle, lines = vehicle_of(train, credit), cost_lines(train, credit, grid.slope.min())
        return grid, least_energy_in_full(vehicle, lines, grid, windows, tolerance, _MOST_STEPS)

    def _stated(self, time_s: float) -> Times:
        points, planned_s = self.route.timing_points, self.route.planned_s
        earliest_s, latest_s = (
            np.array([*(getattr(point, end) * (time_s / planned_s if planned_s else 1) for point in points), time_s])
            for end in Times._fields
        )
        return Times(earliest_s, latest_s)

    def _within_bounds(self, times: Times) -> Times:
        """Each window in turn moved, as little as will do, to where the earlier ones and the arrival allow it."""
        least_s, most_s = (times_s - self.fastest_s for times_s in times)
        lost_s, slack_s = 0.0, max(most_s[-1], 0.0)
        for point in range(len(least_s)):
            least_s[point], most_s[point] = np.clip((least_s[point], most_s[point]), lost_s, slack_s)
            lost_s = least_s[point]
        return Times(least_s + self.fastest_s, most_s + self.fastest_s)

    def _nearest_s(self, times: Times, probed: int | None = None) -> np.ndarray:
        """The times of the run that keeps the windows, or that comes nearest."""
        return self.optimum(self.grid(2), times, 0.0, probed=probed)[1].later_s + self.fastest_s

    def _can_keep(self, times: Times, exact: bool) -> bool:
        earliest_s, latest_s = self._within_bounds(times)
        if (latest_s > times.latest_s + ON_TIME_S).any() or (earliest_s < times.earliest_s - ON_TIME_S).any():
            return False
        return exact or bool(np.abs(times.miss_s(self._nearest_s(times))).max() < _MISSED_S)

    def windows(self, time_s: float) -> Times:
        """For a running time. A timetable's window that no run can keep moves to the nearest time that one can."""
        if self.route.planned_s is None:
            return self._stated(time_s)
        if time_s not in self._kept:
            times = self._within_bounds(self._stated(time_s))
            if not self._exact and np.abs(miss_s := times.miss_s(self._nearest_s(times)))[:-1].max() > _MISSED_S:
                room_s = np.append(np.full(len(miss_s) - 1, _MARGIN_S), 0.0)
                miss_s[-1] = 0.0
                times = Times(times.earliest_s + miss_s.clip(max=0) - room_s, times.latest_s + miss_s.clip(0) + room_s)
            self._kept[time_s] = times
        return self._kept[time_s]

    @cached_property
    def shortest_s(self) -> float:
        """The least running time that leaves the windows their chance. A timetable's own time always does."""
        fastest_s, planned_s = float(self.fastest_s[-1]), self.route.planned_s
        if planned_s is None:
            return fastest_s + max(float((self._stated(fastest_s).earliest_s - self.fastest_s).max()), 0.0)
        low_s, high_s = math.ceil(fastest_s) - 1, math.ceil(max(planned_s, fastest_s))
        while high_s - low_s > 1:
            middle_s = (low_s + high_s) // 2
            kept = self._can_keep(self._stated(middle_s), self._exact)
            low_s, high_s = (low_s, middle_s) if kept else (middle_s, high_s)
        return fastest_s if high_s < fastest_s + 1 else float(high_s)

    def is_moved(self, time_s: float) -> bool:
        """Whether a timetable's windows cannot be kept as they are stated."""
        return not self._can_keep(self._stated(max(time_s, self.fastest_s[-1])), self._exact)

    def misses_s(self, run: Run) -> np.ndarray:
        """How late a run is at each timing point, or if negative how early."""
        return self.windows(round(run.running_time_s, 2)).miss_s(run.times_at(self.places_m))[:-1]

    def keeps(self, run: Run) -> bool:
        return bool((np.abs(self.misses_s(run)) < 0.8 * TIME_TOLERANCE_S).all())

    def require_keepable(self, time_s: float) -> None:
        """Name the first window that cannot be kept with those before it, and the times that can."""
        points, stated = self.route.timing_points, self._stated(max(time_s, self.fastest_s[-1]))
        if not points or self.route.planned_s or self._can_keep(stated, self._exact):
            return

        def up_to(count: int) -> Times:
            heeded = np.append(np.arange(len(points)) < count, True)
            return Times(np.where(heeded, stated.earliest_s, 0.0), np.where(heeded, stated.latest_s, np.inf))

        at = next(k for k in range(len(points)) if not self._can_keep(up_to(k + 1), self._from_rest and not k))
        ends_s = []
        for wanted_s, inwards in ((0.0, 1), (stated.latest_s[-1], -1)):
            times = up_to(at)
            times.earliest_s[at] = times.latest_s[at] = wanted_s
            end_s, digits = self._within_bounds(times).latest_s[at], 2
            if at or not self._from_rest:
                times.earliest_s[at] = times.latest_s[at] = end_s
                end_s, digits = self._nearest_s(times, at)[at] + inwards * _MARGIN_S, 1
            ends_s.append(inwards * math.ceil(inwards * end_s * 10**digits - 1e-6) / 10**digits)
        others = f" and passes {' and '.join(map(str, points[:at]))}" * bool(at)
        late = points[at].earliest_s > ends_s[1]
        raise InfeasibleError(
            f"{self.route.name} cannot pass {points[at]}. On a run that takes {stated.latest_s[-1]:.6g} s{others}, "
            f"the earliest time there is {min(ends_s):.10g} s and the latest {max(ends_s):.10g} s. Move the "
            f"window{', or allow more running time' * late}."
        )


def timing_checks(run: Run) -> list[Check]:
    """The passing times of the replay against the windows."""
    route = run.route
    if not route.timing_points:
        return []
    windows = Timing(GriddedRoute(route, answer_resolution(route))).windows(round(run.running_time_s, 2))
    passing_s = np.array([*Replay(run).passing_s.values(), windows.latest_s[-1]])
    misses_s = np.abs(np.where(np.isfinite(passing_s), windows.miss_s(np.nan_to_num(passing_s)), np.inf))[:-1]
    where = f"{route.name}, {route.timing_points[misses_s.argmax()].at_m:,.0f} m"
    return [Check("timing point missed by", float(misses_s.max()), TIME_TOLERANCE_S, "s", where)]
