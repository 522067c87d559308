"""Default when a firm's assets fall short (Filipović, Fixed Income Models, 13.1.2).

The assets are lognormal, and grow at ``drift`` in the mean, with jumps or without. Horizons are in years.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.quadrature import unit_nodes
from core.special import normal_cdf

_DEVIATIONS = 9.0  # beyond which a normal or Poisson tail is under 1e-15 or so
_NODES = 96
_HALVINGS = 60


@dataclass(frozen=True, kw_only=True)
class Firm:
    """``debt`` falls due at ``maturity``. Each jump multiplies the assets by the exponential of a normal."""

    assets: float
    volatility: float
    drift: float
    debt: float
    maturity: float
    barrier: float
    jump_intensity: float = 0.0
    jump_mean: float = 0.0
    jump_volatility: float = 0.0

    def distance(self, years: Floats) -> Floats:
        """``(log(assets / debt) + (drift - volatility^2 / 2) T) / (volatility sqrt(T))``."""
        return (math.log(self.assets / self.debt) + self._trend * years) / (self.volatility * np.sqrt(years))

    def short(self, years: Floats) -> Floats:
        """The chance that the assets are below the debt at each horizon: ``N(-distance)``."""
        return normal_cdf(-self.distance(years))

    def short_with_jumps(self, years: Floats) -> Floats:
        """The same in Zhou's form: a Poisson mixture over the number of jumps ``n``.

        The log assets gain ``n jump_mean`` in mean and ``n jump_volatility^2`` in variance. The trend loses
        ``jump_intensity (exp(jump_mean + jump_volatility^2 / 2) - 1)``, which keeps the mean growth.
        """
        if not self.jump_intensity:
            return self.short(years)
        expected = self.jump_intensity * years
        counts = np.arange(int(expected.max() + _DEVIATIONS * math.sqrt(expected.max())) + 16)[:, None]
        factorials = np.cumsum(np.log(np.maximum(counts, 1)), axis=0)
        weights = np.exp(counts * np.log(expected) - expected - factorials)
        trend = self._trend - self.jump_intensity * math.expm1(self.jump_mean + self.jump_volatility**2 / 2)
        mean = math.log(self.assets / self.debt) + trend * years + counts * self.jump_mean
        deviation = np.sqrt(self.volatility**2 * years + counts * self.jump_volatility**2)
        return np.asarray(np.minimum((weights * normal_cdf(-mean / deviation)).sum(axis=0), 1))

    def merton(self, years: Floats) -> Floats:
        """The chance of default by each horizon, if that can come only when the debt falls due."""
        return (years >= self.maturity) * self.short(np.array([self.maturity]))

    def merton_with_jumps(self, years: Floats) -> Floats:
        return (years >= self.maturity) * self.short_with_jumps(np.array([self.maturity]))

    def first_passage(self, years: Floats) -> Floats:
        """The chance that the assets have touched a barrier that steps up to the debt at its maturity.

        This is example 2 of Gehmlich and Schmidt, with a drift; the step gives default a mass on that date.
        Later horizons integrate the passage from each height ``y`` above the debt against the density of the
        paths that have not touched: a normal one times ``1 - exp(-2 a z / (volatility^2 maturity))``, where
        ``a`` and ``z`` are the log heights above the barrier today and then.
        """
        above, step = math.log(self.assets / self.barrier), math.log(self.debt / self.barrier)
        early = self._touches(np.array(max(above, 0.0)), years)
        if not step or above <= 0:
            return early
        deviation = self.volatility * math.sqrt(self.maturity)
        mean = above - step + self._trend * self.maturity
        low, high = (max(mean + side * _DEVIATIONS * deviation, 0.0) for side in (-1, 1))
        # Just after the maturity only the lowest heights matter, so the nodes crowd there.
        nodes, weights = unit_nodes(_NODES)
        heights, widths = low + (high - low) * nodes**2, 2 * (high - low) * nodes * weights
        density = np.exp(-(((heights - mean) / deviation) ** 2) / 2) / (deviation * math.sqrt(2 * math.pi))
        alive = widths * density * -np.expm1(-2 * above * (heights + step) / deviation**2)
        later = self._touches(heights[:, None], np.maximum(years - self.maturity, 1e-30))
        by_then = self._touches(np.array(above), np.array(self.maturity), step)
        return np.where(years < self.maturity, early, np.minimum(by_then + alive @ later, 1))

    @property
    def _trend(self) -> float:
        return self.drift - self.volatility**2 / 2

    def _touches(self, height: Floats, years: Floats, step: float = 0.0) -> Floats:
        """The chance of a fall by ``height`` in logarithms, or of ending less than ``step`` above that.

        By reflection it is ``N((s - a - m T) / d) + exp(-2 m a / v) N((m T - a - s) / d)``, with ``m`` the
        trend, ``v`` the variance of a year and ``d = sqrt(v T)``.
        """
        moved, deviation = self._trend * years, self.volatility * np.sqrt(years)
        # With a low volatility and a falling trend, the factor overflows just where the tail underflows.
        tail = log_normal_cdf((moved - height - step) / deviation)
        reflected = np.exp(tail - 2 * self._trend * height / self.volatility**2)
        return np.asarray(np.minimum(normal_cdf((step - height - moved) / deviation) + reflected, 1))


def log_normal_cdf(x: Floats) -> Floats:
    return np.asarray(import_module("scipy.special").log_ndtr(x))


def assets_of(equity: float, volatility: float, owed: float, years: float) -> tuple[float, float]:
    """The assets and their volatility, where the equity is a call on them. ``owed`` is the discounted debt.

    It solves ``equity = V N(d1) - owed N(d2)`` and ``volatility equity = s V N(d1)`` for ``V`` and ``s``.
    Given ``d2`` these yield ``s = volatility equity / (equity + owed N(d2))``, and ``V`` from the definition
    of ``d2``, which leaves one equation.
    """

    def solved(d2: float) -> tuple[float, float, float]:
        held = equity + owed * _cdf(d2)
        own = volatility * equity / held
        deviation = own * math.sqrt(years)
        log_assets = math.log(owed) + deviation * (d2 + deviation / 2)
        return log_assets, own, log_assets + float(log_normal_cdf(np.array(d2 + deviation))) - math.log(held)

    # Bisecting its inverse hyperbolic sine covers every d2 from a firm with no debt to one with no hope.
    found = root(lambda x: solved(math.sinh(x))[2], -6.0, 60.0)
    if found is None:
        raise InputError("no assets give that equity and equity_volatility; give assets instead")
    log_assets, own, _ = solved(math.sinh(found))
    return math.exp(log_assets), own


def root(rising: Callable[[float], float], low: float, high: float) -> float | None:
    """By bisection. There is none unless it is below zero at ``low`` and above at ``high``."""
    if not rising(low) < 0 < rising(high):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return (low + high) / 2


def _cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2
