"""Vasicek, Ho-Lee, Hull-White and G2++: the short rate is a function of time plus one or two factors,
``dx = -a x dt + sigma dW`` from zero (Brigo and Mercurio, Interest Rate Models, ch. 3 and 4).
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.models.model import ClosedForm, Parameter, Paths, Shifted
from core.models.payoffs import Payoffs
from core.quadrature import normal_nodes, unit_nodes
from core.special import normal_cdf

# Across the direction in which a swap's value moves, it is all but flat, so few nodes are needed.
_ACROSS, _ACROSS_WEIGHTS = normal_nodes(6)
# Closed forms of the integrals over time cancel where a reversion is small. These nodes crowd near zero.
_ROOTS, _ROOT_WEIGHTS = unit_nodes(48)
_ALONG, _ALONG_WEIGHTS = _ROOTS**2, 2 * _ROOTS * _ROOT_WEIGHTS
_DEVIATIONS = 12.0
_TINY = 1e-300

_REVERSION = Parameter("reversion", (-0.5, 10.0), (1e-4, 3.0), (0.005, 0.5), 0.02)
_VOLATILITY = Parameter("volatility", (1e-8, 1.0), (1e-5, 0.1), (0.003, 0.02), 1e-3)


def decay(reversion: Floats, years: Floats | float) -> Floats:
    """``B = (1 - exp(-a t)) / a``, which is ``t`` at no reversion."""
    rate = np.where(reversion == 0, 1e-100, reversion)
    return np.asarray(-np.expm1(-rate * years) / rate)


def paired_chances(pv: Floats, variance: Floats) -> Floats:
    """Black's ``N(d1)`` for the gain and ``N(d2)`` for the loss, of options that exchange two flows.

    ``variance`` is that of the logarithm of their ratio, by option.
    """
    pairs, deviation = pv.reshape(-1, 2), np.sqrt(np.maximum(variance, _TINY))[:, None]
    signs = np.sign(pairs)
    moneyness = (signs * np.log(np.maximum(np.abs(pairs), _TINY))).sum(axis=1, keepdims=True)
    return normal_cdf(moneyness / deviation + signs * deviation / 2).ravel()


def lognormal_chances(payoffs: Payoffs, pv: Floats, exposure: Floats, spread: Floats) -> Floats:
    """Of exercise, for flows that are worth ``pv`` today, and at expiry a multiple of ``exp(-exposure @ x)``.

    ``exposure`` is (factors, flows). ``spread`` is the covariance of ``x``; (factors, factors, options).
    """
    owner = payoffs.owner
    first = np.sqrt(np.maximum(spread[0, 0], _TINY))
    along, across = exposure[0] * first[owner], None
    if len(exposure) > 1:
        shared = spread[0, 1] / first
        own = np.sqrt(np.maximum(spread[1, 1] - shared**2, 0))
        loadings = np.stack([along + exposure[1] * shared[owner], exposure[1] * own[owner]])
        direction = payoffs.total(pv * loadings)
        cos, sin = (direction / np.maximum(np.hypot(*direction), _TINY))[:, owner]
        along, across = cos * loadings[0] + sin * loadings[1], cos * loadings[1] - sin * loadings[0]
    given = np.ones((1, 1)) if across is None else np.exp(-across * (_ACROSS[:, None] + across / 2))
    edge, slope = payoffs.boundary(given * pv * np.exp(-(along**2) / 2), along, np.ones(1), _DEVIATIONS)
    chances = given * normal_cdf(-np.sign(slope)[:, owner] * (edge[:, owner] + along))
    return np.asarray(chances[0] if across is None else _ACROSS_WEIGHTS @ chances)


@dataclass(frozen=True, kw_only=True)
class Gaussian(ClosedForm):
    @abstractmethod
    def dynamics(self) -> tuple[Floats, Floats]:
        """The reversions, and the covariance of the factors' shocks in a year."""

    def bond(self, time: float, maturity: float, factors: Floats) -> Floats:
        reversion, years = self.dynamics()[0], np.array([time, maturity, maturity - time])
        logs = self._log_discount(years) - self._variance(years) / 2
        level = logs[1] - logs[0] + self._variance(years[2:])[0] / 2
        return np.asarray(np.exp(level - factors @ decay(reversion, maturity - time)))

    def _chances(self, payoffs: Payoffs, pv: Floats) -> Floats:
        """At expiry, in the forward measure, a bond is its forward price times ``exp(-u z - u u / 2)``
        for standard normal ``z``.
        """
        (reversion, shocks), owner = self.dynamics(), payoffs.owner
        exposure = decay(reversion[:, None], payoffs.years - payoffs.expiry[owner])
        spread = shocks[:, :, None] * decay(np.add.outer(reversion, reversion)[:, :, None], payoffs.expiry)
        if payoffs.paired:
            apart = exposure[:, 1::2] - exposure[:, ::2]
            variance = np.einsum("ik,ijk,jk->k", apart, spread, apart)
            if payoffs.tail.any():
                variance += self._variance(payoffs.tail)
            return paired_chances(pv, variance)
        return lognormal_chances(payoffs, pv, exposure, spread)

    def _variance(self, years: Floats) -> Floats:
        """Of the integral of the short rate over so many years."""
        (reversion, shocks), (distinct, place) = self.dynamics(), np.unique(years, return_inverse=True)
        exposure = decay(reversion[:, None, None], distinct[:, None] * _ALONG)
        variance: Floats = (
            np.einsum("itn,ij,jtn->tn", exposure, shocks, exposure) @ _ALONG_WEIGHTS
        ) * distinct
        return variance[place].reshape(years.shape)

    def _paths(self, times: Floats, steps: Floats, paths: int, random: np.random.Generator) -> Paths:
        """Exact: the factors and their integral are jointly normal over any step."""
        reversion, shocks = self.dynamics()
        count = len(reversion)
        factors, integral = np.zeros((len(times) + 1, paths, count)), np.zeros((len(times) + 1, paths))
        for place, step in enumerate(steps.tolist()):
            ages = step * _ALONG
            effect = np.zeros((count + 1, count, len(ages)))  # of a shock that long ago
            effect[np.arange(count), np.arange(count)] = np.exp(-reversion[:, None] * ages)
            effect[count] = decay(reversion[:, None], ages)
            covariance = np.einsum("ain,ij,bjn,n->ab", effect, shocks, effect, step * _ALONG_WEIGHTS)
            noise = random.multivariate_normal(np.zeros(count + 1), covariance, paths, method="eigh")
            factors[place + 1] = factors[place] * np.exp(-reversion * step) + noise[:, :count]
            integral[place + 1] = integral[place] + factors[place] @ decay(reversion, step) + noise[:, count]
        level = self._log_discount(times) - self._variance(times) / 2
        return Paths(factors[1:], np.exp(level[:, None] - integral[1:]))


