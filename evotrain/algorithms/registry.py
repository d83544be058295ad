"""Algorithms by name. A new one is a factory and a line here, or a call to `register_algorithm`."""

import inspect
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from evotrain.algorithms import factories
from evotrain.algorithms.annealing import Annealing
from evotrain.algorithms.local_search import LocalEvaluator
from evotrain.algorithms.memetic import Memetic
from evotrain.algorithms.operators import ProblemRepair, make_operator
from evotrain.algorithms.settings import Settings
from evotrain.errors import InputError, require_one_of

LOCAL = "+local"
"""After any algorithm's name, it adds local search."""
_SUPPLIED = ("pop_size", "sampling", "selection", "crossover", "mutation", "repair")


class Entry(NamedTuple):
    """It travels to workers whole, so they need not share this process's registry."""

    name: str
    factory: Callable[..., Any]
    multi_objective: bool
    local: bool = False

    @property
    def takes_sampling(self) -> bool:
        return "sampling" in inspect.signature(self.factory).parameters

    def build(self, settings: Settings, sampling: Any = None) -> Any:
        """Call the factory with those of the settings that it names, and with its own options."""
        parameters = inspect.signature(self.factory).parameters
        options = {**settings.options.get(self.name.removesuffix(LOCAL), {}), **settings.options.get(self.name, {})}
        tunable = [name for name, p in parameters.items() if name not in _SUPPLIED and p.kind != p.VAR_KEYWORD]
        for option, value in options.items():
            require_one_of(f"option of {self.name}", option, tunable)
            default = parameters[option].default
            is_flag = isinstance(value, bool) and not isinstance(default, bool)
            if isinstance(default, int | float) and (is_flag or not isinstance(value, int | float)):
                raise InputError(f"Option {option} of {self.name} is {value!r}; it must be a number.")
        supplied = {"pop_size": settings.population, "sampling": sampling, "repair": ProblemRepair()}
        for kind in _SUPPLIED[2:]:
            if getattr(settings, kind) is not None:
                supplied[kind] = make_operator(kind, getattr(settings, kind))
        algorithm = self.factory(**{k: v for k, v in supplied.items() if v is not None and k in parameters}, **options)
        if self.local:
            algorithm.evaluator = LocalEvaluator(algorithm)
        return algorithm


MEMETIC = Entry("memetic", Memetic, True)
_ENTRIES = {
    entry.name: entry
    for entry in (
        Entry("ga", factories.ga, False),
        Entry("ga-classic", factories.ga_classic, False),
        Entry("nsga2", factories.nsga2, True),
        Entry("moead", factories.moead, True),
        Entry("smsemoa", factories.smsemoa, True),
        Entry("woa", factories.woa, True),
        Entry("iwoa", factories.iwoa, True),
        Entry("pso", factories.pso, False),
        Entry("de", factories.de, False),
        Entry("cmaes", factories.cmaes, False),
        Entry("annealing", Annealing, False),
        MEMETIC,
        Entry("random", factories.random_search, True),
    )
}
_BUILT_IN = ("auto", "ga", "ga-classic", "nsga2", "woa", "iwoa", "pso", "de", "cmaes", "random")
"""The names that release 1.0 kept for itself. A plug-in may have taken any later one, and then it holds."""


def register_algorithm(name: str, factory: Callable[..., Any], *, multi_objective: bool = False) -> None:
    """Add a pymoo Algorithm class, or a function that returns an Algorithm.

    It is given those of `pop_size`, `sampling`, `selection`, `crossover`, `mutation` and `repair` that its
    signature names. Its other keyword arguments are its options.

    Parameters
    ----------
    name
        What it is called in `algorithm=` and `--algorithm`.
    factory
        Makes a pymoo Algorithm. It is given those of `pop_size`, `sampling` and the operators that it names.
    multi_objective
        It can search for a front, so `pareto` and `compare --objectives` take it.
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
    """The names of all algorithms: the built-in ones, and those that were registered or installed."""
    _load_installed()
    return list(_ENTRIES)


def entry_of(name: str) -> Entry:
    if name not in algorithm_names() and name.endswith(LOCAL):
        require_one_of(f"algorithm before {LOCAL}", plain := name.removesuffix(LOCAL), algorithm_names())
        return _ENTRIES[plain]._replace(name=name, local=True)
    require_one_of("algorithm", name, algorithm_names())
    return _ENTRIES[name]


def make_algorithm(name: str, settings: Settings | None = None) -> Any:
    """A fresh pymoo Algorithm, ready for `pymoo.optimize.minimize` or for `search`.

    Parameters
    ----------
    name
        One of `algorithm_names()`.
    settings
        The population, operators and options of the algorithms.
    """
    return entry_of(name).build(settings or Settings())
