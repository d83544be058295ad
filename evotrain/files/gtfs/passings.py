"""A passing point with a time of its own is a timing point of its trip."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from evotrain.cases import RetimingCase
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.run import Run
from evotrain.errors import InputError
from evotrain.files.gtfs.listings import Listing
from evotrain.fleet.timetable.conditions import Passing
from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.network import Network

_AS_PLANNED_S = 1.0


def passings_of(
    listing: Listing, stations: Sequence[str], trips: Sequence[Trip], network: Network, rounding_s: int
) -> Iterator[Passing]:
    """For some `trips` of a listing, whose rows are at these `stations`. Each window is as wide as the rounding.

    An exact time stays, and a rounded one keeps its share of the estimated run. One that the shortest way misses
    is left out.
    """
    (firsts, lasts), rows = listing.calls, listing.rows
    timed = ~np.isnan(rows["arrival_s"]) & ~rows["approximate"]
    points: dict[tuple[int, str], int] = {}
    for leg in np.flatnonzero(firsts[1:] - lasts[:-1] > 1).tolist() if trips else ():
        passed = [stretch.start.name for stretch in network.path(*trips[0].stations[leg : leg + 2]).stretches[1:]]
        for row in range(lasts[leg] + 1, firsts[leg + 1]):
            if timed[row] and (station := _spelt(network, stations[row])) in passed:
                points.setdefault((leg, station), row)
    half_s = max(rounding_s, 1) / 2
    for trip in trips if points else ():
        times_s = listing.times_of_rows_s(listing.calls, trip)[:, 0].round(3).tolist()
        shift_s = trip.departure_s[0] - listing.published_s[1][0] if listing.starts_s else 0.0
        for (leg, station), row in points.items():
            time_s = float(rows["arrival_s"][row] + shift_s)
            if rounding_s or not trip.departure_s[leg] < time_s < trip.arrival_s[leg + 1]:
                time_s = times_s[row]
            yield Passing(trip.name, station, time_s - half_s, time_s + half_s)


def out_of_reach(case: RetimingCase) -> Iterator[Passing]:
    """Those that lie closer in time to a stop than the fastest run allows. The train passes them as near as it can."""
    trips, trains = {trip.name: trip for trip in case.trips}, case.operations.train_types

    @cache
    def fastest_s(train_type: str, *stops: str) -> dict[str, tuple[float, float]]:
        """To each station that is passed, and on from it."""
        path, run = case.network.path(*stops), Driver(case.network.route(trains[train_type], *stops)).fastest_run()
        times_s = run.times_at(np.array(path.along_m[1:-1])).tolist()
        return {s.start.name: (t, run.running_time_s - t) for s, t in zip(path.stretches[1:], times_s, strict=True)}

    for passing in case.passings:
        trip = trips[passing.train]
        leg = min(max(bisect_left(trip.departure_s, passing.latest_s) - 1, 0), len(trip.stations) - 2)
        before_s, after_s = fastest_s(trip.train_type, *trip.stations[leg : leg + 2]).get(passing.station, (0, 0))
        if (
            passing.latest_s < trip.departure_s[leg] + before_s
            or passing.earliest_s > trip.arrival_s[leg + 1] - after_s
        ):
            yield passing


def put_as_driven(passed_s: np.ndarray, leaves_s: float, run: Run) -> None:
    """Change the times of a leg's passing rows to those of its run, where that passes a timing point at another."""
    points, timed = run.route.timing_points, np.flatnonzero(~np.isnan(passed_s[:, 0]))
    if not points or not len(timed):
        return
    for number, (point, after_s) in enumerate(
        zip(points, run.times_at(np.array([p.at_m for p in points])), strict=True)
    ):
        share = min((point.earliest_s + point.latest_s) / 2 / (run.route.planned_s or run.running_time_s), 1.0)
        nearest = np.abs(passed_s[timed, 0] - leaves_s - share * run.running_time_s).argmin()
        row = timed[number if len(timed) == len(points) else nearest]
        if abs(passed_s[row, 0] - leaves_s - after_s) > _AS_PLANNED_S:
            # Runs pass at the edge of their window, which is on a half second; rounding there would be unsteady.
            passed_s[row] = time_s = leaves_s + np.floor(after_s + 0.4)
            passed_s[:row], passed_s[row:] = np.minimum(passed_s[:row], time_s), np.maximum(passed_s[row:], time_s)


def _spelt(network: Network, station: str) -> str:
    """As a line of the user's own has it, if it does."""
    try:
        return network.station_named(station)
    except InputError:
        return ""
