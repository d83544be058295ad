"""What may be bought: the kinds, sites and sizes of equipment, and the sets that can be made of them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError, require_range
from evotrain.fleet.supply.dc.equipment import KINDS, Unit, kind_of
from evotrain.fleet.supply.model import SupplyModel
from evotrain.fleet.supply.parts import Site
from evotrain.fleet.supply.substations import busbar_number

Span = float | tuple[float, float]
"""A value, or the range that a search may choose it from."""


class Place(NamedTuple):
    kind: str
    substation: str


class Choice(NamedTuple):
    """A unit at a place, by its number, with the level of each size that its kind has."""

    place: int
    levels: tuple[int, ...]


Selection = tuple[Choice, ...]
"""In order of place."""


def site_of(model: SupplyModel, name: str) -> Site:
    """The substation of this name, as a case would give it."""
    busbar = model.substations[busbar_number(model.network, model.substations, name, "The site")]
    if busbar.given.name or busbar.name in model.network.stations:
        return busbar.name
    ((line, post_m),) = busbar.posts_m.items()
    return (model.network.lines[line].name, post_m) if line else post_m


def substation_of(model: SupplyModel, site: Site) -> str:
    return model.substations[busbar_number(model.network, model.substations, site, "The site")].name


def _levels(name: str, span: Span) -> np.ndarray:
    """A range is cut into 10 to 100 round steps."""
    ends = np.ravel(span).astype(float)
    if len(ends) not in (1, 2) or not np.isfinite(ends).all() or ends[0] > ends[-1]:
        raise InputError(f"{name} is {span}; give one number, or a range from the lower to the higher.")
    low, high = ends[0], ends[-1]
    step = 10.0 ** math.floor(math.log10((high - low) / 10)) if high > low else 1.0
    return np.unique(np.append(np.arange(low, high, step), high).round(9))


class Offer(NamedTuple):
    """What may be bought: the most units of each kind and of both, where, and in which sizes."""

    inverters: int = 0
    stores: int = 0
    most_units: int | None = None
    sites: Sequence[Site] = ()
    power_kw: Span = 1000.0
    energy_kwh: Span = 5.0
    charge_v: Span | None = None
    discharge_v: Span | None = None


class Catalogue:
    """A substation takes one unit of each kind. What the supply has already stays, and is not counted."""

    def __init__(self, model: SupplyModel, offer: Offer) -> None:
        most, most_units, sizes = (
            {"inverter": offer.inverters, "store": offer.stores},
            offer.most_units,
            offer._asdict(),
        )
        sites = [offer.sites] if isinstance(offer.sites, str) else offer.sites
        if not offer.stores and (offer.discharge_v is not None or np.any(np.not_equal(offer.energy_kwh, 5.0))):
            raise InputError("energy_kwh and discharge_v describe stores, and none is asked for. Add --stores N.")
        for name, count in (*((f"{kind}s", limit) for kind, limit in most.items()), ("units", most_units or 0)):
            require_range(f"The number of {name}", count, 0)
            if count % 1:
                raise InputError(f"The number of {name} is {count}; it must be whole.")
        self.model = model
        wanted = {name: site_of(model, name) for name in (substation_of(model, site) for site in sites)}
        names = [busbar.name for busbar in model.substations if busbar.name in wanted or not wanted]
        taken = {Place(kind_of(unit), substation_of(model, unit.at)) for unit in model.supply.equipment}
        self.places = [p for kind in KINDS if most[kind] for name in names if (p := Place(kind, name)) not in taken]
        free = Counter(place.kind for place in self.places)
        self.most = {kind: min(int(most[kind]), free[kind]) for kind in free}
        self.most_units = int(min(sum(self.most.values()), math.inf if most_units is None else most_units))
        if not self.most_units:
            raise InputError("Nothing can be added. Allow an inverter or a store, at a substation that has none yet.")
        self.sizes = {
            kind: {
                field.name: _levels(field.name, span)
                for field in fields(KINDS[kind])
                if (span := sizes.get(field.name)) is not None
            }
            for kind in self.most
        }
        self._sites = {name: site_of(model, name) for name in names}
        for kind, ranges in self.sizes.items():  # the supply refuses what is out of range or out of order
            place = next(k for k, place in enumerate(self.places) if place.kind == kind)
            corners = product(*({0, len(levels) - 1} for levels in ranges.values()))
            model.supply.with_equipment(self.units(Choice(place, corner) for corner in corners))

    def sizes_at(self, place: int) -> dict[str, np.ndarray]:
        return self.sizes[self.places[place].kind]

    def varies(self, size: str) -> bool:
        return any(len(ranges.get(size, ())) > 1 for ranges in self.sizes.values())

    def units(self, selection: Iterable[Choice]) -> tuple[Unit, ...]:
        units = []
        for place, levels in selection:
            (kind, substation), sizes = self.places[place], self.sizes_at(place)
            values = {name: float(steps[level]) for (name, steps), level in zip(sizes.items(), levels, strict=True)}
            units.append(KINDS[kind](at=self._sites[substation], **values))
        return tuple(units)

    def allowed(self, wishes: Iterable[Choice]) -> Selection:
        """As many as the limits allow, the first wishes first."""
        kept, counts = dict[int, Choice](), Counter[str]()
        for wish in wishes:
            kind = self.places[wish.place].kind
            if len(kept) < self.most_units and counts[kind] < self.most[kind] and wish.place not in kept:
                kept[wish.place] = wish
                counts[kind] += 1
        return tuple(sorted(kept.values()))

    def usual(self, place: int, beside: Selection = ()) -> Choice:
        """Sized like another of its kind, or else in the middle of each range."""
        like = (other.levels for other in beside if self.places[other.place].kind == self.places[place].kind)
        return Choice(place, next(like, tuple(len(steps) // 2 for steps in self.sizes_at(place).values())))

    def _counts(self) -> Iterator[dict[str, int]]:
        for counts in product(*(range(most + 1) for most in self.most.values())):
            if sum(counts) <= self.most_units:
                yield dict(zip(self.most, counts, strict=True))

    @property
    def selections(self) -> int:
        """How many there are."""
        places = Counter(place.kind for place in self.places)
        variants = {kind: math.prod(map(len, ranges.values())) for kind, ranges in self.sizes.items()}
        return sum(
            math.prod(math.comb(places[kind], count) * variants[kind] ** count for kind, count in counts.items())
            for counts in self._counts()
        )

    def every_selection(self) -> Iterator[Selection]:
        for counts in self._counts():
            by_kind = (
                combinations([k for k, place in enumerate(self.places) if place.kind == kind], count)
                for kind, count in counts.items()
            )
            for parts in product(*by_kind):
                yield from product(*map(self._every_size, chain(*parts)))

    def _every_size(self, place: int) -> list[Choice]:
        return [
            Choice(place, levels) for levels in product(*(range(len(steps)) for steps in self.sizes_at(place).values()))
        ]

    def larger(self, selection: Selection) -> list[Selection]:
        """With one unit more."""
        grown = (self.allowed((*selection, self.usual(place, selection))) for place in range(len(self.places)))
        return [larger for larger in grown if len(larger) > len(selection)]

    def rearranged(self, selection: Selection) -> list[Selection]:
        """With one unit fewer, or moved."""
        found = []
        for moved in selection:
            rest = tuple(kept for kept in selection if kept != moved)
            found += [self.allowed((*rest, self.usual(place, (moved, *rest)))) for place in range(len(self.places))]
            found.append(rest)
        return found

    def resized(self, selection: Selection) -> list[Selection]:
        """With one size changed: of one unit, or of all of its kind."""
        found = []
        for choice in selection:
            alike = [other for other in selection if self.places[other.place].kind == self.places[choice.place].kind]
            for size, values in enumerate(self.sizes_at(choice.place).values()):
                count, now = len(values), choice.levels[size]
                levels = {
                    min(max(now + sign * step, 0), count - 1) for sign in (-1, 1) for step in (1, count // 5, count)
                }
                for level, group in product(sorted(levels - {now}), ([choice], alike)):
                    changed = (Choice(c.place, (*c.levels[:size], level, *c.levels[size + 1 :])) for c in group)
                    found.append(self.allowed((*changed, *selection)))
        return found
