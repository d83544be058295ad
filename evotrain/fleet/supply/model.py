"""The interface of a supply model. One class with `count` is a whole model; the rest is there to be made faster."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from evotrain.dynamics.run import Run
from evotrain.errors import InfeasibleError
from evotrain.fleet.energy import Energy
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.supply.description import SupplyDescription
from evotrain.fleet.supply.ledger import Ledger, Loading, Weights, billed_mj
from evotrain.fleet.supply.loads import Clock, Loads, loads_of, planned_loads
from evotrain.fleet.supply.parts import Substation
from evotrain.fleet.supply.substations import Busbar, located
from evotrain.fleet.timetable.trips import Times, Trip
from evotrain.rail.network import Network

UPPER_ESTIMATE = (
    "The supply is taken as lossless, so reuse and the saving are an upper estimate. "
    '`evotrain meter RESULT --system "750 V"` counts this plan on a DC network.'
)
_NUDGE_J = 1000.0


class SupplyModel:
    """Turns the trains' loads into an energy account. A subclass gives `count`.

    A model that `remembers` energy from one second to the next is always given a whole day or cycle. Any other is
    also given windows of seconds, and their accounts must add up.

    Parameters
    ----------
    supply
        The case's `Supply`. A model that reads its `equipment` can be given to `equip`.
    network
        The lines and their tracks.
    """

    remembers: bool = False
    takes_loads: ClassVar[bool] = True
    """False for a model that needs whole trips, and so cannot follow a day with delays."""
    count_cost: ClassVar[float] = 10.0
    """About how long `count` takes, as a multiple of the pooled model's time."""
    needs_idle_trains: ClassVar[bool] = True
    """False where a train that neither draws nor feeds may be left out of the loads."""
    has_substations: ClassVar[bool] = False
    """Whether its accounts have a `peak_kw`."""

    def __init__(self, supply: SupplyDescription, network: Network) -> None:
        self.supply, self.network = supply, network

    @cached_property
    def substations(self) -> Sequence[Busbar]:
        """Where equipment can stand: at the supply's substations, or if it lists none, at any station."""
        listed = self.supply.listed_substations or [Substation(at=name) for name in self.network.stations]
        locations = (located(self.network, substation.at) for substation in listed)
        return [Busbar(s.name or at.name, at.posts_m, s) for s, at in zip(listed, locations, strict=True)]

    def count(self, loads: Loads) -> Energy:
        """The energy account of some seconds.

        Parameters
        ----------
        loads
            Each train's track, post and energies in each second. `loads.energy(reused_j)` makes the account.
        """
        raise NotImplementedError

    def metered_j(self, loads: Loads) -> np.ndarray:
        """The billed energy of each second of the clock, with what trains do not get counted as supplied."""
        accounts = (self.count(loads.window(second, second + 1)) for second in range(loads.clock.seconds))
        return np.array([1e6 * (billed_mj(account) + account.unserved_mj) for account in accounts])

    def prices(self, loads: Loads) -> np.ndarray:
        """For each entry, the change of billed energy for a joule more at that place and second.

        Parameters
        ----------
        loads
            As for `count`.
        """
        prices = np.empty(len(loads.second))
        for second in np.unique(loads.second):
            entries = np.flatnonzero(loads.second == second)
            part = loads if self.remembers else loads.window(second, second + 1)
            before_mj = billed_mj(self.count(part))
            for index, entry in enumerate(entries):
                more_j = part.auxiliary_j.copy()
                more_j[entry if self.remembers else index] += _NUDGE_J
                prices[entry] = (billed_mj(self.count(part._replace(auxiliary_j=more_j))) - before_mj) * 1e6 / _NUDGE_J
        return prices

    def account(self, trips: Sequence[Trip], runs: Mapping[str, Run], period_s: int | None = None) -> Energy:
        """The energy account of a timetable.

        Parameters
        ----------
        trips
            Each names the runs that it drives.
        runs
            Those runs, by name.
        period_s
            With a period, the account is that of one turn of the endless service.
        """
        return self.count(loads_of(self.network, trips, runs, period_s))

    @property
    def description(self) -> str:
        """A phrase for the report."""
        return f"reuse by the {self.supply.kind} model in {len(self.supply.boundaries_m) + 1} supply section(s)"

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each value that is likely to be a slip."""
        return self.supply.warnings

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences without which a saving would mislead, for a report's first screen."""
        lossless = ["The supply has no losses, so the saving is an upper estimate."] * self.supply.is_lossless
        return (*self.warnings, *lossless)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences for the report."""
        return self.warnings

    def tables(self, loads: Loads) -> dict[str, dict[str, Any]]:
        """Further tables of a result, each as its columns."""
        return {}

    def require_served(self, loads: Loads, whom: str = "this timetable") -> None:
        """Raise an `InfeasibleError` that says where and when, if a train does not get its power."""
        if (unserved_mj := self.count(loads).unserved_mj) > 0:
            raise InfeasibleError(f"The supply is too weak for {whom}: trains lack {unserved_mj:.3g} MJ.")

    def accountant(self, profiles: Profiles) -> "Accountant":
        return Accountant(self, profiles)


class Accountant:
    """A supply model made ready for the whole-second timetables that some profiles can form."""

    move_cost = 1000.0
    """About how long a move takes, as a multiple of one under the pooled model. Default budgets shrink by it."""
    heat = 1.0
    """How large the gains from timing are, against those under the pooled model. Temperatures scale by it."""
    gains_between: str | None = None
    """`pairs` or `neighbours`, where a day's reuse is nearly a sum over those; it then gives `pair_gains_j`."""

    def __init__(self, model: SupplyModel, profiles: Profiles) -> None:
        self.model, self.profiles, self.table = model, profiles, profiles.table

    def loads(self, legs: np.ndarray, times: Times, loading: Loading) -> Loads:
        return planned_loads(self.table, legs, times, loading.clock, np.array(loading.offsets_s, np.int64))

    def energy(self, legs: np.ndarray, times: Times, loading: Loading) -> Energy:
        return self.model.count(self.loads(legs, times, loading))

    def cyclic_energies(self, legs: np.ndarray, times: Times, periods_s: np.ndarray) -> list[Energy]:
        """Of one turn of the endless service, at each period."""
        return [self.energy(legs, times, Loading(Clock(0, period_s, True))) for period_s in periods_s.tolist()]

    def ledger(self, legs: np.ndarray, times: Times, loadings: Sequence[Loading], weights: Weights) -> Ledger:
        return _Recount(self, legs, loadings, weights)

    def pair_gains_j(self, legs: np.ndarray, times: Times, lags: int) -> np.ndarray:
        """What two copies of one trip reuse between them at each lag, up to `lags` at least."""
        raise NotImplementedError


