"""The keys of FX quotes, which follow those of the Open Source Risk Engine (ORE)."""

from dataclasses import dataclass
from typing import Literal

from core.dates.days import looks_like_date, parse_day
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.market.key_parts import FamilyKey, currency_part, expect_parts, split_key, term_part
from core.market.keys import spell

FxKind = Literal["spot", "forward", "basis"]

FORMS = {
    "FX": "FX/RATE/EUR/USD",
    "FXFWD": "FXFWD/RATE/EUR/USD/3M",
    "CC_BASIS_SWAP": "CC_BASIS_SWAP/BASIS_SPREAD/USD/3M/EUR/3M/10Y",
}
SHORT_DATES = ("ON", "TN", "SN")  # today to tomorrow, tomorrow to the next day, and spot to the next day

_MEASURES = {"spot": "fx_rate", "forward": "fx_points", "basis": "basis_spread"}


@dataclass(frozen=True, kw_only=True)
class FxKey(FamilyKey):
    """An FX quote's key, taken apart.

    A spot or a forward is in units of ``second`` for one of ``first``. In a basis swap ``first`` is paid flat
    and ``second`` with the spread, on indices of the two ``tenors``. ``term`` is a tenor, a day number or one
    of ``SHORT_DATES``.
    """

    kind: FxKind
    first: str
    second: str
    term: Tenor | int | str | None
    tenors: tuple[Tenor, ...]

    def ladder_steps(self, old: float, new: float) -> float:
        """A forward's ladder entry is for one point."""
        return new - old if self.kind == "forward" else super().ladder_steps(old, new)


def parse_fx_key(text: str) -> FxKey | None:
    """The parts of an FX key, or ``None`` for a well-formed key of another asset class."""
    head, style, *parts = split_key(text)
    if head not in FORMS:
        return None
    try:
        if style != FORMS[head].split("/")[1]:
            raise InputError(f"{shown(style)} is not a style of {head} quotes")
        expect_parts(parts, FORMS[head].count("/") - 1)
        return _basis(parts) if head == "CC_BASIS_SWAP" else _exchange(parts)
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {FORMS[head]}") from None


def _exchange(parts: list[str]) -> FxKey:
    first, second = map(currency_part, parts[:2])
    if len(parts) == 2:
        return _key("spot", f"FX/RATE/{first}/{second}", first, second, None)
    term: Tenor | int | str = parts[2]
    if term not in SHORT_DATES:
        term = parse_day(parts[2]) if looks_like_date(parts[2]) else term_part(parts[2])
    return _key("forward", f"FXFWD/RATE/{first}/{second}", first, second, term)


def _basis(parts: list[str]) -> FxKey:
    flat, spread = currency_part(parts[0]), currency_part(parts[2])
    tenors = term_part(parts[1]), term_part(parts[3])
    line = f"CC_BASIS_SWAP/BASIS_SPREAD/{flat}/{tenors[0]}/{spread}/{tenors[1]}"
    return _key("basis", line, flat, spread, term_part(parts[4]), tenors)


def _key(
    kind: FxKind,
    line: str,
    first: str,
    second: str,
    term: Tenor | int | str | None,
    tenors: tuple[Tenor, ...] = (),
) -> FxKey:
    if term is None:
        text, days = line, 0.0
    elif isinstance(term, str):
        text, days = f"{line}/{term}", SHORT_DATES.index(term) - 1.0
    else:
        text, days = f"{line}/{spell(term)}", term.rough_days if isinstance(term, Tenor) else term
    return FxKey(
        text=text,
        asset="fx",
        currency=second,
        measure=_MEASURES[kind],
        part="fx",
        line=line,
        days=days,
        kind=kind,
        first=first,
        second=second,
        term=term,
        tenors=tenors,
    )
