"""Summaries and tests over seeds and days."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction for multiple comparisons."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(p_values))
    corrected[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1.0)
    return corrected


def rank_tests(samples: dict[str, np.ndarray]) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests of every pair. `a12` is the chance that a run of `a` beats one of `b`."""
    rows = []
    for a, b in combinations(samples, 2):
        test = stats.mannwhitneyu(samples[b], samples[a])
        rows.append(
            (
                a,
                b,
                float(np.nan_to_num(test.pvalue, nan=1.0)),
                float(test.statistic) / (len(samples[a]) * len(samples[b])),
            )
        )
    table = pd.DataFrame(rows, columns=["a", "b", "p", "a12"]).astype({"p": float, "a12": float})
    table.insert(3, "p_holm", holm(table["p"].to_numpy()))
    better = np.where(table["p_holm"] >= 0.05, "neither", np.where(table["a12"] > 0.5, table["a"], table["b"]))
    return table.assign(better=better)


def confidence_interval(values: np.ndarray) -> tuple[float, float, float]:
    """The mean, and the ends of its 95% interval by Student's t."""
    mean = float(np.mean(values))
    half = float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)) if len(values) > 1 else np.nan
    return mean, mean - half, mean + half
