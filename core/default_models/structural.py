"""A name's firm on today's rates, in each of its three forms, beside its CDS."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from core.credit.hazard_curve import HazardCurve
from core.dates.days import to_day
from core.default_models.comparison import Comparison, Report
from core.default_models.firm import Firm, assets_of, root
from core.errors import InputError
from core.market.default_terms import FirmSettings

Form = Literal["merton", "merton-jumps", "first-passage"]

_LAWS = {"merton": Firm.merton, "merton-jumps": Firm.merton_with_jumps, "first-passage": Firm.first_passage}
_AT_HORIZONS = {"merton": Firm.short, "merton-jumps": Firm.short_with_jumps}
_VOLATILITIES = (0.001, 5.0)


def structural_report(curve: HazardCurve, settings: FirmSettings, form: Form) -> Report:
    """With no volatility given, the firm takes the one that meets the CDS at the debt's maturity."""
    due = np.array([to_day(settings.maturity)])
    if due[0] <= curve.discount.shape.today:
        raise InputError(f"the debt fell due on {settings.maturity}; give merton the next maturity")
    comparison, law = Comparison(curve, due.tolist()), _LAWS[form]
    years, market = comparison.years(due), float(comparison.market(due)[0])
    firm = _firm(settings, float(years[0]), -float(curve.discount.interpolated(due)[0] / years[0]))
    if form == "first-passage" and firm.assets <= firm.barrier:
        raise InputError(f"the assets, {firm.assets:.6g}, are not above the barrier; give merton a lower one")
    implied = root(lambda each: float(law(replace(firm, volatility=each), years)[0]) - market, *_VOLATILITIES)
    if not firm.volatility:
        if implied is None:
            raise InputError(
                f"no volatility gives the market's chance of default, {market:.4%} by "
                f"{settings.maturity}; give merton a volatility"
            )
        firm = replace(firm, volatility=implied)
    values: dict[str, Any] = {
        "assets": firm.assets,
        "volatility": firm.volatility,
        "drift": firm.drift,
        "distance_to_default": float(firm.distance(years)[0]),
        "implied_volatility": implied,
        **comparison.beside(partial(law, firm)),
    }
    if form in _AT_HORIZONS:
        values["shortfall_probabilities"] = _AT_HORIZONS[form](
            firm, comparison.years(comparison.days)
        ).tolist()
    return Report(values)


def _firm(settings: FirmSettings, years: float, rate: float) -> Firm:
    """``rate`` is the zero rate to the debt's maturity. A volatility of zero is yet to be implied."""
    assets, volatility = settings.assets or 0.0, settings.volatility or 0.0
    if settings.equity and settings.equity_volatility:
        owed = settings.debt * math.exp(-rate * years)
        kept, volatility = assets_of(settings.equity, settings.equity_volatility, owed, years)
        assets = kept * math.exp(settings.payout * years)  # the call is on what is not paid out by then
    return Firm(
        assets=assets,
        volatility=volatility,
        drift=(rate if settings.drift is None else settings.drift) - settings.payout,
        debt=settings.debt,
        maturity=years,
        barrier=settings.barrier or settings.debt,
        jump_intensity=settings.jump_intensity,
        jump_mean=settings.jump_mean,
        jump_volatility=settings.jump_volatility,
    )
