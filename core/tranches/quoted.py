"""An index's quoted contracts, as sums over the nodes and states of its losses."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Contract, spans
from core.curves.curve import Curve
from core.tranches.copula import CopulaTable, uniform_table
from core.tranches.legs import Losses, NodeLegs, Payoffs, Weights, node_days
from core.tranches.plan import TranchePlan


class Footing:
    """All that a tranche's tick leaves as it is.

    Rows are the tranches, and then the index's quotes. ``fitted`` holds those that the surface is to meet:
    all but an index quote which the tranches already imply. Footings that differ only in their curves' levels
    share their ``legs``.
    """

    def __init__(
        self, plan: TranchePlan, discount: Curve, index: HazardCurve | None, recovery: float
    ) -> None:
        self.plan, self.today = plan, discount.shape.today
        self.losses = Losses(plan.pool, recovery)
        own = index.plan.maturities if index else ()
        self.keys = plan.keys + (index.plan.keys[: len(own)] if index else ())
        self.styles = np.array(
            [key.style for key in plan.quotes] + [key.style for key in (index.plan.quotes if index else ())]
        )
        self.maturities: Ints = np.array([*plan.maturities, *own])
        self.bands: Floats = np.array(
            [(key.attach, key.detach) for key in plan.quotes] + [(0, 1)] * len(own)
        ).T
        self.fitted: Ints = np.flatnonzero(
            [True] * len(plan.quotes) + [not plan.spans_the_pool(end) for end in own]
        )
        self.nodes = node_days(self.today, int(self.maturities.max()))
        ends, self._place = np.unique(self.maturities, return_inverse=True)
        contracts = [Contract(self.today + 1, end) for end in ends.tolist()]
        self.legs = NodeLegs(contracts, self.nodes, discount.shape)
        self.running: Ints = np.flatnonzero(np.isin(self.styles, ("spread", "par_spread")))
        self.implied: Ints = np.flatnonzero(self.styles == "base_correlation")
        payoffs = self.losses.payoffs(*self.bands)
        self.left: Floats = payoffs.notional[:, 0]
        self.payoffs = Payoffs(*(each / self.left[:, None] for each in payoffs))
        self._rest_on(discount, index)

    def moved(self, discount: Curve, index: HazardCurve | None, recovery: float) -> "Footing":
        """Its plan's footing on other curves. It is itself, where they are its own."""
        laid_out = (discount.shape, index and index.plan, recovery)
        if laid_out != (self.discount.shape, self.index and self.index.plan, self.losses.recovery):
            return Footing(self.plan, discount, index, recovery)
        if discount is self.discount and index is self.index:
            return self
        moved = copy(self)
        moved._rest_on(discount, index)
        return moved

    def _rest_on(self, discount: Curve, index: HazardCurve | None) -> None:
        self.discount, self.index = discount, index
        (protection, annuity, settle, accrued), place = self.legs.weights(discount), self._place
        self.weights = Weights(protection[place], annuity[place], settle, accrued[place])
        self._tables: dict[int, CopulaTable] = {}
        self._chances: dict[int, Floats] = {}

    def chances(self, nodes: Ints) -> Floats:
        """Of default by each node, on the index's own curve."""
        assert self.index
        if len(nodes) not in self._chances:
            summed = spans(self.today, self.index.plan.knots, nodes) @ self.index.hazards
            self._chances[len(nodes)] = -np.expm1(-summed)
        return self._chances[len(nodes)]

    def table(self, nodes: Ints) -> CopulaTable:
        if len(nodes) not in self._tables:
            self._tables[len(nodes)] = uniform_table(self.chances(nodes), self.losses.states - 1)
        return self._tables[len(nodes)]

    def sums(self, coupons: Floats, payoffs: Payoffs) -> Floats:
        """The value of each row's protection less its coupons; (rows, nodes, states)."""
        protection, annuity = self.weights.protection[:, 0, :, None], self.weights.annuity[:, 0, :, None]
        return (
            protection * payoffs.loss[:, None] - coupons[:, None, None] * annuity * payoffs.notional[:, None]
        )

    @cached_property
    def by_recovery(self) -> Payoffs:
        return Payoffs(*(each / self.left[:, None] for each in self.losses.by_recovery(*self.bands)))


class Quoted(NamedTuple):
    """By row, for a unit of what is left of its notional: ``sums`` is worth ``targets`` at the quotes.

    ``running`` rows are quoted by their coupon, and ``implied`` ones by a base correlation.
    """

    values: Floats
    coupons: Floats
    upfronts: Floats
    running: Ints
    implied: Ints
    sums: Floats
    targets: Floats

    @classmethod
    def of(cls, footing: Footing, quotes: Floats) -> "Quoted":
        plan, index, settle = footing.plan, footing.index, float(footing.weights.settle[0])
        values = np.append(quotes, index.quotes if index else [])
        running, implied = footing.running, footing.implied
        own = [plan.coupon if key.coupon is None else key.coupon for key in plan.quotes]
        coupons, upfronts = (
            np.append(own, index.plan.coupons if index else []),
            np.append(quotes, index.upfronts if index else []),
        )
        coupons[running], upfronts[running] = values[running], 0.0
        sums, rebates = footing.sums(coupons, footing.payoffs), coupons * footing.weights.accrued
        if len(implied):
            table = footing.table(footing.nodes)
            laws = np.tensordot(table.basis(values[implied]), table.law, 1)
            upfronts[implied] = (laws * sums[implied]).sum(axis=(1, 2)) / settle + rebates[implied]
        return cls(values, coupons, upfronts, running, implied, sums, (upfronts - rebates) * settle)
