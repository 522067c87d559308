"""Inflation swaps and linked bonds as users write them. A convention left out is the price index's own."""

from typing import Annotated, Literal

from msgspec import Meta

from core.dates.daycount import DayCount
from core.instruments.trades import Dated, Rate, When

Months = Annotated[str, Meta(max_length=16, description="A tenor in months or years.")]
Level = Annotated[float, Meta(ge=1e-6, le=1e9, description="By default the reference index of `start`.")]


class Linked(Dated, frozen=True, kw_only=True):
    """A trade whose `index` is a price index, such as EUHICPXT."""

    lag: Months | None = None
    interpolated: bool | None = None


class InflationSwap(Linked, frozen=True, kw_only=True):
    """Fixed against the growth of an index. `side` is that of the fixed leg."""

    side: Literal["pay", "receive"]
    rate: Rate
    end: When
    day_count: DayCount | None = None


class ZeroCouponSwap(InflationSwap, frozen=True, kw_only=True, tag="zc_inflation_swap"):
    """At `end`, `(1 + rate)^years - 1` against the index's growth since `start`."""

    base_index: Level | None = None


class YearOnYearSwap(InflationSwap, frozen=True, kw_only=True, tag="yoy_inflation_swap"):
    """In each period, `rate` against the index's growth over the year to the period's end, plus `spread`."""

    frequency: Months = "1Y"
    spread: Rate = 0.0


class LinkedBond(Linked, frozen=True, kw_only=True, tag="linked_bond"):
    """Coupons and principal that grow with the index. `start` is the issue date and `notional` the face."""

    side: Literal["buy", "sell"]
    coupon: Rate
    end: When
    frequency: Months | None = None
    base_index: Level | None = None
    floor: Annotated[bool, Meta(description="Whether at least the face is repaid.")] = False
    z_spread: Annotated[float, Meta(ge=-0.5, le=1, description="Over its curve; a decimal.")] = 0.0
