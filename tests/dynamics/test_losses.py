"""Loads, maps of losses and a fading brake, on one run."""

from dataclasses import replace

import numpy as np
import pytest
from builders import line, only_run, train
from pytest import approx

import evotrain
from evotrain import ForceCurve, Route
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.reference import reference_optimum
from evotrain.dynamics.replanning import Cut
from evotrain.dynamics.replay import Replay, check_run, replays
from evotrain.rail.losses import LossMap

METRO, LINE = evotrain.read_train("metro"), evotrain.read_line("metro")
SPEEDS, FORCES = np.array([0, 40, 80]) / 3.6, np.linspace(0, 210e3, 22)
COPPER = LossMap(SPEEDS, FORCES, 0.06 * np.outer(SPEEDS, FORCES) + 4e-6 * FORCES**2)
MAPPED = replace(METRO, traction_losses=COPPER)


def best(vehicle, origin, destination, time_s):
    run = Driver(Route.between(LINE, vehicle, origin, destination)).best_run(time_s)
    assert [str(check) for check in check_run(run) if not check.passed] == []
    assert run.running_time_s == approx(time_s, abs=1e-3)
    return run


@pytest.mark.parametrize(
    ("origin", "destination", "time_s", "optimum_mj", "plain_mj"),
    [("A6", "A7", 110, 39.698, 39.896), ("A3", "A4", 170, 20.306, 20.573)],
)
def test_the_optimum_with_a_map_takes_part_of_the_traction(origin, destination, time_s, optimum_mj, plain_mj):
    run = best(MAPPED, origin, destination, time_s)
    assert run.net_mj == approx(optimum_mj, rel=0.003)
    assert any(phase.control == "traction" and phase.force_n < 150e3 for phase in run.phases)
    reference = reference_optimum([run.route], time_s - Driver(run.route).fastest_s)
    assert reference.energy_mj == approx(optimum_mj, rel=0.001)
    plain = best(METRO, origin, destination, time_s)
    assert Replay(replace(plain, route=run.route)).traction_j / 1e6 == approx(plain_mj, rel=0.001)


def test_the_optimum_with_a_load():
    assert best(METRO.loaded(60e3), "A6", "A7", 110).net_mj == approx(50.121, rel=0.003)


def test_a_load_weighs_and_resists_but_does_not_rotate():
    empty = train(rotating_mass_factor=1.2, resistance_n=(1e3, 0, 0), load_resistance_n_per_kg=(0.02, 0, 0))
    run = Driver(Route.between(line(gradients=[(0, 2000, 10)]), empty.loaded(5e4))).fastest_run()
    assert run.speed_mps[10] == approx(10 * (1e5 - 2e3 - 1.5e5 * 9.81 * 0.01) / 1.7e5)
    assert replays(run)


def test_the_losses_of_a_fastest_run_are_those_worked_out_by_hand():
    """20 s of 100 kN and 40 s of 50 kN, each at a steady rate between rest and 20 m/s."""
    losses = LossMap((0, 20), (0, 5e4, 1e5), ((0, 1e5, 2e5), (0, 1e5, 4e5)))
    vehicle = train(
        traction_losses=losses, brake_losses=losses, electric_brake=ForceCurve.rated(5e4), brake_limit_n=5e4
    )
    run = Driver(Route.between(line(), vehicle)).fastest_run()
    assert run.traction_mj == approx(20 + 0.3 * 20, rel=1e-6)
    assert run.regenerated_mj == approx(0.5 * 0.9 * 36, rel=1e-4)  # nothing under 2 m/s, where the loss takes it all
    assert replays(run)
    assert (np.diff(run.regenerated_j) >= 0).all()


