"""Values the trades that name one model, with their risk to every quote. This is the slow lane's job."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.curve_set import CurveSet
from core.errors import InputError, shown
from core.models.calibration import WarmStart
from core.models.claims import Claims
from core.models.kind import Kind
from core.models.refit import Refit
from core.models.trades import ModelledPosition
from core.models.valued import Buckets, Valued, ValuedTrade, rate_levels, vol_levels
from core.volatility.surface import Surface


class ModelMarket(NamedTuple):
    """All that a model's trades are valued on. ``number`` rises whenever any of it changes."""

    number: int
    kind: Kind
    fit: WarmStart
    fit_is_current: bool
    curves: CurveSet
    surfaces: Sequence[Surface]


def value_trades(
    positions: Sequence[ModelledPosition],
    market: ModelMarket,
    earlier: Valued | None,
    risk: bool,
    timer: Callable[[], float],
    seconds: float,
) -> Valued:
    """Values those that ``earlier`` does not have on this market: new ones first, and then the oldest.

    It takes up no more after so many ``seconds``. The rest keep what they had, carried by their ladders.
    """
    held = earlier.trades if earlier else {}
    known = {
        each.id: trade for each in positions if (trade := held.get(each.id)) and trade.version == each.version
    }
    ages = {name: trade.market for name, trade in known.items()}
    due = [each for each in positions if ages.get(each.id) != market.number]
    due.sort(key=lambda each: ages.get(each.id, -1))
    until = timer() + seconds
    valued = _afresh(due, market, risk, lambda: timer() >= until)
    left = {name: trade for name, trade in known.items() if name not in valued.trades}
    if earlier and left:
        return valued.with_earlier(
            earlier, left, market.curves, {each.plan.name: each for each in market.surfaces}
        )
    return valued


def _afresh(
    positions: Sequence[ModelledPosition], market: ModelMarket, risk: bool, late: Callable[[], bool]
) -> Valued:
    """A ladder's entry is for the quote moved and the model fitted again to the surfaces."""
    number, kind, fit, fit_is_current, curves, surfaces = market
    values, today = np.array(list(fit.parameters.values())), curves.context.today
    refit = Refit(kind, fit, surfaces) if risk and surfaces and positions else None
    numbers, gradient = np.zeros((len(positions), 3)), np.zeros((len(positions), curves.layout.size))
    trades: dict[str, ValuedTrade] = {}
    weights: dict[int, Floats] = {}
    behind = {name: today for each in surfaces for name in each.plan.needs}
    for row, position in enumerate(positions):
        if row and late():
            break
        trade = ValuedTrade(row, position.version, number, today)
        try:
            claims = Claims(position, curves)
            pv, error, slopes, by_values = claims.evaluate(kind, values, risk)
            own = refit.weights(partial(claims.value, kind), by_values) if refit else np.empty(0)
            if not math.isfinite(pv + error + slopes.sum() + own.sum()):
                raise InputError(f"{position.model} gives it no finite value")
        except Exception as fault:  # one trade's fault leaves the others their price
            cause = str(fault) if isinstance(fault, InputError) else f"internal error: {shown(fault)}"
            trades[position.id] = trade._replace(error=cause)
            continue
        numbers[row], gradient[row], weights[row] = (pv, claims.par, error), slopes, own
        trades[position.id] = trade._replace(
            estimated=claims.estimated,
            last_days=behind | claims.last_days,
            discount=claims.discount,
            expired=claims.expired,
        )
    (pvs, pars, errors), gradient = numbers[: len(trades)].T, gradient[: len(trades)]
    vols, of_hedges = {}, np.zeros_like(gradient)
    if refit and weights:
        by_errors = np.zeros((len(trades), len(next(iter(weights.values())))))
        by_errors[list(weights)] = list(weights.values())
        gradient += refit.by_curves(curves, by_errors)
        for surface, vega in refit.by_vols(by_errors):
            keys, levels = vol_levels(surface)
            vols[surface.plan.name] = Buckets(keys, levels, vega.ladder[:, : len(keys)], vega.hedges)
            of_hedges += surface.levels.spread(vega.hedged - vega.gradient, curves.layout)
    rates = Buckets(*rate_levels(curves), curves.ladders(gradient), curves.hedges(gradient + of_hedges))
    finished = len(trades) == len(positions)
    return Valued(
        today, number, finished, fit_is_current, kind.keeps_curves, trades, pvs, pars, errors, rates, vols
    )
