"""Carries any value's derivatives by one hazard curve to its quotes."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.curves.atom_map import Layout
from core.curves.group import BASIS_POINT
from core.portfolio.values import QuoteRisk, listed_risk


class HazardRisk(NamedTuple):
    """What the hazards add to the gradient by the curves' coefficients, alone and with the hedges booked."""

    risk: QuoteRisk
    gradient: Floats
    hedged: Floats


def hazard_risk(curve: HazardCurve, by_hazards: Floats, by_recovery: float, layout: Layout) -> HazardRisk:
    """The quoted CDS that offset the derivative by the hazards are the hedges. The hazards move to keep
    those at their quotes, so every other derivative gains that of the hedges' misses.
    """
    plan, shape, hedges = curve.plan, curve.discount.shape, -by_hazards @ curve.inverse
    through, by_rates = hedges @ curve.effects, np.zeros((2, layout.size))
    # A curve that is kept from before a failure may rest on another shape of the discount curve.
    if layout.shapes.get(shape.name) == shape:
        by_rates[:, layout.slices[shape.name]] = through[2:].reshape(2, -1)
    ladder = BASIS_POINT * np.append(hedges * curve.effects[:, 0], by_recovery + through[1])
    running = 1 + plan.terms[1] * (curve.annuities - 1)  # an upfront's change for a unit of spread
    listed = listed_risk(
        plan.keys, ladder[: len(plan.keys)]
    )  # the last key is the recovery's, if that is quoted
    offsets = dict(zip(plan.keys, hedges.tolist(), strict=False))
    risk = QuoteRisk(plan.name, "cs01", float(ladder[:-1] @ running), listed, offsets, float(ladder[-1]))
    return HazardRisk(risk, *by_rates)
