"""Hull and White's three-dimensional tree for the OIS rate and a term index's spread over it."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from msgspec import Meta, structs

from core.arrays import Floats
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.kind import Claim, Estimate, Kind, ModelSettings, Pricer, Product
from core.models.model import Parameter
from core.models.option_flows import OptionFlows
from core.models.targets import Basket
from core.models.trees.claims import Basis, Swaps, each_option
from core.models.trees.induction import Induction, lattice_for
from core.models.trees.lattice import Dynamics, Factor
from core.models.trees.shapes import Shape, ShapeName

MAX_STEPS_PER_YEAR = 256

StepCount = Annotated[int, Meta(ge=1, le=MAX_STEPS_PER_YEAR)]
Shift = Annotated[float, Meta(ge=0, le=1)]

# Risk prices the basket some hundred times, so it is a small one. Two terms tell the reversion.
_BASKET = tuple(f"SWAPTION/*/{expiry}Y/{term}Y/ATM" for expiry in (1, 5, 10) for term in (2, 10))

_CORNERS = (0.015, 0.06)

_REVERSION = Parameter("reversion", (0.0, 5.0), (1e-4, 1.0), (0.01, 0.2), 0.02)
_NORMAL = Parameter("volatility", (1e-8, 0.1), (1e-5, 0.05), (0.005, 0.015), 1e-3)
_LOGNORMAL = Parameter("volatility", (1e-8, 2.0), (1e-3, 1.5), (0.1, 0.4), 0.02)
# Swaptions hardly tell these, so equal bounds fix them, at the paper's estimates for the dollar in 2012-14.
# The normal volatility is the lognormal one on a spread of 20 bp.
_SPREAD_REVERSION = Parameter("spread_reversion", (0.0, 5.0), (0.4, 0.4), (0.1, 1.0), 0.02)
_SPREAD_LOGNORMAL = Parameter("spread_volatility", (0.0, 2.0), (0.5, 0.5), (0.2, 0.8), 0.02)
_SPREAD_NORMAL = Parameter("spread_volatility", (0.0, 0.05), (0.001, 0.001), (0.0005, 0.003), 1e-4)
_CORRELATION = Parameter("correlation", (-1.0, 1.0), (-0.1, -0.1), (-0.5, 0.5), None)


class TreeSettings(ModelSettings, frozen=True, kw_only=True):
    """``corners`` are the rates between which a piecewise volatility is flat."""

    calibrate_to: Literal["caps", "swaptions", "both"] = "swaptions"
    shape: ShapeName = "normal"
    shift: Shift = 0.0
    corners: tuple[float, float] = _CORNERS
    spread_shape: Literal["normal", "lognormal"] = "normal"  # bootstrapped forward spreads can dip below zero
    spread_shift: Shift = 0.0
    spread_form: Basis = "multiplicative"
    steps_per_year: StepCount = 32
    fit_steps_per_year: StepCount = 4
    scheme: Literal["smooth", "plain"] = "smooth"


class SpreadTree(Kind):
    Settings = TreeSettings
    products: ClassVar[tuple[Product, ...]] = ("caps", "swaptions", "bermudans", "spread options")
    scouts = 0.5  # its errors have one valley, and each trial builds a tree
    settings: TreeSettings

    def __init__(self, settings: TreeSettings) -> None:
        if settings.quotes is None and settings.calibrate_to == "swaptions":
            settings = structs.replace(settings, quotes=_BASKET)
        super().__init__(settings)
        low, high = settings.corners
        if not -settings.shift < low <= high <= 1:
            raise InputError("corners: give the lower rate and then the upper, above minus shift and up to 1")
        if settings.corners != _CORNERS and settings.shape != "piecewise":
            raise InputError("corners are those of a piecewise shape; leave them out, or choose that shape")
        if settings.shift and settings.shape == "normal":
            raise InputError("shift does nothing to a normal rate; leave it out, or choose another shape")
        if settings.spread_shift and settings.spread_shape == "normal":
            raise InputError("spread_shift does nothing to a normal spread; make spread_shape lognormal")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        rate = _LOGNORMAL if self.settings.shape == "lognormal" else _NORMAL
        spread = _SPREAD_LOGNORMAL if self.settings.spread_shape == "lognormal" else _SPREAD_NORMAL
        return _REVERSION, rate, _SPREAD_REVERSION, spread, _CORRELATION

    def pricer(self, flows: OptionFlows, discounts: Discounts) -> Pricer:
        """All the options share one tree, which is coarser than a trade's, and always smooth."""
        parts = [Swaps(each, discounts, self.settings.spread_form) for each in each_option(flows)]

        def prices(values: Floats) -> Floats:
            coarse = replace(
                self._dynamics(values), steps_per_year=self.settings.fit_steps_per_year, smooth=True
            )
            rights = [each.right_under(coarse.rate.reversion) for each in parts]
            lattice = lattice_for(coarse, discounts, rights)
            return np.array([Induction(lattice, each).value for each in rights])

        return prices

    def value(self, values: Floats, claim: Claim, slopes: bool) -> Estimate:
        product, flows, discounts = claim
        parts = [
            Swaps(each, discounts, self.settings.spread_form, spread_only=product == "spread options")
            for each in ([flows] if product == "bermudans" else each_option(flows))
        ]
        dynamics = self._dynamics(values)
        rights = [each.right_under(dynamics.rate.reversion) for each in parts]
        lattice = lattice_for(dynamics, discounts, rights)
        pv, by_growth, by_logs = 0.0, [], np.zeros(len(discounts.years))
        for swaps, right in zip(parts, rights, strict=True):
            found = Induction(lattice, right)
            pv += found.value
            if slopes:
                by_pv, by_annuity, by_forward, by_levels = found.slopes()
                own, through_flows = swaps.by_curves(by_pv, (by_annuity, by_forward))
                by_growth.append(own)
                by_logs += through_flows + discounts.at_knots(lattice.times, by_levels)
        return Estimate(pv, 0.0, np.concatenate(by_growth), by_logs) if slopes else Estimate(pv)

    def published(self, values: Floats, basket: Basket) -> dict[str, Any]:
        names = ("shape", "shift", "spread_shape", "spread_shift", "spread_form", "steps_per_year", "scheme")
        corners = {"corners": list(self.settings.corners)} if self.settings.shape == "piecewise" else {}
        return {name: getattr(self.settings, name) for name in names} | corners

    def _dynamics(self, values: Floats) -> Dynamics:
        own, (reversion, volatility, *spread, correlation) = self.settings, values.tolist()
        return Dynamics(
            Factor(reversion, volatility, Shape(own.shape, own.shift, own.corners)),
            Factor(spread[0], spread[1], Shape(own.spread_shape, own.spread_shift)),
            correlation,
            own.steps_per_year,
            own.scheme == "smooth",
        )


KIND = SpreadTree
