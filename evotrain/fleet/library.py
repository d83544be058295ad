"""Optimal runs for each leg and each whole second of running time, packed for compiled code."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evotrain.dynamics.driver import Driver
from evotrain.dynamics.run import Run
from evotrain.fleet.reuse import Phases, Supply, by_second, phases_of


class PowerTable(NamedTuple):
    """The run of `leg` in `t` seconds is number `base[leg] + t`."""

    base: np.ndarray
    first_entry: np.ndarray
    entries: np.ndarray
    """Second, supply section, traction J and regenerated J, for the seconds that have any. Whole joules keep
    sums exact, so that incremental and full evaluation never drift apart."""
    totals: np.ndarray
    sections: int


class RunLibrary:
    """A time below the fastest stands for the fastest run."""

    def __init__(self, drivers: Sequence[Driver], ranges_s: Sequence[tuple[int, int]], supply: Supply) -> None:
        self.drivers, self.ranges_s, self.supply = list(drivers), list(ranges_s), supply
        self.keys = [(leg, time_s) for leg, (low, high) in enumerate(ranges_s) for time_s in range(low, high + 1)]
        starts = np.cumsum([0] + [high - low + 1 for low, high in ranges_s])
        self.base = starts[:-1] - np.array([low for low, _ in ranges_s])
        self.runs = [drivers[leg].searched_run(time_s) for leg, time_s in self.keys]
        self._final: dict[int, Run] = {}

    def of_leg(self, leg: int) -> list[Run]:
        low, high = self.ranges_s[leg]
        return self.runs[self.base[leg] + low : self.base[leg] + high + 1]

    def final(self, number: int) -> Run:
        """The run at a resolution that the replay accepts."""
        if number not in self._final:
            leg, time_s = self.keys[number]
            driver = self.drivers[leg]
            self._final[number] = driver.fastest_run() if time_s <= driver.fastest_s else driver.best_run(time_s)
        return self._final[number]

    def name(self, number: int) -> str:
        leg, time_s = self.keys[number]
        driver = self.drivers[leg]
        return f"{driver.route.name} " + ("fastest" if time_s <= driver.fastest_s else f"in {time_s} s")

    @cached_property
    def power(self) -> PowerTable:
        tables = []
        for run in self.runs:
            section, traction, regenerated = by_second(run, self.supply)
            table = np.rint(np.column_stack([np.arange(len(section)), section, traction, regenerated])).astype(np.int32)
            tables.append(table[table[:, 2:].any(axis=1)])
        return PowerTable(
            self.base,
            np.cumsum([0] + [len(table) for table in tables]),
            np.vstack(tables),
            np.array([table[:, 2:].sum(axis=0, dtype=np.int64) for table in tables]),
            len(self.supply.boundaries_m) + 1,
        )

    @cached_property
    def phases(self) -> list[Phases]:
        return [phases_of(run) for run in self.runs]


def least_whole_s(driver: Driver) -> int:
    return math.ceil(driver.fastest_s - 1e-6)
