"""What a summary says of a network: its substations' load against their rating, its outages and its shortages."""

import json
from collections.abc import Iterator

import pandas as pd

from evotrain.cases import RetimingCase
from evotrain.files.gtfs.wording import some
from evotrain.fleet.economics.settings import Economics
from evotrain.fleet.supply.ac.model import AcNetwork
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.records.supply import OUTAGES, SHORTAGES, SUBSTATIONS
from evotrain.results import Result

_MOST_NAMES = 6


def supply_headline(result: Result) -> str | None:
    """For a study of outages, whose answer is whether the trains are fed. None for any other result."""
    if result.kind != "meter" or not (_out_of_service(result) or result.tables.keys() & {OUTAGES, SHORTAGES}):
        return None
    standing, caused = _parted(result)
    if len(standing):
        names = _out_of_service(result)
        lead = f"Without {' and '.join(names)}, trains" if names else "Trains"
        return f"{lead} are short of voltage {_how_often(result, standing)}, and would not keep their times"
    if (outages := result.tables.get(OUTAGES)) is None:
        return f"Without {' and '.join(_out_of_service(result))}, every train still has the voltage that it needs"
    if len(caused):
        return f"{caused['out_of_service'].nunique()} of {len(outages)} outages leave trains short of voltage"
    return f"Every train has the voltage that it needs if any one of the {len(outages)} substations fails"


def supply_advice(result: Result) -> list[str] | None:
    """What to do about shortages, in place of a change and its saving. None for a result that has none."""
    if SHORTAGES not in result.tables:
        return None
    standing, caused = _parted(result)
    rows = standing if len(standing) else caused
    names = str(rows["out_of_service"].fillna("").iloc[int(rows["lowest_v"].to_numpy().argmin())]).split(";")
    if len(standing):
        return [
            f"Do not run this timetable on this supply: at worst a train has {_worst(result, rows)}.",
            "To look for times that keep every train fed, solve this folder's case.toml.",
        ]
    return [
        f"Keep a second timetable ready for the worst outage, in which a train has {_worst(result, rows)}.",
        f"To look for one, put out_of_service = {json.dumps(names, ensure_ascii=False)} under [supply] in this "
        "folder's case.toml, and solve it.",
    ]


def supply_facts(result: Result) -> Iterator[tuple[str, str]]:
    """Labels and values."""
    if (billed_mj := result.feeding.billed_mj) is not None:
        lowest_mj = min(result.feeding.baseline_billed_mj.values(), default=None)
        against = "" if lowest_mj is None else f" (the baselines' lowest: {lowest_mj:,.1f} MJ)"
        yield "Paid for, with the unpaid export", f"{billed_mj:,.1f} MJ{against}"
    substations, outages = result.tables.get(SUBSTATIONS), result.tables.get(OUTAGES)
    if substations is not None and "rms_percent" in substations:
        row = substations.loc[substations["rms_percent"].idxmax()]
        yield (
            "Most loaded substation",
            f"{row['substation']}: {row['rms_percent']:.0f}% of its rating as r.m.s., and {row['peak_percent']:.0f}% "
            "at its peak",
        )
        if len(over := substations["substation"][substations["rms_percent"] > 100]):
            yield "Above their rating, as r.m.s.", some(list(over), _MOST_NAMES)
    standing, caused = _parted(result)
    if len(standing):
        yield "Short of voltage", f"{_how_often(result, standing)}; {standing['unserved_mj'].sum():,.3g} MJ unserved"
        yield "Worst shortage", _worst(result, standing)
    if outages is not None and len(outages):
        row = outages.loc[outages["lowest_v"].idxmin()]
        yield "Worst outage", f"without {row['substation']}, a train has {row['lowest_v']:,.0f} V"
    if len(caused):
        by_outage = sorted(caused.groupby("out_of_service"), key=lambda named: -named[1]["unserved_mj"].sum())
        for names, rows in by_outage[:_MOST_NAMES]:
            label = f"Without {str(names).replace(';', ' and ')}"
            yield label, f"short {_how_often(result, rows)}; worst {_worst(result, rows)}"
        if len(by_outage) > _MOST_NAMES:
            yield "Further outages with shortages", f"{len(by_outage) - _MOST_NAMES}; see shortages.csv"


def export_price_words(result: Result, economics: Economics) -> str:
    """What a kWh sells for."""
    if economics.export_price_per_kwh is None and isinstance(model := result.supply_model, AcNetwork):
        return "as much" if model.export_share == 1 else f"{model.export_share:.0%} of that"
    return f"{economics.export_price_per_kwh or 0:,g}"


def _out_of_service(result: Result) -> list[str]:
    return model.out_of_service if isinstance(model := result.supply_model, PowerNetwork) else []


def _parted(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The shortages on the supply as it stands, and those with one more substation out."""
    if (spells := result.tables.get(SHORTAGES)) is None:
        return pd.DataFrame(), pd.DataFrame()
    standing = spells["out_of_service"].fillna("") == ";".join(_out_of_service(result))
    return spells[standing], spells[~standing]


def _how_often(result: Result, spells: pd.DataFrame) -> str:
    times = "once" if len(spells) == 1 else f"{len(spells):,} times"
    return f"{times}{' each period' * bool(result.period_s)}, for {spells['seconds'].sum():,.0f} s in all"


def _worst(result: Result, spells: pd.DataFrame) -> str:
    row = spells.iloc[int(spells["lowest_v"].to_numpy().argmin())]
    minutes, seconds = divmod(int(row["from_s"]), 60)
    on_clock = isinstance(result.case, RetimingCase)
    when = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}" if on_clock else f"second {row['from_s']:,.0f}"
    return f"{row['lowest_v']:,.0f} V near {row['near']}, towards {row['towards']}, from {when}"
