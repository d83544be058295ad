"""Text beside a train's value may change what the value means."""

import re
from collections.abc import Sequence

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.cells import label_of, split_unit, unit_alone
from evotrain.files.tables.labels import is_dropped
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.train_entries import Entry
from evotrain.files.tables.train_parts import may_be_of_parts, parts_in, parts_named, without_parts
from evotrain.files.tables.train_words import ADDS_UP, PARAMETERS, TERMS

_PRODUCT = re.compile(r"(\d{1,3}) ?[x×*] ?(\d.*)")
_SPEED_UNIT = re.compile(
    r"(?:\b(?:v|speeds?)\b|速度v?)\W{0,2}(?:is |are )?(?:in|en|单位为?|[:=(\[（]) ?(\S+?)[)\]）.,;]*(?: |$)"
)
_PER_SOMETHING = (
    r"(per|je|pro|par|por) (?!(spec|data|manu|standard|design|contract|supplier|drawing|hour))[^\W\d]+"
    r"( [^\W\d]+){0,2}"
)


def speed_unit_in(text: str) -> str:
    """Of such as `v in m/s`."""
    found = _SPEED_UNIT.search(text.casefold())
    return found[1] if found and units.measures("speed", found[1]) else ""


def with_remarks(entry: Entry, remarks: Sequence[str], options: TableOptions) -> Entry:
    """Take such as `per car` from the label, the unit, the cell and the remarks beside them."""
    label, cell, times = entry.label, entry.cell, 1
    stated = [parts_in(label.qualifier) or parts_named(label.qualifier)]
    if label.unit:
        unit, parts = without_parts(label.unit)
        label = label._replace(unit=unit)
        stated.append(parts)
    if isinstance(cell, str) and label.meaning in ADDS_UP:
        cell, parts = without_parts(cell)
        stated.append(parts)
        if product := _PRODUCT.fullmatch(cell):
            times, cell = int(product[1]), product[2]
    entry = entry._replace(label=label, cell=cell, times=times)
    for text in remarks:
        if is_dropped(text, options) or (label.is_renamed and stated[0]):
            continue
        if parts := parts_in(text):
            stated.append(parts)
        else:
            entry = _with_remark(entry, text)
    named = sorted(set(filter(None, stated)), key=lambda parts: parts == "each")
    if len(set(named) - {"each"}) > 1:
        raise InputError(f"{entry.place}: {label.text!r} is said to be of two different parts of the train; keep one.")
    return entry._replace(per="train" if times > 1 else next(iter(named), entry.per))


def _with_remark(entry: Entry, text: str) -> Entry:
    meaning, folded = entry.label.meaning, text.casefold()
    if meaning in TERMS and (speed_unit := speed_unit_in(text)):
        return entry._replace(speed_unit=speed_unit)
    quantity = PARAMETERS[meaning].quantity if meaning in PARAMETERS and meaning not in TERMS else ""
    unit = unit_alone(text) if quantity and len(text) > 1 and units.measures(quantity, text) else None
    if unit and not entry.unit:
        return entry._replace(label=entry.label._replace(unit=unit))
    is_other_unit = unit and units.canonical(unit) != units.canonical(entry.unit or "")
    is_emergency = ("brake" in meaning or "deceleration" in meaning) and re.match(r"(in )?emergency\D*$|紧急", folded)
    is_per_something = re.fullmatch(_PER_SOMETHING, folded) and "/" not in (entry.unit or "")
    if is_other_unit or is_emergency or (meaning in ADDS_UP and (is_per_something or _may_be_of_parts(entry, text))):
        name = PARAMETERS[meaning].name if meaning in PARAMETERS else entry.label.words
        of_parts = f'--read-as "{entry.label.text}={name} per car" or "per motor"'
        raise InputError(
            f"{entry.place}: the remark {text[:80]!r} may change what {entry.label.text!r} means. If the value holds "
            f'as it stands for the whole train in service, give --drop "{text}". If not, correct it'
            + ("." if is_other_unit or is_emergency else f", or give such as {of_parts}.")
        )
    return entry


def _may_be_of_parts(entry: Entry, text: str) -> bool:
    """A remark that repeats the value, as in `45 t per car`, does not explain it as a sum."""
    number = re.escape(label_of(split_unit(entry.cell)[0]))
    return may_be_of_parts(re.sub(rf"(?<![\d.]){number}(?![\d.]) ?[A-Za-z]{{0,3}}\b", "", text))
