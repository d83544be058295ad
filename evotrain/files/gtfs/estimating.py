"""From listings to trips: which of a feed's times are taken as they are, and which are estimated."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.files.gtfs.choices import USUAL_DWELL_S, TimeChoice
from evotrain.files.gtfs.connections import Promise
from evotrain.files.gtfs.coupling import Couplings, TimedHop
from evotrain.files.gtfs.layout import Layout
from evotrain.files.gtfs.layovers import Layovers
from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.rounding import habits_of
from evotrain.files.gtfs.times import Call, true_times_s
from evotrain.files.gtfs.wording import counted, no_effect, some

_EVEN = 0.01
_CLEAR_HEADWAY_S = 90
"""An estimate brings no two trains closer than this, or than they are published."""
_SHORT_DWELLS = 0.2
"""Where a rounded route shows no dwell at this share of its calls, a dwell of one step is a short one rounded up."""


class Estimate(NamedTuple):
    """Times count from the trip's published start. `told_s` are the departures that the feed gives, if it rounds."""

    arrivals_s: np.ndarray
    departures_s: np.ndarray
    told_s: np.ndarray | None


@dataclass
class _Counts:
    """Of calls, apart from the `rounded` trips."""

    assumed: int = 0
    rounded_up: int = 0
    shortened: int = 0
    left_open: int = 0
    rounded: int = 0


