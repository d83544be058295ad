"""The AC supply behind the supply interface."""

from collections.abc import Sequence

import numpy as np

from evotrain.errors import InputError
from evotrain.fleet.energy import Energy
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.supply.ac.circuit import circuit_of
from evotrain.fleet.supply.ac.flows import AcFlows, solve_seconds
from evotrain.fleet.supply.ac.ledger import AcSolver, packed_for_ac
from evotrain.fleet.supply.ac.moment import POINT
from evotrain.fleet.supply.ac.sections import sections_of
from evotrain.fleet.supply.description import SupplyDescription
from evotrain.fleet.supply.ladders import demand_of
from evotrain.fleet.supply.ledger import Ledger, Loading, Weights
from evotrain.fleet.supply.loads import Loads
from evotrain.fleet.supply.model import Accountant
from evotrain.fleet.supply.network_ledger import open_ledger
from evotrain.fleet.supply.parts import Site
from evotrain.fleet.supply.power_network import Metered, PowerNetwork, asked_w
from evotrain.fleet.supply.substations import assumed_ac_sites
from evotrain.fleet.timetable.trips import Times
from evotrain.rail.network import Network

_PAID_IN_FULL = (
    "Energy that goes back to the grid is paid in full (export_share = 1). So overlapping braking and starting trains "
    "saves next to nothing, and the gain lies in the driving and in the split of time."
)
_LEFT_OUT = "Autotransformers are left out, and trains pass the boundaries of the AC sections under power."
_TYPICAL_LENGTH_M = 25_000
"""Of the line on which the cost of a move was timed."""


class AcNetwork(PowerNetwork):
    count_cost = 15.0
    _ASSUMED_WHERE = "at any junction, and in the middle of sections of at most {}."

    def __init__(self, supply: SupplyDescription, network: Network) -> None:
        super().__init__(supply, network)
        if (ac := supply.ac_ratings) is None:
            raise InputError('An AC supply needs a system such as "25 kV".')
        self.ac_ratings, self.export_share, self.sections = ac, ac.export_share, sections_of(self)
        self.circuit = circuit_of(self, ac, self.sections)

    def _assumed_sites(self, spacing_m: float) -> list[Site]:
        return assumed_ac_sites(self.network, spacing_m)

    @property
    def description(self) -> str:
        ac = self.ac_ratings
        return (
            f"{super().description}; reactances of {ac.source_reactance_ohm:g} Ω and {ac.reactance_ohm_per_km:g} Ω/km, "
            f"and a power factor of {ac.power_factor:g}"
        )

    def _conditions(self) -> list[str]:
        part_paid = (
            f"Energy that goes back to the grid earns {self.export_share:.0%} of the price, so a search lowers what "
            "is paid for: the supplied energy less that share of the exported. Net energy takes off all of it."
        )
        return [*super()._conditions(), _PAID_IN_FULL if self.export_share == 1 else part_paid]

    @property
    def assumptions(self) -> tuple[str, ...]:
        extended = "The neighbours of a substation that is out of service each feed on up to it."
        return (*super().assumptions, *[extended] * bool(self.out_of_service), _LEFT_OUT)

    def flows(self, loads: Loads, priced: bool = False) -> AcFlows:
        place_m = self.conductors.place_m(loads.track, loads.post_m)
        demand = demand_of(self.circuit.arms, loads.clock.seconds, loads.second, place_m, asked_w(loads))
        flows = solve_seconds(self.circuit, demand, self.conductors.along_ohm(place_m), priced)
        if flows.sums["unsettled"].any():
            raise self.unsettled()
        return flows

    def metered(self, loads: Loads) -> Metered:
        flows = self.flows(loads)
        return Metered(flows.train_v, np.maximum(flows.metered_w, 0.0), np.maximum(-flows.metered_w, 0.0))

    def passed_w(self, supplied_w: np.ndarray, exported_w: np.ndarray) -> np.ndarray:
        return supplied_w + exported_w

    def count(self, loads: Loads) -> Energy:
        flows = self.flows(loads)
        (sums,), exported_j = flows.sums, np.maximum(-flows.metered_w, 0.0).sum()
        joules = {
            "auxiliary_mj": loads.auxiliary_j.sum(),
            "supplied_mj": np.maximum(flows.metered_w, 0.0).sum(),
            "exported_mj": exported_j,
            "burnt_mj": sums["burnt_j"],
            "loss_mj": sums["line_loss_j"] + sums["source_loss_j"],
            "line_loss_mj": sums["line_loss_j"],
            "transformer_loss_mj": sums["source_loss_j"],
            "unserved_mj": sums["unserved_j"],
        }
        if self.export_share < 1:
            joules["unpaid_mj"] = (1 - self.export_share) * exported_j
        return loads.energy(
            loads.regenerated_j.sum() - sums["burnt_j"],
            **{name: float(value) / 1e6 for name, value in joules.items()},
            lowest_v=float(flows.train_v.min(initial=self.ratings.ceiling_v)),
            peak_kw=float(flows.metered_w.max(initial=0.0)) / 1e3,
        )

    def prices(self, loads: Loads) -> np.ndarray:
        return self.flows(loads, priced=True).prices

    def accountant(self, profiles: Profiles) -> Accountant:
        return _AcAccountant(self, profiles)


class _AcAccountant(Accountant):
    model: AcNetwork

    def __init__(self, model: AcNetwork, profiles: Profiles) -> None:
        super().__init__(model, profiles)
        self.packed = packed_for_ac(model.circuit, model.conductors, self.table)
        self.along_ohm = model.conductors.along_ohm(self.packed.entries["place_m"])
        self.move_cost = 28.0 * max(1.0, sum(line.length_m for line in model.network.lines) / _TYPICAL_LENGTH_M / 2)
        self.heat = 0.03 + 0.22 * (1 - model.export_share)

    def ledger(self, legs: np.ndarray, times: Times, loadings: Sequence[Loading], weights: Weights) -> Ledger:
        circuit, busbars = self.model.circuit, len(self.model.substations)

        def solver_for(trains: int) -> AcSolver:
            return AcSolver(circuit, self.along_ohm, np.zeros(busbars + trains, POINT))

        return open_ledger(solver_for, busbars + len(circuit.arms), self.packed, legs, times, loadings, weights)
