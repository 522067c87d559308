"""Caplet vols, stripped from cap quotes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints, Sparse, times
from core.curves.curve import Curve
from core.dates.days import add_months, to_date
from core.errors import InputError
from core.instruments.options import OptionTrade
from core.volatility.cap_grid import CapGrid, between, quoted_cap
from core.volatility.runs import Forwards
from core.volatility.strip import Strip
from core.volatility.strip_risk import StripRisk
from core.volatility.surface import Lookup, Surface, VolRisk, bracket, weight_matrix

# In units of the quote: a hundredth of the 0.01 bp to which quotes are to reprice.
_MISS = 1e-8
# A butterfly that costs less than nothing by under this share of its wings' distance is rounding.
_CONVEXITY_SLACK = 1e-9
_HIGHEST_LOGNORMAL_VOL = 50.0


@dataclass(slots=True)
class _Place:
    """The bucket on either side of each caplet's expiry, with weights; each (2, caplets)."""

    buckets: Ints
    shares: Floats
    strike: Floats
    still: "tuple[Ints, Floats, Sparse] | None" = None


class CapletSurface(Surface):
    """Flat in time inside a bucket, and linear across the one period between two buckets."""

    def __init__(
        self,
        grid: CapGrid,
        values: Floats,
        curves: Mapping[str, Curve],
        last: "CapletSurface | None" = None,
        like: "CapletSurface | None" = None,
    ) -> None:
        """Raises ``InputError`` where a lognormal quote has a forward or a strike that is not positive."""
        super().__init__(grid.plan, grid.rates, values, curves)
        self.grid = grid
        self.cell_count = len(self.quotes)
        self.shift = float(values[len(self.quotes)]) if grid.plan.shifts else grid.plan.shift
        forwards = Forwards(self.forward, self.annuity, grid.rates.root_years, self.shift)
        if self.shift is not None:
            self._check_lognormal(self.shift)
        if last is None or last.grid is not grid:
            last = like
        strips = (each.strip if each else None for each in (last, like))
        self.strip: Strip = Strip(grid, self.quotes, forwards, *strips)
        # The last surface's moved twin is the best start for this one's.
        self._twin: Surface | None = (last._moved or last._twin) if last and not like else None

    def locate(self, expiry: Ints, length: Floats, strike: Floats) -> _Place:
        caplets, shares = bracket(self.rates.underlyings.expiry, expiry)
        return _Place(self.grid.caplet_bucket[caplets], shares, strike)

    def lookup(self, place: _Place, forward: Floats, like: Lookup | None = None) -> Lookup:
        strip = self.strip
        if place.still is None:
            nodes = like.cells.reshape(2, 2, -1) if like else strip.nodes.around(place.buckets, place.strike)
            weights, steepness = between(nodes, place.strike, strip.strikes)
            cells, weights = nodes.reshape(4, -1), (weights * place.shares).reshape(4, -1)
            if self.grid.drifts:
                slope = np.tile((strip.vols[nodes[1]] - strip.vols[nodes[0]]) * steepness, (2, 1))
                vols = np.einsum("ij,ij->j", weights, strip.vols.take(cells))
                return Lookup(vols, strip.nodal.shift, cells, weights, slope=slope)
            place.still = cells, weights, weight_matrix(cells, weights, self.cell_count)
        cells, weights, matrix = place.still
        return Lookup(times(matrix, strip.vols), strip.nodal.shift, cells, weights, still=True)

    def risk(self, by_cells: Floats, by_strikes: Floats | None) -> VolRisk:
        risk = self._risk.pull_back(by_cells, by_strikes)
        return risk._replace(gradient=risk.gradient @ self.jacobian, hedged=risk.hedged @ self.jacobian)

    def _on(self, curves: Mapping[str, Curve]) -> "CapletSurface":
        twin = (
            self._twin if isinstance(self._twin, CapletSurface) and self._twin.levels.agree(curves) else None
        )
        return CapletSurface(self.grid, self.values, curves, twin, like=self)

    def hedge_trade(self, row: int, notional: float) -> OptionTrade:
        return quoted_cap(
            self.plan, self.plan.quotes[row], self.rates.today, float(self.strip.strikes[row]), notional
        )

    def outside(self, expiry: int, length: float) -> str | None:
        last = int(self.rates.underlyings.expiry[-1])
        if expiry <= add_months(last, 12):
            return None
        return f"{self.plan.name} is quoted to {to_date(last)}, but read to {to_date(expiry)}"

    @cached_property
    def errors(self) -> Floats:
        """The flat vol or the premium that the stripped vols give each cap, less its quote."""
        strip, whole = self.strip, self.grid.whole
        values = strip.time_values(whole, strip.strikes)
        errors = np.where(strip.vanishing, 0.0, values - strip.prices) / np.maximum(strip.flat_vegas, 1e-300)
        rows = np.flatnonzero(np.abs(errors) > _MISS)
        if len(rows) and not strip.premiums:
            flat = strip.forwards.implied(
                whole.only(rows), strip.strikes[rows], values[rows], self.quotes[rows]
            )
            errors[rows] = flat - self.quotes[rows]
        return errors

    def offenders(self) -> list[int]:
        """The quotes that no vols with a time value of zero or more can meet, the worst first."""
        strip = self.strip
        if strip.vols.min() > 0 and strip.vols.max() < _HIGHEST_LOGNORMAL_VOL:
            return []
        misses = np.abs(self.errors) * strip.nodes.active
        return [row for row in np.argsort(-misses).tolist() if misses[row] > _MISS]

    def butterflies(self) -> list[int]:
        """The quotes at which a bucket's price is not convex in the strike, or rises with it."""
        strip, own = self.strip, self.grid.own
        rate, annuity, *_ = strip.forwards
        greeks = strip.nodal.greeks(own, strip.strikes, strip.vols[own.run])
        calls = greeks.value + np.maximum(rate[own.item] - strip.strikes[own.run], 0)
        order = strip.nodes.order
        prices = (own.total(annuity[own.item] * calls) / own.total(annuity[own.item]))[order]
        joined = np.diff(self.grid.bucket[order]) == 0
        slopes = np.diff(prices) / np.where(joined, np.diff(strip.strikes[order]), 1.0)
        # Far below the strikes a call falls one for one, and far above them it is flat.
        before, after = np.append(-1.0, np.where(joined, slopes, -1.0)), np.append(slopes * joined, 0.0)
        return sorted(order[after < before - _CONVEXITY_SLACK].tolist())

    @cached_property
    def _risk(self) -> StripRisk:
        return StripRisk(self.strip)

    def _check_lognormal(self, shift: float) -> None:
        grid, bound = (
            self.grid,
            f"the shift is {shift:g}" if shift else "unshifted lognormal vols need it positive",
        )
        cure = "Quote normal vols, or shifted ones with a larger shift"
        lowest = np.minimum.accumulate(self.forward)[grid.ends - 1][grid.bucket]
        money = (np.cumsum(self.annuity * self.forward) / np.cumsum(self.annuity))[grid.ends - 1][grid.bucket]
        for what, rates in (("a forward", lowest), ("its strike", grid.level + grid.moving * money)):
            if len(rows := np.flatnonzero(rates + shift <= 0)):
                key = self.plan.quotes[rows[0]].text
                raise InputError(f"{key} has {what} at {rates[rows[0]]:.4%}, and {bound}. {cure}")
