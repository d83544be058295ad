"""Limits that hold in one direction only."""

import pytest
from pytest import approx
from table_texts import GRADIENTS, LIMITS, LINE, limits_kmh, saved, with_column

import evotrain
from evotrain import TableOptions
from evotrain.files.io.toml_spec import parse
from evotrain.files.rail.line_toml import LineSpec, line_content
from evotrain.rail.directions import direction_named

STATIONS = [("Ash", 0), ("Bay-on-Sea", 2000), ("Cove", 4000)]


@pytest.mark.parametrize(
    ("direction", "texts"),
    [
        (1, ["rising", "Increasing chainage", "Ash to Cove", "ash - bay-on-sea", "Bay-on-Sea→Cove", "towards Cove"]),
        (1, ["Cove-bound", "from Ash", "Richtung Cove", "往Cove", "Cove方向", "Ash至Cove", "to Cove only"]),
        (-1, ["falling", "From Cove to Ash", "Cove -> Bay-on-Sea", "Ash", "vers Ash", "小里程方向"]),
        (0, ["both", "Both directions", "Up & Down", "双向"]),
        (None, ["up", "down", "northbound", "towards Bay-on-Sea", "Ash to Ash", "Ash to Elm", "1", ""]),
    ],
)
def test_a_direction_in_words(direction, texts):
    assert [direction_named(text, STATIONS) for text in texts] == [direction] * len(texts)


def test_toml_limits_by_direction_hold_and_are_written_back():
    content = {
        "stations": STATIONS,
        "limits": [[0, 1000, 80], [1000, 4000, 70, "rising"], [1000, 3000, 60, "to Ash"], [3000, 4000, 75, "falling"]],
        "restrictions": [[200, 400, 40], [1200, 1500, 30, "Cove to Ash"]],
    }
    line, posts_m = parse(LineSpec, content, "").build(), [300, 700, 1300, 2000, 3500]
    assert limits_kmh(line, "Ash", "Cove", posts_m) == [40, 80, 70, 70, 70]
    assert limits_kmh(line, "Cove", "Ash", posts_m) == [40, 80, 30, 60, 75]
    assert parse(LineSpec, line_content(line), "").build() == line


@pytest.mark.parametrize(
    ("table", "rows", "message"),
    [
        ("restrictions", [[0, 10, 30, "up"]], "'up' does not say which direction is meant. Write 'Ash to Cove'"),
        ("restrictions", [[0, 10]], "or add a direction"),
        ("limits", [[0, 4000, 80, "rising"]], "one direction only"),
        ("limits", [[0, 4000, 80, "rising"], [0, 3000, 80, "falling"]], "limits cover 0 to 3000 m"),
    ],
)
def test_toml_limits_that_leave_a_direction_open_are_refused(table, rows, message):
    with pytest.raises(evotrain.InputError, match=message):
        parse(LineSpec, {"stations": STATIONS, table: rows}, "").build()


HEAD = "From (m),To (m),Speed limit (km/h)"
TWO = f"{HEAD}\n1000,1500,30\n2500,3000,50"
UP_IS_RISING = {"read_as": {"Up": "Ash to Cove"}}
POINTS = "Post (m),Speed limit (km/h),Direction\n0,80,to Cove\n2500,50,to Cove\n3000,80,to Cove\n4000,80,to Cove\n"


def restricted(header, *cells):
    return {"restrictions": with_column(TWO, header, *cells)}


ONE_WAY = {
    "stations in a column": (restricted("Direction", "Cove to Ash", "Ash to Cove"), {}),
    "end stations": (restricted("Towards", "Ash", "Cove"), {}),
    "signs": (restricted("Direction", "-", "+"), {}),
    "up and down": (restricted("Direction", "Down", "Up"), UP_IS_RISING),
    "up and down as tracks": (restricted("Track", "DN", "UP"), UP_IS_RISING),
    "up and down as lines": (restricted("Line", "Down", "Up"), UP_IS_RISING),
    "ids": (restricted("direction_id", 1, 0), {"read_as": {"0": "rising", "1": "falling"}}),
    "German": (restricted("Fahrtrichtung", "nach Ash", "nach Cove"), {}),
    "Chinese": (restricted("行别", "下行", "上行"), {"read_as": {"上行": "Ash至Cove"}}),
    "any header": (restricted("Suunta", "Southbound", "Northbound"), {"read_as": {"northbound": "rising"}}),
    "remarks": (restricted("Remark", "towards Ash only", "Cove-bound"), {}),
    "opposite remarks": (restricted("Note", "Cove to Ash", "Ash to Cove"), {}),
    "rows that run as their trains": (
        {"restrictions": f"{HEAD},Direction\n1500,1000,30,falling\n2500,3000,50,rising"},
        {},
    ),
    "two stations in each row": (
        {"restrictions": with_column(TWO, "From station,To station", "Bay,Ash", "Bay,Cove")},
        {},
    ),
    "a column each": (
        {
            "restrictions": "From (m),To (m),Limit Ash to Cove (km/h),Limit Cove to Ash (km/h)\n"
            "1000,1500,,30\n2500,3000,50,"
        },
        {},
    ),
    "a sheet each": (
        {"restrictions up": f"{HEAD}\n2500,3000,50", "restrictions down": f"{HEAD}\n1000,1500,30"},
        UP_IS_RISING,
    ),
    "a title each": (
        {
            "tsr": f"Temporary limits Ash to Cove\n{HEAD}\n2500,3000,50\n\n"
            f"Temporary limits Cove to Ash\n{HEAD}\n1000,1500,30"
        },
        {},
    ),
    "limits over shared ones": (
        {"limits": f"{HEAD},Direction\n0,4000,80,both\n1000,1500,30,to Ash\n2500,3000,50,to Cove"},
        {},
    ),
    "limits between shared ones": (
        {
            "limits": f"{HEAD},Direction\n0,1000,80,\n1000,1500,30,Down\n1000,1500,80,Up\n1500,2500,80,\n"
            "2500,3000,50,Up\n2500,3000,80,Down\n3000,4000,80,"
        },
        UP_IS_RISING,
    ),
    "whole limits in a column each": (
        {
            "limits": "From (m),To (m),上行限速(km/h),下行限速(km/h)\n0,1000,80,80\n1000,1500,80,30\n1500,2500,80,80\n"
            "2500,3000,50,80\n3000,4000,80,80"
        },
        {"read_as": {"上行": "rising"}},
    ),
    "points in the order of travel": (
        {"limits": POINTS + "4000,80,to Ash\n1500,30,to Ash\n1000,80,to Ash\n0,80,to Ash"},
        {},
    ),
    "one table for the whole line": (
        "Station,Post (m),Gradient (‰),Up (km/h),Down (km/h)\nAsh,0,5,80,80\n,1000,5,,30\n,1500,5,,80\n"
        "Bay,2000,-5,,\n,2500,-5,50,\n,3000,-5,80,\nCove,4000,0,80,80",
        UP_IS_RISING,
    ),
}


