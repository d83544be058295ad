"""Figures of a controller: what lateness buys, and one day as it was driven."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from evotrain.fleet.timetable.trips import Trip, times_of
from evotrain.records.delays import PAIRED
from evotrain.records.search import FRONT
from evotrain.report.corridors import Corridor, corridors_of, traces
from evotrain.report.style import COLOURS, GREY, legend_above, panels, short
from evotrain.report.train_graphs import draw_graph
from evotrain.results import Result

_LATENESS_COLOURS = LinearSegmentedColormap.from_list("lateness", [COLOURS[0], COLOURS[4], COLOURS[1], "#5c1500"])
_CLOSE_UP_S = 1800
_MARKED_S = 10


def lateness_front(result: Result) -> Figure:
    """What lateness buys: a day's energy against mean lateness, for settings of the controller on its training days."""
    figure, axes = panels(height=4.6)
    table = result.tables[FRONT].sort_values("mean_lateness_s")
    axes.plot(table["mean_lateness_s"], table["net_mj"], "o-", markersize=4, label="the controller's settings")
    if (reference := result.lateness.training_reference) is not None:
        late_s, net_mj = reference.mean_lateness_s, reference.net_mj
        axes.plot(late_s, net_mj, "s", color=COLOURS[6], label="least-lateness")
        saving = axes.secondary_yaxis("right", (lambda mj: 100 * (1 - mj / net_mj), lambda p: net_mj * (1 - p / 100)))
        saving.set_ylabel("saving against least-lateness, %")
        if (limit_s := result.lateness.extra_late_limit_s) is not None:
            axes.axvline(late_s + limit_s, color=GREY, linestyle="--", label=f"the limit: {limit_s:g} s more")
    if row := result.lateness.tuned_row or result.front.knee_row:
        chosen = result.tables[FRONT].iloc[row - 1]
        style = {"color": COLOURS[1], "markersize": 11, "fillstyle": "none", "markeredgewidth": 1.6}
        axes.plot(chosen["mean_lateness_s"], chosen["net_mj"], "D", label=f"this controller (row {row})", **style)
    axes.set(xlabel="mean lateness of an arrival, s", ylabel="net energy of a day, MJ")
    legend_above(axes)
    return figure


def paired_savings(result: Result) -> Figure:
    """Savings on the same random days, with their 95% intervals, and the lateness that each adds to a mean arrival."""
    table = result.tables[PAIRED]
    figure, (saving, late) = panels(1, 2, height=1.2 + 0.45 * len(table), sharey=True, width_ratios=(3, 2))
    rows, means = np.arange(len(table)), table["saving_percent"]
    errors = np.maximum([means - table["low_95"], table["high_95"] - means], 0)
    saving.errorbar(means, rows, xerr=errors, fmt="o", capsize=3)
    late.barh(rows, table["extra_late_s"], 0.45, color=COLOURS[1])
    labels = [f"{name}\nagainst {other}" for name, other in zip(short(table["policy"]), table["against"], strict=True)]
    saving.set_yticks(rows, labels)
    saving.set(xlabel="energy saved, %", ylim=(len(table) - 0.5, -0.5))
    late.set_xlabel("extra mean lateness, s")
    for axes in (saving, late):
        axes.axvline(0, color=GREY, linewidth=0.8)
    return figure


def _draw_lateness(
    axes: Any, result: Result, corridor: Corridor, span_s: tuple[float, float], norm: Normalize, close: bool
) -> LineCollection:
    served = {station for trip in result.trips for station in trip.stations}
    served_m = [place_m for name, place_m in corridor.stations if name in served]
    draw_graph(axes, result, corridor, (), span_s, 0, shown_m=(min(served_m), max(served_m)))
    segments, late_s = [], []
    for planned, trip in zip(result.plan, result.trips, strict=True):
        if trip.arrival_s[-1] > span_s[0] and planned.departure_s[0] < span_s[1]:
            for part in traces(result, planned, corridor, False) if close else ():
                axes.plot(*part.T, color=GREY, linestyle=":", linewidth=0.7)
            for part in traces(result, trip, corridor, close):
                segments += list(np.stack([part[:-1], part[1:]], axis=1))
                late_s += _late_s(planned, trip, part[1:, 0]).tolist()
    lines = LineCollection(segments, array=late_s, cmap=_LATENESS_COLOURS, norm=norm, linewidths=1.5 if close else 0.6)
    axes.add_collection(lines)
    return lines


def _late_s(planned: Trip, trip: Trip, times_s: np.ndarray) -> np.ndarray:
    driven_s, planned_s = (np.column_stack([each.arrival_s, each.departure_s]).ravel() for each in (trip, planned))
    return np.interp(times_s, driven_s, driven_s - planned_s)


def regulated_day(result: Result) -> Figure:
    """One day as it was driven, coloured by lateness: the whole day, and the time around its longest delay."""
    figure, (day, close) = panels(2, height=8.5)
    driven, planned = times_of(result.trips), times_of(result.plan)
    trips, delays = {trip.name: trip for trip in result.trips}, []
    for name, station, seconds in result.delays:
        trip = trips[str(name)]
        if seconds >= _MARKED_S and station in trip.stations:
            delays.append((seconds, trip.departure_s[trip.stations.index(station)] - seconds, station))
    longest_s, from_s, station = max(delays, default=(0, float(np.median(driven.departure_s)), ""))
    corridor = max(corridors_of(result), key=lambda each: station in dict(each.stations))
    norm = Normalize(0, max(float(np.quantile(driven.arrival_s - planned.arrival_s, 0.99)), 30))
    first_s, last_s = driven.departure_s.min(), driven.arrival_s.max()
    _draw_lateness(day, result, corridor, (min(first_s, from_s), last_s), norm, False)
    span_s = max(from_s - _CLOSE_UP_S / 4, min(first_s, from_s)), min(from_s + longest_s + 3 * _CLOSE_UP_S / 4, last_s)
    lines, places_m = _draw_lateness(close, result, corridor, span_s, norm, True), dict(corridor.stations)
    marks = np.array([(time_s, places_m[name]) for _, time_s, name in delays if name in places_m]).reshape(-1, 2)
    close.plot(*marks.T, "v", color="black", markersize=4, label=f"a delay of {_MARKED_S} s or more begins")
    legend_above(close, handles=[Line2D([], [], color=GREY, linestyle=":", label="planned calls"), close.lines[-1]])
    figure.colorbar(lines, ax=[day, close], label="late, s", aspect=45, pad=0.01, extend="max")
    return figure
