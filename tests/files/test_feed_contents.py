"""Nothing that a feed says is dropped without a word, and what is written back holds together."""

import random
from dataclasses import replace

import pytest
from feeds import DOWN, UP, WEEK, Listed, imported, rows_of, steady, write
from hypothesis import given, settings, strategies as st
from mangled_feeds import import_mangled
from sound_feeds import later, tables_of, without_patterns, written

import evotrain
from evotrain.files.gtfs.exporting import retimed_feeds
from evotrain.study.checks.folders import _strays

BOTH_WAYS = {"u1": steady(UP, 1), "d1": steady(DOWN, 40)}
TABLES = ("routes", "trips", "stop_times", "stops", "calendar")


def add_column(feed, table, column, cell):
    header, *rows = (feed / f"{table}.txt").read_text().splitlines()
    (feed / f"{table}.txt").write_text("\n".join([f"{header},{column}", *(f"{row},{cell}" for row in rows)]))


@settings(max_examples=8)
@given(st.sampled_from(TABLES), st.from_regex(r"x[a-z]{2,9}", fullmatch=True), st.sampled_from(["txt", "csv"]))
def test_an_unknown_column_or_file_is_named(tmp_path_factory, table, name, suffix):
    feed = write(tmp_path_factory.mktemp("feed"), BOTH_WAYS)
    add_column(feed, table, name, 1)
    (feed / f"{name}.{suffix}").write_text("trip_id\nu1\n")
    assert f"{name}.{suffix}, the column {name!r} of {table}.txt" in " ".join(imported(feed).notes)


@pytest.mark.parametrize(
    ("table", "column", "cell", "words"),
    [
        ("stop_times", "shape_dist_travelled", 5, "If shape_dist_traveled is meant"),
        ("stop_times", "continuous_pickup", 0, "may stop between stations"),
        ("stop_times", "start_pickup_drop_off_window", "08:00:00", "Windows for pickup"),
        ("routes", "continuous_drop_off", "often", "row 2: continuous_drop_off is 'often'"),
    ],
)
def test_a_column_that_is_not_honoured_is_named(table, column, cell, words, tmp_path):
    add_column(write(tmp_path, BOTH_WAYS), table, column, cell)
    assert words in " ".join(imported(tmp_path).notes)


def test_what_only_passengers_read_needs_no_word_and_a_misnamed_file_gets_one(tmp_path):
    plain = imported(write(tmp_path, BOTH_WAYS)).notes
    add_column(write(tmp_path, BOTH_WAYS, fare_rules=["fare_id", "f"]), "trips", "trip_headsign", "Town")
    assert imported(tmp_path).notes == plain
    (tmp_path / "transfers.csv").write_text("from_stop_id\n")
    assert "transfers.csv is not read. If transfers.txt is meant" in " ".join(imported(tmp_path).notes)
    add_column(tmp_path, "trips", "Block_ID", "b")
    with pytest.raises(evotrain.InputError, match="has the column 'block_id' twice"):
        imported(tmp_path)


def test_a_row_that_names_nothing_is_named(tmp_path):
    files = {
        "frequencies": ["trip_id,start_time,end_time,headway_secs", "U1,08:00:00,09:00:00,600"],
        "transfers": ["from_stop_id,to_stop_id", "Birch,Beech"],
    }
    notes = " ".join(imported(write(tmp_path, BOTH_WAYS, **files)).notes)
    assert all(words in notes for words in ("no trip_id 'U1'", "no to_stop_id 'Beech'", "no column transfer_type"))


def test_a_stop_with_no_id_is_no_parent_of_the_others(tmp_path):
    assert imported(write(tmp_path, BOTH_WAYS, {"": (0, 0, "units")})).trips[0].stations == tuple(UP.split())


def test_a_code_that_was_saved_as_a_decimal_counts(tmp_path):
    calls = [("Alder", 1, 1), ("Birch", 70, 70, "1.0", "1.0"), ("Cedar", 150, 150)]
    assert imported(write(tmp_path, {"u1": Listed(calls)})).trips[0].stations == ("Alder", "Cedar")


