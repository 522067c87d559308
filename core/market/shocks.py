"""Named shocks to quotes."""

import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct

from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import month_start
from core.dates.tenor import Tenor
from core.errors import InputError
from core.market.credit_keys import CreditKey
from core.market.key_parts import FamilyKey, MarketKey
from core.market.keys import QuoteKey
from core.market.tranche_keys import TrancheKey
from core.market.vol_keys import VolKey

Change = Annotated[float, Meta(ge=-1, le=1)]
Shift = Change | dict[str, Change]  # one for all maturities, or by tenor
Scale = Annotated[float, Meta(gt=0, le=100)]


class Scenario(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Scales apply before shifts. ``only`` limits all but ``quotes`` to the keys that match a pattern."""

    rates: Shift = 0.0
    credit: Shift = 0.0
    credit_scale: Scale = 1.0
    normal_vol: Shift = 0.0
    vol_scale: Scale = 1.0
    correlation: Change = 0.0
    only: tuple[str, ...] = ("*",)
    quotes: dict[str, Annotated[float, Meta(ge=-100, le=100)]] = {}

    def __post_init__(self) -> None:
        for shift in (self.rates, self.credit, self.normal_vol):
            try:
                _at(shift, 0.0)
            except InputError as error:
                raise ValueError(str(error)) from None

    @property
    def moves_credit(self) -> bool:
        return bool(self.credit or self.correlation or self.credit_scale != 1)

    def shocked(self, key: MarketKey, value: float, today: int) -> float:
        value += sum(change for pattern, change in self.quotes.items() if _matches(key.text, pattern))
        if not self._covers(key):
            return value
        if isinstance(key, FamilyKey):
            shift = _at(self.rates, key.days - today) if key.asset == "bonds" else 0.0
            return key.with_rates_up(value, shift, today) if shift else value
        days, measure = _days(key, today), key.measure
        if measure == "discount_factor":
            return value * math.exp(-_at(self.rates, days) * days / DAYS_PER_YEAR)
        if measure in ("rate", "future_price"):
            return value + _at(self.rates, days) * (1 if measure == "rate" else -100)
        if measure in ("normal_vol", "lognormal_vol"):
            return value * self.vol_scale + (measure == "normal_vol") * _at(self.normal_vol, days)
        if measure == "credit_spread" and isinstance(key, CreditKey):
            return value * self.credit_scale + _at(self.credit, days)
        return value + self.correlation * (measure == "correlation")

    def misses(self, key: MarketKey) -> bool:
        """Whether it means to move this quote, but cannot in the style in which it is given."""
        if isinstance(key, VolKey):
            missed = key.style == "premium" and self.vol_scale != 1
            missed |= key.style not in ("normal", "shift") and bool(self.normal_vol)
        elif isinstance(key, FamilyKey):
            missed = key.asset == "bonds" and self.moves_credit
        else:
            missed = isinstance(key, TrancheKey) and key.style != "base_correlation" and self.moves_credit
        return missed and self._covers(key)

    def _covers(self, key: MarketKey) -> bool:
        """A bond's key has no currency, so it also matches as ``BOND/PRICE/EUR/<id>``."""
        texts = [key.text]
        if isinstance(key, FamilyKey) and key.asset == "bonds":
            texts.append(f"{key.line}/{key.text.rpartition('/')[2]}")
        return any(_matches(text, pattern) for text in texts for pattern in self.only)


def _matches(text: str, pattern: str) -> bool:
    return fnmatchcase(text.upper(), pattern.upper())


def _at(shift: float | Mapping[str, float], days: float) -> float:
    """Linear between tenors, and flat outside them."""
    if not isinstance(shift, Mapping):
        return shift
    points = sorted((Tenor.parse(tenor).rough_days, each) for tenor, each in shift.items())
    return float(np.interp(days, *np.array(points).T)) if points else 0.0


def _days(key: Any, today: int) -> float:
    """To a quote's maturity, or a vol's expiry."""

    def ahead(point: Tenor | int | None) -> float:
        return point.rough_days if isinstance(point, Tenor) else max((point or 0) - today, 0)

    if not isinstance(key, QuoteKey):
        return ahead(key.expiry if isinstance(key, VolKey) else key.term)
    if key.kind == "discount":
        return key.factor_days(today)
    if key.kind == "future" and isinstance(key.start, int):
        return ahead(int(month_start(key.start))) + ahead(key.end)
    spot = isinstance(key.start, Tenor) and key.start.unit == "D"
    return ahead(key.end) + (ahead(key.start) if isinstance(key.end, Tenor) and not spot else 0)
