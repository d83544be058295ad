"""Yearly energy, cost and carbon; payback and present value; and what is refused."""

from dataclasses import replace

import numpy as np
import pytest

import evotrain
from evotrain import Economics, Inverter, Store
from evotrain.fleet.economics.pricing import Pricing
from evotrain.fleet.economics.readings import Readings

NIGHT_AND_DAY = [{"from_h": 22, "to_h": 7, "price_per_kwh": 0.1}, {"from_h": 7, "to_h": 22, "price_per_kwh": 0.2}]
ON_PAPER = Economics(
    tariff=NIGHT_AND_DAY,
    export_price_per_kwh=0.05,
    demand_charge_per_kw_year=50,
    co2_kg_per_kwh=0.4,
    days_per_year=300,
    starts_at_h=6,
    discount_percent=10,
    inverter={"cost": 1000, "cost_per_kw": 4, "life_years": 2, "upkeep_per_year": 500},
    store={"cost_per_kwh": 100, "life_years": 1},
)


def test_the_worked_example():
    """From 06:00 to 08:00 the line buys 1,000 kW, and 4,000 kW for the five minutes from 07:30.

    A day: 1,000 kWh at 0.10 and 1,250 kWh at 0.20 are 350. The worst 15 minutes: (5 x 4,000 + 10 x 1,000) / 15 kW.
    """
    pricing, bought_w = Pricing(ON_PAPER, "day"), np.full(7200, 1e6)
    bought_w[5400:5700] = 4e6
    before = pricing.year(Readings(0, bought_w, np.zeros(7200)))
    assert (before.yearly_mwh, before.yearly_co2_t, before.demand_kw) == pytest.approx((675, 270, 2000))
    assert (before.yearly_energy_cost, before.yearly_demand_cost) == pytest.approx((105_000, 100_000))
    assert before.yearly_cost == pytest.approx(205_000)

    # An inverter of 1,000 kW costs 5,000 and exports 200 kWh a day: 3,000 a year, or 2,500 after its upkeep.
    after = pricing.year(Readings(0, bought_w, np.full(7200, 1e5)))
    assert (after.yearly_mwh, after.yearly_cost) == pytest.approx((615, 202_000))
    outlay = pricing.outlay([Inverter(at="A", power_kw=1000)])
    assert outlay.investment == 5000
    assert pricing.appraisal(outlay, 3000) == pytest.approx((2, 2500 / 1.1 + 2500 / 1.21 - 5000))
    assert pricing.appraisal(outlay, 500).payback_years is None


def test_a_unit_with_a_shorter_life_is_bought_again():
    pricing = Pricing(ON_PAPER, "day")
    outlay = pricing.outlay([Inverter(at="A", power_kw=1000), Store(at="A", power_kw=1, energy_kwh=11)])
    expected = 9500 / 1.1 + 9500 / 1.21 - 5000 - 1100 - 1100 / 1.1
    assert pricing.appraisal(outlay, 10_000).present_value == pytest.approx(expected)


def test_the_life_that_a_renewed_unit_has_left_is_credited():
    costs = {"inverter": {"cost": 1000, "life_years": 20}, "store": {"cost": 600, "life_years": 15}}
    pricing = Pricing(replace(ON_PAPER, discount_percent=0, **costs), "day")
    outlay = pricing.outlay([Inverter(at="A", power_kw=1), Store(at="A", power_kw=1, energy_kwh=1)])
    assert pricing.appraisal(outlay, 0).present_value == pytest.approx(-1000 - 600 - 600 / 3)


def test_a_cycle_repeats_through_its_hours_and_its_peak_wraps_around():
    """100 kWh in the first 300 s of every 600 s, for 2 hours: any 15 minutes hold at most two such bursts."""
    pricing = Pricing(replace(ON_PAPER, hours_per_day=2), "cycle")
    year = pricing.year(Readings(0, np.repeat([1.2e6, 0], 300), np.zeros(600)))
    assert (year.yearly_mwh, year.yearly_energy_cost, year.demand_kw) == pytest.approx((360, 54_000, 800))


def test_a_published_timetable_keeps_its_clock_past_midnight():
    pricing = Pricing(Economics(tariff=NIGHT_AND_DAY, days_per_year=1), "published timetable")
    assert pricing.year(Readings(30 * 3600, np.full(7200, 1e3), np.zeros(7200))).yearly_cost == pytest.approx(0.3)


def test_a_lone_train_has_a_year_that_is_saved_with_it(tmp_path):
    economics = Economics(price_per_kwh=0.2, trips_per_day=100, days_per_year=360, demand_charge_per_kw_year=1)
    result = evotrain.solve(replace(evotrain.load_case("metro-a6-a8"), economics=economics), objective="cost")
    loaded = evotrain.load_result(evotrain.save_result(result, tmp_path / "r"))
    assert loaded.case.economics == economics
    assert loaded.details["yearly_mwh"] == pytest.approx(10 * result.net_mj)
    assert loaded.details["yearly_energy_cost"] == pytest.approx(2000 * result.net_mj)
    for name, net_mj in result.baselines.items():
        assert loaded.details["baseline_years"][name]["yearly_mwh"] == pytest.approx(10 * net_mj)


def test_cost_is_an_objective_and_agrees_with_the_result(small_day):
    case = replace(small_day, economics=replace(ON_PAPER, starts_at_h=6.7))
    result = evotrain.solve(case, objective="cost", evaluations=20_000)
    assert result.details["yearly_mwh"] == pytest.approx(result.net_mj / 3600 * 300)
    assert result.tables["convergence"]["best"].iloc[-1] == pytest.approx(result.details["yearly_cost"], rel=2e-3)
    assert result.details["yearly_cost"] < result.details["baseline_years"]["even-headways"]["yearly_cost"]
    with pytest.raises(evotrain.InputError, match="cost needs a price"):
        evotrain.solve(small_day, objective="cost")


PRICE = "price_per_kwh = 1\n"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (PRICE + "discount_percent = 4\nstore = { cost = 1, life_years = -5 }", r"economics.store.*life_years is -5"),
        ("tariff = [{ from_h = 6, to_h = 22.5, price_per_kwh = 1 }]", "gap from 00:00 to 06:00"),
        ("tariff = [{ from_h = 0, to_h = 22.5, price_per_kwh = 1 }]", "gap from 22:30 to 24:00"),
        (
            "tariff = [{ from_h = 0, to_h = 24, price_per_kwh = 1 }, { from_h = 7, to_h = 9, price_per_kwh = 2 }]",
            "two prices from 07:00 to 09:00",
        ),
        (PRICE + "inverter = { cost = 1, life_years = 5 }", "discount_percent"),
        ("demand_charge_per_kw_year = 3", "no price of energy"),
        ("co2_kg_per_kwh = 400", "co2_kg_per_kwh is 400"),
        ("price_per_kw = 1", "Did you mean 'price_per_kwh'"),
        ("trips_per_day = 3", "trips_per_day means nothing for a cycle"),
    ],
)
def test_bad_economics_are_refused_by_name(tmp_path, table, words):
    path = evotrain.copy_case("metro-equipment", tmp_path / "case")
    path.write_text(f"{path.read_text()}\n[economics]\n{table}\n")
    with pytest.raises(evotrain.InputError, match=f"case.toml.*{words}"):
        evotrain.load_case(path)
