"""Past values of indices."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import year_fraction
from core.dates.days import TABLE_DAYS, TABLE_YEARS, month_of
from core.market.conventions import Index


class Accrued(NamedTuple):
    """Running sums of an overnight index's fixings over its business days, each starting at zero.

    ``missing`` counts days with no fixing, ``interest`` sums ``rate * accrual`` and ``log_growth`` sums
    ``log(1 + rate * accrual)``. Entry ``k`` covers the first ``k`` business days.
    """

    missing: Ints
    interest: Floats
    log_growth: Floats


class Fixings:
    """Fixings by index name and day number. An absent one reads as NaN."""

    def __init__(self) -> None:
        self._by_index: dict[str, Floats] = {}
        self._accrued: dict[Index, Accrued] = {}

    @property
    def names(self) -> Collection[str]:
        return self._by_index.keys()

    def set(self, index: str, day: int, value: float | None) -> bool:
        """Store a fixing or, with ``None``, remove it. Returns whether anything changed."""
        if index not in self._by_index:
            self._by_index[index] = np.full(TABLE_DAYS, np.nan)
        rates = self._by_index[index]
        if rates[day] == value or (value is None and np.isnan(rates[day])):
            return False
        rates[day] = np.nan if value is None else value
        self._accrued.clear()
        return True

    def rates(self, index: str, days: Ints) -> Floats:
        known = self._by_index.get(index)
        return np.full(len(days), np.nan) if known is None else known[days]

    def monthly(self, index: str) -> Floats:
        """A monthly index's levels, by month since 1970. Of two dates in a month, the later counts."""
        levels = np.full(12 * len(TABLE_YEARS), np.nan)
        if (known := self._by_index.get(index)) is not None:
            days = np.flatnonzero(~np.isnan(known))
            days = days[np.diff(month_of(days), append=-1) != 0]
            levels[month_of(days)] = known[days]
        return levels

    def has(self, index: str, day: int) -> bool:
        return index in self._by_index and not np.isnan(self._by_index[index][day])

    def accrued(self, index: Index) -> Accrued:
        """Running sums, which make any period's compounding a difference of two entries."""
        if index not in self._accrued:
            days = index.fixing_calendar.open_days
            interest = self.rates(index.name, days[:-1]) * year_fraction(index.day_count, days[:-1], days[1:])
            missing = np.isnan(interest)
            interest[missing] = 0.0
            sums = [np.cumsum(np.append(0, each)) for each in (missing, interest, np.log1p(interest))]
            self._accrued[index] = Accrued(*sums)
        return self._accrued[index]
