"""A case's own timetable and connections, as users edit them."""

import datetime
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import assume, given, settings, strategies as st

import evotrain
from evotrain.files.io.csv_tables import csv_bytes
from evotrain.files.io.published import connections_table, published_table, read_connections, read_published
from evotrain.fleet.timetable.trips import Connection, Trip

HEADER = "train,station,arrival_s,departure_s"
CALLS = ["a,Alder,28800,28825", "a,Birch,28925,28925", "b,Birch,90000,90010", "b,Alder,90100,90100"]
TRIPS = (
    Trip("a", ("Alder", "Birch"), (28_800, 28_925), (28_825, 28_925)),
    Trip("b", ("Birch", "Alder"), (90_000, 90_100), (90_010, 90_100)),
)
CHANGES = "from_train,from_station,to_train,to_station,least_s,timed"


def table(folder, header, rows, *cells):
    """`cells` are added to the rows, one to each."""
    path = folder / "table.csv"
    rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)] if cells else rows
    path.write_text("\n".join([header, *rows]) + "\n", "utf-8")
    return path


def test_every_field_of_a_trip_and_a_connection_is_read_back(tmp_path):
    labels = {"block": "=v", "train_type": "long", "route": "07", "pattern": "p", "coupled": "a"}
    trips = (replace(TRIPS[0], fixed=True, twins=("x", "y, z"), advertised_s=(28_830, None), **labels), TRIPS[1])
    connections = (Connection("a", "Birch", "b", "Birch", 60, False), Connection("bus", "7", "a", "Alder", 0, True, 5))
    (tmp_path / "trips.csv").write_bytes(csv_bytes(published_table(trips)))
    (tmp_path / "changes.csv").write_bytes(csv_bytes(connections_table(connections)))
    assert read_published(tmp_path / "trips.csv") == (trips, ())
    assert read_connections(tmp_path / "changes.csv", trips) == (connections, ())


@pytest.mark.parametrize(
    ("column", "cells", "field"),
    [
        ("is_fixed", ("1", "1", "", ""), {"fixed": True}),
        ("Fixed", ("", "Yes", "no", "0"), {"fixed": True}),
        ("block_id", ("B", "B", "", ""), {"block": "B"}),
        ("block", ("", "B", "", ""), {"block": "B"}),
        ("# mine", ("x", "y", "", ""), {}),
    ],
)
def test_a_column_under_another_name_is_honoured(column, cells, field, tmp_path):
    path = table(tmp_path, f"{HEADER},{column}", CALLS, *cells)
    assert read_published(path) == ((replace(TRIPS[0], **field), TRIPS[1]), ())


@pytest.mark.parametrize("header", [HEADER, "trip_id,stop_name,arrival_time,Departure"])
def test_clock_times_are_read(header, tmp_path):
    rows = ["a,Alder,08:00,8:00:25", "a,Birch,08:02:05,08:02:05", "b,Birch,25:00,25:00:10", "b,Alder,25:01:40,25:01:40"]
    assert read_published(table(tmp_path, header, rows))[0] == TRIPS
    bus = table(tmp_path, f"{CHANGES},outside_s", ["a,Birch,bus,B1,60,yes,08:05"])
    assert read_connections(bus, TRIPS)[0][0].outside_s == 29_100


def test_a_workbook_gives_its_times_and_no_sheet_is_passed_over(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(","))
    book.active.append(["a", "Alder", datetime.time(8), datetime.time(8, 0, 25)])
    book.active.append(["a", "Birch", 28_925, 28_925])
    book.save(tmp_path / "one.xlsx")
    assert read_published(tmp_path / "one.xlsx")[0] == TRIPS[:1]
    book.create_sheet("Saturday").append(HEADER.split(","))
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(evotrain.InputError, match="sheet 'Saturday': only one sheet is read"):
        read_published(tmp_path / "two.xlsx")


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        (f"{HEADER},fixd", "1111", "Unknown column 'fixd'. Did you mean 'fixed'"),
        (f"{HEADER},block", "ABCC", "row 3: train a has both 'A' and 'B' as its block"),
        (f"{HEADER},fixed", "x111", "row 2, column 'fixed': 'x' is not understood"),
        (f"{HEADER},trip_id", "aabb", "'train' and 'trip_id' both give train"),
        (HEADER, "1111", "column 5 has cells but no header"),
        ("train,station,arrival,departure_s", "", "'28800' is not a clock time.*name the column arrival_s"),
        ("train,place,arrival_s,departure_s", "", "has no column 'station'"),
    ],
)
def test_a_slip_in_a_timetable_is_named(header, cells, message, tmp_path):
    with pytest.raises(evotrain.InputError, match=message):
        read_published(table(tmp_path, header, CALLS, *cells))


def test_a_connection_that_can_have_no_effect_is_named(tmp_path):
    assert "such as 'B'" in read_connections(table(tmp_path, CHANGES, ["a,Birch,B,Birch,60,yes"]), TRIPS)[1][0]
    with pytest.raises(evotrain.InputError, match="row 2: outside_s is for a vehicle outside"):
        read_connections(table(tmp_path, f"{CHANGES},outside_s", ["a,Birch,b,Birch,60,yes,100"]), TRIPS)


@settings(max_examples=40)
@given(st.from_regex(r"[a-zA-Zäß_]{1,12}|note|run|is_fixed|route_id|outside_s", fullmatch=True), st.booleans())
def test_no_further_column_is_dropped_without_a_word(tmp_path_factory, column, of_trips):
    assume(column.strip("_"))
    header, rows = (HEADER, CALLS) if of_trips else (CHANGES, ["a,Birch,b,Birch,60,yes"])

    def read(path):
        return read_published(path) if of_trips else read_connections(path, TRIPS)

    folder = tmp_path_factory.mktemp("column")
    plain, _ = read(table(folder, header, rows))
    try:
        found, words = read(table(folder, f"{header},{column}", rows, *"1" * len(rows)))
    except evotrain.InputError as error:
        found, words = plain, [str(error)]
    assert found != plain or column in " ".join(words)
