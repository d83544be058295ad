"""`auto` for a day of like trips.

Annealing from even headways sticks, because a pattern pays only at the period it is tuned to. So the search
first folds one trip at each possible headway and tunes a pattern on the fold. It then finds the mix of periods
that fills the day best, and anneals whole days from the most promising ones.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from evotrain.fleet.annealing import Annealer, Layer, Moves
from evotrain.fleet.gaps import anneal_gaps, best_gaps
from evotrain.problems.chains import Chains, Spend
from evotrain.problems.service import Service

_PATTERN_MOVES = Moves(0.0, 0.0, 0)
_MOST_PERIODS = 300
_CANDIDATES = 8


class Fold(NamedTuple):
    """A pattern, and the number of gaps it would have at each headway, calm and peak apart."""

    cost: float
    pattern: np.ndarray
    mix: list[tuple[bool, int, float]]


class ServiceSearch:
    def __init__(
        self, service: Service, freedom: str, weights: tuple[float, float], seed: int, jobs: int, spend: Spend
    ) -> None:
        self.service, self.freedom, self.weights, self.jobs, self.spend = service, freedom, weights, jobs, spend
        self.random = np.random.default_rng(seed)
        self.chains = Chains(service, weights, self.random, jobs, spend)
        rules = service.rules
        self.peak_s = sum(min(end, rules.span_s) - start for start, end in rules.peaks_s)
        self.ranges = {False: rules.gap_s} | ({True: rules.peak_gap_s} if rules.peak_gap_s else {})

    def plans(self, budget: int) -> Iterable[np.ndarray]:
        """Ever better times of a day, in at most `budget` moves."""
        service = self.service
        if service.case.supply.reuse == "overlap":
            yield from self._overlap_plans(budget)
            return
        shares = {"headways": (0, 0.6), "pattern": (0.6, 0.4), "timetable": (0.08, 0.04)}[self.freedom]
        folds = (
            self._best_folds(int(shares[0] * budget)) if shares[0] else [self._fold(service.best_pattern)] * _CANDIDATES
        )
        each = int(shares[1] * budget) // len(folds)
        days = self._spread(self._day, [(fold, each, self._seed()) for fold in folds], each * len(folds))
        days.sort(key=self._cost)
        yield days[0]
        left = int((1 - sum(shares)) * budget)
        if self.freedom == "headways":
            yield from self.chains.anneal(days[:2], left // 20, Moves(1.0, 0.0, 12), 0.03, 0.002)
        elif self.freedom == "timetable":
            yield from self.chains.anneal(days[:2], left, Moves(0.03, 0.1, 6), 0.03, 0.002)

    def _seed(self) -> int:
        return int(self.random.integers(2**62))

    def _spread(self, work: Callable[..., Any], tasks: list[tuple[Any, ...]], moves: int) -> list[Any]:
        done = Parallel(self.jobs, prefer="threads")(delayed(work)(*task) for task in tasks)
        self.spend(moves)
        return list(done)

    def _cost(self, times: np.ndarray) -> float:
        energy = self.service.energy(times)
        return self.weights[0] * energy.traction_mj - self.weights[1] * energy.reused_mj

    def _tuned(self, pattern: np.ndarray, layers: list[Layer], moves: int, hot: float, seed: int) -> Annealer:
        service, trains = self.service, sum(layer.weight * len(layer.offsets_s) for layer in layers)
        annealer = Annealer(
            service.library.power,
            service.pattern_schedule,
            service.times(np.zeros(0), pattern),
            layers,
            self.weights,
            _PATTERN_MOVES,
            seed,
        )
        return annealer.anneal(moves, hot * trains * self.chains.unit_j, 0.002 * trains * self.chains.unit_j)

    def _fold(self, pattern: np.ndarray) -> Fold:
        """The best day that this pattern could have if each gap stood in an endless run of its like."""
        service, costs = self.service, {}
        traction_j = service.library.power.totals[service.library.base[service.legs] + pattern[::2], 0].sum()
        for peak, (least, most) in self.ranges.items():
            periods = np.unique(np.rint(np.linspace(least, most, 2 * _MOST_PERIODS)).astype(int))
            costs[peak] = (
                periods,
                self.weights[0] * traction_j - self.weights[1] * service.endless_reuse_j(pattern, periods),
            )
        cost, mix = self._best_mix(costs)
        return Fold(cost, pattern, mix)

    def _best_mix(
        self, costs: dict[bool, tuple[np.ndarray, np.ndarray]]
    ) -> tuple[float, list[tuple[bool, int, float]]]:
        """Fill the calm and the peak time with the right number of gaps, by bisection on the price of a train."""
        rules = self.service.rules
        lengths = {False: rules.span_s - self.peak_s, True: self.peak_s}

        def choice(price: float) -> list[tuple[bool, int, float, float]]:
            best = {peak: int(np.argmin((cost - price) / periods)) for peak, (periods, cost) in costs.items()}
            return [(p, int(costs[p][0][k]), lengths[p] / costs[p][0][k], costs[p][1][k]) for p, k in best.items()]

        low, high = -1e13, 1e13
        for _ in range(45):
            price = 0.5 * (low + high)
            low, high = (price, high) if sum(row[2] for row in choice(price)) < rules.trains - 1 else (low, price)
        few, many = choice(low), choice(high)
        counts = [sum(row[2] for row in rows) for rows in (few, many)]
        share = float(np.clip((rules.trains - 1 - counts[0]) / max(counts[1] - counts[0], 1e-9), 0, 1))
        mix: dict[tuple[bool, int], float] = {}
        cost = 0.0
        for rows, part in ((few, 1 - share), (many, share)):
            for peak, period, count, each in rows:
                mix[peak, period] = mix.get((peak, period), 0.0) + part * count
                cost += part * count * each
        return cost, [(peak, period, count) for (peak, period), count in mix.items() if count > 1e-6]

    def _retuned(self, fold: Fold, moves: int, hot: float, seed: int) -> Fold:
        layers = [Layer(period, weight=count) for _, period, count in fold.mix]
        tuned = self._fold(np.diff(self._tuned(fold.pattern, layers, moves // len(layers), hot, seed).times))
        return min(fold, tuned, key=lambda candidate: candidate.cost)

    def _best_folds(self, budget: int) -> list[Fold]:
        least, most = self.service.rules.bounds_s
        count = int(np.clip(budget // 20_000, 2, _MOST_PERIODS))
        periods = np.unique(np.rint(np.linspace(least, most, count)).astype(int)).tolist()
        each, start = budget // (2 * len(periods)), self.service.best_pattern

        def scan(period: int, seed: int) -> Fold:
            return self._fold(np.diff(self._tuned(start, [Layer(period)], each, 0.15, seed).times))

        folds = self._spread(scan, [(period, self._seed()) for period in periods], each * len(periods))
        # Ever fewer survivors are tuned afresh on their own mix, several times each.
        for keep, tries in ((24, 2), (12, 4), (_CANDIDATES, 6)):
            folds = sorted(folds, key=lambda fold: fold.cost)[: min(keep, count)]
            moves = budget // (6 * len(folds) * tries)
            tasks = [(fold, moves, 0.15, self._seed()) for fold in folds for _ in range(tries)]
            tuned = self._spread(self._retuned, tasks, moves * len(tasks))
            folds = [min(tuned[k : k + tries], key=lambda fold: fold.cost) for k in range(0, len(tuned), tries)]
        return sorted(folds, key=lambda fold: fold.cost)

    def _gaps_of(self, fold: Fold) -> np.ndarray:
        """Lay a mix out over the day, the commonest period first."""
        rules, wishes, time = self.service.rules, [], 0.0
        left = sorted(([count, peak, period] for peak, period, count in fold.mix), reverse=True)
        for _ in range(rules.trains - 1):
            in_peak = any(start - rules.gap_s[0] < time < end for start, end in rules.peaks_s)
            options = [row for row in left if row[1] == in_peak] or left
            row = next((row for row in options if row[0] >= 0.5), options[0])
            row[0] -= 1
            wishes.append(row[2])
            time += row[2]
        return rules.repair(np.array(wishes))

    def _day(self, fold: Fold, budget: int, seed: int) -> np.ndarray:
        """Anneal the headways on pairs of trains, and the pattern on the whole day, in turn."""
        service, unit_j = self.service, self.chains.unit_j
        pattern, gaps, state = fold.pattern, self._gaps_of(fold), np.array([seed | 1], np.uint64)
        days = [service.times(gaps, pattern)]
        tunes = self.freedom != "headways"
        for hot in (0.1 * (1 + seed % 4), 0.05):
            gains = self.weights[1] * service.gains_j(pattern)
            anneal_gaps(
                gains, service.rules.table, gaps, budget // (4 if tunes else 2), hot * unit_j, 0.01 * unit_j, state
            )
            days.append(service.times(gaps, pattern))
            if tunes:
                day = Layer(service.clock_s, np.cumsum(np.append(0, gaps)).tolist())
                pattern = np.diff(self._tuned(pattern, [day], budget // (4 * len(gaps) + 4), 0.004, seed).times)
                days.append(service.times(gaps, pattern))
        return min(days, key=self._cost)

    def _overlap_plans(self, budget: int) -> Iterable[np.ndarray]:
        """Only neighbours gain, so headways have an exact optimum; the pattern climbs between two such."""
        service, pattern = self.service, self.service.best_pattern
        gaps = service.rules.even()
        for _ in range(1 if self.freedom == "headways" else 3):
            gains = service.gains_j(pattern)
            if service.exact_is_affordable:
                gaps = best_gaps(gains, service.rules)
            else:
                gaps = min(
                    gaps, self.service.parts(service.baselines()["greedy-headways"])[0], key=lambda g: -gains[g].sum()
                )
            best = service.times(gaps, pattern)
            yield best
            cost, tries = self._cost(best), 0 if self.freedom == "headways" else min(budget // 3, 5000)
            for _ in range(tries):
                wishes = pattern.astype(float)
                wishes[self.random.integers(len(pattern), size=2)] += np.array([1, -1]) * self.random.integers(1, 8)
                trial = service.repair_pattern(wishes)
                times = service.times(gaps, trial)
                if not service.violation_s(times) and (trial_cost := self._cost(times)) < cost:
                    pattern, best, cost = trial, times, trial_cost
            self.spend(tries)
            yield best
