"""Bring the patterns of like trips within the operator's rules. A trip keeps its length."""

import numpy as np

from evotrain.errors import InfeasibleError
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.services.replanning import Lengths, Replanner
from evotrain.fleet.services.stored_profiles import commonest, most_stored
from evotrain.fleet.timetable.constraints import PRECEDENCE, Spacing, constraints_of
from evotrain.fleet.timetable.rules import OperatorRules
from evotrain.fleet.timetable.trips import Times

_NO_SPACING = Spacing(np.zeros(0, PRECEDENCE), np.zeros(0))


class PatternKeeper:
    """Each trip that it is given starts at 0. `legs` has a row for each direction, with the windows of such a trip."""

    def __init__(self, legs: np.ndarray, profiles: Profiles, rules: OperatorRules, trip_time_s: int) -> None:
        self.legs, self.profiles, self.rules, self.trip_time_s = legs, profiles, rules, trip_time_s
        ids = profiles.choices.ids[:, profiles.driving.usual_style]
        self._usual = np.isin(np.arange(len(profiles)), ids)

    def _planner(self, wish: Times, directions: np.ndarray, costs: np.ndarray | None = None) -> Replanner:
        legs = self.legs[directions].ravel()
        legs["trip"] = np.arange(len(legs)) // self.legs.shape[1]
        lengths = Lengths(np.full(len(directions), self.trip_time_s))
        pull = {} if costs is None else {"pull": 1e-6}
        return Replanner(
            constraints_of(legs, _NO_SPACING), self.profiles, self.rules.step_s, lengths, wish, costs, **pull
        )

    def cheapest(self, wish: Times, costs: np.ndarray) -> Times:
        """One trip for each direction, in the usual style."""
        planner = self._planner(wish, np.arange(len(self.legs)), costs)
        planner.allowed[:] = self._usual
        planner.replan(planner.leading if self.rules.step_s > 1 else planner.unsound())
        if planner.stuck:
            pinned = " or ".join(entry.station for entry in self.rules.tolerances)
            raise InfeasibleError(
                f"No trip of {self.trip_time_s} s leaves every station on a multiple of step_s = {self.rules.step_s} "
                "within the ranges of its running times and dwells. Take a smaller step_s, or widen running_range_s, "
                f"dwell_s{f' or the tolerance at {pinned}' * bool(pinned)}, or the trip time."
            )
        return planner.times

    def nearest(self, wish: Times, directions: np.ndarray) -> Times:
        """Wishes that keep the rules come back unchanged."""
        profiles, planner = self.profiles, self._planner(wish, directions)
        if len(unsound := planner.unsound()):
            planner.allowed[:] = self._usual  # the styles have no bearing on the times
            planner.replan(unsound)
            styles = profiles.table.profiles["style"][wish.profile_id]
            planner.times.profile_id[:] = profiles.id_of(
                planner.constraints.legs["route"], planner.times.running_s, styles
            )
        times, most = planner.times, self.rules.most_profiles
        if most and most_stored(profiles, times.profile_id) > most:
            # One whole trip's profiles are sure to be stored, so that every trip has a way to keep its length.
            by_trip = times.profile_id.reshape(len(directions), -1)
            uses = np.bincount(times.profile_id)[by_trip].sum(axis=1)
            models = [np.where(directions == direction, uses, -1).argmax() for direction in np.unique(directions)]
            driven = np.append(times.profile_id, np.tile(by_trip[models].ravel(), len(directions)))
            planner.allowed[:] = commonest(profiles, driven, most)
            planner.replan(planner.unsound())
        return times
