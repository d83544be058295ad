"""Operators by name, as a case file gives them."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.gauss import GaussianMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection

from evotrain.algorithms.classic import ArithmeticCrossover, NonUniformMutation, RouletteSelection
from evotrain.algorithms.deap_adapter import REAL_VALUED, deap_operator
from evotrain.algorithms.offered import ProblemCrossover, ProblemMutation
from evotrain.algorithms.offers import Repairs, offers
from evotrain.algorithms.ranking import ranks
from evotrain.errors import InputError, require_one_of, require_range


class ProblemRepair(Repair):
    """Writes back what the problem's own `repair(X)` makes of a solution, if it has one."""

    def _do(self, problem: Any, genes: np.ndarray, **_: Any) -> np.ndarray:
        genes = np.clip(genes, problem.xl, problem.xu)
        return problem.repair(genes) if offers(problem, Repairs) else genes


class RankTournament(Selection):
    def __init__(self, size: int = 2) -> None:
        super().__init__()
        require_range("The size of a tournament", size, 1, 1000)
        self.size = int(size)

    def _do(self, _: Any, pop: Any, n_select: int, n_parents: int, *, random_state: Any, **__: Any) -> np.ndarray:
        entrants = random_state.integers(len(pop), size=(n_select * n_parents, self.size))
        winners = entrants[np.arange(len(entrants)), ranks(pop)[entrants].argmin(axis=1)]
        return winners.reshape(n_select, n_parents)


class WarmStart(Sampling):
    """Given solutions first, then random ones."""

    def __init__(self, known: np.ndarray) -> None:
        super().__init__()
        self.known = known

    def _do(self, problem: Any, n_samples: int, *, random_state: Any, **_: Any) -> np.ndarray:
        fresh = random_state.uniform(problem.xl, problem.xu, (max(0, n_samples - len(self.known)), problem.n_var))
        return np.vstack([self.known, fresh])


_NAMED: dict[str, dict[str, Any]] = {
    "selection": {"tournament": RankTournament, "roulette": RouletteSelection, "random": lambda: RandomSelection()},
    "crossover": {
        "sbx": lambda eta=15.0, prob=0.9: SBX(eta=eta, prob=prob),
        "arithmetic": ArithmeticCrossover,
        "uniform": lambda prob=0.9: UniformCrossover(prob=prob),
    },
    "mutation": {
        "polynomial": lambda eta=20.0, prob_var=None: PM(eta=eta, prob_var=prob_var),
        "non-uniform": NonUniformMutation,
        "gaussian": lambda sigma=0.1, prob_var=None: GaussianMutation(sigma=sigma, prob_var=prob_var),
    },
    "repair": {"problem": lambda: ProblemRepair(), "none": lambda: NoRepair()},
}
_BASES = {"selection": Selection, "crossover": Crossover, "mutation": Mutation, "repair": Repair}
_OFFERED: dict[str, Any] = {"crossover": ProblemCrossover, "mutation": ProblemMutation}
_DEAP_PREFIXES = {"selection": "sel", "crossover": "cx", "mutation": "mut", "repair": "-"}


def make_operator(kind: str, choice: Any) -> Any:
    """Resolve a pymoo operator, a name, or a mapping of `name` and options."""
    if isinstance(choice, _BASES[kind]):
        return choice
    options = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise InputError(f"The {kind} must be a pymoo {kind} operator, a name, or a table with a name; got {choice!r}.")
    from_deap = [f"deap.{known}" for known in REAL_VALUED if known.startswith(_DEAP_PREFIXES[kind])]
    family, _, only = name.partition(".")
    is_offered = kind in _OFFERED and family == "problem"
    if not is_offered:
        require_one_of(kind, name, [*_NAMED[kind], *(["problem"] if kind in _OFFERED else []), *from_deap])
    for option, value in options.items():
        if not isinstance(value, int | float) or isinstance(value, bool):
            raise InputError(f"Option {option} of {name} is {value!r}; it must be a number.")
        require_range(f"Option {option} of {name}", value, *((0, 1) if "prob" in option else (-1e9, 1e9)))
    if is_offered:  # the names are checked against the problem, once there is one
        chance = {"prob": options.pop("prob")} if "prob" in options else {}
        return _OFFERED[kind](only or None, options, **chance)
    if name in from_deap:
        return deap_operator(name.removeprefix("deap."), **options)
    for option in options:
        require_one_of(f"option of {name}", option, inspect.signature(_NAMED[kind][name]).parameters)
    return _NAMED[kind][name](**options)
