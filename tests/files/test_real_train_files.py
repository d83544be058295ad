"""Loads and maps of losses in the files of a train and of a case."""

from pathlib import Path

import pytest
from pytest import approx

import evotrain
from evotrain import InputError, Trip
from evotrain.files.cases.case_files import case_files

METRO = (Path(__file__).parents[2] / "problems/trains/metro.toml").read_text()
AXES = "[losses.traction]\nspeed_kmh = [0, 40, 80]\nforce_kn = [0, 100, 210]\n"
PUBLISHED = """train,station,arrival_s,departure_s
early,A1,21600,21600
early,A2,21710,21740
early,A3,21850,21850
peak,A1,28800,28800
peak,A2,28910,28940
peak,A3,29050,29050
back,A3,30000,30000
back,A2,30110,30140
back,A1,30250,30250
"""


@pytest.fixture
def read(tmp_path):
    def read(top="", end=""):
        (tmp_path / "train.toml").write_text(f"{top}\n{METRO}\n{end}")
        return evotrain.read_train(tmp_path / "train.toml")

    return read


@pytest.fixture
def timetable(tmp_path, read):
    def timetable(keys, **tables):
        read("loads_t = { crush = 70 }")
        for name, text in {"published": PUBLISHED, **tables}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        start = 'format = 1\nkind = "retiming"\nline = "metro"\ntrain = "train.toml"\ntrips = "published.csv"\n'
        (tmp_path / "case.toml").write_text(start + keys)
        return evotrain.load_case(tmp_path / "case.toml")

    return timetable


def loads_t(case):
    return {trip.name: [route.train.load_kg / 1e3 for route in case.leg_routes(trip)] for trip in case.trips}


def test_a_train_keeps_its_loads_and_maps_through_a_saved_case(read, tmp_path):
    maps = AXES + "kw = [[0, 40, 176], [0, 107, 316], [0, 173, 456]]\n"
    maps += "[losses.electric_brake]\nspeed_kmh = [0, 20, 60]\nefficiency = [0, 0.7, 0.9]\n"
    first = read(
        'cars = 6\nload = "peak"\nloads_t = { peak = 60, night = 5 }',
        f"fade_kmh = [3, 9]\n{maps}[friction_brake]\nforce_kn = 99",
    )
    case = evotrain.RunCase(line=evotrain.read_line("metro"), train=first)
    for train in (first, evotrain.load_case(evotrain.save_case(case, tmp_path / "saved")).train):
        assert (train.cars, train.load_kg, train.loaded("night").loaded_mass_kg) == (6, 60e3, 199_295)
        assert train.running_resistance_n(10) == approx((2.031 + 0.0622 * 36 + 0.001807 * 36**2) * 254.295 * 9.8)
        assert train.drawn_w(60 / 3.6, 155e3) == approx(155e3 * 60 / 3.6 + 1e3 * (107 + 316 + 173 + 456) / 4)
        assert [train.regenerated_w(kmh / 3.6, 36e3) / kmh for kmh in (20, 60, 80)] == approx([7e3, 9e3, 9e3])
        assert train.electric_brake.at(6 / 3.6) == approx(83e3)
        assert sum("ends short" in note for note in train.notes) == 1


@pytest.mark.parametrize(
    ("top", "end", "words"),
    [
        ("", AXES + "kw = [[0, 40, 176], [0, 107], [0, 173, 456]]", "losses.traction: .*40 km/h .* hole"),
        ("", AXES + "kw = [[0, 40, 176], [0, nan, 316], [0, 173, 456]]", "hole at 40 km/h and 100 kN"),
        ("", AXES + "kw = [[0, 40, 176], [0, 107, 316]]", "3 speeds but 2 rows"),
        ("", AXES + "kw = [[0, 40, 176], [0, -7, 316], [0, 173, 456]]", "40 km/h and 100 kN .* efficiency above 1"),
        ("", AXES + "kw = [[0, 4e4, 2e5], [0, 1e5, 3e5], [0, 2e5, 5e5]]", "check its units"),
        ("", AXES + "efficiency = [[1, 1, 1], [1, 1, 1.02], [1, 1, 1]]", "efficiency at 40 km/h and 210 kN is 1.02"),
        ("", AXES + 'efficiency = [[1, 1, 1], [1, 1, 1], [1, "", 1]]', "hole at 80 km/h and 100 kN"),
        ("", AXES, "one of kw and efficiency"),
        ("", "[losses.electric_brake]\nspeed_kmh = [0, 80]\nefficiency = [0.5, 88]", "For 88%, write 0.88"),
        ("", "[losses.traction]\nspeed_kmh = [80, 40]\nefficiency = [0.5, 0.9]", "speeds of a map must rise"),
        ("", "[losses.traction]\nspeed_kmh = [40, 80]\nefficiency = [0, 0.9]", "efficiency at 40 km/h is 0;"),
        ("", "fade_kmh = [9, 3]", "fade_kmh: A brake fades between"),
        ("load_t = 60000", "", r"The load \(t\) is 60,000"),
        ('load = "peek"\nloads_t = { peak = 60 }', "", "Did you mean 'peak'"),
        ("cars = 0", "", "number of cars"),
    ],
)
def test_a_bad_map_or_load_is_refused_by_name(read, top, end, words):
    with pytest.raises(InputError, match=f"train.toml.*{words}"):
        read(top, end)


