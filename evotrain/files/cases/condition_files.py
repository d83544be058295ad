"""The keys of a case file for loads and timing points, and the tables that they name."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from evotrain.cases import Case, RetimingCase, RunCase, SplitCase
from evotrain.errors import InputError
from evotrain.files.cases.load_counts import COUNT, Counting, counted_loads
from evotrain.files.cases.load_tables import header_of, load_of, load_table, read_load_table, without_title
from evotrain.files.io.cells import label_of
from evotrain.files.io.clock import time_of_day_s
from evotrain.files.io.csv_tables import csv_bytes
from evotrain.files.io.sheets import read_sheets
from evotrain.files.io.source import naming
from evotrain.files.io.toml_spec import Spec, parse
from evotrain.fleet.timetable.conditions import Conditions, Load, Passing
from evotrain.rail.line import Line
from evotrain.rail.network import Network
from evotrain.rail.timing_points import TimingPoint
from evotrain.rail.train import Train

_PASSENGER_KG = 75.0
_STEP_OF_MASS = 0.05
"""Counted loads are rounded to about this share of the train's mass, since each load needs runs of its own."""


class _LoadFile(Spec):
    file: str
    passenger_kg: float = Field(_PASSENGER_KG, ge=20, le=200)
    period_s: int = Field(3600, ge=60)
    step_t: float | None = Field(None, gt=0)


class _TimingPoint(Spec):
    at_m: float
    earliest_s: float = 0.0
    latest_s: float | None = None


def _timing_point(entry: Any, place: str) -> TimingPoint:
    if isinstance(entry, list):
        if len(entry) != len(TimingPoint._fields):
            raise InputError(f"{place}: write [at_m, earliest_s, latest_s], or a table with those keys.")
        entry = {key: value for key, value in zip(TimingPoint._fields, entry, strict=True) if value != math.inf}
    point = parse(_TimingPoint, entry, place)
    return TimingPoint(point.at_m, point.earliest_s, math.inf if point.latest_s is None else point.latest_s)


def _read_loads(values: Mapping[str, Any], network: Network, train: Train, path: Path) -> tuple[list[Load], list[str]]:
    entry, notes, passenger_kg = values["loads"], [], _PASSENGER_KG
    if isinstance(entry, list):
        loads, by_passengers = {}, any(isinstance(cells, dict) and "passengers" in cells for cells in entry)
        for number, cells in enumerate(entry, 1):
            with naming(place := f"{path}, key loads[{number}]"):
                if not isinstance(cells, dict):
                    raise InputError('write a table, such as { from = "A", to = "C", load_t = 40 }.')
                loads[place] = load_of(cells, passenger_kg)
    else:
        spec = parse(_LoadFile, {"file": entry} if isinstance(entry, str) else entry, f"{path}, key loads")
        sheet, passenger_kg = without_title(read_sheets(path.parent / spec.file)[0]), spec.passenger_kg
        if COUNT in header_of(sheet):
            step_t = spec.step_t or max(round(_STEP_OF_MASS * train.mass_kg / 1e3), 1)
            counting = Counting(passenger_kg, spec.period_s if "trips" in values else None, 1e3 * step_t)
            counted, note = counted_loads(sheet, network, dict(values.get("feed", ())), counting)
            return counted, [note]
        if idle := sorted({"period_s", "step_t"} & spec.model_fields_set):
            raise InputError(
                f"{path}, key loads.{idle[0]}: is for a log with {COUNT}, and {spec.file} is none; drop it."
            )
        loads, by_passengers = read_load_table(sheet, passenger_kg), "passengers" in header_of(sheet)
    trains = {**values.get("train_types", {}), "": train}
    for place, load in loads.items():
        with naming(place):
            Conditions(network, trains, [load], published=values.get("trips", ())[:1]).require_loadable()
    if by_passengers:
        notes.append(f"A passenger counts as {passenger_kg:g} kg.")
    return list(loads.values()), notes


def read_passings(path: Path) -> tuple[Passing, ...]:
    sheet, passings = read_sheets(path)[0], []
    if sorted(header := header_of(sheet)) != sorted(Passing._fields):
        raise InputError(f"{sheet.place()}: needs the columns {', '.join(Passing._fields)}, and no others.")
    for number, row in sheet.rows[1:]:
        cells = {column: cell for column, cell in zip(header, row, strict=False) if cell is not None}
        if empty := [column for column in Passing._fields if column not in cells]:
            raise InputError(f"{sheet.place(number)}: {empty[0]} is empty; enter it.")
        train, station = (label_of(cells[column]).removeprefix("'") for column in ("train", "station"))
        earliest_s, latest_s = (time_of_day_s(cells[end], sheet.place(number)) for end in ("earliest_s", "latest_s"))
        passings.append(Passing(train, station, earliest_s, latest_s))
    return tuple(passings)


def read_conditions(values: dict[str, Any], lines: Sequence[Line], train: Train, path: Path) -> Train:
    """Turn these keys of `values` into what a case takes. Returns the train with the load that the case gives it."""
    load_t, name = values.pop("load_t", None), values.pop("load", None)
    if load_t is not None and name is not None:
        raise InputError("Give load_t or the name of a load, not both.")
    if load_t is not None or name is not None:
        train = train.loaded(name if load_t is None else 1e3 * load_t)
    if "timing_points" in values:
        entries = enumerate(values["timing_points"], 1)
        values["timing_points"] = tuple(_timing_point(entry, f"{path}, key timing_points[{k}]") for k, entry in entries)
    if "passings" in values:
        values["passings"] = read_passings(path.parent / values["passings"]) if values["passings"] else ()
    if values.get("loads") is None:
        values.pop("loads", None)
    else:
        loads, notes = _read_loads(values, Network(tuple(lines)), train, path)
        values["loads"], values["notes"] = tuple(loads), (*values["notes"], *notes)
    return train


def condition_files(case: Case) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The keys for a case that stands alone, and the files that they name."""
    content: dict[str, Any] = dict.fromkeys(("loads", "passings", "timing_points"))
    files = {}
    if isinstance(case, RunCase):
        content["timing_points"] = [
            {key: value for key, value in point._asdict().items() if 0 < value < math.inf}
            for point in case.timing_points
        ]
    if isinstance(case, SplitCase | RetimingCase) and case.loads:
        content["loads"], files["loads.csv"] = "loads.csv", csv_bytes(load_table(case.loads))
    if isinstance(case, RetimingCase) and case.passings:
        content["passings"], files["passings.csv"] = "passings.csv", csv_bytes(pd.DataFrame(case.passings))
    return content, files
