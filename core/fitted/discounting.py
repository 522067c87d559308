"""Discount factors at fixed days from a live or a fitted curve, with the way back to its quotes."""

from abc import ABC, abstractmethod

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.fitted.curve import FittedCurve
from core.fitted.form import CurveForm
from core.fitted.risk import Risks
from core.fitted.settings import node_name
from core.instruments.sheet import no_curve
from core.portfolio.values import Markets


class Discounting(ABC):
    def __init__(self, name: str, days: Ints) -> None:
        self.name, self.days = name, days

    @abstractmethod
    def log_factors(self, markets: Markets) -> Floats | str:
        """At each day, or why there are none."""

    @abstractmethod
    def add_risk(self, risks: Risks, by_logs: Floats, read: Bools) -> None:
        """Of a value with these derivatives by ``log_factors``. Only the days in ``read`` bear on a price."""


class LiveDiscounting(Discounting):
    def log_factors(self, markets: Markets) -> Floats | str:
        if (curve := markets.curves.get(self.name)) is None:
            return no_curve(self.name)
        if not curve.shape.has_discount_factors:
            return f"{self.name} interpolates forwards and has no discount factors"
        return curve.interpolated(self.days)

    def add_risk(self, risks: Risks, by_logs: Floats, read: Bools) -> None:
        if read.any():
            curves = risks.markets.curves
            columns, weights = curves[self.name].shape.weights(self.days)
            np.add.at(risks.gradient[curves.layout.slices[self.name]], columns, weights * by_logs[:, None])
            risks.read(self.name, int(self.days[read].max()))
            risks.discount_curves.add(self.name)


class FittedDiscounting(Discounting):
    discounts = True  # unless it only forecasts
    _basis: tuple[CurveForm, Floats] | None = None

    def log_factors(self, markets: Markets) -> Floats | str:
        curve = markets.objects.result(node_name(self.name))
        return markets.objects.failure(node_name(self.name)) if curve is None else self._logs(curve)[0]

    def add_risk(self, risks: Risks, by_logs: Floats, read: Bools) -> None:
        risks.sources.add(node_name(self.name))
        if read.any():
            curve = risks.markets.objects.result(node_name(self.name))
            risks.add_fit(self.name, curve, by_logs @ self._logs(curve)[1], int(self.days[read].max()))
            if self.discounts:
                risks.discount_curves.add(self.name)

    def _logs(self, curve: FittedCurve) -> tuple[Floats, Floats]:
        if self._basis is None or self._basis[0] is not curve.form:
            self._basis = curve.form, curve.basis(self.days)
        return curve.form.logs(curve.parameters, self._basis[1])
