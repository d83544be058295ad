"""A train from tables: its parameters, and optionally forces over speed."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.account import Account
from evotrain.files.io.cells import Numbers, label_of
from evotrain.files.io.source import naming
from evotrain.files.tables.labels import no_unit
from evotrain.files.tables.opening import open_tables
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.train_counts import Counts
from evotrain.files.tables.train_entries import Entry, Statements
from evotrain.files.tables.train_layouts import find_statements
from evotrain.files.tables.train_maps import Losses
from evotrain.files.tables.train_masses import load_names, settle_masses
from evotrain.files.tables.train_words import COUNTS, CURVES, LOSSES, PARAMETERS, PARTS_OF_THE_DRIVE, TERMS, TRAIN_WORDS
from evotrain.rail.train import ForceCurve, Train

_EXAMPLE_UNITS = {"mass": "t", "length": "m", "speed": "km/h", "force": "kN", "power": "kW", "acceleration": "m/s^2"}

_MAP_IN_PLACE_OF = {"traction_losses": "traction_efficiency", "brake_losses": "regeneration_efficiency"}


def read_train_tables(path: Path, options: TableOptions, account: Account) -> Train:
    sheets, numbers = open_tables([path], options, account)
    with naming(path):
        reader = _Reader(find_statements(sheets, options, account), numbers, options, account)
        return reader.train(path.stem)


class _Reader:
    def __init__(self, stated: Statements, numbers: Numbers, options: TableOptions, account: Account) -> None:
        self.numbers, self.options, self.account = numbers, options, account
        everything = [*stated.parameters, *(entry for point in stated.points for entry in point if entry)]
        self.is_imperial = any(units.canonical(entry.unit or "") in units.IMPERIAL for entry in everything)
        self.counts = Counts(stated.parameters, account)
        self.stated = [entry for entry in everything if entry.label.meaning not in COUNTS]
        by_field: dict[str, list[Entry]] = {}
        for entry in stated.parameters:
            is_mass = entry.label.meaning == "rotating_mass_factor" and units.measures("mass", entry.unit)
            if entry.label.meaning not in COUNTS:
                by_field.setdefault("rotating_kg" if is_mass else entry.label.meaning, []).append(entry)
        self.entries = {field: entries[0] for field, entries in by_field.items()}
        self.terms = {term: by_field.pop(term) for term in TERMS if term in by_field}
        self.by_load = {
            field: {name: self._whole(entries, field) for name, entries in named.items()}
            for field in ("mass_kg", "payload_kg")
            if (named := load_names(by_field.get(field, []), "empty_kg" in by_field))
        }
        self.values: dict[str, Any] = {
            field: self._whole(entries, field)
            for field, entries in by_field.items()
            if field not in ("name", *self.by_load)
        }
        self.losses = Losses([p for p in stated.points if p.value.label.meaning in LOSSES], self._over_speed)
        self.points: dict[str, dict[float, float]] = {}
        for speed, force, _ in (point for point in stated.points if point.value.label.meaning not in LOSSES):
            if force.label.meaning == "force":
                raise TRAIN_WORDS.not_understood(force.place, "row", force.label)
            forces_n, speed_mps = self.points.setdefault(force.label.meaning, {}), self._in_si(speed, "speed")
            if speed_mps in forces_n:
                raise InputError(f"{speed.place}: this speed is listed twice; keep one row.")
            forces_n[speed_mps] = self._over_speed(force, force.label.meaning)
            self.counts.require_whole([force])

    def _whole(self, entries: list[Entry], field: str) -> float:
        """The train's value, from its own entry or from those of its parts. If both are given, they must agree."""

        def value_of(entry: Entry) -> float:
            size = self._term(entry, field) if field in TERMS else self._in_si(entry, field)
            if field == "payload_kg" and 20 < size < 200 and not entry.per:  # the mass of one passenger
                entry = entry._replace(per="passengers")
            return size * self.counts.times(entry)

        of_parts = [entry for entry in entries if self.counts.is_of_parts(entry)]
        of_train = [entry for entry in entries if not self.counts.is_of_parts(entry)]
        for rivals in (of_train, [] if self.counts.add_up(of_parts) else of_parts):
            if len(rivals) > 1:
                raise _given_twice(*rivals[:2])
        summed = sum(map(value_of, of_parts))
        if not of_train:
            self.counts.require_whole(of_parts)
            return summed
        value = value_of(of_train[0])
        if of_parts and not math.isclose(summed, value, rel_tol=0.1):
            raise _given_twice(of_train[0], of_parts[0])
        return value

    def _over_speed(self, entry: Entry, field: str) -> float:
        entry = entry._replace(label=entry.label._replace(meaning=field)) if field == "force" else entry
        if field in LOSSES and entry.cell is None:
            return math.nan  # the map says where its hole is
        return self._in_si(entry, field, over_speed=field not in ("speed", "force")) * self.counts.times(entry)

    def _number(self, entry: Entry) -> float:
        return self.numbers.measure(entry.sheet, entry.row, entry.cell, entry.label.text)[0]

    def _understood(self, entry: Entry, name: str, unit: str | None) -> None:
        shown = f", in {units.canonical(unit) or unit}" if unit and units.canonical(unit) != "-" else ""
        self.account.read(f"{entry.label.text!r} in {entry.sheet.name!r}: {name}{shown}")

    def _in_si(self, entry: Entry, field: str, over_speed: bool = False) -> float:
        name, quantity = PARAMETERS.get(field, ("speed", "speed"))
        value, unit, text = self._number(entry), entry.unit, entry.label.text
        if "horsepower" in entry.label.words and not unit:
            unit = "hp"
        if quantity == "share":
            return self._share(entry, name, value, unit)
        if not unit and quantity == "acceleration" and not self.is_imperial:
            self.account.note(f"{text!r} has no unit and was read as m/s².")
            unit = "m/s^2"
        if not unit:
            raise no_unit(entry.place, text, "", f"{name} ({_EXAMPLE_UNITS[quantity]})")
        if self.is_imperial and re.fullmatch(r"tons?", unit.casefold()):
            raise InputError(
                f"{entry.place}: among imperial units, {unit!r} may be any of three. Write 'short ton', 'long ton' "
                f"or 't', or give such as --read-as \"{text}={name} (short ton)\"."
            )
        self._understood(entry, name + " over speed" * over_speed, unit)
        value *= units.factor(quantity, unit, entry.place)
        # Tables often give braking a minus sign.
        return abs(value) if "brake" in field or "deceleration" in field else value

    def _share(self, entry: Entry, name: str, value: float, unit: str | None) -> float:
        # A workbook keeps a cell that shows 85% as 0.85.
        if units.canonical(unit or "") == "%" and not isinstance(entry.cell, str) and 0 < value <= 1:
            raise InputError(
                f"{entry.place}: {entry.label.text!r} holds {value:g} with the unit %, which may mean "
                f"{100 * value:g}%. Remove the unit, and give it as a share of 1."
            )
        if not unit and value > (2 if name.startswith("rotating") else 1):
            raise no_unit(entry.place, entry.label.text, f", and {value:g} is no share of 1", f"{name} (%)")
        self._understood(entry, name, unit)
        return value * units.factor("share", unit or "-", entry.place)

    def _settle_efficiencies(self) -> None:
        """What is given for the whole drive wins over its parts, and what varies wins over what does not."""
        values, losses = self.values, self.losses
        steady = {part: values.pop(part) for part in PARTS_OF_THE_DRIVE if part in values}
        steady = {part: share for part, share in steady.items() if part not in losses.entries}
        varying = [part for part in PARTS_OF_THE_DRIVE if part in losses.entries]
        parts = [*(losses.entries[part] for part in varying), *(self.entries[part] for part in steady)]
        names, share = " and ".join(repr(entry.label.text) for entry in parts), math.prod(steady.values())
        for field, meanings, braking in (
            ("traction_losses", ("traction_loss", "traction_efficiency"), False),
            ("brake_losses", ("brake_loss", "regeneration_efficiency"), True),
        ):
            if len(given := [losses.entries[meaning] for meaning in meanings if meaning in losses.entries]) > 1:
                raise _given_twice(*given)
            values[field] = losses.map_of(meanings, braking)
        if parts and (values["traction_losses"] or ("traction_efficiency" in values and not varying)):
            self.account.note(f"Left out: {names}, since the efficiency of the whole drive is given.")
        elif parts:
            self.account.note(f"The traction efficiency is {'the product of ' * (len(parts) > 1)}{names}.")
            values |= (
                {"traction_losses": losses.map_of(varying, False, share)} if varying else {"traction_efficiency": share}
            )
        for field, steady_field in _MAP_IN_PLACE_OF.items():
            if values[field] and steady_field in self.entries:
                del values[steady_field]
                self.account.note(
                    f"Left out: {self.entries[steady_field].label.text!r}, since a table takes its place."
                )

    def _note_short_maps(self, train: Train) -> None:
        speeds = np.linspace(0, train.top_speed_mps, 101)
        for name, losses, curve in (
            ("traction", train.traction_losses, train.traction),
            ("electric brake", train.brake_losses, train.electric_brake),
        ):
            if losses and (
                losses.speeds_mps[-1] < 0.99 * train.top_speed_mps
                or (not losses.by_speed_alone and losses.forces_n[-1] < 0.99 * curve.over(speeds).max())
            ):
                self.account.note(
                    f"The table of the {name}'s losses ends short of the train's speed or force. Beyond it, the "
                    "efficiency at its edge is assumed."
                )

    def _require_power_of_all_motors(self) -> None:
        power = self.entries.get("traction_w")
        if power and "motor" in power.label.concepts and "total" not in power.label.concepts and not power.per:
            if any(entry.label.meaning == "motors" for entry in self.counts.entries):
                text = power.label.text
                raise InputError(
                    f"{power.place}: {text!r} may be that of one motor or of all. Say which with "
                    f'--read-as "{text}=traction power per motor" or --read-as "{text}=traction power".'
                )
            self.account.note(f"{power.label.text!r} is taken as the power of the whole train.")

    def _term(self, entry: Entry, term: str) -> float:
        power = TERMS.index(term)
        if not (unit := entry.unit):
            example = ("kN", "kN/(km/h)", "kN/(km/h)^2")[power]
            raise no_unit(entry.place, entry.label.text, "", f"resistance {term.upper()} ({example})")
        implied = units.speed_implied_by(unit)
        if power and entry.speed_unit and (implied or units.measures("force", unit)):
            unit = f"{unit}/({entry.speed_unit})" + "^2" * (power > 1)
        elif power and implied:
            self.account.note(f"The resistance in {unit} names no speed, and was read for {implied}.")
        mass_kg, gravity_mps2 = self.values["mass_kg"], self.values.get("gravity_mps2", 9.81)
        size = self._number(entry) * units.resistance_factor(unit, power, entry.place, mass_kg, gravity_mps2)
        self._understood(entry, PARAMETERS[term].name, unit)
        return size

    def _resistance_n(self) -> tuple[float, float, float]:
        points, terms = self.points.pop("resistance", {}), [0.0, 0.0, 0.0]
        if not self.entries.keys() & set(TERMS) and len(points) > 2:
            from scipy.optimize import nnls

            powers, forces_n = np.vander(list(points), 3, increasing=True), np.array(list(points.values()))
            a, b, c = map(float, fit := nnls(powers, forces_n)[0])
            self.account.note(
                "The running resistance is a + b v + c v², fitted to its table within "
                f"{np.abs(powers @ fit - forces_n).max() / 1e3:.2g} kN."
            )
            return a, b, c
        if "a" not in self.entries:
            raise _missing("Resistance A (kN)")
        if points:
            self.account.note("Left out: the table of the running resistance, since its terms are given.")
        per_kg = [0.0, 0.0, 0.0]
        for power, term in enumerate(TERMS):
            if term not in self.terms:
                self.account.note(f"The train's table gives no resistance {term.upper()}; 0 is assumed.")
                continue
            terms[power] = self._whole(self.terms[term], term)
            if units.is_specific_resistance(self.entries[term].unit or "", power):
                per_kg[power] = terms[power] / self.values["mass_kg"]
        self.values["load_resistance_n_per_kg"] = tuple(per_kg)
        return terms[0], terms[1], terms[2]

    def _curve(self, field: str) -> ForceCurve:
        name, power_w = field.replace("_", " "), self.values.pop(f"{field}_w", None)
        force_n = self.values.get(field)
        base_mps = self.values.pop("base_speed_mps", None)  # traction is the first curve
        if base_mps and (power_w or field in self.points):
            self.account.note("Left out: the base speed, which follows from the traction that is given.")
        if field in self.points:
            if force_n is not None or power_w:
                self.account.note(f"Left out: the rating of the {name}, since a table gives its forces.")
            speeds, forces = zip(*sorted(self.points[field].items()), strict=True)
            if speeds[-1] < 0.99 * self.values["top_speed_mps"]:
                self.account.note(
                    f"The table of the {name} ends at {speeds[-1] / units.KMH:.0f} km/h; its last force holds."
                )
            return ForceCurve.tabulated(speeds, forces)
        if power_w and force_n is None:
            raise InputError(f"the {name} has a power and no force; add its greatest force.")
        if field == "traction" and force_n and not power_w:
            power_w = force_n * base_mps if base_mps else None
            held = "falls with constant power from the base speed" if base_mps else "holds up to the top speed"
            self.account.note(f"The train's table gives no traction power, so the traction force {held}.")
        return ForceCurve.rated(force_n or 0.0, power_w)

    def _traction_from_acceleration(self, inertia_kg: float, resistance_n: float) -> None:
        if "traction" in self.values or "traction" in self.points:
            return
        if not {"traction_w", "acceleration_limit_mps2"} <= self.values.keys():
            raise _missing("Traction force (kN)")
        self.values["traction"] = inertia_kg * self.values["acceleration_limit_mps2"] + resistance_n
        self.account.note(
            f"The train's table gives no traction force; {self.values['traction'] / 1e3:.4g} kN is assumed, "
            "which gives its acceleration."
        )

    def _friction_from_deceleration(self, inertia_kg: float) -> None:
        """A service rate is what the brakes give. A limit only caps a brake that is given."""
        values, given = self.values, {*self.entries, *self.points}
        if "friction_brake" in given:
            return
        if "brake_limit_n" in values and "electric_brake" not in given:
            values["friction_brake"] = ForceCurve.rated(values["brake_limit_n"])
            self.account.note("The total brake force is taken as that of a friction brake.")
        elif rate := values.get("deceleration_limit_mps2"):
            speeds = np.linspace(0, values["top_speed_mps"], 101)
            is_cap = self.entries["deceleration_limit_mps2"].label.concepts & {"limit", "most"}
            weakest_n = values["electric_brake"].over(speeds).min()
            if "electric_brake" not in given or (not is_cap and weakest_n < inertia_kg * rate):
                values["friction_brake"] = ForceCurve.rated(inertia_kg * rate)
                self.account.note(
                    f"The train's table gives no friction brake; one of {inertia_kg * rate / 1e3:.4g} kN is assumed, "
                    f"which gives its deceleration of {rate:.3g} m/s²."
                )
        elif "electric_brake" not in given:
            raise _missing("Brake force (kN)' or 'Service deceleration (m/s^2)")

    def train(self, name: str) -> Train:
        values = self.values
        if not self.entries.keys() & {"mass_kg", "empty_kg"}:
            raise _missing("Mass (t)")
        settle_masses(values, self.by_load, self.entries, self.options, self.account)
        self._settle_efficiencies()
        self._require_power_of_all_motors()
        if "top_speed_mps" not in values:
            raise _missing("Top speed (km/h)")
        # Forces that are worked out from a rate must give it under the heaviest load.
        heaviest_kg = max(values.get("loads_kg", {}).values(), default=0.0)
        inertia_kg = values["mass_kg"] * values.get("rotating_mass_factor", 1) + heaviest_kg
        resistance_n = self._resistance_n()
        self._traction_from_acceleration(inertia_kg, resistance_n[0])
        for field in CURVES:
            values[field] = self._curve(field)
        self._friction_from_deceleration(inertia_kg)
        for field, default in (("traction_efficiency", 1), ("regeneration_efficiency", 0), ("rotating_mass_factor", 1)):
            if field not in values and not any(values[key] for key, its in _MAP_IN_PLACE_OF.items() if its == field):
                self.account.note(f"The train's table gives no {field.replace('_', ' ')}; {default} is assumed.")
        name = label_of(self.entries["name"].cell) if "name" in self.entries else name
        train = Train(**values, name=name, resistance_n=resistance_n, cars=self.counts.cars)
        self.counts.account_for_the_rest(self.stated)
        self._note_short_maps(train)
        return replace(train, notes=tuple(self.account.notes))


def _given_twice(first: Entry, second: Entry) -> InputError:
    return InputError(
        f"{second.place}: {second.label.text!r} gives a value that {first.label.text!r} gave; "
        f'keep one of them, or leave one out with such as --drop "{second.label.text}".'
    )


def _missing(example: str) -> InputError:
    return InputError(
        f"no row such as '{example}' was found. `evotrain cases templates --out DIR` writes an example. "
        'Say what a row is with --read-as "LABEL=MEANING".'
    )
