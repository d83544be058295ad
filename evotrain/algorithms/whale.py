"""Whale optimisation (Mirjalili and Lewis 2016) and the two additions of Li, Jin, Duan and Yi (2022)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.sampling.rnd import FloatRandomSampling

from evotrain.algorithms.ranking import front_of, ranks
from evotrain.algorithms.termination import progress_of

Weight = Callable[[float], float]
LeaderStep = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def falling_weight(progress: float) -> float:
    """IWOA's weight on the leader, from 1 to 0. It pulls towards the origin of the variables.

    Parameters
    ----------
    progress
        The share of the budget that is used.
    """
    return 1 - math.expm1(progress) / (math.e - 1)


def cauchy_step(leader: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
    """IWOA's trial point: the leader scaled by one plus a Cauchy variate.

    Parameters
    ----------
    leader
        Its variables.
    random_state
        A NumPy Generator.
    """
    return leader * (1 + math.tan((random_state.random() - 0.5) * math.pi))


class Whale(Algorithm):
    """WOA, and IWOA with `weight=falling_weight, leader_step=cauchy_step`.

    The leader step's trial point is evaluated with the next pod, so it counts against the budget, and it becomes
    the leader only if it is better. With several objectives each whale follows a leader drawn from an archive of
    non-dominated solutions.

    Parameters
    ----------
    pop_size
        The number of whales.
    weight
        The weight on the leader, as a function of progress, such as `falling_weight`.
    leader_step
        A trial move of the leader, such as `cauchy_step`.
    spiral
        The constant b of the spiral.
    archive_size
        The most leaders that are kept for a front.
    sampling, repair
        pymoo operators.
    """

    def __init__(
        self,
        *,
        pop_size: int = 30,
        weight: Weight | None = None,
        leader_step: LeaderStep | None = None,
        spiral: float = 1.0,
        archive_size: int = 100,
        sampling: Any = None,
        repair: Any = None,
    ) -> None:
        super().__init__()
        self.pop_size, self.weight, self.leader_step, self.spiral = pop_size, weight, leader_step, spiral
        self.archive_size = archive_size
        self.sampling = FloatRandomSampling() if sampling is None else sampling
        self.repair = NoRepair() if repair is None else repair
        self.leaders = Population.empty()

    def _initialize_infill(self) -> Any:
        return self.repair(self.problem, self.sampling(self.problem, self.pop_size, random_state=self.random_state))

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        self._advance(infills)

    def _infill(self) -> Any:
        random, progress, whales = self.random_state, progress_of(self), self.pop.get("X")
        count = len(whales)
        leaders = self.leaders.get("X")[random.integers(len(self.leaders), size=count)]
        others = whales[random.integers(count, size=count)]
        pull = (2 - 2 * progress) * (2 * random.random((count, 1)) - 1)
        reach = 2 * random.random((count, 1))
        turn = random.uniform(-1, 1, (count, 1))
        weight = self.weight(progress) if self.weight else 1.0

        encircling = weight * leaders - pull * np.abs(reach * leaders - whales)
        searching = others - pull * np.abs(reach * others - whales)
        spiralling = leaders + np.abs(leaders - whales) * np.exp(self.spiral * turn) * np.cos(2 * np.pi * turn)
        moved = np.where(random.random((count, 1)) < 0.5, np.where(np.abs(pull) < 1, encircling, searching), spiralling)
        if self.leader_step:
            moved = np.vstack([moved, self.leader_step(leaders[0], random)])
        return self.repair(self.problem, Population.new(X=np.clip(moved, self.problem.xl, self.problem.xu)))

    def _advance(self, infills: Any = None, **_: Any) -> None:
        self.pop = infills[: self.pop_size]
        known = Population.merge(self.leaders, infills)
        feasible = known[known.get("FEAS")[:, 0] & np.isfinite(known.get("F")).all(axis=1)]
        if self.problem.n_obj > 1 and len(feasible):
            self.leaders = feasible[front_of(feasible.get("F"), self.archive_size)]
        else:
            self.leaders = known[ranks(known) == 0]

    def _set_optimum(self) -> None:
        self.opt = self.leaders
