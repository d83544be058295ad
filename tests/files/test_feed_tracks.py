"""The track graph of a feed: its stations, its stretches and their lengths."""

from itertools import pairwise

import numpy as np
import pytest
from feeds import DOWN, ORCHARD, UP, Listed, at, imported, steady, write
from hypothesis import given, strategies as st
from pytest import approx

import evotrain

BOTH_WAYS = {"u1": steady(UP), "d1": steady(DOWN, 40)}
WESTBOUND = {f"{name}W": (east_m, 8, f"{name} westbound") for name, (east_m, _) in ORCHARD.items()}
EASTBOUND = {name: (*place, f"{name} eastbound") for name, place in ORCHARD.items()}
TWINS = {f"{kind}{k}": (2400, 0, "Cedar", f"P{k}" * (kind == "C")) for kind in "CP" for k in (1, 2)}
LAYOUTS = {  # trips and stops; then stations, metres of route, and each trip's metres
    "branch": ({"u1": steady(UP), "u2": steady("Alder Birch Elm", 300)}, {"Elm": (1920, 960)}, (5, 4800, [3600, 2400])),
    "bypass": (
        {"u1": steady("Alder Birch Elm Cedar"), "u2": steady("Alder Birch Cedar", 600)},
        {"Elm": (1800, 800)},
        (4, 4400, [3200, 2400]),
    ),
    "express-round-a-bend": (
        {"u1": steady("Alder Birch Elm Cedar"), "u2": steady("Alder Birch Cedar", 600, run_s=150)},
        {"Elm": (1800, 800)},
        (4, 3200, [3200, 3200]),
    ),
    "two-paths": (
        {"u1": steady("Alder Birch Elm Damson", 0, 120), "u2": steady("Alder Birch Fir Damson", 300, 120)},
        {"Elm": (2400, 500), "Fir": (2400, -900)},
        (5, 6800, [3800, 4200]),
    ),
    "loop": ({"u1": steady("Alder Birch Elm Fir Alder")}, {"Elm": (1200, 1200), "Fir": (0, 1200)}, (4, 4800, [4800])),
    "express-beyond": (
        {"u1": steady(UP), "x1": steady("Alder Birch Fir", 600, 240), "s1": steady("Damson Fir", 1500)},
        {"Fir": (4800, 0)},
        (5, 4800, [3600, 4800, 1200]),
    ),
    "skip-stop": (
        {"a": steady("Alder Birch Damson", 0, 150), "b": steady("Alder Cedar Damson", 300, 150)},
        {},
        (4, 3600, [3600, 3600]),
    ),
    "there-and-back": ({"u1": steady("Alder Birch Cedar Birch Alder")}, {}, (3, 2400, [4800])),
    "twin-station": (
        {"u1": steady("Alder Birch C1 Damson"), "u2": steady("Alder Birch C2", 300)},
        TWINS,
        (4, 3600, [3600, 2400]),
    ),
    "platform-names": (
        {"u1": steady(UP), "d1": steady("DamsonW CedarW BirchW AlderW", 40)},
        EASTBOUND | WESTBOUND,
        (4, 3600, [3600, 3600]),
    ),
    "same-name": (
        {"u1": steady(UP)},
        {"Birch": (1200, 0, "Mill Road"), "Damson": (3600, 0, "Mill Road")},
        (4, 3600, [3600]),
    ),
}


def length_m(case, trip):
    return sum(case.network.path(*ends).along_m[-1] for ends in pairwise(trip.stations))


def posts_m(case):
    assert not case.branches
    return [station.post_m for station in case.line.stations]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_found_and_can_be_driven(name, tmp_path):
    trips, stops, (stations, route_m, trips_m) = LAYOUTS[name]
    case = imported(write(tmp_path, trips, stops), tolerance_s=1)
    assert len(case.network.stations) == stations
    assert sum(line.length_m for line in case.network.lines) == approx(route_m, abs=1)
    assert [length_m(case, trip) for trip in case.trips] == approx(trips_m, abs=1)
    result = evotrain.solve(case, evaluations=50)
    assert result.feasible
    assert result.details["published_breaches"] == 0


def test_junctions_and_stations_are_named(tmp_path):
    def case_of(name):
        return imported(write(tmp_path / name, *LAYOUTS[name][:2]))

    assert case_of("branch").network.junctions == ("Birch",)
    assert case_of("two-paths").network.junctions == ("Birch", "Damson")
    assert list(case_of("platform-names").network.stations) == UP.split()
    assert case_of("same-name").trips[0].stations == ("Alder", "Mill Road (Birch)", "Cedar", "Mill Road (Damson)")


def test_two_rows_at_one_station_are_one_call(tmp_path):
    calls = [("Alder", 0, 0), ("Birch", 90, 120), ("Cedar", 210, 240), ("Cedar", 300, 330), ("Damson", 420, 420)]
    (trip,) = imported(write(tmp_path, {"u1": Listed(calls)})).trips
    assert trip.stations == tuple(UP.split())
    assert trip.departure_s[2] - trip.arrival_s[2] == 120


