"""Business days, as look-up tables over day numbers."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from core.arrays import Bools, Ints
from core.dates.days import TABLE_DAYS, AnyDays, add_months, month_end, month_of, same_kind, weekday
from core.dates.tenor import Tenor

Roll = Literal["following", "modified_following", "preceding", "modified_preceding", "unadjusted"]


class Calendar:
    """Weekdays less holidays. Every method takes one day number or an array of them."""

    def __init__(self, holidays: Iterable[int] = ()) -> None:
        days = np.arange(TABLE_DAYS)
        self.is_open: Bools = weekday(days) < 5
        self.is_open[closed := np.fromiter(holidays, np.int64)] = False
        self._holidays = closed.tobytes()
        self.open_days: Ints = np.flatnonzero(self.is_open)
        self._open_through: Ints = np.cumsum(self.is_open)
        self._open_before: Ints = self._open_through - self.is_open
        following = self.open_days.take(self._open_before, mode="clip")
        preceding = self.open_days.take(self._open_through - 1, mode="clip")
        month = month_of(days)
        self._rolled: dict[Roll, Ints] = {
            "following": following,
            "preceding": preceding,
            "modified_following": np.where(month[following] == month, following, preceding),
            "modified_preceding": np.where(month[preceding] == month, preceding, following),
            "unadjusted": days,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        """Its tables are megabytes, so a worker gets the holidays and makes them once."""
        return _unpickled, (self._holidays,)

    def adjust(self, days: AnyDays, roll: Roll = "following") -> AnyDays:
        return same_kind(self._rolled[roll][days], days)

    def count_before(self, days: AnyDays) -> AnyDays:
        """How many business days come before each day: its place in ``open_days`` if it is one."""
        return same_kind(self._open_before[days], days)

    def shift(self, days: AnyDays, business_days: int) -> AnyDays:
        """So many business days later or earlier. Zero moves a holiday to the next business day."""
        place = self._open_through[days] - 1 if business_days > 0 else self._open_before[days]
        return same_kind(self.open_days[place + business_days], days)

    def last_of_month(self, days: AnyDays) -> AnyDays:
        """The last business day of each day's month."""
        return self.adjust(month_end(days), "preceding")

    def end_of_term(self, days: AnyDays, term: Tenor, roll: Roll, end_of_month: bool = False) -> AnyDays:
        """The day on which a term ends. This is ``advance``, but over seven days are calendar days."""
        if term.is_calendar_days:
            return self.adjust(days + term.length, roll)
        return self.advance(days, term, roll, end_of_month)

    def advance(self, days: AnyDays, tenor: Tenor, roll: Roll, end_of_month: bool = False) -> AnyDays:
        """The day a tenor later. The end-of-month rule touches month and year tenors only."""
        if tenor.unit == "D":
            return self.shift(days, tenor.length)
        if tenor.unit == "W":
            return self.adjust(days + 7 * tenor.length, roll)
        later = add_months(days, tenor.length)
        if not end_of_month:
            return self.adjust(later, roll)
        last = month_end(later) if roll == "unadjusted" else self.last_of_month(later)
        return same_kind(np.where(days >= self.last_of_month(days), last, self.adjust(later, roll)), days)


@lru_cache(maxsize=32)
def calendar_of(holidays: frozenset[int]) -> Calendar:
    """Shared, since a calendar never changes and its tables take tens of milliseconds to make."""
    return Calendar(holidays)


def _unpickled(holidays: bytes) -> Calendar:
    return calendar_of(frozenset(np.frombuffer(holidays, np.int64).tolist()))
