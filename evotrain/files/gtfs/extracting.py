"""A small feed of just some trips, in which every id resolves."""

from collections.abc import Sequence

import pandas as pd

from evotrain.files.gtfs.feed import csv_text, texts
from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.selection import Selection

_BOOKINGS = ("pickup_booking_rule_id", "drop_off_booking_rule_id")
_OPTIONAL_REFERENCES = {
    "shape_id": ("shapes.txt", "shape_id"),
    "parent_station": ("stops.txt", "stop_id"),
    "level_id": ("levels.txt", "level_id"),
    **dict.fromkeys(_BOOKINGS, ("booking_rules.txt", "booking_rule_id")),
}
"""Columns that may be left empty, with the file and the column that they point to."""
_SOUND_IDS = {
    *_OPTIONAL_REFERENCES,
    *(f"{kind}_id" for kind in ("agency", "route", "service", "trip", "stop", "booking_rule", "prior_notice_service")),
    *(f"{kind}_id" for kind in ("block", "direction", "zone", "network", "attribution", "feed")),
}
"""Those that point into the small feed, or nowhere. Any other column of ids points to a file that it lacks."""


def extract(selection: Selection, listings: Sequence[Listing], shapes: pd.DataFrame) -> tuple[tuple[str, str], ...]:
    """Each file's name and text."""
    feed, day = selection.feed, selection.listings
    ids = {"trip_id": {listing.trip_id for listing in listings}}
    trips = selection.day_rows[selection.day_rows["trip_id"].isin(ids["trip_id"])]
    ids |= {column: set(texts(trips, column)) for column in ("route_id", "service_id", "shape_id")}
    stops = {stop for listing in listings for stop in listing.stops}
    ids["stop_id"] = stops | {day.stops[stop].parent for stop in stops}
    tables = {
        "routes.txt": selection.route_rows,
        "trips.txt": trips,
        "stop_times.txt": day.table[day.table["trip_id"].isin(ids["trip_id"])],
        "frequencies.txt": day.frequencies,
        "stops.txt": day.stops.table,
        "shapes.txt": shapes,
    }
    for name in ("agency", "calendar", "calendar_dates", "feed_info", "levels", "attributions", "booking_rules"):
        tables[f"{name}.txt"] = feed.table(f"{name}.txt", optional=True)
    booked = {rule for column in _BOOKINGS for rule in texts(tables["stop_times.txt"], column)} - {""}
    rules = tables["booking_rules.txt"]
    tables["booking_rules.txt"] = rules = rules[texts(rules, "booking_rule_id").isin(booked)]
    ids["service_id"] |= set(texts(rules, "prior_notice_service_id"))
    for name, table in tables.items():
        for column in ids.keys() & set(table):
            table = table[table[column].isin({*ids[column], ""})]
        tables[name] = table[[column for column in table if column in _SOUND_IDS or not column.endswith("_id")]]
    for column, (target, key) in _OPTIONAL_REFERENCES.items():
        known = texts(tables[target], key)
        for name, table in tables.items():
            if column in table:
                tables[name] = table.assign(**{column: table[column].where(table[column].isin(known), "")})
    return tuple((name, csv_text(table)) for name, table in sorted(tables.items()) if len(table))
