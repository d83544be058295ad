"""A train: its mass, resistance, force envelopes and efficiencies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError, require_one_of, require_range
from evotrain.rail.losses import LossMap


class ForcePiece(NamedTuple):
    """Up to a speed, force in N is a polynomial in m/s (constant term first) plus `power_w / v`."""

    up_to_mps: float
    coefficients: tuple[float, ...] = ()
    power_w: float = 0.0


@dataclass(frozen=True)
class ForceCurve:
    """The greatest force at each speed. The last piece holds for all higher speeds.

    Parameters
    ----------
    pieces
        Its parts in order of speed. `rated` and `tabulated` make them.
    """

    pieces: tuple[ForcePiece, ...] = (ForcePiece(math.inf),)

    def __post_init__(self) -> None:
        pieces = tuple(ForcePiece(up_to, tuple(terms), power) for up_to, terms, power in self.pieces)
        object.__setattr__(self, "pieces", pieces)
        if not pieces or not all(a.up_to_mps < b.up_to_mps for a, b in pairwise(pieces)):
            raise InputError("A force curve needs at least one piece, in order of rising speed.")
        if pieces[0].power_w:
            raise InputError("Constant power is an infinite force at rest; give a greatest force too.")

    @classmethod
    def rated(cls, force_n: float, power_w: float | None = None) -> "ForceCurve":
        """A constant force, then constant power."""
        if power_w is None or force_n <= 0:
            return cls((ForcePiece(math.inf, (force_n,)),))
        if power_w <= 0:
            return cls()
        return cls((ForcePiece(power_w / force_n, (force_n,)), ForcePiece(math.inf, (), power_w)))

    @classmethod
    def tabulated(cls, speeds_mps: Sequence[float], forces_n: Sequence[float]) -> "ForceCurve":
        """Straight lines between points; the end values hold beyond them."""
        if not len(speeds_mps) or any(a >= b for a, b in pairwise(speeds_mps)):
            raise InputError("A force table needs speeds that rise from row to row.")
        pieces = [ForcePiece(speeds_mps[0], (forces_n[0],))]
        for (v0, f0), (v1, f1) in pairwise(zip(speeds_mps, forces_n, strict=True)):
            slope = (f1 - f0) / (v1 - v0)
            pieces.append(ForcePiece(v1, (f0 - slope * v0, slope)))
        return cls((*pieces, ForcePiece(math.inf, (forces_n[-1],))))

    def faded(self, none_mps: float, full_mps: float) -> "ForceCurve":
        """This curve for a brake that fades at low speed.

        Parameters
        ----------
        none_mps, full_mps
            There is no force below the first speed, and all of it from the second. Between them the share is linear.
        """
        if not 0 <= none_mps < full_mps:
            raise InputError(
                "A brake fades between two speeds: give that of no force, then a higher one of full force."
            )
        ramp = np.array([-none_mps, 1.0]) / (full_mps - none_mps)
        pieces, from_mps = [ForcePiece(none_mps)], none_mps
        for piece in self.pieces:
            if from_mps < min(piece.up_to_mps, full_mps):
                from_mps, terms = min(piece.up_to_mps, full_mps), np.convolve(piece.coefficients or (0.0,), ramp)
                terms[0] += piece.power_w * ramp[1]
                pieces.append(ForcePiece(from_mps, tuple(terms.tolist()), float(piece.power_w * ramp[0])))
            if piece.up_to_mps > full_mps:
                pieces.append(piece)
        return ForceCurve(tuple(pieces))

    def at(self, speed_mps: float) -> float:
        for piece in self.pieces:
            if speed_mps <= piece.up_to_mps:
                break
        force_n = 0.0
        for coefficient in reversed(piece.coefficients):
            force_n = force_n * speed_mps + coefficient
        return force_n + piece.power_w / speed_mps if piece.power_w else force_n

    def over(self, speeds_mps: np.ndarray) -> np.ndarray:
        return np.array([self.at(speed) for speed in speeds_mps.tolist()])


@dataclass(frozen=True, kw_only=True)
class Train:
    """A train, in SI units.

    Parameters
    ----------
    name, notes
        For reports.
    mass_kg
        Without `load_kg`.
    top_speed_mps
        It never runs faster.
    resistance_n
        a, b and c of a + b v + c v², with v in m/s, without `load_kg`.
    traction, electric_brake, friction_brake
        The greatest force at each speed.
    brake_limit_n
        The most that both brakes give together.
    rotating_mass_factor
        Times `mass_kg`, it gives the inertia without the load.
    gravity_mps2
        As its source has it.
    length_m, occupied_m
        The length for the dynamics (0 is a point), and the track that it keeps from the train behind.
    acceleration_limit_mps2, deceleration_limit_mps2
        For the passengers' comfort.
    traction_efficiency, regeneration_efficiency
        Each holds where there is no map of losses.
    traction_losses, brake_losses
        What the drive loses under traction and under the electric brake, by speed and force.
    credit
        The share of its regenerated energy that counts as reused when it runs alone.
    auxiliary_w
        Drawn from a trip's first departure to its last arrival.
    cars
        Turns train-km into car-km.
    load_kg
        What it carries. That adds to the weight and the inertia, but not to the rotating mass.
    loads_kg
        Loads by name, such as `peak`, for `loaded` and for a timetable's table of loads.
    load_resistance_n_per_kg
        What a kilogram of load adds to `resistance_n`.
    """

    name: str = "train"
    mass_kg: float
    top_speed_mps: float
    resistance_n: tuple[float, float, float]
    traction: ForceCurve
    electric_brake: ForceCurve = ForceCurve()
    friction_brake: ForceCurve = ForceCurve()
    brake_limit_n: float = math.inf
    rotating_mass_factor: float = 1.0
    gravity_mps2: float = 9.81
    length_m: float = 0.0
    occupied_m: float = 120.0
    acceleration_limit_mps2: float = math.inf
    deceleration_limit_mps2: float = math.inf
    traction_efficiency: float = 1.0
    regeneration_efficiency: float = 0.0
    credit: float = 0.0
    auxiliary_w: float = 0.0
    traction_losses: LossMap | None = None
    brake_losses: LossMap | None = None
    cars: int | None = None
    load_kg: float = 0.0
    loads_kg: Mapping[str, float] = field(default_factory=dict, hash=False)
    load_resistance_n_per_kg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(self.notes))
        object.__setattr__(self, "loads_kg", dict(self.loads_kg))
        for name, (least, most) in _RANGES.items():
            require_range(name, min(getattr(self, name), 1e12), least, most)
        for name, most in (("resistance_n", self.mass_kg), ("load_resistance_n_per_kg", 1)):
            object.__setattr__(self, name, tuple(getattr(self, name)))
            if len(getattr(self, name)) != 3:
                raise InputError(f"{name} needs three coefficients: a, b and c of a + b v + c v².")
            for coefficient in getattr(self, name):
                require_range("A coefficient of the running resistance", coefficient, 0, most)
        if self.cars is not None:
            require_range("The number of cars", self.cars, 1, 1000)
            if self.cars % 1:
                raise InputError(f"The number of cars is {self.cars:g}; give a whole number.")
            object.__setattr__(self, "cars", int(self.cars))
        for label, load_kg in (("", self.load_kg), *((f" {name!r}", kg) for name, kg in self.loads_kg.items())):
            require_range(f"The load{label} (t)", load_kg / 1e3, 0, _MOST_LOAD * self.mass_kg / 1e3)
        speeds = np.linspace(0, self.top_speed_mps, 101)
        for name in ("traction", "electric_brake", "friction_brake"):
            forces = getattr(self, name).over(speeds)
            if not np.all((forces >= -1e-6) & (forces < 50 * self.mass_kg)):
                raise InputError(
                    f"{name} runs from {forces.min():.4g} to {forces.max():.4g} N, which is negative or over "
                    "50 times the mass in kg; check its units."
                )
        if self.brake_n(0.0) <= 0 < self.electric_brake.over(speeds).max():
            raise InputError("A train needs a brake at rest, and its electric brake has faded; add a friction brake.")
        if self.traction.at(0.0) <= 0 or self.brake_n(0.0) <= 0:
            raise InputError("A train needs traction and a brake at rest; one of the two is zero.")
        if self.mean_efficiencies[0] < _RANGES["traction_efficiency"][0]:
            raise InputError(
                f"The map of traction losses means an efficiency of {self.mean_efficiencies[0]:.1%}; check its units."
            )
        if self.brake_losses and self.electric_brake.over(speeds).max() <= 0:
            raise InputError("There are losses of an electric brake, but no such brake; give its force, or drop them.")

    def loaded(self, load: float | str) -> "Train":
        """This train with another load in place of its own.

        Parameters
        ----------
        load
            In kg, or the name of one of `loads_kg`.
        """
        if isinstance(load, str):
            require_one_of(f"load of the train {self.name}", load, self.loads_kg)
            load = self.loads_kg[load]
        return self if load == self.load_kg else replace(self, load_kg=float(load))

    @property
    def loaded_mass_kg(self) -> float:
        return self.mass_kg + self.load_kg

    @property
    def inertia_kg(self) -> float:
        return self.mass_kg * self.rotating_mass_factor + self.load_kg

    @property
    def weight_per_inertia_mps2(self) -> float:
        """Times a gradient, it gives the deceleration."""
        factor = self.rotating_mass_factor
        return self.gravity_mps2 / (factor - (factor - 1) * self.load_kg / self.loaded_mass_kg)

    @cached_property
    def loaded_resistance_n(self) -> tuple[float, ...]:
        pairs = zip(self.resistance_n, self.load_resistance_n_per_kg, strict=True)
        return tuple(empty_n + per_kg * self.load_kg for empty_n, per_kg in pairs)

    @property
    def track_length_m(self) -> float:
        """What it keeps from the train behind."""
        return max(self.occupied_m, self.length_m)

    def running_resistance_n(self, speed_mps: float) -> float:
        a, b, c = self.loaded_resistance_n
        return a + speed_mps * (b + speed_mps * c)

    def drawn_w(self, speed_mps: float, force_n: float) -> float:
        """The power that it draws for a force of traction."""
        if self.traction_losses is None or force_n <= 0:
            return force_n * speed_mps / self.traction_efficiency
        return force_n * speed_mps + self.traction_losses.at(speed_mps, force_n)

    def regenerated_w(self, speed_mps: float, force_n: float) -> float:
        """The power that a force of the electric brake gives; none where the loss is more than the work."""
        if self.brake_losses is None or force_n <= 0:
            return force_n * speed_mps * self.regeneration_efficiency
        return max(0.0, force_n * speed_mps - self.brake_losses.at(speed_mps, force_n))

    @cached_property
    def mean_efficiencies(self) -> tuple[float, float]:
        """Of traction and of regeneration: with a map, by energy over a start or a stop at the greatest force."""
        speeds = ((np.arange(40) + 0.5) / 40 * self.top_speed_mps).tolist()
        pulls = [(v, force_n) for v in speeds if (force_n := self.traction.at(v)) > 0]
        brakes = [(v, force_n) for v in speeds if (force_n := min(self.electric_brake.at(v), self.brake_limit_n)) > 0]
        traction, regeneration = self.traction_efficiency, self.regeneration_efficiency
        if self.traction_losses and pulls:
            traction = sum(v for v, _ in pulls) / sum(self.drawn_w(v, n) / n for v, n in pulls)
        if self.brake_losses and brakes:
            regeneration = sum(self.regenerated_w(v, n) / n for v, n in brakes) / sum(v for v, _ in brakes)
        return traction, regeneration

    def brake_n(self, speed_mps: float) -> float:
        """Both brakes together."""
        return min(self.electric_brake.at(speed_mps) + self.friction_brake.at(speed_mps), self.brake_limit_n)

    @cached_property
    def greatest_deceleration_mps2(self) -> float:
        """The deceleration in the separation rule: the train's limit, else the most it can do on the level."""
        if math.isfinite(self.deceleration_limit_mps2):
            return self.deceleration_limit_mps2
        speeds = np.linspace(0, self.top_speed_mps, 101).tolist()
        return max(self.brake_n(v) + self.running_resistance_n(v) for v in speeds) / self.inertia_kg


_MOST_LOAD = 10
"""Times the train's own mass. More is a load in kg that was given as t."""
_RANGES = {
    "mass_kg": (100, 1e9),
    "top_speed_mps": (1, 200),
    "rotating_mass_factor": (1, 2),
    "gravity_mps2": (9, 11),
    "length_m": (0, 20_000),
    "occupied_m": (0, 20_000),
    "brake_limit_n": (1, math.inf),
    "acceleration_limit_mps2": (0.01, math.inf),
    "deceleration_limit_mps2": (0.01, math.inf),
    "traction_efficiency": (0.05, 1),
    "regeneration_efficiency": (0, 1),
    "credit": (0, 1),
    "auxiliary_w": (0, 1e7),
}
