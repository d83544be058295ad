"""Small made-up lines and trains."""

import evotrain
from evotrain import ForceCurve


def line(length_m=2000.0, **tables):
    return evotrain.Line(stations=(("a", 0.0), ("b", length_m)), **tables)


def train(**changes):
    """100 t with constant forces: 1 m/s² of traction, 0.5 of brake, and no resistance."""
    values = {
        "mass_kg": 1e5,
        "top_speed_mps": 20.0,
        "resistance_n": (0, 0, 0),
        "traction": ForceCurve.rated(1e5),
        "friction_brake": ForceCurve.rated(5e4),
    }
    return evotrain.Train(**values | changes)


def only_run(result):
    (run,) = result.runs.values()
    return run


def fastest(on, vehicle):
    return only_run(evotrain.drive(on, vehicle))
