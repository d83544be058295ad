"""The checks on a day as it is driven after delays."""

import math
import tomllib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from evotrain.cases import TimetableCase
from evotrain.dynamics.replay import TIME_TOLERANCE_S, Check
from evotrain.files.results.folder import controller_files
from evotrain.fleet.delays.dispatcher import delayed_leg
from evotrain.fleet.delays.simulator import HELD_UP
from evotrain.fleet.timetable.trips import Event, times_of
from evotrain.results import PLANNED, Result
from evotrain.study.checks.timetables import short_dwells, worst_event, worst_time
from evotrain.study.counting.delays import is_regulated


def recovery_checks(case: TimetableCase, result: Result) -> Iterable[Check]:
    timetable, times, planned = case.operations.timetable(result.plan), times_of(result.trips), times_of(result.plan)
    pairs = list(zip(planned, times, strict=True))
    yield short_dwells("dwell under its least", case, timetable, times)
    early_s = (plan_s - case.early_s - driven_s for plan_s, driven_s in pairs)
    yield worst_time("earlier than allowed", timetable, early_s, TIME_TOLERANCE_S)
    legs = [delayed_leg(timetable, delay) for delay in result.delays]
    due_s = planned.departure_s[legs] + [delay.seconds for delay in result.delays] - case.early_s
    yield worst_event(
        "left before its delay was over", timetable, list(map(Event, legs)), due_s - times.departure_s[legs]
    )
    if not is_regulated(result):  # a controller may act on a day without any delay
        kndriven_s = planned.departure_s[legs].min()
        changed_s = (np.abs(driven_s - plan_s) * (plan_s < kndriven_s) for plan_s, driven_s in pairs)
        yield worst_time("changed before the delay was known", timetable, changed_s)
    if case.operations.rules.most_profiles and PLANNED in result.source_plans:
        stored = result.source_plans[PLANNED].runs
        strays = [name for name in result.runs if name not in stored and HELD_UP not in name]
        yield Check("runs that are not stored profiles", len(strays), 0, "runs", ", ".join(strays[:1]))
    stated_s = result.lateness.total_lateness_s
    lateness_s = float(np.maximum(times.arrival_s - planned.arrival_s, 0).sum())
    yield Check(
        "stated lateness", abs(lateness_s - stated_s) if stated_s is not None else math.inf, TIME_TOLERANCE_S, "s"
    )


def controller_checks(folder: Path, result: Result) -> Iterable[Check]:
    for name, content in controller_files(result).items():
        try:
            same = tomllib.loads((folder / name).read_text("utf-8-sig")) == tomllib.loads(content.decode())
        except (OSError, ValueError):
            same = False
        yield Check(f"{name} against the summary", float(not same), 0, "differences")
