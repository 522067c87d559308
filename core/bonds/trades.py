"""A bond trade as users write it."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from core.bonds.keys import quoted_bond
from core.bonds.terms import BondDayCount, Coupon, LastPeriodYield, Margin, Redemption
from core.dates.calendar import Roll
from core.dates.days import to_date
from core.instruments.trades import Booking, Name
from core.market.conventions import Lag


class Bond(Booking, frozen=True, kw_only=True, tag="bond"):
    """A holding of the config's `bond`, or of one with its own terms. `notional` is its face amount."""

    side: Literal["buy", "sell"]
    bond: Annotated[Name, Meta(description="Its id under `bonds` in the config.")] | None = None
    price: Annotated[float, Meta(gt=0, le=1000, description="Traded, per 100; due at settlement.")] | None = (
        None
    )
    settlement_date: date | None = None
    model: Annotated[Name, Meta(description="The fitted curve that it is valued on.")] | None = None
    z_spread: Annotated[float, Meta(ge=-0.5, le=1, description="Over its curve; a decimal.")] | None = None
    maturity: date | None = None
    coupon: Coupon | None = None
    index: Name | None = None
    spread: Margin | None = None
    frequency: Name | None = None
    day_count: BondDayCount | None = None
    issue_date: date | None = None
    first_coupon_date: date | None = None
    end_of_month: bool | None = None
    calendar: Name | None = None
    roll: Roll | None = None
    settlement_lag: Lag | None = None
    ex_coupon_days: Lag | None = None
    fixing_lag: Lag | None = None
    redemption: Redemption | None = None
    quoted: Literal["clean", "dirty"] | None = None
    curve: Name | None = None
    last_period_yield: LastPeriodYield | None = None


def quoted_trade(key: str, price: float, today: int, notional: float) -> Bond:
    """A trade at the quote; a negative notional sells. Its id and book are the key."""
    return Bond(
        id=key,
        book=key,
        bond=quoted_bond(key),
        side="buy" if notional > 0 else "sell",
        notional=abs(notional),
        price=price,
        trade_date=to_date(today),
    )
