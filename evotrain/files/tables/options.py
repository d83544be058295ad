"""What a user can settle about tables that leave something open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from evotrain.errors import InputError, require_one_of
from evotrain.files import units

_IDLE_BECAUSE: dict[str, str] = {}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Settles what a table leaves open. A unit in a header wins.

    `gradient_sign` says which way uphill is positive: towards `rising` or `falling` posts, or in the order of
    `travel`. `without` names the tables that a line does without: stations, gradients or limits.
    `read_as` maps a header or a row's label to one that is understood, which may bring a unit, and `drop` names
    columns, rows and sheets to leave out. `fill_gaps` takes what the tables do not cover as level and free of limits.
    `select` names the train or the path to take from a file that holds several.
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

    def selected(self, kind: str, names: Sequence[Sequence[str]], place: object) -> int:
        """The index of the one train or path to take, of several that each go by some names."""
        wanted = {name.strip().casefold() for name in self.select}
        found = [index for index, own in enumerate(names) if wanted & {name.casefold() for name in own}]
        if len(names) > 1 and len(found) != 1:
            listed = ", ".join(repr(own[0]) for own in names[:30])
            raise InputError(f"{place}: holds {len(names)} {kind}s: {listed}. Name one with --select NAME.")
        return found[0] if found else 0