@dataclass(frozen=True, kw_only=True)
class Vasicek(Gaussian):
    """``dr = reversion (level - r) dt + volatility dW`` from ``start``."""

    parameters = (
        _REVERSION,
        Parameter("level", (-1.0, 2.0), (-0.05, 0.5), (0.01, 0.08), 0.05),
        _VOLATILITY,
        Parameter("start", (-1.0, 2.0), (-0.05, 0.5), (0.0, 0.05), 0.05),
    )

    reversion: float
    level: float
    volatility: float
    start: float

    def dynamics(self) -> tuple[Floats, Floats]:
        return np.array([self.reversion]), np.array([[self.volatility**2]])

    def _log_discount(self, years: Floats) -> Floats:
        mean = self.level * years + (self.start - self.level) * decay(np.array(self.reversion), years)
        return self._variance(years) / 2 - mean


@dataclass(frozen=True, kw_only=True)
class HoLee(Shifted, Gaussian):
    """``dr = theta(t) dt + volatility dW``."""

    parameters = (_VOLATILITY,)

    volatility: float

    def dynamics(self) -> tuple[Floats, Floats]:
        return np.zeros(1), np.array([[self.volatility**2]])


@dataclass(frozen=True, kw_only=True)
class HullWhite(Shifted, Gaussian):
    """``dr = (theta(t) - reversion r) dt + volatility dW``."""

    parameters = (_REVERSION, _VOLATILITY)

    reversion: float
    volatility: float

    def dynamics(self) -> tuple[Floats, Floats]:
        return np.array([self.reversion]), np.array([[self.volatility**2]])


@dataclass(frozen=True, kw_only=True)
class G2PlusPlus(Shifted, Gaussian):
    """Two correlated factors. A fit gives the first the faster reversion."""

    parameters = (
        _REVERSION._replace(name="reversion_1", usual=(0.1, 2.0)),
        _VOLATILITY._replace(name="volatility_1"),
        _REVERSION._replace(name="reversion_2", usual=(0.005, 0.15)),
        _VOLATILITY._replace(name="volatility_2"),
        Parameter("correlation", (-1.0, 1.0), (-0.999, 0.999), (-0.97, 0.3), None),
    )

    reversion_1: float
    volatility_1: float
    reversion_2: float
    volatility_2: float
    correlation: float

    @classmethod
    def ordered(cls, values: Floats) -> Floats:
        return values if values[0] >= values[2] else values[[2, 3, 0, 1, 4]]

    def dynamics(self) -> tuple[Floats, Floats]:
        one, other = self.volatility_1, self.volatility_2
        shared = self.correlation * one * other
        return np.array([self.reversion_1, self.reversion_2]), np.array(
            [[one**2, shared], [shared, other**2]]
        )
