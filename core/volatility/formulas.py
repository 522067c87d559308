"""Bachelier's and Black's formulas, as time values: a call and a put share theirs, and no digits cancel."""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats
from core.special import normal_cdf

# A deviation of zero gives a time value of zero through the same arithmetic.
_LEAST_DEVIATION = 1e-100
_ROOT_TWO_PI = math.sqrt(2 * math.pi)

Shift = Floats | float | None  # added to forward and strike under Black; ``None`` means Bachelier


class Greeks(NamedTuple):
    """The value of the option that is out of the money, undiscounted, and its derivatives.

    At the money that is the call.
    """

    value: Floats
    by_forward: Floats
    by_strike: Floats
    by_deviation: Floats


def time_value(forward: Floats, strike: Floats, deviation: Floats, shift: Shift) -> Greeks:
    """``deviation`` is the vol times the root of the years. All arrays have one shape.

    Bachelier: ``s n(d) - |F - K| N(-d)`` with ``d = |F - K| / s``. Black: ``w (F N(w d1) - K N(w d2))``
    with ``d1, d2 = ln(F / K) / s +- s / 2``, and ``w`` 1 for a call and -1 for a put.
    """
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    distance = strike - forward
    if shift is None:
        gap = np.abs(distance)
        d = gap / deviation
        tail, density = normal_cdf(-d), np.exp(-0.5 * d * d) / _ROOT_TWO_PI
        by_forward = np.copysign(tail, distance)
        return Greeks(deviation * density - gap * tail, by_forward, -by_forward, density)
    forward, strike, sign = forward + shift, strike + shift, np.copysign(1.0, distance)
    d = np.log(forward / strike) / deviation + 0.5 * deviation
    by_forward, by_strike = sign * normal_cdf(sign * d), -sign * normal_cdf(sign * (d - deviation))
    density = np.exp(-0.5 * d * d) / _ROOT_TWO_PI
    return Greeks(forward * by_forward + strike * by_strike, by_forward, by_strike, forward * density)


def in_the_money(forward: Floats, strike: Floats, put: Bools | bool) -> Floats:
    """The derivative of the intrinsic value by the forward: 1, 0 or -1. Times ``F - K``, it is that value."""
    return np.asarray(np.subtract(forward > strike, put, dtype=np.int8), float)
