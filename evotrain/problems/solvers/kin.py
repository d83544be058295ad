"""A start under a grid or with few profiles, for a published timetable that repeats itself.

One trip alone can seldom take up a new profile, or leave a tight turnaround. So trips that are akin are annealed
together, with any profiles. The stored ones are then chosen so that all can stay near what was found.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evotrain.algorithms.neighbourhood import Chain
from evotrain.algorithms.termination import BudgetShare
from evotrain.fleet.services.moves import Moves
from evotrain.fleet.services.published import PublishedService
from evotrain.fleet.services.replanning import Replanner
from evotrain.fleet.services.stored_profiles import cheapest_styles, offered, store
from evotrain.fleet.timetable.trips import Times
from evotrain.problems.solvers.chains import Chains

_SHARE = 0.7
_HOT, _COLD = 1.2, 0.05
_MOVES = Moves(trips=0.05, ends=0.4, driving=0.2, alike=True)
"""Which start a trip takes settles most, and that changes only with its ends."""
_STAGES = 20
_LEAST_KIN, _LEAST_MOVES = 3, 200
_PULL = 0.1
"""What a second off the annealed times costs, as a share of a run's energy."""


def with_kin(service: PublishedService, chains: Chains) -> Iterator[Times]:
    """Times that keep every rule, if any better than the start are found. A move counts once for each trip."""
    kin, rules, allowed = service.kin(), service.operations.rules, BudgetShare(chains.budgeted, _SHARE)
    size = float((kin.stop - kin.first)[~service.constraints.trips["fixed"]].mean())
    moves = int(_SHARE * chains.affordable_moves() / size)
    if size < _LEAST_KIN or moves < _LEAST_MOVES:
        return
    neighbourhood = service.neighbourhood(chains.start, chains.weights, chains.seed(), moves=_MOVES, kin=kin)
    chain, temperatures = Chain(neighbourhood, chains.seed()), np.geomspace(_HOT, _COLD, _STAGES + 1) * chains.unit_j
    for hot, cold in pairwise(temperatures):
        if allowed.used < 1:
            chain.anneal(moves // _STAGES, hot, cold)
            chains.budgeted.charge(int(size * (moves // _STAGES)))
    times: Times | None = neighbourhood.times
    if rules.most_profiles:
        times = _stored(service, neighbourhood.times, rules.most_profiles)
    if times and np.less(*chains.spread(chains.cost_j, [(times,), (chains.start,)], 1)):
        yield times


def _stored(service: PublishedService, wish: Times, most: int) -> Times | None:
    profiles, costs_j = service.profiles, service.published_costs_j()
    planner = Replanner(
        service.constraints, profiles, service.operations.rules.step_s, service.bounds.lengths, wish, costs_j, _PULL
    )
    driven = np.isin(np.arange(len(profiles)), wish.profile_id) & offered(profiles)
    planner.allowed[:] = driven | cheapest_styles(profiles, costs_j)
    store(planner, profiles, most, lambda: planner.resolve(keep_mean=True))
    return planner.times if planner.resolve(keep_mean=True, sweeps=0) else None
