"""Play days of random delays."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from evotrain.cases import CycleCase, TimetableCase
from evotrain.files.io.source import Source
from evotrain.files.regulation import read_controller
from evotrain.fleet.delays.controllers.registry import Regulator, controller_names, regulator_of
from evotrain.fleet.delays.dispatcher import Dispatcher
from evotrain.fleet.delays.observations import Controller
from evotrain.fleet.delays.regulated_plan import RegulatedPlan
from evotrain.fleet.delays.simulator import DelaySimulator, no_decisions
from evotrain.fleet.delays.stepping import RegulatedDay
from evotrain.fleet.timetable.trips import LegTimes
from evotrain.problems.regulation import REFERENCE
from evotrain.problems.robust import early_decisions
from evotrain.records.delays import EARLY_RUNNING
from evotrain.results import PLANNED, BaselinePlan, Result
from evotrain.study.answers import Progress, no_progress

PUNCTUAL_S = 60.0
_POLICY_DAYS_IN_A_TASK = 10

ControllerSource = Source | Controller | Regulator
"""A name, the path of a `controller.toml`, or an object that decides."""


def as_regulator(source: ControllerSource) -> Regulator:
    """A name goes before a file."""
    if isinstance(source, str | os.PathLike) and source not in controller_names():
        path = Path(source)
        if not isinstance(source, str) or path.suffix.lower() == ".toml" or os.path.isfile(path):
            return read_controller(path)
    return regulator_of(cast(str | Controller | Regulator, source))


class Staging(NamedTuple):
    """`early` is the table of a robust plan's margins. Only controllers need `styled` runs."""

    seed: int
    jobs: int = 1
    styled: bool = False
    early: pd.DataFrame | None = None


class Player:
    """Plays the days of one seed on one plan."""

    def __init__(self, case: TimetableCase, plan: BaselinePlan, staging: Staging) -> None:
        self.case = case = cast(TimetableCase, plan.case or case)
        self.seed, self.jobs, self._early_s = staging.seed, staging.jobs, None
        trips = case.cycle.unrolled(plan.trips) if isinstance(case, CycleCase) and len(plan.trips) <= 2 else plan.trips
        self.planned = plan._replace(trips=trips)
        self.simulator = DelaySimulator(
            Dispatcher(case.operations, trips, plan.runs, styled=staging.styled, jobs=staging.jobs)
        )
        self.plan, self.timetable = RegulatedPlan(self.simulator, case.delays), self.simulator.dispatcher.timetable
        if staging.early is not None:
            rows = staging.early.set_index("from").loc[[route.origin.name for route in self.timetable.routes]]
            self._early_s = LegTimes(rows["departure_s"].to_numpy(float), rows["arrival_s"].to_numpy(float))

    def undelayed_mj(self) -> float:
        return self.simulator.play(no_decisions(self.timetable.legs)).energy.net_mj

    def delays_s(self, day: int) -> np.ndarray:
        return self.case.delays.day(self.timetable.legs, self.seed, day)

    def day(self, regulator: Regulator, delays_s: np.ndarray) -> RegulatedDay:
        if self._early_s is None or regulator.name != REFERENCE:
            return regulator.play(self.plan, delays_s)
        decisions = early_decisions(self._early_s, self.timetable.route_of)
        decisions["delay_s"] = delays_s
        return RegulatedDay(self.simulator.play(decisions))

    def _rows(self, regulator: Regulator, days: Sequence[int]) -> list[tuple[float, ...]]:
        rows: list[tuple[float, ...]] = []
        for day in days:
            (_, lateness_s, energy), corrected = self.day(regulator, self.delays_s(day))
            punctual = 100 * np.mean(lateness_s <= PUNCTUAL_S)
            energies_mj = energy.net_mj, energy.reused_mj, energy.unserved_mj
            rows.append((day + 1, lateness_s.sum(), punctual, *energies_mj, corrected))
        return rows

    def play(self, regulator: Regulator, days: Sequence[int], progress: Progress = no_progress) -> pd.DataFrame:
        """A row for each day. Ctrl-C keeps the days that are done, if there are two."""
        rows: list[tuple[float, ...]] = []
        step = _POLICY_DAYS_IN_A_TASK if regulator.is_policy else 1
        tasks = (delayed(self._rows)(regulator, days[first : first + step]) for first in range(0, len(days), step))
        try:
            for part in Parallel(self.jobs, prefer="threads", return_as="generator")(tasks):
                rows += part
                progress(f"Days under {regulator.name}", len(rows), len(days))
        except KeyboardInterrupt:
            if len(rows) < 2:
                raise
        progress("Replaying", 0, 1)
        columns = ["day", "lateness_s", "punctual_percent", "net_mj", "reused_mj", "unserved_mj", "corrected"]
        unused = ["unserved_mj"] * (not self.case.operations.supply_model.has_substations)
        return pd.DataFrame(rows, columns=columns).drop(columns=unused + ["corrected"] * regulator.is_policy)


def player_of(result: Result, staging: Staging, baseline: str | None = None) -> Player:
    """Of a result's timetable or of a baseline's. A regulated day keeps those among its source plans."""
    case = cast(TimetableCase, result.case)
    if result.plan:
        return Player(case, result.source_plans[baseline or PLANNED], staging)
    if baseline:
        return Player(case, result.baseline_plans[baseline], staging)
    early = result.tables.get(EARLY_RUNNING)
    return Player(case, BaselinePlan(result.trips, result.runs), staging._replace(early=early))
