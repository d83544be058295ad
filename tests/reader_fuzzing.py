"""Damaged lines and trains, and values at the edges of their ranges. Each gives a result or a clear refusal."""

import json
import math
import random
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from table_texts import GRADIENTS, LIMITS, LINE, STATIONS, train_text, with_column

import evotrain

_RESTRICTIONS = "From (m),To (m),Speed limit (km/h),Direction\n1000,1500,30,Cove to Ash\n2500,3000,50,both"
_TRACK = {
    "stops": {"unit": "m", "values": [0, 900, 4000]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 80], [900, 60]]},
    "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 5], [2000, -5]]},
}
_VEHICLE = {"mass": (2e5, "kg"), "max speed": (80, "km/h"), "num coaches": (4, "-")}
_VEHICLE |= {f"max {kind} force": (200, "kN") for kind in ("traction", "reg braking")}
_VEHICLE |= {f"rolling resistance r{n}": (0.003, unit) for n, unit in enumerate(("kN", "kN/(km/h)", "kN/(km/h)^2"))}
_RAILTOOLKIT = 'schema: https://railtoolkit.org/schema/{}.json\nschema_version: "2022.05"\n'

SAMPLES = {
    "line-stacked.csv": "\n\n".join(
        f"{name}\n{text}" for name, text in (LINE | {"restrictions": _RESTRICTIONS}).items()
    ),
    "line-jumps.csv": f"{with_column(STATIONS, 'Type', 'Station', 'Substation', 'Station')}\n\n{GRADIENTS}\n\n{LIMITS}"
    "\n\nPost before jump (m),Post after jump (m),Jump length (m)\nK1+000,K1+400,400",
    "line-points.csv": "Station,Post (km),Elevation (m),Limit to Ash (km/h),Limit to Cove (km/h),Radius (m)\n"
    "Ash,0,10,80,70,0\n,1.5,17,60,,400\nCove,4,9,60,70,0",
    "line-blocks.csv": "Line,Block,Length (m),Grade (%),Speed limit (km/h)\nAmber,1,800,1,60\nAmber,2,1200,0,70",
    "line.toml": 'format = 1\nstations = [["Ash", 0], ["Cove", 4000]]\ngradients = [[0, 4000, 5]]\n'
    'limits = [[0, 4000, 80, "rising"], [0, 4000, 60, "to Ash"]]\ncurves = [[100, 300, 500, 900]]\n'
    "restrictions = [[900, 1200, 30]]",
    "line.json": json.dumps(_TRACK, indent=1),
    "line.yaml": _RAILTOOLKIT.format("running-path")
    + "paths:\n  - id: a\n    characteristic_sections:\n      - [0, 80, 5]\n      - [900, 60, 0]\n"
    "      - [4000, 60, 0]",
    "train-parts.csv": train_text(
        "Cars,4,",
        "Tare mass,40,t,per car",
        "Payload peak,60,t",
        "Payload night,9,t",
        "B,0.01,N/kN,v in m/s",
        without="Mass",
    ),
    "train-maps.csv": train_text(
        "\nTraction losses (kW)\nkm/h \\ kN,0,100,240\n0,0,40,176\n80,0,173,456",
        "\nSpeed (km/h),Friction brake (kN),Regeneration efficiency (%)\n0,90,40\n36,90,87\n80,90,88",
    ),
    "train-across.csv": "Name,Mass (t),Length (m)\nHeron,200,120\n\nTop speed (km/h),Traction force (kN),"
    "Brake force (kN)\n80,230,190\n\nResistance A (kN),3.5",
    "train.toml": 'format = 1\nmass_t = 200\ntop_speed_kmh = 80\ncars = 4\n[[resistance]]\nunit = "N/kN"\n'
    "coefficients = [2, 0.01, 0.001]\n[traction]\nforce_kn = 240\npower_kw = 1600\n[friction_brake]\n"
    "table = [[0, 190], [80, 150]]",
    "train.json": json.dumps(
        {key: {"value": value, "unit": unit} for key, (value, unit) in _VEHICLE.items()}, indent=1
    ),
    "train.yaml": _RAILTOOLKIT.format("rolling-stock")
    + "vehicles:\n  - id: a\n    vehicle_type: multiple unit\n    length: 40\n    mass: 68\n    speed_limit: 120\n"
    "    base_resistance: 3\n    air_resistance: 4\n    tractive_effort:\n      - [0, 94000]\n      - [120, 13000]",
}
_NUMBERS = [
    "0",
    "-1",
    "1",
    "0.001",
    "1e-320",
    "1e9",
    "1e308",
    "-1e308",
    "9" * 400,
    "nan",
    "inf",
    "1,5",
    "K1+",
    "²",
    "٣",
]
_WORDS = [
    "",
    " ",
    "-",
    "[]",
    "{}",
    "null",
    "true",
    '"',
    "=1/0",
    "up",
    "per car",
    "each",
    "Total",
    "Ash",
    "站",
    "(",
    "\0",
]
_TOKEN = re.compile(r"-?\d[\d.]*|[^\W\d]+")


