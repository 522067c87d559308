"""The gain from exercise on a grid, with its kink rounded off.

On a plain grid a price wobbles as the exercise boundary passes between nodes, and its delta jumps. Here
``max(gain, 0)`` is averaged over about a cell, with a kernel that has no second moment, so that the bias is
of the fourth order in the spacing (after Kreiss, Thomee and Widlund, 1970).
"""

import math

import numpy as np

from core.arrays import Floats
from core.special import normal_cdf

# In cells. This leaves under a thousandth of the wobble; a wider kernel would only add bias.
_WIDTH = 0.7
_FAR = 30.0  # widths from the boundary, where the kernel is nothing


class Exercise:
    """``value = w (u N(u) + n(u) / 2)``, with ``u = gain / w`` and ``w`` the gain's change over the kernel.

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
        self._half_density = np.exp(-np.square(self._u) / 2) / math.sqrt(8 * math.pi)
        self.value: Floats = gain * self._chance + self._width * self._half_density

    def pulled(self, weights: Floats) -> Floats:
        """The derivative of ``sum(weights * value)`` by the gain: the weights of the nodes that exercise."""
        u, half = self._u, self._half_density
        pulled: Floats = weights * (self._chance + u * half)
        down, across = self._changes / self._width * (weights * half * (1 - u * u) * (_WIDTH / 2))
        pulled[2:] += down[1:-1]
        pulled[:-2] -= down[1:-1]
        pulled[:, 2:] += across[:, 1:-1]
        pulled[:, :-2] -= across[:, 1:-1]
        return pulled
