"""The reference index of a date: the level of an earlier month, or a mix of two months' levels.

A reference is one integer, so that a book's references are an array and equal ones can be merged.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.dates.days import day_of_month, month_end, month_of, month_start, to_date

_DAYS = 32  # above any day of a month
_MONTH = _DAYS * _DAYS
_MID_MONTH = 14  # days after the first; prices are collected all through a month
_MONTHS_TO_PUBLISH = 2  # a month's level comes out during the next, so it is overdue in the one after


def reference(days: Ints, lag: int, interpolated: bool) -> Ints:
    """Day ``d`` of month ``m``, which has ``n`` days, reads ``I(m - lag)``.

    If ``interpolated``, it reads ``(1 - w) I(m - lag) + w I(m - lag + 1)`` with ``w = (d - 1) / n``.
    """
    whole = (month_of(days) - lag) * _MONTH
    if not interpolated:
        return whole
    passed = day_of_month(days) - 1
    return whole + np.where(passed > 0, passed * _DAYS + day_of_month(month_end(days)), 0)


def parts(references: Ints) -> tuple[Ints, Ints, Floats]:
    """The earlier month, the later one and its weight. On a month's first day the two are the same."""
    month, rest = np.divmod(references, _MONTH)
    passed, length = np.divmod(rest, _DAYS)
    return month, month + (passed > 0), passed / np.maximum(length, 1)


def observed(references: Ints) -> Ints:
    """The day whose prices each reference stands for."""
    first, last, weight = parts(references)
    start = month_start(first)
    return start + _MID_MONTH + np.rint(weight * (month_start(last) - start)).astype(np.int64)


def month_name(month: int) -> str:
    return f"{to_date(month_start(month)):%Y-%m}"


class History(NamedTuple):
    """An index's published levels by month since 1970, NaN where there is none.

    ``last`` is the latest month that has one, or -1, and ``due`` the latest that should.
    """

    name: str
    levels: Floats
    last: int
    due: int

    @classmethod
    def on(cls, today: int, name: str, levels: Floats) -> "History":
        """A month that is not over has no level, whatever a file of history says."""
        month = month_of(today)
        known = np.flatnonzero(np.isfinite(levels[:month]))
        levels = np.append(levels[:month], np.full(len(levels) - month, np.nan))
        return cls(name, levels, int(known[-1]) if len(known) else -1, month - _MONTHS_TO_PUBLISH)

    def fixed(self, references: Ints) -> Floats:
        """Each reference's level, or NaN if a month of it has none."""
        first, last, weight = parts(references)
        return (1 - weight) * self.levels[first] + weight * self.levels[last]

    def lacking(self, references: Ints) -> Ints:
        """A month of each reference that should have a level and has none, or -1."""
        first, last, _ = parts(references)
        return np.where(self._lacks(first), first, np.where(self._lacks(last), last, -1))

    def missing(self, month: int) -> str:
        return f"the {self.name} fixing of {month_name(month)} is missing"

    def _lacks(self, months: Ints) -> Bools:
        return np.isnan(self.levels[months]) & (months <= max(self.last, self.due))
