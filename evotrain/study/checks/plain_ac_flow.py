"""A second, plain solution of the AC supply. It shares no code with the fast one.

The trains that one substation feeds in one second have a matrix of mutual impedances: the transformer's, and the track
that their currents share. Currents are found from voltages, and voltages from currents, until neither changes.
"""

from typing import Any

import numpy as np
import pandas as pd

from evotrain.study.checks.plain_flow import Solved

_SETTLED_A = 1e-7
_QUICK_ROUNDS, _MOST_ROUNDS = 40, 200_000


def _shares(ratings: Any, asked_w: np.ndarray, volts: np.ndarray) -> np.ndarray:
    drawing = np.interp(volts, (ratings.cut_v, ratings.full_v), (0, 1))
    return np.where(asked_w > 0, drawing, drawing * np.interp(volts, (ratings.squeeze_v, ratings.ceiling_v), (1, 0)))


def _currents(ratings: Any, no_load_v: np.ndarray, mutual_ohm: np.ndarray, asked_va: np.ndarray) -> np.ndarray:
    """Of some groups with equally many trains. NaN for a group that does not settle."""

    def wanted(groups: np.ndarray, amps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        volts = no_load_v[groups, None] - (mutual_ohm[groups] @ amps[..., None])[..., 0]
        drawn_va = asked_va[groups] * _shares(ratings, asked_va[groups].real, np.abs(volts))
        return np.conj(drawn_va / np.where(volts == 0, 1, volts)), np.abs(volts).min(axis=1)

    # Where a train's power fades, a volt changes its current so much that only a small part of a round may be taken.
    band_v = min(ratings.full_v - ratings.cut_v, ratings.ceiling_v - ratings.squeeze_v)
    gain = (np.abs(mutual_ohm) @ np.abs(asked_va)[..., None]).max(axis=(1, 2)) / (ratings.cut_v * band_v)
    found, groups = np.full(asked_va.shape, np.nan + 0j), np.arange(len(asked_va))
    for rounds, part, least_v in (
        (_QUICK_ROUNDS, np.ones_like(gain), ratings.full_v),
        (_MOST_ROUNDS, 1 / (2 + gain), 0),
    ):
        amps = np.zeros(asked_va[groups].shape, complex)
        for _ in range(rounds):
            if not len(groups):
                break
            target, lowest_v = wanted(groups, amps)
            settled = np.abs(target - amps).max(axis=1) <= _SETTLED_A
            found[groups[settled]] = amps[settled]
            going = ~settled & (lowest_v >= least_v)
            groups, amps = groups[going], (amps + part[groups, None] * (target - amps))[going]
        groups = np.flatnonzero(np.isnan(found[:, 0]))
    return found


def solve_ac_plainly(
    ratings: Any, power_factor: float, sources: pd.DataFrame, trains: pd.DataFrame, seconds: int
) -> Solved:
    """`sources` has each substation's `no_load_v` and `source_ohm`.

    `trains` has `second`, `asked_w`, the `substation` that feeds it, a number for its `arm`, and the impedance
    `feed_ohm` of the track between the two.
    """
    second, substation, arm, feed_ohm, asked_w = (
        trains[name].to_numpy() for name in ("second", "substation", "arm", "feed_ohm", "asked_w")
    )
    asked_va = asked_w + 1j * np.abs(asked_w) * np.sqrt(1 / power_factor**2 - 1)
    group = second * len(sources) + substation
    order = np.argsort(group, kind="stable")
    keys, firsts, sizes = np.unique(group[order], return_index=True, return_counts=True)
    train_v, train_w = np.zeros((2, len(trains)))
    metered_w, line_loss_w, source_loss_w = np.zeros((3, seconds * len(sources)))
    for size in np.unique(sizes):
        members, cells = order[firsts[sizes == size, None] + np.arange(size)], keys[sizes == size]
        no_load_v, source_ohm = (sources[name].to_numpy()[cells % len(sources)] for name in ("no_load_v", "source_ohm"))
        here, there = feed_ohm[members][:, :, None], feed_ohm[members][:, None, :]
        same_arm = arm[members][:, :, None] == arm[members][:, None, :]
        shared_ohm = np.where(here.real < there.real, here, there) * same_arm
        mutual_ohm = shared_ohm + source_ohm[:, None, None]
        amps = _currents(ratings, no_load_v, mutual_ohm, asked_va[members])
        volts = no_load_v[:, None] - (mutual_ohm @ amps[..., None])[..., 0]
        train_v[members], train_w[members] = np.abs(volts), (volts * amps.conj()).real
        metered_w[cells] = no_load_v * amps.sum(axis=1).real
        line_loss_w[cells] = np.einsum("gi,gij,gj->g", amps.conj(), shared_ohm.real, amps).real
        source_loss_w[cells] = source_ohm.real * np.abs(amps.sum(axis=1)) ** 2
    metered_w, line_loss_w, source_loss_w = (w.reshape(seconds, -1) for w in (metered_w, line_loss_w, source_loss_w))
    return Solved(
        train_v=train_v,
        train_w=train_w,
        supplied_w=metered_w.clip(0),
        exported_w=(-metered_w).clip(0),
        taken_w=np.zeros((seconds, 0)),
        line_loss_w=line_loss_w.sum(axis=1),
        source_loss_w=source_loss_w.sum(axis=1),
    )
