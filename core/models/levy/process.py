"""The driver ``L`` of the forward processes, and how each bond responds to it.

A forward process is a ratio of bonds, ``F(t) = P(t, S) / P(t, E) = F(0) exp((G(E) - G(S)) L(t) + drift)``,
with ``G(T) = (1 - exp(-damping T)) / damping``. So ``L`` is in units of a rate. It is a Brownian motion plus
a Gamma process of jumps up and, for Variance Gamma, less one of jumps down.

The paper gives the law of ``L`` in the measure of a last date. Each change of forward measure multiplies the
Lévy density by an exponential, so any date serves. Here it is today: the measure of ``T`` has the tilt
``-G(T)``, and no price depends on a chosen horizon.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.models.contour import Points, complex_log
from core.models.gaussian import decay
from core.quadrature import unit_nodes

# Over a compounded rate's own period. Three nodes give its first five cumulants exactly.
_TAIL_SHARES, _TAIL_WEIGHTS = unit_nodes(3)
# The jumps down have no mean past a tilt of one over their size. This share of it leaves a contour room.
_MOST_TILT = 0.95


class Stretch(NamedTuple):
    """A span of time in which the driver keeps one law, for each of some options.

    It adds ``share`` times a Gamma variable of ``shape`` and scale ``up``, less one of scale ``down``, plus a
    normal one of ``variance``.
    """

    share: float
    variance: Floats
    shape: Floats
    up: Floats
    down: Floats


@dataclass(frozen=True, kw_only=True)
class Driver:
    """Homogeneous between ``breaks``, in years. The other arrays have an entry for each piece.

    Before any tilt, ``volatility`` is the deviation of a year's move, and ``jump_share`` the jumps' share of
    its variance. The Lévy density is ``a exp(-x / up_jump) / x`` above zero and ``a exp(x / down_jump) / -x``
    below, with ``a = jump_share volatility ** 2 / (up_jump ** 2 + down_jump ** 2)``.
    """

    breaks: Floats
    volatility: Floats
    jump_share: Floats
    up_jump: Floats
    down_jump: Floats
    damping: float

    def exposure(self, years: Floats) -> Floats:
        """``G``. Raises ``InputError`` for a bond so long that the jumps down give it no price."""
        exposure = decay(np.array(self.damping), years)
        if exposure.max(initial=0.0) * self.down_jump.max() > _MOST_TILT:
            raise InputError(
                f"a down_jump of {self.down_jump.max():.3g} gives no price to a flow in "
                f"{years.max():.0f} years; bound it below {_MOST_TILT / exposure.max():.3g}"
            )
        return exposure

    def stretches(self, expiry: Floats, tail: Floats) -> list[Stretch]:
        """Up to ``expiry``, and over the ``tail`` in which a rate's exposure falls to zero."""
        edges = np.concatenate([[0.0], self.breaks, [np.inf]])
        lengths = np.diff(np.minimum(edges[:, None], expiry), axis=0)
        spans = [(1.0, length, np.full(len(expiry), piece)) for piece, length in enumerate(lengths)]
        for share, weight in zip(_TAIL_SHARES.tolist(), _TAIL_WEIGHTS.tolist(), strict=True):
            spans.append((share, weight * tail, np.searchsorted(self.breaks, expiry + (1 - share) * tail)))
        variance = (1 - self.jump_share) * self.volatility**2
        rate = self.jump_share * self.volatility**2 / (self.up_jump**2 + self.down_jump**2)
        return [
            Stretch(share, length * variance[at], length * rate[at], self.up_jump[at], self.down_jump[at])
            for share, length, at in spans
            if length.any()
        ]


def cumulant(stretches: list[Stretch], anchor: Floats, tilt: Points, rows: Ints) -> Points:
    """``log E[exp(anchor L + (tilt - anchor) X)]``, where ``X`` sums each stretch of ``L`` times its share.

    At ``z``, a stretch gives ``variance z ** 2 / 2 - shape log((1 - up z) (1 + down z))``. The two factors'
    angles have opposite signs, so their product stays on the logarithm's main branch. ``anchor`` is by
    option, and ``tilt`` is (rows, points).
    """
    total = np.zeros_like(tilt)
    for share, variance, shape, up, down in stretches:
        lasting = shape[rows] + variance[rows] > 0
        place = slice(None) if lasting.all() else np.flatnonzero(lasting)
        own = rows[place, None]
        z = tilt[place] if share == 1 else share * tilt[place] + (1 - share) * anchor[own]
        square = z * z
        jumps = complex_log(1 + (down - up)[own] * z - (up * down)[own] * square)
        total[place] += variance[own] / 2 * square - shape[own] * jumps
    return total


def moments(stretches: list[Stretch], tilt: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of each option's ``X``, in the measure of that tilt."""
    mean, spread = np.zeros(len(tilt)), np.zeros(len(tilt))
    for share, variance, shape, up, down in stretches:
        rise, fall = up / (1 - up * tilt), down / (1 + down * tilt)
        mean += share * (variance * tilt + shape * (rise - fall))
        spread += share**2 * (variance + shape * (rise**2 + fall**2))
    return mean, spread
