"""Tune a timetable for random delays."""

from collections.abc import Sequence

import numpy as np

from evotrain.algorithms.budgeted import BudgetedProblem
from evotrain.algorithms.polish import polish
from evotrain.cases import FleetCase
from evotrain.fleet.delays.controllers.registry import Regulator
from evotrain.fleet.delays.dispatcher import Dispatcher
from evotrain.fleet.delays.regulated_plan import RegulatedPlan
from evotrain.fleet.delays.simulator import DelaySimulator, Played, no_decisions
from evotrain.fleet.energy import Energy
from evotrain.fleet.services.regular import RegularService
from evotrain.fleet.timetable.trips import LegTimes, Times
from evotrain.problems.base import Measures, RailProblem
from evotrain.problems.fleet_base import account_measures

_TRAINING_DEPARTURES = 18_000
"""A small timetable trains on more days, so that it sees as many delays as a large one."""
_REGULATED_DEPARTURES = 9000
"""Fewer, since a controller is asked at each."""
ENERGY_ALLOWANCE = 0.005
"""Expected net energy may exceed the nominal plan's by this share on the training days."""
_SHIFT_S = 12


def early_decisions(early_s: LegTimes, route_of: np.ndarray) -> np.ndarray:
    """`early_s` says for each route how early a train that is ready leaves, and how early it aims to arrive."""
    decisions = no_decisions(len(route_of))
    decisions["hold_s"], decisions["slower_s"] = -early_s.departure_s[route_of], -early_s.arrival_s[route_of]
    return decisions


class _ShiftProblem(RailProblem):
    """Its first variables, in seconds, shift each running and dwell time of every train alike."""

    OBJECTIVES = (*RailProblem.OBJECTIVES, "lateness")
    least_rows_per_worker = 1

    def _prepare(
        self, case: FleetCase, service: RegularService, nominal: Times, seed: int, departures: int
    ) -> list[str]:
        """Gives the names of the shifts."""
        self.service, self.nominal = service, nominal
        trips, _ = service.plan(nominal, replayed=False)
        self.dispatcher = Dispatcher(case.operations, trips, room_s=2 * case.running_range_s + 10)
        count = int(np.clip(round(departures / service.timetable.legs), 3, 100))
        self.days = [case.delays.day(service.timetable.legs, seed, day, training=True) for day in range(count)]
        return [f"{name}_shift_s" for name in service.step_names]

    def times(self, x: np.ndarray) -> Times:
        shifts_s = self.checked(x)[: len(self.service.step_names)]
        starts_s, (steps_s, styles) = self.service.parts(self.nominal)
        patterns = self.service.repaired(steps_s + shifts_s, styles, self.service.direction_of)
        return self.service.separated(np.diff(starts_s), patterns)

    def simulator(self, times: Times) -> DelaySimulator:
        return DelaySimulator(self.dispatcher, LegTimes(times.departure_s, times.arrival_s))

    def _expected(self, x: np.ndarray) -> tuple[Energy, float, float]:
        """The mean account and lateness of the training days, and the seconds by which trains are too close."""
        raise NotImplementedError

    def _excess(self, measures: Measures) -> np.ndarray:
        """How far the quantity that is not minimised is beyond its limit."""
        raise NotImplementedError

    def measure(self, genes: np.ndarray) -> Measures:
        accounts, lateness_s, too_close_s = zip(*map(self._expected, genes), strict=True)
        measures = account_measures(accounts) | {"lateness": np.array(lateness_s)}
        return measures | {"violation": np.array(too_close_s) + (self._excess(measures) if self.n_obj == 1 else 0.0)}

    def auto(self, budgeted: BudgetedProblem, seed: int) -> bool:
        budgeted.evaluate(self.warm_start(seed))
        polish(budgeted, 0.2)
        return True


def _means(days: Sequence[Played]) -> tuple[Energy, float]:
    rows = [(*played.energy, played.energy.auxiliary_mj, played.lateness_s.sum()) for played in days]
    traction_mj, regenerated_mj, reused_mj, auxiliary_mj, lateness_s = np.mean(rows, axis=0)
    return Energy(traction_mj, regenerated_mj, reused_mj, auxiliary_mj=auxiliary_mj), lateness_s


