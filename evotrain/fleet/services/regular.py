"""A day of like trips, with rules for the gaps between their departures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evotrain.errors import InfeasibleError
from evotrain.fleet.operations import Operations
from evotrain.fleet.services.blocks import Termini, chained
from evotrain.fleet.services.day_fleet import DayFleet
from evotrain.fleet.services.gaps import SURPLUS_UNIT_J, GapNeighbourhood, gap_moves
from evotrain.fleet.services.gridded_headways import GriddedHeadways
from evotrain.fleet.services.headways import HeadwayRules
from evotrain.fleet.services.moves import Moves
from evotrain.fleet.services.neighbour_gaps import best_gaps, exact_is_affordable, greedy_gaps
from evotrain.fleet.services.patterns import Direction, PatternedService, Patterns
from evotrain.fleet.services.sums import whole_seconds
from evotrain.fleet.supply.ledger import Loading, Weights
from evotrain.fleet.supply.loads import Clock
from evotrain.fleet.supply.overlap import overlaps_j
from evotrain.fleet.supply.pooled import Pooled
from evotrain.fleet.timetable.constraints import constraints_of, precedence_shortfalls_s
from evotrain.fleet.timetable.trips import LegTimes, Link, Times, Trip

MOVES = {
    "headways": Moves(trips=1.0, driving=0.001, most_trips=12, alike=True),
    "pattern": Moves(trips=0.97, driving=0.005, most_trips=12, alike=True),
    "timetable": Moves(trips=0.03, ends=0.1, driving=0.1, most_trips=6),
}


class RegularService(PatternedService):
    """Building one refuses rules that conflict, before any search."""

    def __init__(
        self,
        operations: Operations,
        directions: Sequence[Direction],
        *,
        trip_time_s: int,
        dwell_s: tuple[int, int],
        rules: HeadwayRules,
        freedom: str,
        jobs: int = 1,
    ) -> None:
        super().__init__(operations, directions, trip_time_s, dwell_s, freedom != "headways", jobs)
        self._given_rules, self.freedom, self.moves = rules, freedom, MOVES[freedom]
        self._keep_rules()

    def _keep_rules(self) -> None:
        super()._keep_rules()
        rules, operations, directions = self._given_rules, self.operations, self.directions
        self.rules = self._ungridded = self._with_room(rules)
        if operations.rules.step_s > 1:
            self.rules = GriddedHeadways.of(self.rules, operations.rules.step_s)
        self.clock = Clock(0, rules.span_s + int(self.most_s.sum(axis=1).max()) + 2)
        self.direction_of = np.repeat(np.arange(len(directions)), rules.trains)
        self.timetable = self.timetable_of(self.starts_s(self.rules.even()))
        legs = self.bounded_legs(rules.trains)
        lasts = legs[(rules.trains - 1) * self.legs_per_trip :: rules.trains * self.legs_per_trip]
        lasts["earliest_departure_s"] = lasts["latest_departure_s"] = rules.span_s
        self.fleet: DayFleet | None = None
        fleet_links = self._keep_fleet(operations.rules.most_trains) if operations.rules.most_trains else []
        self.constraints = constraints_of(
            legs,
            self.lag_tables.spacing(self.timetable.route_of, self.timetable.followings),
            operations.headway_links(self.timetable) + self.tolerance_links(rules.trains) + fleet_links,
            like_trips=rules.trains,
            gap_rules=self.rules.table,
        )
        self.start = self.day(self.rules.even(), self.best)

    def _keep_fleet(self, most: int) -> list[Link]:
        turnaround_s, even_s = self.operations.turnaround_s, self.starts_s(self.rules.even())
        termini = Termini(self.timetable, range(even_s.size), turnaround_s, ring=len(self.directions) == 1)
        for count in range(most, max(termini.needed, most) + 1):
            if (links := termini.links(count)) is None:
                continue
            step_s, busy_s = self.operations.rules.step_s, self.trip_time_s + turnaround_s
            fleet = DayFleet(self.rules, step_s, links, self.legs_per_trip, busy_s)
            if (starts_s := even_s if fleet.suffices(even_s) else fleet.nearest(even_s, even_s)) is not None:
                break
        if count > most or links is None or starts_s is None:
            raise InfeasibleError(
                f"No day was found that needs only most_trains = {most}: a train is busy for "
                f"{self.trip_time_s + turnaround_s:g} s with each trip and its turnaround, and the fewest that "
                f"were found are {count}. Allow that many, longer headways, or a shorter trip or turnaround."
            )
        self.fleet, self._fleet_starts_s = fleet, starts_s
        return links

    def _kept_starts_s(self, gaps_s: np.ndarray) -> np.ndarray:
        """On the grid, and with no more than the most trains."""
        starts_s = self.starts_s(gaps_s)
        if (step_s := self.operations.rules.step_s) > 1 and np.any(starts_s % step_s):
            starts_s = self.starts_s(np.array([self.rules.repair(row) for row in np.diff(starts_s)]))
        if self.fleet is None or self.fleet.suffices(starts_s):
            return starts_s
        tries = (self.fleet.nearest(starts_s, like_s) for like_s in (starts_s, self._fleet_starts_s))
        return next((found_s for found_s in tries if found_s is not None), self._fleet_starts_s)

    def _with_room(self, rules: HeadwayRules) -> HeadwayRules:
        need_s, cause = self.need_s()
        if need_s <= min(rules.bounds_s):
            return rules
        ranges = [rules.gap_s, *([rules.peak_gap_s] if rules.peak_gap_s else [])]
        if any(most < need_s for _, most in ranges):
            raise InfeasibleError(
                f"{cause}, but a headway may be at most {min(most for _, most in ranges)} s. "
                "Allow longer headways, or shorten the dwells."
            )
        calm_s, *peak_s = [(max(least, need_s), most) for least, most in ranges]
        rules = replace(rules, gap_s=calm_s, peak_gap_s=next(iter(peak_s), None))
        try:
            _ = rules.reachable
        except InfeasibleError as error:
            raise InfeasibleError(f"{cause}. {error}") from None
        return rules

    def trips(self, times: LegTimes, runs: Sequence[str]) -> tuple[Trip, ...]:
        trips = super().trips(times, runs)
        return chained(trips, self.operations.turnaround_s) if len(self.directions) > 1 else trips

    def starts_s(self, gaps_s: np.ndarray) -> np.ndarray:
        """From one row of headways for all directions, or a row for each."""
        starts_s = np.zeros((len(self.directions), self.rules.trains), np.int64)
        starts_s[:, 1:] = np.cumsum(gaps_s, axis=-1)
        return starts_s

    def day(self, gaps_s: np.ndarray, patterns: Patterns) -> Times:
        return self.times_of(self._kept_starts_s(gaps_s), patterns)

    def separated(self, gaps_s: np.ndarray, patterns: Patterns) -> Times:
        """A day in which each train that comes too close has been drawn towards its leader's pattern."""
        steps_s, styles = (rows.copy() for rows in self.kept(patterns))
        gaps_s, halvings = np.diff(self._kept_starts_s(gaps_s)), 0 if self._keeper else 2
        followers = self.timetable.trip_of[self.constraints.precedences["later"]]
        for attempt in range(3 * len(steps_s)):
            times = self.day(gaps_s, Patterns(steps_s, styles))
            close = np.unique(followers[precedence_shortfalls_s(self.constraints, times) > 1e-9])
            close = close[close % self.rules.trains > 0]
            close = close[
                (steps_s[close] != steps_s[close - 1]).any(axis=1) | (styles[close] != styles[close - 1]).any(axis=1)
            ]
            if not len(close):
                break
            for train in close:
                halfway_s = whole_seconds(0.5 * (steps_s[train] + steps_s[train - 1]))
                steps_s[train], styles[train] = (
                    halfway_s if attempt < halvings else steps_s[train - 1],
                    styles[train - 1],
                )
        return times

    def pair_gains_j(self, patterns: Patterns) -> np.ndarray:
        """What two trains in one direction reuse between them at each lag."""
        return self.accountant.pair_gains_j(self.cyclic_legs, self.cyclic_times(patterns), max(self.rules.bounds_s) + 1)

    @property
    def is_pooled_one_way(self) -> bool:
        return len(self.directions) == 1 and self.accountant.gains_between == "pairs"

    def neighbourhood(self, times: Times, weights: Weights, seed: int, **given: Any) -> Any:
        """Where only headways are free, the pool has quicker and wider moves."""
        ruled = self.fleet or self.operations.rules.step_s > 1
        if given or ruled or self.freedom != "headways" or self.profiles.styles > 1 or not self.is_pooled_one_way:
            return super().neighbourhood(times, weights, seed, **given)
        (starts_s,), patterns = self.parts(times)
        pattern = patterns.rows(np.arange(1))
        moves = gap_moves(self.surplus(pattern), weights.net, self.rules, np.diff(starts_s), seed)
        return GapNeighbourhood(moves, partial(self.day, patterns=pattern))

    def surplus(self, patterns: Patterns) -> np.ndarray:
        """What one trip feeds less what it draws, by section of a pooled supply and second, in `SURPLUS_UNIT_J`."""
        model, times = self.operations.supply_model, self.cyclic_times(patterns)
        assert isinstance(model, Pooled)
        loading = Loading(Clock(0, int(times.arrival_s[-1]) + 2))
        drawn_j, fed_j, _ = model.flows_j(self.accountant.loads(self.cyclic_legs, times, loading))
        return np.rint((fed_j - drawn_j) / SURPLUS_UNIT_J).astype(np.int32)

    def baselines(self, published_s: Sequence[int] = ()) -> dict[str, LegTimes]:
        """The plans to compare with. The last two choose headways by the overlap of neighbours."""
        rules, supply = self._ungridded, self.operations.supply

        def plan(gaps_s: np.ndarray, steps_s: np.ndarray = self.plain_steps_s) -> LegTimes:
            return self.leg_times(self.starts_s(gaps_s).ravel(), steps_s[self.direction_of])

        plans = {"even-headways": plan(rules.even())}
        if len(published_s) == rules.trains - 1 and sum(published_s) == rules.span_s:
            by_distance_s = self.steps([way.by_distance_s for way in self.directions], min(self.dwell_s))
            plans["published"] = plan(np.array(published_s), by_distance_s)
        if len(self.directions) == 1:
            (routes,), (direction,) = self.routes_by_direction, self.directions
            overlaps = overlaps_j(
                list(map(self.profiles.plain_run, routes.tolist(), direction.best_s.astype(int).tolist())),
                self.leg_times(np.zeros(1), self.plain_steps_s).departure_s,
                max(rules.bounds_s) + 1,
                supply.both_pairings or supply.kind != "overlap",
            )
            plans["greedy-headways"] = plan(greedy_gaps(overlaps, rules))
            if exact_is_affordable(rules):
                plans["overlap-optimum"] = plan(best_gaps(overlaps, rules))
        return plans
