"""The gap between futures and forward rates, in the Hull-White model."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats

# Below this reversion, per year, the exact variance loses its digits and Ho-Lee's limit is as good.
_NO_REVERSION = 1e-4


class Convexity(NamedTuple):
    """``dr = (theta(t) - reversion * r) dt + volatility dW``; the volatility is normal, per root year."""

    volatility: float
    reversion: float = 0.0

    def term_factor(self, start: Floats, end: Floats) -> Floats:
        """``(1 + accrual * futures rate) / (1 + accrual * forward)`` for a rate set in ``start`` years.

        With ``B(t) = (1 - exp(-a t)) / a`` and ``b = B(end - start)``, its logarithm is
        ``sigma^2 (b^2 B(2 start) + b B(start)^2) / 2`` (Kirikos and Novak, 1997).
        """
        period = self._decay(end - start)
        spread = period**2 * self._decay(2 * start) + period * self._decay(start) ** 2
        return np.exp(self.volatility**2 * spread / 2)

    def compounded_factor(self, start: Floats, end: Floats) -> Floats:
        """The same for a rate compounded from ``start`` to ``end``, which goes on moving inside its period.

        The term factor, times ``exp`` of the variance of the integral of ``r`` over ``end - start``.
        """
        a, length = self.reversion, end - start
        if abs(a) < _NO_REVERSION:
            variance = length**3 / 3 * (1 - 0.75 * a * length)
        else:
            variance = (length - 2 * self._decay(length) + self._decay(2 * length) / 2) / a**2
        return self.term_factor(start, end) * np.exp(self.volatility**2 * variance)

    def _decay(self, years: Floats) -> Floats:
        return -np.expm1(-self.reversion * years) / self.reversion if self.reversion else years
