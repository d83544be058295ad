"""The command that places inverters and stores."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import evotrain
from evotrain.cli import options as o, parsing
from evotrain.cli.idle_flags import say_idle
from evotrain.cli.terminal import apart_from, default_folder, produce
from evotrain.errors import InputError

_SPAN = "X|LOW:HIGH"


def _span(size: str, text: str) -> float | tuple[float, float]:
    try:
        low, *rest = map(float, text.split(":"))
        (high,) = rest or [low]
    except ValueError:
        flag = size.replace("_", "-")
        raise InputError(f"--{flag} is {text!r}; give a number, or a range to search such as 500:2000.") from None
    return (low, high) if rest else low


def equip(
    *,
    result: o.ResultFolder,
    inverters: Annotated[int | None, Option(help="The most inverters to add; 4 if no --stores are given.")] = None,
    stores: Annotated[int | None, Option(help="The most stores to add.")] = None,
    most_units: Annotated[int | None, Option("--units", help="The most of both kinds together.")] = None,
    sites: Annotated[
        list[str] | None, Option("--site", help="A substation that has room; may be repeated. By default all have.")
    ] = None,
    power_kw: Annotated[str, Option(metavar=_SPAN, help="Each unit's rating, or a range to search.")] = "1000",
    energy_kwh: Annotated[str, Option(metavar=_SPAN, help="What each store can hold.")] = "5",
    charge_v: Annotated[str | None, Option(metavar=_SPAN, help="Above this a unit takes power.")] = None,
    discharge_v: Annotated[str | None, Option(metavar=_SPAN, help="Below this a store gives power.")] = None,
    objectives: Annotated[str, Option(metavar="A,B", help="Of units, investment, power, cost, net and peak.")] = "",
    economics: Annotated[Path | None, Option(metavar="FILE", help="A TOML file with an [economics] table.")] = None,
    retime: Annotated[bool, Option("--retime", help="Tune the times and the driving again for each set.")] = False,
    retime_evaluations: Annotated[
        int | None, Option("--retime-evals", min=1, help="The moves of the first retiming; each set gets a quarter.")
    ] = None,
    out: o.Out = None,
    algorithm: o.Algorithm = None,
    search: o.SearchFlags,
    quiet: o.Quiet = False,
) -> None:
    """Find the best sites for inverters and stores, for each number of units."""
    parsing.run_plugins(search.plugins)
    given = {"power_kw": power_kw, "energy_kwh": energy_kwh, "charge_v": charge_v, "discharge_v": discharge_v}
    sizes: dict[str, Any] = {size: _span(size, text) for size, text in given.items() if text is not None}
    most = (inverters or 0) + (stores or 0) if (inverters, stores) != (None, None) else 4
    say_idle(f"above the {most} units that --inverters and --stores allow", {"--units": (most_units or 0) > most})
    produce(
        lambda progress: evotrain.equip(
            result,
            inverters=inverters,
            stores=stores,
            most_units=most_units,
            sites=sites or (),
            objectives=parsing.names(objectives),
            economics=economics,
            retime=retime,
            retime_evaluations=retime_evaluations,
            algorithm=algorithm or "auto",
            progress=progress,
            **sizes,
            **search.keywords(),
        ),
        apart_from(out or default_folder(result.resolve().name, "-equip"), result),
        quiet,
    )
