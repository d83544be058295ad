"""The operator's rules: in feeds as they are written, in days and cycles, in every algorithm, and in verify."""

import io
import zipfile
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from feeds import DOWN, EIGHT, UP, Listed, at, imported, steady, write

import evotrain
from evotrain.algorithms.neighbourhood import Chain
from evotrain.dynamics.driver import Driver
from evotrain.files.gtfs.exporting import retimed_feeds
from evotrain.fleet.services.stored_profiles import best_columns
from evotrain.fleet.timetable.conditions import Load
from evotrain.fleet.timetable.rules import Tolerance
from evotrain.rail.line import Line, Station
from evotrain.study.checks.claims import Claims
from evotrain.study.checks.verification import plan_checks
from evotrain.study.verifying import recounted

RULES = {"step_s": 15, "never_early": True, "most_profiles": 2}


def shuttle(folder, trips=8, **options):
    """Two vehicles, which turn in 60 s, and hurry over their first stretch."""
    listed = {}
    for k in range(trips):
        stops = (UP, DOWN)[(k + k // 2) % 2]
        listed[f"t{k}"] = steady(stops, 435 * (k // 2) + 7 * (k % 2), run_s=105, block=f"v{k % 2}")
        stop, arrival_s, departure_s = listed[f"t{k}"].calls[1]
        listed[f"t{k}"].calls[1] = stop, arrival_s - 15, departure_s - 15
    return imported(write(folder, listed), **{"rounding_s": 0, "tolerance_s": 15} | options)


def calls_of(content):
    """A feed's calls, read by pandas alone."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        calls, trips = (pd.read_csv(archive.open(f"{name}.txt")) for name in ("stop_times", "trips"))
    calls = calls.merge(trips[["trip_id", "block_id"]]).sort_values(["trip_id", "stop_sequence"], ignore_index=True)
    for event in ("arrival", "departure"):
        calls[event] = pd.to_timedelta(calls[f"{event}_time"]).dt.total_seconds()
    onward = calls.groupby("trip_id")[["stop_id", "arrival"]].shift(-1)
    return calls.assign(towards=onward["stop_id"], running=onward["arrival"] - calls["departure"])


def written(case, trips):
    return calls_of(retimed_feeds(case, trips)["feed.zip"])


def failed(result, **changes):
    return {check.name for check in plan_checks(replace(result, **changes)) if not check.passed}


def shifted(result, number, seconds):
    return tuple(trip.later(seconds) if k == number else trip for k, trip in enumerate(result.trips))


def driven_apart(result):
    """With the first trip's first run under another name."""
    first, *others = result.trips
    renamed = replace(first, runs=("another", *first.runs[1:]))
    return {"trips": (renamed, *others), "runs": result.runs | {"another": result.runs[first.runs[0]]}}


@pytest.fixture(scope="module")
def ruled(tmp_path_factory):
    return evotrain.solve(replace(shuttle(tmp_path_factory.mktemp("feed")), **RULES), evaluations=100_000)


def random_case(seed, folder):
    random, listed = np.random.default_rng(seed), {}
    for vehicle in range(3):
        time_s = 200 * vehicle + int(random.integers(20))
        for turn in range(2):
            calls = []
            for call, stop in enumerate(("Alder Birch Cedar", "Cedar Birch Alder")[turn].split()):
                dwell_s = int(random.integers(15, 30)) * (call == 1)
                calls.append((stop, time_s, time_s + dwell_s))
                time_s += dwell_s + int(random.integers(86, 96) if random.random() < 0.9 else random.integers(70, 80))
            listed[f"v{vehicle}t{turn}"], time_s = Listed(calls, block=f"v{vehicle}"), time_s - 60
    step_s = int(random.choice([1, 5, 10]))
    return replace(
        imported(write(folder, listed), rounding_s=0, tolerance_s=10),
        step_s=step_s,
        never_early=bool(random.integers(2)),
        most_profiles=[None, 1, 2, 3][random.integers(4)],
        most_trains=[None, 3][random.integers(2)],
        tolerances=[Tolerance("Birch", step_s - 1)] * (random.random() < 0.3),
    )


def require_rules(case, trips):
    old, new = calls_of(case.whole_feed), written(case, trips)
    fixed = new["trip_id"].isin([trip.name for trip in case.trips if trip.fixed])
    assert new[fixed].equals(old[fixed])
    room_s = (
        new["stop_id"].map({entry.station: entry.tolerance_s for entry in case.tolerances}).fillna(case.tolerance_s)
    )
    moved_s = new[["arrival", "departure"]] - old[["arrival", "departure"]]
    leaves, reaches = ~fixed & new["towards"].notna(), ~fixed & (new["stop_sequence"] > 1)
    assert (moved_s["departure"].abs() <= room_s)[leaves].all()
    assert (moved_s["arrival"].abs() <= room_s)[reaches].all()
    assert not (new["departure"] % case.step_s)[~fixed].any()
    assert not case.never_early or (moved_s["departure"] >= 0).all()
    assert (moved_s["departure"] >= moved_s["arrival"])[leaves & reaches].all()
    for stops, running_s in new[leaves].groupby(["stop_id", "towards"])["running"]:
        assert running_s.min() >= Driver(case.network.route(case.train, *stops)).fastest_s
        assert running_s.nunique() <= (case.most_profiles or len(running_s))
    ends = [
        calls.groupby(["block_id", "trip_id"]).agg({"departure": "first", "arrival": "last"}) for calls in (old, new)
    ]
    growth_s = (ends[1]["arrival"] - ends[1]["departure"]) - (ends[0]["arrival"] - ends[0]["departure"])
    assert growth_s.abs().max() < case.step_s
    assert growth_s.sum() <= 0
    for _, duty in ends[1].groupby("block_id"):
        assert all(before.arrival <= after.departure for before, after in pairwise(duty.itertuples()))


def test_random_feeds_keep_random_rules_in_every_move_and_repair(tmp_path):
    solved = 0
    for seed in range(10):
        try:
            problem = evotrain.problem_of(random_case(seed, tmp_path / str(seed)))
        except evotrain.InfeasibleError as error:
            assert " at " in str(error) and any(cure in str(error) for cure in ("Widen", "step_s", "lengthening"))
            continue
        solved += 1
        walked = Chain(problem.neighbourhood(problem.start(), seed), seed).anneal(2000, 1e7, 1e6).neighbourhood
        assert np.array_equal(problem.repaired(walked.solution()), walked.solution())
        for x in (walked.solution(), np.random.default_rng(seed).uniform(problem.xl, problem.xu)):
            require_rules(problem.case, problem.service.plan(problem.decode(x))[0])
    assert solved >= 5


def test_a_ruled_feed_saves_and_verifies(ruled, tmp_path):
    require_rules(ruled.case, ruled.trips)
    assert not ruled.rules.held_trips
    assert ruled.net_mj < ruled.baselines["published"]
    assert evotrain.load_case(evotrain.save_case(ruled.case, tmp_path)).operator_rules == ruled.case.operator_rules


def test_each_rule_has_a_price_that_verify_counts_again(ruled):
    prices = {price.rule: price for price in ruled.rules.rule_prices}
    assert set(prices) == {*RULES, "all"}
    assert prices["all"].price_mj > 0
    assert not [name for name in Claims(ruled, recounted(ruled), True).unchecked if "prices" in name]
    forged = ruled.rules.model_copy(
        update={"rule_prices": [p.model_copy(update={"price_mj": 0.0}) for p in prices.values()]}
    )
    assert not all(check.passed for check in Claims(ruled.with_records(forged), recounted(ruled), True).checks())


def test_verify_fails_each_broken_rule(ruled):
    case = ruled.case
    assert "departure off its grid" in failed(ruled, trips=shifted(ruled, 0, 1))
    assert "departure before the advertised" in failed(ruled, trips=shifted(ruled, 0, -30))
    assert "time moved beyond the tolerance" in failed(ruled, case=replace(case, tolerances=[Tolerance("Birch", 0)]))
    assert "trains beyond the most" in failed(ruled, case=replace(case, most_trains=1))
    assert "profiles beyond the most" in failed(ruled, case=replace(case, most_profiles=1), **driven_apart(ruled))
    shorter = tuple(replace(t, arrival_s=(*t.arrival_s[:-1], t.arrival_s[-1] - 14)) for t in case.trips)
    assert "mean trip time grown" in failed(ruled, case=replace(case, trips=shorter))


def test_a_front_trades_profiles_and_moves_against_energy(ruled):
    problem = evotrain.problem_of(
        replace(ruled.case, step_s=1, most_profiles=None), objectives=("net", "profiles", "move")
    )
    problem.front_moves = 20_000
    _, profiles, move_s = problem.evaluate(np.array(list(problem.warm_start(1)), float))[0].T
    assert {1, 2} <= set(profiles) and profiles.max() > 2
    assert move_s.min() <= 1 and 10 < move_s.max() <= 15


def test_rules_that_cannot_be_met_say_which_where_and_what_would_do(ruled):
    case = replace(ruled.case, tolerance_s=2, most_profiles=None)
    with pytest.raises(evotrain.InfeasibleError, match=r"4 cannot keep step_s. Train t1 at Damson.*6 s later.*Widen"):
        evotrain.problem_of(case)
    with pytest.raises(evotrain.InfeasibleError, match=r"most_trains = 1\. As published the timetable needs 2"):
        evotrain.problem_of(replace(case, step_s=1, most_trains=1))
    for bad, words in (
        ({"step_s": 0}, "step_s is 0"),
        ({"tolerances": [("Elm", 0)]}, "no station"),
        ({"early_s": 5}, "forbids"),
    ):
        with pytest.raises(evotrain.InputError, match=words):
            replace(case, **bad)


def test_a_feed_is_retimed_to_need_a_train_less(tmp_path):
    trips = {"out": steady("Alder Birch", 0), "back": steady("Birch Alder", 205)}
    case = replace(imported(write(tmp_path, trips), rounding_s=0, tolerance_s=4), most_trains=1)
    out, back = evotrain.solve(case, evaluations=200).trips
    assert back.departure_s[0] - out.arrival_s[-1] >= 120


def restricted(folder, trips, **keys):
    path = evotrain.save_case(
        replace(imported(write(folder / "feed", trips), rounding_s=0, tolerance_s=3), **keys), folder
    )
    path.write_text('restrictions = [["cedar", "Birch", 40]]\n' + path.read_text())
    return evotrain.load_case(path)


def test_an_undrivable_trip_stays_as_published_or_is_lengthened(tmp_path):
    trips = {"slowed": steady("Alder Birch Cedar", 0), "short": steady("Alder Birch", 600)}
    case = restricted(tmp_path, trips)
    assert sorted(case.line.restrictions[0][:2]) == pytest.approx([1200, 2400], abs=1)
    held = evotrain.solve(case, evaluations=200)
    assert [(trip.train, trip.station, trip.rule) for trip in held.rules.held_trips] == [
        ("slowed", "Birch", "undrivable")
    ]
    assert "slowed" in " ".join(held.assumptions)
    assert (
        written(held.case, held.trips)
        .query("trip_id == 'slowed'")
        .equals(calls_of(case.whole_feed).query("trip_id == 'slowed'"))
    )
    assert "run against its timetable" in failed(held, case=case, trips=shifted(held, 0, 1))
    with pytest.raises(evotrain.InfeasibleError, match="1 cannot be driven") as refusal:
        evotrain.problem_of(replace(case, trips=case.trips[:1]))
    enough_s = int(str(refusal.value).split("most_lengthening_s = ")[1].split()[0])
    grown = evotrain.solve(replace(case, most_lengthening_s=enough_s), evaluations=200)
    assert grown.rules.lengthened_s == {"slowed": enough_s}
    require_drivable = [grown.runs[name].running_time_s for name in grown.trips[0].runs]
    assert require_drivable == pytest.approx(
        np.subtract(grown.trips[0].arrival_s[1:], grown.trips[0].departure_s[:-1]), abs=0.1
    )


def test_a_train_keeps_clear_of_a_fixed_one_as_that_is_advertised(tmp_path):
    case = imported(
        write(tmp_path, {"ahead": at("Alder Birch", 0, 90), "behind": at("Alder Birch", 40, 130)}), rounding_s=0
    )
    ahead, behind = case.trips
    estimated = replace(ahead.later(-28), fixed=True, advertised_s=ahead.departure_s)
    problem = evotrain.problem_of(case := replace(case, trips=(estimated, behind)))
    assert problem.timetable(problem.xl)[0][1].departure_s[0] - ahead.departure_s[0] > 15
    result = evotrain.solve(replace(case, tolerance_s=0), evaluations=1)
    assert [name for name in failed(result, case=case, trips=shifted(result, 1, -25)) if "stated" not in name] == [
        "too close to a fixed train as advertised"
    ]


@pytest.mark.parametrize("rules", [RULES, {"never_early": True}])
def test_a_library_that_memory_limits_has_the_running_times_that_rules_need(rules, tmp_path, monkeypatch):
    monkeypatch.setattr("evotrain.fleet.services.running_times._MOST_LIBRARY_S", 0)
    case = imported(write(tmp_path, {"rounded": at("Alder Birch Cedar", 0, 240, 360)}))
    assert np.ptp(np.subtract(case.trips[0].advertised_s, case.trips[0].departure_s)) > 40
    result = evotrain.solve(replace(case, **rules), evaluations=300)
    assert np.all(np.subtract(result.trips[0].departure_s, case.trips[0].advertised_s) >= 0)
    assert "must follow that rounding" in " ".join(result.notes)


def test_a_stored_profile_serves_every_load(ruled):
    loads = [Load(0.0), Load(40_000.0, from_s=EIGHT + 600)]
    result = evotrain.solve(replace(ruled.case, loads=loads, most_profiles=1, never_early=False), evaluations=4000)
    require_rules(result.case, result.trips)
    assert len(result.runs) > 6


def test_the_best_two_profiles_are_found_where_the_best_one_misleads():
    costs = np.array([[0.0, 2, 9], [9, 2, 0]])
    assert best_columns(costs, np.ones(2), 1) == [1]
    assert sorted(best_columns(np.vstack([costs, [1, 0.9, 1]]), np.ones(3), 2)) == [0, 2]


LINE = Line(name="three", stations=tuple(Station(name, 900.0 * k) for k, name in enumerate("ABC")))
LIKE = {"name": "like", "line": LINE, "trip_time_s": 187, "dwell_s": (20, 30), "running_range_s": 6, "both_ways": True}


def day(**changes):
    rules = evotrain.HeadwayRules(trains=8, span_s=1400, gap_s=(150, 300), peaks_s=((300, 700),), peak_gap_s=(130, 175))
    return evotrain.FleetCase(**LIKE | {"train": evotrain.read_train("metro"), "rules": rules} | changes)


@pytest.mark.parametrize("algorithm", ["auto", "ga"])
def test_a_day_keeps_every_rule(algorithm):
    case = day(step_s=10, most_profiles=2, most_trains=4, turnaround_s=150, tolerances=[Tolerance("B", 8)])
    result = evotrain.solve(case, algorithm=algorithm, evaluations=60_000 if algorithm == "auto" else 150)
    assert not np.any([np.mod(trip.departure_s[:-1], 10) for trip in result.trips])
    assert len(result.runs) <= 2 * 4
    assert result.service.trains_needed == 4
    assert "time moved beyond the tolerance" in failed(result, case=replace(case, tolerances=[Tolerance("B", 0)]))


def test_a_cycle_keeps_its_grid_and_says_what_would_fit():
    case = evotrain.CycleCase(**LIKE, train=evotrain.read_train("metro"), period_s=200, step_s=10, most_trains=4)
    assert not np.any([np.mod(trip.departure_s[:-1], 10) for trip in evotrain.solve(case, evaluations=2000).trips])
    for wrong, words in (
        (replace(case, period_s=205), "period_s to 200 or 210"),
        (day(step_s=3), "span_s to 1398 or 1401"),
        (day(most_trains=2), "the fewest that were found are 4"),
    ):
        with pytest.raises(evotrain.InfeasibleError, match=words):
            evotrain.problem_of(wrong)