class _Room:
    """How far an estimate may take each call, by trip id and call, so that two calls keep enough time between them."""

    def __init__(self) -> None:
        self.later_s: dict[tuple[str, int | None], float] = defaultdict(lambda: np.inf)
        self.earlier_s: dict[tuple[str, int | None], float] = defaultdict(lambda: np.inf)

    def share(self, first: tuple[str, int | None], second: tuple[str, int | None], spare_s: float) -> None:
        for room_s, key in ((self.later_s, first), (self.earlier_s, second)):
            room_s[key] = min(room_s[key], max(spare_s, 0) // 2)


def _promised_room(listings: Sequence[Listing], promises: Sequence[Promise]) -> _Room:
    """From an arrival to a departure: of connections, and of turnarounds."""
    room, blocks = _Room(), defaultdict(list)
    for arrival, departure, least_s, _, one_vehicle in promises:
        spare_s = departure.time_s - arrival.time_s - (0 if one_vehicle else least_s)
        room.share((arrival.trip_id, arrival.call), (departure.trip_id, departure.call), spare_s)
    for listing in sorted(listings, key=lambda trip: trip.rows["departure_s"][0]):
        blocks[listing.block if not listing.starts_s else ""].append(listing)
    for before, after in (pair for block, trips in blocks.items() if block for pair in pairwise(trips)):
        spare_s = after.rows["arrival_s"][0] - before.rows["departure_s"][-1]
        room.share((before.trip_id, len(before.calls[0]) - 1), (after.trip_id, 0), spare_s)
    return room


def _headway_room(listings: Sequence[Listing], station_of: Mapping[str, str]) -> _Room:
    """Between trains that leave a station one after the other, for the same next stop."""
    room, leaving = _Room(), defaultdict[tuple[str, str], list[tuple[float, tuple[str, int]]]](list)
    for listing in listings:
        stations = [station_of[listing.stops[row]] for row in listing.calls[0]]
        for call, (ends, time_s) in enumerate(zip(pairwise(stations), listing.published_s[1].tolist(), strict=False)):
            leaving[ends] += [] if listing.starts_s or np.isnan(time_s) else [(time_s, (listing.trip_id, call))]
    for (first_s, first), (second_s, second) in (pair for row in leaving.values() for pair in pairwise(sorted(row))):
        if second_s > first_s:
            room.share(first, second, second_s - first_s - _CLEAR_HEADWAY_S)
    return room


class Estimator:
    """`fastest_s` gives the least time of each run of a listing.

    The estimate of another route's trip does not depend on the chosen ones, so it is the same once those are retimed.
    """

    def __init__(
        self,
        layout: Layout,
        promises: Sequence[Promise],
        couplings: Couplings,
        choice: TimeChoice,
        fastest_s: Callable[[Listing], tuple[float, ...]],
    ) -> None:
        self.choice, self.counts, self._moved_s = choice, _Counts(), 0.0
        self._layout, self._couplings, self._fastest_s = layout, couplings, fastest_s
        self._steps_s: set[int] = set()
        self._too_fast = Counter[tuple[str, ...]]()
        self._coupled_s: dict[tuple[TimedHop, bool], float] = {}
        listings, by_route = (*layout.chosen, *layout.fixed), defaultdict(list)
        for listing in listings:
            by_route[listing.route].append(listing)
        self._habits = {route: habits_of(by_route[route], choice.rounding_s, self._is_hurried) for route in by_route}
        self._promised, self._of_fixed = _promised_room(listings, promises), _promised_room(layout.fixed, ())
        self._headways, self._others = _headway_room(listings, layout.station_of), set(layout.fixed)
        self._layovers = Layovers(listings, layout.station_of, choice.dwell_s)

    def _is_hurried(self, listing: Listing) -> bool:
        arrivals_s, departures_s = listing.published_s
        return bool(np.any(arrivals_s[1:] - departures_s[:-1] < self._fastest_s(listing)))

    def _calls(self, listing: Listing, step_s: int, promised: _Room, headways: _Room) -> Iterator[Call]:
        habits, (arrivals_s, departures_s) = self._habits[listing.route], listing.published_s
        last, approximate = len(arrivals_s) - 1, listing.rows["approximate"][listing.calls[0]].tolist()
        published_s = zip((arrivals_s - departures_s[0]).tolist(), (departures_s - arrivals_s).tolist(), strict=True)
        usual_s = self.choice.dwell_s
        for call, (arrival_s, dwell_s) in enumerate(published_s):
            on_the_way, key = 0 < call < last, (listing.trip_id, call)
            none = on_the_way and not dwell_s > 0
            rounded_up = on_the_way and 0 < usual_s < step_s == dwell_s and habits.without_dwell >= _SHORT_DWELLS
            stands_s = usual_s if none or rounded_up else dwell_s
            if on_the_way and (np.isnan(dwell_s) or (approximate[call] and (none or step_s))):
                yield Call(None, None, stands_s, none or rounded_up)
                continue
            early_s, late_s = step_s // 2, max(step_s - step_s // 2 - 1, 0)
            if call == 0:
                early_s, late_s = (0, 0) if listing.starts_s else (min(early_s, arrivals_s[0]), late_s)
            before_s = min(early_s, promised.earlier_s[key], headways.earlier_s[key])
            after_s = min(late_s, promised.later_s[key])
            # An arrival that the feed does not give comes a dwell before the departure.
            bound_s = after_s + stands_s * none if none or call == last else late_s
            leaves_by_s = min(late_s, headways.later_s[key], bound_s)
            ranges_s = (-(before_s if call == 0 else early_s), after_s), (-before_s, leaves_by_s)
            # Under a dwell that is laid around it, the rounded time is still the departure, or the last arrival.
            shift_s = habits.laid_after_s(dwell_s) * (1 if call == last else -1) if step_s else 0.0
            arrival_s += shift_s
            shifted_s = ((low_s - shift_s, high_s - shift_s) for low_s, high_s in ranges_s)
            yield Call(None if none else arrival_s, arrival_s + dwell_s, stands_s, none or rounded_up, *shifted_s)

    def _coupled_events(self, listing: Listing) -> Iterator[tuple[int, tuple[TimedHop, bool]]]:
        """Each call that it reaches or leaves coupled, with the hop and whether it arrives there."""
        shared = self._couplings.shared.get(listing.trip_id, {})
        for call, (first, last) in enumerate(zip(*listing.calls, strict=True) if shared else ()):
            for row, arrives in ((first - 1, True), (last, False)):
                if row in shared:
                    yield call, (shared[row], arrives)

    def _settled(self, listing: Listing, calls: list[Call], layover_s: float) -> tuple[Call, ...]:
        """With its layover, and with the times that a portion coupled to it already has."""
        if layover_s:
            calls[-1] = calls[-1]._replace(arrival_s=None, dwell_s=layover_s, assumed=True)
        for call, event in self._coupled_events(listing):
            if event in self._coupled_s:
                time_s, (_, arrives) = self._coupled_s[event] - listing.first_departures_s[0], event
                calls[call] = (
                    calls[call]._replace(arrival_s=time_s, arrival_range_s=(0, 0))
                    if arrives
                    else calls[call]._replace(departure_s=time_s, departure_range_s=(0, 0))
                )
        return tuple(calls)

    def _times_s(self, listing: Listing, step_s: int, layover_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Headways give way where keeping them would cut a dwell or a run."""
        fastest_s, is_other = self._fastest_s(listing), listing in self._others
        promised, tried = self._of_fixed if is_other else self._promised, []
        for headways in (_Room(),) if is_other or not step_s else (self._headways, _Room()):
            calls = self._settled(listing, list(self._calls(listing, step_s, promised, headways)), layover_s)
            arrivals_s, departures_s = map(np.array, true_times_s(calls, fastest_s))
            lacking_s = [call.dwell_s for call in calls] - (departures_s - arrivals_s)
            cut_s = np.append(lacking_s, fastest_s - (arrivals_s[1:] - departures_s[:-1])).clip(0).sum()
            tried.append((cut_s, (arrivals_s, departures_s)))
            if not cut_s:
                break
        return min(tried, key=lambda attempt: attempt[0])[1]

    def rounding_s(self, listing: Listing) -> int:
        """The step that its times lie on, or 0."""
        habits = self._habits[listing.route]
        return habits.rounding_s * habits.is_rounded(listing)

    def _step_s(self, listing: Listing) -> int:
        """Times that are already in proportion to the fastest, and can be kept, show no trace of rounding."""
        step_s, (arrivals_s, departures_s) = self.rounding_s(listing), listing.published_s
        if not step_s:
            return 0
        runs_s, fastest_s = arrivals_s[1:] - departures_s[:-1], self._fastest_s(listing)
        assumed_s = self.choice.dwell_s * np.append((arrivals_s == departures_s)[1:-1], False)
        even = np.ptp(runs_s / fastest_s) < _EVEN and np.all(runs_s - assumed_s >= fastest_s)
        return 0 if even else step_s

    def estimate(self, listing: Listing, trips: int) -> Estimate:
        """The notes count it for so many `trips`."""
        step_s, fastest_s, layover_s = self._step_s(listing), self._fastest_s(listing), 0.0
        coupled = list(self._coupled_events(listing))
        if self.choice.layovers and all(call < len(fastest_s) for call, _ in coupled):
            layover_s = self._layovers.hidden_s(listing, fastest_s, step_s, trips)
        arrivals_s, departures_s = self._times_s(listing, step_s, layover_s)
        start_s = listing.first_departures_s[0]
        for call, (hop, arrives) in coupled:
            self._coupled_s.setdefault((hop, arrives), start_s + (arrivals_s if arrives else departures_s)[call])
        calls = list(self._calls(listing, step_s, _Room(), _Room()))
        told_s = np.where([call.departure_s is None for call in calls], np.nan, listing.published_s[1])
        told_s -= listing.published_s[1][0]
        assumed, counts = np.array([call.assumed and call.dwell_s > 0 for call in calls]), self.counts
        counts.assumed += trips * int(assumed.sum())
        counts.rounded_up += trips * sum(call.assumed and call.arrival_s is not None for call in calls)
        counts.shortened += trips * int(np.sum(assumed & (departures_s - arrivals_s < self.choice.dwell_s)))
        counts.left_open += trips * int(np.isnan(told_s).sum())
        counts.rounded += trips * bool(step_s)
        for leg in np.flatnonzero(arrivals_s[1:] - departures_s[:-1] < np.array(fastest_s) - 1e-3):
            self._too_fast[tuple(sorted(self._layout.stations(listing, listing.calls[0][leg : leg + 2])))] += trips
        self._steps_s |= {step_s} - {0}
        self._moved_s = max(self._moved_s, float(np.nanmax(np.abs(departures_s - told_s))))
        arrivals_s[0] = max(arrivals_s[0], -start_s)  # no time before midnight
        return Estimate(arrivals_s, departures_s, told_s if step_s else None)

    def notes(self) -> Iterator[str]:
        counts, dwell_s = self.counts, self.choice.dwell_s
        if bare := counts.assumed - counts.rounded_up:
            yield (
                f"A dwell of {dwell_s} s is assumed at {counted(bare, 'call')} for which the feed gives none; "
                "the feed's time is the departure. Change it with --dwell."
            )
        if counts.rounded_up:
            yield (
                f"The assumed dwell also stands for {counted(counts.rounded_up, 'dwell')} of one step of the "
                "rounding, on routes that show none at many other calls."
            )
        if counts.shortened:
            yield (
                f"The assumed dwell is shortened at {counted(counts.shortened, 'call')}, where the train could not "
                "otherwise keep time."
            )
        if counts.rounded:
            laid = any(habits.laying for habits in self._habits.values())
            yield (
                f"The times of {counted(counts.rounded, 'trip')} are rounded to "
                f"{' or '.join(map(str, sorted(self._steps_s)))} s{', with a dwell laid around each' * laid}. The true "
                f"times are estimated within the rounding, with even supplements, up to {self._moved_s:.0f} s away; "
                "savings are measured against those. If the times are exact, give --rounding 0."
            )
        if counts.left_open:
            yield (
                "Times that are blank or no timepoints are estimated, with even supplements, at "
                f"{counted(counts.left_open, 'call')}."
            )
        yield from self._layovers.notes()
        if self._too_fast:
            yield self._too_slow_note()
        if dwell_s not in (0, USUAL_DWELL_S) and not counts.assumed:
            yield no_effect("--dwell", "the feed gives a dwell at every stop on the way")
        if self.choice.rounding_s and not counts.rounded:
            yield no_effect("--rounding", f"no trip's times show a trace of rounding to {self.choice.rounding_s} s")

    def _too_slow_note(self) -> str:
        """Where all such runs meet at one station, the feed is as likely at fault as the train."""
        stretches = [ends for ends, _ in self._too_fast.most_common()]
        suspects = set(stretches[0]).intersection(*stretches) if 1 < len(stretches) < len(self._layout.used) else ()
        return (
            f"Warning: the train is too slow for {counted(self._too_fast.total(), 'run')} "
            f"({some([' to '.join(ends) for ends in stretches], 3)}). Such trips are retimed until they can be driven, "
            "or else stay as published. "
            + (f"Check the place and the times of {min(suspects)}. " if suspects else "")
            + "A faster train may fit better, such as metro-fast or commuter."
        )
