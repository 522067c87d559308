"""The terms of like trades as arrays, and the periods that they have left."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import year_fraction
from core.dates.days import add_months, month_of
from core.dates.schedule import ScheduleRule, periods
from core.dates.tenor import Tenor
from core.inflation.position import LinkedPosition
from core.inflation.sheet import ANNUITY, VALUE, Flows, Level, Sheet


class Terms:
    """One entry for each period that is paid after today. With no ``months``, a trade has one period.

    ``trades`` are rows of the sheet. ``start`` and ``end`` are each period's, unadjusted.
    """

    def __init__(
        self, sheet: Sheet, rows: Sequence[int], positions: Sequence[LinkedPosition], months: int
    ) -> None:
        self.sheet = sheet
        self.style = style = positions[0].style
        self.rows, self.positions, self.months = rows, positions, months
        rule = ScheduleRule(style.calendar, Tenor(months, "M") if months else None, "unadjusted")
        first, last = (np.array([getattr(each, name) for each in positions]) for name in ("start", "end"))
        leg, start, end, _ = periods(rule, first, last)
        pay = style.calendar.adjust(end, style.roll)
        live = pay > sheet.today
        self._leg, self.start, self.end, self.pay = leg[live], start[live], end[live], pay[live]
        self.trades: Ints = np.array(rows)[self._leg]
        self.first_day, self.last_day = first[self._leg], last[self._leg]
        self.notional: Floats = self.of("notional")

    def of(self, field: str) -> Any:
        """That field of each period's position."""
        return np.array([getattr(each, field) for each in self.positions])[self._leg]

    def flows(self, amounts: Floats, above: Sequence[Level] = (), below: Sequence[Level] = ()) -> Flows:
        return Flows(self.trades, self.pay, amounts, above, below)

    def level(self, days: Ints, given: Floats | None = None) -> Level:
        return self.sheet.level(self.style.linkage, self.trades, days, given)

    def base(self) -> Level:
        return self.level(self.first_day, self.of("base"))

    def year_before(self) -> Ints:
        return add_months(self.end, -12)

    def fixed_leg(self) -> Floats:
        """Write what a swap sets against the growth of its index, and return that growth's notionals."""
        rate, weights = self.of("rate"), self.notional
        if self.months:
            weights = weights * year_fraction(self.style.day_count, self.start, self.end)
        self.sheet.add(VALUE, self.flows(weights * (self.of("spread") - (1 + rate) ** self.of("years"))))
        self.sheet.add(ANNUITY, self.flows(-weights))
        return weights

    def coupon_years(self) -> Floats:
        """By ACT/ACT (ICMA): a whole period counts its months, and a short first one its share of days."""
        if not self.months:
            return np.zeros(len(self.end))
        back = month_of(self.last_day) - month_of(self.end) + self.months
        share: Floats = (self.end - self.start) / (self.end - add_months(self.last_day, -back))
        return self.months / 12 * share


class Coupons(NamedTuple):
    """Bonds' periods, for their prices and yields. ``years`` is each one's length, ``accrued`` its past."""

    trades: Ints
    years: Floats
    accrued: Floats
    frequency: Floats
