"""Figures of one train."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from evotrain.files.units import KMH
from evotrain.records.service import ENERGY_TIME, SECTIONS, TIMING_POINTS
from evotrain.report.series import along_trip, featured_way, heights, limit_steps
from evotrain.report.style import COLOURS, GREY, MODE_COLOURS, legend_above, panels, short
from evotrain.results import Result


def speed(result: Result) -> Figure:
    """Speed by mode under the limit, with force, energy, time and the line's profile, over distance."""
    trips, route, stations_m = featured_way(result)
    figure, (speeds, forces, energies, times, profile) = panels(
        5, height=10, sharex=True, height_ratios=(3, 1.6, 1.6, 1.1, 1.1)
    )
    edges, limits = limit_steps(route)
    speeds.stairs(limits / KMH, edges / 1e3, baseline=None, color="black", linewidth=0.8)
    for number, trip in enumerate(trips):
        rows, colour = along_trip(result, trip, stations_m[trip.stations[0]]), COLOURS[number % len(COLOURS)]
        km = rows["distance_m"].to_numpy() / 1e3
        points = np.column_stack([km, rows["speed_mps"] / KMH])
        colours = [MODE_COLOURS[mode] for mode in rows["mode"][:-1]]
        speeds.add_collection(
            LineCollection(
                list(np.stack([points[:-1], points[1:]], axis=1)), colors=colours, linewidths=1.6, capstyle="round"
            )
        )
        forces.plot(km, rows["force_n"] / 1e3, drawstyle="steps-post", color=colour, linewidth=1)
        energies.plot(km, rows["traction_j"] / 1e6, color=colour, label="traction" if not number else None)
        energies.plot(
            km, rows["regenerated_j"] / 1e6, color=colour, linestyle=":", label="regenerated" if not number else None
        )
        times.plot(
            km,
            rows["time_s"],
            color=colour,
            label=f"train {trip.name}" if result.supply else f"in {trip.length_s:.1f} s",
        )
    if TIMING_POINTS in result.tables:
        points = result.tables[TIMING_POINTS].drop_duplicates("at_m")
        km, ends_s = points["at_m"] / 1e3, (points["earliest_s"], points["latest_s"].clip(upper=times.get_ylim()[1]))
        times.vlines(km, ends_s[0], ends_s[1].fillna(times.get_ylim()[1]), color="black", linewidth=3, alpha=0.35)
        times.plot(km, points["passing_s"], "o", color="black", markersize=3, label="timing point")
    for start, end in route.neutral_sections.clip(0, route.length_m):
        speeds.axvspan(start / 1e3, end / 1e3, color=GREY, alpha=0.3, linewidth=0)
    places_m, heights_m = heights(route)
    profile.fill_between(
        places_m / 1e3, heights_m, heights_m.min() - 0.1 * np.ptp(heights_m) - 0.1, color=GREY, alpha=0.5, linewidth=0
    )
    stops = list(stations_m)[:: len(stations_m) // 40 + 1]
    names = speeds.secondary_xaxis("top")
    names.set_xticks(
        [stations_m[stop] / 1e3 for stop in stops],
        short(stops),
        fontsize=8,
        **({"rotation": 40, "ha": "left"} if len(stops) > 5 else {}),
    )
    keys = [Line2D([], [], color=colour, label=mode) for mode, colour in {**MODE_COLOURS, "limit": "black"}.items()]
    if len(route.neutral_sections):
        keys.append(Line2D([], [], color=GREY, alpha=0.4, linewidth=6, label="neutral section"))
    figure.legend(handles=keys, loc="outside upper center", ncols=6)
    legend_above(energies)
    legend_above(times)
    speeds.set(ylabel="speed, km/h", ylim=(0, 1.05 * limits.max() / KMH))
    for axes, label in ((forces, "force, kN"), (energies, "energy, MJ"), (times, "time, s")):
        axes.set_ylabel(label)
    profile.set(ylabel="height, m", xlabel=f"distance from {short([route.origin.name])[0]}, km")
    return figure


def energy_against_time(result: Result) -> Figure:
    """The least net energy of each section against its running time. Dots are the times that are driven."""
    figure, axes = panels(height=4.8)
    curves, sections = list(result.tables[ENERGY_TIME].groupby("run", sort=False)), result.tables[SECTIONS]
    for number, (name, curve) in enumerate(curves):
        colour, driven = (
            COLOURS[number % len(COLOURS)],
            sections[sections["run"] == name] if len(curves) > 1 else sections,
        )
        axes.plot(
            curve["running_time_s"],
            curve["net_mj"],
            color=colour,
            linestyle=("-", "--", ":")[number // len(COLOURS) % 3],
            label=" " + short([name])[0],
        )
        axes.plot(driven["running_time_s"], driven["net_mj"], "o", color=colour)
    axes.set(xlabel="running time, s", ylabel="net energy, MJ")
    if len(curves) <= 24:
        figure.legend(loc="outside right upper", fontsize=8)
    return figure
