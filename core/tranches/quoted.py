"""An index's quoted contracts, as sums over the nodes and states of its losses."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Contract, spans
from core.curves.curve import Curve
from core.tranches.copula import CopulaTable, uniform_table
from core.tranches.legs import Losses, Payoffs, Weights, node_days, node_weights
from core.tranches.plan import TranchePlan


class Footing:
    """All that a tranche's tick leaves as it is.

    Rows are the tranches, and then the index's quotes. ``fitted`` holds those that the surface is to meet:
    all but an index quote which the tranches already imply.
    """

    def __init__(
        self, plan: TranchePlan, discount: Curve, index: HazardCurve | None, recovery: float
    ) -> None:
        self.plan, self.discount, self.index, self.today = plan, discount, index, discount.shape.today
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
        ends, place = np.unique(self.maturities, return_inverse=True)
        weights = node_weights([Contract(self.today + 1, end) for end in ends.tolist()], self.nodes, discount)
        self.weights = Weights(
            weights.protection[place], weights.annuity[place], weights.settle, weights.accrued[place]
        )
        payoffs = self.losses.payoffs(*self.bands)
        self.left: Floats = payoffs.notional[:, 0]
        self.payoffs = Payoffs(*(each / self.left[:, None] for each in payoffs))
        self._tables: dict[int, CopulaTable] = {}

    def fits(self, discount: Curve, index: HazardCurve | None, recovery: float) -> bool:
        return self.discount is discount and self.index is index and self.losses.recovery == recovery

    def chances(self, nodes: Ints) -> Floats:
        """Of default by each node, on the index's own curve."""
        assert self.index
        return -np.expm1(-spans(self.today, self.index.plan.knots, nodes) @ self.index.hazards)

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
        styles = footing.styles
        values = np.append(quotes, index.quotes if index else [])
        running, implied = (
            np.flatnonzero(np.isin(styles, ("spread", "par_spread"))),
            np.flatnonzero(styles == "base_correlation"),
        )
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
