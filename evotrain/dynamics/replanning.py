"""Cut a run in motion, and join what was driven to a new rest."""

from dataclasses import replace

import numpy as np

from evotrain.dynamics.motion import advance, speed_of, vehicle_of
from evotrain.dynamics.run import Run
from evotrain.dynamics.simulator import CONTROL, ELECTRIC_WORK, ENERGY, NEUTRAL, PLACE, SLOPE, TIME
from evotrain.errors import InputError, require_range
from evotrain.rail.route import Route


class Cut:
    """The state of `run` at `at_m` from its origin."""

    def __init__(self, run: Run, at_m: float) -> None:
        route = run.route
        if not len(run.trace):
            raise InputError("A run read from files cannot be cut; drive from its place and speed instead.")
        require_range("The place of the re-plan (m)", at_m, route.start_m + 1, route.length_m - 1)
        self._route, self._vehicle = route, vehicle_of(route.train, route.train.credit)
        self._before = run.trace[run.trace[:, PLACE] < at_m - 1e-6]
        last = self._before[-1]
        energy, *gained = advance(
            self._vehicle, int(last[CONTROL]), last[ENERGY], at_m - last[PLACE], last[SLOPE], bool(last[NEUTRAL]), 0.02
        )
        self._totals = last[TIME : ELECTRIC_WORK + 1] + gained
        self.time_s = float(self._totals[0])
        self.rest: Route = replace(route, start_m=float(at_m), start_speed_mps=speed_of(energy))

    def joined(self, rest: Run) -> Run:
        after = np.array(rest.trace)
        after[:, TIME : ELECTRIC_WORK + 1] += self._totals
        return Run.from_trace(self._route, self._vehicle, np.vstack([self._before, after]))
