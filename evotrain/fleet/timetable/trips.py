"""Trips, and their times leg by leg. A leg is the part of a trip from one stop to the next."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError

UNBOUNDED_S = 10**9
"""Stands for no bound, in tables of whole seconds."""


@dataclass(frozen=True)
class Trip:
    """One train's calls in order of travel. `runs` names what it drives from each station but the last.

    Trips of one `block` are worked by the same vehicle. `train_type` names one of its case's `train_types`; by
    default it is the case's train. A `fixed` trip takes up track and power, and is never changed. Trips of one
    `pattern` keep their first departures and share their running times and dwells, as a feed's frequencies do.
    Where the times are estimates, `advertised_s` holds the departures that passengers were told, or None.
    Trips with one `coupled` label are one train on the legs where their stops and times are the same. `twins` are
    further names under which its feed lists the same train.

    Parameters
    ----------
    name
        Of the trip.
    stations, arrival_s, departure_s
        Its calls.
    runs
        What it drives from each station but the last.
    block
        Its vehicle.
    train_type
        One of the case's `train_types`.
    fixed
        It is never changed.
    route, pattern
        Its route in a feed, and the group that it is retimed with.
    advertised_s
        The departures that passengers were told.
    coupled, twins
        The trips that it runs joined to, and its other names in a feed.
    """

    name: str
    stations: tuple[str, ...]
    arrival_s: tuple[float, ...]
    departure_s: tuple[float, ...]
    runs: tuple[str, ...] = ()
    block: str = ""
    _: KW_ONLY
    train_type: str = ""
    fixed: bool = False
    route: str = ""
    pattern: str = ""
    advertised_s: tuple[float | None, ...] = ()
    coupled: str = ""
    twins: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for field in ("stations", "arrival_s", "departure_s", "runs", "advertised_s", "twins"):
            object.__setattr__(self, field, tuple(getattr(self, field)))
        if not 2 <= len(self.stations) == len(self.arrival_s) == len(self.departure_s):
            raise InputError(f"Trip {self.name} needs two stations or more, each with an arrival and a departure.")
        if self.advertised_s and len(self.advertised_s) != len(self.stations):
            raise InputError(f"Trip {self.name} needs an advertised departure, or None, for each of its stations.")

    @property
    def length_s(self) -> float:
        return self.arrival_s[-1] - self.departure_s[0]

    @property
    def as_advertised(self) -> "Trip":
        """With the departures that passengers were told, where the trip's own are estimates."""
        told_s = [s if told is None else told for s, told in zip(self.departure_s, self.advertised_s, strict=False)]
        if not told_s:
            return self
        return replace(self, departure_s=tuple(told_s), arrival_s=tuple(map(min, self.arrival_s, told_s)))

    def later(self, seconds: float) -> "Trip":
        arrival_s, departure_s = (
            tuple(time_s + seconds for time_s in times_s) for times_s in (self.arrival_s, self.departure_s)
        )
        return replace(self, arrival_s=arrival_s, departure_s=departure_s)

    @property
    def offsets_s(self) -> tuple[float, ...]:
        """Its arrivals and then its departures, counted from the first departure."""
        return tuple(time_s - self.departure_s[0] for time_s in (*self.arrival_s, *self.departure_s))


class Connection(NamedTuple):
    """Passengers have at least `least_s` to change. If it is `timed`, the onward train waits for a late one.

    One of the two may be outside the case, such as a bus: `outside_s` is then when it arrives or leaves.

    Parameters
    ----------
    from_train, from_station
        The arrival.
    to_train, to_station
        The departure.
    least_s
        The least time between the two.
    timed
        The onward train waits for a late one.
    outside_s
        The time of a vehicle that is not in the case.
    """

    from_train: str
    from_station: str
    to_train: str
    to_station: str
    least_s: float = 0.0
    timed: bool = True
    outside_s: float | None = None


class Event(NamedTuple):
    """The departure or the arrival of a leg. Legs are numbered through all trips."""

    leg: int
    arrives: bool = False


class Link(NamedTuple):
    """Two events that lie at least some time apart."""

    earlier: Event
    later: Event
    least_s: float


class LegTimes(NamedTuple):
    departure_s: np.ndarray
    arrival_s: np.ndarray

    @property
    def running_s(self) -> np.ndarray:
        return self.arrival_s - self.departure_s

    @property
    def dwell_before_s(self) -> np.ndarray:
        """The entry of a trip's first leg means nothing."""
        return self.departure_s - np.roll(self.arrival_s, 1)

    def at(self, event: Event) -> float:
        return float((self.arrival_s if event.arrives else self.departure_s)[event.leg])


class Times(NamedTuple):
    """What a search changes: each leg's times in whole seconds, and how it is driven."""

    departure_s: np.ndarray
    arrival_s: np.ndarray
    profile_id: np.ndarray

    @property
    def running_s(self) -> np.ndarray:
        return self.arrival_s - self.departure_s

    def copy(self) -> "Times":
        return Times(*(np.array(values, np.int64) for values in self))


def times_of(trips: Sequence[Trip]) -> LegTimes:
    return LegTimes(
        np.array([time_s for trip in trips for time_s in trip.departure_s[:-1]], float),
        np.array([time_s for trip in trips for time_s in trip.arrival_s[1:]], float),
    )
