"""Improve members of a population: by deltas where the problem has a neighbourhood, and else by small steps."""

import inspect
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from evotrain.algorithms.allowance import FIRST_MOVES, MOST_MOVES, MOVES_IN_A_GENERATION, Allowance
from evotrain.algorithms.neighbourhood import Chain, typical_temperatures
from evotrain.algorithms.offers import Moves, offers
from evotrain.algorithms.operators import ProblemRepair
from evotrain.algorithms.termination import progress_of

_CHAINS = 2
"""Side by side in `+local`. It is fixed, so that no answer depends on the workers."""
_STAGES = 150
_LEAST_MOVES_PER_CHILD = 4
_WALK_OVER_REST = 4.0
"""In a timed search, a stage walks at least this many times as long as all else has taken since the last."""
_FIRST_STEP, _LEAST_STEP = 0.05, 1e-7
_BROKEN = 1e30


def scored(algorithm: Any, genes: Any) -> Any:
    """The population of some solutions, repaired and evaluated in full, as far as a plain budget has room."""
    problem, evaluator = algorithm.problem, algorithm.evaluator
    members = ProblemRepair()(problem, Population.new(X=np.array(genes, float)))
    Evaluator._eval(evaluator, problem, members, evaluator.evaluate_values_of, algorithm=algorithm)
    evaluator.n_eval += len(members)
    return members


def best_first(members: Any, blend: np.ndarray | None = None) -> np.ndarray:
    objectives = np.nan_to_num(members.get("F"), nan=_BROKEN, posinf=_BROKEN)
    return np.lexsort((objectives[:, 0] if blend is None else objectives @ blend, members.get("CV")[:, 0]))


def has_neighbourhood(problem: Any) -> bool:
    """With several objectives, one that takes a `blend` of them."""
    if not (offers(problem, Moves) and callable(problem.neighbourhood)):
        return False
    return problem.n_obj == 1 or "blend" in inspect.signature(problem.neighbourhood).parameters


