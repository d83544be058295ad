"""Figures of searches: convergence, spread over seeds, and fronts."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from evotrain.problems.base import COLUMNS
from evotrain.problems.fleet_base import FleetProblem
from evotrain.records.search import CONVERGENCE, FRONT, HISTORY, TRIAL_FRONTS, TRIALS
from evotrain.report.series import quartiles
from evotrain.report.style import COLOURS, GREY, legend_above, panels
from evotrain.results import Result

_LEAST_GAP_PERCENT, _LEAST_IGD = 1e-4, 1e-6
_CURRENCIES = {"evaluations": "evaluations", "seconds": "search time, s"}
_INDICATORS = {"hypervolume": "hypervolume (more is better)", "igd_plus": "IGD+ (less is better)"}
_LABELS = {
    "time": "running time, s",
    "lateness": "lateness, s",
    "profiles": "most profiles of a stretch",
    "move": "largest move, s",
    "peak": "a substation's peak, kW",
    "cost": "bill a year",
}


def _history(result: Result) -> pd.DataFrame:
    return result.tables.get(HISTORY, result.tables[CONVERGENCE])


def _histories(table: pd.DataFrame, rows: Sequence[tuple[str, str, Callable[[Any], Any] | None]]) -> Figure:
    """A column of panels for each currency that the table has; a result of release 1.0 has no seconds.

    Each of `rows` is a column of the table, its label, and what to show of it on a log scale, if anything.
    """
    currencies = [currency for currency in _CURRENCIES if currency in table]
    figure, grid = panels(
        len(rows), len(currencies), height=1.2 + 2.6 * len(rows), squeeze=False, sharex="col", sharey="row"
    )
    for row, (value, label, on_log_scale) in zip(grid, rows, strict=True):
        for axes, currency in zip(row, currencies, strict=True):
            for number, (name, steps) in enumerate(table.groupby("algorithm", sort=False)):
                spent, spread = quartiles(steps, currency, value)
                low, median, high = on_log_scale(spread) if on_log_scale else spread
                colour, named = COLOURS[number % len(COLOURS)], f" {name}" if axes is grid[0, 0] else None
                axes.plot(
                    spent,
                    median,
                    ".",
                    drawstyle="steps-post",
                    linestyle="-",
                    markevery=[-1] if len(spent) else None,
                    color=colour,
                    label=named,
                )
                axes.fill_between(spent, low, high, step="post", color=colour, alpha=0.18, linewidth=0)
        row[0].set_ylabel(label)
        if on_log_scale:
            row[0].set_yscale("log")
            row[0].yaxis.set(
                major_formatter=FuncFormatter(lambda tick, _: f"{tick:g}"), minor_formatter=NullFormatter()
            )
    for axes, currency in zip(grid[-1], currencies, strict=True):
        axes.set_xlabel(_CURRENCIES[currency])
    figure.legend(loc="outside upper center", ncols=7)
    return figure


def convergence(result: Result) -> Figure:
    """How near the best known each search has come, by evaluations and by seconds: median and quartiles over seeds."""
    table = _history(result)
    if "igd_plus" in table:
        return _histories(table, [("igd_plus", _INDICATORS["igd_plus"], lambda igd: np.maximum(igd, _LEAST_IGD))])
    best = min(table["best"].min(), result.optimum.reference_mj or np.inf)

    def gap_percent(values: np.ndarray) -> np.ndarray:
        return np.maximum(100 * (values - best) / max(abs(best), 1e-9), _LEAST_GAP_PERCENT)

    return _histories(table, [("best", "best so far, MJ", None), ("best", "above the best known, %", gap_percent)])


def box_plot(result: Result) -> Figure:
    """Where each algorithm ends, over the seeds."""
    trials = result.tables[TRIALS]
    labels = {"final": "net energy, MJ"} if "final" in trials else _INDICATORS
    figure, grid = panels(1, len(labels), squeeze=False)
    for axes, (column, label) in zip(grid[0], labels.items(), strict=True):
        finals = {name: ends[column].dropna() for name, ends in trials.groupby("algorithm", sort=False)}
        axes.boxplot(list(finals.values()), tick_labels=list(finals), showfliers=False)
        for place, ends in enumerate(finals.values(), 1):
            axes.plot(place + np.linspace(-0.12, 0.12, len(ends)), ends, ".", color=COLOURS[0], alpha=0.6)
        axes.set_ylabel(label)
    if "final" in trials and (reference_mj := result.optimum.reference_mj):
        axes.axhline(reference_mj, color=GREY, linestyle="--", label="reference optimum")
        legend_above(axes)
    return figure


def _median_fronts(result: Result) -> dict[str, pd.DataFrame]:
    """Of each algorithm, the front of the seed with the median IGD+."""
    points, fronts = result.tables[TRIAL_FRONTS], {}
    for name, trials in result.tables[TRIALS].groupby("algorithm", sort=False):
        seed = trials.sort_values("igd_plus", kind="stable")["seed"].iloc[len(trials) // 2]
        fronts[str(name)] = points[(points["algorithm"] == name) & (points["seed"] == seed)]
    return fronts


def front(result: Result) -> Figure:
    """The front in its first two objectives, with the knee and the point of least net energy."""
    figure, axes = panels(height=5)
    table, objectives = result.tables[FRONT], result.front.objectives[:2]
    objectives = objectives[::-1] if objectives[1] == "time" else objectives
    columns = [FleetProblem.COLUMNS[name] if COLUMNS.get(name) not in table else COLUMNS[name] for name in objectives]
    x, y = (table[column] for column in columns)
    if TRIAL_FRONTS in result.tables:
        axes.plot(x, y, "o", markersize=6, color="#cccccc", label="best known front")
        for name, points in _median_fronts(result).items():
            axes.plot(*(points[column] for column in columns), ".", markersize=3.5, label=f" {name}, median seed")
    else:
        axes.plot(x, y, "o", markersize=3.5, label="front")
    for row, marker, colour, label in (
        (result.front.knee_row - 1, "D", COLOURS[1], "knee"),
        (int(table["net_mj"].argmin()), "s", COLOURS[2], "least net energy"),
    ):
        axes.plot(
            x[row],
            y[row],
            marker,
            color=colour,
            markersize=10,
            fillstyle="none",
            markeredgewidth=1.6,
            label=f"{label} (row {row + 1})",
        )
    axes.set(
        **{f"{axis}label": _LABELS.get(name, f"{name} energy, MJ") for axis, name in zip("xy", objectives, strict=True)}
    )
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def hypervolume(result: Result) -> Figure:
    """The hypervolume so far, with the result's front scaled to the unit box and the reference point at 1.1."""
    return _histories(_history(result), [("best", "hypervolume", None)])
