"""The commands: each reads its options, makes one call of the public API, and reports."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import evotrain
from evotrain.cli import options as o
from evotrain.cli import parsing
from evotrain.cli.terminal import apart_from, checkpoints_of, default_folder, produce, say
from evotrain.errors import InputError, VerificationError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"evotrain {evotrain.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Find how to drive and schedule trains on the least energy."""


@app.command()
def cases(
    name: Annotated[str | None, Argument(help="A case to copy, or `templates`.")] = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """List the built-in cases, or copy one out for editing."""
    if name is None:
        for case, question in {
            **evotrain.built_in_cases(),
            "templates": "A line, a train and a case to fill in with your own",
        }.items():
            say(f"{case:<17} {question}")
    else:
        path = evotrain.copy_case(name, out or default_folder(name, "-case"))
        if not quiet:
            say(f"Wrote {path}. Edit it, then run: evotrain solve {path}")


@app.command()
def solve(
    case: o.CaseName,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    seed: o.Seed = 1,
    evaluations: o.Evaluations = None,
    objective: Annotated[str, Option(help="net, traction, regenerated or reused.")] = "net",
    penalty: o.Penalty = False,
    jobs: o.Jobs = -1,
    plugins: o.Plugins = None,
    quiet: o.Quiet = False,
) -> None:
    """Solve a built-in case or a case file."""
    parsing.run_plugins(plugins)
    loaded = evotrain.load_case(case)
    produce(
        lambda progress: evotrain.solve(
            loaded,
            algorithm=algorithm,
            seed=seed,
            evaluations=evaluations,
            objective=objective,
            penalty=penalty,
            jobs=jobs,
            progress=progress,
        ),
        out or default_folder(loaded.name),
        quiet,
    )


@app.command()
def drive(
    context: typer.Context,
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
    seed: o.Seed = 1,
    evaluations: o.Evaluations = None,
    jobs: o.Jobs = -1,
    plugins: o.Plugins = None,
    quiet: o.Quiet = False,
    post_unit: o.PostUnit = None,
    gradient_unit: o.GradientUnit = None,
    gradient_sign: o.GradientSign = "rising",
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    without: o.Without = "",
) -> None:
    """Drive one run without stopping, with no case file."""
    if fastest == (time_s is not None):
        raise InputError("Give either --time SECONDS or --fastest.")
    parsing.run_plugins(plugins)
    tables = parsing.table_options(context.params)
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
            seed=seed,
            evaluations=evaluations,
            jobs=jobs,
            progress=progress,
        ),
        out
        or default_folder(f"{line.name}-{stops[0].name}-{stops[-1].name}", "-fastest" if fastest else f"-{time_s:g}s"),
        quiet,
    )


@app.command()
def compare(
    case: o.CaseName,
    algorithms: Annotated[str, Option(metavar="A,B,C", help="The algorithms to compare.")] = "ga,woa,iwoa,pso,random",
    seeds: Annotated[int, Option(help="How many seeds, counting up from --seed.")] = 30,
    target: Annotated[float, Option(help="The target is this many percent above the reference.")] = 0.5,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Spread the searches through this Dask scheduler.")
    ] = None,
    out: o.Out = None,
    seed: o.Seed = 1,
    evaluations: o.Evaluations = None,
    penalty: o.Penalty = False,
    jobs: o.Jobs = -1,
    plugins: o.Plugins = None,
    quiet: o.Quiet = False,
) -> None:
    """Compare algorithms at an equal budget. Run it again to resume."""
    parsing.run_plugins(plugins)
    loaded = evotrain.load_case(case)
    folder = out or default_folder(loaded.name, "-compare")
    produce(
        lambda progress: evotrain.compare(
            loaded,
            parsing.names(algorithms),
            seeds=seeds,
            seed=seed,
            evaluations=evaluations,
            penalty=penalty,
            target_percent=target,
            jobs=jobs,
            scheduler=scheduler,
            checkpoints=checkpoints_of(folder),
            progress=progress,
        ),
        folder,
        quiet,
        resumable=True,
    )


def _delays(texts: list[str] | None, plan: "evotrain.Result") -> "list[evotrain.Delay]":
    return [evotrain.Delay(*parsing.delay(text, [trip.name for trip in plan.trips])) for text in texts or ()]


