"""A front of equipment as tables, and the answer that any of its rows stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple, cast

import pandas as pd

from evotrain.cases import CycleCase, TimetableCase
from evotrain.errors import InputError, require_one_of
from evotrain.fleet.economics.pricing import Appraisal, Outlay, Year
from evotrain.fleet.services.blocks import vehicles_of
from evotrain.fleet.services.service import Plan
from evotrain.fleet.supply.dc.catalogue import site_of, substation_of
from evotrain.fleet.supply.dc.equipment import KINDS, Unit, kind_of
from evotrain.fleet.timetable.trips import LegTimes, times_of
from evotrain.problems.equipment import EquipmentProblem, Outcome, network_of
from evotrain.results import Result
from evotrain.study.answers import Answer, SearchSession
from evotrain.study.formulations.timetables import timetable_answer
from evotrain.study.retuning import Retuner, freed
from evotrain.study.yearly import known, worth

_SIZES = ["power_kw", "energy_kwh", "charge_v", "discharge_v"]
_OUTCOME = ("net_mj", "peak_kw", *Year._fields)
_KEPT_DETAILS = ("period_s", "offset_s", "trains_needed", "total_lateness_s", "published_breaches", "overtakes")
_KEPT_TABLES = ("breaches", "overtakes", "early_running", "recovery", "lateness")
_UNEQUAL_SHARE = 1e-4


class Point(NamedTuple):
    """`equipped` is the outcome on the given timetable, and `outcome` that on `plan`."""

    units: tuple[Unit, ...]
    equipped: Outcome
    outcome: Outcome
    plan: Plan


def outcome_cells(outcome: Outcome) -> dict[str, float]:
    """Rounded as in a table, so that equal outcomes stay equal."""
    cells = {"net_mj": outcome.net_mj, "peak_kw": outcome.peak_kw, **(known(outcome.year) if outcome.year else {})}
    return {key: round(value, 6) for key, value in cells.items()}


def front_tables(
    problem: EquipmentProblem, bare: Point, points: Sequence[Point], retimed: bool
) -> dict[str, pd.DataFrame]:
    """Retiming costs nothing to buy, so with it a set earns only what it saves beyond retiming alone."""
    model, rows, units, plans = problem.trials.model, [], [], []
    for number, point in enumerate(points, 1):
        named = [(kind_of(unit), substation_of(model, unit.at), unit) for unit in point.units]
        row: dict[str, Any] = {"units": len(named), "net_mj": point.outcome.net_mj}
        row |= {f"{kind}s": ";".join(name for own, name, _ in named if own == kind) for kind in KINDS}
        row["saving_percent"] = 100 * (1 - point.outcome.net_mj / bare.equipped.net_mj)
        row["installed_kw"] = float(sum(unit.power_kw for unit in point.units))
        row |= outcome_cells(point.outcome)
        if problem.pricing and bare.outcome.year and point.outcome.year and not problem.unpriced:
            row |= worth(problem.pricing, point.units, bare.outcome.year, point.outcome.year)
            row["yearly_total_cost"] = row["yearly_cost"] + row["yearly_equipment_cost"]
        if retimed:
            row["retimed"] = int(point.outcome is not point.equipped)
            row |= {f"equipped_{key}": value for key, value in outcome_cells(point.equipped).items()}
            trips, _ = point.plan
            runs = [name for trip in trips for name in trip.runs]
            plans.append(pd.DataFrame({"row": number, **times_of(trips)._asdict(), "run": runs}))
        rows.append(row)
        units += [{"row": number, "kind": kind, "site": name, **asdict(unit)} for kind, name, unit in named]
    sized = pd.DataFrame(units, columns=["row", "kind", "site", *_SIZES]).astype(dict.fromkeys(_SIZES, float))
    tables = {"front": pd.DataFrame(rows).round(6), "front_units": sized.astype({"row": int})}
    return tables | ({"front_plans": pd.concat(plans, ignore_index=True)} if plans else {})


def best_row(front: pd.DataFrame) -> int:
    """The greatest present value, or without costs the least energy."""
    return int((-front["present_value"] if "present_value" in front else front["net_mj"]).idxmin()) + 1


def _rows(tables: Mapping[str, pd.DataFrame], name: str, row: int) -> pd.DataFrame:
    if name not in tables or "row" not in tables[name]:
        raise InputError(f"This front has no {name}.csv with a column 'row'. Restore it, or run `equip` again.")
    return tables[name][tables[name]["row"] == row].drop(columns="row").reset_index(drop=True)


def _units(plan: Result, table: pd.DataFrame) -> list[Unit]:
    model, units = network_of(plan), []
    for cells in table.to_dict("records"):
        require_one_of("kind in front_units.csv", cells["kind"], KINDS)
        kind = KINDS[cells["kind"]]
        sizes = {f.name: float(cells[f.name]) for f in fields(kind) if f.name in _SIZES and pd.notna(cells[f.name])}
        units.append(kind(at=site_of(model, cells["site"]), **sizes))
    return units


def _answers(cells: Mapping[str, Any], unequipped: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, float]]:
    def outcome(prefix: str = "") -> dict[str, float]:
        return {key: float(cells[prefix + key]) for key in _OUTCOME if prefix + key in cells}

    answers = {name: dict(own) for name, own in unequipped.items()}
    return answers | (
        {"equipped": outcome("equipped_"), "both": outcome()} if "retimed" in answers else {"equipped": outcome()}
    )


def _answers_table(answers: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    table = pd.DataFrame(list(answers.values()))
    saving_mj = table["net_mj"][0] - table["net_mj"]
    table.insert(0, "answer", list(answers))
    table.insert(2, "saving_mj", saving_mj)
    table.insert(3, "saving_percent", 100 * saving_mj / table["net_mj"][0])
    return table.round(6)


def equipped_answer(
    source: Result,
    given: TimetableCase,
    tables: Mapping[str, pd.DataFrame],
    details: Mapping[str, Any],
    row: int,
    plan: Plan,
) -> Answer:
    """`given` is the case before anything was added or freed, and `source` a result on its network."""
    cells, added = tables["front"].iloc[row - 1].dropna().to_dict(), _rows(tables, "front_units", row)
    supply = given.supply.with_equipment((*given.supply.equipment, *_units(source, added)))
    case, (trips, runs) = replace(freed(given) if cells.get("retimed") else given, supply=supply), plan
    floor_mj = source.details.get("floor_mj") if source.details.get("floor_scope") == "plans" else None
    answer = timetable_answer(case, trips, runs, source.plan, floor_mj)
    answer.plan, answer.delays = source.plan, source.delays
    answer.details |= {key: source.details[key] for key in _KEPT_DETAILS if key in source.details}
    answer.tables |= {name: source.tables[name] for name in _KEPT_TABLES if name in source.tables}
    if isinstance(case, CycleCase) and not source.delays:
        offset_s = int(trips[-1].departure_s[0] - trips[0].departure_s[0]) % case.period_s
        answer.details |= {"offset_s": offset_s, "trains_needed": case.cycle.trains_needed(trips[0].length_s, offset_s)}
    elif "planned_with" in details and "trains_needed" in answer.details:
        answer.details["trains_needed"] = vehicles_of(trips)

    # With nothing to buy, the answers show what the best equipment would have done.
    front = tables["front"]
    shown = row if len(added) or len(front) == 1 else best_row(front[front["units"] > 0])
    answers = _answers(front.iloc[shown - 1].dropna().to_dict(), details["unequipped"])
    answer.tables |= {"answers": _answers_table(answers), **({"equipment": added} if len(added) else {})}
    others = list(answers)[: -1 if len(added) else 1]
    answer.baselines = {name: answers[name]["net_mj"] for name in others}
    answer.details |= {"row": row, "answers_row": shown, "retimed": bool(cells.get("retimed"))}
    answer.details |= {
        key: float(cells[key]) for key in (*Year._fields, *Outlay._fields, *Appraisal._fields) if key in cells
    }
    if "yearly_mwh" in cells:
        answer.details["baseline_years"] = {
            name: {key: value for key, value in answers[name].items() if key in Year._fields} for name in others
        }
    if "both" in answers:
        today, retimed, equipped, both = (own["net_mj"] for own in answers.values())
        answer.details["overlap_mj"] = (today - retimed) + (today - equipped) - (today - both)
    return answer


def pick_equipment(front: Result, row: int) -> Result:
    case, details, tables = cast(TimetableCase, front.case), front.details, front.tables
    added = set(_units(front, _rows(tables, "front_units", details["row"])))
    supply = case.supply.with_equipment(unit for unit in case.supply.equipment if unit not in added)
    given, plan = replace(case, supply=supply, **details.get("planned_with", {})), (front.trips, front.runs)
    if "planned_with" in details:
        legs = _rows(tables, "front_plans", row)
        if len(legs) != sum(len(trip.runs) for trip in front.trips):
            raise InputError(f"front_plans.csv lacks legs of row {row}. Restore it, or run `equip` again.")
        if not legs.equals(_rows(tables, "front_plans", details["row"])):
            times = LegTimes(*(legs[name].to_numpy(float) for name in LegTimes._fields))
            plan = Retuner(given, 1).plan_of(times, list(legs["run"]))
    answer = equipped_answer(front, given, tables, details, row, plan)
    answer.notes.append(f"Row {row} of a front of {' against '.join(details['objectives'])}.")
    result = SearchSession(given, front.algorithm, front.seed, None, None).result(answer, "equip")
    if abs(result.net_mj - (stated_mj := tables["front"]["net_mj"][row - 1])) > _UNEQUAL_SHARE * abs(stated_mj):
        raise InputError(
            f"Row {row} of front.csv states {stated_mj:,.3f} MJ, and its equipment and plan take "
            f"{result.net_mj:,.3f} MJ. The folder has been changed; run `equip` again."
        )
    return result
