"""Turns a trade's dates and tenors into days."""

from datetime import date
from functools import lru_cache

from core.dates.calendar import Calendar, Roll
from core.dates.days import (
    LAST_DATE,
    month_of,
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
    """One trade's calendar rules and trade date, which turn its dates and tenors into days.

    On its index's own calendar, the days to spot are those on which the index fixes. So USD LIBOR's spot is
    two London days on, and then the next day on which New York is open too.
    """

    __slots__ = ("calendar", "index", "roll", "spot_calendar", "spot_lag", "trade_date")

    def __init__(
        self, index: Index, calendar: Calendar, roll: Roll, spot_lag: int, trade_date: date | None
    ) -> None:
        self.index = index
        self.calendar = calendar
        self.spot_calendar = index.fixing_calendar if calendar is index.calendar else calendar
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
        counted, lag = self.spot_calendar, point.length if point.unit == "D" else self.spot_lag
        day = self.calendar.adjust(counted.shift(counted.adjust(to_day(self.trade_date)), lag))
        if point.unit != "D":
            day = self.calendar.advance(day, point, self.roll, end_of_month)
        return to_day(to_date(day))

    def span(self, trade: Rolled, other_roll: Roll | None = None) -> tuple[int, int]:
        """A swap's start and end. The end stays unadjusted, since the schedule rolls back from it."""
        end_of_month = self.end_of_month(trade)
        start, end = self.start(trade.start, end_of_month), parse_when("end", trade.end)
        if trade.imm and (trade.start is None or isinstance(parse_when("start", trade.start), Tenor)):
            start = next_imm_date(start)
        if isinstance(end, Tenor):
            end = self.calendar.end_of_term(start, end, "unadjusted", end_of_month)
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
