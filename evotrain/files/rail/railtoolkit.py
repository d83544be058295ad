"""Running paths and rolling stock in railtoolkit's YAML, with the physics that TrainRuns.jl gives them."""

import warnings
from collections.abc import Collection, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Field, field_validator

from evotrain.errors import InputError, require_one_of
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.source import naming, read_text
from evotrain.files.io.toml_spec import Spec, parse
from evotrain.files.tables.labels import answer_for, is_dropped
from evotrain.files.tables.options import TableOptions
from evotrain.rail.line import Line
from evotrain.rail.train import ForceCurve, Train

_SCHEMAS = {"line": "running-path", "train": "rolling-stock"}
_LISTS = {"line": ("paths",), "train": ("trains", "vehicles")}
_VERSIONS = ("2022.05", "2024.07")
_FOR_PEOPLE = ("UUID", "picture", "description", "source", "comment", "comments", "license", "author", "version")
_GRAVITY_MPS2 = units.STANDARD_GRAVITY_MPS2
_REFERENCE_MPS, _WIND_MPS = 100 * units.KMH, 15 * units.KMH
_FREIGHT_BRAKING_MPS2, _PASSENGER_BRAKING_MPS2 = 0.225, 0.375
_STEEPEST_DESCENT = 0.06
"""Up to this fall for each metre, the brake is strong enough to keep the constant deceleration."""


class _Named(Spec):
    id: str | int = ""
    name: str | int = ""

    @property
    def names(self) -> list[str]:
        return [str(name) for name in (self.id, self.name) if name != ""] or ["unnamed"]


class _Section(Spec):
    position: float
    speed: float | None = None
    resistance: float | None = None


class _Path(_Named):
    points_of_interest: list[Any] = Field(default_factory=list)
    characteristic_sections: list[_Section] = Field(min_length=2)

    @field_validator("characteristic_sections", mode="before")
    @classmethod
    def _name_the_columns(cls, rows: Any) -> Any:
        """Schema 2022.05 writes a section as a row of three numbers."""
        for number, row in enumerate(rows if isinstance(rows, list) else (), 1):
            if isinstance(row, list):
                if len(row) != 3:
                    raise ValueError(f"section {number} needs a position, a speed limit and a resistance")
                rows[number - 1] = dict(zip(_Section.model_fields, row, strict=True))
        return rows


class _Formation(_Named):
    formation: list[str | int] = Field(min_length=1, max_length=2000)


class _Vehicle(_Named):
    """Masses are in t, speeds in km/h, forces in N and resistances in ‰ of weight."""

    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    power_type: str = ""
    length: float = Field(gt=0)
    mass: float = Field(gt=0)
    load_limit: float = Field(0.0, ge=0)
    mass_traction: float | None = Field(None, gt=0)
    speed_limit: float | None = Field(None, gt=0)
    a_braking: float | None = None
    rotation_mass: float | None = Field(None, ge=1)
    base_resistance: float = Field(0.0, ge=0)
    rolling_resistance: float = Field(0.0, ge=0)
    air_resistance: float = Field(0.0, ge=0)
    tractive_effort: list[tuple[float, float]] = Field(default_factory=list)

    @property
    def is_powered(self) -> bool:
        return self.vehicle_type in ("traction unit", "multiple unit")

    def resistance_n(self) -> Polynomial:
        """After Wende (2003): a traction unit on its empty mass; Strahl for wagons and Sauthoff for coaches, loaded."""
        speed, with_wind = Polynomial([0, 1]) / _REFERENCE_MPS, Polynomial([_WIND_MPS, 1]) / _REFERENCE_MPS
        if self.is_powered:
            driven_t = self.mass if self.mass_traction is None else self.mass_traction
            if driven_t > self.mass + self.load_limit:
                raise InputError(f"vehicle {self.id!r}: mass_traction is above its mass; correct it.")
            axles = self.base_resistance * driven_t + self.rolling_resistance * max(self.mass - driven_t, 0)
            return _GRAVITY_MPS2 * (axles + self.air_resistance * self.mass * with_wind**2)
        air = self.air_resistance * (speed if self.vehicle_type == "freight" else with_wind) ** 2
        rolling = self.rolling_resistance * speed if self.vehicle_type == "passenger" else 0.0
        return _GRAVITY_MPS2 * (self.mass + self.load_limit) * (self.base_resistance + rolling + air)


