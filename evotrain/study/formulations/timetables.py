"""Many trains: what every timetable answers, and a day of like trips."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evotrain.cases import FleetCase, TimetableCase
from evotrain.dynamics.run import Run
from evotrain.errors import InputError
from evotrain.fleet.services.blocks import vehicles_of
from evotrain.fleet.services.service import Plan
from evotrain.fleet.timetable.trips import Times, Trip, times_of
from evotrain.problems.day import DAY_PROBLEMS
from evotrain.problems.solvers.floor import floor_mj
from evotrain.results import energy_of
from evotrain.study.answers import Answer, ProblemOptions


def refuse_penalty(options: ProblemOptions) -> None:
    if options.penalty:
        raise InputError("The time penalty is for one train; a timetable's times are always repaired. Drop it.")


def timetable_answer(
    case: TimetableCase,
    trips: tuple[Trip, ...],
    runs: dict[str, Run],
    plan: Sequence[Trip] = (),
    known_floor_mj: float | None = None,
) -> Answer:
    """With the floor, and the smallest headway at each station."""
    timetable, times, rows = case.operations.timetable(plan or trips), times_of(trips), []
    for (station, track), events in timetable.successions.items():
        if len(events) > 1:
            times_s = sorted(map(times.at, events))  # where one train passes another, they may change places
            rows.append((station, case.network.towards(track), float(np.diff(times_s).min())))
    headways = pd.DataFrame(rows, columns=["station", "towards", "smallest_headway_s"])
    tolerance_s = np.inf if plan else getattr(case, "tolerance_s", np.inf)
    details = {
        "trains": len(trips),
        "reuse_model": case.supply.reuse,
        "floor_mj": floor_mj(case.operations, trips, tolerance_s) if known_floor_mj is None else known_floor_mj,
        "floor_scope": "plans",
    }
    details |= {"smallest_headway_s": float(headways["smallest_headway_s"].min())} if rows else {}
    return Answer(case, trips, runs, details=details, tables={"headways": headways} if rows else {})


def like_trips_answer(
    formulation: Any, trips: tuple[Trip, ...], runs: dict[str, Run]
) -> tuple[Answer, dict[str, Plan]]:
    """With its baselines. A point of a front over time answers the case at its own trip time, and so do those."""
    case, details = formulation.case, {}
    if trips[0].length_s != case.trip_time_s:
        details["case_trip_time_s"], case = case.trip_time_s, replace(case, trip_time_s=trips[0].length_s)
        formulation = type(formulation)(replace(case, driving="plain"), ProblemOptions())
    answer, baselines = timetable_answer(case, trips, runs), formulation.baseline_plans()
    answer.details |= details
    count_baselines(answer, baselines)
    return answer, baselines


def count_baselines(answer: Answer, plans: Mapping[str, Plan]) -> None:
    answer.baseline_plans |= plans
    for name, (trips, runs) in plans.items():
        energy = energy_of(answer.case, trips, runs)
        answer.baselines[name] = energy.net_mj + energy.unserved_mj
        if energy.unserved_mj > 0:
            answer.notes.append(
                f"The supply cannot carry the baseline {name}: its trains lack {energy.unserved_mj:.3g} MJ, which is "
                "counted as supplied."
            )
        if "peak_kw" in energy.terms:
            answer.details.setdefault("baseline_peak_kw", {})[name] = energy.peak_kw


class FleetFormulation:
    """Of a robust case it takes the nominal plan."""

    def __init__(self, case: FleetCase, options: ProblemOptions) -> None:
        refuse_penalty(options)
        self.case = replace(case, robust=False)
        self.problem = DAY_PROBLEMS[case.freedom](
            case, objectives=options.objectives, slowest_s=options.slowest_s, jobs=options.jobs
        )

    def answer(self, x: np.ndarray) -> Answer:
        return self.answer_of(self.problem.decode(x))

    def baseline_plans(self) -> dict[str, Plan]:
        service = self.problem.service
        return {
            name: service.plain_plan(own) for name, own in service.baselines(self.case.published_headways_s).items()
        }

    def answer_of(self, times: Times) -> Answer:
        service = self.problem.service
        answer, baselines = like_trips_answer(self, *service.plan(times))
        if self.case.both_ways:
            answer.details["trains_needed"] = vehicles_of(answer.trips)
            answer.details["baseline_trains_needed"] = {name: vehicles_of(own) for name, (own, _) in baselines.items()}
        if self.case.published_headways_s and "published" not in answer.baselines:
            answer.notes.append(
                "The published headways do not fit this number of trains and span, so they are no baseline here."
            )
        if service.accountant.gains_between and len(service.directions) == 1:
            answer.tables["reuse_by_headway"] = self._reuse_by_headway(times)
        return answer

    def _reuse_by_headway(self, times: Times) -> pd.DataFrame:
        service = self.problem.service
        _, patterns = service.parts(times)
        _, firsts, counts = np.unique(np.hstack(patterns), axis=0, return_index=True, return_counts=True)
        headways_s = np.unique(np.linspace(*service.rules.bounds_s, 1000).round().astype(int))
        shown = {"plan_mj": patterns.rows(firsts[[counts.argmax()]]), "single_train_pattern_mj": service.best}
        reused_mj = {
            name: [energy.reused_mj for energy in service.cyclic_energies(service.cyclic_times(pattern), headways_s)]
            for name, pattern in shown.items()
        }
        return pd.DataFrame({"headway_s": headways_s, **reused_mj})
