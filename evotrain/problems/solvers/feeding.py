"""A way out of a timetable that its supply cannot carry.

Shortages are few among a day's legs, and a search that moves every trip alike seldom meets them. So only the trips that
are near one are moved, each round hotter, until every train is fed.
"""

from collections.abc import Callable, Sequence

import numpy as np

from evotrain.algorithms.budgeted import BudgetedProblem
from evotrain.algorithms.neighbourhood import Chain
from evotrain.fleet.services.parts import moving_only
from evotrain.fleet.services.service import Service
from evotrain.fleet.supply.ledger import UNSERVED_COST, Loading, Weights
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.fleet.timetable.trips import Times

_HEATS = (0.1, 0.3, 1.0, 0.3, 1.0, 3.0, 1.0, 3.0)
"""The first temperature of each round, as a share of what a second of shortage costs on average."""
_COOLING = 0.01
_MOVES_PER_LEG = 150
_ROUND_SHARE, _KEPT_SHARE = 0.35, 0.15
"""Of the budget: the most of what is left that a round takes, and what no round touches."""
_WHOLE_TRIPS = 0.25
"""The share of moves that shift a whole trip, and again of those that shift both its ends."""
_NEAR_GAPS = 2.0
"""A train is near a shortage within this many mean gaps between substations."""


def fed(
    service: Service, starts: Sequence[Times], weights: Weights, budgeted: BudgetedProblem, seed: Callable[[], int]
) -> Sequence[Times]:
    """The starts of a search; or if the first leaves trains short, as often the best that was made of it.

    A whole DC supply is searched as in release 1.1, by its penalty alone, so that seeds keep their plans.
    """
    model, times = service.operations.supply_model, starts[0]
    if not isinstance(model, PowerNetwork) or (model.supply.kind == "dc" and model.in_service.all()):
        return starts
    kept, (unserved_j, seconds, near) = _KEPT_SHARE * budgeted.left, _shortage(service, model, times)
    mix = service.moves._replace(trips=_WHOLE_TRIPS, ends=_WHOLE_TRIPS) if service.moves.ends else service.moves
    for heat in _HEATS:
        constraints = moving_only(service.constraints, near)
        legs = int((~constraints.trips["fixed"])[service.timetable.trip_of].sum())
        moves = int(min(_MOVES_PER_LEG * legs, _ROUND_SHARE * budgeted.left, budgeted.left - kept))
        if moves < 2 or budgeted.progress > 1 - _KEPT_SHARE:
            break
        round_seed, hot_j = seed(), heat * UNSERVED_COST * unserved_j / seconds
        neighbourhood = service.neighbourhood(times, weights, round_seed, moves=mix, constraints=constraints)
        Chain(neighbourhood, round_seed).anneal(moves - 1, hot_j, _COOLING * hot_j)
        budgeted.charge(moves)
        if (found := _shortage(service, model, neighbourhood.times))[0] < unserved_j:
            times, (unserved_j, seconds, near) = neighbourhood.times, found
    return starts if times is starts[0] else [times] * len(starts)


def _shortage(service: Service, model: PowerNetwork, times: Times) -> tuple[float, int, np.ndarray]:
    """The unserved energy, the number of seconds with some, and for each trip whether it is driving near any."""
    clock, table, network = service.clock, service.profiles.table, model.network
    loads = service.accountant.loads(service.constraints.legs, times, Loading(clock))
    unserved_w = model.unserved_w(loads, model.metered(loads).train_v)
    short, near = np.flatnonzero(unserved_w), np.zeros(len(service.constraints.trips), bool)
    if not len(short):
        return 0.0, 0, near
    line_of = np.array([track.line for track in network.tracks])
    reach_m = _NEAR_GAPS * sum(line.length_m for line in network.lines) / model.in_service.sum().clip(1)
    profiles = table.profiles[times.profile_id]
    first, length = profiles["first_second"], profiles["stop_second"] - profiles["first_second"]
    for entry in short[:: len(short) // 20_000 + 1]:
        into_s = loads.second[entry] + clock.first_s - times.departure_s
        into_s = into_s % clock.seconds if clock.cyclic else into_s
        legs = np.flatnonzero((into_s >= 0) & (into_s < length))
        rows = table.seconds[first[legs] + into_s[legs]]
        on_line = line_of[rows["track"]] == line_of[loads.track[entry]]
        close = on_line & (np.abs(rows["post_m"] - loads.post_m[entry]) <= reach_m)
        near[service.timetable.trip_of[legs[close]]] = True
    return float(unserved_w.sum()), len(np.unique(loads.second[short])), near
