"""From a route and a running time to a run: the direct search for the best plan, and its fine realisation."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.course import ON_TIME_S, Course, answer_resolution, search_resolution
from evotrain.dynamics.grid import grid_of
from evotrain.dynamics.guide import plan_from
from evotrain.dynamics.intervals import INTERVALS, Division, decode, encode
from evotrain.dynamics.replay import check_run
from evotrain.dynamics.run import Run
from evotrain.dynamics.transcription import least_energy
from evotrain.errors import InfeasibleError
from evotrain.rail.route import Route

_AGREEMENT = 1e-3
"""The search ends once the driven plan and the coarse optimum that it was read from are this close."""
_FINER = (1, 2, 8)
_ANSWER_LEVELS = 4
_MOST_STEPS = 80


class Best(NamedTuple):
    genome: np.ndarray
    evaluations: int
    settled: bool
    """False where the drive stayed above the coarse optimum, so that a local polish may gain."""


class Driver:
    """Drives one route: searches on its `coarse` course, and answers on its `fine` one.

    `credit` is what regenerated energy is worth to the search; by default the train's.
    """

    def __init__(self, route: Route, credit: float | None = None) -> None:
        self.route, self.credit = route, route.train.credit if credit is None else credit
        self.fine = Course(route, answer_resolution(route), self.credit)
        self.fastest_s = self.fine.fastest_s

    @cached_property
    def coarse(self) -> Course:
        return Course(self.route, search_resolution(self.route), self.credit)

    def _cost_mj(self, genome: np.ndarray, division: Division, time_s: float) -> float:
        """Traction less the credited regeneration, on the search grid; infinite if the time cannot be met."""
        course, vehicle = self.coarse, self.coarse.vehicle
        time_s = course.fastest_s + max(time_s - self.fastest_s, 0.0)
        outcome, _ = course.drive_on_time(decode(vehicle, division, genome), division, time_s)
        cost = outcome.traction_work * vehicle.traction_cost - outcome.electric_work * vehicle.brake_value
        return cost * self.route.train.inertia_kg / 1e6 if abs(outcome.time - time_s) < ON_TIME_S else np.inf

    def best(self, time_s: float, division: Division | None = None, budget: int = 10**9) -> Best:
        """Search for the best `intervals` genome. Each Newton step and each drive is one evaluation.

        A coarse optimum shows where to switch. Where the driven plan falls short of it, the cells get finer.
        """
        self.fine.require_reachable(time_s)
        division = division or self.coarse.divide(time_s, INTERVALS)
        vehicle, cell_m = self.coarse.vehicle, self.coarse.resolution.varying_cell_m
        slack_s, spent, drives = max(time_s - self.fastest_s, 0.02), 0, []
        # Near the fastest run the windows are short, and coarse cells may agree by chance.
        least_finer = _FINER[sum(slack_s < share * time_s for share in (0.005, 0.025))]
        for finer in _FINER:
            grid = grid_of(self.route, cell_m / finer, cell_m / finer, 4)
            optimum = least_energy(vehicle, grid, slack_s, 1e-6, min(_MOST_STEPS, budget - spent - 1))
            genome = np.nan_to_num(encode(division, plan_from(vehicle, grid, division, optimum, 1.5 * cell_m)), nan=1.0)
            drives.append((self._cost_mj(genome, division, time_s), genome))
            spent += optimum.steps + 1
            expected_mj = optimum.cost * self.route.train.inertia_kg / 1e6
            agreed = optimum.converged and abs(drives[-1][0] - expected_mj) < _AGREEMENT * abs(expected_mj)
            if (agreed and finer >= least_finer) or spent >= budget or time_s - self.fastest_s < ON_TIME_S:
                break
        return Best(min(drives, key=lambda drive: drive[0])[1], spent, agreed)

    def _course(self, level: int) -> Course:
        return Course(self.route, answer_resolution(self.route, level), self.credit) if level else self.fine

    def run_of(self, genome: np.ndarray, division: Division, time_s: float, level: int = 0) -> Run:
        """A genome paced to its running time at the resolution of an answer, and not yet replayed."""
        course = self._course(level)
        outcome, trace = course.drive_on_time(decode(course.vehicle, division, genome), division, time_s)
        if not abs(outcome.time - max(time_s, course.fastest_s)) < ON_TIME_S:
            raise InfeasibleError(
                f"No way was found to drive {self.route.name} in this time: a slower train stalls on a climb or "
                "cannot shed its speed. Allow less time."
            )
        return Run.from_trace(self.route, course.vehicle, trace)

    def replayed_run(self, genome: np.ndarray, division: Division, time_s: float) -> Run:
        return _finest_needed(lambda level: self.run_of(genome, division, time_s, level))

    def searched_run(self, time_s: float) -> Run:
        """The least-energy run in this time, or the fastest if that takes longer; not yet replayed."""
        if time_s <= self.fastest_s:
            return Run.from_trace(self.route, self.fine.vehicle, self.fine.fastest_trace)
        division = self.coarse.divide(time_s, INTERVALS)
        return self.run_of(self.best(time_s, division).genome, division, time_s)

    def best_run(self, time_s: float) -> Run:
        """The least-energy run, at a resolution that the replay accepts."""
        division = self.coarse.divide(time_s, INTERVALS)
        return self.replayed_run(self.best(time_s, division).genome, division, time_s)

    def fastest_run(self) -> Run:
        return _finest_needed(
            lambda level: Run.from_trace(self.route, self.fine.vehicle, self._course(level).fastest_trace)
        )


def _finest_needed(run_at: Callable[[int], Run]) -> Run:
    """Refine until the replay agrees. If it never does, the last run goes on to fail its verification."""
    for level in range(_ANSWER_LEVELS):
        run = run_at(level)
        if all(check.passed for check in check_run(run)):
            break
    return run