def read(tmp_path, content, options):
    content = content if isinstance(content, str) else LINE | content
    return evotrain.read_line(saved(tmp_path, content), options := TableOptions(**options)), options


@pytest.mark.parametrize("name", ONE_WAY)
def test_each_limit_in_a_table_holds_in_its_own_direction(tmp_path, name):
    line, options = read(tmp_path, *ONE_WAY[name])
    posts_m = [500, 1200, 2200, 2700, 3500]
    assert limits_kmh(line, "Ash", "Cove", posts_m) == [80, 80, 80, 50, 80]
    assert limits_kmh(line, "Cove", "Ash", posts_m) == [80, 30, 80, 80, 80]
    assert options.without_effect() == ()


def test_a_one_way_limit_slows_one_run_and_is_stored(tmp_path):
    line, _ = read(tmp_path, *ONE_WAY["stations in a column"])
    result = evotrain.drive(line, "metro")
    assert (result.running_time_s, result.traction_mj) == (approx(223.24, abs=0.005), approx(192.3, abs=0.05))
    stored = evotrain.load_case(evotrain.save_case(result.case, tmp_path / "case")).line
    assert [tuple(row) for row in stored.one_way_limits] == [approx(tuple(row)) for row in line.one_way_limits]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (restricted("Direction", "Down", "Up"), 'trains of .Down. run.*--read-as "Down=Ash to Cove"'),
        (restricted("Direction", "Up", "Up"), "trains of 'Up' run"),
        (restricted("Remark", "", "Up line only"), "trains of 'Up line only' run"),
        (restricted("Remark", "Cove to Ash", ""), "hold in that direction only"),
        (restricted("Description", "Cove to Ash: bridge works", ""), "hold in that direction only"),
        (restricted("Remark", "", "Ash to Cove"), "hold in that direction only"),
        (restricted("Remark", "", "for trains towards Cove when wet"), "does not always hold.*--drop"),
        (restricted("Direction", "to Bay", "both"), "trains of 'to Bay' run"),
        ({"restrictions": f"{TWO}\n\nThese apply to up trains only"}, "do not always hold.*--select"),
        (
            {"limits": f"{HEAD},Direction\n0,4000,80,to Cove\n0,3000,60,to Ash"},
            "limits from Cove to Ash.*cover 0 to 3000",
        ),
        ({"limits": f"{HEAD},Direction\n0,4000,80,\n0,3000,90,to Ash"}, "limits from Cove to Ash.*overlap"),
        (
            {"gradients": with_column(GRADIENTS + "\n0,4000,2", "Direction", "Up", "Up", "Down")},
            'only limits with posts can differ.*--select "Up"',
        ),
    ],
)
def test_a_direction_that_is_left_open_is_asked_for(tmp_path, content, message):
    with pytest.raises(evotrain.InputError, match=message):
        read(tmp_path, content, {})


@pytest.mark.parametrize(
    ("content", "options", "kmh"),
    [
        (restricted("Direction", "Down", "Up"), {"select": "up"}, [80, 50]),
        (restricted("Direction", "Down", "Up"), {"drop": "Direction"}, [30, 50]),
        (restricted("Direction", "Both", ""), {}, [30, 50]),
        (restricted("Between", "Ash to Bay", "Bay to Cove"), {}, [30, 50]),
        (restricted("Remark", "Ash - Bay", "slow down for the works"), {}, [30, 50]),
        ({"limits": with_column(LIMITS, "Direction", "Up"), **restricted("Direction", "Up", "Up")}, {}, [30, 50]),
        ({"limits": f"Speed limits, Cove to Ash\n{LIMITS}".replace(",", "", 1)}, {}, [80, 80]),
        ({"gradients": with_column(GRADIENTS, "Direction", "up", "down")}, {}, [80, 80]),
    ],
)
def test_limits_that_hold_both_ways(tmp_path, content, options, kmh):
    line, _ = read(tmp_path, content, options)
    assert limits_kmh(line, "Ash", "Cove", [1200, 2700]) == limits_kmh(line, "Cove", "Ash", [1200, 2700]) == kmh
