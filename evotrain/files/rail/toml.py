"""The TOML form of a train, read and written."""

import math
from dataclasses import fields, replace
from typing import Annotated, Any, Literal

from pydantic import Field

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.source import naming
from evotrain.files.io.toml_spec import Spec, tidy
from evotrain.rail.losses import LossMap
from evotrain.rail.train import ForceCurve, ForcePiece, Train

_SpeedUnit = Literal["km/h", "m/s"]


class _Piece(Spec):
    up_to: float | None = None
    kn: tuple[float, ...] = ()
    power_kw: float = 0.0


class _Curve(Spec):
    """One of: a force with an optional power; a table of speed and kN; polynomial pieces."""

    speed_unit: _SpeedUnit = "km/h"
    force_kn: float | None = None
    power_kw: float | None = None
    table: list[tuple[float, float]] | None = None
    pieces: list[_Piece] | None = None

    def build(self, name: str) -> ForceCurve:
        mps = units.factor("speed", self.speed_unit, name)
        if sum(form is not None for form in (self.force_kn, self.table, self.pieces)) != 1 or (
            self.power_kw and self.force_kn is None
        ):
            raise InputError(f"{name}: give one of force_kn (with power_kw, if any), table and pieces.")
        with naming(name):
            if self.force_kn is not None:
                return ForceCurve.rated(1e3 * self.force_kn, None if self.power_kw is None else 1e3 * self.power_kw)
            if self.table is not None:
                return ForceCurve.tabulated([v * mps for v, _ in self.table], [1e3 * kn for _, kn in self.table])
            return ForceCurve(
                tuple(
                    ForcePiece(
                        math.inf if p.up_to is None else p.up_to * mps,
                        tuple(1e3 * c / mps**k for k, c in enumerate(p.kn)),
                        1e3 * p.power_kw,
                    )
                    for p in self.pieces or ()
                )
            )


class _ElectricBrake(_Curve):
    """It gives no force below the first speed of `fade_kmh`, and all of it from the second."""

    fade_kmh: tuple[float, float] | None = None

    def build(self, name: str) -> ForceCurve:
        curve = super().build(name)
        with naming(f"{name}.fade_kmh"):
            return curve.faded(*(kmh * units.KMH for kmh in self.fade_kmh)) if self.fade_kmh else curve


_Cell = Annotated[float, Field(allow_inf_nan=True)]
"""The map itself says where a `nan` stands."""


class _LossMap(Spec):
    """`kw` or `efficiency` has a row for each speed. Without forces, `efficiency` has a number for each speed."""

    speed_kmh: list[float]
    force_kn: list[float] | None = None
    kw: list[list[_Cell]] | None = None
    efficiency: list[Any] | None = None

    def build(self, name: str) -> LossMap:
        speeds_mps = tuple(kmh * units.KMH for kmh in self.speed_kmh)
        forces_n = None if self.force_kn is None else tuple(1e3 * kn for kn in self.force_kn)
        with naming(f"losses.{name}"):
            if (self.kw is None) == (self.efficiency is None):
                raise InputError("give one of kw and efficiency.")
            if self.efficiency is not None:
                rows = [row if isinstance(row, list) else [row] for row in self.efficiency]
                if forces_n is None and any(len(row) > 1 for row in rows):
                    raise InputError("force_kn is missing; give the force of each column of efficiency.")
                shares = [[cell if type(cell) in (int, float) else math.nan for cell in row] for row in rows]
                return LossMap.of_efficiencies(speeds_mps, shares, forces_n, braking=name == "electric_brake")
            if forces_n is None:
                raise InputError("force_kn is missing; give the force of each column of kw.")
            return LossMap(speeds_mps, forces_n, tuple(tuple(1e3 * kw for kw in row) for row in self.kw or ()))


class _Losses(Spec):
    traction: _LossMap | None = None
    electric_brake: _LossMap | None = None


def _map_content(losses: LossMap | None) -> dict[str, Any] | None:
    if losses is None:
        return None
    speeds = {"speed_kmh": [mps / units.KMH for mps in losses.speeds_mps]}
    if losses.efficiencies and losses.by_speed_alone:
        return speeds | {"efficiency": [share for (share,) in losses.efficiencies]}
    kw = None if losses.efficiencies else [[watts / 1e3 for watts in row] for row in losses.loss_w]
    return speeds | {"force_kn": [n / 1e3 for n in losses.forces_n], "kw": kw, "efficiency": losses.efficiencies}


class _Resistance(Spec):
    """`mass_t` is the part of the train that a resistance in N/kN belongs to; by default all of it."""

    unit: Literal["kN", "N/kN"]
    speed_unit: _SpeedUnit = "km/h"
    coefficients: tuple[float, float, float]
    mass_t: float | None = None

    def in_si(self, newtons: float) -> list[float]:
        """The coefficients for m/s, where their unit is so many newtons."""
        mps = units.factor("speed", self.speed_unit, "resistance")
        return [coefficient * newtons / mps**power for power, coefficient in enumerate(self.coefficients)]


