"""A day in which each period has a pattern of its own, as when every train may drive differently."""

from collections.abc import Callable

import numpy as np

from evotrain.fleet.services.patterns import Patterns
from evotrain.fleet.services.regular import RegularService
from evotrain.fleet.timetable.trips import Times
from evotrain.problems.solvers.chains import Chains
from evotrain.problems.solvers.mixes import Share, best_mix

_ROUNDS = ((0.2, 20_000, 0), (0.2, 50_000, 16), (0.25, 100_000, 6), (0.35, 150_000, 2))
"""Each round's share of the moves, the moves of a try, and how many calm periods it tries. The first tries any."""
_MOST_TRIES = 300


class OwnPeriods:
    """`tune(period_s, moves, seed)` gives a pattern for an endless service. The best at each period is kept."""

    def __init__(self, service: RegularService, chains: Chains, tune: Callable[[int, int, int], Patterns]) -> None:
        self.service, self.chains, self._tune, rules = service, chains, tune, service.rules
        self.ranges_s = {False: rules.gap_s} | ({True: rules.peak_gap_s} if rules.peak_gap_s else {})
        self.best: dict[int, tuple[float, Patterns]] = {}

    def _tried(self, period_s: int, moves: int, seed: int) -> tuple[float, Patterns]:
        pattern = self._tune(period_s, moves - 1, seed)
        (energy,) = self.service.cyclic_energies(self.service.cyclic_times(pattern), [period_s])
        return self.chains.weights.cost_j(energy), pattern

    def _known(self, peak: bool) -> tuple[np.ndarray, np.ndarray]:
        least_s, most_s = self.ranges_s[peak]
        periods_s = [period_s for period_s in sorted(self.best) if least_s <= period_s <= most_s]
        return np.array(periods_s), np.array([self.best[period_s][0] for period_s in periods_s])

    def _mix(self) -> list[Share]:
        return best_mix(self.service.rules, {peak: self._known(peak) for peak in self.ranges_s})[1]

    def _promising_s(self, count: int) -> list[int]:
        """The mix's periods, and then the calm ones that lie least above the line through its costs."""
        mix, (periods_s, costs_j) = sorted(self._mix(), key=lambda share: -share.gaps), self._known(False)
        calm_s = [share.period_s for share in mix if not share.peak]
        ends_s = calm_s if len(calm_s) > 1 else periods_s[[0, -1]].tolist()
        slope = (self.best[ends_s[0]][0] - self.best[ends_s[1]][0]) / (ends_s[0] - ends_s[1] or 1)
        near_s = periods_s[np.argsort(costs_j - slope * periods_s, kind="stable")[:count]].tolist()
        return [mix[0].period_s, *(share.period_s for share in mix), *(s for s in near_s if s not in calm_s)]

    def days(self, budget: int, likely_s: list[int]) -> list[Times]:
        """The best mix, laid out with its rarer calm periods late in the day, in the middle of it, and early."""
        chains = self.chains
        for share, moves, count in _ROUNDS:
            tries = int(np.clip(share * budget // moves, 1, _MOST_TRIES))
            spread_s = self.service.on_grid(np.linspace(*self.ranges_s[False], tries))
            periods_s = (
                np.resize(self._promising_s(count), tries) if count else np.union1d(spread_s, likely_s)
            ).tolist()
            each = int(share * budget) // len(periods_s)
            found = chains.spread(self._tried, [(period_s, each, chains.seed()) for period_s in periods_s], each)
            for period_s, tried in zip(periods_s, found, strict=True):
                self.best[period_s] = min(self.best.get(period_s, tried), tried, key=lambda pair: pair[0])
        mix = self._mix()
        days = [self._laid_out(mix, before) for before in (1.0, 0.5, 0.0)]
        return [day for day in days if not self.service.violation_s(day)]

    def _laid_out(self, mix: list[Share], before: float) -> Times:
        """`before` is the share of the commonest calm gaps that come before the others."""
        rules = self.service.rules
        mix = sorted(mix, key=lambda share: -share.gaps)
        queues = {
            peak: [s.period_s for s in mix if s.peak == peak for _ in range(round(s.gaps))] for peak in (False, True)
        }
        commonest = queues[False].count(queues[False][0]) if queues[False] else 0
        later = int(commonest * (1 - before))
        queues[False] = queues[False][later:] + queues[False][:later]
        starts_s, periods_s = [0.0], [mix[0].period_s]
        for train in range(1, rules.trains):
            calm_s = next(iter(queues[False]), periods_s[-1])
            queue = queues[bool(rules.in_peak([starts_s[-1], starts_s[-1] + min(calm_s, rules.gap_s[0])])[0])]
            periods_s.append(queue.pop(0) if queue else periods_s[-1])
            starts_s.append(rules.nearest_departure_s(train, starts_s[-1], starts_s[-1] + periods_s[-1]))
        rows = [self.best[period_s][1] for period_s in periods_s]
        patterns = Patterns(*map(np.vstack, zip(*rows, strict=True)))
        return self.service.separated(np.diff(starts_s).astype(np.int64), patterns)
