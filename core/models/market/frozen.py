"""Caplets and swaptions in the LIBOR market model by Black's formula, which is quick enough for a fit."""

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.market.libor import Grid, LiborMarketModel
from core.models.option_flows import OptionFlows
from core.models.pieces import Pieces
from core.volatility.formulas import time_value

_TINY = 1e-100


class FrozenWeights:
    """Rebonato's formula, with the swap rate's whole derivative by each forward (Hull and White, 2000).

    The rate ``S`` is the floating side over the annuity. With ``g_k = dS / d log(F_k + shift)`` held at
    today's, ``S - S(0) + sum(g)`` is lognormal, with the variance of ``sum(g_k loading_k . dW) / sum(g)``.
    That is exact for a caplet on one of the grid's periods.
    """

    def __init__(self, flows: OptionFlows, discounts: Discounts, period: float) -> None:
        pieces = Pieces.of(flows, discounts)
        self.grid = grid = Grid(discounts, period, float(pieces.years.max()))
        values, weights = grid.spread(pieces, pieces.pv), grid.spread(pieces, pieces.annuity)
        net, self._annuity = values.sum(axis=1), np.maximum(weights.sum(axis=1), _TINY)
        self._intrinsic, self._gap = np.maximum(net, 0), flows.sign * net / self._annuity
        at_par = (flows.sign[:, None] * values - self._gap[:, None] * weights) / self._annuity[:, None]
        self._by_log_growth = np.cumsum(at_par, axis=1)[:, :-1]
        spent = np.clip(pieces.expiry[:, None] - grid.years[:-1], 0, period)
        self._spent = spent[:, : max(int(spent.any(axis=0).sum()), 1)]

    def prices(self, model: LiborMarketModel) -> Floats:
        """Not a number, where the shift leaves a forward at or under zero."""
        if model.odds.min() <= 0:
            return np.full(len(self._gap), np.nan)
        slopes = self._by_log_growth * (model.odds / (1 + model.odds))
        loadings = model.loadings[: self._spent.shape[1]].transpose(1, 2, 0)
        moves = (slopes @ loadings.reshape(len(loadings), -1)).reshape(len(slopes), *loadings.shape[1:])
        variance = np.einsum("ofm,ofm,om->o", moves, moves, self._spent)
        level = np.maximum(slopes.sum(axis=1), _TINY)
        values = time_value(level, np.maximum(level - self._gap, _TINY), np.sqrt(variance) / level, 0.0).value
        return np.asarray(self._intrinsic + self._annuity * values)
