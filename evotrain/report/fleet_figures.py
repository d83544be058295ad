"""Figures of a timetable, and of its delays."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from evotrain.files.units import clock
from evotrain.fleet.supply.pooled import Pooled
from evotrain.fleet.supply.settings import Supply
from evotrain.records.delays import DAYS, LATENESS
from evotrain.records.service import HEADWAYS, REUSE_BY_HEADWAY
from evotrain.report.style import COLOURS, GREY, legend_above, panels, short
from evotrain.results import Result

_CLOSE_UP_S = 1800
_MEASURES = {
    "lateness_s": "lateness in a day, s",
    "punctual_percent": "arrivals within 60 s, %",
    "net_mj": "net energy, MJ",
    "reused_mj": "reused energy, MJ",
}


def clock_axis(axes: Any, start_s: float, end_s: float) -> None:
    step_s = next(
        step for step in (60, 120, 300, 600, 1800, 3600, 7200, 21_600, 86_400, 10**6) if (end_s - start_s) / step <= 12
    )
    axes.xaxis.set(
        major_locator=MultipleLocator(step_s), major_formatter=FuncFormatter(lambda seconds, _: clock(seconds)[:-3])
    )
    axes.set_xlim(start_s, end_s)


def power(result: Result) -> Figure:
    """Power drawn, reused between trains, and wasted: means over the day, and each second around the peak."""
    supply = result.supply or Supply()
    loads = result.loads
    asked, fed, reused = (joules.sum(axis=0) / 1e6 for joules in Pooled(supply, result.case.network).flows_j(loads))
    first, drawn, wasted = loads.clock.first_s, asked - reused, fed - reused
    peak, window = int(drawn.argmax()), max(1, min(600, len(drawn) // 40))
    figure, (day, close) = panels(2, height=6.5)
    near = slice(max(0, peak - _CLOSE_UP_S // 4), peak + _CLOSE_UP_S // 4)
    seconds = first + np.arange(len(drawn))
    means = [
        series[: len(series) // window * window].reshape(-1, window).mean(axis=1)
        for series in (seconds, drawn, reused, wasted)
    ]
    for axes, (times, from_supply, between, lost) in (
        (day, means),
        (close, [series[near] for series in (seconds, drawn, reused, wasted)]),
    ):
        axes.stackplot(
            times, from_supply, between, labels=("drawn", "reused"), colors=(COLOURS[0], COLOURS[2]), linewidth=0
        )
        axes.fill_between(times, -lost, label="wasted", color=COLOURS[1], linewidth=0)
        clock_axis(axes, times[0], times[-1])
    close.plot(
        first + peak,
        drawn[peak],
        "v",
        color="black",
        label=f"peak drawn: {drawn[peak]:.2f} MW at {clock(first + peak)}",
    )
    day.set_ylabel(f"MW, mean over {window} s" + (" (pooled)" if supply.kind != "pooled" else ""))
    close.set_ylabel("MW, each second")
    legend_above(close)
    return figure


def reuse_against_headway(result: Result) -> Figure:
    """What a train would reuse in an endless service at each headway, and the headways that are planned."""
    figure, (reuse, counts) = panels(2, height=5, sharex=True, height_ratios=(3, 1))
    table = result.tables[REUSE_BY_HEADWAY]
    reuse.plot(
        table["headway_s"],
        table["single_train_pattern_mj"],
        color=GREY,
        linewidth=1,
        label="best pattern for one train",
    )
    reuse.plot(table["headway_s"], table["plan_mj"], label="the plan's commonest pattern")
    reuse.set_ylabel("reused by a train, MJ")
    legend_above(reuse)
    headways, trains = np.unique(np.diff([trip.departure_s[0] for trip in result.trips]), return_counts=True)
    counts.vlines(headways, 0, trains, linewidth=2)
    counts.set(xlabel="headway, s", ylabel="trains")
    return figure


def _station_axis(axes: Any, names: list[str]) -> None:
    step = len(names) // 50 + 1
    axes.set_xticks(range(0, len(names), step), short(names[::step]), rotation=40, ha="right", fontsize=8)


def smallest_headways(result: Result) -> Figure:
    """The smallest headway at each station."""
    figure, axes = panels(height=3.8)
    table = result.tables[HEADWAYS]
    names = list(dict.fromkeys(table["station"]))
    for towards, rows in table.groupby("towards"):
        axes.plot(
            [names.index(name) for name in rows["station"]],
            rows["smallest_headway_s"],
            "o-",
            label=f"towards {towards}",
        )
    _station_axis(axes, names)
    axes.set(
        ylabel="smallest headway, s",
        ylim=(min(0, table["smallest_headway_s"].min()), 1.1 * table["smallest_headway_s"].max() + 1),
    )
    legend_above(axes)
    return figure


def lateness(result: Result) -> Figure:
    """How late each train that the delays reach arrives at each station."""
    figure, axes = panels()
    table = result.tables[LATENESS]
    names = list(dict.fromkeys(table["station"]))
    for number, (train, rows) in enumerate(table.groupby("train", sort=False)):
        axes.plot(
            [names.index(name) for name in rows["station"]],
            rows["arrival_late_s"],
            "o-",
            label=f"train {train}" if number < 12 else None,
        )
    _station_axis(axes, names)
    axes.set_ylabel("late on arrival, s")
    legend_above(axes)
    return figure


def distributions(result: Result) -> Figure:
    """The spread over days of random delays. Boxes hold the middle half of the days."""
    figure, grid = panels(2, 2, height=5.5, sharey=True)
    days = result.tables[DAYS]
    groups = dict(list(days.groupby(days.columns[0], sort=False)))
    for axes, (measure, label) in zip(grid.flat, _MEASURES.items(), strict=True):
        axes.boxplot(
            [rows[measure] for rows in groups.values()],
            orientation="horizontal",
            widths=0.55,
            flierprops={"markersize": 3},
        )
        axes.set_yticks(range(1, len(groups) + 1), list(groups))
        axes.set(xlabel=label, ylim=(len(groups) + 0.5, 0.5))
        axes.locator_params(axis="x", nbins=5)
    return figure
