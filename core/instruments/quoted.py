"""The trade that each quote is the price of. It calibrates the curve, and it is the hedge."""

from datetime import date
from typing import Any

from msgspec.structs import replace

from core.dates.days import to_day
from core.dates.tenor import Tenor
from core.errors import InputError
from core.instruments.trades import BasisSwap, Deposit, Fra, Future, LinearTrade, Swap
from core.market.contracts import spell_month
from core.market.conventions import Conventions, Index
from core.market.keys import QuoteKey, spell


def quoted_indices(key: QuoteKey, conventions: Conventions) -> tuple[Index, ...]:
    """The key's index; for a basis swap, the one that pays the spread and then the other."""
    if key.kind == "discount":
        index = conventions.index(str(key.tags[0]))
        if index.currency != key.currency:
            raise InputError(f"{index.name} is not a {key.currency} index")
        return (index,)
    if key.kind == "future" and key.tenors[0].unit == "D":
        return (conventions.futures_index(key.currency, str(key.contract)),)
    indices = [
        conventions.quoted_index(key.currency, *each) for each in zip(key.tenors, key.tags, strict=True)
    ]
    for index, tenor in zip(indices, key.tenors, strict=True):
        if index.tenor != tenor and key.kind != "deposit":
            raise InputError(f"{index.name} has no tenor {tenor}")
    # The sort is stable, so of two overnight indices the first named pays the spread.
    return tuple(sorted(indices, key=lambda index: index.tenor.rough_days))


def quoted_trade(key: QuoteKey, indices: tuple[Index, ...], today: date) -> LinearTrade:
    """A unit of the quoted trade at a rate of zero, on the side that gains when its rate is raised."""
    unit: dict[str, Any] = {"id": key.text, "book": key.text, "index": indices[0].name, "notional": 1.0}
    end = spell(key.end)
    if key.kind == "future":
        assert isinstance(key.start, int)
        return Future(**unit, side="buy", price=100.0, month=spell_month(key.start), tenor=end)
    if key.start is None:
        return BasisSwap(**unit, side="receive", end=end, trade_date=today, other_index=indices[1].name)
    if key.kind == "discount":
        # The factor is from today to exactly this day, be either a holiday.
        day = (
            key.end
            if isinstance(key.end, int)
            else indices[0].calendar.end_of_term(to_day(today), key.end, "unadjusted")
        )
        return Deposit(**unit, side="receive", end=spell(day), start=str(today), rate=0.0, roll="unadjusted")
    starts_today = key.start == Tenor(0, "D")  # such a FRA would have settled already
    kind = Swap if key.kind == "swap" else Fra if key.kind == "fra" and not starts_today else Deposit
    return kind(**unit, side="receive", end=end, trade_date=today, start=spell(key.start), rate=0.0)


def struck(unit: LinearTrade, rate: float, notional: float) -> LinearTrade:
    """A quoted trade at the given rate or spread; a negative notional takes the other side."""
    if isinstance(unit, Future):
        return replace(
            unit, price=100 * (1 - rate), notional=abs(notional), side="buy" if notional > 0 else "sell"
        )
    field = "spread" if isinstance(unit, BasisSwap) else "rate"
    return replace(unit, **{field: rate}, notional=abs(notional), side="receive" if notional > 0 else "pay")
