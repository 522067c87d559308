"""The law of the number of defaults that is nearest, in relative entropy, to a fixed prior, among all that
give some sums over time their target expectations.

It is the prior's Markov chain, tilted by ``exp(multipliers @ sums)``. The count never falls on any path, so
the surface has no arbitrage by construction; and the prior allows every rising path, so it can meet any
quotes that such a surface can.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR

# The prior: defaults come at one unknown rate, which is exponential around this share of the pool a year
# (a Polya process), and with this chance a year the count jumps to any higher one.
_PRIOR_RATE = 0.016
_PRIOR_JUMPS = 1e-3
_FLOOR = -300.0  # of a weight's logarithm; products of two then stay normal numbers
_TOLERANCE = 1e-11
_ROUNDING, _LAST_GAIN = 1e-10, 1e-16
_FIRST_BARRIER, _LEAST_BARRIER, _STAGES = 1e4, 1e-7, 12
_DIRECT_STEPS, _STAGE_STEPS = 18, 40
_QUICK = 0.02  # while each step leaves less than this share of the misses, the curvature is used again


@lru_cache(maxsize=256)
def _kernel(states: int, start: int, end: int) -> Floats:
    """From each count to each, between two numbers of days from today."""
    counts, scale = np.arange(states), DAYS_PER_YEAR / (_PRIOR_RATE * (states - 1))
    factorials = np.array([math.lgamma(count + 1) for count in range(states)])
    more, stay = counts - counts[:, None], (scale + start) / (scale + end)
    logs = factorials - factorials[:, None] - factorials[np.abs(more)]
    kernel = np.where(
        more >= 0, np.exp(logs + (counts[:, None] + 1) * math.log(stay) + np.abs(more) * math.log1p(-stay)), 0
    )
    kernel[:, -1] += np.maximum(1 - kernel.sum(axis=1), 0)
    kernel += (more > 0) * _PRIOR_JUMPS * (end - start) / DAYS_PER_YEAR / states
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))


class Chain:
    """``law`` holds the probability of each state at each node. Past ``tilt``'s nodes the prior goes on."""

    def __init__(self, nodes: Ints, tilt: Floats) -> None:
        days, (tilted, states) = (nodes - nodes[0]).tolist(), tilt.shape
        # A step's chances are its kernel's, times a weight for each column and over a total for each row.
        self._kernels = [_kernel(states, *span) for span in pairwise(days)]
        self._weights, self._totals = np.ones((2, len(days) - 1, states))
        highest = tilt[1:].max(axis=1)
        if (highest - tilt[1:].min(axis=1)).sum() < -_FLOOR:  # nothing can underflow, as is usual
            self._weights[: tilted - 1], ahead = np.exp(tilt[1:] - highest[:, None]), np.ones(states)
            for step in range(tilted - 2, -1, -1):
                self._weights[step] *= ahead
                ahead = np.dot(self._kernels[step], self._weights[step], out=self._totals[step])
            self.log_total = float(tilt[0, 0] + highest.sum()) + math.log(ahead[0])
        else:
            self.log_total = self._tilt_in_logs(tilt)
        self.law: Floats = np.zeros((len(days), states))
        self.law[0, 0] = 1.0
        for step in range(len(days) - 1):
            self.law[step + 1] = self._onward(step, self.law[step])

    def covariances(self, sums: Floats) -> Floats:
        """Of each sum with being in each state at each node: how ``law`` moves as that sum is tilted.

        Both are (sums, nodes, states); the given ones may have fewer nodes.
        """
        law, count = self.law, sums.shape[1]
        own = np.zeros((len(law), len(sums), law.shape[1]))
        own[:count] = (sums - (sums * law[:count]).sum(axis=2, keepdims=True)).transpose(1, 0, 2)
        future, past = np.zeros(own.shape), law[:, None] * own
        for step in range(count - 2, -1, -1):
            weighted = (own[step + 1] + future[step + 1]) * self._weights[step]
            future[step] = weighted @ self._kernels[step].T / self._totals[step]
        for step in range(len(law) - 1):
            past[step + 1] += self._onward(step, past[step])
        return np.ascontiguousarray((past + law[:, None] * future).transpose(1, 0, 2))

    def _tilt_in_logs(self, tilt: Floats) -> float:
        ahead = np.zeros(tilt.shape[1])  # the logarithm of the mean tilt from each state on
        for step in range(len(tilt) - 2, -1, -1):
            logs = tilt[step + 1] + ahead
            if (highest := logs.max()) - logs.min() < -_FLOOR:
                self._weights[step] = np.exp(logs - highest)
            else:  # no one scale serves all rows
                highest = np.maximum.accumulate(logs[::-1])[::-1]
                self._kernels[step] = self._kernels[step] * np.exp(
                    np.clip(logs - highest[:, None], _FLOOR, 0)
                )
            self._totals[step] = self._kernels[step] @ self._weights[step]
            ahead = highest + np.log(self._totals[step])
        return float(tilt[0, 0] + ahead[0])

    def _onward(self, step: int, masses: Floats) -> Floats:
        return np.asarray((masses / self._totals[step]) @ self._kernels[step] * self._weights[step])


