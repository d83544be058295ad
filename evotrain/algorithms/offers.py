"""What a problem may offer to a search, beyond what pymoo asks of it."""

from collections.abc import Iterator
from typing import Any, Protocol, runtime_checkable

import numpy as np


@runtime_checkable
class Budget(Protocol):
    """Stands in for `problem`, and counts what is spent on it."""

    problem: Any

    def charge(self, evaluations: int) -> None: ...


@runtime_checkable
class Repairs(Protocol):
    def repair(self, genes: np.ndarray) -> np.ndarray:
        """Rows of variables, brought within the problem's equalities."""


@runtime_checkable
class Repaired(Protocol):
    def repaired(self, x: np.ndarray) -> np.ndarray:
        """The solution that is scored in place of `x`."""


@runtime_checkable
class Start(Protocol):
    def start(self) -> np.ndarray:
        """The solution that a planner would begin with."""


@runtime_checkable
class ManyStarts(Protocol):
    def starts(self, budgeted: Any, seed: int) -> Iterator[Any]:
        """Ever better solutions to begin with, charged to the budget."""


@runtime_checkable
class Moves(Protocol):
    def neighbourhood(self, x: np.ndarray, seed: int) -> Any:
        """A `Neighbourhood` of a solution, or None."""


@runtime_checkable
class Partition(Protocol):
    def partition(self, x: np.ndarray, seed: int, count: int) -> list[Any] | None:
        """Neighbourhoods of parts of a solution, whose changes add up."""


@runtime_checkable
class Kernels(Protocol):
    def load_kernels(self) -> None:
        """Compile, before a timed search starts its clock."""


@runtime_checkable
class Auto(Protocol):
    def auto(self, budgeted: Any, seed: int) -> bool:
        """Search by the problem's best method. False leaves the search to the usual one."""


def offers(problem: Any, protocol: type) -> bool:
    """Of the problem itself, or of the one that a budget stands in for."""
    return offers(problem.problem, protocol) if isinstance(problem, Budget) else isinstance(problem, protocol)
