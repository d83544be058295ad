"""Properties that hold on any line, for any genome."""

import numpy as np
from hypothesis import assume, given, strategies as st
from pytest import approx

import evotrain
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.reference import reference_optimum
from evotrain.dynamics.replay import check_run

TRAINS = [evotrain.read_train(name) for name in ("metro", "suburban", "high-speed")]


@st.composite
def routes(draw):
    def stretches(length_m, values):
        cuts = sorted(draw(st.sets(st.integers(1, length_m - 1), max_size=6)))
        return [(a, b, draw(values)) for a, b in zip([0, *cuts], [*cuts, length_m], strict=True)]

    length_m = draw(st.integers(400, 6000))
    line = evotrain.Line(
        stations=[("a", 0), ("b", length_m)][:: draw(st.sampled_from([1, -1]))],
        gradients=stretches(length_m, st.integers(-25, 25)),
        limits=stretches(length_m, st.sampled_from([8.0, 14.0, 22.0, 40.0])),
        curves=[(a, b, k, k) for a, b, k in stretches(length_m, st.sampled_from([0, 1 / 400]))],
    )
    return evotrain.Route.between(line, draw(st.sampled_from(TRAINS)))


@given(routes(), st.floats(1.01, 1.8), st.integers(0, 99), st.sampled_from(["intervals", "four-stage", "cruise"]))
def test_any_genome_is_on_time_and_within_limits_and_envelopes(route, stretch, seed, strategy):
    problem = evotrain.CoastProblem(route, stretch * Driver(route).fastest_s, strategy=strategy)
    run, train = problem.run(np.random.default_rng(seed).random(problem.n_var)), route.train
    assert run.running_time_s == approx(problem.time_s, abs=0.001)
    assert [str(check) for check in check_run(run) if not check.passed] == []
    for start, end, limit in route.limits:
        assert np.all(run.speed_mps[(run.distance_m >= start) & (run.distance_m <= end)] <= limit + 1e-4)
    assert np.all(run.traction_n <= train.traction.over(run.speed_mps) * 1.002)
    assert np.all(run.brake_n <= np.array([train.brake_n(v) for v in run.speed_mps]) * 1.002)


@given(routes(), st.floats(1.0, 1.6))
def test_the_energy_balance_closes(route, stretch):
    assume(route.train.name == "metro")  # a point, and all its braking is electric
    driver, train = Driver(route), route.train
    run = driver.best_run(stretch * driver.fastest_s)
    times = np.linspace(0, run.running_time_s, 20_000)
    speeds = run.at(times)[1]
    height_m = sum(
        np.diff(np.clip(row[:2], 0, route.length_m))[0] * row[2] for row in (*route.gradients, *route.curves)
    )
    lost_j = (
        np.trapezoid(train.running_resistance_n(speeds) * speeds, times) + train.mass_kg * train.gravity_mps2 * height_m
    )
    assert run.traction_j[-1] - run.regenerated_j[-1] / 0.95 == approx(
        lost_j, abs=2e-4 * max(run.traction_j[-1], run.regenerated_j[-1])
    )


@given(routes())
def test_more_time_never_costs_more_and_the_reference_agrees(route):
    driver = Driver(route)
    times = driver.fastest_s * np.array([1, 1.03, 1.1, 1.3])
    runs = [driver.best_run(time_s) for time_s in times]
    scale_mj = max(runs[0].traction_mj, runs[0].regenerated_mj)
    assert np.all(np.diff([run.net_mj for run in runs]) < 1e-6 * scale_mj)
    assert runs[2].net_mj == approx(reference_optimum([route], times[2] - times[0]).energy_mj, abs=2e-3 * scale_mj)
