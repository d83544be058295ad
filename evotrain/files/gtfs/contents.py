"""Each file and column of a feed is used, or known to be harmless, or named in a note."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping

import pandas as pd

from evotrain.files.gtfs.feed import Feed, texts
from evotrain.files.gtfs.wording import counted

_USED = {
    "routes.txt": "route_id route_short_name route_long_name route_type continuous_pickup continuous_drop_off",
    "trips.txt": "route_id service_id trip_id block_id shape_id trip_route_type",
    "stop_times.txt": "trip_id stop_id stop_sequence arrival_time departure_time pickup_type drop_off_type timepoint "
    "shape_dist_traveled continuous_pickup continuous_drop_off start_pickup_drop_off_window end_pickup_drop_off_window",
    "stops.txt": "stop_id stop_name stop_lat stop_lon parent_station",
    "shapes.txt": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence",
    "frequencies.txt": "trip_id start_time end_time headway_secs exact_times",
    "transfers.txt": "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id transfer_type "
    "min_transfer_time",
    "calendar.txt": "service_id monday tuesday wednesday thursday friday saturday sunday start_date end_date",
    "calendar_dates.txt": "service_id date exception_type",
}
_HARMLESS_COLUMNS = re.compile(
    r"(agency|direction|level|location|location_group|network|zone|(pickup|drop_off)_booking_rule)_id"
    r"|\w+_(url|desc|description|color|headsign|code|timezone|sort_order)|(tts_stop|trip_short|platform|service)_name"
    r"|location_type|stop_access|shape_dist_traveled|cemv_support|wheelchair_\w+|(bikes|cars)_allowed"
    r"|safe_duration_(factor|offset)|trip_load_information"
)
"""What only passengers read, and what says again what is used. A feed's times are all on its agency's clock."""
_HARMLESS_FILES = re.compile(
    r"(agency|feed_info|attributions|translations|levels|pathways|booking_rules|timeframes|(stop_)?areas|"
    r"(route_)?networks|location_group\w+|locations|fare\w+|rider_categories|directions|realtime_routes|"
    r"(calendar|route|stop)_attributes)\.(txt|geojson)|(readme|licen[cs]e)\b.*"
)


def unread_notes(feed: Feed) -> Iterator[str]:
    """A name that is nearly one in use is probably a slip, and gets a warning."""
    unread = [
        (name, name, list(_USED)) for name in sorted({*feed.members, *feed.passed_over}) if _is_unread(feed, name)
    ]
    for name in sorted(_USED.keys() & feed.members):
        columns, used = feed.columns(name), _USED[name].split()
        lacking = [column for column in used if column not in columns]
        unread += [
            (f"the column {column!r} of {name}", column, lacking)
            for column in columns
            if column and column not in used and not _HARMLESS_COLUMNS.fullmatch(column)
        ]
    others = []
    for words, name, known in unread:
        if near := difflib.get_close_matches(name.replace(".csv", ".txt"), known, 1, 0.85):
            yield f"Warning: {words} is not read. If {near[0]} is meant, rename it."
        else:
            others.append(words)
    if others:
        yield f"Not known, and so not read: {', '.join(others)}. Check that none changes which trains run, or when."


def dangling_notes(feed: Feed, ids: Mapping[str, Collection[str]]) -> Iterator[str]:
    """Rows that have no effect, because they name nothing. `ids` holds the feed's own, by column."""
    for name in ("frequencies.txt", "transfers.txt"):
        table = feed.table(name, optional=True)
        if name == "transfers.txt" and len(table) and "transfer_type" not in table:
            yield f"Warning: {name} has no column transfer_type in its first row, so it gives no connection."
        for column in table:
            known = ids.get(column.removeprefix("from_").removeprefix("to_"))
            if known is not None and len(lost := table[column][~table[column].isin([*known, ""])]):
                yield (
                    f"Warning: {name}, row {lost.index[0]}: the feed has no {column} {lost.iloc[0]!r}. Such rows have "
                    f"no effect ({len(lost):,} in all)."
                )


def _is_unread(feed: Feed, name: str) -> bool:
    return not (name in _USED and name in feed.members) and not _HARMLESS_FILES.fullmatch(name)


def on_request_notes(routes: pd.DataFrame, calls: pd.DataFrame) -> Iterator[str]:
    """Where trains stop only if someone asks, of some rows of `routes.txt` and of `stop_times.txt`."""

    def count(table: pd.DataFrame, columns: Iterable[str], codes: tuple[str, ...]) -> int:
        return int(pd.concat([texts(table, column).isin(codes) for column in columns], axis=1).any(axis=1).sum())

    if requests := count(calls, ("pickup_type", "drop_off_type"), ("2", "3")):
        yield f"Taken as stops that every train makes: {counted(requests, 'call')} on request."
    anywhere = ("continuous_pickup", "continuous_drop_off"), ("0", "2", "3")
    if count(routes, *anywhere) or count(calls, *anywhere):
        yield "By continuous_pickup or continuous_drop_off, trains may stop between stations. They are taken not to."
    if any((texts(calls, f"{end}_pickup_drop_off_window") != "").any() for end in ("start", "end")):
        yield "Windows for pickup and drop-off are not kept: such calls are taken to have blank times."
