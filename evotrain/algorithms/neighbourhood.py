"""Local search by deltas: what a problem offers for it, and the Metropolis chain that walks on that."""

import math
from typing import Any, Protocol

import numpy as np

from evotrain.compiled import borrowing, by_method

COOLING = 1e-3
"""The last temperature over the first, where a problem does not state them."""


class Neighbourhood(Protocol):
    """One solution, and small changes to it. A problem offers it as `neighbourhood(x, seed)`.

    It may state the `temperatures` to anneal between, in the units of `delta`. For speed it may hold a `kernel`: a
    NamedTuple with the first three methods, which are then compiled.
    """

    def propose(self) -> bool:
        """Draw a move, in place of any earlier one. False if it breaks a rule."""

    def delta(self, limit: float) -> float:
        """What the move adds to the cost. Once that is sure to be above `limit`, any such value will do."""

    def commit(self) -> None:
        """Make the move, whose delta was within its limit."""

    def solution(self) -> np.ndarray:
        """The problem's variables as they now stand."""


def random_state(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)


@borrowing
def uniform(state: np.ndarray) -> float:
    """Xorshift64*: a stream of its own for each chain, whichever thread runs it."""
    value = state[0]
    value ^= value >> np.uint64(12)
    value ^= value << np.uint64(25)
    value ^= value >> np.uint64(27)
    state[0] = value
    return np.int64((value * np.uint64(2685821657736338717)) >> np.uint64(11)) * 2.0**-53


@borrowing
def random_step(state: np.ndarray, most: float) -> int:
    """Mostly one or two, sometimes up to `most`, either way."""
    size = 1 + int(most * uniform(state) ** 4)
    return size if uniform(state) < 0.5 else -size


@by_method
def propose(neighbourhood: Any) -> bool:
    return neighbourhood.propose()


@by_method
def delta(neighbourhood: Any, limit: float) -> float:
    return neighbourhood.delta(limit)


@by_method
def commit(neighbourhood: Any) -> None:
    neighbourhood.commit()


@borrowing
def _walk(neighbourhood: Any, moves: int, hot: float, cold: float, state: np.ndarray) -> float:
    total, temperature, cooling = 0.0, hot, (cold / hot) ** (1 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        if propose(neighbourhood):
            # The limit is drawn first, so that a costly delta can stop as soon as it is beyond it.
            limit = -temperature * math.log(1 - uniform(state))
            change = delta(neighbourhood, limit)
            if change <= limit:
                commit(neighbourhood)
                total += change
    return total


def typical_temperatures(neighbourhood: Any, moves: int) -> tuple[float, float]:
    """For a neighbourhood that states none: from about the size of a typical move. It scores `moves` and makes none."""
    sizes = [abs(neighbourhood.delta(math.inf)) for _ in range(moves) if neighbourhood.propose()]
    hot = float(np.median([size for size in sizes if 0 < size < math.inf] or [1.0]))
    return hot, COOLING * hot


class Chain:
    """`change` is the cost of where it stands, less that of where it began."""

    def __init__(self, neighbourhood: Any, seed: int) -> None:
        self.neighbourhood, self.change, self._random = neighbourhood, 0.0, random_state(seed + 1)

    def anneal(self, moves: int, hot: float, cold: float) -> "Chain":
        neighbourhood = self.neighbourhood
        kernel = neighbourhood if isinstance(neighbourhood, tuple) else getattr(neighbourhood, "kernel", None)
        walk = _walk if kernel else _walk.py_func  # type: ignore[attr-defined]
        self.change += walk(kernel or neighbourhood, int(moves), float(hot), float(cold), self._random)
        return self
