"""Values holdings of CDS, and carries their derivatives through the hazards to the quotes."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.credit.build import HazardSet
from core.credit.legs import Contract, Legs, Rates
from core.credit.pricing import grouped
from core.curves.group import BASIS_POINT
from core.portfolio.credit_book import Holding
from core.portfolio.values import SMALLEST_RISK, QuoteRisk


def revalue(
    holdings: Sequence[Holding], hazards: HazardSet, legs: Legs, rates: Rates, columns: Mapping[Contract, int]
) -> None:
    """Sets their ``numbers`` and ``risk``.

    The quoted trades that offset a holding's derivative by the hazards are its hedges. Any other derivative
    is its own plus that of those hedges' misses, since the hazards move to keep the misses at zero.
    """
    by_curve: dict[str, list[Holding]] = {}
    for holding in holdings:
        by_curve.setdefault(holding.curve, []).append(holding)
    every = [hazards.curves[name] for name in by_curve]
    for rows, state in grouped(legs, rates, every):
        curves = [every[row] for row in rows]
        own = [holding for curve in curves for holding in by_curve[curve.plan.name]]
        name = np.arange(len(curves)).repeat([len(by_curve[curve.plan.name]) for curve in curves])
        notionals, coupons = np.array([each.summed(columns) for each in own]).transpose(1, 0, 2)
        loss = 1 - np.array([each.recovery for each in curves])[name]
        protected = (notionals * state.protection[name]).sum(axis=1)
        pv = loss * protected - (coupons * state.annuity[name]).sum(axis=1)
        by_hazards, by_rates = legs.slopes(state, name, loss[:, None] * notionals, -coupons)

        hedges = -(by_hazards[:, None] @ np.array([each.inverse for each in curves])[name])
        width = 2 + 2 * by_rates.shape[1]
        # A curve that is kept from before a failure may rest on another shape of the discount curve.
        effects = np.array(
            [
                each.effects
                if each.discount.shape is legs.discount or each.discount.shape == legs.discount
                else np.pad(each.effects[:, :2], ((0, 0), (0, width - 2)))
                for each in curves
            ]
        )[name]
        through, hedges = (hedges @ effects)[:, 0], hedges[:, 0]
        ladder, recovery = BASIS_POINT * hedges * effects[:, :, 0], BASIS_POINT * (through[:, 1] - protected)
        upfront = np.array([each.plan.terms[1] for each in curves])
        running = (1 + upfront * (np.array([each.annuities for each in curves]) - 1))[name]
        numbers = np.column_stack([pv, np.tile(by_rates, 2) + through[:, 2:]])
        jumps = loss * notionals.sum(axis=1) - coupons @ legs.accrued - pv
        totals = np.column_stack([(ladder * running).sum(axis=1), recovery, jumps]).tolist()
        for holding, row, buckets, sizes, (cs01, by_recovery, jump) in zip(
            own, numbers, ladder.tolist(), hedges.tolist(), totals, strict=True
        ):
            plan = hazards.curves[holding.curve].plan
            listed = {
                key: risk
                for key, risk in zip(plan.keys, [*buckets, by_recovery], strict=False)
                if not abs(risk) < SMALLEST_RISK
            }
            if pool := hazards.plan.pool(plan.entity.name):  # its notional is the original one
                sizes = [each / pool.factor for each in sizes]
            offsets = dict(zip(plan.keys, sizes, strict=False))
            holding.numbers = row
            holding.risk = QuoteRisk(
                holding.curve,
                "cs01",
                cs01,
                listed,
                offsets,
                by_recovery,
                _jumps(hazards, plan.entity.name, jump),
            )


def _jumps(hazards: HazardSet, name: str, jump: float) -> dict[str, float]:
    """One name's default takes its share of an index, at the index's recovery and with its spread unmoved."""
    if (pool := hazards.plan.pool(name)) is None:
        return {name: jump}
    return dict.fromkeys(pool.members or (name,), jump / max(pool.size - len(pool.defaulted), 1))
