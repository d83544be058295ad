"""Write new times back: into the whole feed, and into a small feed of just the retimed trips."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from evotrain.cases import RetimingCase
from evotrain.dynamics.run import Run
from evotrain.files.gtfs.coupling import Couplings
from evotrain.files.gtfs.feed import TIMES, Change, Feed, feed_bytes
from evotrain.files.gtfs.listings import Listing, Listings
from evotrain.files.gtfs.passings import put_as_driven
from evotrain.files.gtfs.written_out import Cells, WrittenOut
from evotrain.files.io.cells import label_of
from evotrain.files.units import clock
from evotrain.fleet.timetable.trips import Trip

_WHOLE = "feed.zip"


class _MismatchError(Exception):
    """A case's trips have been edited, and are no longer those of its feed."""


def retimed_feeds(case: RetimingCase, trips: Sequence[Trip], runs: Mapping[str, Run] | None = None) -> dict[str, bytes]:
    """`feed.zip` and `gtfs.zip`, each if the case has the feed for it and still has that feed's trips.

    With the trips' `runs`, timing points are written as they are driven.
    """
    files = {}
    for name, feed in _feeds(case).items():
        with suppress(_MismatchError):
            files[name] = _Retiming(feed, case, trips, runs or {}).packed()
    return files


def unmatched_feeds(case: RetimingCase) -> list[str]:
    """The files that cannot be written."""
    names = []
    for name, feed in _feeds(case).items():
        try:
            _Retiming(feed, case, case.trips, {})
        except _MismatchError:
            names.append(name)
    return names


def _feeds(case: RetimingCase) -> dict[str, Feed]:
    small = feed_bytes({"stops.txt": "stop_id,stop_name\n"} | dict(case.feed)) if case.feed else b""
    contents = {_WHOLE: case.whole_feed, "gtfs.zip": small}
    return {name: Feed(Path(name), content=content) for name, content in contents.items() if content}


class _Retiming:
    """In the `whole` feed, fixed trips and those that the case lacks stay as they are. The small one drops the latter.

    A trip with frequencies stays one while its trips are alike. But the small feed writes out those with exact times.
    """

    def __init__(self, feed: Feed, case: RetimingCase, trips: Sequence[Trip], runs: Mapping[str, Run]) -> None:
        self.feed, self.whole, self._rules, self._runs = feed, feed.path.name == _WHOLE, case.operator_rules, runs
        written = (trip for trip in trips if not (self.whole and trip.fixed))
        by_name = {name: trip for trip in written for name in (*trip.twins, trip.name)}
        stems = {*by_name, *(name.rpartition("@")[0] for name in by_name)}
        table = feed.table("trips.txt", ["trip_id"])
        listings = Listings(feed, table[table["trip_id"].map(label_of).isin(stems)])
        if any(trip.coupled or trip.twins for trip in trips):
            Couplings(listings)  # tells the stops of a portion from its passing points
        self.rows: dict[str, dict[float, list[Cells]]] = {}
        self.written_out = WrittenOut({(link.from_train, link.to_train) for link in case.connections})
        missing = {trip.name for trip in trips if not trip.fixed}
        for trip_id, listing in listings.items():
            if found := {name: by_name[name] for name in listing.names if name in by_name}:
                missing.difference_update(listing.names)
                versions = self._versions(listing, {n: trip for n, trip in found.items() if not trip.fixed} or found)
                rows = map(list, zip(*versions, strict=True))
                self.rows[trip_id] = dict(zip(listing.rows["sequence"].tolist(), rows, strict=True))
        if missing:
            raise _MismatchError

    def _versions(self, listing: Listing, trips: Mapping[str, Trip]) -> list[list[Cells]]:
        """The changed cells of a listing's rows, for each trip that is written in its place."""
        first = next(iter(trips.values()))
        if not listing.starts_s:
            return [self._cells(listing, first)]
        on_time = [trip.departure_s[0] for trip in trips.values()] == listing.starts_s
        alike = on_time and len({trip.offsets_s for trip in trips.values()}) == 1
        if alike and (self.whole or listing.trip_id in listing.source.by_headway):
            start_s = max(listing.rows["departure_s"][0], first.departure_s[0] - first.arrival_s[0])
            return [self._cells(listing, first, start_s - first.departure_s[0])]
        self.written_out.add(listing, list(trips), keeps_others=self.whole)
        return [
            [cells | {"trip_id": name} for cells in self._cells(listing, trips[name])]
            if name in trips
            else [{}] * len(listing.rows)
            for name in self.written_out[listing.trip_id]
        ]

    def packed(self) -> bytes:
        """A feed that has no column `timepoint` gets one, if it needs that to mark an estimate."""
        estimates = any("timepoint" in row for calls in self.rows.values() for rows in calls.values() for row in rows)
        adds_column = estimates and "timepoint" not in self.feed.columns("stop_times.txt")
        changes = self.written_out.changes(self.feed) if self.written_out or not self.whole else {}

        def calls(row: Cells) -> Collection[Cells] | None:
            by_sequence = self.rows.get(row.get("trip_id", ""))
            rows = None if by_sequence is None else by_sequence[float(row["stop_sequence"])]
            if not (adds_column and any(row.values())):
                return rows
            exact = {"timepoint": str(int(any(map(row.get, TIMES))))}
            return [exact | cells for cells in rows or [{}]]

        changes = {name: self._of_kept(change) for name, change in (changes | {"stop_times.txt": calls}).items()}
        return self.feed.packed(changes, {"stop_times.txt": "timepoint"} if adds_column else None)

    def _of_kept(self, change: Change) -> Change:
        return lambda row: change(row) if self.whole or not row.get("trip_id") or row["trip_id"] in self.rows else []

    def _cells(self, listing: Listing, trip: Trip, shift_s: float = 0.0) -> list[Cells]:
        """The times of each row. A call for which the feed gave no time is marked as an estimate."""
        calls = _calls_of(listing, trip)
        new_s, rules = listing.times_of_rows_s(calls, trip), self._rules
        for leg, name in enumerate(trip.runs if self._runs and len(new_s) > len(trip.stations) else ()):
            put_as_driven(new_s[calls[1][leg] + 1 : calls[0][leg + 1]], trip.departure_s[leg], self._runs[name])
        for first, last in zip(*calls, strict=True) if rules.step_s > 1 or rules.never_early else ():
            for row in range(first, last):  # a train that calls twice at a station leaves by the rules both times
                told_s = listing.rows["departure_s"][row] if rules.never_early and not listing.starts_s else 0
                leaves_s = rules.step_s * np.ceil(np.maximum(new_s[row, 1], told_s) / rules.step_s)
                new_s[row, 1] = np.minimum(leaves_s, new_s[last, 1])
                later_s = new_s[row + 1 : last + 1]
                later_s[later_s < new_s[row, 1]] = new_s[row, 1]
        return [
            {column: "" if np.isnan(time_s) else clock(time_s) for column, time_s in zip(TIMES, row_s, strict=True)}
            | ({"timepoint": "0"} if np.isnan(was_s) and not np.isnan(row_s).all() else {})
            for row_s, was_s in zip((new_s + shift_s).tolist(), listing.rows["arrival_s"], strict=True)
        ]


def _calls_of(listing: Listing, trip: Trip) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row of each. In a case of release 1.0, every row is a call."""
    rows = np.arange(len(listing.rows))
    if len(rows) == len(trip.stations):
        return rows, rows
    if not all(stop in listing.source.stops for stop in listing.stops) or len(listing.calls[0]) != len(trip.stations):
        raise _MismatchError
    return listing.calls
