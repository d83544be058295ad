"""Seeded random runs on which a solver is easily wrong. The experiment `dependability` and the tests draw them."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

import evotrain
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.replay import replays
from evotrain.study.counting.one_train import run_reference
from evotrain.study.formulations.run import judged

KMH = 1 / 3.6
TRAINS = ("metro", "suburban", "suburban-simple", "freight", "high-speed")
train_of = cache(evotrain.read_train)


def _stretches(lengths_m: np.ndarray, values: np.ndarray) -> list[tuple[float, float, float]]:
    ends_m = np.cumsum(lengths_m)
    return list(zip((ends_m - lengths_m).tolist(), ends_m.tolist(), values.tolist(), strict=True))


def _descent(random: np.random.Generator) -> tuple[evotrain.Route, float]:
    """Two to four long gradients, mostly downhill, two limits, and 1.1 to 3 times the fastest time."""
    train, least, most = (("freight", -12, 5), ("metro", -25, 11))[random.integers(2)]
    lengths_m = 100.0 * random.integers(10, 81, random.integers(2, 5))
    length_m = float(lengths_m.sum())
    change_m = 100.0 * random.integers(1, length_m // 100)
    line = evotrain.Line(
        stations=[("A", 0), ("B", length_m)],
        gradients=_stretches(lengths_m, random.integers(least, most + 1, len(lengths_m))),
        limits=_stretches(np.array([change_m, length_m - change_m]), random.choice([40, 60, 80], 2) * KMH),
    )
    return evotrain.Route.between(line, train_of(train)), random.uniform(1.1, 3)


def _mixed(random: np.random.Generator) -> tuple[evotrain.Route, float]:
    """Any built-in train, with climbs, curves, short limits and neutral sections, at 1.01 to 3 times the fastest."""
    train = train_of(TRAINS[random.integers(len(TRAINS))])
    steepest = 12 if train.name == "freight" else 30
    lengths_m = 10.0 * random.integers(20, 400, random.integers(1, 8)) + 300
    length_m = float(lengths_m.sum())

    def spans(most: int, shortest_m: float, longest_m: float) -> list[tuple[float, float]]:
        """Up to `most` stretches that do not touch, each in its own part of the line."""
        parts = random.integers(most + 1)
        starts_m = [length_m * (part + random.uniform(0.1, 0.6)) / parts for part in range(parts)]
        return [(at, at + min(random.uniform(shortest_m, longest_m), 0.3 * length_m / parts)) for at in starts_m]

    line = evotrain.Line(
        stations=[("A", 0), ("B", length_m)][:: random.choice([1, -1])],
        gradients=_stretches(lengths_m, random.integers(-steepest, steepest + 1, len(lengths_m))),
        limits=[(0, length_m, train.top_speed_mps * random.choice([0.6, 0.8, 1.0]))],
        restrictions=[(*span, random.choice([25, 40, 60]) * KMH) for span in spans(3, 10, 500)],
        curves=[(*span, *[1 / random.uniform(300, 2000)] * 2) for span in spans(2, 100, 800)],
        neutral_sections=spans(2, 50, 400),
    )
    return evotrain.Route.between(line, train), 1 + 10 ** random.uniform(-2, np.log10(2))


KINDS = {"descents": _descent, "mixed": _mixed}


def random_run(kind: str, seed: int) -> tuple[evotrain.Route, float]:
    """A route and a running time. A line is drawn again only if even the fastest run is impossible."""
    random = np.random.default_rng([list(KINDS).index(kind), seed])
    while True:
        route, stretch = KINDS[kind](random)
        try:
            return route, stretch * Driver(route).fastest_s
        except evotrain.InfeasibleError:
            continue


class Outcome(NamedTuple):
    net_mj: float
    reference_mj: float
    least_baseline_mj: float
    replayed: bool
    """Whether the run passes its replay and arrives on time."""


def outcome_of(kind: str, seed: int) -> Outcome:
    """What `drive` answers, without its tables."""
    route, time_s = random_run(kind, seed)
    problem = evotrain.CoastProblem(route, time_s)
    found = evotrain.search(problem)
    found.require_feasible()
    run, baselines, _ = judged(problem, found.x[0], second_try=True)
    reference = run_reference(run.route, problem.time_s - problem.driver.fastest_s)
    return Outcome(
        net_mj=run.net_mj,
        reference_mj=reference.energy_mj if reference else math.nan,
        least_baseline_mj=min((drive.net_mj for drive in baselines.values()), default=math.inf),
        replayed=replays(run) and abs(run.running_time_s - time_s) < 0.01,
    )
