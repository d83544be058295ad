"""The operators of timetables: on the headways and patterns of like trips, and on the times of any trips."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from evotrain.algorithms.offered import Operators
from evotrain.fleet.timetable.trips import Times
from evotrain.problems.operators import Random, nudge, redraw, stretch, trade, whole_step
from evotrain.problems.pattern_variables import PatternVariables


class TimetableVariables(Protocol):
    """A Problem whose variables stand for the times of a service."""

    xl: np.ndarray
    xu: np.ndarray
    service: Any

    def decode(self, x: np.ndarray) -> Times: ...

    def encode(self, times: Times) -> np.ndarray: ...


class PatternedVariables(TimetableVariables, Protocol):
    n_var: int
    patterns: PatternVariables


_SHIFTS = ("trade-gaps", "trade-steps", "shift-rest", "shift-offset")


class LikeTripOperators:
    """`gaps` has a row of indices into the variables for each direction, and `rows` one for each pattern."""

    def __init__(self, problem: PatternedVariables, gaps: np.ndarray) -> None:
        self.least, self.most, self.gaps, patterns = problem.xl, problem.xu, gaps, problem.patterns
        first = problem.n_var - len(patterns.names)
        self.steps, self.styles = (first + indices for indices in patterns.indices)
        self.rows, self.timed = np.hstack([self.steps, self.styles]), patterns.slowest_s is not None
        self.has_offset, self.ways = first > gaps.size, len(problem.service.directions)
        self.step_s = problem.service.operations.rules.step_s
        self.leg_of_step = np.cumsum(problem.service.is_run)[: self.steps.shape[1]] - 1

    def offered(self) -> Operators:
        least, most, each_train = self.least, self.most, len(self.rows) > self.ways
        crossovers: dict[str, tuple[Callable[..., np.ndarray], Any]] = {
            "window": (self.window, True),
            "parts": (self.parts, self.rows.size),
        }
        mutations: dict[str, tuple[Callable[..., np.ndarray], Any]] = {
            "trade-gaps": (partial(trade, least, most, self.gaps, True), self.gaps.size),
            "level-gaps": (self.level_gaps, self.gaps.size),
            "repeat-gaps": (self.repeat_gaps, self.gaps.size and not self.steps.size),
            "trade-steps": (self.trade_steps, self.steps.size),
            "shift-rest": (self.shift_rest, self.steps.size),
            "copy-pattern": (self.copy_pattern, each_train),
            "restyle": (partial(redraw, least, most, self.styles), self.styles.size),
            "shift-offset": (self.shift_offset, self.has_offset),
            "nudge-trip-time": (self.nudge_trip_time, self.timed),
        }
        crossing, mutating = (
            {name: operator for name, (operator, fits) in kind.items() if fits} for kind in (crossovers, mutations)
        )
        if self.step_s > 1:
            mutating |= {name: partial(self._by_steps, mutating[name]) for name in _SHIFTS if name in mutating}
        return Operators(crossing, mutating, by_default=True)

    def _by_steps(self, mutation: Callable[..., np.ndarray], x: np.ndarray, random: Random) -> np.ndarray:
        """On a grid, the repair would undo a shift of less than a step."""
        change_s = mutation(x, random) - x
        stepped_s = np.sign(change_s) * np.ceil(np.abs(change_s) / self.step_s) * self.step_s
        return np.clip(x + (stepped_s if random.random() < 0.8 else change_s), self.least, self.most)

    def window(self, x: np.ndarray, other: np.ndarray, random: Random) -> np.ndarray:
        """The trains of a window of the day come from the other parent; of a cycle, a stretch of one trip."""
        child = x.copy()
        if self.gaps.size:
            trains = stretch(random, self.gaps.shape[1] + 1)
            taken = self.gaps[:, trains].ravel()
            if len(self.rows) > self.ways:
                taken = np.append(taken, self.rows.reshape(self.ways, -1, self.rows.shape[1])[:, trains])
        else:
            way, count = random.integers(self.ways), max(self.styles.shape[1], self.leg_of_step.max(initial=0), 1)
            legs = stretch(random, count)
            steps = self.steps[way, (legs.start <= self.leg_of_step) & (self.leg_of_step < legs.stop)]
            taken = np.append(steps, self.styles[way, legs])
        child[taken] = other[taken]
        return child

    def parts(self, x: np.ndarray, other: np.ndarray, random: Random) -> np.ndarray:
        """One direction's patterns come from the other parent, and the departures stay."""
        child, taken = x.copy(), self.rows.reshape(self.ways, -1)[random.integers(self.ways)]
        child[taken] = other[taken]
        return child

    def _paid(self, x: np.ndarray, child: np.ndarray, payers: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Restore the sum of a group from as few of the payers as can do it, in their order."""
        owed = (child - x)[group].sum()
        room = child[payers] - self.least[payers] if owed > 0 else self.most[payers] - child[payers]
        child[payers] -= np.sign(owed) * np.clip(abs(owed) - (np.cumsum(room) - room), 0, room)
        return child

    def level_gaps(self, x: np.ndarray, random: Random) -> np.ndarray:
        """Gaps that are about as long as one of them all take one length, and the least like them make up the sum."""
        child, gaps = x.copy(), self.gaps[random.integers(len(self.gaps))]
        model = random.choice(gaps)
        width = self.most[model] - self.least[model]
        unlike = np.abs(x[gaps] - x[model])
        length = x[model] + whole_step(random, 0.05 * width) * (random.random() < 0.7)
        child[gaps[unlike <= width * random.random() ** 3]] = np.clip(length, self.least[model], self.most[model])
        from_an_end = np.arange(len(gaps))[:: random.choice([-1, 1])]
        return self._paid(x, child, gaps[np.lexsort((from_an_end, -unlike * (random.random() < 0.5)))], gaps)

    def repeat_gaps(self, x: np.ndarray, random: Random) -> np.ndarray:
        """A few gaps in a row are copied to another time of day."""
        child, gaps = x.copy(), self.gaps[random.integers(len(self.gaps))]
        count = min(abs(whole_step(random, 12)), len(gaps))
        source, target = (gaps[first : first + count] for first in random.integers(len(gaps) - count + 1, size=2))
        child[target] = x[source]
        return self._paid(x, child, random.permutation(gaps), gaps)

    def trade_steps(self, x: np.ndarray, random: Random) -> np.ndarray:
        """Seconds move between two running or dwell times of a trip, and at times of all trips that are like it."""
        child = trade(self.least, self.most, self.steps, True, x, random)
        return self._alike(x, child, random)

    def shift_rest(self, x: np.ndarray, random: Random) -> np.ndarray:
        """The rest of a trip shifts from one of its steps on, and its last steps make up the time."""
        child, steps = x.copy(), self.steps[random.integers(len(self.steps))][:: random.choice([-1, 1])]
        step = random.choice(steps)
        child[step] = np.clip(x[step] + whole_step(random, 16), self.least[step], self.most[step])
        return self._alike(x, self._paid(x, child, steps[::-1], steps), random)

    def _alike(self, x: np.ndarray, child: np.ndarray, random: Random) -> np.ndarray:
        if len(self.steps) > self.ways and random.random() < 0.5:
            changed = (child != x)[self.steps].any(axis=1).argmax()
            rows = self.steps.reshape(self.ways, -1, self.steps.shape[1])[changed * self.ways // len(self.steps)]
            child[rows[(x[rows] == x[self.steps[changed]]).all(axis=1)]] = child[self.steps[changed]]
        return child

    def copy_pattern(self, x: np.ndarray, random: Random) -> np.ndarray:
        """One train's pattern goes to the next few, to a window of the day, or to all."""
        child, rows = x.copy(), self.rows.reshape(self.ways, -1, self.rows.shape[1])[random.integers(self.ways)]
        model, reach = random.integers(len(rows)), int(2 * len(rows) * random.random() ** 3) + 1
        child[rows[max(model - reach, 0) : model + reach + 1]] = x[rows[model]]
        return child

    def shift_offset(self, x: np.ndarray, random: Random) -> np.ndarray:
        """The trip back leaves earlier or later, around the clock of the period."""
        child, period_s = x.copy(), round(self.most[0]) + 1
        child[0] = (x[0] + whole_step(random, period_s / 2)) % period_s
        return child

    def nudge_trip_time(self, x: np.ndarray, random: Random) -> np.ndarray:
        return np.append(x[:-1], nudge((self.most - self.least)[-1:], x[-1:], random))


class TripOperators:
    """On the times of any timetable. The problem's repair brings a child back within the rules."""

    def __init__(self, problem: TimetableVariables) -> None:
        self.problem, self.service, trips = problem, problem.service, problem.service.constraints.trips
        self.trips = trips[~trips["fixed"] & (trips["first_like"] == np.arange(len(trips)))]

    def offered(self) -> Operators:
        mutations = {"shift-trip": self.shift_trip, "shift-stops": self.shift_stops, "copy-pattern": self.copy_pattern}
        restyles = {"restyle": self.restyle} if self.service.profiles.styles > 1 else {}
        return Operators({"window": self.window}, mutations | restyles, True) if len(self.trips) else Operators({}, {})

    def _shift_s(self, random: Random, most_s: int) -> int:
        step_s = self.service.operations.rules.step_s
        return step_s * whole_step(random, max(most_s // step_s, 1))

    def _some_trip(self, x: np.ndarray, random: Random) -> tuple[Times, np.ndarray]:
        trip = self.trips[random.integers(len(self.trips))]
        return self.problem.decode(x).copy(), np.arange(trip["first_leg"], trip["stop_leg"])

    def window(self, x: np.ndarray, other: np.ndarray, random: Random) -> np.ndarray:
        """The trips that start in a window of the day come from the other parent."""
        timetable = self.service.timetable
        starts_s = self.service.start.departure_s[timetable.starts_trip]
        taken = np.isin(timetable.trip_of, np.argsort(starts_s, kind="stable")[stretch(random, len(starts_s))])
        pairs = zip(self.problem.decode(other), self.problem.decode(x), strict=True)
        return self.problem.encode(Times(*(np.where(taken, theirs, ours) for theirs, ours in pairs)))

    def shift_trip(self, x: np.ndarray, random: Random) -> np.ndarray:
        (times, legs), shift_s = self._some_trip(x, random), self._shift_s(random, 20)
        times.departure_s[legs] += shift_s
        times.arrival_s[legs] += shift_s
        return self.problem.encode(times)

    def shift_stops(self, x: np.ndarray, random: Random) -> np.ndarray:
        """Some stops in a row shift, up to all the rest of a trip. The runs before and after make up the time."""
        (times, legs), shift_s = self._some_trip(x, random), self._shift_s(random, 10)
        arriving = legs[:-1][stretch(random, max(len(legs) - 1, 1))]
        times.arrival_s[arriving] += shift_s
        times.departure_s[arriving + 1] += shift_s
        return self.problem.encode(times)

    def copy_pattern(self, x: np.ndarray, random: Random) -> np.ndarray:
        """A trip is changed as another on the same routes has been."""
        (times, legs), start, routes = self._some_trip(x, random), self.service.start, self.service.timetable.route_of
        firsts = self.trips["first_leg"][self.trips["stop_leg"] - self.trips["first_leg"] == len(legs)]
        models = firsts[:, None] + np.arange(len(legs))
        model = random.choice(models[(routes[models] == routes[legs]).all(axis=1)])
        for now_s, was_s in ((times.departure_s, start.departure_s), (times.arrival_s, start.arrival_s)):
            now_s[legs] = was_s[legs] + (now_s - was_s)[model]
        times.profile_id[legs] = times.profile_id[model]
        return self.problem.encode(times)

    def restyle(self, x: np.ndarray, random: Random) -> np.ndarray:
        times, legs = self._some_trip(x, random)
        styles = self.service.styles(times)
        styles[random.choice(legs)] = random.integers(self.service.profiles.styles)
        return self.problem.encode(self.service.times(times.departure_s, times.arrival_s, styles))
