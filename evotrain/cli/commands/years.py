"""The command that adds up a year."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import evotrain
from evotrain.cli import options as o
from evotrain.cli.terminal import apart_from, default_folder, produce
from evotrain.errors import InputError


def year(
    days: Annotated[
        list[str], Argument(metavar="RESULT:DAYS...", help="A solved timetable and its days in a year, as weekday:255.")
    ],
    economics: Annotated[Path | None, Option(metavar="FILE", help="A TOML file with an [economics] table.")] = None,
    out: o.Out = None,
    jobs: o.Jobs = -1,
    quiet: o.Quiet = False,
) -> None:
    """Add up a year from several kinds of day."""
    kinds = []
    for text in days:
        folder, _, count = text.rpartition(":")
        if not folder or not count.replace(".", "", 1).isdecimal():
            raise InputError(f"{text!r} is not RESULT:DAYS. Write a result folder and its days, such as weekday:255.")
        kinds.append((Path(folder), float(count)))
    out = out or default_folder(kinds[0][0].resolve().name, "-year")
    for source, _ in kinds:
        apart_from(out, source)
    produce(lambda progress: evotrain.year(kinds, economics=economics, jobs=jobs, progress=progress), out, quiet)
