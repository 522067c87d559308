"""What a Gaussian short-rate model adds to value Bermudans."""

from typing import ClassVar

from core.arrays import Floats
from core.models.gaussian import Gaussian
from core.models.kind import Claim, Estimate, Product, ShortRate


class GaussianKind(ShortRate):
    products: ClassVar[tuple[Product, ...]] = ("caps", "swaptions", "bermudans")

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        if claim.product != "bermudans":
            return super().value(values, claim, slopes)
        # These models are fitted by default, and most desks hold no Bermudan.
        from core.models.trees.claims import Swaps
        from core.models.trees.gaussian_grid import GridInduction

        model, swaps = self.model.made(values, claim.discounts), Swaps(claim.flows, claim.discounts)
        assert isinstance(model, Gaussian)
        found = GridInduction(*model._factors(), swaps.right)
        return (
            Estimate(found.value, 0.0, *swaps.by_curves(found.by_pv())) if slopes else Estimate(found.value)
        )