def _load(path: Path, account: Account) -> tuple[str, dict[str, Any]]:
    """Whether it holds a line or a train, and its content."""
    from ruamel.yaml import YAML, YAMLError

    text, notes = read_text(path)
    account.note(*notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about anchors and spellings that YAML allows
            content = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, RecursionError, ValueError, TypeError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: is not valid YAML "
            f"({getattr(error, 'problem', None) or error}). Correct it there."
        ) from None
    schema = content.get("schema") if isinstance(content, dict) else None
    for kind, name in _SCHEMAS.items():
        if isinstance(schema, str) and f"railtoolkit.org/schema/{name}" in schema:
            return kind, content
    raise InputError(
        f"{path}: names no railtoolkit schema, and no other YAML is read. It needs such as "
        "`schema: https://railtoolkit.org/schema/running-path.json` or `.../rolling-stock.json`."
    )


def kind_of(path: Path) -> str:
    return _load(path, Account())[0]


class _File:
    def __init__(self, path: Path, kind: str, options: TableOptions, account: Account) -> None:
        self.path, self.options, self.account = path, options, account
        found, self.content = _load(path, account)
        if found != kind:
            raise InputError(
                f"{path}: is railtoolkit's {_SCHEMAS[found]}, not a {kind}. Check which file is the {kind}."
            )
        version = self.content.get("schema_version")
        if not isinstance(version, str | float) or str(version) not in _VERSIONS:
            raise InputError(f"{path}: its schema_version is not one of those that are read: {', '.join(_VERSIONS)}.")
        self.content = self._known(self.content, ("schema", "schema_version", *_LISTS[kind]), str(path))

    def entries(self, key: str, model: type[Any]) -> list[Any]:
        entries = self.content.get(key)
        if not entries or not isinstance(entries, list):
            raise InputError(f"{self.path}: has no list of {key}; add one.")
        parsed = []
        for number, entry in enumerate(entries, 1):
            entry = self._known(entry, model.model_fields, place := f"{self.path}, {key}[{number}]")
            if isinstance(entry, dict) and isinstance(sections := entry.get("characteristic_sections"), list):
                entry["characteristic_sections"] = [self._known(row, _Section.model_fields, place) for row in sections]
            parsed.append(parse(model, entry, place))
        return parsed

    def _known(self, entry: Any, keys: Collection[str], place: str) -> Any:
        if not isinstance(entry, dict):
            return entry
        given = {str(key): value for key, value in entry.items() if key not in _FOR_PEOPLE and value is not None}
        kept = {answer_for(key, self.options) or key: value for key, value in given.items()}
        for key in list(kept):
            if is_dropped(key, self.options):
                self.account.note(f"Left out: {key!r} in {self.path.name}, as asked.")
                del kept[key]
            elif key not in keys:
                raise InputError(
                    f"{place}: the key {key!r} is not understood, and may matter. Say what it is with --read-as "
                    f'"{key}=KEY", or leave it out with --drop "{key}". KEY is one of: {", ".join(keys)}.'
                )
        return kept

    def one(self, key: str, model: type[_Named]) -> Any:
        entries = self.entries(key, model)
        return entries[self.options.selected(key[:-1], [entry.names for entry in entries], self.path)]


def _stretches(sections: list[_Section], key: str, scale: float) -> list[tuple[float, float, float]]:
    """A section that does not give the value keeps the one before it."""
    stretches: list[tuple[float, float, float]] = []
    for section, following in pairwise(sections):
        start_m, value = section.position, getattr(section, key)
        if value is None and not stretches:
            raise InputError(f"the first section gives no {key}; add it.")
        value = stretches[-1][2] if value is None else value * scale
        if stretches and stretches[-1][2] == value:
            start_m = stretches.pop()[0]
        stretches.append((start_m, following.position, value))
    return sorted((min(start, end), max(start, end), value) for start, end, value in stretches)


def read_path(path: Path, options: TableOptions, account: Account) -> Line:
    chosen: _Path = _File(path, "line", options, account).one("paths", _Path)
    sections = chosen.characteristic_sections
    sign = 1 if sections[-1].position > sections[0].position else -1
    with naming(path):
        for number, (before, after) in enumerate(pairwise(sections), 2):
            if sign * (after.position - before.position) <= 0:
                raise InputError(
                    f"section {number} at {after.position:.10g} m does not follow {before.position:.10g} m; "
                    "list the sections in order of travel."
                )
        account.read("'characteristic_sections': post in m, speed limit in km/h, and path resistance in ‰")
        account.note("The path's resistance is taken as its gradient; it may include that of curves.")
        if chosen.points_of_interest:
            account.note(f"Left out: the {len(chosen.points_of_interest)} points of interest, which are no stops.")
        return Line(
            name=path.stem,
            stations=[("1", sections[0].position), ("2", sections[-1].position)],
            gradients=_stretches(sections, "resistance", sign),
            limits=_stretches(sections, "speed", units.KMH),
            notes=account.notes,
        )


