"""Improve a published timetable by moving its times a little."""

from collections.abc import Iterable, Sequence

import numpy as np

from evotrain.algorithms.meter import Meter
from evotrain.cases import RetimingCase
from evotrain.compiled import compiled
from evotrain.fleet.annealing import Moves
from evotrain.fleet.library import RunLibrary, least_whole_s
from evotrain.fleet.schedule import (
    EARLIEST,
    LATEST,
    LONGEST,
    NO_GAP_RULES,
    SHORTEST,
    Schedule,
    keeps_ties,
    schedule_of,
    tie_shortfalls,
    within_bounds,
)
from evotrain.fleet.separation import spacing_of
from evotrain.fleet.timetable import FAR_S, times_of
from evotrain.problems.chains import Chains, Spend, follow_plans
from evotrain.problems.fleet_base import FRONT_WEIGHTS, FleetModel, FleetProblem, weights_of
from evotrain.problems.operations import drivers_of, headway_links, traffic_of, turnaround_links

_MOVES_PER_RUN = 20_000


class Published(FleetModel):
    """A published timetable and its room to move. Where it breaks a rule, it may break it by as much and no more."""

    def __init__(self, case: RetimingCase) -> None:
        self.traffic = traffic = traffic_of(case, case.trips)
        self.published = times = times_of(case.trips).astype(np.int64)
        drivers, tolerance_s, durations = drivers_of(case, traffic), case.tolerance_s, np.append(np.diff(times), 0)
        bounds = np.column_stack(
            [np.maximum(times - tolerance_s, 0), times + tolerance_s, durations, durations + 2 * tolerance_s]
        )
        fastest_s = np.array([least_whole_s(driver) for driver in drivers])[traffic.leg_of]
        running_s = durations[::2]
        bounds[::2, SHORTEST] = np.maximum(running_s - 2 * tolerance_s, np.minimum(running_s, fastest_s))
        bounds[2 * traffic.first_run[1:] - 1, SHORTEST:] = -FAR_S, FAR_S
        lead_s = np.array([trip.departure_s[0] - trip.arrival_s[0] for trip in case.trips])
        firsts = 2 * traffic.first_run[:-1]
        bounds[firsts, EARLIEST] = np.maximum(bounds[firsts, EARLIEST], lead_s)
        runs = [bounds[::2][traffic.leg_of == leg] for leg in range(len(drivers))]
        self.library = RunLibrary(
            drivers, [(int(r[:, SHORTEST].min()), int(r[:, LONGEST].max())) for r in runs], case.supply
        )
        links = turnaround_links(traffic) + headway_links(case, traffic)
        schedule = schedule_of(traffic, bounds, spacing_of(traffic, self.library), links, NO_GAP_RULES)
        self.schedule = schedule._replace(allowance=np.maximum(tie_shortfalls(schedule, times), 0.0))
        self.clock_s = int(np.ptp(times) + 2 * tolerance_s + fastest_s.max() + 2)


class RetimingProblem(FleetProblem):
    """The variables are the seconds by which each departure and arrival moves.

    The repair keeps each trip's length, least dwells and tolerance. A trip that would then come too close to
    another moves half as far, and in the end not at all.
    """

    model: Published

    def __init__(self, case: RetimingCase, *, objectives: Sequence[str] = ("net",), jobs: int = 1) -> None:
        self.model = Published(case)
        names = [
            f"{trip.name}_{kind}_{call + end + 1}_s"
            for trip in case.trips
            for call in range(len(trip.stations) - 1)
            for end, kind in enumerate(("departure", "arrival"))
        ]
        super().__init__(names, -case.tolerance_s, case.tolerance_s, objectives, jobs)
        self.auto_evaluations = min(_MOVES_PER_RUN * len(names) // 2, 90_000_000)

    def times(self, x: np.ndarray) -> np.ndarray:
        model = self.model
        wanted = model.published + np.rint(x).astype(np.int64)
        ends = 2 * model.traffic.first_run
        same_length = np.array_equal((wanted - model.published)[ends[:-1]], (wanted - model.published)[ends[1:] - 1])
        if same_length and within_bounds(model.schedule, wanted, 0, len(wanted) - 1) and not model.violation_s(wanted):
            return wanted
        return _repaired(model.schedule, model.published, wanted)

    def variables_of(self, times: np.ndarray) -> np.ndarray:
        return times - self.model.published

    def _plans(self, weights: tuple[float, float], seed: int, budget: int, spend: Spend) -> Iterable[np.ndarray]:
        chains = Chains(self.model, weights, np.random.default_rng(seed), self.jobs, spend)
        return chains.anneal([self.model.published] * 2, budget, Moves(0.02, 0.03, 1), 0.04, 0.002)

    def auto(self, meter: Meter, seed: int) -> bool:
        weights = weights_of(self.objectives)
        if weights:
            follow_plans(
                self, meter, self.model.published, lambda budget: self._plans(weights, seed, budget, meter.charge)
            )
        return weights is not None

    def warm_start(self, seed: int) -> Iterable[np.ndarray]:
        for weights in FRONT_WEIGHTS:
            *_, times = self._plans(weights, seed, self.auto_evaluations // 10, lambda _: None)
            yield self.variables_of(times)


@compiled
def _repaired(schedule: Schedule, published: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    times, bounds = published.copy(), schedule.bounds
    low, high = np.empty(len(times), np.int64), np.empty(len(times), np.int64)
    for trip in range(len(schedule.first_run) - 1):
        first, last = 2 * schedule.first_run[trip], 2 * schedule.first_run[trip + 1] - 1
        for share in (1.0, 0.5, 0.25, 0.0):
            start = published[first] + int(share * (wanted[first] - published[first]))
            times[first] = min(max(start, bounds[first, EARLIEST]), bounds[first, LATEST])
            low[last] = high[last] = times[first] + published[last] - published[first]
            for index in range(last - 1, first, -1):
                low[index] = max(low[index + 1] - bounds[index, LONGEST], bounds[index, EARLIEST])
                high[index] = min(high[index + 1] - bounds[index, SHORTEST], bounds[index, LATEST])
            for index in range(first + 1, last + 1):
                wish = published[index] + int(share * (wanted[index] - published[index]))
                least = max(low[index], times[index - 1] + bounds[index - 1, SHORTEST])
                times[index] = min(max(wish, least), high[index], times[index - 1] + bounds[index - 1, LONGEST])
            if within_bounds(schedule, times, first, last) and keeps_ties(schedule, times, first // 2, last // 2):
                break
    return times
