"""Algorithms by name. A new one is a function and a line here, or a call to `register_algorithm`."""

import inspect
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.core.population import Population

from evotrain.algorithms.classic import ArithmeticCrossover, NonUniformMutation, RouletteSelection
from evotrain.algorithms.operators import ProblemRepair, make_operator
from evotrain.algorithms.settings import Settings
from evotrain.algorithms.whale import Whale, cauchy_step, falling_weight
from evotrain.errors import InputError, require_one_of

POPULATION = 30
"""The default for one objective, the same for every algorithm."""
_SUPPLIED = ("pop_size", "sampling", "selection", "crossover", "mutation", "repair")


class Entry(NamedTuple):
    """It travels to workers whole, so they need not share this process's registry."""

    name: str
    factory: Callable[..., Any]
    multi_objective: bool

    def build(self, settings: Settings, sampling: Any = None) -> Any:
        """Call the factory with those of the settings that it names, and with its own options."""
        parameters = inspect.signature(self.factory).parameters
        options = dict(settings.options.get(self.name, {}))
        own = [name for name, p in parameters.items() if name not in _SUPPLIED and p.kind != p.VAR_KEYWORD]
        for option, value in options.items():
            require_one_of(f"option of {self.name}", option, own)
            if isinstance(parameters[option].default, int | float) and not isinstance(value, int | float):
                raise InputError(f"Option {option} of {self.name} is {value!r}; it must be a number.")
        supplied = {"pop_size": settings.population, "sampling": sampling, "repair": ProblemRepair()}
        for kind in _SUPPLIED[2:]:
            if getattr(settings, kind) is not None:
                supplied[kind] = make_operator(kind, getattr(settings, kind))
        return self.factory(**{k: v for k, v in supplied.items() if v is not None and k in parameters}, **options)


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _ga(
    pop_size: int = POPULATION,
    sampling: Any = None,
    selection: Any = None,
    crossover: Any = None,
    mutation: Any = None,
    repair: Any = None,
) -> Any:
    return GA(
        pop_size,
        **_given(sampling=sampling, selection=selection, crossover=crossover, mutation=mutation, repair=repair),
    )


def _ga_classic(
    pop_size: int = POPULATION,
    sampling: Any = None,
    selection: Any = None,
    crossover: Any = None,
    mutation: Any = None,
    repair: Any = None,
) -> Any:
    operators = selection or RouletteSelection(), crossover or ArithmeticCrossover(), mutation or NonUniformMutation()
    return _ga(pop_size, sampling, *operators, repair)


def _nsga2(
    pop_size: int = 100,
    sampling: Any = None,
    selection: Any = None,
    crossover: Any = None,
    mutation: Any = None,
    repair: Any = None,
) -> Any:
    return NSGA2(
        pop_size,
        **_given(sampling=sampling, selection=selection, crossover=crossover, mutation=mutation, repair=repair),
    )


def _woa(pop_size: int = POPULATION, sampling: Any = None, repair: Any = None, spiral: float = 1.0) -> Any:
    return Whale(pop_size=pop_size, sampling=sampling, repair=repair, spiral=spiral)


def _iwoa(
    pop_size: int = POPULATION,
    sampling: Any = None,
    repair: Any = None,
    spiral: float = 1.0,
    weight: bool = True,
    cauchy: bool = True,
) -> Any:
    return Whale(
        pop_size=pop_size,
        sampling=sampling,
        repair=repair,
        spiral=spiral,
        weight=falling_weight if weight else None,
        leader_step=cauchy_step if cauchy else None,
    )


def _pso(
    pop_size: int = POPULATION,
    sampling: Any = None,
    repair: Any = None,
    w: float = 0.9,
    c1: float = 2.0,
    c2: float = 2.0,
    adaptive: bool = True,
) -> Any:
    return PSO(pop_size, w=w, c1=c1, c2=c2, adaptive=adaptive, **_given(sampling=sampling, repair=repair))


def _de(
    pop_size: int = POPULATION, sampling: Any = None, repair: Any = None, scale: float = 0.5, rate: float = 0.7
) -> Any:
    return DE(pop_size, variant="DE/rand/1/bin", F=scale, CR=rate, **_given(sampling=sampling, repair=repair))


class _Cmaes(CMAES):
    """pymoo's CMA-ES on the run's own random stream, and able to find its way out of an infeasible start."""

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        generator = self.random_state
        self.options.update(seed=np.nan, randn=lambda *shape: generator.standard_normal(shape))

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        objective, violation = infills.get("F"), infills.get("CV")
        super()._advance(Population.new(F=np.where(violation > 0, 1e12 * (1 + violation), objective)), **kwargs)


def _cmaes(pop_size: int | None = None, sigma: float = 0.25) -> Any:
    return _Cmaes(sigma=sigma, pop_size=pop_size)


def _random(pop_size: int = POPULATION) -> Any:
    return _RandomSearch(pop_size)


class _RandomSearch(RandomSearch):
    def _advance(self, infills: Any = None, **_: Any) -> None:
        self.pop = Population.merge(self.opt, infills)


_ENTRIES = {
    entry.name: entry
    for entry in (
        Entry("ga", _ga, False),
        Entry("ga-classic", _ga_classic, False),
        Entry("nsga2", _nsga2, True),
        Entry("woa", _woa, True),
        Entry("iwoa", _iwoa, True),
        Entry("pso", _pso, False),
        Entry("de", _de, False),
        Entry("cmaes", _cmaes, False),
        Entry("random", _random, True),
    )
}
_BUILT_IN = ("auto", *_ENTRIES)


def register_algorithm(name: str, factory: Callable[..., Any], *, multi_objective: bool = False) -> None:
    """Add a pymoo Algorithm class, or a function that returns an Algorithm.

    It is given those of `pop_size`, `sampling`, `selection`, `crossover`, `mutation` and `repair` that its
    signature names. Its other keyword arguments are its options.
    """
    if name in _BUILT_IN or not name or "," in name:
        raise InputError(f"Cannot register {name!r}: choose a name without commas that is not built in.")
    _ENTRIES[name] = Entry(name, factory, multi_objective)


@cache
def _load_installed() -> None:
    for point in entry_points(group="evotrain.algorithms"):
        factory = point.load()
        register_algorithm(point.name, factory, multi_objective=getattr(factory, "multi_objective", False))


def algorithm_names() -> list[str]:
    _load_installed()
    return list(_ENTRIES)


def entry_of(name: str) -> Entry:
    require_one_of("algorithm", name, algorithm_names())
    return _ENTRIES[name]


def make_algorithm(name: str, settings: Settings | None = None) -> Any:
    """A fresh pymoo Algorithm, ready for `pymoo.optimize.minimize` or for `search`."""
    return entry_of(name).build(settings or Settings())