def pull(multipliers: Floats, bounds: Floats, weight: float = _LEAST_BARRIER) -> Floats:
    """The barrier's slope: how far short of its target each sum is left."""
    return 2 * weight * multipliers / (bounds**2 - multipliers**2)


def stiffness(multipliers: Floats, bounds: Floats, weight: float = _LEAST_BARRIER) -> Floats:
    """The barrier's curvature: how far each target gives way for a unit of its multiplier."""
    return weight / (bounds - multipliers) ** 2 + weight / (bounds + multipliers) ** 2


class _Point(NamedTuple):
    multipliers: Floats
    chain: Chain
    cost: float
    misses: Floats


def nearest(
    nodes: Ints, sums: Floats, targets: Floats, bounds: Floats, start: Floats, curvature: Floats | None = None
) -> tuple[Floats, Chain]:
    """The multipliers, by Newton's method on the convex dual. ``sums`` is (targets, nodes, states).

    A bound on a multiplier is the price of a unit of miss. So where not all targets can be met, few are
    missed. A logarithmic barrier keeps the bounds; where they matter, it is lowered in stages.
    ``curvature`` is the sums' covariance near ``start``, where that is known.
    """
    flat = sums.reshape(len(sums), -1)

    def trial(multipliers: Floats) -> _Point:
        chain = Chain(nodes, (multipliers @ flat).reshape(sums.shape[1:]))
        return _Point(
            multipliers,
            chain,
            chain.log_total - float(multipliers @ targets),
            flat @ chain.law.ravel() - targets,
        )

    def solved(point: _Point, weight: float, steps: int, known: Floats | None = None) -> tuple[_Point, bool]:
        def cost(point: _Point) -> float:
            return point.cost - weight * float(np.log1p(-((point.multipliers / bounds) ** 2)).sum())

        curvature, last = (np.empty(0), 0.0) if known is None else (known, math.inf)
        for _ in range(steps):
            x = point.multipliers
            slope = point.misses + pull(x, bounds, weight)
            if (size := float(np.abs(slope).max())) < _TOLERANCE:
                return point, True
            if size > _QUICK * last:
                curvature = point.chain.covariances(sums).reshape(flat.shape) @ flat.T
            last = size
            step = -np.linalg.solve(
                curvature + np.diag(stiffness(x, bounds, weight) + 1e-13 * curvature.diagonal()), slope
            )
            room = (np.copysign(bounds, step) - x) / np.copysign(np.maximum(np.abs(step), 1e-100), step)
            gain, share = -float(slope @ step), min(1.0, 0.9 * float(room.min()))
            if weight > _LEAST_BARRIER and gain < 0.1 * weight:
                return point, True
            # Near the end, the gain is below the cost's rounding.
            while cost(found := trial(x + share * step)) > cost(point) - 0.1 * share * gain + _ROUNDING:
                if (share := share / 3) < 1e-9:
                    return point, False
            point = found
            if gain < _LAST_GAIN and np.abs(point.misses).max() > _ROUNDING:
                return point, True
        return point, False

    point, done = solved(trial(start), _LEAST_BARRIER, _DIRECT_STEPS, curvature)
    if not done:
        point = trial(0 * start)
        for weight in np.geomspace(_FIRST_BARRIER, _LEAST_BARRIER, _STAGES).tolist():
            closer, done = solved(point, weight, _STAGE_STEPS)
            if not done:  # the tilts have outgrown the range of numbers
                break
            point = closer
    return point.multipliers, point.chain
