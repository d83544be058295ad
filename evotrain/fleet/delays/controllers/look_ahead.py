"""Time and drive each leg for what the meter would show, with the other trains as they are foreseen."""

import math
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing, compiled
from evotrain.errors import require_range
from evotrain.fleet.delays.controllers.dynamic_programming import DynamicProgramming, cost_at, decision_for
from evotrain.fleet.delays.observations import Decision, Observation
from evotrain.fleet.supply.loads import Clock, Loads, empty_loads, first_loads

_RUNNING_RANGE_S = 10
"""The running times that are tried lie this near to that of dynamic programming."""
_LONGEST_WAIT_S = 30
"""Behind a train that is later than this, the forecast is too unsure to time a start by."""
_NEAR_S, _NEAR_STEP_S, _FAR_STEP_S = 44, 2, 4
"""One second in every few is put through the load flow, and stands for its neighbours."""
_LEAST_WEIGHT = 0.05
_SMALL_SHARE = 0.25
"""Of the train's greatest power. Below it, one level on that side is enough."""
_LEVELS, _IDLE = 5, 2


class _Probes(NamedTuple):
    """For each step of the clock: five levels of this train's power, from most braking to most traction.

    `moments` has the second of `loads` that holds each level among the other trains, or -1 if that is not needed.
    """

    levels_j: np.ndarray
    moments: np.ndarray
    loads: Loads


