"""A timetable made ready for delays: its runs as samples, and who can be held up by whom."""

import math
import re
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from evotrain.compiled import records
from evotrain.dynamics.driver import Driver
from evotrain.dynamics.gridded import GriddedRoute
from evotrain.dynamics.run import Run
from evotrain.errors import InfeasibleError, InputError, unknown
from evotrain.fleet.delays.day_loads import PART
from evotrain.fleet.delays.delays import Delay
from evotrain.fleet.delays.following import AHEAD, CELL, CURVE, SAMPLE, Curves
from evotrain.fleet.delays.propagation import LEG, OUTCOME, ROUTE, WAIT, Traffic
from evotrain.fleet.operations import Operations, holdable
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.timetable.timetable import Following, Timetable
from evotrain.fleet.timetable.trips import LegTimes, Link, Trip, times_of
from evotrain.rail.network import Stretch

SLOWER_IN_RECOVERY_S = 20
_SLOWER_IN_STYLE_S = 10


class Dispatcher:
    """Its runs are a lone train's best, from the fastest to `room_s` above the planned, and then the plan's own.

    `planned_runs` holds the runs that the trips name; without it they drive the library's. Where the case limits
    its profiles, only the plan's are ever chosen. Else, where it drives freely, `styled` adds the runs of each style,
    for controllers.
    """

    def __init__(
        self,
        operations: Operations,
        trips: Sequence[Trip],
        planned_runs: Mapping[str, Run] | None = None,
        *,
        room_s: int = SLOWER_IN_RECOVERY_S,
        styled: bool = False,
        jobs: int = 1,
    ) -> None:
        if not operations.supply_model.takes_loads:
            raise InputError(
                f'The {operations.supply.kind} model cannot follow delays; solve the case with kind = "pooled".'
            )
        self.operations, self.planned_runs = operations, planned_runs or {}
        self.stored_only = bool(planned_runs) and operations.rules.most_profiles is not None
        self.timetable = timetable = operations.timetable(trips)
        drivers, times = [Driver(route) for route in timetable.routes], times_of(trips)
        longest_s = [max(times.running_s[timetable.route_of == k].max(), d.fastest_s) for k, d in enumerate(drivers)]
        ranges_s = [
            range(math.floor(d.fastest_s), int(s) + room_s + 1) for d, s in zip(drivers, longest_s, strict=True)
        ]
        self.profiles = Profiles(timetable, drivers, ranges_s, jobs=jobs)
        self.names, self.runs = [p.name for p in self.profiles], [p.way.run for p in self.profiles]
        self.routes_of_runs = [profile.route for profile in self.profiles]
        self._numbers = {name: number for number, name in enumerate(self.names)}
        self._like = list(range(len(self.runs)))
        """For each run, the plain library's of the same route and time."""
        self._sources = {number: (self.profiles, number) for number in self._like}
        self.plan = self.plan_of(times)
        for leg, name in enumerate(name for trip in trips for name in trip.runs if planned_runs):
            if name not in self._numbers:
                self._add(name, self.planned_runs[name], self.plan["run"][leg])
            self.plan["run"][leg] = self._numbers[name]
        self.styles, self.usual_style = self._styles(self.profiles), 0
        """For each route, its runs by running time and style."""
        if self.stored_only:
            self.styles = [np.empty((0, 0), int) for _ in drivers]
        elif styled and operations.free_driving:
            times_s = [seconds[: max(len(seconds) - room_s + _SLOWER_IN_STYLE_S, 1)] for seconds in ranges_s]
            library = Profiles(timetable, drivers, times_s, operations.driving(times_s), jobs)
            self.styles, self.usual_style = self._styles(library), library.driving.usual_style
        self.curves = self._curves()
        gridded_routes = [driver.fine for driver in drivers]
        vehicles = {gridded.route.train: gridded.vehicle for gridded in gridded_routes}
        self.vehicles = tuple(vehicles.values())
        self.traffic = self._traffic(
            gridded_routes, [list(vehicles).index(gridded.route.train) for gridded in gridded_routes]
        )
        if self.stored_only:
            self._keep_to_stored_runs()

    def _add(self, name: str, run: Run, like: int) -> None:
        self._numbers[name] = len(self.runs)
        self._like.append(like)
        self.names.append(name)
        self.runs.append(run)
        self.routes_of_runs.append(self.routes_of_runs[like])

    def _styles(self, library: Profiles) -> list[np.ndarray]:
        numbers = np.empty(len(library), int)
        for index, profile in enumerate(library):
            if profile.name not in self._numbers:
                like = int(self.profiles.id_of(np.array(profile.route), np.array(profile.running_s)))
                self._add(profile.name, profile.way.run, like)
            numbers[index] = self._numbers[profile.name]
            self._sources.setdefault(int(numbers[index]), (library, index))
        return [
            numbers[library.choices.ids[base + times_s.start : base + times_s.stop]]
            for base, times_s in zip(library.choices.base, library.times_s, strict=True)
        ]

    def planned_on(self, route: int) -> np.ndarray:
        """The plan's runs of a route, from the fastest to the slowest."""
        runs = np.unique(self.plan["run"][self.timetable.route_of == route])
        return runs[np.argsort(self.curves.runs["duration_s"][runs], kind="stable")]

    def _keep_to_stored_runs(self) -> None:
        """In each time a policy then drives the slowest stored run that is fast enough, or else the fastest."""
        for route, (times_s, ids) in enumerate(zip(self.profiles.times_s, self.profiles.ids_of, strict=True)):
            stored = self.planned_on(route)
            slower = np.searchsorted(self.curves.runs["duration_s"][stored], times_s, side="right")
            self.traffic.by_time[ids] = stored[np.maximum(slower - 1, 0)]
            self.curves.runs["faster"][stored] = [-1, *stored[:-1]]

    def final(self, number: int) -> Run:
        """A library's run at a resolution that the replay accepts."""
        library, index = self._sources[number]
        return library.final(index)

    def plan_of(self, times: LegTimes) -> np.ndarray:
        """The outcome of a day without delays on which the library's runs are driven."""
        least_s = np.array([times_s.start for times_s in self.profiles.times_s])[self.timetable.route_of]
        runs = self.profiles.id_of(self.timetable.route_of, np.maximum(times.running_s.astype(int), least_s))
        unhindered = {"taken_over_s": -1, "off_plan_from_s": np.inf, "road_clear_s": -np.inf}
        return records(OUTCOME, len(runs), **times._asdict(), run=runs, **unhindered)

    def rows_of(self, number: int, rows: np.ndarray) -> np.ndarray:
        """Some rows of a run as samples."""
        run, vehicle = self.runs[number], self.profiles.drivers[self.routes_of_runs[number]].fine.vehicle
        inertia_kg = run.route.train.inertia_kg
        return records(
            SAMPLE,
            len(rows),
            at_m=run.distance_m[rows],
            energy=0.5 * run.speed_mps[rows] ** 2,
            traction_work=run.traction_j[rows] / (inertia_kg * vehicle.traction_cost),
            electric_work=run.regenerated_j[rows] / (inertia_kg * (vehicle.brake_yield or 1.0)),
            control=run.control[rows],
        )

    def _curves(self) -> Curves:
        samples, like = [], self._like
        for number, run in enumerate(self.runs):
            seconds = np.arange(np.ceil(run.running_time_s - 1e-4))
            rows = np.append(np.searchsorted(run.time_s, seconds - 1e-5), len(run.time_s) - 1)
            samples.append(self.rows_of(number, rows))
        edges, durations_s = np.cumsum([0, *map(len, samples)]), np.array([run.running_time_s for run in self.runs])
        whole_s, fastest = (
            np.array([self.profiles[k].running_s for k in like]),
            [ids.start for ids in self.profiles.ids_of],
        )
        runs = records(
            CURVE,
            len(samples),
            first_sample=edges[:-1],
            stop_sample=edges[1:],
            duration_s=np.where(np.abs(whole_s - durations_s) < 1e-3, whole_s, durations_s),
            faster=np.where(np.isin(like, fastest), -1, np.array(like) - 1),
            flat_out=np.isin(like, fastest),
        )
        return Curves(np.concatenate(samples, dtype=SAMPLE), runs)

    def _traffic(self, gridded_routes: Sequence[GriddedRoute], vehicle_of: Sequence[int]) -> Traffic:
        timetable, operations, trains = (
            self.timetable,
            self.operations,
            [gridded.route.train for gridded in gridded_routes],
        )
        cells, parts = [_cells(gridded) for gridded in gridded_routes], [_parts(path.parts) for path in timetable.paths]
        cell_edges, part_edges = np.cumsum([0, *map(len, cells)]), np.cumsum([0, *map(len, parts)])
        routes = records(
            ROUTE,
            len(gridded_routes),
            first_cell=cell_edges[:-1],
            stop_cell=cell_edges[1:],
            first_part=part_edges[:-1],
            stop_part=part_edges[1:],
            base=self.profiles.choices.base,
            least_s=[times_s[0] for times_s in self.profiles.times_s],
            most_s=[times_s[-1] for times_s in self.profiles.times_s],
            vehicle=vehicle_of,
            deceleration=[train.greatest_deceleration_mps2 for train in trains],
            traction_j=[gridded.route.train.inertia_kg * gridded.vehicle.traction_cost for gridded in gridded_routes],
            regenerated_j=[gridded.route.train.inertia_kg * gridded.vehicle.brake_yield for gridded in gridded_routes],
            auxiliary_w=[train.auxiliary_w for train in trains],
        )
        links = sorted(holdable(operations.links(timetable, delayed=True)), key=lambda link: link.later)
        too_close_s = operations.published_shortfalls_s.tolist() if operations.published else []
        order, followings = _order(timetable, links, dict(zip(timetable.followings, too_close_s, strict=False)))
        followers, leaders = (
            np.array([getattr(pair, end) for pair in followings], int) for end in ("follower", "leader")
        )
        edges = np.arange(timetable.legs + 1)
        leader_edges, wait_edges = (
            np.searchsorted(followers, edges),
            np.searchsorted([k.later.leg for k in links], edges),
        )
        occupied_m = np.zeros(timetable.legs)
        np.maximum.at(occupied_m, followers, np.array([t.track_length_m for t in trains])[timetable.route_of[leaders]])
        legs = records(
            LEG,
            timetable.legs,
            route=timetable.route_of,
            least_dwell_s=operations.least_dwells_s(timetable),
            occupied_m=occupied_m,
            first_leader=leader_edges[:-1],
            stop_leader=leader_edges[1:],
            first_wait=wait_edges[:-1],
            stop_wait=wait_edges[1:],
            starts_trip=timetable.starts_trip,
            ends_trip=timetable.ends_trip,
        )
        shared_tracks = {
            name: [getattr(pair.shared_track, name) for pair in followings] for name in ("ahead_m", "from_m", "to_m")
        }
        return Traffic(
            routes=routes,
            cells=np.concatenate(cells, dtype=CELL),
            parts=np.concatenate(parts, dtype=PART),
            legs=legs,
            order=order,
            leaders=records(AHEAD, len(followings), leg=leaders, **shared_tracks),
            waits=np.array([(link.earlier.leg, link.least_s, link.earlier.arrives) for link in links], WAIT),
            by_time=np.arange(len(self.profiles)),
            early_s=float(operations.early_s),
        )


