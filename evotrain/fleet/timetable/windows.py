"""How far each time of a published timetable may move."""

from collections.abc import Sequence

import numpy as np

from evotrain.fleet.timetable.rules import OperatorRules
from evotrain.fleet.timetable.trips import LegTimes, Trip, times_of


def by_leg(by_call: Sequence[Sequence[float] | np.ndarray]) -> LegTimes:
    """From a value for each call of each trip: those of the calls that each leg leaves and reaches."""
    return LegTimes(
        np.array([value for calls in by_call for value in calls[:-1]], float),
        np.array([value for calls in by_call for value in calls[1:]], float),
    )


def advertised_later_s(trip: Trip) -> list[float]:
    """For each call, how much later than the estimate it is advertised. NaN where passengers are told no time."""
    told_s = np.array(trip.advertised_s or trip.departure_s, float)
    return (told_s - trip.departure_s).tolist()


def advertised_offsets_s(trips: Sequence[Trip]) -> LegTimes:
    return LegTimes(*map(np.nan_to_num, by_leg(list(map(advertised_later_s, trips)))))


class Windows:
    """The `earliest` and the `latest` times of each leg, and the `lengths_s` that the trips keep.

    A time stays within its tolerance of the estimate, and a departure within it of the advertised time too, or no
    further from that than the estimate is. Two kinds of call are measured from the advertised time alone: one with a
    tolerance of its own, and one that could not otherwise be `never_early`.
    """

    def __init__(self, trips: Sequence[Trip], tolerance_s: int, rules: OperatorRules) -> None:
        given = {(entry.train, entry.station): entry.tolerance_s for entry in rules.tolerances}
        self.rooms_s: list[np.ndarray] = []
        """For each call of each trip; as are the two below."""
        self.soonest_s: list[np.ndarray] = []
        self.last_s: list[np.ndarray] = []
        centres_s, lengths_s = [], []
        for trip in trips:
            special_s = np.array([given.get((trip.name, s), given.get(("", s))) for s in trip.stations], float)
            room_s = np.where(np.isnan(special_s), tolerance_s, special_s) * (not trip.fixed)
            told_s = np.array(advertised_later_s(trip)) * (not trip.fixed)
            from_told = ~np.isnan(special_s) | (rules.never_early & (told_s > room_s))
            centre_s = np.where(from_told, np.nan_to_num(told_s), 0.0)
            soonest_s = np.minimum(np.fmax(centre_s, told_s) - room_s, centre_s)
            self.rooms_s.append(room_s)
            self.soonest_s.append(trip.departure_s + (np.fmax(soonest_s, told_s) if rules.never_early else soonest_s))
            self.last_s.append(trip.departure_s + np.maximum(np.fmin(centre_s, told_s) + room_s, centre_s))
            centres_s.append(centre_s)
            lengths_s.append(trip.length_s + (centre_s[-1] - centre_s[0]) * (~np.isnan(special_s[[0, -1]])).all())
        arrival_s, room_s = times_of(trips).arrival_s + by_leg(centres_s).arrival_s, by_leg(self.rooms_s).arrival_s
        self.earliest = LegTimes(by_leg(self.soonest_s).departure_s, arrival_s - room_s)
        self.latest = LegTimes(by_leg(self.last_s).departure_s, arrival_s + room_s)
        self.lengths_s = np.array(lengths_s, np.int64)
