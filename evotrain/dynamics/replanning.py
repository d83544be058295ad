"""Cut a run in motion, and join what was driven to a new rest."""

from dataclasses import replace

import numpy as np

from evotrain.dynamics.motion import advance, speed_of, vehicle_of
from evotrain.dynamics.run import Run
from evotrain.dynamics.simulator import Pieces
from evotrain.errors import InputError, require_range
from evotrain.rail.route import Route
from evotrain.rail.timing_points import LEAST_APART_M, TimingPoint


def rest_of(route: Route, at_m: float, at_s: float, speed_mps: float) -> Route:
    """What is left of a route. Its timing points keep their times, which now count from here."""
    ahead = tuple(
        TimingPoint(point_m, max(earliest_s - at_s, 0.0), max(latest_s - at_s, 0.0))
        for point_m, earliest_s, latest_s in route.timing_points
        if point_m >= at_m + LEAST_APART_M
    )
    return replace(route, start_m=at_m, start_speed_mps=speed_mps, timing_points=ahead, planned_s=None)


class Cut:
    """The state of `run` at `at_m` from its origin."""

    def __init__(self, run: Run, at_m: float) -> None:
        route = run.route
        if not len(run.trace):
            raise InputError("A run read from files cannot be cut; drive from its place and speed instead.")
        require_range("The place of the re-plan (m)", at_m, route.start_m + 1, route.length_m - 1)
        self._route, self._vehicle = route, vehicle_of(route.train, route.train.credit)
        self._before = run.trace[Pieces(*run.trace.T).place < at_m - 1e-6]
        last = Pieces(*self._before[-1])
        energy, time, traction, electric = advance(
            self._vehicle._replace(most_pull=float(last.most_force), most_brake=float(last.most_force)),
            int(last.control),
            float(last.energy),
            float(at_m - last.place),
            float(last.slope),
            bool(last.neutral),
            0.02,
        )
        self.time_s = float(last.time + time)
        self._traction_work, self._electric_work = last.traction_work + traction, last.electric_work + electric
        self.rest = rest_of(route, float(at_m), self.time_s, speed_of(energy))

    def joined(self, rest: Run) -> Run:
        pieces = Pieces(*rest.trace.T)
        after = pieces._replace(
            time=pieces.time + self.time_s,
            traction_work=pieces.traction_work + self._traction_work,
            electric_work=pieces.electric_work + self._electric_work,
        )
        return Run.from_trace(self._route, self._vehicle, np.vstack([self._before, np.column_stack(after)]))
