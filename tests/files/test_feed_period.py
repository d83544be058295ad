"""A part of the day, the operator's rules, and flags that can have no effect."""

from dataclasses import replace

import numpy as np
import pytest
from feeds import DOWN, EIGHT, UP, Listed, at, imported, rows_of, steady, times, write
from sound_feeds import later, times_in, written

import evotrain

HOURS = {f"u{k}": steady(UP, 1800 * k + 1, block=f"v{k % 2}") for k in range(-3, 5)}
HOURS |= {"d0": steady(DOWN, -200), "d1": steady(DOWN, 900), "d2": steady(DOWN, 3600)}
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times"


def test_only_the_trips_that_start_in_a_period_are_retimed(tmp_path):
    whole, hour = (imported(write(tmp_path, HOURS), between=between) for between in (None, "08:00-09:00"))
    assert {trip.name for trip in hour.trips if not trip.fixed} == {"u0", "u1", "d1"}
    assert {trip.name for trip in hour.trips if trip.fixed} == {"d0", "u-2", "u-1", "u2", "u3"}
    assert (hour.line, times(hour.trips).items() <= times(whole.trips).items()) == (whole.line, True)
    feeds, before_s = written(hour, later(hour, 7)), times_in(whole.whole_feed)
    moved = {name for name, after_s in times_in(feeds["feed.zip"]).items() if after_s != before_s[name]}
    assert moved == times_in(feeds["gtfs.zip"]).keys() == {"u0", "u1", "d1"}


@pytest.mark.parametrize("between", ["23:30-00:30", "23:30 – 24:30", ("23:30", 88_200)])
def test_a_period_may_run_past_midnight(between, tmp_path):
    feed = write(tmp_path, {f"u{k}": steady(UP, 57_601 + 1700 * k) for k in range(-2, 3)})
    assert [trip.name for trip in imported(feed, between=between).trips] == ["u-1", "u0", "u1"]


@pytest.mark.parametrize(
    ("between", "message"),
    [
        ("8-9", "HH:MM-HH:MM"),
        ("08:00", "HH:MM-HH:MM"),
        ("08:00-08:00", "no time lies between"),
        ("08:00-08:75", "60 minutes"),
        ("12:00-13:00", "No trip starts between 12:00 and 13:00. They start from 06:30:01 to 10:00:01"),
    ],
)
def test_a_slip_in_a_period_is_named(between, message, tmp_path):
    with pytest.raises(evotrain.InputError, match=message):
        imported(write(tmp_path, HOURS), between=between)


@pytest.mark.parametrize("exact", [0, 1])
def test_frequencies_are_cut_around_the_trips_that_are_retimed(exact, tmp_path):
    feed = write(tmp_path / "feed", {"u": steady(UP)}, frequencies=[FREQUENCIES, f"u,07:00:00,10:00:00,600,{exact}"])
    case = imported(feed, between="08:00-08:15")
    (tmp_path / "out.zip").write_bytes(written(case, later(case, 5))["feed.zip"])
    spans = [(row["start_time"], row["end_time"]) for row in rows_of(tmp_path / "out.zip", "frequencies.txt")]
    assert spans == [("07:00:00", "07:59:59"), ("08:20:00", "09:59:59")]
    starts_s = sorted(trip.departure_s[0] - EIGHT for trip in imported(tmp_path / "out.zip").trips)
    assert starts_s == [start_s + 5 * (0 <= start_s < 900) for start_s in range(-3600, 7200, 600)]


def test_a_period_whose_trips_all_run_back_keeps_the_posts_of_the_whole_route(tmp_path):
    feed = write(tmp_path / "whole", HOURS)
    assert imported(feed, between="08:10-08:20").line == imported(feed).line
    assert imported(feed).line.stations[0] == ("Alder", 0)
    assert imported(write(tmp_path / "cut", {"d1": HOURS["d1"]})).line.stations[0] == ("Damson", 0)


def test_the_rules_are_suggested_until_they_are_given(cli, tmp_path):
    flags = ("import-gtfs", write(tmp_path / "feed", HOURS), "--route", "R", "--train", "metro")
    rules = "--step 15 --never-early --profiles 2"
    assert rules in cli(*flags, "--out", "free").out
    ended = cli(*flags, *rules.split(), "--between", "08:00-09:00", "--out", "ruled")
    assert (rules in ended.out, ended.err) == (False, "")
    free, ruled = map(evotrain.load_case, ("free", "ruled"))
    assert (free.step_s, free.never_early, free.most_profiles) == (1, False, None)
    assert (ruled.step_s, ruled.never_early, ruled.most_profiles) == (15, True, 2)
    assert "3 trips between 08:00 and 09:00" in ruled.description


def test_the_written_feed_keeps_the_rules(tmp_path):
    trips = {"u1": steady(UP, 2, 100), "again": steady(UP, 2, 100), "d1": at(DOWN, 41, 163, 287, 392)}
    case = imported(write(tmp_path, trips), step_s=15, never_early=True, most_profiles=1)
    result, before_s = evotrain.solve(case, evaluations=2000), times_in(case.whole_feed)
    for content in written(case, result.trips, result.runs).values():
        departures_s = np.array([times_in(content)[name][1:-1:2] for name in trips])
        later_s = departures_s - [before_s[name][1:-1:2] for name in trips]
        assert (np.any(departures_s % 15), later_s.min() >= 0, later_s.max() <= 30) == (False, True, True)


def test_a_train_that_calls_twice_at_a_station_is_written_by_the_rules_both_times(tmp_path):
    calls = [("Alder", 0, 0), ("Birch", 90, 122), ("Birch", 140, 180), ("Cedar", 270, 270)]
    case = imported(write(tmp_path, {"u1": Listed(calls)}), step_s=15, never_early=True)
    sooner = replace(case.trips[0], arrival_s=np.add(EIGHT, (0, 80, 270)))
    times_s = times_in(written(case, [sooner])["feed.zip"])["u1"]
    assert np.subtract(times_s, EIGHT).tolist() == [0, 0, 80, 135, 136, 180, 270, 270]


def test_a_flag_that_can_have_no_effect_says_so(cli, tmp_path):
    feed = write(
        tmp_path / "feed",
        {"u1": steady(UP, 1), "far": at("Elm Fir", 0, 99, route="Q")},
        {"Elm": (0, 900), "Fir": (0, 2000)},
    )
    flags = ("import-gtfs", feed, "--route", "R", "--train", "metro")
    idle = "--dwell 30 --rounding 60 --distance-unit km --train Q=commuter --between 05:00-23:00"
    ended = cli(*flags, *idle.split(), "--quiet")
    assert (ended.status, ended.err.count("has no effect")) == (0, 5)
    assert all(f"Warning: {flag}" in ended.err for flag in idle.split()[::2])
    assert "--out has no effect" in cli("cases", "--out", "here").err
    assert "both metro and commuter" in cli(*flags, "--train", "commuter").err


def test_a_train_of_ones_own_is_not_called_assumed(tmp_path):
    mine = replace(evotrain.read_train("metro"), name="Mine")
    assert imported(write(tmp_path, HOURS), train=mine).notes[0].startswith("A feed names no train, and 'Mine' is your")
