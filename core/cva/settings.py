"""What a user chooses about a netting set."""

import re
from datetime import date
from typing import Annotated, Any

from msgspec import Meta, Struct

from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_day
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.instruments.trades import Name
from core.market.conventions import Conventions
from core.market.credit_keys import Entity
from core.simulation import Seed
from core.tables import convert, respelled

SECTION = "netting_sets"
MAX_SETS = 200  # each is a job of the slow lane, at every move of its curves

_SET_NAME = re.compile(r"[A-Za-z0-9_.-]{1,60}")
_MODEL = re.compile(r"[A-Z]{3}-(multi-curve-hjm|cheyette|moreni-pallavicini)(-[A-Za-z0-9_-]{1,40})?")
_STEP_DAYS = (7, 366)


class _Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class CirSettings(_Table, frozen=True):
    """The CIR part of an intensity, in the place of the fitted one."""

    reversion: Annotated[float, Meta(ge=1e-3, le=10)]
    level: Annotated[float, Meta(ge=1e-8, le=10)]
    volatility: Annotated[float, Meta(ge=1e-4, le=5)]
    start: Annotated[float, Meta(ge=0, le=10)]


class PartySettings(_Table, frozen=True):
    """``correlation`` is that of its intensity's shock with that of the set's ``correlated_rate``."""

    name: Name
    seniority: Name = "SNRFOR"
    clause: Name | None = None
    correlation: Annotated[float, Meta(ge=-1, le=1)] = 0.0
    intensity: CirSettings | None = None

    def entity(self, currency: str) -> Entity:
        """Quote keys are in capitals."""
        return Entity(
            self.name.upper(), self.seniority.upper(), currency, self.clause and self.clause.upper()
        )


class NettingSet(_Table, frozen=True, kw_only=True):
    """It holds the trades of ``books``, or those of them whose ids ``trades`` matches.

    ``correlated_rate`` is a zero rate's tenor. The paper takes the short rate, but a fit to real swaptions
    can make that move against swap rates, which would turn wrong-way risk into right-way.
    """

    books: Annotated[tuple[Name, ...], Meta(min_length=1)]
    trades: Annotated[tuple[Name, ...], Meta(min_length=1, max_length=100)] | None = None
    model: str
    counterparty: PartySettings
    investor: PartySettings | None = None
    correlated_rate: str = "10Y"
    collateral: Annotated[float, Meta(ge=0, le=1)] = 0.0
    paths: Annotated[int, Meta(ge=100, le=200_000, multiple_of=2)] = 10_000
    seed: Seed = 1
    step: str = "3M"
    exposure_dates: Annotated[tuple[date, ...], Meta(max_length=1000)] = ()
    confidence: Annotated[float, Meta(ge=0.5, lt=1)] = 0.95

    @property
    def currency(self) -> str:
        return self.model[:3]

    @property
    def parties(self) -> tuple[PartySettings, ...]:
        return (self.counterparty,) if self.investor is None else (self.counterparty, self.investor)

    @property
    def rate_years(self) -> float:
        return Tenor.parse(self.correlated_rate).rough_days / DAYS_PER_YEAR

    @property
    def step_days(self) -> float:
        return Tenor.parse(self.step).rough_days


def checked_sets(tables: Any, conventions: Conventions) -> dict[str, NettingSet]:
    """By name. Raises ``InputError`` on a mistake."""
    kind = dict[str, NettingSet]
    sets = convert(respelled(tables, kind), kind, SECTION)
    if len(sets) > MAX_SETS:
        raise InputError(f"{SECTION}: there are {len(sets):,}, more than the limit of {MAX_SETS}")
    for name, each in sets.items():
        if not _SET_NAME.fullmatch(name):
            raise InputError(f"{SECTION}: {shown(name)} is no name; use up to 60 letters, digits, _, . and -")
        try:
            _check(each)
        except InputError as error:
            raise InputError(f"{SECTION}.{name}: {error}") from None
    return sets


def _check(netting: NettingSet) -> None:
    if not _MODEL.fullmatch(netting.model):
        raise InputError(
            f"the model {shown(netting.model)} cannot drive it; "
            "name one like EUR-multi-curve-hjm, EUR-cheyette or EUR-moreni-pallavicini"
        )
    Tenor.parse(netting.correlated_rate)
    if not _STEP_DAYS[0] <= netting.step_days <= _STEP_DAYS[1]:
        raise InputError(f"its step is {netting.step}, but must be from 1W to 1Y")
    if len({each.name.upper() for each in netting.parties}) < len(netting.parties):
        raise InputError(
            "its counterparty and its investor are one name; give two, or leave the investor out"
        )
    for each in netting.exposure_dates:
        to_day(each)  # refuses a date outside the calendars
