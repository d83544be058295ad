"""Days of random delays: play them, sum them up, and play a sample of them again."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from evotrain.cases import CycleCase, TimetableCase
from evotrain.fleet.delays.dispatcher import Dispatcher
from evotrain.fleet.delays.propagation import LEAST_LATENESS, POLICIES
from evotrain.fleet.delays.simulator import DelaySimulator, no_decisions
from evotrain.fleet.timetable.trips import LegTimes
from evotrain.problems.robust import early_decisions
from evotrain.records.delays import DAYS, EARLY_RUNNING, STRESS, DelayRecord, Estimate, ExpectedDay
from evotrain.results import BaselinePlan, Result
from evotrain.study.answers import Progress, no_progress
from evotrain.study.counting.statements import Statement
from evotrain.study.statistics import confidence_interval

PUNCTUAL_S = 60.0
MEASURES = tuple(ExpectedDay.model_fields)
ROBUST, NOMINAL = "robust", "nominal"
_DAYS_IN_A_TASK = 10
_SAMPLED_DAYS = 3


class Player:
    """Plays the days of one seed on one plan. `early` is the table of a robust plan's margins."""

    def __init__(
        self, case: TimetableCase, plan: BaselinePlan, early: pd.DataFrame | None, seed: int, jobs: int
    ) -> None:
        trips = case.cycle.unrolled(plan.trips) if isinstance(case, CycleCase) else plan.trips
        self.case, self.seed, self.jobs = case, seed, jobs
        self.simulator = DelaySimulator(Dispatcher(case.operations, trips, plan.runs, jobs=jobs))
        self.timetable, self.early_s = self.simulator.dispatcher.timetable, None
        if early is not None:
            rows = early.set_index("from").loc[[route.origin.name for route in self.timetable.routes]]
            self.early_s = LegTimes(rows["departure_s"].to_numpy(float), rows["arrival_s"].to_numpy(float))

    def undelayed_mj(self) -> float:
        return self.simulator.play(no_decisions(self.timetable.legs)).energy.net_mj

    def _rows(self, policy: int, days: Sequence[int]) -> Iterator[tuple[float, ...]]:
        decisions = no_decisions(self.timetable.legs)
        if self.early_s is not None and policy == LEAST_LATENESS:
            decisions = early_decisions(self.early_s, self.timetable.route_of)
        for day in days:
            decisions["delay_s"] = self.case.delays.day(self.timetable.legs, self.seed, day)
            played = self.simulator.play(decisions, policy)
            punctual, energy = 100 * np.mean(played.lateness_s <= PUNCTUAL_S), played.energy
            yield day + 1, played.lateness_s.sum(), punctual, energy.net_mj, energy.reused_mj, energy.unserved_mj

    def play(self, policy: str, days: Sequence[int], progress: Progress = no_progress) -> pd.DataFrame:
        """A row for each day. Ctrl-C keeps the days that are done, if there are two."""
        rows: list[tuple[float, ...]] = []
        tasks = (
            delayed(list)(self._rows(POLICIES.index(policy), days[first : first + _DAYS_IN_A_TASK]))
            for first in range(0, len(days), _DAYS_IN_A_TASK)
        )
        try:
            for part in Parallel(self.jobs, prefer="threads", return_as="generator")(tasks):
                rows += part
                progress(f"Days under {policy}", len(rows), len(days))
        except KeyboardInterrupt:
            if len(rows) < 2:
                raise
        progress("Replaying", 0, 1)
        table = pd.DataFrame(rows, columns=["day", *MEASURES, "unserved_mj"])
        return table if self.case.operations.supply_model.has_substations else table.drop(columns="unserved_mj")


def player_of(result: Result, jobs: int, baseline: str | None = None) -> Player:
    plan = result.baseline_plans[baseline] if baseline else BaselinePlan(result.trips, result.runs)
    early = None if baseline else result.tables.get(EARLY_RUNNING)
    return Player(cast(TimetableCase, result.case), plan, early, result.seed, jobs)


def _expected(days: pd.DataFrame) -> ExpectedDay:
    intervals = {measure: confidence_interval(days[measure].to_numpy()) for measure in MEASURES}
    return ExpectedDay(**{m: Estimate(mean=a, low_95=b, high_95=c) for m, (a, b, c) in intervals.items()})


def summed_up(played: Mapping[str, pd.DataFrame], label: str) -> Iterator[Statement]:
    """`played` maps each policy or plan to its days, and `label` says which. The first is the one in the summary."""
    expected = {name: _expected(days) for name, days in played.items()}
    rows = [(name, m, *values.values()) for name, day in expected.items() for m, values in day.entries.items()]
    yield STRESS, pd.DataFrame(rows, columns=[label, *STRESS.columns])
    yield DAYS, pd.concat(played, names=[label]).reset_index(level=0).reset_index(drop=True)
    first = next(iter(played))
    yield DelayRecord(days=len(played[first]), expected=expected[first])
    yield DelayRecord(expected_nominal=expected[NOMINAL]) if label == "plan" else DelayRecord(policy=first)


def days_again(result: Result, jobs: int) -> Iterator[Statement]:
    """The first and the last day, and some between, are played again from their seed. All days enter the means."""
    table, player = result.tables[DAYS], player_of(result, jobs)
    label, played = str(table.columns[0]), {}
    for name, stated in table.groupby(label, sort=False):
        days = played[str(name)] = stated.drop(columns=label).astype(float).assign(day=np.arange(len(stated)) + 1.0)
        sample = sorted({0, len(days) - 1, *np.random.default_rng(result.seed).integers(len(days), size=_SAMPLED_DAYS)})
        if label == "plan":
            again = (player_of(result, jobs, NOMINAL) if name == NOMINAL else player).play(
                POLICIES[LEAST_LATENESS], sample
            )
        else:
            again = player.play(str(name), sample)
        days.iloc[sample] = again[days.columns].to_numpy(float)
    yield from summed_up(played, label)
    if result.period_s:
        yield DelayRecord(plan_net_mj=player.undelayed_mj())
