"""What the filter observes: each quoted tranche's zero-coupon spread, from the quotes alone.

A tranche's notional is taken to decay at a rate that is flat between its maturities, under one fixed
interest rate. So an observation needs no curve, and is the same whenever it is worked out.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from core.tranches.legs import Losses

RATE = 0.03  # a point more moves a five-year equity spread by about 2% of itself

_ACCRUAL = 365 / 360
_HIGHEST_DECAY = 20.0


class Price(NamedTuple):
    """A clean upfront at a running coupon."""

    attach: float
    detach: float
    years: float
    coupon: float
    upfront: float


class Observation(NamedTuple):
    """The mean chance that a loss from ``low`` to ``high`` is not reached is ``exp(-spread years)``."""

    attach: float
    detach: float
    low: float
    high: float
    years: float
    spread: float


def upfront(decays: Iterable[tuple[float, float]], coupon: float) -> float:
    """``decays`` holds, for each stretch in turn, its years and the rate at which the notional falls."""
    value, left = 0.0, 1.0
    for years, decay in decays:
        gone = -math.expm1(-(decay + RATE) * years)
        value, left = value + left * (decay - coupon * _ACCRUAL) * gone / (decay + RATE), left * (1 - gone)
    return value


def observations(prices: Iterable[Price], losses: Losses) -> list[Observation]:
    """A price that no decay of zero or more can meet is left out."""
    found, lost, top = [], losses.pool.lost, losses.pool.lost + losses.pool.factor
    most = lost + losses.pool.factor * (1 - losses.recovery)
    stretches: dict[tuple[float, float], list[tuple[float, float]]] = {}
    for attach, detach, years, coupon, target in sorted(prices):
        before, low, high = stretches.setdefault((attach, detach), []), max(attach, lost), min(detach, most)
        if high <= low or (length := years - sum(each for each, _ in before)) < 1 / 365:
            continue
        if (decay := _decay(before, length, coupon, target)) is not None:
            before.append((length, decay))
            # No loss reaches the part of a senior tranche that recoveries will pay down.
            reached = -math.expm1(-sum(a * b for a, b in before)) * (min(detach, top) - low) / (high - low)
            if reached < 1:
                found.append(Observation(attach, detach, low, high, years, -math.log1p(-reached) / years))
    return found


def _decay(before: list[tuple[float, float]], length: float, coupon: float, target: float) -> float | None:
    """The upfront is concave in it, so chords from zero climb to the root."""
    last, decay = 0.0, 1e-9
    last_miss, miss = (upfront([*before, (length, each)], coupon) - target for each in (last, decay))
    if last_miss > 0:
        return None
    for _ in range(60):
        if abs(miss) < 1e-13 or miss == last_miss:
            break
        last, decay, last_miss = decay, decay - miss * (decay - last) / (miss - last_miss), miss
        if not 0 <= decay < _HIGHEST_DECAY:
            return None
        miss = upfront([*before, (length, decay)], coupon) - target
    return decay if abs(miss) < 1e-9 else None
