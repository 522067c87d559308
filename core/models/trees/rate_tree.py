"""The trinomial tree of the OIS short rate, shifted level by level to today's discount curve."""

import math

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.models.trees.branching import Axis
from core.models.trees.shapes import Shape

# Newton's last step is taken to first order, so the error left is about the square of this.
_RATE_TOLERANCE = 1e-7
_MAX_STEPS = 60


class RateTree:
    """At level ``i`` the rate is ``r(alpha_i + loading_i x)``. ``alpha_i`` prices the next level's bond.

    ``discounts`` holds each node's discount factor over its step, and ``prices`` its Arrow-Debreu price.
    ``logs`` are today's log discount factors at ``times``.
    """

    def __init__(self, times: Floats, logs: Floats, axis: Axis, loadings: Floats, shape: Shape) -> None:
        spans, self.bonds = np.diff(times), np.exp(logs)
        forwards = -np.diff(logs) / spans
        if (low := np.flatnonzero(forwards <= shape.floor)).size:
            raise InputError(
                f"the OIS forward {times[low[0]]:.2f} years out is {forwards[low[0]]:.4%}, and a "
                f"{shape.name} rate stays above {shape.floor + 0:.4%}; raise the model's shift"
            )
        self._moves = [each.matrix for each in axis.branches]
        self.prices: list[Floats] = [np.ones(1)]
        self.discounts: list[Floats] = []
        self._by_alpha: list[Floats] = []
        self._rolled: dict[int, list[Floats]] = {}
        convexity = trend = 0.0  # how far alpha lies from the forward's own place, and its last change
        for level, place in enumerate(shape.places(forwards).tolist()):
            prices, span = self.prices[-1], float(spans[level])
            nodes, alpha = loadings[level] * axis.nodes[level], place + convexity + trend
            # Far from its root a lognormal rate overshoots; no step need pass the nodes' own range.
            longest = float(nodes[-1]) / 4 or math.inf
            for _ in range(_MAX_STEPS):
                rates, slopes = shape.rates(nodes + alpha)
                discounts = np.exp(rates * -span)
                by_alpha = discounts * slopes * -span
                total = float(prices @ discounts)
                miss = math.log(max(total / self.bonds[level + 1], 1e-300))
                step = -miss * total / min(float(prices @ by_alpha), -1e-300)
                alpha += max(-longest, min(step, longest))
                if abs(miss) <= _RATE_TOLERANCE * span:
                    break
            else:
                raise InputError(
                    f"the tree cannot fit the OIS curve {times[level]:.2f} years out; lower its volatility"
                )
            convexity, trend = alpha - place, alpha - place - convexity
            self.discounts.append(discounts + step * by_alpha)
            self._by_alpha.append(slopes * -span)
            self.prices.append((prices * self.discounts[-1]) @ self._moves[level])

    def bond(self, level: int, maturity: int) -> Floats:
        """At each node of ``level``, the price of a unit paid at the level ``maturity``."""
        if (rolled := self._rolled.get(maturity)) is None:
            rolled = self._rolled[maturity] = [np.ones(len(self.prices[maturity]))]
        for earlier in range(maturity - len(rolled), level - 1, -1):
            rolled.append(self.discounts[earlier] * (self._moves[earlier] @ rolled[-1]))
        return rolled[maturity - level]

    def pull_bond(self, level: int, maturity: int, weights: Floats, by_node: list[Floats]) -> None:
        """Adds to ``by_node`` the derivative of ``weights @ bond`` by each node's log discount factor."""
        for each in range(level, maturity):
            by_node[each] += weights * self.bond(each, maturity)
            weights = (weights * self.discounts[each]) @ self._moves[each]

    def by_logs(self, by_node: list[Floats]) -> Floats:
        """Carries derivatives by the nodes' log discount factors through the fit, to ``logs``.

        Each level's bond has a multiplier that makes the value flat in that level's ``alpha``. ``hedge`` is
        what the later bonds, so weighted, are worth at each node.
        """
        found, hedge = np.zeros(len(self.bonds)), np.zeros(len(self.prices[-1]))
        for level in reversed(range(len(self.discounts))):
            discounts, by_alpha = self.discounts[level], self._by_alpha[level]
            later, weights = self._moves[level] @ hedge, self.prices[level] * discounts * by_alpha
            found[level + 1] = (by_node[level] @ by_alpha - weights @ later) / weights.sum()
            hedge = discounts * (later + found[level + 1])
        return found * self.bonds
