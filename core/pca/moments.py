"""The running mean and covariance of moves, in memory that does not grow with their number."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats


class Moments(NamedTuple):
    """``weight`` and ``squares`` sum the weights and their squares. ``scatter`` is (tenors, tenors)."""

    moves: int
    weight: float
    squares: float
    mean: Floats
    scatter: Floats

    @classmethod
    def empty(cls, size: int) -> "Moments":
        return cls(0, 0.0, 0.0, np.zeros(size), np.zeros((size, size)))

    def plus(self, move: Floats, half_life: float | None) -> "Moments":
        """Earlier weights shrink by ``d = 2^(-1 / half_life)``, and the move ``x`` gets a weight of one.

        With ``W`` the new sum of weights and ``e = x - mean``, the mean gains ``e / W`` and the scatter
        becomes ``d scatter + (1 - 1 / W) e e'`` (West, 1979). No large sums are subtracted.
        """
        kept = 0.5 ** (1 / half_life) if half_life else 1.0
        weight, surprise = kept * self.weight + 1, move - self.mean
        scatter = kept * self.scatter + (1 - 1 / weight) * np.outer(surprise, surprise)
        return Moments(
            self.moves + 1, weight, kept**2 * self.squares + 1, self.mean + surprise / weight, scatter
        )

    def of(self, places: list[int]) -> "Moments":
        """Of some of its tenors."""
        return self._replace(mean=self.mean[places], scatter=self.scatter[np.ix_(places, places)])

    @property
    def covariance(self) -> Floats:
        """Unbiased: with equal weights it divides by the number of moves less one."""
        return self.scatter / (self.weight - self.squares / self.weight)
