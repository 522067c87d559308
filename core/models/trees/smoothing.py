"""The gain from exercise on a grid, with its kink rounded off.

On a plain grid a price wobbles as the exercise boundary passes between nodes, and its delta jumps. Here
``max(gain, 0)`` is averaged over about a cell, with a kernel that has no second or fourth moment, so that
it adds next to no bias.
"""

import math

import numpy as np

from core.arrays import Floats
from core.special import normal_cdf

# In cells. This leaves about a thousandth of the wobble; a wider kernel would only add bias.
_WIDTH = 0.75
_FAR = 30.0  # widths from the boundary, where the kernel is nothing


class Exercise:
    """``value = w (u N(u) + n(u) (3 + u u) / 8)``, for ``u = gain / w`` and the kernel's width ``w``.

    ``gain`` is what exercise is worth over waiting, on a grid of two axes. Unless ``smooth``, ``w`` is zero.
    """

    def __init__(self, gain: Floats, smooth: bool = True) -> None:
        self._changes = np.zeros((2, *gain.shape))
        if smooth:
            self._changes[0, 1:-1] = (gain[2:] - gain[:-2]) * (_WIDTH / 2)
            self._changes[1, :, 1:-1] = (gain[:, 2:] - gain[:, :-2]) * (_WIDTH / 2)
        self._width = np.sqrt(np.square(self._changes).sum(axis=0)) + 1e-150
        self._u = np.clip(gain / self._width, -_FAR, _FAR)
        self._chance = normal_cdf(self._u)
        self._eighth = np.exp(-np.square(self._u) / 2) / (8 * math.sqrt(2 * math.pi))  # of the density
        self.value: Floats = gain * self._chance + self._width * self._eighth * (3 + np.square(self._u))

    def pulled(self, weights: Floats) -> Floats:
        """The derivative of ``sum(weights * value)`` by the gain: the weights of the nodes that exercise."""
        squares, eighth = np.square(self._u), self._eighth
        pulled: Floats = weights * (self._chance + self._u * eighth * (7 - squares))
        by_width = weights * eighth * (3 + squares * (squares - 6))
        down, across = self._changes / self._width * (by_width * (_WIDTH / 2))
        pulled[2:] += down[1:-1]
        pulled[:-2] -= down[1:-1]
        pulled[:, 2:] += across[:, 1:-1]
        pulled[:, :-2] -= across[:, 1:-1]
        return pulled
