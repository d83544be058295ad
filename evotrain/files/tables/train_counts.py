"""How many cars and motors a train has, and so what a value for each of them comes to."""

import re
from collections.abc import Sequence

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import label_of
from evotrain.files.tables.train_entries import Entry
from evotrain.files.tables.train_parts import EACH
from evotrain.files.tables.train_words import ADDS_UP, COUNTS, OF_THE_DRIVE, PARAMETERS, TERMS

_COUNT = re.compile(r"(\d{1,5})(?:\.0*)?[ -]?(?:[^\W\d]{1,10}(?: [^\W\d]+)?)?")
_MOTORS_AND_TRAILERS = re.compile(r"(\d{1,2}) ?(?:m|动) ?\+? ?(\d{1,2}) ?(?:t|拖)", re.IGNORECASE)
_VEHICLES = ("cars", "motor_cars", "trailer_cars", "locomotives")
_WHOLE_TRAINS = ({"motor_cars", "trailer_cars"}, {"locomotives", "cars"})


def _words(parts: str) -> str:
    return parts.replace("_", " ")


class Counts:
    def __init__(self, entries: Sequence[Entry], account: Account) -> None:
        self.account, self._counts = account, dict[str, int | None]()
        self.entries = [entry for entry in entries if entry.label.meaning in COUNTS]
        self.used: set[str] = set()
        # Those that other counts may be given for come first.
        for entry in sorted(self.entries, key=lambda entry: COUNTS.index(entry.label.meaning)):
            text, parts = label_of(entry.cell), entry.label.meaning
            if re.fullmatch(r"\d[.,]?\d*e\+?0*\d", text, re.IGNORECASE):
                text = label_of(float(text.replace(",", ".")))
            if parts == "cars" and (found := _MOTORS_AND_TRAILERS.fullmatch(text)):
                stated = {"motor_cars": int(found[1]), "trailer_cars": int(found[2])}
                stated["cars"] = sum(stated.values())
            elif (found := _COUNT.fullmatch(text)) and (int(found[1]) or parts == "trailer_cars"):
                stated = {parts: int(found[1])}
            else:
                continue
            for name, count in stated.items():
                self._state(name, count, entry)

    def _state(self, parts: str, count: int, entry: Entry) -> None:
        """A count that is stated twice over, or for parts that are not counted, stays unknown."""
        per = (
            entry.per
            if entry.per not in ("", "train", EACH) and (parts not in _VEHICLES or entry.per == "units")
            else ""
        )
        times = self._count(per) if per and per != parts else 1
        if per == "cars" and parts == "motors" and self._has_trailers:
            times = None
        total = times and count * times
        self._counts[parts] = total if self._counts.get(parts, total) == total else None

    def _count(self, parts: str) -> int | None:
        if parts in self._counts:
            return self._counts[parts]
        cars, motored, trailers = (self._counts.get(name) for name in _VEHICLES[:3])
        if parts == "cars" and motored and trailers is not None:
            return motored + trailers
        if parts in ("motor_cars", "trailer_cars") and cars and (other := motored or trailers):
            return cars - other if cars >= other else None
        return 1 if parts in ("units", "locomotives") else None

    @property
    def _has_trailers(self) -> bool:
        return bool(self._count("trailer_cars") or self._counts.get("locomotives"))

    @property
    def cars(self) -> int | None:
        """Those of a unit count once for each unit, so they must say which they are."""
        self.used.add("cars")
        count = self._count("cars")
        is_clear = self._count("units") == 1 or all(e.per for e in self.entries if e.label.meaning == "cars")
        return count if count and count <= 1000 and is_clear else None

    def times(self, entry: Entry) -> int:
        """What a value is multiplied by to be the train's."""
        parts, meaning = self._parts(entry), entry.label.meaning
        if not parts:
            return entry.times
        name = PARAMETERS[meaning].name
        if parts == EACH or not self._suits(meaning, parts):
            raise InputError(
                f"{entry.place}: {entry.label.text!r} is not the whole train's, and it is not clear how many parts "
                f'have it. Give the whole train\'s, or such as --read-as "{entry.label.text}={name} per motor car".'
            )
        if (count := self._count(parts)) is None:
            raise InputError(
                f"{entry.place}: the row {entry.label.text!r} is not understood without the number of {_words(parts)}, "
                f"since it is given for each. Add one row 'Number of {_words(parts)}'. If it is the whole train's, "
                f'give --read-as "{entry.label.text}={name} per train".'
            )
        self.used.add(parts)
        self.account.note(f"{entry.label.text!r} is given for each of the {_words(parts)}, and the train has {count}.")
        return count

    def _parts(self, entry: Entry) -> str:
        meaning = entry.label.meaning
        is_specific = meaning in TERMS and units.is_specific_resistance(entry.unit or "", TERMS.index(meaning))
        if entry.per == "train" or meaning not in ADDS_UP or is_specific or entry.unit in ("%", "-"):
            return ""
        if meaning == "rotating_mass_factor" and not units.measures("mass", entry.unit):
            return ""
        if entry.per == EACH and "motor" in entry.label.concepts:
            return "motors"
        return entry.per

    def _suits(self, meaning: str, parts: str) -> bool:
        if parts == "passengers":
            return meaning == "payload_kg"
        if meaning in OF_THE_DRIVE:
            return parts in ("motors", "motor_cars", "locomotives", "units") or (
                parts == "cars" and not self._has_trailers
            )
        return parts in (*_VEHICLES, "units") or (parts in ("axles", "bogies") and meaning == "friction_brake")

    def require_whole(self, entries: Sequence[Entry]) -> None:
        """The entries of one quantity must cover every vehicle, as the masses of motor cars and of trailers do."""
        first, given = entries[0], {self._parts(entry) for entry in entries}
        if first.label.meaning in OF_THE_DRIVE or given in _WHOLE_TRAINS or not given & set(_VEHICLES):
            return
        if given == {"motor_cars"} and self._count("trailer_cars") == 0:
            return
        if given != {"cars"} or (self._counts.get("locomotives") and first.label.meaning != "payload_kg"):
            raise InputError(
                f"{first.place}: {first.label.text!r} is that of some vehicles only. Add a row for the others, or give "
                "the whole train's."
            )

    def add_up(self, entries: Sequence[Entry]) -> bool:
        """Whether these entries are for different vehicles."""
        return len(entries) == 2 and {self._parts(entry) for entry in entries} in _WHOLE_TRAINS

    def is_of_parts(self, entry: Entry) -> bool:
        return bool(self._parts(entry))

    def account_for_the_rest(self, stated: Sequence[Entry]) -> None:
        """With several units, a value may be one unit's unless something says otherwise."""
        for entry in self.entries:
            if entry.label.meaning == "units" and (self._count("units") or 0) > 1 and not any(e.per for e in stated):
                raise InputError(
                    f"{entry.place}: the train has several units, so its values may be those of one. Write 'per unit' "
                    f'beside those that are, or give --drop "{entry.label.text}" if all are the whole train\'s.'
                )
            if entry.label.meaning in self.used and self._counts.get(entry.label.meaning):
                self.account.read(
                    f"{entry.label.text!r} in {entry.sheet.name!r}: number of {_words(entry.label.meaning)}"
                )
            else:
                self.account.note(f"Left out: {entry.label.text!r} in {entry.sheet.name!r}, row {entry.row}.")
