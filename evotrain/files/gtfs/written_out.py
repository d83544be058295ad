"""Where frequencies are written out as trips, every row that names their listed trip follows."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, product

import numpy as np
import pandas as pd

from evotrain.files.gtfs.connections import ONE_VEHICLE
from evotrain.files.gtfs.feed import Change, Feed, numbers
from evotrain.files.gtfs.listings import Listing
from evotrain.files.io.cells import label_of
from evotrain.files.units import clock

Cells = dict[str, str]
_TRIP_COLUMNS = ("trip_id", "from_trip_id", "to_trip_id")


class WrittenOut(dict[str, list[str]]):
    """The ids that stand for each listed trip. Its own is the first of them, if some of its frequencies remain.

    `linked` are the pairs of trips that have a connection.
    """

    def __init__(self, linked: Collection[tuple[str, str]]) -> None:
        self._linked, self._remaining_s = linked, dict[str, set[float]]()

    def add(self, listing: Listing, names: Sequence[str], keeps_others: bool) -> None:
        remaining_s = {
            start_s for name, start_s in zip(listing.names, listing.starts_s, strict=True) if name not in names
        }
        self._remaining_s[listing.trip_id] = remaining_s if keeps_others else set()
        self[listing.trip_id] = [listing.trip_id] * bool(keeps_others and remaining_s) + list(names)

    def changes(self, feed: Feed) -> dict[str, Change]:
        """For each file that can name a trip, also one that GTFS does not define."""
        tables = (name for name in feed.members if name.endswith(".txt"))
        found: dict[str, Change] = {name: self._copies for name in tables if {*feed.columns(name)} & {*_TRIP_COLUMNS}}
        return found | {"frequencies.txt": self._frequencies, "translations.txt": self._translations}

    def _copies(self, row: Cells) -> list[Cells] | None:
        if not (columns := [column for column in _TRIP_COLUMNS if row.get(column) in self]):
            return None
        copies = [dict(zip(columns, ids, strict=True)) for ids in product(*(self[row[column]] for column in columns))]
        if row.get("transfer_type") in ONE_VEHICLE:
            copies = [copy for copy in copies if self._is_linked(row | copy) or row | copy == row] or copies
        for number, copy in enumerate(copies):
            if number and row.get("attribution_id"):
                copy["attribution_id"] = f"{row['attribution_id']}@{number}"
            if "block_id" in row and row | copy != row:
                copy["block_id"] = ""
        return copies

    def _is_linked(self, transfer: Cells) -> bool:
        return (label_of(transfer.get("from_trip_id")), label_of(transfer.get("to_trip_id"))) in self._linked

    def _translations(self, row: Cells) -> list[Cells] | None:
        if row.get("table_name") in ("trips", "stop_times") and row.get("record_id") in self:
            return [{"record_id": trip_id} for trip_id in self[row["record_id"]]]
        return None

    def _frequencies(self, row: Cells) -> list[Cells] | None:
        return list(_spans(row, self._remaining_s[row["trip_id"]])) if row.get("trip_id") in self else None


def _spans(row: Mapping[str, str], remaining_s: Collection[float]) -> Iterator[Cells]:
    """A row of `frequencies.txt`, cut around the departures that no longer belong to it."""
    table = pd.DataFrame([row])
    (start_s,), (end_s,), (headway_s,) = (numbers(table, key) for key in ("start_time", "end_time", "headway_secs"))
    starts_s = np.arange(start_s, max(end_s, start_s + 1), headway_s).round().tolist()
    for remains, group in groupby(starts_s, remaining_s.__contains__):
        first_s, *_, last_s = sorted(2 * list(group))
        if remains:
            yield {"start_time": clock(first_s), "end_time": clock(min(end_s, last_s + max(headway_s - 1, 1)))}
