"""Controllers by name. A new one is a class and a line here, or a call to `register_controller`."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError, require_one_of, unknown
from evotrain.fleet.delays.controllers.dynamic_programming import DynamicProgramming
from evotrain.fleet.delays.controllers.look_ahead import LookAhead
from evotrain.fleet.delays.controllers.lookup_table import LookupTable
from evotrain.fleet.delays.observations import Controller
from evotrain.fleet.delays.propagation import POLICIES
from evotrain.fleet.delays.regulated_plan import RegulatedPlan
from evotrain.fleet.delays.simulator import no_decisions
from evotrain.fleet.delays.stepping import RegulatedDay, failure_words, is_number, play_day

LATENESS_PRICE = "mj_per_late_s"
"""A controller with a parameter of this name is taken to be less late, the higher it is."""
_WIDE_RATIO = 20


class Tunable(NamedTuple):
    """The range of a parameter. A wide one above zero is searched by its logarithm."""

    least: float
    most: float

    @property
    def logarithmic(self) -> bool:
        return self.least > 0 and self.most >= _WIDE_RATIO * self.least


@dataclass(frozen=True)
class Regulator:
    """A policy, or a way to make a controller for each day. It travels to workers whole."""

    name: str
    factory: Callable[..., Controller] | None = None
    tunable: Mapping[str, Tunable] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_policy(self) -> bool:
        return self.factory is None

    @property
    def defaults(self) -> dict[str, float]:
        """The factory's own numbers. A tunable parameter without one starts in the middle of its range."""
        keywords = _keywords(self.factory)
        middles = {name: (least + most) / 2 for name, (least, most) in self.tunable.items()}
        return middles | {name: value for name, value in keywords.items() if is_number(value)}

    def with_parameters(self, parameters: Mapping[str, float]) -> "Regulator":
        for name, value in parameters.items():
            require_one_of(f"parameter of {self.name}", name, {**_keywords(self.factory), **self.tunable})
            if not is_number(value):
                raise InputError(f"Parameter {name} of {self.name} is {value!r}; it must be a number.")
        changed = replace(self, parameters={**self.defaults, **self.parameters, **parameters})
        if not self.is_policy:
            changed.controller()
        return changed

    def controller(self) -> Controller:
        assert self.factory is not None
        try:
            made = self.factory(**self.parameters)
        except InputError:
            raise
        except (Exception, SystemExit) as error:  # whatever the user's own code raises
            raise InputError(f"Controller {self.name} could not be made: {failure_words(error)}") from error
        if not isinstance(made, Controller):
            raise InputError(f"Controller {self.name} has no method decide(observation). Add one.")
        return made

    def play(self, plan: RegulatedPlan, delays_s: np.ndarray) -> RegulatedDay:
        if not self.is_policy:
            return play_day(plan, delays_s, self.controller(), self.name)
        decisions = no_decisions(len(delays_s))
        decisions["delay_s"] = plan.of_whole_trains(delays_s)
        return RegulatedDay(plan.simulator.play(decisions, POLICIES.index(self.name)))


def _keywords(factory: Callable[..., Controller] | None) -> dict[str, float]:
    """The named parameters of a factory, with their defaults."""
    try:
        parameters = inspect.signature(factory).parameters.values() if factory else ()
    except ValueError:
        return {}
    return {p.name: p.default for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


_OF_A_PROGRAMME = {LATENESS_PRICE: Tunable(0.01, 100), "credit": Tunable(0.3, 1), "knock_on": Tunable(0, 6)}
_OF_A_LOOK_AHEAD = _OF_A_PROGRAMME | {"most_hold_s": Tunable(0, 24), "foresight_s": Tunable(20, 1000)}
_REGULATORS = {
    regulator.name: regulator
    for regulator in (
        *map(Regulator, POLICIES),
        Regulator("look-ahead", LookAhead, _OF_A_LOOK_AHEAD),
        Regulator("dynamic-programming", DynamicProgramming, _OF_A_PROGRAMME),
        Regulator("lookup-table", LookupTable, _OF_A_PROGRAMME),
    )
}
BUILT_IN = tuple(_REGULATORS)


def register_controller(
    name: str, factory: Callable[..., Controller], *, tunable: Mapping[str, tuple[float, float]] | None = None
) -> None:
    """Enter a controller into `stress`, `regulate` and `RegulationProblem`.

    Parameters
    ----------
    name : str
        What it is asked for by. It has no comma, and is not built in.
    factory : callable
        A class with a method `decide`, or a function that returns such an object. It is called once for each day,
        with its parameters as keywords.
    tunable : mapping of str to (float, float), optional
        The least and the greatest value of each parameter that a search may set.
    """
    if not isinstance(name, str) or name in BUILT_IN or not name or name != name.strip() or "," in name:
        raise InputError(f"Cannot register {name!r}: choose a name without commas that is not built in.")
    if not callable(factory):
        raise InputError(f"Cannot register {name!r}: give its class, so that a new one can be made for each day.")
    ranges = {}
    for parameter, ends in (tunable or {}).items():
        require_one_of(f"parameter of {name}", parameter, _keywords(factory))
        if not (isinstance(ends, tuple | list) and len(ends) == 2 and all(map(is_number, ends)) and ends[0] < ends[1]):
            raise InputError(f"The range of {parameter} of {name} is {ends!r}; give a least and a greater number.")
        ranges[parameter] = Tunable(*map(float, ends))
    _REGULATORS[name] = Regulator(name, factory, ranges)


def controller_names() -> list[str]:
    """The policies, the built-in controllers and those that have been registered."""
    return list(_REGULATORS)


def regulator_named(name: str, parameters: Mapping[str, float] | None = None) -> Regulator:
    if name not in _REGULATORS:
        raise InputError(f"{unknown('policy or controller', name, _REGULATORS)} One of your own needs its --plugin.")
    return _REGULATORS[name].with_parameters(parameters or {})


def regulator_of(controller: "str | Regulator | Controller") -> Regulator:
    """An object that is given is copied for each day. Its name tells that it cannot be found again by name."""
    if isinstance(controller, Regulator):
        return controller
    if isinstance(controller, str):
        return regulator_named(controller)
    if isinstance(controller, type):
        return Regulator(f"{controller.__name__} (object)", controller).with_parameters({})
    if not isinstance(controller, Controller):
        raise InputError(f"{type(controller).__name__} is no controller. Give a name, or an object with decide().")
    return Regulator(f"{type(controller).__name__} (object)", partial(_copied, controller))


def _copied(controller: Controller) -> Controller:
    return copy.deepcopy(controller)
