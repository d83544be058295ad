"""An AC supply as the records that the load flow reads. Each section has four arms: ladders with one open side."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evotrain.compiled import record_type, records
from evotrain.fleet.supply.ac.sections import Section
from evotrain.fleet.supply.ladders import LADDER
from evotrain.fleet.supply.power_network import PowerNetwork
from evotrain.fleet.supply.systems import AcRatings, Ratings

SOURCE = record_type(no_load_v=np.float64, ohm=np.complex128)
"""A transformer. Out of service, it has no voltage."""


class AcCircuit(NamedTuple):
    """`feed_ohm` is the impedance along its track at which each arm is fed."""

    ratings: Ratings
    reactive_share: float
    export_share: float
    sources: np.ndarray
    arms: np.ndarray
    feed_ohm: np.ndarray


def circuit_of(model: PowerNetwork, ac: AcRatings, sections: Sequence[Section]) -> AcCircuit:
    rows, feeds_m = [], []
    for track, (line, _) in enumerate(model.network.tracks):
        for section in (section for section in sections if section.line == line):
            posts_m, node = np.array([section.low_m, section.feed_m, section.high_m]), section.substation
            low_m, feed_m, high_m = model.conductors.place_m(track, posts_m)
            rows += [(low_m, feed_m, node, node, -1, -1), (feed_m, high_m, node, node, -1, 1)]
            feeds_m += [feed_m, feed_m]
    return AcCircuit(
        ratings=Ratings(*map(float, model.ratings)),
        reactive_share=math.tan(math.acos(ac.power_factor)),
        export_share=float(ac.export_share),
        sources=records(
            SOURCE, len(model.substations), no_load_v=model.no_load_v * model.in_service, ohm=model.source_ohm
        ),
        arms=np.array(rows, LADDER),
        feed_ohm=model.conductors.along_ohm(np.array(feeds_m)),
    )
