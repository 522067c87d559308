"""Caplets and swaptions under the quadratic Gaussian model.

At expiry, in its forward measure, the factors are independent normals, and each flow is worth its forward
value times ``exp(-e . f) / E[exp(-e . f)]``, for its exposures ``e`` and ``f = (x, y ** 2, z ** 2)``. That is
all that the shifts do. The paper integrates over the factors; one Fourier integral does the same here.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, ragged
from core.models.contour import Points, Variables, complex_log, contour
from core.models.exercise import Stakes
from core.models.payoffs import Payoffs
from core.models.quadratic.factors import Factors

_TANGENT_STEPS = 3
_REACH = 8.0  # deviations from the mean, within which the boundary's tangent is taken
_TINY = 1e-300


class _Law(NamedTuple):
    """Of the factors at each option's expiry; (3, options)."""

    mean_square: Floats
    variance: Floats

    def cumulant(self, weights: Points, rows: Ints) -> Points:
        """``log E[exp(weights . f)]``, with ``weights`` (3, rows, points).

        A squared normal gives ``w m ** 2 / (1 - 2 w v) - log(1 - 2 w v) / 2``.
        """
        variance = self.variance[:, rows, None]
        rest = 1 - 2 * variance[1:] * weights[1:]
        squares = self.mean_square[1:, rows, None] * weights[1:] / rest - complex_log(rest) / 2
        total: Points = variance[0] / 2 * weights[0] * weights[0] + squares[0] + squares[1]
        return total

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of ``f``."""
        mean, variance = (
            self.mean_square + self.variance,
            self.variance * (4 * self.mean_square + 2 * self.variance),
        )
        mean[0], variance[0] = 0, self.variance[0]
        return mean, variance


def exercise_chances(factors: Factors, stakes: Stakes) -> Floats:
    """For each flow, the chance that its option is exercised, in the measure with that flow as numeraire.

    Exercise is where the logarithm of gains over losses is above zero. For a caplet that is linear in ``f``.
    For a swaption its tangent at the likeliest point of the boundary stands for it, which leaves an error of
    the second order, downwards.
    """
    payoffs, periods = stakes
    owner, first, pv = payoffs.owner, payoffs.first, payoffs.amount
    net = payoffs.total(pv)
    open_ = (payoffs.expiry + payoffs.tail > 0) & (payoffs.total(np.abs(pv)) > np.abs(net))
    law, exposures = _law(factors, payoffs), factors.exposures(payoffs.years - payoffs.expiry[owner], periods)
    own = law.cumulant(-exposures[..., None], owner)[:, 0].real
    mean, variance = law.moments()
    level, slopes = _tangent(payoffs, pv * np.exp(-own), exposures, mean, variance)
    deviation = np.sqrt((slopes**2 * variance).sum(axis=0))
    if not (open_ := open_ & (deviation > 0)).any():
        return (net > 0)[owner].astype(float)

    def cumulant(points: Points, rows: Ints) -> Points:
        return level[rows, None] * points + law.cumulant(slopes[:, rows, None] * points, rows)

    # A squared normal's moments end at a weight of one over twice its variance.
    least = np.minimum(np.minimum.reduceat(exposures[1:], first, axis=1), 0)
    nearness = 2 * law.variance[1:] * slopes[1:] / (1 + 2 * law.variance[1:] * least)
    low, high = (side / np.maximum((side * nearness).max(axis=0), 1e-100) for side in (-1, 1))
    zero, middle = np.zeros(len(first)), level + (slopes * mean).sum(axis=0)
    variables = Variables(cumulant, low, zero, zero, high, middle, deviation, level)
    sizes, integral = np.diff(first, append=len(pv)), np.zeros(len(pv))
    for rows, points, weights, _ in contour(variables, np.flatnonzero(open_)):
        row, place = ragged(sizes[rows])
        option, at = rows[row], points[row]
        flow = first[option] + place
        logs = law.cumulant(slopes[:, option, None] * at - exposures[:, flow, None], option)
        terms = np.exp(logs + level[option, None] * at - own[flow, None]) * (weights / points)[row]
        integral[flow] += terms.imag.sum(axis=1)
    return np.where(open_[owner], integral + (variables.side < 0)[owner], (net > 0)[owner])


def _law(factors: Factors, payoffs: Payoffs) -> _Law:
    """A compounded rate goes on moving over its tail. That is exact for the common factor; the squared ones
    are taken a third into it, which gives about the same variance.
    """
    common, expiry, tail = factors.common, payoffs.expiry, payoffs.tail
    variance = common.variance(expiry)
    if tail.any():
        variance += common.integral_variance(tail) / np.maximum(common.exposure(tail) ** 2, _TINY)
    rate, spread = factors.rate.forward_law(expiry + tail / 3), factors.spread.law(expiry + tail / 3)
    return _Law(np.stack([0 * expiry, rate[0], spread[0]]) ** 2, np.stack([variance, rate[1], spread[1]]))


def _tangent(
    payoffs: Payoffs, values: Floats, exposures: Floats, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """``level + slopes . f``, which touches the logarithm of gains over losses near where it is zero."""
    sides, point = np.stack([np.maximum(values, 0), np.maximum(-values, 0)]), mean
    for _ in range(1 if payoffs.paired else _TANGENT_STEPS):
        terms = sides * np.exp(-(exposures * point[:, payoffs.owner]).sum(axis=0))
        sums = np.maximum(payoffs.total(terms), _TINY)
        means = payoffs.total(terms[:, None] * exposures) / sums[:, None]
        slopes = means[1] - means[0]
        level = np.log(sums[0]) - np.log(sums[1]) - (slopes * point).sum(axis=0)
        deviation = np.sqrt(np.maximum((slopes**2 * variance).sum(axis=0), _TINY))
        distance = np.clip((level + (slopes * mean).sum(axis=0)) / deviation, -_REACH, _REACH)
        point = mean - distance * slopes * variance / deviation
        point[1:] = np.maximum(point[1:], 0)
    return level, slopes
