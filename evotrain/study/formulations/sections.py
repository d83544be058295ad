"""Hold the answer of a lone train against its baselines."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from evotrain.dynamics.replay import replays
from evotrain.dynamics.run import Run
from evotrain.rail.train import Train

_TIE_MJ = 1e-6
"""Runs this close are one run, rounded differently."""


class Baseline(NamedTuple):
    """Its runs, and the way to replayed ones if they may stand as the answer."""

    runs: list[Run]
    replayed: Callable[[], list[Run]] | None


def net_of(runs: Iterable[Run]) -> float:
    return sum(run.net_mj for run in runs)


def seeks_least_net(objectives: Sequence[str], train: Train) -> bool:
    energies = set(objectives) - {"time"}
    return energies == {"net"} or (energies == {"traction"} and not train.credit)


def _noted_mj(net_mj: float) -> float:
    """The least lead of a baseline that is worth a note."""
    return max(5e-3, 1e-3 * abs(net_mj))


def no_worse_than(runs: list[Run], baselines: dict[str, Baseline]) -> tuple[list[Run], dict[str, list[Run]], list[str]]:
    """The runs, or a baseline's where those are better; each baseline's runs; and notes on that.

    A baseline that looks better is replayed first, and is left out if it cannot be driven.
    """
    found_mj = least_mj = net_of(runs) if all(map(replays, runs)) else math.inf
    drives, notes = {name: baseline.runs for name, baseline in baselines.items()}, []
    for name, (drafts, replayed) in sorted(baselines.items(), key=lambda item: net_of(item[1].runs)):
        if (net_mj := net_of(drafts)) >= least_mj - _TIE_MJ:
            continue
        if replayed is None:
            if least_mj - net_mj > _noted_mj(net_mj):
                notes.append(f"The {name} baseline takes less net energy, but is not what was asked for.")
        elif all(map(replays, rivals := replayed())):
            drives[name] = rivals
            if net_of(rivals) < least_mj:
                runs, least_mj = rivals, net_of(rivals)
                if found_mj - least_mj > _noted_mj(least_mj):
                    short = "failed its replay" if found_mj == math.inf else f"took {found_mj - least_mj:.3f} MJ more"
                    notes.append(f"The answer is the {name} baseline: what the search found {short}.")
        else:
            del drives[name]
    return runs, {name: runs if 0 < least_mj - net_of(d) <= _TIE_MJ else d for name, d in drives.items()}, notes
