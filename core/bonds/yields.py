"""Yield, duration, convexity and Z-spread, for many bonds at once.

Source: Filipović, Fixed Income Models (2002), sections 2.4.4 and 2.5.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.bonds.flows import BondFlows

_STEPS = 40
# Newton's error after a step is about that step's square, so this leaves only rounding.
_LAST_STEP = 1e-9


class Yields(NamedTuple):
    """With ``P(y) = sum c (1 + y / f) ** (-f t)`` the dirty price: ``-P' / P`` in years, and ``P'' / P``.

    ``macaulay`` is the mean of ``t``, weighted by present value.
    """

    rate: Floats
    duration: Floats
    macaulay: Floats
    convexity: Floats


def flat_rate(flows: BondFlows, amounts: Floats, times: Floats, prices: Floats) -> Floats:
    """For each bond, the ``x`` at which its bought ``amounts * exp(-x * times)`` sum to its price; else NaN.

    The sum's logarithm is convex and nearly straight in ``x``, so Newton's method on it needs no bracket.
    """
    amounts, rate = np.where(flows.bought, amounts, 0.0), np.zeros(len(prices))
    with np.errstate(all="ignore"):  # a bond with no flows or no price ends as NaN
        for _ in range(_STEPS):
            present = amounts * np.exp(-rate[flows.owner] * times)
            value = flows.summed(present)
            step = np.log(value / prices) * value / flows.summed(present * times)
            rate += step
            if not (np.abs(step) > _LAST_STEP).any():
                break
        return np.where(np.abs(step) <= _LAST_STEP, rate, np.nan)


def yields(flows: BondFlows, amounts: Floats, dirty: Floats) -> Yields:
    """At the dirty prices. A yield compounds once in each of ``flows.period``."""
    rate = flat_rate(flows, amounts, flows.times, dirty)
    with np.errstate(all="ignore"):
        timed = np.where(flows.bought, amounts * np.exp(-rate[flows.owner] * flows.times), 0.0) * flows.times
        growth = np.exp(rate * flows.period)
        macaulay = flows.summed(timed) / dirty + 0 * rate
        convexity = (flows.summed(timed * flows.times) / dirty + macaulay * flows.period) / growth**2
        return Yields((growth - 1) / flows.period, macaulay / growth, macaulay, convexity)


def z_spreads(flows: BondFlows, amounts: Floats, discounts: Floats, dirty: Floats) -> Floats:
    """The ``z`` of ``dirty = sum c D exp(-z t)``, continuously compounded over ACT/365F.

    ``discounts`` holds each flow's ``D``. Both it and ``t`` run from the bond's settlement.
    """
    return flat_rate(flows, amounts * discounts, flows.settled_years, dirty)
