"""A solved curve."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from core.arrays import Floats, Ints
from core.curves.interpolation import CurveShape
from core.dates.daycount import year_fraction
from core.dates.days import day_number
from core.errors import InputError


@dataclass(frozen=True, slots=True, eq=False)
class Curve:
    """A shape and its coefficients. ``last_day`` is the last day that its quotes cover."""

    shape: CurveShape
    coefficients: Floats
    last_day: int
    discounted_on: "Curve | None" = None

    def discount(self, dates: Iterable[date]) -> Floats:
        """The discount factor at each date."""
        if not self.shape.has_discount_factors:
            raise InputError(f"{self.shape.name} interpolates forwards and has no discount factors")
        return np.exp(self.interpolated(_days(dates)))

    def forward(self, starts: Iterable[date]) -> Floats:
        """The index's simple forward rate over its own period from each start."""
        return self.forward_from(_days(starts))

    def forward_from(self, start: Ints) -> Floats:
        shape = self.shape
        if shape.has_discount_factors:
            end = shape.index.maturity(start)
            growth = np.expm1(self.interpolated(start) - self.interpolated(end))
            return growth / year_fraction(shape.index.day_count, start, end)
        if self.discounted_on is None:
            return self.interpolated(start)
        paid = shape.index.maturity(np.clip(start, shape.knots[0], shape.knots[-1]))
        return self.interpolated(start) / np.exp(self.discounted_on.interpolated(paid))

    def interpolated(self, days: Ints) -> Floats:
        """The log discount factor at each day, or a forward scheme's own quantity."""
        columns, weights = self.shape.weights(days)
        values: Floats = (self.coefficients[columns] * weights).sum(axis=1)
        return values

    def zero_rates(self) -> Floats:
        """Continuously compounded ACT/365F zero rates at the knots, for a curve with discount factors."""
        values = self.coefficients[: len(self.shape.knots)]
        return values if self.shape.interpolation == "linear_zero" else -values / self.shape.years

    def knot_forwards(self) -> Floats:
        """The mean instantaneous forward from knot to knot; in a forward scheme, the index's at each."""
        if not self.shape.has_discount_factors:
            return self.forward_from(np.array(self.shape.knots))
        forwards: Floats = self.shape.forward_weights.dot(self.coefficients)
        return forwards


def _days(dates: Iterable[date]) -> Ints:
    return np.fromiter(map(day_number, dates), np.int64)
