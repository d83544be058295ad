"""Separation as a search sees it: tables of the least lag between two legs."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from evotrain.compiled import records
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.timetable.constraints import PRECEDENCE, Spacing
from evotrain.fleet.timetable.separation import Motion, approach_of, motion_of
from evotrain.fleet.timetable.timetable import Following, SharedTrack


class LagTables:
    """The least lag between two legs for every two profiles. Each table is made when it is first needed."""

    def __init__(self, profiles: Profiles) -> None:
        self.profiles = profiles
        self._tables, self._size = [np.zeros(0)], 0
        self._found: dict[tuple[int, int, SharedTrack], tuple[int, int]] = {}

    def spacing(
        self, route_of: np.ndarray, followings: Sequence[Following], least_gaps_s: np.ndarray | None = None
    ) -> Spacing:
        """A following is left out if the least gap that its two departures can have is always enough."""
        profiles, routes = self.profiles, route_of.tolist()

        @lru_cache(maxsize=6)
        def motions(route: int) -> list[Motion]:
            return [motion_of(profiles[profile_id].way.run) for profile_id in profiles.ids_of[route]]

        groups: dict[tuple[int, int, SharedTrack], list[int]] = {}
        for index, (follower, leader, shared_track) in enumerate(followings):
            groups.setdefault((routes[follower], routes[leader], shared_track), []).append(index)
        followers, leaders = [pair.follower for pair in followings], [pair.leader for pair in followings]
        precedences = records(PRECEDENCE, len(followings), later=followers, earlier=leaders)
        for key, members in sorted(groups.items()):
            behind, other, shared_track = key
            if key not in self._found:
                occupied_m = profiles.drivers[other].route.train.track_length_m
                approach = approach_of(motions(behind), motions(other), shared_track, occupied_m)
                if least_gaps_s is not None:
                    members = np.array(members)[least_gaps_s[members] < approach.greatest_lag_s].tolist()
                    if not members:
                        continue
                width = len(profiles.ids_of[other])
                self._found[key] = (
                    self._size - profiles.ids_of[behind].start * width - profiles.ids_of[other].start,
                    width,
                )
                self._tables.append(approach.lags_s().ravel())
                self._size += len(self._tables[-1])
            precedences["lag"][members], precedences["width"][members] = self._found[key]
        self._tables = [np.concatenate(self._tables)]
        return Spacing(precedences[precedences["width"] > 0], self._tables[0])
