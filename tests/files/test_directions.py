"""Limits that hold in one direction only."""

import pytest

import evotrain
from evotrain.files.io.toml_spec import parse
from evotrain.files.rail.line_toml import LineSpec, line_content
from evotrain.rail.directions import direction_named
from evotrain.rail.route import Route

STATIONS = [("Ash", 0), ("Bay-on-Sea", 2000), ("Cove", 4000)]


def limits_kmh(line, origin, destination, posts_m):
    """The limit that a train of no length meets at each post."""
    route = Route.between(line, evotrain.read_train("metro"), origin, destination)
    distances_m = [abs(post_m - route.origin.post_m) for post_m in posts_m]
    return [round(3.6 * min(mps for start, end, mps in route.limits if start <= at < end)) for at in distances_m]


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
