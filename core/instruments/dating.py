"""Turns a trade's dates and tenors into days."""

from datetime import date
from functools import lru_cache

from core.dates.calendar import Calendar, Roll
from core.dates.days import (
    LAST_DATE,
    month_of,
    month_start,
    next_imm_date,
    parse_day,
    third_wednesday,
    to_date,
    to_day,
)
from core.dates.tenor import MAX_YEARS, Tenor
from core.errors import InputError
from core.instruments.trades import Rolled
from core.market.conventions import Index

_LAST_DAY = to_day(LAST_DATE)
_LONGEST_DAYS = 366 * MAX_YEARS


class TradeDates:
    """One trade's calendar rules and trade date, which turn its dates and tenors into days."""

    __slots__ = ("calendar", "index", "roll", "spot_lag", "trade_date")

    def __init__(
        self, index: Index, calendar: Calendar, roll: Roll, spot_lag: int, trade_date: date | None
    ) -> None:
        self.index = index
        self.calendar = calendar
        self.roll: Roll = roll
        self.spot_lag = spot_lag
        self.trade_date = trade_date

    def end_of_month(self, trade: Rolled) -> bool:
        return self.index.end_of_month if trade.end_of_month is None else trade.end_of_month

    def start(self, text: str | None, end_of_month: bool = False, field: str = "start") -> int:
        """A tenor in days counts business days from the trade date; any longer one counts from spot."""
        point = Tenor(self.spot_lag, "D") if text is None else parse_when(field, text)
        if isinstance(point, int):
            return point
        if self.trade_date is None:
            given = f"is the tenor {point}" if text else "is left out and means spot"
            raise InputError(f"{field} {given}, so the trade needs a trade_date")
        day = self.calendar.adjust(to_day(self.trade_date))
        if point.unit != "D":
            day = self.calendar.shift(day, self.spot_lag)
        return to_day(to_date(self.calendar.advance(day, point, self.roll, end_of_month)))

    def span(self, trade: Rolled, other_roll: Roll | None = None) -> tuple[int, int]:
        """A swap's start and end. The end stays unadjusted, since the schedule rolls back from it."""
        end_of_month = self.end_of_month(trade)
        start, end = self.start(trade.start, end_of_month), parse_when("end", trade.end)
        if trade.imm and (trade.start is None or isinstance(parse_when("start", trade.start), Tenor)):
            start = next_imm_date(start)
        if isinstance(end, Tenor):
            end = self.calendar.advance(start, end, "unadjusted", end_of_month)
            end = third_wednesday(month_of(end)) if trade.imm else end
        self.check(start, end, self.roll)
        if other_roll:
            self.check(start, end, other_roll)
        return start, end

    def check(self, start: int, end: int, roll: Roll) -> None:
        if end > _LAST_DAY or end - start > _LONGEST_DAYS:
            raise InputError(
                f"end is {to_date(end)}; a trade may run for {MAX_YEARS} years, until {LAST_DATE}"
            )
        if self.calendar.adjust(end, roll) <= self.calendar.adjust(start, roll):
            raise InputError(
                f"end ({to_date(end)}) must be a later business day than start ({to_date(start)})"
            )


@lru_cache(maxsize=1 << 16)  # a book has few distinct dates
def parse_when(field: str, text: str) -> Tenor | int:
    """A field that holds a tenor or a date."""
    try:
        return Tenor.parse(text) if text[-1:].isalpha() else parse_day(text)
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def future_period(index: Index, month: int, tenor: Tenor) -> tuple[int, int]:
    """The reference period of a future whose key names ``month`` (in months since 1970).

    A term future starts on that month's third Wednesday. An overnight one ends on it, except
    that a one-month contract covers the calendar month.
    """
    if not index.overnight:
        start = index.calendar.adjust(third_wednesday(month))
        return start, index.maturity(start)
    if tenor.length == 1:
        return month_start(month), month_start(month + 1)
    return third_wednesday(month - tenor.length), third_wednesday(month)


def last_trading_day(index: Index, start: int, end: int) -> int:
    """A term future trades until its rate fixes, an overnight one until its period's last business day."""
    return index.fixing_calendar.shift(*((end, -1) if index.overnight else (start, -index.spot_lag)))
