"""What a result stands for in a day and in a year."""

from evotrain.files.units import KWH_MJ
from evotrain.fleet.economics.pricing import Pricing
from evotrain.fleet.economics.settings import Economics
from evotrain.report.wording import rounded
from evotrain.results import Result


def calendar_of(result: Result) -> Pricing | None:
    """A timetable without economics has the usual calendar. A recovery, or a choice of runs, stands for no year."""
    if result.plan or getattr(result.case, "extra_times_s", ()):
        return None
    usual = Pricing(Economics(), "cycle" if result.period_s else "day") if result.supply else None
    return result.case.pricing or usual


def yearly_mwh_per_mj(result: Result) -> float | None:
    if (pricing := calendar_of(result)) is None:
        return None
    return pricing.turns_per_day(result.period_s) * pricing.calendar["days_per_year"] / KWH_MJ / 1e3


def money(result: Result, amount: float) -> str:
    return f"{rounded(amount)} {result.case.economics.currency if result.case.economics else ''}".strip()


def each(result: Result) -> str:
    if result.period_s:
        return f"every {result.period_s} s"
    return "in all" if calendar_of(result) is None and len(result.trips) > 1 else "a day" if result.supply else "a trip"
