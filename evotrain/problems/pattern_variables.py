"""The variables that say how like trips are timed and driven."""

from collections.abc import Sequence

import numpy as np

from evotrain.fleet.services.patterns import PatternedService, Patterns


class PatternVariables:
    """A row for each label: its running and dwell times if `timed`, and then the style of each leg if driving is free.

    With `slowest_s` the trip time is one more variable, the same for all trips.
    """

    def __init__(
        self, service: PatternedService, labels: Sequence[str], timed: bool, slowest_s: float | None = None
    ) -> None:
        self.service, self.slowest_s = service, slowest_s
        self.directions = np.repeat(np.arange(len(service.directions)), len(labels) // len(service.directions))
        self._best, styles = service.best.rows(self.directions), service.profiles.styles
        self._rows = np.hstack(self._best).astype(float)
        self._used = np.repeat([timed, styles > 1], [len(service.is_run), service.legs_per_trip])
        parts = [f"{name}_s" for name in service.step_names] + [f"style_{k + 1}" for k in range(service.legs_per_trip)]
        self.names = [label + part for label in labels for part, used in zip(parts, self._used, strict=True) if used]
        # A style is rounded, so its range reaches almost half a step beyond the first and the last.
        self.least, self.most = (
            self._flat(Patterns(steps_s[self.directions], np.full(self._best.styles.shape, style)))
            for steps_s, style in ((service.least_s, -0.49), (service.most_s, styles - 0.51))
        )
        if slowest_s is not None:
            fastest_s = service.least_s.sum(axis=1).max()
            self.names.append("trip_s")
            self.least = np.append(self.least, fastest_s)
            self.most = np.append(self.most, max(min(service.most_s.sum(axis=1).min(), slowest_s // 1), fastest_s))

    @property
    def indices(self) -> list[np.ndarray]:
        """Of the steps and of the styles among these variables, with a row for each label."""
        table = np.arange(len(self.directions) * self._used.sum()).reshape(len(self.directions), self._used.sum())
        return np.hsplit(table, [self._used[: len(self.service.is_run)].sum()])

    def _flat(self, patterns: Patterns) -> np.ndarray:
        return np.hstack(patterns)[:, self._used].ravel()

    def trip_time_s(self, x: np.ndarray) -> int:
        return self.service.trip_time_s if self.slowest_s is None else round(x[-1])

    def decode(self, x: np.ndarray) -> Patterns:
        if not len(x):
            return self._best
        rows, steps = self._rows.copy(), len(self.service.is_run)
        rows[:, self._used] = x[: len(self.names) - (self.slowest_s is not None)].reshape(len(rows), -1)
        return self.service.repaired(rows[:, :steps], rows[:, steps:], self.directions, self.trip_time_s(x))

    def encode(self, patterns: Patterns) -> np.ndarray:
        """From a pattern for every trip."""
        shown = patterns.rows(np.arange(0, len(patterns.steps_s), len(patterns.steps_s) // len(self.directions)))
        return self._flat(shown) if self.slowest_s is None else np.append(self._flat(shown), shown.steps_s[0].sum())