class RobustProblem(_ShiftProblem):
    """Least expected lateness on training days, for about the nominal plan's expected net energy.

    The variables, in seconds, shift each running and dwell time of every train alike, and say how early trains
    leave and aim to arrive on each section.
    """

    default_evaluations = auto_evaluations = 500

    def __init__(
        self,
        case: FleetCase,
        service: RegularService,
        nominal: Times,
        *,
        seed: int = 1,
        objectives: Sequence[str] = ("lateness",),
        jobs: int = 1,
    ) -> None:
        names = self._prepare(case, service, nominal, seed, _TRAINING_DEPARTURES)
        steps, sections = len(names), service.legs_per_trip
        names += [f"early_{end}_{section + 1}_s" for section in range(sections) for end in ("departure", "arrival")]
        least, most = [-_SHIFT_S] * steps + [0] * 2 * sections, [_SHIFT_S] * steps + [case.early_s] * 2 * sections
        super().__init__(names, least, most, objectives, jobs)
        net_mj = self._expected(np.zeros(self.n_var))[0].net_mj
        self.most_net_mj = net_mj + ENERGY_ALLOWANCE * abs(net_mj)

    def plan(self, x: np.ndarray) -> tuple[Times, LegTimes]:
        """The times, and the early running on each route."""
        x, service, steps = self.checked(x), self.service, len(self.service.step_names)
        early_s = np.floor(x[steps:] + 0.5).clip(max=np.floor(self.xu[steps:])).reshape(service.legs_per_trip, -1)
        return self.times(x), LegTimes(*early_s[np.argsort(service.routes_by_direction.ravel())].T)

    def _expected(self, x: np.ndarray) -> tuple[Energy, float, float]:
        times, early_s = self.plan(x)
        simulator, days = self.simulator(times), []
        decisions = early_decisions(early_s, self.dispatcher.timetable.route_of)
        for delays_s in self.days:
            decisions["delay_s"] = delays_s
            days.append(simulator.play(decisions))
        return *_means(days), self.service.violation_s(times)

    def _excess(self, measures: Measures) -> np.ndarray:
        return np.maximum(measures["net"] - self.most_net_mj, 0.0)

    def warm_start(self, seed: int) -> np.ndarray:
        """The nominal plan with more and more early running, and with dwell moved into running time."""
        steps, rows = len(self.service.step_names), []
        for shift_s in (0, 3, 8):
            for departure, arrival in ((0, 0), (0.5, 0), (1, 0), (1, 0.3), (1, 0.6), (1, 1)):
                early = np.resize((departure, arrival), self.n_var - steps) * self.xu[steps:]
                rows.append(np.append(np.resize((shift_s, -shift_s), steps), early))
        return np.array(rows)


class RegulatedRobustProblem(_ShiftProblem):
    """Least expected net energy under a controller, for no more lateness than the nominal plan has under it."""

    default_evaluations = auto_evaluations = 170

    def __init__(
        self, case: FleetCase, service: RegularService, nominal: Times, regulator: Regulator, *, seed: int, jobs: int
    ) -> None:
        self.regulator, self._delays = regulator, case.delays
        names = self._prepare(case, service, nominal, seed, _REGULATED_DEPARTURES)
        super().__init__(names, -_SHIFT_S, _SHIFT_S, ("net",), jobs)
        self.most_lateness_s = self._expected(np.zeros(self.n_var))[1]

    def _expected(self, x: np.ndarray) -> tuple[Energy, float, float]:
        plan = RegulatedPlan(self.simulator(times := self.times(x)), self._delays)
        days = [self.regulator.play(plan, delays_s).played for delays_s in self.days]
        return *_means(days), self.service.violation_s(times)

    def _excess(self, measures: Measures) -> np.ndarray:
        return np.maximum(measures["lateness"] - self.most_lateness_s, 0.0)

    def warm_start(self, seed: int) -> np.ndarray:
        """The nominal plan, with time moved between dwells and runs, and towards the end of the trip."""
        swap, tilt = np.resize((1.0, -1.0), self.n_var), np.linspace(-1, 1, self.n_var)
        return np.array([to_runs * swap + to_end * tilt for to_runs in (0, 3, -3) for to_end in (0, 3, -3)])
