"""Count a solved plan, unchanged, on a DC network."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from evotrain.cases import FleetCase, RetimingCase, TimetableCase
from evotrain.dynamics.driver import Driver
from evotrain.errors import InfeasibleError, InputError, require_range
from evotrain.files.cases.supply_files import read_supply
from evotrain.files.io.source import Source
from evotrain.fleet.services.published import PublishedService
from evotrain.fleet.services.service import Plan
from evotrain.fleet.supply.settings import Supply
from evotrain.problems.coast import cruise_run
from evotrain.results import Result
from evotrain.study.answers import ProblemOptions, Progress, SearchSession
from evotrain.study.formulations.retiming import freely_driven_mj
from evotrain.study.formulations.timetables import count_baselines, timetable_answer
from evotrain.study.recovering import checked_result
from evotrain.study.solving import formulation_of

_KEPT_DETAILS = (
    "period_s",
    "offset_s",
    "trains_needed",
    "total_lateness_s",
    "baseline_lateness_s",
    "published_breaches",
)
_KEPT_TABLES = ("convergence", "breaches", "early_running", "recovery", "lateness")


def meter(
    plan: Result | Source,
    supply: Supply | Source | None = None,
    *,
    system: str | None = None,
    auxiliary_kw: float | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Give a `supply`, a TOML file with a `[supply]` table, or a `system` such as "750 V" to assume one.

    `auxiliary_kw` replaces that of every train. The baselines are counted on the network too.
    """
    if (supply is None) == (system is None):
        raise InputError('Give either a supply (--supply FILE) or a system to assume one from (--system "750 V").')
    supply = (
        Supply(reuse="dc", system=system)
        if supply is None
        else supply
        if isinstance(supply, Supply)
        else read_supply(supply)
    )
    if supply.reuse in ("pooled", "overlap"):
        raise InputError(f'A meter needs a network, and this supply is {supply.reuse}; set reuse = "dc".')
    plan = checked_result(plan, jobs)
    if not isinstance(plan.case, TimetableCase):
        raise InputError(
            f"The result of {plan.case.name} holds no timetable, only one train. Solve a fleet case first."
        )
    case = _on_supply(plan.case, supply, auxiliary_kw)
    session = SearchSession(case, plan.algorithm, plan.seed, None, progress, jobs=jobs)
    session.progress("Preparing", 0, 1)
    trains = {old: case.operations.train_types[name] for name, old in plan.case.operations.train_types.items()}
    runs = {
        name: replace(run, route=replace(run.route, train=trains[run.route.train])) for name, run in plan.runs.items()
    }
    answer = timetable_answer(case, plan.trips, runs, plan.plan)
    answer.plan, answer.delays = plan.plan, plan.delays
    answer.details |= {key: plan.details[key] for key in _KEPT_DETAILS if key in plan.details}
    answer.details["planned_on"] = {
        "reuse_model": plan.case.supply.reuse,
        "net_mj": plan.net_mj,
        "baselines": plan.baselines,
    }
    answer.tables |= {name: plan.tables[name] for name in _KEPT_TABLES if name in plan.tables}
    answer.notes.append(
        f"The plan is unchanged: it was made under the {plan.case.supply.reuse} model, where it took "
        f"{plan.net_mj:,.1f} MJ. To tune it for the network, solve this folder's case.toml, best with "
        'driving = "free".'
    )
    if not plan.delays:
        count_baselines(answer, _baseline_plans(case, jobs))
        if isinstance(case, RetimingCase) and case.drives_freely:
            service = PublishedService(case.operations, case.tolerance_s, jobs)
            answer.baselines["published-free"] = freely_driven_mj(service)
    return session.result(answer, "meter")


def _baseline_plans(case: TimetableCase, jobs: int) -> dict[str, Plan]:
    if not isinstance(case, RetimingCase):
        formulation: Any = formulation_of(replace(case, driving="plain"), ProblemOptions(jobs=jobs))
        return formulation.baseline_plans()
    timetable, plans = case.operations.timetable(case.trips), {}
    legs = list(zip(timetable.route_of.tolist(), timetable.times.running_s.tolist(), strict=True))
    trips, drivers = timetable.retimed(timetable.times, list(map(str, legs))), list(map(Driver, timetable.routes))
    for name, drive in (("published", Driver.searched_run), ("published-cruise", cruise_run)):
        with suppress(InfeasibleError):  # cruising may stall
            plans[name] = trips, {str((k, s)): drive(drivers[k], max(s, drivers[k].fastest_s)) for k, s in set(legs)}
    return plans


def _on_supply(case: TimetableCase, supply: Supply, auxiliary_kw: float | None) -> TimetableCase:
    changes: dict[str, Any] = {"supply": supply, "driving": "free" if case.drives_freely else "plain"}
    if auxiliary_kw is not None:
        require_range("The auxiliary power (kW)", auxiliary_kw, 0, 10_000)
        changes["train"] = replace(case.train, auxiliary_w=1e3 * auxiliary_kw)
        if isinstance(case, RetimingCase):
            changes["train_types"] = {
                name: replace(own, auxiliary_w=1e3 * auxiliary_kw) for name, own in case.train_types.items()
            }
    if isinstance(case, FleetCase):
        changes["robust"] = False
    return replace(case, **changes)