def _damaged(text: str, rng: random.Random) -> str:
    rows, at = text.split("\n"), rng.randrange(text.count("\n") + 1)
    donor = rng.choice(list(SAMPLES.values()))
    if (step := rng.randrange(10)) < 5 and (tokens := list(_TOKEN.finditer(text))):
        token = rng.choice(tokens)
        is_number = token[0][-1] in "0123456789."
        new = rng.choice(rng.choice((_NUMBERS if is_number else _TOKEN.findall(donor), _WORDS, _TOKEN.findall(text))))
        return text[: token.start()] + new + text[token.end() :]
    if step == 5:
        del rows[at]
    elif step == 6:
        rows.insert(at, rng.choice(rng.choice((rows, donor.split("\n")))))
    elif step == 7:
        rows[at] = ",".join(rng.sample(cells := rows[at].split(","), rng.randint(1, len(cells))))
    elif step == 8:
        rows[at] += "," + rng.choice(rng.choice(donor.split("\n")).split(","))
    else:
        return text[: rng.randrange(len(text) + 1)]
    return "\n".join(rows)


def _outcome(work: Callable[[], object]) -> str:
    """An answer that fails its replay is withheld. Any other exception is the fault that is looked for."""
    try:
        work()
    except (evotrain.InputError, evotrain.InfeasibleError):
        return "refused"
    except evotrain.VerificationError:
        return "withheld"
    return "result"


def read_damaged(name: str, seed: int, folder: Path) -> str:
    """A refusal must name the file."""
    rng, text = random.Random(f"{name} {seed}"), SAMPLES[name]
    for _ in range(rng.randint(1, 3)):
        text = _damaged(text, rng)
    (path := folder / name).write_text(text, "utf-8")
    words = _TOKEN.findall(text) or ["x"]
    answers = [{"fill_gaps": True}, {"drop": rng.choice(words)}, {"select": rng.choice(words)}, {}, {}, {}]
    options = evotrain.TableOptions(**rng.choice(answers))
    try:
        shown = str(evotrain.inspect(path, options, kind="line" if name.startswith("line") else "train"))
    except evotrain.InputError as error:
        assert name in str(error), error
        return "refused"
    assert not re.search(r"\b(nan|inf) (m|t|k)", shown), shown
    return "result"


def drive_at_the_edges(seed: int) -> str:
    """A few values of the metro train and of a plain line move to an end of their range, or anywhere within it."""
    rng, metro = random.Random(seed), evotrain.read_train("metro")
    ranges = {
        "mass_kg": (100, 1e9),
        "top_speed_mps": (1, 200),
        "rotating_mass_factor": (1, 2),
        "length_m": (1e-3, 20_000),
        "brake_limit_n": (1, 1e9),
        "acceleration_limit_mps2": (0.01, 100),
        "deceleration_limit_mps2": (0.01, 100),
        "traction_efficiency": (0.05, 1),
        "auxiliary_w": (1e-3, 1e7),
        "line_m": (1, 20_000),
        "permille": (1e-3, 150),
        "limit_mps": (0.25, 300),
        "curvature": (1e-9, 0.1),
    }
    values = {"line_m": 900.0, "permille": 5.0, "limit_mps": 20.0, "curvature": 1e-3}
    for name in rng.sample(list(ranges), rng.randint(1, 4)):
        least, most = ranges[name]
        values[name] = rng.choice((least, most, math.exp(rng.uniform(math.log(least), math.log(most)))))
    line_m, permille, limit_mps, curvature = (
        values.pop(name) for name in ("line_m", "permille", "limit_mps", "curvature")
    )
    cut_m = rng.uniform(0.01, 0.99) * line_m

    def drive() -> None:
        line = evotrain.Line(
            stations=[("a", 0), ("b", line_m)][:: rng.choice((1, -1))],
            gradients=[(0, cut_m, permille), (cut_m, line_m, 0)],
            curves=[(cut_m, line_m, curvature, curvature)],
            one_way_limits=[(0, cut_m, limit_mps, rng.choice((1, -1)))],
        )
        result = evotrain.drive(line, replace(metro, **values))
        assert result.running_time_s > 0 and math.isfinite(result.net_mj)

    return _outcome(drive)
