"""Today's discount factors by years, in a form that is small enough to send to a worker."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.curves.curve import Curve
from core.dates.daycount import DAYS_PER_YEAR


class Discounts(NamedTuple):
    """Log-linear between ``years``, which start at zero, and with a flat forward beyond them."""

    years: Floats
    logs: Floats

    @classmethod
    def of(cls, curve: Curve, days: Ints | None = None) -> "Discounts":
        """Exact on the given days, or on every day."""
        today = curve.shape.today
        days = (
            np.arange(today, curve.shape.knots[-1] + 2)
            if days is None
            else np.union1d(days, [today, today + 1])
        )
        return cls((days - today) / DAYS_PER_YEAR, curve.interpolated(days))

    def log(self, years: Floats) -> Floats:
        slope = (self.logs[-1] - self.logs[-2]) / (self.years[-1] - self.years[-2])
        logs: Floats = np.interp(years, self.years, self.logs) + slope * np.maximum(years - self.years[-1], 0)
        return logs

    def at_knots(self, years: Floats, by_logs: Floats) -> Floats:
        """Carries derivatives by the log discount factors at ``years`` to its own."""
        sides, shares = between(self.years, years)
        return np.bincount(sides.ravel(), (shares * by_logs).ravel(), len(self.years)).astype(float)


def between(knots: Floats, years: Floats) -> tuple[Ints, Floats]:
    """For linear interpolation: the knots on each side of each time, and their shares; both (2, times)."""
    low = np.clip(np.searchsorted(knots, years, side="right") - 1, 0, len(knots) - 2)
    share = (years - knots[low]) / (knots[low + 1] - knots[low])
    return np.stack([low, low + 1]), np.stack([1 - share, share])