def test_the_narrowest_row_of_a_table_gives_a_legs_load(timetable, tmp_path):
    table = "From,To,Towards,Start,End,Load (t),load,passengers\nA2,A3,,07:00,09:00,,crush,\n,,A14,07:00,09:00,40,,\n"
    case = timetable('loads = "mine.csv"', mine="Spring survey\n" + table + ",,,,,10,,\nA3,A2,,,,,,400\n")
    assert loads_t(case) == {"early": [10, 10], "peak": [40, 70], "back": [30, 10]}
    assert case.leg_routes(case.trips[1].later(7200)) == case.leg_routes(case.trips[1])
    again = evotrain.load_case(evotrain.save_case(case, tmp_path / "saved"))
    assert again.loads == case.loads and case_files(again) == case_files(case)
    inline = timetable('load_t = 5\nloads = [{ start = "05:00", end = "07:00", load_t = 2 }]')
    assert loads_t(inline) == {"early": [2, 2], "peak": [5, 5], "back": [5, 5]}


def test_counts_in_a_log_become_loads_by_stretch_and_hour(timetable):
    visits = [
        ("x", 2, "A2", "08:02:20", 800),
        ("x", 1, "A1", "08:00:00", 300),
        ("x", 3, "A3", "08:04:10", 0),
        ("y", 1, "A1", "08:30:00", 500),
        ("y", 2, "A2", "08:32:20", ""),
        ("y", 3, "Depot", "08:40:00", 0),
        ("z", 1, "A1", "12:00:00", 100),
        ("z", 2, "A3", "12:04:00", 0),
    ]
    log = "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_departure_time,departure_load\n"
    log += "".join(f"2024-02-07,{trip},{k},{stop},2024-02-07T{at}-05:00,{n}\n" for trip, k, stop, at, n in visits)
    case = timetable('loads = { file = "visits.csv", passenger_kg = 80, step_t = 4 }', visits=log)
    assert loads_t(case) == {"early": [24, 36], "peak": [32, 64], "back": [0, 0]}
    assert any("4 counts" in note and "'Depot'" in note for note in case.notes)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("from,to,load_t\nA1,Z9,5", "row 2: Unknown station 'Z9'"),
        ("from,load_t\nA1,5", "row 2: .*both its stations"),
        ("start,end,load_t\n7,9,5", "row 2: start is .*clock time"),
        ("start,end,load_t\n23:00,01:00,5", "row 2: .*ends before it starts"),
        ("weekday,load_t\nMonday,5", "Unknown column of loads 'weekday'"),
        ("load_t,passengers\n5,60", "row 2: give one of"),
        ("load\ncrash", "row 2: .*Did you mean 'crush'"),
        ("load_t\n40000", r"row 2: The load \(t\)"),
        ("stop_id,departure_load\nA1,5", "needs the column service_date"),
    ],
)
def test_a_bad_table_of_loads_is_refused_by_place(timetable, table, words):
    with pytest.raises(InputError, match=f"mine.csv.*{words}"):
        timetable('loads = "mine.csv"', mine=table)


@pytest.mark.parametrize(
    ("passing", "words"),
    [
        (("A4", 50, 60), "does not pass A4"),
        (("A2", 500, 510), "timetable's clock"),
        (("A2", 60, 50), "before it opens"),
    ],
)
def test_a_passing_that_fits_no_leg_is_refused(passing, words):
    parts = {"line": evotrain.read_line("metro"), "train": evotrain.read_train("metro")}
    with pytest.raises(InputError, match=words):
        evotrain.RetimingCase(**parts, trips=[Trip("x", ("A1", "A3"), (0, 200), (0, 200))], passings=[("x", *passing)])
