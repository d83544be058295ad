"""A supply model of one class serves every command, and the energy account takes its terms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import evotrain
from evotrain import Delay, Energy, HeadwayRules, Supply
from evotrain.algorithms.neighbourhood import Chain
from evotrain.fleet.supply.ledger import Weights
from evotrain.fleet.supply.loads import loads_of


class Leaky(evotrain.SupplyModel):
    """A pool that loses a third of what passes from train to train."""

    def count(self, loads):
        drawn_j, fed_j = (np.bincount(loads.second, joules) for joules in (loads.traction_j, loads.regenerated_j))
        shared_j = np.minimum(drawn_j, fed_j).sum()
        return loads.energy(shared_j, loss_mj=shared_j / 3e6, shared_seconds=float(np.sum(drawn_j * fed_j > 0)))


@pytest.fixture(scope="module")
def leaky_plan(small_day):
    evotrain.register_supply("leaky", Leaky)
    rules = HeadwayRules(trains=4, span_s=450, gap_s=(120, 200))
    case = replace(small_day, destination="A4", trip_time_s=428, rules=rules, supply=Supply(kind="leaky"))
    return evotrain.solve(case, evaluations=1500)


def is_leaky(result):
    return result.feasible and result.traction_mj > result.net_mj == approx(
        result.traction_mj - 2 / 3 * result.reused_mj
    )


def test_a_toy_supply_is_solved_stored_and_verified(leaky_plan, tmp_path):
    assert is_leaky(leaky_plan)
    assert leaky_plan.net_mj < min(leaky_plan.baselines.values())
    folder = evotrain.save_result(leaky_plan, tmp_path / "plan")
    assert evotrain.load_result(folder).energy.terms == leaky_plan.energy.terms
    assert all(check.passed for check in evotrain.verify(folder))


def test_a_toy_supply_serves_pareto_recover_and_stress(leaky_plan):
    front = evotrain.pareto(leaky_plan.case, evaluations=300, warm_start=False).tables["front"]
    assert list(front["net_mj"]) == approx(list(front["traction_mj"] - 2 / 3 * front["reused_mj"]))
    assert is_leaky(evotrain.recover(leaky_plan, [Delay(2, "A2", 70)]))
    pooled = replace(leaky_plan, case=replace(leaky_plan.case, supply=Supply()))
    days, lossless = (
        evotrain.stress(plan, days=3, policies=["no-action"]).tables["days"] for plan in (leaky_plan, pooled)
    )
    assert list(days["net_mj"]) == approx(list(lossless["net_mj"] + lossless["reused_mj"] / 3))


class Exporting(evotrain.SupplyModel):
    """No train feeds another, and an inverter exports what is regenerated within 1 km of it."""

    def count(self, loads):
        posts_m = [at.posts_m[0] for at in self.substations if at.name in {unit.at for unit in self.supply.inverters}]
        near = (np.abs(loads.post_m[:, None] - np.array(posts_m)) < 1000).any(axis=1)
        return loads.energy(loads.regenerated_j[near].sum())


def test_a_toy_supply_is_equipped(leaky_plan, tmp_path):
    evotrain.register_supply("exporting", Exporting)
    plan = evotrain.meter(leaky_plan, Supply(kind="exporting", substations=("A2", "A4", "A9")))
    front = evotrain.equip(plan, inverters=3, economics=evotrain.Economics(price_per_kwh=0.1))
    assert list(front.tables["front"]["units"]) == [0, 1, 2]
    assert {unit.at for unit in front.supply.inverters} == {
        "A2",
        "A4",
    } and front.net_mj < plan.net_mj == plan.traction_mj
    assert all(check.passed for check in evotrain.verify(evotrain.save_result(front, tmp_path / "front")))
    assert "Does the leaky model read" in " ".join(evotrain.equip(leaky_plan, inverters=1, sites=["A2"]).notes)


def test_any_model_has_a_delta_and_prices(leaky_plan):
    service = evotrain.problem_of(leaky_plan.case).service
    own = service.neighbourhood(service.start, Weights(), 1)
    change_mj = Chain(own, 1).anneal(200, 3e6, 1e6).change / 1e6
    assert 0 != change_mj == approx(service.energy(own.times).net_mj - service.energy(service.start).net_mj)
    network = leaky_plan.case.network
    loads, pooled = loads_of(network, leaky_plan.trips, leaky_plan.runs).window(150, 450), Supply().model_on(network)
    assert set(pooled.prices(loads)) == {0, 1}
    assert np.mean(np.isclose(evotrain.SupplyModel.prices(pooled, loads), pooled.prices(loads), atol=1e-6)) > 0.99


def test_auxiliaries_add_to_the_pools_demand_alike_in_every_count(small_day):
    case = replace(small_day, train=replace(small_day.train, auxiliary_w=1e5), supply=Supply(boundaries_m=(18_197,)))
    service = evotrain.problem_of(case).service
    own = service.neighbourhood(service.start, Weights(), 1)
    change_mj = Chain(own, 1).anneal(3000, 3e6, 1e6).change / 1e6
    energy = service.energy(own.times)
    assert energy.auxiliary_mj == approx(12 * 820 * 0.1)
    assert energy.net_mj == approx(service.energy(service.start).net_mj + change_mj, abs=1e-9)
    assert energy.entries == approx(case.operations.account(*service.plan(own.times, replayed=False)).entries, abs=1e-3)


def test_an_account_with_more_terms_still_unpacks_into_three():
    energy = Energy(10.0, 4.0, 3.0, auxiliary_mj=2.0, loss_mj=0.5, lowest_v=700.0)
    traction, regenerated, reused = energy
    assert (traction, regenerated, reused, energy.net_mj, energy.lowest_v) == (10, 4, 3, 9.5, 700)
    assert pickle.loads(pickle.dumps(energy))._replace(reused_mj=4.0).net_mj == 8.5
    assert Energy._make((10.0, 4.0, 3.0)).net_mj == 7
