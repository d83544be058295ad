"""The operator's rules, checked call by call on the trips as they are written. The search uses none of this code."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise

from evotrain.cases import CycleCase, FleetCase, RetimingCase, TimetableCase
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.replay import Check
from evotrain.fleet.timetable.rules import UNDRIVABLE
from evotrain.fleet.timetable.trips import Trip
from evotrain.rail.route import Route
from evotrain.results import Result
from evotrain.study.checks.timetables import is_unchanged, worst

_EXACT_S = 1e-5
_PLAIN_BASELINES = ("plain", "even-headways")


def operator_rule_checks(case: TimetableCase, result: Result) -> Iterator[Check]:
    trips = planned = result.plan or result.trips
    if isinstance(case, RetimingCase):
        pairs = [(new, old) for new, old in zip(trips, case.trips, strict=True) if not old.fixed]
        planned = tuple(new for new, _ in pairs)
        yield from _published_checks(case, trips)
        yield from _held_checks(case, result)
    elif case.tolerances and not result.plan:
        yield from _pattern_tolerances(case, result)
    if case.step_s > 1:
        departures = ((s, f"train {t.name} at {name}") for t in planned for name, s in _departures(t))
        off_s = ((min(time_s % case.step_s, -time_s % case.step_s), where) for time_s, where in departures)
        yield worst("departure off its grid", off_s, _EXACT_S, "s")
    if case.most_profiles:
        yield worst("profiles beyond the most", _profiles_beyond(case, planned, case.most_profiles), 0, "profiles")
    if case.most_trains and not isinstance(case, CycleCase):
        yield Check("trains beyond the most", max(vehicles_needed(case, trips) - case.most_trains, 0), 0, "trains")


def _departures(trip: Trip) -> Iterable[tuple[str, float]]:
    return zip(trip.stations[:-1], trip.departure_s, strict=False)


def _running_s(trip: Trip) -> list[float]:
    return [
        arrival_s - departure_s for departure_s, arrival_s in zip(trip.departure_s, trip.arrival_s[1:], strict=False)
    ]


def _profiles_beyond(case: TimetableCase, trips: Sequence[Trip], most: int) -> Iterator[tuple[float, str]]:
    """One stored profile serves every load in its running time, but two runs with one load are two profiles."""
    runs = defaultdict[tuple[str, str, str], dict[tuple[float, str], set[str]]](lambda: defaultdict(set))
    for trip in trips:
        labels = [condition.label for condition in case.conditions.of(trip)]
        for stops, time_s, label, run in zip(
            pairwise(trip.stations), _running_s(trip), labels, trip.runs, strict=False
        ):
            runs[*stops, trip.train_type][round(time_s, 3), label].add(run)
    for (origin, destination, _), names in runs.items():
        in_time = Counter[float]()
        for (time_s, _), driven in names.items():
            in_time[time_s] = max(in_time[time_s], len(driven))
        yield sum(in_time.values()) - most, f"{origin} to {destination}"


def vehicles_needed(case: FleetCase | RetimingCase, trips: Sequence[Trip]) -> int:
    """At each terminus, the most by which the duties that have begun there ever outnumber those that have ended."""
    duties, ring = (
        defaultdict[tuple[str, str | int], list[Trip]](list),
        isinstance(case, FleetCase) and not case.both_ways,
    )
    if isinstance(case, RetimingCase):
        turnaround_s, routes = case.operations.duty_turnaround_s, {t.route for t in case.trips if not t.fixed}
        for number, (new, old) in enumerate(zip(trips, case.trips, strict=True)):
            if old.route in routes:
                duties[old.train_type, old.block or number].append(new)
    else:
        turnaround_s = case.turnaround_s
        duties |= {("", number): [trip] for number, trip in enumerate(trips)}
    changes = defaultdict[tuple[str, str], list[tuple[float, int]]](list)
    for (train_type, _), duty in duties.items():
        first, *_, last = sorted(duty * 2, key=lambda trip: trip.departure_s[0])
        changes["" if ring else first.stations[0], train_type].append((first.departure_s[0], 1))
        changes["" if ring else last.stations[-1], train_type].append((last.arrival_s[-1] + turnaround_s, -1))
    return sum(max(accumulate((change for _, change in sorted(at)), initial=0)) for at in changes.values())


@cache
def _fastest_s(route: Route) -> float:
    return Driver(route).shortest_s


def lack_s(case: RetimingCase, trip: Trip) -> float:
    """By how much a trip's worst run is faster than its train can drive."""
    return max(_fastest_s(route) - s for route, s in zip(case.leg_routes(trip), _running_s(trip), strict=True))


