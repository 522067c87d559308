"""A bond's terms as users write them, and with their conventions filled in."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from core.dates.calendar import Calendar, Roll
from core.dates.days import add_months, month_end, month_of, to_date, to_day
from core.dates.tenor import MAX_YEARS
from core.errors import InputError, shown
from core.instruments.trades import Name
from core.market.conventions import Conventions, Index, Lag, parse_frequency
from core.market.key_parts import currency_part

# Plain ACT/ACT is left out: it means ISDA's on a swap and ICMA's on a bond, so either reading would surprise.
BondDayCount = Literal["ACT/ACT-ICMA", "ACT/ACT-ISDA", "ACT/360", "ACT/365F", "30/360", "30E/360"]
Coupon = Annotated[float, Meta(ge=0, le=1, description="A decimal: 0.025 is 2.5% a year.")]
Margin = Annotated[float, Meta(ge=-0.5, le=0.5, description="A decimal: 0.0025 is 25 bp.")]
LastPeriodYield = Literal["simple", "compound"]
Redemption = Annotated[float, Meta(gt=0, le=1000, description="Per 100 of face.")]

MOST_BONDS = 2000  # their table of prices then fits one record

_ID = re.compile(r"[A-Z0-9][A-Z0-9_:.-]{0,127}")


class _Market(NamedTuple):
    calendar: str = "WEEKENDS"
    frequency: str = "1Y"
    settlement_lag: int = 2
    last_period_yield: LastPeriodYield = "compound"


_GOVERNMENT_MARKETS = {
    "EUR": _Market("TARGET", last_period_yield="simple"),
    "USD": _Market("US-SOFR", "6M", 1, "simple"),
    "GBP": _Market("UK", "6M", 1),
}


class BondTerms(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A fixed bond has a ``coupon``; a floating one an ``index`` and a ``spread``.

    ``quoted`` says whether its price includes accrued interest. ``curve`` is the index whose curve its
    Z-spread is over, by default its currency's discount curve.
    """

    maturity: date
    currency: Name | None = None
    coupon: Coupon | None = None
    index: Name | None = None
    spread: Margin | None = None
    frequency: Name | None = None
    day_count: BondDayCount | None = None
    issue_date: date | None = None
    first_coupon_date: date | None = None
    end_of_month: bool | None = None
    calendar: Name | None = None
    roll: Roll | None = None
    settlement_lag: Lag | None = None
    ex_coupon_days: Lag | None = None
    fixing_lag: Lag | None = None
    redemption: Redemption | None = None
    quoted: Literal["clean", "dirty"] = "clean"
    curve: Name | None = None
    last_period_yield: LastPeriodYield | None = None


class Security(Struct, frozen=True, gc=False):
    """Resolved terms; dates are unadjusted day numbers. ``rate`` is the coupon, or the spread over ``index``.

    Without an ``issue`` day, every period is a regular one of ``months``.
    """

    currency: str
    maturity: int
    rate: float
    index: Index | None
    months: int
    day_count: BondDayCount
    issue: int | None
    first_coupon: int | None
    end_of_month: bool
    calendar: Calendar
    roll: Roll
    settlement_lag: int
    ex_coupon_days: int
    fixing_lag: int
    redemption: float
    quoted_dirty: bool
    curve: str | None
    last_period_yield: LastPeriodYield

    def settlement(self, trade_day: int) -> int:
        """When a trade of that day settles. One made before the issue settles on it."""
        return max(self.calendar.shift(trade_day, self.settlement_lag), self.issue or 0)

    @property
    def repaid(self) -> int:
        """The day of the last payment."""
        return self.calendar.adjust(self.maturity, self.roll)


def bond_id(text: str) -> str:
    """An id as quote keys spell it, in capitals."""
    if not _ID.fullmatch(text.upper()):
        raise InputError(f"{shown(text)} is not a bond's id: up to 128 letters, digits, '_', ':', '.' or '-'")
    return text.upper()


def checked_bonds(tables: Mapping[str, BondTerms], conventions: Conventions) -> dict[str, Security]:
    """The config's bonds, by id."""
    if len(tables) > MOST_BONDS:
        raise InputError(f"bonds: there may be {MOST_BONDS:,}, not {len(tables):,}")
    bonds: dict[str, Security] = {}
    for name, terms in tables.items():
        try:
            if bond_id(name) in bonds:
                raise InputError("another id differs from it only in letter case; keep one of them")
            bonds[bond_id(name)] = resolve_terms(terms, conventions)
        except InputError as error:
            raise InputError(f"bonds.{name}: {error}") from None
    return bonds


