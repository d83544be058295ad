"""The network of an import: its stations, its track, and the other trains on that."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from evotrain.errors import InputError
from evotrain.files.gtfs.distances import Distances
from evotrain.files.gtfs.geometry import in_space_m
from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.selection import Selection
from evotrain.files.gtfs.sharing import Sharing
from evotrain.files.gtfs.tracks import Pair, Pattern, TrackGraph, lines_of
from evotrain.files.gtfs.wording import counted, some
from evotrain.rail.line import Line
from evotrain.rail.network import Network


class Layout:
    """`fixed` are the other trips that use a stretch of the chosen ones, or a vehicle of theirs."""

    def __init__(self, selection: Selection, distance_unit: str | None) -> None:
        self.chosen, self.stops = selection.chosen, selection.listings.stops
        self.stops.check({stop for listing in self.chosen for stop in listing.stops})
        others = [other for other in selection.others if len(other.stops) > 1 and self.stops.keys() >= set(other.stops)]
        self._misplaced = selection.misplaced
        self.station_of = self.stops.stations(dict.fromkeys(listing.stops for listing in (*self.chosen, *others)))
        routes = list(dict.fromkeys(listing.route for listing in self.chosen))
        self._sharing = Sharing((*self.chosen, *others), routes, self.stops, self.station_of, selection.mode_of)
        self._system_of = {route: k for k, system in enumerate(self._sharing.systems) for route in system}
        others = [listing for listing in others if listing.route in self._system_of]
        self.distances = Distances(selection.listings, (*self.chosen, *others), distance_unit)
        self._faults: dict[str, str] = {}
        others = list(filter(self._is_sound, others))
        self._name_stations((*self.chosen, *others))
        self._graphs = self._lay_track((*self.chosen, *others))
        self.used = {pair for listing in self.chosen for pair in self._stretches(listing)}
        blocks = {listing.block for listing in self.chosen} - {""}
        self.fixed = [other for other in others if other.block in blocks or self.used & set(self._stretches(other))]

    def _is_sound(self, listing: Listing) -> bool:
        """A fault in a trip that was not asked for does not stop the import."""
        try:
            if listing.fault:
                raise InputError(listing.fault)
            return bool(self.distances.hops(listing))
        except InputError as error:
            self._faults[listing.trip_id] = str(error)
            return False

    def _name_stations(self, listings: Sequence[Listing]) -> None:
        """Railways that only meet at a station have one each, unless their trains call at the same stop."""
        first_route: dict[tuple[int, str], str] = {}
        for listing in listings:
            for stop in listing.stops:
                first_route.setdefault((self._system_of[listing.route], stop), listing.route)
        groups, users, route_of = DisjointSet(), dict[str, tuple[int, str]](), dict[tuple[int, str], str]()
        for (system, stop), route in first_route.items():
            groups.add(key := (system, self.station_of[stop]))
            groups.merge(users.setdefault(stop, key), key)
            route_of.setdefault(key, route)
        parts = Counter(station for _, station in {groups[key] for key in groups})
        self._names, degrees = {}, defaultdict(list)
        for system, stop in first_route:
            station = self.station_of[stop]
            name = station + f" ({route_of[groups[system, station]]})" * (parts[station] > 1)
            self._names[system, stop] = name
            degrees[name].append(self.stops[stop].degrees)
        self.degrees = {name: np.mean(places, axis=0) for name, places in degrees.items()}

    def stations(self, listing: Listing, rows: Sequence[int] | np.ndarray | None = None) -> tuple[str, ...]:
        """Of some rows; by default of each station that it lists, passing points included."""
        rows = [0, *(hop.row + 1 for hop in self.distances.hops(listing))] if rows is None else rows
        return tuple(self._names[self._system_of[listing.route], listing.stops[row]] for row in rows)

    def _lay_track(self, listings: Sequence[Listing]) -> dict[int, TrackGraph]:
        alike = defaultdict(list)
        for listing in listings:
            alike[self._system_of[listing.route], id(self.distances.hops(listing))].append(listing)
        patterns = defaultdict(list)
        for (system, _), (first, *rest) in alike.items():
            hops, rows = self.distances.hops(first), first.rows
            times_s = [rows["arrival_s"][hop.row + 1] - rows["departure_s"][hop.row] for hop in hops]
            patterns[system].append(Pattern(self.stations(first), hops, times_s, 1 + len(rest)))
        points = {name: in_space_m(degrees) for name, degrees in self.degrees.items()}
        return {system: TrackGraph(of_system, points) for system, of_system in patterns.items()}

    def _graph(self, listing: Listing) -> TrackGraph:
        return self._graphs[self._system_of[listing.route]]

    def _stretches(self, listing: Listing) -> list[Pair]:
        return self._graph(listing).stretches(self.stations(listing))

    def lines(self, name: str, with_fixed: bool = True) -> list[Line]:
        """The first is the longest of the chosen trips, with its posts from where the most of those start."""
        chosen, fixed = (
            Counter(tuple(self._graph(listing).path(self.stations(listing))) for listing in listings).most_common()
            for listings in (self.chosen, self.fixed if with_fixed else ())
        )
        lengths_m = {pair: length_m for graph in self._graphs.values() for pair, length_m in graph.lengths_m.items()}
        paths = [path for path, _ in (*chosen, *fixed)]
        return lines_of(paths, lengths_m, name, len(chosen))

    def notes(self, listings: Sequence[Listing]) -> Iterator[str]:
        """On the trips of a case."""
        used = {stop for listing in listings for stop in listing.stops}
        for stop, (latitude, longitude), off_m in self._misplaced:
            if stop in used:
                yield (
                    f"Warning: the place of {self.station_of[stop]} looks wrong. stops.txt puts stop {stop!r} at "
                    f"{latitude:.6f}, {longitude:.6f}, where no train could call in the times given. It is taken to "
                    f"lie {off_m:,.0f} m from there, in line with its neighbours. Correct its stop_lat and stop_lon."
                )
        if twice := sorted(self.stops.listed_twice & used):
            yield f"Warning: stops.txt has rows that differ for one stop_id ({some(twice)}). The first counts."
        if self._faults:
            yield (
                f"Warning: {counted(len(self._faults), 'other trip')} may use this track, but cannot be read and "
                f"count for nothing ({some(list(self._faults))}). {next(iter(self._faults.values()))}"
            )
        names = defaultdict(set)
        for stop in used:
            names[self.station_of[stop]].add(self.stops[stop].parent or stop)
        if joined := sorted(name for name, owners in names.items() if len(owners) > 1):
            yield (
                f"Stops with no parent in common are joined by place and name at {counted(len(joined), 'station')}: "
                f"{some(joined)}."
            )
        if parallel := sorted(self._sharing.parallel):
            pairs = [f"{route} and {other} from {start} to {end}" for start, end, route, other in parallel]
            yield (
                "Routes with one stretch in common, between stops of their own, are taken to have their own tracks: "
                f"{some(pairs)}."
            )
        passed = sum(len(o.names) * (len(self.stations(o)) - len(o.calls[0])) for o in listings)
        again = sum(len(o.names) * (len(o.stops) - len(self.stations(o))) for o in listings)
        if passed:
            yield (
                "Passed without stopping, as no one may board or alight and there is no dwell: "
                f"{counted(passed, 'call')}."
            )
        if again:
            yield f"Joined to the call before, at the same station: {counted(again, 'row')} of stop_times.txt."

    def track_notes(self, listings: Sequence[Listing], network: Network) -> Iterator[str]:
        yield from self.distances.notes(listings, self.station_of)
        worst_m, rerouted = 0.0, set()
        unlike = {(id(self.distances.hops(listing)), listing.calls[0].tobytes()): listing for listing in listings}
        for listing in unlike.values():
            if not network.stations.keys() >= set(listed := self.stations(listing)):
                continue
            for ends, hop in zip(pairwise(listed), self.distances.hops(listing), strict=True):
                worst_m = max(worst_m, hop.measured * abs(network.path(*ends).along_m[-1] - hop.length_m))
            paths = [network.path(*ends) for ends in pairwise(self.stations(listing, listing.calls[0]))]
            rerouted |= set(listed[1:]) - {stretch.end.name for path in paths for stretch in path.stretches}
        if worst_m >= 5:
            yield (
                "All trips share one length for each stretch; a run in the feed differs from that by up to "
                f"{worst_m:,.0f} m."
            )
        if rerouted:
            yield (
                f"Warning: trains are taken the shortest way between their stops, and so miss the passing points "
                f"{some(sorted(rerouted))}. Give those a dwell to send trains that way."
            )
