"""Improve a published timetable by moving its times a little."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from evotrain.cases import RetimingCase
from evotrain.fleet.services.published import PublishedService
from evotrain.fleet.timetable.trips import LegTimes, Times
from evotrain.problems.fleet_base import FleetProblem
from evotrain.problems.solvers.chains import Chains
from evotrain.problems.solvers.mean_prices import at_mean_prices

_MOVES_PER_LEG = 20_000
_MOST_MOVES = 90_000_000
_NEEDED_PER_LEG, _MOST_NEEDED_MOVES = 60, 200_000_000
"""Where moves are costly, the budget grows until each leg gets some."""
_LEAST_MOVES = 5
_AMPLE_PER_LEG = 1000
_SCARCE_HOT, _SCARCE_COLD = 0.02, 0.002


class RetimingProblem(FleetProblem):
    """The variables are the seconds by which each departure and arrival moves, and then, where driving is free,
    the style of each leg. The first trip of a pattern stands for all.

    The repair keeps each trip's length, least dwells and tolerance. A trip that would then come too close to
    another moves half as far, and in the end not at all.
    """

    service: PublishedService

    def __init__(self, case: RetimingCase, *, objectives: Sequence[str] = ("net",), jobs: int = 1) -> None:
        self.service = service = PublishedService(case.operations, case.tolerance_s, jobs)
        trips = service.constraints.trips
        leading = ~trips["fixed"] & (trips["first_like"] == np.arange(len(trips)))
        self._free = np.flatnonzero(leading[service.timetable.trip_of])
        legs = [(trip.name, call) for trip in compress(case.trips, leading) for call in range(1, len(trip.stations))]
        names = [name for trip, call in legs for name in (f"{trip}_departure_{call}_s", f"{trip}_arrival_{call + 1}_s")]
        needed = min(int(_NEEDED_PER_LEG * len(legs) * service.accountant.move_cost), _MOST_NEEDED_MOVES)
        self.auto_moves = max(min(_MOVES_PER_LEG * len(legs), _MOST_MOVES), needed)
        self.front_moves = self.auto_moves // 12
        self._shifts, styles = len(names), service.profiles.styles
        names += [f"{trip}_style_{call}" for trip, call in legs if styles > 1]
        is_shift = np.arange(len(names)) < self._shifts
        least, most = np.where(is_shift, -case.tolerance_s, -0.49), np.where(is_shift, case.tolerance_s, styles - 0.51)
        super().__init__(names, least, most, objectives, jobs)

    def decode(self, x: np.ndarray) -> Times:
        service, start = self.service, self.service.start
        shifts, chosen = np.split(np.rint(x).astype(np.int64), [self._shifts])
        styles = service.styles(start)
        styles[self._free[: len(chosen)]] = chosen
        wanted = LegTimes(start.departure_s.copy(), start.arrival_s.copy())
        for times_s, shifts_s in zip(wanted, shifts.reshape(-1, len(wanted)).T, strict=True):
            times_s[self._free] += shifts_s
        return service.repaired(wanted, styles)

    def encode(self, times: Times) -> np.ndarray:
        start = self.service.start
        shifts_s = np.column_stack([times.departure_s - start.departure_s, times.arrival_s - start.arrival_s])
        return np.append(shifts_s[self._free], self.service.styles(times)[self._free])[: self.n_var]

    def plans(self, chains: Chains) -> Iterator[Times]:
        service, start = self.service, chains.start
        if chains.budgeted.left < _LEAST_MOVES:
            return
        if min(chains.budgeted.left, self.auto_evaluations) >= _AMPLE_PER_LEG * len(self._free):
            if service.profiles.styles > 1:
                usual = np.full(service.timetable.legs, service.profiles.driving.usual_style)
                start = service.repaired(LegTimes(start.departure_s, start.arrival_s), usual)
                yield start
            yield from chains.cool([start] * 2, hot=0.04)
            return
        # With few moves for each leg, each must count: one chain, cooler, from each trip's own best.
        start = at_mean_prices(service, start, chains.weights, len(self._free), chains.seed())
        yield start
        yield from chains.cool([start], hot=_SCARCE_HOT, cold=_SCARCE_COLD)
