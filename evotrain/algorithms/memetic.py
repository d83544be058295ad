"""A memetic algorithm: a problem's own starts and operators, local search, and a population kept diverse."""

import math
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.optimum import filter_optimum
from scipy.spatial.distance import cdist

from evotrain.algorithms.allowance import MOVES_IN_A_GENERATION, Allowance
from evotrain.algorithms.budgeted import BudgetedProblem
from evotrain.algorithms.local_search import LocalSearch, best_first, has_neighbourhood, scored
from evotrain.algorithms.offered import ProblemCrossover, ProblemMutation
from evotrain.algorithms.offers import ManyStarts, Partition, offers
from evotrain.algorithms.operators import RankTournament
from evotrain.algorithms.termination import progress_of

_WALKERS, _STEPPERS, _FRONT = 8, 20, 100
"""The population: with a neighbourhood, without one, and for several objectives."""
_LAST_STEPPERS = 4
_GENERATIONS = 30
_HALVING_SHARE = 0.08
"""Walkers halve each time that this share of the budget has gone."""
_CHAINS = 2
"""The least that walk side by side. It is fixed, so that no answer depends on the workers."""


class Starts(NamedTuple):
    """Solutions to begin with, the best first, and the share of their neighbourhood's heat that they can bear."""

    x: np.ndarray
    heat: float = 1.0


