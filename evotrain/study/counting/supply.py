"""What is paid for, where a supply's export is not paid in full."""

from collections.abc import Iterator, Mapping

from evotrain.fleet.supply.ledger import billed_mj
from evotrain.records.supply import SupplyRecord
from evotrain.results import Result
from evotrain.study.counting.plans import Count
from evotrain.study.counting.statements import Statement


def billed(_: Result, answer: Count, baselines: Mapping[str, Count]) -> Iterator[Statement]:
    if "unpaid_mj" in answer.energy.terms:
        others = {name: billed_mj(count.energy) + count.energy.unserved_mj for name, count in baselines.items()}
        yield SupplyRecord(billed_mj=billed_mj(answer.energy), baseline_billed_mj=others)
