"""Values any contracts on solved hazard curves."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Contract, Knots, Legs, Rates, State
from core.credit.risky_dates import RiskyLayout
from core.curves.curve import Curve


class LegValues(NamedTuple):
    """Today's values of the protection leg and of a coupon of one, accrued included; (curves, contracts)."""

    protection: Floats
    annuity: Floats


def grouped(legs: Legs, rates: Rates, curves: Sequence[HazardCurve]) -> Iterator[tuple[list[int], State]]:
    """The places of the curves that share their knots, with their legs."""
    groups: dict[Knots | RiskyLayout, list[int]] = {}
    for row, curve in enumerate(curves):  # with risky dates, the same knots need not mean as many quotes
        groups.setdefault(curve.plan.risky or curve.plan.knots, []).append(row)
    for rows in groups.values():
        knots = curves[rows[0]].plan.knots
        yield rows, legs.at(np.array([curves[row].hazards for row in rows]), knots, rates)


def leg_values(legs: Legs, rates: Rates, curves: Sequence[HazardCurve]) -> LegValues:
    protection, annuity = np.empty((2, len(curves), len(legs.accrued)))
    for rows, state in grouped(legs, rates, curves):
        protection[rows], annuity[rows] = state.protection, state.annuity
    return LegValues(protection * np.array([1 - each.recovery for each in curves])[:, None], annuity)


def pool_levels(
    curves: Sequence[HazardCurve], discount: Curve, ends: Sequence[int], coupon: float
) -> tuple[Floats, Floats]:
    """The par spreads and clean upfronts of standard contracts on equal shares of these names."""
    knots = {day for each in curves for day in each.plan.knots}
    legs = Legs([Contract(discount.shape.today + 1, end) for end in ends], knots, discount.shape)
    rates = legs.rates(discount.coefficients)
    protection, annuity = (each.mean(axis=0) for each in leg_values(legs, rates, curves))
    annuity -= legs.accrued * rates.settle
    return protection / annuity, (protection - coupon * annuity) / rates.settle
