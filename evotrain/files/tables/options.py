"""What a user can settle about tables that leave something open."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from evotrain.errors import InputError, require_one_of
from evotrain.files import units

_MOST_LISTED = 30
_IDLE_BECAUSE = {
    "post_unit": "no table has posts or lengths without a unit",
    "gradient_unit": "no table has gradients without a unit",
    "gradient_sign": "no table gives gradients",
    "decimal": "no table has a number whose decimal mark is in doubt",
    "encoding": "no CSV file was read",
    "without": "no table of a line lacks them",
    "read_as": "nothing that was read has this label",
    "drop": "nothing that was read has this label",
    "fill_gaps": "no table leaves a gap",
    "select": "nothing that was read has this name",
}


def listed(names: Iterable[str]) -> str:
    """For a message."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(repr(name[:60]) for name in distinct[:_MOST_LISTED]) + ", ..." * (len(distinct) > _MOST_LISTED)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Settles what a table leaves open. A unit in a header wins.

    Parameters
    ----------
    post_unit, gradient_unit
        For posts and gradients that name no unit.
    gradient_sign
        Which way uphill is positive: towards `rising` or `falling` posts, or in the order of `travel`.
    decimal
        The decimal mark, where the numbers do not show it.
    encoding
        That of CSV files.
    without
        The tables that a line does without: `stations`, `gradients` or `limits`.
    read_as
        Maps a header or a row's label to one that is understood, which may bring a unit. It also maps a word in a
        cell to its meaning: `{"Up": "Ash to Cove", "TSS": "no stop"}`.
    drop
        Columns, rows, tables, sheets and keys to leave out. A row goes by the text in any of its cells.
    fill_gaps
        Take what the tables do not cover as level and free of limits.
    select
        The line, train, path or group of rows to take from a file that holds several.
    """

    post_unit: str | None = None
    gradient_unit: str | None = None
    gradient_sign: str = "rising"
    decimal: str | None = None
    encoding: str | None = None
    without: tuple[str, ...] = ()
    read_as: Mapping[str, str] = field(default_factory=dict, hash=False)
    drop: tuple[str, ...] = ()
    fill_gaps: bool = False
    select: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_one_of("gradient sign", self.gradient_sign, ("rising", "falling", "travel"))
        require_one_of("decimal mark", self.decimal or ".", (".", ","))
        for table in self.without:
            require_one_of("table", table, ("stations", "gradients", "limits"))
        for quantity, unit in (("length", self.post_unit), ("gradient", self.gradient_unit)):
            if unit and not units.measures(quantity, unit):
                units.factor(quantity, unit, "The options")
        for name in ("drop", "select"):  # a lone name is not its letters
            given = getattr(self, name)
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))

    @cached_property
    def _heeded(self) -> set[tuple[str, str]]:
        """Kept here, since a line and a train may be read with the same options."""
        return set()

    def heed(self, option: str, entry: str = "") -> None:
        """Record that an option, or one entry of it, settled something."""
        self._heeded.add((option, entry))

    def without_effect(self) -> tuple[str, ...]:
        """A warning for each option that has settled nothing in the files read with it so far."""
        idle = []
        for option, why in _IDLE_BECAUSE.items():
            given = getattr(self, option)
            if given and given != getattr(TableOptions, option, None):
                for entry in [""] if isinstance(given, str | bool) else given:
                    if (option, entry) not in self._heeded:
                        flag = f"--{option.replace('_', '-')}" + (f" {entry!r}" if entry else "")
                        idle.append(f"Warning: {flag} has no effect, since {why}.")
        return tuple(idle)

    def selects(self, *names: str) -> bool:
        """Whether `select` asks for something that goes by these names."""
        folded = {name.casefold() for name in names if name}
        asked = [entry for entry in self.select if entry.strip().casefold() in folded]
        for entry in asked:
            self.heed("select", entry)
        return bool(asked)

    def selected(self, kind: str, names: Sequence[Sequence[str]], place: object) -> int:
        """The index of the one train or path to take, of several that each go by some names."""
        found = [index for index, aliases in enumerate(names) if self.selects(*aliases)]
        if len(names) > 1 and len(found) != 1:
            choices = listed(aliases[0] for aliases in names)
            raise InputError(f"{place}: holds {len(names)} {kind}s: {choices}. Name one with --select NAME.")
        return found[0] if found else 0
