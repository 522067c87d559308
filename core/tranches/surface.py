"""An index's loss surface: the law of its losses at each date, fitted to its tranches and its own quotes."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.curves.curve import Curve
from core.dates.days import to_date
from core.errors import InputError
from core.instruments.tranches import Tranche
from core.tranches.chain import Chain, nearest, pull, stiffness
from core.tranches.copula import uniform_table
from core.tranches.correlations import (
    BaseCorrelations,
    BaseTranches,
    Correlations,
    base_correlations,
    correlations,
    quoted_tranches,
)
from core.tranches.plan import TranchePlan
from core.tranches.quoted import Footing, Quoted
from core.tranches.responses import Responses, responses

# The bounds on the multipliers. The index's is the lower, so it gives way before a tranche does.
_TRANCHE_BOUND, _INDEX_BOUND = 4000.0, 3300.0
_MISS = 1e-8  # of upfront
_LONGEST_STEP = 0.1  # of a multiplier, that is taken on trust


class LossSurface:
    """``P(T, x)`` is the discount factor times ``law`` summed up to the loss ``x``. It is immutable."""

    def __init__(self, footing: Footing, quotes: Floats, last: "LossSurface | None" = None) -> None:
        self.footing, self.plan = footing, footing.plan
        quoted = self.quoted = Quoted.of(footing, quotes)
        fitted, start = footing.fitted, np.zeros(len(footing.fitted))
        curvature = None
        bounds = np.where(fitted < len(quotes), _TRANCHE_BOUND, _INDEX_BOUND)
        if last and len(last.multipliers) == len(fitted) and (np.abs(last.multipliers) < bounds).all():
            start = last.multipliers
            if last.footing.legs is footing.legs and last._tilted is not None:
                start, curvature = last._foreseen(quoted, bounds, last._tilted)
        found = nearest(footing.nodes, quoted.sums[fitted], quoted.targets[fitted], bounds, start, curvature)
        self.multipliers: Floats = found[0]
        self._stiffness = stiffness(self.multipliers, bounds)
        self._chains = {len(footing.nodes): found[1]}
        self._tilted: Floats | None = None
        self._bases: BaseTranches = (
            last._bases
            if last and last.footing.legs is footing.legs
            else BaseTranches(footing.losses, footing.bands[:, : len(quotes)].ravel())
        )
        self.law = found[1].law
        if not np.isfinite(self.law).all():
            raise InputError("no law of losses comes near its quotes")

    @classmethod
    def built(
        cls,
        plan: TranchePlan,
        values: Mapping[str, float],
        discount: Curve,
        index: HazardCurve | None,
        last: "LossSurface | None" = None,
    ) -> "LossSurface":
        """Raises ``InputError`` if it cannot be."""
        if not plan.quotes:
            raise InputError("none of its quotes can be used")
        if plan.curve and index is None:
            raise InputError(f"there is no hazard curve {plan.curve}")
        recovery = (
            index.recovery if index else values.get(plan.recovery_key or "", plan.entity.usual_recovery)
        )
        if last and last.plan is plan:
            footing = last.footing.moved(discount, index, recovery)
        else:
            footing = Footing(plan, discount, index, recovery)
        return cls(footing, np.array([values[key] for key in plan.keys]), last)

    def _foreseen(self, quoted: Quoted, bounds: Floats, tilted: Floats) -> tuple[Floats, Floats]:
        """Newton's first step towards nearby quotes and rates, from its derivatives; and the curvature."""
        fitted, start = self.footing.fitted, self.multipliers
        new, old = (each.sums[fitted].reshape(tilted.shape) for each in (quoted, self.quoted))
        curvature = tilted @ old.T
        misses = new @ self.law.ravel() + tilted @ (start @ (new - old)) - quoted.targets[fitted]
        stiff = np.diag(self._stiffness + 1e-13 * curvature.diagonal())
        step = np.linalg.solve(curvature + stiff, misses + pull(start, bounds))
        near = np.abs(step).max() < _LONGEST_STEP and (np.abs(start - step) < bounds).all()
        return start - step if near else start, curvature

    def chain(self, nodes: Ints) -> Chain:
        """``nodes`` begin with its own."""
        if len(nodes) not in self._chains:
            self._chains[len(nodes)] = Chain(
                nodes, np.tensordot(self.multipliers, self.quoted.sums[self.footing.fitted], 1)
            )
        return self._chains[len(nodes)]

    def responses(self, nodes: Ints, by_law: Floats, move: Floats) -> Responses:
        fit = self.multipliers, self._stiffness, self.chain(nodes)
        found = responses(self.footing, self.quoted, *fit, by_law, move)
        self._tilted = found.tilted
        return found

    def chances(self, nodes: Ints) -> Floats:
        """A name's probability of default: on the index's curve, or without one as the tranches imply it."""
        if self.footing.index:
            return self.footing.chances(nodes)
        return np.asarray(self.chain(nodes).law @ np.linspace(0, 1, self.law.shape[1]))

    def rise(self, nodes: Ints) -> Floats:
        """Of ``chances``, for a unit of hazard."""
        return np.asarray((nodes - nodes[0]) / 365 * (1 - self.chances(nodes)))

    @cached_property
    def base_correlations(self) -> BaseCorrelations:
        table = self._bases.uniform.table(self.chances(self.footing.nodes))
        return base_correlations(*quoted_tranches(self.footing, self.quoted), self._bases, table)

    @cached_property
    def correlations(self) -> Correlations:
        footing, nodes = self.footing, self.footing.nodes
        quoted = quoted_tranches(footing, self.quoted)
        table = uniform_table(self.chances(nodes), footing.losses.states - 1)
        return correlations(*quoted, footing.losses, table, self.rise(nodes))

    @cached_property
    def annuities(self) -> Floats:
        """By row: clean, and at cash settlement."""
        weights, notional = self.footing.weights, self.footing.payoffs.notional @ self.law.T
        return np.asarray(
            (weights.annuity[:, 0] * notional).sum(axis=1) / weights.settle[0] - weights.accrued
        )

    @cached_property
    def misses(self) -> Floats:
        """By row: the surface's upfront less the quote's."""
        values = (self.quoted.sums * self.law).sum(axis=(1, 2))
        return np.asarray((values - self.quoted.targets) / self.footing.weights.settle[0])

    @cached_property
    def errors(self) -> Floats:
        """The same, but in spread for a row that is quoted so."""
        errors, running = self.misses.copy(), self.quoted.running
        errors[running] /= self.annuities[running]
        return errors

    def offenders(self) -> list[int]:
        """The rows that it should meet and does not, the worst first."""
        fitted = self.footing.fitted
        return [
            row
            for row in fitted[np.argsort(-np.abs(self.misses[fitted]))].tolist()
            if abs(self.misses[row]) > _MISS
        ]

    def hedge_trade(self, row: int, notional: float) -> Tranche:
        """The tranche behind a quote, at that quote; a negative notional sells protection."""
        key = self.plan.quotes[row]
        return Tranche(
            id=key.text,
            book=key.text,
            name=key.index,
            side="buy" if notional > 0 else "sell",
            notional=abs(notional),
            attach=key.attach,
            detach=key.detach,
            trade_date=to_date(self.footing.today),
            end=str(to_date(self.plan.maturities[row])),
            coupon=float(self.quoted.coupons[row]),
            upfront=float(self.quoted.upfronts[row]),
        )
