"""Values the trades that name one model, with their risk to every quote. This is the slow lane's job."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from core.curves.curve_set import CurveSet
from core.errors import InputError, shown
from core.models.calibration import WarmStart
from core.models.claims import Claims
from core.models.kind import Kind
from core.models.refit import Refit
from core.models.trades import ModelledPosition
from core.models.valued import Buckets, Valued, ValuedTrade, rate_levels
from core.volatility.surface import Surface


def value_trades(
    positions: Sequence[ModelledPosition],
    kind: Kind,
    fit: WarmStart,
    fit_is_current: bool,
    curves: CurveSet,
    surfaces: Sequence[Surface],
    risk: bool = True,
) -> Valued:
    """A ladder's entry is for the quote moved and the model fitted again to ``surfaces``."""
    values, count = np.array(list(fit.parameters.values())), len(positions)
    refit = Refit(kind, fit, surfaces) if risk and surfaces else None
    numbers, gradient = np.zeros((3, count)), np.zeros((count, curves.layout.size))
    trades, weights = {}, {}
    behind = {name: curves.context.today for each in surfaces for name in each.plan.needs}
    for row, position in enumerate(positions):
        try:
            claims = Claims(position, curves)
            pv, error, slopes, by_values = claims.evaluate(kind, values, risk)
            own = refit.weights(partial(claims.value, kind), by_values) if refit else np.empty(0)
            if not math.isfinite(pv + error + slopes.sum() + own.sum()):
                raise InputError(f"{position.model} gives it no finite value")
        except Exception as fault:  # one trade's fault leaves the others their price
            cause = str(fault) if isinstance(fault, InputError) else f"internal error: {shown(fault)}"
            trades[position.id] = ValuedTrade(row, position.version, cause)
            continue
        numbers[:, row], gradient[row], weights[row] = (pv, claims.par, error), slopes, own
        trades[position.id] = ValuedTrade(
            row,
            position.version,
            "",
            claims.estimated,
            behind | claims.last_days,
            claims.discount,
            claims.expired,
        )
    vols, of_hedges = {}, np.zeros_like(gradient)
    if refit and weights:
        by_errors = np.zeros((count, len(next(iter(weights.values())))))
        by_errors[list(weights)] = list(weights.values())
        gradient += refit.by_curves(curves, by_errors)
        for surface, vega in refit.by_vols(by_errors):
            keys = surface.plan.keys[: len(surface.quotes)]
            vols[surface.plan.name] = Buckets(keys, surface.quotes, vega.ladder[:, : len(keys)], vega.hedges)
            of_hedges += surface.levels.spread(vega.hedged - vega.gradient, curves.layout)
    rates = Buckets(
        curves.keys_used, rate_levels(curves), curves.ladders(gradient), curves.hedges(gradient + of_hedges)
    )
    return Valued(
        curves.context.today,
        fit_is_current,
        kind.keeps_curves,
        trades,
        numbers[0],
        numbers[1],
        numbers[2],
        rates,
        vols,
    )