def test_every_row_follows_a_trip_that_is_written_out(tmp_path):
    files = {
        "frequencies": ["trip_id,start_time,end_time,headway_secs,exact_times"]
        + [f"{name},08:{start}:00,08:20:00,600,1" for name, start in (("u1", "00"), ("d1", "06"))],
        "transfers": [
            "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type",
            "Cedar,Cedar,u1,d1,0",
            ",,u1,d1,5",
        ],
        "translations": ["table_name,field_name,language,translation,record_id", "trips,trip_headsign,fr,Est,u1"],
        "attributions": ["attribution_id,trip_id,organization_name", "a,u1,Orchard Rail"],
        "run_events": ["run,trip_id", "r,d1"],
    }
    case = without_patterns(imported(write(tmp_path, BOTH_WAYS, **files)))
    tables = tables_of(written(case, later(case, 3))["feed.zip"])
    assert [len(tables[name]) for name in files] == [0, 6, 2, 2, 2]
    assert [(row["from_trip_id"], row["to_trip_id"]) for row in tables["transfers"][4:]] == [
        ("u1@08:00:00", "d1@08:06:00"),
        ("u1@08:10:00", "d1@08:16:00"),
    ]


def test_the_small_feed_brings_what_its_rows_name(tmp_path):
    files = {
        "booking_rules": ["booking_rule_id,booking_type,prior_notice_service_id", "call,2,OFFICE", "unused,0,"],
        "calendar": [WEEK, "S,1,1,1,1,1,0,0,20270104,20271231", "OFFICE,1,0,0,0,0,0,0,20270104,20271231"],
        "checkpoints": ["checkpoint_id", "c"],
    }
    add_column(write(tmp_path, BOTH_WAYS, **files), "stop_times", "pickup_booking_rule_id,checkpoint_id", "call,c")
    case = imported(tmp_path)
    small = tables_of(written(case, case.trips)["gtfs.zip"])
    assert ([row["booking_rule_id"] for row in small["booking_rules"]], len(small["calendar"])) == (["call"], 2)
    assert {row["pickup_booking_rule_id"] for row in small["stop_times"]} == {"call"}


@pytest.mark.parametrize("has_column", [True, False])
def test_an_estimated_time_is_written_as_no_timepoint(has_column, tmp_path):
    blank = Listed([("Alder", 1, 1), ("Birch", None, None), ("Cedar", 230, 260), ("Damson", 350, 350)])
    path = write(tmp_path, {"u1": blank, "sat": blank._replace(service="SAT")}) / "stop_times.txt"
    (tmp_path / "calendar_dates.txt").write_text("service_id,date,exception_type\nSAT,20270109,1\n")
    if not has_column:
        path.write_bytes(b"".join(row.rpartition(b",")[0] + b"\r\n" for row in path.read_bytes().splitlines()))
    case, exact = imported(tmp_path), "" if has_column else "1"
    for content in written(case, case.trips).values():
        rows = rows_of(content, "stop_times.txt")
        assert [row["timepoint"] for row in rows[:4]] == [exact, "0", exact, exact]
        assert rows[1]["arrival_time"] > rows[0]["departure_time"]


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "utf-16"), (", ", "cp1252")])
def test_a_feed_in_any_form_is_read_back_by_verify_with_its_twins(delimiter, encoding, tmp_path):
    path = write(tmp_path / "feed", {"NA": steady(UP, 1, 100), "Zürich": steady(UP, 1, 100), "d": steady(DOWN, 40)})
    for file in (path / "stop_times.txt", path / "trips.txt"):
        file.write_text(file.read_text("utf-8").replace(",", delimiter), encoding)
    result = evotrain.solve(imported(path, tolerance_s=3), evaluations=2000)
    assert result.trips[0].departure_s != result.case.trips[0].departure_s
    with_twin = retimed_feeds(result.case, result.trips)["feed.zip"]
    without = retimed_feeds(result.case, [replace(trip, twins=()) for trip in result.trips])["feed.zip"]
    assert [list(_strays(feed, result.trips, result.case.trips)) for feed in (with_twin, without)] == [[], ["Zürich"]]


@pytest.mark.parametrize("seed", range(2))
def test_a_mangled_feed_gives_a_case_or_a_refusal(seed, tmp_path):
    outcomes = {import_mangled(tmp_path / str(turn), random.Random(100 * seed + turn)) for turn in range(12)}
    assert outcomes == {"imported", "refused"}
