"""Turns the flows of co-terminal swaps into a ``Right``, and its slopes back into those by the curves."""

from typing import Literal

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.gaussian import decay
from core.models.option_flows import Fixed, Floating, OptionFlows
from core.models.trees.rights import NO_SPREADS, Bonds, Right, Spreads

Basis = Literal["multiplicative", "additive"]

_NO_SPREAD = 1e-10  # in growth: what rounding leaves where an index is its own discount curve


class Swaps:
    """``right`` is to take one of the options of ``flows``, which are in order of expiry.

    Without ``basis``, a coupon's growth ``G`` moves as the bond of ``start + pay - end`` does. With it, only
    the discount curve's own growth ``W`` does, and a spread ``s`` over the period's ``t`` years gives the
    rest: ``G = W (1 + t s)``, or if it is additive ``G = W + t s``. With ``spread_only`` a coupon pays
    ``G - W``.
    """

    def __init__(
        self, flows: OptionFlows, discounts: Discounts, basis: Basis | None = None, spread_only: bool = False
    ) -> None:
        self._flows, self._discounts = flows, discounts
        floating, fixed = flows.floating, flows.fixed
        self._rows, last, sign = _telescoped(floating.owner, *floating[1:5])
        _, start, end, pay, amount, growth = self._coupons = Floating._make(x[self._rows] for x in floating)
        rows, cash_last, cash_sign = _telescoped(fixed.owner, *fixed[1:])
        cash, begins = Fixed._make(each[rows] for each in fixed), start + pay - end

        self._unit = flows.sign[0] * sign * amount * np.exp(discounts.log(pay))
        own = self._own_growth = np.exp(discounts.log(start) - discounts.log(end))
        self._basis = basis if not flows.compounded and (np.abs(growth - own) > _NO_SPREAD).any() else None
        if spread_only and not len(pay):
            raise InputError(
                "its spread is set, and the OIS rate of that day is not known; give realised_spread"
            )
        if spread_only and not self._basis:
            raise InputError("its index is its own discount curve, so it has no spread; quote the OIS curve")

        spreads = NO_SPREADS
        if self._basis:
            # To pay ``W t s`` at a period's end is to pay ``t s`` at its start.
            paid, self._per_spread = (
                (pay, end - start) if basis == "additive" else (begins, (end - start) * own)
            )
            fixing, annuity = flows.expiry[last] if flows.caplets else start, self._unit * self._per_spread
            spreads = Spreads(last, fixing, paid, paid, annuity, (growth - own) / self._per_spread)
        unit = self._unit * (not spread_only)
        owed = flows.sign[0] * cash_sign * (cash.known - flows.strike[0] * cash.weight)
        self._paid = np.concatenate([pay, pay, cash.pay])
        bonds = Bonds(
            np.concatenate([last, last, cash_last]),
            np.concatenate([begins, pay, cash.pay]),
            np.concatenate(
                [unit * (own if self._basis else growth), -unit, owed * np.exp(discounts.log(cash.pay))]
            ),
        )
        self.right = Right(flows.expiry, bonds, spreads)

    def right_under(self, reversion: float) -> Right:
        """``right``, with the variance that a compounded caplet's rate gains inside its period.

        That is about a third of the period's. So the rate is set that much later, and its period is stretched
        by what reversion takes away meanwhile.
        """
        (expiry, bonds, _), late = self.right, self._flows.tail[0] / 3
        if not late:
            return self.right
        before, after = decay(np.array(2 * reversion), np.append(expiry, expiry + late))
        years = (
            expiry
            + late
            + np.maximum(bonds.years - self._flows.lags[0] - expiry, 0) * np.sqrt((before + late) / after)
        )
        return Right(expiry + late, bonds._replace(years=years))

    def by_curves(
        self, by_pv: Floats, by_spreads: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """Derivatives by each coupon's growth and by the log discount factors.

        They come from those by the bonds' values, and ``by_spreads``: by the annuities and by the forwards.
        """
        coupons, by_paid = self._coupons, by_pv * self.right.bonds.pv
        count, by_logs = len(coupons.pay), self._discounts.at_knots(self._paid, by_paid)
        by_growth = by_pv[:count] * self._unit
        if self._basis and by_spreads:
            by_annuity, by_growth = (
                by_spreads[0] * self.right.spreads.annuity,
                by_spreads[1] / self._per_spread,
            )
            if self._basis == "additive":
                by_own = by_paid[:count] - by_growth * self._own_growth
            else:
                by_own = by_paid[:count] - by_growth * coupons.growth + by_annuity
            by_logs += self._discounts.at_knots(
                np.concatenate([coupons.start, coupons.end, coupons.pay]),
                np.concatenate([by_own, -by_own, by_annuity]),
            )
        return np.bincount(self._rows, by_growth, len(self._flows.floating.pay)).astype(float), by_logs


def each_option(flows: OptionFlows) -> list[OptionFlows]:
    """The options one by one."""
    owners = np.arange(len(flows.expiry) + 1)
    floating, fixed = (np.searchsorted(each.owner, owners).tolist() for each in (flows.floating, flows.fixed))
    found = []
    for row in owners[:-1].tolist():
        coupons = Floating._make(each[floating[row] : floating[row + 1]] for each in flows.floating)
        cash = Fixed._make(each[fixed[row] : fixed[row + 1]] for each in flows.fixed)
        legs = coupons._replace(owner=coupons.owner - row), cash._replace(owner=cash.owner - row)
        terms = (each[row : row + 1] for each in flows[:5])
        found.append(OptionFlows._make([*terms, *legs, flows.caplets, flows.compounded]))
    return found


def _telescoped(owner: Ints, *terms: Floats) -> tuple[Ints, Ints, Floats]:
    """Each swap's flows less the next swap's: (row, number of the swap, sign). Equal flows cancel."""
    rows, later = np.arange(len(owner)), np.flatnonzero(owner)
    if not len(later):
        return rows, owner, np.ones(len(owner))
    last, signs = np.append(owner, owner[later] - 1), np.append(np.ones(len(rows)), -np.ones(len(later)))
    rows = np.append(rows, later)
    keys = np.stack([*(each[rows] for each in terms), last])
    order = np.lexsort(keys)
    first = np.flatnonzero(np.diff(keys[:, order], prepend=-np.inf).any(axis=0))
    net = np.add.reduceat(signs[order], first)
    kept = order[first[net != 0]]
    return rows[kept], last[kept], net[net != 0]
