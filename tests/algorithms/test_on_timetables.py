"""The algorithms on every timetable Problem: what they score, the operators, workers and resuming."""

from dataclasses import replace

import numpy as np
import pytest
from feeds import imported, steady, write
from pytest import approx

import evotrain
from evotrain import Delay, Settings, Supply, search
from evotrain.algorithms import runner
from evotrain.algorithms.neighbourhood import Chain
from evotrain.algorithms.registry import entry_of
from evotrain.fleet.delays.simulator import DelaySimulator
from evotrain.problems.robust import RobustProblem
from evotrain.problems.solvers import cyclic_loads

SERVICES = ["headways", "pattern", "timetable", "overlap", "both-ways", "cycle", "retiming"]
NAMES = ["auto", *evotrain.algorithm_names(), "ga+local", "iwoa+local"]


@pytest.fixture(scope="module")
def problems(small_day, small_plan, tmp_path_factory):
    day = replace(small_day, destination="A3", trip_time_s=252, running_range_s=4)
    cycle = evotrain.load_case("metro-cycle")
    trips = {f"t{k}": steady("Alder Birch Cedar", 170 * k) for k in range(4)}
    cases = {freedom: replace(day, freedom=freedom) for freedom in SERVICES[:3]} | {
        "overlap": replace(day, freedom="pattern", supply=Supply(reuse="overlap")),
        "both-ways": replace(day, both_ways=True),
        "cycle": replace(cycle, destination="A3", trip_time_s=252, period_s=140, running_range_s=2),
        "retiming": imported(write(tmp_path_factory.mktemp("feed") / "f", trips), tolerance_s=4),
    }
    made = {name: evotrain.problem_of(case) for name, case in cases.items()}
    robust, service = replace(day, delays=evotrain.load_case("metro-robust").delays), made["timetable"].service
    made["robust"] = RobustProblem(robust, service, service.start)
    made["robust"].days = made["robust"].days[:1]
    made["robust"].most_net_mj = made["robust"].measure(np.zeros((1, made["robust"].n_var)))["net"][0]
    return made | {
        "recovery": evotrain.RecoveryProblem(small_plan, [Delay(small_plan.trips[4].name, "A2", 70)]),
        "front": evotrain.problem_of(cases["pattern"], objectives=("traction", "reused")),
        "front-over-time": evotrain.problem_of(cases["pattern"], objectives=("net", "time")),
    }


class Counter:
    """Of what reaches the evaluators: plans that an accountant counts, days that are played, and moves at a ledger."""

    def __init__(self, problem, monkeypatch):
        self.whole, self.others = set(), 0

        def watch(owner, name, note):
            original = getattr(owner, name)
            monkeypatch.setattr(owner, name, lambda *args, **kwargs: note(*args) or original(*args, **kwargs))

        def add(count):
            self.others += count

        if isinstance(problem, RobustProblem):
            watch(RobustProblem, "_expected", lambda _, x: self.whole.add(x.tobytes()))
        elif isinstance(problem, evotrain.RecoveryProblem):
            watch(DelaySimulator, "drive", lambda _, decisions, *__: self.whole.add(decisions.tobytes()))
        else:
            accountant = type(problem.service.accountant)
            watch(accountant, "energy", lambda _, legs, times, loading: self.whole.add(np.array(times).tobytes()))
            watch(accountant, "pair_gains_j", lambda _, legs, times, lags: add(lags))
        watch(Chain, "anneal", lambda _, moves, *__: add(moves))
        watch(cyclic_loads, "endless_waste_j", lambda _, periods_s: add(len(periods_s)))

    def taken(self):
        count, self.whole, self.others = len(self.whole) + self.others, set(), 0
        return count


@pytest.mark.parametrize("kind", [*SERVICES, "robust", "recovery", "front"])
def test_with_a_budget_of_two_nothing_scores_a_third_candidate(problems, kind, monkeypatch):
    counter = Counter(problem := problems[kind], monkeypatch)
    for name in NAMES:
        if problem.n_obj == 1 or name == "auto" or entry_of(name).multi_objective:
            search(problem, name, evaluations=2, settings=Settings(population=4))
            assert 1 <= counter.taken() <= 2, name


