"""The small languages of the options."""

import runpy
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from evotrain.errors import EvotrainError, InputError
from evotrain.files.table_options import TableOptions


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def table_options(given: Mapping[str, Any]) -> TableOptions:
    """From a command's options, which are named as its fields."""
    values = {field.name: given[field.name] for field in fields(TableOptions)}
    values["without"] = names(given["without"])
    return TableOptions(**values)


def restriction(text: str) -> tuple[float, float, float]:
    try:
        start_m, end_m, kmh = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"--restriction {text}: write START:END:KMH with posts in metres, such as 9500:10500:50."
        ) from None
    return start_m, end_m, kmh


def delay(text: str, trains: list[str]) -> tuple[str, str, float]:
    """Names may hold colons themselves, so a known train's name is tried first."""
    rest, _, seconds = text.rpartition(":")
    train = max((name for name in trains if rest.startswith(f"{name}:")), key=len, default=rest.partition(":")[0])
    try:
        if not train or not rest[len(train) + 1 :]:
            raise ValueError
        return train, rest[len(train) + 1 :], float(seconds)
    except ValueError:
        raise InputError(f"--delay {text}: write TRAIN:STATION:SECONDS, such as 12:A3:30.") from None


def run_plugins(paths: list[Path] | None) -> None:
    for path in paths or ():
        try:
            runpy.run_path(str(path))
        except EvotrainError:
            raise
        except Exception as error:  # whatever the user's own code raises
            raise InputError(
                f"--plugin {path}: {type(error).__name__}: {error}. Run the file with Python to see where."
            ) from None
