"""The evaluation of a timetable, one recovery, and 200 days of delays. Needs `evotrain solve metro-peak` first."""

import time
from dataclasses import replace

from common import RUNS, peak_mb, seconds, write

import evotrain
from evotrain.dynamics.run import Run
from evotrain.dynamics.simulator import flat_out, simulate
from evotrain.fleet.reuse import energy_of

case = evotrain.load_case("metro-pattern")
small, large = (
    evotrain.PatternProblem(replace(case, rules=replace(case.rules, trains=n, span_s=645 * (n - 1))))
    for n in (100, 1000)
)
costs = [(seconds(lambda p=p: p.evaluate(p.xu), 101), peak_mb(lambda p=p: p.evaluate(p.xu))) for p in (small, large)]
trips, _ = small.model.timetable(small.times(small.xu), replayed=False)


def simulate_every_train() -> None:
    """One compiled pass for each run, with no search for its controls, and the same pooling by the second."""
    runs, driven = {}, []
    for trip in trips:
        for leg, driver in enumerate(small.model.library.drivers):
            course = driver.coarse
            trace = course.fastest_trace.copy()
            simulate(course.vehicle, course.grid, flat_out(course.grid), course.resolution.step_s, 0.0, trace)
            runs[f"{trip.name} {leg}"] = Run.from_trace(driver.route, course.vehicle, trace)
        driven.append(replace(trip, runs=tuple(runs)[-len(trip.runs) :]))
    energy_of(driven, runs, case.supply)


rows = {
    "full evaluation of 100 trains, ms": 1e3 * costs[0][0],
    "simulating every train over a full evaluation": seconds(simulate_every_train) / costs[0][0],
    "ten times the trains, time": costs[1][0] / costs[0][0],
    "ten times the trains, memory": costs[1][1] / costs[0][1],
}

plan = evotrain.load_result(RUNS / "metro-peak")
delays = [evotrain.Delay(next(trip.name for trip in plan.trips if trip.departure_s[0] > 9000), "A4", 115)]
recovery = evotrain.RecoveryProblem(plan, delays)
rows["one recovery's search, s"] = seconds(lambda: evotrain.search(recovery))
rows["preparing a plan for delays, s"] = seconds(lambda: evotrain.RecoveryProblem(plan, delays), 1)
rows["recover, with baselines and replay, s"] = seconds(lambda: evotrain.recover(plan, delays), 1)
days = {}
for jobs in (1, 2):
    started = time.perf_counter()
    days[jobs] = evotrain.stress(plan, days=200, jobs=jobs).tables["days"]
    rows[f"200 days under four policies with {jobs} worker(s), s"] = time.perf_counter() - started
rows["days that differ between the two"] = float((days[1] != days[2]).any(axis=1).sum())
write("benchmark_fleet", {"measure": list(rows), "value": [float(f"{value:.3g}") for value in rows.values()]})
