"""A CIR++ default intensity that is independent of rates (Brigo and Mercurio, Interest Rate Models, 22.7)."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.dates.daycount import DAYS_PER_YEAR
from core.errors import InputError
from core.models.cir import Cir, CirPlusPlus
from core.models.discounts import Discounts

Recovery = Literal["zero", "par", "market_value"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# The search moves the logarithms of the reversion and the level, the start, and the volatility's share of
# the most that Feller's condition allows. The level and the start are in units of the mean hazard.
_BOUNDS = ((math.log(1e-3), math.log(5.0)), (math.log(1e-3), math.log(200.0)), (0.0, 20.0), (0.05, 1.0))
_FIRST_REVERSIONS = (0.03, 0.2, 1.0)
_LEAST_HAZARD = 1e-6


class Hazards(NamedTuple):
    """What a fit needs of a hazard curve, small enough to send to a worker. ``years`` are its knots'."""

    years: Floats
    hazards: Floats
    recovery: float
    discounts: Discounts

    @classmethod
    def of(cls, curve: HazardCurve) -> "Hazards":
        shape, knots = curve.discount.shape, np.array(curve.plan.knots)
        discounts = Discounts.of(curve.discount, np.append(shape.knots, knots))
        return cls((knots - shape.today) / DAYS_PER_YEAR, curve.hazards, curve.recovery, discounts)


@dataclass(frozen=True)
class Intensity:
    """The intensity is a CIR process plus the shift that gives back the market's survival.

    ``process`` is that as a short-rate model: its bonds are survival probabilities, and it can be simulated.
    """

    market: Hazards
    process: CirPlusPlus

    @classmethod
    def fitted(cls, curve: HazardCurve) -> "Intensity":
        return fit_intensity(Hazards.of(curve))

    @property
    def parameters(self) -> dict[str, float]:
        return {each.name: getattr(self.process, each.name) for each in Cir.parameters}

    @property
    def objective(self) -> float:
        """The integral of the squared shift, up to the last knot."""
        return squared_shift(self.process, self.market)

    @property
    def least_shifts(self) -> Floats:
        """Between each knot and the one before."""
        return self.market.hazards - _highest_forwards(self.process, self.market.years)

    def bonds(self, years: ArrayLike, recovery: Recovery = "zero") -> Floats:
        """Defaultable zero-coupon bonds. On default they pay nothing, or the name's recovery: of par, or
        of their value just before (Duffie and Singleton, 1999).
        """
        times, market, process = np.asarray(years, float), self.market, self.process
        riskless, survival = np.exp(market.discounts.log(times)), process.discount(times)
        if recovery == "zero":
            return riskless * survival
        if recovery == "par":
            return riskless * survival + market.recovery * self._paid_on_default(times)
        loss, own = 1 - market.recovery, Cir(**self.parameters)
        scaled = replace(
            own, level=loss * own.level, volatility=math.sqrt(loss) * own.volatility, start=loss * own.start
        )
        return riskless * (survival / own.discount(times)) ** loss * scaled.discount(times)

    def _paid_on_default(self, times: Floats) -> Floats:
        """Exact, since rate and hazard are flat between the cuts."""
        cuts = np.union1d(np.append(self.market.discounts.years, self.market.years), times)
        summed = -np.log(self.process.discount(cuts))
        risky = self.market.discounts.log(cuts) - summed
        fall = np.where(np.diff(risky) == 0, 1e-100, -np.diff(risky))
        paid = np.exp(risky[:-1]) * np.diff(summed) * -np.expm1(-fall) / fall
        return np.asarray(np.interp(times, cuts, np.append(0.0, np.cumsum(paid))))


def fit_intensity(market: Hazards, last: Intensity | None = None, cold: bool = True) -> Intensity:
    """The least squared shift that is nowhere negative, under Feller's condition. ``last`` is a start.

    Unless it is ``cold``, that is the only one.
    """
    if market.hazards.min() < _LEAST_HAZARD:
        raise InputError("a hazard is zero, which leaves no room for a CIR process")
    mean = float(np.diff(market.years, prepend=0.0) @ market.hazards / market.years[-1])

    def model(x: Floats) -> Cir:
        reversion, level = math.exp(x[0]), min(max(mean * math.exp(x[1]), 1e-8), 10.0)
        volatility = min(max(x[3] * math.sqrt(2 * reversion * level), 1e-4), 5.0)
        return Cir(
            reversion=reversion, level=level, volatility=volatility, start=min(max(mean * x[2], 0.0), 10.0)
        )

    def cost(x: Floats) -> float:
        return squared_shift(model(x), market) / (mean**2 * float(market.years[-1]))

    def room(x: Floats) -> Floats:
        return 1 - _highest_forwards(model(x), market.years) / market.hazards

    def inside(x: Floats) -> Floats:
        """The search meets its constraints only nearly; lower forwards meet them in full."""
        while (excess := -float(room(x).min())) > 0:
            x = x * [1, 1, 1 / (1 + 2 * excess + 1e-12), 1] - [0, math.log1p(2 * excess + 1e-12), 0, 0]
        return x

    starts = [
        np.array([math.log(each), 0.0, market.hazards.min() / mean / 2, 0.7]) for each in _FIRST_REVERSIONS
    ]
    if last:
        k, level, volatility, start = last.parameters.values()
        starts = starts if cold else []
        starts.insert(
            0,
            np.array(
                [math.log(k), math.log(level / mean), start / mean, volatility / math.sqrt(2 * k * level)]
            ),
        )
    search = import_module("scipy.optimize").minimize  # it takes a quarter of a second to load
    terms = {
        "bounds": _BOUNDS,
        "constraints": {"type": "ineq", "fun": room},
        "options": {"ftol": 1e-12, "maxiter": 200},
    }
    found = [
        inside(search(cost, np.clip(x, *np.transpose(_BOUNDS)), method="SLSQP", **terms).x) for x in starts
    ]
    least = min(map(cost, found))
    best = model(next(x for x in found if cost(x) <= 1.001 * least + 1e-10))  # the earliest, for steadiness
    summed = np.cumsum(np.diff(market.years, prepend=0.0) * market.hazards)
    survival = Discounts(np.append(0.0, market.years), np.append(0.0, -summed))
    return Intensity(
        market, CirPlusPlus.made(np.array([getattr(best, each.name) for each in Cir.parameters]), survival)
    )


def squared_shift(process: Cir, market: Hazards) -> float:
    halves = np.diff(market.years, prepend=0.0)[:, None] / 2
    shift = market.hazards[:, None] - process.forward(market.years[:, None] + halves * (_NODES - 1))
    return float((halves * shift**2 * _WEIGHTS).sum())


def _highest_forwards(process: Cir, years: Floats) -> Floats:
    """Between knots. The forward is a parabola in ``B``, which rises with time."""
    k, level, start, variance = process.reversion, process.level, process.start, process.volatility**2
    ends = process.affine(np.append(0.0, years))[1]
    b = np.clip(k * (level - start) / (variance * max(start, 1e-100)), ends[:-1], ends[1:])
    return np.asarray(k * level * b + start * (1 - k * b - variance * b**2 / 2))
