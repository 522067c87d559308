"""Resolves the terms of trades in two currencies against conventions."""

from datetime import date
from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from core.dates.daycount import DayCount
from core.dates.days import to_date, to_day
from core.dates.schedule import ScheduleRule
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.fx.pairs import Pair, Pairs, collateral_curve, joint, parse_pair
from core.fx.position import FxLeg, FxPosition, Payment, Reset
from core.fx.trades import CrossCurrencySwap, Exchange, FxForward, FxSpot, FxSwap, FxTrade
from core.instruments.amortisation import step_shares
from core.instruments.dating import TradeDates, parse_when
from core.instruments.legs import Leg, Position, Style
from core.instruments.resolve import Resolver
from core.instruments.trades import BasisSwap, Booking, Fra, Swap, Trade
from core.market.conventions import Index, parse_frequency

_QUARTER = Tenor(3, "M")


def collateralised(trade: Trade, currency: str, collateral: str, resolver: Resolver) -> Position | FxPosition:
    """An ordinary swap or FRA whose ``discount_curve`` is that of ``currency`` under ``collateral``."""
    if not isinstance(trade, Swap | BasisSwap | Fra):
        raise InputError("only a swap, a basis swap or a FRA can be collateralised in another currency")
    own = resolver.resolve(replace(trade, discount_curve=None))
    if own.currency != currency:
        raise InputError(
            f"discount_curve is {shown(trade.discount_curve)}, but {trade.index} is in {own.currency}; "
            f"did you mean {collateral_curve(own.currency, currency)}?"
        )
    if collateral == currency:
        return own
    legs = tuple(map(FxLeg, own.legs))
    return FxPosition(
        id=own.id, book=own.book, currency=currency, collateral=collateral, rate=own.rate, legs=legs
    )


class FxResolver:
    """Makes positions of trades. Equal styles become one object, so that their legs compile together."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs
        self._styles: dict[Style, Style] = {}

    def resolve(self, trade: FxTrade, trade_date: date | None = None) -> FxPosition:
        """``trade_date`` stands in for the trade's own. Raises ``InputError`` on terms that make no sense."""
        if isinstance(trade, CrossCurrencySwap):
            return self._swap(trade, trade.trade_date or trade_date)
        return self._exchange(trade, trade.trade_date or trade_date)

    def _exchange(self, trade: FxSpot | FxForward | FxSwap, traded: date | None) -> FxPosition:
        first, second = parse_pair(trade.pair)
        pair, currency = self.pairs.of(first, second), (trade.currency or first).upper()
        if currency not in (first, second):
            raise InputError(f"currency is {shown(trade.currency)}, but must be {first} or {second}")
        bought = trade.notional if trade.side == "buy" else -trade.notional

        def exchange(day: int, amount: float, rate: float, quoted: bool) -> list[Payment]:
            of_first = amount if currency == first else -amount / rate
            return [Payment(first, day, of_first), Payment(second, day, -of_first * rate, -of_first * quoted)]

        start = _value_day(pair, "start", trade.start, traded) if isinstance(trade, FxSwap) else None
        end = _value_day(pair, "end", trade.end, traded, start)
        payments = exchange(end, bought, trade.fx_rate, True)
        if isinstance(trade, FxSwap) and start is not None:
            if end <= start:
                raise InputError(f"end ({to_date(end)}) must be later than start ({to_date(start)})")
            payments += exchange(start, -bought, trade.near_fx_rate, False)
        payments += _fee(trade, currency, pair, traded)
        return _position(trade, currency, pair, rate=trade.fx_rate, payments=tuple(payments))

    def _swap(self, trade: CrossCurrencySwap, traded: date | None) -> FxPosition:
        conventions = self.pairs.conventions
        index, other = conventions.index(trade.index), conventions.index(trade.other_index)
        _check_swap(trade, index, other)
        pair = self.pairs.of(index.currency, other.currency)
        calendar = joint(index.calendar, other.calendar)
        calendar = conventions.calendar(trade.calendar) if trade.calendar else calendar
        lag = max(pair.spot_lag, index.spot_lag, other.spot_lag) if trade.spot_lag is None else trade.spot_lag
        dates = TradeDates(index, calendar, trade.roll or index.roll, lag, traded)
        span, steps = dates.span(trade), step_shares(trade)
        notional = trade.notional if trade.side == "receive" else -trade.notional
        rate = trade.spread if trade.rate is None else trade.rate
        other_rate = trade.other_spread if trade.other_rate is None else trade.other_rate
        own = self._style(trade, dates, index, other, trade.float_frequency, trade.float_day_count)
        facing = self._style(trade, dates, other, index, trade.other_frequency, trade.other_day_count)
        legs = (
            FxLeg(Leg(own, *span, notional, rate, steps), trade.exchanges),
            FxLeg(
                Leg(facing, *span, -notional, other_rate, steps),
                trade.exchanges,
                Reset(pair.fixing(trade.fx_index), pair.calendar, pair.spot_lag) if trade.resetting else None,
            ),
        )
        return _position(
            trade,
            index.currency,
            pair,
            rate=rate,
            legs=legs,
            payments=tuple(_fee(trade, index.currency, pair, traded)),
            conversion=trade.other_notional and trade.other_notional / trade.notional,
        )

    def _style(
        self,
        trade: CrossCurrencySwap,
        dates: TradeDates,
        index: Index,
        facing: Index,
        frequency: str | None,
        day_count: DayCount | None,
    ) -> Style:
        first = index is dates.index
        fixed = (trade.rate if first else trade.other_rate) is not None
        if fixed:
            frequency, usual = frequency or trade.fixed_frequency, index.fixed_frequency
            day_count = day_count or trade.fixed_day_count or index.fixed_day_count
        else:
            usual = _QUARTER if index.overnight else index.tenor
        period: Tenor | None = usual
        if frequency is not None:
            period = None if frequency.lower() == "term" else parse_frequency(frequency)
        calendar = trade.payment_calendar
        style = Style(
            "fixed" if fixed else "floating",
            index,
            ScheduleRule(
                dates.calendar, period, dates.roll, trade.stub, dates.end_of_month(trade), trade.imm
            ),
            day_count or index.day_count,
            first,
            self.pairs.conventions.calendar(calendar) if calendar else None,
            # Both legs pay on one day, so the later lag holds.
            max(index.payment_lag, facing.payment_lag) if trade.payment_lag is None else trade.payment_lag,
            index.spot_lag if trade.fixing_lag is None else trade.fixing_lag,
            trade.averaging == "average" and index.overnight and not fixed,
        )
        return self._styles.setdefault(style, style)


