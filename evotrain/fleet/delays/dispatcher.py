"""A timetable made ready for delays: its runs as samples, and who can be held up by whom."""

import math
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


class Dispatcher:
    """Its runs are a lone train's best, from the fastest to `room_s` above the planned, and then the plan's own.

    `planned_runs` holds the runs that the trips name; without it they drive the library's.
    """

    def __init__(
        self,
        operations: Operations,
        trips: Sequence[Trip],
        planned_runs: Mapping[str, Run] | None = None,
        *,
        room_s: int = SLOWER_IN_RECOVERY_S,
        jobs: int = 1,
    ) -> None:
        if not operations.supply_model.takes_loads:
            raise InputError(
                f'The {operations.supply.reuse} model cannot follow delays; solve the case with reuse = "pooled".'
            )
        self.operations, self.planned_runs = operations, planned_runs or {}
        self.timetable = timetable = operations.timetable(trips)
        drivers, times = [Driver(route) for route in timetable.routes], times_of(trips)
        longest_s = [max(times.running_s[timetable.route_of == k].max(), d.fastest_s) for k, d in enumerate(drivers)]
        ranges_s = [
            range(math.floor(d.fastest_s), int(s) + room_s + 1) for d, s in zip(drivers, longest_s, strict=True)
        ]
        self.profiles = Profiles(timetable, drivers, ranges_s, jobs=jobs)
        self.names, self.runs = [p.name for p in self.profiles], [p.way.run for p in self.profiles]
        self.routes_of_runs = [profile.route for profile in self.profiles]
        self.plan = self.plan_of(times)
        like = list(range(len(self.runs)))
        numbers = {name: number for number, name in enumerate(self.names)}
        for leg, name in enumerate(name for trip in trips for name in trip.runs if planned_runs):
            if name not in numbers:
                numbers[name] = len(self.runs)
                like.append(self.plan["run"][leg])
                self.names.append(name)
                self.runs.append(self.planned_runs[name])
                self.routes_of_runs.append(timetable.route_of[leg])
            self.plan["run"][leg] = numbers[name]
        self.curves = self._curves(like)
        gridded_routes = [driver.fine for driver in drivers]
        vehicles = {gridded.route.train: gridded.vehicle for gridded in gridded_routes}
        self.vehicles = tuple(vehicles.values())
        self.traffic = self._traffic(
            gridded_routes, [list(vehicles).index(gridded.route.train) for gridded in gridded_routes]
        )

    def plan_of(self, times: LegTimes) -> np.ndarray:
        """The outcome of a day without delays on which the library's runs are driven."""
        least_s = np.array([own.start for own in self.profiles.times_s])[self.timetable.route_of]
        runs = self.profiles.id_of(self.timetable.route_of, np.maximum(times.running_s.astype(int), least_s))
        return records(OUTCOME, len(runs), **times._asdict(), run=runs, taken_over_s=-1, off_plan_from_s=np.inf)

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

    def _curves(self, like: list[int]) -> Curves:
        """`like` has, for each run, the library's of the same route and time."""
        samples = []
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
            least_s=[own[0] for own in self.profiles.times_s],
            most_s=[own[-1] for own in self.profiles.times_s],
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
    own = [(leg, leg - 1) for leg in np.flatnonzero(~timetable.starts_trip).tolist()]
    waits = [(link.later.leg, link.earlier.leg) for link in links]
    while True:
        sorter: TopologicalSorter[int] = TopologicalSorter({leg: [] for leg in range(timetable.legs)})
        for leg, other in [*own, *((pair.follower, pair.leader) for pair in followings), *waits]:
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
    """The leg whose departure a delay postpones. A trip's name goes before a number from 1."""
    names, train = [trip.name for trip in timetable.trips], str(delay.train)
    if train not in names and not (train.isdecimal() and 1 <= int(train) <= len(names)):
        if train.lstrip("-").isdecimal():
            raise InputError(f"Unknown train {train}: trains count from 1 to {len(names)}.")
        raise unknown("train", train, names)
    number = names.index(train) if train in names else int(train) - 1
    trip, station = timetable.trips[number], timetable.network.station_named(delay.station)
    if station not in trip.stations[:-1]:
        raise InputError(
            f"Train {train} does not depart from {station}: it runs from "
            f"{trip.stations[0]} and ends at {trip.stations[-1]}."
        )
    return int(timetable.first_leg[number]) + trip.stations.index(station)
