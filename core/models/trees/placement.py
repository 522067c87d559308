"""Puts a right's flows, which fall on any dates, on the levels of a tree. Each keeps its value today."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.models.discounts import between
from core.models.trees.lattice import Lattice
from core.models.trees.rights import Right

_SPREAD_TOLERANCE = 1e-14
_MAX_STEPS = 60


class Coupon(NamedTuple):
    """A spread as it is set at ``level``: ``amount`` times it is paid at the level ``pay``.

    ``spreads`` is its value at each spread node, and ``slopes`` that value's derivative by its shift.
    """

    level: int
    pay: int
    end: int
    amount: float
    spreads: Floats
    slopes: Floats


class Placement:
    """A flow is counted at its own level, or before the first exercise that no longer gives it.

    A bond is shared between the levels on each side of its maturity, which keeps its duration too. Cash is
    summed by the level at which it is counted and that at which it is paid: ``cash_levels`` is (sums, 2).
    """

    def __init__(self, lattice: Lattice, right: Right) -> None:
        self._lattice, times, bonds = lattice, lattice.times, right.bonds
        self.exercises = np.searchsorted(times, right.exercises)
        self._latest = np.append(self.exercises[1:], len(times)) - 1
        paid, shares = between(times, np.maximum(bonds.years, right.exercises[bonds.last]))
        paid = np.maximum(paid, self.exercises[bonds.last])
        counted = np.minimum(paid, self._latest[bonds.last])
        keys, place = np.unique(counted * len(times) + paid, return_inverse=True)
        self._place, self._per_pv = place.reshape(paid.shape), shares / lattice.rates.bonds[paid]
        self.cash_levels = np.column_stack(np.divmod(keys, len(times)))
        self.cash = np.bincount(place.ravel(), (self._per_pv * bonds.pv).ravel(), len(keys))
        self.coupons = self._coupons(right) if len(right.spreads.last) else []

    def by_pv(self, by_cash: Floats) -> Floats:
        """Derivatives by ``cash``, carried back to the bonds' values."""
        return np.asarray((by_cash[self._place] * self._per_pv).sum(axis=0))

    def _coupons(self, right: Right) -> list[Coupon]:
        lattice, spreads, factor = self._lattice, right.spreads, self._lattice.dynamics.spread
        level, pay, end = (self._nearest(each) for each in (spreads.fixing, spreads.pay, spreads.end))
        level = np.clip(level, self.exercises[spreads.last], self._latest[spreads.last])
        pay, end = np.maximum(pay, level), np.maximum(end, level)
        # The factor goes on reverting between the level and the fixing itself.
        loadings = factor.volatility * np.exp(-factor.reversion * (spreads.fixing - lattice.times[level]))
        sizes = [len(lattice.spread_nodes[each]) for each in level.tolist()]
        nodes, weights = np.zeros((2, len(sizes), max(sizes)))
        for row, (at, until, size) in enumerate(zip(level.tolist(), end.tolist(), sizes, strict=True)):
            nodes[row, :size] = loadings[row] * lattice.spread_nodes[at]
            weights[row, :size] = lattice.rates.bond(at, until) @ lattice.prices(at)
        values, slopes = self._fitted(right, nodes, weights / weights.sum(axis=1, keepdims=True))
        amounts = spreads.annuity / lattice.rates.bonds[pay]
        terms = zip(level.tolist(), pay.tolist(), end.tolist(), amounts.tolist(), strict=True)
        return [
            Coupon(*each, values[row, : sizes[row]], slopes[row, : sizes[row]])
            for row, each in enumerate(terms)
        ]

    def _fitted(self, right: Right, nodes: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Shifts each coupon's nodes until its FRA is worth nothing; (coupons, nodes)."""
        forward, factor = right.spreads.forward[:, None], self._lattice.dynamics.spread
        if not factor.volatility:
            return forward, np.ones(forward.shape)
        shape = factor.shape
        if (low := np.flatnonzero(forward <= shape.floor)).size:
            raise InputError(
                f"the forward spread over OIS {right.spreads.fixing[low[0]]:.2f} years out is "
                f"{forward[low[0], 0]:.4%}, and a {shape.name} spread stays above {shape.floor + 0:.4%}; "
                "raise the model's spread_shift"
            )
        shifts = shape.places(forward)
        for _ in range(_MAX_STEPS):
            values, slopes = shape.rates(nodes + shifts)
            miss = (chances * values).sum(axis=1, keepdims=True) - forward
            if np.abs(miss).max() <= _SPREAD_TOLERANCE:
                return values, slopes
            shifts = shifts - miss / (chances * slopes).sum(axis=1, keepdims=True)
        raise InputError("the tree cannot fit the forward spreads; lower the model's spread_volatility")

    def _nearest(self, years: Floats) -> Ints:
        sides, shares = between(self._lattice.times, years)
        return np.asarray(sides[0] + (shares[1] > 0.5), np.int64)
