"""The checks on the files of a result folder that its `Result` does not hold."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from evotrain.cases import RetimingCase
from evotrain.dynamics.replay import Check
from evotrain.files.gtfs.exporting import retimed_feeds
from evotrain.files.io.cells import label_of
from evotrain.files.io.csv_tables import read_csv
from evotrain.files.io.source import encoding_of
from evotrain.files.results.folder import checksums
from evotrain.files.results.plans import runs_table
from evotrain.fleet.timetable.trips import Trip
from evotrain.records.summary import Summary
from evotrain.results import Result
from evotrain.study.checks.claims import Claims

_CHECKSUM = 1e-6
_FEEDS = ("feed.zip", "gtfs.zip")


def _listed(name: str, faults: list[str], unit: str) -> Check:
    return Check(name, len(faults), 0, unit, ", ".join(faults[:5]))


def folder_checks(folder: Path, summary: Summary, result: Result, claims: Claims) -> Iterator[Check]:
    claims.compare("runs", read_csv(folder / "runs.csv", ["run", "from", "to"]), runs_table(result.runs))
    claims.wrong += ["feasible is not what the checks give"] * (summary.feasible != result.feasible)
    claims.unchecked += ["checks", "notes", *["delays"] * (bool(result.delays) and not summary.checksums)]
    if summary.checksums or claims.is_current:
        now = checksums(result)
        changed = [
            n for n in now | summary.checksums if not abs(now.get(n, 0) - summary.checksums.get(n, -1)) < _CHECKSUM
        ]
        yield _listed("tables changed since they were written", changed, "tables")
        claims.unchecked[:] = [name + " (only its checksum)" * name.endswith(".csv") for name in claims.unchecked]
    if isinstance(result.case, RetimingCase) and not result.plan:
        yield from _feed_checks(folder, summary, result, result.case, claims.is_current)
    if (page := folder / "report.html").is_file() and summary.versions.get("evotrain") == claims.release:
        from evotrain.report.page import first_screen  # Matplotlib is slow to import

        said, found = (_numbers_on(text) for text in (page.read_text("utf-8", "replace"), first_screen(result)))
        if said != found:
            pair = next((pair for pair in zip(said, found, strict=False) if len(set(pair)) > 1), ("fewer", "more"))
            claims.wrong.append("the first screen of report.html has {} where it works out as {}".format(*pair))
        claims.unchecked.append("report.html below its first screen")
    people = (name for name in summary.files if not name.endswith((".csv", ".json", ".toml", ".zip")))
    checked = {"report.html"} if summary.versions.get("evotrain") == claims.release else set()
    claims.unchecked += dict.fromkeys(name.partition("/")[0] for name in people if name not in checked)


def _numbers_on(page: str) -> list[str]:
    header = page.partition("<header>")[2].partition("</header>")[0]
    return re.findall(r"-?\d(?:[\d,.]*\d)?", html.unescape(re.sub(r"<[^>]*>", " ", header)))


def _members(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _feed_checks(
    folder: Path, summary: Summary, result: Result, case: RetimingCase, is_current: bool
) -> Iterator[Check]:
    """The times are read back by plain code. All other bytes must be those that writing the feed again gives."""
    again, faults, strays = retimed_feeds(case, result.trips, result.runs) if is_current else {}, [], []
    for name in (name for name in _FEEDS if name in summary.files or name in again):
        try:
            members = _members(archive := (folder / name).read_bytes())
            strays += [f"train {train} in {name}" for train in _strays(archive, result.trips, case.trips)]
        except (OSError, zipfile.BadZipFile, LookupError, ValueError):
            faults.append(f"{name} is missing or cannot be read")
            continue
        faults += [f"{name} has been changed"] * (is_current and members != _members(again.get(name, b"")))
    yield _listed("written feeds", faults, "faults")
    yield _listed("trips with other times in the written feed", strays, "trips")


def _stop_times(archive: bytes) -> pd.DataFrame:
    """In the form that the feed came in. The archive's comment holds an encoding that the user named."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        content, encoding = opened.read("stop_times.txt"), opened.comment.decode("ascii").partition("encoding=")[2]
    likely, is_guess = encoding_of(content[:1_000_000])
    text = content.decode(encoding if is_guess and encoding else likely, "replace").lstrip("\ufeff \r\n")
    delimiter = max(",;\t", key=text[: text.find("\n")].count)
    table = pd.read_csv(
        io.StringIO(text), sep=delimiter, dtype=str, keep_default_na=False, skipinitialspace=True, index_col=False
    )
    return table.rename(columns=lambda column: column.strip().lower())


def _strays(archive: bytes, trips: tuple[Trip, ...], published: tuple[Trip, ...]) -> Iterator[str]:
    """A trip's times stand among its rows, in order, and among its twins'. By frequency, they count from its start."""
    listed = [(name, trip, was) for trip, was in zip(trips, published, strict=True) for name in (trip.name, *was.twins)]
    rows = _stop_times(archive).assign(trip=lambda table: table["trip_id"].fillna("").map(label_of))
    rows = rows[rows["trip"].isin({stem for name, *_ in listed for stem in (name, name.rpartition("@")[0]) if stem})]
    rows = rows.iloc[np.argsort(rows["stop_sequence"].astype(float).to_numpy(), kind="stable")]
    for column in ("arrival_time", "departure_time"):
        parts = rows[column].astype(object).str.extract(r"(\d+):(\d+):?(\d*)").replace("", 0).astype(float)
        rows = rows.assign(**{column: parts.to_numpy() @ (3600, 60, 1)})
    written = {
        name: calls[["arrival_time", "departure_time"]].to_numpy().ravel() for name, calls in rows.groupby("trip")
    }
    for name, trip, was in listed:
        wanted_s, times_s = np.column_stack([trip.arrival_s, trip.departure_s]).ravel(), written.get(name)
        if times_s is None and (stem := name.rpartition("@")[0]) in written:
            times_s = written[stem]
            wanted_s = wanted_s - wanted_s[-1] + times_s[-1]
        following = iter(() if times_s is None else times_s.tolist())
        is_kept = trip.fixed or (trip.arrival_s, trip.departure_s) == (was.arrival_s, was.departure_s)
        if not all(time_s in following for time_s in wanted_s.tolist()) and not is_kept:
            yield name
