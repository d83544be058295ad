"""Recover a solved timetable from given delays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evotrain.algorithms.runner import search
from evotrain.cases import FleetCase, RetimingCase
from evotrain.errors import InputError, require_range
from evotrain.files.rail_files import Source
from evotrain.files.result_folder import load_result
from evotrain.fleet import propagation as columns
from evotrain.fleet.delays import LONGEST_DELAY_S, Delay
from evotrain.fleet.dispatcher import Day, Player, no_decisions
from evotrain.fleet.reuse import energy_of
from evotrain.fleet.timetable import Trip, times_of
from evotrain.problems.operations import delayed_run, dispatcher_of, traffic_of
from evotrain.problems.recovery import IN_ORDER, RecoveryProblem
from evotrain.results import Result
from evotrain.study.answers import Answer, Posing, Progress, Searches
from evotrain.study.timetables import timetable_answer
from evotrain.study.verification import verify

_ON_TIME_S = 0.01


def solved_timetable(result: Result | Source) -> Result:
    """Open a result, and refuse one that is not a plan for several trains."""
    place = f"The result of {result.case.name}" if isinstance(result, Result) else str(result)
    if not isinstance(result, Result):
        result = load_result(result)
        if isinstance(result.case, FleetCase | RetimingCase):
            result = replace(result, checks=tuple(verify(result)))
    if not isinstance(result.case, FleetCase | RetimingCase):
        raise InputError(
            f"{place} holds no timetable, only one train. Solve a fleet case, such as metro-headways, first."
        )
    if result.delays:
        raise InputError(f"{place} is itself a recovery. Give the plan's result, with all the delays at once.")
    if failed := [check for check in result.checks if not check.passed]:
        raise InputError(f"{place} does not verify ({failed[0]}). Solve its case again.")
    return result


class RecoveryQuestion:
    """The delays become known one by one, and each is answered with no knowledge of the next.

    `problem` is that of the last; the earlier ones are settled by `auto`, or by `searches` if given.
    """

    def __init__(
        self, solved: Result, delays: Sequence[Delay], posing: Posing, searches: Searches | None = None
    ) -> None:
        case, plan, self._known = solved.case, solved.plan or solved.trips, solved.runs
        assert isinstance(case, FleetCase | RetimingCase)
        self.case, self.plan, self.delays = case, plan, tuple(Delay(*delay) for delay in delays)
        if not self.delays:
            raise InputError("Give at least one delay, as TRAIN:STATION:SECONDS.")
        for delay in self.delays:
            require_range(f"The delay of train {delay.train} at {delay.station} (s)", delay.seconds, 0, LONGEST_DELAY_S)
        traffic = traffic_of(case, plan)
        self._runs = [(delayed_run(traffic, delay), float(delay.seconds)) for delay in self.delays]
        self.player = Player(dispatcher_of(case, plan), times_of(plan))
        pending, decisions = list(self._runs), no_decisions(len(traffic.leg_of))
        while pending:
            departures = self.player.play(decisions).outcome[:, columns.DEPARTURE]
            run, delay_s = pending.pop(int(np.argmin([departures[run] for run, _ in pending])))
            self.problem = RecoveryProblem(
                self.player, run, delay_s, decisions=decisions, objectives=(IN_ORDER,) if pending else posing.objectives
            )
            if pending:
                found = (
                    searches.search(self.problem, searches.budget(self.problem, 1 / len(self.delays)))
                    if searches
                    else search(self.problem, evaluations=self.problem.auto_evaluations)
                )
                decisions = self.problem.day(found.x[0]).decisions

    def _score(self, day: Day) -> tuple[float, float]:
        """Lateness and net energy, accounted as the answer's are."""
        return float(day.lateness_s.sum()), energy_of(
            *self.player.dispatcher.runs_of(day, False, self._known), self.case.supply
        ).net_mj

    def answer(self, x: np.ndarray, at_least_baselines: bool = False) -> Answer:
        decisions = no_decisions(len(self.player.plan) // 2)
        for run, delay_s in self._runs:
            decisions[run, columns.DELAY_S] += delay_s
        days = {
            name: self.player.play(decisions, policy)
            for policy, name in enumerate(columns.POLICIES)
            if policy != columns.LEAST_LATENESS
        }
        scores, day, notes = {name: self._score(day) for name, day in days.items()}, self.problem.day(x), []
        if at_least_baselines:
            lateness_s, net_mj = self._score(day)
            for name, (other_s, other_mj) in scores.items():
                if other_s < lateness_s - 1e-6 or (other_s < lateness_s + 1e-6 and other_mj < net_mj - 1e-6):
                    day, lateness_s, net_mj, notes = (
                        days[name],
                        other_s,
                        other_mj,
                        [f"The search did not beat the {name}, so this is its answer."],
                    )
        trips, runs = self.player.dispatcher.runs_of(day, True, self._known)
        answer = timetable_answer(self.case, trips, runs, self.plan)
        answer.plan, answer.delays, answer.notes = self.plan, self.delays, notes
        answer.baselines = {name: net_mj for name, (_, net_mj) in scores.items()}
        answer.details |= {
            "total_lateness_s": float(day.lateness_s.sum()),
            "baseline_lateness_s": {name: score[0] for name, score in scores.items()},
            "plan_net_mj": self._score(self.player.play(no_decisions(len(decisions))))[1],
        }
        answer.tables |= _lateness_tables(self.plan, trips)
        return answer


def _lateness_tables(plan: Sequence[Trip], trips: Sequence[Trip]) -> dict[str, pd.DataFrame]:
    calls, trains = [], []
    for planned, trip in zip(plan, trips, strict=True):
        arrivals, departures = (
            np.subtract(getattr(trip, f), getattr(planned, f)) for f in ("arrival_s", "departure_s")
        )
        arrivals[0] = departures[-1] = 0.0
        late = np.flatnonzero(np.maximum(arrivals, departures) > _ON_TIME_S)
        if len(late):
            calls += [
                (trip.name, *call)
                for call in zip(trip.stations, arrivals.clip(0).round(3), departures.clip(0).round(3), strict=True)
            ]
            back = trip.stations[late[-1] + 1] if departures[late[-1]] > _ON_TIME_S else trip.stations[late[-1]]
            trains.append(
                (
                    trip.name,
                    trip.stations[late[0]],
                    "not by its end" if arrivals[-1] > _ON_TIME_S else back,
                    round(arrivals.clip(0).sum(), 3),
                )
            )
    if not trains:
        return {}
    return {
        "recovery": pd.DataFrame(trains, columns=["train", "late_from", "on_time_again_at", "lateness_s"]),
        "lateness": pd.DataFrame(calls, columns=["train", "station", "arrival_late_s", "departure_late_s"]),
    }


def recover(
    plan: Result | Source,
    delays: Sequence[Delay],
    *,
    algorithm: str = "auto",
    seed: int = 1,
    evaluations: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The safe way back to the timetable: least lateness first, then least net energy."""
    plan = solved_timetable(plan)
    searches = Searches(replace(plan.case, evaluations=None), algorithm, seed, evaluations, progress)
    searches.progress("Preparing", 0, 1)
    question = RecoveryQuestion(plan, delays, Posing((IN_ORDER,)), searches)
    best = searches.search(question.problem, searches.budget(question.problem, 1 / len(delays))).x[0]
    # To pick the best policy for several delays together would be hindsight.
    answer = question.answer(best, at_least_baselines=algorithm == "auto" and len(delays) == 1)
    return searches.result(answer, "recover")


def recovery_problem(
    plan: Result | Source, delays: Sequence[Delay], *, objectives: Sequence[str] = (IN_ORDER,)
) -> RecoveryProblem:
    """The pymoo Problem of a recovery. Of several delays it is that of the last, with the others answered."""
    plan = solved_timetable(plan)
    return RecoveryQuestion(plan, delays, Posing(tuple(objectives))).problem
