"""Values compiled options on curves and a surface, with their derivatives."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints, Sparse, times
from core.curves.curve import Curve
from core.curves.rows import Levels
from core.portfolio.optionlets import Optionlets
from core.volatility.formulas import in_the_money, time_value
from core.volatility.surface import Lookup, weight_matrix


class Underlying:
    """All that depends on the curves alone. An entry is worth ``numeraire`` times its undiscounted price."""

    def __init__(self, options: Optionlets, curves: Mapping[str, Curve]) -> None:
        count, cash = options.count, options.cash
        self.levels = Levels.of(curves, options.curves)
        values, self.state = options.rows.at(self.levels)
        self.floating, self.annuity = values[:count], values[count : 2 * count]
        self.fees, self.settling = np.split(values[2 * count :], [len(options.fixing_span)])
        self.forward: Floats = self.floating / self.annuity
        self.side = in_the_money(self.forward, options.strike, options.put)
        self.intrinsic: Floats = self.side * (self.forward - options.strike)
        self.last: Prices | None = None
        self.numeraire = self.annuity
        if options.par_yield:
            self.cash_annuity, self.cash_slope = options.par_yield.annuity(self.forward[cash])
            self.numeraire = self.annuity.copy()
            self.numeraire[cash] = self.settling * self.cash_annuity


class Prices(NamedTuple):
    """Undiscounted prices of the entries, with derivatives by the forward and by the open ones' vols."""

    price: Floats
    by_forward: Floats
    by_vol: Floats
    lookup: Lookup | None
    invalid: Bools | None  # the open entries whose lognormal vol means nothing


class Slopes(NamedTuple):
    """Each book's derivatives by the curves' coefficients, the surface's cells and those cells' strikes."""

    gradient: Floats
    by_cells: Floats | None = None
    by_strikes: Floats | None = None


class Gather:
    """Sums the open entries' derivatives by their vols into each book's by the surface's cells."""

    def __init__(self, book: Ints, books: int) -> None:
        self._book, self._books = book, books
        self._still: tuple[Floats, Sparse] | None = None

    def by_cells(self, lookup: Lookup, by_vol: Floats, cells: int) -> tuple[Floats, Floats | None]:
        """And by the cells' strikes, where those move."""
        size = self._books * cells
        if lookup.still:
            if self._still is None or self._still[0] is not lookup.weights:
                matrix = weight_matrix(self._book * cells + lookup.cells, lookup.weights, size)
                self._still = lookup.weights, matrix.T.tocsr()
            return times(self._still[1], by_vol).reshape(-1, cells), None
        places, shares = (self._book * cells + lookup.cells).ravel(), by_vol * lookup.weights

        def summed(terms: Floats) -> Floats:
            return np.asarray(np.bincount(places, terms.ravel(), size), float).reshape(-1, cells)

        return summed(shares), None if lookup.slope is None else summed(-shares * lookup.slope)


def prices(options: Optionlets, under: Underlying, lookup: Lookup | None) -> Prices:
    """On the same curves as last time, only the entries whose vol has changed are priced again."""
    count, last = options.open, under.last
    if lookup is None:
        return Prices(under.intrinsic, under.side, np.zeros(count), None, None)
    chosen: Ints | slice = slice(count)
    shift, invalid = lookup.shift, None
    if last and last.lookup and last.invalid is None and _comparable(last.lookup, lookup):
        chosen = np.flatnonzero(lookup.vols != last.lookup.vols)
        price, by_forward, by_vol = last.price.copy(), last.by_forward.copy(), last.by_vol.copy()
    else:
        price, by_forward, by_vol = under.intrinsic.copy(), under.side.copy(), np.empty(count)
    forward, strike, root_years = under.forward[chosen], options.strike[chosen], options.root_years[chosen]
    if shift is not None and (below := np.minimum(forward, strike) + shift <= 0).any():
        invalid, forward, strike = below, np.where(below, 1.0, forward), np.where(below, 1.0, strike)
    greeks = time_value(forward, strike, lookup.vols[chosen] * root_years, shift)
    price[chosen] = under.intrinsic[chosen] + greeks.value
    by_forward[chosen] = under.side[chosen] + greeks.by_forward
    by_vol[chosen] = greeks.by_deviation * root_years
    if lookup.by_forward is not None:
        by_forward[:count] += by_vol * lookup.by_forward
    under.last = Prices(price, by_forward, by_vol, lookup, invalid)
    return under.last


def _comparable(one: Lookup, other: Lookup) -> bool:
    plain = all(each.by_forward is None and not isinstance(each.shift, np.ndarray) for each in (one, other))
    return plain and one.shift == other.shift


def trade_pvs(options: Optionlets, under: Underlying, found: Prices) -> Floats:
    values = np.bincount(options.owner, options.held * under.numeraire * found.price, len(under.fees))
    return values + under.fees


def slopes(
    options: Optionlets, under: Underlying, found: Prices, counted: Floats, gather: Gather, cells: int
) -> Slopes:
    """``counted`` is 1 or 0 for each trade."""
    held, cash = options.held * counted[options.owner], options.cash
    amount = held * under.numeraire
    by_forward, by_annuity, by_settling = amount * found.by_forward, held * found.price, np.empty(0)
    if options.par_yield:
        by_forward[cash] += by_annuity[cash] * under.settling * under.cash_slope
        by_settling, by_annuity[cash] = by_annuity[cash] * under.cash_annuity, 0.0
    by_floating = by_forward / under.annuity
    weights = np.concatenate([by_floating, by_annuity - by_floating * under.forward, counted, by_settling])
    gradient = options.rows.gradient(weights, under.levels, under.state)
    if (lookup := found.lookup) is None:
        return Slopes(gradient)
    return Slopes(gradient, *gather.by_cells(lookup, amount[: options.open] * found.by_vol, cells))
