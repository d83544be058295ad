"""How long each hop of a trip is, from one row of `stop_times.txt` to the next."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.gtfs.feed import sound_numbers
from evotrain.files.gtfs.geometry import ON_SHAPE_M, fit_to_shape, in_space_m, plausible, steps_m, unit_of_distances
from evotrain.files.gtfs.listings import Listing, Listings
from evotrain.files.gtfs.wording import counted, some

_STRAIGHT = "straight lines between the stops, which are too short on curves"


class Hop(NamedTuple):
    """It starts at the row `row` of its trip. Its length is `measured` unless that is the straight line."""

    row: int
    length_m: float
    straight_m: float
    measured: bool
    outline: np.ndarray | None


class _Survey(NamedTuple):
    hops: list[Hop]
    sources: list[str]
    off_shape_m: dict[str, float]
    turned: bool
    doubted: int


class Distances:
    """From `shape_dist_traveled`, else from the shape, else the straight line; and never less than that."""

    def __init__(self, listings: Listings, wanted: Collection[Listing], unit: str | None) -> None:
        self.stops, self.unit, self.place, feed = listings.stops, unit, listings.place, listings.feed
        columns = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"]
        self.table = feed.table("shapes.txt", columns, ("shape_id", {trip.shape_id for trip in wanted}), optional=True)
        self._rows_of, self._shapes_place = self.table.groupby("shape_id").indices, f"{feed.path}, shapes.txt"
        self._surveys: dict[tuple[tuple[str, ...], bytes, str], _Survey] = {}

    def hops(self, listing: Listing) -> list[Hop]:
        return self._survey(listing).hops

    def _survey(self, listing: Listing) -> _Survey:
        key = listing.stops, listing.rows["stated"].tobytes(), listing.shape_id
        if key not in self._surveys:
            self._surveys[key] = self._measure(listing)
        return self._surveys[key]

    def _shape(self, shape_id: str) -> np.ndarray:
        rows = self.table.iloc[self._rows_of.get(shape_id, [])]
        order, *corners = (sound_numbers(rows, f"shape_pt_{c}", self._shapes_place) for c in ("sequence", "lat", "lon"))
        return in_space_m(np.column_stack(corners)[np.argsort(order, kind="stable")])

    def _measure(self, listing: Listing) -> _Survey:
        points = in_space_m(np.array([self.stops[stop].degrees for stop in listing.stops]))
        straight_m, shape, stated = steps_m(points), self._shape(listing.shape_id), np.diff(listing.rows["stated"])
        fit = fit_to_shape(points, shape) if len(shape) > 1 and not np.isnan(points).any() else None
        shaped_m = fit.lengths_m if fit else np.full(len(stated), np.nan)
        unit = self.unit or unit_of_distances(stated, np.fmax(shaped_m, straight_m))
        if not unit and (stated > 0).any() and np.isnan(shaped_m).all():
            raise InputError(
                f"{self.place}: shape_dist_traveled covers {np.nansum(stated):g} where the stops of trip "
                f"{listing.trip_id} lie {np.nansum(straight_m):.0f} m apart, which fits no unit. "
                "Name it with --distance-unit m or --distance-unit km."
            )
        stated_m = stated * (units.factor("length", unit, "--distance-unit") if unit else np.nan)
        sound, hops, sources, doubted = plausible(stated_m, straight_m), [], [], 0
        for row, (here, there) in enumerate(zip(listing.stops, listing.stops[1:], strict=False)):
            if self.stops.together(here, there):
                continue
            length_m, least_m = stated_m[row] if sound[row] else shaped_m[row], straight_m[row]
            if np.isnan(length_m) and np.isnan(least_m):
                raise InputError(
                    f"{self.place}, row {listing.rows['number'][row + 1]}: has no rising shape_dist_traveled, and "
                    "the stops have no coordinates; add one of the two."
                )
            measured, outline = not np.isnan(length_m), fit.outlines[row] if fit else None
            hops.append(Hop(row, float(np.fmax(length_m, least_m)), float(np.nan_to_num(least_m)), measured, outline))
            sources.append(
                f"shape_dist_traveled, read as {unit}" if sound[row] else "the shapes" * measured or _STRAIGHT
            )
            doubted += not sound[row] and not np.isnan(stated[row])
        off_m = dict(zip(listing.stops, fit.off_m.tolist(), strict=True)) if fit else {}
        far_m = {stop: gap_m for stop, gap_m in off_m.items() if gap_m > ON_SHAPE_M}
        return _Survey(hops, sources, far_m, bool(fit and fit.turned), doubted)

    def notes(self, listings: Collection[Listing], station_of: Mapping[str, str]) -> Iterator[str]:
        sources: Counter[str] = Counter()
        off_m: dict[str, float] = defaultdict(float)
        turned, doubted = set(), 0
        for listing in listings:
            survey, trips = self._survey(listing), len(listing.names)
            sources.update({source: trips * count for source, count in Counter(survey.sources).items()})
            turned |= {listing.shape_id} if survey.turned else set()
            doubted += trips * survey.doubted
            for stop, gap_m in survey.off_shape_m.items():
                off_m[station_of[stop]] = max(off_m[station_of[stop]], gap_m)
        parts = [f"{source} ({counted(count, 'run')})" for source, count in sources.most_common()]
        yield f"Distances come from {'; and from '.join(parts)}."
        if doubted:
            yield (
                f"shape_dist_traveled does not fit the places of the stops in {counted(doubted, 'run')}, and is not "
                "used there."
            )
        if turned:
            yield (
                f"Turned round, where trips run against them: {counted(len(turned), 'shape')} ({some(sorted(turned))})."
            )
        if off_m:
            far = (f"{name} is {gap_m:,.0f} m off" for name, gap_m in sorted(off_m.items(), key=lambda item: -item[1]))
            yield f"The shape misses {counted(len(off_m), 'station')}, so straight lines lead there: {some(list(far))}."
