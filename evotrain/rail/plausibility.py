"""Values that the model accepts and real railways hardly have. Most are a wrong unit or a misplaced row."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from evotrain.rail.line import Line
from evotrain.rail.slips import Usual, as_warnings
from evotrain.rail.train import Train

_HEAVY_KG = 600e3
"""Above this a train may be freight, which has far less power for its mass."""
_GAP_M, _MASS_T, _TOP_SPEED_KMH = Usual(100, 1e6, "m"), Usual(8, 50_000, "t"), Usual(25, 430, "km/h")
_HIGHEST_LIMIT_KMH, _RADIUS_M, _LENGTH_M = Usual(20, 430, "km/h"), Usual(17, math.inf, "m"), Usual(5, 8000, "m")
_LEAST_CAR_T, _LEAST_CAR_M = 5.0, 9.0
_WHOLE_CAR_M = 15.0
"""Trams have shorter and lighter sections, so only a train that is this long for each car must weigh as much."""


def plausibility_warnings(line: Line | None = None, train: Train | None = None) -> tuple[str, ...]:
    """A sentence for each doubtful value of the line, of the train, and of the two together."""
    found = [*(_of_line(line) if line else ()), *(_of_train(train) if train else ())]
    found += _of_both(line, train) if line and train else ()
    return as_warnings(found)


def _of_line(line: Line) -> Iterator[str]:
    low_m, high_m = line.extent_m
    gradients = [g for g in line.gradients if g.end_m > low_m and g.start_m < high_m]
    if gradients and abs((steepest := max(gradients, key=lambda g: abs(g.permille))).permille) > 70:
        yield (
            f"a gradient of {steepest.permille:.4g}‰ at post {steepest.start_m:,.0f} m is steeper than nearly any "
            "railway without a rack. Check the unit of the gradients: ‰ under a header of % read ten times too steep."
        )
    limits_kmh = [3.6 * s.speed_mps for s in line.limits if s.end_m > low_m and s.start_m < high_m]
    if limits_kmh and (max(limits_kmh) > 430 or max(limits_kmh) < 20):
        yield f"the highest speed limit is {max(limits_kmh):.4g} km/h. " + _HIGHEST_LIMIT_KMH.slip(
            max(limits_kmh), "Check the unit of the limits."
        )
    elif limits_kmh and min(limits_kmh) < 4:
        yield f"a speed limit of {min(limits_kmh):.2g} km/h is below walking pace. Check it."
    curvature = max((abs(k) for curve in line.curves for k in (curve.start_per_m, curve.end_per_m)), default=0.0)
    if curvature > 1 / _RADIUS_M.least:
        yield f"a radius of {1 / curvature:.3g} m is tighter than a tram's. Check the unit of the radii."
    gaps = [(abs(b.post_m - a.post_m), a.name, b.name) for a, b in pairwise(line.stations)]
    for gap_m, here, there in dict.fromkeys((min(gaps), max(gaps))):
        if not _GAP_M.holds(gap_m):
            in_other_unit = not any(_GAP_M.holds(gap[0]) for gap in gaps)
            slip = f"The posts may be in {'km' if gap_m < _GAP_M.least else 'mm'}; give them in m."
            yield f"{here} and {there} are {gap_m:,.0f} m apart. {slip if in_other_unit else 'Check their posts.'}"
    yield from _of_restrictions(line)


def _of_restrictions(line: Line) -> Iterator[str]:
    low_m, high_m = line.extent_m
    rows = list(dict.fromkeys((*line.restrictions_for(1), *line.restrictions_for(-1))))
    off_line = [row for row in rows if row.end_m <= low_m or row.start_m >= high_m]
    # A table for a longer route has some rows off the line, and short ones mark a point.
    for start_m, end_m, _ in rows if len(off_line) == len(rows) else (row for row in rows if row[1] - row[0] < 10):
        if low_m < 1e3 * end_m and 1e3 * start_m < high_m and end_m < max(high_m / 200, 10):
            yield (
                f"a restriction runs from {start_m:g} to {end_m:g} m. If those posts are in km, write "
                f"{1e3 * start_m:.10g} and {1e3 * end_m:.10g}."
            )
            return
    if rows and len(off_line) == len(rows):
        yield f"no restriction lies on the line, which runs from post {low_m:,.0f} to {high_m:,.0f} m. Check the posts."
    if (slowest_kmh := 3.6 * min((row.speed_mps for row in rows), default=math.inf)) < 4:
        yield f"a restriction of {slowest_kmh:.2g} km/h is below walking pace. Check it."


def _of_train(train: Train) -> Iterator[str]:
    mass_t, top_kmh = train.loaded_mass_kg / 1e3, 3.6 * train.top_speed_mps
    speeds = np.linspace(0, train.top_speed_mps, 101)
    forces_n = train.traction.over(speeds)
    power_kw, weight_kn = float((forces_n * speeds).max()) / 1e3, mass_t * train.gravity_mps2
    if not _MASS_T.holds(mass_t):
        yield f"the train's mass is {mass_t:,.6g} t. {_MASS_T.slip(mass_t, 'Check its unit.')}"
        return  # every ratio to the mass would only repeat it
    if not _TOP_SPEED_KMH.holds(top_kmh):
        yield f"the train's top speed is {top_kmh:.4g} km/h. {_TOP_SPEED_KMH.slip(top_kmh, 'Check its unit.')}"
    yield from _of_size(train)
    if not (usual_kw := Usual((0.3 if train.loaded_mass_kg > _HEAVY_KG else 1.5) * mass_t, 80 * mass_t, "kW")).holds(
        power_kw
    ):
        yield (
            f"{mass_t:,.5g} t with {power_kw:,.4g} kW of traction is {power_kw / mass_t:.2g} kW/t; passenger trains "
            "have 5 to 25, and heavy freight 0.5 to 4. "
            + (_unit_slip("power", power_kw, usual_kw) or "Check the power, which may be one motor's, and the mass.")
        )
    pull_mps2 = min(float(forces_n.max()) / train.inertia_kg, train.acceleration_limit_mps2)
    if not 0.02 <= pull_mps2 <= 3:
        usual_kn = Usual(0.02 * train.inertia_kg / 1e3, 3 * train.inertia_kg / 1e3, "kN")
        slip = _unit_slip("force", float(forces_n.max()) / 1e3, usual_kn)
        yield f"the traction force gives {pull_mps2:.2g} m/s². {slip or 'Check the force and the mass.'}"
    brake_mps2 = min(max(map(train.brake_n, speeds.tolist())) / train.inertia_kg, train.deceleration_limit_mps2)
    if not 0.08 <= brake_mps2 <= 6:
        yield f"the brakes give {brake_mps2:.2g} m/s². Check their force and the mass."
    at_rest, at_top = (train.running_resistance_n(speed) / weight_kn for speed in (0.0, train.top_speed_mps))
    if at_rest > 15 or not 0.5 <= at_top <= 60:
        yield (
            f"the running resistance is {at_rest:.2g} N/kN at rest and {at_top:.3g} at top speed; "
            "1 to 3 and 3 to 20 are usual. Check the units of its terms."
        )
    if (efficiency := train.mean_efficiencies[0]) < 0.25:
        yield f"the traction efficiency is {efficiency:.0%}. If that is the share that is lost, give the rest."
    if train.rotating_mass_factor > 1.35:
        yield f"the rotating mass factor is {train.rotating_mass_factor:.3g}; 1.03 to 1.25 is usual. Check it."
    if train.auxiliary_w / 1e3 > 0.5 * power_kw:
        yield f"the auxiliaries take {train.auxiliary_w / 1e3:,.0f} kW, and traction {power_kw:,.0f} kW. " + (
            _unit_slip("first", train.auxiliary_w / 1e3, Usual(0, 0.5 * power_kw, "kW")) or "Check both."
        )


def _unit_slip(name: str, value: float, usual: Usual) -> str:
    return usual.slip(value, "").replace("If that", f"If the {name}")


def _of_size(train: Train) -> Iterator[str]:
    if train.length_m and not _LENGTH_M.holds(train.length_m):
        yield f"the train is {train.length_m:,.5g} m long. {_LENGTH_M.slip(train.length_m)}"
    cars, mass_t = train.cars or 1, train.mass_kg / 1e3
    car_m, is_light = train.length_m / cars, mass_t < 0.6 * train.length_m and train.length_m / cars > _WHOLE_CAR_M
    if cars > 1 and (mass_t / cars < _LEAST_CAR_T or is_light):
        yield f"{cars} cars weigh {mass_t:,.4g} t. If that is the mass of each, write {cars * mass_t:.10g} t."
    elif cars > 2 and 0 < car_m < _LEAST_CAR_M and mass_t > 20 * cars:
        yield f"{cars} cars are {train.length_m:g} m long. If each is that long, write {cars * train.length_m:g} m."


def _of_both(line: Line, train: Train) -> Iterator[str]:
    """Only stretches that are longer than the train and a run-up count, and only climbs in the line's order."""
    (low_m, high_m), sign = line.extent_m, 1 if line.stations[-1].post_m > line.stations[0].post_m else -1
    long = [g for g in line.gradients if min(g.end_m, high_m) - max(g.start_m, low_m) > train.length_m + 1000]
    if long:
        climb = max(long, key=lambda gradient: sign * gradient.permille)
        against_n = (
            sign * climb.permille / 1e3 * train.loaded_mass_kg * train.gravity_mps2 + train.running_resistance_n(0.0)
        )
        if against_n > train.traction.at(0.0):
            yield (
                f"the train could not start on the climb of {abs(climb.permille):.4g}‰ at post {climb.start_m:,.0f} m. "
                "Check the gradient, the traction force and the mass."
            )
