"""The three independent factors, each ``dx = -reversion x dt + volatility dW``, and the bonds that they give.

The discount curve's short rate is ``x + y ** 2`` and the index's spread over it ``loading x + z ** 2``. Each
also has a shift, a function of time that makes it fit today's curve. Times are in years.
"""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.models.gaussian import decay
from core.quadrature import unit_nodes

# The closed form of the integral of B squared cancels where the reversion is small.
_ROOTS, _WEIGHTS = unit_nodes(24)
_ALONG, _ALONG_WEIGHTS = _ROOTS**2, 2 * _ROOTS * _WEIGHTS


class Linear(NamedTuple):
    """It starts at zero, since the shift would undo any other start."""

    reversion: float
    volatility: float

    def exposure(self, years: Floats) -> Floats:
        """``B``: a bond of that many years has the factor ``exp(-B x)``."""
        return decay(np.array(self.reversion), years)

    def variance(self, years: Floats) -> Floats:
        return self.volatility**2 * decay(np.array(2 * self.reversion), years)

    def integral_variance(self, years: Floats) -> Floats:
        """Of the factor's integral over that many years."""
        squares: Floats = self.exposure(years[..., None] * _ALONG) ** 2 @ _ALONG_WEIGHTS
        return self.volatility**2 * years * squares


class Squared(NamedTuple):
    """``E[exp(-integral of y ** 2)] = exp(-A - C y ** 2)``, where ``C' = 1 - 2 b C - 2 s ** 2 C ** 2``.

    With reversion ``b``, volatility ``s``, ``g = sqrt(b ** 2 + 2 s ** 2)`` and
    ``D = g cosh(g t) + b sinh(g t)``, that gives ``C = sinh(g t) / D`` and ``A = (log(D / g) - b t) / 2``.
    """

    reversion: float
    volatility: float
    start: float

    def exposure(self, years: Floats) -> Floats:
        """``C``."""
        _, half, shrunk = self._terms(years)
        return half / shrunk

    def level(self, years: Floats) -> Floats:
        """``A``."""
        growth, _, shrunk = self._terms(years)
        return ((growth - self.reversion) * years + np.log(shrunk)) / 2

    def law(self, years: Floats) -> tuple[Floats, Floats]:
        """The factor's risk-neutral mean and variance."""
        mean = self.start * np.exp(-self.reversion * years)
        return mean, self.volatility**2 * decay(np.array(2 * self.reversion), years)

    def forward_law(self, years: Floats) -> tuple[Floats, Floats]:
        """Those in that date's forward measure, if it discounts: ``start g / D`` and ``s ** 2 C``."""
        growth, half, shrunk = self._terms(years)
        return self.start * np.exp(-growth * years) / shrunk, self.volatility**2 * half / shrunk

    def ahead(self, weight: Floats, years: Floats) -> tuple[Floats, Floats]:
        """``a`` and ``c`` in ``E[exp(weight y(t + years) ** 2)] = exp(a + c y(t) ** 2)``."""
        rest = 1 - 2 * weight * self.law(years)[1]
        return -np.log(rest) / 2, weight * np.exp(-2 * self.reversion * years) / rest

    def _terms(self, years: Floats) -> tuple[float, Floats, Floats]:
        """``g``, and ``sinh(g t)`` and ``D`` over ``g exp(g t)``, which cannot overflow."""
        growth = math.sqrt(self.reversion**2 + 2 * self.volatility**2)
        half = decay(np.array(2 * growth), years)
        return growth, half, 1 - (growth - self.reversion) * half


class Adjustment(NamedTuple):
    """A period's growth at the FRA rate is that of the discount curve times ``factor`` and ``residual``."""

    factor: Floats
    residual: Floats


class Factors(NamedTuple):
    common: Linear
    rate: Squared
    spread: Squared
    loading: float

    def log_bond(self, years: Floats, state: Floats) -> Floats:
        """Of a discount bond with no shift (the paper's 29). ``state`` is (..., 3)."""
        common, rate = self.common, self.rate
        level = common.integral_variance(years) / 2 - rate.level(years)
        return level - common.exposure(years) * state[..., 0] - rate.exposure(years) * state[..., 1] ** 2

    def adjustment(self, start: Floats, length: Floats, state: Floats) -> Adjustment:
        """With no shift, for the period of ``length`` that begins in ``start`` years (proposition 4.1).

        The factor is the risk-neutral mean of the discount bond over the index's, at the period's start. The
        residual is ``exp(-loading B(length) cov)``, with the covariance ``(s B(start)) ** 2 / 2`` of the
        common factor and its integral.
        """
        common, spread, loading = self.common, self.spread, self.loading
        exposure = loading * common.exposure(length)
        level, weight = spread.ahead(spread.exposure(length), start)
        level += spread.level(length) - loading * (2 + loading) * common.integral_variance(length) / 2
        level += exposure**2 * common.variance(start) / 2
        moved = exposure * np.exp(-common.reversion * start) * state[..., 0] + weight * state[..., 2] ** 2
        covariance = (common.volatility * common.exposure(start)) ** 2 / 2
        return Adjustment(np.exp(level + moved), np.exp(-exposure * covariance))

    def exposures(self, wait: Floats, length: Floats) -> Floats:
        """How the logarithm of a flow's value falls with ``x``, ``y ** 2`` and ``z ** 2``; (3, flows).

        The flow is the index's growth over a period of ``length`` that begins in ``wait`` years, paid at its
        end. With no length, it is a bond.
        """
        common, spread = self.common, self.spread
        moved = self.loading * common.exposure(length) * np.exp(-common.reversion * wait)
        weight = spread.ahead(spread.exposure(length), wait)[1]
        return np.stack([common.exposure(wait) - moved, self.rate.exposure(wait), -weight])

    @property
    def today(self) -> Floats:
        return np.array([0.0, self.rate.start, self.spread.start])