class LocalSearch:
    """One algorithm's local search, in about `stages` over its budget. Every move counts as an evaluation."""

    def __init__(self, algorithm: Any, stages: int = _STAGES) -> None:
        self.algorithm, self.stages, self.random = algorithm, stages, algorithm.random_state
        self.by_deltas, self.step = has_neighbourhood(algorithm.problem), _FIRST_STEP
        self._temperatures: tuple[float, float] | None = None
        self._moves_per_s, self._rest_s, self._walked_at = 0.0, 0.0, None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_walked_at": None}

    def seed(self) -> int:
        return int(self.random.integers(2**62))

    def opened(self, x: np.ndarray, blend: np.ndarray | None = None) -> Any:
        blended = {} if blend is None else {"blend": blend}
        return self.algorithm.problem.neighbourhood(x, self.seed(), **blended)

    def moves_each(self, chains: int, least: int = 0) -> int:
        """For the next stage. It leaves an evaluation for each chain's result, and no stub of a stage at the end."""
        allowance = Allowance(self.algorithm)
        if allowance.timed:
            self._rest_s = 0.0 if self._walked_at is None else time.perf_counter() - self._walked_at
            stage_s = max(allowance.seconds / self.stages, _WALK_OVER_REST * self._rest_s)
            stage_s = allowance.left_s if allowance.left_s < 1.5 * stage_s else stage_s
            moves = max(self._moves_per_s * stage_s, FIRST_MOVES * chains)
        elif math.isfinite(allowance.evaluations):
            moves = max(allowance.evaluations / self.stages, least, FIRST_MOVES * chains)
            moves = allowance.left if allowance.left < 1.5 * moves else moves
        else:
            moves = MOVES_IN_A_GENERATION
        return int(max(min(moves, MOST_MOVES * chains, allowance.left - chains), 0)) // chains

    def share_of(self, moves: int) -> float:
        """Of the whole budget."""
        allowance = Allowance(self.algorithm)
        by_time = moves / self._moves_per_s / allowance.seconds if self._moves_per_s else 0.0
        return max(moves / allowance.evaluations, by_time)

    def walk(self, neighbourhoods: Sequence[Any], moves: int, cooled: tuple[float, float], heat: float = 1.0) -> None:
        """Anneal each between two shares of the way from `heat` times its hot temperature to its cold one."""

        def anneal(neighbourhood: Any, seed: int) -> None:
            hot, cold = getattr(neighbourhood, "temperatures", None) or self._temperatures or (1.0, 1.0)
            hot = max(hot * heat, cold)
            Chain(neighbourhood, seed).anneal(moves, *(hot * (cold / hot) ** min(max(share, 0), 1) for share in cooled))

        started, first = time.perf_counter(), neighbourhoods[0]
        if self._temperatures is None and not getattr(first, "temperatures", None):
            self._temperatures = typical_temperatures(first, moves * len(neighbourhoods))
        else:
            Parallel(getattr(self.algorithm.problem, "jobs", 1), prefer="threads")(
                [delayed(anneal)(neighbourhood, self.seed()) for neighbourhood in neighbourhoods]
            )
        self._walked_at = time.perf_counter()  # type: ignore[assignment]
        self._moves_per_s = moves * len(neighbourhoods) / max(time.perf_counter() - started, 1e-9)
        Allowance(self.algorithm).charge(moves * len(neighbourhoods))

    def stepped(self, member: Any, count: int, blend: np.ndarray | None = None) -> Any:
        """The best of a member and of `count` steps from it, each in about two variables."""
        problem, random = self.algorithm.problem, self.random
        if (count := int(min(count, Allowance(self.algorithm).left))) < 1:
            return member
        moved = random.random((count, problem.n_var)) < 1 / problem.n_var
        moved[np.arange(count), random.integers(problem.n_var, size=count)] = True
        steps = self.step * (problem.xu - problem.xl) * random.standard_cauchy(moved.shape)
        tried = Population.merge(Population.create(member), scored(self.algorithm, member.X + moved * steps))
        best = best_first(tried, blend)[0]
        self.step = min(self.step * (1.3 if best else 0.6), 0.25) if self.step > _LEAST_STEP else _FIRST_STEP
        return tried[best]

    def improved(self, batch: Any, known: Any) -> Any:
        """Search from the best of a batch, and from the best of all. On a front, each has a blend drawn for it."""
        everyone = Population.merge(batch, known) if known is not None and len(known) else batch
        blends = [self._blend(everyone) for _ in range(_CHAINS)]
        among = [batch if self.algorithm.problem.n_obj == 1 else everyone, everyone]
        starts = [candidate[best_first(candidate, blend)[0]] for candidate, blend in zip(among, blends, strict=True)]
        if self.by_deltas:
            if not (moves := self.moves_each(_CHAINS, _LEAST_MOVES_PER_CHILD * len(batch))):
                return Population.empty()
            opened = [self.opened(start.X, blend) for start, blend in zip(starts, blends, strict=True)]
            if opened := [candidate for candidate in opened if candidate is not None]:
                self.walk(opened, moves, (progress_of(self.algorithm), 1.0))
                return scored(self.algorithm, [candidate.solution() for candidate in opened])
        count = math.ceil(len(batch) / _CHAINS)
        ends = [self.stepped(start, count, blend) for start, blend in zip(starts, blends, strict=True)]
        return Population.create(*(end for end, start in zip(ends, starts, strict=True) if end is not start))

    def _blend(self, members: Any) -> np.ndarray | None:
        """Weights on the objectives in their own units. The ends of the front are drawn most often."""
        objectives = members.get("F")
        if objectives.shape[1] == 1:
            return None
        valued = objectives[(np.abs(objectives) < _BROKEN).all(axis=1)]
        width = np.ptp(valued, axis=0) if len(valued) else np.ones(objectives.shape[1])
        return self.random.dirichlet(np.full(len(width), 0.7)) / np.where(width > 0, width, 1.0)


class LocalEvaluator(Evaluator):
    """Makes any algorithm `+local`: what the local search finds takes the place of the worst of each batch.

    An algorithm that evaluates one solution at a time gets a search after every `_LEAST_BATCH` of them.
    """

    _LEAST_BATCH = 10

    def __init__(self, algorithm: Any) -> None:
        super().__init__()
        self.algorithm, self.waiting = algorithm, 0
        self.search: LocalSearch | None = None

    def _eval(self, problem: Any, pop: Any, evaluate_values_of: Any, **kwargs: Any) -> None:
        super()._eval(problem, pop, evaluate_values_of, **kwargs)
        self.waiting += len(pop)
        if self.waiting < self._LEAST_BATCH or Allowance(self.algorithm).left_s <= 0:
            return
        self.search, self.waiting = self.search or LocalSearch(self.algorithm), 0
        self.n_eval += len(pop)  # `eval` adds them only afterwards, and the search must know what is left
        found = self.search.improved(pop, self.algorithm.opt)
        self.n_eval -= len(pop)
        for worst, better in zip(pop[best_first(pop)[::-1]], found[::-1], strict=False):
            worst.X, worst.F, worst.G, worst.H, worst.CV = better.X, better.F, better.G, better.H, None