@pytest.mark.parametrize(
    ("kind", "budget"),
    [("timetable", 400_000), ("pattern", 80_000), ("headways", 5000), ("both-ways", 50_000), ("front", 1500)],
)
def test_starts_and_moves_are_all_charged(problems, kind, budget, monkeypatch):
    counter = Counter(problems[kind], monkeypatch)
    found = search(problems[kind], "memetic", evaluations=budget)
    assert 0.5 * budget < counter.taken() <= found.evaluations == budget


@pytest.mark.parametrize("kind", [*SERVICES, "robust", "recovery", "front-over-time", "metro-a6-a7", "metro-a6-a8"])
def test_each_operator_changes_a_copy_and_memetic_runs(problems, kind):
    problem, random = problems.get(kind) or evotrain.problem_of(kind), np.random.default_rng(1)
    parents = problem.repaired(random.uniform(problem.xl, problem.xu, (2, problem.n_var)))
    parents.flags.writeable = False
    crossovers, mutations, _ = problem.operators()
    for count, offered in ((2, crossovers), (1, mutations)):
        assert offered
        for name, operator in offered.items():
            children = problem.repaired(np.array([operator(*parents[:count], random) for _ in range(25)]))
            assert (children != parents[0]).any(), name
    warm = problem.warm_start(1) if kind == "robust" else None  # its random solutions all take too much energy
    found = runner.run_search(problem, entry_of("memetic"), runner.Trial(60, 1), warm=warm)
    assert (found.evaluations, len(found.x) > 0) == (60, True)
    assert np.all(problem.evaluate(found.x)[1] <= 0)


def test_the_operators_of_a_day_keep_its_sums(problems):
    problem, random = problems["timetable"], np.random.default_rng(1)
    x, gaps = problem.start(), problem.service.rules.trains - 1
    for name, mutate in list(problem.operators().mutations.items()) * 40:
        x = mutate(x, random)
        assert x[:gaps].sum() == approx(problem.service.rules.span_s), name
        assert x[gaps:].reshape(gaps + 1, -1).sum(axis=1) == approx(252), name


def test_the_changes_of_a_days_parts_add_up(problems):
    case = replace(evotrain.load_case("metro-timetable"), destination="A3", trip_time_s=252, running_range_s=4)
    problem = evotrain.problem_of(replace(case, rules=evotrain.HeadwayRules(trains=40, span_s=5000, gap_s=(100, 160))))
    x = problem.start()
    parts = problem.partition(x, 1, 2)
    changes_mj = [Chain(own, 1).anneal(3000, 3e5, 1e4).change / 1e6 for own in parts]
    before, after = problem.measure(np.array([x, sum(own.solution() for own in parts) - x]))["net"]
    assert max(changes_mj) < 0 and after - before == approx(sum(changes_mj))
    assert problems["pattern"].partition(problems["pattern"].start(), 1, 2) is None


def test_gap_moves_are_priced_as_the_whole_day_is(problems):
    problem = problems["headways"]
    own = problem.neighbourhood(problem.start(), 1)
    change_mj = Chain(own, 1).anneal(3000, *own.temperatures).change / 1e6
    before, after = problem.measure(np.array([problem.start(), own.solution()]))["net"]
    assert 0 > change_mj == approx(after - before, abs=0.02)
    assert np.array_equal(problem.repaired(own.solution()), own.solution())


@pytest.mark.parametrize("name", ["memetic", "ga+local"])
def test_the_same_numbers_on_two_workers_and_after_a_resume(problems, name, tmp_path, monkeypatch):
    def run(**more):
        return runner.run_search(problems["timetable"], entry_of(name), runner.Trial(600, 1), **more)

    def stop(spent):
        if spent > 400:
            raise KeyboardInterrupt

    whole, checkpoint = run(), tmp_path / "search.pickle"
    monkeypatch.setattr(problems["timetable"], "jobs", 2)
    monkeypatch.setattr(runner, "CHECKPOINT_EVERY_S", 0)
    assert run(checkpoint=checkpoint, on_spent=stop).interrupted and checkpoint.exists()
    assert run(checkpoint=checkpoint).improvements == whole.improvements
