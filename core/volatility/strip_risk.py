"""Carries derivatives by a strip's nodes back to its quotes and its forwards."""

import numpy as np

from core.arrays import Floats, Ints
from core.curves.group import BASIS_POINT
from core.volatility.cap_grid import between
from core.volatility.formulas import Greeks, in_the_money
from core.volatility.runs import Runs
from core.volatility.strip import Strip
from core.volatility.surface import LEAST_VEGA, VolRisk

_NO_VEGA = 1e-250


class StripRisk:
    """Each node solves ``own bucket + earlier buckets = fitted price``; this is the adjoint of that system.

    The multiplier of a quote's price is also the notional of that cap which has the same vega.
    Gradients are by the caplets' forwards and then their annuities.
    """

    def __init__(self, strip: Strip) -> None:
        grid, forwards = strip.grid, strip.forwards
        self._strip = strip
        count, rows = len(strip.quotes), np.arange(len(strip.quotes))
        self._flat, self._model = np.zeros((2, count, 2 * len(forwards.rate)))
        self._flat_by_strike = self._enter(self._flat, rows, grid.whole, strip.flat)
        own = strip.nodal.greeks(grid.own, strip.strikes, strip.vols[grid.own.run])
        self._model_by_strike = self._enter(self._model, rows, grid.own, own)
        vegas = forwards.vegas(grid.own, own)
        solved = strip.nodes.active & ~strip.vanishing & (strip.vols > 0) & (vegas > _NO_VEGA)
        self._per_price = solved / np.maximum(vegas, _NO_VEGA)

        self._stages: list[tuple[Ints, Floats, Floats]] = []
        for (chosen, _, before), earlier in zip(grid.stages, strip.earlier, strict=True):
            if before is not None and earlier is not None:
                vega = (forwards.annuity * forwards.root_years)[before.item] * earlier.greeks.by_deviation
                self._model_by_strike[chosen] += self._enter(self._model, chosen, before, earlier.greeks)
                self._model_by_strike[chosen] += before.total(vega * earlier.slope)
                cells, weights = (before.run * count + earlier.nodes).ravel(), vega * earlier.weights
                by_vols, by_strikes = (
                    np.bincount(cells, each.ravel(), len(chosen) * count).reshape(-1, count)
                    for each in (weights, -weights * earlier.slope)
                )
                self._stages.append((chosen, np.asarray(by_vols, float), np.asarray(by_strikes, float)))

        self._moving = np.flatnonzero(grid.moving)
        self._money = self._money_slopes(grid.bucket[self._moving])
        self._hedges = self._flat + self._intrinsic()
        if len(self._moving):
            # A booked cap keeps its strike, while the quote's goes on with the money.
            nodes = strip.nodes.around(grid.bucket, strip.strikes)
            slope = np.diff(strip.vols[nodes], axis=0)[0] * between(nodes, strip.strikes, strip.strikes)[1]
            lag = self._flat_by_strike - self._model_by_strike - vegas * slope
            self._hedges[self._moving] += lag[self._moving, None] * self._money
        self._offered = strip.flat_vegas > LEAST_VEGA

    def pull_back(self, by_vols: Floats, by_strikes: Floats | None) -> VolRisk:
        strip, grid = self._strip, self._strip.grid
        by_vols = by_vols.copy()
        by_strikes = np.zeros_like(by_vols) if by_strikes is None else by_strikes.copy()
        for rows, on_vols, on_strikes in reversed(self._stages):
            by_price = by_vols[:, rows] * self._per_price[rows]
            by_vols -= by_price @ on_vols
            by_strikes -= by_price @ on_strikes
        by_bucket = by_vols * self._per_price
        by_prices, linked = by_bucket.copy(), np.flatnonzero(grid.previous >= 0)
        by_prices[:, grid.previous[linked]] -= by_bucket[:, linked]
        for row in np.flatnonzero(strip.source != np.arange(len(strip.source))).tolist():
            if strip.source[row] >= 0:
                by_prices[:, strip.source[row]] += by_prices[:, row]
            by_prices[:, row] = 0.0
        gradient = by_prices @ self._flat - by_bucket @ self._model
        if len(self._moving):
            by_strikes += by_prices * self._flat_by_strike - by_bucket * self._model_by_strike
            gradient += by_strikes[:, self._moving] @ self._money
        ladder = BASIS_POINT * (by_prices * strip.flat_vegas + by_vols * strip.vanishing * strip.per_quote)
        hedges = -by_prices * self._offered
        return VolRisk(ladder, hedges, gradient, gradient + hedges @ self._hedges)

    def _enter(self, matrix: Floats, rows: Ints, runs: Runs, greeks: Greeks) -> Floats:
        """Write the runs' derivatives into their rows. Returns those by their strikes."""
        annuity, caplets = self._strip.forwards.annuity[runs.item], len(self._strip.forwards.rate)
        cells, flat = rows[runs.run] * 2 * caplets + runs.item, matrix.reshape(-1)
        flat[cells], flat[cells + caplets] = annuity * greeks.by_forward, greeks.value
        return runs.total(annuity * greeks.by_strike)

    def _inside(self, buckets: Ints) -> Floats:
        grid = self._strip.grid
        return np.less_equal(grid.caplet_bucket, buckets[:, None]).astype(float)

    def _money_slopes(self, buckets: Ints) -> Floats:
        (rate, annuity, *_), inside = self._strip.forwards, self._inside(buckets)
        slopes = np.hstack([inside * annuity, inside * (rate - self._strip.money[buckets, None])])
        slopes /= (inside @ annuity)[:, None]
        return slopes

    def _intrinsic(self) -> Floats:
        strip, (rate, annuity, *_) = self._strip, self._strip.forwards
        strikes = strip.strikes[:, None]
        held = in_the_money(rate, strikes, strip.grid.put[:, None]) * self._inside(strip.grid.bucket)
        return np.hstack([held * annuity, held * (rate - strikes)])
