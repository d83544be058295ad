"""Count a solved plan, unchanged, on a DC network."""

from dataclasses import replace
from typing import Any

from evotrain.cases import FleetCase, RetimingCase, TimetableCase
from evotrain.errors import InputError, require_range
from evotrain.files.cases.supply_files import read_supply
from evotrain.files.io.source import Source
from evotrain.fleet.supply.settings import Supply
from evotrain.records.delays import EARLY_RUNNING
from evotrain.records.search import CONVERGENCE
from evotrain.records.supply import PlannedOn, SupplyRecord
from evotrain.results import PLANNED, PLANNED_ON, BaselinePlan, Result
from evotrain.study.answers import Answer, Progress, SearchSession
from evotrain.study.opening import checked_result, fresh_baselines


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
    if supply.kind in ("pooled", "overlap"):
        raise InputError(f'A meter needs a network, and this supply is {supply.kind}; set reuse = "dc".')
    plan = checked_result(plan, jobs)
    if not isinstance(plan.case, TimetableCase):
        raise InputError(
            f"The result of {plan.case.name} holds no timetable, only one train. Solve a fleet case first."
        )
    case = _on_supply(plan.case, supply, auxiliary_kw)
    session = SearchSession(case, plan.algorithm, plan.seed, None, progress, jobs=jobs)
    session.progress("Preparing", 0, 1)
    trains = {old: case.operations.train_types[name] for name, old in plan.case.operations.train_types.items()}

    def refitted(old: BaselinePlan) -> BaselinePlan:
        routes = {name: replace(run.route, train=trains[run.route.train]) for name, run in old.runs.items()}
        return BaselinePlan(old.trips, {name: replace(run, route=routes[name]) for name, run in old.runs.items()})

    given = BaselinePlan(plan.trips, plan.runs, plan.case)
    answer = Answer(case, *refitted(given)[:2], plan=plan.plan, delays=plan.delays)
    # Which offset, headways or style make the strongest baseline depends on the supply.
    answer.baseline_plans = {name: refitted(old) for name, old in plan.baseline_plans.items() if plan.kind != "equip"}
    if not (plan.delays or (isinstance(case, RetimingCase) and answer.baseline_plans and not case.drives_freely)):
        answer.baseline_plans |= fresh_baselines(case, jobs)
    answer.source_plans = {name: old._replace(case=old.case or plan.case) for name, old in plan.baseline_plans.items()}
    answer.source_plans |= {name: refitted(old) for name, old in plan.source_plans.items() if name == PLANNED}
    answer.source_plans[PLANNED_ON] = given
    answer.carry(plan, CONVERGENCE, EARLY_RUNNING).state(
        SupplyRecord(
            planned_on=PlannedOn(reuse_model=plan.case.supply.kind, net_mj=plan.net_mj, baselines=plan.baselines)
        ),
        f"The plan is unchanged: it was made under the {plan.case.supply.kind} model, where it took "
        f"{plan.net_mj:,.1f} MJ. To tune it for the network, solve this folder's case.toml, best with "
        'driving = "free".',
    )
    return session.result(answer, "meter")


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
