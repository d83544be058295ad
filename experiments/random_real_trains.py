"""Seeded random runs with maps of losses, loads and timing points, for the experiment `real_trains` and the tests."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from random_lines import random_run, train_of

import evotrain
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.reference import reference_optimum
from evotrain.dynamics.replay import check_run
from evotrain.dynamics.timing import timing_checks
from evotrain.rail.losses import LossMap

KINDS = ("copper losses", "efficiency map", "curve by speed", "one window", "several windows")


def _random_map(kind: str, random: np.random.Generator, top_mps: float, greatest_n: float, braking: bool) -> LossMap:
    speeds, forces = np.linspace(0, top_mps, random.integers(3, 9)), np.linspace(0, greatest_n, random.integers(3, 20))
    if kind == "copper losses":
        by_force = random.uniform(0.01, 0.08) * top_mps / greatest_n
        return LossMap(speeds, forces, random.uniform(0.02, 0.1) * np.outer(speeds, forces) + by_force * forces**2)
    by_speed = random.uniform(0.85, 0.95) - random.uniform(0.1, 0.5) * np.exp(-6 * speeds / top_mps)
    if kind == "curve by speed":
        return LossMap.of_efficiencies(speeds, by_speed, braking=braking)
    by_force = 1 - random.uniform(0.05, 0.3) * (forces / greatest_n - random.uniform(0.4, 0.9)) ** 2
    return LossMap.of_efficiencies(speeds, np.outer(by_speed, by_force), forces, braking=braking)


def random_question(kind: str, seed: int) -> tuple[evotrain.Route, float]:
    """An even seed takes a leg of the metro with a load, and an odd one a line of `random_lines`."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    if seed % 2:
        route, time_s = random_run("mixed", seed)
    else:
        stops = [f"A{number}" for number in random.integers(1, 14) + np.arange(2)][:: random.choice([1, -1])]
        train = replace(train_of("metro"), credit=random.choice([0.0, 0.8])).loaded(random.uniform(0, 60e3))
        route = evotrain.Route.between(evotrain.read_line("metro"), train, *stops)
        time_s = Driver(route).fastest_s * (1 + 10 ** random.uniform(-2, 0))
    train = route.train
    if "window" not in kind:
        maps = {
            field: _random_map(kind, random, train.top_speed_mps, greatest_n, field == "brake_losses")
            for field, curve in (("traction_losses", train.traction), ("brake_losses", train.electric_brake))
            if (greatest_n := curve.at(0.0))
        }
        return replace(route, train=replace(train, **maps)), time_s
    fastest, count = Driver(route).fastest_run(), 1 if kind == "one window" else random.integers(2, 5)
    places_m = route.length_m * (np.arange(count) + random.uniform(0.1, 0.9, count)) / count
    slack_s = time_s - fastest.running_time_s
    passing_s = fastest.times_at(places_m) + slack_s * np.sort(random.uniform(0.03, 0.97, count))
    before_s, after_s = random.choice([0.0, 0.05 * slack_s, math.inf], (2, count))
    points = zip(places_m, (passing_s - before_s).clip(0), passing_s + after_s, strict=True)
    return replace(route, timing_points=tuple(points)), time_s


class Outcome(NamedTuple):
    net_mj: float
    traction_mj: float
    reference_mj: float
    replayed: bool


def outcome_of(kind: str, seed: int) -> Outcome | None:
    """Of the run that a timetable would get. None where the windows are refused as impossible."""
    route, time_s = random_question(kind, seed)
    driver = Driver(route)
    try:
        driver.require_reachable(time_s)
    except evotrain.InfeasibleError:
        return None
    run, reference = driver.best_run(time_s), reference_optimum([route], time_s - driver.fastest_s)
    replayed = all(check.passed for check in (*check_run(run), *timing_checks(run)))
    return Outcome(run.net_mj, run.traction_mj, reference.energy_mj if reference else math.nan, replayed)
