"""Dates as day numbers (days since 1970-01-01), so that a whole book's dates are one array.

Functions that take ``AnyDays`` work on one day or on an array of them, and return the same kind.
"""

import re
from datetime import date
from typing import Any, TypeVar, cast

import numpy as np

from core.arrays import Ints
from core.errors import InputError, shown

AnyDays = TypeVar("AnyDays", int, Ints)

_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()

# The dates that a user may give. The tables reach further on both sides, for lags and rolls.
FIRST_DATE = date(1980, 1, 1)
LAST_DATE = date(2199, 12, 31)
TABLE_YEARS = range(1970, 2311)

_MONTH_START: Ints = (
    np.arange(12 * len(TABLE_YEARS) + 1).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
)
_MONTH_LENGTH: Ints = np.diff(_MONTH_START)
_MONTH_END: Ints = _MONTH_START[1:] - 1
_MONTH_OF: Ints = np.repeat(np.arange(len(_MONTH_LENGTH)), _MONTH_LENGTH)
TABLE_DAYS = len(_MONTH_OF)

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}", re.ASCII)
_WEDNESDAY = 2


def same_kind(result: Any, like: AnyDays) -> AnyDays:
    """A table look-up's result as a plain ``int`` where the argument was one."""
    return int(result) if isinstance(like, int) else cast(Ints, result)


def day_number(when: date) -> int:
    """The day number of any date, unchecked."""
    return when.toordinal() - _EPOCH_ORDINAL


def to_day(when: date) -> int:
    """The day number of a user's date, which must lie in the supported range."""
    if not FIRST_DATE <= when <= LAST_DATE:
        raise InputError(f"{when} is outside the supported dates, {FIRST_DATE} to {LAST_DATE}")
    return day_number(when)


def to_date(day: int) -> date:
    return date.fromordinal(day + _EPOCH_ORDINAL)


def looks_like_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def parse_day(text: str) -> int:
    """The day number of ``2026-06-17`` or ``20260617``."""
    try:
        when = date.fromisoformat(text) if looks_like_date(text) else None
    except ValueError:
        when = None
    if when is None:
        raise InputError(f"{shown(text)} is not a date; write it like 2026-06-17")
    return to_day(when)


def weekday(days: AnyDays) -> AnyDays:
    """Monday is 0."""
    return (days + 3) % 7


def month_of(days: AnyDays) -> AnyDays:
    """Months since January 1970."""
    return same_kind(_MONTH_OF[days], days)


def month_start(months: AnyDays) -> AnyDays:
    return same_kind(_MONTH_START[months], months)


def month_end(days: AnyDays) -> AnyDays:
    """The last calendar day of each day's month."""
    return same_kind(_MONTH_END[_MONTH_OF[days]], days)


def day_of_month(days: AnyDays) -> AnyDays:
    return same_kind(days - _MONTH_START[_MONTH_OF[days]] + 1, days)


def add_months(days: AnyDays, months: int | Ints) -> AnyDays:
    """The same day of a later or earlier month, or that month's last day if it is shorter."""
    target = (month := _MONTH_OF[days]) + months
    return same_kind(np.minimum(_MONTH_START[target] + days - _MONTH_START[month], _MONTH_END[target]), days)


def third_wednesday(months: AnyDays) -> AnyDays:
    """The IMM date of each month, given in months since January 1970."""
    first = month_start(months)
    return first + (_WEDNESDAY - weekday(first)) % 7 + 14


def next_imm_date(day: int) -> int:
    """The first third Wednesday of March, June, September or December on or after the day."""
    month = month_of(day) // 3 * 3 + 2
    return third_wednesday(month if third_wednesday(month) >= day else month + 3)
