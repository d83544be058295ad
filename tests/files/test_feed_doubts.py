"""What a feed says without meaning it: laid dwells, hidden layovers and misplaced stops."""

import numpy as np
import pytest
from feeds import DOWN, EIGHT, ORCHARD, UP, Listed, at, imported, steady, times, write
from pytest import approx
from sound_feeds import times_in, written

import evotrain

SEVEN = {f"s{k}": (900 * k, 0) for k in range(7)}
FIVE = "Alder Birch Cedar Damson Elm"


def laid(before_s, after_s, bare_ends=False):
    """Eight trips at whole minutes, with a dwell around each."""
    trips = {}
    for number in range(8):
        minutes = np.round((370 * number + 105 * np.arange(7)) / 60)
        calls = [(stop, s - before_s, s + after_s) for stop, s in zip(SEVEN, 60 * minutes, strict=True)]
        for end in (0, -1) if bare_ends else ():
            calls[end] = calls[end][0], *[calls[end][1] + before_s] * 2
        trips[f"t{number}"] = Listed(calls)
    return trips


def runs_s(trip):
    return np.subtract(trip.arrival_s[1:], trip.departure_s[:-1])


@pytest.mark.parametrize("rounding_s", [None, 60])
@pytest.mark.parametrize("dwell", [(15, 15), (10, 10, True), (30, 0), (0, 20, True), (10, 20)])
def test_rounding_is_recognised_under_a_dwell_that_is_laid_around_it(dwell, rounding_s, tmp_path):
    case = imported(write(tmp_path, laid(*dwell), SEVEN), train="metro-fast", rounding_s=rounding_s)
    assert "8 trips are rounded to 60 s, with a dwell laid" in " ".join(case.notes)
    assert "too slow" not in " ".join(case.notes)
    for trip, listed in zip(case.trips, laid(*dwell).values(), strict=True):
        assert np.ptp(runs_s(trip)) <= 4
        assert trip.advertised_s == tuple(EIGHT + call[2] for call in listed.calls)
        assert np.abs(np.subtract(trip.departure_s, trip.advertised_s)).max() <= 30
        assert set(np.subtract(trip.departure_s, trip.arrival_s)[1:-1]) == {sum(dwell[:2])}


def test_a_laid_dwell_gives_the_baseline_of_the_bare_minutes(tmp_path):
    bare, around = (
        evotrain.solve(
            imported(write(tmp_path, laid(s, s), SEVEN), train="metro-fast", dwell_s=30, tolerance_s=0), evaluations=1
        )
        for s in (0, 15)
    )
    assert around.net_mj == approx(bare.net_mj, rel=0.01) == approx(1565, rel=0.01)


def test_an_exact_timetable_that_leaves_on_the_minute_stays_exact(tmp_path):
    trips = {f"u{k}": steady(UP, 300 * k) for k in range(4)}
    case = imported(write(tmp_path, trips, {"Birch": (1000, 0)}))
    assert {(trip.advertised_s, *runs_s(trip)) for trip in case.trips} == {((), 90, 90, 90)}


def passing(at_s, end_s, timepoint=""):
    return Listed([("Alder", 0, 0), ("Birch", at_s, at_s, 1, 1, timepoint), ("Cedar", end_s, end_s)])


def test_a_passing_point_with_a_time_is_a_timing_point(tmp_path):
    frequencies = ["trip_id,start_time,end_time,headway_secs,exact_times", "u,08:00:00,08:15:00,600,1"]
    case = imported(write(tmp_path / "feed", {"u": passing(115, 200)}, frequencies=frequencies), tolerance_s=0)
    assert case.passings == tuple(
        (f"u@08:{m}0:00", "Birch", s + 114.5, s + 115.5) for m, s in enumerate((EIGHT, 29_400))
    )
    assert ("times at 2 passing points" in " ".join(case.notes), "Warning" in " ".join(case.notes)) == (True, False)
    result = evotrain.solve(evotrain.save_case(case, tmp_path / "case"), evaluations=1)
    assert result.runs[result.trips[0].runs[0]].at(np.array([115.0]))[0] == approx(1200, abs=10)
    assert imported(write(tmp_path / "minutes", {"u": passing(120, 240)})).passings[0][2:] == (EIGHT + 90, EIGHT + 150)
    bare = Listed([*passing(95, 221).calls, ("Damson", 320, 320)])
    assert imported(write(tmp_path / "assumed dwell", {"u": bare})).passings[0].earliest_s == EIGHT + 94.5
    for loose in (passing(115, 200, timepoint=0), passing(None, 200)):
        assert imported(write(tmp_path / "loose", {"u": loose})).passings == ()