def test_a_passing_point_is_no_stop_unless_the_train_stands_there(tmp_path):
    calls = [("Alder", 0, 0), ("Birch", 70, 70, 1, 1), ("Cedar", 130, 130, 1, 1), ("Damson", 200, 200)]
    stands = [("Alder", 600, 600), ("Birch", 690, 700, 1, 1), ("Cedar", 790, 790, 1, 0), ("Damson", 880, 880)]
    case = imported(write(tmp_path, {"u1": Listed(calls), "u2": Listed(stands)}))
    assert [trip.stations for trip in case.trips] == [("Alder", "Damson"), tuple(UP.split())]
    assert (case.trips[0].length_s, length_m(case, case.trips[0])) == approx((200, 3600), abs=1)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ([(1180, 0), (2400, 0), (3600, 0)], "Alder is 1,180 m off"),
        ([(3600, 0), (1800, 0), (0, 0)], "Turned round"),
        ([(3600, 0), (0, 0)], "Turned round"),
        ([(0, 9000), (3600, 9000)], "misses 4 stations"),
        ([(0, 0), (1200, 0), (1800, 50_000), (2400, 0), (3600, 0)], "straight lines between the stops"),
    ],
)
def test_a_shape_is_checked_against_its_stops(shape, words, tmp_path):
    case = imported(write(tmp_path, {"u1": steady(UP, shape="s")}, shapes={"s": shape}))
    assert posts_m(case) == approx([0, 1200, 2400, 3600], abs=1)
    assert words in " ".join(case.notes)


def test_a_ring_is_measured_along_its_shape(tmp_path):
    trips, stops, _ = LAYOUTS["loop"]
    shape = [(0, 0), (600, -800), (1200, 0), (1200, 1200), (0, 1200), (0, 0)]
    case = imported(write(tmp_path, {"u1": trips["u1"]._replace(shape="s")}, stops, {"s": shape}))
    assert length_m(case, case.trips[0]) == approx(5600, abs=1)


def test_a_way_round_that_is_longer_than_the_stopping_line_is_kept(tmp_path):
    trips = {"u1": steady(UP), "x1": steady("Alder Cedar", 600, 300, shape="s")}
    case = imported(write(tmp_path, trips, shapes={"s": [(0, 0), (1200, 1600), (2400, 0)]}))
    assert length_m(case, case.trips[1]) == approx(4000, abs=1)


def test_lines_that_meet_only_at_interchanges_keep_their_own_track(tmp_path):
    stops = {"B2": (1200, 20, "Birch"), "C2": (2400, 20, "Cedar"), "Elm": (1200, 1500), "Fir": (2400, -1500)}
    feed = write(tmp_path, BOTH_WAYS | {"q1": steady("Elm B2 C2 Fir", 5, 120, route="Q")}, stops)
    assert len(imported(feed).trips) == 2
    both = imported(feed, route="all")
    assert not both.network.junctions
    assert {"Birch (R)", "Birch (Q)"} <= set(both.network.stations)
    assert "Q and R from Birch to Cedar" in " ".join(both.notes)


def test_an_express_that_shares_only_its_first_station_is_on_the_track(tmp_path):
    feed = write(tmp_path, BOTH_WAYS | {"x1": at("Alder Fir", 610, 910, route="Q")}, {"Fir": (4800, 0)})
    case = imported(feed)
    assert [trip.name for trip in case.trips if trip.fixed] == ["x1"]
    assert posts_m(case) == approx([0, 1200, 2400, 3600, 4800], abs=1)


@given(st.lists(st.integers(400, 3000), min_size=3, max_size=7), st.lists(st.integers(0, 255), min_size=1, max_size=4))
def test_any_stopping_patterns_on_a_gentle_curve_give_one_line(tmp_path_factory, gaps_m, masks):
    along_m = np.cumsum([0, *gaps_m])
    stops = {f"s{k}": (1e5 * np.sin(m / 1e5), 1e5 * (1 - np.cos(m / 1e5))) for k, m in enumerate(along_m)}
    trips = {}
    for number, mask in enumerate(masks):
        names = [name for k, name in enumerate(stops) if mask >> k & 1 or k in (0, len(gaps_m))]
        trips[f"t{number}"] = steady(" ".join(names[:: 1 - 2 * (number % 2)]), 9000 * number + 1, 1000)
    case = imported(write(tmp_path_factory.mktemp("feed"), trips, stops))
    assert posts_m(case)[-1] == approx(along_m[-1], rel=0.003)


def test_stops_with_no_places_are_laid_out_by_their_stated_distances(tmp_path):
    rows = [f"u1,{k},{stop},8:0{2 * k}:10,8:0{2 * k}:30,{1.2 * k}" for k, stop in enumerate(UP.split())]
    rows += ["x1,0,Alder,9:00:00,9:00:00,0", "x1,1,Damson,9:04:10,9:04:10,3.6"]
    header = "trip_id,stop_sequence,stop_id,arrival_time,departure_time,shape_dist_traveled"
    feed = write(tmp_path, {"u1": steady(UP), "x1": steady(UP)}, stop_times=[header, *rows])
    (feed / "stops.txt").write_text("stop_id,stop_name\n" + "\n".join(f"{stop},{stop}" for stop in UP.split()))
    assert posts_m(imported(feed, distance_unit="km")) == approx([0, 1200, 2400, 3600])
    with pytest.raises(evotrain.InputError, match="fits no unit"):
        imported(feed)


def test_a_train_that_only_turns_at_a_passing_point_stops_there(tmp_path):
    trips = {"u1": Listed([("Alder", 0, 0), ("Birch", 110, 110, 1, 1), ("Alder", 200, 200)])}
    assert imported(write(tmp_path, trips)).trips[0].stations == ("Alder", "Birch", "Alder")
