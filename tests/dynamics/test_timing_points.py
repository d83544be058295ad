"""Places that one run passes within a window of time."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from builders import line, only_run, train
from pytest import approx

import evotrain
from evotrain import InfeasibleError, InputError, Route
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.replay import Replay, replays
from evotrain.dynamics.timing import timing_checks

METRO, LINE = evotrain.read_train("metro"), evotrain.read_line("metro")
LEVEL = Route.between(line(), train(resistance_n=(1e3, 0, 5)))


def past(route, *points):
    return Driver(replace(route, timing_points=points))


def kept(driver, time_s):
    run = driver.best_run(time_s)
    assert replays(run)
    assert run.running_time_s == approx(time_s, abs=1e-3)
    for point, passing_s in zip(run.route.timing_points, Replay(run).passing_s.values(), strict=True):
        assert point.earliest_s - 0.01 <= passing_s <= point.latest_s + 0.01
    return run


@pytest.mark.parametrize(
    ("stops", "time_s", "points", "optimum_mj"),
    [(("A13", "A14"), 190, [(1200, 95)], 69.396), (("A4", "A5"), 170, [(1000, 85, 100), (1800, 0, 128)], 59.908)],
)
def test_the_optima_past_timing_points(stops, time_s, points, optimum_mj):
    route = Route.between(LINE, METRO, *stops)
    run = kept(past(route, *points), time_s)
    assert run.net_mj == approx(optimum_mj, rel=0.003)
    (missed,) = timing_checks(replace(Driver(route).best_run(time_s), route=run.route))
    assert not missed.passed


def test_a_window_that_does_not_bind_changes_nothing():
    assert kept(past(LEVEL, (1000, 10, 140)), 160).net_mj == approx(Driver(LEVEL).best_run(160).net_mj, rel=5e-4)


def test_a_train_brakes_to_lose_time_between_two_points():
    run = kept(past(LEVEL, (500, 0, 38), (900, 120, math.inf)), 210)
    assert any("brake" in phase.control and phase.start_m < 900 for phase in run.phases)


def test_a_train_waits_where_it_must_be_late_and_fast():
    run = kept(past(LEVEL, (100, 54, 54)), Driver(LEVEL).fastest_s + 40)
    assert run.at(np.array([30.0]))[0] < 10


@pytest.mark.parametrize(
    ("route", "earlier", "at_m"),
    [(LEVEL, [], 1000), (LEVEL, [(500, 0, 38)], 900), (replace(LEVEL, start_m=300, start_speed_mps=15), [], 380)],
)
def test_an_impossible_window_names_the_times_that_can_be_kept(route, earlier, at_m):
    messages = []
    for window in ((0, 1), (179, 180)):
        with pytest.raises(InfeasibleError, match=f"cannot pass {at_m:,} m") as refusal:
            past(route, *earlier, (at_m, *window)).best_run(180)
        messages.append(re.search(r"earliest time there is ([\d.]+) s and the latest ([\d.]+) s", str(refusal.value)))
    assert messages[0].groups() == messages[1].groups()
    for time_s, outwards in zip(map(float, messages[0].groups()), (-0.5, 0.5), strict=True):
        kept(past(route, *earlier, (at_m, time_s, time_s)), 180)
        with pytest.raises(InfeasibleError, match="cannot pass"):
            past(route, *earlier, (at_m, time_s + outwards, time_s + outwards)).best_run(180)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([(2500, 1, 2)], "place of a timing point"),
        ([(500, 60, 50)], "before it opens"),
        ([(500, 10, 50), (500, 20, 60)], "join them"),
        ([(500, math.nan, 50)], "earliest time"),
    ],
)
def test_bad_timing_points_are_refused(points, words):
    with pytest.raises(InputError, match=words):
        past(LEVEL, *points)


def test_a_timetables_window_keeps_its_share_and_bounds_the_running_time():
    route = replace(LEVEL, timing_points=[(1000, 65, 66)], planned_s=160)
    driver = Driver(route)
    assert driver.shortest_s == math.ceil(160 * driver.timing.fastest_s[0] / 66) > driver.fastest_s + 10
    assert 65 * 1.1 - 0.01 <= driver.best_run(176).times_at(np.array([1000.0]))[0] <= 66 * 1.1 + 0.01
    too_early = Driver(replace(route, timing_points=[(1000, 40, 41)]))
    assert too_early.timing.is_moved(160) and too_early.shortest_s == 160
    assert too_early.best_run(160).times_at(np.array([1000.0]))[0] == approx(driver.timing.fastest_s[0], abs=0.01)


def test_the_command_drives_past_timing_points_and_its_folder_verifies(cli, tmp_path):
    run = ("drive", "--line", "metro", "--train", "metro", "--from", "A13", "--to", "A14", "--time", 190)
    assert cli(*run, "--pass", "1200:95:", "--out", "run").status == 0
    result = evotrain.load_result(tmp_path / "run")
    assert result.net_mj == approx(69.396, rel=0.001)
    assert abs(result.optimum.gap_percent) < 0.1
    assert result.tables["timing_points"]["passing_s"].tolist() == approx([95], abs=0.01)
    assert all(check.passed for plan in result.baseline_plans.values() for check in timing_checks(only_run(plan)))
    assert cli("verify", "run").status == 0
    case = tmp_path / "run" / "case.toml"
    case.write_text(case.read_text().replace("earliest_s = 95.0", "earliest_s = 96.0"))
    assert "timing point missed by" in cli("verify", "run").err
    refused = cli(*run, "--pass", "1200:0:60")
    assert refused.status == 1 and "the earliest time there is 66.2 s and the latest 101.98 s" in refused.err
    assert cli(*run, "--pass", "1200").status == 2


def test_a_replan_keeps_the_timing_points_ahead():
    points = (300, 30), (1500, 0, 110)
    run = evotrain.replan(kept(past(LEVEL, *points), 170), 700, 185)
    assert run.running_time_s == approx(185, abs=0.01)
    assert [check.passed for check in timing_checks(run)] == [True]
