"""What a user's own pymoo and DEAP parts can rely on, and MOEA/D and SMS-EMOA."""

import signal
from contextlib import suppress
from functools import partial

import cma
import numpy as np
import pytest
from deap import base, tools
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.reference_direction import das_dennis
from pytest import approx
from test_algorithms import Bowl

import evotrain
from evotrain import Settings, deap_operator, search
from evotrain.algorithms import registry
from evotrain.algorithms.budgeted import BudgetedProblem
from evotrain.algorithms.registry import Entry
from evotrain.algorithms.runner import Trial, run_search


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize("caught_by_cma", [False, True])
def test_ctrl_c_inside_cma_ends_the_search(caught_by_cma, ctrl_c, monkeypatch):
    def tell(*arguments, tell=cma.CMAEvolutionStrategy.tell):
        with suppress(*[KeyboardInterrupt] * caught_by_cma):
            ctrl_c()
        return tell(*arguments)

    monkeypatch.setattr(cma.CMAEvolutionStrategy, "tell", tell)
    found = search(Bowl(), "cmaes", evaluations=500)
    assert (found.interrupted, found.evaluations < 50, len(found.x)) == (True, True, 1)
    with pytest.raises(KeyboardInterrupt):
        minimize(Bowl(), evotrain.make_algorithm("cmaes"), ("n_gen", 5), seed=1)


def test_no_algorithm_can_swallow_ctrl_c(ctrl_c):
    class Deaf(GA):
        def _infill(self):
            with suppress(BaseException):
                ctrl_c()
            return super()._infill()

    found = run_search(Bowl(), Entry("deaf", lambda: Deaf(10), False), Trial(500, 1))
    assert (found.interrupted, found.evaluations) == (True, 20)


def test_pymoos_own_moead_takes_a_problem_without_constraints():
    entry = Entry("theirs", lambda: MOEAD(das_dennis(9, 2), n_neighbors=4), True)
    assert run_search(get_problem("zdt1", n_var=3), entry, Trial(60, 1)).evaluations == 60


def test_an_operator_reaches_the_problems_attributes():
    class ToCentre(Mutation):
        def _do(self, problem, genes, **_):
            return np.tile(problem.centre(), (len(genes), 1))

    problem = Bowl()
    problem.centre = lambda: np.ones(4)
    assert search(problem, "ga", evaluations=31, settings=Settings(mutation=ToCentre())).f == 0
    zdt = get_problem("zdt1")
    assert np.array_equal(BudgetedProblem(zdt).pareto_front(), zdt.pareto_front())
    assert not hasattr(BudgetedProblem(zdt), "centre")


def selFirst(individuals, how_many):
    return sorted(individuals, key=lambda individual: individual.fitness, reverse=True)[:how_many]


@pytest.mark.parametrize(
    ("selection", "parents"),
    [
        (deap_operator("selBest"), 15),
        (deap_operator(selFirst), 15),
        (deap_operator("selBest", k=4), 4),
        (deap_operator(partial(tools.selBest, k=6)), 6),
    ],
)
def test_a_truncation_keeps_the_worst_from_breeding(selection, parents):
    population = Population.new(X=np.zeros((30, 4)), F=np.arange(30.0)[::-1, None])
    picks = selection._do(Bowl(), population, 15, 2, random_state=np.random.default_rng(1))
    assert (picks.shape, set(picks.ravel())) == ((15, 2), set(range(30 - parents, 30)))


def mutPassingOn(individual, *arguments, **options):
    return tools.mutPolynomialBounded(individual, *arguments, **options)


def test_partials_toolboxes_and_open_signatures_act_as_the_plain_function():
    toolbox = base.Toolbox()
    toolbox.register("vary", tools.mutPolynomialBounded, eta=5, low=-5, up=5, indpb=0.5)
    plain, *others = (
        search(Bowl(), "ga", evaluations=150, settings=Settings(mutation=mutation)).improvements
        for mutation in (
            deap_operator("mutPolynomialBounded", eta=5, indpb=0.5),
            deap_operator(partial(tools.mutPolynomialBounded, eta=5), indpb=0.5),
            deap_operator(toolbox.vary),
            deap_operator(mutPassingOn, eta=5, indpb=0.5, low=0, up=1),
        )
    )
    assert others == [plain] * 3
    with pytest.raises(evotrain.InputError, match="needs a value for indpb"):
        deap_operator(partial(tools.mutPolynomialBounded, eta=5))


