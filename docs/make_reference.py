"""Write `reference.md` from the docstrings, and the tables of `results.md` from the records."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import evotrain
import evotrain.algorithms
from evotrain.records.base import Table
from evotrain.records.summary import Summary
from evotrain.records.supply import ENERGY_TERMS
from evotrain.results import RECORDS

DOCS = Path(__file__).parent
MARK = "<!-- The rest of this page is written by make_reference.py. -->\n"
_SECTION = re.compile(r"\n*^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def public() -> Iterator[tuple[str, Any]]:
    yield from ((name, getattr(evotrain, name)) for name in sorted(evotrain.__all__, key=str.casefold))
    further = sorted(set(evotrain.algorithms.__all__) - set(evotrain.__all__), key=str.casefold)
    yield from ((f"algorithms.{name}", getattr(evotrain.algorithms, name)) for name in further)


def documented(item: Any) -> dict[str, str]:
    """Each line of names under `Parameters`, with its meaning. A class has those of its bases too."""
    found = {}
    for owner in inspect.getmro(item) if inspect.isclass(item) else [item]:
        _, *sections = _SECTION.split(inspect.cleandoc(owner.__doc__ or ""))
        text = dict(zip(sections[::2], sections[1::2], strict=True)).get("Parameters", "")
        for names, meaning in re.findall(r"^([^\s:][^:\n]*).*\n((?: +.*\n?)+)", text, re.MULTILINE):
            if owner.__module__.startswith("evotrain"):
                found.setdefault(names.strip(" *"), " ".join(meaning.split()))
    return found


def parameters(item: Any) -> dict[str, inspect.Parameter]:
    if inspect.isclass(item) and (issubclass(item, Exception) or getattr(item, "_is_protocol", False)):
        return {}
    return {name: entry for name, entry in inspect.signature(item).parameters.items() if not name.startswith("_")}


def _table(header: str, rows: list[tuple[str, ...]]) -> str:
    lines = [header, "|".join("---" for _ in header.split("|"))]
    lines += [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    return "".join(f"| {line} |\n" for line in lines)


def _with_default(parameter: inspect.Parameter) -> str:
    is_plain = isinstance(parameter.default, int | float | str) and parameter.default != ""
    return f"`{parameter.name}={parameter.default!r}`" if is_plain else f"`{parameter.name}`"


def reference() -> Iterator[str]:
    for name, item in public():
        yield f"## {name}\n\n{_SECTION.split(inspect.cleandoc(item.__doc__ or ''))[0]}\n"
        left, rows = parameters(item), []
        for names, meaning in documented(item).items():
            if shown := [_with_default(left.pop(part)) for part in names.split(", ") if part in left]:
                rows.append((", ".join(shown), meaning))
        yield from [_table("Parameter | Meaning", rows)] * bool(rows)


def keys() -> Iterator[str]:
    records = {"Every result": Summary} | {f"`result.{name}`": record for name, record in RECORDS.items()}
    yield "## The keys of the summary\n"
    for title, record in records.items():
        rows = [(f"`{key}`", field.description or "") for key, field in record.model_fields.items()]
        yield f"### {title}\n\n{inspect.cleandoc(record.__doc__ or '')}\n\n{_table('Key | Meaning', rows)}"
    rows = [(f"`{key}`", meaning) for key, meaning in ENERGY_TERMS.items()]
    yield f"### `result.energy`\n\nFurther terms of the account, where they apply.\n\n{_table('Key | Meaning', rows)}"
    tables = [(f"`{name}.csv`", Table.known[name].meaning) for name in sorted(Table.known)]
    yield f"## The tables\n\nEach is in `result.tables` too, without `.csv`.\n\n{_table('File | Holds', tables)}"


def pages() -> dict[Path, str]:
    parts = {DOCS / "reference.md": reference(), DOCS / "results.md": keys()}
    return {path: "\n".join([path.read_text("utf-8").partition(MARK)[0] + MARK, *part]) for path, part in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
