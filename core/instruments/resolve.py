"""Resolves trade terms against conventions."""

from datetime import date

from msgspec.structs import replace

from core.dates.daycount import DayCount
from core.dates.days import to_date
from core.dates.schedule import ScheduleRule
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.instruments.amortisation import step_shares
from core.instruments.dating import TradeDates, parse_when
from core.instruments.futures import future_period, future_terms
from core.instruments.legs import Leg, Position, Style
from core.instruments.trades import (
    BasisSwap,
    Dated,
    Deposit,
    Fra,
    Future,
    LinearTrade,
    Scheduled,
    Swap,
    Trade,
)
from core.market.conventions import Conventions, Index, parse_frequency
from core.market.credit_terms import CreditSettings

_QUARTER = Tenor(3, "M")
# Weekends, holidays and the end-of-month rule can move a FRA's end about this far from its index's.
_FRA_SLACK_DAYS = 10


class Resolver:
    """Makes positions of trades. Equal styles become one object, which keeps a large book small."""

    def __init__(self, conventions: Conventions, credit: CreditSettings | None = None) -> None:
        self.credit = credit or CreditSettings()
        self.conventions = conventions
        self._styles: dict[Style, Style] = {}

    def resolve(self, trade: LinearTrade, trade_date: date | None = None) -> Position:
        """``trade_date`` stands in for the trade's own. Raises ``InputError`` on terms that make no sense."""
        index = self.conventions.index(trade.index)
        if trade.currency is not None and trade.currency.upper() != index.currency:
            raise InputError(f"currency is {shown(trade.currency)}, but {index.name} is in {index.currency}")
        dates = self.dates(trade, index, trade.trade_date or trade_date)
        if isinstance(trade, Swap):
            legs = self._swap(trade, dates)
        elif isinstance(trade, BasisSwap):
            legs = self._basis_swap(trade, dates)
        elif isinstance(trade, Future):
            legs = self._future(trade, index, dates.trade_date)
        else:
            legs = [self._one_period(trade, dates)]
        discounted_as, rate = legs[-1].style.index, legs[0].rate
        if trade.fee:
            legs.append(self._fee(trade, dates))
        discount = self._same_currency(trade.discount_curve, index).name if trade.discount_curve else None
        return Position(trade.id, trade.book, discounted_as, discount, rate, tuple(legs))

    def dates(self, trade: Trade, index: Index, trade_date: date | None) -> TradeDates:
        if not isinstance(trade, Dated):
            return TradeDates(index, index.calendar, index.roll, index.spot_lag, trade_date)
        calendar = self.conventions.calendar(trade.calendar) if trade.calendar else index.calendar
        spot_lag = index.spot_lag if trade.spot_lag is None else trade.spot_lag
        return TradeDates(index, calendar, trade.roll or index.roll, spot_lag, trade_date)

    def _swap(self, trade: Swap, dates: TradeDates) -> list[Leg]:
        index = dates.index
        if trade.averaging and not index.overnight:
            raise InputError(f"averaging is for overnight indices, which {index.name} is not")
        span = dates.span(trade, trade.fixed_roll)
        usual = index.fixed_frequency
        fixed = self._style(
            trade, dates, index, _frequency(trade.fixed_frequency, usual), trade.fixed_day_count, True
        )
        frequency = _frequency(trade.float_frequency, usual if index.overnight else index.tenor)
        floating = self._style(trade, dates, index, frequency, trade.float_day_count)
        notional, steps = _signed(trade), step_shares(trade)
        return [
            Leg(fixed, *span, notional, trade.rate, steps),
            Leg(floating, *span, -notional, trade.spread, steps),
        ]

    def _basis_swap(self, trade: BasisSwap, dates: TradeDates) -> list[Leg]:
        index, other = dates.index, self._same_currency(trade.other_index, dates.index)
        if other is index:
            raise InputError(f"index and other_index are both {index.name}")
        span, notional, steps = dates.span(trade), _signed(trade), step_shares(trade)
        legs = []
        for own, facing, given, day_count in (
            (index, other, trade.float_frequency, trade.float_day_count),
            (other, index, trade.other_frequency, trade.other_day_count),
        ):
            # An overnight leg pays as often as the leg that it faces.
            usual = own.tenor if not own.overnight else _QUARTER if facing.overnight else facing.tenor
            style = self._style(trade, dates, own, _frequency(given, usual), day_count, facing=facing)
            legs.append(
                Leg(style, *span, *((notional, trade.spread) if own is index else (-notional, 0.0)), steps)
            )
        return legs

    def _style(
        self,
        trade: Scheduled,
        dates: TradeDates,
        index: Index,
        frequency: Tenor | None,
        day_count: DayCount | None,
        fixed: bool = False,
        facing: Index | None = None,
    ) -> Style:
        roll = (trade.fixed_roll if fixed and isinstance(trade, Swap) else None) or dates.roll
        averaged = facing is not None and not facing.overnight and index.averaged_against_term
        if trade.averaging:
            averaged = trade.averaging == "average"
        if trade.fixing_lag and index.overnight and (facing is None or facing.overnight):
            raise InputError(
                "fixing_lag is for term indices; a lookback on an overnight one is not supported"
            )
        return self._shared(
            Style(
                "fixed" if fixed else "floating",
                index,
                ScheduleRule(
                    dates.calendar, frequency, roll, trade.stub, dates.end_of_month(trade), trade.imm
                ),
                day_count or (index.fixed_day_count if fixed else index.day_count),
                fixed or (facing is not None and index is dates.index),
                self.conventions.calendar(trade.payment_calendar) if trade.payment_calendar else None,
                index.payment_lag if trade.payment_lag is None else trade.payment_lag,
                index.spot_lag if trade.fixing_lag is None else trade.fixing_lag,
                averaged and index.overnight and not fixed,
            )
        )

    def _one_period(self, trade: Fra | Deposit, dates: TradeDates) -> Leg:
        index, is_fra = dates.index, isinstance(trade, Fra)
        start = dates.calendar.adjust(dates.start(trade.start, end_of_month=True), dates.roll)
        term = index.tenor if trade.end is None else parse_when("end", trade.end)
        if is_fra and index.overnight:
            raise InputError(f"a FRA needs a term index; book a swap on {index.name} instead")
        if is_fra and _is_fra_notation(trade.start, term, index):
            term = index.tenor
        if isinstance(term, int):
            end = term
        else:
            roll = dates.roll if term.unit == "M" else "following"
            end = dates.calendar.end_of_term(start, term, roll, True)
        dates.check(start, end, dates.roll)
        if is_fra and abs(end - index.maturity(start)) > _FRA_SLACK_DAYS:
            raise InputError(
                f"a FRA on {index.name} from {to_date(start)} ends near {to_date(index.maturity(start))}, "
                f"not on {to_date(end)}; leave out end, or choose the index of that tenor"
            )
        lag = trade.fixing_lag if isinstance(trade, Fra) and trade.fixing_lag is not None else index.spot_lag
        rule = ScheduleRule(dates.calendar, None, dates.roll)
        style = Style(
            "fra" if is_fra else "deposit",
            index,
            rule,
            trade.day_count or index.day_count,
            True,
            fixing_lag=lag,
        )
        return Leg(self._shared(style), start, end, _signed(trade), trade.rate)

    def _future(self, trade: Future, index: Index, trade_date: date | None) -> list[Leg]:
        month, tenor = future_terms(trade, index, self.conventions, trade_date)
        span = future_period(index, month, tenor)
        averaged = index.overnight and (
            trade.averaging == "average" if trade.averaging else tenor.length == 1
        )
        rule = ScheduleRule(index.calendar, None, "unadjusted")
        fixed = Style(
            "fixed",
            index,
            rule,
            index.day_count,
            True,
            fixing_lag=index.spot_lag,
            contract_years=tenor.length / 12,
        )
        floating = replace(fixed, kind="floating", quoted=False, averaged=averaged)
        notional = trade.notional if trade.side == "buy" else -trade.notional
        return [
            Leg(self._shared(fixed), *span, notional, 1 - trade.price / 100),
            Leg(self._shared(floating), *span, -notional),
        ]

    def _fee(self, trade: Trade, dates: TradeDates) -> Leg:
        if trade.fee_date is None and dates.trade_date is None:
            raise InputError("a fee needs a fee_date, or a trade_date from which it is paid at spot")
        day = dates.start(trade.fee_date, field="fee_date")
        style = Style("payment", dates.index, ScheduleRule(dates.calendar, None), dates.index.day_count)
        return Leg(self._shared(style), day, day, -trade.fee)

    def _same_currency(self, name: str, like: Index) -> Index:
        index = self.conventions.index(name)
        if index.currency != like.currency:
            raise InputError(f"{index.name} and {like.name} are in different currencies")
        return index

    def _shared(self, style: Style) -> Style:
        return self._styles.setdefault(style, style)


def _is_fra_notation(start: str | None, end: Tenor | int, index: Index) -> bool:
    """Whether start and end are written as the market does, 3M and 9M for a 3x9."""
    begin = None if start is None else parse_when("start", start)
    return (
        isinstance(begin, Tenor)
        and begin.unit == "M"
        and end == Tenor(begin.length + index.tenor.length, "M")
    )


def _frequency(text: str | None, usual: Tenor) -> Tenor | None:
    return usual if text is None else None if text.lower() == "term" else parse_frequency(text)


def _signed(trade: Scheduled | Fra | Deposit) -> float:
    return trade.notional if trade.side == "receive" else -trade.notional
