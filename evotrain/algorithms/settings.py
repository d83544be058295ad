"""What a user may choose about an algorithm."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from evotrain.errors import require_range


@dataclass(frozen=True, kw_only=True)
class Settings:
    """An operator is a pymoo operator, a name, or a mapping of `name` and its options. None is the default.

    `options` maps an algorithm's name to its own keyword arguments, such as `{"pso": {"c1": 1.5}}`.

    Parameters
    ----------
    population
        Its size. By default the algorithm's.
    selection, crossover, mutation, repair
        Each a name, a mapping of `name` and options, or a pymoo operator.
    options
        Further options, by the name of an algorithm.
    """

    population: int | None = None
    selection: Any = None
    crossover: Any = None
    mutation: Any = None
    repair: Any = None
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.population is not None:
            require_range("The population", self.population, 4, 100_000)
