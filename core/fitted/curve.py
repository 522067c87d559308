"""A fitted curve, and the way from a gradient back to the quotes behind it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from core.arrays import Floats, Ints
from core.curves.rows import Levels
from core.dates.daycount import DAYS_PER_YEAR
from core.fitted.form import CurveForm
from core.fitted.targets import Targets


class FitRisk(NamedTuple):
    """By quote, the PV change for a basis point and the notional to buy or receive that offsets it.

    ``live`` is the gradient by the coefficients of the live curves that the fit reads.
    """

    ladder: Floats
    hedges: Floats
    live: Floats


@dataclass(frozen=True, slots=True, eq=False)
class FittedCurve:
    """Arrays follow ``targets.keys``. ``errors`` are implied less quoted, in units of rate.

    ``implied`` holds dirty prices or par rates. A basis point moves each quoted one by its ``steps``, the
    parameters by a column of ``by_quotes``, and a unit of the quoted trade by its ``unit_risk``.
    ``by_live`` is the parameters' derivative by ``live.coefficients``.
    """

    form: CurveForm
    targets: Targets
    parameters: Floats
    quotes: Floats
    live: Levels
    implied: Floats
    errors: Floats
    by_quotes: Floats
    by_live: Floats
    steps: Floats
    unit_risk: Floats

    @property
    def last_day(self) -> int:
        """The last day that its quotes cover."""
        return int(self.targets.last_days.max())

    def basis(self, days: Ints) -> Floats:
        """For ``form.logs``. It serves every curve of the same form."""
        return self.form.basis((days - self.targets.today) / DAYS_PER_YEAR)

    def log_discount(self, days: Ints) -> Floats:
        return self.form.logs(self.parameters, self.basis(days))[0]

    def discount(self, days: Ints) -> Floats:
        return np.exp(self.log_discount(days))

    def hedge_trade(self, key: str, notional: float) -> Struct | None:
        keys = self.targets.keys
        return self.targets.hedge_trade(keys.index(key), self.quotes, notional) if key in keys else None

    def risk(self, gradient: Floats) -> FitRisk:
        """Of a value with this derivative by the parameters."""
        ladder = gradient @ self.by_quotes
        return FitRisk(ladder, -ladder / self.unit_risk, gradient @ self.by_live)
