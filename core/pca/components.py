"""The principal components of a covariance of moves (Filipović, Fixed Income Models, 3.1)."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.pca.settings import FACTORS

_LEAST_SHARE = 1e-10  # of the first variance; a smaller one is rounding, and its direction is arbitrary


class Components(NamedTuple):
    """``loadings`` is (components, tenors), with rows of unit length, by falling variance.

    ``deviations`` are those of one move along each, in units of rate. ``years`` are the tenors.
    """

    years: Floats
    loadings: Floats
    deviations: Floats

    @classmethod
    def of(cls, covariance: Floats, years: Floats) -> "Components":
        """``covariance = loadings' diag(deviations^2) loadings``.

        An eigenvector has no sign of its own. Here the level rises, the slope steepens, and the curvature
        lifts the middle against the ends, so that no sign flips from one sample to the next.
        """
        variances, vectors = np.linalg.eigh(covariance)
        variances, loadings = np.maximum(variances[::-1], 0), vectors.T[::-1].copy()
        if not variances[len(FACTORS) - 1] > _LEAST_SHARE * variances[0]:
            raise InputError("its moves so far have fewer than three independent directions")
        place = np.linspace(-1, 1, len(years))
        shapes = np.array([np.ones(len(years)), place, np.mean(place**2) - place**2])
        loadings[: len(shapes)] *= np.where((loadings[: len(shapes)] * shapes).sum(axis=1) < 0, -1, 1)[
            :, None
        ]
        return cls(years, loadings, np.sqrt(variances))

    @property
    def explained(self) -> Floats:
        """Each component's share of the variance."""
        return np.asarray(self.deviations**2 / (self.deviations**2).sum())

    def shifts(self, starts: Floats, ends: Floats) -> Floats:
        """How far rates from ``starts`` to ``ends``, in years after spot, move; (components, rates).

        A spot rate moves by ``m(t)``, one deviation times the loading, which is linear between the tenors
        and flat outside. A forward rate then moves by ``(end m(end) - start m(start)) / (end - start)``.
        """
        moves = self.deviations[:, None] * self.loadings
        grown = [
            ends * np.interp(ends, self.years, each) - starts * np.interp(starts, self.years, each)
            for each in moves
        ]
        return np.asarray(np.array(grown) / (ends - starts))
