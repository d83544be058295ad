"""Which few profiles each stretch stores, as an automatic train operation system does."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.services.replanning import Replanner

_UNSERVED = 1e6
"""What a leg costs if its trip can drive none of the stored profiles."""
_LEAST_PASSES, _MOST_PASSES = 2, 5
_PRICE_TRIES = 7
_SECOND_PRICES = (2e-4, 0.1)
"""The range of what a second of a trip is worth, as a share of a run's energy."""


def stretch_of_profile(profiles: Profiles) -> np.ndarray:
    return profiles.stretch_of_route[profiles.route_of]


def most_stored(profiles: Profiles, driven: np.ndarray) -> int:
    """The most profiles that one stretch has among some."""
    return int(np.bincount(stretch_of_profile(profiles)[np.unique(profiles.stored_as[driven])]).max(initial=0))


def offered(profiles: Profiles) -> np.ndarray:
    """For each profile, whether a search may choose it."""
    return np.isin(np.arange(len(profiles)), profiles.choices.ids[:, profiles.choices.first_style :])


def commonest(profiles: Profiles, driven: np.ndarray, most: int) -> np.ndarray:
    """For each profile, whether it is among the `most` that are driven most often on its stretch."""
    uses, stretches = np.bincount(profiles.stored_as[driven], minlength=len(profiles)), stretch_of_profile(profiles)
    order = np.lexsort((-uses, stretches))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(stretches[order], stretches[order])
    return ((rank < most) & (uses > 0))[profiles.stored_as] & offered(profiles)


def cheapest_styles(profiles: Profiles, costs: np.ndarray) -> np.ndarray:
    """For each profile, whether it is the cheapest that a search is offered in its running time."""
    ids, cheapest = profiles.choices.ids[:, profiles.choices.first_style :], np.zeros(len(profiles), bool)
    cheapest[ids[np.arange(len(ids)), costs[ids].argmin(axis=1)]] = True
    return cheapest


def best_columns(costs: np.ndarray, weights: np.ndarray, count: int) -> list[int]:
    """The columns that make the weighted sum of each row's least the smallest: exact for one or two, else locally."""

    def best_with(others: list[int]) -> tuple[float, int]:
        totals = weights @ np.minimum(costs, costs[:, others].min(axis=1, initial=np.inf)[:, None])
        return float(totals.min()), int(totals.argmin())

    if count >= len(favourites := np.unique(costs.argmin(axis=1))):
        return favourites.tolist()
    if count == 1:
        return [best_with([])[1]]
    (_, second), first = min((best_with([column]), column) for column in range(costs.shape[1]))
    chosen = [first, second]
    while len(chosen) < count:
        chosen.append(best_with(chosen)[1])
    for _ in range(3 * count * (count > 2)):
        chosen = [*chosen[1:], best_with(chosen[1:])[1]]
    return chosen


def price_length(planner: Replanner) -> None:
    """Find the price of a second at which the trips take as long in all as they should."""
    low, high = _SECOND_PRICES
    for _ in range(_PRICE_TRIES):
        planner.second_price = float(np.sqrt(low * high))
        planner.replan(planner.leading)
        low, high = (planner.second_price, high) if planner.excess_s > 0 else (low, planner.second_price)
    planner.second_price = high


def store(planner: Replanner, profiles: Profiles, most: int, resolved: Callable[[], bool]) -> None:
    """Choose each stretch's profiles in turn, by what whole trips would cost with them, and replan those trips.

    The planner must allow all that are on offer. It then allows the chosen ones. After each pass over the stretches,
    `resolved` mends what it can and says whether all rules are kept.
    """
    candidates, stretches = planner.allowed.copy(), stretch_of_profile(profiles)
    legs, trips = planner.constraints.legs, planner.constraints.trips
    free = np.flatnonzero(np.isin(legs["trip"], planner.leading))
    stretch_of = profiles.stretch_of_route[legs["route"][free]]
    free, edges = free[np.argsort(stretch_of, kind="stable")], np.append(0, np.cumsum(np.bincount(stretch_of)))
    for done in range(1, _MOST_PASSES + 1):
        for stretch, (first, stop) in enumerate(pairwise(edges)):
            if first == stop:
                continue
            ids, numbers = np.flatnonzero(candidates & (stretches == stretch)), legs["trip"][free[first:stop]]
            planner.allowed[ids] = True
            costs = np.array([planner.costs_by_profile(leg, ids) for leg in free[first:stop]])
            stored, column_of = np.unique(profiles.stored_as[ids], return_inverse=True)
            by_stored = np.full((len(stored), len(costs)), _UNSERVED)
            np.minimum.at(by_stored, column_of, costs.T)
            useful = (by_stored < _UNSERVED).any(axis=1) | (by_stored == _UNSERVED).all()
            weights = (trips["stop_like"] - trips["first_like"])[numbers].astype(float)
            chosen = stored[useful][best_columns(by_stored[useful].T, weights, most)]
            planner.allowed[ids] = np.isin(profiles.stored_as[ids], chosen)
            planner.replan(np.unique(numbers))
        if resolved() and done >= _LEAST_PASSES:
            return
        planner.second_price *= 3 if planner.excess_s > 0 else 1
