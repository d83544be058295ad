"""What every written feed must be, checked with the standard library alone."""

import io
import zipfile
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from feeds import rows_of

from evotrain.files.gtfs.exporting import retimed_feeds

DEFINED_IN = {
    "agency_id": ["agency"],
    "route_id": ["routes"],
    "trip_id": ["trips"],
    "stop_id": ["stops"],
    "shape_id": ["shapes"],
    "level_id": ["levels"],
    "service_id": ["calendar", "calendar_dates"],
    "booking_rule_id": ["booking_rules"],
    "checkpoint_id": ["checkpoints"],
}


def seconds(text):
    return sum(int(part) * scale for part, scale in zip(text.split(":"), (3600, 60, 1), strict=True))


def tables_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return defaultdict(list, {name[:-4]: rows_of(content, name) for name in archive.namelist()})


def times_in(content):
    """Each trip's arrivals and departures, row by row."""
    times_s = defaultdict(list)
    for row in sorted(rows_of(content, "stop_times.txt"), key=lambda row: int(row["stop_sequence"])):
        times_s[row["trip_id"]] += [seconds(row[key]) for key in ("arrival_time", "departure_time") if row[key]]
    return dict(times_s)


def faults_of(content):
    """Ids that name nothing, and vehicles that leave before they arrive."""
    tables, times_s, faults = tables_of(content), times_in(content), []
    known = {key: {row[key] for name in names for row in tables[name]} for key, names in DEFINED_IN.items()}
    for name, row in ((name, row) for name, rows in tables.items() for row in rows):
        for column, value in row.items():
            means = {"parent_station": "stop_id", "record_id": "trip_id"}.get(column, column)
            faults += [(name, column, value) for key in known if means.endswith(key) and value not in {"", *known[key]}]
    for name, key in (("trips", "trip_id"), ("attributions", "attribution_id")):
        ids = [row[key] for row in tables[name] if row.get(key)]
        faults += [(name, "twice")] * (len(ids) != len(set(ids)))
    faults += [(trip_id, "goes back") for trip_id, trip_s in times_s.items() if trip_s != sorted(trip_s)]
    links = [(row["from_trip_id"], row["to_trip_id"]) for row in tables["transfers"] if row["transfer_type"] in "45"]
    blocks = defaultdict(list)
    for row in sorted(tables["trips"], key=lambda row: times_s[row["trip_id"]][1]):
        blocks[row.get("block_id")].append(row["trip_id"])
    links += [pair for block, trip_ids in blocks.items() if block for pair in pairwise(trip_ids)]
    return faults + [
        link for link in links if known["trip_id"] >= {*link} and times_s[link[0]][-2] > times_s[link[1]][1]
    ]


def written(case, trips, runs=None):
    """Both feeds, each checked."""
    feeds = retimed_feeds(case, trips, runs)
    assert {name: faults_of(content) for name, content in feeds.items()} == {"feed.zip": [], "gtfs.zip": []}
    return feeds


def later(case, by_s):
    """A case's trips, as if retimed."""
    return [trip if trip.fixed else trip.later(by_s) for trip in case.trips]


def without_patterns(case):
    return replace(case, trips=tuple(replace(trip, pattern="") for trip in case.trips))
