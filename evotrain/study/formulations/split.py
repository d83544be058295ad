"""One train that calls at every station."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from evotrain.cases import SplitCase
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.reference import reference_optimum
from evotrain.errors import InfeasibleError
from evotrain.fleet.timetable.trips import Trip
from evotrain.problems.coast import auxiliary_mj, cruise_builder, cruise_run
from evotrain.problems.split import SplitProblem
from evotrain.study.answers import Answer, ProblemOptions
from evotrain.study.formulations.sections import (
    Baseline,
    curve_table,
    gap_details,
    net_of,
    no_worse_than,
    raised,
    section_row,
    seeks_least_net,
)


class SplitFormulation:
    def __init__(self, case: SplitCase, options: ProblemOptions) -> None:
        self.case, time_s = case, case.running_time_s
        if "time" in options.objectives:
            time_s = options.slowest_s or 1.5 * time_s
        self.problem = SplitProblem(
            case.routes,
            time_s,
            objectives=options.objectives,
            penalty=options.penalty,
            jobs=options.jobs,
            standing_s=case.trip_time_s - case.running_time_s,
        )

    def _baselines(self, time_s: float) -> dict[str, Baseline]:
        """With the running time split by distance. One that stalls is left out."""
        times_s = self.problem.by_distance(time_s).tolist()
        even = [(Driver(route), time_s) for route, time_s in zip(self.case.routes, times_s, strict=True)]
        rivals, baselines = seeks_least_net(self.problem.objectives, self.case.train), {}
        for name, drive, replayed in (
            ("cruise", cruise_run, lambda: [d.replayed(cruise_builder(d, t)) for d, t in even]),
            ("split-by-distance", Driver.searched_run, lambda: [d.best_run(t) for d, t in even]),
        ):
            with suppress(InfeasibleError):
                baselines[name] = Baseline(net_of(drive(d, t) for d, t in even), replayed if rivals else None)
        return baselines

    def answer(self, x: np.ndarray) -> Answer:
        problem, case = self.problem, self.case
        found = problem.runs(x)
        time_s = sum(run.running_time_s for run in found) if problem.timed else case.running_time_s
        found, baselines, notes = no_worse_than(found, self._baselines(time_s))
        runs = {run.route.name: run for run in found}
        running_s = np.array([run.running_time_s for run in runs.values()])
        if problem.timed:
            case = replace(case, trip_time_s=float(running_s.sum()) + case.trip_time_s - case.running_time_s)
        departures = np.cumsum(np.append(0, running_s[:-1] + case.dwell_s[0]))
        arrivals = (departures + running_s).tolist()
        stations = tuple(stop.name for stop in case.line.stops(case.origin, case.destination))
        trip = Trip("1", stations, (0.0, *arrivals), (*departures.tolist(), arrivals[-1]), tuple(runs))
        fastest_s = float(problem.fastest_s.sum())
        rows = [
            section_row(name, run, least_s)
            for (name, run), least_s in zip(runs.items(), problem.fastest_s, strict=True)
        ]
        extra_mj = auxiliary_mj(case.train, trip.length_s)
        reference = raised(reference_optimum(case.routes, case.running_time_s - fastest_s), extra_mj)
        return Answer(
            case,
            (trip,),
            runs,
            {name: mj + extra_mj for name, mj in baselines.items()},
            {"fastest_s": fastest_s, **gap_details(reference, net_of(found) + extra_mj)},
            {
                "sections": pd.DataFrame(rows),
                "energy_time": curve_table(dict(zip(runs, problem.curves, strict=True)), case.train),
            },
            notes,
        )
