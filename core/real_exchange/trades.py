"""Trades on a real exchange rate as users write them. `index` is the domestic price index."""

from typing import Annotated, Literal

from msgspec import Meta

from core.dates.daycount import DayCount
from core.inflation.trades import Level, Linked, Months
from core.instruments.trades import Name, Rate, When

FxRate = Annotated[float, Meta(ge=1e-9, le=1e9, description="Domestic money for a unit of foreign.")]


class TwoIndices(Linked, frozen=True, kw_only=True):
    """What every trade on two economies has. It is valued in the currency of `index`."""

    foreign_index: Name
    foreign_lag: Months | None = None
    foreign_interpolated: bool | None = None


class Exchange(TwoIndices, frozen=True, kw_only=True):
    """The buyer gives `notional` of domestic linked money for `notional / exchange_rate` of foreign."""

    side: Literal["buy", "sell"]
    exchange_rate: FxRate
    base_index: Level | None = None
    foreign_base_index: Level | None = None


class LinkedBondForward(Exchange, frozen=True, kw_only=True, tag="linked_bond_forward"):
    """At `expiry`, a domestic linked bond for a foreign one. Both run from `start` to `end`."""

    expiry: When
    end: When
    coupon: Rate = 0.0
    foreign_coupon: Annotated[float, Meta(ge=0, le=0.5, description="A decimal: 0.025 is 2.5%.")] = 0.0


class LinkedFxOption(Exchange, frozen=True, kw_only=True, tag="linked_fx_option"):
    """The right to that exchange of zero-coupon linked bonds, or for a put to the opposite one."""

    option: Literal["call", "put"]
    expiry: When
    end: Annotated[When, Meta(description="The bonds' maturity; by default `expiry`.")] | None = None
    exercised: bool | None = None


class LinkedFxSwap(Exchange, frozen=True, kw_only=True, tag="linked_fx_swap"):
    """That exchange of linked money, at the end of each period."""

    end: When
    frequency: Months = "1Y"


class RelativeSwap(TwoIndices, frozen=True, kw_only=True):
    """Fixed against the growth of the real exchange rate. `side` is that of the fixed leg."""

    side: Literal["pay", "receive"]
    rate: Rate
    end: When
    day_count: DayCount | None = None
    fx_index: Annotated[Name, Meta(description="Such as FX-ECB-EUR-USD.")] | None = None


class ZeroCouponRelativeSwap(RelativeSwap, frozen=True, kw_only=True, tag="zc_relative_inflation_swap"):
    """At `end`, `(1 + rate)^years - 1` against the real rate's growth since `start`."""

    base_index: Level | None = None
    foreign_base_index: Level | None = None
    base_exchange_rate: FxRate | None = None


class YearOnYearRelativeSwap(RelativeSwap, frozen=True, kw_only=True, tag="yoy_relative_inflation_swap"):
    """In each period, `rate` against the real rate's growth over the year to the period's end."""

    frequency: Months = "1Y"
