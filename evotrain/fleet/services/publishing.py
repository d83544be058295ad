"""A first timetable that keeps every rule, from a published one that does not."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from evotrain.fleet.operations import Operations
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.services.bounds import Bounds, Conflict
from evotrain.fleet.services.replanning import Replanner
from evotrain.fleet.services.stored_profiles import cheapest_styles, price_length, store
from evotrain.fleet.timetable.constraints import Spacing, constraints_of, precedence_shortfalls_s
from evotrain.fleet.timetable.timetable import Timetable
from evotrain.fleet.timetable.trips import Event, LegTimes, Link, Times
from evotrain.fleet.timetable.windows import advertised_offsets_s

_TIE_BREAK = 1e-6


class _Kind(NamedTuple):
    """Of precedence: what a train would do to another if it broke one, and what else would help."""

    breach: str
    cure: str = "Widen the tolerance"


_SEPARATION = _Kind("come too close to")
_TURNAROUND = _Kind("cut the turnaround between it and", "Give the least turnaround_s, or widen the tolerance")
_HEADWAY = _Kind("cut the least headway to")
_CONNECTION = _Kind("cut its connection with")
_COUPLING = _Kind("part from")
_FLEET = _Kind("need one more vehicle, as it cannot share one with", "Raise most_trains, or widen the tolerance")


class Traffic:
    """The `constraints` of a published timetable. One that it breaks may be broken by as much and no more.

    A fixed trip stands in a feed at its advertised times, so the others keep clear of those and of its estimates.
    """

    def __init__(
        self,
        operations: Operations,
        timetable: Timetable,
        legs: np.ndarray,
        spacing: Spacing,
        published: Times,
        fleet_links: Sequence[Link] = (),
    ) -> None:
        links = {
            _TURNAROUND: operations.turnaround_links(timetable),
            _HEADWAY: operations.headway_links(timetable),
            _CONNECTION: operations.connection_links(),
            _COUPLING: operations.coupling_links(timetable),
            _FLEET: fleet_links,
        }
        self.kinds = [_SEPARATION] * len(spacing.precedences) + [kind for kind in links for _ in links[kind]]
        self.constraints = constraints = constraints_of(legs, spacing, [link for of in links.values() for link in of])
        trips, precedences = constraints.trips, constraints.precedences
        trips["fixed"] = [trip.fixed for trip in timetable.trips]
        patterns = [trip.pattern for trip in timetable.trips]
        group = np.cumsum([not name or name != before for before, name in zip(["", *patterns], patterns, strict=False)])
        trips["first_like"], trips["stop_like"] = (np.searchsorted(group, group, side) for side in ("left", "right"))

        shortfalls_s, fixed = precedence_shortfalls_s(constraints, published), trips["fixed"][timetable.trip_of]
        offsets = advertised_offsets_s(timetable.trips)
        earlier_s, later_s = (_at(offsets, precedences, end) for end in ("earlier", "later"))
        earlier_fixed, later_fixed = fixed[precedences["earlier"]], fixed[precedences["later"]]
        as_told_s = np.maximum(shortfalls_s - later_s + earlier_s, 0.0)
        as_written_s = as_told_s + later_s * later_fixed - earlier_s * earlier_fixed
        written = (earlier_fixed != later_fixed) & self._of_kind(_SEPARATION, _TURNAROUND, _HEADWAY)
        ceiling_s = np.where(written, as_written_s, np.inf)
        allowance_s = np.maximum(shortfalls_s, 0.0) * (~self._of_kind(_FLEET) | (earlier_fixed & later_fixed))
        precedences["allowance_s"] = np.minimum(allowance_s, ceiling_s)
        eased_s = as_told_s * self._of_kind(_SEPARATION) * operations.rules.never_early
        self._eased_s = np.minimum(np.maximum(allowance_s, eased_s), ceiling_s)

    def _of_kind(self, *kinds: _Kind) -> np.ndarray:
        return np.array([kind in kinds for kind in self.kinds], bool)

    def ease(self, precedences: np.ndarray) -> None:
        """Trains that may not leave early cannot always keep their estimated gap. They then keep the advertised."""
        self.constraints.precedences["allowance_s"][precedences] = self._eased_s[precedences]


def _at(times: LegTimes, precedences: np.ndarray, end: str) -> np.ndarray:
    legs = precedences[end]
    return np.where(precedences[f"{end}_arrives"], times.arrival_s[legs], times.departure_s[legs])


class Draft(NamedTuple):
    """Times that keep every rule, unless some trips have `conflicts`."""

    times: Times
    conflicts: dict[int, Conflict]


def drafted(
    bounds: Bounds, traffic: Traffic, profiles: Profiles, published: Times, mean_costs_j: Callable[[], np.ndarray]
) -> Draft:
    """The nearest to the published times. On a grid or with few profiles, the cheapest at the mean prices of energy."""
    rules, constraints = bounds.rules, traffic.constraints
    costs_j = mean_costs_j() if rules.is_discrete else None
    planner = Replanner(constraints, profiles, rules.step_s, bounds.lengths, published, costs_j, _TIE_BREAK)
    if costs_j is None:
        planner.allowed[:] = np.isin(np.arange(len(profiles)), profiles.choices.ids[:, 0])
        planner.replan(planner.unsound())
    else:
        planner.allowed[:] = cheapest_styles(profiles, costs_j)
        if rules.step_s > 1:
            price_length(planner)
        else:
            planner.replan(planner.leading)

    def resolved() -> bool:
        for _ in range(3):
            if planner.resolve(keep_mean=True):
                return True
            traffic.ease(planner.contested())
        return False

    rule = next((name for name in rules.in_force if name != "most_profiles"), "separation")
    if (kept := resolved()) and rules.most_profiles:
        store(planner, profiles, rules.most_profiles, resolved)
        kept, rule = planner.resolve(keep_mean=True, sweeps=0), "most_profiles"
    return Draft(planner.times, {} if kept else _conflicts(bounds, traffic, planner, rule))


def _conflicts(bounds: Bounds, traffic: Traffic, planner: Replanner, rule: str) -> dict[int, Conflict]:
    timetable, rules, trips, found = bounds.timetable, bounds.rules, traffic.constraints.trips, {}
    keeping = (
        "to keep clear of a fixed train" if rule == "separation" else f"to keep the rules ({', '.join(rules.in_force)})"
    )
    more = ""
    if rule == "most_profiles":
        keeping, more = f"with most_profiles = {rules.most_profiles}", ", or allow more profiles"
    for trip in sorted(planner.stuck):
        leg = max(range(trips[trip]["first_leg"], trips[trip]["stop_leg"]), key=planner.misfit_s)
        reason = f"{keeping}, no run to {timetable.station_at(Event(leg, True))} fits. Widen the tolerance{more}."
        found[trip] = bounds.conflict(Event(leg), rule, reason)
    for index in planner.broken().tolist() if not found else ():
        row, kind = traffic.constraints.precedences[index], traffic.kinds[index]
        ends = [Event(int(row[end]), bool(row[f"{end}_arrives"])) for end in ("later", "earlier")]
        culprits = bounds.too_fast[timetable.trip_of[[end.leg for end in ends]]].any()
        for event, other in (ends, ends[::-1]):
            trip, breach = int(timetable.trip_of[event.leg]), f"{kind.breach} train {timetable.trip_at(other.leg).name}"
            if bounds.too_fast[trip]:
                found.setdefault(trip, bounds.undrivable(trip, f"with that time it would {breach}. {kind.cure}."))
            elif not culprits and not trips[trip]["fixed"]:
                reason = f"{keeping}, it would {breach}. {kind.cure}{more}."
                found.setdefault(trip, bounds.conflict(event, "most_trains" if kind is _FLEET else rule, reason))
    if not found:
        excess_s = bounds.lengths.excess_s(trips, planner.times)
        longest = np.argsort(-excess_s, kind="stable")
        for trip in longest[: np.searchsorted(np.cumsum(excess_s[longest].clip(0)), excess_s.sum()) + 1].tolist():
            reason = (
                f"{keeping}, it grows by {excess_s[trip]} s, and the day's mean would grow. Widen the tolerance{more}."
            )
            found[trip] = bounds.conflict(Event(int(trips[trip]["first_leg"])), rule, reason)
    return found
