"""The commands that compare algorithms and find fronts."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import evotrain
from evotrain.cli import options as o, parsing
from evotrain.cli.terminal import apart_from, checkpoints_of, default_folder, produce

_USUAL, _USUAL_FOR_FRONTS = "ga,woa,iwoa,pso,random", "nsga2,moead,smsemoa,iwoa,random"


def compare(
    *,
    case: o.CaseName,
    algorithms: Annotated[
        str | None, Option(metavar="A,B,C", help=f"By default {_USUAL}, or for fronts {_USUAL_FOR_FRONTS}.")
    ] = None,
    objectives: Annotated[
        str, Option(metavar="A,B", help="Compare fronts, of traction, reused, regenerated, net and time.")
    ] = "",
    slowest: o.Slowest = None,
    seeds: Annotated[int, Option(help="How many seeds, counting up from --seed.")] = 30,
    target: Annotated[float, Option(help="The target is this many percent above the reference.")] = 0.5,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Spread the searches through this Dask scheduler.")
    ] = None,
    out: o.Out = None,
    search: o.SearchFlags,
    penalty: o.Penalty = False,
    quiet: o.Quiet = False,
) -> None:
    """Compare algorithms at an equal budget. Run it again to resume."""
    parsing.run_plugins(search.plugins)
    loaded = evotrain.load_case(case)
    folder = out or default_folder(loaded.name, "-compare")
    if algorithms is None:
        algorithms = _USUAL_FOR_FRONTS if len(parsing.names(objectives)) > 1 else _USUAL
    produce(
        lambda progress: evotrain.compare(
            loaded,
            parsing.names(algorithms),
            seeds=seeds,
            objectives=parsing.names(objectives),
            slowest_s=slowest,
            penalty=penalty,
            target_percent=target,
            scheduler=scheduler,
            checkpoints=checkpoints_of(folder),
            progress=progress,
            **search.keywords(),
        ),
        folder,
        quiet,
        resumable=True,
    )


def pareto(
    *,
    case: Annotated[str, Argument(metavar="CASE", help="A case; with --delay, a solved timetable's folder.")],
    objectives: Annotated[
        str,
        Option(
            metavar="A,B", help="Of traction, reused, regenerated, net, time, peak, cost, lateness, profiles and move."
        ),
    ] = "",
    slowest: o.Slowest = None,
    cold: Annotated[bool, Option("--cold", help="Start from a random population alone.")] = False,
    delays: o.Delays = None,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    search: o.SearchFlags,
    quiet: o.Quiet = False,
) -> None:
    """Find a Pareto front, by NSGA-II unless another is named."""
    parsing.run_plugins(search.plugins)
    plan = evotrain.load_result(case) if delays else None
    loaded = plan.case if plan else evotrain.load_case(case)
    folder = out or default_folder(loaded.name, "-recover-pareto" if plan else "-pareto")
    produce(
        lambda progress: evotrain.pareto(
            case if plan else loaded,
            objectives=parsing.names(objectives),
            delays=parsing.delays(delays, plan) if plan else (),
            algorithm=algorithm or "auto",
            slowest_s=slowest,
            warm_start=not cold,
            checkpoints=checkpoints_of(folder),
            progress=progress,
            **search.keywords(),
        ),
        apart_from(folder, Path(case)) if plan else folder,
        quiet,
        resumable=True,
    )


def pick(
    result: o.ResultFolder,
    row: Annotated[int, Option(help="A row of front.csv, from 1.")],
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Turn one row of a front into a full result."""
    produce(
        lambda _: evotrain.pick(result, row),
        apart_from(out or default_folder(result.resolve().name, f"-row-{row}"), result),
        quiet,
    )
