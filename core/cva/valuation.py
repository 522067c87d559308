"""One valuation of a netting set: its inputs as plain arrays, and its results by quote."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.curve_set import CurveSet
from core.cva.adjustment import Adjustment, Terms, simulate_adjustment
from core.cva.grid import grid_of
from core.cva.netted import NettedFlows
from core.cva.parties import Party
from core.cva.settings import NettingSet
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_day
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.multi_curve.hjm import Hjm


class RateQuotes(NamedTuple):
    """``ladders`` and ``hedges`` carry a gradient to the quotes; (coefficients, quotes).

    ``discounts`` is the currency's discount curve.
    """

    keys: tuple[str, ...]
    ladders: Floats
    hedges: Floats
    discounts: Discounts

    @classmethod
    def of(cls, curves: CurveSet, discount: str) -> "RateQuotes":
        unit, curve = np.eye(curves.layout.size), curves[discount]
        weeks = np.arange(curve.shape.today, curve.shape.knots[-1] + 14, 7)
        return cls(curves.keys_used, curves.ladders(unit), curves.hedges(unit), Discounts.of(curve, weeks))


class SetValue(NamedTuple):
    """``pv`` is free of default. ``jump`` is what the set gains if the counterparty defaults now.

    The rate ladder and hedges are by quote key, as in ``CurveSet``. The hedges also offset the rate risk of
    the credit hedges.
    """

    pv: float
    jump: float
    adjustment: Adjustment
    rate_ladder: dict[str, float]
    rate_hedges: dict[str, float]


def value_set(
    model: Hjm, flows: NettedFlows, parties: list[Party], quotes: RateQuotes, settings: NettingSet
) -> SetValue:
    """Raises ``InputError`` where the paths give no finite value."""
    grid = grid_of(flows, settings.step_days, list(map(to_day, settings.exposure_dates)))
    terms = Terms(
        settings.collateral, settings.paths, settings.seed, settings.confidence, settings.rate_years
    )
    with np.errstate(all="ignore"):  # an overflow is refused below
        found = simulate_adjustment(model, flows, grid, parties, terms)
    profile = found.profile
    discounts = np.exp(quotes.discounts.log((profile.days - flows.today) / DAYS_PER_YEAR))
    found = found._replace(profile=profile._replace(potential=profile.potential / discounts))
    if not all(np.isfinite(each).all() for each in (found.errors, found.by_rates, *found.profile)):
        raise InputError("its paths give no finite value; check its model's volatilities and its CDS quotes")
    pv = float(flows.amounts @ flows.values)
    loss = (1 - settings.collateral) * (1 - parties[0].recovery) * max(pv, 0.0)
    ladder, hedges = (
        dict(zip(quotes.keys, (gradient @ response).tolist(), strict=True))
        for gradient, response in zip(found.by_rates, (quotes.ladders, quotes.hedges), strict=True)
    )
    return SetValue(pv, -loss - float(found.values[2]), found, ladder, hedges)
