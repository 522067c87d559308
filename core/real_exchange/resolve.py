"""Turns trades on two economies into positions."""

from typing import Any

from core.dates.days import to_date, to_day
from core.dates.tenor import Tenor
from core.errors import InputError
from core.fx.pairs import Pair, Pairs
from core.inflation.resolve import (
    LinkedDates,
    check_model,
    compounding_years,
    linkage,
    shared_terms,
    switched_off,
)
from core.inflation.settings import STANDARD_INDICES, Indices, PriceIndex, months_of, price_index
from core.instruments.dating import parse_when
from core.real_exchange.economies import joined
from core.real_exchange.position import PairPosition, PairStyle
from core.real_exchange.settings import RealPairs
from core.real_exchange.trades import (
    LinkedBondForward,
    LinkedFxOption,
    LinkedFxSwap,
    YearOnYearRelativeSwap,
    ZeroCouponRelativeSwap,
)

Relative = ZeroCouponRelativeSwap | YearOnYearRelativeSwap
OnBonds = LinkedBondForward | LinkedFxOption
Fields = dict[str, Any]


def resolve_pair(
    trade: OnBonds | LinkedFxSwap | Relative, indices: Indices | None, links: RealPairs, pairs: Pairs
) -> PairPosition:
    """``indices`` are the config's, if it has any. Raises ``InputError`` on terms that make no sense."""
    known, conventions = indices or STANDARD_INDICES, pairs.conventions
    (home, own), (abroad, theirs) = (price_index(each, known) for each in (trade.index, trade.foreign_index))
    if own.currency == theirs.currency:
        raise InputError(f"{home} and {abroad} are both in {own.currency}; a real exchange rate needs two")
    check_model(trade, f"{home}-{abroad}")
    pair, bonds = pairs.of(own.currency, theirs.currency), isinstance(trade, OnBonds)
    if pair.problem and not trade.calendar:
        raise InputError(pair.problem)
    dates = LinkedDates(trade, own, conventions.calendar(trade.calendar) if trade.calendar else pair.calendar)
    dates.spot_lag = pair.spot_lag if trade.spot_lag is None else trade.spot_lag
    read = linkage(home, own, trade.lag, trade.interpolated, bonds)
    style, terms = shared_terms(trade, read, dates, conventions)
    style.update(
        pair=pair, foreign=linkage(abroad, theirs, trade.foreign_lag, trade.foreign_interpolated, bonds)
    )
    terms["notional"] = trade.notional if trade.side in ("pay", "buy") else -trade.notional
    if isinstance(trade, OnBonds):
        _on_bonds(trade, dates, (own, theirs), style, terms)
    else:
        terms["start"], terms["end"] = dates.term(trade.start, trade.end)
    if isinstance(trade, LinkedFxSwap | YearOnYearRelativeSwap):
        style["months"] = months_of("frequency", trade.frequency)
    if not isinstance(trade, YearOnYearRelativeSwap):
        terms.update(base=trade.base_index or 0.0, foreign_base=trade.foreign_base_index or 0.0)
    if isinstance(trade, Relative):
        _relative(trade, pair, style, terms)
    else:
        terms["rate"] = trade.exchange_rate
    if isinstance(trade, Relative) or (isinstance(trade, LinkedFxOption) and trade.exercised is None):
        try:
            style["joined"] = joined(home, abroad, known, links)
        except InputError as error:
            style["problem"] = str(error)
    if problem := switched_off(indices):
        style["problem"] = problem
    return PairPosition(style=PairStyle(**style), **terms)


def _relative(trade: Relative, pair: Pair, style: Fields, terms: Fields) -> None:
    style.update(fx_index=pair.fixing(trade.fx_index), day_count=trade.day_count or "30/360")
    terms["rate"] = trade.rate
    if isinstance(trade, ZeroCouponRelativeSwap):
        years = compounding_years(terms["start"], terms["end"], trade.day_count)
        terms.update(years=years, fx_base=trade.base_exchange_rate or 0.0)


def _on_bonds(
    trade: OnBonds, dates: LinkedDates, indices: tuple[PriceIndex, PriceIndex], style: Fields, terms: Fields
) -> None:
    """A tenor of expiry counts from the trade date, and one of the bonds' end from their start."""
    expiry = parse_when("expiry", trade.expiry)
    if isinstance(expiry, Tenor):
        if trade.trade_date is None:
            raise InputError(f"expiry is the tenor {expiry}, so the trade needs a trade_date")
        expiry = dates.calendar.advance(to_day(trade.trade_date), expiry, dates.roll)
    start, end = dates.term(trade.start, trade.end or str(to_date(expiry)))
    if dates.calendar.adjust(expiry, dates.roll) > dates.calendar.adjust(end, dates.roll):
        raise InputError(f"expiry ({to_date(expiry)}) is after the bonds' end ({to_date(end)})")
    terms.update(start=start, end=end, expiry=expiry)
    if isinstance(trade, LinkedBondForward):
        terms.update(coupon=trade.coupon, foreign_coupon=trade.foreign_coupon)
        for name, coupon, index in zip(
            ("months", "foreign_months"), (trade.coupon, trade.foreign_coupon), indices, strict=True
        ):
            style[name] = months_of("bond_frequency", index.bond_frequency) if coupon else 0
    elif trade.exercised:
        style["kind"] = LinkedBondForward.__struct_config__.tag
        terms["notional"] *= -1 if trade.option == "put" else 1
    else:
        terms["put"] = trade.option == "put"
