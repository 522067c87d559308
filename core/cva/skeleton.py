"""Stands a few claims in for thousands, so that a path's cost does not grow with the netting set."""

import numpy as np

from core.arrays import Floats

_MISS = 3e-7  # the deviation of what is left of a claim, as a share of its value
_WILDEST = 100.0  # variance of a claim; past it, rounding exceeds that miss.
_MOST_CLAIMS = 60  # usual markets need under 20


class Skeleton:
    """Claims of loadings ``b`` and ``b'`` have the covariance ``exp(b Y b') - 1``. A pivoted Cholesky
    factorisation of it picks the claims on which all others regress, to within ``_MISS``.

    ``loadings`` are those claims', after a bond that matures now. That takes the rest of the weight, so the
    mean of any sum is exact. ``miss`` is the deviation that is left of the worst claim.
    """

    def __init__(self, loadings: Floats, spread: Floats) -> None:
        """``loadings`` is (2, claims), and ``spread`` the mean of ``Y``."""
        moved = spread @ loadings
        left = np.expm1((loadings * moved).sum(axis=0))
        factor, picked = np.empty((_MOST_CLAIMS, len(left))), list[int]()
        while (count := len(picked)) < _MOST_CLAIMS and _MISS**2 < left.max(initial=0.0) < _WILDEST:
            pivot = int(left.argmax())
            row = np.expm1(loadings[:, pivot] @ moved) - factor[:count, pivot] @ factor[:count]
            factor[count] = row / np.sqrt(left[pivot])
            left -= factor[count] ** 2
            left[pivot] = 0.0
            picked.append(pivot)
        self.miss = float(np.sqrt(left.max(initial=0.0)))
        self.loadings: Floats = np.column_stack([np.zeros(2), loadings[:, picked]])
        shares = np.linalg.solve(np.triu(factor[:count, picked]), factor[:count])
        self._shares = np.vstack([1 - shares.sum(axis=0), shares])

    def gathered(self, weights: Floats) -> Floats:
        """The weights of the few that replace these weights of all."""
        return np.asarray(self._shares @ weights)

    def scattered(self, slopes: Floats) -> Floats:
        """The adjoint: derivatives by the weights of the few, as derivatives by the weights of all."""
        return np.asarray(slopes @ self._shares)
