"""The two parties of a netting set, and the way from a risk to their hazards to their CDS quotes."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Knots, spans
from core.curves.curve_set import CurveSet
from core.curves.group import BASIS_POINT
from core.dates.daycount import DAYS_PER_YEAR
from core.models.cir import Cir
from core.models.intensity import Intensity

_SHIFT_POINTS = 16  # between two knots


class CreditRisk(NamedTuple):
    """``ladder`` and ``hedges`` are by quote key; a positive hedge buys protection.

    ``by_rates`` is (2, the curves' coefficients): what the hazards add to the gradient of the ladder, and
    with the hedges' own values to that of the rate hedges.
    """

    ladder: dict[str, float]
    hedges: dict[str, float]
    by_rates: Floats


class Party(NamedTuple):
    """A hazard curve as plain arrays, and the CIR part of its intensity. The shift is what is left.

    ``inverse`` and ``effects`` are as in ``HazardCurve``. ``rates`` is where its discount curve stands among
    the curves' coefficients. ``fitted`` is the fit that gave ``process``, if one did.
    """

    curve: str
    keys: tuple[str, ...]
    today: int
    knots: Knots
    hazards: Floats
    recovery: float
    inverse: Floats
    effects: Floats
    rates: slice | None
    process: Cir | None
    fitted: Intensity | None
    correlation: float

    @classmethod
    def of(
        cls, curve: HazardCurve, curves: CurveSet, intensity: Intensity | Cir | None, correlation: float
    ) -> "Party":
        fitted = intensity if isinstance(intensity, Intensity) else None
        process = Cir(**intensity.parameters) if isinstance(intensity, Intensity) else intensity
        plan, shape, layout = curve.plan, curve.discount.shape, curves.layout
        # A curve that is kept from before a failure may rest on another shape of the discount curve.
        rates = layout.slices[shape.name] if layout.shapes.get(shape.name) == shape else None
        market = (curve.hazards, curve.recovery, curve.inverse, curve.effects)
        return cls(
            plan.name, plan.keys, shape.today, plan.knots, *market, rates, process, fitted, correlation
        )

    def survival(self, days: Ints) -> Floats:
        return np.asarray(np.exp(-spans(self.today, self.knots, days) @ self.hazards))

    def by_hazards(self, days: Ints, by_survival: Floats) -> Floats:
        """From derivatives by the survival to each of these days."""
        return np.asarray(-(by_survival * self.survival(days)) @ spans(self.today, self.knots, days))

    def risk(self, by_hazards: Floats, by_recovery: float, size: int) -> CreditRisk:
        """The quoted CDS that offset the derivative by the hazards are the hedges. The hazards move to keep
        those at their quotes, so every other derivative gains that of the hedges' misses.
        """
        hedges = -by_hazards @ self.inverse
        through, by_rates = hedges @ self.effects, np.zeros((2, size))
        if self.rates is not None:
            by_rates[:, self.rates] = through[2:].reshape(2, -1)
        ladder = BASIS_POINT * np.append(hedges * self.effects[:, 0], by_recovery + through[1])
        # The last key is the recovery's, if that is quoted.
        by_key = (dict(zip(self.keys, each.tolist(), strict=False)) for each in (ladder, hedges))
        return CreditRisk(next(by_key), next(by_key), by_rates)


def least_shift(party: Party) -> float:
    """Of the hazard less the CIR part's forward, up to the last knot. The intensity stays above it."""
    assert party.process
    knots = (np.array([party.today, *party.knots]) - party.today) / DAYS_PER_YEAR
    return float(
        (party.hazards - party.process.forward(np.linspace(knots[:-1], knots[1:], _SHIFT_POINTS))).min()
    )
