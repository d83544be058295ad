"""A feed with a little of everything, and random damage to it. As a script, it damages feeds for some minutes."""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from feeds import DOWN, UP, Listed, at, imported, steady, write

import evotrain
from evotrain.files.gtfs.exporting import retimed_feeds
from evotrain.files.gtfs.feed import Feed

STOPS = {"Elm": (3360, 720), "Town": (2400, 0), "Cedar": (2400, 0, "Cedar", "Town")}
TRIPS = {
    "front": steady(UP, 1, block="v", shape="up"),
    "rear": steady("Alder Birch Cedar Elm", 1),
    "again": steady(UP, 1),
    "back": at(DOWN, 420, 540, 660, 960, block="v"),
    "blank": Listed([("Alder", 900, 900), ("Birch", None, None), ("Cedar", 1080, 1080, 1, 1), ("Damson", 1160, 1160)]),
    "often": steady(DOWN),
    "other": at(UP, 1800, 1920, 1980, 2100, route="Q"),
    "bus": steady("Birch Elm", 200, route="B"),
}
FILES = {
    "frequencies": [
        "trip_id,start_time,end_time,headway_secs,exact_times",
        "often,08:20:00,08:40:00,600,1",
        "bus,08:03:00,08:30:00,600,1",
    ],
    "transfers": [
        "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id",
        "Birch,Birch,1,60,,",
        ",,5,,front,back",
        "Town,Town,2,30,blank,often",
    ],
    "calendar_dates": ["service_id,date,exception_type", "S,20270109,1"],
}
CELLS = (
    *("", " ", "0", "1", "4", "-1", "1.5", "1e9", "nan", "inf", "x", '"', "=1+1", "\0", "é", "9" * 30, "20270230"),
    *("00:00:00", "08:00:00", "8:61:00", "99:00:00", "999:59:59", "Alder", "Town", "front", "often", "R", "v"),
)
OPTIONS = (
    *({}, {}, {"route": "all"}, {"between": "08:10-08:25"}, {"rounding_s": 60}, {"rounding_s": 1}, {"dwell_s": 0}),
    *({"dwell_s": 600}, {"date": "2027-01-09"}, {"supply_boundaries_m": [900]}, {"route": "B"}, {"rounding_s": 600}),
)


def mangle(path, rng):
    rows = [line.split(",") for line in path.read_text("utf-8").splitlines()] or [[""]]
    row, other = rng.choice(rows), rng.choice(rows)
    column, damage = rng.randrange(len(row)), rng.randrange(12)
    if damage == 0:
        rows.remove(row)
    elif damage == 1:
        rows.append(row)
    elif damage == 2:
        rows = [cells[:column] + cells[column + 1 :] for cells in rows]
    elif damage == 3:
        rows = rows[: rng.randrange(len(rows))]
    elif damage == 4:
        cell = rng.choice(CELLS)
        rows[1:] = [[*cells[:column], cell, *cells[column + 1 :]] for cells in rows[1:]]
    else:
        row[column] = rng.choice(CELLS) if damage < 9 else other[min(column, len(other) - 1)]
    path.write_text("".join(",".join(cells) + "\n" for cells in rows), "utf-8")


def import_mangled(folder, rng):
    """Any error but a refusal is a fault, and so is a case that cannot be written back."""
    feed = write(folder / "feed", TRIPS, STOPS, {"up": [(0, 0), (3600, 0)]}, {"B": 3}, **FILES)
    for path in rng.choices([*sorted(feed.iterdir()), *[feed / "stop_times.txt"] * 4], k=rng.randint(1, 3)):
        mangle(path, rng)
    if rng.random() < 0.15:
        content = bytearray(Feed(feed).packed())
        content[rng.randrange(len(content))] ^= rng.randrange(1, 256)
        (feed := folder / "feed.zip").write_bytes(content)
    try:
        case = imported(feed, **rng.choice(OPTIONS))
    except evotrain.InputError:
        return "refused"
    assert len(case.operations.kept_connections) == len(case.connections)
    assert set(retimed_feeds(case, case.trips)) == {"feed.zip", "gtfs.zip"}
    assert evotrain.load_case(evotrain.save_case(case, folder / "case")).trips == case.trips
    return "imported"


if __name__ == "__main__":
    outcomes = Counter()
    while time.process_time() < 60 * float(sys.argv[1]):
        with tempfile.TemporaryDirectory() as scratch:
            print("seed", seed := outcomes.total(), end="\r")
            outcomes[import_mangled(Path(scratch), random.Random(seed))] += 1
    print(dict(outcomes))
