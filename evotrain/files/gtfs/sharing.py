"""Which routes may share track. Two lines can serve the same stations and never meet."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from evotrain.files.gtfs.geometry import in_space_m
from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.stations import Stops
from evotrain.files.gtfs.tracks import lies_on

_REACH = 2
"""Routes are looked at up to this many steps from the chosen: an express may pass without calling at their stations."""


class Sharing:
    """`systems` are sets of routes that run on one track graph. `parallel` are stretches taken as two railways."""

    def __init__(
        self,
        listings: Iterable[Listing],
        chosen: Collection[str],
        stops: Stops,
        station_of: Mapping[str, str],
        mode_of: Mapping[str, str],
    ) -> None:
        self.stops, self.station_of, self.mode_of = stops, station_of, mode_of
        self.parallel: set[tuple[str, ...]] = set()
        self._hops: dict[str, set[tuple[str, str]]] = defaultdict(set)
        meet: dict[tuple[str, str], set[str]] = defaultdict(set)
        for listing in listings:
            self._hops[listing.route].update(pairwise(listing.stops))
            meet["block", listing.block].update([listing.route] if listing.block else [])
        self._stops = {route: {stop for hop in hops for stop in hop} for route, hops in self._hops.items()}
        self._stations = {route: {station_of[stop] for stop in stop_ids} for route, stop_ids in self._stops.items()}
        one_vehicle = {(route, other) for routes in meet.values() for route in routes for other in routes}
        groups, reached = DisjointSet(list(chosen)), list(chosen)
        for _ in range(_REACH):
            found = []
            for route in reached:
                for other in self._hops:
                    if other == route or self._stations[route].isdisjoint(self._stations[other]):
                        continue
                    if (route, other) in one_vehicle or self._runs_on(route, other) or self._runs_on(other, route):
                        found += [] if other in groups else [other]
                        groups.add(other)
                        groups.merge(route, other)
            reached = found
        self.systems: list[set[str]] = groups.subsets()
        self.parallel = {
            (*ends, route, other)
            for *ends, route, other in self.parallel
            if (route in chosen or other in chosen) and not (route in groups and other in groups.subset(route))
        }

    def _runs_on(self, route: str, other: str) -> bool:
        """One stretch between stops of their own is no proof: that is what an interchange of two lines looks like."""
        station_of, its_stops = self.station_of, self._stops[other]
        hops = [hop for hop in self._hops[route] if len(self._stations[other] & {station_of[s] for s in hop}) == 2]
        if any(its_stops.issuperset(hop) for hop in hops):
            return True
        if self.mode_of.get(route) != self.mode_of.get(other):
            return False
        owners, ends = {self._owner(stop) for stop in its_stops}, {station_of[stop] for hop in hops for stop in hop}
        if len(ends) > 2 or ends == self._stations[route] or any(owners >= set(map(self._owner, hop)) for hop in hops):
            return True
        if hops:
            self.parallel.add((*sorted(ends), *sorted((route, other))))
        onward = [(a, b) for hop in self._hops[other] for a, b in (hop, hop[::-1])]
        return any(
            self._owner(start) == self._owner(also) and self._passes(start, end, then)
            for hop in self._hops[route]
            for start, end in (hop, hop[::-1])
            if self._owner(start) in owners
            for also, then in onward
        )

    def _owner(self, stop: str) -> str:
        return self.stops[stop].parent or stop

    def _passes(self, start: str, end: str, stop: str) -> bool:
        if self.station_of[stop] in (self.station_of[start], self.station_of[end]):
            return False
        points = in_space_m(np.array([self.stops[stop_id].degrees for stop_id in (stop, start, end)]))
        return bool(lies_on(points[:1], points[1:], straight=True)[0][0])
