"""The trips of a case: those that are retimed, those that are held fixed around them, and what links them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, product
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError
from evotrain.files.gtfs.choices import Period
from evotrain.files.gtfs.connections import Moment, Promise
from evotrain.files.gtfs.estimating import Estimate
from evotrain.files.gtfs.layout import Layout
from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.selection import Selection
from evotrain.files.gtfs.wording import counted, no_effect, some
from evotrain.files.io.cells import label_of
from evotrain.files.units import clock
from evotrain.fleet.timetable.rules import MOST_TOLERANCE_S
from evotrain.fleet.timetable.trips import Connection, Trip

_NEAR_S = MOST_TOLERANCE_S + 120
"""A train that is off the line for this long before and after the retimed ones cannot be in their way."""


class _Start(NamedTuple):
    """One of the trips that a listing stands for, from its first departure to its last arrival."""

    start_s: float
    end_s: float
    name: str
    listing: Listing


class Traffic:
    """`retimed` names the trips that may move. `starts` holds, for each listing of the case, its trips' starts by name.

    With a `period`, the case has only the trains that run near those in time, and their vehicles' trips next to them.
    """

    def __init__(self, selection: Selection, layout: Layout, period: Period | None) -> None:
        self._selection, self._layout, self._period = selection, layout, period
        asked, others = (list(_starts(listings)) for listings in (layout.chosen, layout.fixed))
        inside = [trip for trip in asked if period is None or period.holds(trip.start_s)]
        if not inside:
            first_s, *_, last_s = sorted(2 * [trip.start_s for trip in asked])
            raise InputError(
                f"No trip starts between {period}. They start from {clock(first_s)} to {clock(last_s)}; give "
                "--between a time in that span."
            )
        free, portions = {trip.listing.trip_id for trip in inside}, selection.couplings.portions
        on_track = {trip.listing.trip_id for trip in (*asked, *others)}
        self._held = sorted(trip_id for trip_id in free if not portions(trip_id) & on_track <= free)
        retimed = [trip for trip in inside if trip.listing.trip_id not in self._held]
        if not retimed:
            raise InputError(
                "Each trip runs coupled to one that is not retimed, so none can move. Import both, with a further "
                "--route or a wider --between."
            )
        self.retimed, self._inside, self._outside = (
            {trip.name for trip in retimed},
            len(inside),
            len(asked) - len(inside),
        )
        self.starts: dict[Listing, dict[str, float]] = defaultdict(dict)
        for trip in _around(inside, [*asked, *others]) if self._outside else (*asked, *others):
            self.starts[trip.listing][trip.name] = trip.start_s
        self._twins = defaultdict(list)
        for twin, trip_id in selection.couplings.twin_of.items():
            listings = selection.listings
            for name, twin_name in zip(listings[trip_id].names, listings[twin].names, strict=True):
                self._twins[name].append(twin_name)

    @property
    def retimed_listings(self) -> list[Listing]:
        """With their twins."""
        listings, twin_of = self._selection.listings, self._selection.couplings.twin_of
        found = {listing.trip_id: listing for listing, names in self.starts.items() if self.retimed & names.keys()}
        return [*found.values(), *(listings[twin] for twin, trip_id in twin_of.items() if trip_id in found)]

    def trips(self, listing: Listing, estimate: Estimate, train_type: str) -> list[Trip]:
        """Those of one listing. Where only some of its frequencies are retimed, the rest belong to no pattern."""
        starts_s, (arrivals_s, departures_s, told_s) = self.starts[listing], estimate
        stations, all_fixed = self._layout.stations(listing, listing.calls[0]), self.retimed.isdisjoint(starts_s)
        return [
            Trip(
                name,
                stations,
                tuple((start_s + arrivals_s).tolist()),
                tuple((start_s + departures_s).tolist()),
                block="" if listing.starts_s else listing.block,
                train_type=train_type,
                fixed=name not in self.retimed,
                route=label_of(listing.route),
                pattern=label_of(listing.trip_id) if listing.starts_s and (all_fixed or name in self.retimed) else "",
                advertised_s=()
                if told_s is None
                else tuple(None if np.isnan(s) else s for s in (start_s + told_s).tolist()),
                coupled=self._selection.couplings.label(listing.trip_id),
                twins=tuple(self._twins.get(name, ())),
            )
            for name, start_s in starts_s.items()
        ]

    def notes(self, trips: Sequence[Trip], on_one_line: bool) -> Iterator[str]:
        if self._outside:
            yield (
                f"Only what starts between {self._period} is retimed: {counted(self._inside, 'trip')} of "
                f"{self._inside + self._outside:,}. Energy is counted for those and the trains around them. The posts "
                "are those of the whole route."
            )
        elif self._period:
            yield no_effect("--between", "every trip starts then")
        yield from self._selection.couplings.notes({listing.trip_id for listing in self.starts})
        if self._held:
            yield (
                f"Held fixed, as they run coupled to a trip that is not retimed: {counted(len(self._held), 'trip')} "
                f"({some(self._held)})."
            )
        if fixed := [trip.route for trip in trips if trip.fixed]:
            yield (
                f"Held fixed on the same track: {counted(len(fixed), 'trip')} of route {some(sorted(set(fixed)), 12)}. "
                "They count for separation and for the supply"
                f"{', where they run between stations of this line' * on_one_line}."
            )
        by_headway = set(map(label_of, self._selection.listings.by_headway))
        for inexact, words in ((True, "only a headway, so their departures are assumed"), (False, "exact times")):
            if count := sum(bool(trip.pattern) and (trip.pattern in by_headway) == inexact for trip in trips):
                yield (
                    f"frequencies.txt gives {counted(count, 'trip')} {words}. They keep their first departures, and "
                    "those of one listed trip are retimed alike."
                )


def _starts(listings: Sequence[Listing]) -> Iterator[_Start]:
    for listing in listings:
        arrivals_s, departures_s = listing.published_s
        for name, start_s in zip(listing.names, listing.first_departures_s, strict=True):
            yield _Start(start_s, start_s + arrivals_s[-1] - departures_s[0], name, listing)


def _around(inside: Sequence[_Start], day: Sequence[_Start]) -> list[_Start]:
    from_s, to_s = min(trip.start_s for trip in inside) - _NEAR_S, max(trip.end_s for trip in inside) + _NEAR_S
    names, blocks, neighbours = {trip.name for trip in inside}, defaultdict[str, list[str]](list), set[str]()
    for trip in sorted(day, key=lambda trip: trip.start_s):
        blocks[trip.listing.block] += [trip.name] if trip.listing.block and not trip.listing.starts_s else []
    for pair in (pair for block in blocks.values() for pair in pairwise(block)):
        neighbours.update(() if names.isdisjoint(pair) else pair)
    return [trip for trip in day if (trip.end_s >= from_s and trip.start_s <= to_s) or trip.name in neighbours]


def with_vehicles(trips: Sequence[Trip], promises: Sequence[Promise]) -> list[Trip]:
    """Trips without a block get one, where transfers link them one to one."""
    bare = {trip.name: trip for trip in trips if not (trip.block or trip.pattern)}
    links = {(link.arrival.name, link.departure.name) for link in promises if link.one_vehicle}
    leaving, arriving = (Counter(link[side] for link in links) for side in (0, 1))
    next_of = {
        before: after
        for before, after in links
        if before in bare and after in bare and leaving[before] == arriving[after] == 1
        if bare[before].arrival_s[-1] <= bare[after].departure_s[0]
    }
    block_of: dict[str, str] = {}
    for name in sorted(next_of, key=lambda name: bare[name].departure_s[0]):
        block_of[next_of[name]] = block_of.setdefault(name, f"vehicle of {name}")
    return [replace(trip, block=block_of[trip.name]) if trip.name in block_of else trip for trip in trips]


def cut_to(trips: Sequence[Trip], has_leg: Callable[[str, str], bool]) -> Iterator[Trip]:
    """Fixed trips with just their parts that lie on a network."""
    for trip in trips:
        legs = [has_leg(*ends) for ends in pairwise(trip.stations)]
        if not trip.fixed or all(legs):
            yield trip
            continue
        parts = [list(part) for kept, part in groupby(range(len(legs)), legs.__getitem__) if kept]
        for number, part in enumerate(parts, 1):
            calls = slice(part[0], part[-1] + 2)
            yield replace(
                trip,
                name=trip.name + f" ({number})" * (number > 1),
                stations=trip.stations[calls],
                arrival_s=trip.arrival_s[calls],
                departure_s=trip.departure_s[calls],
                advertised_s=trip.advertised_s[calls],
                pattern="",
                twins=(),
            )


def connections_of(promise: Promise, whole: Mapping[str, Trip]) -> Iterator[Connection]:
    """A train that is not `whole` in the case is outside it. So, as well, is the published time of a fixed one."""

    def sides(moment: Moment, arrives: bool) -> Iterator[tuple[str, str, float | None]]:
        trip, call = whole.get(moment.name), moment.call or 0
        if trip:
            yield trip.name, trip.stations[call], None
        time_s = trip and (trip.arrival_s if arrives else trip.departure_s)[call]
        if not trip or (trip.fixed and (trip.advertised_s or time_s != moment.time_s)):
            yield moment.name + " as published" * (moment.call is not None), moment.stop, moment.time_s

    for feeder, onward in product(sides(promise.arrival, True), sides(promise.departure, False)):
        if None in (feeder[2], onward[2]):
            outside_s = onward[2] if feeder[2] is None else feeder[2]
            yield Connection(*feeder[:2], *onward[:2], float(promise.least_s), promise.timed, outside_s)
