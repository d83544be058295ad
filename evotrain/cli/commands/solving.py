"""The commands that find one answer."""

from typing import Annotated

from typer import Option

import evotrain
from evotrain.cli import options as o, parsing
from evotrain.cli.table_flags import TableFlags
from evotrain.cli.terminal import default_folder, produce
from evotrain.errors import InputError


def solve(
    *,
    case: o.CaseName,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    search: o.SearchFlags,
    objective: Annotated[str, Option(help="net, traction, regenerated, reused or cost.")] = "net",
    penalty: o.Penalty = False,
    quiet: o.Quiet = False,
) -> None:
    """Solve a built-in case or a case file."""
    parsing.run_plugins(search.plugins)
    loaded = evotrain.load_case(case)
    produce(
        lambda progress: evotrain.solve(
            loaded, algorithm=algorithm, objective=objective, penalty=penalty, progress=progress, **search.keywords()
        ),
        out or default_folder(loaded.name),
        quiet,
    )


def drive(
    *,
    lines: Annotated[
        list[str],
        Option(
            "--line",
            metavar="FILE",
            help=(
                "A workbook, CSV, TOML or TTOBench file, a folder of CSV files, or a "
                "built-in line. Repeat it for several CSV files."
            ),
        ),
    ],
    train: o.TrainName,
    origin: Annotated[str | None, Option("--from", metavar="STATION", help="By default the first station.")] = None,
    destination: Annotated[str | None, Option("--to", metavar="STATION", help="By default the last station.")] = None,
    time_s: Annotated[float | None, Option("--time", help="The running time, s.")] = None,
    fastest: Annotated[bool, Option("--fastest", help="Drive as fast as the train can.")] = False,
    restrictions: Annotated[
        list[str] | None,
        Option("--restriction", metavar="START:END:KMH", help="A temporary limit between two posts in m."),
    ] = None,
    strategy: Annotated[str, Option(help="intervals, four-stage or cruise.")] = "intervals",
    least_mode_m: Annotated[float, Option(help="The least length of traction, hold or coast, m.")] = 0.0,
    start_m: Annotated[
        float, Option(help="Re-plan from this distance after the origin, m; --time is then the time left.")
    ] = 0.0,
    start_speed_mps: Annotated[float, Option(help="The speed there, m/s.")] = 0.0,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    search: o.SearchFlags,
    quiet: o.Quiet = False,
    table_flags: TableFlags,
) -> None:
    """Drive one run without stopping, with no case file."""
    if fastest == (time_s is not None):
        raise InputError("Give either --time SECONDS or --fastest.")
    parsing.run_plugins(search.plugins)
    tables = table_flags.options()
    line, vehicle = evotrain.read_line(lines, tables), evotrain.read_train(train, tables)
    limits, stops = [parsing.restriction(text) for text in restrictions or ()], line.stops(origin, destination)
    produce(
        lambda progress: evotrain.drive(
            line,
            vehicle,
            time_s=time_s,
            origin=origin,
            destination=destination,
            restrictions_kmh=limits,
            strategy=strategy,
            least_mode_m=least_mode_m,
            start_m=start_m,
            start_speed_mps=start_speed_mps,
            algorithm=algorithm,
            progress=progress,
            **search.keywords(),
        ),
        out
        or default_folder(f"{line.name}-{stops[0].name}-{stops[-1].name}", "-fastest" if fastest else f"-{time_s:g}s"),
        quiet,
    )
