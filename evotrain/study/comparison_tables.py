"""The tables of a comparison: each trial, each algorithm over its seeds, and each pair of algorithms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evotrain.algorithms.runner import SearchResult
from evotrain.study.indicators import Yardstick
from evotrain.study.statistics import rank_tests

_INDICATOR_DECIMALS = 6
"""Smaller differences are rounding, and must not decide a rank test."""


def comparison_tables(
    searches: Sequence[SearchResult], finals: Sequence[float], reference: float, target_percent: float
) -> dict[str, pd.DataFrame]:
    """A search that found nothing feasible has an infinite final value, and ranks last."""
    target = reference + abs(reference) * target_percent / 100
    trials = pd.DataFrame(
        {
            "algorithm": found.algorithm,
            "seed": found.seed,
            "final": final,
            "evaluations": found.evaluations,
            "evaluations_to_target": next((spent for spent, best in found.improvements if best <= target), np.inf),
            "wall_s": found.wall_s,
            "seconds_to_target": next(
                (
                    at_s
                    for (_, best), at_s in zip(found.improvements, found.improvements_s, strict=True)
                    if best <= target
                ),
                np.inf,
            ),
        }
        for found, final in zip(searches, finals, strict=True)
    )
    return summed_up(trials, reference)


def summed_up(trials: pd.DataFrame, reference: float = 0.0) -> dict[str, pd.DataFrame]:
    """The trials, with the tables that follow from them. Where a trial has no value, it has the worst."""
    trials = trials.replace(np.nan, np.inf)
    return _of_values(trials, reference) if "final" in trials else _of_fronts(trials)


def _of_values(trials: pd.DataFrame, reference: float) -> dict[str, pd.DataFrame]:
    rows, samples = [], {}
    for name, ends in trials.groupby("algorithm", sort=False):
        samples[str(name)] = values = ends["final"].to_numpy()
        feasible = values[np.isfinite(values)]
        low, median, high = _quartiles(feasible)
        rows.append(
            {
                "algorithm": name,
                "seeds": len(ends),
                "feasible": len(feasible),
                "best": values.min(),
                "median": median,
                "q1": low,
                "q3": high,
                "iqr": high - low,
                "gap_percent": 100 * (median - reference) / abs(reference) if reference else np.nan,
                "reached_target": int(np.isfinite(ends["evaluations_to_target"]).sum()),
                "evaluations_to_target": float(np.median(ends["evaluations_to_target"])),
                "wall_s": ends["wall_s"].median(),
                "seconds_to_target": float(np.median(ends["seconds_to_target"])),
                "evaluations": ends["evaluations"].median(),
            }
        )
    return _written(comparison=pd.DataFrame(rows), rank_tests=rank_tests(samples), trials=trials)


def front_tables(searches: Sequence[SearchResult], yardstick: Yardstick) -> dict[str, pd.DataFrame]:
    """For several objectives. A search that found nothing feasible has no volume and no IGD+, and ranks last."""
    trials = pd.DataFrame(
        {
            "algorithm": found.algorithm,
            "seed": found.seed,
            "hypervolume": round(yardstick.hypervolume(found.f), _INDICATOR_DECIMALS),
            "igd_plus": round(yardstick.igd_plus(found.f), _INDICATOR_DECIMALS),
            "points": len(found.f),
            "evaluations": found.evaluations,
            "wall_s": found.wall_s,
        }
        for found in searches
    )
    return summed_up(trials)


def _of_fronts(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows, by_algorithm = [], {str(name): ends for name, ends in trials.groupby("algorithm", sort=False)}
    for name, ends in by_algorithm.items():
        feasible = ends[ends["points"] > 0]
        row: dict[str, object] = {"algorithm": name, "seeds": len(ends), "feasible": len(feasible)}
        for indicator in ("hypervolume", "igd_plus"):
            low, median, high = _quartiles(feasible[indicator].to_numpy())
            row |= {indicator: median, f"{indicator}_q1": low, f"{indicator}_q3": high}
        rows.append(row | {column: ends[column].median() for column in ("points", "evaluations", "wall_s")})
    tests = [
        rank_tests({name: sign * ends[indicator].to_numpy() for name, ends in by_algorithm.items()}).assign(
            indicator=indicator
        )
        for indicator, sign in (("hypervolume", -1), ("igd_plus", 1))
    ]
    return _written(comparison=pd.DataFrame(rows), rank_tests=pd.concat(tests, ignore_index=True), trials=trials)


def trial_fronts(searches: Sequence[SearchResult], columns: Sequence[str], signs: Sequence[int]) -> pd.DataFrame:
    """Every point of every search's last front. `signs` turn maximised objectives back."""
    rows = [(found.algorithm, found.seed, *(point * signs)) for found in searches for point in found.f]
    return pd.DataFrame(rows, columns=["algorithm", "seed", *columns])


def _quartiles(values: np.ndarray) -> np.ndarray:
    return np.percentile(values, (25, 50, 75)) if len(values) else np.full(3, np.nan)


def _written(**tables: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: table.replace(np.inf, np.nan) for name, table in tables.items() if len(table)}
