"""A day's timetable, with three degrees of freedom: headways, one pattern, or a pattern for each train."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from evotrain.algorithms.meter import Meter
from evotrain.cases import FleetCase
from evotrain.problems.chains import follow_plans
from evotrain.problems.fleet_base import FRONT_WEIGHTS, FleetProblem, weights_of
from evotrain.problems.service import Service
from evotrain.problems.service_search import ServiceSearch

_FRONT_MOVES = 12_000_000


class _DayProblem(FleetProblem):
    """The variables are in seconds: the headways, then the patterns. Separation is the one constraint."""

    FREEDOM: ClassVar[str]
    model: Service

    def __init__(self, case: FleetCase, *, objectives: Sequence[str] = ("net",), jobs: int = 1) -> None:
        self.model = service = Service(replace(case, freedom=self.FREEDOM, robust=False))
        trains, steps = service.rules.trains, len(service.least)
        self.patterns = {"headways": 0, "pattern": 1, "timetable": trains}[self.FREEDOM]
        names = [f"headway_{gap}_s" for gap in range(1, trains)]
        parts = [f"{('run', 'dwell')[step % 2]}_{step // 2 + 1}_s" for step in range(steps)]
        names += (
            parts if self.patterns == 1 else [f"train_{t + 1}_{part}" for t in range(self.patterns) for part in parts]
        )
        least, most = (
            np.append(np.full(trains - 1, gap), np.tile(pattern, self.patterns))
            for gap, pattern in zip(service.rules.bounds_s, (service.least, service.most), strict=True)
        )
        super().__init__(names, least, most, objectives, jobs)

    def times(self, x: np.ndarray) -> np.ndarray:
        service = self.model
        count = service.rules.trains - 1
        gaps = service.rules.repair(x[:count])
        if not self.patterns:
            return service.times(gaps, service.best_pattern)
        patterns = np.array([service.repair_pattern(row) for row in x[count:].reshape(self.patterns, -1)])
        return service.times(gaps, patterns) if self.patterns == 1 else service.separated(gaps, patterns)

    def variables_of(self, times: np.ndarray) -> np.ndarray:
        gaps, patterns = self.model.parts(times)
        return np.append(gaps, patterns[: self.patterns])

    def auto(self, meter: Meter, seed: int) -> bool:
        weights, service = weights_of(self.objectives), self.model
        if weights:
            search = ServiceSearch(service, self.FREEDOM, weights, seed, self.jobs, meter.charge)
            follow_plans(self, meter, service.times(service.rules.even(), service.best_pattern), search.plans)
        return weights is not None

    def warm_start(self, seed: int) -> Iterable[np.ndarray]:
        for weights in FRONT_WEIGHTS if self.patterns else FRONT_WEIGHTS[:1]:
            search = ServiceSearch(self.model, self.FREEDOM, weights, seed, self.jobs, lambda _: None)
            *_, times = search.plans(_FRONT_MOVES * (3 if weights == FRONT_WEIGHTS[0] else 1))
            yield self.variables_of(times)


class HeadwayProblem(_DayProblem):
    """The headways of a day in which every train drives the best single-train pattern."""

    FREEDOM = "headways"
    auto_evaluations = 40_000_000


class PatternProblem(_DayProblem):
    """The headways, and one pattern of running and dwell times for all trains."""

    FREEDOM = "pattern"
    auto_evaluations = 50_000_000


class TimetableProblem(_DayProblem):
    """The headways, and a pattern of running and dwell times for each train."""

    FREEDOM = "timetable"
    auto_evaluations = 90_000_000


DAY_PROBLEMS = {problem.FREEDOM: problem for problem in (HeadwayProblem, PatternProblem, TimetableProblem)}
