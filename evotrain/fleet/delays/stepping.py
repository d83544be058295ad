"""Play a day from departure to departure. The rules are in here, and whoever decides is outside."""

import math
import traceback
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from evotrain.compiled import borrowing
from evotrain.errors import InputError
from evotrain.fleet.delays.forecast import DECIDED, READY, WAITING, Forecast
from evotrain.fleet.delays.observations import LONGEST_HOLD_S, Controller, Decision, Observation
from evotrain.fleet.delays.regulated_plan import RegulatedPlan
from evotrain.fleet.delays.simulator import Played

_FIRST_GUESS_S = 10.0
"""A train that is overdue is expected in this time, and then always to stay as long again."""
_SAME_S = 1e-6


class RegulatedDay(NamedTuple):
    """`corrected` counts the decisions that had to be made safe."""

    played: Played
    corrected: int = 0


@borrowing
def _next_due(
    legs: np.ndarray, outcome: np.ndarray, decisions: np.ndarray, stages: np.ndarray, delays_s: np.ndarray
) -> tuple[int, float]:
    """The leg of the next event, and its time: a delay ends, or outlasts what was expected, or the road clears."""
    first, first_s = -1, np.inf
    for leg in legs:
        if stages[leg] != DECIDED:
            due_s = outcome[leg].ready_s + min(delays_s[leg], decisions[leg].delay_s)
            if stages[leg] == READY:
                due_s = max(due_s, outcome[leg].road_clear_s)
            if due_s < first_s:
                first, first_s = leg, due_s
    return first, first_s


class SteppedDay:
    """One day with these delays, one for each leg. `observation` is None once every train has left every station."""

    def __init__(self, plan: RegulatedPlan, delays_s: np.ndarray) -> None:
        self._plan, self._delays_s = plan, plan.of_whole_trains(delays_s)
        self.forecast, self.corrected, self._time_s = Forecast(plan.simulator, plan.agenda), 0, -math.inf
        self.observation = self._next_departure()

    def _next_departure(self) -> Observation | None:
        forecast, stages = self.forecast, self.forecast.stages
        while True:
            forecast.revise()
            outcome, decisions = forecast.day.outcome, forecast.day.decisions
            leg, due_s = _next_due(forecast.legs, outcome, decisions, stages, self._delays_s)
            if forecast.extend(due_s):
                continue
            if leg < 0:
                return None
            self._time_s = max(self._time_s, due_s)
            if stages[leg] == WAITING:
                delay_s, expected_s = self._delays_s[leg], decisions["delay_s"][leg]
                if delay_s <= expected_s:
                    stages[leg] = READY
                if delay_s != expected_s:
                    guess_s = max(2 * expected_s, _FIRST_GUESS_S)
                    forecast.change(leg)["delay_s"] = delay_s if delay_s < expected_s else guess_s
                    continue
                if outcome["road_clear_s"][leg] > due_s:
                    continue
            if self._plan.steered[leg]:
                return self._observed(leg)
            stages[leg] = DECIDED

    def _observed(self, leg: int) -> Observation:
        plan, expected = self._plan, self.forecast.day.outcome[leg]
        route, arrival_s = plan.timetable.routes[plan.timetable.route_of[leg]], float(plan.arrival_s[leg])
        return Observation(
            time_s=float(self._time_s),
            train=plan.timetable.trip_at(leg).name,
            station=route.origin.name,
            next_station=route.destination.name,
            leg=leg,
            delay_s=float(self._delays_s[leg]),
            planned_departure_s=float(plan.departure_s[leg]),
            planned_arrival_s=arrival_s,
            earliest_arrival_s=self._earliest_arrival_s(expected, arrival_s),
            plan=plan,
            _moment=self.forecast.moment(self._time_s),
        )

    def _earliest_arrival_s(self, expected: np.void, planned_s: float) -> float:
        held_up = expected["taken_over_s"] >= 0 and expected["arrival_s"] > planned_s
        return float(expected["arrival_s"]) if held_up else planned_s - self._plan.early_s

    def step(self, decision: Decision) -> Observation | None:
        """Apply a decision to the observed departure, and go on to the next."""
        if self.observation is None:
            raise InputError("The day is over; there is no departure left to decide.")
        leg, (leave_s, run, corrected) = self.observation.leg, _made_safe(self.observation, decision)
        row = self.forecast.change(leg)
        row["hold_s"], row["leave_s"], row["run"] = -self._plan.early_s, leave_s, run
        self.forecast.stages[leg] = DECIDED
        self.corrected += corrected
        self.observation = self._next_departure()
        return self.observation

    def finished(self) -> RegulatedDay:
        """The day is driven once more, whole, so that it keeps every rule whatever the forecasts were."""
        return RegulatedDay(self._plan.simulator.play(self.forecast.day.decisions), self.corrected)


def is_number(value: object) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def _made_safe(observation: Observation, decision: Decision) -> tuple[float, int, bool]:
    """When to leave, on which run, and whether that is not what was asked. The kernel still keeps every rule."""
    plan, leg, (hold_s, running_s, style) = observation.plan, observation.leg, decision
    corrected = not (is_number(hold_s) and -_SAME_S <= hold_s <= LONGEST_HOLD_S)
    leave_s = observation.time_s + (min(max(float(hold_s), 0.0), LONGEST_HOLD_S) if is_number(hold_s) else 0.0)
    if abs(leave_s - round(leave_s)) < _SAME_S:
        leave_s = round(leave_s)
    if running_s is None and style is None:
        return leave_s, -1, corrected
    if running_s is None or not is_number(running_s):
        corrected |= running_s is not None
        running_s = max(observation.planned_arrival_s - leave_s, observation.options.running_s[0])
    times_s, running_s = observation.options.running_s, float(running_s)
    corrected |= not times_s[0] - _SAME_S <= running_s < times_s[-1] + 1
    corrected |= leave_s + running_s < observation.planned_arrival_s - plan.early_s - _SAME_S
    option = plan.option_for(leg, running_s, style) if style is None or isinstance(style, Integral) else None
    if option is None:
        option, corrected = plan.option_for(leg, running_s, None), True
    assert option is not None
    return leave_s, plan.run_of(leg, option), bool(corrected)


def play_day(plan: RegulatedPlan, delays_s: np.ndarray, controller: Controller, name: str) -> RegulatedDay:
    day = SteppedDay(plan, delays_s)
    while (observation := day.observation) is not None:
        try:
            decision = controller.decide(observation)
        except (Exception, SystemExit) as error:  # whatever the user's own code raises
            raise InputError(f"Controller {name} failed {_where(observation)}: {failure_words(error)}") from error
        if not isinstance(decision, Decision):
            raise InputError(
                f"Controller {name} returned {type(decision).__name__} {_where(observation)}. "
                "Return an evotrain.Decision(hold_s, running_s, style)."
            )
        day.step(decision)
    return day.finished()


def _where(observation: Observation) -> str:
    return f"for train {observation.train} at {observation.station}, at {observation.time_s:,.0f} s"


def failure_words(error: BaseException) -> str:
    """What the user's code raised, and the line of it that was running."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    place = f" See {frames[0].filename}, line {frames[0].lineno}." if frames else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}.{place}"
