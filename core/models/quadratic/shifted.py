"""The quadratic Gaussian model on today's curves: bonds, FRAs and swaps, today or in a later state.

A state is the three factors, (..., 3), at ``time`` years from today.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.option_flows import Floating, OptionFlows
from core.models.quadratic.factors import Adjustment, Factors


class QuadraticGaussian(NamedTuple):
    """The short rate's shift gives back ``discounts``, and the spread's each coupon's forward growth."""

    factors: Factors
    discounts: Discounts

    def bonds(self, time: float, maturities: Floats, state: Floats) -> Floats:
        """Zero-coupon bonds of the discount curve; (..., maturities)."""
        factors, years = self.factors, np.append(time, maturities)
        shift = self.discounts.log(years) - factors.log_bond(years, factors.today)
        return np.asarray(
            np.exp(shift[1:] - shift[0] + factors.log_bond(maturities - time, state[..., None, :]))
        )

    def adjustment(self, time: float, coupons: Floating, state: Floats) -> Adjustment:
        """Of term coupons that are not set by ``time``, with the spread's shift; (..., coupons)."""
        length = coupons.end - coupons.start
        factor, residual = self.factors.adjustment(coupons.start - time, length, state[..., None, :])
        return Adjustment(factor * np.exp(self.spread_shift(coupons) * length), residual)

    def spread_shift(self, coupons: Floating) -> Floats:
        """The shift's mean over each coupon's period, as a continuous rate."""
        length, log = coupons.end - coupons.start, self.discounts.log
        factor, residual = self.factors.adjustment(coupons.start, length, self.factors.today)
        return (np.log(coupons.growth / (factor * residual)) + log(coupons.end) - log(coupons.start)) / length

    def swaps(self, time: float, flows: OptionFlows, state: Floats) -> Floats:
        """What each option could take, before any of its coupons is set (proposition 4.2); (..., options)."""
        floating, fixed, log = flows.floating, flows.fixed, self.discounts.log
        growth = self.bonds(time, floating.start, state) / self.bonds(time, floating.end, state)
        if flows.compounded:
            growth = growth * floating.growth * np.exp(log(floating.end) - log(floating.start))
        else:
            growth = growth * np.multiply(*self.adjustment(time, floating, state))
        interest = floating.amount * (growth - 1) * self.bonds(time, floating.pay, state)
        rest = (fixed.known - flows.strike[fixed.owner] * fixed.weight) * self.bonds(time, fixed.pay, state)
        signs = np.diag(flows.sign)
        values: Floats = interest @ signs[floating.owner] + rest @ signs[fixed.owner]
        return values
