"""Which trips are one vehicle, which are no trains at all, and what waits for what."""

import pytest
from feeds import DOWN, EIGHT, UP, Listed, at, imported, steady, write
from sound_feeds import later, times_in, written

import evotrain

FORK = {"Elm": (3360, 720), "Fir": (4320, 1440)}
REAR = "Alder Birch Cedar Elm Fir"
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times"


def closed(trip, rows):
    """With no boarding or alighting at its first rows."""
    return trip._replace(calls=[(*call, 1, 1) if row < rows else call for row, call in enumerate(trip.calls)])


def said(case):
    return " ".join(case.notes)


@pytest.mark.parametrize(
    "portions",
    [
        (steady(UP, 1), closed(Listed([*steady(UP, 1).calls[:2], ("Cedar", 211, 361), ("Elm", 451, 451)]), 2)),
        (
            at(UP, 0, 120, 180, 360),
            closed(Listed([*at("Alder Birch", 0, 120).calls, ("Cedar", 180, 360), ("Elm", 480, 480)]), 2),
        ),
        (steady(UP, 1, block="a"), steady("Alder Birch Cedar", 1, block="b")),
    ],
    ids=["exact", "rounded, and with no dwells", "a unit that is left behind"],
)
def test_coupled_portions_keep_equal_times(portions, tmp_path):
    trips = dict(zip(("front", "rear"), portions, strict=True)) | {"back": steady(DOWN, 37, 100)}
    if portions[0].calls[1][1] == 120:
        trips["back"] = at(DOWN, 60, 180, 300, 420)
    case = imported(write(tmp_path, trips, FORK), train="metro-fast", tolerance_s=4)
    assert "front and rear from Alder to Cedar" in said(case)
    result = evotrain.solve(case, evaluations=3000)
    assert "breaches" not in result.tables
    for content in written(case, result.trips).values():
        times_s = times_in(content)
        assert times_s["front"][:5] == times_s["rear"][:5]
        assert times_s["back"] != times_in(case.whole_feed)["back"]


def test_portions_that_join_are_coupled_and_trains_that_only_meet_are_not(tmp_path):
    joining = {"a": steady(DOWN, 121), "b": steady("Fir Elm Cedar Birch Alder", 1)}
    assert "from Cedar to Alder" in said(imported(write(tmp_path, joining, FORK)))
    meeting = {"a": at(UP, 0, 120, 240, 360), "b": at(UP, 60, 120, 240, 420)}
    assert {trip.coupled for trip in imported(write(tmp_path, meeting)).trips} == {""}


def test_a_portion_is_held_if_its_train_is_not_retimed(tmp_path):
    trips = {"front": steady(UP, 1), "rear": steady(REAR, 1, route="Q")}
    case = imported(write(tmp_path, trips | {"back": steady(DOWN, 50)}, FORK))
    assert [trip.name for trip in case.trips if not trip.fixed] == ["back"]
    with pytest.raises(evotrain.InputError, match="coupled to one that is not retimed"):
        imported(write(tmp_path, trips, FORK))


@pytest.mark.parametrize("frequencies", [[], ["one,08:00:00,08:20:00,600,1", "two,08:00:00,08:20:00,600,1"]])
def test_a_train_that_is_listed_twice_counts_once_and_is_written_twice(frequencies, tmp_path):
    trips = {"one": steady(UP), "two": closed(steady(UP, route="Q"), 3), "on": steady("Damson Elm", 400)}
    rules = [TRANSFERS, ",,4,,two,on"] if not frequencies else []
    feed = write(tmp_path, trips, FORK, frequencies=[FREQUENCIES, *frequencies], transfers=rules)
    case = imported(feed, route="all")
    assert (len(case.trips), "two repeats one" in said(case)) == (3 if frequencies else 2, True)
    assert [link.from_train for link in case.connections] == ["one"] * (not frequencies)
    for content in written(case, later(case, 9)).values():
        times_s = times_in(content)
        ones = [name for name in times_s if name.startswith("one")]
        assert times_s[ones[0]][1] == EIGHT + 9
        assert [times_s[name] for name in ones] == [times_s[name.replace("one", "two")] for name in ones]


@pytest.mark.parametrize("kind", [4, 5])
def test_a_vehicle_keeps_its_time_between_linked_trips_whoever_may_board(kind, tmp_path):
    trips = {"in": steady(UP, 1), "out": closed(steady(DOWN, 341), 1), "other": steady(DOWN, 3)}
    case = imported(write(tmp_path, trips, transfers=[TRANSFERS, f"Damson,Damson,{kind},,in,out"]), tolerance_s=6)
    assert case.connections == (("in", "Damson", "out", "Damson", 10, True, None),)
    assert [trip.block for trip in case.trips] == ["vehicle of in", "", "vehicle of in"]
    times_s = times_in(written(case, evotrain.solve(case, evaluations=3000).trips)["feed.zip"])
    assert times_s["out"][1] - times_s["in"][-2] >= 10


