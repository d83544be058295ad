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
from evotrain.rail.line import Line
from evotrain.rail.network import Network
from evotrain.rail.route import Route
from evotrain.rail.train import Train


@dataclass(frozen=True, kw_only=True)
class Case:
    """What every case has. `algorithm` and `evaluations` are defaults that a call or a flag overrides."""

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


@dataclass(frozen=True, kw_only=True)
class _TripCase(Case):
    origin: str | None = None
    destination: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.line.stops(self.origin, self.destination)


class Replan(NamedTuple):
    """At `at_m` from the origin, the arrival moves `later_s` later, or earlier if negative."""

    at_m: float
    later_s: float


@dataclass(frozen=True, kw_only=True)
class RunCase(_TripCase):
    """One run without a stop: in `time_s`, or once for each of `extra_times_s` above the fastest.

    With neither it is the fastest run. A train under way starts at `start_m` with `start_speed_mps`.
    """

    time_s: float | None = None
    extra_times_s: tuple[float, ...] = ()
    strategy: str = "intervals"
    least_mode_m: float = 0.0
    start_m: float = 0.0
    start_speed_mps: float = 0.0
    replan: Replan | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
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
        return Route(self.line, self.train, stops[0], stops[-1], self.start_m, self.start_speed_mps)


@dataclass(frozen=True, kw_only=True)
class SplitCase(_TripCase):
    """One train that calls at every station. `trip_time_s` includes the dwells, each within `dwell_s`."""

    trip_time_s: float
    dwell_s: tuple[float, float] = (30, 30)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("The trip time (s)", self.trip_time_s, 1, limits.RUNNING_S)
        require_range("The least dwell (s)", self.dwell_s[0], 0, 3600)
        require_range("The greatest dwell (s)", self.dwell_s[1], self.dwell_s[0], 3600)

    @property
    def routes(self) -> list[Route]:
        stops = self.line.stops(self.origin, self.destination)
        return [Route(self.line, self.train, a, b) for a, b in pairwise(stops)]

    @property
    def running_time_s(self) -> float:
        """With the least dwells: more running time never costs a lone train more energy."""
        return self.trip_time_s - (len(self.line.stops(self.origin, self.destination)) - 2) * self.dwell_s[0]
