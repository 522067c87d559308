"""The kinds of the short-rate models."""

from typing import Any, ClassVar

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.exercise import closed_estimate
from core.models.gaussian import Gaussian
from core.models.kind import Claim, Estimate, Kind, Pricer, Product
from core.models.model import ClosedForm, Model, Parameter, Shifted
from core.models.option_flows import OptionFlows


class ShortRate(Kind):
    """The kind of a ``Model``: the basis is deterministic, and every option is one on bonds."""

    model: ClassVar[type[Model]]

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self.keeps_curves = issubclass(self.model, Shifted)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.model.parameters

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        payoffs = flows.payoffs(discounts)
        return lambda values: self.model.made(values, discounts).options(payoffs)

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        model = self.model.made(values, claim.discounts)
        if self.keeps_curves and isinstance(model, ClosedForm):
            return closed_estimate(model, claim, slopes)
        return super().value(values, claim, slopes)

    def discount(self, values: Floats, discounts: Discounts, years: Floats) -> Floats:
        return self.model.made(values, discounts).discount(years)

    def ordered(self, values: Floats) -> Floats:
        return self.model.ordered(values)


class GaussianKind(ShortRate):
    """A Gaussian model also values Bermudans."""

    products: ClassVar[tuple[Product, ...]] = ("caps", "swaptions", "bermudans")

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        if claim.product != "bermudans":
            return super().value(values, claim, slopes)
        # These models are fitted by default, and most desks hold no Bermudan.
        from core.models.trees.claims import Swaps
        from core.models.trees.gaussian_grid import GridInduction

        model, swaps = self.model.made(values, claim.discounts), Swaps(claim.flows, claim.discounts)
        assert isinstance(model, Gaussian)
        found = GridInduction(*model.dynamics(), swaps.right)
        return (
            Estimate(found.value, 0.0, *swaps.by_curves(found.by_pv())) if slopes else Estimate(found.value)
        )
