"""Linked bonds' real prices and real yields."""

import numpy as np

from core.arrays import Floats
from core.inflation.terms import Coupons

_ITERATIONS = 50
_TOLERANCE = 1e-13


def real_quotes(periods: Coupons, coupons: Floats, dirty: Floats) -> tuple[Floats, Floats]:
    """The years of accrued interest and the real yield of each trade; NaN for one that is no live bond.

    ``dirty`` is the real price of a unit of face. The yield ``y`` gives it back as the sum of the real flows
    times ``(1 + y / f)^(-f t)``, where ``f`` is the coupons a year and ``t`` the ACT/ACT (ICMA) years.
    """
    accrued, yields = np.full((2, len(dirty)), np.nan)
    first = np.flatnonzero(np.diff(periods.trades, prepend=-1))
    trades, counts = periods.trades[first], np.diff(first, append=len(periods.trades))
    if not len(first):
        return accrued, yields
    left = periods.years - periods.accrued
    times = np.cumsum(left)
    times -= (times - left)[first].repeat(counts)
    flows = coupons[periods.trades] * periods.years
    flows[first + counts - 1] += 1
    rate = np.zeros(len(first))
    # The log of the price is convex in the continuous rate, so Newton's method needs no bracket.
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            worth = flows * np.exp(-rate.repeat(counts) * times)
            price = np.add.reduceat(worth, first)
            step = np.log(price / dirty[trades]) * price / np.add.reduceat(worth * times, first)
            rate += step
            if not (np.abs(step) > _TOLERANCE).any():
                break
        found = periods.frequency[first] * np.expm1(rate / periods.frequency[first])
    accrued[trades] = np.add.reduceat(periods.accrued, first)
    yields[trades] = np.where(np.isfinite(found), found, np.nan)
    return accrued, yields
