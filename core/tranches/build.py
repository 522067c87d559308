"""One currency's loss surfaces, and the one call that builds them for programs that use the library."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from core.credit.build import HazardSet, discount_curve
from core.curves.curve_set import CurveSet
from core.errors import Failure, InputError
from core.market.credit_keys import parse_credit_key
from core.market.credit_terms import CreditSettings
from core.market.tranche_keys import parse_tranche_key
from core.tranches.affine import Dynamics
from core.tranches.memory import Memory, Outlook, prices
from core.tranches.plan import plan_tranches
from core.tranches.surface import LossSurface
from core.tranches.zero_spreads import Observation, Price, observations


class PoolMarket(NamedTuple):
    """All that one index's tranches are valued on. ``sources`` names its objects."""

    sources: frozenset[str]
    surface: LossSurface | None
    outlook: Outlook | None


def current_observations(
    surface: LossSurface, settings: CreditSettings, heard: frozenset[str]
) -> list[Observation]:
    """Of the tranche quotes in ``heard``. A base correlation counts by the price that it gives."""
    quoted, footing = surface.quoted, surface.footing
    fresh = [
        (key, value)
        for key, value in zip(surface.plan.quotes, quoted.values.tolist(), strict=False)
        if key.text in heard
    ]
    found = prices(fresh, settings, footing.today)
    for row in quoted.implied.tolist():
        if footing.keys[row] in heard:
            years = float(footing.maturities[row] - footing.today) / 365
            found.append(
                Price(0.0, float(footing.bands[1, row]), years, quoted.coupons[row], quoted.upfronts[row])
            )
    return observations(found, footing.losses)


def build_losses(curves: CurveSet, hazards: HazardSet, quotes: Mapping[str, float]) -> dict[str, PoolMarket]:
    """The loss surface of each index of the curves' currency that has tranche quotes, by the index's name.

    Raises ``InputError`` on a malformed key, or where a surface cannot be built.
    """
    settings, keys, values = hazards.plan.settings, {}, {}
    for text, value in quotes.items():
        if (key := parse_tranche_key(text, settings)) and key.currency == curves.plan.currency:
            keys[key.text] = key
        if known := key or parse_credit_key(text):
            if not math.isfinite(value):
                raise InputError(f"{text} is {value}")
            values[known.text] = value
    markets = {}
    for name, plan in plan_tranches(keys.values(), hazards.plan).items():
        if isinstance(discount := discount_curve(hazards.plan, curves), Failure):
            raise InputError(discount.reason)
        surface = LossSurface.built(plan, values, discount, hazards.get(plan.curve or ""))
        belief = Memory().believed(
            Dynamics(), 0, current_observations(surface, settings, frozenset(plan.keys))
        )
        markets[name] = PoolMarket(frozenset([plan.name]), surface, Outlook(Dynamics(), belief, Memory()))
    return markets
