"""What every case has, and the cases of one train."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

from evotrain import limits
from evotrain.algorithms.settings import Settings
from evotrain.dynamics.intervals import STRATEGIES
from evotrain.errors import InputError, require_one_of, require_range
from evotrain.fleet.economics.pricing import Pricing, ServiceKind
from evotrain.fleet.economics.settings import Economics
from evotrain.fleet.timetable.conditions import Conditions, Load
from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.line import Line, Station
from evotrain.rail.network import Network
from evotrain.rail.route import Route
from evotrain.rail.timing_points import TimingPoint
from evotrain.rail.train import Train


@dataclass(frozen=True, kw_only=True)
class Case:
    """What every case has. `algorithm` and `evaluations` are defaults that a call or a flag overrides.

    Parameters
    ----------
    line, train
        What runs, and where.
    name, description, notes
        Words for the report.
    algorithm, evaluations
        Defaults, which a call or a flag overrides.
    settings
        The population, operators and options of the algorithms.
    economics
        Prices, carbon and the calendar.
    """

    line: Line
    train: Train
    name: str = "case"
    description: str = ""
    notes: tuple[str, ...] = ()
    algorithm: str = "auto"
    evaluations: int | None = None
    settings: Settings = field(default_factory=Settings)
    economics: Economics | None = None
    _SERVICE: ClassVar[ServiceKind] = "lone train"

    def __post_init__(self) -> None:
        _ = self.pricing

    @cached_property
    def pricing(self) -> Pricing | None:
        return Pricing(self.economics, self._SERVICE) if self.economics else None

    @cached_property
    def network(self) -> Network:
        return Network((self.line,))

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.network, {"": self.train})

    def leg_routes(self, trip: Trip) -> list[Route]:
        """Each leg of one of its trips as the train meets it, with its load and its timing points.

        Parameters
        ----------
        trip
            Of the case, or of a result of it.
        """
        return self.conditions.routes(trip)


@dataclass(frozen=True, kw_only=True)
class _TripCase(Case):
    origin: str | None = None
    destination: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.line.stops(self.origin, self.destination)


class Replan(NamedTuple):
    """At `at_m` from the origin, the arrival moves `later_s` later, or earlier if negative.

    Parameters
    ----------
    at_m
        The distance from the origin.
    later_s
        By how much the arrival moves.
    """

    at_m: float
    later_s: float


@dataclass(frozen=True, kw_only=True)
class RunCase(_TripCase):
    """One run without a stop: in `time_s`, or once for each of `extra_times_s` above the fastest.

    With neither it is the fastest run.

    Parameters
    ----------
    origin, destination
        By default the line's first and last station.
    time_s, extra_times_s
        The running time, or the times above the fastest.
    strategy
        `intervals`, `four-stage` or `cruise`.
    least_mode_m
        The least length of a phase of traction, hold or coast.
    start_m, start_speed_mps
        Where a train that is under way starts, and how fast. Times then count from there.
    replan
        A change of the arrival on the way.
    timing_points
        Places that the run passes within a window of time.
    """

    time_s: float | None = None
    extra_times_s: tuple[float, ...] = ()
    strategy: str = "intervals"
    least_mode_m: float = 0.0
    start_m: float = 0.0
    start_speed_mps: float = 0.0
    replan: Replan | None = None
    timing_points: tuple[TimingPoint, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "timing_points", self.route.timing_points)
        require_one_of("strategy", self.strategy, STRATEGIES)
        require_range("The least length of a mode (m)", self.least_mode_m, 0, self.route.length_m)
        if self.time_s is not None:
            require_range("The running time (s)", self.time_s, 0.001, limits.RUNNING_S)
        for extra_s in self.extra_times_s:
            require_range("An extra running time (s)", extra_s, 0, limits.RUNNING_S)
        if self.extra_times_s and self.time_s is not None:
            raise InputError("Give a running time or extra times above the fastest, not both.")
        if self.replan:
            if self.time_s is None:
                raise InputError("A re-plan needs the running time that was first planned.")
            require_range("The place of the re-plan (m)", self.replan.at_m, self.start_m + 1, self.route.length_m - 1)
            require_range("The change of arrival (s)", self.replan.later_s, -limits.RUNNING_S, limits.RUNNING_S)

    @property
    def route(self) -> Route:
        stops = self.line.stops(self.origin, self.destination)
        return Route(self.line, self.train, stops[0], stops[-1], self.start_m, self.start_speed_mps, self.timing_points)

    def leg_routes(self, trip: Trip) -> list[Route]:
        return [self.route]


@dataclass(frozen=True, kw_only=True)
class SplitCase(_TripCase):
    """One train that calls at every station.

    Parameters
    ----------
    origin, destination
        By default the line's first and last station.
    trip_time_s
        With the dwells.
    dwell_s
        The least and the greatest dwell.
    loads
        What the train carries, by direction and stretch.
    """

    trip_time_s: float
    dwell_s: tuple[float, float] = (30, 30)
    loads: tuple[Load, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("The trip time (s)", self.trip_time_s, 1, limits.RUNNING_S)
        require_range("The least dwell (s)", self.dwell_s[0], 0, 3600)
        require_range("The greatest dwell (s)", self.dwell_s[1], self.dwell_s[0], 3600)
        object.__setattr__(self, "loads", tuple(self.loads))
        self.conditions.require_loadable()

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.network, {"": self.train}, self.loads)

    def route_between(self, origin: Station, destination: Station) -> Route:
        """With the load of that leg.

        Parameters
        ----------
        origin, destination
            Two of the line's stations.
        """
        return Route(self.line, self.conditions.train_on(origin.name, destination.name), origin, destination)

    @property
    def routes(self) -> list[Route]:
        return [self.route_between(*stops) for stops in pairwise(self.line.stops(self.origin, self.destination))]

    @property
    def running_time_s(self) -> float:
        """With the least dwells: more running time never costs a lone train more energy."""
        return self.trip_time_s - (len(self.line.stops(self.origin, self.destination)) - 2) * self.dwell_s[0]
