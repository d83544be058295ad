"""Tune a timetable for random delays."""

from collections.abc import Sequence

import numpy as np

from evotrain.algorithms.meter import Meter
from evotrain.algorithms.polish import polish
from evotrain.cases import FleetCase
from evotrain.fleet import propagation as columns
from evotrain.fleet.dispatcher import Player, no_decisions
from evotrain.problems.base import Measures, RailProblem, energy_measures
from evotrain.problems.operations import dispatcher_of
from evotrain.problems.service import Service

_TRAINING_DEPARTURES = 18_000
"""A small timetable trains on more days, so that it sees as many delays as a large one."""
ENERGY_ALLOWANCE = 0.005
"""Expected net energy may exceed the nominal plan's by this share on the training days."""
_SHIFT_S = 12


def early_decisions(early_s: np.ndarray, leg_of: np.ndarray) -> np.ndarray:
    """`early_s` has a row for each leg: how early a train that is ready leaves, and how early it aims to arrive."""
    decisions = no_decisions(len(leg_of))
    decisions[:, [columns.HOLD_S, columns.SLOWER_S]] = -early_s[leg_of]
    return decisions


class RobustProblem(RailProblem):
    """Least expected lateness on training days, for about the nominal plan's expected net energy.

    The variables, in seconds, shift each running and dwell time of every train alike, and say how early trains
    leave and aim to arrive on each section.
    """

    OBJECTIVES = (*RailProblem.OBJECTIVES, "lateness")
    default_evaluations = auto_evaluations = 500
    least_rows_per_worker = 1

    def __init__(
        self,
        case: FleetCase,
        service: Service,
        nominal: np.ndarray,
        *,
        seed: int = 1,
        objectives: Sequence[str] = ("lateness",),
        jobs: int = 1,
    ) -> None:
        self.service, self.nominal = service, nominal
        self.dispatcher = dispatcher_of(
            case, service.timetable(nominal, replayed=False)[0], 2 * case.running_range_s + 10
        )
        count = int(np.clip(round(_TRAINING_DEPARTURES / (len(nominal) // 2)), 3, 100))
        self.days = [case.delays.day(len(nominal) // 2, seed, day, training=True) for day in range(count)]
        steps, sections = len(service.least), len(service.legs)
        names = [f"{('run', 'dwell')[step % 2]}_{step // 2 + 1}_shift_s" for step in range(steps)]
        names += [f"early_{end}_{section + 1}_s" for section in range(sections) for end in ("departure", "arrival")]
        least, most = [-_SHIFT_S] * steps + [0] * 2 * sections, [_SHIFT_S] * steps + [case.early_s] * 2 * sections
        super().__init__(names, least, most, objectives, jobs)
        net_mj = self._expected(np.zeros(self.n_var))[3]
        self.most_net_mj = net_mj + ENERGY_ALLOWANCE * abs(net_mj)

    def plan(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times, and the early running of each leg."""
        service, steps = self.service, len(self.service.least)
        gaps, patterns = service.parts(self.nominal)
        early_s = np.zeros((len(service.legs), 2))
        early_s[service.legs] = np.floor(x[steps:] + 0.5).clip(max=np.floor(self.xu[steps:])).reshape(-1, 2)
        return service.separated(gaps, np.array([service.repair_pattern(row + x[:steps]) for row in patterns])), early_s

    def _expected(self, x: np.ndarray) -> np.ndarray:
        times, early_s = self.plan(x)
        player, rows = Player(self.dispatcher, times), []
        decisions = early_decisions(early_s, self.dispatcher.network.leg_of)
        for delays_s in self.days:
            decisions[:, columns.DELAY_S] = delays_s
            day = player.play(decisions)
            rows.append((*day.energy, day.energy.net_mj, day.lateness_s.sum()))
        return np.append(np.mean(rows, axis=0), self.service.violation_s(times))

    def measure(self, genes: np.ndarray) -> Measures:
        *energies, net_mj, lateness_s, too_close_s = np.array([self._expected(x) for x in genes]).T
        dearer_mj = np.maximum(net_mj - self.most_net_mj, 0.0) if self.n_obj == 1 else 0.0
        return {**energy_measures(*energies), "lateness": lateness_s, "violation": too_close_s + dearer_mj}

    def warm_start(self, seed: int) -> np.ndarray:
        """The nominal plan with more and more early running, and with dwell moved into running time."""
        steps, rows = len(self.service.least), []
        for shift_s in (0, 3, 8):
            for departure, arrival in ((0, 0), (0.5, 0), (1, 0), (1, 0.3), (1, 0.6), (1, 1)):
                early = np.resize((departure, arrival), self.n_var - steps) * self.xu[steps:]
                rows.append(np.append(np.resize((shift_s, -shift_s), steps), early))
        return np.array(rows)

    def auto(self, meter: Meter, seed: int) -> bool:
        meter.evaluate(self.warm_start(seed))
        polish(meter, 0.2)
        return True
