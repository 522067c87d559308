"""Gaussian HJM with up to three factors."""

from functools import partial
from typing import Any, Literal

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.exercise import closed_estimate
from core.models.kind import Claim, Estimate, Kind, ModelSettings, Pricer
from core.models.market.hjm import GaussianHjm
from core.models.market.hjm_bermudan import bermudan_value
from core.models.market.lattice import LatticePaths, Sampling
from core.models.model import Parameter
from core.models.option_flows import OptionFlows
from core.models.targets import Basket
from core.simulation import Seed

_PARAMETERS = {1: 2, 2: 5, 3: 8}  # how many of the model's a number of factors uses
_FUTURES_YEARS, _FUTURES_TERM = np.arange(1, 11), 0.25


class HjmSettings(ModelSettings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Only Bermudans are simulated."""

    factors: Literal[1, 2, 3] = 3
    paths: LatticePaths = 8192
    seed: Seed = 1


class HjmKind(Kind):
    Settings = HjmSettings
    products = ("caps", "swaptions", "bermudans")
    scouts = 0.25  # on simulated and real markets, four times as many found the same fit

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return GaussianHjm.parameters[: _PARAMETERS[self.settings.factors]]

    def model(self, discounts: Discounts, values: Floats) -> GaussianHjm:
        names = (each.name for each in self.parameters)
        return GaussianHjm(curve=discounts, **dict(zip(names, values.tolist(), strict=True)))

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        payoffs = flows.payoffs(discounts)
        return lambda values: self.model(discounts, values).options(payoffs)

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        if claim.product != "bermudans":
            return closed_estimate(self.model(claim.discounts, values), claim, slopes)
        draws = Sampling(self.settings.paths, self.settings.seed)
        return bermudan_value(partial(self.model, claim.discounts), values, claim, draws, slopes)

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        model, start = self.model(basket.discounts, values), _FUTURES_YEARS.astype(float)
        end = start + _FUTURES_TERM
        excess = model.discount(start) / model.discount(end) * (model.futures_factor(start, end) - 1)
        futures = {
            "futures_years": _FUTURES_YEARS.tolist(),
            "futures_convexity": (excess / _FUTURES_TERM).tolist(),
        }
        return futures | ({"correlation_23": model.correlation_23} if self.settings.factors == 3 else {})


KIND = HjmKind
