"""The ends of a day and its changes of period, where the pattern of an endless service does not fit."""

import numpy as np

from evotrain.algorithms.neighbourhood import Chain
from evotrain.fleet.services.moves import Moves
from evotrain.fleet.services.parts import moving_only
from evotrain.fleet.services.regular import RegularService
from evotrain.fleet.timetable.trips import Times
from evotrain.problems.solvers.chains import Chains

_MOVES = Moves(trips=0.15, ends=0.15, driving=0.1, most_trips=3)
_HOTS, _COLD = (0.5, 0.2), 0.005
"""Tries begin at these temperatures in turn: the first finds new headways, and the second keeps them."""
_MOVES_PER_TRAIN = 80_000
_SAME_PERIOD_S = 3


def rearranged(service: RegularService, day: Times, count: int) -> list[Times]:
    """Days with ever more of the rare gaps at the start, and the rest at the end. There, close trains gain most."""
    (starts_s,), patterns = service.parts(day)
    gaps_s = np.diff(starts_s)
    rare = np.abs(gaps_s - np.median(gaps_s)) > _SAME_PERIOD_S
    firsts = np.unique(np.linspace(0, rare.sum(), count).round().astype(int))
    wishes_s = (np.insert(gaps_s[rare], first, gaps_s[~rare]) for first in firsts)
    return [service.day(service.rules.repair(wish_s), patterns) for wish_s in wishes_s]


def repaired(service: RegularService, chains: Chains, day: Times, moves: int, seed: int) -> Times:
    """Anneal the trains under way at each transition, again and again. Each keeps only what makes it better."""
    (starts_s,), _ = service.parts(day)
    transitions_s = starts_s[np.concatenate([[True], np.abs(np.diff(starts_s, 2)) > _SAME_PERIOD_S, [True]])]
    near = np.abs(starts_s[:, None] - transitions_s).min(axis=1) <= service.trip_time_s
    transition_of, random = np.cumsum(~near), np.random.default_rng(seed)
    tries = max(moves // (_MOVES_PER_TRAIN * near.sum()), 1)
    for hot in np.resize(_HOTS, tries) if tries > 1 else _HOTS[-1:]:
        for transition in np.unique(transition_of[near]):
            free, part_seed = near & (transition_of == transition), int(random.integers(2**62))
            constraints = moving_only(service.constraints, free)
            part = service.neighbourhood(day, chains.weights, part_seed, moves=_MOVES, constraints=constraints)
            share = moves * free.sum() // (tries * near.sum())
            if Chain(part, part_seed).anneal(share, hot * chains.unit_j, _COLD * chains.unit_j).change < 0:
                day = part.times
    return day
