"""The checks on a day as it is driven after delays."""

import math
from collections.abc import Iterable

import numpy as np

from evotrain.cases import TimetableCase
from evotrain.dynamics.replay import TIME_TOLERANCE_S, Check
from evotrain.fleet.delays.dispatcher import delayed_leg
from evotrain.fleet.timetable.trips import Event, times_of
from evotrain.results import Result
from evotrain.study.checks.timetables import short_dwells, worst_event, worst_time


def recovery_checks(case: TimetableCase, result: Result) -> Iterable[Check]:
    timetable, times, planned = case.operations.timetable(result.plan), times_of(result.trips), times_of(result.plan)
    pairs = list(zip(planned, times, strict=True))
    yield short_dwells("dwell under its least", case, timetable, times)
    early_s = (plan_s - case.early_s - own_s for plan_s, own_s in pairs)
    yield worst_time("earlier than allowed", timetable, early_s, TIME_TOLERANCE_S)
    legs = [delayed_leg(timetable, delay) for delay in result.delays]
    due_s = planned.departure_s[legs] + [delay.seconds for delay in result.delays] - case.early_s
    yield worst_event(
        "left before its delay was over", timetable, list(map(Event, legs)), due_s - times.departure_s[legs]
    )
    known_s = planned.departure_s[legs].min()
    changed_s = (np.abs(own_s - plan_s) * (plan_s < known_s) for plan_s, own_s in pairs)
    yield worst_time("changed before the delay was known", timetable, changed_s)
    stated_s = result.lateness.total_lateness_s
    lateness_s = float(np.maximum(times.arrival_s - planned.arrival_s, 0).sum())
    yield Check(
        "stated lateness", abs(lateness_s - stated_s) if stated_s is not None else math.inf, TIME_TOLERANCE_S, "s"
    )
