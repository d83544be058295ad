"""Numbers and names as people type them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.sheets import Sheet

_PLUS = re.compile(r"([a-z]{0,3})\.?(\d{1,9})\+(\d{1,3})([.,]\d+)?", re.IGNORECASE)
_MILEAGE = re.compile(r"(\d+) ?(?:m|mi|miles?)(?: ?(\d+(?:\.\d+)?) ?(ch|c|chains?|y|yds?|yards?))?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([+-]?[\d.,]*\d(?:e[+-]?\d+)?)\s*([^\d\s.,+-].{0,40})", re.IGNORECASE)
_AFTER_UNIT = re.compile(r"(km|kp|pk|mp|mile|milepost)\.?\s*(-?[\d.,]*\d)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[\d.,]*\d[\d.,]*(e[+-]?\d+)?", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CURE = "Settle it with --decimal . or --decimal ,"


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(\D|$))|^'|(?<=[+-])\s+|\s+(?=\+)", "", text.strip())


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that a number gives away by itself; 1,234 and 1.234 give none."""
    marks = re.findall(r"[.,]", text)
    if not marks or _EITHER.fullmatch(text):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def _marks_in(sheet: Sheet) -> set[str]:
    texts = (_tidy(split_unit(cell)[0]) for _, row in sheet.rows for cell in row if isinstance(cell, str))
    return {mark for text in texts if _NUMBER.fullmatch(text) and (mark := _decimal_mark(text))}


def has_doubtful_mark(sheet: Sheet) -> bool:
    """Whether it holds a number such as 1,234."""
    texts = (_tidy(split_unit(cell)[0]) for _, row in sheet.rows for cell in row if isinstance(cell, str))
    return any(map(_EITHER.fullmatch, texts))


class Numbers:
    """Reads cells as numbers. Whether 1,234 is over a thousand is settled by the other numbers, or refused."""

    def __init__(self, sheets: Sequence[Sheet], decimal: str | None = None, cure: str = _CURE) -> None:
        self._cure = cure
        marks = {(sheet.path, sheet.name): _marks_in(sheet) for sheet in sheets}
        everywhere = set().union(*marks.values())
        self._marks = {key: {decimal} if decimal else found or everywhere for key, found in marks.items()}

    def read(self, sheet: Sheet, row: int, cell: Any, column: str) -> float:
        place = f"{sheet.place(row)}, column {column!r}"
        if cell is None:
            raise InputError(f"{place}: the cell is empty; enter a number.")
        value = float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else math.nan
        if isinstance(cell, str) and _NUMBER.fullmatch(text := _tidy(cell)):
            mark = _decimal_mark(text) or self._settle(sheet, text, place)
            grouping = {".": ",", ",": "."}[mark]
            if grouping not in text or re.fullmatch(rf"[+-]?\d{{1,3}}(\{grouping}\d{{3}})+(\{mark}\d*)?", text):
                value = float(text.replace(grouping, "").replace(",", ".")) if text.count(mark) < 2 else value
        if not math.isfinite(value):
            raise InputError(f"{place}: {str(cell)[:40]!r} is not a number; enter one, with its unit in the header.")
        return value

    def measure(self, sheet: Sheet, row: int, cell: Any, column: str) -> tuple[float, str | None]:
        """A number, and the unit in its cell if there is one."""
        bare, unit = split_unit(cell)
        return self.read(sheet, row, bare, column), unit

    def _settle(self, sheet: Sheet, text: str, place: str) -> str:
        marks, either = self._marks[sheet.path, sheet.name], _EITHER.fullmatch(text)
        if len(marks) == 1:
            return next(iter(marks))
        if not either or (either[1] == "." and not marks and sheet.delimiter != ";"):
            return "."
        raise InputError(f"{place}: {text} may have a decimal mark or a thousands separator. {self._cure}")


def split_unit(cell: Any) -> tuple[Any, str | None]:
    """`80 km/h` or `MP 12.5` as the number's text and its unit. Any other cell stays whole."""
    if not isinstance(cell, str) or len(cell) > 80 or _NUMBER.fullmatch(cell):
        return cell, None
    text = _tidy(cell)
    if (found := _WITH_UNIT.fullmatch(text)) and found[2] != "/" and units.is_unit(found[2]):
        return found[1], found[2]
    if found := _AFTER_UNIT.fullmatch(text):
        return found[2], "mi" if found[1][0] in "mM" else "km"
    return cell, None


def unit_alone(cell: Any) -> str | None:
    """The unit in a cell that holds nothing else."""
    text = re.sub(r"^[(\[（](.*)[)\]）]$", r"\1", cell) if isinstance(cell, str) and cell != "1" else ""
    return text if units.is_unit(text) else None


def is_words(cell: Any) -> bool:
    """Text that is neither a number, with or without its unit, nor a post."""
    if not isinstance(cell, str) or re.fullmatch(r"[A-Za-z]{0,3}[^\w]*\d[\d\W]*|\W+|1 in \d+", cell):
        return False
    return not (split_unit(cell)[1] or _NUMBER.fullmatch(cell) or _MILEAGE.fullmatch(cell))


class PlusNotation(NamedTuple):
    """Chainage such as K12+345, or stationing such as 105+60. `digits` counts those of `rest` before its decimals."""

    whole: int
    rest: float
    digits: int
    in_km: bool


def plus_notation(cell: Any) -> PlusNotation | None:
    found = _PLUS.fullmatch(_tidy(cell).replace(" ", "")) if isinstance(cell, str) and len(cell) < 40 else None
    if not found:
        return None
    prefix, whole, rest, decimals = found.groups("")
    return PlusNotation(int(whole), float(rest + decimals.replace(",", ".")), len(rest), "k" in prefix.casefold())


def miles_and_chains_m(cells: Sequence[Any]) -> list[float | None]:
    """Posts such as `12m 34ch` or `12m 750yd`. Only in a column of these is `13m` in miles."""
    found = [_MILEAGE.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    if not any(each and each[2] for each in found):
        return [None] * len(found)
    mile, chain, yard = (units.factor("length", unit, "") for unit in ("mi", "ch", "yd"))
    return [
        int(each[1]) * mile + float(each[2] or 0) * (chain if (each[3] or "c")[0] in "cC" else yard) if each else None
        for each in found
    ]


def label_of(cell: Any) -> str:
    """A name on one line, which a spreadsheet may have turned into a number."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", str(cell)).split())
