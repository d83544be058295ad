"""Beginnings for a day in which only neighbours gain: exact headways, and a pattern that climbs, in turn."""

from collections.abc import Iterator

import numpy as np

from evotrain.fleet.services.neighbour_gaps import best_gaps, exact_is_affordable, greedy_gaps
from evotrain.fleet.services.regular import RegularService
from evotrain.problems.solvers.chains import COLD, Chains, InitialSolutions

_ROUNDS = 3
_MOST_TRIES = 5000


def neighbour_solutions(service: RegularService, chains: Chains) -> Iterator[InitialSolutions]:
    rules, pattern, budgeted, random = (
        service.rules,
        service.parts(chains.start)[1].rows(np.arange(1)),
        chains.budgeted,
        chains.random,
    )
    rounds, lags = 1 if service.freedom == "headways" else _ROUNDS, max(rules.bounds_s) + 1
    for left in range(rounds, 0, -1):
        if budgeted.left <= lags:
            break
        gains_j = service.pair_gains_j(pattern)
        budgeted.charge(lags)
        if exact_is_affordable(rules):
            gaps_s = best_gaps(gains_j, rules)
        else:
            gaps_s = max(rules.even(), greedy_gaps(gains_j, rules), key=lambda own_s: gains_j[own_s].sum())
        best = service.day(gaps_s, pattern)
        yield InitialSolutions([best], COLD, 0.0)
        tries = min(budgeted.left // min(left, 1 + budgeted.left // (2 * lags)) - 2, _MOST_TRIES)
        if service.freedom == "headways" or tries < 1:
            break
        cost_j = chains.cost_j(best)
        budgeted.charge(1)
        for _ in range(tries):
            wishes_s = pattern.steps_s.astype(float)
            wishes_s.flat[random.integers(wishes_s.size, size=2)] += np.array([1, -1]) * random.integers(1, 8)
            trial = service.repaired(wishes_s, pattern.styles, np.arange(1), int(pattern.steps_s.sum()))
            times = service.day(gaps_s, trial)
            if not service.violation_s(times) and (trial_j := chains.cost_j(times)) < cost_j:
                pattern, best, cost_j = trial, times, trial_j
            budgeted.charge(1)
            if budgeted.progress >= 1:
                break
        yield InitialSolutions([best], COLD, 0.0)
