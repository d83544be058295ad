"""What the first screen says of random delays and of controllers. `names` has each baseline in words."""

from collections.abc import Callable, Iterator, Mapping

from evotrain.records.delays import CONTROL_ROOM, DAYS, PAIRED, Difference, Estimate
from evotrain.results import Result, trips_for_delays

_AT_ONCE = "least-lateness"


def less_or_more(percent: float) -> str:
    return f"{abs(percent):.2f}% {'less' if percent > -0.005 else 'more'}"


def _interval(percent: Estimate) -> str:
    """In the sense in which its mean is told, as less or as more."""
    low, high = (percent.low_95, percent.high_95) if percent.mean > -0.005 else (-percent.high_95, -percent.low_95)
    return f"95% interval {low + 0.0:.2f} to {high + 0.0:.2f}%"


def _later(seconds: float) -> str:
    return f"{abs(seconds):.2f} s {'more' if seconds > -0.005 else 'less'} mean lateness"


def _difference(difference: Difference) -> str:
    percent = difference.saving_percent
    return f"{less_or_more(percent.mean)} energy ({_interval(percent)}), and {_later(difference.extra_late_s.mean)}"


def _arrivals(result: Result) -> int:
    return sum(len(trip.runs) for trip in trips_for_delays(result))


def _rival(result: Result, names: Mapping[str, str]) -> str:
    name = result.lateness.delayed_baseline or ""
    return "the nominal plan" if name == "nominal" else names.get(name, name)


def delay_headline(result: Result, names: Mapping[str, str]) -> str | None:
    delays, measure = result.lateness, "energy at the meter" if result.is_metered else "net energy"
    if delays.regulated_by:
        if paired := delays.against_least_lateness:
            saving, later_s = paired.saving_percent.mean, paired.extra_late_s.mean
        else:
            saving = result.savings_percent[_AT_ONCE]
            later_s = (delays.total_lateness_s or 0) - result.against.baseline_lateness_s[_AT_ONCE]
            later_s /= _arrivals(result)
        when = "With random delays" if paired else "On this day"
        if delays.regulated_by != _AT_ONCE:
            words = f"{less_or_more(saving)} {measure} than winning back every second at once"
            return f"{when}, {delays.regulated_by} takes {words}, for {_later(later_s)}"
    if (day := delays.expected) and (nominal := delays.expected_nominal):
        saving_words = f"{less_or_more(100 * (1 - day.net_mj.mean / (nominal.net_mj.mean or 1)))} {measure}"
        lateness = less_or_more(
            100 * (1 - day.lateness_s.mean / nominal.lateness_s.mean) if nominal.lateness_s.mean else 0
        )
        if getattr(result.case, "controller", None):
            return f"With random delays: {saving_words} than the nominal plan, and {lateness} lateness"
        return f"With random delays: {lateness} lateness than the nominal plan, for {saving_words}"
    if (paired := delays.against_baseline) is None:
        return f"{delays.total_lateness_s:,.1f} s of lateness in all" if delays.regulated_by else None
    percent, rival = paired.saving_percent, _rival(result, names)
    return f"With random delays, {less_or_more(percent.mean)} {measure} than {rival} ({_interval(percent)})"


def delay_facts(result: Result, names: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    delays = result.lateness
    if record := delays.controllers.get(delays.regulated_by or delays.policy or ""):
        values = "".join(f"; {name} = {value:.3g}" for name, value in record.parameters.items())
        yield "Controller", record.controller + values
    if day := delays.expected:
        late_s, punctual = day.lateness_s.mean / _arrivals(result), day.punctual_percent.mean
        yield (
            f"The mean of {delays.days} random days" + f" under {delays.policy}" * bool(delays.policy),
            f"{day.net_mj.mean:,.0f} MJ; an arrival is {late_s:.1f} s late; {punctual:.1f}% are punctual",
        )
    if paired := delays.against_least_lateness:
        yield f"On those days, against {_AT_ONCE}", _difference(paired)
    if paired := delays.against_baseline:
        under = f" under {_AT_ONCE}" * bool(delays.regulated_by)
        yield f"On those days, against {_rival(result, names)}{under}", _difference(paired)
    if delays.regulated_by:
        which = "that of the given delays" if delays.shown_day is None else f"day {delays.shown_day}, the median"
        yield "The day that is shown", f"{which}, with {delays.total_lateness_s:,.1f} s of lateness in all"
    corrected = int(result.tables[DAYS]["corrected"].sum()) if "corrected" in result.tables.get(DAYS, ()) else 0
    if corrected or delays.corrected:
        parts = (delays.corrected, "on the day that is shown"), (corrected, "on the random days")
        yield "Decisions that had to be made safe", "; ".join(f"{count:,} {when}" for count, when in parts if count)


def delay_changes(result: Result) -> Iterator[str]:
    """Nothing, unless the result is a regulated day."""
    delays = result.lateness
    if delays.regulated_by == _AT_ONCE:
        yield "Keep the timetable, and after a delay win back every second at once."
    elif delays.regulated_by:
        yield f"Keep the timetable, and let {delays.regulated_by} decide each departure; it is in controller.toml."
    if CONTROL_ROOM in result.tables and delays.regulated_by != "lookup-table":
        words = "Or follow control_room.csv, which needs no computer"
        if PAIRED in result.tables:
            paired = result.tables[PAIRED].set_index(["policy", "against"]).loc["lookup-table", _AT_ONCE]
            words += f": it takes {less_or_more(paired['saving_percent'])} energy than {_AT_ONCE}"
        yield words + "."


def delay_savings(result: Result, names: Mapping[str, str], year_words: Callable[[float], str]) -> Iterator[str]:
    """Nothing, unless random days were paired. `year_words` tells a saving in MJ on the result's own timetable."""
    delays, limit_s = result.lateness, result.lateness.extra_late_limit_s
    if delays.regulated_by and (paired := delays.against_least_lateness):
        yield f"Against winning back every second at once: {_difference(paired)}, on {delays.days} random days."
        if limit_s is not None and paired.extra_late_s.mean > limit_s:
            yield f"That is above the {limit_s:g} s that it was tuned for."
    if (paired := delays.against_baseline) is None:
        return
    percent, rival = paired.saving_percent, _rival(result, names)
    if delays.regulated_by:
        yield f"With the timetable's own saving, against {rival}: {_difference(paired)}."
    elif delays.expected_nominal:
        gains = "Tuning for delays saves energy" if percent.low_95 > 0 else "Tuning for delays gains no energy"
        yield f"{gains}. Against the nominal plan on {delays.days} other days: {_difference(paired)}."
    else:
        share = result.net_mj / (delays.plan_net_mj or result.net_mj)  # a cycle's day is many periods
        left = year_words(share * paired.saving_mj.mean) if percent.low_95 > 0 else "Nothing that is sure"
        planned = less_or_more(result.savings_percent[delays.delayed_baseline or ""])
        yield (
            f"{left}, against {rival}, with both under the same delays: {less_or_more(percent.mean)} energy "
            f"({_interval(percent)}). Without delays it is {planned}."
        )
