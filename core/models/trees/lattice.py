"""The three-dimensional tree: time, the OIS rate and the spread.

The steps are those of Hull and White, Multi-curve Modelling Using Trees, section 3.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from core.arrays import Floats
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.gaussian import decay
from core.models.trees.branching import Axis, Branches, Steps
from core.models.trees.rate_tree import RateTree
from core.models.trees.shapes import Shape

MAX_NODES = 20_000_000  # a valuation with risk holds up to three numbers for each

_LEAST_STEPS = 16  # before an exercise, so that a deviation spans over two nodes
_FASTEST = 0.5  # reversion in a step, past which the paper's first-order mean is far off
# The mean of ``exp(u z)`` comes from about ``z = u``. Past this, the tree's edge would cut into it.
_MAX_LOADING = 2.5
# With so many rate nodes a sparse product is the quicker, and with so many steps it repays its making.
_SPARSE_NODES, _SPARSE_REPEATS = 60, 8
# The paper's table 3 is 3 tilt x tilt + 2 bend x bend in its own units, with the sign on the first.
_BEND = 2 / 3
_TILTS, _BENDS = np.outer([-1, 0, 1], [-1, 0, 1]), np.outer([1, -2, 1], [1, -2, 1])


@dataclass(frozen=True)
class Factor:
    """``dx = (theta(t) - reversion x) dt + volatility dW``, for the ``x`` of ``shape``."""

    reversion: float
    volatility: float
    shape: Shape


@dataclass(frozen=True)
class Dynamics:
    """``smooth`` asks for exact moments, early steps and a rounded exercise. Without, it is the paper's."""

    rate: Factor
    spread: Factor
    correlation: float
    steps_per_year: int = 32
    smooth: bool = True


class Lattice:
    """Arrays at a level are (rate nodes, spread nodes). Every one of ``exercises`` is a level."""

    def __init__(self, dynamics: Dynamics, curve: Discounts, exercises: Floats, horizon: float) -> None:
        rate, spread, smooth = dynamics.rate, dynamics.spread, dynamics.smooth
        per_year = dynamics.steps_per_year
        if not smooth and max(rate.reversion, spread.reversion) > _FASTEST * per_year:
            raise InputError(
                f"the plain scheme needs {1 / _FASTEST:g} steps a year for each unit of reversion; "
                "raise the model's steps_per_year"
            )
        steps = Steps.through(exercises, horizon, per_year, max(per_year, _LEAST_STEPS) if smooth else 0)
        self.dynamics, self.times = dynamics, steps.times
        _check_reach(dynamics, self.times)
        down = Axis(steps, rate.reversion, smooth)
        across = Axis(steps, spread.reversion, smooth, spread.volatility > 0)
        count = sum(len(one) * len(other) for one, other in zip(down.nodes, across.nodes, strict=True))
        if count > MAX_NODES:
            raise InputError(
                f"its tree would have {count:,} nodes, and the limit is {MAX_NODES:,}; "
                "lower the model's steps_per_year"
            )
        # A node's rate runs over a whole step, in which the factor has begun to revert.
        spans = np.diff(self.times)
        shares = decay(np.array(rate.reversion), spans) / spans if smooth else np.ones(len(spans))
        self.rates = RateTree(self.times, curve.log(self.times), down, rate.volatility * shares, rate.shape)
        self.spread_nodes = across.nodes
        pairs = list(zip(down.branches, across.branches, strict=True))
        correlation = dynamics.correlation if spread.volatility else 0.0
        moves = {pair: Move(*pair, correlation, smooth, count) for pair, count in Counter(pairs).items()}
        self.moves = [moves[pair] for pair in pairs]
        self._discounts = [each[:, None] for each in self.rates.discounts]
        self._prices: list[Floats] = [np.ones((1, 1))]

    def prices(self, level: int) -> Floats:
        """The Arrow-Debreu prices. They do not depend on where the spread's nodes are put."""
        for earlier in range(len(self._prices) - 1, level):
            self._prices.append(self.forward(earlier, self._prices[-1]))
        return self._prices[level]

    def back(self, level: int, values: Floats) -> Floats:
        """What ``values`` at the next level are worth at this one."""
        return self._discounts[level] * self.moves[level].back(values)

    def forward(self, level: int, weights: Floats) -> Floats:
        """The transpose of ``back``."""
        return self.moves[level].forward(self._discounts[level] * weights)


def _check_reach(dynamics: Dynamics, times: Floats) -> None:
    rate, spread = dynamics.rate, dynamics.spread

    def deviation(factor: Factor) -> Floats:
        return factor.volatility * np.sqrt(decay(np.array(2 * factor.reversion), times))

    bond = deviation(rate) * decay(np.array(rate.reversion), times[-1] - times)
    for name, prefix, loading in (
        ("a bond", "", bond.max() * (rate.shape.name == "normal")),
        ("the spread", "spread_", deviation(spread)[-1] * (spread.shape.name != "normal")),
    ):
        if loading > _MAX_LOADING:
            raise InputError(
                f"the logarithm of {name} reaches a deviation of {loading:.3g}, and the tree's limit is "
                f"{_MAX_LOADING:g}; lower the model's {prefix}volatility, or raise its {prefix}reversion"
            )


class Move:
    """Nine branches from each node: the product of both factors' three, and a term for their correlation.

    The paper lowers a node's correlation where a chance would be negative. The smooth scheme keeps it whole,
    as a finite-difference scheme does, and so needs no ``bend``.
    """

    def __init__(
        self, down: Branches, across: Branches, correlation: float, smooth: bool, repeats: int
    ) -> None:
        """The tree takes this step ``repeats`` times."""
        terms = [(down.matrix, across.matrix)]
        self._limited: list[tuple[Floats, Floats, Floats]] = []
        if correlation and smooth:
            terms.append((down.tilt, correlation * across.tilt))
        elif correlation:
            sign = np.sign(correlation)
            change = sign * _TILTS + _BEND * _BENDS
            chances = down.chances[:, None, :, None] * across.chances[None, :, None, :]
            room = (chances[..., change < 0] / -change[change < 0]).min(axis=-1)
            scale = np.maximum(np.outer(down.deviation, across.deviation) / 4, 1e-300)
            size = np.minimum(abs(correlation), room / scale)
            self._limited = [(down.tilt, across.tilt, sign * size), (down.bend, across.bend, _BEND * size)]

        # The terms lie side by side, so that one product along each axis gives their sum.
        rows = np.stack([each for each, _ in terms], axis=2).reshape(len(down.matrix), -1)
        self._across = np.vstack([each for _, each in terms])
        self._across_back, self._width = self._across.T.copy(), len(across.matrix)
        worth_it = len(rows) >= _SPARSE_NODES and self._width > 1 and repeats >= _SPARSE_REPEATS
        self._down: Any = csr_array(rows) if worth_it else rows
        self._down_forward = self._down.T

    def back(self, values: Floats) -> Floats:
        total: Floats = self._down @ (values @ self._across_back).reshape(-1, self._width)
        for down, across, size in self._limited:
            total += size * (down @ values @ across.T)
        return total

    def forward(self, weights: Floats) -> Floats:
        total: Floats = (self._down_forward @ weights).reshape(-1, len(self._across)) @ self._across
        for down, across, size in self._limited:
            total += down.T @ (size * weights) @ across
        return total
