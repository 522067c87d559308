"""Values a right on the three-dimensional tree, and gives its exact derivatives by an adjoint pass."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.trees.lattice import Dynamics, Lattice
from core.models.trees.placement import Placement
from core.models.trees.rights import Right
from core.models.trees.smoothing import Exercise


class TreeSlopes(NamedTuple):
    """By the fields of a ``Right``, and with those held, by the log discount factor at each level's time."""

    by_pv: Floats
    by_annuity: Floats
    by_forward: Floats
    by_logs: Floats


def lattice_for(dynamics: Dynamics, curve: Discounts, rights: Sequence[Right]) -> Lattice:
    """A tree that holds all their exercises and flows. Where none pays a spread, that has a single node."""
    exercises = np.concatenate([each.exercises for each in rights])
    ends = [years for each in rights for years in (each.bonds.years, each.spreads.pay, each.spreads.end)]
    if not any(len(each.spreads.last) for each in rights):
        dynamics = replace(dynamics, spread=replace(dynamics.spread, volatility=0.0))
    return Lattice(dynamics, curve, exercises, float(np.concatenate([exercises, *ends]).max()))


class Induction:
    """Rolls the swap and the option back to the first exercise, where Arrow-Debreu prices give ``value``."""

    def __init__(self, lattice: Lattice, right: Right) -> None:
        self._lattice, self._right, self._placed = lattice, right, Placement(lattice, right)
        placed, rates = self._placed, lattice.rates
        self._cash: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._coupons: dict[int, list[int]] = defaultdict(list)
        for row, (level, pay) in enumerate(placed.cash_levels.tolist()):
            self._cash[level].append((row, pay))
        for row, coupon in enumerate(placed.coupons):
            self._coupons[coupon.level].append(row)
        exercises = set(placed.exercises.tolist())
        self._first, self._last = min(exercises), max(exercises)
        self._top = max([self._last, *self._cash, *self._coupons])

        # By level, what the later flows are worth to one who has exercised, and to one who still waits.
        self._swaps: dict[int, Floats] = {}
        self._options: dict[int, Floats] = {}
        self._exercises: dict[int, Exercise] = {}
        swap, option = self._zeros(self._top), self._zeros(self._last)
        for level in range(self._top, self._first - 1, -1):
            if level < self._top:
                swap = self._swaps[level] = lattice.back(level, swap)
            if level < self._last:
                option = self._options[level] = lattice.back(level, option)
            for row, pay in self._cash.get(level, ()):
                swap = swap + (placed.cash[row] * rates.bond(level, pay))[:, None]
            for row in self._coupons.get(level, ()):
                coupon = placed.coupons[row]
                swap = swap + rates.bond(level, coupon.pay)[:, None] * (coupon.amount * coupon.spreads)
            if level in exercises:
                self._exercises[level] = Exercise(swap - option, lattice.dynamics.smooth)
                option = option + self._exercises[level].value
        self._option = option
        self.value = max(float((lattice.prices(self._first) * option).sum()), 0.0)

    def slopes(self) -> TreeSlopes:
        """The prices of the nodes, parted by whether the holder has exercised, are the flows' weights.

        The tree's fit to the FRAs and to the OIS bonds is then undone by a multiplier for each.
        """
        lattice, placed, rates = self._lattice, self._placed, self._lattice.rates
        by_node = [np.zeros(len(each)) for each in rates.discounts]
        by_cash, (by_amount, by_shift) = np.zeros(len(placed.cash)), np.zeros((2, len(placed.coupons)))
        waiting, entered = lattice.prices(self._first), self._zeros(self._first)
        for level in range(self._first, self._top + 1):
            if level in self._exercises:
                exercised = self._exercises[level].pulled(waiting)
                waiting, entered = waiting - exercised, entered + exercised
            for row, pay in self._cash.get(level, ()):
                weights = entered.sum(axis=1)
                by_cash[row] = weights @ rates.bond(level, pay)
                rates.pull_bond(level, pay, placed.cash[row] * weights, by_node)
            for row in self._coupons.get(level, ()):
                coupon = placed.coupons[row]
                weights = rates.bond(level, coupon.pay) @ entered
                by_amount[row] = weights @ coupon.spreads
                by_shift[row] = coupon.amount * (weights @ coupon.slopes)
                rates.pull_bond(level, coupon.pay, coupon.amount * (entered @ coupon.spreads), by_node)
            if level < self._last:
                by_node[level] += np.vecdot(waiting, self._options[level])
                waiting = lattice.forward(level, waiting)
            if level < self._top:
                by_node[level] += np.vecdot(entered, self._swaps[level])
                entered = lattice.forward(level, entered)

        by_forward = self._through_prices(by_shift, by_node)
        by_logs = rates.by_logs(by_node)
        # An amount is a value over its level's bond.
        pays = np.array([each.pay for each in placed.coupons], np.int64)
        np.subtract.at(by_logs, placed.cash_levels[:, 1], by_cash * placed.cash)
        np.subtract.at(by_logs, pays, by_amount * [each.amount for each in placed.coupons])
        return TreeSlopes(placed.by_pv(by_cash), by_amount / rates.bonds[pays], by_forward, by_logs)

    def _through_prices(self, by_shift: Floats, by_node: list[Floats]) -> Floats:
        """Adds to ``by_node`` what acts through Arrow-Debreu prices: the value, and each coupon's FRA.

        Returns the derivatives by the forward spreads.
        """
        lattice, rates, forwards = self._lattice, self._lattice.rates, self._right.spreads.forward
        by_forward, top = np.zeros(len(forwards)), max([self._first, *self._coupons])
        claims = self._zeros(top)
        for level in range(top, -1, -1):
            prices = lattice.prices(level)
            if level < top:
                claims = lattice.back(level, claims)
                by_node[level] += np.vecdot(prices, claims)
            if level == self._first:
                claims = claims + self._option
            for row in self._coupons.get(level, ()):
                coupon = self._placed.coupons[row]
                bond = rates.bond(level, coupon.end)
                weights = bond @ prices
                multiplier = by_shift[row] / (weights @ coupon.slopes)
                by_forward[row] = multiplier * weights.sum()
                payoff = multiplier * (forwards[row] - coupon.spreads)
                claims = claims + bond[:, None] * payoff
                rates.pull_bond(level, coupon.end, prices @ payoff, by_node)
        return by_forward

    def _zeros(self, level: int) -> Floats:
        return np.zeros((len(self._lattice.rates.prices[level]), len(self._lattice.spread_nodes[level])))
