"""CIR and CIR++: ``dx = reversion (level - x) dt + volatility sqrt(x) dW`` from ``start``
(Brigo and Mercurio, Interest Rate Models, 3.2.3 and 3.9).
"""

import math
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.models.model import ClosedForm, Parameter, Paths, Shifted
from core.models.payoffs import Payoffs
from core.special import noncentral_chi_square_cdf

_STEPS_A_YEAR = 52  # of the trapezoid rule along a simulated path
_DEVIATIONS = 200.0  # the right tail is exponential
_SHORTEST_YEARS = 1e-3  # under a day; options that have expired are settled apart


@dataclass(frozen=True, kw_only=True)
class Cir(ClosedForm):
    """The short rate is ``x``."""

    parameters = (
        Parameter("reversion", (1e-6, 10.0), (1e-3, 3.0), (0.02, 0.6), 0.02),
        Parameter("level", (1e-8, 10.0), (1e-4, 0.5), (0.01, 0.1), 1e-3),
        Parameter("volatility", (1e-4, 5.0), (5e-3, 1.0), (0.02, 0.12), 1e-3),
        Parameter("start", (0.0, 10.0), (1e-6, 0.5), (0.005, 0.06), 1e-3),
    )

    reversion: float
    level: float
    volatility: float
    start: float

    def affine(self, years: Floats) -> tuple[Floats, Floats]:
        """``log A`` and ``B`` of the unshifted bond ``A exp(-B x)``."""
        k, h = self.reversion, self._growth
        gap, gone = 2 * self.volatility**2 / (h + k), -np.expm1(-h * years)  # the gap is h - k
        log_a = -self._freedom / 2 * (gap * years / 2 + np.log1p(-gap * gone / (2 * h)))
        return log_a, 2 * gone / (2 * h - gap * gone)

    def forward(self, years: Floats) -> Floats:
        """Today's instantaneous forward rates of ``x`` alone."""
        k, b = self.reversion, self.affine(years)[1]
        return k * self.level * b + self.start * (1 - k * b - self.volatility**2 * b**2 / 2)

    def bond(self, time: float, maturity: float, factors: Floats) -> Floats:
        ends, (log_a, b) = np.array([time, maturity]), self.affine(np.array(maturity - time))
        shift = np.diff(self._log_discount(ends) - self._own_log(ends))[0]
        return np.asarray(np.exp(shift + log_a - b * factors[..., 0]))

    def _chances(self, payoffs: Payoffs, pv: Floats) -> Floats:
        """In each bond's forward measure, ``x`` at expiry is a scaled noncentral chi-square.

        A compounded caplet is taken as a term one that is set a third into its period.
        """
        owner, h, variance = payoffs.owner, self._growth, self.volatility**2
        tenor = payoffs.years - payoffs.expiry[owner]
        expiry = np.maximum(payoffs.expiry + payoffs.tail / 3, _SHORTEST_YEARS)
        log_a, b = self.affine(tenor)
        at_zero = pv * np.exp(log_a + self._own_log(expiry)[owner] - self._own_log(expiry[owner] + tenor))
        size = max(self.start, self.level)
        edge, slope = payoffs.boundary(at_zero, b, size + np.sqrt(variance * size * expiry), _DEVIATIONS)
        grown = (2 * h / variance / -np.expm1(-h * expiry))[owner]
        rho = grown * np.exp(-h * expiry)[owner]
        scale = rho + (self.reversion + h) / variance + b
        below = noncentral_chi_square_cdf(
            2 * np.maximum(edge[owner], 0) * scale, self._freedom, 2 * rho * grown * self.start / scale
        )
        return np.where(slope[owner] > 0, 1 - below, below)

    @property
    def _growth(self) -> float:
        return math.sqrt(self.reversion**2 + 2 * self.volatility**2)

    @property
    def _freedom(self) -> float:
        return 4 * self.reversion * self.level / self.volatility**2

    def _own_log(self, years: Floats) -> Floats:
        log_a, b = self.affine(years)
        return log_a - b * self.start

    def _log_discount(self, years: Floats) -> Floats:
        return self._own_log(years)

    def _paths(self, times: Floats, steps: Floats, paths: int, random: np.random.Generator) -> Paths:
        """``x`` is drawn from its exact law."""
        x, integral = np.full(paths, self.start), np.zeros(paths)
        factors, integrals = [], []
        for step in steps.tolist():
            count = math.ceil(step * _STEPS_A_YEAR)
            kept = math.exp(-self.reversion * step / count)
            unit = self.volatility**2 * (1 - kept) / (4 * self.reversion)
            for _ in range(count):
                x, last = unit * random.noncentral_chisquare(self._freedom, x * kept / unit), x
                integral = integral + (x + last) * step / count / 2
            factors.append(x[:, None])
            integrals.append(integral)
        shift = self._log_discount(times) - self._own_log(times)
        return Paths(np.array(factors), np.exp(shift[:, None] - np.array(integrals)))


@dataclass(frozen=True, kw_only=True)
class CirPlusPlus(Shifted, Cir):
    """The short rate is ``x`` plus a function of time."""
