"""Local search from the best solution so far."""

import numpy as np

from evotrain.algorithms.budgeted import BudgetedProblem

_SMALLEST_STEP = 1e-6


def polish(budgeted: BudgetedProblem, first_step: float = 0.05) -> None:
    """A pattern search on a problem with one objective, until it settles or the budget is spent.

    Each round probes both ways along every variable in one batch, then tries the probes' parabolas together.
    """
    if not len(budgeted.best_x):
        return
    width = budgeted.xu - budgeted.xl
    steps = np.full(budgeted.n_var, first_step)
    while steps.max() > _SMALLEST_STEP and budgeted.progress < 1:
        centre, value = budgeted.best_x[0].copy(), budgeted.best_f[0, 0]
        offsets = np.diag(steps * width)
        probes = np.clip(np.vstack([centre + offsets, centre - offsets]), budgeted.xl, budgeted.xu)
        values = budgeted.evaluate(probes, return_as_dictionary=True)
        up, down = np.where(values.get("G", 0) > 0, 1e30, values["F"]).reshape(2, -1) - value
        bend = np.maximum(up + down, 1e-300)
        shares = np.where(np.maximum(up, down) < 1e29, np.clip(0.5 * (down - up) / bend, -4, 4), 0.0)
        trials = centre + np.outer([1.0, 0.5, 0.25, 0.1], shares * steps * width)
        budgeted.evaluate(np.clip(trials, budgeted.xl, budgeted.xu))
        gained = np.minimum(up, down) < -1e-10 * abs(value)
        steps = np.minimum(steps * np.where(gained, 1.2, 0.4), 0.25)
