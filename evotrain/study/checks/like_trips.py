"""The checks on a day or a cycle of like trips."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from evotrain.cases import CycleCase, FleetCase
from evotrain.dynamics.replay import Check
from evotrain.fleet.timetable.trips import Trip, times_of
from evotrain.results import Result
from evotrain.study.checks.timetables import worst

_EXACT_S = 1e-5


def like_trip_checks(case: FleetCase | CycleCase, result: Result) -> Iterator[Check]:
    plan = result.plan or result.trips
    if isinstance(case, CycleCase):
        yield from _cycle_checks(case, result)
    else:
        ways = [plan[first : first + case.rules.trains] for first in range(0, len(plan), case.rules.trains)]
        yield from (check for trips in ways for check in _day_checks(case, trips))
    if case.both_ways and not result.period_s:
        yield _block_check(plan)
    if case.drives_freely and not result.plan:
        shortfalls = (
            (case.least_phase_s - (end_s - phase.start_s), f"{phase.control} from {phase.start_m:.0f} m of {name}")
            for name, run in result.runs.items()
            for phase, end_s in zip(run.phases, [*(p.start_s for p in run.phases[1:]), run.running_time_s], strict=True)
        )
        yield worst("phase under its least time", shortfalls, _EXACT_S, "s")


def _day_checks(case: FleetCase, trips: Sequence[Trip]) -> Iterator[Check]:
    """Of one direction."""
    rules, starts = case.rules, [trip.departure_s[0] for trip in trips]
    yield Check("span against the case", abs(starts[0]) + abs(starts[-1] - rules.span_s), _EXACT_S, "s")
    excesses = []
    for trip, before, start in zip(trips[1:], starts, starts[1:], strict=False):
        in_peak = any(before < end and start > begin for begin, end in rules.peaks_s)
        least_s, most_s = rules.peak_gap_s if in_peak and rules.peak_gap_s else rules.gap_s
        excesses.append(
            (
                max(least_s - (start - before), start - before - most_s),
                f"train {trip.name}, {start - before:g} s behind",
            )
        )
    yield worst("headway outside its range", excesses, _EXACT_S, "s")
    if case.freedom != "timetable":
        patterns = np.array([np.subtract(trip.arrival_s + trip.departure_s, trip.departure_s[0]) for trip in trips])
        yield Check(
            "trains with another pattern",
            float(np.any(np.abs(patterns - patterns[0]) > _EXACT_S, axis=1).sum()),
            0,
            "trains",
        )


def _cycle_checks(case: CycleCase, result: Result) -> Iterator[Check]:
    cycle = (result.plan or result.trips)[: 1 + case.both_ways]
    start_s, offset_s = cycle[0].departure_s[0], cycle[-1].departure_s[0] - cycle[0].departure_s[0]
    if result.plan:
        wanted = case.cycle.unrolled([trip.later(-start_s) for trip in cycle])
        same = len(wanted) == len(result.plan) and np.allclose(times_of(wanted), times_of(result.plan), 0, _EXACT_S)
        yield Check("plan against its cycle", float(not same), 0, "differences")
    else:
        needed = case.cycle.trains_needed(cycle[0].length_s, offset_s)
        stated = result.service.trains_needed, result.service.period_s
        yield Check("stated period and trains", float(stated != (needed, case.period_s)), 0, "differences")
        yield Check("trains beyond the most", max(needed - (case.most_trains or needed), 0), 0, "trains")


def _block_check(trips: Sequence[Trip]) -> Check:
    """The time that a vehicle has between two trips is checked with the other links."""
    blocks = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.departure_s[0]):
        blocks[trip.block].append(trip)
    strays = blocks.pop("", []) + [
        b for block in blocks.values() for a, b in pairwise(block) if a.stations[-1] != b.stations[0]
    ]
    return Check(
        "trips without a vehicle at their first station",
        len(strays),
        0,
        "trips",
        f"train {strays[0].name}" if strays else "",
    )
