"""Moments on the metro line, for the tests of the load flows."""

from dataclasses import replace

import numpy as np
import pandas as pd

import evotrain
from evotrain import Loads, Supply
from evotrain.fleet.supply.loads import Clock
from evotrain.study.checks.plain_networks import solved_plainly

METRO = evotrain.load_case("metro-cycle")
KINDS = ("mixed", "overload", "one post", "all braking", "balanced")
AC = Supply(
    kind="ac",
    substations=("A4", "A11"),
    boundaries_m=(12_000,),
    no_load_v=27_500,
    source_ohm=0.3,
    source_reactance_ohm=4,
    ohm_per_km=0.17,
    reactance_ohm_per_km=0.43,
    power_factor=0.98,
    export_share=1,
)


def model_of(supply=METRO.supply, **changes):
    return replace(supply, **changes).model_on(METRO.network)


def moments(post_m, track, power_w):
    """A second for each row."""
    post_m, track, power_w = (np.atleast_2d(values) for values in (post_m, track, power_w))
    second, power_w = np.repeat(np.arange(len(post_m)), post_m.shape[1]), power_w.ravel().astype(float)
    loads = power_w.clip(0), (-power_w).clip(0), np.zeros(len(power_w))
    return Loads(Clock(0, len(post_m)), second, track.ravel(), post_m.ravel().astype(float), *loads)


def random_moments(kind, count, seed=1, trains=12):
    random, shape = np.random.default_rng(seed), (count, trains)
    post_m, power_w = random.uniform(175, 22_903, shape), random.uniform(-3e6, 3e6, shape)
    if kind == "overload":
        power_w = random.uniform(-2e6, 2e7, shape)
    elif kind == "one post":
        post_m = np.broadcast_to(random.choice([175, 5000, 9422, 10_960, 22_903], (count, 1)), shape)
    elif kind == "all braking":
        power_w = -np.abs(power_w)
    elif kind == "balanced":  # no rectifier holds the voltage, and there may be two solutions
        power_w = 0.1 * (power_w - power_w.mean(axis=1, keepdims=True) - random.uniform(0, 3e4, (count, 1)))
    return moments(post_m, random.integers(2, size=shape), power_w)


def plainly(model, loads):
    trains = pd.DataFrame({"second": loads.second, "track": loads.track, "post_m": loads.post_m})
    return solved_plainly(model, trains.assign(asked_w=loads.traction_j - loads.regenerated_j), loads)
