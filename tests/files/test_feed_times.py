"""Honest times: dwells that a feed leaves out, and times that it rounds or only guesses."""

import numpy as np
import pytest
from feeds import DOWN, EIGHT, UP, Listed, at, imported, steady, times, write
from hypothesis import given, strategies as st
from pytest import approx

import evotrain
from evotrain.dynamics.driver import Driver
from evotrain.files.gtfs.times import Call, true_times_s

NO_DWELLS = {"u1": at(UP, 0, 120, 240, 360), "d1": at(DOWN, 60, 180, 300, 420)}
CLOSE = {"Cedar": (1500, 0), "Damson": (2700, 0)}


def dwells_s(trip):
    return np.subtract(trip.departure_s, trip.arrival_s)[1:-1].tolist()


def supplements(case):
    timetable = case.operations.timetable(case.trips)
    return timetable.times.running_s / [Driver(timetable.routes[k]).fastest_s for k in timetable.route_of] - 1


def test_a_stand_is_not_driven_as_running_time(tmp_path):
    truth = {
        name: Listed([(s, a - 30 * (0 < k < 3), d) for k, (s, a, d) in enumerate(trip.calls)])
        for name, trip in NO_DWELLS.items()
    }
    case = imported(write(tmp_path / "bare", NO_DWELLS), dwell_s=30, tolerance_s=0)
    assert times(case.trips) == times(imported(write(tmp_path / "truth", truth)).trips)
    naive = imported(tmp_path / "bare", dwell_s=0, tolerance_s=0)
    assert [evotrain.solve(own, evaluations=1).traction_mj for own in (case, naive)] == approx([215.3, 137.1], abs=0.3)
    assert sum("A dwell of 30 s is assumed at 4 calls" in note for note in case.notes) == 1
    assert dwells_s(imported(tmp_path / "bare").trips[0]) == [20, 20]
    assert dwells_s(imported(tmp_path / "bare", dwell_s=0).trips[0]) == [0, 0]


def test_a_dwell_is_shortened_only_where_the_run_could_not_be_driven(tmp_path):
    case = imported(write(tmp_path, {"u1": at(UP, 1, 89, 209, 300)}))
    assert dwells_s(case.trips[0]) == [88 - 79, 20]
    assert case.trips[0].departure_s == tuple(EIGHT + np.array([1, 89, 209, 300]))
    assert 0 <= supplements(case)[0] < 1 / 78
    assert "shortened at 1 call," in " ".join(case.notes)


def test_a_run_within_one_minute_borrows_from_its_neighbours(tmp_path):
    feed = write(tmp_path, {"u1": at(UP, 0, 120, 120, 240), "d1": at(DOWN, 60, 180, 240, 360)}, CLOSE)
    case = imported(feed, tolerance_s=5)
    assert supplements(case).min() >= 0
    assert [dwells_s(trip) for trip in case.trips] == [[20, 20]] * 2
    assert all(np.abs(np.subtract(trip.departure_s, trip.advertised_s)).max() <= 30 for trip in case.trips)
    assert "2 trips are rounded to 60 s" in " ".join(case.notes)
    assert evotrain.solve(case, evaluations=200).details["published_breaches"] == 0
    assert supplements(imported(feed, rounding_s=0)).min() == -1


def test_undoing_the_rounding_is_not_counted_as_a_saving(tmp_path):
    """One train, whose true runs all have the same supplement, has nearly nothing to gain."""
    stops = {f"s{k}": (east_m, 0) for k, east_m in enumerate([0, 900, 2500, 3300, 5400, 6500, 7900])}
    names, train = " ".join(stops), evotrain.read_train("metro")
    line = evotrain.Line(stations=[(name, east_m) for name, (east_m, _) in stops.items()])
    fastest_s = [Driver(evotrain.Route.between(line, train, f"s{k}", f"s{k + 1}")).fastest_s for k in range(6)]
    true_s = np.cumsum([0, *(1.25 * np.array(fastest_s) + [20, 20, 20, 20, 20, 0])])
    feed = write(tmp_path, {"u1": at(names, *60 * np.round(true_s / 60))}, stops)
    honest, naive = (
        evotrain.solve(imported(feed, rounding_s=step_s, tolerance_s=10), evaluations=20_000) for step_s in (None, 0)
    )
    assert np.ptp(supplements(honest.case)) < 0.04
    assert honest.savings_percent["published"] < 3 < 10 < naive.savings_percent["published"]


