"""What a case says about prices, carbon and the calendar. Money is in the user's own currency."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from evotrain.errors import InputError, require_range
from evotrain.fleet.supply.dc.equipment import Inverter, Store
from evotrain.rail.slips import Usual, as_warnings

_MOST_MONEY = 1e15
_UNLIKE, _ABSURD = 20, 100
"""How many times one price of energy may be another before that is doubted, and before it is refused."""
_DEAR_CURRENCIES = ("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "€", "£")
"""Those in which a kWh costs less than one unit."""
_USUAL_PRICE = Usual(0.005, 2, "per kWh")


@dataclass(frozen=True, kw_only=True)
class TariffPeriod:
    """The price from one hour of the day to another. It may run past midnight, as from 22 to 6.

    Parameters
    ----------
    from_h, to_h
        Hours from 0 to 24, so 7.5 is 07:30. A file may give clock times.
    price_per_kwh
        In the currency of the economics.
    """

    from_h: float
    to_h: float
    price_per_kwh: float

    def __post_init__(self) -> None:
        require_range("from_h of a period of the tariff", self.from_h, 0, 24)
        require_range("to_h of a period of the tariff", self.to_h, 0, 24)
        require_range("price_per_kwh of a period of the tariff", self.price_per_kwh, -_MOST_MONEY, _MOST_MONEY)
        if not self.spans_h:
            raise InputError(f"A period of the tariff starts and ends at {hour(self.from_h)}. A whole day is 0 to 24.")

    @property
    def spans_h(self) -> list[tuple[float, float]]:
        spans = [(self.from_h, self.to_h)] if self.from_h <= self.to_h else [(self.from_h, 24), (0, self.to_h)]
        return [(start, end) for start, end in spans if start < end]


@dataclass(frozen=True, kw_only=True)
class EquipmentCost:
    """What one inverter or store costs. Its three prices add up.

    Parameters
    ----------
    life_years
        After these it is renewed.
    cost, cost_per_kw, cost_per_kwh
        To install it: a fixed sum, one for each kW of its rating, and one for each kWh that it holds.
    upkeep_per_year
        To run it.
    """

    life_years: float
    cost: float = 0.0
    cost_per_kw: float = 0.0
    cost_per_kwh: float = 0.0
    upkeep_per_year: float = 0.0

    def __post_init__(self) -> None:
        require_range("life_years", self.life_years, 0.1, 200)
        for name in ("cost", "cost_per_kw", "cost_per_kwh", "upkeep_per_year"):
            require_range(name, getattr(self, name), 0, _MOST_MONEY)
        if not (self.cost or self.cost_per_kw or self.cost_per_kwh):
            raise InputError("No cost is given. Give cost, cost_per_kw or cost_per_kwh.")

    def price_of(self, unit: Inverter | Store) -> float:
        return self.cost + self.cost_per_kw * unit.power_kw + self.cost_per_kwh * getattr(unit, "energy_kwh", 0.0)


@dataclass(frozen=True, kw_only=True)
class Economics:
    """What turns a result into a year's energy, money and carbon. No price is ever assumed.

    Parameters
    ----------
    currency, source
        Words for the report. `source` says where the figures come from.
    price_per_kwh, tariff
        One price of energy, or a `TariffPeriod` for each part of the day.
    export_price_per_kwh
        What export earns. By default nothing on DC, and on AC the supply's `export_share` of the price.
    demand_charge_per_kw_year
        On the highest mean power that is bought in any 15 minutes.
    co2_kg_per_kwh
        On net energy.
    days_per_year
        Each is taken to be like the result's day.
    starts_at_h
        The hour at which the service starts. A published timetable has its own clock.
    hours_per_day, trips_per_day
        A cycle runs for so many hours, and the trip of a lone train so many times in those.
    discount_percent
        A year. It is needed with the cost of equipment.
    inverter, store
        An `EquipmentCost` for each.
    """

    currency: str = ""
    source: str = ""
    price_per_kwh: float | None = None
    tariff: tuple[TariffPeriod, ...] = ()
    export_price_per_kwh: float | None = None
    demand_charge_per_kw_year: float = 0.0
    co2_kg_per_kwh: float | None = None
    days_per_year: float | None = None
    starts_at_h: float | None = None
    hours_per_day: float | None = None
    trips_per_day: float | None = None
    discount_percent: float | None = None
    inverter: EquipmentCost | None = None
    store: EquipmentCost | None = None

    def __post_init__(self) -> None:
        periods: Any = self.tariff
        object.__setattr__(self, "tariff", tuple(TariffPeriod(**p) if isinstance(p, Mapping) else p for p in periods))
        for kind in ("inverter", "store"):
            if isinstance(given := getattr(self, kind), Mapping):
                try:
                    object.__setattr__(self, kind, EquipmentCost(**given))
                except InputError as error:
                    raise InputError(f"[economics.{kind}]: {error}") from None
        if (self.co2_kg_per_kwh or 0) > 5:
            raise InputError(
                f"co2_kg_per_kwh is {self.co2_kg_per_kwh:g}; it must be from 0 to 5. If that is in g, divide by 1,000."
            )
        for name, least, most in (
            ("price_per_kwh", 0, _MOST_MONEY),
            ("export_price_per_kwh", -_MOST_MONEY, _MOST_MONEY),
            ("demand_charge_per_kw_year", 0, _MOST_MONEY),
            ("co2_kg_per_kwh", 0, 5),
            ("days_per_year", 1, 366),
            ("starts_at_h", 0, 24),
            ("hours_per_day", 0.25, 24),
            ("trips_per_day", 0.001, 10_000),
            ("discount_percent", 0, 100),
        ):
            if (value := getattr(self, name)) is not None:
                require_range(name, value, least, most)
        if self.tariff:
            self._check_tariff()
        if self.inverter and self.inverter.cost_per_kwh:
            raise InputError("[economics.inverter]: an inverter holds no energy, so drop its cost_per_kwh.")
        money = ("export_price_per_kwh", "demand_charge_per_kw_year", "inverter", "store")
        if not self.has_prices and (given := [name for name in money if getattr(self, name)]):
            raise InputError(f"The economics have {given[0]}, but no price of energy. Add price_per_kwh or a tariff.")
        if (self.inverter or self.store) and self.discount_percent is None:
            raise InputError("The cost of equipment needs a discount rate. Add discount_percent, which may be 0.")
        if doubt := self._export_doubt(_ABSURD):
            raise InputError(doubt)

    def _check_tariff(self) -> None:
        if self.price_per_kwh is not None:
            raise InputError("Give price_per_kwh or a tariff, not both.")
        reached_h = 0.0
        for start_h, end_h in (*sorted(span for period in self.tariff for span in period.spans_h), (24.0, 24.0)):
            if start_h > reached_h:
                raise InputError(
                    f"The tariff has a gap from {hour(reached_h)} to {hour(start_h)}. Give every hour a price."
                )
            if start_h < reached_h:
                raise InputError(
                    f"The tariff has two prices from {hour(start_h)} to {hour(min(reached_h, end_h))}. Give one."
                )
            reached_h = end_h

    @property
    def _prices(self) -> dict[str, float]:
        """Those of bought energy, by their names in messages."""
        one = {} if self.price_per_kwh is None else {"price_per_kwh": self.price_per_kwh}
        return one | {f"price_per_kwh from {hour(p.from_h)}": p.price_per_kwh for p in self.tariff}

    def _export_doubt(self, most_times: float) -> str | None:
        highest, export = max(self._prices.values(), default=0.0), self.export_price_per_kwh or 0.0
        if not export > most_times * highest > 0:
            return None
        return (
            f"export_price_per_kwh is {export:g}, which is {export / highest:,.3g} times what bought energy costs at "
            f"most ({highest:g}). {Usual(0, 2 * highest, 'per kWh').slip(export)}"
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each value that is likely to be a slip."""
        return as_warnings(self._doubts())

    def _doubts(self) -> Iterator[str | None]:
        for period in self.tariff:
            yield from (
                _minutes_doubt("an end of a period of the tariff", hours) for hours in (period.from_h, period.to_h)
            )
        yield _minutes_doubt("starts_at_h", self.starts_at_h or 0.0)
        yield self._export_doubt(1)
        paid = {name: price for name, price in self._prices.items() if price > 0}
        lowest = min(paid.values(), default=0.0)
        for name, price in paid.items():
            if self.currency.strip().upper() in _DEAR_CURRENCIES:
                yield _USUAL_PRICE.doubt(name, price)
            elif price > _UNLIKE * lowest:
                slip = Usual(lowest / _UNLIKE, lowest * _UNLIKE, "per kWh").slip(price)
                yield f"{name} is {price:g}, which is {price / lowest:,.0f} times the lowest of the tariff. {slip}"
        if paid and self.demand_charge_per_kw_year:  # a kW for a whole year is 8,760 kWh
            usual = Usual(0, float(f"{8760 * max(paid.values()):.2g}"), "per kW")
            yield usual.doubt("demand_charge_per_kw_year", self.demand_charge_per_kw_year)
        if 0 < (rate := self.discount_percent or 0.0) < 0.2:
            yield f"discount_percent is {rate:g}% a year. If {100 * rate:g}% is meant, write {100 * rate:g}."

    @property
    def has_prices(self) -> bool:
        return self.price_per_kwh is not None or bool(self.tariff)

    def cost_of(self, unit: Inverter | Store) -> EquipmentCost | None:
        return self.store if isinstance(unit, Store) else self.inverter


def hour(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(60 * hours), 60))


def _minutes_doubt(name: str, hours: float) -> str | None:
    """For hours that look like hours and minutes, as 7.30 does. Quarter hours pass."""
    whole, rest = divmod(round(100 * hours), 100)
    if abs(100 * hours - round(100 * hours)) > 1e-6 or rest % 25 == 0 or rest >= 60:
        return None
    meant = f"{whole:02}:{rest:02}"
    return f'{name} is {hours:g} hours, which is {hour(hours)}. If {meant} is meant, write "{meant}".'