@app.command()
def pareto(
    case: Annotated[str, Argument(metavar="CASE", help="A case; with --delay, a solved timetable's folder.")],
    objectives: Annotated[
        str, Option(metavar="A,B", help="Of traction, reused, regenerated, net, time and lateness.")
    ] = "",
    slowest: Annotated[float | None, Option(help="The longest running time on a front over time, s.")] = None,
    cold: Annotated[bool, Option("--cold", help="Start from a random population alone.")] = False,
    delays: o.Delays = None,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    seed: o.Seed = 1,
    evaluations: o.Evaluations = None,
    jobs: o.Jobs = -1,
    plugins: o.Plugins = None,
    quiet: o.Quiet = False,
) -> None:
    """Find a Pareto front, by NSGA-II unless another is named."""
    parsing.run_plugins(plugins)
    plan = evotrain.load_result(case) if delays else None
    loaded = plan.case if plan else evotrain.load_case(case)
    folder = out or default_folder(loaded.name, "-recover-pareto" if plan else "-pareto")
    produce(
        lambda progress: evotrain.pareto(
            case if plan else loaded,
            objectives=parsing.names(objectives),
            delays=_delays(delays, plan) if plan else (),
            algorithm=algorithm or "auto",
            seed=seed,
            evaluations=evaluations,
            slowest_s=slowest,
            warm_start=not cold,
            jobs=jobs,
            checkpoints=checkpoints_of(folder),
            progress=progress,
        ),
        apart_from(folder, Path(case)) if plan else folder,
        quiet,
        resumable=True,
    )


@app.command()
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


@app.command()
def recover(
    result: o.ResultFolder,
    delays: o.Delays = None,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    seed: o.Seed = 1,
    evaluations: o.Evaluations = None,
    jobs: o.OneJob = -1,
    plugins: o.Plugins = None,
    quiet: o.Quiet = False,
) -> None:
    """Recover a solved timetable from delays. Trains count from 1."""
    parsing.run_plugins(plugins)
    given = _delays(delays, evotrain.load_result(result))
    produce(
        lambda progress: evotrain.recover(
            result, given, algorithm=algorithm or "auto", seed=seed, evaluations=evaluations, progress=progress
        ),
        apart_from(out or default_folder(result.resolve().name, "-recover"), result),
        quiet,
    )


@app.command()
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


@app.command("import-gtfs")
def import_gtfs(
    context: typer.Context,
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip file or folder.")],
    route: Annotated[str, Option(help="A route's id or name.")],
    service: Annotated[str, Option(help="A service id.")],
    train: o.TrainName,
    line: Annotated[
        str | None,
        Option(metavar="FILE", help="The line's profile, with the feed's station names. By default it is level."),
    ] = None,
    tolerance: Annotated[int, Option(help="The most that any time may move, s.")] = 30,
    boundaries: Annotated[
        list[float] | None,
        Option(
            "--supply-boundary", metavar="POST", help="A post in m that parts two supply sections; may be repeated."
        ),
    ] = None,
    distance_unit: Annotated[str | None, Option(metavar="m|km|mi|ft", help="The unit of shape_dist_traveled.")] = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
    post_unit: o.PostUnit = None,
    gradient_unit: o.GradientUnit = None,
    gradient_sign: o.GradientSign = "rising",
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    without: o.Without = "",
) -> None:
    """Write a case for one route and service of a published timetable."""
    case = evotrain.import_gtfs(
        feed,
        route=route,
        service=service,
        train=train,
        line=line,
        tolerance_s=tolerance,
        supply_boundaries_m=tuple(boundaries or ()),
        distance_unit=distance_unit,
        options=parsing.table_options(context.params),
    )
    path = evotrain.save_case(case, out or default_folder(case.name, "-case"))
    if not quiet:
        from evotrain.report.wording import line_facts

        for note in (case.description, line_facts(case.line), *case.notes, *case.line.notes, *case.train.notes):
            say(f"- {note}")
        say(f"\nWrote {path}. Next: evotrain solve {path}")


@app.command()
def verify(result: o.ResultFolder, jobs: o.OneJob = -1, quiet: o.Quiet = False) -> None:
    """Replay a result with the independent integrator, and check every rule."""
    checks = evotrain.verify(result)
    for check in checks if not quiet else ():
        say(f"{'ok    ' if check.passed else 'FAILED'} {check}")
    if failed := [str(check) for check in checks if not check.passed]:
        raise VerificationError(f"{result} does not verify. {'; '.join(failed)}.")
    if not quiet:
        say(f"{result} verifies.")
