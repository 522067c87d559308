"""The derivatives of every contract's legs for many names, as two matrix products."""

import numpy as np

from core.arrays import Floats, Ints
from core.credit.legs import Knots, Legs, State, moments

_LEAST_NAMES = 16  # for fewer, reading the matrices costs more than it saves
_MOST_CELLS = 2_000_000


class Jacobian:
    """``Legs.slopes`` passes over the segments for each name and contract; this does for each name."""

    def __init__(self, legs: Legs, knots: Knots) -> None:
        self.legs = legs
        self._knots = knots
        self._matrices: tuple[Ints, Ints, Floats, Floats] | None = None

    def of(self, state: State, loss: Floats, coupons: Floats) -> tuple[Floats, Floats]:
        """Of ``loss * protection - coupons * annuity``, by hazards and rates; (names, contracts, those)."""
        legs, (names, count) = self.legs, coupons.shape
        cells = 9 * legs.protects.size * (len(self._knots) + len(legs.at_settlement))
        if names < _LEAST_NAMES or cells > _MOST_CELLS:
            weights = ((np.eye(count) * each[:, :, None]).reshape(-1, count) for each in (loss, -coupons))
            by_hazards, by_rates = legs.slopes(state, np.arange(names).repeat(count), *weights)
            return by_hazards.reshape(names, count, -1), by_rates.reshape(names, count, -1)
        own, mean, moment, second, survived = moments(state)
        terms = np.hstack([mean, own * mean, own * moment, moment, own * second, survived])
        self._matrices = self._matrices or self._folded()
        live, contract, on_protection, on_annuity = self._matrices
        slopes = np.zeros((names, count * (len(self._knots) + len(legs.at_settlement))))
        protection = terms[:, : len(on_protection)] @ on_protection
        slopes[:, live] = loss * protection - coupons[:, contract] * (terms @ on_annuity)
        slopes = slopes.reshape(names, count, -1)
        return slopes[:, :, : len(self._knots)], slopes[:, :, len(self._knots) :]

    def _folded(self) -> tuple[Ints, Ints, Floats, Floats]:
        """How a segment's own hazard, its start, its decay and its end move, times the weights.

        A contract reads nothing past its end, so only the other columns are kept, with their contracts.
        """
        legs, span = self.legs, self.legs.span(self._knots)
        own = np.hstack([np.diff(span, axis=0), 0 * legs.at_payments])
        start, end = np.hstack([-span[:-1], legs.at_days[:-1]]), np.hstack([-span[1:], legs.at_payments])
        decay = np.hstack([-np.diff(span, axis=0), np.diff(legs.at_days, axis=0)])

        def folded(weights: Floats, moves: Floats) -> Floats:
            return (weights.T[:, :, None] * moves[:, None, :]).reshape(len(moves), -1)

        default, moment = legs.on_default, legs.on_moment
        annuity = [
            folded(default, own),
            folded(default, start),
            folded(default, decay) + folded(moment, start),
        ]
        annuity += [folded(moment, own), folded(moment, decay), folded(legs.on_survival, end)]
        protection = np.vstack([folded(legs.protects, each) for each in (own, start, decay)])
        live = np.flatnonzero(np.vstack([protection, *annuity]).any(axis=0))
        return live, live // own.shape[1], protection.take(live, 1), np.vstack(annuity).take(live, 1)


def inverted(matrices: Floats) -> Floats:
    """One that is singular, since default is already certain, spoils only its own name."""
    usable = np.isfinite(matrices).all(axis=(1, 2)) & (
        np.abs(np.diagonal(matrices, 0, 1, 2)).min(axis=1) > 1e-200
    )
    if not usable.all():
        matrices = np.where(usable[:, None, None], matrices, np.eye(matrices.shape[1]))
    return np.asarray(np.linalg.inv(matrices) * np.where(usable, 1.0, np.nan)[:, None, None], float)
