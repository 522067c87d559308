"""The standard dates of credit default swaps. Their calendar has weekends and no holidays."""

from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from core.arrays import Ints
from core.dates.days import AnyDays, month_of, month_start, same_kind, to_day, weekday

CdsRoll = Literal["quarterly", "semiannual"]

DAYS_A_YEAR = 360.0  # of accrual

_SEMIANNUAL_SINCE = to_day(date(2015, 12, 20))
_MARCH = 2
_SETTLEMENT_LAG = 3


class Coupons(NamedTuple):
    """Periods accrue from ``start`` up to the day before ``end``."""

    start: Ints
    end: Ints
    pay: Ints


def following(days: AnyDays) -> AnyDays:
    return same_kind(days + (7 - weekday(days)) * (weekday(days) > 4), days)


def settlement_day(day: int) -> int:
    """Three business days later."""
    for _ in range(_SETTLEMENT_LAG):
        day = following(day + 1)
    return day


def roll_month(day: int, every: int = 3) -> int:
    """The month of the last 20th on or before the day, among March and every so many months from it."""
    month = month_of(day) - (day < month_start(month_of(day)) + 19)
    return month - (month - _MARCH) % every


def maturity(traded: int, months: int, roll: CdsRoll | None = None) -> int:
    """Of a standard contract. With no ``roll``, it is the market's on that day."""
    semiannual = roll == "semiannual" if roll else traded >= _SEMIANNUAL_SINCE
    return month_start(roll_month(traded, 6 if semiannual else 3) + 3 + months) + 19


@lru_cache(maxsize=4096)
def coupons(day: int, end: int) -> Coupons:
    """The periods from the one that holds ``day`` to the maturity ``end``, the last day to accrue."""
    months = np.arange(roll_month(min(day, end)) - 3, month_of(end) + 1, 3)
    dates = following(month_start(months) + 19)
    dates = dates[dates < end]
    start = dates[np.searchsorted(dates, day, side="right") - 1 :]
    return Coupons(start, np.append(start[1:], end + 1), np.append(start[1:], following(end)))


def accrued_years(day: int, end: int) -> float:
    """The share of a year's coupon that has accrued before ``day``."""
    return (day - int(coupons(day, end).start[0])) / DAYS_A_YEAR
