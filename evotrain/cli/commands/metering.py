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
        str | None, Option(metavar='"750 V"', help='Assume a supply: DC of any voltage, or AC, "25 kV" or "15 kV".')
    ] = None,
    auxiliary_kw: Annotated[float | None, Option(help="Each train's auxiliary power. By default its own.")] = None,
    out_of_service: Annotated[
        list[str] | None, Option(metavar="NAME", help="Count the plan without this substation; may be repeated.")
    ] = None,
    outages: Annotated[bool, Option("--outages", help="Count it without each substation in turn.")] = False,
    out: o.Out = None,
    jobs: o.Jobs = -1,
    quiet: o.Quiet = False,
) -> None:
    """Count a solved timetable, unchanged, on a DC or AC network."""
    produce(
        lambda progress: evotrain.meter(
            result,
            supply,
            system=system,
            auxiliary_kw=auxiliary_kw,
            out_of_service=out_of_service or (),
            outages=outages,
            jobs=jobs,
            progress=progress,
        ),
        apart_from(out or default_folder(result.resolve().name, "-meter"), result),
        quiet,
    )
