"""Credit default swaps as users write them, and once their terms are resolved."""

from datetime import date
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from core.dates.cds_dates import accrued_years, settlement_day
from core.dates.days import to_date, to_day
from core.dates.tenor import MAX_YEARS, Tenor
from core.errors import InputError, shown
from core.instruments.dating import parse_when
from core.instruments.trades import Booking, Name, Rate, When
from core.market.credit_keys import Entity
from core.market.credit_terms import CreditSettings
from core.market.key_parts import currency_part


class Protection(Booking, frozen=True, kw_only=True):
    """A trade in which `side` buys or sells protection on `name`. `coupon` defaults to an index's."""

    name: Name
    side: Literal["buy", "sell"]
    end: When
    coupon: Rate | None = None
    start: Annotated[date, Meta(description="The first day of protection, if it lies ahead.")] | None = None
    upfront: Annotated[Rate, Meta(description="Clean, paid by the buyer at cash settlement.")] | None = None


class Cds(Protection, frozen=True, kw_only=True, tag="cds"):
    """A standard single-name or index contract."""

    seniority: Name = "SNRFOR"
    clause: Name | None = None
    priced_on: Literal["index", "constituents"] | None = None


class TrancheOption(NamedTuple):
    expiry: int
    payer: bool
    strike_upfront: float


class CdsPosition(Struct, frozen=True, gc=False):
    """``notional`` is positive if protection is bought. ``cash`` holds (day, amount received).

    ``traded`` and ``start`` are zero where they are not given. ``opening`` is the upfront's day and amount,
    for the whole notional. A tranche has a ``band``.
    """

    id: str
    book: str
    entity: Entity
    notional: float
    coupon: float
    start: int
    end: int
    traded: int
    cash: tuple[tuple[int, float], ...]
    priced_on: Literal["index", "constituents"] | None = None
    opening: tuple[int, float] | None = None
    band: tuple[float, float] | None = None
    option: TrancheOption | None = None

    @property
    def currency(self) -> str:
        return self.entity.currency


def resolve_cds(trade: Cds, settings: CreditSettings, trade_date: date | None = None) -> CdsPosition:
    """``trade_date`` anchors what needs it, where the trade has none. Raises ``InputError`` on bad terms."""
    name, index = trade.name.upper(), settings.index(trade.name.upper())
    currency = trade.currency or (index.currency if index else None)
    if currency is None or (trade.coupon is None and index is None):
        raise InputError(f"a CDS on {shown(name)} needs a currency and a coupon")
    if trade.priced_on and not (index and (index.constituents or trade.priced_on == "index")):
        raise InputError(
            f"priced_on is {trade.priced_on}, but the config gives {shown(name)} no constituents"
        )
    coupon = settings.coupon_of(name) if trade.coupon is None else trade.coupon
    anchor = to_day(when) if (when := trade.trade_date or trade_date) else None
    term = parse_when("end", trade.end)
    if isinstance(term, Tenor) and term.length and (term.unit != "M" or term.length % 3):
        raise InputError(f"end is {term}, which is not a whole number of quarters")
    start, end = to_day(trade.start) if trade.start else 0, settings.maturity(name, term, anchor)
    traded = to_day(trade.trade_date) if trade.trade_date else 0
    if end < max(start, traded + 1) or (traded and end - traded > 366 * MAX_YEARS):
        raise InputError(
            f"end ({to_date(end)}) must follow start and trade_date, by at most {MAX_YEARS} years"
        )

    notional, cash, opening = trade.notional if trade.side == "buy" else -trade.notional, [], None
    if trade.upfront is not None:
        if anchor is None:
            raise InputError("an upfront needs a trade_date, from which it is settled")
        rebate = coupon * accrued_years(anchor + 1, end) if start <= anchor + 1 else 0.0
        opening = settlement_day(anchor), notional * (rebate - trade.upfront)
    if trade.fee:
        paid = parse_when("fee_date", trade.fee_date) if trade.fee_date else anchor and settlement_day(anchor)
        if not isinstance(paid, int):
            raise InputError("a fee needs a date as its fee_date, or a trade_date from which it is settled")
        cash.append((paid, -trade.fee))
    entity = Entity(
        name, trade.seniority.upper(), currency_part(currency.upper()), trade.clause and trade.clause.upper()
    )
    return CdsPosition(
        trade.id,
        trade.book,
        entity,
        notional,
        coupon,
        start,
        end,
        traded,
        tuple(cash),
        trade.priced_on,
        opening,
    )
