"""The tables of a GTFS feed: read them from a zip file or a folder, and write them back."""

import csv
import io
import re
import shutil
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pandas as pd

from evotrain import limits
from evotrain.errors import InputError
from evotrain.files.io.source import encoding_of, guess_note, read_bytes, require_unpacks_within

TIMES = ("arrival_time", "departure_time")
Change = Callable[[dict[str, str]], Iterable[Mapping[str, str]] | None]
"""Is given a row. Returns None to keep it, or the changed cells of each row that takes its place."""

_CHUNK_ROWS = 200_000
_ENCODING_MARK = b"encoding="
_LONGEST_LINE_BYTES = 1_000_000
_CLOCK_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?")
_TABLES_OF_A_FOLDER = (".txt", ".geojson")
_CODES = {
    **dict.fromkeys(("pickup_type", "drop_off_type", "continuous_pickup", "continuous_drop_off"), range(4)),
    **dict.fromkeys(("timepoint", "exact_times"), range(2)),
    **dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), range(2)),
    **dict.fromkeys(("route_type", "trip_route_type"), range(10_000)),
    "transfer_type": range(6),
    "exception_type": range(1, 3),
}
"""The columns that hold one of a few numbers."""


class Feed:
    """Every cell is text. A table's index is the row number in its file. `content` is a zip file in memory.

    `passed_over` are its files that are no `members`: tables of another type, and second files of one name.
    """

    def __init__(self, path: Path, encoding: str | None = None, content: bytes | None = None) -> None:
        self.path, self.encoding, self._archive = path, encoding, None
        self.notes: list[str] = []
        self.passed_over: list[str] = []
        if content is None and path.is_dir():
            files = [file for file in sorted(path.iterdir()) if file.is_file() and file.name[0] != "."]
            names = [file.name for file in files if file.suffix.lower() in _TABLES_OF_A_FOLDER]
            self.passed_over += [file.name for file in files if file.suffix.lower() in (".csv", ".tsv", ".xlsx")]
            if sum((path / name).stat().st_size for name in names) > limits.FEED_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: is over the limit of "
                    f"{limits.FEED_UNPACKED_BYTES // 2**20:,} MB. Keep only the route you need."
                )
        else:
            try:
                self._archive = zipfile.ZipFile(io.BytesIO(read_bytes(path) if content is None else content))
            except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
                raise InputError(
                    f"{path}: is not a zip file, or is damaged. Give the feed's zip file, or its unpacked folder."
                ) from None
            require_unpacks_within(self._archive, path, limits.FEED_UNPACKED_BYTES)
            names = [name for name in self._archive.namelist() if "__MACOSX" not in name and name[-1:] not in "/"]
            if self._archive.comment.startswith(_ENCODING_MARK):
                self.encoding = encoding or self._archive.comment.removeprefix(_ENCODING_MARK).decode("ascii", "ignore")
        self.members = {PurePosixPath(name).name.lower(): name for name in sorted(names, key=len, reverse=True)}
        self.passed_over += sorted(set(names) - set(self.members.values()))

    def _open(self, name: str) -> IO[bytes]:
        return self._archive.open(self.members[name]) if self._archive else (self.path / self.members[name]).open("rb")

    def table(
        self, name: str, needs: Sequence[str] = (), keep: tuple[str, set[str]] | None = None, optional: bool = False
    ) -> pd.DataFrame:
        """Read in parts, keeping only the rows whose column `keep[0]` is in `keep[1]`."""
        place = f"{self.path}, {name}"
        if name not in self.members:
            if optional:
                return pd.DataFrame(columns=list(needs), dtype=str)
            raise InputError(f"{self.path}: has no {name}, which a GTFS feed needs. Check that this is the whole feed.")
        try:
            start, parts = self._scan(name, place), []
            if optional and not start.strip():
                return pd.DataFrame(columns=list(needs), dtype=str)
            encoding, guessed = self._encoding_of(start)
            self.notes += [guess_note(name, encoding)] if guessed else []
            delimiter = _delimiter(start.decode(encoding, "ignore"), needs, place)
            with self._open(name) as file, warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)  # of cells beyond the header
                for part in pd.read_csv(
                    file,
                    dtype=str,
                    keep_default_na=False,
                    encoding=encoding,
                    sep=delimiter,
                    skipinitialspace=True,
                    index_col=False,
                    chunksize=_CHUNK_ROWS,
                ):
                    part.columns = part.columns.str.strip().str.lower()
                    part = part.loc[:, ~part.columns.duplicated()]
                    part = part[part[keep[0]].str.strip().isin(keep[1])] if keep and keep[0] in part else part
                    parts.append(_stripped(part))
                    if sum(map(len, parts)) > 5 * limits.TABLE_ROWS:
                        raise InputError(
                            f"{place}: is over the limit of {5 * limits.TABLE_ROWS:,} rows for "
                            "the trains of one day. Keep only what is needed."
                        )
        except InputError:
            raise
        except pd.errors.ParserWarning:
            raise InputError(
                f"{place}: a row has more cells than the header. Put text with commas in quotes."
            ) from None
        except (ValueError, LookupError, OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{place}: cannot be read ({str(error).strip()}). Save it as UTF-8 CSV, or give --encoding."
            ) from None
        table = pd.concat(parts)
        table = table.set_axis(table.index + 2)[(table.to_numpy() != "").any(axis=1)]
        return table.assign(**{column: self._codes(table[column], name) for column in table if column in _CODES})

    def _codes(self, cells: pd.Series, name: str) -> pd.Series:
        """A spreadsheet or a script may have saved 1 as 1.0 or TRUE."""
        codes, warned = {"": ""}, False
        for text in filter(None, cells.unique()):
            found = re.fullmatch(r"([0-9]{1,9})(?:[.,]0*)?", {"true": "1", "false": "0"}.get(text.lower(), text))
            codes[text] = str(int(found[1])) if found else text
            if not warned and (not found or int(found[1]) not in _CODES[str(cells.name)]):
                warned = True
                self.notes.append(
                    f"Warning: {name}, row {(cells == text).idxmax()}: {cells.name} is {text[:40]!r}, which GTFS "
                    "does not define. Correct it, if it is meant to count."
                )
        return cells if all(text == code for text, code in codes.items()) else cells.map(codes)

    def columns(self, name: str) -> list[str]:
        """From the first row of one of its files."""
        try:
            with self._open(name) as file:
                start = file.read(_LONGEST_LINE_BYTES)
            return _header(start.decode(self._encoding_of(start)[0], "ignore"))[1]
        except (LookupError, OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self.path}, {name}: cannot be read ({error}). Get the feed again.") from None

    def _encoding_of(self, start: bytes) -> tuple[str, bool]:
        encoding, guessed = encoding_of(start)
        # Plain UTF-8 stays so: the option may be meant for the line's tables.
        return encoding_of(start, self.encoding) if guessed or start.isascii() else (encoding, guessed)

    def packed(self, changes: Mapping[str, Change] | None = None, added: Mapping[str, str] | None = None) -> bytes:
        """As a zip file with no folder in it. Files and rows that do not change keep their bytes.

        `added` names a new last column for some of the files that change.
        """
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.comment = _ENCODING_MARK + self.encoding.encode() if self.encoding else b""
            for name, member in sorted(self.members.items()):
                entry = zipfile.ZipInfo(name if name.endswith(".txt") else PurePosixPath(member).name)
                entry.compress_type = zipfile.ZIP_DEFLATED
                try:
                    with self._open(name) as source, archive.open(entry, "w") as target:
                        if changes and name in changes:
                            self._rewrite(name, source, target, changes[name], (added or {}).get(name))
                        else:
                            shutil.copyfileobj(source, target)
                except (OSError, RuntimeError, EOFError, csv.Error, zipfile.BadZipFile, zlib.error) as error:
                    raise InputError(f"{self.path}, {name}: cannot be read ({error}). Get the feed again.") from None
        return buffer.getvalue()

    def _rewrite(self, name: str, source: IO[bytes], target: IO[bytes], change: Change, added: str | None) -> None:
        start = self._scan(name, f"{self.path}, {name}")
        encoding = self._encoding_of(start)[0]
        delimiter = _delimiter(start.decode(encoding, "ignore"), (), name)
        reader, writer = (io.TextIOWrapper(file, encoding, "surrogateescape", "") for file in (source, target))
        lines: list[str] = []
        columns: list[str] = []

        def remembered(line: str) -> str:
            lines.append(line)
            return line

        for cells in csv.reader(map(remembered, reader), delimiter=delimiter, skipinitialspace=True):
            rows = change(dict(zip(columns, map(str.strip, cells), strict=False))) if columns else None
            if not columns and any(cells):
                columns, end = [cell.strip().lower() for cell in cells], lines[-1][len(lines[-1].rstrip("\r\n")) :]
                out = csv.writer(writer, delimiter=delimiter, lineterminator=end or "\n")
                if added:
                    columns.append(added)
                    lines[-1] = lines[-1].removesuffix(end) + delimiter + added + end
            if rows is None:
                writer.writelines(lines)
            for row in rows or ():
                out.writerow([row.get(column, cell) for column, cell in zip_longest(columns, cells, fillvalue="")])
            lines.clear()
        writer.flush()
        writer.detach()

    def _scan(self, name: str, place: str) -> bytes:
        """Refuse too many or too long rows before parsing any; return the start of the file."""
        rows, start = 0, b""
        with self._open(name) as file:
            while block := file.read(_LONGEST_LINE_BYTES):
                start, count = start or block, max(block.count(b"\n"), block.count(b"\r"))
                rows += count
                if rows > limits.FEED_ROWS or (len(block) == _LONGEST_LINE_BYTES and not count):
                    raise InputError(
                        f"{place}: is over the limit of {limits.FEED_ROWS:,} rows, or of 1 "
                        "MB in a row. Keep only what is needed."
                    )
        return start


