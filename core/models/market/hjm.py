"""Gaussian HJM with three factors (Filipović, Fixed Income Models, ch. 8 to 11).

The forward rate ``u`` years ahead moves by ``h(u) . dX`` and by the drift that leaves no arbitrage, where

    h(u) = (exp(-a u), exp(-b u), b u exp(-b u))

and ``X`` is a Brownian motion with the three vols and their correlations. With ``a`` zero these are Nelson
and Siegel's level, slope and curvature. Since ``h(u + s) = h(u) M(s)``, three numbers hold the whole curve.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.models.gaussian import decay, paired_chances
from core.models.model import ClosedForm, Parameter, Paths, Shifted
from core.models.payoffs import Payoffs
from core.quadrature import normal_nodes, unit_nodes
from core.special import normal_cdf

# ``M(s)`` is the sum of these, weighted by ``h(s)``.
_CARRY = np.array([np.diag([1.0, 0, 0]), np.diag([0, 1.0, 1]), [[0, 0, 0], [0, 0, 1.0], [0, 0, 0]]])
# The nodes of an integral over time crowd near zero, where a fast reversion puts all its weight.
_ROOTS, _ROOT_WEIGHTS = unit_nodes(32)
_AGES, _AGE_WEIGHTS = _ROOTS**3, 3 * _ROOTS**2 * _ROOT_WEIGHTS
# Across the direction in which a swap's value moves it is all but flat: the lesser direction comes first.
_ACROSS = np.reshape(np.meshgrid(normal_nodes(2)[0], normal_nodes(5)[0], indexing="ij"), (2, -1)).T
_ACROSS_WEIGHTS = np.outer(normal_nodes(2)[1], normal_nodes(5)[1]).ravel()
_DEVIATIONS = 12.0
_TINY = 1e-100

_VOLATILITY = Parameter("volatility_1", (0.0, 1.0), (1e-5, 0.1), (0.004, 0.012), 1e-3)
_CORRELATION = Parameter("correlation_12", (-1.0, 1.0), (-0.99, 0.99), (-0.8, 0.2), None)


@dataclass(frozen=True, kw_only=True)
class GaussianHjm(Shifted, ClosedForm):
    """``partial_correlation`` is that of the last two factors given the first, so any three values fit."""

    parameters = (
        Parameter("reversion_1", (-0.5, 10.0), (1e-4, 1.0), (0.005, 0.08), 0.02),
        _VOLATILITY,
        Parameter("reversion_2", (1e-4, 10.0), (0.02, 3.0), (0.15, 1.2), 0.02),
        _VOLATILITY._replace(name="volatility_2"),
        _CORRELATION,
        _VOLATILITY._replace(name="volatility_3"),
        _CORRELATION._replace(name="correlation_13", usual=(-0.5, 0.5)),
        _CORRELATION._replace(name="partial_correlation", usual=(-0.5, 0.5)),
    )

    reversion_1: float
    volatility_1: float
    reversion_2: float = 1.0
    volatility_2: float = 0.0
    correlation_12: float = 0.0
    volatility_3: float = 0.0
    correlation_13: float = 0.0
    partial_correlation: float = 0.0

    @property
    def correlation_23(self) -> float:
        one, other = self.correlation_12, self.correlation_13
        return one * other + self.partial_correlation * math.sqrt((1 - one**2) * (1 - other**2))

    def shape(self, years: Floats) -> Floats:
        """``h``; (..., factors)."""
        aged = self.reversion_2 * years
        kept = np.exp(-aged)
        return np.stack([np.exp(-self.reversion_1 * years), kept, aged * kept], axis=-1)

    def exposure(self, years: Floats) -> Floats:
        """``B``, the integral of ``h``: what a unit of each factor takes from a bond's logarithm."""
        first, second = (decay(np.array(each), years) for each in (self.reversion_1, self.reversion_2))
        return np.stack([first, second, second - years * np.exp(-self.reversion_2 * years)], axis=-1)

    def carry(self, years: Floats) -> Floats:
        """``M``: what so many years leave of the factors; (..., factors, factors)."""
        return np.tensordot(self.shape(years), _CARRY, 1)

    def covariance(self, years: Floats) -> Floats:
        """Of the factors after each of ``years``: the integral of ``M S M'``, with ``S`` that of ``dX``."""
        distinct, place = np.unique(years, return_inverse=True)
        shapes = self.shape(distinct[:, None] * _AGES)
        products = shapes.transpose(0, 2, 1) * _AGE_WEIGHTS @ shapes * distinct[:, None, None]
        return np.asarray(np.tensordot(products, (_CARRY @ self._shocks)[:, None] @ _CARRY.mT, 2)[place])

    def futures_factor(self, start: Floats, end: Floats) -> Floats:
        """``(1 + accrual * futures rate) / (1 + accrual * forward)`` for a rate set in ``start`` years.

        Its logarithm is the integral up to ``start`` of ``(B(end - s) - B(start - s)) S B(end - s)``
        (lemma 10.4.2).
        """
        ages = start[:, None] * _AGES
        near, far = self.exposure(ages), self.exposure(ages + (end - start)[:, None])
        return np.asarray(np.exp(((far - near) @ self._shocks * far).sum(axis=-1) @ _AGE_WEIGHTS * start))

    def bond(self, time: float, maturity: float, factors: Floats) -> Floats:
        years = np.array([time, maturity, maturity - time])
        halves = self._variance(years) / 2
        level = np.diff(self._log_discount(years[:2]) - halves[:2])[0] + halves[2]
        return np.asarray(np.exp(level - factors @ self.exposure(years[2])))

    def _chances(self, payoffs: Payoffs, pv: Floats) -> Floats:
        """At expiry, in the forward measure, a bond is its forward price times ``exp(-u z - u u / 2)`` for a
        standard normal vector ``z``. A swaption is exact along one direction, by quadrature across it.
        """
        owner, spread = payoffs.owner, self.covariance(payoffs.expiry)
        exposure = self.exposure(payoffs.years - payoffs.expiry[owner])
        if payoffs.paired:
            apart = np.diff(exposure.reshape(-1, 2, 3), axis=1)
            variance = (apart @ spread @ apart.mT).ravel()
            if payoffs.tail.any():
                variance += self._variance(payoffs.tail)
            return paired_chances(pv, variance)

        loadings = np.einsum("fi,fij->jf", exposure, square_root(spread)[owner])
        direction = payoffs.total(pv * loadings)
        direction = (direction / np.maximum(np.linalg.norm(direction, axis=0), _TINY))[:, owner]
        along = (direction * loadings).sum(axis=0)
        rest = loadings - along * direction
        axes = np.linalg.eigh(payoffs.total(np.abs(pv) * rest * rest[:, None]).T)[1][:, :, 1:]
        across = np.einsum("if,fij->jf", rest, axes[owner])
        given = np.exp(-_ACROSS @ across)
        given /= _ACROSS_WEIGHTS @ given  # so that the nodes give back each bond, and parity is exact
        edge, slope = payoffs.boundary(given * pv * np.exp(-(along**2) / 2), along, np.ones(1), _DEVIATIONS)
        chance = normal_cdf(-np.sign(slope)[:, owner] * (edge[:, owner] + along))
        return np.asarray(_ACROSS_WEIGHTS @ (given * chance))

    @cached_property
    def _shocks(self) -> Floats:
        vols = np.array([self.volatility_1, self.volatility_2, self.volatility_3])
        a, b, c = self.correlation_12, self.correlation_13, self.correlation_23
        return np.asarray(np.outer(vols, vols) * [[1, a, b], [a, 1, c], [b, c, 1]])

    def _variance(self, years: Floats) -> Floats:
        """Of the integral of the short rate over so many years."""
        distinct, place = np.unique(years, return_inverse=True)
        exposure = self.exposure(distinct[:, None] * _AGES)
        return np.asarray(
            ((exposure @ self._shocks * exposure).sum(axis=-1) @ _AGE_WEIGHTS * distinct)[place]
        )

    def _paths(self, times: Floats, steps: Floats, paths: int, random: np.random.Generator) -> Paths:
        """Exact: the factors and the short rate's integral, which is the state's last, are jointly normal."""
        states = [np.zeros((paths, 4))]
        for step in steps.tolist():
            ages = step * np.append(_AGES, 1.0)
            effect = np.concatenate([self.carry(ages), self.exposure(ages)[:, None]], axis=1)
            covariance = np.tensordot(step * _AGE_WEIGHTS, effect[:-1] @ self._shocks @ effect[:-1].mT, 1)
            state = (
                states[-1][:, :3] @ effect[-1].T
                + random.standard_normal((paths, 4)) @ square_root(covariance).T
            )
            state[:, 3] += states[-1][:, 3]
            states.append(state)
        drawn, level = np.array(states[1:]), self._log_discount(times) - self._variance(times) / 2
        return Paths(drawn[..., :3], np.exp(level[:, None] - drawn[..., 3]))


def square_root(covariance: Floats) -> Floats:
    """The symmetric one, which moves smoothly with the covariance even where that is singular."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0))[..., None, :] @ axes.mT)
