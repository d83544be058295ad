"""What sets a leg apart from others between the same stops: its load, and the places that it passes on time."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from evotrain import limits
from evotrain.errors import InputError, require_one_of, require_range
from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.network import Network, Stretch
from evotrain.rail.route import Route
from evotrain.rail.timing_points import LEAST_APART_M, TimingPoint
from evotrain.rail.train import Train

_DAY_S = 86_400


@dataclass(frozen=True)
class Load:
    """What trains carry on some legs. A field that is left out narrows nothing.

    Of several that fit a leg, the one with the most conditions holds, and of those the narrowest, then the last.
    A leg that none fits has its train's own load.

    Parameters
    ----------
    load
        In kg, or the name of one of the train's loads.
    origin, destination
        The legs from the first station to the second, in that direction.
    towards
        The legs that lead towards this station.
    from_s, until_s
        The legs whose published departure is in this period, in seconds of the service day.
    train_type
        The trips of this type.
    """

    load: float | str
    origin: str = ""
    destination: str = ""
    towards: str = ""
    from_s: float = 0.0
    until_s: float = math.inf
    train_type: str = ""

    def __post_init__(self) -> None:
        if bool(self.origin) != bool(self.destination):
            raise InputError("A load's stretch needs both its stations; give from and to, or only towards.")
        require_range("The start of a load's period (s)", self.from_s, 0, limits.SPAN_S)
        if not self.until_s > self.from_s:
            raise InputError("A load's period ends before it starts. Write a time after midnight as 24:30, or 25:00.")

    @property
    def has_period(self) -> bool:
        return self.from_s > 0 or self.until_s < math.inf


class Passing(NamedTuple):
    """A trip of a published timetable passes a station without stopping, within a window on the timetable's clock.

    When the trip is retimed, the window keeps its share of the time between the stops on either side.

    Parameters
    ----------
    train, station
        Their names.
    earliest_s, latest_s
        Seconds of the service day.
    """

    train: str
    station: str
    earliest_s: float
    latest_s: float


class Condition(NamedTuple):
    """Legs between the same stops share a route if they have the same `label`, which ends the route's name."""

    label: str = ""
    load_kg: float | None = None
    timing_points: tuple[TimingPoint, ...] = ()
    planned_s: float | None = None

    def applied_to(self, route: Route) -> Route:
        if not self.label:
            return route
        train = route.train if self.load_kg is None else _loaded(route.train, self.load_kg)
        return replace(route, train=train, timing_points=self.timing_points, planned_s=self.planned_s)


_loaded = lru_cache(maxsize=1024)(Train.loaded)
"""So that routes with one load share one train, and what is worked out for it."""


