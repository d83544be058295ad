"""Trips that are one train: portions that run coupled for part of their way, and a train that is listed twice."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from evotrain.files.gtfs.listings import Listing, Listings
from evotrain.files.gtfs.wording import counted, some
from evotrain.files.io.cells import label_of

_PROOF_TO_THE_MINUTE = 4
"""So many hops in a row, and ends of trips among them, show that two trains with times to the minute are one."""
_MOST_PORTIONS = 20
"""More trips than this at the same times are compared only with their neighbours, which keeps the work in bounds."""


class TimedHop(NamedTuple):
    """From one row of a trip to the next. A blank time is the nearest known one outside the hop."""

    start: str
    end: str
    departure_s: float
    arrival_s: float
    later_s: tuple[float, ...]
    """When frequencies repeat it, counted from the first time."""


def _hops(listing: Listing, station_of: Mapping[str, str]) -> dict[TimedHop, int]:
    """With the row at which each starts."""
    rows, starts_s = listing.rows, listing.starts_s
    shift_s = starts_s[0] - rows["departure_s"][0] if starts_s else 0.0
    later_s = tuple(start_s - starts_s[0] for start_s in starts_s[1:])
    departures_s = (np.fmax.accumulate(rows["departure_s"]) + shift_s).tolist()
    arrivals_s = (np.fmin.accumulate(rows["arrival_s"][::-1])[::-1] + shift_s).tolist()
    return {
        TimedHop(start, end, departures_s[row], arrivals_s[row + 1], later_s): row
        for row, (start, end) in enumerate(pairwise(station_of[stop] for stop in listing.stops))
        if start != end
    }


class Couplings:
    """Found from the times alone, among sound listings: two trains cannot leave and arrive together on one track.

    A portion stops wherever its train does, so its rows there are made no passing points. `shared` holds the hops on
    which each trip is coupled, by row. `twin_of` gives, for a trip that only repeats another, that other one.
    A trip that is kept `apart` is the twin only of another such.
    """

    def __init__(self, day: Listings, apart: Collection[str] = ()) -> None:
        listings = [listing for listing in day.values() if len(listing.stops) > 1 and not listing.fault]
        station_of = day.stops.stations(dict.fromkeys(listing.stops for listing in listings))
        self._listings = {listing.trip_id: listing for listing in listings}
        self._hops = {listing.trip_id: _hops(listing, station_of) for listing in listings}
        self.twin_of: dict[str, str] = {}
        self.shared: dict[str, dict[int, TimedHop]] = defaultdict(dict)
        self._trains, self._stretches = DisjointSet(self._listings), dict[tuple[str, str], str]()
        self._find_twins(station_of, apart)
        users = defaultdict(list)
        for trip_id, hops in self._hops.items():
            for hop in () if trip_id in self.twin_of else hops:
                users[hop].append(trip_id)
        pairs = (
            pair
            for trip_ids in users.values()
            for pair in (combinations(trip_ids, 2) if len(trip_ids) <= _MOST_PORTIONS else pairwise(trip_ids))
        )
        for one, other in dict.fromkeys(pairs):
            self._couple(self._listings[one], self._listings[other])
        for twin, trip_id in self.twin_of.items():
            self._listings[twin].rows["closed"] = self._listings[trip_id].rows["closed"]

    def _find_twins(self, station_of: Mapping[str, str], apart: Collection[str]) -> None:
        """Trips of different blocks are two vehicles, and so are coupled."""
        alike = defaultdict(list)
        for trip_id, listing in self._listings.items():
            dwells_s = listing.rows["departure_s"] - listing.rows["arrival_s"]
            stations = tuple(station_of[stop] for stop in listing.stops)
            times = tuple(self._hops[trip_id]), np.nan_to_num(dwells_s, nan=-1).tobytes()
            alike[stations, times, trip_id in apart].append(listing)
        for group in alike.values():
            first = next((listing for listing in group if listing.block), group[0])
            for listing in group:
                if listing is not first and listing.block in ("", first.block):
                    self.twin_of[listing.trip_id] = first.trip_id
                    first.rows["closed"] &= listing.rows["closed"]

    def _couple(self, one: Listing, other: Listing) -> None:
        rows_of, other_rows_of = self._hops[one.trip_id], self._hops[other.trip_id]
        for together, group in groupby(rows_of, other_rows_of.__contains__):
            if not (together and self._proves_coupling(hops := list(group), one, other)):
                continue
            self._trains.merge(one.trip_id, other.trip_id)
            self._stretches[one.trip_id, other.trip_id] = f"from {hops[0].start} to {hops[-1].end}"
            for hop in hops:
                row, other_row = rows_of[hop], other_rows_of[hop]
                self.shared[one.trip_id][row] = self.shared[other.trip_id][other_row] = hop
                closed, other_closed = (
                    one.rows["closed"][row : row + 2],
                    other.rows["closed"][other_row : other_row + 2],
                )
                closed[:] = other_closed[:] = closed & other_closed

    def _proves_coupling(self, hops: Sequence[TimedHop], *pair: Listing) -> bool:
        """Times may agree by chance, on trains that run side by side or are published too close."""
        rows_of = [self._hops[listing.trip_id] for listing in pair]
        if any(listing.rows["no_pickup"][rows[hops[0]]] for listing, rows in zip(pair, rows_of, strict=True)):
            return True
        ends = sum((hops[0] == next(iter(rows))) + (hops[-1] == next(reversed(rows))) for rows in rows_of)
        is_exact = any(time_s % 60 for hop in hops for time_s in (hop.departure_s, hop.arrival_s))
        return ends > 1 or (len(hops) > 1 if is_exact else len(hops) + ends >= _PROOF_TO_THE_MINUTE)

    def portions(self, trip_id: str) -> set[str]:
        """The trips that run coupled to one, or to those, and itself."""
        return self._trains.subset(trip_id) if trip_id in self._trains else {trip_id}

    def label(self, trip_id: str) -> str:
        return label_of(min(portions)) if len(portions := self.portions(trip_id)) > 1 else ""

    def notes(self, trip_ids: Collection[str]) -> Iterator[str]:
        """On some trips of a case."""
        if twins := [f"{twin} repeats {first}" for twin, first in self.twin_of.items() if first in trip_ids]:
            yield (
                f"Listed twice, with the same stops and times: {counted(len(twins), 'trip')} ({some(twins, 3)}). "
                "Each such train counts once, and its listings keep equal times in the written feed."
            )
        if pairs := [
            f"{one} and {other} {stretch}"
            for (one, other), stretch in self._stretches.items()
            if one in trip_ids and other in trip_ids
        ]:
            yield (
                f"Taken to run coupled, as their times are the same: {some(pairs, 3, '; ')}. They keep equal times "
                "there, and each portion draws the power of its own train."
            )
