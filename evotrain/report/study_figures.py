"""Figures of searches: convergence, spread over seeds, and fronts."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from evotrain.problems.base import COLUMNS
from evotrain.report.series import quartiles
from evotrain.report.style import COLOURS, GREY, legend_above, panels
from evotrain.results import Result

_LEAST_GAP_PERCENT = 1e-4
_LABELS = {"time": "running time, s", "lateness": "lateness, s"}


def convergence(result: Result) -> Figure:
    """The best value so far: the median and quartiles over seeds, and on the right its distance from the best known."""
    figure, (values, gaps) = panels(1, 2)
    table = result.tables["convergence"]
    best = min(table["best"].min(), result.details.get("reference_mj") or np.inf)
    for name, own in table.groupby("algorithm", sort=False):
        grid, spread = quartiles(own)
        for axes, (low, median, high) in (
            (values, spread),
            (gaps, np.maximum(100 * (spread - best) / max(abs(best), 1e-9), _LEAST_GAP_PERCENT)),
        ):
            (drawn,) = axes.plot(grid, median, drawstyle="steps-post", label=f" {name}" if axes is values else None)
            axes.fill_between(grid, low, high, step="post", color=drawn.get_color(), alpha=0.18, linewidth=0)
    values.set(xlabel="evaluations", ylabel="best so far, MJ")
    gaps.set(xlabel="evaluations", ylabel="above the best known, %", yscale="log")
    gaps.yaxis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_formatter=NullFormatter())
    figure.legend(loc="outside upper center", ncols=10)
    return figure


def box_plot(result: Result) -> Figure:
    """The final net energy of each algorithm over the seeds."""
    figure, axes = panels()
    finals = {name: own["final"].dropna() for name, own in result.tables["trials"].groupby("algorithm", sort=False)}
    axes.boxplot(list(finals.values()), tick_labels=list(finals), showfliers=False)
    for place, own in enumerate(finals.values(), 1):
        axes.plot(place + np.linspace(-0.12, 0.12, len(own)), own, ".", color=COLOURS[0], alpha=0.6)
    if reference_mj := result.details.get("reference_mj"):
        axes.axhline(reference_mj, color=GREY, linestyle="--", label="reference optimum")
        legend_above(axes)
    axes.set_ylabel("net energy, MJ")
    return figure


def front(result: Result) -> Figure:
    """The front in its first two objectives, with the knee and the point of least net energy."""
    figure, axes = panels(height=5)
    table, objectives = result.tables["front"], result.details["objectives"][:2]
    objectives = objectives[::-1] if objectives[1] == "time" else objectives
    x, y = (table[COLUMNS[name]] for name in objectives)
    axes.plot(x, y, "o", markersize=3.5, label="front")
    for row, marker, colour, label in (
        (result.details["knee_row"] - 1, "D", COLOURS[1], "knee"),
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
    legend_above(axes)
    return figure


def hypervolume(result: Result) -> Figure:
    """The hypervolume over evaluations, with the final front scaled to the unit box and the reference point at 1.1."""
    figure, axes = panels(height=3.4)
    axes.plot(result.tables["convergence"]["evaluations"], result.tables["convergence"]["best"], ".-")
    axes.set(xlabel="evaluations", ylabel="hypervolume")
    return figure
