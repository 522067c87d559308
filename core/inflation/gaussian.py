"""Covariances of a linear Gaussian state, and the convexity that they give a product of prices."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR

_BITS = 8  # any number of days is a high and a low part, which keeps the tables small
_HIGH_BITS = 9  # 2**17 days pass the last supported date
_TAYLOR_TERMS = 14  # exact to rounding over one day, for drifts of up to 10 a year

Moments = tuple[Floats, Floats]


class Reading(NamedTuple):
    """``power`` times one ``factor`` of the state, so many ``days`` from today. Days are not negative."""

    factor: int
    days: Ints
    power: Floats | float = 1.0


class Price(NamedTuple):
    """The exponential of a reading, whose forward today is its mean under a ``numeraire``.

    That is given as the readings whose sum is the log of the numeraire's last value over the bank account.
    """

    reading: Reading
    numeraire: Sequence[Reading]


class Gaussian:
    """``dX = (b(t) + drift X) dt + dM``, where ``M`` has the covariance ``noise`` a year; both (n, n).

    ``E(t)`` is ``exp(drift t)``, and the variance ``V(t)`` is the integral of ``E noise E'`` to ``t``.
    Neither depends on ``b``, which is whatever fits today's curves.
    """

    def __init__(self, drift: Floats, noise: Floats) -> None:
        self.drift = drift
        self.noise = noise

    def responses(self, factor: int, days: Ints) -> Floats:
        """That factor's row of ``E``: how its mean so many days ahead moves with the state; (days, n)."""
        (low, _), (high, _) = self._tables
        coarse, fine = np.divmod(days, 1 << _BITS)
        rows: Floats = np.einsum("ki,kij->kj", high[coarse, factor], low[fine])
        return rows

    def covariance(self, one: Reading, other: Reading, seen: Ints | None = None) -> Floats:
        """``(E(s - m) V(m) E(t - m)')[a, b]`` with ``m = min(s, t)``, times both powers.

        With ``seen``, it is that of the two readings' expectations on that day, which also bounds ``m``.
        """
        shared = np.minimum(one.days, other.days)
        shared = shared if seen is None else np.minimum(shared, seen)
        left, right = (self.responses(each.factor, each.days - shared) for each in (one, other))
        found: Floats = np.einsum("ki,kij,kj->k", left, self._variances(shared), right)
        return found * one.power * other.power

    def variance(self, readings: Sequence[Reading], seen: Ints | None = None) -> Floats:
        """Of their sum."""
        total = np.zeros(len(readings[0].days))
        for place, one in enumerate(readings):
            total += self.covariance(one, one, seen)
            for other in readings[:place]:
                total += 2 * self.covariance(one, other, seen)
        return np.maximum(total, 0.0)

    def convexity(self, prices: Sequence[Price], paid: Reading) -> Floats:
        """The log of a product of prices' value over the discounted product of their forwards.

        With logs ``Y``, powers ``p``, numeraires ``U`` and the log discount ``paid`` as ``D``, it is
        ``Var(sum p Y) / 2 + sum p (Cov(Y, D) - Cov(Y, U) - Var(Y) / 2)``.
        """
        total = self.variance([price.reading for price in prices]) / 2
        for reading, numeraire in prices:
            total += self.covariance(reading, paid)
            total -= self.covariance(reading, reading._replace(power=0.5))
            for each in numeraire:
                total -= self.covariance(reading, each)
        return total

    def _variances(self, days: Ints) -> Floats:
        distinct, place = np.unique(days, return_inverse=True)
        (low, low_variance), (high, high_variance) = self._tables
        coarse, fine = np.divmod(distinct, 1 << _BITS)
        return _joined((low[fine], low_variance[fine]), (high[coarse], high_variance[coarse]))[1][place]

    @cached_property
    def _tables(self) -> tuple[Moments, Moments]:
        low, step = _multiples(self._one_day(), _BITS)
        return low, _multiples(step, _HIGH_BITS)[0]

    def _one_day(self) -> Moments:
        """The Taylor series of ``E' = drift E`` and ``V' = drift V + V drift' + noise``."""
        drift = self.drift / DAYS_PER_YEAR
        carry = term = np.eye(len(drift))
        variance = spread = self.noise / DAYS_PER_YEAR
        for order in range(1, _TAYLOR_TERMS):
            term, spread = drift @ term / order, (drift @ spread + spread @ drift.T) / (order + 1)
            carry, variance = carry + term, variance + spread
        return carry, variance


def _joined(first: Moments, then: Moments) -> Moments:
    """The moments over one span followed by another."""
    return then[0] @ first[0], then[1] + then[0] @ first[1] @ then[0].swapaxes(-1, -2)


def _multiples(step: Moments, bits: int) -> tuple[Moments, Moments]:
    """The moments over 0, 1, ... ``2**bits - 1`` steps, and over one step more."""
    size = len(step[0])
    carry, variance = np.eye(size)[None], np.zeros((1, size, size))
    for _ in range(bits):
        later = _joined((carry, variance), step)
        carry, variance = np.concatenate([carry, later[0]]), np.concatenate([variance, later[1]])
        step = _joined(step, step)
    return (carry, variance), step
