"""Trades in two currencies, as users write them."""

from typing import Annotated, Literal

from msgspec import Meta

from core.dates.daycount import DayCount
from core.fx.settings import Currency
from core.instruments.trades import MAX_AMOUNT, Booking, Name, Period, Rate, Scheduled, When

FxRate = Annotated[
    float, Meta(ge=1e-8, le=1e8, description="Units of the pair's second currency for one of its first.")
]


class Exchange(Booking, frozen=True, kw_only=True):
    """Buys or sells `notional` of `currency`, by default the pair's first, for its other currency."""

    pair: Annotated[str, Meta(max_length=7, description="Such as EUR/USD.")]
    side: Literal["buy", "sell"]
    fx_rate: FxRate
    collateral: Currency | None = None


class FxSpot(Exchange, frozen=True, kw_only=True, tag="fx_spot"):
    """An exchange of two currencies. `end`, its value date, defaults to the spot date of `trade_date`."""

    end: When | None = None


class FxForward(Exchange, frozen=True, kw_only=True, tag="fx_forward"):
    """An outright exchange of two currencies on `end`. A tenor counts from spot."""

    end: When


class FxSwap(Exchange, frozen=True, kw_only=True, tag="fx_swap"):
    """An exchange on `end`, and its opposite at `near_fx_rate` on `start`, which defaults to spot."""

    near_fx_rate: FxRate
    start: When | None = None
    end: When


class CrossCurrencySwap(Scheduled, frozen=True, kw_only=True, tag="cross_currency_swap"):
    """`index` plus `spread` on `notional`, against `other_index` on `other_notional` of its own currency.

    `side` is that of the first leg's coupons. With `rate` or `other_rate`, that leg is fixed. If it is
    `resetting`, the other leg's notional is set anew for each period from `fx_index`.
    """

    other_index: Name
    other_notional: Annotated[float, Meta(gt=0, le=MAX_AMOUNT)] | None = None
    other_spread: Rate = 0.0
    other_frequency: Period | None = None
    other_day_count: DayCount | None = None
    rate: Rate | None = None
    other_rate: Rate | None = None
    fixed_frequency: Period | None = None
    fixed_day_count: DayCount | None = None
    resetting: bool = False
    fx_index: Annotated[Name, Meta(description="Such as FX-ECB-EUR-USD.")] | None = None
    exchanges: Literal["both", "final", "none"] = "both"
    collateral: Currency | None = None


FxTrade = FxSpot | FxForward | FxSwap | CrossCurrencySwap
