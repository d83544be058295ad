"""The figures of `equip`. A figure's docstring is its caption."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from evotrain.files.units import KWH_MJ
from evotrain.problems.equipment import network_of
from evotrain.records.search import FRONT
from evotrain.records.supply import ANSWERS, FRONT_UNITS
from evotrain.report.calendar import yearly_mwh_per_mj
from evotrain.report.decision import ANSWER_NAMES
from evotrain.report.style import COLOURS, GREY, legend_above, panels, short
from evotrain.report.wording import rounded
from evotrain.results import AS_TODAY, Result

_MEASURES = {
    "units": ("units", "Units"),
    "investment": ("investment", "Investment"),
    "power": ("installed_kw", "Installed power (kW)"),
    "cost": ("yearly_total_cost", "Bill and equipment, a year"),
    "peak": ("peak_kw", "A substation's peak (kW)"),
}
_MOST_SETS = 24


def _scale(result: Result) -> tuple[float, str]:
    mwh_per_mj = yearly_mwh_per_mj(result)
    return (mwh_per_mj, "Saving (MWh a year)") if mwh_per_mj else (1 / KWH_MJ, "Saving (kWh)")


def _ring(axes: Any, x: float, y: float) -> None:
    axes.plot(x, y, "o", ms=13, mfc="none", color="black", label="this result")


def front(result: Result) -> Figure:
    """What the best sets of equipment save."""
    table, objectives, (scale, label) = result.tables[FRONT], result.front.objectives, _scale(result)
    column, name = next(_MEASURES[objective] for objective in objectives if objective in _MEASURES)
    figure, both = panels(1, 1 + ("present_value" in table), 3.8, squeeze=False)
    (axes, *others), chosen, x = both[0], result.equipment.row - 1, table[column]
    saving = scale * (result.baselines[AS_TODAY] - table.filter(["net_mj", "equipped_net_mj"]))
    style = "o-" if x.is_monotonic_increasing and len(objectives) == 2 else "o"
    if "equipped_net_mj" in saving:
        axes.plot(x, saving["net_mj"], style, ms=4, color=COLOURS[2], label="equipped and retimed")
    axes.plot(x, saving.iloc[:, -1], style, ms=4, color=COLOURS[0], label="equipped")
    _ring(axes, x[chosen], saving["net_mj"][chosen])
    axes.set(ylabel=label, ylim=(min(saving.min(axis=None), 0), None))
    legend_above(axes)
    currency = f" ({economics.currency})" if (economics := result.case.economics) and economics.currency else ""
    for value in others:
        value.axhline(0, color=GREY, lw=0.8)
        value.plot(x, table["present_value"], style, ms=4, color=COLOURS[1])
        _ring(value, x[chosen], table["present_value"][chosen])
        value.set(ylabel=f"Present value of the equipment{currency}")
        value.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    for each in both[0]:
        each.set(xlabel=name + currency * (column in ("investment", "yearly_total_cost")))
        each.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        each.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return figure


def sites(result: Result) -> Figure:
    """Where each set of the front has its units. The shaded set is this result's."""
    units, chosen = result.tables[FRONT_UNITS], result.equipment.row
    rows = units["row"].unique()
    rows = np.unique([*rows[:: len(rows) // _MOST_SETS + 1], *rows[rows == chosen]])
    units, names = units[units["row"].isin(rows)], [busbar.name for busbar in network_of(result).substations]
    names = names if len(names) <= 40 else [name for name in names if name in set(units["site"])]
    figure, axes = panels(height=1.8 + 0.24 * len(rows))
    for (kind, alike), marker, colour in zip(units.groupby("kind"), "os", COLOURS, strict=False):
        aside = (0.1 if kind == "store" else -0.1) * (units["kind"].nunique() > 1)
        area = 20 + 60 * alike["power_kw"] / units["power_kw"].max()
        x = alike["site"].map(names.index) + aside
        axes.scatter(x, np.searchsorted(rows, alike["row"]), area, colour, marker=marker, label=kind)
    for place in np.flatnonzero(rows == chosen):
        axes.axhspan(place - 0.5, place + 0.5, color=GREY, alpha=0.18, lw=0, zorder=0)
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 70 else {}
    axes.set_xticks(range(len(names)), short(names), **slanted)
    axes.set_yticks(range(len(rows)), [f"row {row}" for row in rows])
    axes.set(xlim=(-0.6, len(names) - 0.4), ylim=(len(rows) - 0.5, -0.5), xlabel="Substation")
    legend_above(axes)
    return figure


def answers(result: Result) -> Figure:
    """What retiming and equipment save, alone and together."""
    table, (scale, label) = result.tables[ANSWERS].iloc[1:], _scale(result)
    retimed, equipped, _ = savings = scale * table["saving_mj"]
    figure, axes = panels(height=2.6)
    bars = axes.barh(table["answer"].map(ANSWER_NAMES), savings, 0.6, color=(COLOURS[4], COLOURS[0], COLOURS[2]))
    summed = axes.barh("If they added up", retimed + equipped, 0.6, fill=False, edgecolor=GREY, linestyle="--")
    for drawn in (bars, summed):
        axes.bar_label(drawn, fmt=rounded, padding=4)
    axes.invert_yaxis()
    axes.set(xlabel=label)
    axes.grid(False, axis="y")
    return figure
