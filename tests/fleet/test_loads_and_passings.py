"""Loads, maps of losses and timing points inside a timetable search."""

from dataclasses import replace

import feeds
import numpy as np
import pytest
from pytest import approx

import evotrain
from evotrain import Load, LossMap, Trip
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.reference import reference_optimum
from evotrain.dynamics.replay import replays
from evotrain.files.io.clock import time_of_day_s

METRO, LINE = evotrain.read_train("metro"), evotrain.read_line("metro")
SPEEDS, FORCES = np.array([0, 80]) / 3.6, np.linspace(0, 210e3, 8)
MAPPED = replace(METRO, traction_losses=LossMap(SPEEDS, FORCES, 0.06 * np.outer(SPEEDS, FORCES) + 4e-6 * FORCES**2))


def trips(first_s, second_s):
    times_s = np.array([(0, first_s, first_s + 30 + second_s), (0, first_s + 30, first_s + 30 + second_s)])
    return [
        Trip(name, ("A1", "A2", "A3"), *(times_s + start_s).tolist())
        for name, start_s in (("light", 60), ("heavy", 190))
    ]


def test_a_heavy_trains_fastest_time_bounds_its_leg():
    loads = [Load(120e3, "A1", "A2", from_s=150)]
    case = evotrain.RetimingCase(line=LINE, train=METRO, trips=trips(100, 110), loads=loads, tolerance_s=8)
    light_s, heavy_s = (Driver(case.leg_routes(trip)[0]).fastest_s for trip in case.trips)
    assert heavy_s > light_s + 8
    shortest_s = evotrain.problem_of(case).service.constraints.legs["shortest_s"]
    assert shortest_s[[0, 2]].tolist() == [np.ceil(light_s), np.ceil(heavy_s)]
    result = evotrain.solve(case, evaluations=2000)
    assert [[result.runs[name].route.train.load_kg for name in trip.runs] for trip in result.trips] == [
        [0, 0],
        [120e3, 0],
    ]


def test_a_timetable_is_driven_with_notches_also_when_held_up():
    case = evotrain.RetimingCase(line=LINE, train=MAPPED, trips=trips(105, 105), tolerance_s=2)
    result = evotrain.solve(case, evaluations=500)
    assert all(any(phase.force_n < np.inf for phase in run.phases) for run in result.runs.values())
    recovery = evotrain.recover(result, [evotrain.Delay("light", "A2", 120)], evaluations=20)
    (held_up,) = (run for name, run in recovery.baseline_plans["no-action"].runs.items() if "held up" in name)
    assert any(phase.force_n < np.inf for phase in held_up.phases)
    assert replays(held_up)


def test_a_trip_shares_its_time_by_load():
    case = replace(evotrain.load_case("metro-a6-a8"), loads=[Load(100e3, "A7", "A8")])
    result = evotrain.solve(case, evaluations=100)
    assert [run.route.train.load_kg for run in result.runs.values()] == [0, 100e3]
    assert result.trips[0].arrival_s[1] < 108  # 112.3 s without the load
    drivers = list(map(Driver, case.routes))
    reference = reference_optimum(case.routes, 220 - sum(driver.fastest_s for driver in drivers))
    assert reference.energy_mj == approx(result.net_mj, rel=5e-4)


def test_a_day_takes_loads_by_direction_but_not_by_period(small_day):
    case = replace(small_day, both_ways=True, loads=[Load(30e3, towards="A1")])
    assert [{route.train.load_kg for route in routes} for routes in (case.routes, case.routes_back)] == [{0}, {30e3}]
    with pytest.raises(evotrain.InputError, match="Loads by period"):
        replace(small_day, loads=[Load(30e3, from_s=500)])


def test_a_feeds_passing_point_is_passed_at_the_time_that_is_written(tmp_path):
    def express(start_s):
        calls = [("Alder", 0, 0), ("Birch", 100, 100, 1, 1), ("Cedar", 175, 205), ("Damson", 330, 330)]
        return feeds.Listed([(stop, a + start_s, b + start_s, *rest) for stop, a, b, *rest in calls])

    listed = {"one": express(1), "two": express(298), "slow": feeds.steady(feeds.DOWN, 23, 101)}
    case = feeds.imported(feeds.write(tmp_path / "feed", listed), tolerance_s=4)
    assert [(passing.train, passing.station) for passing in case.passings] == [("one", "Birch"), ("two", "Birch")]
    folder = evotrain.save_result(evotrain.solve(case, evaluations=3000), tmp_path / "result")
    result, rows = evotrain.load_result(folder), feeds.rows_of(folder / "feed.zip", "stop_times.txt")
    assert "timing point missed by" in [check.name for check in evotrain.verify(folder) if check.passed]
    for trip in (trip for trip in result.trips if trip.name != "slow"):
        (row,) = (row for row in rows if (row["trip_id"], row["stop_id"]) == (trip.name, "Birch"))
        run, written_s = result.runs[trip.runs[0]], time_of_day_s(row["departure_time"])
        assert trip.departure_s[0] + run.times_at(np.array([1200.0]))[0] == approx(written_s, abs=1.1)
        assert written_s == approx(feeds.EIGHT + listed[trip.name].calls[1][1], abs=4)
        assert run.net_mj > 1.05 * Driver(replace(run.route, timing_points=())).best_run(run.running_time_s).net_mj
