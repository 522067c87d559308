"""What the calibration and the trades ask of a rates model. Each module of ``kinds`` holds one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

from msgspec import Struct

from core.arrays import Floats
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.model import Parameter
from core.models.option_flows import OptionFlows
from core.models.targets import Basket

Product = Literal["caps", "swaptions", "bermudans", "spread options"]
Pricer = Callable[[Floats], Floats]  # from the parameters' values to each option's price


class ModelSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``quotes`` holds keys or patterns; without it the fit takes a basket at the money.

    ``bounds`` are by parameter. Two equal ones fix it.
    """

    enabled: bool = True
    calibrate_to: Literal["caps", "swaptions", "both"] = "both"
    errors: Literal["vol", "price"] = "vol"
    quotes: tuple[str, ...] | None = None
    bounds: dict[str, tuple[float, float]] = {}


class Claim(NamedTuple):
    """One bought trade, with its notional in its flows. All its rates that are not set lie ahead.

    Caps and swaptions are the sum of their options. A Bermudan's are the swaps that it can enter, in order of
    expiry, of which it takes at most one. A spread option's are caplets on the index's rate less the
    discount curve's over the same period.
    """

    product: Product
    flows: OptionFlows
    discounts: Discounts


class Estimate(NamedTuple):
    """A claim's value. ``standard_error`` is zero unless it is simulated.

    The slopes, if both are given, are by ``flows.floating.growth`` and by ``discounts.logs``, each with the
    other held. Without them, the claim is valued again for each coefficient of the curves. Without
    ``by_values``, it is for each free parameter.
    """

    pv: float
    standard_error: float = 0.0
    by_growth: Floats | None = None
    by_logs: Floats | None = None
    by_values: Floats | None = None


class Kind(ABC):
    """A model under its settings. ``values`` are always those of ``parameters``, in order.

    It is pickled for each job. One that ``keeps_curves`` gives back today's; any other is also fitted to
    zero rates. A cold fit scouts from ``scouts`` points for each free parameter.
    """

    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    products: ClassVar[tuple[Product, ...]] = ("caps", "swaptions")
    scouts: ClassVar[float] = 2.0
    keeps_curves: bool = True

    def __init__(self, settings: Any) -> None:
        """Raises ``InputError`` on settings that do not go together."""
        self.settings = settings

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]: ...

    @abstractmethod
    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        """Of European options, for a fit, which calls it some hundred times. It must be smooth."""

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        """Of one of its ``products``. Raises ``InputError`` for one that it cannot value."""
        return Estimate(float(self.pricer(claim.flows, claim.discounts)(values).sum()))

    def discount(self, values: Floats, discounts: Discounts, years: Floats) -> Floats:
        """Today's zero-coupon bonds, where it does not keep the curves."""
        raise InputError("this model has no bonds of its own")

    def ordered(self, values: Floats) -> Floats:
        """The one chosen among values that give the same model."""
        return values

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        """What its message holds beside the parameters and the fit, as plain data."""
        return {}
