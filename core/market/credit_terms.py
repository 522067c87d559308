"""The conventions of credit names and indices, and what a user can choose about them."""

import re
from datetime import date
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.dates.cds_dates import CdsRoll, maturity
from core.dates.days import to_day
from core.dates.tenor import Tenor
from core.errors import InputError, unknown
from core.market.conventions import Conventions
from core.market.default_terms import (
    MAX_RISKY_DATES,
    AffineSettings,
    FirmSettings,
    RiskyDate,
    Table,
    Transitions,
    check_firm,
    checked_dates,
    checked_transitions,
)
from core.market.key_parts import currency_part

Coupon = Annotated[float, Meta(ge=0, le=1)]

MAX_CONSTITUENTS = 1000

_ITRAXX = re.compile(r"ITRAXX-EUROPE-S([1-9]\d?|1[0-8]\d)", re.ASCII)


class CurveTerms(Table, frozen=True):
    """``coupon`` is that of quotes whose key names none. ``cirpp`` has a CIR++ intensity fitted."""

    coupon: Coupon | None = None
    cirpp: bool = False


class NameSettings(CurveTerms, frozen=True):
    """``affine``, ``merton`` and ``rating`` each have a model of default published beside the market's."""

    risky_dates: Annotated[tuple[RiskyDate, ...], Meta(max_length=MAX_RISKY_DATES)] = ()
    affine: AffineSettings | None = None
    merton: FirmSettings | None = None
    rating: str | None = None


class IndexSettings(CurveTerms, frozen=True):
    """Terms run from ``start``, if it is given. ``size`` defaults to the number of ``constituents``.

    ``dynamics`` is one of the two affine models with its published parameters, or the name of a file of them.
    """

    start: date | None = None
    currency: str | None = None
    size: Annotated[int, Meta(ge=1, le=MAX_CONSTITUENTS)] | None = None
    constituents: Annotated[tuple[str, ...], Meta(max_length=MAX_CONSTITUENTS)] = ()
    dynamics: str = "two_factor"


class CreditSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``discount`` names a curve by currency. With no ``roll``, it is the market's on the day."""

    coupon: Coupon = 0.01
    roll: CdsRoll | None = None
    sample_seconds: Annotated[float, Meta(ge=1, le=86_400)] = 900.0
    discount: dict[str, str] = {}
    names: dict[str, NameSettings] = {}
    indices: dict[str, IndexSettings] = {}
    transitions: Transitions | None = None

    def index(self, name: str) -> IndexSettings | None:
        """The terms of an index; ``None`` for a single name."""
        return self.indices.get(name) or _itraxx(name)

    def own(self, name: str) -> CurveTerms:
        return self.index(name) or self.names.get(name) or _USUAL

    def coupon_of(self, name: str) -> float:
        coupon = self.own(name).coupon
        return self.coupon if coupon is None else coupon

    def maturity(self, name: str, term: Tenor | int, traded: int | None) -> int:
        """The day on which a term ends. It is not adjusted."""
        if isinstance(term, int):
            return term
        if (index := self.index(name)) and index.start:
            return maturity(to_day(index.start), term.length, "quarterly")
        if traded is None:
            raise InputError(f"end is the tenor {term}, so the trade needs a trade_date")
        return maturity(traded, term.length, self.roll)


_USUAL = NameSettings()


def checked_credit(settings: CreditSettings, conventions: Conventions) -> CreditSettings:
    """The settings with every name in its one spelling. Raises ``InputError`` on a mistake."""
    discount = {}
    for currency, name in settings.discount.items():
        try:
            if (index := conventions.index(name)).currency != currency:
                raise InputError(f"{index.name} is not in {currency}")
        except InputError as error:
            raise InputError(f"credit.discount.{currency}: {error}") from None
        discount[currency] = index.name
    indices = {name.upper(): _checked_index(name.upper(), each) for name, each in settings.indices.items()}
    checked = replace(settings, discount=discount, indices=indices)
    for name in settings.names:
        if checked.index(name.upper()):
            raise InputError(f"credit.names.{name}: it is an index, so its table is credit.indices.{name}")
    transitions = checked_transitions(settings.transitions) if settings.transitions else None
    names = {name.upper(): _checked_name(name, each, transitions) for name, each in settings.names.items()}
    return replace(checked, names=names, transitions=transitions)


def _checked_name(name: str, given: NameSettings, transitions: Transitions | None) -> NameSettings:
    rating = None if given.rating is None else given.rating.upper()
    try:
        if given.merton:
            check_firm(given.merton)
        if rating is not None:
            if transitions is None:
                raise InputError("a rating needs the table credit.transitions")
            if rating not in transitions.ratings:
                raise unknown("rating", rating, transitions.ratings, convention=True)
        return replace(given, risky_dates=checked_dates(given.risky_dates), rating=rating)
    except InputError as error:
        raise InputError(f"credit.names.{name}: {error}") from None


def _checked_index(name: str, given: IndexSettings) -> IndexSettings:
    usual, members = _itraxx(name) or IndexSettings(), tuple(each.upper() for each in given.constituents)
    size = given.size or usual.size or len(members)
    if not size or len(members) not in (0, size) or len(set(members)) < len(members):
        raise InputError(
            f"credit.indices.{name}: give its size, or as many different constituents as that "
            f"({size or 'unknown'}), defaulted ones included"
        )
    if given.start:
        to_day(given.start)
    return replace(
        given,
        size=size,
        constituents=members,
        start=given.start or usual.start,
        currency=currency_part(given.currency.upper()) if given.currency else usual.currency,
        coupon=usual.coupon if given.coupon is None else given.coupon,
    )


def _itraxx(name: str) -> IndexSettings | None:
    if not (match := _ITRAXX.fullmatch(name)):
        return None
    series = int(match[1])
    start = date(2003 + (series + 1) // 2, 3 if series % 2 else 9, 20)
    return IndexSettings(coupon=0.01, start=start, currency="EUR", size=125)
