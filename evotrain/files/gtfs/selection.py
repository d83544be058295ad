"""The trips that were asked for, and the other trains of their day."""

import datetime
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from evotrain.errors import InputError, require_one_of, unknown
from evotrain.files.gtfs.choices import TripChoice
from evotrain.files.gtfs.coupling import Couplings
from evotrain.files.gtfs.days import Calendar, date_of
from evotrain.files.gtfs.feed import Feed, texts
from evotrain.files.gtfs.listings import Listing, Listings
from evotrain.files.gtfs.places import mend_places
from evotrain.files.gtfs.wording import counted, some
from evotrain.files.io.source import naming

_MODES = {
    "tram": (0, *range(900, 1000)),
    "metro": (1, *range(400, 405), 500, 600),
    "rail": (2, *range(100, 200), 300),
    "cable": (5, 7, 1400),
    "monorail": (12, 405),
}
"""The values of `route_type` that run on rails, the extended ones included."""
_MODE_OF = {str(kind): mode for mode, kinds in _MODES.items() for kind in kinds} | {"": "rail"}


class Selection:
    """`chosen` are the trips of the routes that were asked for, and `others` every other train that runs that day.

    A train that is listed twice is among them once.
    """

    def __init__(self, feed: Feed, choice: TripChoice) -> None:
        self.feed, self.choice, self.route_rows = feed, choice, feed.table("routes.txt", ["route_id"])
        self.notes: list[str] = []
        self.trip_rows = trips = feed.table("trips.txt", ["route_id", "service_id", "trip_id"])
        route_types = dict(zip(self.route_rows["route_id"], texts(self.route_rows, "route_type"), strict=True))
        trip_types = texts(trips, "trip_route_type")
        modes = trip_types.where(trip_types != "", trips["route_id"].map(route_types)).map(_MODE_OF).dropna()
        self.mode_of = {route: _MODE_OF[kind] for route, kind in route_types.items() if kind in _MODE_OF}
        for route, mode in zip(trips["route_id"][modes.index], modes, strict=True):
            self.mode_of |= {route: mode} if route in route_types and route not in self.mode_of else {}
        with naming(feed.path):
            self.routes = list(dict.fromkeys(route for name in choice.routes for route in self.routes_named(name)))
            if not self.routes:
                raise InputError("There is no rail route to import; name a route with --route.")
            asked = trips["route_id"].isin(self.routes)
            self.services, running = self._services(trips[asked], choice.services, choice.date)
        roads = [route for route in self.routes if route not in self.mode_of]
        on_rails = trips.index.isin(modes.index) | trips["route_id"].isin(roads)
        asked &= trips["service_id"].isin(self.services)
        self.notes += self._road_notes(choice.routes, roads, list(trips["trip_id"][asked & ~on_rails]))
        if not (asked & on_rails).any():
            raise InputError(f"{feed.path}: by trip_route_type, no trip of route {some(self.routes)} is a train then.")
        self.day_rows = trips[trips["service_id"].isin(running)]
        trains, trip_ids = self.day_rows[on_rails[self.day_rows.index]], trips["trip_id"][asked & on_rails]
        if (twice := trains["trip_id"].duplicated() & trains["trip_id"].isin(trip_ids)).any():
            raise InputError(
                f"{feed.path}, trips.txt, row {twice.idxmax()}: this trip_id is used twice; give each trip its own."
            )
        self._list(trains, list(trip_ids))

    def _list(self, trains: pd.DataFrame, trip_ids: Sequence[str]) -> None:
        self.listings = listings = Listings(self.feed, trains)
        for listing in filter(None, map(listings.get, trip_ids)):
            if len(listing.stops) > 1 and listing.fault:
                raise InputError(listing.fault)
        sound = (listing for listing in listings.values() if not listing.fault)
        self.misplaced = mend_places(sound, listings.stops, self.mode_of)
        asked = set(trip_ids)
        self.couplings = Couplings(listings, apart=asked)
        once = {trip_id: listing for trip_id, listing in listings.items() if trip_id not in self.couplings.twin_of}
        self.chosen = [listing for listing in self._usable(trip_ids) if listing.trip_id in once]
        self.others = [listing for trip_id, listing in once.items() if trip_id not in asked]

    def _named(self, name: str) -> Iterator[list[str]]:
        """An id goes before a name, and the exact spelling before another case. Routes may share a name."""
        table = self.route_rows
        for spelt in (str, str.casefold):
            for column in ("route_id", "route_short_name", "route_long_name"):
                if found := list(table["route_id"][texts(table, column).map(spelt) == spelt(name)]) if name else []:
                    yield found
            if name == "all":
                yield list(self.mode_of)

    def routes_named(self, name: str) -> list[str]:
        """A rail route goes before a bus of the same name."""
        if not (matches := list(self._named(name))):
            raise unknown("route id", name, self.route_rows["route_id"])
        rails = ([route for route in routes if route in self.mode_of] for routes in matches)
        found = next(filter(None, rails), matches[0])
        if len(alike := {route for route in found if route.casefold() == name.casefold()}) > 1 and name not in alike:
            raise InputError(f"Route ids are case-sensitive: {name!r} may be {' or '.join(found)}.")
        return found

    def _road_notes(self, names: Iterable[str], roads: Sequence[str], buses: Sequence[str]) -> Iterator[str]:
        if roads:
            yield f"By their route_type these are no rail routes, but are taken as such: {some(roads)}."
        if namesakes := [route for name in names for route in next(self._named(name)) if route not in self.routes]:
            yield f"Left out, though of the same name, as they are no rail routes: {some(namesakes)}."
        if buses:
            yield f"Left out, as trip_route_type makes them no trains: {counted(len(buses), 'trip')} ({some(buses)})."

    def _services(
        self, trips: pd.DataFrame, services: Sequence[str], date: datetime.date | str | None
    ) -> tuple[list[str], set[str]]:
        """Those that are retimed, and all that run with them."""
        known, calendar, routes = sorted(set(trips["service_id"])), Calendar(self.feed), some(self.routes)
        if date is not None and services:
            raise InputError("Give --service or --date, not both.")
        if date is not None:
            running = calendar.on(day := date_of(date))
            if running.isdisjoint(known):
                days = calendar.days_of(known)
                near = min(days, key=lambda other: abs(other - day), default=None)
                cure = f"The nearest day with trips is {near}." if days else "The feed gives it no days; use --service."
                raise InputError(f"Route {routes} has no trip on {day}. {cure}")
            return sorted(running.intersection(known)), running
        if not services and len(known) != 1:
            raise InputError(f"Give --date YYYY-MM-DD, or --service with one of: {some(known, 30) or 'none'}.")
        for service in services:
            require_one_of(f"service of route {routes}", service, known)
        rail = self.trip_rows["service_id"][self.trip_rows["route_id"].isin(self.mode_of)]
        running, sometimes = calendar.alongside(services or known, set(self.trip_rows["service_id"]))
        if missed := sorted(sometimes.intersection(rail)):
            self.notes.append(
                f"On some of these days other trains run too, and are not counted: service {some(missed)}. "
                "Give --date to take all of one day."
            )
        return list(dict.fromkeys(services or known)), running

    def _usable(self, trip_ids: Iterable[str]) -> list[Listing]:
        usable, empty = [], []
        for trip_id in trip_ids:
            if (listing := self.listings.get(trip_id)) and len(listing.stops) > 1 and len(listing.calls[0]) > 1:
                usable.append(listing)
            else:
                empty.append(trip_id)
        if not usable:
            raise InputError(f"{self.listings.place}: none of the trips calls at two stations. Check the feed.")
        if empty:
            self.notes.append(f"Left out, with fewer than two stops: {counted(len(empty), 'trip')} ({some(empty)}).")
        if idle := sorted(set(self.routes) - {listing.route for listing in usable}):
            self.notes.append(f"With no trip on this day: {counted(len(idle), 'route')} ({some(idle)}).")
        return usable