def test_a_departure_stays_within_the_tolerance_of_the_advertised_one(tmp_path):
    case = imported(write(tmp_path / "feed", {"u1": at(UP, 0, 120, 120, 240)}, CLOSE))
    (trip,), (earliest, latest) = case.trips, case.operations.windows_s(30)
    assert trip.departure_s[1] - trip.advertised_s[1] < -20
    assert np.abs(np.array([earliest.departure_s, latest.departure_s]) - trip.advertised_s[:-1]).max() == 30
    assert evotrain.load_case(evotrain.save_case(case, tmp_path / "case")).trips == case.trips


@pytest.mark.parametrize("guess", [(None, None), (20, 20, "", "", 0)])
def test_a_time_that_is_blank_or_no_timepoint_is_estimated(guess, tmp_path):
    calls = [("Alder", 0, 0), ("Birch", *guess), ("Cedar", 210, 240), ("Damson", 330, 330)]
    (trip,) = imported(write(tmp_path, {"u1": Listed(calls)})).trips
    assert np.subtract((*trip.arrival_s, *trip.departure_s), EIGHT).tolist() == [0, 95, 210, 330, 0, 115, 240, 330]


def test_dwells_of_none_or_a_minute_are_one_short_dwell_rounded(tmp_path):
    mixed = Listed([("Alder", 0, 0), ("Birch", 60, 120), ("Cedar", 240, 240), ("Damson", 300, 300)])
    assert dwells_s(imported(write(tmp_path / "mixed", {"u1": mixed})).trips[0]) == [20, 20]
    assert dwells_s(imported(write(tmp_path / "all", {"u1": steady(UP, 0, 120, 60)}, CLOSE)).trips[0]) == [60, 60]


def test_an_estimate_keeps_a_turnaround_and_stays_after_midnight(tmp_path):
    start_s = -EIGHT + np.array([0, 120, 120, 240])
    trips = {"u1": at(UP, *start_s, block="v"), "d1": at(DOWN, *start_s + 240, block="v")}
    there, back = imported(write(tmp_path, trips, CLOSE)).trips
    assert 0 <= there.arrival_s[0] < there.departure_s[-1] <= back.arrival_s[0]


@given(st.lists(st.floats(30, 300), min_size=2, max_size=12), st.floats(0.02, 0.5), st.floats(0, 59))
def test_a_timetable_that_was_rounded_is_found_drivable_again(fastest_s, supplement, start_s):
    runs_s = np.ceil(np.array(fastest_s) * (1 + supplement))
    told_s = 60 * np.floor((np.cumsum([int(start_s), *(runs_s[:-1] + 20), runs_s[-1]]) + 30) / 60)
    room_s = (-30, 29), (-30, 29)
    calls = [Call(None, time_s, 20, True, *room_s) for time_s in told_s]
    calls[0], calls[-1] = (Call(time_s, time_s, 0, False, *room_s) for time_s in told_s[[0, -1]])
    arrivals_s, departures_s = map(np.array, true_times_s(tuple(calls), tuple(fastest_s)))
    assert np.abs(departures_s - told_s).max() <= 30
    assert np.all(arrivals_s[1:] - departures_s[:-1] >= np.array(fastest_s) - 1e-6)
    assert (departures_s - arrivals_s).tolist() == [0, *[20] * (len(calls) - 2), 0]


def test_an_estimate_does_not_bring_two_trains_too_close(tmp_path):
    """Alone, the first would leave Birch later than it says, and the second sooner."""
    trips = {"u1": at(UP, 0, 60, 240, 360), "u2": at(UP, 60, 120, 300, 360)}
    stops = {"Birch": (700, 0), "Cedar": (1500, 0), "Damson": (2300, 0)}
    alone = [imported(write(tmp_path / name, {name: trip}, stops)).trips[0] for name, trip in trips.items()]
    first, second = imported(write(tmp_path / "both", trips, stops)).trips
    assert np.subtract(alone[1].departure_s, alone[0].departure_s)[:-1].min() < 60
    assert np.subtract(second.departure_s, first.departure_s)[:-1].min() >= 60
