"""A bond's coupon periods, and time as its day count measures it."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.bonds.terms import Security
from core.dates.daycount import year_fraction
from core.dates.days import add_months, month_end, month_of


class CouponSchedule(NamedTuple):
    """Periods in order of time. A buyer gets a coupon if the trade settles by its ``record`` day.

    ``regular`` holds the days on which coupons would fall if every period were a whole one.
    """

    bond: Security
    start: Ints
    end: Ints
    pay: Ints
    record: Ints
    regular: Ints

    def years(self, start: Ints, end: Ints) -> Floats:
        """By the bond's day count. ICMA's rule 251 counts each day as a share of its regular period."""
        day_count = self.bond.day_count
        if day_count != "ACT/ACT-ICMA":
            return year_fraction("ACT/ACT" if day_count == "ACT/ACT-ISDA" else day_count, start, end)
        periods = np.arange(len(self.regular))
        passed = np.interp(end, self.regular, periods) - np.interp(start, self.regular, periods)
        return np.asarray(passed * self.bond.months / 12)

    @property
    def accrual(self) -> Floats:
        return self.years(self.start, self.end)

    def period_at(self, settlement: int) -> int:
        """The period that accrues on that day, or the last one."""
        return min(int(np.searchsorted(self.end, settlement, side="right")), len(self.end) - 1)

    def elapsed(self, settlement: int) -> float:
        """Years from the start of ``period_at`` that day."""
        start = self.start[self.period_at(settlement), None]
        return float(self.years(start, np.maximum(start, settlement))[0])

    def accrued_years(self, settlement: int) -> float:
        """The years of interest that a buyer pays for. They are negative once the bond is ex coupon."""
        period = self.period_at(settlement)
        forgone = self.accrual[period] if settlement > self.record[period] else 0.0
        return self.elapsed(settlement) - float(forgone)

    def yield_period(self, settlement: int) -> float:
        """The years in which the yield compounds once. A simple one does so in all the time that is left."""
        last = len(self.end) - 1
        simple = self.bond.last_period_yield == "simple" and last >= 0 and self.period_at(settlement) == last
        return (float(self.times(settlement)[last]) if simple else 0.0) or self.bond.months / 12

    def times(self, settlement: int) -> Floats:
        """Years from settlement to each period's end, as a yield counts them: in whole periods."""
        ends = np.cumsum(self.accrual)
        period = self.period_at(settlement)
        return np.asarray(ends - (ends[period] - self.accrual[period]) - self.elapsed(settlement))


def coupon_schedule(bond: Security, today: int) -> CouponSchedule:
    """The periods that are paid after ``today``; none if the bond is repaid.

    Dates roll back from maturity. A fixed coupon accrues between unadjusted dates, a floating one
    between business days.
    """
    # A long first period reaches back over several regular ones.
    in_first = bond.issue is not None and today <= (bond.first_coupon or bond.issue) + 31
    since = min(bond.issue if bond.issue and in_first else today, bond.maturity)
    count = (month_of(bond.maturity) - month_of(since)) // bond.months + 2
    regular = add_months(np.full(count + 1, bond.maturity), -bond.months * np.arange(count, -1, -1))
    dates = regular = month_end(regular) if bond.end_of_month else regular
    if bond.issue is not None and bond.issue >= regular[0]:
        dates = np.append(bond.issue, regular[regular >= (bond.first_coupon or bond.issue + 1)])
    paid = bond.calendar.adjust(dates, bond.roll)
    if bond.index:
        dates, regular = paid, bond.calendar.adjust(regular, bond.roll)
    live = (paid[1:] > today) & (dates[1:] > dates[:-1])
    pay = paid[1:][live]
    record = bond.calendar.shift(pay, -bond.ex_coupon_days) if bond.ex_coupon_days else pay - 1
    return CouponSchedule(bond, dates[:-1][live], dates[1:][live], pay, record, regular)
