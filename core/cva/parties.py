"""The two parties of a netting set, as a simulation needs them."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Knots, spans
from core.curves.curve_set import CurveSet
from core.dates.daycount import DAYS_PER_YEAR
from core.models.cir import Cir
from core.models.intensity import Intensity
from core.portfolio.hazard_risk import HazardResponse

_SHIFT_POINTS = 16  # between two knots


class Party(NamedTuple):
    """A hazard curve as plain arrays, and the CIR part of its intensity. The shift is what is left.

    ``fitted`` is the fit that gave ``process``, if one did.
    """

    response: HazardResponse
    today: int
    knots: Knots
    hazards: Floats
    recovery: float
    process: Cir | None
    fitted: Intensity | None
    correlation: float

    @classmethod
    def of(
        cls, curve: HazardCurve, curves: CurveSet, intensity: Intensity | Cir | None, correlation: float
    ) -> "Party":
        fitted = intensity if isinstance(intensity, Intensity) else None
        process = Cir(**intensity.parameters) if isinstance(intensity, Intensity) else intensity
        market = curve.discount.shape.today, curve.plan.knots, curve.hazards, curve.recovery
        return cls(HazardResponse.of(curve, curves.layout), *market, process, fitted, correlation)

    @property
    def curve(self) -> str:
        return self.response.name

    def survival(self, days: Ints) -> Floats:
        return np.asarray(np.exp(-spans(self.today, self.knots, days) @ self.hazards))

    def by_hazards(self, days: Ints, by_survival: Floats) -> Floats:
        """From derivatives by the survival to each of these days."""
        return np.asarray(-(by_survival * self.survival(days)) @ spans(self.today, self.knots, days))


def least_shift(party: Party) -> float:
    """Of the hazard less the CIR part's forward, up to the last knot. The intensity stays above it."""
    assert party.process
    knots = (np.array([party.today, *party.knots]) - party.today) / DAYS_PER_YEAR
    return float(
        (party.hazards - party.process.forward(np.linspace(knots[:-1], knots[1:], _SHIFT_POINTS))).min()
    )
