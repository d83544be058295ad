"""Cycles, two-way days and free driving on a DC network, from the case to the report."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import evotrain
from evotrain import Delay, HeadwayRules, InfeasibleError, Supply
from evotrain.algorithms.neighbourhood import Chain
from evotrain.fleet.profiles.advice import shortest_phase_s
from evotrain.fleet.services.cyclic import Cycle
from evotrain.fleet.supply.ledger import Weights
from evotrain.report.decision import decision

METRO = evotrain.load_case("metro-cycle")
SHORT = replace(METRO, destination="A3", trip_time_s=252, period_s=140, running_range_s=5)


@pytest.fixture(scope="module")
def problem():
    return evotrain.problem_of(SHORT)


@pytest.fixture(scope="module")
def plan():
    return evotrain.solve(SHORT, evaluations=32_000)


@pytest.fixture(scope="module")
def folder(plan, tmp_path_factory):
    return evotrain.save_result(plan, tmp_path_factory.mktemp("cycle") / "short")


def failed(result):
    return [check.name for check in evotrain.verify(result) if not check.passed]


def test_the_plain_services_against_the_reference():
    plain = evotrain.solve(replace(METRO, freedom="none"))
    assert list(np.subtract(plain.trips[1].arrival_s[1:], plain.trips[1].departure_s[:-1])[:5]) == [
        185,
        105,
        167,
        146,
        91,
    ]
    assert plain.details["floor_mj"] == approx(1341.3, rel=2e-3) and plain.details["floor_mj"] < 1341.3
    for period_s, ways, net_mj, lowest_v, peak_kw, burnt_mj in (
        (150, 2, 1481.85, 714.7, 3492, 8.64),
        (300, 2, 1464.83, 744.2, 3201, 17.30),
        (600, 2, 1492.05, 752.9, 3147, 48.95),
        (645, 1, 767.54, 755.1, 2208, 81.42),
    ):
        energy = METRO.operations.account(plain.trips[:ways], plain.runs, period_s)
        assert (energy.net_mj, energy.peak_kw) == approx((net_mj, peak_kw), rel=1e-3)
        assert (energy.lowest_v, energy.burnt_mj) == approx((lowest_v, burnt_mj), abs=0.2)
        assert energy.supplied_mj == approx(energy.net_mj, rel=1e-6)


def test_a_cycle_beats_its_baselines_with_runs_that_can_be_followed(plan):
    assert plan.details["floor_mj"] < plan.net_mj < plan.baselines["best-offset"] < plan.baselines["plain"]
    assert plan.trips[0].departure_s[0] == 0 <= plan.trips[1].departure_s[0] == plan.details["offset_s"] < 140
    assert evotrain.solve(SHORT, evaluations=32_000, jobs=2).trips == plan.trips


def test_every_profile_can_be_followed_and_plain_runs_cannot(problem):
    service = problem.service
    assert min(shortest_phase_s(own.way.run) for own in service.profiles if own.way.followable) >= 3
    assert len(service.profiles) > 2 * sum(map(len, service.profiles.times_s))
    assert min(map(shortest_phase_s, service.plain_plan(service.plain_times())[1].values())) < 1


def test_the_ledger_keeps_up_with_the_load_flow(problem):
    service = problem.service
    own = service.neighbourhood(service.start, Weights(), 1)
    change_mj = Chain(own, 1).anneal(4000, 5e5, 5e4).change / 1e6
    assert change_mj < -1
    assert service.energy(own.times).net_mj == approx(service.energy(service.start).net_mj + change_mj, rel=3e-4)


def test_every_algorithm_runs_on_a_cycle(problem):
    for name in evotrain.algorithm_names():
        assert len(evotrain.search(problem, name, evaluations=130).x) == 1


def test_the_files_of_a_network_result(folder, plan):
    summary, substations = json.loads((folder / "summary.json").read_text()), pd.read_csv(folder / "substations.csv")
    assert (
        summary["net_mj"] == approx(summary["supplied_mj"] - summary["exported_mj"]) == substations["supplied_mj"].sum()
    )
    assert {"auxiliary_mj", "burnt_mj", "loss_mj", "unserved_mj", "lowest_v", "period_s", "trains_needed"} < set(
        summary
    )
    assert list(substations) == ["substation", "post_m", "supplied_mj", "exported_mj", "peak_kw", "rms_kw"]
    assert summary["peak_kw"] == approx(substations["peak_kw"].max())
    assert evotrain.load_result(folder).case.supply == plan.case.supply and failed(folder) == []
    _, first, *_ = openpyxl.load_workbook(folder / "result.xlsx")["Driving advice"].iter_rows(values_only=True)
    assert first[1:3] == ("A1", "A2") and 0 < first[5] < first[6] < 1334
    page = (folder / "report.html").read_text()
    assert "energy at the meter than the plain service with its two directions best timed" in page
    assert "upper estimate" not in page
    assert {"energy-flow", "voltage", "substations"} < {path.stem for path in (folder / "figures").iterdir()}


@pytest.mark.parametrize(
    ("file", "old", "new", "check"),
    [
        ("case.toml", "source_ohm = 0.02", "source_ohm = 0.021", "energies against the plain load flow"),
        ("case.toml", "full_v = 600", "full_v = 820", "voltage under what full traction needs"),
        ("case.toml", "least_phase_s = 3.0", "least_phase_s = 20", "phase under its least time"),
        ("case.toml", "period_s = 140", "period_s = 40", "separation: follower too early by"),
        ("summary.json", '"lowest_v": 7', '"lowest_v": 8', "stated lowest voltage"),
    ],
)
def test_a_changed_result_fails(folder, tmp_path, file, old, new, check):
    path = shutil.copytree(folder, tmp_path / "copy") / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    assert check in failed(path.parent)


def test_a_cycle_is_recovered_and_stressed(plan, tmp_path):
    recovery = evotrain.recover(plan, [Delay(1, "A2", 110)])
    assert list(recovery.tables["recovery"]["train"][:1]) == ["1"] and len(recovery.trips) > 20
    assert recovery.energy.loss_mj > 0 and recovery.net_mj > recovery.details["floor_mj"]
    assert failed(evotrain.save_result(recovery, tmp_path / "recovery")) == []
    stressed = evotrain.stress(plan, days=4, policies=["least-lateness"])
    assert 1 < stressed.details["expected"]["net_mj"]["mean"] / stressed.details["plan_net_mj"] < 1.4


@pytest.mark.parametrize(("objective", "column"), [("peak", "peak_kw"), ("time", "trip_time_s")])
def test_fronts_over_peak_power_and_trip_time(objective, column, monkeypatch):
    monkeypatch.setattr(evotrain.CycleProblem, "front_moves", 30_000)
    result = evotrain.pareto(SHORT, objectives=("net", objective), evaluations=500)
    front = result.tables["front"]
    assert len(front) > 2 and front[column].is_monotonic_decreasing
    picked = evotrain.pick(result, len(front))
    assert (picked.energy.peak_kw if objective == "peak" else picked.case.trip_time_s) == approx(
        front[column].iloc[-1], rel=1e-4
    )


@pytest.mark.parametrize("most", [5, 6, 7])
def test_the_offsets_that_keep_to_the_most_trains(most):
    cycle = Cycle(140, True, 120, most)
    assert {s % 140 for s in cycle.offsets_s(252)} == {s for s in range(140) if cycle.trains_needed(252, s) <= most}


def test_a_cap_on_trains_holds_or_is_refused():
    case = replace(SHORT, freedom="offset", driving="plain", period_s=125)
    assert evotrain.solve(replace(case, most_trains=6), evaluations=300).details["trains_needed"] == 6
    with pytest.raises(InfeasibleError, match="needs at least 6 trains"):
        evotrain.solve(replace(case, most_trains=5))


@pytest.mark.parametrize(
    ("freedom", "supply"), [("timetable", METRO.supply), ("pattern", Supply()), ("headways", Supply())]
)
def test_a_day_in_both_directions_keeps_its_blocks(freedom, supply, tmp_path):
    rules = HeadwayRules(trains=6, span_s=900, gap_s=(200, 300), peaks_s=((300, 500),), peak_gap_s=(120, 150))
    case = replace(evotrain.load_case("metro-day"), destination="A3", trip_time_s=252, running_range_s=5, rules=rules)
    result = evotrain.solve(
        replace(case, freedom=freedom, supply=supply, driving="free" if freedom != "headways" else None),
        evaluations=250_000 if supply == Supply() else 20_000,
    )
    assert result.details["floor_mj"] < result.net_mj < result.baselines["even-headways"]
    assert [trip.stations[0] for trip in result.trips] == ["A1"] * 6 + ["A3"] * 6
    assert len({trip.block for trip in result.trips}) == result.details["trains_needed"] < 12
    for before, words in ((7, []), (6, ["That takes 7 trains in place of 6, which the saving does not count."])):
        details = result.details | {"trains_needed": 7, "baseline_trains_needed": {"even-headways": before}}
        assert decision(replace(result, details=details)).change[1:-1] == words
    assert "turnaround cut" in failed(replace(result, case=replace(result.case, turnaround_s=400)))
    if freedom == "timetable":
        assert evotrain.recover(evotrain.save_result(result, tmp_path / "day"), [Delay(1, "A2", 100)]).feasible


def test_a_weak_supply_is_infeasible_with_the_place_the_time_and_the_voltage(cli, folder):
    weak = replace(SHORT.supply, substations=("A14",))
    with pytest.raises(
        InfeasibleError, match=r"in second \d+ of the cycle, at post [\d,]+ m, near A\d, .* has 5\d\d V"
    ):
        evotrain.solve(replace(SHORT, supply=weak, driving="plain"))
    Path("weak.toml").write_text('[supply]\nsystem = "750 V"\nsubstations = [175]\n')
    ended = cli("meter", folder, "--supply", "weak.toml")
    assert (ended.status, "too weak" in ended.err) == (1, True)


def test_meter_counts_a_pooled_plan_unchanged(cli, small_plan, small_plan_folder, run_folder):
    assert "evotrain meter" in (small_plan_folder / "report.html").read_text()
    assert cli("meter", small_plan_folder, "--system", "750 V", "--auxiliary-kw", 100, "--out", "m").status == 0
    metered = evotrain.load_result("m")
    assert (metered.trips, failed("m")) == (small_plan.trips, [])
    assert metered.traction_mj == approx(small_plan.traction_mj)
    assert metered.net_mj > small_plan.net_mj + metered.energy.auxiliary_mj == approx(small_plan.net_mj + 12 * 82)
    assert 0 < metered.savings_percent["even-headways"] < small_plan.savings_percent["even-headways"]
    assert any("Assumed for a 750 V supply" in note for note in metered.assumptions)
    assert "either a supply" in cli("meter", small_plan_folder).err
    assert "holds no timetable" in cli("meter", run_folder, "--system", "750 V").err


def test_a_published_timetable_is_retimed_on_the_network(small_plan):
    trips = tuple(replace(trip, runs=(), fixed=trip.name == "4") for trip in small_plan.trips[2:6])
    case = evotrain.RetimingCase(line=METRO.line, train=METRO.train, trips=trips, tolerance_s=2, supply=METRO.supply)
    result = evotrain.solve(case, evaluations=4000)
    assert result.details["floor_mj"] < result.net_mj < result.baselines["published"]
    assert all(name.endswith(" s") for name in result.trips[1].runs)
    metered = evotrain.meter(result, METRO.supply)
    assert (metered.net_mj, metered.baselines) == (approx(result.net_mj), approx(result.baselines))


def test_a_lone_trains_auxiliaries_add_to_its_demand():
    case = evotrain.load_case("metro-a6-a8")
    without, with_them = (evotrain.solve(replace(case, train=train)) for train in (case.train, METRO.train))
    assert with_them.net_mj - without.net_mj == approx(26.5, abs=1e-3)
    assert with_them.baselines["cruise"] - without.baselines["cruise"] == approx(26.5, abs=1e-3)
