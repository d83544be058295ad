"""Gather what is said about a result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from evotrain.records.base import Record
from evotrain.results import Result
from evotrain.study.counting.plans import Count

Statement = Record | tuple[str, pd.DataFrame] | str
"""Some fields of a record, a table, or a note."""
Counter = Callable[[Result, Count, Mapping[str, Count]], Iterator[Statement]]
"""From a result, the count of its own plan, and those of its baselines."""


def known(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def stating(result: Result, *statements: Statement) -> Result:
    return replace(
        result.with_records(*(part for part in statements if isinstance(part, Record))),
        tables=result.tables | {part[0]: part[1] for part in statements if isinstance(part, tuple)},
        notes=(*result.notes, *(part for part in statements if isinstance(part, str))),
    )