def test_the_solution_that_comes_back_is_the_one_that_was_scored():
    problem = evotrain.problem_of("metro-a6-a8")
    for name in ("cmaes", "random", "auto"):
        found = search(problem, name, evaluations=100)
        assert (found.x.sum(), problem.evaluate(found.x)[0]) == (approx(220), approx(found.f))
    bare = minimize(problem, GA(10), ("n_gen", 2), seed=1)
    assert bare.X.sum() != approx(220)
    assert (problem.repaired(bare.X).sum(), problem.evaluate(problem.repaired(bare.X))[0]) == (
        approx(220),
        approx(bare.F),
    )


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([110.0], r"is 2 numbers.*shape \(1,\)"),
        (np.ones((2, 1)), r"shape \(2, 1\)"),
        (np.ones((1, 2, 2)), r"shape \(1, 2, 2\)"),
        (110.0, r"shape \(\)"),
        ([[1, 2], [3]], "not an array of numbers"),
        (None, "nothing feasible"),
    ],
)
def test_a_solution_of_the_wrong_shape_is_refused(x, message, split):
    for call in (split.evaluate, split.repaired, split.checked):
        with pytest.raises(evotrain.InputError, match=message):
            call(x)


@pytest.fixture(scope="module")
def split():
    return evotrain.problem_of("metro-a6-a8")


def test_one_solution_is_a_list_or_a_row_of_finite_numbers(split):
    assert split.checked([110, 1e6]).tolist() == split.checked([[110, 1e6]]).tolist() == [110, split.xu[1]]
    assert split.evaluate([110, 110])[0] == split.evaluate(np.array([110.0, 110.0]))[0]
    with pytest.raises(evotrain.InputError, match="2 solutions where one is needed"):
        split.checked(np.full((2, 2), 110))
    with pytest.raises(evotrain.InputError, match="time_2_s is nan"):
        split.checked([110, np.nan])


class Lopsided(Problem):
    """ZDT1 with one objective in units ten thousand times smaller, and with its first fifth forbidden."""

    def __init__(self):
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0)

    def _evaluate(self, x, out, *_, **__):
        out["F"], out["G"] = get_problem("zdt1", n_var=4).evaluate(x) * (1e4, 1), 0.2 - x[:, 0]


@pytest.mark.parametrize("name", ["moead", "smsemoa"])
def test_a_constrained_front_in_unlike_units_is_found_from_end_to_end(name):
    along = np.linspace(0.2, 1, 50)
    distance = IGDPlus(np.column_stack([along, 1 - np.sqrt(along)]))
    found, floor = (search(Lopsided(), n, evaluations=1500, settings=Settings(population=20)) for n in (name, "random"))
    assert distance(found.f / (1e4, 1)) < 0.01 < 0.05 < distance(floor.f / (1e4, 1))


@pytest.mark.parametrize("name", ["moead", "smsemoa"])
@pytest.mark.parametrize("objectives", [("net", "traction"), ("traction", "regenerated", "net", "time")])
def test_objectives_that_agree_and_many_objectives(name, objectives):
    problem = evotrain.problem_of("metro-a6-a8", objectives=objectives)
    found = search(problem, name, evaluations=150, settings=Settings(population=12))
    assert found.evaluations == 150
    assert (len(found.f) == 1) == (len(objectives) == 2)


def test_a_plugin_keeps_a_name_that_was_free_in_the_first_release(monkeypatch):
    monkeypatch.setattr(registry, "_ENTRIES", dict(registry._ENTRIES))
    evotrain.register_algorithm("moead", lambda: GA(7))
    assert evotrain.make_algorithm("moead").pop_size == 7
