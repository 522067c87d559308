"""Exchanges' codes for rate futures: a root such as ``SR3``, and perhaps a month and a year."""

import re
from typing import NamedTuple

_MONTH_LETTERS = "FGHJKMNQUVXZ"
_DATED = re.compile(rf"(.+?)[ _-]?([{_MONTH_LETTERS}])(\d{{4}}|\d\d?)", re.ASCII)
_FIRST_YEAR = 1970


class Contract(NamedTuple):
    """A ticker whose root is known to be a future on the index ``family``.

    ``months`` is the length of its period, where the root tells that. ``month`` runs from 0 to 11, and
    ``year`` has the digits that were written. A bare root has neither.
    """

    root: str
    family: str
    months: int | None
    month: int | None = None
    year: str = ""

    def named_month(self, near: int) -> int:
        """Return the month in which its period starts. Both months are counted from January 1970.

        A year of one digit is taken from the year before ``near`` to eight years after it, since a
        contract that has just expired is likelier than the one of a decade later.
        """
        assert self.month is not None
        if len(self.year) > 2:
            return 12 * (int(self.year) - _FIRST_YEAR) + self.month
        span = 10 ** len(self.year)
        earliest = _FIRST_YEAR + near // 12 - (1 if span == 10 else span // 2)
        year: int = earliest + (int(self.year) - earliest) % span
        return 12 * (year - _FIRST_YEAR) + self.month


def split_ticker(code: str) -> tuple[str, int, str] | None:
    """Return the root, the month from 0 to 11 and the year's digits of a code such as ``ZQN2026``."""
    match = _DATED.fullmatch(code)
    return match and (match[1], _MONTH_LETTERS.index(match[2]), match[3])


def months_to_key(overnight: bool, months: int) -> int:
    """Return how many months a key's month lies after the one that the exchange's ticker names.

    A ticker names the month in which the period starts. A key names the month in which an overnight
    future ends, unless its period is one calendar month.
    """
    return months if overnight and months > 1 else 0


def spell_month(month: int) -> str:
    """Write a month that is counted from January 1970 as keys and trades do."""
    return f"{_FIRST_YEAR + month // 12:04}-{month % 12 + 1:02}"