class TrainSpec(Spec):
    name: str = "train"
    notes: tuple[str, ...] = ()
    mass_t: float = Field(gt=0)
    top_speed_kmh: float = Field(gt=0)
    rotating_mass_factor: float = 1.0
    gravity_mps2: float = 9.81
    length_m: float = 0.0
    occupied_m: float = 120.0
    acceleration_limit_mps2: float | None = None
    deceleration_limit_mps2: float | None = None
    brake_limit_kn: float | None = None
    traction_efficiency: float = 1.0
    regeneration_efficiency: float = 0.0
    credit: float = 0.0
    auxiliary_kw: float = 0.0
    resistance: list[_Resistance] | None = None
    traction: _Curve
    electric_brake: _ElectricBrake | None = None
    friction_brake: _Curve | None = None
    cars: int | None = None
    load_t: float | None = None
    load: str | None = None
    loads_t: dict[str, float] = Field(default_factory=dict)
    load_resistance: _Resistance | None = None
    losses: _Losses = _Losses()

    def _load_resistance(self) -> list[float]:
        """For each kg. A load is spread over the parts of the train in proportion to their masses."""
        if self.load_resistance and (self.load_resistance.unit != "N/kN" or self.load_resistance.mass_t):
            raise InputError('load_resistance is for each kN of the load; give it unit = "N/kN" and no mass_t.')
        parts = [
            part.in_si((part.mass_t or self.mass_t) / self.mass_t * self.gravity_mps2 / 1e3)
            for part in ([self.load_resistance] if self.load_resistance else self.resistance or ())
            if part.unit == "N/kN"
        ]
        return [sum(part[power] for part in parts) + 0.0 for power in range(3)]

    def _notes(self, train: Train) -> tuple[str, ...]:
        notes = []
        for name, losses, curve, key in (
            ("traction", train.traction_losses, train.traction, "traction_efficiency"),
            ("electric_brake", train.brake_losses, train.electric_brake, "regeneration_efficiency"),
        ):
            if losses is None:
                continue
            if getattr(self, key) != TrainSpec.model_fields[key].default:
                notes.append(f"The map losses.{name} takes the place of {key}.")
            greatest_n = max(curve.at(train.top_speed_mps * step / 100) for step in range(101))
            if losses.speeds_mps[-1] < 0.99 * train.top_speed_mps or (
                not losses.by_speed_alone and losses.forces_n[-1] < 0.99 * greatest_n
            ):
                notes.append(
                    f"The map losses.{name} ends short of the train's {self.top_speed_kmh:g} km/h or "
                    f"{greatest_n / 1e3:.4g} kN. Beyond it, the efficiency at its edge is assumed."
                )
        return tuple(note for note in notes if note not in self.notes)

    def build(self) -> Train:
        if not self.resistance:
            raise InputError("resistance is missing; add a [[resistance]] table with a unit and three coefficients.")
        resistance = [0.0, 0.0, 0.0]
        for part in self.resistance:
            newtons = 1e3 if part.unit == "kN" else (part.mass_t or self.mass_t) * self.gravity_mps2
            resistance = [total + term for total, term in zip(resistance, part.in_si(newtons), strict=True)]
        if self.load is not None and self.load_t is not None:
            raise InputError("Give load_t or the name of a load, not both.")
        values = self.model_dump(exclude_none=True, include={field.name for field in fields(Train)})
        values["load_resistance_n_per_kg"] = self._load_resistance()
        values |= {
            key: getattr(self, key).build(key)
            for key in ("traction", "electric_brake", "friction_brake")
            if key in values
        }
        train = Train(
            **values,
            mass_kg=1e3 * self.mass_t,
            auxiliary_w=1e3 * self.auxiliary_kw,
            top_speed_mps=self.top_speed_kmh * units.KMH,
            resistance_n=(resistance[0], resistance[1], resistance[2]),
            brake_limit_n=math.inf if self.brake_limit_kn is None else 1e3 * self.brake_limit_kn,
            load_kg=1e3 * (self.load_t or 0.0),
            loads_kg={name: 1e3 * load_t for name, load_t in self.loads_t.items()},
            traction_losses=self.losses.traction.build("traction") if self.losses.traction else None,
            brake_losses=self.losses.electric_brake.build("electric_brake") if self.losses.electric_brake else None,
        )
        if notes := self._notes(train):
            train = replace(train, notes=train.notes + notes)
        return train if self.load is None else train.loaded(self.load)


def train_content(train: Train) -> dict[str, Any]:
    def finite(value: Any) -> Any:
        return None if value == math.inf else value

    content = {key: finite(getattr(train, key)) for key in TrainSpec.model_fields if hasattr(train, key)}
    for key in ("traction", "electric_brake", "friction_brake"):
        pieces = [
            {"up_to": finite(up_to), "kn": [c / 1e3 for c in terms] or [0.0], "power_kw": power / 1e3 or None}
            for up_to, terms, power in content[key].pieces
        ]
        content[key] = {"speed_unit": "m/s", "pieces": pieces}
    if any(train.load_resistance_n_per_kg):
        per_kn = [1e3 * per_kg / train.gravity_mps2 for per_kg in train.load_resistance_n_per_kg]
        content["load_resistance"] = {"unit": "N/kN", "speed_unit": "m/s", "coefficients": per_kn}
    maps = {"traction": _map_content(train.traction_losses), "electric_brake": _map_content(train.brake_losses)}
    return tidy(
        content
        | {
            "load_t": train.load_kg / 1e3 or None,
            "loads_t": {name: load_kg / 1e3 for name, load_kg in train.loads_kg.items()},
            "losses": maps if any(maps.values()) else None,
            "mass_t": train.mass_kg / 1e3,
            "auxiliary_kw": train.auxiliary_w / 1e3 or None,
            "top_speed_kmh": train.top_speed_mps / units.KMH,
            "brake_limit_kn": finite(train.brake_limit_n / 1e3),
            "resistance": [{"unit": "kN", "speed_unit": "m/s", "coefficients": [c / 1e3 for c in train.resistance_n]}],
        }
    )
