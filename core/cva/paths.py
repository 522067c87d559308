"""Paths of the rates and of the default intensities, a step at a time."""

import math
from itertools import count

import numpy as np

from core.arrays import Floats
from core.models.cir import Cir
from core.models.gaussian import decay
from core.models.multi_curve.hjm import Hjm
from core.simulation import normals
from core.special import normal_cdf

_QUADRATIC_UP_TO = 1.5  # of variance over squared mean; Andersen's choice
_TINY = 1e-300
_STREAMS = 3  # of a step: the rates, and each party. So each keeps its numbers whichever others are drawn.


def square_root_step(
    x: Floats, reversion: float, level: float, volatility: float, step: float, shock: Floats
) -> Floats:
    """``dx = reversion (level - x) dt + volatility sqrt(x) dZ``, with its exact mean and variance
    (Andersen, Efficient Simulation of the Heston Stochastic Volatility Model, the QE scheme).
    """
    kept, span = math.exp(-reversion * step), float(decay(np.array(reversion), step))
    gained = level * (1 - kept)
    mean = x * kept + gained
    square, variance = mean * mean, volatility**2 * span * (mean - gained / 2)
    centre = np.sqrt(np.abs(square - variance / 2))  # his a b^2; the rest of the mean is his a
    moved: Floats = np.square(np.sqrt(centre) + np.sqrt(np.abs(mean - centre)) * shock)
    if len(low := np.flatnonzero(variance > _QUADRATIC_UP_TO * square)):
        alive = np.maximum(2 * square[low] / (variance[low] + square[low]), _TINY)
        above = np.maximum(normal_cdf(-shock[low]), _TINY)
        moved[low] = mean[low] / alive * np.maximum(np.log(alive / above), 0)
    return moved


class RatePaths:
    """The numeraire is the bond of the next step, rolled over. A step holds ``v`` at a mean and
    is then normal, so each discounted claim is a martingale exactly, whatever the step.
    """

    def __init__(self, model: Hjm, paths: int, seed: int, tenor: float = 0.0) -> None:
        """``advance`` gives the shock of the zero rate of ``tenor`` years."""
        self.years = 0.0
        self._model = model
        self._rate = decay(model.reversions, tenor) if tenor else np.ones(2)
        self._seed, self._streams = seed, count(0, _STREAMS)
        self._state = np.zeros((6, paths))  # X_1, X_2, Y_11, Y_12, Y_22, and the integral of X_1 + X_2
        self._variance = np.full(paths, model.variance_start)

    def discounted(self, loadings: Floats) -> Floats:
        """Each claim's discounted value over its value today; (2, claims) to (claims, paths)."""
        exponents = -_powers(loadings) @ self._state
        return np.asarray(np.exp(exponents, out=exponents))

    def advance(self, years: float) -> Floats:
        """Returns that rate's shock, as a standard normal."""
        model, state, step = self._model, self._state, years - self.years
        reversion = model.reversions
        kept, bond = np.exp(-reversion * step), decay(reversion, step)
        fresh = model.shocks * decay(np.add.outer(reversion, reversion), step)
        first = math.sqrt(fresh[0, 0])
        shared = fresh[0, 1] / first
        own = math.sqrt(max(fresh[1, 1] - shared**2, 0.0))
        factors = 3 if model.variance_volatility else 2
        shocks = normals(self._seed, next(self._streams), factors, len(self._variance))
        root = np.array([[first, 0.0], [shared, own]])
        noise = root @ shocks[:2]

        move = np.diag([*kept, kept[0] ** 2, kept[0] * kept[1], kept[1] ** 2, 1.0])
        move[0, 2:4], move[1, 3:5], move[5] = kept[0] * bond, kept[1] * bond, _powers(bond[:, None])[0]
        self._state = state = move @ state
        mean = self._mean_variance(years, shocks)
        state[:2] += np.sqrt(mean) * noise
        state[2:5] += fresh[[0, 0, 1], [0, 1, 1], None] * mean
        self.years = years
        along = self._rate @ root
        return np.asarray(along / max(math.hypot(*along), _TINY) @ shocks[:2])

    def _mean_variance(self, years: float, shocks: Floats) -> Floats:
        """Moves ``v`` on, and gives its mean over the step as far as its own shock tells that.

        The mean must not depend on the rates' shocks, or claims would drift.
        """
        model, before, step = self._model, self._variance, years - self.years
        pull, mix = model.variance_reversion, model.variance_mix
        self._variance = known = 1 + (before - 1) * math.exp(-pull * step)
        if model.variance_volatility:
            nu = float(model.vol_of_variance(np.array(years - step / 2)))
            known = square_root_step(before, pull, 1.0, nu * mix[2], step, shocks[2])
            self._variance = square_root_step(before, pull, 1.0, nu, step, mix @ shocks)
        return np.asarray((before + known) / 2)


def party_shock(rate_shock: Floats, correlation: float, party: int, step: int, seed: int) -> Floats:
    """Of the intensity of the counterparty (0) or the investor (1), over the step that ends at ``step``."""
    own = normals(seed, _STREAMS * (step - 1) + 1 + party, 1, len(rate_shock))[0]
    return np.asarray(correlation * rate_shock + math.sqrt(1 - correlation**2) * own)


class IntensityPaths:
    """The CIR part ``y`` of an intensity."""

    def __init__(self, process: Cir, paths: int) -> None:
        self._process = process
        self._years, self._level, self._integral = 0.0, np.full(paths, process.start), np.zeros(paths)

    def advance(self, years: float, shock: Floats) -> None:
        process, step, last = self._process, years - self._years, self._level
        self._level = square_root_step(
            last, process.reversion, process.level, process.volatility, step, shock
        )
        self._integral += (last + self._level) * (step / 2)
        self._years = years

    def departures(self) -> tuple[Floats, Floats]:
        """Each path's survival over the market's, and its intensity less the market's hazard.

        The shift of CIR++ cancels from both. The first has a mean of one, and their product of zero.
        """
        years = np.array(self._years)
        survival = np.exp(-self._integral) / self._process.discount(years)
        return survival, self._level - self._process.forward(years)


def _powers(loadings: Floats) -> Floats:
    """What multiplies each row of the state in ``b X + b Y b / 2 + integral``; (claims, 6)."""
    one, other = loadings
    return np.column_stack([one, other, one * one / 2, one * other, other * other / 2, np.ones(len(one))])
