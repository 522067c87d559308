"""Turns a book's derivatives by a loss surface's inputs into its ladder and its hedges."""

import numpy as np

from core.arrays import Floats
from core.curves.group import BASIS_POINT
from core.portfolio.values import SMALLEST_RISK, QuoteRisk
from core.tranches.surface import LossSurface


def quote_risks(
    surface: LossSurface, booked: Floats, by_inputs: Floats, jump: float
) -> tuple[tuple[QuoteRisk, ...], Floats]:
    """To the tranche quotes and to the index's; and the derivatives by the rates, as they are and hedged."""
    footing, plan = surface.footing, surface.plan
    count, first = len(footing.keys), len(plan.quotes)
    hedges = np.linalg.lstsq(booked[:, :count].T, -by_inputs[:count], rcond=1e-9)[0]
    ladder, recovery = BASIS_POINT * by_inputs[:count], BASIS_POINT * float(by_inputs[count])
    running = np.where(footing.styles == "upfront", surface.annuities, footing.styles != "base_correlation")

    def risk(source: str, rows: slice) -> QuoteRisk:
        buckets = zip(footing.keys[rows], ladder[rows].tolist(), strict=True)
        listed = {key: each for key, each in buckets if not abs(each) < SMALLEST_RISK}
        return QuoteRisk(
            source,
            "cs01",
            float(ladder[rows] @ running[rows]),
            listed,
            dict(zip(footing.keys[rows], hedges[rows].tolist(), strict=True)),
        )

    own = risk(plan.curve or plan.entity.text, slice(first, None))
    quoted = footing.index.plan.recovery_key if footing.index else plan.recovery_key
    own = own._replace(
        ladder={**own.ladder, **({quoted: recovery} if quoted else {})},
        recovery=recovery,
        jumps=dict.fromkeys(plan.pool.members or (plan.entity.name,), jump),
    )
    by_rates = by_inputs[count + 1 :]
    return (risk(plan.name, slice(first))._replace(measure="tranches"), own), np.array(
        [by_rates, by_rates + hedges @ booked[:, count + 1 :]]
    )
