"""Two-factor multi-curve HJM (Bormetti, Brigo, Francischello and Pallavicini, Impact of Multiple-Curve
Dynamics in Credit Valuation Adjustments, 4.1). Times are in years from the valuation date, ACT/365F.

With ``c`` the covariance of the factors' shocks and ``a`` their reversions, the state is

    dX_i = (sum_k Y_ik - a_i X_i) dt + sqrt(v) volatility_i dW_i
    dY_ik = (v c_ik - (a_i + a_k) Y_ik) dt
    dv = variance_reversion (1 - v) dt + nu(t) sqrt(v) dZ

and the short rate is today's forward plus ``X_1 + X_2``. A *claim* is a bond, or a shifted floating rate
times one. Each has a loading ``b(t)``. Its value, discounted to today along the path, is its value today
times ``exp(-integral of (X_1 + X_2) - b X - b Y b / 2)``, so the model fits every curve of today.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Indices
from core.models.gaussian import decay


class Claims(NamedTuple):
    """Each pays at ``pay`` an index's growth from ``start`` to ``end``, to a ``power``: 1 for a coupon, 0 for
    a bond, and about -1 for a FRA. ``tenor``, the paper's ``x``, is that period, or zero if it compounds.
    """

    pay: Floats
    start: Floats
    end: Floats
    tenor: Floats
    power: Floats

    def only(self, chosen: Indices) -> "Claims":
        return Claims._make(each[chosen] for each in self)


@dataclass(frozen=True, kw_only=True)
class Hjm:
    """The defaults give the Hull-White form. ``variance_volatility`` makes it Cheyette's, and the tenor's
    parameters Moreni and Pallavicini's.

    ``variance_correlation_1`` is that of ``Z`` with the first factor. ``variance_correlation_2`` is that of
    the rest of ``Z`` with the rest of the second, so any two values are consistent.
    """

    reversion_1: float
    volatility_1: float
    reversion_2: float
    volatility_2: float
    correlation: float
    variance_volatility: float = 0.0
    variance_correlation_1: float = 0.0
    variance_correlation_2: float = 0.0
    variance_reversion: float = 0.2
    variance_start: float = 1.0
    variance_volatility_ratio: float = 1.0
    variance_volatility_decay: float = 0.5
    tenor_exponent_1: float = 0.0
    tenor_exponent_2: float = 0.0
    tenor_shift: float = 0.0

    @property
    def reversions(self) -> Floats:
        return np.array([self.reversion_1, self.reversion_2])

    @property
    def shocks(self) -> Floats:
        """``c``; (2, 2)."""
        shared = self.correlation * self.volatility_1 * self.volatility_2
        return np.array([[self.volatility_1**2, shared], [shared, self.volatility_2**2]])

    @property
    def variance_mix(self) -> Floats:
        """``dZ`` in three independent shocks: the first factor's, the rest of the second's, and its own."""
        one, other = self.variance_correlation_1, self.variance_correlation_2
        rest = math.sqrt(1 - one**2)
        return np.array([one, rest * other, rest * math.sqrt(1 - other**2)])

    def vol_of_variance(self, years: Floats) -> Floats:
        """``nu(t) = variance_volatility (1 + (ratio - 1) exp(-decay t))``."""
        fading = np.exp(-self.variance_volatility_decay * years)
        return self.variance_volatility * (1 + (self.variance_volatility_ratio - 1) * fading)

    def spread(self, years: Floats) -> Floats:
        """The mean of ``Y``, and in the Hull-White form the covariance of ``X``; (2, 2, times)."""
        both, pull = np.add.outer(self.reversions, self.reversions)[:, :, None], self.variance_reversion
        early = np.exp(-np.minimum(both, pull) * years) * decay(np.abs(both - pull), years)
        return np.asarray(self.shocks[:, :, None] * (decay(both, years) + (self.variance_start - 1) * early))

    def still_share(self, claims: Claims) -> Floats:
        """The part ``s = 1 - exp(-tenor_shift x)`` of a coupon's growth that does not move.

        The paper's shifted forward ``F + exp(-gamma x) / x``, times ``x``, is the growth less ``s``.
        """
        return np.where(claims.power > 0, -np.expm1(-self.tenor_shift * claims.tenor), 0.0)

    def loadings(self, claims: Claims, years: Floats | float) -> Floats:
        """``b = B(pay) - power q (B(end) - B(start))`` at a time; (2, claims).

        ``B(T) = (1 - exp(-a (T - t))) / a`` and ``q = exp(tenor_exponent x)``. A FRA's growth is not split by
        ``still_share``, so the shift scales its power instead.
        """
        reversion = self.reversions[:, None]
        exponents = np.array([[self.tenor_exponent_1], [self.tenor_exponent_2]])
        gearing = claims.power * np.exp((exponents - self.tenor_shift * (claims.power < 0)) * claims.tenor)
        period = np.exp(-reversion * (claims.start - years)) * decay(reversion, claims.end - claims.start)
        return np.asarray(decay(reversion, claims.pay - years) - gearing * period)
