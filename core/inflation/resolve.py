"""Turns inflation trades into positions, with the parts that trades on two indices share."""

from typing import Any

import numpy as np

from core.dates.calendar import Calendar
from core.dates.daycount import DayCount, year_fraction
from core.dates.days import add_months, month_of
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.inflation.position import Linkage, LinkedPosition, Style
from core.inflation.settings import (
    MODEL,
    STANDARD_INDICES,
    Indices,
    PriceIndex,
    lag_months,
    months_of,
    price_index,
)
from core.inflation.trades import Linked, LinkedBond, YearOnYearSwap, ZeroCouponSwap
from core.instruments.dating import TradeDates, parse_when
from core.market.conventions import Conventions


class LinkedDates(TradeDates):
    """Of a trade that has a price index in the place of a rate's."""

    __slots__ = ()

    def __init__(self, trade: Linked, index: PriceIndex, calendar: Calendar) -> None:
        self.calendar = self.spot_calendar = calendar
        self.trade_date = trade.trade_date
        self.roll = trade.roll or ("following" if isinstance(trade, LinkedBond) else index.roll)
        self.spot_lag = index.spot_lag if trade.spot_lag is None else trade.spot_lag

    def term(self, start: str | None, end: str) -> tuple[int, int]:
        """Unadjusted, since the index is read on the anniversary whatever day that is."""
        first, last = self.start(start), parse_when("end", end)
        last = self.calendar.end_of_term(first, last, "unadjusted") if isinstance(last, Tenor) else last
        self.check(first, last, self.roll)
        return first, last


def linkage(name: str, index: PriceIndex, lag: str | None, interpolated: bool | None, bond: bool) -> Linkage:
    """Today's linked bonds interpolate with a lag of three months, whatever their index's swaps do."""
    usual_lag, usually = ("3M", True) if bond else (index.lag, index.interpolated)
    months = lag_months("lag", usual_lag if lag is None else lag)
    return Linkage(name, index.currency, months, usually if interpolated is None else interpolated)


def shared_terms(
    trade: Linked, read: Linkage, dates: LinkedDates, conventions: Conventions
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields that every style has, and those that every position has."""
    if trade.currency not in (None, read.currency):
        raise InputError(f"currency is {shown(trade.currency)}, but {read.name} is in {read.currency}")
    discount = None if trade.discount_curve is None else conventions.index(trade.discount_curve)
    if discount and discount.currency != read.currency:
        raise InputError(f"{discount.name} and {read.name} are in different currencies")
    if trade.fee and trade.fee_date is None and trade.trade_date is None:
        raise InputError("a fee needs a fee_date, or a trade_date from which it is paid at spot")
    fee_day = dates.start(trade.fee_date, field="fee_date") if trade.fee else 0
    style = {
        "kind": trade.__struct_config__.tag,
        "linkage": read,
        "discount_curve": discount and discount.name,
        "calendar": dates.calendar,
        "roll": dates.roll,
    }
    return style, {
        "id": trade.id,
        "book": trade.book,
        "currency": read.currency,
        "fee": trade.fee,
        "fee_day": fee_day,
    }


def compounding_years(start: int, end: int, day_count: DayCount | None) -> float:
    """By default whole months count as twelfths, even from the 29th of February, and others by 30/360."""
    months = month_of(end) - month_of(start)
    if day_count is None and add_months(start, months) == end:
        return months / 12
    years = float(year_fraction(day_count or "30/360", np.array([start]), np.array([end]))[0])
    if years <= 0:
        raise InputError("end must be later than start by the day count")
    return years


def resolve_linked(
    trade: ZeroCouponSwap | YearOnYearSwap | LinkedBond, indices: Indices | None, conventions: Conventions
) -> LinkedPosition:
    """``indices`` are the config's, if it has any. Raises ``InputError`` on terms that make no sense."""
    name, index = price_index(trade.index, indices or STANDARD_INDICES)
    check_model(trade, name)
    dates = LinkedDates(trade, index, conventions.calendar(trade.calendar or index.calendar))
    start, end = dates.term(trade.start, trade.end)
    read = linkage(name, index, trade.lag, trade.interpolated, isinstance(trade, LinkedBond))
    style, terms = shared_terms(trade, read, dates, conventions)
    if isinstance(trade, LinkedBond):
        style["months"] = months_of("frequency", trade.frequency or index.bond_frequency)
        terms.update(
            rate=trade.coupon, spread=trade.z_spread, base=trade.base_index or 0.0, floor=trade.floor
        )
    elif isinstance(trade, YearOnYearSwap):
        style.update(months=months_of("frequency", trade.frequency), day_count=trade.day_count or "30/360")
        terms.update(rate=trade.rate, spread=trade.spread)
    else:
        years = compounding_years(start, end, trade.day_count)
        terms.update(rate=trade.rate, years=years, base=trade.base_index or 0.0)
    if trade.model or terms.get("floor"):
        style.update({"model": index.model} if index.model else {"problem": no_model(name)})
    if problem := switched_off(indices):
        style["problem"] = problem
    return LinkedPosition(
        style=Style(**style),
        notional=trade.notional if trade.side in ("pay", "buy") else -trade.notional,
        start=start,
        end=end,
        **terms,
    )


def switched_off(indices: Indices | None) -> str | None:
    return "inflation is switched off; add [inflation] to the config" if indices is None else None


def no_model(name: str) -> str:
    return f"it needs the vols of {name}; give them in the config, under [inflation.{name}.model]"


def check_model(trade: Linked, name: str) -> None:
    if trade.model is not None and trade.model.upper().removeprefix(f"{name}-") != MODEL.upper():
        raise InputError(f"model is {shown(trade.model)}; the only model of a price index is {MODEL}")
