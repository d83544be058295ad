"""Tune a controller, judge it on other days, and drive one day."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from evotrain import limits
from evotrain.algorithms.runner import resolve_algorithm, search
from evotrain.errors import InfeasibleError, InputError, require_range
from evotrain.files.io.source import Source
from evotrain.files.regulation import read_delays
from evotrain.fleet.delays.controllers.registry import Regulator, regulator_named
from evotrain.fleet.delays.delays import LONGEST_DELAY_S, Delay
from evotrain.fleet.delays.dispatcher import delays_by_leg
from evotrain.problems.regulation import REFERENCE, RegulationProblem, regulated_plan
from evotrain.results import Result, require_plan, trips_for_delays
from evotrain.study.answers import Answer, Progress, SearchSession
from evotrain.study.formulations.regulation import TABLE, Judgement, Regulation, tuned_front, tuning_notes
from evotrain.study.opening import solved_timetable
from evotrain.study.random_days import ControllerSource, Staging, as_regulator

if TYPE_CHECKING:
    from evotrain.problems.environment import RegulationEnv


def regulate(
    plan: Result | Source,
    *,
    extra_late_s: float = 1.0,
    controller: ControllerSource | None = None,
    tune: str = "look-ahead",
    delays: Sequence[Delay] | Source | None = None,
    days: int | None = None,
    algorithm: str = "auto",
    seed: int = 1,
    evaluations: int | None = None,
    seconds: float | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Tune a controller for the least energy on days with delays, and judge it on other days.

    The result drives one day, as after `recover`: that of `delays`, or else a typical one.

    Parameters
    ----------
    plan : Result or path
        A solved timetable, or its folder.
    extra_late_s : float
        Mean lateness may exceed that of `least-lateness` by this much.
    controller : str, path or Controller, optional
        Play this one, untuned: a name, a `controller.toml`, or an object that decides.
    tune : str
        The name of the controller to tune.
    delays : sequence of Delay, or path, optional
        One day's delays, or a table with the columns `train`, `station` and `seconds`. They are never tuned on.
    days : int, optional
        The random days to judge on. By default about 15,000 departures' worth, or with `delays` none.
    algorithm : str
        What tunes the controller.
    seed : int
        Chooses the days, and seeds the search.
    evaluations, seconds : optional
        The budget of the search. An evaluation plays all training days.
    jobs : int
        Workers; -1 is all cores.
    progress : callable, optional
        Is told what is being done, how much of it is done, and how much there is.
    """
    require_range("The extra lateness (s)", extra_late_s, 0, LONGEST_DELAY_S)
    require_range("The number of days", 2 if days is None else days, 2, limits.DAYS)
    require_range("The seed", seed, 0, 2**63 - 1)
    regulator, plan = as_regulator(tune if controller is None else controller), solved_timetable(plan, jobs)
    session = SearchSession(replace(plan.case, evaluations=None), algorithm, seed, evaluations, progress, seconds, jobs)
    resolve_algorithm(algorithm, plan.case.settings, 1)
    judgement = Judgement(days, None if delays is None else _delays_s(plan, delays), session.progress)
    session.progress("Preparing", 0, 1)
    regulation = Regulation(plan, Staging(seed, jobs, styled=not regulator.is_policy))
    if controller is not None:
        return session.result(regulation.answer(regulator, judgement), "regulate")
    return session.result(
        _tuned(regulation, regulation.problem(regulator, ("net",), extra_late_s), judgement, session), "regulate"
    )


def _delays_s(plan: Result, delays: Sequence[Delay] | Source) -> np.ndarray:
    timetable = require_plan(plan).operations.timetable(trips_for_delays(plan))
    if isinstance(delays, str | os.PathLike):
        return delays_by_leg(timetable, read_delays(Path(delays), timetable))
    given = [Delay(*delay) for delay in delays]
    for train, station, delay_s in given:
        require_range(f"The delay of train {train} at {station} (s)", delay_s, 0, LONGEST_DELAY_S)
    return delays_by_leg(timetable, given)


def _worth_having(problem: RegulationProblem, genes: np.ndarray) -> Regulator | None:
    """The controller that a search found, if it found one that saves energy."""
    if not len(genes) or problem.scores(genes)[0].net_mj >= problem.reference.net_mj:
        return None
    return problem.regulator.with_parameters(problem.parameters(genes[0]))


def _tuned(regulation: Regulation, problem: RegulationProblem, judgement: Judgement, session: SearchSession) -> Answer:
    try:
        session.search(problem)
    except InfeasibleError:
        if not session.done:  # else the search has ended, and no setting kept the limit
            raise
    found, table, front = session.done[-1].x, None, []
    if (tuned := _worth_having(problem, found)) is None:
        return regulation.answer(regulator_named(REFERENCE), judgement).state(
            *tuning_notes(problem),
            f"No setting of {problem.regulator.name} saves energy within {problem.extra_late_s:g} s of extra "
            f"lateness, so this is {REFERENCE}. Allow more lateness, or more evaluations.",
        )
    if not session.interrupted:
        session.progress("Tracing the front", 0, 1)
        front = list(tuned_front(problem, problem.front_through(found[0]), tuned))
        if tuned.name != TABLE:
            session.progress("Filling the control room's table", 0, 1)
            simple = regulation.problem(regulator_named(TABLE), ("net",), problem.extra_late_s)
            table = _worth_having(simple, search(simple, seed=session.seed).x)
    return regulation.answer(tuned, judgement, table).state(*tuning_notes(problem), *front)


def regulation_env(plan: Result | Source, *, mj_per_late_s: float = 1.0) -> "RegulationEnv":
    """A Gymnasium environment in which a step is one departure, and an episode one day of random delays.

    The rewards of a day add up to minus its net energy in MJ and its priced lateness. It needs the extra `gym`.

    Parameters
    ----------
    plan : Result or path
        A solved timetable, or its folder.
    mj_per_late_s : float
        What a second of lateness at one arrival costs.
    """
    try:
        from evotrain.problems.environment import RegulationEnv
    except ImportError:
        raise InputError('The environment needs Gymnasium: pip install "evotrain[gym]".') from None
    return RegulationEnv(regulated_plan(solved_timetable(plan)), mj_per_late_s)
