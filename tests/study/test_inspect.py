"""`inspect` shows what was understood, and doubtful values are warned of there and in every report."""

from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl import load_workbook

import evotrain
from evotrain import ForceCurve

LINE = (
    "Station,Chainage (ft),Grade (%),Speed limit (mph),Cant (mm)\nOak,0+00,0.5,50,0\n,49+20,-12,50,0\nYew,52+80,0,50,0"
)
TRAIN = (
    "Mass,200,t\nTop speed,80,km/h\nResistance A,3.5,kN\nTraction force,230,kN\nTraction power,120,kW\n"
    "Service deceleration,1.4,m/s^2"
)


@pytest.fixture
def files(cli):
    Path("line.csv").write_text(LINE)
    Path("train.csv").write_text(TRAIN)
    return "line.csv", "train.csv"


def test_it_prints_units_assumptions_and_warnings_and_draws(cli, files):
    ended = cli("inspect", *files, "--out", "seen")
    expected = (
        "1,609 m, with posts rising",
        "'Chainage (ft)' in 'line': post, where 52+80 is 1,609.344 m",
        "'Speed limit (mph)' in 'line': speed limit, in mph",
        "'Traction power' in 'train': traction power, in kW",
        "Left out: 'Cant (mm)'",
        "no resistance B; 0 is assumed",
        "Warning: a gradient of -120‰",
        "Warning: 200 t with 120 kW of traction",
    )
    assert [text for text in expected if text not in ended.out] == []
    assert {path.name: path.read_bytes()[1:4] for path in Path("seen").iterdir()} == {
        "profile.png": b"PNG",
        "curves.png": b"PNG",
    }


def test_it_replaces_only_its_own_drawings(cli, files):
    inspection = evotrain.inspect("train.csv")
    (drawn,) = inspection.draw("seen")
    assert inspection.draw("seen") == [drawn]
    drawn.write_text("mine")
    assert (cli("inspect", "train.csv", "--out", "seen").status, drawn.read_text()) == (2, "mine")


def test_it_tells_what_a_source_holds(cli, files):
    evotrain.copy_case("templates", "own")
    sources = ("metro", "level", "high-speed", "metro-line", "own", "own/line", "own/train.xlsx", *files)
    held = [(found.line is not None) + 2 * (found.train is not None) for found in map(evotrain.inspect, sources)]
    assert held == [3, 1, 2, 3, 3, 1, 2, 1, 2]
    assert evotrain.inspect("metro", kind="train").line is None
    assert "Did you mean 'metro'" in cli("inspect", "metor").err


def test_every_report_carries_the_warnings(cli, files):
    ended = cli("drive", "--line", "line.csv", "--train", "train.csv", "--fastest", "--out", "run")
    workbook = str([list(sheet.values) for sheet in load_workbook("run/result.xlsx")])
    reloaded = " ".join(evotrain.load_result("run").assumptions)
    first_screen, rest = Path("run/report.html").read_text("utf-8").split("</header>")
    assert "a gradient of -120‰" in workbook and "200 t with 120 kW" in workbook
    for text in (ended.out, first_screen, rest, reloaded):
        assert (text.count("a gradient of -120‰"), text.count("200 t with 120 kW")) == (1, 1)


def test_it_shows_one_way_limits_loads_and_maps():
    line = evotrain.read_line("level").with_restriction(100, 300, 10, "falling")
    losses = evotrain.LossMap.of_efficiencies([0, 30], [0.9, 0.9])
    train = replace(evotrain.read_train("metro"), cars=6, loads_kg={"peak": 6e4}, traction_losses=losses)
    shown = str(evotrain.Inspection(line=line, train=train))
    expected = (f"Towards {line.stations[0].name}", "36 km/h between 100 and 300 m", "peak 60 t", "by speed (90.0%")
    assert [text for text in expected if text not in shown] == []


def test_a_likely_slip_is_named_before_the_train_is_blamed():
    heavy = replace(evotrain.read_train("metro"), mass_kg=2e8, resistance_n=(4e6, 0, 0))
    with pytest.raises(evotrain.InfeasibleError, match=r"^Check the input first: the train's mass.*in kg, write 200"):
        evotrain.drive("level", heavy)


def test_nothing_built_in_is_doubtful():
    assert [name for name in (*evotrain.built_in_cases(), "high-speed") if evotrain.inspect(name).warnings] == []


@pytest.mark.parametrize(
    ("line", "train", "warning"),
    [
        ({"limits": [(0, 3000, 80 * 3.6)]}, {}, "highest speed limit is 1037 km/h"),
        ({"curves": [(0, 100, 1 / 12, 1 / 12)]}, {}, "radius of 12 m"),
        ({"stations": [("a", 0), ("b", 4)]}, {}, "a and b are 4 m apart. The posts may be in km"),
        ({"restrictions": [(1.2, 1.5, 10)]}, {}, "If those posts are in km, write 1200 and 1500"),
        ({"one_way_limits": [(9000, 9500, 10, 1)]}, {}, "no restriction lies on the line"),
        ({}, {"mass_kg": 2e8}, "mass is 200,000 t. If that is in kg, write 200."),
        ({}, {"traction": ForceCurve.rated(2e5, 1.5e3)}, "If the power is in MW, write 1500."),
        ({}, {"auxiliary_w": 1e7}, "If the first is in W, write 10."),
        ({}, {"cars": 12, "length_m": 400}, "12 cars weigh"),
        ({}, {"top_speed_mps": 5}, "top speed is 18 km/h"),
        ({}, {"resistance_n": (3.5, 0.03, 0.0009)}, "running resistance is 0.0018 N/kN"),
        ({}, {"brake_limit_n": 190}, "the brakes give"),
        ({}, {"auxiliary_w": 3e6}, "the auxiliaries take 3,000 kW"),
        ({"gradients": [(0, 3000, 40)]}, {"traction": ForceCurve.rated(6e4)}, "could not start on the climb of 40‰"),
    ],
)
def test_a_doubtful_value_is_warned_of(line, train, warning):
    inspection = evotrain.Inspection(
        line=evotrain.Line(**{"stations": [("a", 0), ("b", 3000)]} | line),
        train=replace(evotrain.read_train("metro"), **train),
    )
    assert [warning in text for text in inspection.warnings] == [True]
