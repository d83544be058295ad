"""Delay recovery on a solved timetable."""

from collections.abc import Callable, Sequence

import numpy as np

from evotrain.algorithms.runner import search
from evotrain.dynamics.run import Run
from evotrain.errors import InputError, require_range
from evotrain.fleet import propagation as columns
from evotrain.fleet.delays import LONGEST_DELAY_S, Delay
from evotrain.fleet.dispatcher import Day, Player, no_decisions
from evotrain.fleet.timetable import Trip, times_of
from evotrain.problems.one_delay import IN_ORDER, DelayProblem
from evotrain.problems.operations import delayed_run, dispatcher_of, traffic_of
from evotrain.results import Result, require_plan

Settle = Callable[[DelayProblem], np.ndarray]


class Disruption:
    """A plan and its delays. They become known one by one, and each is answered with no knowledge of the next."""

    def __init__(self, plan: Result, delays: Sequence[Delay]) -> None:
        self.case, self.plan, self.delays = require_plan(plan), plan, tuple(Delay(*delay) for delay in delays)
        if not self.delays:
            raise InputError("Give at least one delay, as TRAIN:STATION:SECONDS.")
        for delay in self.delays:
            require_range(f"The delay of train {delay.train} at {delay.station} (s)", delay.seconds, 0, LONGEST_DELAY_S)
        traffic = traffic_of(self.case, plan.trips)
        self._delayed = [(delayed_run(traffic, delay), float(delay.seconds)) for delay in self.delays]
        self._runs = len(traffic.leg_of)
        self.player = Player(dispatcher_of(self.case, plan.trips), times_of(plan.trips))

    def up_to_last(self, settle: Settle | None = None) -> tuple[int, float, np.ndarray]:
        """The run and the seconds of the last delay, and the decisions that `settle` or `auto` took on the others."""
        pending, decisions = list(self._delayed), no_decisions(self._runs)
        while True:
            departures = self.player.play(decisions).outcome[:, columns.DEPARTURE]
            run, delay_s = pending.pop(int(np.argmin([departures[run] for run, _ in pending])))
            if not pending:
                return run, delay_s, decisions
            problem = DelayProblem(self.player, run, delay_s, decisions)
            decisions = problem.day(settle(problem) if settle else search(problem).x[0]).decisions

    def under(self, policy: int) -> Day:
        decisions = no_decisions(self._runs)
        for run, delay_s in self._delayed:
            decisions[run, columns.DELAY_S] += delay_s
        return self.player.play(decisions, policy)

    def without_delays(self) -> Day:
        return self.player.play(no_decisions(self._runs))

    def timetable(self, day: Day, replayed: bool = True) -> tuple[tuple[Trip, ...], dict[str, Run]]:
        return self.player.dispatcher.runs_of(day, replayed, self.plan.runs)


class RecoveryProblem(DelayProblem):
    """The way back to `plan`, the result of a timetable. Of several delays, `auto` answers all but the last.

    The variables are the extra dwell, the extra running time and the approach speed of the runs that the delay
    reaches. The default objective puts the least lateness first, and net energy second.
    """

    def __init__(self, plan: Result, delays: Sequence[Delay], *, objectives: Sequence[str] = (IN_ORDER,)) -> None:
        self._disruption = Disruption(plan, delays)
        super().__init__(self._disruption.player, *self._disruption.up_to_last(), objectives)

    def timetable(self, x: np.ndarray) -> tuple[tuple[Trip, ...], dict[str, Run]]:
        """The trips that a solution stands for, and their runs by name."""
        return self._disruption.timetable(self.day(np.asarray(x, dtype=float)))
