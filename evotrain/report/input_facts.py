"""A line or a train in words and figures, for a check by eye."""

import math

import numpy as np

from evotrain.files.units import KMH
from evotrain.rail.line import Line
from evotrain.rail.losses import LossMap
from evotrain.rail.train import ForceCurve, Train

_LISTED_STATIONS, _LISTED_LIMITS = 20, 4


def profile_m(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Rising posts between the end stations, and the height at each above the first station."""
    low_m, high_m = line.extent_m
    posts_m = np.clip([low_m, *(gradient.end_m for gradient in line.gradients), high_m], low_m, high_m)
    rises_m = np.diff(posts_m) * [*(gradient.permille / 1e3 for gradient in line.gradients), 0.0]
    heights_m = np.append(0.0, np.cumsum(rises_m))
    return posts_m, heights_m - np.interp(line.stations[0].post_m, posts_m, heights_m)


def _span(values: list[float], unit: str) -> str:
    low, high = (f"{value + 0.0:,.5g}" for value in (min(values), max(values)))
    return f"{low}{unit}" if low == high else f"{low} to {high}{unit}"


def end_stations(line: Line) -> dict[int, str]:
    """The station that each direction leads to."""
    low, high = sorted((line.stations[0], line.stations[-1]), key=lambda station: station.post_m)
    return {1: high.name, -1: low.name}


def _one_way(line: Line, direction: int) -> str:
    rows = sorted(row for row in line.one_way_limits if row.direction == direction)
    texts = [f"{row.speed_mps / KMH:.4g} km/h between {row.start_m:,.0f} and {row.end_m:,.0f} m" for row in rows]
    return "; ".join(texts[:_LISTED_LIMITS]) + f"; and {len(rows) - _LISTED_LIMITS} more" * (len(rows) > _LISTED_LIMITS)


def facts_of_line(line: Line) -> dict[str, str]:
    (low_m, high_m), first, last = line.extent_m, line.stations[0], line.stations[-1]
    gradients = [g.permille for g in line.gradients if g.end_m > low_m and g.start_m < high_m]
    limits, restrictions = (
        [s.speed_mps / KMH for s in table if s.end_m > low_m and s.start_m < high_m]
        for table in (line.limits, line.restrictions)
    )
    radii = [1 / abs(k) for curve in line.curves for k in (curve.start_per_m, curve.end_per_m) if k]
    climb_m = float(np.interp(last.post_m, *profile_m(line)))
    listed = ", ".join(f"{name} at {post_m:,.0f} m" for name, post_m in line.stations[:_LISTED_STATIONS])
    facts = {
        "Length": f"{line.length_m:,.0f} m, with posts {'rising' if last.post_m > first.post_m else 'falling'}",
        "Stations": f"{len(line.stations)}: {listed}{', ...' * (len(line.stations) > _LISTED_STATIONS)}",
        "Gradients": f"{len(gradients)}: {_span(gradients, '‰')}, uphill towards rising posts"
        if gradients
        else "level",
        "Height": f"{last.name} is {abs(climb_m):,.1f} m {'below' if climb_m < 0 else 'above'} {first.name}",
        "Speed limits": f"{len(limits)}: {_span(limits, ' km/h')}" if limits else "the train's top speed",
        "Restrictions": f"{len(restrictions)}: {_span(restrictions, ' km/h')}" if restrictions else "",
        **{f"Towards {name}": _one_way(line, direction) for direction, name in end_stations(line).items()},
        "Curves": f"{len(line.curves)}: radius {_span(radii, ' m')}" if radii else "none",
        "Neutral sections": str(len(line.neutral_sections) or ""),
    }
    return {name: text for name, text in facts.items() if text}


def _force(curve: ForceCurve, train: Train) -> str:
    speeds = np.linspace(0, train.top_speed_mps, 401)
    forces_n = curve.over(speeds)
    if not forces_n.any():
        return "none"
    return (
        f"up to {forces_n.max() / 1e3:,.4g} kN ({forces_n.max() / train.inertia_kg:.2f} m/s²) and "
        f"{(forces_n * speeds).max() / 1e3:,.0f} kW; {forces_n[-1] / 1e3:,.4g} kN at top speed"
    )


def _efficiency(mean: float, losses: LossMap | None) -> str:
    if losses is None:
        return f"{mean:.1%}"
    varies = "speed" if losses.by_speed_alone else "speed and force"
    return f"by {varies} ({mean:.1%} over a run at full force)"


def _loads(train: Train) -> dict[str, str]:
    named = ", ".join(f"{name} {load_kg / 1e3:,.5g} t" for name, load_kg in train.loads_kg.items())
    facts = {
        "Cars": str(train.cars or ""),
        "Load": f"{train.load_kg / 1e3:,.5g} t more" * bool(train.load_kg),
        "Named loads": named,
    }
    return {name: text for name, text in facts.items() if text}


def facts_of_train(train: Train) -> dict[str, str]:
    a, b, c = (coefficient / 1e3 * KMH**power for power, coefficient in enumerate(train.loaded_resistance_n))
    traction, regeneration = map(_efficiency, train.mean_efficiencies, (train.traction_losses, train.brake_losses))
    caps = {
        "Total brake force": (train.brake_limit_n / 1e3, "kN"),
        "Acceleration": (train.acceleration_limit_mps2, "m/s²"),
        "Deceleration": (train.deceleration_limit_mps2, "m/s²"),
    }
    return {
        "Mass": f"{train.mass_kg / 1e3:,.6g} t, with a rotating mass factor of {train.rotating_mass_factor:.4g}",
        **_loads(train),
        "Length": f"{train.length_m:,.5g} m" if train.length_m else "a point",
        "Top speed": f"{train.top_speed_mps / KMH:.5g} km/h",
        "Resistance": f"{a:.5g} + {b:.5g} v + {c:.5g} v² kN, with v in km/h",
        "Traction": _force(train.traction, train),
        "Electric brake": _force(train.electric_brake, train),
        "Friction brake": _force(train.friction_brake, train),
        **{name: f"at most {cap:,.4g} {unit}" for name, (cap, unit) in caps.items() if math.isfinite(cap)},
        "Efficiency": f"traction {traction}, regeneration {regeneration}",
        "Credit": f"{train.credit:.0%} of regenerated energy counts as reused when it runs alone",
        "Auxiliaries": f"{train.auxiliary_w / 1e3:,.5g} kW" if train.auxiliary_w else "none",
    }
