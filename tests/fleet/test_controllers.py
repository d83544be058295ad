"""The simulator that steps from departure to departure, and the controllers that it asks."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from feeds import DOWN, UP, imported, steady, write
from pytest import approx

import evotrain
from evotrain import Delay, HeadwayRules, InputError, RandomDelays
from evotrain.dynamics.replay import check_run
from evotrain.fleet.delays.controllers.dynamic_programming import DynamicProgramming
from evotrain.fleet.delays.controllers.look_ahead import LookAhead
from evotrain.fleet.delays.controllers.lookup_table import LookupTable
from evotrain.fleet.delays.controllers.registry import register_controller, regulator_named, regulator_of
from evotrain.fleet.delays.dispatcher import Dispatcher, delayed_leg, delays_by_leg, named_delays
from evotrain.fleet.delays.observations import Decision
from evotrain.fleet.delays.regulated_plan import RegulatedPlan
from evotrain.fleet.delays.simulator import DelaySimulator
from evotrain.fleet.delays.stepping import SteppedDay, play_day
from evotrain.fleet.supply.loads import Clock
from evotrain.fleet.timetable.rules import OperatorRules
from evotrain.fleet.timetable.separation import shortfalls_s
from evotrain.fleet.timetable.trips import Trip, times_of
from evotrain.problems.regulation import RegulationProblem, regulated_plan

BUILT_IN = (DynamicProgramming, LookupTable, LookAhead)


@pytest.fixture(scope="module")
def plan(small_plan):
    return regulated_plan(small_plan)


@pytest.fixture(scope="module")
def early_plan(small_plan):
    return regulated_plan(replace(small_plan, case=replace(small_plan.case, early_s=10)))


@pytest.fixture(scope="module")
def cycle(short_cycle):
    return regulated_plan(short_cycle)


class Calling:
    """Decides by a function, and notes all that it saw and said."""

    def __init__(self, function=lambda _: Decision()):
        self.function, self.seen, self.said = function, [], []

    def decide(self, observation):
        self.seen.append(observation)
        self.said.append(self.function(observation))
        return self.said[-1]


def day_of(plan, day=0):
    return plan.delays.day(plan.timetable.legs, 1, day)


def assert_safe(plan, delays_s, played):
    trips, runs = plan.simulator.runs_of(played.day, replayed=False)
    times, timetable, operations = times_of(trips), plan.timetable, plan.simulator.dispatcher.operations
    driven = [runs[name] for trip in trips for name in trip.runs]
    assert shortfalls_s(timetable.followings, driven, times.departure_s).max() <= 0
    assert np.all(times.arrival_s >= plan.arrival_s - plan.early_s - 0.002)
    assert np.all(times.departure_s >= plan.departure_s - plan.early_s + delays_s - 1e-9)
    short_s = operations.least_dwells_s(timetable) - times.dwell_before_s
    assert short_s[~timetable.starts_trip].max() <= 1e-9
    assert all(times.at(b) - times.at(a) >= least_s - 1e-9 for a, b, least_s in operations.turnaround_links(timetable))
    assert [run.running_time_s for run in driven] == approx(times.running_s, abs=0.001)
    return runs


@pytest.mark.parametrize("which", ["plan", "cycle"])
def test_stepping_through_a_day_gives_the_policys_own_day_in_order_of_time(which, request):
    plan = request.getfixturevalue(which)
    for delays_s in (day_of(plan), 5 * day_of(plan, 1)):
        controller, whole = Calling(), regulator_named("least-lateness").play(plan, delays_s).played
        stepped, corrected = play_day(plan, delays_s, controller, "")
        assert stepped.lateness_s == approx(whole.lateness_s, abs=1e-6)
        assert (stepped.energy.net_mj, corrected) == (approx(whole.energy.net_mj, rel=1e-9), 0)
        legs, times_s = np.array([(seen.leg, seen.time_s) for seen in controller.seen]).T
        assert sorted(legs) == list(range(plan.timetable.legs))
        assert np.all(np.diff(times_s) >= 0)
        waited_s = whole.day.outcome["departure_s"][legs.astype(int)] - times_s
        assert waited_s.min() > -1e-6
        assert np.quantile(waited_s, 0.95) < 1  # a spare fraction of a second is spent at the platform
    assert np.any(whole.day.outcome["taken_over_s"] >= 0)


def test_trains_are_observed_where_they_turn_out_to_have_been(plan):
    controller = Calling(DynamicProgramming().decide)
    trips, runs = plan.simulator.runs_of(play_day(plan, 2 * day_of(plan), controller, "").played.day, replayed=False)
    moving = 0
    for seen in controller.seen:  # read after the day is over, when the simulator knows more
        states = {state.train: state for state in seen.trains}
        assert states[seen.train][1:] == (seen.station, seen.next_station, 0, 0, approx(seen.late_s), "")
        for trip in trips:
            if trip.departure_s[0] < seen.time_s < trip.arrival_s[-1]:
                call, state = np.searchsorted(trip.arrival_s[1:], seen.time_s, side="right"), states[trip.name]
                distance_m, speed_mps = runs[trip.runs[call]].at(np.array(seen.time_s - trip.departure_s[call]))
                assert state.station == trip.stations[call]
                assert (state.distance_m, state.speed_mps) == approx((distance_m, speed_mps), abs=0.6)
                moving += state.speed_mps > 0
            elif not trip.departure_s[0] - 600 < seen.time_s < trip.arrival_s[-1]:
                assert trip.name not in states
    assert moving > 100


def test_without_further_delays_the_foreseen_loads_come_true(cycle):
    delays_s, controller = np.zeros(cycle.timetable.legs), Calling()
    delays_s[0] = 50
    day = play_day(cycle, delays_s, controller, "").played.day
    seen = next(seen for seen in controller.seen if seen.leg == 0)
    foreseen = seen.foresee(60)
    actual = cycle.simulator.loads(day.outcome, day.pool, Clock(int(seen.time_s), 60))
    own_j = cycle.power_j(0)[cycle.option_for(0, day.outcome["arrival_s"][0] - seen.time_s, None), :60]
    foreseen_j, actual_j = (np.bincount(x.second, x.traction_j - x.regenerated_j, 60) for x in (foreseen, actual))
    assert np.abs(foreseen_j).max() > 1e6
    assert foreseen_j + own_j == approx(actual_j, abs=1)


@pytest.mark.parametrize("kind", BUILT_IN)
def test_no_controller_can_see_a_delay_before_it_is_over(plan, kind):
    for day, leg in enumerate((17, 26, 33)):
        delays_s, told = day_of(plan, day), [Calling(kind().decide), Calling(kind().decide)]
        delays_s[leg] = 45
        play_day(plan, delays_s, told[0], "")
        count = [seen.leg for seen in told[0].seen].index(leg)
        later = [seen.leg for seen in told[0].seen if seen.time_s - seen.delay_s > told[0].seen[count].time_s]
        delays_s[later], delays_s[leg] = day_of(plan, 9)[later], 400
        play_day(plan, delays_s, told[1], "")
        short, long = (
            [
                (seen.time_s, seen.leg, seen.earliest_arrival_s, seen.trains, seen.foresee(150).traction_j.sum(), said)
                for seen, said in zip(controller.seen, controller.said, strict=True)
            ]
            for controller in told
        )
        assert count > 10
        assert short[:count] == long[:count]
        assert short[count] != long[count]


NONSENSE = (math.nan, math.inf, -math.inf, -50, 0, 1e300, 10**400, "soon", None, True, [1], 3.7, 95, np.float32(130))


@pytest.mark.parametrize("which", ["plan", "early_plan", "cycle"])
def test_nonsense_is_made_safe_and_counted(which, request):
    plan, random = request.getfixturevalue(which), np.random.default_rng(0)
    wild = Calling(lambda _: Decision(*(NONSENSE[k] for k in random.integers(len(NONSENSE), size=3))))
    rash = Calling(lambda seen: Decision(-100, 1))
    for controller in (wild, rash):
        played, corrected = play_day(plan, day_of(plan), controller, "")
        assert_safe(plan, day_of(plan), played)
        assert corrected > 0.9 * plan.timetable.legs


def test_a_controller_that_raises_or_answers_in_another_form_is_named_with_its_place(plan):
    with pytest.raises(InputError, match=r"mine failed for train 1 at A1, .*ZeroDivisionError.*test_controllers.py"):
        play_day(plan, day_of(plan), Calling(lambda _: 1 / 0), "mine")
    with pytest.raises(InputError, match="returned tuple for train 1 at A1"):
        play_day(plan, day_of(plan), Calling(lambda _: (0, 100)), "mine")
    with pytest.raises(InputError, match="read-only"):
        play_day(plan, day_of(plan), Calling(lambda seen: seen.plan.arrival_s.fill(0)), "mine")


@pytest.mark.parametrize("name", ["least-lateness", "look-ahead"])
def test_an_hours_delay_is_played_with_the_queue_behind_it(plan, name):
    delays_s = delays_by_leg(plan.timetable, [Delay(3, "A4", 3600)])
    played, _ = regulator_named(name).play(plan, delays_s)
    runs = assert_safe(plan, delays_s, played)
    last_late_s = played.lateness_s[plan.timetable.ends_trip]
    assert last_late_s[:2].max() < 5
    assert last_late_s[2:].min() > 1800
    longest = max(runs.values(), key=lambda run: run.running_time_s)
    assert longest.running_time_s > 2500
    assert [str(check) for check in check_run(longest) if not check.passed] == []


@pytest.mark.parametrize(("which", "kind"), list(product(["plan", "early_plan", "cycle"], BUILT_IN)))
def test_a_built_in_controller_is_safe_by_itself_and_buys_energy_with_lateness(which, kind, request):
    plan = request.getfixturevalue(which)
    delays_s = day_of(plan)
    (dear, corrected), (cheap, too) = (play_day(plan, delays_s, kind(price), "") for price in (30, 0.2))
    assert_safe(plan, delays_s, cheap)
    reference = regulator_named("least-lateness").play(plan, delays_s).played
    assert corrected == too == 0
    assert dear.lateness_s.mean() < reference.lateness_s.mean() + 0.5
    assert cheap.lateness_s.mean() > dear.lateness_s.mean() + 1
    assert cheap.energy.net_mj < 0.98 * min(dear.energy.net_mj, reference.energy.net_mj)


def test_dynamic_programming_finds_what_trying_every_pair_of_runs_finds(small_day):
    rules, no_delays = HeadwayRules(trains=2, span_s=600, gap_s=(600, 600)), RandomDelays(())
    case = replace(small_day, destination="A3", trip_time_s=250, freedom="headways", rules=rules, delays=no_delays)
    plan, price = regulated_plan(evotrain.solve(case, evaluations=10)), 0.4

    def cost_mj(played):
        return played.energy.traction_mj - 0.85 * played.energy.regenerated_mj + price * played.lateness_s.sum()

    found = play_day(plan, np.array([40.0, 0, 0, 0]), DynamicProgramming(price), "").played
    decisions, costs_mj = found.day.decisions.copy(), []
    decisions["leave_s"][:2] = -np.inf
    for options in product(*(range(len(plan.options(leg).name)) for leg in (0, 1))):
        decisions["run"][:2] = [plan.run_of(leg, option) for leg, option in enumerate(options)]
        costs_mj.append(cost_mj(plan.simulator.play(decisions)))
    assert 0 < found.lateness_s[0] < 40
    assert cost_mj(found) == approx(min(costs_mj), abs=0.01)


def test_looking_ahead_saves_more_than_its_own_programme_for_the_same_price(cycle):
    def cost_mj(kind):
        days = [play_day(cycle, day_of(cycle, day), kind(), "").played for day in range(2)]
        return sum(played.energy.net_mj + played.lateness_s.sum() for played in days)

    assert cost_mj(LookAhead) < 0.995 * cost_mj(DynamicProgramming)


def test_the_table_says_what_its_controller_does(plan):
    table, controller = LookupTable().instructions(plan), Calling(LookupTable().decide)
    play_day(plan, day_of(plan), controller, "")
    for seen, said in zip(controller.seen, controller.said, strict=True):
        (row,) = (
            row
            for row in table
            if (row.station, row.planned_running_s) == (seen.station, seen.planned_running_s)
            and (row.late_over_s is None or seen.late_s > row.late_over_s + 1e-6)
            and (row.late_up_to_s is None or seen.late_s <= row.late_up_to_s + 1e-6)
        )
        assert said.running_s == approx(row.running_s, abs=0.05)
    assert (
        sum(
            said.running_s < seen.planned_running_s for seen, said in zip(controller.seen, controller.said, strict=True)
        )
        > 5
    )


@pytest.mark.parametrize("name", ["least-lateness", "slack-rule", "lookup-table", "look-ahead"])
def test_only_stored_profiles_are_driven_where_the_case_limits_them(small_plan, name):
    operations = replace(small_plan.case.operations, rules=OperatorRules(most_profiles=12))
    dispatcher = Dispatcher(operations, small_plan.trips, small_plan.runs, styled=True)
    plan = RegulatedPlan(DelaySimulator(dispatcher), RandomDelays())
    played, _ = regulator_named(name).play(plan, day_of(plan))
    assert {run for run in assert_safe(plan, day_of(plan), played) if "held up" not in run} <= set(small_plan.runs)
    assert np.any(played.day.outcome["run"] != dispatcher.plan["run"])


def test_a_feed_is_driven_in_its_styles_and_its_fixed_trips_are_left_alone(tmp_path):
    trips = {f"t{k}": steady((UP, DOWN)[k % 2], 400 * k, run_s=85, block="v") for k in range(3)}
    case = replace(imported(write(tmp_path / "feed", trips), tolerance_s=0), driving="free")
    case = replace(case, trips=(*case.trips[:2], replace(case.trips[2], fixed=True)))
    plan = RegulatedPlan(DelaySimulator(Dispatcher(case.operations, case.trips, styled=True)), case.delays)
    delays_s, controller = np.array([60.0, *[0] * 8]), Calling(LookAhead(0.5).decide)
    runs = assert_safe(plan, delays_s, play_day(plan, delays_s, controller, "").played)
    assert [seen.train for seen in controller.seen] == ["t0"] * 3 + ["t1"] * 3
    assert controller.seen[3].late_s > 0  # through its vehicle
    assert any("km/h" in name for name in runs)


@pytest.mark.parametrize("name", ["least-lateness", "look-ahead"])
def test_coupled_portions_share_a_delay_and_stay_together(small_plan, name):
    first = small_plan.trips[0]
    trips = [replace(first, name=portion, coupled="one") for portion in "ab"]
    plan = RegulatedPlan(DelaySimulator(Dispatcher(small_plan.case.operations, trips)), RandomDelays())
    played, _ = regulator_named(name).play(plan, delays_by_leg(plan.timetable, [Delay("b", "A2", 80)]))
    assert played.lateness_s[1] > 30
    assert np.array_equal(*played.lateness_s.reshape(2, -1))


def test_a_delay_can_name_the_second_time_round_a_ring(small_plan):
    ring = Trip("ring", ("A1", "A2", "A1", "A2"), (0, 110, 260, 410), (0, 150, 300, 410))
    timetable, delays_s = small_plan.case.operations.timetable([ring]), np.array([5.0, 0, 7])
    assert named_delays(timetable, delays_s) == (Delay("ring", "A1", 5), Delay("ring", "A1 #2", 7))
    assert delays_by_leg(timetable, named_delays(timetable, delays_s)) == approx(delays_s)
    with pytest.raises(InputError, match="does not depart from A2 #2"):
        delayed_leg(timetable, Delay("ring", "A2 #2", 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: register_controller("look-ahead", Calling), "not built in"),
        (lambda: register_controller("mine", Calling()), "give its class"),
        (lambda: register_controller("mine", Calling, tunable={"funtion": (0, 1)}), "Did you mean 'function'"),
        (lambda: register_controller("mine", Calling, tunable={"function": (1, 1)}), "a least and a greater"),
        (lambda: regulator_named("lookahead"), "Did you mean 'look-ahead'"),
        (lambda: regulator_named("look-ahead", {"credit": 2}), "credit is 2"),
        (lambda: regulator_named("look-ahead", {"credit": True}), "must be a number"),
        (lambda: regulator_named("no-action", {"credit": 1}), "Unknown parameter of no-action"),
        (lambda: regulator_of(dict), "no method decide"),
        (lambda: regulator_of(3), "is no controller"),
    ],
)
def test_a_bad_controller_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_finished_day_takes_no_decision(plan):
    day = SteppedDay(plan, day_of(plan))
    while day.step(Decision()):
        pass
    with pytest.raises(InputError, match="day is over"):
        day.step(Decision())


@pytest.mark.parametrize(("algorithm", "least_s"), [("auto", 9.5), ("ga", 1), ("woa", 1)])
def test_a_search_tunes_a_controller_within_its_limit_on_lateness(plan, algorithm, least_s):
    problem = RegulationProblem(plan, "dynamic-programming", objectives=["net"], extra_late_s=10, days=2)
    found = evotrain.search(problem, algorithm, evaluations=12, settings=evotrain.Settings(population=6))
    (score,) = problem.scores(found.x)
    assert found.evaluations <= 12
    assert least_s < score.most_extra_s <= 10
    assert score.net_mj == found.f[0, 0] < 0.98 * problem.reference.net_mj


def test_nsga2_finds_a_front_on_common_days_whatever_the_workers(plan):
    alone, spread = (RegulationProblem(plan, "lookup-table", days=2, jobs=jobs) for jobs in (1, 2))
    found = evotrain.search(alone, "nsga2", evaluations=16, settings=evotrain.Settings(population=8))
    assert len(found.f) > 4
    assert np.array_equal(spread.evaluate(found.x[:3])[0], found.f[:3])
    with pytest.raises(InputError, match="no parameter to tune"):
        RegulationProblem(plan, "slack-rule")


def test_the_environment_passes_gymnasiums_checker_and_its_rewards_add_up_to_the_day(plan):
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    from evotrain.problems.environment import RegulationEnv

    env, rewards, ended = RegulationEnv(plan, 0.5), [], False
    checker.check_env(env)
    env.reset(seed=3)
    delays_s = np.zeros(plan.timetable.legs)
    while not ended:
        delays_s[env.observation.leg] = env.observation.delay_s
        _, reward, ended, _, info = env.step(np.array([0.1, 0.2, 0]))
        rewards.append(reward)
    assert len(rewards) == plan.timetable.legs
    assert -sum(rewards) == approx(info["net_mj"] + 0.5 * info["total_lateness_s"])
    assert 0 < rewards[-1] / sum(rewards) < 0.1
    played, _ = play_day(plan, delays_s, env.controller(lambda _: [0.1, 0.2, 0]), "")
    assert played.energy.net_mj == info["net_mj"]
