"""Lengths of time as the market writes them: 2D, 1W, 18M, 10Y."""

import re
from typing import Literal, NamedTuple

from core.errors import InputError, shown

MAX_YEARS = 100  # the longest swaps that are quoted run for 70

_TENOR = re.compile(r"(\d{1,5})([DW])|(?:(\d{1,5})Y)?(?:(\d{1,5})M)?", re.ASCII)
_MOST = {"D": 250 * MAX_YEARS, "W": 52 * MAX_YEARS, "M": 12 * MAX_YEARS}
_ROUGH_DAYS = {"D": 1.4, "W": 7.0, "M": 30.4}
_MOST_BUSINESS_DAYS = 7  # of a term; the market means calendar days by a longer one, such as 28D


class Tenor(NamedTuple):
    """A number of days, weeks or months. Years are held as months, so equal tenors compare equal."""

    length: int
    unit: Literal["D", "W", "M"]

    @classmethod
    def parse(cls, text: str) -> "Tenor":
        match = _TENOR.fullmatch(text.upper())
        if not text or match is None:
            raise InputError(f"{shown(text)} is not a tenor; write it like 2D, 1W, 18M or 10Y")
        length, unit, years, months = match.groups()
        if unit:
            tenor = cls(int(length), "D" if unit == "D" else "W")
        else:
            tenor = cls(12 * int(years or 0) + int(months or 0), "M")
        if tenor.length > _MOST[tenor.unit]:
            raise InputError(f"the tenor {text} is longer than the limit of {MAX_YEARS} years")
        return tenor if tenor.length else cls(0, "D")

    @property
    def is_calendar_days(self) -> bool:
        """Whether it counts calendar days as a trade's term. A start or a lag always counts business days."""
        return self.unit == "D" and self.length > _MOST_BUSINESS_DAYS

    @property
    def rough_days(self) -> float:
        """For ordering terms of different units."""
        return self.length * (1.0 if self.is_calendar_days else _ROUGH_DAYS[self.unit])

    def __str__(self) -> str:
        if self.unit == "M" and self.length % 12 == 0:
            return f"{self.length // 12}Y"
        return f"{self.length}{self.unit}"


OVERNIGHT = Tenor(1, "D")
