"""Which trains of a feed count, what is kept between them, and what is written back."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest
from feeds import DOWN, EIGHT, UP, WEEK, Listed, at, imported, rows_of, steady, times, write

import evotrain
from evotrain import Delay
from evotrain.files.gtfs.exporting import retimed_feeds
from evotrain.files.units import clock

BOTH_WAYS = {"u1": steady(UP), "d1": steady(DOWN, 40)}
FRIDAYS = [WEEK, "S,1,1,1,1,1,0,0,20270104,20271231", "FRI,0,0,0,0,1,0,0,20270104,20271231"]
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time"
ALWAYS_LATE = evotrain.RandomDelays(classes=((1.0, 40, 60),))
ELM = {"Elm": (1920, 960)}


def names(case, fixed=False):
    return {trip.name for trip in case.trips if trip.fixed == fixed}


def moved(result, name, by_s):
    """The checks that fail once one trip of a result is shifted."""
    trips = tuple(
        replace(t, arrival_s=np.add(t.arrival_s, by_s), departure_s=np.add(t.departure_s, by_s))
        if t.name == name
        else t
        for t in result.trips
    )
    return " ".join(check.name for check in evotrain.verify(replace(result, trips=trips)) if not check.passed)


def test_trains_of_other_routes_are_held_fixed_and_kept_apart(tmp_path):
    others = {f"q{k}": steady(stops, s, route="Q") for k, (stops, s) in enumerate([(UP, -75), (UP, 75)])}
    others |= {f"q{k}": steady(DOWN, s, route="Q") for k, s in ((2, 115), (3, -35))}
    away = {"bus": steady(UP, 5, route="B"), "far": steady("Birch Elm", route="Q")}
    case = imported(write(tmp_path, BOTH_WAYS | others | away, ELM, kinds={"B": 3}), tolerance_s=20)
    assert (names(case), names(case, fixed=True)) == ({"u1", "d1"}, set(others))
    result = evotrain.solve(case, evaluations=20_000)
    assert times(t for t in result.trips if t.fixed) == times(t for t in case.trips if t.fixed)
    assert result.details["published_breaches"] == 0
    assert "separation" in moved(evotrain.solve(replace(case, tolerance_s=0), evaluations=1), "u1", 29)


def test_a_route_for_each_direction_is_one_line(tmp_path):
    feed = write(tmp_path, {"u1": steady(UP), "d1": steady(DOWN, 40, route="Q")})
    assert names(imported(feed), fixed=True) == {"d1"}
    for routes in (["R", "Q"], "all"):
        case = imported(feed, route=routes)
        assert (names(case), case.branches) == ({"u1", "d1"}, ())


def test_route_ids_are_case_sensitive(tmp_path):
    feed = write(tmp_path, {"u1": steady(UP, route="r"), "d1": steady(DOWN, route="R")})
    assert (names(imported(feed)), names(imported(feed, route="r"))) == ({"d1"}, {"u1"})


def test_a_day_is_chosen_by_its_date(tmp_path):
    exceptions = ["service_id,date,exception_type", "FRI,20270115,2", "FRI,20270109,1"]
    trips = BOTH_WAYS | {"u2": steady(UP, 180, service="FRI")}
    feed = write(tmp_path, trips, calendar=FRIDAYS, calendar_dates=exceptions)
    assert [len(imported(feed, date=f"2027-01-{day}").trips) for day in ("07", "08", "09", "15")] == [2, 3, 1, 2]
    assert len(imported(feed, service=["S", "FRI"]).trips) == 3
    assert "service FRI. Give --date" in " ".join(imported(feed).notes)
    assert names(imported(feed, service="FRI"), fixed=True) == {"u1", "d1"}
    with pytest.raises(evotrain.InputError, match=r"no trip on 2027-01-03\. The nearest day with trips is 2027-01-04"):
        imported(feed, date="2027-01-03")


def test_a_trip_with_no_stops_is_left_out_and_a_faulty_other_one_is_named(tmp_path):
    broken = at(UP, 900, 800, 1000, 1100, route="Q")
    case = imported(write(tmp_path, BOTH_WAYS | {"ghost": Listed([]), "q1": broken}))
    assert len(case.trips) == 2
    assert all(words in " ".join(case.notes) for words in ("1 trip (ghost)", "(q1)", "the time goes back"))


def test_each_route_has_its_own_train_from_the_command_line(cli, tmp_path):
    write(tmp_path / "feed", BOTH_WAYS | {"q1": steady("Alder Birch Elm", 300, route="Q")}, ELM)
    flags = "--route R --route Q --date 2027-01-08 --train metro-fast --train Q=commuter --dwell 30 --out case"
    ended = cli("import-gtfs", "feed", *flags.split())
    assert "1 junction (Birch)" in ended.out
    assert "Warning" not in ended.out
    case = evotrain.load_case("case")
    assert [case.operations.train_types[trip.train_type].name for trip in case.trips] == ["metro-fast"] * 2 + [
        "commuter"
    ]
    assert case.train.top_speed_mps == pytest.approx(130 / 3.6)


@pytest.mark.parametrize("options", [{"supply_boundaries_m": [1800]}, {"line": "own"}])
def test_on_one_given_line_other_trains_count_as_far_as_they_run_on_it(options, tmp_path):
    line = evotrain.Line(stations=[(name, 1200 * k) for k, name in enumerate(UP.split())])
    feed = write(tmp_path, BOTH_WAYS | {"q1": steady("Alder Birch Elm", 300, route="Q")}, ELM)
    case = imported(feed, **{key: line if value == "own" else value for key, value in options.items()})
    assert (case.branches, case.trips[-1].stations) == ((), ("Alder", "Birch"))
    assert set(retimed_feeds(case, case.trips)) == {"feed.zip", "gtfs.zip"}


def test_an_overtake_is_kept_and_named(tmp_path):
    trips = {"l1": steady(UP, dwell_s=240), "x1": at("Alder Damson", 120, 340), "l0": steady(UP, -100)}
    result = evotrain.solve(imported(write(tmp_path, trips), tolerance_s=10), evaluations=5000)
    assert result.details["published_breaches"] == 0
    assert result.tables["overtakes"][["train", "passes", "at"]].to_numpy().tolist() == [["x1", "l1", "Birch"]]
    assert "x1 passes l1 at Birch" in " ".join(result.notes)
    assert "separation" in moved(result, "x1", 170)
    late = evotrain.recover(result, [Delay("x1", "Alder", 120), Delay("l1", "Alder", 100)], evaluations=20)
    assert late.trips[1].departure_s[1] > late.trips[2].departure_s[0] + 60


@pytest.mark.parametrize(("kind", "waits"), [("1,", True), ("2,25", False)])
def test_a_connection_is_kept_and_a_timed_one_is_waited_for(kind, waits, tmp_path):
    trips = {"u1": steady(UP), "q1": steady("Birch Elm", 115, route="Q"), "q2": steady("Birch Elm", 900, route="Q")}
    feed = write(tmp_path / "feed", trips, ELM, transfers=[TRANSFERS, f"Birch,Birch,{kind}"])
    case = evotrain.load_case(evotrain.save_case(imported(feed, route="all", tolerance_s=10), tmp_path / "case"))
    assert case.connections == (("u1", "Birch", "q1", "Birch", 25, waits, None),)
    result = evotrain.solve(case, evaluations=5000)
    assert result.trips[1].departure_s[0] - result.trips[0].arrival_s[1] >= 25
    assert "connection cut" in moved(result, "q1", -30)
    feeder, onward, _ = evotrain.recover(result, [Delay("u1", "Alder", 100)], evaluations=20).trips
    assert (onward.departure_s[0] >= feeder.arrival_s[1] + 25 - 1e-6) == waits


def test_a_connection_with_a_bus_bounds_the_train(tmp_path):
    trips = BOTH_WAYS | {"bus": steady("Birch Elm", 155, route="B")}
    case = imported(write(tmp_path, trips, ELM, kinds={"B": 3}, transfers=[TRANSFERS, "Birch,Birch,1,60"]))
    assert case.operations.windows_s(30)[1].arrival_s[0] == EIGHT + 95
    assert "connection cut" in moved(evotrain.solve(replace(case, tolerance_s=0), evaluations=1), "u1", 6)


def test_the_whole_feed_is_written_back_with_only_its_times_changed(tmp_path):
    reverses = [("Alder", 600, 600), ("Birch", 670, 670, 1, 1), ("Cedar", 760, 770), ("Cedar", 790, 800)]
    trips = BOTH_WAYS | {
        "u2": Listed([*reverses, ("Damson", 900, 900)]),
        "u3": Listed([("Alder", 1200, 1200), ("Birch", None, None), ("Cedar", 1430, 1430), ("Damson", 1530, 1530)]),
        "q1": at(UP, 1800, 1920, 1980, 2100, route="Q"),
        "sat": steady(UP, service="SAT"),
    }
    credit = ["attribution_id,route_id,organization_name,is_operator", "a1,R,Orchard Rail,1", "a2,Q,Quince,1"]
    feed = write(tmp_path / "feed", trips, attributions=credit, fare_rules=["fare_id ,route_id", '"f, 1",Q'])
    result = evotrain.solve(imported(feed, tolerance_s=8), evaluations=20_000)
    folder = evotrain.save_result(result, tmp_path / "r")
    with zipfile.ZipFile(folder / "feed.zip") as archive:
        changed = {file.name for file in feed.iterdir() if archive.read(file.name) != file.read_bytes()}
        assert (changed, len(archive.namelist())) == ({"stop_times.txt"}, len(list(feed.iterdir())))
    assert times(imported(folder / "feed.zip").trips) == times(result.trips) != times(result.case.trips)
    old, new = rows_of(result.case.whole_feed, "stop_times.txt"), rows_of(folder / "feed.zip", "stop_times.txt")
    blank = {"arrival_time": "", "departure_time": ""}
    old[14]["timepoint"] = "0"  # u3 at Birch
    assert [row | blank for row in new] == [row | blank for row in old]
    assert new[-8:] == old[-8:]
    own = [row[column] for row in new if row["trip_id"] == "u2" for column in blank]
    assert own == sorted(own)
    assert own[2] == own[3] > own[1]
    assert [row["route_id"] for row in rows_of(folder / "gtfs.zip", "attributions.txt")] == ["R"]
    assert replace(evotrain.load_result(folder).case, train=result.case.train) == result.case


def test_no_time_comes_before_midnight(tmp_path):
    trips = {"u1": steady(UP, -EIGHT), "d1": steady(DOWN, 45 - EIGHT), "u2": steady(UP, 200 - EIGHT)}
    result = evotrain.solve(imported(write(tmp_path, trips), tolerance_s=10), evaluations=20_000)
    rows = rows_of(retimed_feeds(result.case, result.trips)["feed.zip"], "stop_times.txt")
    assert min(row["arrival_time"] for row in rows) >= clock(0)


@pytest.mark.parametrize("exact", ["0", "1"])
def test_frequencies_stay_frequencies(exact, tmp_path):
    frequencies = ["trip_id,start_time,end_time,headway_secs,exact_times", f"d1,24:00:00,24:15:00,300,{exact}"]
    trips = {"u1": steady(UP, 57_500), "d1": steady(DOWN)}
    feed = write(tmp_path / "feed", trips, frequencies=frequencies)
    with zipfile.ZipFile(tmp_path / "nested.zip", "w") as archive:
        for file in feed.iterdir():
            archive.writestr(f"inner/{file.name}", "\ufeff" + file.read_text().replace("\n", "\r\n"))
    result = evotrain.solve(imported(tmp_path / "nested.zip", tolerance_s=10), evaluations=20_000)
    assert [trip.departure_s[0] for trip in result.trips[1:]] == [86_400, 86_700, 87_000]
    assert result.trips[1].offsets_s == result.trips[3].offsets_s != result.case.trips[1].offsets_s
    folder = evotrain.save_result(result, tmp_path / "r")
    assert rows_of(folder / "feed.zip", "frequencies.txt") == rows_of(result.case.whole_feed, "frequencies.txt")
    assert len(rows_of(folder / "feed.zip", "trips.txt")) == 2
    assert len(rows_of(folder / "gtfs.zip", "trips.txt")) == (4 if exact == "1" else 2)
    assert all(times(imported(folder / name).trips) == times(result.trips) for name in ("feed.zip", "gtfs.zip"))
    assert "off its pattern" in moved(result, result.trips[2].name, 1)
    freed = replace(result.case, trips=tuple(replace(trip, pattern="") for trip in result.case.trips))
    alone = evotrain.solve(freed, evaluations=20_000)
    (tmp_path / "out.zip").write_bytes(retimed_feeds(freed, alone.trips)["feed.zip"])
    assert times(imported(tmp_path / "out.zip").trips) == times(alone.trips)


def test_trips_that_were_edited_away_from_their_feed_are_not_written_back(tmp_path):
    case = imported(write(tmp_path, BOTH_WAYS), tolerance_s=0)
    result = evotrain.solve(replace(case, trips=(replace(case.trips[0], name="new"),)), evaluations=1)
    assert "no feed.zip or gtfs.zip is written" in " ".join(result.notes)
    assert retimed_feeds(result.case, result.trips) == {}


def test_a_network_is_retimed_on_an_assumed_supply_or_ones_own(cli, tmp_path):
    feed = write(tmp_path / "feed", BOTH_WAYS | {"q1": steady("Alder Birch Elm", 100, route="Q")}, ELM)
    flags = ("import-gtfs", feed, "--route", "R", "--train", "metro", "--tolerance", 3)
    assert "9 substations are assumed" in cli(*flags, "--system", "750 V", "--spacing", 700, "--out", "assumed").out
    (tmp_path / "own.toml").write_text('[supply]\nsystem = "750 V"\nsubstations = ["Alder", "Birch", "Damson"]')
    assert cli(*flags, "--supply", "own.toml", "--out", "own").status == 0
    result = evotrain.solve("own", evaluations=3000)
    assert list(result.tables["substations"]["substation"]) == ["Alder", "Birch", "Damson"]
    assert result.details["floor_mj"] < result.net_mj < result.baselines["published"]
    assert result.tables["savings_by_hour"]["net_mj"].sum() == pytest.approx(result.net_mj, abs=0.01)
    late = evotrain.recover(result, [Delay("u1", "Alder", 100)], evaluations=10)
    assert late.trips[2].arrival_s[-1] > result.trips[2].arrival_s[-1] + 1
    days = evotrain.stress(replace(result, case=replace(result.case, delays=ALWAYS_LATE)), days=3).tables["days"]
    assert len(days) >= 3
    assert days["lateness_s"].min() > 0
    assert days["unserved_mj"].max() == 0


def test_passengers_who_stay_seated_keep_their_time_and_a_forbidden_change_is_none(tmp_path):
    trips = {"u1": steady("Alder Birch"), "q1": steady("Birch Elm", 131), "q2": steady("Birch Cedar", 200, route="Q")}
    rules = [f"{TRANSFERS},from_trip_id,to_trip_id", ",,4,,u1,q1", "Birch,Birch,2,60,,", "Birch,Birch,3,,u1,q2"]
    case = imported(write(tmp_path, trips, ELM, transfers=rules), route="all")
    assert case.connections == (("u1", "Birch", "q1", "Birch", 41, True, None),)
