"""The lossless pool: in each second and supply section, the lesser of what is fed and what is drawn is reused."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from evotrain.compiled import borrowing, compiled, inlined, record_type, records
from evotrain.errors import InputError
from evotrain.fleet.energy import Energy, auxiliary_terms
from evotrain.fleet.profiles.library import Profiles
from evotrain.fleet.supply.blocks_of_seconds import BLOCK_S, add_block
from evotrain.fleet.supply.ledger import Ledger, Loading, Weights, copies_of
from evotrain.fleet.supply.loads import Loads, powered_until_s
from evotrain.fleet.supply.model import UPPER_ESTIMATE, Accountant, SupplyModel
from evotrain.fleet.supply.substations import require_metres
from evotrain.fleet.timetable.trips import Times

# Whole joules keep sums exact, so that a ledger and a full count never drift apart.
_BLOCK = record_type(second=np.int32, section=np.int32)
_PROFILE = record_type(
    first_block=np.int64,
    stop_block=np.int64,
    traction_j=np.float64,
    regenerated_j=np.float64,
    auxiliary_j=np.float64,
    end_section=np.int64,
)
_UNDO = record_type(first_slot=np.int64, second=np.int64, seconds=np.int64, block=np.int64, factor=np.float64)
_NO_UNDO = np.zeros(0, _UNDO)
_STANDING = -np.tri(BLOCK_S)
"""The first blocks of all: a joule drawn in each of 1, 2, 3, ... seconds."""
_ADD = cast(int, np.int64(1))


class Pooled(SupplyModel):
    count_cost = 1.0
    needs_idle_trains = False

    @property
    def warnings(self) -> tuple[str, ...]:
        try:
            require_metres(self.network, self.supply.boundaries_m, "boundaries_m")
        except InputError as doubt:  # a pool is sound with any boundaries, so stored cases still open
            return (*super().warnings, f"Warning: {doubt}")
        return super().warnings

    @property
    def sections(self) -> int:
        return len(self.supply.boundaries_m) + 1

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.warnings, UPPER_ESTIMATE)

    def flows_j(self, loads: Loads) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What is drawn, fed and reused, by section and second."""
        return _flows(loads, np.array(self.supply.boundaries_m, float))

    def count(self, loads: Loads) -> Energy:
        *_, reused_j = self.flows_j(loads)
        return loads.energy(reused_j.sum())

    def metered_j(self, loads: Loads) -> np.ndarray:
        drawn_j, _, reused_j = self.flows_j(loads)
        return (drawn_j - reused_j).sum(axis=0)

    def prices(self, loads: Loads) -> np.ndarray:
        drawn_j, fed_j, _ = self.flows_j(loads)
        return (drawn_j >= fed_j)[np.searchsorted(self.supply.boundaries_m, loads.post_m), loads.second] * 1.0

    def accountant(self, profiles: Profiles) -> Accountant:
        return _PoolAccountant(self, profiles)