def _cells(gridded: GriddedRoute) -> np.ndarray:
    grid, vehicle, (cap, rise) = gridded.grid, gridded.vehicle, gridded.envelope
    speeds = np.linspace(0, gridded.route.train.top_speed_mps, len(vehicle.forces))
    drag, (_, _, both_brakes, friction) = vehicle.r0 + speeds * (vehicle.r1 + speeds * vehicle.r2), vehicle.forces.T
    weakest = np.where(grid.neutral, (friction + drag).min(), (both_brakes + drag).min())
    sure = np.clip(weakest + grid.slope, 1e-3, gridded.route.train.greatest_deceleration_mps2)
    per_cell = {name: np.append(getattr(grid, name), 0.0) for name in ("slope", "limit", "neutral")}
    stopping = np.append(0.0, np.cumsum(sure * np.diff(grid.nodes)))
    return records(CELL, len(grid.nodes), node=grid.nodes, cap=cap, rise=rise, stopping=stopping, **per_cell)


def _parts(stretches: Sequence[Stretch]) -> np.ndarray:
    return records(
        PART,
        len(stretches),
        track=[stretch.track for stretch in stretches],
        from_m=np.cumsum([0.0, *(stretch.length_m for stretch in stretches[:-1])]),
        post_m=[stretch.start.post_m for stretch in stretches],
        direction=[np.sign(stretch.end.post_m - stretch.start.post_m) for stretch in stretches],
    )


