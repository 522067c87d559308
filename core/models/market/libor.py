"""The shifted-lognormal LIBOR market model (Filipović, Fixed Income Models, ch. 12).

Forward ``k`` is the discount curve's simple rate from ``k`` to ``k + 1`` periods ahead. In the measure of the
bond that pays it, ``dF = (F + shift) loading . dW``. It goes on moving until its period ends, and between
grid dates a deflated bond over its value today is linear in its maturity. So every bond is a martingale, and
an option on any dates has its whole variance.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.pieces import Pieces

MAX_FORWARDS = 240


class Grid:
    """The periods from today that cover ``horizon`` years. ``growth`` is one plus each one's interest."""

    def __init__(self, discounts: Discounts, period: float, horizon: float) -> None:
        self.period, self.count = period, max(math.ceil(horizon / period), 1)
        if self.count > MAX_FORWARDS:
            raise InputError(
                f"{horizon:.1f} years need {self.count} forwards, more than the limit of {MAX_FORWARDS}; "
                "raise the model's period_months"
            )
        self.years: Floats = period * np.arange(self.count + 1.0)
        self.growth: Floats = np.exp(-np.diff(discounts.log(self.years)))

    @property
    def forwards(self) -> Floats:
        return (self.growth - 1) / self.period

    def check(self, shift: float) -> None:
        lowest = int(self.growth.argmin())
        if (rate := float(self.forwards[lowest])) + shift <= 0:
            raise InputError(
                f"the forward rate {self.years[lowest]:g} years ahead is {rate:.4g}, "
                f"and a shift of {shift:g} does not lift it above zero; raise the model's bounds.shift"
            )

    def place(self, years: Floats) -> tuple[Ints, Floats]:
        """The period of each time, and the share of it that has passed. A period holds its end."""
        left = np.clip(np.searchsorted(self.years, years) - 1, 0, self.count - 1)
        return left, (years - self.years[left]) / self.period

    def spread(self, pieces: Pieces, values: Floats) -> Floats:
        """A value for each piece, shared between the grid's bonds on either side; (options, dates)."""
        (left, share), shape = self.place(pieces.years), (len(pieces.expiry), self.count + 1)
        cell = pieces.owner * shape[1] + left
        shares = np.append(values * (1 - share), values * share)
        return np.asarray(np.bincount(np.append(cell, cell + 1), shares, math.prod(shape)), float).reshape(
            shape
        )

    def gathered(self, pieces: Pieces, slopes: Floats) -> Floats:
        """The transpose of ``spread``."""
        left, share = self.place(pieces.years)
        return np.asarray(slopes[pieces.owner, left] * (1 - share) + slopes[pieces.owner, left + 1] * share)


@dataclass(frozen=True)
class LiborMarketModel:
    """``loadings`` are vols a root year, by (period in time, forward, factor), and zero once it is paid."""

    grid: Grid
    shift: float
    loadings: Floats

    @cached_property
    def odds(self) -> Floats:
        """``w = period (F + shift) / (1 - period shift)`` today.

        It is lognormal as ``F + shift`` is, a period's growth is in proportion to ``1 + w``, and the
        growth's vol is ``w / (1 + w)`` times the forward's.
        """
        return self.grid.growth / (1 - self.grid.period * self.shift) - 1

    def caplet_volatilities(self) -> Floats:
        """Black's vol of each shifted forward but the first, which is set today."""
        variances = np.triu(np.square(self.loadings).sum(axis=2), 1).sum(axis=0)[1:]
        return np.asarray(np.sqrt(variances / np.arange(1, self.grid.count)))

    def futures_convexity(self) -> Floats:
        """The futures rate less the forward of each period, under a margin that is paid continuously.

        In the risk-neutral measure ``d E[w_k] = sum(C_kj E[w_k x_j]) dt`` over the periods ``j`` up to ``k``,
        with ``x = w / (1 + w)`` and ``C`` the loadings' covariance; the period that is running counts for the
        share of it that is left. The mean of ``x_j`` is taken as if all ``w`` were jointly lognormal.
        """
        count, period = self.grid.count, self.grid.period
        drifts, covariance, at_fixing = np.zeros(count), np.zeros((count, count)), np.zeros(count)
        for now in range(count - 1):
            step = self.loadings[now] @ self.loadings[now].T * period
            pull, middle, rise = np.tril(step), covariance + step / 2, np.zeros(count)
            pull[:, now] /= 2
            for _ in range(2):  # the second pass knows the drift to the middle of the step
                odds = self.odds * np.exp(drifts + rise / 2 + middle)
                shares = odds / (1 + odds)
                rise = (pull * shares * (1 - shares * (1 - shares) * np.expm1(middle.diagonal()))).sum(axis=1)
            drifts, covariance = drifts + rise, covariance + step
            at_fixing[now + 1] = drifts[now + 1]
        return np.asarray((self.grid.forwards + self.shift) * np.expm1(at_fixing))
