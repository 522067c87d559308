"""The space in which a model's parameters are searched."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.arrays import Floats
from core.models.model import Parameter

_SEED = 20_260_101  # any; a fixed one makes a cold fit a function of the market alone
_NEARLY_ONE = 1 - 1e-9


class Coordinates:
    """A step of one multiplies a parameter by about e, so that all weigh alike and valleys are straighter."""

    def __init__(self, parameters: Sequence[Parameter], bounds: Mapping[str, tuple[float, float]]) -> None:
        self.names = [each.name for each in parameters]
        self._scales = np.array([each.scale or 1.0 for each in parameters])
        self._unit = np.array([each.scale is None for each in parameters])
        self._bounds = np.array([bounds.get(each.name, each.bounds) for each in parameters], float).T
        self.low, self.high = self.of(self._bounds)
        self.free = self.low < self.high
        self._usual = np.clip(self.of(np.array([each.usual for each in parameters]).T), self.low, self.high)

    def of(self, values: Floats) -> Floats:
        inside = np.clip(values, -_NEARLY_ONE, _NEARLY_ONE)
        return np.where(self._unit, np.arctanh(inside), np.arcsinh(values / self._scales))

    def values(self, x: Floats) -> Floats:
        values = np.where(self._unit, np.tanh(x), np.sinh(x) * self._scales)
        return np.where(x <= self.low, self._bounds[0], np.where(x >= self.high, self._bounds[1], values))

    def admits(self, values: Floats) -> bool:
        return bool(((values >= self._bounds[0]) & (values <= self._bounds[1])).all())

    def at_bounds(self, values: Floats) -> list[str]:
        """The parameters that are not fixed, and that a bound holds."""
        held = (values == self._bounds).sum(axis=0) == 1
        return [name for name, each in zip(self.names, held, strict=True) if each]

    def starts(self, count: int) -> Floats:
        """A Latin hypercube over the usual values."""
        shares = np.tile((np.arange(count) + 0.5) / count, (len(self.names), 1))
        shuffled = np.random.default_rng(_SEED).permuted(shares, axis=1).T
        starts: Floats = self._usual[0] + shuffled * (self._usual[1] - self._usual[0])
        return starts

    def probes(self, x: Floats, step: float) -> list[tuple[Floats, float]]:
        """For each coordinate a point next to ``x`` and inside the bounds, with its signed distance."""
        steps = np.where(x + step > self.high, -step, step)
        return list(zip(x + np.diag(steps), steps.tolist(), strict=True))
