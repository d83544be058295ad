"""A start for a large timetable: the best times and driving if energy had its mean price everywhere and always."""

from typing import NamedTuple

import numpy as np

from evotrain.algorithms.neighbourhood import Chain
from evotrain.fleet.services.moves import Moves, second_neighbourhood
from evotrain.fleet.services.service import Service
from evotrain.fleet.supply.ledger import Weights
from evotrain.fleet.timetable.trips import Times

_MOVES_PER_LEG = 1000
_MOST_TRIP_MOVES = 40_000_000
_HOT, _COLD = 1e-4, 1e-5
"""As shares of a run's mean cost."""


class _Tariff(NamedTuple):
    """A ledger in which each profile has its own cost, whatever the other trains do."""

    costs_j: np.ndarray

    def change_j(self, now: Times, trial: Times, changed: np.ndarray, limit_j: float) -> float:
        total_j = 0.0
        for leg in changed:
            total_j += self.costs_j[trial.profile_id[leg]] - self.costs_j[now.profile_id[leg]]
        return total_j if total_j else np.inf  # a move for nothing would only use up the room of later ones

    def keep(self) -> None:
        pass


def at_mean_prices(service: Service, start: Times, weights: Weights, free_legs: int, seed: int) -> Times:
    """A move needs no load flow, so that all of them together take a few seconds."""
    costs_j, times, moves = service.mean_costs_j(start, weights), start.copy(), Moves(driving=0.1, alike=True)
    neighbourhood = second_neighbourhood(service.constraints, service.profiles, times, _Tariff(costs_j), moves, seed)
    unit_j = float(np.abs(costs_j[start.profile_id]).mean()) + 1.0
    count = min(_MOVES_PER_LEG, _MOST_TRIP_MOVES // len(start.profile_id)) * free_legs
    Chain(neighbourhood, seed).anneal(count, _HOT * unit_j, _COLD * unit_j)
    return times
