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


class HazardResponse(NamedTuple):
    """How a curve follows its quotes, as plain arrays that can be sent to a worker.

    ``inverse``, ``effects`` and ``running`` are as in ``HazardCurve``. ``rates`` is where its discount curve
    stands among the ``size`` coefficients of all curves.
    """

    name: str
    keys: tuple[str, ...]
    inverse: Floats
    effects: Floats
    running: Floats
    rates: slice | None
    size: int

    @classmethod
    def of(cls, curve: HazardCurve, layout: Layout) -> "HazardResponse":
        plan, shape = curve.plan, curve.discount.shape
        # A curve that is kept from before a failure may rest on another shape of the discount curve.
        rates = layout.slices[shape.name] if layout.shapes.get(shape.name) == shape else None
        return cls(plan.name, plan.keys, curve.inverse, curve.effects, curve.running, rates, layout.size)

    def risk(self, by_hazards: Floats, by_recovery: float) -> HazardRisk:
        """The quoted CDS that offset the derivative by the hazards are the hedges. The hazards move to keep
        those at their quotes, so every other derivative gains that of the hedges' misses.
        """
        hedges = -by_hazards @ self.inverse
        through, by_rates = hedges @ self.effects, np.zeros((2, self.size))
        if self.rates is not None:
            by_rates[:, self.rates] = through[2:].reshape(2, -1)
        ladder = BASIS_POINT * np.append(hedges * self.effects[:, 0], by_recovery + through[1])
        # The last key is the recovery's, if that is quoted.
        listed = listed_risk(self.keys, ladder[: len(self.keys)])
        offsets = dict(zip(self.keys, hedges.tolist(), strict=False))
        total = float(ladder[:-1] @ self.running)
        risk = QuoteRisk(self.name, "cs01", total, listed, offsets, float(ladder[-1]))
        # The defaults of these cannot be pickled, and a worker sends this back.
        return HazardRisk(risk._replace(jumps={}, factors={}, steps={}), *by_rates)
