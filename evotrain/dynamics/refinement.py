"""The second try, for a run that no genome brings close to the reference: drive the reference's own optimum."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from evotrain.dynamics.grid import Grid, capped
from evotrain.dynamics.gridded import ON_TIME_S, GriddedRoute
from evotrain.dynamics.motion import Forces, Vehicle
from evotrain.dynamics.reference import reference_grid
from evotrain.dynamics.run import Run
from evotrain.dynamics.simulator import NO_TRACE, simulate
from evotrain.dynamics.switches import Switches, switches_of
from evotrain.dynamics.transcription import least_energy

_TOKEN_WORTH = 0.01
"""With time to spare, many runs tie. A token worth on braking picks the one that holds a steady speed downhill."""
_TOLERANCES, _MOST_STEPS = (1e-8, 1e-6), 120
_KNOBS_TRIED = 3
_EASINGS = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)
_FIRST_TURN = 1e-3

Knob = Callable[[float], Switches]
"""Moves one switch by so many metres, or both speeds by so many thousandths."""


def _read(vehicle: Vehicle, grid: Grid, slack_s: float) -> Switches | None:
    """A tight tolerance gives sharp switches, unless rounding ends the method first."""
    for tolerance in _TOLERANCES:
        optimum = least_energy(vehicle, grid, slack_s, tolerance, _MOST_STEPS)
        if math.isfinite(optimum.cost):
            return switches_of(vehicle, grid, optimum)
    return None


def guides(gridded: GriddedRoute, time_s: float) -> Iterator[Switches]:
    """The switches of the fine optimum; and where braking is worth nothing, those of its tie-break."""
    vehicle, (grid, _) = gridded.vehicle, reference_grid([gridded.route])
    slack_s = time_s - gridded.fastest_s
    if plain := _read(vehicle, grid, slack_s):
        yield plain
    if not vehicle.brake_value:
        forces = Forces(*vehicle.forces.T)
        token = vehicle._replace(
            forces=np.column_stack(forces._replace(electric=forces.both_brakes)),
            brake_value=_TOKEN_WORTH * vehicle.traction_cost,
        )
        if steady := _read(token, grid, slack_s):
            yield steady._replace(frictions=grid.nodes[[0, -1]])


def _moved(switches: Switches, field: str, index: int, end_m: float, by_m: float) -> Switches:
    places = getattr(switches, field).copy()
    low, high = places[index - 1], places[index + 1] if index + 1 < len(places) else end_m
    places[index] = min(max(places[index] + by_m, low), high)
    return switches._replace(**{field: places})


def _faster(switches: Switches, by: float) -> Switches:
    factor = math.exp(min(by / 1000, 10))
    return switches._replace(hold_mps=switches.hold_mps * factor, retard_mps=switches.retard_mps * factor)


def _eased(switches: Switches, by: float) -> Switches:
    """Higher braking curves: friction joins so many metres sooner, and the caps rise by so many thousandths."""
    frictions = switches.frictions.copy()
    frictions[::2] -= by
    return switches._replace(
        frictions=np.maximum.accumulate(frictions.clip(switches.places[0], switches.frictions.max(initial=0))),
        caps=tuple((place_m, energy * math.exp(min(by / 1000, 10))) for place_m, energy in switches.caps),
    )


class Refinement:
    """Brings switches to a running time on one grid. They are near their optimum, so one of them can do it."""

    def __init__(self, gridded: GriddedRoute, time_s: float, creep_mps: float) -> None:
        self.gridded, self.time_s = gridded, time_s
        self.vehicle: Vehicle = gridded.vehicle._replace(creep_mps=creep_mps)

    def _measure(self, switches: Switches) -> tuple[float, float]:
        """The share by which the mean speed is too high (-1 if the train never arrives), and the cost."""
        gridded = self.gridded
        grid, commands = capped(gridded.grid, switches.caps), switches.commands(gridded.route.length_m)
        outcome = simulate(self.vehicle, grid, commands, gridded.resolution.step_s, 0.0, NO_TRACE)
        return self.time_s / outcome.time - 1, gridded.cost_mj(outcome.traction_work, outcome.electric_work)

    def _knobs(self, switches: Switches) -> list[Knob]:
        end_m = self.gridded.route.length_m
        return [
            partial(_faster, switches),
            *([partial(_eased, switches)] if switches.caps else []),
            *(partial(_moved, switches, "places", index, end_m) for index in switches.movable),
            *(partial(_moved, switches, "retards", index, end_m) for index in range(1, len(switches.retards), 2)),
        ]

    def _turned(self, knob: Knob, turn: float, miss: float) -> tuple[float, Switches] | None:
        """The cost and the switches once the knob is turned to time, if that can be done in the direction of `turn`."""
        measure = cache(lambda by: self._measure(knob(by)))

        def lead(by: float) -> float:
            share, _ = measure(by)
            return share if abs(share) * self.time_s > 0.05 * ON_TIME_S else 0.0

        short = 0.0
        while lead(turn) * miss > 0:
            if abs(turn) > self.gridded.route.length_m:
                return None
            short, turn = turn, 4 * turn
        turn = brentq(lead, short, turn, xtol=1e-11, maxiter=60, disp=False)
        share, cost_mj = measure(turn)
        return (cost_mj, knob(turn)) if abs(share) * self.time_s < 0.5 * ON_TIME_S else None

    def _on_time(self, switches: Switches, miss: float, cost_mj: float) -> Switches | None:
        """Of the knobs that promise the time most cheaply, the one that keeps its promise best."""
        if abs(miss) * self.time_s < 0.05 * ON_TIME_S:
            return switches
        offers = []
        for knob in self._knobs(switches):
            for turn in (_FIRST_TURN, -_FIRST_TURN):
                new_miss, new_mj = self._measure(knob(turn))
                if (miss - new_miss) * miss > 0:
                    turns = miss / (miss - new_miss)
                    # A long turn leaves the optimum, whatever its first millimetre promises.
                    offers.append((turns * (new_mj - cost_mj) + 1e-6 * (turns * turn) ** 2, turns * turn, knob))
                    break
        found: list[tuple[float, Switches]] = []
        for _, turn, knob in sorted(offers, key=lambda offer: offer[0]):
            if len(found) < _KNOBS_TRIED and (turned := self._turned(knob, min(max(1.2 * turn, -100), 100), miss)):
                found.append(turned)
        _, cheapest = min(found, key=lambda pair: pair[0], default=(math.inf, None))
        return cheapest

    def run(self, switches: Switches) -> Run | None:
        # An electric braking curve that reaches back to a crawl falls to rest if it is a hair too low.
        for by in _EASINGS:
            miss, cost_mj = self._measure(eased := _eased(switches, by))
            if miss > -1:
                turned = self._on_time(eased, miss, cost_mj)
                break
        else:
            turned = self._on_time(switches, *self._measure(switches))
        if not turned:
            return None
        gridded = self.gridded
        _, trace = gridded.drive(
            turned.commands(gridded.route.length_m), self.vehicle, capped(gridded.grid, turned.caps)
        )
        return Run.from_trace(gridded.route, self.vehicle, trace)


def _refined(switches: Switches, time_s: float, creep_mps: float, gridded: GriddedRoute) -> Run | None:
    return Refinement(gridded, time_s, creep_mps).run(switches)


def refinements(gridded: GriddedRoute, time_s: float) -> Iterator[Callable[[GriddedRoute], Run | None]]:
    """Ways to drive the fine optimum. It may all but stop on a crest; the last ways do not, and replay more surely."""
    usual_mps = gridded.vehicle.creep_mps
    least_mps, read = gridded.least_creep_mps, []
    for switches in guides(gridded, time_s):
        read.append(switches)
        yield partial(_refined, switches, time_s, least_mps)
    for creep_mps in (2 * least_mps, usual_mps) if least_mps < usual_mps else ():
        yield from (partial(_refined, switches, time_s, creep_mps) for switches in read)
