"""The times of a tree, and the trinomial branches of one factor ``dx = -a x dt + dW`` that starts at zero."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.models.gaussian import decay

# Nodes reach this many deviations, and up to two more on long trees, where discounting moves the weight.
_REACH, _YEARS_PER_DEVIATION = 5.0, 30.0
_TURNING = 0.184  # the drift in nodes a step, past which Hull and White turn the branches inward
_SLACK = 0.02  # of a step; a leap day adds none


class Steps(NamedTuple):
    """``times`` is (levels,). It has runs of equal steps: their ``counts``, and each one's ``years``."""

    times: Floats
    counts: Ints
    years: Floats

    @classmethod
    def through(cls, exercises: Floats, horizon: float, per_year: int, least: int) -> "Steps":
        """Every exercise is a level, with ``least`` steps or so before it. The last may pass ``horizon``."""
        ends = np.unique(exercises[exercises > 0])
        spans = np.diff(ends, prepend=0.0)
        counts = np.ceil(spans * np.maximum(per_year, least / ends) * (1 - _SLACK / 4) - _SLACK)
        counts = np.maximum(counts, 1)
        years, last = spans / counts, float(ends.max(initial=0.0))
        if horizon > last or not last:
            counts = np.append(counts, max(math.ceil((horizon - last) * per_year - 1e-9), 1))
            years = np.append(years, 1 / per_year)
        counts = counts.astype(np.int64)
        times = np.append(0.0, np.cumsum(years.repeat(counts)))
        times[np.cumsum(counts)[: len(ends)]] = ends
        return cls(times, counts, years)


class Branches:
    """One step's branches from each node, which match the step's mean and variance where they can.

    ``chances`` is (nodes, 3) for down, middle and up. ``deviation`` is the move's, in nodes.
    """

    def __init__(self, means: Floats, variance: float, half: int) -> None:
        """``means`` and ``variance`` are in nodes of the next level, which has ``half`` on each side."""
        middle = np.clip(np.round(means), 1 - half, half - 1) if half else 0 * means
        off = np.clip(means - middle, -1, 1)
        # At the tree's edge no three chances have the right variance. The nearest stands.
        square = np.clip(variance + off**2, np.abs(off), 1)
        self.chances = np.column_stack([(square - off) / 2, 1 - square, (square + off) / 2])
        self.deviation = np.sqrt(np.maximum(square - off**2, 0))
        self._columns, self._half = middle.astype(np.int64)[:, None] + np.arange(3), half

    @cached_property
    def matrix(self) -> Floats:
        """The chance of each move; (nodes, next nodes)."""
        return self._spread(self.chances)

    @cached_property
    def tilt(self) -> Floats:
        """Up less down, times half the deviation. Two factors' product of these has a correlation of one."""
        return self._spread(np.outer(self.deviation / 2, [-1, 0, 1]))

    @cached_property
    def bend(self) -> Floats:
        """The second difference, scaled alike. It changes no mean and no covariance."""
        return self._spread(np.outer(self.deviation / 2, [1, -2, 1]))

    def _spread(self, entries: Floats) -> Floats:
        padded = np.zeros((len(entries), 2 * self._half + 3))
        np.put_along_axis(padded, self._columns + self._half, entries, axis=1)
        return np.ascontiguousarray(padded[:, 1:-1])


class Axis:
    """``nodes`` holds each level's values of the factor. Equal steps share their ``Branches``.

    With ``exact`` a step has the process's own mean and variance; without, ``-a x dt`` and ``dt`` as in the
    paper. A factor that does not ``move`` has one node.
    """

    def __init__(self, steps: Steps, reversion: float, exact: bool, moves: bool = True) -> None:
        rate, years, ends = np.array(reversion), steps.years, steps.times[np.cumsum(steps.counts)]
        kept = np.exp(-rate * years) if exact else 1 - rate * years
        variances = decay(2 * rate, years) * moves if exact else years * moves
        # A short step keeps the spacing and branches less, since a finer one would multiply the nodes.
        spacings = np.maximum.accumulate(np.sqrt(3 * variances)) if moves else np.ones(len(years))
        reach = _REACH + min(steps.times[-1] / _YEARS_PER_DEVIATION, 2.0)
        halves = np.ceil(reach * np.sqrt(decay(2 * rate, ends)) / spacings) * moves
        if not exact and reversion > 0:
            halves = np.minimum(halves, np.floor(_TURNING / (reversion * years)) + 1)
        self.nodes: list[Floats] = [np.zeros(1)]
        self._runs = list(
            zip(steps.counts.tolist(), kept / spacings, variances / spacings**2, halves, strict=True)
        )
        for count, half, spacing in zip(steps.counts.tolist(), halves, spacings, strict=True):
            self.nodes += [np.arange(-half, half + 1) * spacing] * count

    @cached_property
    def branches(self) -> list[Branches]:
        """From each level but the last."""
        found: list[Branches] = []
        for count, carry, variance, half in self._runs:
            entry, inner = self.nodes[len(found) : len(found) + 2]
            found.append(Branches(entry * carry, variance, int(half)))
            found += [Branches(inner * carry, variance, int(half))] * (count - 1)
        return found
