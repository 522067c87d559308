"""The quadratic Gaussian multi-curve model, shifted to today's curves."""

from typing import Any

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.exercise import Stakes, chance_estimate, chance_pricer
from core.models.kind import Claim, Estimate, Kind, Pricer
from core.models.model import Parameter
from core.models.option_flows import Floating, OptionFlows
from core.models.quadratic.factors import Factors, Linear, Squared
from core.models.quadratic.options import exercise_chances
from core.models.quadratic.shifted import QuadraticGaussian
from core.models.targets import Basket

_REVERSIONS = (0.0, 10.0)
_PARAMETERS = (
    Parameter("reversion_1", _REVERSIONS, (1e-4, 3.0), (0.005, 0.3), 0.02),
    Parameter("volatility_1", (1e-5, 0.2), (1e-4, 0.05), (0.003, 0.008), 1e-3),
    Parameter("reversion_2", _REVERSIONS, (1e-4, 3.0), (0.005, 0.3), 0.02),
    Parameter("volatility_2", (1e-6, 0.5), (1e-4, 0.15), (0.015, 0.05), 5e-3),
    # Prices depend on its square, so a fit could never leave zero.
    Parameter("start_2", (0.0, 1.0), (0.01, 0.5), (0.03, 0.15), 0.03),
    # Options on one index cannot tell the spread's moves from the short rate's, so these are fixed unless the
    # config frees them. They make a spread of 16 bp that moves by 16 bp a year. The limit on the volatility
    # keeps a coupon's mean finite for a century.
    Parameter("reversion_3", _REVERSIONS, (0.3, 0.3), (0.05, 1.0), 0.02),
    Parameter("volatility_3", (1e-6, 0.06), (0.02, 0.02), (0.01, 0.03), 5e-3),
    Parameter("start_3", (0.0, 0.5), (0.04, 0.04), (0.02, 0.08), 0.03),
    Parameter("spread_loading", (-0.9, 2.0), (0.0, 0.0), (-0.2, 0.2), 0.2),
)


def factors_of(values: Floats) -> Factors:
    each = values.tolist()
    return Factors(Linear(*each[:2]), Squared(*each[2:5]), Squared(*each[5:8]), each[8])


class QuadraticGaussianKind(Kind):
    scouts = 0.6

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _PARAMETERS

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        return chance_pricer(_chances, flows, discounts, spread=True)

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        return chance_estimate(_chances, values, claim, spread=True)

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        model, coupons = QuadraticGaussian(factors_of(values), basket.discounts), _longest_leg(basket)
        factor, residual = model.adjustment(0.0, coupons, model.factors.today)
        columns = {
            "fra_starts": coupons.start,
            "fra_ends": coupons.end,
            "adjustment_factors": factor,
            "residual_factors": residual,
            "spread_shifts": model.spread_shift(coupons),
        }
        return {name: column.tolist() for name, column in columns.items()}


def _chances(values: Floats, stakes: Stakes) -> Floats:
    return exercise_chances(factors_of(values), stakes)


def _longest_leg(basket: Basket) -> Floating:
    """The coupons of the cap or swaption that has most on a term index."""
    longest = Floating(np.empty(0, np.int64), *np.empty((5, 0)))
    for each in basket.targets:
        coupons = each.flows.floating
        option = each.runs.run[coupons.owner]
        own = option == np.bincount(option, minlength=1).argmax()
        if not each.flows.compounded and own.sum() > len(longest.owner):
            longest = Floating(coupons.owner[own], *(column[own] for column in coupons[1:]))
    return longest


KIND = QuadraticGaussianKind