def _published_checks(case: RetimingCase, trips: Sequence[Trip]) -> Iterator[Check]:
    given = {(entry.train, entry.station): entry.tolerance_s for entry in case.tolerances}
    moved, strayed, early, lengths, grown_s = [], [], [], [], 0.0
    for new, old in zip(trips, case.trips, strict=True):
        added_s = case.most_lengthening_s * bool(case.most_lengthening_s and not old.fixed and lack_s(case, old) > 1e-6)
        centres_s, last = [], len(old.stations) - 1
        for call, station in enumerate(old.stations):
            where, special_s = (
                f"train {new.name} at {station}",
                given.get((old.name, station), given.get(("", station))),
            )
            room_s = 0 if old.fixed else case.tolerance_s if special_s is None else special_s
            told_s = None if old.fixed else (old.advertised_s or old.departure_s)[call]
            later_s = 0.0 if told_s is None else told_s - old.departure_s[call]
            centre_s = later_s if special_s is not None or (case.never_early and later_s > room_s) else 0.0
            centres_s.append(None if special_s is None else centre_s)
            shifts_s = [new.arrival_s[call] - old.arrival_s[call]] * (call > 0)
            shifts_s += [new.departure_s[call] - old.departure_s[call]] * (call < last)
            moved += [(max(centre_s - s, s - centre_s - added_s) - room_s, where) for s in shifts_s]
            if told_s is not None and call < last:
                off_s, allowed_s = new.departure_s[call] - told_s, max(room_s, abs(later_s - centre_s))
                strayed += [(max(-off_s, off_s - added_s) - allowed_s, where)] * bool(old.advertised_s)
                early.append((-off_s, where))
        growth_s, slack_s = new.length_s - old.length_s, 0 if old.fixed else case.step_s - 1
        if centres_s[0] is not None and centres_s[-1] is not None:
            growth_s -= centres_s[-1] - centres_s[0]
        lengths.append((max(-growth_s, growth_s - added_s) - slack_s, f"train {new.name}"))
        grown_s += growth_s - min(added_s, max(growth_s + slack_s, 0))
    yield worst("time moved beyond the tolerance", moved, _EXACT_S, "s")
    yield worst("trip time against the case", lengths, _EXACT_S, "s")
    if strayed:
        yield worst("departure too far from the advertised", strayed, _EXACT_S, "s")
    if case.never_early:
        yield worst("departure before the advertised", early, _EXACT_S, "s")
    if case.step_s > 1:
        yield Check("mean trip time grown", max(grown_s, 0) / len(trips), _EXACT_S, "s")


def _held_checks(case: RetimingCase, result: Result) -> Iterator[Check]:
    """A trip that is said to stay as published does so, and one that is said to be undrivable is."""
    pairs = {old.name: (new, old) for new, old in zip(result.plan or result.trips, case.trips, strict=True)}
    untrue = [
        held.train
        for held in result.rules.held_trips
        if held.train not in pairs
        or not (pairs[held.train][1].fixed and is_unchanged(*pairs[held.train]))
        or (held.rule == UNDRIVABLE and lack_s(case, pairs[held.train][1]) <= 0)
    ]
    if result.rules.held_trips:
        yield Check("trips wrongly named as held", len(untrue), 0, "trips", f"train {untrue[0]}" if untrue else "")


def _pattern_tolerances(case: FleetCase | CycleCase, result: Result) -> Iterator[Check]:
    """Counted from a trip's start, against the plain service."""
    for plan in (result.baseline_plans[name] for name in _PLAIN_BASELINES if name in result.baseline_plans):
        moved = [
            (
                abs((new_s[call] - new.departure_s[0]) - (old_s[call] - old.departure_s[0])) - tolerance_s,
                f"train {new.name} at {station}",
            )
            for new, old in zip(result.trips, plan.trips, strict=True)
            for station, tolerance_s, _ in case.tolerances
            for call in [new.stations.index(station)]
            for new_s, old_s in ((new.arrival_s, old.arrival_s), (new.departure_s, old.departure_s))
        ]
        yield worst("time moved beyond the tolerance", moved, _EXACT_S, "s")
