"""The dynamics with the deterministic shift that makes them fit a loss surface exactly.

The shift adds a function of time to each level's rate. So every ``P(T, x)`` is the surface's, and moves with
the factors as the model's does.
"""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.tranches.affine import Dynamics, Riccati, riccati
from core.tranches.legs import Losses

_SHORT_DAYS = 30  # today's rates of passing are read from the first node that is at least this far out


class Shifted(NamedTuple):
    """A level lies between each state and the next."""

    dynamics: Dynamics
    factors: tuple[float, float]
    losses: Losses

    @property
    def levels(self) -> Floats:
        own = self.losses.levels
        return (own[:-1] + own[1:]) / 2

    def riccati(self, years: float) -> Riccati:
        return riccati(
            self.dynamics, tuple(self.dynamics.falling(self.levels).tolist()), 5 * math.ceil(years / 5)
        )

    def shifts(self, nodes: Ints, law: Floats) -> Floats:
        """The mean shift between nodes, plus ``alpha``: each level's rate when both factors are zero."""
        years = (nodes - nodes[0]) / 365
        own, on_y, on_z = self.riccati(years[-1]).at(years)
        summed = -np.log(unpassed(law)) - own - on_y * self.factors[0] - on_z * self.factors[1]
        return np.asarray(np.diff(summed, axis=0) / np.diff(years)[:, None])

    def loadings(self, nodes: Ints) -> Floats:
        """Of each level's log chance of not being passed, on the two factors; (2, later nodes, levels)."""
        years = (nodes[1:] - nodes[0]) / 365
        return np.array(self.riccati(years[-1]).at(years)[1:])

    def covariation(self, nodes: Ints, law: Floats, loadings: Floats, hedge: Floats) -> Floats:
        """The covariance with a hedge's gains, of a unit paid at each later node if each level is passed.

        ``hedge`` is what that pays so; both are (later nodes, levels). See ``variance_minimising``.
        """
        days, chance = nodes[1:] - nodes[0], unpassed(law)[1:]
        short = min(int(np.searchsorted(days, _SHORT_DAYS)), len(days) - 1)
        rates, held = -np.log(chance[short]) / (days[short] / 365), hedge * chance
        jumps = np.cumsum(held.sum(axis=0)) * (rates - np.append(rates[1:], 0.0))
        variances = np.array([self.dynamics.sigma_y, self.dynamics.sigma_z]) ** 2 * self.factors
        by_factors = (variances * (loadings * held).sum(axis=(1, 2)))[:, None, None] * loadings
        return np.asarray(chance * (np.cumsum(jumps[::-1])[::-1] + by_factors.sum(axis=0)))


def unpassed(law: Floats) -> Floats:
    """The chance that each level has not been passed."""
    return np.asarray(np.clip(np.cumsum(law[:, :-1], axis=1), 1e-300, 1))


def variance_minimising(
    dynamics: Dynamics, factors: Floats, passed: Floats, by_y: Floats, by_z: Floats, rates: Floats
) -> Floats:
    """The covariance of each trade's gains with the last one's, over the last one's variance (Eksi, 2.66).

    ``passed`` is a trade's gain when a level is passed now; (..., trades, levels). The derivatives by the
    factors are (..., trades), ``factors`` is (2, ...) and the levels' ``rates`` are (..., levels).
    """
    jumps, landing = np.cumsum(passed, axis=-1), -np.diff(rates, append=0.0)
    covariance = (jumps @ (jumps[..., -1, :] * landing)[..., None])[..., 0]
    for slope, sigma, level in ((by_y, dynamics.sigma_y, factors[0]), (by_z, dynamics.sigma_z, factors[1])):
        covariance += sigma**2 * np.asarray(level)[..., None] * slope * slope[..., -1:]
    return np.asarray(covariance / np.maximum(covariance[..., -1:], 1e-300))
