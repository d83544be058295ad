"""What a driver is told about each profile: where to hold, to coast and to brake."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from evotrain.dynamics.run import CONTROLS, MODES, Run
from evotrain.files.units import KMH
from evotrain.fleet.timetable.trips import Trip
from evotrain.results import Result

ADVICE_COLUMNS = (
    "run",
    "from",
    "to",
    "time, s",
    "top speed, km/h",
    "coast from, m",
    "brake from, m",
    "trains",
    "every phase, by distance from the station",
    "profile",
)
_ACTIONS = {
    "traction": "Full power",
    "hold": "Hold the speed",
    "coast": "Coast",
    "electric-brake": "Electric brake",
    "full-brake": "Service brake",
    "stand": "Stand",
}
_MOST_CHARACTERS = 30_000


class Profile(NamedTuple):
    """A run with the trips that drive it. It is one `of` so many on its stretch, which count from the fastest."""

    run: Run
    number: int
    of: int
    trips: list[Trip]
    departures_s: list[float]

    @property
    def is_fixed(self) -> bool:
        return all(trip.fixed for trip in self.trips)


class Step(NamedTuple):
    action: str
    mode: str
    from_m: int
    to_go_m: int
    speed_kmh: int
    after_s: int


def profiles_of(result: Result) -> dict[str, Profile]:
    """By the names of their runs, stretch after stretch. Those that only fixed trips drive have the number 0."""
    stretches: dict[tuple[str, ...], dict[str, Profile]] = defaultdict(dict)
    for trip in result.trips:
        for leg, name in enumerate(trip.runs):
            stretch = stretches[trip.stations[leg : leg + 2]]
            profile = stretch.setdefault(name, Profile(result.runs[name], 0, 0, [], []))
            profile.trips.append(trip)
            profile.departures_s.append(trip.departure_s[leg])
    profiles: dict[str, Profile] = {}
    for stretch in stretches.values():
        free = sorted((round(p.run.running_time_s, 2), name) for name, p in stretch.items() if not p.is_fixed)
        profiles |= {name: stretch[name]._replace(number=k, of=len(free)) for k, (_, name) in enumerate(free, 1)}
        profiles |= {name: profile for name, profile in stretch.items() if profile.is_fixed}
    return profiles


def steps_of(run: Run) -> list[Step]:
    steps = []
    for phase in run.phases:
        speed_kmh, action = np.interp(phase.start_s, run.time_s, run.speed_mps) / KMH, _ACTIONS[phase.control]
        if math.isfinite(phase.force_n):
            action = f"{action.replace('Full power', 'Power')} at {phase.force_n / 1e3:.0f} kN"
        places_m = round(phase.start_m), round(run.route.length_m) - round(phase.start_m)
        mode = MODES[CONTROLS.index(phase.control)]
        steps.append(Step(action, mode, *places_m, round(speed_kmh), round(phase.start_s)))
    return steps


def advice_rows(result: Result) -> Iterator[list[Any]]:
    """A row for each run, with its last coast and brake points."""
    for name, (run, number, _, trips, _) in profiles_of(result).items():
        steps = steps_of(run)
        last_driven = max((k for k, step in enumerate(steps) if step.mode != "brake"), default=-1)
        coast_m = next((step.from_m for step in reversed(steps) if step.mode == "coast"), None)
        brake_m = next((step.from_m for step in steps[last_driven + 1 :]), None)
        stations = run.route.origin.name, run.route.destination.name
        figures = round(run.running_time_s, 1), round(float(run.speed_mps.max()) / KMH, 1), coast_m, brake_m
        phases = "; ".join(
            f"{phase.words} from {step.from_m} m at {step.speed_kmh} km/h"
            for phase, step in zip(run.phases, steps, strict=True)
        )
        texts = (text[:_MOST_CHARACTERS] for text in (", ".join(trip.name for trip in trips), phases))
        yield [name, *stations, *figures, *texts, number or None]
