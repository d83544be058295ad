"""Make a supply that was only assumed strong enough for a timetable that is known to run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from evotrain.fleet.supply.loads import Loads
from evotrain.fleet.supply.network_ledger import VOLTAGE_MARGIN
from evotrain.fleet.supply.parts import Site
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.fleet.supply.settings import Supply
from evotrain.fleet.supply.substations import along_line
from evotrain.rail.network import Network

_RESERVE = 1.03
"""A supply that must be strengthened is brought this far above `full_v`, which leaves a search some room."""
_MOST_ROUNDS = 8
_SHORTEST_GAP_M = 150.0


def strong_enough(supply: Supply, network: Network, timetables: Sequence[Loads]) -> Supply:
    """With substations added half-way along each gap in which a train is short of voltage, until none is.

    A supply whose substations or spacing were given stays as it is. Outages are left out of the count, since a case
    that names one asks what it does.
    """
    if not supply.is_assumed:
        return supply
    trial, margin = replace(supply, out_of_service=()), VOLTAGE_MARGIN
    for _ in range(_MOST_ROUNDS):
        model = trial.model_on(network)
        assert isinstance(model, PowerNetwork)
        sites = dict.fromkeys(site for loads in timetables for site in _sites_wanted(model, loads, margin))
        if not sites or supply.boundaries_m or supply.branch_boundaries_m:  # those fix the number of substations
            break
        trial, margin = replace(trial, added_substations=(*trial.added_substations, *sites)), _RESERVE
    return replace(trial, out_of_service=supply.out_of_service)


def _sites_wanted(model: PowerNetwork, loads: Loads, margin: float) -> Iterator[Site]:
    short = model.metered(loads).train_v < margin * model.ratings.full_v
    line_of = np.array([track.line for track in model.network.tracks])[loads.track[short]]
    for number, line in enumerate(model.network.lines):
        fed_m = [post_m for post_m, _ in along_line(model.substations, number)]
        ends_m = np.unique([*line.extent_m, *fed_m])
        for gap in np.unique(np.searchsorted(ends_m[1:-1], loads.post_m[short][line_of == number])):
            low_m, high_m = ends_m[gap : gap + 2]
            middle_m = (low_m + high_m) / 2
            station = min(line.stations, key=lambda station: abs(station.post_m - middle_m))
            if high_m - low_m >= _SHORTEST_GAP_M:
                near = abs(station.post_m - middle_m) <= (high_m - low_m) / 4
                yield station.name if near else (line.name, float(round(middle_m)))
