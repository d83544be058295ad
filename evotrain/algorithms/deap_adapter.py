"""DEAP's selection, crossover and mutation functions as pymoo operators: seeded, and safe at the bounds."""

import inspect
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from deap import base, tools
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection

from evotrain.algorithms.ranking import ranks
from evotrain.errors import InputError, require_one_of, require_range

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

    It may be a `functools.partial`, such as a toolbox holds. The function sees lists of genes scaled to [0, 1], so
    `sigma` is a share of each variable's range, and `low` and `up` are supplied. A selection takes `k`, the number
    of members that become parents.

    Parameters
    ----------
    function
        A DEAP operator or its name, or a function like one.
    options
        Are passed on to it.
    """
    if isinstance(function, str):
        require_one_of("DEAP operator", function, REAL_VALUED)
        function = getattr(tools, function)
    if not callable(function):
        raise InputError(f"A DEAP operator is a function or its name; got {function!r}.")
    names = _names(function)
    known = [(name, prefix) for name in names for prefix in _KINDS if name.startswith(prefix)]
    if not known:
        raise InputError(f"Cannot tell what {names[0]} does; its name must start with cx, mut or sel.")
    name, kind = known[0]
    adapter, positional = _KINDS[kind]
    every = list(inspect.signature(function).parameters.values())
    filled = [p for p in every if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][:positional]
    parameters = [p for p in every if p not in filled and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    bounds = {p.name: float(p.name == "up") for p in parameters if p.name in ("low", "up")}
    if not any(p.kind == p.VAR_KEYWORD for p in every):
        allowed = dict.fromkeys([p.name for p in parameters if p.name not in bounds] + ["k"] * (kind == "sel"))
        for option in options:
            require_one_of(f"option of {name}", option, allowed)
    supplied = {*options, *bounds, *["k"] * (kind == "sel")}
    missing = [p.name for p in parameters if p.default is p.empty and p.name not in supplied]
    if missing:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}.")
    return adapter(function, {**options, **bounds})


def _names(function: Any) -> list[str]:
    """Innermost first: a toolbox calls its partials `mate` or `select`, whatever they wrap."""
    inner = _names(function.func) if isinstance(function, partial) else []
    return [*inner, getattr(function, "__name__", type(function).__name__)]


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
        if problem.n_var == 1 and "Point" in _names(self.function)[0]:  # one gene has no place to cut
            return parents[::-1]
        with _seeded(random_state):
            pairs = [self.function(a, b, **self.options) for a, b in zip(*_to_unit(problem, parents), strict=True)]
        return _from_unit(problem, pairs).swapaxes(0, 1)


class _Mutation(Mutation):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__()
        self.function, self.options = function, options

    def _do(self, problem: Any, genes: np.ndarray, *, random_state: Any, **_: Any) -> np.ndarray:
        if problem.n_var == 1 and "Shuffle" in _names(self.function)[0]:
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
        self.function, self.options = function, dict(options)
        self.k = self.options.pop("k", getattr(function, "keywords", {}).get("k"))
        if self.k is not None:
            require_range("k, the number of parents,", self.k, 1)
        count = inspect.signature(function).parameters.get("k")
        self.by_keyword = count is not None and count.kind == count.KEYWORD_ONLY

    def _choose(self, candidates: list[_Candidate], count: int) -> list[int]:
        select = partial(self.function, candidates, **self.options)
        return [candidate.index for candidate in (select(k=count) if self.by_keyword else select(count))]

    def _do(self, _: Any, pop: Any, n_select: int, n_parents: int, *, random_state: Any, **__: Any) -> np.ndarray:
        candidates = [_Candidate(index, float(len(pop) - rank)) for index, rank in enumerate(ranks(pop))]
        with _seeded(random_state):
            chosen = self._choose(candidates, int(self.k or n_select * n_parents))
            # pymoo asks for as many parents as there are members, so a truncation such as selBest would take all.
            if self.k is None and sorted(chosen) == list(range(len(pop))):
                chosen = self._choose(candidates, max(len(pop) // 2, 1))
        return random_state.permutation(np.resize(chosen, n_select * n_parents)).reshape(n_select, n_parents)


_KINDS = {"cx": (_Crossover, 2), "mut": (_Mutation, 1), "sel": (_Selection, 2)}
