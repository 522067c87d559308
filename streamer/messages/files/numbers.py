"""Numbers as people and spreadsheets write them. An ambiguous one is refused, never guessed."""

import re
from collections.abc import Callable, Iterable
from typing import Literal

from core.errors import shown
from streamer.messages.refusal import Refusal

DecimalMark = Literal["point", "comma"]

_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?[€$£]? ?(?P<inner>-?)(?P<digits>[.,]?\d[\d.,' ]*?)(?:e(?P<power>[-+]?\d{1,4}))?"
    r" ?(?P<unit>%|bps?|k|mm?|bn|[€$£])?(?P<after>[-)]?)",
    re.ASCII,
)
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_PLAIN |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type them
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)")
_POWERS = {"%": -2, "bp": -4, "bps": -4, "k": 3, "m": 6, "mm": 6, "bn": 9}
_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
# Digits that are all together, or in groups (of two as well, as in India), and then a fraction.
_WRITTEN_WITH = {
    name: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(\d{{2,3}}\2)*\d{{3}})([{mark}]\d*)?", re.ASCII)
    for (name, mark), other in zip(_MARKS.items(), ",.", strict=True)
}
_LONGEST = 64


class Numbers:
    """Reads one file's numbers. ``1,234`` takes its meaning from ``mark``, else from the other ``cells``."""

    def __init__(
        self, cells: Iterable[str], mark: DecimalMark | None, warn: Callable[[str], None] | None = None
    ) -> None:
        self._warn = warn
        self._cells = cells
        self._given = mark
        self._seen: set[DecimalMark] | None = None

    def read(self, subject: str, text: str, per_unit: float = 1.0, rate: bool = True) -> float:
        """``per_unit`` divides a number with no unit. A ``rate`` takes % or bp, others k, m or bn."""
        if _NOT_FINITE.fullmatch(text.lower()):
            return float(text)
        match = _matched(text)
        marks = _possible_marks(match["digits"]) if match else []
        power = _POWERS.get(match["unit"], 0) if match else 0
        if match is None or not marks or (power > 0 if rate else power < 0):
            raise Refusal("wrong_type", f"{subject} must be a number, but is {shown(text)}")
        mark = self._choose(subject, text, match["digits"], marks)
        if self._warn and not (rate or power or self._given or self._seen) and len(marks) > 1 and "." in text:
            self._warn(
                f"{subject} is {shown(text)}, and is read with a decimal point; if that parts thousands, "
                "give --decimal comma"
            )
            self._warn = None  # once is enough
        digits = re.sub(rf"[^\d{_MARKS[mark]}]", "", match["digits"]).replace(",", ".")
        size = float(f"{digits}e{int(match['power'] or 0) + power}") / (1.0 if power else per_unit)
        return -size if _signs(match) in ("-", "()") else size

    def _choose(self, subject: str, text: str, digits: str, marks: list[DecimalMark]) -> DecimalMark:
        if self._given:
            if self._given not in marks:
                raise Refusal("malformed", f"{subject} is {shown(text)}, but --decimal is {self._given}")
            return self._given
        if len(marks) == 1 or not ("," in digits or "." in digits):
            return marks[0]
        if self._seen is None:
            possible = (_possible_marks(match["digits"]) for match in map(_matched, self._cells) if match)
            self._seen = {each[0] for each in possible if len(each) == 1}
        if len(self._seen) == 1:
            return next(iter(self._seen))
        if not self._seen and "." in digits:
            return "point"
        raise Refusal(
            "malformed", f"{subject} is {shown(text)}, which reads two ways; give --decimal point or comma"
        )


def _matched(text: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(text.translate(_PLAIN).lower()) if len(text) <= _LONGEST else None
    return match if match and _signs(match) in ("", "+", "-", "()") else None


def _signs(match: re.Match[str]) -> str:
    return match["sign"] + match["inner"] + match["after"]


def _possible_marks(digits: str) -> list[DecimalMark]:
    return [name for name, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
