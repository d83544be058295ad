"""Dynamic programming, boiled down to a table that people can follow: this late at this station, drive this run."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from evotrain.fleet.delays.controllers.dynamic_programming import DynamicProgramming, decision_for
from evotrain.fleet.delays.observations import Decision, Observation
from evotrain.fleet.delays.regulated_plan import RegulatedPlan

BANDS_S = (0, 3, 6, 10, 15, 20, 30, 45, 60, 90, 120, math.inf)
"""Each band of lateness ends at one of these, and includes it. The first is for a train that is not late."""
_LAST_BAND_S = 60
_POINTS_IN_A_BAND = 3


class Instruction(NamedTuple):
    """For a train that is more than `late_over_s` late, and at most `late_up_to_s`. None stands for no bound."""

    station: str
    next_station: str
    train_type: str
    planned_running_s: float
    late_over_s: float | None
    late_up_to_s: float | None
    running_s: float
    run: str


class LookupTable:
    """Has one run for each station, direction, planned running time and band of lateness.

    A train that would arrive too soon on it, or run into the train ahead, waits at the platform first.

    Parameters
    ----------
    mj_per_late_s, credit, knock_on : float
        Those of the `DynamicProgramming` that fills the table.
    """

    def __init__(self, mj_per_late_s: float = 1.0, credit: float = 0.85, knock_on: float = 1.0) -> None:
        self._programme = DynamicProgramming(mj_per_late_s, credit, knock_on)
        self._typical_legs: dict[tuple[int, float], int] = {}
        self._options: dict[tuple[int, int], int] = {}

    def decide(self, observation: Observation) -> Decision:
        """Answer one departure.

        Parameters
        ----------
        observation : Observation
            All that is known now.
        """
        plan = observation.plan
        leg = self._legs(plan)[int(plan.timetable.route_of[observation.leg]), observation.planned_running_s]
        band = bisect_left(BANDS_S, observation.late_s - 1e-6)
        if not band:
            decision = decision_for(observation, plan.planned_option(observation.leg))
            return decision._replace(hold_s=max(decision.hold_s, -observation.late_s))
        return decision_for(observation, self._option(plan, leg, band))

    def _legs(self, plan: RegulatedPlan) -> dict[tuple[int, float], int]:
        """For each route and planned running time, the leg in the middle of the day, which stands for the others."""
        if not self._typical_legs:
            alike: dict[tuple[int, float], list[int]] = {}
            routes, running_s = plan.timetable.route_of.tolist(), (plan.arrival_s - plan.departure_s).tolist()
            for leg in np.argsort(plan.departure_s, kind="stable").tolist():
                if plan.steered[leg]:
                    alike.setdefault((routes[leg], running_s[leg]), []).append(leg)
            self._typical_legs = {key: legs[len(legs) // 2] for key, legs in alike.items()}
        return self._typical_legs

    def _option(self, plan: RegulatedPlan, leg: int, band: int) -> int:
        if (leg, band) not in self._options:
            over_s, up_to_s = BANDS_S[band - 1], min(BANDS_S[band], BANDS_S[band - 1] + _LAST_BAND_S)
            points_s = over_s + (up_to_s - over_s) * (np.arange(_POINTS_IN_A_BAND) + 0.5) / _POINTS_IN_A_BAND
            totals_mj = np.sum([self._programme.totals_mj(plan, leg, late_s) for late_s in points_s], axis=0)
            self._options[leg, band] = int(totals_mj.argmin())
        return self._options[leg, band]

    def instructions(self, plan: RegulatedPlan) -> list[Instruction]:
        """The table, with stations in order of travel. Neighbouring bands that drive the same run are one row."""
        timetable = plan.timetable
        routes, firsts = np.unique(timetable.route_of, return_index=True)
        first_leg = dict(zip(routes.tolist(), firsts.tolist(), strict=True))
        keyed = sorted(self._legs(plan).items(), key=lambda item: (first_leg[item[0][0]], item[0][1]))
        return [row for _, leg in keyed for row in self._rows(plan, leg)]

    def _rows(self, plan: RegulatedPlan, leg: int) -> Iterator[Instruction]:
        route, options = plan.timetable.routes[plan.timetable.route_of[leg]], plan.options(leg)
        planned_s = float(plan.arrival_s[leg] - plan.departure_s[leg])
        place = route.origin.name, route.destination.name, plan.timetable.trip_at(leg).train_type, planned_s
        yield Instruction(*place, None, 0, planned_s, "as planned")
        bands = [(self._option(plan, leg, band), *ends) for band, ends in enumerate(pairwise(BANDS_S), 1)]
        for option, group in groupby(bands, key=lambda band: band[0]):
            alike = list(group)
            over_s, up_to_s = alike[0][1], alike[-1][2] if alike[-1][2] < math.inf else None
            yield Instruction(*place, over_s, up_to_s, round(float(options.running_s[option]), 1), options.name[option])
