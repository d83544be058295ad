"""`[supply]` and `[economics]` as they are read from a file of their own, where nothing else may stand."""

import difflib
import tomllib
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from pydantic import create_model

from evotrain.errors import InputError
from evotrain.files.io.source import Source, read_text
from evotrain.files.io.toml_spec import FORMAT, Spec, require_format
from evotrain.fleet.economics.settings import Economics
from evotrain.fleet.supply.settings import Supply

_KEYS = {
    "supply": [*(field.name for field in fields(Supply)), "reuse"],
    "economics": [field.name for field in fields(Economics)],
}
_LISTS_OF_TABLES = ("inverters", "stores", "substations", "stretches", "tariff")
_TABLES = ("inverter", "store")
_LIKE = 0.85


def spec_of(kind: Any, **types: Any) -> Any:
    """The keys of a table are the fields of its dataclass."""
    keys: dict[str, Any] = {
        field.name: (types.get(field.name, field.type), ... if field.default is MISSING else field.default)
        for field in fields(kind)
    }
    return create_model(f"_{kind.__name__}", __base__=Spec, **keys)


def read_table(source: Source, name: str) -> tuple[dict[str, Any], str]:
    """One of the two tables, and its place for messages. Of a whole case, the rest is the case's to check."""
    path = Path(source)
    try:
        content = tomllib.loads(read_text(path)[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}. Correct it there.") from None
    require_format(content.pop("format", FORMAT), path)
    if not isinstance(content.get(name), dict):
        raise InputError(f"{path}: has no [{name}] table. Put the line [{name}] above its keys.")
    is_case = {"kind", "line", "train"} <= content.keys()
    for key, value in content.items():
        if key in _KEYS or (is_case and key == "kind"):
            continue
        if advice := _right_place(key, value, name):
            raise InputError(f"{path}: {advice}")
        if not is_case:
            raise InputError(
                f"{path}: {key!r} stands outside [{name}], where it would have no effect. Drop it, or make it a "
                "comment with #."
            )
    return content[name], f"{path}, [{name}]"


def _right_place(key: str, value: Any, wanted: str) -> str | None:
    """Where a stray key or table belongs, if it is like a key of either table."""
    is_list = isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)
    tables = value if is_list else [value] if isinstance(value, dict) else []
    # Both tables know inverters and stores: one as units at a site, the other as their cost.
    first = "supply" if any("at" in table for table in tables) else wanted
    for name in sorted(_KEYS, key=lambda name: name != first):
        if not (like := difflib.get_close_matches(key.casefold(), _KEYS[name], 1, _LIKE)):
            continue
        if not tables:
            return f"{key} stands above the line [{name}]; move it below" + f", as {like[0]}" * (like[0] != key) + "."
        if like[0] in (*_LISTS_OF_TABLES, *_TABLES):
            right = f"[{name}.{like[0]}]" if like[0] in _TABLES else f"[[{name}.{like[0]}]]"
            return f"the table {f'[[{key}]]' if is_list else f'[{key}]'} is not part of [{name}]. Write {right}."
    return None