@lru_cache(maxsize=16)
def resolver_of(pairs: Pairs) -> FxResolver:
    return FxResolver(pairs)


def _check_swap(trade: CrossCurrencySwap, index: Index, other: Index) -> None:
    fixed = trade.rate is not None, trade.other_rate is not None
    floating = [each for each, is_fixed in zip((index, other), fixed, strict=True) if not is_fixed]
    for wrong, message in (
        (
            index.currency == other.currency,
            f"{index.name} and {other.name} are in one currency; book a basis_swap instead",
        ),
        (
            (trade.currency or index.currency).upper() != index.currency,
            f"currency is {shown(trade.currency)}, but {index.name} is in {index.currency}",
        ),
        (trade.model, "it is valued on the curves, and takes no model"),
        (trade.discount_curve, "it is discounted by its collateral; give collateral, not discount_curve"),
        (
            trade.other_notional is None and not trade.resetting,
            f"give other_notional, in {other.currency}; only a resetting swap can do without",
        ),
        (trade.resetting and trade.exchanges == "none", "a resetting swap exchanges its notionals"),
        (trade.fx_index and not trade.resetting, "fx_index is for a swap that is resetting"),
        (fixed[0] and trade.spread, "a leg with a rate is fixed, and takes no spread"),
        (fixed[1] and trade.other_spread, "a leg with other_rate is fixed, and takes no other_spread"),
        (
            (trade.fixed_frequency or trade.fixed_day_count) and not any(fixed),
            "fixed_frequency and fixed_day_count are for a fixed leg; give rate or other_rate",
        ),
        (
            trade.averaging and not any(each.overnight for each in floating),
            "averaging is for a floating leg on an overnight index, and it has none",
        ),
        (
            trade.fixing_lag and all(each.overnight for each in floating),
            "fixing_lag is for term indices; a lookback on an overnight one is not supported",
        ),
    ):
        if wrong:
            raise InputError(message)


def _position(trade: Exchange | CrossCurrencySwap, currency: str, pair: Pair, **terms: Any) -> FxPosition:
    collateral = (trade.collateral or pair.collateral).upper()
    return FxPosition(id=trade.id, book=trade.book, currency=currency, collateral=collateral, **terms)


def _value_day(
    pair: Pair, field: str, text: str | None, traded: date | None, start: int | None = None
) -> int:
    """A tenor counts from ``start`` or else from spot.

    With no start, one in business days counts from the trade date. Only ``end`` is a term, which may be in
    calendar days.
    """
    point = None if text is None else parse_when(field, text)
    if isinstance(point, int):
        return point
    if pair.problem:
        raise InputError(f"{field} must be a date, since {pair.problem}")
    if start is not None and point is not None:
        return to_day(to_date(pair.value_day(start, point)))
    if traded is None:
        given = f"is the tenor {point}" if text else "is left out and means spot"
        raise InputError(f"{field} {given}, so the trade needs a trade_date")
    today = to_day(traded)
    if point is None:
        return pair.spot_day(today)
    if point.unit == "D" and not (field == "end" and point.is_calendar_days):
        return to_day(to_date(pair.calendar.shift(today, point.length)))
    return to_day(to_date(pair.value_day(pair.spot_day(today), point)))


def _fee(trade: Booking, currency: str, pair: Pair, traded: date | None) -> list[Payment]:
    return (
        [Payment(currency, _value_day(pair, "fee_date", trade.fee_date, traded), -trade.fee)]
        if trade.fee
        else []
    )