def _stripped(table: pd.DataFrame) -> pd.DataFrame:
    cells = np.frompyfunc(str.strip, 1, 1)(table.to_numpy(object, na_value=""))
    return pd.DataFrame(cells, table.index, table.columns, dtype=str)


def _header(start: str) -> tuple[str, list[str]]:
    """The delimiter and the columns of a file that starts so."""
    header = re.split("[\r\n]", start.removeprefix("\ufeff").lstrip(), maxsplit=1)[0]
    delimiter = max(",;\t", key=header.count)
    return delimiter, [cell.strip().strip('"').strip().lower() for cell in header.split(delimiter)]


def _delimiter(start: str, needs: Sequence[str], place: str) -> str:
    """From the header, which must have the columns that are needed."""
    delimiter, columns = _header(start)
    if twice := [column for column, count in Counter(columns).items() if column and count > 1]:
        raise InputError(f"{place}: has the column {twice[0]!r} twice; keep one.")
    if missing := [column for column in needs if column not in columns]:
        raise InputError(f"{place}: has no column {missing[0]!r} in its first row; add it.")
    return delimiter


def feed_bytes(files: Mapping[str, str]) -> bytes:
    """A zip file that depends on its content alone."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def csv_text(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


def read_stored_feed(path: Path) -> tuple[tuple[str, str], ...]:
    feed = Feed(path)
    for name in ("trips.txt", "stop_times.txt"):  # these are rewritten, so they must be there
        feed.table(name, ["trip_id"])
    return tuple((name, csv_text(feed.table(name))) for name in sorted(feed.members) if name.endswith(".txt"))


def read_whole_feed(path: Path) -> bytes:
    content = read_bytes(path)
    Feed(path, content=content)
    return content


def numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column as numbers, and times as seconds. A blank cell is NaN, and any other that is no number infinite."""
    if column not in table:
        return np.full(len(table), np.nan)
    codes, cells = pd.factorize(table[column].to_numpy(object))
    if column.endswith("_time") and column != "min_transfer_time":
        values = np.array([_clock_s(cell) for cell in cells], float)
    else:
        values = pd.to_numeric(cells, errors="coerce").astype(float)
    return np.where(np.isnan(values) & (cells != ""), np.inf, values)[codes]


def _clock_s(cell: str) -> float:
    found = _CLOCK_TIME.fullmatch(cell)
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0) if found else np.nan


def sound_numbers(table: pd.DataFrame, column: str, place: str, may_be_blank: bool = False) -> np.ndarray:
    values = numbers(table, column)
    if (unsound := np.isinf(values) | (np.isnan(values) & (not may_be_blank))).any():
        bad = table[unsound]
        wanted = "a time such as 25:10:00" if column in (*TIMES, "start_time", "end_time") else "a number"
        raise InputError(
            f"{place}, row {bad.index[0]}, column {column!r}: {bad[column].iloc[0]!r} is not {wanted}; correct it."
        )
    return values


def texts(table: pd.DataFrame, column: str) -> pd.Series:
    """A column that a feed may leave out."""
    return table[column] if column in table else pd.Series("", table.index, dtype=str)
