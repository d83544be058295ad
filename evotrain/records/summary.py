"""The entries that every `summary.json` has."""

from typing import Any

from pydantic import ConfigDict

from evotrain.records.base import Record, entry


class Summary(Record):
    """Every result. Times and energies are sums over all trains; for a cycle, over one period."""

    model_config = ConfigDict(extra="allow")

    format: int = entry("The version of the folder's format", ...)
    kind: str = entry("The command that made the result", ...)
    case: str = entry("The name of the case", ...)
    algorithm: str = entry("The algorithm that was asked for", ...)
    seed: int = entry("Its seed, or that of the random days", ...)
    feasible: bool = entry("The replay passed every check", ...)
    running_time_s: float = entry("Without dwells", ...)
    traction_mj: float = entry("What traction draws", ...)
    regenerated_mj: float = entry("What the electric brakes give", ...)
    reused_mj: float = entry("The part of that which is used", ...)
    net_mj: float = entry("What is drawn and lost, less what is reused", ...)
    evaluations: int = entry("The solutions and moves that were scored", ...)
    wall_s: float = entry("The time that the command took", ...)
    baselines: dict[str, float] = entry("The net MJ of each baseline, by name", ...)
    delays: list[dict[str, Any]] = entry("A recovery: the `train`, `station` and `seconds` of each delay", ...)
    notes: list[str] = entry("Remarks for the reader", ...)
    checks: list[dict[str, Any]] = entry("The worst case of each rule in the replay", ...)
    energy_terms: list[str] = entry("Which further terms the energy account has", [])
    tables: dict[str, list[str]] = entry("The further tables, each with its columns of text", ...)
    checksums: dict[str, float] = entry("A number for each table, and for the delays, that any edit changes", {})
    files: list[str] = entry("The files that were written", ...)
    versions: dict[str, str] = entry("Those of evotrain, Python and the libraries", ...)
