"""What a day with delays says of its lateness."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from evotrain.problems.regulation import REFERENCE
from evotrain.records.delays import LATENESS, RECOVERY, DelayRecord
from evotrain.results import PLANNED, Result
from evotrain.study.counting.plans import Count
from evotrain.study.counting.statements import Statement

_ON_TIME_S = 0.01


def is_regulated(result: Result) -> bool:
    """Only a controller's day is held against the reference policy. What `meter` or `equip` make of it keeps that."""
    return REFERENCE in result.baseline_plans | result.source_plans


def lateness(result: Result, answer: Count, _: Mapping[str, Count]) -> Iterator[Statement]:
    if not result.plan:
        return
    yield DelayRecord(total_lateness_s=answer.lateness_s)
    if PLANNED in result.source_plans:
        yield DelayRecord(plan_net_mj=Count.of(result, result.source_plans[PLANNED]).energy.net_mj)
    calls, trains = [], []
    for planned, trip in zip(result.plan, result.trips, strict=True):
        arrivals, departures = (
            np.subtract(getattr(trip, f), getattr(planned, f)) for f in ("arrival_s", "departure_s")
        )
        arrivals[0] = departures[-1] = 0.0
        late = np.flatnonzero(np.maximum(arrivals, departures) > _ON_TIME_S)
        if len(late):
            calls += [
                (trip.name, *call)
                for call in zip(trip.stations, arrivals.clip(0).round(3), departures.clip(0).round(3), strict=True)
            ]
            back = trip.stations[late[-1] + 1] if departures[late[-1]] > _ON_TIME_S else trip.stations[late[-1]]
            trains.append(
                (
                    trip.name,
                    trip.stations[late[0]],
                    "not by its end" if arrivals[-1] > _ON_TIME_S else back,
                    round(arrivals.clip(0).sum(), 3),
                )
            )
    if trains and not is_regulated(result):  # where every train is late time and again, none is back for good
        yield RECOVERY, pd.DataFrame(trains, columns=["train", "late_from", "on_time_again_at", "lateness_s"])
    if calls:
        yield LATENESS, pd.DataFrame(calls, columns=["train", "station", "arrival_late_s", "departure_late_s"])
