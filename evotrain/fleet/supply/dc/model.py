"""The DC network behind the supply interface."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evotrain.errors import EvotrainError, InfeasibleError, InputError
from evotrain.fleet.energy import Energy
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.supply.dc.circuit import CONVERTER, circuit_of, track_origins_m
from evotrain.fleet.supply.dc.equipment import Inverter, Store
from evotrain.fleet.supply.dc.flows import Demand, Flows, demand_of, solve_seconds
from evotrain.fleet.supply.dc.ledger import open_ledger, packed_profiles
from evotrain.fleet.supply.dc.substations import assumed_sites, substation_at, substations_of
from evotrain.fleet.supply.dc.systems import SYSTEMS
from evotrain.fleet.supply.ledger import Ledger, Loading, Weights
from evotrain.fleet.supply.loads import Loads
from evotrain.fleet.supply.model import Accountant, SupplyModel
from evotrain.fleet.timetable.trips import Times
from evotrain.rail.network import Network

if TYPE_CHECKING:
    from evotrain.fleet.supply.settings import Supply

_MOST_TURNS = 2000
_STEADY_J = 0.01
_JOULES_IN_A_KWH = 3.6e6
_TYPICAL_POINTS = 26
"""The substations and trains for which the costs below were timed."""


class DcNetwork(SupplyModel):
    count_cost = 30.0
    needs_idle_trains = False
    has_substations = True

    def __init__(self, supply: "Supply", network: Network) -> None:
        super().__init__(supply, network)
        self.ratings, self.remembers = supply.ratings, bool(supply.stores)
        self.spacing_m = None if supply.substations else supply.spacing_m or SYSTEMS[str(supply.system)].spacing_m
        self.substations = substations_of(network, supply.substations or assumed_sites(network, self.spacing_m or 0))
        converters = np.array([self._converter(unit) for unit in supply.equipment], CONVERTER)
        self.circuit, self.origins_m = (
            circuit_of(network, self.substations, self.ratings, converters),
            track_origins_m(network),
        )

    def _converter(self, unit: Inverter | Store) -> tuple[Any, ...]:
        kind, names = type(unit).__name__.lower(), [substation.name for substation in self.substations]
        name = substation_at(self.network, unit.at, f"The {kind} at").name
        if name not in names:
            raise InputError(f"The {kind} at {name} is at no substation. Choose from: {', '.join(names)}.")
        own, capacity_j = self.supply.converter_values(unit), getattr(unit, "energy_kwh", 0) * _JOULES_IN_A_KWH
        row = {
            "node": names.index(name),
            "power_w": 1e3 * unit.power_kw,
            "capacity_j": capacity_j,
            "ohm": own["converter_ohm"],
            **own,
        }
        return tuple(row[field] for field in CONVERTER.names or ())

    @property
    def assumptions(self) -> tuple[str, ...]:
        supply, notes = self.supply, []
        if filled := [
            f"{name} = {value:g}" for name, value in self.ratings._asdict().items() if getattr(supply, name) is None
        ]:
            notes.append(f"Assumed for a {supply.system} supply: {', '.join(filled)}.")
        if self.spacing_m:
            notes.append(
                f"{len(self.substations)} substations are assumed: at the ends, at junctions, and at most "
                f"{self.spacing_m:,.0f} m apart."
            )
        return tuple(notes)

    def demand(self, loads: Loads) -> Demand:
        """It holds for any equipment on the same substations."""
        power_w = loads.traction_j + loads.auxiliary_j - loads.regenerated_j
        return demand_of(
            self.circuit, loads.clock.seconds, loads.second, self.origins_m[loads.track] + loads.post_m, power_w
        )

    def flows(self, loads: Loads, priced: bool = False) -> Flows:
        return self.flows_for(self.demand(loads), loads.clock.cyclic, priced)

    def flows_for(self, demand: Demand, cyclic: bool, priced: bool = False, bare_v: np.ndarray | None = None) -> Flows:
        """A day starts with empty stores. A cycle is repeated until they end it as they began."""
        capacity_j = self.circuit.converters["capacity_j"]
        stored_j = np.zeros(len(capacity_j))
        for _ in range(_MOST_TURNS):
            flows = solve_seconds(self.circuit, demand, stored_j, priced, bare_v)
            drift_j = flows.stored_j[-1] - stored_j
            if not cyclic or np.all(np.abs(drift_j) <= _STEADY_J):
                break
            # Until a store comes within a second's flow of a limit, each turn repeats the last: skip those turns.
            room_j = np.where(drift_j > 0, capacity_j - flows.stored_j.max(axis=0), flows.stored_j.min(axis=0))
            room_j -= self.circuit.converters["power_w"] / self.circuit.converters["efficiency"]
            moving = np.abs(drift_j) > _STEADY_J
            stored_j = flows.stored_j[-1] + moving * drift_j * max(
                np.floor((room_j[moving] / np.abs(drift_j[moving])).min()), 0
            )
        else:
            raise EvotrainError(
                "The stores reach no steady cycle. Check their sizes and voltages, and report this case."
            )
        if flows.sums["unsettled"].any():
            raise EvotrainError("The load flow did not converge. Check the supply's values, and report this case.")
        return flows

    def supplied_w(self, flows: Flows) -> np.ndarray:
        """By second and substation."""
        return np.maximum(self.ratings.no_load_v - flows.node_v, 0.0) * (
            self.ratings.no_load_v / self.ratings.source_ohm
        )

    def energy(self, loads: Loads, flows: Flows) -> Energy:
        (sums,), supplied_w, stores = flows.sums, self.supplied_w(flows), self.circuit.converters["capacity_j"] > 0
        losses_j = {
            "line_loss_mj": sums["line_loss_j"],
            "rectifier_loss_mj": np.vdot(supplied_w, supplied_w) * self.ratings.source_ohm / self.ratings.no_load_v**2,
            "store_loss_mj": flows.taken_w[:, stores].sum(),
        }
        joules = {
            "auxiliary_mj": loads.auxiliary_j.sum(),
            "supplied_mj": supplied_w.sum(),
            "exported_mj": flows.taken_w[:, ~stores].sum(),
            "burnt_mj": sums["burnt_j"],
            "loss_mj": sum(losses_j.values()),
            **losses_j,
            "unserved_mj": sums["unserved_j"],
        }
        return loads.energy(
            loads.regenerated_j.sum() - sums["burnt_j"],
            **{name: float(value) / 1e6 for name, value in joules.items()},
            lowest_v=float(flows.train_v.min(initial=self.ratings.ceiling_v)),
            peak_kw=float(supplied_w.max(initial=0.0)) / 1e3,
        )

    def count(self, loads: Loads) -> Energy:
        return self.energy(loads, self.flows(loads))

    def prices(self, loads: Loads) -> np.ndarray:
        """Within each second: what a store would give back later is not in them."""
        return self.flows(loads, priced=True).prices

    def tables(self, loads: Loads) -> dict[str, dict[str, Any]]:
        flows, converters = self.flows(loads), self.circuit.converters
        supplied_w, exported_j = self.supplied_w(flows), flows.taken_w.sum(axis=0) * (converters["capacity_j"] == 0)
        substations = {
            "substation": [own.name for own in self.substations],
            "post_m": [next(iter(own.posts_m.values())) for own in self.substations],
            "supplied_mj": supplied_w.sum(axis=0) / 1e6,
            "exported_mj": np.bincount(converters["node"], exported_j, len(self.substations)) / 1e6,
            "peak_kw": supplied_w.max(axis=0) / 1e3,
            "rms_kw": np.sqrt(np.mean(supplied_w**2, axis=0)) / 1e3,
        }
        return {"substations": substations}

    def require_served(self, loads: Loads, whom: str = "this timetable") -> None:
        train_v = self.flows(loads).train_v
        if train_v.min(initial=np.inf) < self.ratings.full_v:
            worst = int(train_v.argmin())
            when = f"second {loads.clock.first_s + loads.second[worst]}" + " of the cycle" * loads.clock.cyclic
            raise InfeasibleError(
                f"The supply is too weak for {whom}: in {when}, at "
                f"{self.network.place(loads.track[worst], loads.post_m[worst])}, "
                f"a train has {train_v[worst]:.0f} V, and it needs {self.ratings.full_v:g} V to keep its times. Add a "
                "substation there, lower the resistances, or raise no_load_v."
            )

    def accountant(self, profiles: Profiles) -> Accountant:
        return _DcAccountant(self, profiles)


class _DcAccountant(Accountant):
    model: DcNetwork
    heat = 0.25

    def __init__(self, model: DcNetwork, profiles: Profiles) -> None:
        super().__init__(model, profiles)
        self.packed = packed_profiles(model.circuit, model.origins_m, self.table)
        self.move_cost = 28.0 * max(1.0, 2 * len(model.substations) / _TYPICAL_POINTS)

    def ledger(self, legs: np.ndarray, times: Times, loadings: Sequence[Loading], weights: Weights) -> Ledger:
        circuit = self.model.circuit
        limits = (
            [self.model.flows(self.loads(legs, times, loading)).limits for loading in loadings]
            if self.model.remembers
            else []
        )
        return open_ledger(circuit, self.packed, legs, times, loadings, weights, limits)
