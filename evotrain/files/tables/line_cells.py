"""The numbers in a column of a line's table, each with the unit that is written for it."""

import re
from typing import Any

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import Numbers, split_unit, unit_alone
from evotrain.files.tables.line_headers import Row, Table
from evotrain.files.tables.options import TableOptions

_UNIT_IN_TEXT = re.compile(r"(?:\bin |[(\[（]|单位[:：为]?\s*)(?=((?:\w+ per \w+|per \w+|[^\s,;.，。；)\]）]+)))")


class Cells:
    """Shared by the readers of posts and of values."""

    def __init__(self, tables: list[Table], numbers: Numbers, options: TableOptions, account: Account) -> None:
        self.numbers, self.options, self.account = numbers, options, account
        written = [column.label.unit for table in tables for column in table.columns.values()]
        self.units = {units.canonical(unit) for unit in (*written, options.post_unit) if unit}
        """Every unit of the line. Where some are imperial, no metric one is assumed."""

    def unit_of(self, table: Table, role: str, quantity: str) -> str | None:
        """From the header, or from a title or footnote such as `All speeds in mph`."""
        label = table.columns[role].label
        if label.unit:
            return label.unit
        found = {units.canonical(u) for u in _UNIT_IN_TEXT.findall(table.remarks) if units.measures(quantity, u)}
        if len(found) != 1:
            return None
        self.units |= found
        unit = found.pop()
        self.account.note(f"{label.text!r} in {table.sheet.name!r} was read as {unit}, as the text beside it says.")
        return unit

    def measure(self, table: Table, at: Row, role: str, quantity: str, cell: Any = None) -> tuple[float, str | None]:
        """A number, and the unit in its cell or in its row's column of units. `cell` stands in for the row's own."""
        (number, row), column = at, table.columns[role]
        value, unit = self.numbers.measure(table.sheet, number, cell or column.of(row), column.label.text)
        beside = table.columns["unit"].of(row) if table.has("unit") and not unit else None
        if beside is not None and not unit_alone(beside):
            raise InputError(f"{table.sheet.place(number)}: unknown unit {beside!r}; correct it.")
        if beside and units.measures(quantity, beside) and not (quantity == "length" and column.label.unit):
            unit = beside
        return value, unit

    def require_all_or_none(self, table: Table, role: str) -> None:
        """For a column with no unit of its own: among cells in several units, a bare number could be in any."""
        parts = [(number, *split_unit(cell)) for (number, _), cell in zip(table.rows, table.cells(role), strict=True)]
        for number, bare, unit in parts if any(unit for _, _, unit in parts) else ():
            if not unit and re.fullmatch(r"[-+\d.,]*[1-9][\d.,]*", str(bare)):
                raise InputError(
                    f"{table.sheet.place(number)}: {bare} has no unit, and its column has several; add it."
                )

    def understood(self, table: Table, role: str, meaning: str, unit: str | None = None) -> None:
        in_cells = {
            units.canonical(written) or written for cell in table.cells(role) if (written := split_unit(cell)[1])
        }
        names = sorted(in_cells | ({units.canonical(unit) or unit} if unit else set()))
        shown = f", in {' and '.join(names)}".replace("permille", "‰").replace("in 1 in", "as 1 in N") if names else ""
        self.account.read(f"{table.columns[role].label.text!r} in {table.sheet.name!r}: {meaning}{shown}")
