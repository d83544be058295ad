"""A layover that a feed hides in a trip's last run, by giving the time at which the vehicle leaves as the arrival."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from evotrain.files.gtfs.listings import Listing
from evotrain.files.gtfs.wording import counted, some

_LEAST_S = 60
_LEAST_RATIO = 1.4
"""A last run holds a layover if it takes this many times its expected time, and `_LEAST_S` more than that."""


class Layovers:
    """A run is expected to take as long as on trips that show where it ends, by a dwell or by going on.

    Where no trip does, it is measured against the run back and the trip's own other runs.
    """

    def __init__(self, listings: Sequence[Listing], station_of: Mapping[str, str], dwell_s: int) -> None:
        self._station_of, self._dwell_s = station_of, dwell_s
        self._found: dict[str, list[tuple[float, float]]] = defaultdict(list)
        shown_s = defaultdict[tuple[str, str], list[float]](list)
        for listing in listings:
            legs = list(zip(pairwise(self._stations(listing)), self._runs_s(listing).tolist(), strict=True))
            for ends, run_s in legs[:-1] if _ends_bare(listing) else legs:
                shown_s[ends] += [] if np.isnan(run_s) else [run_s]
        self._usual_s = {ends: float(np.median(runs_s)) for ends, runs_s in shown_s.items() if runs_s}

    def _stations(self, listing: Listing) -> list[str]:
        return [self._station_of[listing.stops[row]] for row in listing.calls[0]]

    def _runs_s(self, listing: Listing) -> np.ndarray:
        """Less the dwells that are assumed."""
        arrivals_s, departures_s = listing.published_s
        assumed_s = self._dwell_s * np.append((arrivals_s == departures_s)[1:-1], False)
        return arrivals_s[1:] - departures_s[:-1] - assumed_s

    def hidden_s(self, listing: Listing, fastest_s: Sequence[float], rounding_s: int, trips: int) -> float:
        """How long the train stands at its last stop, or 0. It is counted for so many `trips`."""
        runs_s, (*_, before, end) = self._runs_s(listing), self._stations(listing)
        if not _ends_bare(listing) or np.isnan(runs_s[-1]):
            return 0.0
        ratios = (runs_s / fastest_s)[:-1]
        like_others_s = (fastest_s[-1] * ratios[~np.isnan(ratios)]).tolist()
        usual_s = self._usual_s.get((before, end), self._usual_s.get((end, before)))
        if usual_s is None and not like_others_s:
            return 0.0
        expected_s = np.ceil(max(usual_s or 0.0, np.median(like_others_s or [0.0]), fastest_s[-1]))
        slowest_s = expected_s if (before, end) in self._usual_s else max([expected_s, *like_others_s])
        # Rounding may have lengthened this run by a step, and shortened the others by one.
        if runs_s[-1] - 2 * rounding_s < max(_LEAST_RATIO * slowest_s, slowest_s + _LEAST_S):
            return 0.0
        self._found[end] += [(runs_s[-1], expected_s)] * trips
        return float(runs_s[-1] - expected_s)

    def notes(self) -> Iterator[str]:
        if trips := sum(map(len, self._found.values())):
            places = [
                "{:,.0f} s into {end}, where {:,.0f} s is expected".format(*sorted(runs_s)[len(runs_s) // 2], end=end)
                for end, runs_s in sorted(self._found.items(), key=lambda item: -len(item[1]))
            ]
            yield (
                f"The last run of {counted(trips, 'trip')} seems to hold a layover ({some(places, 3, '; ')}). The "
                "train is taken to arrive as expected and stand, so that time counts for no saving. If the runs are "
                "really so slow, give --no-layovers."
            )


def _ends_bare(listing: Listing) -> bool:
    arrivals_s, departures_s = listing.published_s
    return bool(arrivals_s[-1] == departures_s[-1])
