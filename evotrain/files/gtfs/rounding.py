"""Whether a route's times are rounded, and to what. A dwell may be laid around each rounded time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evotrain.files.gtfs.listings import Listing

_MINUTE_S = 60
_NEARLY_ALL = 0.9
_PROOF_OF_HALF_MINUTES = 100
"""So many different times, and mostly no dwells: an exact timetable is often made of half minutes too."""
_PROOF_OF_MIDDLES = 4
"""So many dwells with their middles on a whole minute are no accident."""


class Laying(NamedTuple):
    """The moment `share` of the way through each dwell lies `past_s` after a multiple of the step."""

    share: float
    past_s: float


_AROUND = Laying(0.5, 0.0)


class Habits(NamedTuple):
    """How a route is published. `without_dwell` is a share of its timed calls on the way."""

    rounding_s: int
    without_dwell: float
    laying: Laying | None = None

    def is_rounded(self, listing: Listing) -> bool:
        if not self.rounding_s:
            return False
        times_s = _timepoints_s(listing)
        on_steps = not np.any(times_s % self.rounding_s > 0)
        return on_steps or (self.laying is not None and _is_laid(times_s, self.rounding_s, self.laying))

    def laid_after_s(self, dwell_s: float) -> float:
        """How much of a dwell is laid after the rounded time, where as much is laid before it."""
        return dwell_s % self.rounding_s / 2 if self.laying == _AROUND else 0.0


def _timepoints_s(listing: Listing) -> np.ndarray:
    """Arrivals and departures. Times that are no timepoints are often worked out to the second, so they are NaN."""
    times_s = np.array(listing.published_s) - (listing.rows["departure_s"][0] if listing.starts_s else 0)
    times_s[:, listing.rows["approximate"][listing.calls[0]]] = np.nan
    return times_s


def _past_step_s(times_s: np.ndarray, step_s: int, share: float) -> np.ndarray:
    """Whole steps of a dwell are the feed's own, and not laid on."""
    return (times_s[0] + share * ((times_s[1] - times_s[0]) % step_s)) % step_s


def _is_laid(times_s: np.ndarray, step_s: int, laying: Laying) -> bool:
    """At its ends a trip may show the rounded time bare, or with just one side of a dwell."""
    off = np.abs(_past_step_s(times_s, step_s, laying.share) - laying.past_s) > 0
    for end, event in ((0, 1), (-1, 0)):
        off[end] &= times_s[event, end] % step_s not in (0, *times_s[event, 1:-1] % step_s)
    return not off.any()


def _layings(listings: Sequence[Listing], step_s: int) -> list[Laying]:
    """The likeliest for the middles of the dwells, for the departures and for the arrivals."""
    times_s = np.hstack([_timepoints_s(listing) for listing in listings])
    times_s = times_s[:, ~np.isnan(times_s[0])]
    counts = {share: Counter(_past_step_s(times_s, step_s, share).tolist()) for share in (0.5, 1.0, 0.0)}
    return [_AROUND, *(Laying(share, past_s) for share in counts for past_s, _ in counts[share].most_common(1))]


def _jumps(listings: Sequence[Listing]) -> bool:
    """Whether trips take different times between the same two stops, as rounding makes them."""
    runs_s = defaultdict[tuple[str, str], set[float]](set)
    for listing in listings:
        (arrivals_s, departures_s), stops = listing.published_s, [listing.stops[row] for row in listing.calls[0]]
        for ends, run_s in zip(pairwise(stops), (arrivals_s[1:] - departures_s[:-1]).tolist(), strict=True):
            runs_s[ends] |= set() if np.isnan(run_s) else {run_s}
    return any(max(times_s) - min(times_s) == _MINUTE_S for times_s in runs_s.values() if times_s)


def habits_of(listings: Sequence[Listing], rounding_s: int | None, is_hurried: Callable[[Listing], bool]) -> Habits:
    """An exact timetable may leave on whole minutes too, so a dwell on one side needs a sign of rounding.

    One such sign is a trip that `is_hurried`: it has a run that cannot be driven.
    """
    dwells_s = np.concatenate([np.subtract(*listing.published_s[::-1])[1:-1] for listing in listings])
    dwells_s = dwells_s[~np.isnan(dwells_s)]
    without = float(np.sum(dwells_s == 0) / max(len(dwells_s), 1))

    def share_rounded(habits: Habits) -> float:
        return float(np.mean([habits.is_rounded(listing) for listing in listings]))

    def best_laid(step_s: int) -> Habits:
        return max((Habits(step_s, without, laying) for laying in _layings(listings, step_s)), key=share_rounded)

    if rounding_s is not None:
        bare = Habits(int(rounding_s), without)
        if not rounding_s or share_rounded(bare) >= _NEARLY_ALL:
            return bare
        laid = best_laid(bare.rounding_s)
        return laid if share_rounded(laid) >= 0.5 else bare
    many = len(np.unique(np.concatenate([listing.published_s[1] for listing in listings]))) >= _PROOF_OF_HALF_MINUTES
    for step_s in (_MINUTE_S, _MINUTE_S // 2) if many and without > 0.5 else (_MINUTE_S,):
        if share_rounded(bare := Habits(step_s, without)) >= _NEARLY_ALL:
            return bare
    if len(dwells_s) >= _PROOF_OF_MIDDLES and share_rounded(laid := best_laid(_MINUTE_S)) >= _NEARLY_ALL:
        one_dwell = len(np.unique(dwells_s % _MINUTE_S)) == 1
        if laid.laying == _AROUND or (one_dwell and (_jumps(listings) or any(map(is_hurried, listings)))):
            return laid
    return Habits(0, without)
