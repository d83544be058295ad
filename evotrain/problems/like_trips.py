"""What the Problems of a day and of a cycle share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evotrain.algorithms.offered import Operators
from evotrain.cases import CycleCase, FleetCase
from evotrain.errors import InputError, require_range
from evotrain.fleet.services.cyclic import CyclicService
from evotrain.fleet.services.patterns import PatternedService
from evotrain.fleet.supply.ledger import Weights
from evotrain.fleet.timetable.trips import Times
from evotrain.problems.base import Measures
from evotrain.problems.fleet_base import FleetProblem, FrontSearch
from evotrain.problems.pattern_variables import PatternVariables
from evotrain.problems.solvers.best_split import direction_of
from evotrain.problems.timetable_operators import LikeTripOperators

_TRIP_TIMES = 9
"""How many seed a front over time."""


def service_options(case: FleetCase | CycleCase, timed: bool, jobs: int) -> dict[str, Any]:
    """What any service of like trips is made from. Unless it is `timed`, trips keep a lone train's best times.

    On a grid, those are the best within a step.
    """
    ways = (case.routes, case.routes_back)[: 1 + case.both_ways]
    range_s = case.running_range_s if timed else case.operator_rules.step_s - 1
    # A day in one direction keeps the rounded split that stored fronts were made with.
    exact = case.both_ways or isinstance(case, CycleCase)
    return {
        "operations": case.operations,
        "directions": [direction_of(routes, case.running_time_s, case.trip_time_s, range_s, exact) for routes in ways],
        "trip_time_s": int(case.trip_time_s),
        "dwell_s": (int(min(case.dwell_s)), int(max(case.dwell_s))),
        "jobs": jobs,
    }


class LikeTripsProblem(FleetProblem):
    """The variables of the patterns come last. With `time` among the objectives, the trip time is free too."""

    OBJECTIVES = (*FleetProblem.OBJECTIVES, "time")
    service: PatternedService
    patterns: PatternVariables
    _gaps = 0
    """How many headways come first among the variables."""

    def _set_patterns(
        self, labels: Sequence[str], timed: bool, objectives: Sequence[str], slowest_s: float | None
    ) -> None:
        self.time_s = None
        if "time" in objectives:
            if not timed:
                raise InputError(
                    'The trip time is an objective only where running times are free: set freedom = "pattern".'
                )
            rules = self.service.operations.rules
            kept = ("never_early", "most_trains") if isinstance(self.service, CyclicService) else ("never_early",)
            if names := [name for name in rules.in_force if name not in kept] + ["profiles"] * (
                "profiles" in objectives
            ):
                raise InputError(
                    f"A front over the trip time cannot be made with {' or '.join(names)}; drop one of them."
                )
            self.time_s = slowest_s or float(self.service.most_s.sum(axis=1).min())
            require_range("The slowest trip (s)", self.time_s, self.service.least_s.sum(axis=1).max())
        self.patterns = PatternVariables(self.service, labels, timed, self.time_s)

    def _trip_measures(self, every: Sequence[Times]) -> Measures:
        return {"time": np.array([times.arrival_s[self.service.legs_per_trip - 1] for times in every], float)}

    def operators(self) -> Operators:
        ways = len(self.service.directions)
        return LikeTripOperators(self, np.arange(self._gaps).reshape(ways, self._gaps // ways)).offered()

    def _front_searches(self) -> list[FrontSearch]:
        if self.time_s is None:
            return super()._front_searches()
        trip_times_s = np.unique(np.linspace(self.xl[-1], self.xu[-1], _TRIP_TIMES).round())
        return [
            FrontSearch(Weights(), self.front_moves, np.append(self.start()[:-1], time_s)) for time_s in trip_times_s
        ]
