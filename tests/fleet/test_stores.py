"""What holds for any store, on random loads."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import evotrain
from evotrain import Inverter, Store
from evotrain.fleet.supply.loads import Clock, Loads
from evotrain.problems.equipment import Trials

CASE = evotrain.load_case("metro-equipment")
SITES = st.sampled_from(CASE.supply.substations)
STORES = st.builds(
    Store,
    at=SITES,
    power_kw=st.floats(10, 4000),
    energy_kwh=st.sampled_from([0.01, 0.3, 5, 60, 2000]),
    charge_v=st.floats(851, 920),
    discharge_v=st.floats(780, 850),
    efficiency=st.floats(0.5, 1),
)
INVERTERS = st.builds(Inverter, at=SITES, power_kw=st.floats(10, 4000), charge_v=st.floats(851, 920))


def random_loads(seed, cyclic, seconds=60, trains=3):
    """Each train keeps its place and power for five seconds at a time."""
    random, shape = np.random.default_rng(seed), (seconds // 5, trains)
    power_w, post_m, track = (
        np.repeat(values, 5, axis=0).ravel()
        for values in (
            random.uniform(-2e6, 1.5e6, shape),
            random.uniform(200, 22_900, shape),
            random.integers(2, size=shape),
        )
    )
    second = np.repeat(np.arange(seconds), trains)
    return Loads(Clock(0, seconds, cyclic), second, track, post_m, power_w.clip(0), (-power_w).clip(0), 0 * power_w)


def network_with(units):
    return CASE.supply.with_equipment(units).model_on(CASE.network)


@settings(max_examples=150)
@given(st.lists(STORES, min_size=1, max_size=4), st.integers(0, 10**6), st.booleans())
def test_a_store_gives_no_more_than_it_took_keeps_its_rating_and_closes_its_cycle(stores, seed, cyclic):
    model, loads = network_with(stores), random_loads(seed, cyclic)
    flows = model.flows(loads)
    for store, taken_w, start_j in zip(stores, flows.taken_w.T, flows.stored_j[0], strict=True):
        in_w, out_w = taken_w.clip(0), (-taken_w).clip(0)
        held_j = start_j + np.cumsum(in_w * store.efficiency - out_w / store.efficiency)
        assert np.abs(taken_w).max() <= 1e3 * store.power_kw * (1 + 1e-12)
        assert -1e-3 <= held_j.min() <= held_j.max() <= 3.6e6 * store.energy_kwh + 1e-3
        assert out_w.sum() <= store.efficiency**2 * in_w.sum() + 1
        assert held_j[-1] == pytest.approx(start_j, abs=1) if cyclic else start_j == 0
    energy = model.energy(loads, flows)
    assert energy.supplied_mj == pytest.approx(energy.net_mj, abs=1e-4)


@given(
    st.lists(STORES | INVERTERS, max_size=4),
    st.lists(STORES | INVERTERS, max_size=1),
    st.integers(0, 99),
    st.booleans(),
)
def test_skipping_the_idle_seconds_changes_nothing(added, present, seed, cyclic):
    loads = random_loads(seed, cyclic)
    whole = network_with([*present, *added]).count(loads)
    quick = Trials(network_with(present), loads, None).outcome(added)
    assert (quick.net_mj, quick.peak_kw) == pytest.approx((whole.net_mj, whole.peak_kw), abs=1e-3)


def test_a_site_that_is_no_substation_is_refused():
    with pytest.raises(evotrain.InputError, match="store at A2 is at no substation"):
        replace(CASE, supply=CASE.supply.with_equipment([Store(at="A2", power_kw=1, energy_kwh=1)]))
