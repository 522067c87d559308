"""A solved hazard curve."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.legs import spans
from core.credit.plan import HazardPlan
from core.curves.curve import Curve
from core.dates.days import day_number, to_date
from core.instruments.cds import Cds


class HazardCurve(NamedTuple):
    """``hazards`` hold up to each of ``plan.knots``, per ACT/365F year. Other arrays are by quote.

    ``errors`` are implied less quoted. ``annuities`` are clean, and like ``upfronts`` are at cash settlement.
    ``inverse`` is that of the derivative of the quoted trades' values by the hazards; (knots, quotes).
    ``effects`` holds the derivatives of each one's miss by its quote, the recovery and the discount curve's
    coefficients, and then of its value, as booked, by those coefficients. ``running`` is each quote's change
    when all the name's spreads rise by one unit.
    """

    plan: HazardPlan
    discount: Curve
    recovery: float
    hazards: Floats
    quotes: Floats
    errors: Floats
    upfronts: Floats
    annuities: Floats
    inverse: Floats
    effects: Floats
    running: Floats

    def survival(self, dates: Iterable[date]) -> Floats:
        """The probability of no default by the end of each date."""
        return np.exp(self.log_survival(np.fromiter(map(day_number, dates), np.int64)))

    def log_survival(self, days: Ints) -> Floats:
        return -spans(self.discount.shape.today, self.plan.knots, days) @ self.hazards

    def hedge_trade(self, row: int, notional: float) -> Cds:
        """The contract behind a quote, at that quote; a negative notional sells protection."""
        key, entity = self.plan.quotes[row], self.plan.entity
        return Cds(
            id=key.text,
            book=key.text,
            name=entity.name,
            seniority=entity.seniority,
            currency=entity.currency,
            clause=entity.clause,
            side="buy" if notional > 0 else "sell",
            notional=abs(notional),
            trade_date=to_date(self.discount.shape.today),
            end=str(to_date(self.plan.maturities[row])),
            coupon=float(self.quotes[row]) if key.style == "par_spread" else self.plan.coupons[row],
            upfront=float(self.upfronts[row]),
        )
