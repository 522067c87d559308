"""Sets any model's default probabilities and par spreads beside those of a hazard curve."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Contract, Legs
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_date

# The probability of default by each of some ACT/365F years from today, all above zero.
Defaults = Callable[[Floats], Floats]

_STEP_DAYS = 7  # a model's hazard is taken as flat for so long, to price a CDS on it
_CERTAIN = 1 - 1e-15


class Report(NamedTuple):
    """``errors`` are a fitted model's par spreads less the market's, for the quotes of ``keys``."""

    values: dict[str, Any]
    keys: tuple[str, ...] = ()
    spreads: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()


class Comparison:
    """``days`` are the quoted maturities, and each day on which default has a mass with the day before it."""

    def __init__(self, curve: HazardCurve, special: Iterable[int] = ()) -> None:
        """``special`` are days on which the model has a mass of its own."""
        plan, shape = curve.plan, curve.discount.shape
        self.curve, self.today = curve, shape.today
        risky = [*special, *(plan.risky.days.tolist() if plan.risky else ())]
        days = {*plan.maturities, *risky, *(day - 1 for day in risky)} - {self.today}
        self.days: Ints = np.array(sorted(days), np.int64)
        steps = np.arange(self.today + _STEP_DAYS, plan.maturities[-1] + 2 * _STEP_DAYS, _STEP_DAYS)
        self._cuts = np.union1d(steps, self.days[self.days < steps[-1]])
        self._knots = tuple(self._cuts.tolist())
        self._legs = Legs([Contract(self.today + 1, end) for end in plan.maturities], self._knots, shape)
        self._rates = self._legs.rates(curve.discount.coefficients)
        coupons = np.where(plan.terms[3], curve.quotes, plan.coupons)
        self.market_spreads: Floats = coupons + curve.upfronts / curve.annuities

    def years(self, days: Ints) -> Floats:
        return (days - self.today) / DAYS_PER_YEAR

    def market(self, days: Ints) -> Floats:
        """The CDS-implied probability of default by the end of each day."""
        return np.asarray(-np.expm1(self.curve.log_survival(days)))

    def par_spreads(self, defaults: Defaults) -> Floats:
        """Of the quoted contracts, in the standard model, on the model's law of the default time."""
        years = self.years(self._cuts)
        summed = -np.log1p(-np.minimum(defaults(years), _CERTAIN))
        hazards = np.diff(summed, prepend=0.0) / np.diff(years, prepend=0.0)
        state = self._legs.at(hazards[None], self._knots, self._rates)
        annuity = state.annuity[0] - self._legs.accrued * self._rates.settle
        return np.asarray((1 - self.curve.recovery) * state.protection[0] / annuity)

    def beside(self, defaults: Defaults) -> dict[str, Any]:
        """What every model publishes."""
        return {
            "dates": [to_date(day) for day in self.days.tolist()],
            "default_probabilities": defaults(self.years(self.days)).tolist(),
            "market_probabilities": self.market(self.days).tolist(),
            "maturities": [to_date(day) for day in self.curve.plan.maturities],
            "par_spreads": self.par_spreads(defaults).tolist(),
            "market_spreads": self.market_spreads.tolist(),
        }
