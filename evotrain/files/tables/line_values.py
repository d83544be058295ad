"""The gradients, heights, limits and curves in a line's table, in SI. None stands for a blank cell."""

import re
from typing import Any

from evotrain.errors import InputError, require_range
from evotrain.files import units
from evotrain.files.io.cells import label_of
from evotrain.files.io.source import naming
from evotrain.files.tables.labels import no_unit
from evotrain.files.tables.line_cells import Cells
from evotrain.files.tables.line_headers import Row, Table
from evotrain.files.tables.line_words import SENSES, STRAIGHT

_ONE_IN = re.compile(r"([-+−]?)\s*1\s*(?:in|:|/)\s*([-+−]?\d.*)", re.IGNORECASE)
_SENSE = "|".join(re.escape(word) for word in sorted(SENSES, key=len, reverse=True) if word not in "+-")
_WITH_SENSE = re.compile(rf"({_SENSE})\s*(\d.*)|(.*?[\d%‰])\s*\(?({_SENSE})\)?", re.IGNORECASE)

Values = list[float | None]


class ValueReader:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.options, self.account = cells, cells.options, cells.account

    def _filled(self, table: Table, role: str) -> list[tuple[Row, Any]]:
        """A dash in the last row says that nothing follows."""
        written = table.cells(role)
        if written[-1] in ("-", "–", "—") and role != "sense":
            written[-1] = None
        return list(zip(table.rows, written, strict=True))

    def _assumed(self, table: Table, role: str, unit: str, imperial_example: str) -> str:
        text = table.columns[role].label.text
        self.cells.require_all_or_none(table, role)
        if self.cells.units & units.IMPERIAL_LENGTHS:
            raise no_unit(table.place, text, ", and other units are imperial", imperial_example)
        self.account.note(f"{text!r} in {table.sheet.name!r} has no unit and was read as {unit}.")
        return unit

    def _scaled(self, table: Table, role: str, quantity: str, meaning: str, units_if_none: tuple[str, str]) -> Values:
        """`units_if_none` are the metric unit to assume, and the imperial one to ask about."""
        measures = [
            None
            if cell is None
            else (0.0, "m")
            if "radius" in role and str(cell).casefold() in STRAIGHT
            else self.cells.measure(table, at, role, quantity, _without_hand(cell) if "radius" in role else None)
            for at, cell in self._filled(table, role)
        ]
        label, (metric, imperial) = table.columns[role].label, units_if_none
        unit = self.cells.unit_of(table, role, quantity) if quantity == "speed" else label.unit
        if not unit and any(measure and measure[0] and not measure[1] for measure in measures):
            unit = self._assumed(table, role, metric, f"{meaning} ({imperial})")
        self.cells.understood(table, role, meaning, unit)
        return [
            measure
            and measure[0]
            * units.factor(quantity, measure[1] or unit or metric, table.sheet.place(n) if measure[1] else table.place)
            for (n, _), measure in zip(table.rows, measures, strict=True)
        ]

    def _require(self, table: Table, values: Values, name: str, least: float, most: float, scale: float = 1) -> Values:
        for (number, _), value in zip(table.rows, values, strict=True):
            if value is not None and not least <= value * scale <= most:
                with naming(table.sheet.place(number)):
                    require_range(name, value * scale, least, most)
        return values

    def limits_mps(self, table: Table, role: str) -> Values:
        meaning = "speed limit" if role == "limit" else "temporary limit"
        values = self._scaled(table, role, "speed", meaning, ("km/h", "mph"))
        return self._require(table, values, "The limit (km/h)", 0.9, 1080, 3.6)

    def heights_m(self, table: Table, role: str) -> Values:
        return self._scaled(table, role, "length", role.replace("_", " "), ("m", "ft"))

    def curvatures_per_m(self, table: Table, role: str) -> Values:
        if role == "curvature":
            label = table.columns[role].label
            if not label.unit:
                raise no_unit(table.place, label.text, ", so it may be a radius, its inverse or degrees", "radius (m)")
            if not units.measures("length", label.unit):
                self.cells.understood(table, role, "curvature", label.unit)
                values = [
                    None if cell is None else self._curvature(table, at, cell, label.unit)
                    for at, cell in self._filled(table, role)
                ]
                return self._require(table, values, "The curvature (1/m)", -0.1, 0.1)
        radii = self._scaled(table, role, "length", role.replace("_", " ").replace("curvature", "radius"), ("m", "ft"))
        self._require(table, [abs(r) if r else None for r in radii], "The radius (m; 0 is straight)", 10, float("inf"))
        return [radius and 1 / radius for radius in radii]

    def _curvature(self, table: Table, at: Row, cell: Any, unit: str) -> float:
        if str(cell).casefold() in STRAIGHT:
            return 0.0
        if angle := re.fullmatch(r"(\d+)\s*°\s*(\d+)\s*['′]?", str(cell)):
            return units.curvature_per_m(int(angle[1]) + int(angle[2]) / 60, units.DEGREES, table.place)
        value, written_unit = self.cells.measure(table, at, "curvature", "curvature", _without_hand(cell))
        return units.curvature_per_m(value, written_unit or unit, table.place)

    def gradients(self, table: Table, lengths_m: list[float]) -> Values:
        """In ‰: from one signed column, from sizes with a rise or fall beside them, or from a column for each."""
        if table.has("gradient"):
            values = self._with_senses(table, self._slopes(table, "gradient"))
        else:
            rises, falls = self._rises(table, "rise", lengths_m), self._rises(table, "fall", lengths_m)
            values = [
                None if rise is None and fall is None else (rise or 0.0) - abs(fall or 0.0)
                for rise, fall in zip(rises, falls, strict=True)
            ]
        return self._require(table, values, "The gradient (‰)", -150, 150)

    def is_height(self, table: Table, role: str) -> bool:
        """Whether a rise or a fall is given as a height, and not as a gradient."""
        return units.measures("length", table.columns[role].label.unit)

    def _rises(self, table: Table, role: str, lengths_m: list[float]) -> Values:
        if not table.has(role):
            return [None] * len(table.rows)
        label = table.columns[role].label
        if not label.unit and "gradient" not in label.concepts and not self.options.gradient_unit:
            raise no_unit(table.place, label.text, ", so it may be a height or a gradient", f"{role} (m)")
        if not label.unit:
            self.options.heed("gradient_unit")
        if not self.is_height(table, role):
            return self._slopes(table, role)
        heights = self.heights_m(table, role)
        return [h and (1e3 * h / length if length else 0.0) for h, length in zip(heights, lengths_m, strict=True)]

    def _slope(self, table: Table, at: Row, role: str, cell: Any) -> tuple[float, str | None]:
        """Such as `-12`, `1.2%`, `1 in 200 F` or `level`."""
        sense = None
        if isinstance(cell, str):
            if SENSES.get(cell.casefold()) == 0:
                return 0.0, "‰"
            if found := _WITH_SENSE.fullmatch(cell):
                cell, sense = found[2] or found[3], SENSES[(found[1] or found[4]).casefold()]
        one_in = _ONE_IN.fullmatch(cell) if isinstance(cell, str) else None
        value, unit = self.cells.measure(table, at, role, "gradient", one_in[1] + one_in[2] if one_in else cell)
        return _signed(value, sense, table.sheet.place(at[0])), units.ONE_IN if one_in else unit

    def _slopes(self, table: Table, role: str) -> Values:
        slopes = [
            None if cell is None else self._slope(table, at, role, cell) for at, cell in self._filled(table, role)
        ]
        unit = self.cells.unit_of(table, role, "gradient") or self.options.gradient_unit
        largest = max((abs(slope[0]) for slope in slopes if slope and not slope[1]), default=0.0)
        if largest and not self.cells.unit_of(table, role, "gradient"):
            self.options.heed("gradient_unit")
        # A workbook keeps a cell that shows 1.2% as 0.012, whatever its header says.
        if 0 < largest <= 0.15 and (not unit or (units.canonical(unit) == "%" and not table.sheet.delimiter)):
            unit = self.options.gradient_unit
            self.options.heed("gradient_unit")
            if not unit:
                raise InputError(
                    f"{table.place}: the gradients are all tiny, so they may be ratios, or cells formatted as "
                    "percentages. Give --gradient-unit ratio, percent or permille."
                )
        if largest and not unit:
            if self.cells.units & units.IMPERIAL_LENGTHS:
                raise InputError(
                    f"{table.place}: the gradients have no unit, and other units are imperial. Add it to the header, "
                    'or give --gradient-unit percent, permille or "1 in".'
                )
            unit = self._assumed(table, role, "‰", "")
        in_one = units.ONE_IN if any(slope and slope[1] == units.ONE_IN for slope in slopes) else None
        self.cells.understood(
            table, role, "gradient" if role == "gradient" else f"gradient of a {role}", unit or in_one
        )
        return [slope and units.permille(slope[0], slope[1] or unit or "‰", table.place) for slope in slopes]

    def _with_senses(self, table: Table, sizes: Values) -> Values:
        senses: list[int | None] = [None] * len(sizes)
        for role, sign in (("rise", 1), ("fall", -1)):  # a height or a tick in one of two columns
            if table.has(role):
                self.cells.understood(table, role, "sign of the gradient")
                for index, text in enumerate(map(label_of, table.cells(role))):
                    if text.strip("0.,-"):
                        senses[index] = -1 if text[0] in "-−" else sign
        if table.has("sense"):
            self.cells.understood(table, "sense", "sign of the gradient")
            senses = [self._sense(table, at, size) for at, size in zip(table.rows, sizes, strict=True)]
        return [
            0.0 if size is None and sense == 0 else size and _signed(size, sense, table.sheet.place(number))
            for (number, _), size, sense in zip(table.rows, sizes, senses, strict=True)
        ]

    def _sense(self, table: Table, at: Row, size: float | None) -> int | None:
        column = table.columns["sense"]
        text = label_of(column.of(at[1])).casefold().rstrip(".")
        sense = {"1": 1, "+1": 1, "-1": -1, "0": 0, **SENSES}.get(text)
        if size is None and sense and text != "-":
            raise InputError(f"{table.sheet.place(at[0])}: has a rise or fall and no gradient; enter it.")
        if sense is None and size and (text or size > 0):
            raise InputError(
                f"{table.sheet.place(at[0])}, column {column.label.text!r}: {text!r} does not say whether the line "
                f'rises or falls. Write R, F or L, or leave the column out with --drop "{column.label.text}".'
            )
        return sense


def _signed(size: float, sense: int | None, place: str) -> float:
    if (sense == 1 and size < 0) or (sense == 0 and size):
        raise InputError(f"{place}: a gradient of {size:g} is marked as {'rising' if sense else 'level'}; correct one.")
    return size if sense is None else sense * abs(size)


def _without_hand(cell: Any) -> Any:
    """A curve resists alike to the left and to the right."""
    return (
        re.sub(r"(?i)^(r\s*=?|l)\s*(?=\d)|(?<=[\d\s])(l|r|lh|rh|left|right)$", "", cell)
        if isinstance(cell, str)
        else cell
    )