def test_a_timing_point_that_cannot_be_kept_is_named_and_written_as_driven(tmp_path):
    case = imported(write(tmp_path, {"u": passing(170, 200)}), tolerance_s=0)
    assert "cannot keep 1 timing point (u at Birch)" in " ".join(case.notes)
    result = evotrain.solve(case, evaluations=1)
    passes_s = times_in(written(case, result.trips, result.runs)["feed.zip"])["u"][2] - EIGHT
    assert passes_s < 140
    assert result.runs[result.trips[0].runs[0]].times_at(np.array([1200.0])) == approx([passes_s], abs=1)


def with_layover(trip, layover_s, shown=False):
    stop, arrival_s, _ = trip.calls[-1]
    return trip._replace(calls=[*trip.calls[:-1], (stop, arrival_s + layover_s * (not shown), arrival_s + layover_s)])


@pytest.mark.parametrize(
    ("others", "run_s"),
    [({}, 90), ({"d": steady(DOWN, 3, 100)}, 100), ({"u2": with_layover(steady(UP, 600, 110), 50, shown=True)}, 110)],
    ids=["by its other runs", "by the run back", "by a trip that shows it"],
)
def test_a_layover_in_a_last_run_is_a_dwell(others, run_s, tmp_path):
    feed = write(tmp_path, {"u1": with_layover(steady(UP, 1), 150)} | others)
    case = imported(feed)
    assert runs_s(case.trips[0]).tolist() == [90, 90, approx(run_s, abs=1)]
    assert case.trips[0].departure_s[-1] == EIGHT + 481
    assert "1 trip seems to hold a layover (240 s into Damson" in " ".join(case.notes)
    assert times_in(written(case, case.trips)["feed.zip"])["u1"][-2:] == [case.trips[0].arrival_s[-1], EIGHT + 481]
    assert runs_s(imported(feed, layovers=False).trips[0])[-1] == 240


def test_a_layover_is_not_sold_as_a_saving(tmp_path):
    feed = write(tmp_path, {"u1": with_layover(steady(UP, 1), 150)})
    honest, naive = (
        evotrain.solve(imported(feed, layovers=on, tolerance_s=8), evaluations=2000) for on in (True, False)
    )
    assert honest.savings_percent["published"] < 0.5 < 5 < naive.savings_percent["published"]


def test_a_run_that_is_slow_both_ways_or_a_little_is_no_layover(tmp_path):
    slow_back = Listed([("Damson", 1, 1), ("Cedar", 241, 271), ("Birch", 361, 361)])
    for trips in (
        {"u1": with_layover(steady(UP, 1), 150), "d1": slow_back},
        {"u1": with_layover(steady(UP, 1), 45)},
        {"u1": at(UP, 0, 120, 240, 420)},
    ):
        assert "layover" not in " ".join(imported(write(tmp_path, trips)).notes)


@pytest.mark.parametrize(
    "wrong",
    [
        {"Cedar": (2400, 11_000)},
        {"Birch": (-900_000, -5_000_000)},
        {"Elm": (4800, 30_000)},
        {"Alder": (20_000, 0)},
        {"Birch": (1200, 9000), "Cedar": (2400, -9000)},
    ],
)
def test_a_misplaced_stop_is_named_and_put_in_line(wrong, tmp_path):
    trips = {"u1": steady(FIVE, 1), "d1": steady(" ".join(FIVE.split()[::-1]), 7)}
    right = imported(write(tmp_path, trips, {"Elm": (4800, 0)}))
    case = imported(write(tmp_path, trips, {"Elm": (4800, 0)} | wrong))
    warnings = [note.split(" looks wrong")[0] for note in case.notes if note.startswith("Warning")]
    assert warnings == [f"Warning: the place of {name}" for name in wrong]
    assert [post_m for _, post_m in case.line.stations] == approx([0, 1200, 2400, 3600, 4800], abs=1)
    assert times(case.trips) == times(right.trips)


def test_a_stop_that_is_a_little_off_is_suspected_beside_the_train(tmp_path):
    notes = " ".join(
        imported(write(tmp_path, {"u1": steady(FIVE, 1)}, {"Elm": (4800, 0), "Cedar": (2400, 1100)})).notes
    )
    assert ("Check the place and the times of Cedar." in notes, "looks wrong" in notes) == (True, False)


def test_a_slip_in_the_times_moves_no_stop(tmp_path):
    case = imported(write(tmp_path, {"u1": at(UP, 1, 5, 9, 361)}))
    assert [post_m for _, post_m in case.line.stations] == approx([east_m for east_m, _ in ORCHARD.values()], abs=1)
    assert "looks wrong" not in " ".join(case.notes)
