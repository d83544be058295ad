"""The tracks as conductors. They are laid end to end, so that one number, a place, says where a train is."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from evotrain.errors import InputError
from evotrain.fleet.supply.parts import TrackResistance
from evotrain.fleet.supply.substations import located, require_metres
from evotrain.rail.network import Network

_BETWEEN_TRACKS_M = 1000.0


class UnlikeStretch(NamedTuple):
    """The imaginary part of `ohm_per_km` is the reactance."""

    line: int
    low_m: float
    high_m: float
    ohm_per_km: complex
    label: str


class Conductors:
    def __init__(self, network: Network, ohm_per_km: complex, stretches: Sequence[TrackResistance]) -> None:
        self.ohm_per_km = ohm_per_km
        require_metres(network, [end for stretch in stretches for end in (stretch.start, stretch.end)], "stretches")
        self.stretches = sorted((_laid(network, stretch, ohm_per_km) for stretch in stretches), key=lambda s: s[:3])
        for before, after in pairwise(self.stretches):
            if before.line == after.line and after.low_m < before.high_m:
                raise InputError(f"Two values are given where {before.label} overlaps {after.label}. Give one.")
        lines = [network.lines[track.line] for track in network.tracks]
        starts_m = np.cumsum([0.0, *(line.length_m + _BETWEEN_TRACKS_M for line in lines[:-1])])
        self._origins_m = starts_m - [min(line.extent_m) for line in lines]
        self._knots_m: list[float] = []
        self._extras_ohm: list[complex] = []
        so_far_ohm = 0j
        for track, origin_m in zip(network.tracks, self._origins_m, strict=True):
            for stretch in (stretch for stretch in self.stretches if stretch.line == track.line):
                extra_ohm = (stretch.ohm_per_km - ohm_per_km) * (stretch.high_m - stretch.low_m) / 1000
                self._knots_m += [origin_m + stretch.low_m, origin_m + stretch.high_m]
                self._extras_ohm += [so_far_ohm, so_far_ohm + extra_ohm]
                so_far_ohm += extra_ohm

    def place_m(self, track: Any, post_m: Any) -> Any:
        return self._origins_m[track] + post_m

    def _extra_ohm(self, place_m: Any) -> Any:
        return np.interp(place_m, self._knots_m, self._extras_ohm)

    def along_ohm(self, place_m: Any) -> Any:
        """The impedance between two places of one track is the difference of theirs."""
        plain_ohm = place_m * (self.ohm_per_km / 1000)
        return plain_ohm + self._extra_ohm(place_m) if self.stretches else plain_ohm

    def plain_post_m(self, track: Any, post_m: Any) -> Any:
        """The post if each unlike stretch were plain track of the same resistance, and so longer or shorter."""
        if not self.stretches:
            return post_m
        return post_m + self._extra_ohm(self.place_m(track, post_m)).real * (1000 / self.ohm_per_km.real)

    def plain_place_m(self, track: Any, post_m: Any) -> Any:
        return self.place_m(track, self.plain_post_m(track, post_m))


def _laid(network: Network, stretch: TrackResistance, plain_ohm_per_km: complex) -> UnlikeStretch:
    starts, ends = (located(network, site, "The end of a stretch").posts_m for site in (stretch.start, stretch.end))
    lines = sorted(starts.keys() & ends.keys())
    if len(lines) != 1:
        raise InputError(
            f"The ends of {stretch.label} {'share several lines' if lines else 'are on different lines'}. Give each "
            'end as ["its line", post], both on one line.'
        )
    low_m, high_m = sorted((starts[lines[0]], ends[lines[0]]))
    if low_m == high_m:
        raise InputError(f"The ends of {stretch.label} are in one place. Give two.")
    ohm_per_km = complex(
        plain_ohm_per_km.real if stretch.ohm_per_km is None else stretch.ohm_per_km,
        plain_ohm_per_km.imag if stretch.reactance_ohm_per_km is None else stretch.reactance_ohm_per_km,
    )
    return UnlikeStretch(lines[0], low_m, high_m, ohm_per_km, stretch.label)
