"""How a rate's volatility depends on its level.

A tree is laid out in ``x``, the integral of ``dr / s(r)``, whose volatility is constant. The rate's own is
that times ``s(r)`` (Hull and White, Multi-curve Modelling Using Trees).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats

ShapeName = Literal["normal", "lognormal", "piecewise"]

_MAX_EXPONENT = 50.0  # a node's rate may be absurd, so long as it is finite


@dataclass(frozen=True)
class Shape:
    """``s(r)`` is 1 if normal and ``r + shift`` if lognormal. If piecewise it is 1 between the ``corners``,
    and in proportion to ``r + shift`` outside them.
    """

    name: ShapeName = "normal"
    shift: float = 0.0
    corners: tuple[float, float] = (0.015, 0.06)

    @property
    def floor(self) -> float:
        """Rates stay above it."""
        return -math.inf if self.name == "normal" else -self.shift

    def rates(self, x: Floats) -> tuple[Floats, Floats]:
        """``r(x)``, and its derivative ``s(r)``."""
        if self.name == "normal":
            return x, np.ones(x.shape)
        if self.name == "lognormal":
            level = np.exp(np.minimum(x, _MAX_EXPONENT))
            return level - self.shift, level
        corner = np.minimum(np.maximum(x, self.corners[0]), self.corners[1]) + self.shift
        slope = np.exp(np.minimum((x + self.shift) / corner - 1, _MAX_EXPONENT))
        return corner * slope - self.shift, slope

    def places(self, rates: Floats) -> Floats:
        """``x(r)``, for rates above the floor."""
        if self.name == "normal":
            return rates
        if self.name == "lognormal":
            return np.log(rates + self.shift)
        corner = np.clip(rates, *self.corners) + self.shift
        return np.asarray(corner * (1 + np.log((rates + self.shift) / corner)) - self.shift)
