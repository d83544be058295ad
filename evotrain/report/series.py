"""The data behind the figures, apart from any drawing."""

from itertools import pairwise

import numpy as np
import pandas as pd

from evotrain.cases import RetimingCase
from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.route import Route
from evotrain.records.delays import RECOVERY
from evotrain.results import AS_TODAY, Result


def featured_trips(result: Result) -> list[Trip]:
    """The trips that are shown in detail: all of a lone train's, the late ones of a recovery, else the longest."""
    if not result.supply:
        return list(result.trips)
    late = set(result.tables[RECOVERY]["train"][:4]) if RECOVERY in result.tables else set()
    return [trip for trip in result.trips if trip.name in late] or [max(result.trips, key=lambda trip: len(trip.runs))]


def featured_way(result: Result) -> tuple[list[Trip], Route, dict[str, float]]:
    """The featured trips that keep to the longest one's way, that way, and the distance to each station on it."""
    network, trips = result.case.network, featured_trips(result)
    ways = [[part for pair in pairwise(trip.stations) for part in network.path(*pair).stretches] for trip in trips]
    lengths_m = [[stretch.length_m for stretch in way] for way in ways]
    longest = int(np.argmax(list(map(sum, lengths_m))))
    trip, way = trips[longest], ways[longest]
    stations_m = {trip.stations[0]: 0.0}
    for stretch, place_m in zip(way, np.cumsum(lengths_m[longest]).tolist(), strict=True):
        stations_m.setdefault(stretch.end.name, place_m)
    route = network.route(result.runs[trip.runs[0]].route.train, *trip.stations)
    return [trip for trip, stretches in zip(trips, ways, strict=True) if set(stretches) <= set(way)], route, stations_m


def along_trip(result: Result, trip: Trip, start_m: float) -> pd.DataFrame:
    """A trip's rows, with distance counting on from `start_m`, and time and energy from its start."""
    parts, traction_j, regenerated_j = [], 0.0, 0.0
    for name, departs in zip(trip.runs, trip.departure_s, strict=False):
        run = result.runs[name]
        parts.append(
            pd.DataFrame(
                {
                    "distance_m": start_m + run.distance_m,
                    "time_s": departs - trip.departure_s[0] + run.time_s,
                    "speed_mps": run.speed_mps,
                    "force_n": run.traction_n - run.brake_n,
                    "traction_j": traction_j + run.traction_j,
                    "regenerated_j": regenerated_j + run.regenerated_j,
                    "mode": run.modes,
                }
            )
        )
        start_m += run.route.length_m
        traction_j, regenerated_j = traction_j + run.traction_j[-1], regenerated_j + run.regenerated_j[-1]
    return pd.concat(parts, ignore_index=True)


def limit_steps(route: Route) -> tuple[np.ndarray, np.ndarray]:
    """Edges and speeds of the limit that the head of the train keeps to."""
    starts_m, ends_m, _ = route.limits.T
    edges = np.unique(np.concatenate([starts_m, ends_m, (0, route.length_m)]).clip(0, route.length_m))
    middles, speeds = 0.5 * (edges[1:] + edges[:-1]), np.full(len(edges) - 1, float(route.train.top_speed_mps))
    for start, end, speed in route.limits.tolist():
        inside = slice(*np.searchsorted(middles, (start, end)))
        speeds[inside] = np.minimum(speeds[inside], speed)
    return edges, speeds


def heights(route: Route) -> tuple[np.ndarray, np.ndarray]:
    starts_m, ends_m, rises = route.gradients.T
    starts_m, ends_m = starts_m.clip(0, route.length_m), ends_m.clip(0, route.length_m)
    return np.append(0, ends_m), np.cumsum(np.append(0, (ends_m - starts_m) * rises))


def shown_trips(result: Result) -> list[Trip]:
    """A cycle's trips with their repeats, from before its first period until after its last arrival."""
    if not result.period_s:
        return list(result.trips)
    turns = int(max(trip.arrival_s[-1] for trip in result.trips) // result.period_s) + 1
    return [trip.later(turn * result.period_s) for turn in range(-turns, turns + 1) for trip in result.trips]


def changed_trips(result: Result) -> list[tuple[Trip, Trip]]:
    """Each trip of the timetable that the result replaces, with the new one, where the two differ."""
    pairs = zip(former_trips(result), result.trips, strict=False)
    return [
        (a, b)
        for a, b in pairs
        if not np.allclose(a.arrival_s + a.departure_s, b.arrival_s + b.departure_s, rtol=0, atol=1e-3)
    ]


def former_trips(result: Result) -> tuple[Trip, ...]:
    """The timetable that the result replaces, where there is one."""
    if result.plan:
        return result.plan
    if isinstance(result.case, RetimingCase):
        return tuple(old if old.fixed else old.as_advertised for old in result.case.trips)
    return result.baseline_plans[AS_TODAY].trips if result.equipment.retimed and result.baseline_plans else ()


def quartiles(
    convergence: pd.DataFrame, currency: str = "evaluations", value: str = "best"
) -> tuple[np.ndarray, np.ndarray]:
    """Evaluations or seconds, and the three quartiles over seeds of the value so far, once every seed has one."""
    by_seed = [rows for _, rows in convergence.dropna(subset=value).groupby("seed")]
    if not by_seed:
        return np.empty(0), np.empty((3, 0))
    first, last = max(rows[currency].iloc[0] for rows in by_seed), convergence[currency].max()
    grid = np.append(np.linspace(first, last, 200), np.geomspace(max(first, 1e-6), max(last, 1e-6), 100).clip(first))
    grid = np.unique(grid.round() if currency == "evaluations" else grid)
    best = [rows[value].to_numpy()[np.searchsorted(rows[currency], grid, side="right") - 1] for rows in by_seed]
    return grid, np.percentile(best, (25, 50, 75), axis=0)
