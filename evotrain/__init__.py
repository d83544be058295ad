"""Find how to drive and schedule trains on the least energy.

The names here and in `evotrain.algorithms` are the public API. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evotrain.algorithms import Settings, algorithm_names, deap_operator, make_algorithm, register_algorithm, search
    from evotrain.cases import Case, CycleCase, FleetCase, Replan, RetimingCase, RunCase, SplitCase
    from evotrain.dynamics.replay import Check
    from evotrain.dynamics.run import Run
    from evotrain.errors import EvotrainError, InfeasibleError, InputError, VerificationError
    from evotrain.files.cases.built_in import built_in_cases, copy_case
    from evotrain.files.cases.case_files import load_case, save_case
    from evotrain.files.gtfs.importing import import_gtfs
    from evotrain.files.rail.reading import read_line, read_train
    from evotrain.files.results.benchmarks import Benchmark
    from evotrain.files.results.folder import load_result
    from evotrain.files.tables.options import TableOptions
    from evotrain.fleet.delays.delays import Delay, RandomDelays
    from evotrain.fleet.economics.settings import Economics, EquipmentCost, TariffPeriod
    from evotrain.fleet.energy import Energy
    from evotrain.fleet.services.headways import HeadwayRules
    from evotrain.fleet.supply.dc.equipment import Inverter, Store
    from evotrain.fleet.supply.loads import Loads
    from evotrain.fleet.supply.model import SupplyModel
    from evotrain.fleet.supply.registry import register_supply
    from evotrain.fleet.supply.settings import Supply
    from evotrain.fleet.timetable.trips import Connection, Trip
    from evotrain.problems.coast import CoastProblem
    from evotrain.problems.cycle import CycleProblem
    from evotrain.problems.day import HeadwayProblem, PatternProblem, TimetableProblem
    from evotrain.problems.equipment import EquipmentProblem
    from evotrain.problems.recovery import RecoveryProblem
    from evotrain.problems.retiming import RetimingProblem
    from evotrain.problems.split import SplitProblem
    from evotrain.rail.line import Line
    from evotrain.rail.route import Route
    from evotrain.rail.train import ForceCurve, Train
    from evotrain.results import BaselinePlan, Result
    from evotrain.study.benchmark.instances import benchmark_problem, benchmark_suite, best_known
    from evotrain.study.benchmark.running import benchmark
    from evotrain.study.benchmark.saving import save_benchmark
    from evotrain.study.comparison import compare, compare_on
    from evotrain.study.equipping import equip
    from evotrain.study.formulations.run import replan
    from evotrain.study.fronts import pareto, pick
    from evotrain.study.inspecting import Inspection, inspect
    from evotrain.study.metering import meter
    from evotrain.study.recovering import recover
    from evotrain.study.saving import save_result
    from evotrain.study.solving import drive, problem_of, solve
    from evotrain.study.stressing import stress
    from evotrain.study.verifying import verify
    from evotrain.study.yearly import year

    __version__: str

__all__ = [
    "BaselinePlan",
    "Benchmark",
    "Case",
    "Check",
    "CoastProblem",
    "Connection",
    "CycleCase",
    "CycleProblem",
    "Delay",
    "Economics",
    "Energy",
    "EquipmentCost",
    "EquipmentProblem",
    "EvotrainError",
    "FleetCase",
    "ForceCurve",
    "HeadwayProblem",
    "HeadwayRules",
    "InfeasibleError",
    "InputError",
    "Inspection",
    "Inverter",
    "Line",
    "Loads",
    "PatternProblem",
    "RandomDelays",
    "RecoveryProblem",
    "Replan",
    "Result",
    "RetimingCase",
    "RetimingProblem",
    "Route",
    "Run",
    "RunCase",
    "Settings",
    "SplitCase",
    "SplitProblem",
    "Store",
    "Supply",
    "SupplyModel",
    "TableOptions",
    "TariffPeriod",
    "TimetableProblem",
    "Train",
    "Trip",
    "VerificationError",
    "algorithm_names",
    "benchmark",
    "benchmark_problem",
    "benchmark_suite",
    "best_known",
    "built_in_cases",
    "compare",
    "compare_on",
    "copy_case",
    "deap_operator",
    "drive",
    "equip",
    "import_gtfs",
    "inspect",
    "load_case",
    "load_result",
    "make_algorithm",
    "meter",
    "pareto",
    "pick",
    "problem_of",
    "read_line",
    "read_train",
    "recover",
    "register_algorithm",
    "register_supply",
    "replan",
    "save_benchmark",
    "save_case",
    "save_result",
    "search",
    "solve",
    "stress",
    "verify",
    "year",
]

_HOMES = {
    "algorithms": "Settings algorithm_names deap_operator make_algorithm register_algorithm search",
    "cases": "Case CycleCase FleetCase Replan RetimingCase RunCase SplitCase",
    "dynamics.replay": "Check",
    "dynamics.run": "Run",
    "errors": "EvotrainError InfeasibleError InputError VerificationError",
    "files.cases.built_in": "built_in_cases copy_case",
    "files.cases.case_files": "load_case save_case",
    "files.gtfs.importing": "import_gtfs",
    "files.tables.options": "TableOptions",
    "files.rail.reading": "read_line read_train",
    "files.results.benchmarks": "Benchmark",
    "fleet.delays.delays": "Delay RandomDelays",
    "fleet.services.headways": "HeadwayRules",
    "fleet.supply.dc.equipment": "Inverter Store",
    "problems.cycle": "CycleProblem",
    "problems.equipment": "EquipmentProblem",
    "study.equipping": "equip",
    "study.metering": "meter",
    "fleet.economics.settings": "Economics EquipmentCost TariffPeriod",
    "fleet.energy": "Energy",
    "fleet.supply.loads": "Loads",
    "fleet.supply.model": "SupplyModel",
    "fleet.supply.registry": "register_supply",
    "fleet.supply.settings": "Supply",
    "fleet.timetable.trips": "Connection Trip",
    "problems.coast": "CoastProblem",
    "problems.day": "HeadwayProblem PatternProblem TimetableProblem",
    "problems.recovery": "RecoveryProblem",
    "problems.retiming": "RetimingProblem",
    "problems.split": "SplitProblem",
    "rail.line": "Line",
    "rail.route": "Route",
    "rail.train": "ForceCurve Train",
    "results": "BaselinePlan",
    "study.benchmark.instances": "benchmark_problem benchmark_suite best_known",
    "study.benchmark.running": "benchmark",
    "study.benchmark.saving": "save_benchmark",
    "study.comparison": "compare compare_on",
    "study.fronts": "pareto pick",
    "study.inspecting": "Inspection inspect",
    "study.recovering": "recover",
    "study.saving": "Result load_result save_result",
    "study.formulations.run": "replan",
    "study.solving": "drive problem_of solve",
    "study.yearly": "year",
    "study.stressing": "stress",
    "study.verifying": "verify",
}


def _on_first_use(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("evotrain")
    for home, names in _HOMES.items():
        if name in names.split():
            return globals().setdefault(name, getattr(import_module(f"evotrain.{home}"), name))
    raise AttributeError(f"module 'evotrain' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these
    __getattr__ = _on_first_use
