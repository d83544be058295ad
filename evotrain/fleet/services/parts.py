"""Parts of a day that can be searched at once, because no train of one meets a train of another."""

import numpy as np

from evotrain.fleet.services.service import Service
from evotrain.fleet.timetable.constraints import TimingConstraints
from evotrain.fleet.timetable.trips import Times

_MARGIN_S = 60
"""Room for the trips beside a cut to move in."""
_LEAST_FREE_SHARE = 0.6


def moving_only(constraints: TimingConstraints, free: np.ndarray) -> TimingConstraints:
    """With every other trip fixed."""
    trips = constraints.trips.copy()
    trips["fixed"] |= ~free
    return constraints._replace(trips=trips)


def independent_parts(
    service: Service, times: Times, count: int, random: np.random.Generator
) -> list[TimingConstraints]:
    """Each frees about as many trips, between cuts that fall anywhere. Trips under way at a cut stay fixed.

    There are none where a move changes many trips alike, all share stored profiles or spare seconds, the supply
    remembers, or most trips would stay fixed.
    """
    trips = service.constraints.trips
    alike = service.moves.alike and (trips["stop_like"] - trips["first_like"] > 1).any()
    if (
        alike
        or service.operations.rules.is_discrete
        or service.clock.cyclic
        or service.operations.supply_model.remembers
    ):
        return []
    first_s, last_s = times.departure_s[trips["first_leg"]], times.arrival_s[trips["stop_leg"] - 1]
    cuts_s = np.quantile(first_s[~trips["fixed"]], (np.arange(count) + random.random()) / count)
    after, before = np.searchsorted(cuts_s, first_s - _MARGIN_S), np.searchsorted(cuts_s, last_s + _MARGIN_S)
    parts = [(after == before) & (after % count == part) & ~trips["fixed"] for part in range(count)]
    if min(map(np.sum, parts)) * count < _LEAST_FREE_SHARE * (~trips["fixed"]).sum():
        return []
    return [moving_only(service.constraints, free) for free in parts]