@compiled
def _probes(
    others: Loads, edges: np.ndarray, power_j: np.ndarray, shifts: np.ndarray, places: np.ndarray, auxiliary_j: float
) -> _Probes:
    """`places` has this train's track and post in each step. It may leave at any of the `shifts`, in whole seconds."""
    steps, seconds = len(edges) - 1, power_j.shape[1]
    most_j, least_j, top_j = np.zeros(seconds), np.zeros(seconds), 0.0
    for option in range(len(power_j)):
        for second in range(seconds):
            most_j[second] = max(most_j[second], power_j[option, second])
            least_j[second] = min(least_j[second], power_j[option, second])
            top_j = max(top_j, most_j[second])
    levels_j, moments = np.zeros((steps, _LEVELS)), np.empty((steps, _LEVELS), np.int64)
    step_of, count = np.zeros(others.clock.seconds, np.int64), 0
    for step in range(steps):
        for second in range(max(edges[step] - shifts[-1], 0), min(edges[step + 1] - shifts[0], seconds)):
            levels_j[step, 0] = min(levels_j[step, 0], least_j[second])
            levels_j[step, -1] = max(levels_j[step, -1], most_j[second])
        levels_j[step, 1], levels_j[step, -2] = levels_j[step, 0] / 2, levels_j[step, -1] / 2
        for level in range(_LEVELS):
            needed = abs(levels_j[step, level]) > (_SMALL_SHARE * top_j / 2 if level % 2 else 0.0)
            needed |= level == _IDLE and levels_j[step, -1] > levels_j[step, 0]
            moments[step, level] = count if needed else -1
            count += needed
        step_of[(edges[step] + edges[step + 1]) // 2] = step + 1
    loads, row = empty_loads(Clock(0, count, False), _LEVELS * len(others.second) + count), 0
    for entry in range(len(others.second)):
        step = step_of[others.second[entry]] - 1
        for level in range(_LEVELS if step >= 0 else 0):
            if moments[step, level] >= 0:
                loads.second[row], loads.track[row] = moments[step, level], others.track[entry]
                loads.post_m[row], loads.auxiliary_j[row] = others.post_m[entry], others.auxiliary_j[entry]
                loads.traction_j[row], loads.regenerated_j[row] = others.traction_j[entry], others.regenerated_j[entry]
                row += 1
    for step in range(steps):
        for level in range(_LEVELS):
            if moments[step, level] >= 0:
                loads.second[row], loads.track[row] = moments[step, level], int(places[0, step])
                loads.post_m[row], loads.auxiliary_j[row] = places[1, step], auxiliary_j
                loads.traction_j[row] = max(levels_j[step, level], 0.0)
                loads.regenerated_j[row] = max(-levels_j[step, level], 0.0)
                row += 1
    return _Probes(levels_j, moments, first_loads(loads, row))


@compiled
def _surcharges_j(
    levels_j: np.ndarray, moments: np.ndarray, metered_j: np.ndarray, weights: np.ndarray, credit: float
) -> np.ndarray:
    """What the meter shows at each level beyond the flat price, as far as the forecast of that step is trusted."""
    surcharges_j = np.zeros(levels_j.shape)
    for step in range(len(levels_j)):
        for level in (0, 4, 1, 3):
            if moments[step, level] >= 0:
                flat_j = levels_j[step, level] * (1.0 if level > _IDLE else credit)
                added_j = metered_j[moments[step, level]] - metered_j[moments[step, _IDLE]]
                surcharges_j[step, level] = weights[step] * (added_j - flat_j)
            elif level % 2:
                surcharges_j[step, level] = surcharges_j[step, 2 * level - _IDLE] / 2
    return surcharges_j


class _Choices(NamedTuple):
    """The runs and the departures to choose from. Times count from the earliest arrival that the case allows."""

    power_j: np.ndarray
    costs_mj: np.ndarray
    running_s: np.ndarray
    leaves_s: np.ndarray
    shifts: np.ndarray
    least_arrival_s: float
    ahead_mj: np.ndarray


@borrowing
def _cheapest(
    choices: _Choices, step_of: np.ndarray, levels_j: np.ndarray, surcharges_j: np.ndarray
) -> tuple[int, int]:
    best, least_mj = (-1, -1), np.inf
    for option in range(len(choices.power_j)):
        for leave in range(len(choices.leaves_s)):
            arrival_s, shift = choices.leaves_s[leave] + choices.running_s[option], choices.shifts[leave]
            if arrival_s < choices.least_arrival_s - 1e-6:
                continue
            surcharge_j = 0.0
            for second in range(min(choices.power_j.shape[1], len(step_of) - shift)):
                power_j, step = choices.power_j[option, second], step_of[second + shift]
                if power_j != 0:
                    half, full = (3, 4) if power_j > 0 else (1, 0)
                    share, half_j = power_j / levels_j[step, half], surcharges_j[step, half]
                    surcharge_j += (
                        share * half_j if share <= 1 else half_j + (share - 1) * (surcharges_j[step, full] - half_j)
                    )
            cost_mj = choices.costs_mj[option] + surcharge_j / 1e6 + cost_at(choices.ahead_mj, arrival_s)
            if cost_mj < least_mj - 1e-9:
                best, least_mj = (option, leave), cost_mj
    return best


class LookAhead:
    """Tries holds, running times and styles near those of dynamic programming, and scores each through the load flow.

    It finds what the meter would show in the coming seconds at five levels of this train's power, and interpolates.
    What follows the next arrival costs what dynamic programming expects.

    Parameters
    ----------
    mj_per_late_s, credit, knock_on : float
        As for `DynamicProgramming`.
    most_hold_s : float
        The longest hold that is tried in order to meet another train's braking.
    foresight_s : float
        The forecast counts for less the further it looks. After this time, about a third of its weight is left.
    """

    def __init__(
        self,
        mj_per_late_s: float = 1.0,
        credit: float = 0.85,
        knock_on: float = 1.0,
        most_hold_s: float = 12.0,
        foresight_s: float = 200.0,
    ) -> None:
        require_range("most_hold_s", most_hold_s, 0, 60)
        require_range("foresight_s", foresight_s, 1, 1e6)
        self._programme = DynamicProgramming(mj_per_late_s, credit, knock_on)
        self._most_hold_s, self._foresight_s = round(most_hold_s), float(foresight_s)

    def decide(self, observation: Observation) -> Decision:
        """Answer one departure.

        Parameters
        ----------
        observation : Observation
            All that is known now.
        """
        plan, leg, now_s, options = observation.plan, observation.leg, observation.time_s, observation.options
        guide = self._programme.best_option(observation)
        guided = decision_for(observation, guide)
        if guided.hold_s > _LONGEST_WAIT_S:
            return guided
        near_s = options.running_s[guide] - _RUNNING_RANGE_S, options.running_s[guide] + _RUNNING_RANGE_S + 0.5
        near, second = slice(*options.running_s.searchsorted(near_s)), math.floor(now_s)
        shifts = np.arange(math.ceil(now_s + guided.hold_s) - second + self._most_hold_s + 1)
        leaves_s = np.maximum(second + shifts, now_s)
        shifts[0] = round(now_s - second)
        power_j = plan.power_j(leg)[near, : math.ceil(options.running_s[near.stop - 1])].copy()
        step_of, probes, surcharges_j = self._priced(observation, guide, power_j, shifts)
        origin_s = observation.planned_arrival_s - plan.early_s
        choices = _Choices(
            power_j,
            self._programme.costs_mj(plan, leg)[near],
            options.running_s[near],
            leaves_s - origin_s,
            shifts,
            observation.earliest_arrival_s - origin_s,
            self._programme.costs_ahead_mj(plan, leg),
        )
        option, leave = _cheapest(choices, step_of, probes.levels_j, surcharges_j)
        option += near.start
        return Decision(float(leaves_s[leave] - now_s), float(options.running_s[option]), int(options.style[option]))

    def _priced(
        self, observation: Observation, guide: int, power_j: np.ndarray, shifts: np.ndarray
    ) -> tuple[np.ndarray, _Probes, np.ndarray]:
        """The step that each coming second lies in, and each step's levels and surcharges."""
        plan, leg = observation.plan, observation.leg
        trusted_s = max(int(-math.log(_LEAST_WEIGHT) * self._foresight_s), 1)
        seconds = min(power_j.shape[1] + int(shifts[-1]), observation.horizon_s, trusted_s)
        edges = np.array(
            [*range(0, min(_NEAR_S, seconds), _NEAR_STEP_S), *range(_NEAR_S, seconds, _FAR_STEP_S), seconds]
        )
        middles = (edges[:-1] + edges[1:]) // 2
        places = np.array([along.take(middles - shifts[-1] // 2, mode="clip") for along in plan.places(leg, guide)])
        probes = _probes(observation.foresee(seconds), edges, power_j, shifts, places, float(plan.auxiliary_w(leg)))
        metered_j = plan.supply.metered_j(probes.loads) if probes.loads.clock.seconds else np.empty(0)
        weights, credit = np.exp(-middles / self._foresight_s), self._programme.credit
        surcharges_j = _surcharges_j(probes.levels_j, probes.moments, metered_j, weights, credit)
        return np.repeat(np.arange(len(middles)), edges[1:] - edges[:-1]), probes, surcharges_j