def _order(
    timetable: Timetable, links: Sequence[Link], too_close_s: Mapping[Following, float]
) -> tuple[np.ndarray, list[Following]]:
    """Legs in an order in which each comes after all that it can be held up by, and the followings that hold.

    Where a published timetable has trains change places, the following that it breaks the most is dropped.
    """
    followings = list(timetable.followings)
    within_trips = [(leg, leg - 1) for leg in np.flatnonzero(~timetable.starts_trip).tolist()]
    waits = [(link.later.leg, link.earlier.leg) for link in links]
    while True:
        sorter: TopologicalSorter[int] = TopologicalSorter({leg: [] for leg in range(timetable.legs)})
        for leg, other in [*within_trips, *((pair.follower, pair.leader) for pair in followings), *waits]:
            sorter.add(leg, other)
        try:
            return np.array(list(sorter.static_order())), followings
        except CycleError as error:
            _, legs = error.args
            steps = set(pairwise(legs))
            cycle = [pair for pair in followings if (pair.leader, pair.follower) in steps]
            if not cycle:
                name = timetable.trip_at(legs[0]).name
                raise InfeasibleError(f"Train {name} waits for itself through its block. Correct its times.") from None
            followings.remove(max(cycle, key=lambda pair: too_close_s.get(pair, 0.0)))


