"""The DC load flow."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from supplies import AC, KINDS, METRO, model_of, moments, plainly, random_moments

import evotrain
from evotrain import InputError, Inverter, Line, Store, Supply
from evotrain.fleet.supply.parts import Substation, TrackResistance
from evotrain.rail.network import Network

EQUIPPED = {"inverters": (Inverter(at="A4", power_kw=1000),), "stores": (Store(at="A11", power_kw=1000, energy_kwh=5),)}
AS_BUILT = {
    "substations": ("A1", Substation(at="A4", no_load_v=870), 12_000, Substation(at="A11", source_ohm=0.05), "A14"),
    "stretches": (TrackResistance(start="A2", end=11_000, ohm_per_km=0.012),),
    "out_of_service": ("A4",),
}
UNSERVED_SHARES = {
    "mixed": (1e-6, 0.001),
    "overload": (0.2, 0.9),
    "one post": (0.001, 0.1),
    "all braking": (0, 0),
    "balanced": (0, 0),
}


def test_forty_moments_against_ngspice(data):
    solved = json.loads((data / "supply-moments.json").read_text())
    assert len(solved) == 40
    for moment in solved:
        model = model_of(inverters=tuple(Inverter(at=name, power_kw=1000) for name in moment["inverters"]))
        loads = moments(moment["post_m"], moment["track"], moment["power_w"])
        energy = model.count(loads)
        assert model.flows(loads).train_v == approx(moment["train_v"], abs=0.01)
        assert (energy.supplied_mj, energy.burnt_mj) == approx(
            (moment["supplied_w"] / 1e6, moment["burnt_w"] / 1e6), abs=1e-4
        )


def test_one_train_on_one_substation_against_the_closed_form():
    model = model_of(substations=("A14",))
    ohm = 0.02 + 0.025 * 2
    volts = (850 + np.sqrt(850**2 - 4 * ohm * 1e6)) / 2
    energy = model.count(moments([2175], [0], [1e6]))
    assert (energy.lowest_v, energy.net_mj, energy.peak_kw) == approx((volts, 850 / volts, 850e3 / volts))
    assert model.count(moments([2175], [0], [-1e6])).burnt_mj == approx(1)


@pytest.mark.parametrize("kind", KINDS)
def test_100_000_moments_converge_and_balance(kind):
    for model in (model_of(), model_of(**EQUIPPED)):
        loads = random_moments(kind, 10_000)
        energy = model.count(loads)
        assert energy.supplied_mj - energy.exported_mj == approx(energy.net_mj, abs=1e-6 * max(energy))
        assert energy.unserved_mj == approx(model.unserved_w(loads, model.flows(loads).train_v).sum() / 1e6, abs=1e-6)
        least, most = UNSERVED_SHARES[kind]
        assert least <= energy.unserved_mj / max(energy.traction_mj, 1) <= most


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("changes", [EQUIPPED, EQUIPPED | AS_BUILT], ids=["alike", "as built"])
def test_the_plain_method_agrees(kind, changes):
    model, loads = model_of(**changes), random_moments(kind, 150, seed=2)
    assert plainly(model, loads).train_v == approx(model.flows(loads).train_v, abs=0.01)


def test_unlike_substations_and_stretches_against_the_closed_form():
    """A train at 2,175 m has 2 km to A14, half of it thin. Its other substation is too low to feed."""
    substations = Substation(at="A14", no_load_v=880, source_ohm=0.01), Substation(at=3175, no_load_v=700)
    thin = TrackResistance(start=1175, end="A14", ohm_per_km=0.06)
    model = model_of(substations=substations, stretches=(thin,))
    ohm = 0.01 + 1 / (1 / 0.085 + 1 / (0.085 + 2 * 0.025))  # the other track is joined at the idle busbar
    volts = (880 + np.sqrt(880**2 - 4 * ohm * 1e6)) / 2
    energy = model.count(moments([2175], [0], [1e6]))
    assert (energy.lowest_v, energy.net_mj) == approx((volts, 880 / volts))
    assert energy.rectifier_loss_mj == approx(0.01 * (1e6 / volts) ** 2 / 1e6)


def test_the_busbar_of_a_substation_that_is_out_still_joins_the_tracks():
    loads = moments([2175], [0], [1e6])
    out = model_of(substations=("A14", 2175), out_of_service=("2175 m",)).count(loads)
    assert out.lowest_v == approx((850 + np.sqrt(850**2 - 4 * (0.02 + 0.025) * 1e6)) / 2)
    dead, loads = model_of(substations=("A14",), out_of_service="A14"), random_moments("mixed", 50)
    energy = dead.count(loads)
    assert (energy.supplied_mj, energy.lowest_v) == approx((0, 500), abs=0.1) and energy.net_mj == approx(0, abs=1e-4)
    assert plainly(dead, loads).train_v == approx(dead.flows(loads).train_v, abs=0.01)


def test_a_substations_load_is_set_against_its_rating():
    model = model_of(substations=(Substation(at="A14", name="Depot", rating_kw=500), "A1"))
    table = model.tables(moments([[175], [175]], [[0], [0]], [[1e6], [0]]))["substations"]
    assert table["substation"] == ["Depot", "A1"] and np.isnan(table["rms_percent"][1])
    assert table["peak_percent"][0] == approx(table["peak_kw"][0] / 5) == approx(table["rms_percent"][0] * 2**0.5)
    assert "rating_kw" not in model_of().tables(moments([175], [0], [1e6]))["substations"]


def test_both_networks_count_alike_with_numba_switched_off():
    script = (
        "from supplies import *; from evotrain import Inverter, Store;"
        f"models = model_of(**{EQUIPPED!r}), model_of(AC); loads = random_moments('mixed', 5);"
        "print([[model.count(loads).net_mj, float(model.prices(loads).sum())] for model in models])"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=False)
    assert done.stderr == ""
    loads = random_moments("mixed", 5)
    for model, found in zip((model_of(**EQUIPPED), model_of(AC)), json.loads(done.stdout), strict=True):
        assert found == approx([model.count(loads).net_mj, model.prices(loads).sum()])


def test_without_resistance_it_is_the_pool():
    loads = random_moments("mixed", 500)
    pooled_mj = Supply().model_on(METRO.network).count(loads).net_mj
    excess_mj = [model_of(source_ohm=ohm, ohm_per_km=ohm).count(loads).net_mj - pooled_mj for ohm in (1e-3, 1e-5, 1e-7)]
    assert excess_mj[0] > 50 * excess_mj[1] > 2500 * excess_mj[2] > 0
    assert excess_mj[2] < 1e-4 * pooled_mj


def test_prices_are_what_a_joule_more_costs():
    model, loads = model_of(inverters=EQUIPPED["inverters"]), random_moments("mixed", 30, trains=6)
    by_difference = evotrain.SupplyModel.prices(model, loads)
    assert np.median(np.abs(model.prices(loads) - by_difference)) < 1e-3
    assert model.prices(loads) == approx(by_difference, abs=0.02)
    assert by_difference.min() < 0.05 and by_difference.max() > 1.1


def test_a_ring_with_a_branch_against_the_same_ring_cut_otherwise():
    stations = [("a", 0), ("b", 1500), ("c", 3200), ("d", 5000)]
    spur = Line(name="spur", stations=(("b", 0), ("e", 2000)))
    one = Line(name="one", stations=stations), Line(name="two", stations=(("d", 0), ("a", 1800))), spur
    other = (
        Line(name="one", stations=stations[:3]),
        Line(name="two", stations=(("c", 0), ("d", 1800), ("a", 3600))),
        spur,
    )
    supply = Supply(kind="dc", system="750 V", substations=tuple("abcde"))
    power_w = [2e6, -2.5e6, 1e6]
    first = supply.model_on(Network(one)).count(moments([700, 900, 1200], [0, 3, 4], power_w))
    second = supply.model_on(Network(other)).count(moments([700, 2700, 1200], [0, 3, 4], power_w))
    assert first.entries == approx(second.entries)
    assert first.supplied_mj == approx(first.net_mj)


def test_a_system_fills_in_what_is_left_out_and_says_so():
    model = Supply(kind="dc", system="1,500 V", source_ohm=0.05).model_on(METRO.network)
    posts_m = sorted(own.posts_m[0] for own in model.substations)
    assert tuple(model.ratings) == (1700, 0.05, 0.035, 1000, 1200, 1800, 1950)
    assert (posts_m[0], posts_m[-1]) == (175, 22_903) and np.diff(posts_m).max() <= 4000
    assert "no_load_v = 1700" in model.assumptions[0] and "source_ohm" not in model.assumptions[0]
    assert "substations are assumed" in model.assumptions[1]
    assert Supply(kind="dc", system="0.75 kV").ratings == METRO.supply.ratings


def test_any_voltage_scales_the_nearest_system_and_says_so():
    model = Supply(system="1 kV DC").model_on(METRO.network)
    assert (model.supply.kind, model.supply.system, model.spacing_m) == ("dc", "1000 V", 3300)
    assert model.ratings == approx((1133.3, 0.02667, 0.025, 666.7, 800, 1200, 1333.3), rel=5e-4)
    assert model.assumptions[0].startswith("Assumed for a 1000 V supply, scaled from 750 V: no_load_v = 1133")
    assert Supply(system="1200 V").ratings.cut_v == 800


def test_reuse_is_the_older_name_of_kind():
    assert Supply(reuse="overlap") == Supply(kind="overlap") == replace(Supply(), reuse="overlap")
    assert (
        replace(Supply(reuse="overlap"), kind="pooled") == replace(Supply(kind="overlap"), reuse="pooled") == Supply()
    )
    assert (METRO.supply.reuse, METRO.supply.kind, replace(METRO.supply, source_ohm=0.03).reuse) == ("dc",) * 3
    with pytest.raises(InputError, match="They name the same thing"):
        Supply(kind="overlap", reuse="pooled")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"full_v": 450}, r"cut_v \(500 V\) must be below full_v \(450 V\)"),
        ({"squeeze_v": 800}, "no_load_v .* must be below squeeze_v"),
        ({"substations": ("A1", 30_000)}, "Substation at 30000 m is off the line metro"),
        ({"substations": ("A1", "A77")}, "'A77' is off the line.*Did you mean 'A7'"),
        ({"substations": ("A1", 22_903)}, "A1 is listed twice"),
        ({"inverters": ({"at": "A2", "power_kw": 1},)}, "inverter at A2 is at no substation"),
        ({"stores": (Store(at="A1", power_kw=1, energy_kwh=1, charge_v=840),)}, "below charge_v of the store at A1"),
        ({"source_ohm": None}, "needs source_ohm"),
        ({"source_ohm": -1}, "source_ohm is -1"),
        ({"system": "25 kV"}, '25 kV is AC, and this supply is dc. Set kind = "ac"'),
        ({"system": "25"}, 'Unknown system .* Did you mean "25 kV"'),
        ({"system": "750 kV"}, 'Did you mean "750 V"'),
        ({"system": "750 V AC"}, "a railway at 750 V is DC"),
        ({"power_factor": 0.9}, "power_factor describes an AC supply"),
        ({"substations": ({"at": "A1", "source_reactance_ohm": 1},)}, "source_reactance_ohm describes an AC supply"),
        ({"substations": ({"at": "A1", "no_load_v": 950},)}, "no_load_v of the substation A1 .* below squeeze_v"),
        ({"substations": ({"at": "A1", "name": "X"}, {"at": "A3", "name": "X"})}, "X is listed twice"),
        ({"substations": (0.175, 9.4)}, "look like kilometres.* metres .175, 9400."),
        ({"substations": "table.csv"}, "give a list"),
        ({"out_of_service": ("A2",)}, "outage at A2 is at no substation. Choose from: A1, A3"),
        ({"stretches": ({"start": "A1", "end": "A3"},)}, "No value is given for the stretch from A1 to A3"),
        ({"stretches": [{"start": "A1", "end": end, "ohm_per_km": 0.02} for end in ("A2", "A3")]}, "overlaps"),
        ({"reuse": "pooled"}, "pooled model would ignore it"),
        ({"boundaries_m": (5000,)}, "no boundaries_m"),
    ],
)
def test_a_wrong_supply_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        replace(METRO, supply=replace(METRO.supply, **changes))
