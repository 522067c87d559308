"""Dates as people and spreadsheets write them. An ambiguous one is refused, never guessed."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Literal
from unicodedata import normalize

from core.dates.days import FIRST_DATE, to_day
from core.errors import InputError, shown
from streamer.messages.refusal import Refusal

DateOrder = Literal["dmy", "mdy"]

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

# English, German, French, Spanish, Italian and Dutch, without accents.
_MONTHS = (
    "january januar janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet juil julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_MONTH_NUMBERS = {
    spelling: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # June or July
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.]? ")
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = r"(?:[t ]\d\d?:\d\d[\d:.]*(?: ?[ap]m| ?z|[-+][\d:]+)?)?"
_FORMS = [
    re.compile(form + _CLOCK, re.ASCII)
    for form in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[a-z]{3})[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?" + _YEAR,
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,10})[-/ ,.]{0,2}" + _YEAR,
        r"(?P<month>[a-z]{3,9})[-. ]{1,2}(?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]{1,2}" + _YEAR,
    )
]
_EITHER_ORDER = re.compile(r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]" + _YEAR + _CLOCK, re.ASCII)


class Dates:
    """Reads one file's dates. ``01/02/2026`` is read by ``order``, else as the other ``cells`` are."""

    def __init__(self, cells: Iterable[str], order: DateOrder | None) -> None:
        self._cells = cells
        self._orders: set[DateOrder] | None = {order} if order else None
        self._known: dict[str, date] = {}

    def read(self, subject: str, text: str) -> date:
        if text not in self._known:
            try:
                when = self._parse(subject, text)
                to_day(when)
            except InputError as error:
                raise Refusal("malformed", f"{subject}: {error}") from None
            except (KeyError, ValueError):
                serial = " (a spreadsheet's day number?)" if re.fullmatch(r"\d{5}(\.\d*)?", text) else ""
                raise Refusal(
                    "malformed", f"{subject} is {shown(text)}{serial}; write a date like 2026-06-17"
                ) from None
            self._known[text] = when
        return self._known[text]

    def _parse(self, subject: str, text: str) -> date:
        plain = _plain(text)
        if match := _EITHER_ORDER.fullmatch(plain):
            first, second = match["first"], match["second"]
            swap = int(first) != int(second) and self._order(subject, text) == "mdy"
            return _date(match["year"], *((first, second) if swap else (second, first)))
        for form in _FORMS:
            if match := form.fullmatch(plain):
                return _date(match["year"], match["month"], match["day"])
        raise ValueError(text)

    def _order(self, subject: str, text: str) -> DateOrder:
        if self._orders is None:
            self._orders = set()
            for match in filter(None, (_EITHER_ORDER.fullmatch(_plain(cell)) for cell in self._cells)):
                if (int(match["first"]) > 12) != (int(match["second"]) > 12):
                    self._orders.add("dmy" if int(match["first"]) > 12 else "mdy")
        if len(self._orders) != 1:
            raise Refusal(
                "malformed",
                f"{subject} is {shown(text)}, and the file does not show whether the day or the month "
                "comes first; give --date-order dmy or mdy",
            )
        return next(iter(self._orders))


def _plain(text: str) -> str:
    """In small letters, with single plain spaces, and without accents or the day of the week."""
    letters = text if text.isascii() else re.sub("[\u0300-\u036f]", "", normalize("NFKD", text))
    return _WEEKDAY.sub("", " ".join(letters.lower().split()))


def _date(year: str, month: str, day: str) -> date:
    """A two-digit year is the first one that is supported."""
    first = FIRST_DATE.year
    full_year = int(year) if len(year) == 4 else first + (int(year) - first) % 100
    return date(full_year, int(month) if month.isdigit() else _MONTH_NUMBERS[month], int(day))
