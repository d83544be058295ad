"""Which services run on which days."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd

from evotrain.errors import InputError
from evotrain.files.gtfs.feed import Feed

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LONGEST_DAYS = 3 * 366
"""Of a calendar that is compared with others: some feeds end in the year 9999."""


def date_of(date: datetime.date | str) -> np.datetime64:
    try:
        return np.datetime64(datetime.date.fromisoformat(date) if isinstance(date, str) else date, "D")
    except ValueError:
        raise InputError(f"--date {date}: write a day as YYYY-MM-DD, such as 2027-01-08.") from None


class Calendar:
    """`calendar.txt`, with the days that `calendar_dates.txt` adds and removes."""

    def __init__(self, feed: Feed) -> None:
        weekly = feed.table("calendar.txt", ["service_id", *_WEEK, "start_date", "end_date"], optional=True)
        dated = feed.table("calendar_dates.txt", ["service_id", "date", "exception_type"], optional=True)
        self._services, self._weekdays = weekly["service_id"].to_numpy(), weekly[list(_WEEK)].to_numpy() == "1"
        self._starts, self._ends = (_dates(weekly, c, f"{feed.path}, calendar.txt") for c in ("start_date", "end_date"))
        self._exceptions: dict[np.datetime64, dict[str, bool]] = defaultdict(dict)
        place = f"{feed.path}, calendar_dates.txt"
        if len(odd := dated[~dated["exception_type"].isin(("1", "2"))]):
            raise InputError(f"{place}, row {odd.index[0]}: exception_type must be 1 (added) or 2 (removed).")
        for day, service, kind in zip(
            _dates(dated, "date", place), dated["service_id"], dated["exception_type"], strict=True
        ):
            self._exceptions[day][service] = kind == "1"

    def on(self, day: np.datetime64) -> set[str]:
        runs = (
            self._weekdays[:, datetime.date.fromisoformat(str(day)).weekday()]
            & (self._starts <= day)
            & (day <= self._ends)
        )
        changed = self._exceptions.get(day, {})
        return {service for service in (*self._services[runs], *changed) if changed.get(service, True)}

    def days_of(self, services: Collection[str]) -> list[np.datetime64]:
        """The days on which any of some services runs."""
        wanted = np.isin(self._services, list(services))
        days = {day for day, changed in self._exceptions.items() if not changed.keys().isdisjoint(services)}
        for start, end in set(zip(self._starts[wanted], self._ends[wanted], strict=True)):
            days.update(np.arange(start, min(end, start + _LONGEST_DAYS) + 1))
        return sorted(day for day in days if not self.on(day).isdisjoint(services))

    def alongside(self, services: Collection[str], known: Collection[str]) -> tuple[set[str], set[str]]:
        """Of the `known` services: those of a usual day with these, and those that run on only some other such days."""
        dated = [service for service in services if self.days_of([service])]
        days = Counter(
            frozenset(running.intersection(known))
            for running in map(self.on, self.days_of(dated))
            if running.issuperset(dated)
        )
        if dated and not days:
            raise InputError(
                f"The services {', '.join(dated)} never all run on one day. Import them one by one, or give --date."
            )
        usual = max(days, key=lambda running: (days[running], -len(running)), default=frozenset())
        return {*usual, *services}, set().union(*days) - usual


def _dates(table: pd.DataFrame, column: str, place: str) -> np.ndarray:
    days = {}
    for row, text in table[column].drop_duplicates().items():
        try:
            days[text] = datetime.date.fromisoformat(text)
        except ValueError:
            raise InputError(
                f"{place}, row {row}, column {column!r}: {text!r} is not a date such as 20270108; correct it."
            ) from None
    return np.array([days[text] for text in table[column]], "datetime64[D]")
