"""`cards.html`: a card for each profile, to print and take into the cab."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.run import Run
from evotrain.files.units import KMH, clock
from evotrain.report.advice import Profile, Step, profiles_of, steps_of
from evotrain.report.page import environment
from evotrain.report.page_font import embedded_font
from evotrain.report.series import limit_steps
from evotrain.results import Result

_LEFT, _WIDTH, _BOTTOM, _HEIGHT = 26, 306, 86, 78
_POINTS = 40
_MOST_DEPARTURES = 8


class Card(NamedTuple):
    """`curves` are a mode and its points, and the ticks a place on the drawing with its label."""

    profile: Profile
    steps: list[Step]
    top_kmh: float
    departures: str
    curves: list[tuple[str, str]]
    speed_ticks: list[tuple[float, int]]
    distance_ticks: list[tuple[float, str]]


def _curves(run: Run, scale_kmh: float) -> Iterator[tuple[str, str]]:
    def points(places_m: np.ndarray, speeds_mps: np.ndarray) -> str:
        xs, ys = _LEFT + _WIDTH * places_m / run.route.length_m, _BOTTOM - _HEIGHT * speeds_mps / KMH / scale_kmh
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))

    edges_m, limits_mps = limit_steps(run.route)
    yield "limit", points(edges_m.repeat(2)[1:-1], limits_mps.repeat(2))
    modes, every = run.modes, len(run.time_s) // _POINTS + 1
    for mode, alike in groupby(range(len(modes) - 1), modes.__getitem__):
        rows = [*(found := list(alike))[::every], found[-1] + 1]
        yield mode, points(run.distance_m[rows], run.speed_mps[rows])


def _card(profile: Profile) -> Card:
    run, length_m = profile.run, profile.run.route.length_m
    scale_kmh = 20 * np.ceil(limit_steps(run.route)[1].max() / KMH / 20 - 1e-6)
    step_m = next(step for step in (100, 200, 500, 1e3, 2e3, 5e3, 1e4, 5e4, 1e6) if length_m / step <= 6)
    shown = [clock(time_s) for time_s in sorted(profile.departures_s)[:_MOST_DEPARTURES]]
    return Card(
        profile,
        steps_of(run),
        float(run.speed_mps.max()) / KMH,
        ", ".join(shown) + ", …" * (len(profile.departures_s) > _MOST_DEPARTURES),
        list(_curves(run, scale_kmh)),
        [(_BOTTOM - _HEIGHT * share, round(share * scale_kmh)) for share in (0, 0.5, 1)],
        [
            (round(_LEFT + _WIDTH * at_m / length_m, 1), f"{at_m:,.0f}")
            for at_m in np.arange(0, 0.93 * length_m, step_m)
        ],
    )


def cards_page(result: Result) -> str:
    cards = [_card(profile) for profile in profiles_of(result).values() if not profile.is_fixed]
    render = partial(environment().get_template("cards.html").render, result=result, cards=cards)
    return render(font=embedded_font(result.case.name + "".join(result.case.network.stations)))
