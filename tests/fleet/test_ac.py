"""The AC load flow."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from supplies import AC, KINDS, METRO, model_of, moments, plainly, random_moments

import evotrain
from evotrain import InputError, Inverter, Line, Store, Supply
from evotrain.fleet.supply.ledger import billed_mj
from evotrain.fleet.supply.parts import Substation, TrackResistance
from evotrain.rail.network import Network

POSTS_M = {station.name: station.post_m for station in METRO.line.stations}
AS_BUILT = {
    "substations": ("A4", Substation(at="A11", no_load_v=26_500, source_ohm=0.6, source_reactance_ohm=7)),
    "stretches": (TrackResistance(start="A2", end=11_000, ohm_per_km=0.3, reactance_ohm_per_km=0.2),),
}
WEAK = {"source_reactance_ohm": 12, "ohm_per_km": 0.9}


def test_one_train_against_the_closed_form():
    ohm, asked_va = 0.3 + 4j + 3 * (0.17 + 0.43j), 5e6 * (1 + 1j * np.tan(np.arccos(0.98)))
    half = 27_500**2 / 2 - (ohm * asked_va.conjugate()).real
    volts = np.sqrt(half + np.sqrt(half**2 - abs(ohm * asked_va) ** 2))
    for post_m in (POSTS_M["A11"] - 3000, POSTS_M["A11"] + 3000):
        energy = model_of(AC).count(moments([post_m], [1], [5e6]))
        assert (energy.lowest_v, energy.net_mj) == approx((volts, 5 + ohm.real * abs(asked_va / volts) ** 2 / 1e6))


def test_sections_do_not_net_against_each_other():
    apart, together = (model_of(AC).count(moments([11_990, at_m], [0, 1], [2e6, -2e6])) for at_m in (12_000, 11_995))
    assert (apart.supplied_mj, apart.exported_mj, apart.burnt_mj) == approx((2, 2, 0), abs=0.02)
    assert (together.supplied_mj, together.exported_mj) == approx((0, 0), abs=0.02)
    half_paid = model_of(AC, export_share=0.5).count(moments([11_990, 12_000], [0, 1], [2e6, -2e6]))
    assert (half_paid.net_mj, billed_mj(half_paid)) == approx((apart.net_mj, apart.supplied_mj - apart.exported_mj / 2))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("changes", [AS_BUILT, WEAK], ids=["as built", "weak"])
def test_the_plain_method_agrees(kind, changes):
    model, loads = model_of(AC, **changes), random_moments(kind, 40, seed=2)
    plain, (train_v, supplied_w, exported_w) = plainly(model, loads), model.metered(loads)
    assert plain.train_v == approx(train_v, abs=0.01)
    assert plain.supplied_w - plain.exported_w == approx(supplied_w - exported_w, abs=1)


def test_against_pandapower():
    pandapower = pytest.importorskip("pandapower")
    model, loads = model_of(AC), random_moments("mixed", 3)
    train_v, supplied_w, exported_w = model.metered(loads)
    for second in range(3):
        # One phase at U is counted like three phases at U between lines, with the same impedances and total powers.
        net, buses, entries = pandapower.create_empty_network(), {}, np.flatnonzero(loads.second == second)

        def bus_behind(start, ohm, net=net):
            end = pandapower.create_bus(net, 27.5)
            pandapower.create_line_from_parameters(net, start, end, 1, ohm.real, ohm.imag, 0, 10)
            return end

        for name, low_m, high_m in (("A4", 12_000, np.inf), ("A11", 0, 12_000)):
            pandapower.create_ext_grid(net, grid := pandapower.create_bus(net, 27.5))
            busbar, away_m = bus_behind(grid, 0.3 + 4j), loads.post_m - POSTS_M[name]
            for track, side in ((0, -1), (0, 1), (1, -1), (1, 1)):
                on_arm = (
                    (loads.track == track) & (side * away_m > 0) & (low_m <= loads.post_m) & (loads.post_m < high_m)
                )
                bus, at_m = busbar, 0.0
                for entry in sorted(entries[on_arm[entries]], key=lambda entry: abs(away_m[entry])):
                    bus = buses[entry] = bus_behind(bus, (0.17 + 0.43j) * (abs(away_m[entry]) - at_m) / 1000)
                    at_m, mw = abs(away_m[entry]), (loads.traction_j[entry] - loads.regenerated_j[entry]) / 1e6
                    pandapower.create_load(net, bus, mw, abs(mw) * np.tan(np.arccos(0.98)))
        pandapower.runpp(net, numba=False, tolerance_mva=1e-9)
        assert train_v[entries] == approx([27_500 * net.res_bus.vm_pu[buses[entry]] for entry in entries], abs=0.001)
        assert (supplied_w - exported_w)[second] == approx(1e6 * net.res_ext_grid.p_mw.to_numpy(), abs=1)


@pytest.mark.parametrize(("changes", "kind"), [({"export_share": 0.3}, "mixed"), (WEAK, "overload")])
def test_prices_are_what_a_joule_more_costs(changes, kind):
    model, loads = model_of(AC, **changes), random_moments(kind, 10, trains=6)
    by_difference = evotrain.SupplyModel.prices(model, loads)
    assert model.prices(loads) == approx(by_difference, abs=0.002)
    assert by_difference.min() < 0.35 and by_difference.max() > 1


@pytest.mark.parametrize(
    "supply", [Supply(), METRO.supply, replace(AC, export_share=0.3, **WEAK)], ids=lambda s: s.kind
)
def test_the_meter_by_second_is_the_account_of_each(supply):
    model, loads = model_of(supply), random_moments("overload", 8, trains=5)
    loads = loads._replace(traction_j=loads.traction_j * (loads.second % 2))
    assert model.metered_j(loads) == approx(evotrain.SupplyModel.metered_j(model, loads), abs=5)


@st.composite
def supplies(draw):
    """Of either kind, with unlike substations and stretches, and perhaps an outage."""
    base = Supply(system=draw(st.sampled_from(["600 V", "1000 V", "3 kV", "15 kV", "25 kV", "50 kV"])))
    ratings, factor = base.ratings, st.floats(0.2, 5)
    names = draw(st.lists(st.sampled_from(list(POSTS_M)), min_size=1, max_size=6, unique=True))
    substations = [
        Substation(
            at=name,
            no_load_v=ratings.no_load_v * draw(st.floats(0.95, 1.02)),
            source_ohm=ratings.source_ohm * draw(factor),
        )
        for name in names
    ]
    ends_m = sorted(draw(st.lists(st.integers(200, 22_000), max_size=3, unique=True)))
    stretches = [
        TrackResistance(start=low_m, end=high_m + 0.9, ohm_per_km=ratings.ohm_per_km * draw(factor))
        for low_m, high_m in pairwise(ends_m)
    ][::2]
    changes = {"power_factor": draw(st.floats(0.8, 1)), "export_share": draw(st.floats(0, 1))}
    if base.kind == "dc":
        units = {"inverters": [Inverter(at=names[0], power_kw=800)]}
        changes = units | {"stores": [Store(at=names[-1], power_kw=900, energy_kwh=2)]} if draw(st.booleans()) else {}
    out = names[: draw(st.integers(0, 1))]
    return replace(base, substations=substations, stretches=stretches, out_of_service=out, **changes)


@given(supplies(), st.sampled_from(KINDS), st.integers(0, 99))
def test_the_balance_closes_on_random_supplies_of_both_kinds(supply, kind, seed):
    energy = model_of(supply).count(random_moments(kind, 60, seed))
    assert energy.supplied_mj - energy.exported_mj == approx(energy.net_mj, abs=1e-6 * max(energy))
    assert min(energy.line_loss_mj, energy.burnt_mj, energy.unserved_mj, energy.exported_mj) >= -1e-9
    assert energy.unserved_mj <= energy.traction_mj * (1 + 1e-9) and energy.reused_mj >= -1e-6


def fed_by(model):
    return [(model.substations[s.substation].name, round(s.low_m), round(s.high_m)) for s in model.sections]


def test_sections_end_half_way_and_neighbours_feed_up_to_an_outage():
    three = {"substations": (2000, 10_000, 20_000), "boundaries_m": ()}
    assert fed_by(model_of(AC, **three)) == [
        ("2000 m", 174, 6000),
        ("10000 m", 6000, 15_000),
        ("20000 m", 15_000, 22_904),
    ]
    without = model_of(AC, **three, out_of_service=[10_000])
    assert fed_by(without) == [("2000 m", 174, 10_000), ("20000 m", 10_000, 22_904)]
    assert fed_by(model_of(AC, out_of_service="A4")) == [("A11", 174, 22_904)]
    dead, loads = model_of(AC, out_of_service=("A4", "A11")), random_moments("mixed", 3)
    energy = dead.count(loads)
    assert (energy.unserved_mj, energy.burnt_mj, energy.lowest_v) == approx((*energy[:2], 0))
    assert not plainly(dead, loads).train_v.any()


def test_a_junctions_substation_feeds_all_its_lines():
    lines = (
        Line(name="main", stations=(("a", 0), ("b", 9000), ("c", 60_000))),
        Line(name="spur", stations=(("b", 0), ("d", 7000))),
    )
    model = Supply(system="25 kV").model_on(Network(lines))
    assert [busbar.name for busbar in model.substations] == ["b", "main 29400 m", "main 49800 m"]
    loads = moments([3000, 5000, 30_000], [0, 3, 1], [4e6, -3e6, 2e6])
    assert model.metered(loads).supplied_w[0] == approx([1e6, 2e6, 0], rel=0.05)
    assert plainly(model, loads).train_v == approx(model.metered(loads).train_v, abs=0.01)
    parted = replace(model.supply, substations=("b", "d"), branch_boundaries_m=[["spur", 1000]])
    assert fed_by(parted.model_on(Network(lines)))[1:] == [("b", -1, 1000), ("d", 1000, 7001)]


def test_presets_fill_in_and_say_so():
    for text, name, limits_v in (
        ("25kV 50 Hz", "25 kV", (17_500, 27_500, 29_000)),
        ("AC 15 kV 16,7 Hz", "15 kV", (11_000, 17_250, 18_000)),
    ):
        supply = Supply(system=text)
        assert (supply.kind, supply.system) == ("ac", name)
        assert (supply.ratings.cut_v, supply.ratings.squeeze_v, supply.ratings.ceiling_v) == limits_v
    notes = " ".join(model_of(AC).assumptions)
    assert "Assumed for a 25 kV supply: cut_v = 17500, full_v = 19000, squeeze_v = 28250, ceiling_v = 29000." in notes
    assert "Autotransformers are left out" in notes and "paid in full" in model_of(AC).caveats[0]
    assert "earns 40% of the price" in model_of(AC, export_share=0.4).caveats[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundaries_m": (12_000, 14_000)}, "section from 12,000 to 14,000 m has no substation"),
        ({"substations": ("A4", "A11", "A13")}, "section from 175 to 12,000 m has 2 substations, A13 and A11"),
        ({"boundaries_m": (POSTS_M["A4"],)}, "is at the substation A4"),
        ({"boundaries_m": (12,)}, "look like kilometres"),
        ({"inverters": ({"at": "A4", "power_kw": 1000},)}, "An inverter has no use on an AC supply"),
        ({"reactance_ohm_per_km": None}, "An AC supply needs reactance_ohm_per_km"),
        ({"no_load_v": 27.5}, "If that is in kV, write 27500"),
        ({"power_factor": 98}, "If that is in %, write 0.98"),
        ({"export_share": 50}, "If that is in %, write 0.5"),
        ({"system": "750 V"}, "750 V is DC"),
    ],
)
def test_a_wrong_supply_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        model_of(AC, **changes)
