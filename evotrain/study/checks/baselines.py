"""The checks that the stored plans of the baselines are fair: the same service, driven by the same physics."""

from collections.abc import Iterator

import numpy as np

from evotrain.cases import RetimingCase
from evotrain.dynamics.replay import Check, check_run
from evotrain.fleet.timetable.trips import times_of
from evotrain.results import PUBLISHED, PUBLISHED_CRUISE, Result
from evotrain.study.checks.timetables import worst

_SAMPLED_RUNS = 6
_ENERGY_PERCENT, _TIME_S = 1.0, 0.05
"""A baseline is driven on the first grid of an answer, and is not refined until the replay agrees."""


def baseline_checks(result: Result) -> Iterator[Check]:
    stops, case = [trip.stations for trip in result.trips], result.case
    for name, (trips, runs, _) in result.baseline_plans.items():
        other = [trip.stations for trip in trips] != stops
        if not other and isinstance(case, RetimingCase) and name in (PUBLISHED, PUBLISHED_CRUISE):
            other = not np.allclose(times_of(trips), times_of(case.trips), 0, 1e-5)
        yield Check("baselines with another service", float(other), 0, "plans", name * other)
        driven_s = np.array([runs[run].running_time_s for trip in trips for run in trip.runs])
        yield worst(
            "baseline faster than its times", [((times_of(trips).running_s - driven_s).max(), name)], _TIME_S, "s"
        )
        sample = list(runs.values())[:: len(runs) // _SAMPLED_RUNS + 1]
        errors = [(c.measured, f"{name}, {c.where}") for run in sample for c in check_run(run) if "energy" in c.name]
        yield worst("baseline's energy, by sample", errors, _ENERGY_PERCENT, "%")
