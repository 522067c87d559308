"""The three forms of the multi-curve HJM model, as kinds that can be fitted and can value options."""

from typing import Any, ClassVar, Literal

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.gaussian import G2PlusPlus
from core.models.kind import Kind, ModelSettings, Pricer
from core.models.model import Parameter
from core.models.multi_curve.hjm import Hjm
from core.models.multi_curve.options import HjmOptions
from core.models.option_flows import OptionFlows
from core.models.targets import Basket

# The factors are not interchangeable once a variance is correlated with them, so bounds keep their order.
_ORDERED = {"reversion_1": (0.1, 3.0), "reversion_2": (1e-4, 0.1)}
_FACTORS = tuple(each._replace(bounds=_ORDERED.get(each.name, each.bounds)) for each in G2PlusPlus.parameters)
# Equal bounds fix those that a smile hardly tells from the others.
_VARIANCE = (
    Parameter("variance_volatility", (0.0, 3.0), (0.01, 2.0), (0.3, 0.9), 0.3),
    Parameter("variance_correlation_1", (-1.0, 1.0), (-0.9, 0.9), (-0.3, 0.3), None),
    Parameter("variance_correlation_2", (-1.0, 1.0), (-0.9, 0.9), (-0.3, 0.3), None),
    Parameter("variance_reversion", (0.0, 3.0), (0.2, 0.2), (0.05, 0.5), 0.1),
    Parameter("variance_start", (0.05, 10.0), (1.0, 1.0), (0.7, 1.4), 0.3),
    Parameter("variance_volatility_ratio", (0.1, 4.0), (1.0, 1.0), (0.8, 2.0), 0.3),
    Parameter("variance_volatility_decay", (0.0, 3.0), (0.5, 0.5), (0.2, 1.0), 0.1),
)
_TENOR = (
    Parameter("tenor_exponent_1", (-2.0, 2.0), (-1.0, 1.0), (-0.2, 0.2), 0.3),
    Parameter("tenor_exponent_2", (-2.0, 2.0), (-1.0, 1.0), (-0.2, 0.2), 0.3),
    Parameter("tenor_shift", (-1.0, 1.0), (0.0, 0.0), (-0.2, 0.2), 0.3),
)
_SMILES = (
    *(
        f"SWAPTION/*/{expiry}Y/{term}Y/{strike}"
        for expiry in (1, 5, 10)
        for term in (2, 5, 10, 20)
        for strike in ("ATM", *(f"Smile/{each}" for each in (-0.01, -0.005, 0.005, 0.01)))
    ),
    "CAPFLOOR/*",
)
_AT_THE_MONEY = 1e-6  # of a strike from its forward


class HjmSettings(ModelSettings, frozen=True, kw_only=True):
    calibrate_to: Literal["caps", "swaptions", "both"] = "swaptions"


class SmileSettings(HjmSettings, frozen=True, kw_only=True):
    quotes: tuple[str, ...] | None = _SMILES


class HullWhiteForm(Kind):
    """Its variance and its basis are deterministic."""

    Settings: ClassVar[type[ModelSettings]] = HjmSettings
    scouts: ClassVar[float] = 1.0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _FACTORS

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        options, names = HjmOptions(flows, discounts), [each.name for each in self.parameters]
        return lambda values: options.values(Hjm(**dict(zip(names, values.tolist(), strict=True))))

    def _free(self, among: tuple[Parameter, ...]) -> list[str]:
        bounds = {each.name: self.settings.bounds.get(each.name, each.bounds) for each in among}
        return [name for name, (low, high) in bounds.items() if low < high]


class CheyetteForm(HullWhiteForm):
    """Its variance is a square-root process."""

    Settings: ClassVar[type[ModelSettings]] = SmileSettings
    scouts: ClassVar[float] = 0.3

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _FACTORS + _VARIANCE

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        """Refuses a fit whose options say nothing of some parameters: any value would fit as well."""
        away = (
            each.strikes[each.runs.run] - np.divide(*each.flows.legs(basket.discounts))
            for each in basket.targets
        )
        if (free := self._free(_VARIANCE[:3])) and all(np.abs(each).max() < _AT_THE_MONEY for each in away):
            raise _undetermined(free, "at the money", "add a smile to its quotes")
        return {}


class MoreniPallaviciniForm(CheyetteForm):
    """An index's volatility also depends on its tenor, so the basis moves."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _FACTORS + _VARIANCE + _TENOR

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        if (free := self._free(_TENOR)) and len({_months(each.flows) for each in basket.targets}) < 2:
            raise _undetermined(free, "on one tenor of index", "add options on another")
        return super().published(values, basket)


def _months(flows: OptionFlows) -> int:
    return 0 if flows.compounded else round(12 * float(np.median(flows.floating.end - flows.floating.start)))


def _undetermined(names: list[str], cause: str, cure: str) -> InputError:
    return InputError(
        f"its options are all {cause}, which leaves {', '.join(names)} open; {cure}, or fix them by bounds"
    )
