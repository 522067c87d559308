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

    def variance_minimising(self, nodes: Ints, law: Floats, legs: Floats, steps: Floats) -> Floats:
        """Of each trade against the last. ``legs`` is (2, trades, nodes); ``steps`` is (2, trades, levels),
        the rise across each level of what that leg is paid on.
        """
        years, chance = (nodes[1:] - nodes[0]) / 365, unpassed(law)[1:]
        _, on_y, on_z = self.riccati(years[-1]).at(years)
        passed, by_y, by_z = (
            ((legs[:, :, 1:] @ (chance * each)) * steps).sum(axis=0) for each in (1.0, on_y, on_z)
        )
        short = min(int(np.searchsorted(nodes[1:] - nodes[0], _SHORT_DAYS)), len(years) - 1)
        rates = -np.log(chance[short]) / years[short]
        return variance_minimising(
            self.dynamics, np.array(self.factors), passed, by_y.sum(axis=1), by_z.sum(axis=1), rates
        )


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