def _traction(powered: Iterable[_Vehicle]) -> ForceCurve:
    tables = []
    for vehicle in powered:
        speeds = [speed for speed, _ in vehicle.tractive_effort]
        if not speeds or any(a >= b for a, b in pairwise(speeds)):
            raise InputError(f"vehicle {vehicle.id!r}: needs a tractive_effort, as pairs of rising km/h and N.")
        tables.append((speeds, [force for _, force in vehicle.tractive_effort]))
    speeds_kmh = np.unique(np.concatenate([speeds for speeds, _ in tables]))
    forces_n = np.sum([np.interp(speeds_kmh, *table) for table in tables], axis=0)
    return ForceCurve.tabulated((speeds_kmh * units.KMH).tolist(), forces_n.tolist())


def _deceleration_mps2(vehicles: list[_Vehicle], account: Account) -> float:
    if stated := [abs(vehicle.a_braking) for vehicle in vehicles if vehicle.a_braking is not None]:
        account.note(f"The train brakes by friction at a constant {min(stated):g} m/s², and regenerates nothing.")
        return min(stated)
    carries_people = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in vehicles)
    rate = _PASSENGER_BRAKING_MPS2 if carries_people else _FREIGHT_BRAKING_MPS2
    account.note(f"No a_braking is given; a constant {rate} m/s² by friction is assumed, which regenerates nothing.")
    return rate


def read_rolling_stock(path: Path, options: TableOptions, account: Account) -> Train:
    file = _File(path, "train", options, account)
    stock: list[_Vehicle] = file.entries("vehicles", _Vehicle)
    by_id = {str(vehicle.id): vehicle for vehicle in stock}
    if "trains" in file.content:
        formation = [str(name) for name in file.one("trains", _Formation).formation]
    else:
        formation = [str(stock[options.selected("vehicle", [vehicle.names for vehicle in stock], path)].id)]
    with naming(path):
        if len(by_id) < len(stock):
            raise InputError("two vehicles have the same id; give each its own.")
        for name in formation:
            require_one_of("vehicle", name, by_id)
        return _train(path.stem, [by_id[name] for name in formation], account)


def _train(name: str, vehicles: list[_Vehicle], account: Account) -> Train:
    limits_kmh = [vehicle.speed_limit for vehicle in vehicles if vehicle.speed_limit]
    if not limits_kmh or not any(vehicle.is_powered for vehicle in vehicles):
        raise InputError("the train needs a traction unit or a multiple unit, and a speed_limit; add what it lacks.")
    for vehicle in vehicles:
        account.read(
            f"{vehicles.count(vehicle)} × {vehicle.id!r}: {vehicle.vehicle_type}, {vehicle.mass:g} t "
            f"with {vehicle.load_limit:g} t of load"
        )
        if vehicle.rotation_mass is None:
            account.note(f"{vehicle.id!r} gives no rotation_mass; {1.09 if vehicle.is_powered else 1.06} is assumed.")
        if absent := [key for key in ("base_resistance", "air_resistance") if key not in vehicle.model_fields_set]:
            account.note(f"{vehicle.id!r} gives no {' or '.join(absent)}; 0 is assumed.")
        if vehicle.vehicle_type == "freight" and vehicle.rolling_resistance:
            account.note(f"Left out: the rolling_resistance of {vehicle.id!r}, which Strahl's formula does not have.")
    account.read("Masses in t, lengths in m, speeds in km/h, tractive effort in N, and resistances in ‰ of weight")
    account.note("The train is at full load. Its file gives no efficiency, so energy is work at the wheels.")
    mass_kg, length_m = 1e3 * sum(v.mass + v.load_limit for v in vehicles), sum(v.length for v in vehicles)
    factors = [vehicle.rotation_mass or (1.09 if vehicle.is_powered else 1.06) for vehicle in vehicles]
    rotating = float(np.average(factors, weights=[vehicle.mass for vehicle in vehicles]))
    resistance = sum((vehicle.resistance_n() for vehicle in vehicles), Polynomial([0]))
    a, b, c = np.append(resistance.coef, (0, 0))[:3].tolist()
    rate = _deceleration_mps2(vehicles, account)
    return Train(
        name=name,
        mass_kg=mass_kg,
        top_speed_mps=min(limits_kmh) * units.KMH,
        resistance_n=(a, b, c),
        traction=_traction(vehicle for vehicle in vehicles if vehicle.is_powered),
        friction_brake=ForceCurve.rated(mass_kg * (rotating * rate + _GRAVITY_MPS2 * _STEEPEST_DESCENT)),
        deceleration_limit_mps2=rate,
        rotating_mass_factor=rotating,
        gravity_mps2=_GRAVITY_MPS2,
        length_m=length_m,
        occupied_m=length_m,
        notes=tuple(account.notes),
    )
