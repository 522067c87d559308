"""The shifted-lognormal LIBOR market model."""

from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from core.arrays import Floats
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.kind import Claim, Estimate, Kind, ModelSettings, Pricer
from core.models.market.evolution import Measure
from core.models.market.frozen import FrozenWeights
from core.models.market.lattice import LatticePaths, Sampling
from core.models.market.libor import Grid
from core.models.market.libor_values import simulated_value
from core.models.market.loadings import MAX_FACTORS, Loadings
from core.models.model import Parameter
from core.models.option_flows import OptionFlows
from core.models.targets import Basket
from core.simulation import Seed

_FUTURES_YEARS = np.arange(1, 11)
_CORRELATION_YEARS = np.array([0.0, 1, 2, 5, 10, 20, 30])

_Years = Annotated[int, Meta(ge=0, le=60)]


class LmmSettings(ModelSettings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    measure: Measure = "spot"
    factors: Annotated[int, Meta(ge=1, le=MAX_FACTORS)] = 3
    period_months: Literal[1, 3, 6, 12] = 6
    scale_years: Annotated[tuple[_Years, ...], Meta(min_length=1, max_length=20)] = (0, 2, 5, 10, 20)
    paths: LatticePaths = 4096
    seed: Seed = 1


class LmmKind(Kind):
    Settings = LmmSettings
    products = ("caps", "swaptions", "bermudans")
    scouts = 0.2  # on simulated and real markets, four times as many found the same fit

    def __init__(self, settings: LmmSettings) -> None:
        super().__init__(settings)
        if any(early >= late for early, late in pairwise(settings.scale_years)):
            raise InputError("scale_years must rise")
        self._form, self._period = (
            Loadings(settings.factors, settings.scale_years),
            settings.period_months / 12,
        )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._form.parameters

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        frozen, shift = FrozenWeights(flows, discounts, self._period), self.parameters[0]
        frozen.grid.check(self.settings.bounds.get(shift.name, shift.bounds)[1])
        return lambda values: frozen.prices(self._form.model(values, frozen.grid))

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        draws = Sampling(self.settings.paths, self.settings.seed)
        return simulated_value(self._form, values, claim, self._period, self.settings.measure, draws, slopes)

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        """The forwards run to the end of the basket, and at least past the last future."""
        ends = [float(each.flows.fixed.pay.max()) for each in basket.targets]
        grid = Grid(basket.discounts, self._period, max([_FUTURES_YEARS[-1] + self._period, *ends]))
        model, directions = self._form.model(values, grid), self._form.directions(values, _CORRELATION_YEARS)
        grid.check(model.shift)
        return {
            "measure": self.settings.measure,
            "forward_years": grid.years[1:-1].tolist(),
            "forwards": grid.forwards[1:].tolist(),
            "caplet_volatilities": model.caplet_volatilities().tolist(),
            "correlation_years": _CORRELATION_YEARS.tolist(),
            "correlations": (directions @ directions.T).tolist(),
            "futures_years": _FUTURES_YEARS.tolist(),
            "futures_convexity": model.futures_convexity()[_FUTURES_YEARS * round(1 / self._period)].tolist(),
        }


KIND = LmmKind
