"""A train's mass from its tables: whole, or as a tare mass with one load or with several that have names."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from evotrain.errors import InputError
from evotrain.files.io.account import Account
from evotrain.files.tables.options import TableOptions, listed
from evotrain.files.tables.train_entries import Entry
from evotrain.files.tables.train_parts import parts_in, parts_named

_NOT_THE_NAME = (
    r"(?<![a-z])(pay ?load|passengers?|load|mass|weight|train|at|in|with|the)(?![a-z])|载重|载荷|[质重]量|列车"
)


def _load_name(entry: Entry) -> str:
    """`off-peak` of `Payload, off-peak (t)`."""
    label = entry.label
    if label.qualifier and not (parts_in(label.qualifier) or parts_named(label.qualifier)):
        return label.qualifier
    if label.is_renamed:
        return ""
    text = label.text.replace(label.qualifier, " ") if label.qualifier else label.text
    text = re.sub(rf"[(\[（]{re.escape(label.unit or '-')}[)\]）]", " ", text)
    return " ".join(re.sub(rf"{_NOT_THE_NAME}|[()\[\]（）,:_]", " ", text, flags=re.IGNORECASE).split()).strip(" -")


def load_names(entries: Sequence[Entry], has_tare: bool) -> dict[str, list[Entry]]:
    """Payloads, or whole masses beside a tare mass, by the name of their load. Empty where there is only the one."""
    named: dict[str, list[Entry]] = {}
    for entry in entries:
        named.setdefault(_load_name(entry), []).append(entry)
    if len(named) < 2 or (entries[0].label.meaning == "mass_kg" and not (has_tare and all(named))):
        return {}
    return {name or "usual": group for name, group in named.items()}


def settle_masses(
    values: dict[str, Any],
    by_load: Mapping[str, Mapping[str, float]],
    entries: Mapping[str, Entry],
    options: TableOptions,
    account: Account,
) -> None:
    """Turn the masses among `values` into the fields of a train. A single payload is part of its mass."""
    empty_kg, payload_kg = values.pop("empty_kg", None), values.pop("payload_kg", None)
    loads_kg = dict(by_load.get("payload_kg", {}))
    if "mass_kg" in by_load:
        loads_kg = {name: mass_kg - empty_kg for name, mass_kg in by_load["mass_kg"].items()}
        if "payload_kg" in entries:
            account.note(f"Left out: {entries['payload_kg'].label.text!r}, since the whole masses are given.")
    if "mass_kg" in values and not (loads_kg and empty_kg):
        is_whole = entries["mass_kg"].label.concepts & {"loaded", "total", "most"}
        if (loads_kg or (payload_kg and not is_whole)) and empty_kg is None:
            mass, payload = entries["mass_kg"], entries["payload_kg"]
            raise InputError(
                f"{payload.place}: the mass may include {payload.label.text!r}. If it does, give "
                f'--drop "{payload.label.text}"; if not, --read-as "{mass.label.text}=tare mass".'
            )
        for field in filter(entries.__contains__, ("empty_kg", "payload_kg")):
            account.note(f"Left out: {entries[field].label.text!r}, since the whole mass is given.")
    elif loads_kg:
        if "mass_kg" in values:
            account.note(f"Left out: {entries['mass_kg'].label.text!r}, since the tare mass and the loads are given.")
        chosen = next((name for name in loads_kg if options.selects(name)), max(loads_kg, key=loads_kg.__getitem__))
        values |= {"mass_kg": empty_kg, "loads_kg": loads_kg, "load_kg": loads_kg[chosen]}
        account.note(
            f"The train has the loads {listed(loads_kg)}. It carries {chosen!r} ({loads_kg[chosen] / 1e3:g} t), unless "
            "--load or the case names another."
        )
    else:
        values["mass_kg"] = empty_kg + (payload_kg or 0.0)
        account.note(f"The mass is the tare mass {'and the payload' if payload_kg else 'with no payload'}.")
    if values["mass_kg"] <= 0:
        raise InputError("the mass must be above 0; correct it.")
    if "rotating_kg" in values:
        values.setdefault("rotating_mass_factor", 1 + values.pop("rotating_kg") / values["mass_kg"])
    elif values.get("rotating_mass_factor", 1) < 1:  # an allowance
        values["rotating_mass_factor"] += 1
