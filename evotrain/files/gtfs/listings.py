"""Trips as a feed lists them: their rows of `stop_times.txt`, the calls that those make, and their frequencies."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from evotrain import limits
from evotrain.compiled import record_type, records
from evotrain.errors import InputError, require_range
from evotrain.files.gtfs.feed import TIMES, Feed, numbers, sound_numbers, texts
from evotrain.files.gtfs.stations import Stops
from evotrain.files.io.cells import label_of
from evotrain.files.io.source import naming
from evotrain.files.units import clock
from evotrain.fleet.timetable.trips import Trip

ROW = record_type(
    number=np.int64,
    sequence=np.float64,
    arrival_s=np.float64,
    departure_s=np.float64,
    stated=np.float64,
    approximate=np.bool_,
    no_pickup=np.bool_,
    no_drop_off=np.bool_,
    closed=np.bool_,
)
"""Blank times are NaN. `stated` is the distance along the shape, and at a `closed` stop no one boards or alights."""


@dataclass(frozen=True, eq=False)
class Listing:
    trip_id: str
    route: str
    block: str
    shape_id: str
    stops: tuple[str, ...]
    rows: np.ndarray
    source: "Listings"

    @cached_property
    def calls(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last row of each call. A passing point is none, and rows at one station are one."""
        rows, together = self.rows, self.source.stops.together
        again = np.array([False, *map(together, self.stops, self.stops[1:])])
        firsts, lasts = np.flatnonzero(~again), np.flatnonzero(~np.append(again[1:], False))
        passes = np.logical_and.reduceat(rows["closed"], firsts)
        passes &= ~(rows["departure_s"][lasts] > rows["arrival_s"][firsts])
        passes[[0, -1]] = False
        for here, there in pairwise(np.flatnonzero(~passes).tolist()):
            if together(self.stops[lasts[here]], self.stops[firsts[there]]):  # a run must end at another station
                passes[here:there] = False
        return firsts[~passes], lasts[~passes]

    @cached_property
    def published_s(self) -> tuple[np.ndarray, np.ndarray]:
        """The arrival and the departure of each call."""
        firsts, lasts = self.calls
        arrivals_s, departures_s = self.rows["arrival_s"][firsts], self.rows["departure_s"][lasts]
        return np.fmin(arrivals_s, departures_s), np.fmax(arrivals_s, departures_s)

    @property
    def first_departures_s(self) -> list[float]:
        """Of the trips that it stands for."""
        return self.starts_s or [float(self.published_s[1][0])]

    @cached_property
    def starts_s(self) -> list[float]:
        """The first departures that `frequencies.txt` gives it, if any."""
        return self.source.starts_s(self.trip_id)

    @cached_property
    def names(self) -> list[str]:
        """Of the trips that it stands for."""
        return [label_of(f"{self.trip_id}@{clock(start_s)}") for start_s in self.starts_s] or [label_of(self.trip_id)]

    def times_of_rows_s(self, calls: tuple[np.ndarray, np.ndarray], trip: Trip) -> np.ndarray:
        """The arrival and the departure of each row, if its `calls` have the times of a trip.

        Those of a passing point, or inside a call, keep their share of the time around them. Blank ones stay NaN.
        """
        old_s = np.column_stack([self.rows["arrival_s"], self.rows["departure_s"]]).ravel()
        every, timed = np.arange(len(old_s)), ~np.isnan(old_s)
        events = np.column_stack([2 * calls[0], 2 * calls[1] + 1]).ravel()
        progress = np.interp(every, every[timed], old_s[timed]) + 1e-6 * (every // 2)
        new_s = np.full(len(old_s), np.nan)
        new_s[events] = np.column_stack([trip.arrival_s, trip.departure_s]).ravel()
        for event in np.flatnonzero(np.isnan(new_s) & timed):
            around = events[np.searchsorted(events, event) + np.array([-1, 0])]
            new_s[event] = np.interp(progress[event], progress[around], new_s[around])
        return new_s.reshape(-1, len(TIMES))

    @cached_property
    def fault(self) -> str:
        """Why it cannot be read, if so."""
        try:
            self.check()
        except InputError as error:
            return str(error)
        return ""

    def check(self) -> None:
        rows, place = self.rows, self.source.place
        for stop, number in zip(self.stops, rows["number"], strict=True):
            if stop not in self.source.stops:
                raise InputError(f"{place}, row {number}: stop {stop!r} is not in stops.txt; add it.")
        times_s = np.column_stack([rows["arrival_s"], rows["departure_s"]]).ravel()
        if np.isinf(times_s).any() or np.isinf(rows["stated"]).any() or not np.isfinite(rows["sequence"]).all():
            table = self.source.table.loc[rows["number"]]
            for column in ("stop_sequence", *TIMES, "shape_dist_traveled"):
                sound_numbers(table, column, place, may_be_blank=column != "stop_sequence")
        if len(twice := np.flatnonzero(np.diff(rows["sequence"]) == 0)):
            raise InputError(f"{place}, row {rows['number'][twice[0] + 1]}: its trip has this stop_sequence twice.")
        if np.isnan(times_s[[0, -1]]).any():
            raise InputError(f"{place}: trip {self.trip_id} needs times at its first stop and its last; add them.")
        timed = np.flatnonzero(~np.isnan(times_s))
        if len(back := timed[1:][np.diff(times_s[timed]) < 0]):
            raise InputError(
                f"{place}, row {rows['number'][back[0] // 2]}: the time goes back. After midnight, write 24:10:00."
            )
        require_range("The number of trips", len(self.starts_s), 0, limits.PUBLISHED_TRIPS)


class Listings(dict[str, Listing]):
    """By trip id, for some rows of `trips.txt`. A trip with no rows is not among them."""

    def __init__(self, feed: Feed, trips: pd.DataFrame) -> None:
        self.feed, self.stops, self.place = feed, Stops(feed), f"{feed.path}, stop_times.txt"
        ids = ("trip_id", set(trips["trip_id"]))
        self.table = table = feed.table("stop_times.txt", ["trip_id", "stop_id", "stop_sequence", *TIMES], ids)
        columns = ["trip_id", "start_time", "end_time", "headway_secs"]
        self.frequencies = feed.table("frequencies.txt", columns, ids, optional=True)
        self._frequencies_of = self.frequencies.groupby("trip_id").indices
        arrivals_s, departures_s = (numbers(table, column) for column in TIMES)
        rows = records(
            ROW,
            len(table),
            number=table.index,
            sequence=numbers(table, "stop_sequence"),
            arrival_s=np.where(np.isnan(arrivals_s), departures_s, arrivals_s),
            departure_s=np.where(np.isnan(departures_s), arrivals_s, departures_s),
            stated=numbers(table, "shape_dist_traveled"),
            approximate=texts(table, "timepoint") == "0",
            no_pickup=texts(table, "pickup_type") == "1",
            no_drop_off=texts(table, "drop_off_type") == "1",
        )
        rows["closed"] = rows["no_pickup"] & rows["no_drop_off"]
        stops, rows_of = table["stop_id"].to_numpy(), table.groupby("trip_id").indices
        for trip_id, route, block, shape_id in zip(
            *(texts(trips, column) for column in ("trip_id", "route_id", "block_id", "shape_id")), strict=True
        ):
            if (indices := rows_of.get(trip_id)) is not None:
                order = indices[np.argsort(rows["sequence"][indices], kind="stable")]
                stop_ids = tuple(stops[order])
                self[trip_id] = Listing(trip_id, route, label_of(block), shape_id, stop_ids, rows[order], self)

    def starts_s(self, trip_id: str) -> list[float]:
        if trip_id not in self._frequencies_of:
            return []
        place, rows = f"{self.feed.path}, frequencies.txt", self.frequencies.iloc[self._frequencies_of[trip_id]]
        spans = (sound_numbers(rows, column, place) for column in ("start_time", "end_time", "headway_secs"))
        starts_s: list[float] = []
        for row, start_s, end_s, headway_s in zip(rows.index, *spans, strict=True):
            with naming(f"{place}, row {row}"):
                require_range("headway_secs", headway_s, 1)
                trips = max(np.ceil((end_s - start_s) / headway_s), start_s == end_s)
                require_range("The number of trips", trips, 1, limits.PUBLISHED_TRIPS - len(starts_s))
            starts_s += (start_s + headway_s * np.arange(trips)).round().tolist()
        return sorted(set(starts_s))

    @property
    def repeated(self) -> Collection[str]:
        """The trips that have frequencies."""
        return self._frequencies_of.keys()

    @cached_property
    def by_headway(self) -> Collection[str]:
        """The trips that have a headway and no exact times."""
        return set(self.frequencies["trip_id"][texts(self.frequencies, "exact_times") != "1"])
