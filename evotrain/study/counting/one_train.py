"""What the result of a lone train says of each section that it drives, and of the optimum."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from evotrain.cases import RunCase, SplitCase
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.gridded import ON_TIME_S
from evotrain.dynamics.reference import Reference, reference_optimum
from evotrain.dynamics.replanning import rest_of
from evotrain.dynamics.run import Run
from evotrain.errors import InfeasibleError
from evotrain.problems.coast import auxiliary_mj
from evotrain.problems.split import SectionCurve, SplitProblem
from evotrain.rail.route import Route
from evotrain.rail.train import Train
from evotrain.records.service import ENERGY_TIME, SECTIONS, OptimumRecord, ReplanRecord
from evotrain.results import PLANNED, REST, Result
from evotrain.study.counting.real_trains import pulsing_note, real_trains
from evotrain.study.counting.statements import Statement

LEAST_SLACK_S = 5 * ON_TIME_S
"""With less there is only the fastest run, which is its own reference."""


@lru_cache(maxsize=8)
def run_reference(route: Route, slack_s: float) -> Reference | None:
    """Kept, since the search asks for it too."""
    return reference_optimum([route], slack_s)


def sections(result: Result, *_: object) -> Iterator[Statement]:
    yield from real_trains(result)
    if isinstance(result.case, RunCase):
        yield from _of_runs(result.case, result)
    elif isinstance(result.case, SplitCase) and not result.supply:
        yield from _of_split(result.case, result)


def _reference(run: Run, time_s: float, whole_mj: float) -> Reference | None:
    """For `run` in its time, as the last part of what takes `whole_mj`."""
    if (slack_s := time_s - Driver(run.route).fastest_s) <= LEAST_SLACK_S:
        return Reference(whole_mj, 0.0)
    reference = run_reference(run.route, slack_s)
    return reference and reference._replace(energy_mj=reference.energy_mj + whole_mj - run.net_mj)


def _gap(references: Sequence[Reference | None], net_mj: float) -> dict[str, Any]:
    if len(found := [reference for reference in references if reference]) < len(references):
        return {"reference_mj": None, "gap_percent": None, "gap_mj": None}
    total = Reference(sum(part.energy_mj for part in found), max(part.cell_m for part in found))
    return {
        "reference_mj": total.energy_mj,
        "reference_cell_m": total.cell_m,
        "gap_percent": total.gap_percent(net_mj),
        "gap_mj": net_mj - total.energy_mj,
    }


def _of_runs(case: RunCase, result: Result) -> Iterator[Statement]:
    """Each run is a train of its own, so the totals are sums over the running times."""
    driver, runs = Driver(case.route), result.runs
    nets_mj = list(map(net_with_auxiliaries_mj, runs.values()))
    times_s = [case.time_s] if case.time_s else [driver.fastest_s + extra_s for extra_s in case.extra_times_s or (0,)]
    references = [] if case.replan else list(map(_reference, runs.values(), times_s, nets_mj))
    if case.replan and REST in result.source_plans:
        (planned,), (rest,) = (result.source_plans[name].runs.values() for name in (PLANNED, REST))
        at_s = result.running_time_s - rest.running_time_s
        rest = replace(rest, route=rest_of(case.route, rest.route.start_m, at_s, rest.route.start_speed_mps))
        references = [_reference(rest, left_s := times_s[0] + case.replan.later_s - at_s, nets_mj[0])]
        replan = ReplanRecord(
            at_m=rest.route.start_m,
            at_s=at_s,
            speed_mps=rest.route.start_speed_mps,
            time_left_s=left_s,
            planned_net_mj=net_with_auxiliaries_mj(planned),
            rest_net_mj=net_with_auxiliaries_mj(rest),
        )
        yield OptimumRecord(replan=replan)
    yield OptimumRecord(fastest_s=driver.fastest_s, **_gap(references, sum(nets_mj)) if references else {})
    yield from pulsing_note(case.train, _gap(references, 0.0)["reference_mj"] if references else None, sum(nets_mj))
    rows = [_section_row(name, run, driver.fastest_s) for name, run in runs.items()]
    for row, reference, net_mj in zip(rows, references, nets_mj, strict=False):
        row |= _gap([reference], net_mj)
    yield SECTIONS, pd.DataFrame(rows)
    slack_s = max(run.running_time_s for run in runs.values()) - driver.fastest_s
    slack_s = max(1.5 * slack_s, 0.2 * driver.fastest_s)
    if case.timing_points:
        yield ENERGY_TIME, _curve_past_timing_points(driver, slack_s, times_s)
    else:
        yield ENERGY_TIME, curve_table({driver.route.name: SectionCurve(driver, slack_s, knots=10)}, case.train)
    if len(runs) > 1:
        yield f"The totals add up {len(runs)} separate runs; the table of sections gives each."


def _curve_past_timing_points(driver: Driver, slack_s: float, driven_s: Sequence[float]) -> pd.DataFrame:
    """At those of some running times in which the windows can be kept."""
    rows, room_s = [], driver.fastest_s + slack_s - driver.shortest_s
    for time_s in sorted({*(driver.shortest_s + room_s * np.linspace(0.15, 1, 10) ** 2).tolist(), *driven_s}):
        with suppress(InfeasibleError):
            run = driver.searched_run(time_s)
            rows.append((driver.route.name, time_s, run.traction_mj, net_with_auxiliaries_mj(run)))
    return pd.DataFrame(rows, columns=ENERGY_TIME.columns)


def _of_split(case: SplitCase, result: Result) -> Iterator[Statement]:
    fastest_s = [Driver(route).fastest_s for route in case.routes]
    if reference := reference_optimum(case.routes, case.running_time_s - sum(fastest_s)):
        reference = reference._replace(energy_mj=reference.energy_mj + result.energy.auxiliary_mj)
    yield OptimumRecord(fastest_s=sum(fastest_s), **_gap([reference], result.net_mj))
    yield from pulsing_note(case.train, reference.energy_mj if reference else None, result.net_mj)
    yield SECTIONS, pd.DataFrame(map(_section_row, result.runs, result.runs.values(), fastest_s))
    if ENERGY_TIME not in result.tables:
        curves = SplitProblem(case.routes, max(case.running_time_s, sum(fastest_s))).curves
        yield ENERGY_TIME, curve_table(dict(zip(result.runs, curves, strict=True)), case.train)


def net_with_auxiliaries_mj(run: Run) -> float:
    return run.net_mj + auxiliary_mj(run.route.train, run.running_time_s)


def _section_row(name: str, run: Run, fastest_s: float) -> dict[str, Any]:
    starts = {word: [p.start_m for p in run.phases if word in p.control] for word in ("coast", "brake")}
    final_brake_m = run.route.length_m
    for phase in reversed(run.phases):
        if "brake" not in phase.control:
            break
        final_brake_m = phase.start_m
    return {
        "run": name,
        "length_m": run.route.length_m - run.route.start_m,
        "fastest_s": fastest_s,
        "running_time_s": run.running_time_s,
        "first_coast_m": starts["coast"][0] if starts["coast"] else np.nan,
        "final_brake_m": final_brake_m,
        "peak_speed_mps": run.speed_mps.max(),
        "traction_mj": run.traction_mj,
        "regenerated_mj": run.regenerated_mj,
        "net_mj": net_with_auxiliaries_mj(run),
    }


def curve_table(curves: dict[str, SectionCurve], train: Train) -> pd.DataFrame:
    rows = []
    for name, curve in curves.items():
        times_s = curve.fastest_s + np.linspace(0, 1, 40) ** 2 * (curve.slowest_s - curve.fastest_s)
        rows += [
            (name, t, traction, traction - train.credit * fed + auxiliary_mj(train, t))
            for t, (traction, fed) in zip(times_s, curve(times_s), strict=True)
        ]
    return pd.DataFrame(rows, columns=["run", "running_time_s", "traction_mj", "net_mj"])