class Conditions:
    """The condition of each leg. A `published` trip has those of its published times, however it is retimed."""

    def __init__(
        self,
        network: Network,
        train_types: Mapping[str, Train],
        loads: Sequence[Load] = (),
        passings: Sequence[Passing] = (),
        published: Sequence[Trip] = (),
    ) -> None:
        self.network, self.train_types = network, train_types
        self._published = {trip.name: trip for trip in published}
        if not published and any(load.has_period for load in loads):
            raise InputError(
                "Loads by period need trips at known times. Give loads by direction and stretch here, then retime "
                'the result with its periods: kind = "retiming", with its timetable.csv as trips.'
            )
        ranked = sorted(((self._rank(load), number, load) for number, load in enumerate(loads)), reverse=True)
        self._loads = [load for *_, load in ranked]
        self._fitting: dict[tuple[str, str, str], list[Load]] = {}
        self._points: dict[tuple[str, int], list[tuple[TimingPoint, str]]] = defaultdict(list)
        for passing in passings:
            if passing.train in self._published:  # a case may have been cut to some of its trips
                self._place(Passing(*passing))

    def _stretches(self, origin: str, destination: str) -> tuple[Stretch, ...]:
        return self.network.path(*map(self.network.station_named, (origin, destination))).stretches

    def _rank(self, load: Load) -> tuple[int, int, float]:
        if load.train_type:
            require_one_of("train type of a load", load.train_type, filter(None, self.train_types))
        if load.towards:
            self.network.station_named(load.towards)
        stretches = len(self._stretches(load.origin, load.destination)) if load.origin else limits.STATIONS
        # A stretch has a direction, so it counts twice.
        conditions = (2 if load.origin else bool(load.towards)) + load.has_period + bool(load.train_type)
        return conditions, -stretches, load.from_s - load.until_s

    def _fits(self, load: Load, origin: str, destination: str, train_type: str) -> bool:
        first = self._stretches(origin, destination)[0]
        if load.towards and (
            self.network.station_named(load.towards) == first.start.name
            or self._stretches(origin, load.towards)[0] != first
        ):
            return False
        return load.train_type in ("", train_type) and (
            not load.origin or first in self._stretches(load.origin, load.destination)
        )

    def load_on(self, origin: str, destination: str, train_type: str = "", departure_s: float = 0.0) -> Load | None:
        key = origin, destination, train_type
        if key not in self._fitting:
            self._fitting[key] = [load for load in self._loads if self._fits(load, *key)]
        times_s = departure_s, departure_s % _DAY_S
        return next(
            (load for load in self._fitting[key] if any(load.from_s <= s < load.until_s for s in times_s)), None
        )

    def require_loadable(self) -> None:
        """Refuse a load that none of the trains it may be meant for can take."""
        for load in self._loads:
            errors, kinds = [], [load.train_type] if load.train_type else list(self.train_types)
            for kind in kinds:
                try:
                    _loaded(self.train_types[kind], load.load)
                except InputError as error:
                    errors.append(error)
            if len(errors) == len(kinds):
                raise errors[-1]

    def train_on(self, origin: str, destination: str, train_type: str = "", departure_s: float = 0.0) -> Train:
        train, load = self.train_types[train_type], self.load_on(origin, destination, train_type, departure_s)
        return train if load is None else _loaded(train, load.load)

    def _place(self, passing: Passing) -> None:
        """On the leg that passes the station; where a ring gives several, on the nearest in time."""
        trip, station = self._published[passing.train], self.network.station_named(passing.station)
        if not passing.earliest_s <= passing.latest_s:
            raise InputError(f"Train {trip.name} passes {station} in a window that closes before it opens; correct it.")
        found = []
        for leg, stops in enumerate(pairwise(trip.stations)):
            path, leaves_s, arrives_s = self.network.path(*stops), trip.departure_s[leg], trip.arrival_s[leg + 1]
            outside_s = max(leaves_s - passing.latest_s, passing.earliest_s - arrives_s, 0)
            found += [
                (outside_s, leg, at_m, path.along_m[-1])
                for stretch, at_m in zip(path.stretches[1:], path.along_m[1:], strict=False)
                if stretch.start.name == station
            ]
        if not found:
            raise InputError(f"Train {trip.name} does not pass {station} between two of its stops; drop that passing.")
        outside_s, leg, at_m, length_m = min(found)
        leaves_s, points = trip.departure_s[leg], self._points[trip.name, leg]
        if outside_s:
            raise InputError(
                f"Train {trip.name} is to pass {station} at {passing.earliest_s:.10g} s, but runs there from "
                f"{leaves_s:.10g} to {trip.arrival_s[leg + 1]:.10g} s. Give the time on the timetable's clock."
            )
        if any(station == other for _, other in points):
            raise InputError(f"Train {trip.name} has two times for passing {station}; keep one.")
        apart_m = min(abs(at_m - other_m) for other_m in (0.0, length_m, *(point.at_m for point, _ in points)))
        if apart_m >= LEAST_APART_M and trip.arrival_s[leg + 1] > leaves_s:
            point = TimingPoint(at_m, max(passing.earliest_s - leaves_s, 0.0), passing.latest_s - leaves_s)
            points.append((point, station))

    def of(self, trip: Trip) -> list[Condition]:
        if not self._loads and not self._points:
            return [Condition()] * (len(trip.stations) - 1)
        trip = self._published.get(trip.name, trip)
        return [self._of_leg(trip, leg) for leg in range(len(trip.stations) - 1)]

    def _of_leg(self, trip: Trip, leg: int) -> Condition:
        leaves_s, (origin, destination) = trip.departure_s[leg], trip.stations[leg : leg + 2]
        load_kg = self.train_on(origin, destination, trip.train_type, leaves_s).load_kg
        label = f" with {load_kg / 1e3:.10g} t" * (load_kg != self.train_types[trip.train_type].load_kg)
        if not (points := sorted(self._points.get((trip.name, leg), ()))):
            return Condition(label, load_kg) if label else Condition()
        planned_s = trip.arrival_s[leg + 1] - leaves_s
        times = (f"{station} at {point.earliest_s:.10g}-{point.latest_s:.10g}" for point, station in points)
        label += f" past {', '.join(times)} of {planned_s:.10g} s"
        return Condition(label, load_kg, tuple(point for point, _ in points), planned_s)

    def routes(self, trip: Trip) -> list[Route]:
        """Each leg of a trip as its train meets it."""
        train = self.train_types[trip.train_type]
        legs = zip(self.of(trip), pairwise(trip.stations), strict=True)
        return [condition.applied_to(self.network.route(train, *stops)) for condition, stops in legs]
