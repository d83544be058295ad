"""The decisions for the runs that one delay reaches."""

import copy
from collections.abc import Sequence

import numpy as np

from evotrain.algorithms.meter import Meter
from evotrain.algorithms.runner import search
from evotrain.errors import InfeasibleError
from evotrain.fleet import propagation as columns
from evotrain.fleet.dispatcher import Day, Player, no_decisions
from evotrain.problems.base import Measures, RailProblem, energy_measures

IN_ORDER = "lateness-then-net"
_MJ_PER_MILLISECOND = 1000.0
_SLOWEST_MPS = 3.0
_SECONDS = (0, 1, 2, 4, 7, 11, 16, 24, 36, 54)


class DelayProblem(RailProblem):
    """The departure of run `delayed` is postponed by `delay_s`, on a day so far steered by `decisions`.

    A run that the delay reaches and that has not left gets two variables, in seconds: a longer dwell before it,
    and a longer running time than would bring it in on time. A run that is held up on the line gets a third: the
    speed it keeps to until the train ahead has left the next station. All zeros, at top speed, is the rule
    "least dwells and fastest runs until on time". Followers keep separation whatever the variables are.

    `IN_ORDER` puts the least lateness first, to the millisecond, and net energy second.
    """

    OBJECTIVES = (*RailProblem.OBJECTIVES, "lateness", IN_ORDER)
    auto_evaluations = 1500

    def __init__(
        self,
        player: Player,
        delayed: int,
        delay_s: float,
        decisions: np.ndarray | None = None,
        objectives: Sequence[str] = (IN_ORDER,),
    ) -> None:
        self.player, network = player, player.dispatcher.network
        self.decisions = no_decisions(len(network.leg_of)) if decisions is None else decisions.copy()
        departures = player.play(self.decisions).outcome[:, columns.DEPARTURE]
        self.known_at_s = float(departures[delayed])
        waiting = departures >= self.known_at_s
        not_before = np.maximum(self.decisions[waiting, columns.NOT_BEFORE], self.known_at_s)
        self.decisions[waiting] = no_decisions(1)
        self.decisions[waiting, columns.NOT_BEFORE] = not_before
        self.decisions[delayed, columns.NOT_BEFORE] = self.known_at_s + delay_s
        outcome = player.play(self.decisions).outcome
        reached = (outcome[:, columns.OFF_PLAN_FROM] < np.inf) & (outcome[:, columns.ARRIVAL] > self.known_at_s)
        reached[delayed] = True
        slowable = reached & (outcome[:, columns.TAKEN_OVER] >= 0) & (self.decisions[:, columns.SLOW_FROM] == np.inf)
        self.top_speed = player.dispatcher.library.drivers[0].route.train.top_speed_mps
        kinds = (
            (columns.SLOW_MPS, "slow", "mps", slowable, min(_SLOWEST_MPS, self.top_speed), self.top_speed),
            (columns.HOLD_S, "hold", "s", reached & waiting, -network.early_s, 120.0),
            (columns.SLOWER_S, "slower", "s", reached & waiting, -network.early_s, 60.0),
        )
        traffic, rows = player.dispatcher.traffic, []
        for run in network.order[reached[network.order]].tolist():
            trip = int(traffic.trip_of[run])
            label = f"train_{traffic.trips[trip].name}_run_{run - traffic.first_run[trip] + 1}"
            rows += [
                (run, column, f"{label}_{word}_{unit}", low, high)
                for column, word, unit, free, low, high in kinds
                if free[run]
            ]
        runs, kinds_of, names, least, most = zip(*rows, strict=True)
        self._runs, self._columns = np.array(runs), np.array(kinds_of)
        super().__init__(names, least, most, objectives, 1)
        self.default_evaluations = 10_000 if self.n_obj > 1 else 3000

    @property
    def rule(self) -> np.ndarray:
        return np.where(self._columns == columns.SLOW_MPS, self.top_speed, 0.0)

    def day(self, x: np.ndarray) -> Day:
        decisions = self.decisions.copy()
        slows = self._columns == columns.SLOW_MPS
        slowed = slows & (x < self.top_speed - 0.5)
        decisions[self._runs[~slows], self._columns[~slows]] = np.rint(x[~slows])
        decisions[self._runs[slowed], columns.SLOW_MPS] = x[slowed]
        decisions[self._runs[slowed], columns.SLOW_FROM] = self.known_at_s
        return self.player.play(decisions)

    def measure(self, genes: np.ndarray) -> Measures:
        rows = []
        for x in genes:
            try:
                day = self.day(x)
                rows.append((*day.energy, day.lateness_s.sum(), 0.0))
            except InfeasibleError:
                rows.append((0.0, 0.0, 0.0, 0.0, 1.0))
        *energies, lateness_s, violation = np.array(rows).T
        measures = energy_measures(*energies)
        in_order = _MJ_PER_MILLISECOND * np.ceil(1000 * lateness_s) + measures["net"]
        return {**measures, "lateness": lateness_s, IN_ORDER: in_order, "violation": violation}

    def auto(self, meter: Meter, seed: int) -> bool:
        """From the rule, try each variable in order of time over a range of values, until none gains."""
        meter.evaluate(self.rule[None])
        for sweep in range(6):
            before = meter.best_f.copy()
            for variable in range(self.n_var):
                best, run = meter.best_x[0], self._runs[variable]
                if self.objectives == (IN_ORDER,) and self._columns[variable] != columns.SLOW_MPS:
                    day = self.day(best)
                    meter.charge(min(1, meter.left))
                    if day.lateness_s[run] > 0 and day.outcome[run, columns.TAKEN_OVER] < 0 and not best[variable]:
                        continue  # late with a clear road: any wait only adds lateness
                if sweep:
                    values = best[variable] + np.array([-2, -1, 1, 2]) * (
                        0.5 if self._columns[variable] == columns.SLOW_MPS else 1
                    )
                elif self._columns[variable] == columns.SLOW_MPS:
                    values = np.linspace(self.xl[variable], self.xu[variable], 12)
                else:
                    values = np.array([*_SECONDS, -1, -3, -10], dtype=float)
                values = np.setdiff1d(np.clip(values, self.xl[variable], self.xu[variable]), best[variable])
                trials = np.tile(best, (len(values), 1))
                trials[:, variable] = values
                if len(trials):
                    meter.evaluate(trials)
            if np.array_equal(before, meter.best_f):
                break
        return True

    def warm_start(self, seed: int) -> np.ndarray:
        in_order = copy.copy(self)
        in_order.objectives, in_order.n_obj = (IN_ORDER,), 1
        best = search(in_order, seed=seed).x
        slower = [self.rule + seconds * (self._columns == columns.SLOWER_S) for seconds in range(0, 40, 2)]
        return np.vstack([best, slower])
