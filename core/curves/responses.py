"""How a solved group of curves responds to its quotes and to the curves that it reads."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.group import CurveGroup
from core.curves.implied import Implied

_CURVATURE_BUMP = 1e-5
# An old inverse that misses by less than this, in Frobenius's norm, is refined to rounding in three steps.
_NEAR_INVERSE = 1e-2
_ROUNDING = 1e-10  # of the largest singular value; a fit's ladders have no more rank than it has pillars

_identity = lru_cache(maxsize=64)(np.eye)


class Response(NamedTuple):
    """Carries a gradient by the group's coefficients to its quotes and to upstream coefficients.

    Shapes: (own coefficients, quotes) and (own coefficients, upstream coefficients).
    """

    quotes: Floats
    upstream: Floats


class Responses:
    """Each is worked out when it is first asked for, since a shifted or an unread curve needs none.

    ``ladder`` turns a gradient into PV changes for a basis point in each quote, and ``hedge`` into the
    notionals, on the receiving side, of the quoted trades that offset it. Both are NaN where the quotes do
    not determine the curves. ``near`` is the response to the rates, of this solution or of one before it.
    """

    def __init__(
        self, implied: Implied, rates: Floats, bumps: Floats, errors: Floats, near: Response | None
    ) -> None:
        self._implied, self._rates, self._bumps, self._errors = implied, rates, bumps, errors
        self._old = near
        self.near = near or self._by_rates

    @property
    def are_finite(self) -> bool:
        return math.isfinite(np.vdot(self.hedge.quotes, self.ladder.quotes))

    @property
    def bucket_hedges(self) -> Floats:
        """The hedge of a unit in each bucket of a ladder, unless some group ``has_own_hedges``."""
        return -1 / (self._bumps * self._implied.owed)

    @cached_property
    def ladder(self) -> Response:
        exact = self.near = self._by_rates
        return Response(exact.quotes * self._bumps, exact.upstream)

    @cached_property
    def hedge(self) -> Response:
        group, _, state, _, owed = self._implied
        if group.has_own_hedges:
            # Booked hedges are struck at the quotes and take today's fixing, so their risk is their own.
            struck = group.hedge_value + self._rates[:, None] * group.hedge_annuity
            gradient = group.atoms.gradient(struck, state) / owed[:, None]
            fitted_futures = len(group.futures) and not group.is_square
            own = (
                _with_futures(group, gradient, self._by_rates)
                if fitted_futures
                else _response(group, gradient)
            )
        else:
            own = self._by_rates
        return Response(own.quotes / -owed, own.upstream)

    @cached_property
    def _by_rates(self) -> Response:
        implied = self._implied
        if implied.group.is_square:
            return _response(implied.group, implied.gradient(), self._old)
        return _fitted_response(implied, self._errors)


def _response(group: CurveGroup, gradient: Floats, old: Response | None = None) -> Response:
    """By the implicit function theorem."""
    slope = group.by_parameters(gradient)
    by_rates = None if old is None else _refined(old.quotes, slope)
    by_rates = _inverse(group, slope) if by_rates is None else by_rates
    return Response(by_rates, by_rates.dot(-gradient[:, group.own_size :]))


def _with_futures(group: CurveGroup, gradient: Floats, by_rates: Response) -> Response:
    """The hedges of a least-squares fit, in which a future has risk to its own quote and to no other.

    ``gradient`` is that of each hedge. The notionals solve for the ladder, of which each hedge has a row.
    """
    own = gradient[:, : group.own_size]
    ladders, upstream = own @ by_rates.quotes, gradient[:, group.own_size :] + own @ by_rates.upstream
    ladders[group.futures], upstream[group.futures] = np.eye(len(ladders))[group.futures], 0.0
    if not np.isfinite(ladders).all():
        return by_rates
    quotes = by_rates.quotes @ np.linalg.pinv(ladders, _ROUNDING)
    return Response(quotes, by_rates.upstream - quotes @ upstream)


def _refined(old: Floats, matrix: Floats) -> Floats | None:
    """The inverse ``X (1 + R) (1 + R^2) (1 + R^4)``, with ``R = 1 - matrix X`` (Schulz), if ``R`` is small.

    After a tick these few products take a third of the time of LAPACK's inverse.
    """
    miss = _identity(len(old)) - matrix.dot(old)
    if not np.vdot(miss, miss) < _NEAR_INVERSE**2:
        return None
    inverse: Floats = old + old.dot(miss)
    for _ in range(2):
        miss = miss.dot(miss)
        inverse += inverse.dot(miss)
    return inverse


def _fitted_response(implied: Implied, errors: Floats) -> Response:
    """A least-squares fit solves ``J' e = 0``, whose derivative also holds the errors times curvature.

    That term is small, so central differences of the analytic ``J`` give it to full precision.
    """
    group, z, gradient = implied.group, implied.z, implied.gradient()
    slope, bumps = group.by_parameters(gradient), _CURVATURE_BUMP * np.eye(len(z))
    changes = [Implied.at(group, z + bump).slope() - Implied.at(group, z - bump).slope() for bump in bumps]
    by_z = slope.T @ gradient + (errors @ np.array(changes)).T / (2 * _CURVATURE_BUMP)
    inverse = _inverse(group, group.by_parameters(by_z))
    return Response(inverse @ slope.T, -inverse @ by_z[:, group.own_size :])


def _inverse(group: CurveGroup, matrix: Floats) -> Floats:
    """The inverse, or the least-norm one of a tall matrix, with its rows lifted to coefficients."""
    try:
        inverse = np.asarray(
            (np.linalg.inv if len(matrix) == len(matrix.T) else np.linalg.pinv)(matrix), float
        )
    except np.linalg.LinAlgError:
        inverse = np.full(matrix.T.shape, np.nan)
    return inverse if group.lift is None else group.lift @ inverse
