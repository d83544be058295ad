"""The one reader of a time of day: a number, a clock time, or a TOML or spreadsheet time."""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal

from pydantic import BeforeValidator

from evotrain.errors import InputError

_HOUR_S, _DAY_S = 3600, 86_400
_LATEST_S = 7 * _DAY_S
_BEFORE_FIRST_SPREADSHEET_DAY = date(1899, 12, 31)
_SECONDS = r"(?P<seconds>\d\d(?:[.,]\d+)?)"
_HALF_OF_DAY = r"(?P<half>[ap])\.?m\.?"
_CLOCK_TIMES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<hours>\d{{1,3}}):(?P<minutes>\d\d)(?::{_SECONDS})?(?:h|uhr|{_HALF_OF_DAY})?",
        r"(?P<hours>\d{1,3})[h时時](?:(?P<minutes>\d\d)(?:min|m|分)?)?",
        r"(?P<hours>\d{1,2})(?:\.(?P<minutes>\d\d))?" + rf"(?:uhr|{_HALF_OF_DAY})",
        r"(?P<hours>\d{1,2})\.(?P<minutes>\d\d)\.(?P<seconds>\d\d)",
    )
]


def time_of_day_s(value: object, place: object = "", numbers_in: Literal["s", "h"] = "s") -> float:
    """Seconds since the midnight that starts the service day. "25:10" is ten past one on the next morning.

    Parameters
    ----------
    value
        A number, text such as "07:30", "7:30:15", "7h30" or "7:30 pm", or a time from TOML or a spreadsheet.
    place
        The file and the row or key, with which a complaint starts.
    numbers_in
        The unit of a bare number. Its range is the caller's to check.
    """
    try:
        return _seconds(value, _HOUR_S if numbers_in == "h" else 1)
    except ValueError as fault:
        number = "hours" if numbers_in == "h" else "seconds"
        complaint = f'{str(value)[:40]!r} {fault}; write a clock time such as "07:30" or "25:10:30", or {number}.'
        raise InputError(f"{place}: {complaint}" if place else complaint) from None


def is_clock_time(value: object) -> bool:
    """Whether a cell is written as a clock time, rightly or not, rather than as a number."""
    return isinstance(value, time | timedelta | datetime) or (isinstance(value, str) and bool(_clock_match(value)))


def _clock_match(text: str) -> re.Match[str] | None:
    bare = "".join(unicodedata.normalize("NFKC", text[:40]).casefold().split()).removeprefix("'")
    return next((found for pattern in _CLOCK_TIMES if (found := pattern.fullmatch(bare))), None)


def _seconds(value: object, number_s: int) -> float:
    if isinstance(value, datetime | time) and value.tzinfo is not None:
        raise ValueError("has a time zone")
    if isinstance(value, datetime):
        # A spreadsheet keeps a time past 24:00 as one of the first days of its calendar.
        days = max((value.date() - _BEFORE_FIRST_SPREADSHEET_DAY).days, 0)
        if days * _DAY_S > _LATEST_S:
            raise ValueError("has a date")
        return days * _DAY_S + _seconds(value.time(), number_s)
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        return _within_a_week(round(value.total_seconds(), 3))
    if isinstance(value, str) and (found := _clock_match(value)):
        return _within_a_week(_clock_s(found.groupdict()))
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number * number_s):
        raise ValueError("is not a time of day")
    return number * number_s


def _clock_s(parts: dict[str, str | None]) -> float:
    hours, minutes, seconds = (
        float((parts.get(part) or "0").replace(",", ".")) for part in ("hours", "minutes", "seconds")
    )
    if minutes >= 60 or seconds >= 60:
        raise ValueError("has 60 minutes or seconds, or more")
    if half := parts.get("half"):
        if not 1 <= hours <= 12:
            raise ValueError(f"has {half}m, so its hour must be from 1 to 12")
        hours = hours % 12 + (12 if half == "p" else 0)
    return hours * _HOUR_S + minutes * 60 + seconds


def _within_a_week(seconds: float) -> float:
    if not 0 <= seconds <= _LATEST_S:
        raise ValueError("is not within the week that starts with the service day")
    return seconds


def _hours(value: object) -> float:
    seconds = time_of_day_s(value, numbers_in="h")
    return float(value) if isinstance(value, int | float) else seconds / _HOUR_S


TimeOfDayS = Annotated[float, BeforeValidator(lambda value: time_of_day_s(value))]
"""For a key of a TOML file that is a time of day, where a bare number is seconds."""

TimeOfDayH = Annotated[float, BeforeValidator(_hours)]
"""The same where a bare number is hours. It holds hours: "07:30" becomes 7.5."""
