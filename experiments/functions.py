"""The test functions of Li et al., with the optimum at the origin or moved away from it."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

DIMENSIONS = 30


class Function(Problem):
    def __init__(self, name: str, shifted: bool) -> None:
        bound = {"sphere": 100.0, "ackley": 32.0}[name]
        super().__init__(n_var=DIMENSIONS, n_obj=1, xl=-bound, xu=bound)
        self.formula = name
        self.optimum = shifted * np.random.default_rng(0).uniform(-0.6, 0.6, DIMENSIONS) * bound

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        z = x - self.optimum
        if self.formula == "sphere":
            out["F"] = (z**2).sum(axis=1)
        else:
            spread, ripple = np.sqrt((z**2).mean(axis=1)), np.cos(2 * np.pi * z).mean(axis=1)
            out["F"] = 20 * (1 - np.exp(-0.2 * spread)) + np.e - np.exp(ripple)


FUNCTIONS = {
    f"{name}{' shifted' * shifted}": Function(name, shifted)
    for name in ("sphere", "ackley")
    for shifted in (False, True)
}