@compiled
def _flows(loads: Loads, boundaries_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    shape = len(boundaries_m) + 1, loads.clock.seconds
    drawn_j, fed_j, reused_j = np.zeros(shape), np.zeros(shape), np.empty(shape)
    for entry in range(len(loads.second)):
        section = np.searchsorted(boundaries_m, loads.post_m[entry]) if len(boundaries_m) else 0
        drawn_j[section, loads.second[entry]] += loads.traction_j[entry] + loads.auxiliary_j[entry]
        fed_j[section, loads.second[entry]] += loads.regenerated_j[entry]
    for section in range(len(reused_j)):
        for second in range(loads.clock.seconds):
            reused_j[section, second] = min(drawn_j[section, second], fed_j[section, second])
    return drawn_j, fed_j, reused_j


class _Pool(NamedTuple):
    """Profiles as blocks of what they feed less what they draw, and the balance of those by section and second.

    A positive balance is wasted, and the rest of what is fed is reused.
    """

    profiles: np.ndarray
    blocks: np.ndarray
    blocks_j: np.ndarray
    legs: np.ndarray
    balance_j: np.ndarray
    slots_per_section: int
    copies: np.ndarray
    undo: np.ndarray
    undoable: np.ndarray
    """How many rows of `undo` belong to a trial that has not been kept."""
    net_weight: float
    traction_weight: float

    def change_j(self, now: Times, trial: Times, changed: np.ndarray, limit_j: float) -> float:
        for index in range(self.undoable[0]):
            row = self.undo[index]
            _add(self.balance_j, self.blocks_j, row.first_slot, row.second, row.seconds, row.block, -row.factor)
        self.undoable[0], change_j = 0, 0.0
        for copy in range(len(self.copies)):
            traction_j = reused_j = 0.0
            for leg in changed:
                driven = now.profile_id[leg] != trial.profile_id[leg] or now.departure_s[leg] != trial.departure_s[leg]
                if driven or self.profiles[now.profile_id[leg]].auxiliary_j:
                    for times, sign in ((now, -1), (trial, 1)):
                        traction_j += sign * self.profiles[times.profile_id[leg]].traction_j
                        reused_j += _book(self, self.copies[copy], times, leg, sign, driven)
            cost_j = (self.net_weight + self.traction_weight) * traction_j - self.net_weight * reused_j
            change_j += self.copies[copy].weight * cost_j
        return change_j

    def keep(self) -> None:
        self.undoable[0] = 0


@inlined
def _add(
    balance_j: np.ndarray, blocks_j: np.ndarray, first_slot: int, second: int, seconds: int, block: int, factor: float
) -> float:
    """Add a multiple of a block to a clock of `seconds`, which wraps around. Returns the change in waste."""
    if second + BLOCK_S <= seconds:
        return add_block(balance_j, first_slot + second, blocks_j, block, factor)
    wasted_j = 0.0
    for step in range(BLOCK_S):
        wasted_j -= max(balance_j[first_slot + second], 0.0)
        balance_j[first_slot + second] += factor * blocks_j[block, step]
        wasted_j += max(balance_j[first_slot + second], 0.0)
        second = second + 1 if second + 1 < seconds else 0
    return wasted_j


@inlined
def _book(pool: _Pool, copy: np.record, times: Times, leg: int, sign: int, driven: bool) -> float:
    """Add a leg's dwell, and its run if `driven`, or take them away. Returns the change in reuse."""
    profile, undoable, seconds = pool.profiles[times.profile_id[leg]], pool.undoable[0], copy.seconds
    start = times.departure_s[leg] + copy.offset_s - copy.first_s
    if not 0 <= start < seconds:
        start %= seconds
    blocks, gained_j = profile.stop_block - profile.first_block, sign * profile.regenerated_j * driven
    dwell_s = powered_until_s(pool.legs, times, leg) - times.arrival_s[leg] if profile.auxiliary_j else 0
    for step in range(0 if driven else blocks, blocks + (dwell_s + BLOCK_S - 1) // BLOCK_S):
        if step < blocks:
            block, factor = profile.first_block + step, float(sign)
            second, section = pool.blocks[np.uint64(block)].second, pool.blocks[np.uint64(block)].section
        else:
            stood_s = (step - blocks) * BLOCK_S
            block, factor = min(dwell_s - stood_s, BLOCK_S) - 1, sign * profile.auxiliary_j
            second, section = times.arrival_s[leg] - times.departure_s[leg] + stood_s, profile.end_section
        second += start
        while second >= seconds:
            second -= seconds
        first_slot = section * pool.slots_per_section + copy.first_slot
        if len(pool.undo):
            row = pool.undo[np.uint64(undoable)]
            row.first_slot, row.second, row.seconds, row.block, row.factor = first_slot, second, seconds, block, factor
            undoable += 1
        gained_j -= _add(pool.balance_j, pool.blocks_j, first_slot, second, seconds, block, factor)
    pool.undoable[0] = undoable
    return gained_j


@borrowing
def _book_all(pool: _Pool, times: Times) -> tuple[float, float, float, float]:
    """Returns the traction, regenerated, reused and auxiliary joules."""
    traction_j = regenerated_j = reused_j = auxiliary_j = 0.0
    for copy in range(len(pool.copies)):
        for leg in range(len(pool.legs)):
            profile = pool.profiles[times.profile_id[leg]]
            traction_j += profile.traction_j
            regenerated_j += profile.regenerated_j
            auxiliary_j += profile.auxiliary_j * (powered_until_s(pool.legs, times, leg) - times.departure_s[leg])
            reused_j += _book(pool, pool.copies[copy], times, leg, _ADD, _ADD > 0)
    return traction_j, regenerated_j, reused_j, auxiliary_j


def _block_starts(profile_of: np.ndarray, second: np.ndarray, section: np.ndarray) -> np.ndarray:
    """Which entries open a block. One holds seconds in a row, of one profile in one section."""
    opens_run = np.diff(second, prepend=-2) != 1
    opens_run |= (np.diff(profile_of, prepend=-1) != 0) | (np.diff(section, prepend=-1) != 0)
    index = np.arange(len(second))
    return (index - np.maximum.accumulate(index * opens_run)) % BLOCK_S == 0


class _PoolAccountant(Accountant):
    gains_between = "pairs"

    def __init__(self, model: Pooled, profiles: Profiles) -> None:
        super().__init__(model, profiles)
        listed, seconds, boundaries_m = self.table.profiles, self.table.seconds, model.supply.boundaries_m
        profile_of = np.repeat(np.arange(len(listed)), listed["stop_second"] - listed["first_second"])
        second = np.arange(len(seconds)) - listed["first_second"][profile_of]
        traction_j, fed_j, auxiliary_j = (
            np.rint(seconds["traction_j"]),
            np.rint(seconds["regenerated_j"]),
            np.rint(listed["auxiliary_w"]),
        )
        surplus_j = fed_j - traction_j - auxiliary_j[profile_of] * (second < listed["running_s"][profile_of])
        used = surplus_j != 0
        owner, second, section = profile_of[used], second[used], np.searchsorted(boundaries_m, seconds["post_m"][used])
        opens = _block_starts(owner, second, section)
        block = BLOCK_S + np.cumsum(opens) - 1
        self.blocks = np.zeros(BLOCK_S + opens.sum(), _BLOCK)
        self.blocks["second"][BLOCK_S:], self.blocks["section"][BLOCK_S:] = second[opens], section[opens]
        self.blocks_j = np.vstack([_STANDING, np.zeros((opens.sum(), BLOCK_S))])
        self.blocks_j[block, second - self.blocks["second"][block]] = surplus_j[used]
        edges = BLOCK_S + np.searchsorted(owner[opens], np.arange(len(listed) + 1))
        self.packed = records(
            _PROFILE,
            len(listed),
            first_block=edges[:-1],
            stop_block=edges[1:],
            traction_j=np.bincount(profile_of, traction_j),
            regenerated_j=np.bincount(profile_of, fed_j),
            auxiliary_j=auxiliary_j,
            end_section=np.searchsorted(boundaries_m, listed["end_post_m"]),
        )
        self.sections, self.move_cost = model.sections, 3.0 if auxiliary_j.any() else 1.0

    def _pool(self, legs: np.ndarray, loadings: Sequence[Loading], weights: Weights) -> _Pool:
        slots = sum(loading.clock.seconds for loading in loadings)
        return _Pool(
            profiles=self.packed,
            blocks=self.blocks,
            blocks_j=self.blocks_j,
            legs=legs,
            balance_j=np.zeros(self.sections * slots),
            slots_per_section=int(slots),
            copies=copies_of(loadings),
            undo=_NO_UNDO,
            undoable=np.zeros(1, np.int64),
            net_weight=float(weights.net),
            traction_weight=float(weights.traction),
        )

    def energy(self, legs: np.ndarray, times: Times, loading: Loading) -> Energy:
        *three, auxiliary_mj = (joules / 1e6 for joules in _book_all(self._pool(legs, [loading], Weights()), times))
        return Energy(*three, **auxiliary_terms(auxiliary_mj))

    def ledger(self, legs: np.ndarray, times: Times, loadings: Sequence[Loading], weights: Weights) -> Ledger:
        pool = self._pool(legs, loadings, weights)
        _book_all(pool, times)
        dwell_blocks = np.where(legs["ends_trip"], 0, legs["most_dwell_s"] // BLOCK_S + 1).sum()
        most = (self.packed["stop_block"] - self.packed["first_block"]).max() * len(legs) + dwell_blocks
        return pool._replace(undo=np.empty(2 * most * len(pool.copies), _UNDO))
