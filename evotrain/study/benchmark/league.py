"""The tables of a benchmark: each search, the runtime distributions, and the ranks over instances."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evotrain.algorithms.runner import SearchResult
from evotrain.files.cases.best_known import StoredPlan, plans_table
from evotrain.files.cases.suite import Instance
from evotrain.study.answers import convergence_table
from evotrain.study.statistics import friedman, sign_tests

TARGETS_PERCENT = np.logspace(1, -3, 21)
"""Above the best known: five to a decade, from 10% to 0.001%."""
DECIMALS_OF_MJ = 4
"""Smaller differences are the noise of the root search, and count as ties."""
_ECDF_POINTS = 60
_SEARCH = ["instance", "algorithm", "seed"]


class Contest(NamedTuple):
    """Every search on one instance."""

    instance: Instance
    variables: int
    best_known: float
    searches: Sequence[SearchResult]

    def gap_percent(self, value: Any) -> Any:
        return 100 * (value - self.best_known) / abs(self.best_known)

    @property
    def best_plan(self) -> StoredPlan | None:
        best = min(self.searches, key=_final)
        if not len(best.x):
            return None
        return StoredPlan(self.instance.name, _final(best), best.algorithm, best.seed, best.evaluations, best.x[0])


def _final(found: SearchResult) -> float:
    """A search that found nothing feasible ranks last."""
    return float(found.f[0, 0]) if len(found.f) else np.inf


def _trials(contest: Contest) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "instance": contest.instance.name,
            "problem": contest.instance.problem,
            "algorithm": found.algorithm,
            "seed": found.seed,
            "final": _final(found),
            "gap_percent": contest.gap_percent(_final(found)),
            "evaluations": found.evaluations,
            "wall_s": found.wall_s,
        }
        for found in contest.searches
    )


def _improvements(contest: Contest) -> pd.DataFrame:
    table = convergence_table(contest.searches)
    table.insert(0, "instance", contest.instance.name)
    table.insert(1, "dimension", contest.variables)
    return table.assign(gap_percent=contest.gap_percent(table["best"]))


def _runtimes(steps: pd.DataFrame, currency: str) -> pd.DataFrame:
    """A row for each target that a search reached, with what it had `spent` by then."""
    parts = (
        steps[steps["gap_percent"] <= target].groupby(_SEARCH, as_index=False)[currency].min()
        for target in TARGETS_PERCENT
    )
    return pd.concat(parts).rename(columns={currency: "spent"})


def ecdf_table(trials: pd.DataFrame, steps: pd.DataFrame) -> pd.DataFrame:
    """The share of all pairs of a search and a target that are reached, over `all` problems and for each."""
    parts = []
    for currency, least, most in (
        ("evaluations", 1, trials["evaluations"].max()),
        ("seconds", min(1e-3, trials["wall_s"].min()), trials["wall_s"].max() + 1e-6),
    ):
        grid, runtimes = np.geomspace(least, max(most, least), _ECDF_POINTS), _runtimes(steps, currency)
        grid = np.unique(grid.round()) if currency == "evaluations" else grid
        for problem, searches in (("all", trials), *trials.groupby("problem", sort=False)):
            for algorithm, of_algorithm in searches.groupby("algorithm", sort=False):
                spent = np.sort(runtimes.merge(of_algorithm[_SEARCH])["spent"])
                share = np.searchsorted(spent, grid, side="right") / (len(of_algorithm) * len(TARGETS_PERCENT))
                labels = {"problem": problem, "algorithm": algorithm, "currency": currency}
                parts.append(pd.DataFrame(labels | {"spent": grid, "share": share}))
    return pd.concat(parts, ignore_index=True)


def _medians(trials: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each instance and a column for each algorithm."""
    medians = trials.groupby(["instance", "algorithm"])[column].agg(lambda values: np.median(values.to_numpy()))
    return medians.unstack().loc[trials["instance"].unique(), trials["algorithm"].unique()]


def league_of(contests: Sequence[Contest]) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    """The tables, and Friedman's test where there is more than one algorithm and more than one instance."""
    trials = pd.concat(map(_trials, contests), ignore_index=True)
    steps = pd.concat(map(_improvements, contests), ignore_index=True)
    ranks = _medians(trials, "final").round(DECIMALS_OF_MJ).rank(axis=1)
    ranks = ranks[ranks.mean().sort_values(kind="stable").index]
    gaps, searches = _medians(trials, "gap_percent")[ranks.columns], trials.groupby("algorithm")
    reached = searches["gap_percent"].agg(lambda values: (values.to_numpy()[:, None] <= TARGETS_PERCENT).mean())
    league = pd.DataFrame(
        {
            "mean_rank": ranks.mean(),
            "first_on": ranks.eq(ranks.min(axis=1), axis=0).sum(),
            "gap_percent": gaps.agg(lambda values: np.median(values.to_numpy())),
            "targets_percent": 100 * reached,
            "feasible_percent": searches["final"].agg(lambda values: 100 * np.isfinite(values).mean()),
            "evaluations": searches["evaluations"].median(),
            "wall_s": searches["wall_s"].median(),
        },
        index=ranks.columns,
    )
    by_instance = pd.DataFrame({"gap_percent": gaps.stack(), "rank": ranks.stack()}).reset_index()
    by_instance.insert(1, "best_known", by_instance["instance"].map({c.instance.name: c.best_known for c in contests}))
    tables = {
        "league": league.reset_index(),
        "instances": by_instance,
        "trials": trials,
        "ecdf": ecdf_table(trials, steps),
        "iohanalyzer": steps,
        "plans": plans_table(plan for contest in contests if (plan := contest.best_plan)),
    }
    test = {}
    if min(ranks.shape) > 1:
        tables["pairs"], test = sign_tests(ranks), friedman(ranks.to_numpy())._asdict()
    return {name: table.replace(np.inf, np.nan) for name, table in tables.items()}, test
