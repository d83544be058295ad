"""The operators of the classic real-coded GA."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection

from evotrain.algorithms.ranking import ranks
from evotrain.algorithms.termination import progress_of


class RouletteSelection(Selection):
    """Picks in proportion to the lead over the worst. With several objectives or constraints, the lead in rank."""

    def __init__(self) -> None:
        super().__init__()

    def _do(self, _: Any, pop: Any, n_select: int, n_parents: int, *, random_state: Any, **__: Any) -> np.ndarray:
        objectives = pop.get("F")
        plain = objectives.shape[1] == 1 and pop.get("FEAS").all() and np.isfinite(objectives).all()
        cost = objectives[:, 0] if plain else ranks(pop).astype(float)
        lead = cost.max() - cost
        chances = lead / lead.sum() if lead.sum() > 0 else None
        return random_state.choice(len(pop), size=(n_select, n_parents), p=chances)


class ArithmeticCrossover(Crossover):
    """Two children that mirror each other on the line between their parents.

    Parameters
    ----------
    prob
        The chance that the operator is applied.
    """

    def __init__(self, prob: float = 0.8) -> None:
        super().__init__(2, 2, prob=prob)

    def _do(self, _: Any, parents: np.ndarray, *, random_state: Any, **__: Any) -> np.ndarray:
        share = random_state.random((parents.shape[1], 1))
        return share * parents + (1 - share) * parents[::-1]


class NonUniformMutation(Mutation):
    """Moves a gene towards one of its bounds by `r (1 - g / G)²` of its distance to it.

    Parameters
    ----------
    prob_var
        The chance that a gene moves.
    """

    def __init__(self, prob_var: float | None = None) -> None:
        super().__init__(prob_var=prob_var)

    def _do(self, problem: Any, genes: np.ndarray, *, random_state: Any, algorithm: Any = None, **_: Any) -> np.ndarray:
        chosen = random_state.random(genes.shape) < self.get_prob_var(problem)
        bound = np.where(random_state.random(genes.shape) < 0.5, problem.xl, problem.xu)
        share = random_state.random(genes.shape) * (1 - progress_of(algorithm)) ** 2
        return genes + chosen * share * (bound - genes)
