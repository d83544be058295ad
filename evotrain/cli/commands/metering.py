"""The command that counts a plan on a supply."""

from pathlib import Path
from typing import Annotated

from typer import Option

import evotrain
from evotrain.cli import options as o
from evotrain.cli.terminal import apart_from, default_folder, produce


def meter(
    result: o.ResultFolder,
    supply: Annotated[Path | None, Option(metavar="FILE", help="A TOML file with a [supply] table.")] = None,
    system: Annotated[
        str | None, Option(metavar='"750 V"', help="Assume a supply of 600, 750, 1500 or 3000 V.")
    ] = None,
    auxiliary_kw: Annotated[float | None, Option(help="Each train's auxiliary power. By default its own.")] = None,
    out: o.Out = None,
    jobs: o.Jobs = -1,
    quiet: o.Quiet = False,
) -> None:
    """Count a solved timetable, unchanged, on a DC network."""
    produce(
        lambda progress: evotrain.meter(
            result, supply, system=system, auxiliary_kw=auxiliary_kw, jobs=jobs, progress=progress
        ),
        apart_from(out or default_folder(result.resolve().name, "-meter"), result),
        quiet,
    )