class _Recount:
    """The ledger of any model: it counts the window of seconds that a move touches, before and after."""

    def __init__(self, accountant: Accountant, legs: np.ndarray, loadings: Sequence[Loading], weights: Weights) -> None:
        self.accountant, self.legs, self.loadings, self.weights = accountant, legs, loadings, weights
        profiles, model = accountant.table.profiles, accountant.model
        self.overrun_s = int((profiles["stop_second"] - profiles["first_second"] - profiles["running_s"]).max())
        self.by_window = model.takes_loads and not model.remembers

    def change_j(self, now: Times, trial: Times, changed: np.ndarray, limit_j: float) -> float:
        first_s = min(times.departure_s[changed].min() for times in (now, trial))
        stop_s = max(times.arrival_s[changed].max() for times in (now, trial)) + self.overrun_s
        change_j = 0.0
        for loading in self.loadings:
            if self.by_window and not loading.clock.cyclic:
                early_s, late_s = min(loading.offsets_s), max(loading.offsets_s)
                loading = loading._replace(
                    clock=Clock(int(first_s + early_s), int(stop_s - first_s + late_s - early_s))
                )
            before_j, after_j = (
                self.weights.cost_j(self.accountant.energy(self.legs, times, loading)) for times in (now, trial)
            )
            change_j += loading.weight * (after_j - before_j)
        return change_j

    def keep(self) -> None:
        pass