class Memetic(Algorithm):
    """Each generation breeds, and then improves members by local search.

    A child competes only with the member nearest to it, and the population shrinks by losing the worse of its
    nearest pair, so unlike solutions last. With a neighbourhood every member anneals, all cooling together over the
    budget. On a front, survival is NSGA-II's and the local search follows random blends of the objectives.
    """

    def __init__(
        self,
        pop_size: int | None = None,
        sampling: Any = None,
        selection: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        starts: bool = True,
    ) -> None:
        super().__init__(output=SingleObjectiveOutput())
        self.pop_size, self.sampling, self.takes_starts = pop_size, sampling, bool(starts)
        self.mating = Mating(
            selection or RankTournament(), crossover or ProblemCrossover(), mutation or ProblemMutation()
        )
        self.opt: Any = None
        self.heat, self.began_at, self.first_size, self.divides = 1.0, 0.0, 0, False

    def _setup(self, problem: Any, **_: Any) -> None:
        self.local = LocalSearch(self, _GENERATIONS) if problem.n_obj == 1 else LocalSearch(self)
        if problem.n_obj > 1:
            self.display.output = None

    def _initialize_infill(self) -> Any:
        problem, members = self.problem, Population.empty()
        if self.takes_starts and self.sampling is None and offers(problem, ManyStarts) and callable(problem.starts):
            members = self._started()
        walks = problem.n_obj == 1 and has_neighbourhood(problem)
        if walks:
            some = members[0].X if len(members) else 0.5 * (problem.xl + problem.xu)
            self.local.by_deltas = walks = not Allowance(self).left or self.local.opened(some) is not None
        size = self.pop_size or (_FRONT if problem.n_obj > 1 else _WALKERS if walks else _STEPPERS)
        if walks and len(members):
            self.divides = offers(problem, Partition)
            return members[np.resize(best_first(members), self.pop_size or max(min(len(members), size), _CHAINS))]
        if len(members) < size:
            sampling = self.sampling or FloatRandomSampling()
            fresh = sampling(problem, size - len(members), random_state=self.random_state)
            members = Population.merge(members, scored(self, fresh.get("X")))
        return members

    def _started(self) -> Any:
        """Each of the problem's ever better `starts` is scored at once, so that Ctrl-C loses little."""
        budgeted, members = self.problem, Population.empty()
        if not isinstance(budgeted, BudgetedProblem):
            budgeted = BudgetedProblem(budgeted, int(min(Allowance(self).left, _GENERATIONS * MOVES_IN_A_GENERATION)))
        for genes, self.heat in self.problem.starts(budgeted, self.local.seed()):  # noqa: B020
            fresh = scored(self, genes)
            members = Population.merge(members, fresh) if budgeted.n_obj > 1 else fresh
            self.opt = filter_optimum(Population.merge(self.opt, fresh), least_infeasible=True)
        if budgeted is not self.problem:
            self.evaluator.n_eval += budgeted.evaluations
        return members

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        self.first_size = self.pop_size or len(infills)
        if self.problem.n_obj > 1:
            self._survive(infills)

    def _infill(self) -> None:
        """A generation evaluates several times, so all of it is in `_advance`."""

    def _advance(self, infills: Any = None, **_: Any) -> None:
        if self.n_iter == 2:
            self.began_at = min(progress_of(self), 0.999)
        if self.problem.n_obj > 1:
            children = self._children(self.first_size)
            self._survive(Population.merge(self.pop, children, self.local.improved(children, self.pop)))
            return
        done = (progress_of(self) - self.began_at) / (1 - self.began_at)
        if self.local.by_deltas:
            self._thin(max(self.first_size >> int(done / _HALVING_SHARE), 1 if self.divides else _CHAINS))
            walked = self._walk(done)
            self._set_optimum()
            if len(self.pop) > 1 or not walked:
                self._crowd_in(self._children(len(self.pop)))
        else:
            self._thin(math.ceil(self.first_size + done * (_LAST_STEPPERS - self.first_size)))
            self._crowd_in(self._children(len(self.pop)))
            best = best_first(self.pop)[0]
            self.pop[best] = self.local.stepped(self.pop[best], len(self.pop) // 2)

    def _children(self, count: int) -> Any:
        children = self.mating._do(self.problem, self.pop, count, algorithm=self, random_state=self.random_state)
        return scored(self, children.get("X")[: int(max(min(count, Allowance(self).left), 1))])

    def _survive(self, members: Any) -> None:
        self.pop = RankAndCrowding().do(
            self.problem, members, n_survive=self.first_size, random_state=self.random_state
        )

    def _distances(self, members: Any) -> np.ndarray:
        """To each of the population, with variables scaled to their ranges."""
        width = np.maximum(self.problem.xu - self.problem.xl, 1e-12)
        return cdist(members.get("X") / width, self.pop.get("X") / width, "cityblock")

    def _crowd_in(self, children: Any) -> None:
        for child, nearest in zip(children, self._distances(children).argmin(axis=1), strict=True):
            if best_first(Population.create(self.pop[nearest], child))[0]:
                self.pop[nearest] = child

    def _thin(self, size: int) -> None:
        """Each time, of the worse half, the member that is nearest to a better one goes."""
        while len(self.pop) > size:
            self.pop = self.pop[best_first(self.pop)]
            distances, half = self._distances(self.pop), len(self.pop) // 2
            to_better = [distances[member, :member].min() for member in range(half, len(self.pop))]
            self.pop = self.pop[np.arange(len(self.pop)) != half + np.argmin(to_better)]

    def _walk(self, done: float) -> bool:
        """One stage of annealing. The last member is split into the problem's `partition`, a part for each chain."""
        local, chains = self.local, max(len(self.pop), _CHAINS)
        if not (moves := local.moves_each(chains)):
            return False
        parts = self.problem.partition(self.pop[0].X, local.seed(), _CHAINS) if len(self.pop) == 1 else None
        if len(self.pop) == 1 and not parts:
            self.pop, self.divides = self.pop[[0] * _CHAINS], False
        opened = parts or [local.opened(x) for x in self.pop.get("X")]
        before = opened[0].solution()
        local.walk(opened, moves, (done, done + local.share_of(moves * chains) / (1 - self.began_at)), self.heat)
        ends = np.array([moves_of_member.solution() for moves_of_member in opened])
        if not parts:
            self.pop = scored(self, ends)
        elif (joined := scored(self, [before + (ends - before).sum(axis=0)]))[0].CV[0] <= self.pop[0].CV[0]:
            self.pop = joined
        return True

    def _set_optimum(self) -> None:
        seen = self.pop if self.opt is None or self.problem.n_obj > 1 else Population.merge(self.opt, self.pop)
        self.opt = filter_optimum(seen, least_infeasible=True)
