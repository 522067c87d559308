"""Refuses numbers outside their plausible range, and guesses why they are."""

import math
import sys

from core.errors import shown
from streamer.config import Ranges
from streamer.messages.refusal import Refusal
from streamer.messages.wire import json_type

ANY_NUMBER = "any"

_USUAL_RATE = 0.25  # what a value would have to come down to for a guess at its unit to be believable
_USUAL_LOGNORMAL_VOL = 5.0
_REMINDERS = {
    "future_price": " Futures are prices per 100, such as 96.25.",
    "discount_factor": " Discount factors are fractions of 1.",
    "correlation": " Correlations are fractions, such as 0.3 or, in a file, 30%.",
    "premium": " Premiums are fractions of the notional.",
    "upfront": " Upfronts are fractions of the notional, such as 0.035 or, in a file, 3.5%.",
    "bond_price": " Bonds are clean prices per 100, such as 99.25.",
    "index_level": " An index's level is as published, such as 128.4.",
    "seasonality": " Seasonal factors are near 1, such as 0.998.",
    "fx_rate": " An exchange rate is the second currency's amount for one of the first.",
    "fx_points": " Forward points are pips of the exchange rate.",
    "recovery": " Recoveries are fractions, such as 0.4 or, in a file, 40%.",
}


def bounds(ranges: Ranges, kind: str) -> tuple[float, float]:
    """Of the range named ``kind``. No number between them is infinite."""
    low, high = (-math.inf, math.inf) if kind == ANY_NUMBER else getattr(ranges, kind)
    return max(low, -sys.float_info.max), min(high, sys.float_info.max)


def checked_number(
    subject: str, value: object, ranges: Ranges, kind: str, per_unit: float = 1.0, option: str = "--units"
) -> float:
    """``value / per_unit`` if it is a finite number inside the range named ``kind``.

    ``option`` is the one that gives the units of such numbers in a file.
    """
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise Refusal("wrong_type", f"{subject} must be a number, but is {json_type(value)}: {shown(value)}")
    number = value / per_unit
    if not math.isfinite(number):
        raise Refusal("not_finite", f"{subject} is {number}, which is not a finite number")
    low, high = bounds(ranges, kind)
    if low <= number <= high:
        return number
    limits = f"plausible range, {low:g} to {high:g} (setting ranges.{kind})"
    if kind in _REMINDERS:
        guess = _REMINDERS[kind]
    elif kind in ("normal_vol", "lognormal_vol"):
        guess = _vol_guess(number, kind == "normal_vol")
    else:
        unit = "percent" if abs(number) < 100 * _USUAL_RATE else "bp"
        limits = f"{limits}: it would be {100 * number:g}%"
        feed = ", or units under [tickers] for a feed" if option == "--units" else ""
        guess = f" Rates are decimals; if this is in {unit}, use {option} {unit} for a file{feed}."
    raise Refusal("implausible_value", f"{subject} is {number:.10g}, outside the {limits}.{guess}")


def _vol_guess(number: float, normal: bool) -> str:
    if number <= 0:
        return " A vol is above zero."
    if not normal:
        if number < 1:
            return " It looks like a normal vol, whose key has RATE_NVOL."
        return " Vols are decimals; if this is in percent, use --units percent, or units under [tickers]."
    if number < _USUAL_LOGNORMAL_VOL:
        return " It looks like a lognormal vol, whose key has RATE_LNVOL, or a normal one in percent."
    return " Vols are decimals; if this is in bp, use --units bp, or units under [tickers]."
