"""Values holdings of CDS, and carries their derivatives through the hazards to the quotes."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.credit.build import HazardSet
from core.credit.legs import Contract, Legs, Rates
from core.credit.plan import Pool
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
        running = np.ones(ladder.shape)
        for row, curve in enumerate(curves):
            if any(curve.plan.terms[1]):
                running[name == row] = curve.running
        numbers = np.column_stack([pv, np.tile(by_rates, 2) + through[:, 2:]])
        jumps = loss * notionals.sum(axis=1) - coupons @ legs.accrued - pv
        totals = np.column_stack([(ladder * running).sum(axis=1), recovery, jumps]).tolist()
        buckets = np.column_stack([ladder, recovery])
        small = (np.abs(buckets) < SMALLEST_RISK).any(axis=1).tolist()
        for holding, row, risks, sizes, (cs01, by_recovery, jump), some_small in zip(
            own, numbers, buckets.tolist(), hedges.tolist(), totals, small, strict=True
        ):
            plan = hazards.curves[holding.curve].plan
            listed = dict(zip(plan.keys, risks, strict=False))
            if some_small:
                listed = {key: risk for key, risk in listed.items() if not abs(risk) < SMALLEST_RISK}
            if pool := hazards.plan.pool(plan.entity.name):  # its notional is the original one
                sizes = [each / pool.factor for each in sizes]
            offsets, holding.numbers = dict(zip(plan.keys, sizes, strict=False)), row
            by_name = _index_jumps(pool, plan.entity.name, jump) if pool else {plan.entity.name: jump}
            holding.risk = QuoteRisk(holding.curve, "cs01", cs01, listed, offsets, by_recovery, by_name)


def _index_jumps(pool: Pool, name: str, jump: float) -> dict[str, float]:
    """One name's default takes its share of an index, at the index's recovery and with its spread unmoved."""
    return dict.fromkeys(pool.members or (name,), jump / max(pool.size - len(pool.defaulted), 1))
