"""Regulation as a Gymnasium environment. This module needs the `gym` extra."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, TypedDict

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from evotrain.errors import InputError, require_range
from evotrain.fleet.delays.observations import Controller, Decision, Observation
from evotrain.fleet.delays.regulated_plan import RegulatedPlan
from evotrain.fleet.delays.stepping import SteppedDay
from evotrain.fleet.supply.loads import Clock

_MOST_HOLD_S, _RUNNING_RANGE_S = 30.0, 20.0
_BINS, _BIN_S = 8, 5
_FEATURES, _BOUND = 8 + _BINS, 100.0
_MINUTE_S = 60.0


class StepInfo(TypedDict, total=False):
    """The last step of a day has these; the others have nothing."""

    net_mj: float
    total_lateness_s: float
    corrected: int


def features(observation: Observation) -> np.ndarray:
    """Times in minutes, then shares of the trip and of the day, then the others' foreseen power in MW."""
    plan, leg = observation.plan, observation.leg
    first, stop = plan.timetable.first_leg[plan.timetable.trip_of[leg] :][:2]
    times_s = (
        observation.late_s,
        observation.delay_s,
        observation.planned_running_s - observation.options.running_s[0],
        observation.earliest_arrival_s - observation.planned_arrival_s,
        plan.spare_s[leg],
        min(plan.buffer_s[leg], 10 * _MINUTE_S),
    )
    start_s, end_s = plan.span_s
    shares = (leg - first) / (stop - first), (observation.time_s - start_s) / (end_s - start_s)
    others = observation.foresee(_BINS * _BIN_S)
    drawn_j = others.traction_j + others.auxiliary_j - others.regenerated_j
    power_mw = np.bincount(others.second // _BIN_S, drawn_j, _BINS) / (1e6 * _BIN_S)
    return np.clip([*np.divide(times_s, _MINUTE_S), *shares, *power_mw], -_BOUND, _BOUND).astype(np.float32)


def decision_of(observation: Observation, action: Any) -> Decision:
    """Zeros leave at once, and aim at the planned arrival in the middle style."""
    try:
        hold, slower, style = np.clip(np.asarray(action, float).reshape(3), -1, 1).tolist()
    except (TypeError, ValueError):
        raise InputError("An action is three numbers from -1 to 1: the hold, the running time and the style.") from None
    if math.isnan(hold + slower + style):
        return Decision(math.nan)
    hold_s, options = max(hold, 0.0) * _MOST_HOLD_S, observation.options
    on_time_s = max(observation.planned_arrival_s - observation.time_s - hold_s, options.running_s[0])
    wanted_s = min(max(on_time_s + slower * _RUNNING_RANGE_S, options.running_s[0]), options.running_s[-1])
    running_s = options.running_s[options.running_s.searchsorted(wanted_s + 1e-6, side="right") - 1]
    styles = options.style[options.running_s == running_s]
    return Decision(hold_s, float(wanted_s), int(styles[round((style + 1) / 2 * (len(styles) - 1))]))


class _Agent:
    def __init__(self, policy: Callable[[np.ndarray], Any]) -> None:
        self.policy = policy

    def decide(self, observation: Observation) -> Decision:
        return decision_of(observation, self.policy(features(observation)))


class RegulationEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """A step is one departure, and an episode one day. `evotrain.regulation_env` makes one, and says more."""

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(self, plan: RegulatedPlan, mj_per_late_s: float = 1.0) -> None:
        require_range("mj_per_late_s", mj_per_late_s, 0)
        self.plan, self.mj_per_late_s = plan, mj_per_late_s
        self.observation_space = gymnasium.spaces.Box(-_BOUND, _BOUND, (_FEATURES,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (3,), np.float32)
        self.spec = EnvSpec("evotrain/Regulation-v0", partial(RegulationEnv, plan, mj_per_late_s))
        self._day: SteppedDay | None = None
        self._paid_until_s, self._paid_mj = 0, 0.0

    @property
    def observation(self) -> Observation | None:
        """All that a `Controller` would see now, for features of one's own."""
        return self._day.observation if self._day else None

    def controller(self, policy: Callable[[np.ndarray], Any]) -> Controller:
        """A trained policy, from features to an action, as a controller that `stress` and `regulate` can judge."""
        return _Agent(policy)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        plan = self.plan
        delays_s = plan.delays.day(plan.timetable.legs, int(self.np_random.integers(2**62)), 0, training=True)
        self._day = SteppedDay(plan, delays_s)
        self._paid_until_s, self._paid_mj = math.floor(plan.span_s[0] - plan.early_s), 0.0
        assert self._day.observation is not None
        return features(self._day.observation), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, Any]:
        if self._day is None or self._day.observation is None:
            raise InputError("No day is under way; call reset() first.")
        if (observation := self._day.step(decision_of(self._day.observation, action))) is not None:
            cost_mj = self._cost_until_mj(self._day, math.floor(observation.time_s))
            self._paid_mj += cost_mj
            return features(observation), -cost_mj, False, False, StepInfo()
        played, corrected = self._day.finished()
        lateness_s, energy = float(played.lateness_s.sum()), played.energy
        rest_mj = energy.net_mj + energy.unserved_mj + self.mj_per_late_s * lateness_s - self._paid_mj
        info = StepInfo(net_mj=energy.net_mj, total_lateness_s=lateness_s, corrected=corrected)
        return np.zeros(_FEATURES, np.float32), -rest_mj, True, False, info

    def _cost_until_mj(self, day: SteppedDay, until_s: int) -> float:
        """What the meter and the arrivals have added since the last step."""
        since_s, known = self._paid_until_s, day.forecast.day
        if until_s <= since_s:
            return 0.0
        self._paid_until_s, arrival_s = until_s, known.outcome["arrival_s"]
        late_s = (arrival_s - self.plan.arrival_s)[(arrival_s > since_s) & (arrival_s <= until_s)].clip(0).sum()
        energy = self.plan.supply.count(
            self.plan.simulator.loads(known.outcome, known.pool, Clock(since_s, until_s - since_s))
        )
        return float(energy.net_mj + energy.unserved_mj + self.mj_per_late_s * late_s)
