"""Tracks and trains of TTOBench (Kouzoupis, Pendharkar and Corman 2023)."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.source import naming, read_text
from evotrain.files.tables.labels import answer_for, is_dropped
from evotrain.files.tables.options import TableOptions
from evotrain.rail.line import Line
from evotrain.rail.train import ForceCurve, Train

_KEYS = {
    "track": ("stops", "speed limits", "gradients", "curvatures"),
    "train": (
        *("mass", "rho", "length", "num coaches", "max speed", "max acceleration", "max deceleration"),
        *(f"max {kind} {size}" for kind in ("traction", "reg braking", "pn braking") for size in ("force", "power")),
        *(f"rolling resistance r{power}" for power in range(3)),
        *("efficiency traction", "efficiency reg brake"),
    ),
}
_OF_NO_USE = ("altitude", "tunnels", "tunnel resistance", "ETCS braking data", "num seats")
_FOR_PEOPLE = (
    "metadata",
    "name",
    "id",
    "description",
    "comment",
    "comments",
    "note",
    "notes",
    "remarks",
    "source",
    "$schema",
)
_IN_AN_ENTRY = ("unit", "units", "value", "values", *_FOR_PEOPLE)


def _distinct(pairs: list[tuple[str, Any]], path: Path) -> dict[str, Any]:
    """JSON would keep the last of two entries without a word."""
    content: dict[str, Any] = {}
    for key, entry in pairs:
        if content.setdefault(key, entry) is not entry and content[key] != entry:
            raise InputError(f"{path}: the key {key!r} is given twice; keep one.")
    return content


def _content(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path)[0], object_pairs_hook=lambda pairs: _distinct(pairs, path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Correct it there.") from None
    return content if isinstance(content, dict) else {}


def _load(path: Path, kind: str, options: TableOptions, account: Account) -> dict[str, Any]:
    """The entries that are used. Any other is known to be harmless, or stops the reading."""
    content = _distinct([(answer_for(key, options) or key, entry) for key, entry in _content(path).items()], path)
    if (needed := _KEYS[kind][0]) not in content:
        raise InputError(f"{path}: has no {needed!r}, so it is not a TTOBench {kind}. Check which file is the {kind}.")
    used = {key: entry for key, entry in content.items() if not is_dropped(key, options) and key in _KEYS[kind]}
    left_out = [key for key in content if key not in used and key != "metadata"]
    for key in left_out:
        if key not in (*_OF_NO_USE, *_FOR_PEOPLE) and not is_dropped(key, options):
            raise InputError(
                f"{path}: the key {key!r} is not understood, and may matter. Say what it is with --read-as "
                f'"{key}=KEY", or leave it out with --drop "{key}". KEY is one of: {", ".join(_KEYS[kind])}.'
            )
    for key, entry in used.items():
        for inner in (inner for inner in entry if inner not in _IN_AN_ENTRY) if isinstance(entry, dict) else ():
            if not is_dropped(inner, options):
                raise InputError(
                    f"{path}, {key!r}: the key {inner!r} is not part of TTOBench, and may change what the values mean. "
                    f'If it does not, give --drop "{inner}".'
                )
            left_out.append(inner)
        stated = entry.get("units", entry.get("unit")) if isinstance(entry, dict) else None
        if stated:
            each = ", ".join(f"{name} in {unit}" for name, unit in stated.items()) if isinstance(stated, dict) else None
            account.read(f"{key!r}: {each or f'in {stated}'}")
    if left_out:
        account.note(f"Left out of the model: {', '.join(left_out)} in {path.name}.")
    return used


@contextmanager
def _entry(path: Path, key: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}, {key!r}: {error} is missing; add it.") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}, {key!r}: is not laid out as TTOBench does ({error}); correct it.") from None


def _number(value: Any) -> float:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number")
    return float(value)


def kind_of(path: Path) -> str:
    return "line" if "stops" in _content(path) else "train"


def _stretches(
    path: Path, track: dict[str, Any], key: str, values: dict[str, str], end_m: float
) -> list[tuple[float, ...]]:
    """Rows give the start of each stretch. `values` maps the names of the other columns to their quantities."""
    if key not in track:
        return []
    with _entry(path, key):
        stated = track[key]["units"]
        scales = [
            units.factor(q, stated[name], f"{path}, {key!r}") for name, q in {"position": "length", **values}.items()
        ]
        rows = [
            [_number(cell) * scale for cell, scale in zip(row, scales, strict=True)] for row in track[key]["values"]
        ]
    ends = [row[0] for row in rows[1:]] + [max(end_m, rows[-1][0] + 1)] if rows else []
    for number, (row, end) in enumerate(zip(rows, ends, strict=True), 2):
        if not row[0] < end:
            raise InputError(
                f"{path}, {key!r}, entry {number}: position {end:g} m does not "
                f"follow {row[0]:g} m; positions must rise."
            )
    return [(row[0], end, *row[1:]) for row, end in zip(rows, ends, strict=True)]


def read_track(path: Path, options: TableOptions, account: Account) -> Line:
    track = _load(path, "track", options, account)
    with _entry(path, "stops"):
        scale = units.factor("length", track["stops"]["unit"], f"{path}, 'stops'")
        posts = [_number(post) * scale for post in track["stops"]["values"]]
        end_m = max(posts)
    radii = _stretches(path, track, "curvatures", {"radius at start": "length", "radius at end": "length"}, end_m)
    curves = [(start, end, *(1 / radius if radius else 0.0 for radius in both)) for start, end, *both in radii]
    tables: dict[str, Any] = {
        "stations": [(str(number), post) for number, post in enumerate(posts, 1)],
        "gradients": _stretches(path, track, "gradients", {"slope": "gradient"}, end_m),
        "limits": _stretches(path, track, "speed limits", {"velocity": "speed"}, end_m),
        "curves": [curve for curve in curves if any(curve[2:])],
    }
    account.note(*(f"{path.name} gives no {key}." for key in ("gradients", "speed limits") if key not in track))
    with naming(path):
        return Line(name=path.stem, notes=account.notes, **tables)


def read_train(path: Path, options: TableOptions, account: Account) -> Train:
    content = _load(path, "train", options, account)

    def value(key: str, quantity: str, default: float | None = None) -> float:
        if key not in content and default is not None:
            return default
        with _entry(path, key):
            return _number(content[key]["value"]) * units.factor(quantity, content[key]["unit"], f"{path}, {key!r}")

    def curve(name: str, default: float | None) -> ForceCurve:
        power_w = value(f"max {name} power", "power", math.inf)
        return ForceCurve.rated(value(f"max {name} force", "force", default), power_w if power_w < math.inf else None)

    mass_kg, terms = value("mass", "mass"), []
    for power in range(3):
        key = f"rolling resistance r{power}"
        with _entry(path, key):
            scale = units.resistance_factor(content[key]["unit"], power, f"{path}, {key!r}", mass_kg)
            terms.append(_number(content[key]["value"]) * scale)
    with _entry(path, "num coaches"):
        cars = _number(content["num coaches"]["value"]) if "num coaches" in content else 0
    with naming(path):
        return Train(
            name=path.stem,
            mass_kg=mass_kg,
            resistance_n=(terms[0], terms[1], terms[2]),
            credit=1.0,
            rotating_mass_factor=1 + value("rho", "share", 0.0),
            top_speed_mps=value("max speed", "speed"),
            traction=curve("traction", None),
            electric_brake=curve("reg braking", 0.0),
            friction_brake=curve("pn braking", 0.0),
            length_m=value("length", "length", 0.0),
            acceleration_limit_mps2=value("max acceleration", "acceleration", math.inf),
            deceleration_limit_mps2=abs(value("max deceleration", "acceleration", math.inf)),
            traction_efficiency=value("efficiency traction", "share", 1.0),
            regeneration_efficiency=value("efficiency reg brake", "share", 1.0),
            cars=round(cars) if 1 <= cars <= 1000 else None,
            notes=tuple(account.notes),
        )
