"""The commands that take a solved plan."""

import math
from typing import Annotated

from typer import Option

import evotrain
from evotrain.cli import options as o, parsing
from evotrain.cli.terminal import apart_from, default_folder, produce, say
from evotrain.errors import VerificationError


def recover(
    *,
    result: o.ResultFolder,
    delays: o.Delays = None,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    search: o.SearchFlags,
    quiet: o.Quiet = False,
) -> None:
    """Recover a solved timetable from delays. Trains count from 1."""
    parsing.run_plugins(search.plugins)
    given = parsing.delays(delays, evotrain.load_result(result))
    produce(
        lambda progress: evotrain.recover(
            result, given, algorithm=algorithm or "auto", progress=progress, **search.keywords()
        ),
        apart_from(out or default_folder(result.resolve().name, "-recover"), result),
        quiet,
    )


def stress(
    result: o.ResultFolder,
    days: Annotated[int, Option(help="How many days of random delays.")] = 200,
    policies: Annotated[
        str, Option(metavar="A,B", help="The first is the one in the summary.")
    ] = "least-lateness,slack-rule,following-rule,no-action",
    out: o.Out = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = -1,
    quiet: o.Quiet = False,
) -> None:
    """Play a solved timetable through days of random delays."""
    produce(
        lambda progress: evotrain.stress(
            result, days=days, policies=parsing.names(policies), seed=seed, jobs=jobs, progress=progress
        ),
        apart_from(out or default_folder(result.resolve().name, "-stress"), result),
        quiet,
    )


def verify(result: o.ResultFolder, jobs: o.Jobs = -1, quiet: o.Quiet = False) -> None:
    """Replay a result with the independent integrator, and check every rule."""
    checks = evotrain.verify(result, jobs=jobs)
    for check in checks if not quiet else ():
        verdict = "ok    " if check.passed else "FAILED"
        say(f"not checked: {check.where}" if math.isinf(check.allowed) else f"{verdict} {check}")
    if failed := [str(check) for check in checks if not check.passed]:
        raise VerificationError(f"{result} does not verify. {'; '.join(failed)}.")
    if not quiet:
        say(f"{result} verifies.")
