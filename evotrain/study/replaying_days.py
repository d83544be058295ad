"""Work out again what a result says of random days and of its controllers."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from evotrain.fleet.delays.controllers.registry import BUILT_IN, Regulator, controller_names, regulator_named
from evotrain.fleet.delays.dispatcher import delays_by_leg
from evotrain.fleet.timetable.trips import times_of
from evotrain.problems.regulation import REFERENCE, RegulationProblem
from evotrain.records.delays import BASELINE_DAYS, CONTROL_ROOM, DAYS, DelayRecord
from evotrain.records.search import FRONT
from evotrain.results import Result
from evotrain.study.counting.statements import Statement
from evotrain.study.formulations.regulation import TABLE, control_room, training_reference, tuned_front, typical_day
from evotrain.study.fronts import front_again
from evotrain.study.paired_days import NOMINAL, BaselineDays, summed_up
from evotrain.study.random_days import Player, Staging, player_of

_SAMPLED_DAYS = 3
_SAME_S = 1e-3


class _Replay:
    def __init__(self, result: Result, jobs: int) -> None:
        self.result, self.complete = result, True
        styled = bool(result.lateness.controllers)
        self.player = player_of(result, Staging(result.seed, jobs, styled))
        self._other = cache(lambda name, styled: player_of(result, Staging(result.seed, jobs, styled), name))
        self.regulator = cache(self._repeatable)

    def _repeatable(self, label: str) -> Regulator | None:
        """None if it is not registered here. A controller of the user's own may also draw random numbers."""
        record = self.result.lateness.controllers.get(label)
        if record and record.controller not in controller_names():
            return None
        regulator = regulator_named(record.controller, record.parameters) if record else regulator_named(label)
        if regulator.name in BUILT_IN:
            return regulator
        once, twice = (self.player.day(regulator, self.player.delays_s(0)).played.day.outcome for _ in range(2))
        return regulator if np.array_equal(once[["departure_s", "run"]], twice[["departure_s", "run"]]) else None

    def days(self, stated: pd.DataFrame, policy: str, baseline: str | None = None) -> pd.DataFrame:
        """The stated days, with the first, the last and some between played again from their seed."""
        days = stated.iloc[:, 1:].astype(float).assign(day=np.arange(len(stated)) + 1.0).reset_index(drop=True)
        if (regulator := self.regulator(policy)) is None:
            self.complete = False
            return days
        random = np.random.default_rng(self.result.seed)
        sample = sorted({0, len(days) - 1, *random.integers(len(days), size=_SAMPLED_DAYS).tolist()})
        player: Player = self._other(baseline, not regulator.is_policy) if baseline else self.player
        days.iloc[sample] = player.play(regulator, sample).reindex(columns=days.columns, fill_value=0).to_numpy(float)
        return days

    def random_days(self) -> Iterator[Statement]:
        result, baseline = self.result, None
        label = str(result.tables[DAYS].columns[0])
        played = {
            str(name): self.days(
                stated, getattr(result.case, "controller", None) or REFERENCE, NOMINAL if name == NOMINAL else None
            )
            if label == "plan"
            else self.days(stated, str(name))
            for name, stated in result.tables[DAYS].groupby(label, sort=False)
        }
        if (stated := result.tables.get(BASELINE_DAYS)) is not None:
            name, policy = str(result.lateness.delayed_baseline), stated["policy"].iloc[0]
            baseline = BaselineDays(name, policy, self.days(stated, policy, name))
        for statement in summed_up(played, label, self.player.timetable.legs, baseline):
            if self.complete or not (isinstance(statement, tuple) and statement[0] in (DAYS, BASELINE_DAYS)):
                yield statement
        if result.period_s:
            yield DelayRecord(plan_net_mj=self.player.undelayed_mj())
        if result.lateness.shown_day is not None:
            day, shown_s = typical_day(next(iter(played.values()))), delays_by_leg(self.player.timetable, result.delays)
            yield DelayRecord(shown_day=(day + 1) * np.allclose(shown_s, self.player.delays_s(day), 0, _SAME_S))

    def regulated_day(self, label: str) -> Iterator[Statement]:
        """If the controller does not drive the day that is shown, no count of corrections is right."""
        result, player = self.result, self.player
        if regulator := self.regulator(label):
            played, corrected = player.day(regulator, delays_by_leg(player.timetable, result.delays))
            outcome = played.day.outcome
            same = np.allclose(times_of(result.trips), (outcome["departure_s"], outcome["arrival_s"]), 0, _SAME_S)
            yield DelayRecord(corrected=corrected if same else -1)
            yield from self._tuning(regulator) if result.lateness.training_reference else ()
        if CONTROL_ROOM in result.tables and (table := self.regulator(TABLE)):
            yield control_room(table, player.plan)

    def _tuning(self, regulator: Regulator) -> Iterator[Statement]:
        """Where no setting was good enough, the day is the reference's. Any Problem then has the same training days."""
        result, tunable = self.result, regulator_named(TABLE) if regulator.is_policy else regulator
        objectives = result.front.objectives or ["net"]
        problem = RegulationProblem(
            self.player.plan, tunable, objectives=objectives, seed=result.seed, jobs=self.player.jobs
        )
        yield training_reference(problem)
        if FRONT in result.tables and result.kind == "regulate":
            yield from tuned_front(problem, result.tables[FRONT][problem.variables].to_numpy(float), regulator)
        elif FRONT in result.tables:
            yield from front_again(result, problem)


def days_again(result: Result, jobs: int) -> Iterator[Statement]:
    """All days enter the means. Where a controller cannot be played again, its days are left as not checked."""
    if DAYS in result.tables or result.lateness.regulated_by:
        replay = _Replay(result, jobs)
        yield from replay.random_days() if DAYS in result.tables else ()
        yield from replay.regulated_day(label) if (label := result.lateness.regulated_by) else ()
