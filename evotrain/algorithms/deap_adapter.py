"""DEAP's selection, crossover and mutation functions as pymoo operators: seeded, and safe at the bounds."""

import inspect
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from deap import base, tools
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection

from evotrain.algorithms.ranking import ranks
from evotrain.errors import InputError, require_one_of

# DEAP's other operators need permutations, bits, strategy vectors or genomes that change length.
REAL_VALUED = (
    "cxBlend",
    "cxOnePoint",
    "cxSimulatedBinary",
    "cxSimulatedBinaryBounded",
    "cxTwoPoint",
    "cxUniform",
    "mutGaussian",
    "mutPolynomialBounded",
    "mutShuffleIndexes",
    "selBest",
    "selRandom",
    "selRoulette",
    "selStochasticUniversalSampling",
    "selTournament",
)

_GLOBAL_RANDOM = threading.Lock()


def deap_operator(function: str | Callable[..., Any], **options: Any) -> Any:
    """Wrap a DEAP function, or your own with DEAP's signature and a name that starts with cx, mut or sel.

    The function sees lists of genes scaled to [0, 1], so `sigma` is a share of each variable's range.
    `low` and `up` are supplied.
    """
    if isinstance(function, str):
        require_one_of("DEAP operator", function, REAL_VALUED)
        function = getattr(tools, function)
    assert callable(function)
    name = function.__name__
    kind = next((prefix for prefix in _KINDS if name.startswith(prefix)), None)
    if kind is None:
        raise InputError(f"Cannot tell what {name} does; its name must start with cx, mut or sel.")
    adapter, positional = _KINDS[kind]
    parameters = list(inspect.signature(function).parameters.values())[positional:]
    bounds = {p.name: float(p.name == "up") for p in parameters if p.name in ("low", "up")}
    for option in options:
        require_one_of(f"option of {name}", option, (p.name for p in parameters if p.name not in bounds))
    missing = [p.name for p in parameters if p.default is p.empty and p.name not in {**options, **bounds}]
    if missing:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}.")
    return adapter(function, {**options, **bounds})


@contextmanager
def _seeded(random_state: np.random.Generator) -> Iterator[None]:
    """DEAP draws from the global `random`: lend it a seed, and give the caller's state back."""
    with _GLOBAL_RANDOM:
        saved = random.getstate()
        random.seed(int(random_state.integers(2**63)))
        try:
            yield
        finally:
            random.setstate(saved)


def _to_unit(problem: Any, genes: np.ndarray) -> list[Any]:
    width = problem.xu - problem.xl
    return np.clip((genes - problem.xl) / np.where(width > 0, width, 1.0), 0, 1).tolist()


def _from_unit(problem: Any, genes: list[Any]) -> np.ndarray:
    return problem.xl + np.clip(genes, 0, 1) * (problem.xu - problem.xl)


class _Crossover(Crossover):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(2, 2)
        self.function, self.options = function, options

    def _do(self, problem: Any, parents: np.ndarray, *, random_state: Any, **_: Any) -> np.ndarray:
        if problem.n_var == 1 and "Point" in self.function.__name__:  # one gene has no place to cut
            return parents[::-1]
        with _seeded(random_state):
            pairs = [self.function(a, b, **self.options) for a, b in zip(*_to_unit(problem, parents), strict=True)]
        return _from_unit(problem, pairs).swapaxes(0, 1)


class _Mutation(Mutation):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__()
        self.function, self.options = function, options

    def _do(self, problem: Any, genes: np.ndarray, *, random_state: Any, **_: Any) -> np.ndarray:
        if problem.n_var == 1 and "Shuffle" in self.function.__name__:
            return genes
        with _seeded(random_state):
            return _from_unit(problem, [self.function(row, **self.options)[0] for row in _to_unit(problem, genes)])


class _Merit(base.Fitness):
    weights = (1.0,)


class _Candidate:
    """Carries a positive fitness from its rank, which is what DEAP's roulette wheels need."""

    def __init__(self, index: int, merit: float) -> None:
        self.index, self.fitness = index, _Merit((merit,))


class _Selection(Selection):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__()
        self.function, self.options = function, options

    def _do(self, _: Any, pop: Any, n_select: int, n_parents: int, *, random_state: Any, **__: Any) -> np.ndarray:
        candidates = [_Candidate(index, float(len(pop) - rank)) for index, rank in enumerate(ranks(pop))]
        with _seeded(random_state):
            chosen = [c.index for c in self.function(candidates, n_select * n_parents, **self.options)]
        return random_state.permutation(np.resize(chosen, n_select * n_parents)).reshape(n_select, n_parents)


_KINDS = {"cx": (_Crossover, 2), "mut": (_Mutation, 1), "sel": (_Selection, 2)}
