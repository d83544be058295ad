"""A passing point with a time of its own is a timing point of its trip."""

from collections.abc import Iterator, Sequence

import numpy as np

from evotrain.errors import InputError
from evotrain.files.gtfs.listings import Listing
from evotrain.fleet.timetable.conditions import Passing
from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.network import Network


def passings_of(
    listing: Listing, stations: Sequence[str], trips: Sequence[Trip], network: Network, rounding_s: int
) -> Iterator[Passing]:
    """For some `trips` of a listing, whose rows are at these `stations`. Each window is as wide as the rounding.

    A time keeps its share of a run whose ends are estimated. One that the shortest way misses is left out.
    """
    (firsts, lasts), rows = listing.calls, listing.rows
    timed = ~np.isnan(rows["arrival_s"]) & ~rows["approximate"]
    points = {}
    for leg in np.flatnonzero(firsts[1:] - lasts[:-1] > 1) if trips else ():
        passed = [stretch.start.name for stretch in network.path(*trips[0].stations[leg : leg + 2]).stretches[1:]]
        for row in range(lasts[leg] + 1, firsts[leg + 1]):
            if timed[row] and (station := _spelt(network, stations[row])) in passed:
                points.setdefault((leg, station), row)
    half_s = max(rounding_s, 1) / 2
    for trip in trips if points else ():
        times_s = listing.times_of_rows_s(listing.calls, trip)[:, 0].round(3).tolist()
        for (_, station), row in points.items():
            yield Passing(trip.name, station, times_s[row] - half_s, times_s[row] + half_s)


def _spelt(network: Network, station: str) -> str:
    """As a line of the user's own has it, if it does."""
    try:
        return network.station_named(station)
    except InputError:
        return ""