def delayed_leg(timetable: Timetable, delay: Delay) -> int:
    """The leg whose departure a delay postpones. A trip's name goes before a number from 1.

    On a ring, `A1 #2` is the second time that the trip leaves A1.
    """
    trips, train = timetable.trips, str(delay.train)
    number = next((number for number, trip in enumerate(trips) if trip.name == train), None)
    if number is None and not (train.isdecimal() and 1 <= int(train) <= len(trips)):
        if train.lstrip("-").isdecimal():
            raise InputError(f"Unknown train {train}: trains count from 1 to {len(trips)}.")
        raise unknown("train", train, [trip.name for trip in trips])
    number = int(train) - 1 if number is None else number
    again = (
        None if delay.station in timetable.network.stations else re.fullmatch(r"(.+) #([1-9]\d?)", str(delay.station))
    )
    station, visit = (
        timetable.network.station_named(again[1] if again else delay.station),
        int(again[2]) if again else 1,
    )
    departures = timetable.events_at(number, station, arrives=False)
    if len(departures) < visit:
        raise InputError(
            f"Train {train} does not depart from {delay.station if again else station}: it runs from "
            f"{trips[number].stations[0]} and ends at {trips[number].stations[-1]}."
        )
    return departures[visit - 1].leg


def delays_by_leg(timetable: Timetable, delays: Sequence[Delay]) -> np.ndarray:
    delays_s = np.zeros(timetable.legs)
    for delay in delays:
        delays_s[delayed_leg(timetable, delay)] += delay.seconds
    return delays_s


def named_delays(timetable: Timetable, delays_s: np.ndarray) -> tuple[Delay, ...]:
    """The inverse of `delays_by_leg`."""
    delays = []
    for leg in np.flatnonzero(delays_s).tolist():
        trip, call = timetable.trip_at(leg), leg - timetable.first_leg[timetable.trip_of[leg]]
        visit = trip.stations[: call + 1].count(trip.stations[call])
        delays.append(Delay(trip.name, trip.stations[call] + f" #{visit}" * (visit > 1), float(delays_s[leg])))
    return tuple(delays)
