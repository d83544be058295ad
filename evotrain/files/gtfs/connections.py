"""The connections that `transfers.txt` promises, between the trips of one day."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evotrain.files.gtfs.feed import sound_numbers, texts
from evotrain.files.gtfs.listings import Listing, Listings
from evotrain.files.gtfs.selection import Selection
from evotrain.files.gtfs.wording import counted, some

_TIMED, _LEAST_TIME = "1", "2"
ONE_VEHICLE = ("4", "5")
"""The types of transfer that link two trips of one vehicle: passengers stay in their seats, or board again."""
_LONGEST_WAIT_S = 300
"""A departure that comes later than this after passengers could be there is no connection of theirs."""
_AMPLE_S = 180
"""A timed connection that states no least time keeps its published one, up to this."""


class Moment(NamedTuple):
    """An arrival or a departure. `call` is None for a vehicle that is not on the track of the case.

    `name` tells apart the trips that frequencies make of one `trip_id`. At a `closed` one, passengers may not change.
    """

    time_s: float
    trip_id: str
    name: str
    route: str
    stop: str
    call: int | None
    closed: bool


class Promise(NamedTuple):
    arrival: Moment
    departure: Moment
    least_s: float
    timed: bool
    one_vehicle: bool = False


class _Rule(NamedTuple):
    from_stop_id: str
    to_stop_id: str
    from_route_id: str
    to_route_id: str
    from_trip_id: str
    to_trip_id: str
    transfer_type: str
    least_s: float

    @property
    def links_trips(self) -> bool:
        return self.transfer_type in ONE_VEHICLE and bool(self.from_trip_id and self.to_trip_id)

    @property
    def is_timed(self) -> bool:
        return self.transfer_type in (_TIMED, *ONE_VEHICLE)

    @property
    def binds(self) -> bool:
        return self.is_timed or self.transfer_type == _LEAST_TIME

    @property
    def rank(self) -> int:
        """Of the rules for one pair of trips, the most specific holds."""
        sides = (self.from_trip_id, self.from_route_id), (self.to_trip_id, self.to_route_id)
        return sum(3 if trip else bool(route) for trip, route in sides)


Moments = dict[str, list[Moment]]
"""By stop and by parent station, in order of time."""


class Transfers:
    """`promises` lead from each arrival to the next departure of each route and direction, and from a trip to the
    next of its vehicle. Their times are as published. `on_track` are the listings that a case may hold.
    """

    def __init__(self, selection: Selection, on_track: Sequence[Listing], station_of: Mapping[str, str]) -> None:
        self._selection, self._station_of, self._stops = selection, station_of, selection.listings.stops
        self._on_track = {listing.trip_id: listing for listing in on_track}
        self._chosen = {listing.trip_id for listing in selection.chosen}
        self._twin_of = selection.couplings.twin_of
        self._untimed: dict[str, Listing] = {}
        self._backwards: list[str] = []
        self.promises: list[Promise] = []
        rules = self._rules()
        if any(rule.binds for rule in rules):
            listings = self._listings(rules)
            changes = self._changes([rule for rule in rules if not rule.links_trips], listings)
            links = [link for rule in rules if rule.links_trips for link in self._links(rule, listings)]
            linked = {(link.arrival, link.departure) for link in links}
            self.promises = [*(change for change in changes if change[:2] not in linked), *dict.fromkeys(links)]

    def _names_of(self, stop: str) -> set[str]:
        return {stop, self._stops[stop].parent or stop}

    def _rules(self) -> list[_Rule]:
        """Those that may concern a train of the case."""
        feed = self._selection.feed
        table = feed.table("transfers.txt", optional=True)
        least_s = sound_numbers(table, "min_transfer_time", f"{feed.path}, transfers.txt", may_be_blank=True)
        stops = {stop for listing in self._on_track.values() for stop in listing.stops}
        served, rules = {name for stop in stops for name in self._names_of(stop)}, []
        for row in zip(*(texts(table, column) for column in _Rule._fields[:-1]), least_s, strict=True):
            rule = _Rule(*row)
            before, after = map(self._selection.listings.get, (rule.from_trip_id, rule.to_trip_id))
            rule = rule._replace(
                from_stop_id=rule.from_stop_id or (before.stops[-1] if before else ""),
                to_stop_id=rule.to_stop_id or (after.stops[0] if after else ""),
            )
            if served & {rule.from_stop_id, rule.to_stop_id} or (rule.links_trips and (before or after)):
                rules.append(rule)
        return rules

    def _listings(self, rules: Sequence[_Rule]) -> dict[str, Listing]:
        """The day's trains, and its other vehicles that the rules may mean."""
        feed, trains, day = self._selection.feed, self._selection.listings, self._selection.day_rows
        road = day[~day["trip_id"].isin(list(trains))]
        if not len(road):
            return trains
        named = {stop for rule in rules for stop in (rule.from_stop_id, rule.to_stop_id)}
        stops = {stop for stop in self._stops if named & self._names_of(stop)}
        wanted = set(feed.table("stop_times.txt", ["trip_id", "stop_id"], ("stop_id", stops))["trip_id"])
        wanted |= {trip_id for rule in rules for trip_id in (rule.from_trip_id, rule.to_trip_id)}
        road = road[road["trip_id"].isin(wanted)]
        return {**trains, **Listings(feed, road)} if len(road) else trains

    def _moments(self, listing: Listing, arrives: bool, named: Collection[str] | None = None) -> Iterator[Moment]:
        """At the `named` stops, or else where it ends or begins. A twin's are those of the trip that it repeats."""
        first = self._selection.listings.get(self._twin_of.get(listing.trip_id, "")) or listing
        on_track, rows = first.trip_id in self._on_track, listing.rows
        numbered = list(enumerate(first.calls[not arrives].tolist() if on_track else range(len(rows))))
        numbered = (numbered[1:] if arrives else numbered[:-1]) or numbered
        if named is None:
            numbered = numbered[-1:] if arrives else numbered[:1]
        for call, row in numbered:
            stop, time_s = listing.stops[row], float(rows["arrival_s" if arrives else "departure_s"][row])
            if named is not None and stop not in named:
                continue
            if not np.isfinite(time_s) or not _has_times(listing):
                self._untimed[listing.trip_id] = listing
                continue
            closed = bool(rows["no_drop_off" if arrives else "no_pickup"][row])
            shifts_s = [start_s - float(rows["departure_s"][0]) for start_s in listing.starts_s] or [0.0]
            for name, shift_s in zip(first.names, shifts_s, strict=True):
                yield Moment(
                    time_s + shift_s, first.trip_id, name, listing.route, stop, call if on_track else None, closed
                )

    def _by_stop(self, listings: Iterable[Listing], arrives: bool, stops: Collection[str]) -> Moments:
        moments: Moments = defaultdict(list)
        for moment in (moment for listing in listings for moment in self._moments(listing, arrives, stops)):
            for name in () if moment.closed else self._names_of(moment.stop):
                moments[name].append(moment)
        return {name: sorted(found, key=lambda moment: moment.time_s) for name, found in moments.items()}

    def _changes(self, rules: Sequence[_Rule], listings: Mapping[str, Listing]) -> list[Promise]:
        named = {stop for rule in rules for stop in (rule.from_stop_id, rule.to_stop_id) if rule.binds}
        stops = {stop for stop in self._stops if named & self._names_of(stop)}
        arrivals, departures = (self._by_stop(listings.values(), arrives, stops) for arrives in (True, False))
        found = {}
        for rule in sorted(rules, key=lambda rule: rule.rank):
            for arrival, departure in self._pairs(rule, arrivals, departures):
                if self._chosen & {arrival.trip_id, departure.trip_id} and (
                    rule.rank >= 3 or self._leads_on(arrival, departure)
                ):
                    found[arrival, departure] = rule
        kept: dict[tuple[Moment, str, str, str], Promise] = {}
        for (arrival, departure), rule in sorted(found.items(), key=lambda item: item[0][1].time_s):
            gap_s = departure.time_s - arrival.time_s
            needed_s = min(gap_s, _AMPLE_S) * rule.is_timed if np.isnan(rule.least_s) else rule.least_s
            if rule.binds and gap_s >= needed_s:
                onward = departure.stop if departure.call is None else self._on_track[departure.trip_id].stops[-1]
                key = arrival, departure.route, onward, rule.to_trip_id
                kept.setdefault(key, Promise(arrival, departure, needed_s, rule.is_timed))
        return list(kept.values())

    def _pairs(self, rule: _Rule, arrivals: Moments, departures: Moments) -> Iterator[tuple[Moment, Moment]]:
        def fitting(moments: Moments, stop: str, route: str, trip_id: str) -> list[Moment]:
            trip_id = self._twin_of.get(trip_id, trip_id)
            return [m for m in moments.get(stop, ()) if route in ("", m.route) and trip_id in ("", m.trip_id)]

        onward = fitting(departures, rule.to_stop_id, rule.to_route_id, rule.to_trip_id)
        times_s = [moment.time_s for moment in onward]
        wait_s = np.inf if rule.from_trip_id and rule.to_trip_id else np.nan_to_num(rule.least_s) + _LONGEST_WAIT_S + 1
        for arrival in fitting(arrivals, rule.from_stop_id, rule.from_route_id, rule.from_trip_id):
            first, stop = (bisect_left(times_s, arrival.time_s + after_s) for after_s in (0, wait_s))
            yield from ((arrival, departure) for departure in onward[first:stop] if departure.name != arrival.name)

    def _leads_on(self, arrival: Moment, departure: Moment) -> bool:
        """No one changes to a train that goes only where their own one goes, or has been."""
        if arrival.call is None or departure.call is None:
            return True
        feeder, onward = self._on_track[arrival.trip_id], self._on_track[departure.trip_id]
        ahead = onward.stops[onward.calls[1][departure.call] + 1 :]
        return not {self._station_of[stop] for stop in ahead} <= {self._station_of[stop] for stop in feeder.stops}

    def _links(self, rule: _Rule, listings: Mapping[str, Listing]) -> Iterable[Promise]:
        """A vehicle keeps its whole time between two trips, whoever may board. Frequencies pair the nearest."""
        trip_ids = rule.from_trip_id, rule.to_trip_id
        if not listings.keys() >= set(trip_ids) or self._chosen.isdisjoint(self._twin_of.get(t, t) for t in trip_ids):
            return ()
        ends = []
        for trip_id, stop, arrives in zip(trip_ids, (rule.from_stop_id, rule.to_stop_id), (True, False), strict=True):
            listing = listings[trip_id]
            at = {other for other in listing.stops if other in self._stops and stop in self._names_of(other)}
            on_the_way = at and listing.stops[-1 if arrives else 0] not in at
            ends.append(sorted(self._moments(listing, arrives, at if on_the_way else None), key=lambda m: m.time_s))
        (arrivals, departures), links = ends, {}
        for arrival in arrivals:
            if departure := next((moment for moment in departures if moment.time_s >= arrival.time_s), None):
                links[departure] = Promise(arrival, departure, departure.time_s - arrival.time_s, True, True)
        if arrivals and departures and not links:
            self._backwards.append(" to ".join(trip_ids))
        return links.values()

    def notes(self) -> Iterator[str]:
        if untimed := sorted(self._untimed):
            fault = next(filter(None, (self._untimed[trip_id].fault for trip_id in untimed)), "")
            yield (
                f"No connection is kept with {counted(len(untimed), 'trip')} at stops of transfers.txt for which the "
                f"feed gives only a headway, or no time ({some(untimed)}). {fault}"
            ).rstrip()
        if self._backwards:
            yield (
                "transfers.txt gives one vehicle a next trip that leaves before it arrives, which is taken to be on "
                f"the next day: {some(self._backwards)}."
            )


def _has_times(listing: Listing) -> bool:
    """Frequencies give them only if they are exact, and can be read."""
    source = listing.source
    return listing.trip_id not in source.repeated or not (listing.trip_id in source.by_headway or listing.fault)