def resolve_terms(terms: BondTerms, conventions: Conventions) -> Security:
    """What is left out follows the currency's government bonds, or a floating bond's index."""
    index = conventions.index(terms.index) if terms.index else None
    _check_coupon(terms, index)
    currency = _currency(terms, index)
    curve = conventions.index(terms.curve) if terms.curve else None
    if curve and curve.currency != currency:
        raise InputError(f"the curve {curve.name} is not in {currency}")
    market = _GOVERNMENT_MARKETS.get(currency, _Market())
    usual = market.frequency if index is None else "3M" if index.overnight else str(index.tenor)
    frequency = parse_frequency(terms.frequency or usual)
    if frequency.unit != "M" or 12 % frequency.length:
        raise InputError(f"frequency is {frequency}; a bond pays every 1M, 2M, 3M, 4M, 6M or 1Y")
    day_count: BondDayCount = "ACT/ACT-ICMA"
    if index:
        day_count = "ACT/ACT-ISDA" if index.day_count == "ACT/ACT" else index.day_count
    maturity = to_day(terms.maturity)
    own_calendar = index.calendar if index and not terms.calendar else None
    bond = Security(
        currency,
        maturity,
        terms.coupon or terms.spread or 0.0,
        index,
        frequency.length,
        terms.day_count or day_count,
        to_day(terms.issue_date) if terms.issue_date else None,
        to_day(terms.first_coupon_date) if terms.first_coupon_date else None,
        maturity == month_end(maturity) and terms.end_of_month is not False,
        own_calendar or conventions.calendar(terms.calendar or market.calendar),
        terms.roll or (index.roll if index else "following"),
        market.settlement_lag if terms.settlement_lag is None else terms.settlement_lag,
        terms.ex_coupon_days or 0,
        index.spot_lag if index and terms.fixing_lag is None else terms.fixing_lag or 0,
        terms.redemption or 100.0,
        terms.quoted == "dirty",
        curve.name if curve else None,
        terms.last_period_yield or ("compound" if terms.coupon == 0 else market.last_period_yield),
    )
    _check_dates(bond)
    return bond


def _currency(terms: BondTerms, index: Index | None) -> str:
    if terms.currency is None:
        if index is None:
            raise InputError("a fixed bond needs a currency")
        return index.currency
    currency = currency_part(terms.currency.upper())
    if index and index.currency != currency:
        raise InputError(f"currency is {currency}, but {index.name} is in {index.currency}")
    return currency


def _check_coupon(terms: BondTerms, index: Index | None) -> None:
    if (terms.coupon is None) == (terms.index is None):
        raise InputError("give either a coupon (0 for a zero-coupon bond), or an index and its spread")
    if terms.index is None and (terms.spread is not None or terms.fixing_lag is not None):
        raise InputError("spread and fixing_lag are for a floating bond; a spread over the curve is z_spread")
    if terms.fixing_lag and index and index.overnight:
        raise InputError("fixing_lag is for a term index: an overnight bond cannot have a lookback")


def _check_dates(bond: Security) -> None:
    if bond.issue is not None:
        if bond.calendar.adjust(bond.issue, bond.roll) >= bond.repaid:
            raise InputError(f"maturity ({to_date(bond.maturity)}) must be a later day than issue_date")
        if bond.maturity > add_months(bond.issue, 12 * MAX_YEARS + 12):
            raise InputError(f"maturity is {to_date(bond.maturity)}; a bond may run for {MAX_YEARS} years")
    if (first := bond.first_coupon) is None:
        return
    if bond.issue is None or not bond.issue < first <= bond.maturity:
        raise InputError("first_coupon_date needs an earlier issue_date, and cannot be after maturity")
    months = (month_of(bond.maturity) - month_of(first)) // bond.months * bond.months
    regular = add_months(bond.maturity, -months)
    if first != (regular := month_end(regular) if bond.end_of_month else regular):
        raise InputError(
            f"first_coupon_date is {to_date(first)}, but coupons roll back from maturity, as on "
            f"{to_date(regular)}; an odd last period is not supported"
        )
