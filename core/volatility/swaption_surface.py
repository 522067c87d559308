"""Swaption vols by expiry, term and distance from the money. The smile moves with the forward."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints, times
from core.curves.curve import Curve
from core.curves.group import BASIS_POINT
from core.dates.days import add_months, to_date
from core.instruments.options import OptionTrade
from core.volatility.formulas import Greeks, Shift, in_the_money, time_value
from core.volatility.surface import LEAST_VEGA, Lookup, Surface, VolRisk, bracket
from core.volatility.swaption_grid import SwaptionGrid, quoted_swaption


class _Place(NamedTuple):
    """The four corners around each swaption in the plane of expiries and terms; (4, swaptions)."""

    corners: Ints
    weights: Floats
    length: Floats
    strike: Floats


class Quoted(NamedTuple):
    """The quoted swaptions. One is not ``valid`` where its lognormal vol has no meaning."""

    forward: Floats
    annuity: Floats
    root_years: Floats
    strike: Floats
    greeks: Greeks
    valid: Bools


class SwaptionSurface(Surface):
    def __init__(self, grid: SwaptionGrid, values: Floats, curves: Mapping[str, Curve]) -> None:
        super().__init__(grid.plan, grid.rates, values, curves)
        self.grid = grid
        self.cells = times(grid.fill, self.quotes)
        self.cell_count = len(self.cells)

    def shift(self, length: Floats) -> Shift:
        """Shifts are quoted by the swap's term, and are linear between."""
        if not self.plan.shifts:
            return self.plan.shift
        terms = [key.tenor.length / 12 for key in self.plan.shifts]
        return np.asarray(np.interp(length, terms, self.values[len(self.quotes) :]))

    def locate(self, expiry: Ints, length: Floats, strike: Floats) -> _Place:
        (rows, down), (columns, across) = (
            bracket(self.grid.expiries, expiry),
            bracket(self.grid.terms, length),
        )
        corners = rows[:, None] * len(self.grid.terms) + columns
        return _Place(corners.reshape(4, -1), (down[:, None] * across).reshape(4, -1), length, strike)

    def lookup(self, place: _Place, forward: Floats, like: Lookup | None = None) -> Lookup:
        grid, shift = self.grid, self.shift(place.length)
        if not grid.has_smile:
            vols = np.einsum("ij,ij->j", place.weights, self.cells.take(place.corners))
            return Lookup(vols, shift, place.corners, place.weights, still=True)
        nodes = grid.offsets
        distance = np.clip(place.strike - forward, nodes[0], nodes[-1])
        left = np.minimum(np.searchsorted(nodes, distance, side="right"), len(nodes) - 1) - 1
        width = nodes[left + 1] - nodes[left]
        up = (distance - nodes[left]) / width
        down = 1 - up
        rise, bulge = up * up * (3 - 2 * up), up * down
        basis = np.stack([1 - rise, rise, width * bulge * down, -width * bulge * up])
        slopes = np.stack([-6 * bulge / width, 6 * bulge / width, down * (1 - 3 * up), up * (3 * up - 2)])
        planes = left + np.array([0, 1, len(nodes), len(nodes) + 1])[:, None]
        cells = planes[:, None] * grid.plane + place.corners
        smile = np.einsum("ijk,jk->ik", self.cells.take(cells), place.weights)
        vols = np.einsum("ij,ij->j", basis, smile)
        positive = vols > 0
        weights = ((basis * positive)[:, None] * place.weights).reshape(16, -1)
        by_forward = -np.einsum("ij,ij->j", slopes, smile) * positive
        return Lookup(vols * positive, shift, cells.reshape(16, -1), weights, by_forward)

    @cached_property
    def quoted(self) -> Quoted:
        swap = self.grid.swap
        forward, root_years = self.forward[swap], self.rates.root_years[swap]
        strike, shift = forward + self.grid.offset, self.shift(self.rates.underlyings.length[swap])
        valid = np.full(len(swap), True) if shift is None else np.minimum(forward, strike) + shift > 0
        rates = (np.where(valid, each, 1.0) for each in (forward, strike))
        greeks = time_value(next(rates), next(rates), self.quotes * root_years, shift)
        return Quoted(forward, self.annuity[swap], root_years, strike, greeks, valid)

    def risk(self, by_cells: Floats, by_strikes: Floats | None) -> VolRisk:
        grid, (forward, annuity, root_years, strike, greeks, valid) = self.grid, self.quoted
        by_quotes = np.asarray(grid.turned @ by_cells.T).T
        vega = annuity * root_years * greeks.by_deviation
        hedges = by_quotes * -((valid & (vega > LEAST_VEGA)) / np.maximum(vega, LEAST_VEGA))
        held = in_the_money(forward, strike, False)
        by_forward = annuity * (greeks.by_forward + held)
        if grid.has_smile:
            by_forward -= vega * self.cells[grid.cell + self.cell_count // 2]
        by_annuity = greeks.value + held * (forward - strike)
        by_swap = [
            np.add.reduceat(hedges * each, grid.first_quotes, axis=1) for each in (by_forward, by_annuity)
        ]
        hedged = np.hstack(by_swap) @ self.jacobian
        return VolRisk(BASIS_POINT * by_quotes, hedges, np.zeros_like(hedged), hedged)

    def _on(self, curves: Mapping[str, Curve]) -> "SwaptionSurface":
        return SwaptionSurface(self.grid, self.values, curves)

    def hedge_trade(self, row: int, notional: float) -> OptionTrade:
        strike = float(self.quoted.strike[row])
        return quoted_swaption(self.plan, self.plan.quotes[row], self.rates.today, strike, notional)

    def outside(self, expiry: int, length: float) -> str | None:
        name, last, longest = self.plan.name, int(self.grid.expiries[-1]), self.grid.terms[-1]
        if expiry > add_months(last, 12):
            return f"{name} is quoted to an expiry of {to_date(last)}, but read to {to_date(expiry)}"
        if length > longest + 1:
            return f"{name} is quoted to swaps of {longest:g} years, but read to {length:.3g}"
        return None
