"""What a benchmark gives, and the data files of its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from evotrain.errors import InputError
from evotrain.files.io.atomic import require_replaceable
from evotrain.files.io.csv_tables import csv_bytes
from evotrain.files.results.folder import summary_json

_FORMAT, _KIND = 1, "benchmark"


@dataclass(frozen=True, kw_only=True, eq=False)
class Benchmark:
    """`tables` are the CSV files of its folder by name, and `details` the entries of its `summary.json`."""

    tables: dict[str, pd.DataFrame]
    details: dict[str, Any]
    notes: tuple[str, ...] = ()


def require_benchmark_folder(folder: Path) -> None:
    """A benchmark takes the place of an earlier benchmark only, never of a plan."""
    require_replaceable(folder)
    summary = folder / "summary.json"
    if summary.is_file() and json.loads(summary.read_text("utf-8-sig")).get("kind") != _KIND:
        raise InputError(f"{folder} holds a result that is not a benchmark, so it is left alone. Choose another --out.")


def benchmark_files(benchmark: Benchmark, for_people: dict[str, bytes]) -> dict[str, bytes]:
    files = {f"{name}.csv": csv_bytes(table) for name, table in benchmark.tables.items()} | for_people
    summary = {"format": _FORMAT, "kind": _KIND, **benchmark.details, "notes": benchmark.notes}
    return files | {"summary.json": summary_json(summary, list(files))}