def test_a_map_of_constant_efficiency_gives_the_answer_without_one():
    plain = replace(METRO, traction_efficiency=0.85, regeneration_efficiency=0.8, credit=0.9)
    wanted = best(plain, "A3", "A4", 150)
    for blur, closeness in ((0, 1e-9), (1e-6, 5e-4)):  # a blurred map takes the general method
        shares = 1 - blur * np.eye(3, len(FORCES), 1)
        maps = {
            "traction_losses": LossMap.of_efficiencies(SPEEDS, 0.85 * shares, FORCES),
            "brake_losses": LossMap.of_efficiencies(SPEEDS, 0.8 * shares, FORCES, braking=True),
        }
        run = best(replace(METRO, credit=0.9, **maps), "A3", "A4", 150)
        assert Driver(run.route).is_shaped == bool(blur)
        assert (run.traction_mj, run.net_mj) == approx((wanted.traction_mj, wanted.net_mj), abs=closeness * 100 * 0.4)


def test_the_brake_is_eased_where_its_losses_count():
    vehicle = replace(MAPPED, brake_losses=COPPER, credit=1.0)
    run = best(vehicle, "A6", "A7", 110)
    assert any("brake" in phase.control and phase.force_n < 120e3 for phase in run.phases)
    four_modes = evotrain.search(evotrain.CoastProblem(run.route, 110), evaluations=300).f[0, 0]
    assert run.net_mj < 0.99 * four_modes
    assert run.net_mj == approx(reference_optimum([run.route], 110 - Driver(run.route).fastest_s).energy_mj, abs=0.05)


def test_a_drive_that_is_poor_at_small_forces_is_pulsed():
    poor = LossMap.of_efficiencies([0, 20], [[0.5, 0.9, 0.9]] * 2, [5e3, 4e4, 1e5])
    vehicle = train(resistance_n=(2e3, 0, 15), top_speed_mps=30)
    steady = Driver(Route.between(line(12_000), vehicle)).best_run(800)
    run = Driver(Route.between(line(12_000), replace(vehicle, traction_losses=poor))).best_run(800)
    assert replays(run)
    assert run.traction_j[-1] < 0.8 * Replay(replace(steady, route=run.route)).traction_j
    assert np.diff([phase.start_s for phase in run.phases]).min() > 3


def test_a_faded_brake_gives_nothing_back_at_low_speed():
    electric = ForceCurve.rated(5e4, 4e5).faded(2, 10)
    assert [electric.at(speed) for speed in (1, 2, 6, 9, 10, 20)] == approx([0, 0, 2.5e4, 4e5 / 9 * 7 / 8, 4e4, 2e4])
    vehicle = train(electric_brake=ForceCurve.rated(5e4).faded(2, 4), brake_limit_n=5e4, regeneration_efficiency=1)
    run = Driver(Route.between(line(), vehicle)).fastest_run()
    assert run.regenerated_mj == approx(0.05 * (20**2 - 4**2) + 0.1 * 10 / 3, rel=1e-4)
    with pytest.raises(evotrain.InputError, match="add a friction brake"):
        replace(vehicle, friction_brake=ForceCurve())


def test_a_run_is_cut_inside_a_notch():
    run = best(MAPPED, "A6", "A7", 110)
    assert any(phase.start_m < 150 and phase.force_n < np.inf for phase in run.phases)
    assert Cut(run, 150).time_s == approx(run.times_at(np.array([150.0]))[0], abs=0.005)
    assert replays(evotrain.replan(run, 150, 120))


def test_a_result_keeps_its_notches_and_is_verified_by_them(tmp_path):
    result = evotrain.drive(LINE, replace(MAPPED, cars=6), origin="A3", destination="A4", time_s=170, evaluations=60)
    assert result.net_mj == approx(20.306, rel=0.001)
    assert result.service.kwh_per_car_km == approx(result.net_mj / 3.6 / 6 / 2.086)
    folder = evotrain.save_result(result, tmp_path / "run")
    assert only_run(evotrain.load_result(folder)).phases[1].force_n == approx(only_run(result).phases[1].force_n)
    controls = (folder / "controls.csv").read_text().splitlines()
    controls[2] = controls[2].rpartition(",")[0] + ","
    (folder / "controls.csv").write_text("\n".join(controls))
    assert "stated speed" in [check.name for check in evotrain.verify(folder) if not check.passed]