def test_a_train_that_divides_is_linked_to_both_its_next_trips(tmp_path):
    trips = {"in": steady("Alder Birch", 1), "a": steady("Birch Cedar", 150), "b": steady("Birch Cedar", 500)}
    case = imported(write(tmp_path, trips, transfers=[TRANSFERS, ",,4,,in,a", ",,5,,in,b", ",,5,,b,in"]))
    assert [(link.to_train, link.least_s) for link in case.connections] == [("a", 59), ("b", 409)]
    assert ({trip.block for trip in case.trips}, "on the next day: b to in" in said(case)) == ({""}, True)


@pytest.mark.parametrize("form", ["frequencies", "arrivals only", "headway"])
def test_a_bus_with_exact_times_has_its_connections(form, tmp_path):
    trips, frequencies = {"u1": steady(UP, 1), "u2": steady(UP, 601)}, [FREQUENCIES]
    if form == "arrivals only":
        trips |= {f"b{s}": Listed([("Birch", s, None), ("Elm", s + 300, None)], "B") for s in (160, 760)}
    else:
        trips["b"] = Listed([("Fir", 0, 0), ("Birch", 100, 100), ("Elm", 400, 400)], "B")
        frequencies.append(f"b,08:01:00,08:11:01,600,{int(form != 'headway')}")
    rules = [TRANSFERS, "Birch,Birch,1,60,,"]
    case = imported(write(tmp_path, trips, FORK, kinds={"B": 3}, frequencies=frequencies, transfers=rules))
    found = [(link.from_train, link.least_s, link.outside_s - EIGHT) for link in case.connections]
    assert found == ([] if form == "headway" else [("u1", 60, 160), ("u2", 60, 760)])
    assert ("only a headway, or no time (b)" in said(case)) == (form == "headway")


def test_a_train_with_exact_frequencies_has_its_connections(tmp_path):
    trips = {"u": steady(UP), "q": steady("Cedar Elm", 890, route="Q")}
    files = {"frequencies": [FREQUENCIES, "u,08:00:00,08:20:00,600,1"], "transfers": [TRANSFERS, "Cedar,Cedar,2,45,,"]}
    case = imported(write(tmp_path, trips, FORK, **files), route="all")
    assert case.connections == (("u@08:10:00", "Cedar", "q", "Cedar", 45, False, None),)


def test_a_connection_holds_against_the_time_at_which_a_fixed_train_is_written(tmp_path):
    trips = {"q": at(UP, 1, 121, 241, 361, route="Q"), "u": steady("Birch Cedar Elm", 200)}
    case = imported(write(tmp_path, trips, FORK, transfers=[TRANSFERS, "Birch,Birch,2,70,,"]))
    assert case.operations.windows_s(30)[0].departure_s[3] == EIGHT + 121 + 70


@pytest.mark.parametrize("bus_id", ["B", "1"])
def test_a_bus_of_the_same_name_is_no_train(bus_id, tmp_path):
    routes = ["route_id,route_short_name,route_type", "R,1,1.0", f"{bus_id},1,3"]
    feed = write(tmp_path, {"u1": steady(UP, 1), "bus": steady("Elm Fir", 5, route=bus_id)}, FORK, routes=routes)
    case = imported(feed, route="1")
    assert ([trip.name for trip in case.trips], round(case.line.length_m)) == (["u1"], 3600)
    assert f"no rail routes: {bus_id}" in said(case)


def test_a_trips_own_route_type_counts(tmp_path):
    trips = {name: steady(UP, 200 * k + 1, route=name[0]) for k, name in enumerate(("R1", "R2", "B1", "B2"))}
    feed = write(tmp_path, trips, kinds={"B": 3})
    rows = ["route_id,service_id,trip_id,trip_route_type", "R,S,R1,", "R,S,R2,714", "B,S,B1,", "B,S,B2,1"]
    (feed / "trips.txt").write_text("\n".join(rows))
    assert [(trip.name, trip.fixed) for trip in imported(feed).trips] == [("R1", False), ("B2", True)]
    assert [trip.name for trip in imported(feed, route="all").trips] == ["R1", "B2"]
    assert "no trains: 1 trip (R2)" in said(imported(feed))
