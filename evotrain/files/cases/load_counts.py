"""Loads from the passengers counted in a log: the `stop_visits` of TIDES, with `departure_load`."""

import io
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from evotrain.errors import InputError
from evotrain.files.cases.load_tables import header_of
from evotrain.files.io.cells import Numbers, label_of
from evotrain.files.io.sheets import Sheet
from evotrain.fleet.timetable.conditions import Load
from evotrain.rail.network import Network

COUNT = "departure_load"
_KEYS = ("service_date", "trip_id_performed", "trip_stop_sequence", "stop_id")
_TIMES = ("actual_departure_time", "actual_arrival_time", "schedule_departure_time")
"""The first that a row has says when it was."""


class Counting(NamedTuple):
    """Counts are averaged over each `period_s`, or over the whole log if that is None, and rounded to `step_kg`."""

    passenger_kg: float
    period_s: int | None
    step_kg: float


def _feed_table(feed: Mapping[str, str], name: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(feed[name]), dtype=str, keep_default_na=False) if name in feed else pd.DataFrame()


def _stations(stops: set[str], network: Network, feed: Mapping[str, str]) -> dict[str, str]:
    """A stop is a station's name, or an id in the feed. Stops of other lines are left out."""
    rows = {row["stop_id"]: row for row in _feed_table(feed, "stops.txt").to_dict("records")}
    found = {}
    for stop in stops:
        names = [stop]
        if stop in rows:
            parent = rows.get(rows[stop].get("parent_station"), rows[stop])
            name = label_of(parent.get("stop_name"))
            names = [f"{name} ({parent['stop_id']})", f"{name} ({stop})", name, label_of(rows[stop].get("stop_name"))]
            # An import drops the words for a platform from a station's name.
            names += sorted((known for known in network.stations if name.startswith(f"{known} ")), key=len)[-1:]
        for name in reversed(names):
            with suppress(InputError):
                found[stop] = network.station_named(name)
    return found


def _seconds_of_day(log: pd.DataFrame, sheet: Sheet, feed: Mapping[str, str]) -> pd.Series:
    """On the clock of the feed's agency; without a feed, on the clock that the log is written in."""
    stamps = log.reindex(columns=list(_TIMES), fill_value="").replace("", None).bfill(axis=1).iloc[:, 0].fillna("")
    zone = next(iter(_feed_table(feed, "agency.txt").get("agency_timezone", ())), "")
    local_text = stamps.str.replace(r"(?<=:\d\d)(\.\d+)?\s*(Z|UTC|[+-]\d\d(:?\d\d)?)$", "", regex=True)
    local = pd.to_datetime(local_text, errors="coerce", format="ISO8601")
    if zone and (zoned := local_text != stamps).any():
        try:
            moments = pd.to_datetime(stamps[zoned].str.replace("UTC", "Z"), errors="coerce", format="ISO8601", utc=True)
            local = local.mask(zoned, moments.dt.tz_convert(ZoneInfo(zone)).dt.tz_localize(None))
        except (ZoneInfoNotFoundError, ValueError):
            raise InputError(f"The feed's time zone {zone!r} is unknown; write the log in local time.") from None
    elif stamps.str.contains(r"(?:Z|UTC)$").any():
        raise InputError(f"{sheet.place()}: its times are in UTC, and the case has no time zone. Write local times.")
    days = pd.to_datetime(log["service_date"], errors="coerce", format="ISO8601")
    for column, texts, read in (("time", stamps, local), ("service_date", log["service_date"], days)):
        if len(bad := texts[(texts != "") & read.isna()]):
            raise InputError(
                f"{sheet.place(bad.index[0])}: the {column} {bad.iloc[0]!r} is not understood; write such as "
                f"2024-02-07{'T07:30:00' * (column == 'time')}."
            )
    return (local - days).dt.total_seconds()


def _visits(sheet: Sheet) -> pd.DataFrame:
    header, numbers = header_of(sheet), Numbers([sheet], cure="Write it with no separator.")
    if missing := [column for column in _KEYS if column not in header]:
        raise InputError(f"{sheet.place()}: a log of counts needs the column {missing[0]}, as TIDES has it; add it.")
    rows = {}
    for number, row in sheet.rows[1:]:
        cells = dict(zip(header, row, strict=False))
        rows[number] = {column: label_of(cells.get(column)) for column in (*_KEYS, *_TIMES)} | {
            column: np.nan
            if column == COUNT and cells.get(column) in (None, "NA", "NaN")
            else numbers.read(sheet, number, cells.get(column), column)
            for column in ("trip_stop_sequence", COUNT)
        }
    log = pd.DataFrame(rows.values(), index=list(rows), columns=[*_KEYS, *_TIMES, COUNT])
    if len(negative := log[log[COUNT] < 0]):
        raise InputError(f"{sheet.place(negative.index[0])}: {COUNT} is below 0; correct it, or leave it empty.")
    return log.sort_values(list(_KEYS[:3]))


def counted_loads(
    sheet: Sheet, network: Network, feed: Mapping[str, str], counting: Counting
) -> tuple[list[Load], str]:
    """A load for each stretch and period that has counts, and one for each stretch for all other times; and a note."""
    log = _visits(sheet)
    log["origin"] = log["stop_id"].map(_stations(set(log["stop_id"]), network, feed))
    log["destination"] = log.groupby(list(_KEYS[:2]))["origin"].shift(-1)
    log["period"] = _seconds_of_day(log, sheet, feed).clip(0) // counting.period_s if counting.period_s else np.nan
    counts = log.dropna(subset=["origin", "destination", COUNT]).query("origin != destination")
    if counts.empty:
        raise InputError(
            f"{sheet.place()}: has no count between two stations of this case. Its stop_id must be the feed's, or "
            f"a station's name, such as {next(iter(network.stations))!r}."
        )
    # A count holds for each stretch up to the next stop, so stopping and express trains share their stretches.
    stretches = [network.path(*stops).stretches for stops in zip(counts["origin"], counts["destination"], strict=True)]
    by_stretch = counts.assign(stretch=[[(s.start.name, s.end.name) for s in path] for path in stretches])

    def load_kg(passengers: pd.Series) -> float:
        return round(float(passengers.mean()) * counting.passenger_kg / counting.step_kg) * counting.step_kg

    loads, period_s = [], counting.period_s or 0
    for (origin, destination), visits in by_stretch.explode("stretch").groupby("stretch"):
        loads.append(Load(load_kg(visits[COUNT]), origin, destination))
        loads += [
            Load(load_kg(passengers), origin, destination, from_s=period * period_s, until_s=(period + 1) * period_s)
            for period, passengers in visits.groupby("period")[COUNT]
        ]
    strange = log.loc[log["origin"].isna(), "stop_id"]
    note = (
        f"The loads are the mean of {len(counts):,} counts in {sheet.path.name}, by stretch"
        + f" and period of {period_s / 60:g} minutes" * bool(period_s)
        + f", at {counting.passenger_kg:g} kg a passenger and to the nearest {counting.step_kg / 1e3:g} t. A stretch "
        "without counts has the train's own load."
    )
    if len(strange):
        note += f" {len(strange):,} rows are at stops that the case does not have, such as {strange.iloc[0]!r}."
    return loads, note
