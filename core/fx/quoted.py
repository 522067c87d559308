"""The trade that each FX quote is the price of. It calibrates the curve, and it is the hedge."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from core.arrays import Floats, Sparse
from core.dates.days import to_date
from core.dates.tenor import OVERNIGHT, Tenor
from core.errors import InputError
from core.fx.atoms import FxTable
from core.fx.keys import FxKey
from core.fx.pairs import Pair, Pairs
from core.fx.position import FxPosition
from core.fx.resolve import FxResolver
from core.fx.trades import CrossCurrencySwap
from core.instruments.flows import leg_coupons
from core.market.conventions import Index


class Quoted(NamedTuple):
    """A quote with its dates. A basis swap also has a unit of its trade, at no spread and an FX rate of 1."""

    key: FxKey
    start: int
    end: int
    trade: CrossCurrencySwap | None = None
    position: FxPosition | None = None

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.trade.index, self.trade.other_index) if self.trade else ()


def quoted_forward(key: FxKey, pair: Pair, today: int) -> Quoted:
    """Its points are the forward at ``end`` less that at ``start``."""
    spot, shift = pair.spot_day(today), pair.calendar.shift
    if key.term == "ON":
        start, end = today, shift(today, 1)
    elif key.term == "TN":
        start, end = shift(today, 1), spot if pair.spot_lag > 1 else shift(today, 2)
        if start == end:
            raise InputError(f"the next business day, {to_date(start)}, is the spot date")
    elif isinstance(key.term, int):
        start, end = spot, key.term
    else:
        start, end = spot, pair.value_day(spot, key.term if isinstance(key.term, Tenor) else OVERNIGHT)
    if end <= start:
        raise InputError(f"it does not end after the spot date, {to_date(spot)}")
    return Quoted(key, start, end)


def quoted_swap(key: FxKey, resolver: FxResolver, discounts: dict[str, str], today: int) -> Quoted:
    """It receives the leg with the spread. Its ``end`` is the last day that it pays on."""
    pairs = resolver.pairs
    flat, spread = (
        _index(pairs, currency, tenor, discounts)
        for currency, tenor in zip((key.first, key.second), key.tenors, strict=True)
    )
    unit: dict[str, Any] = {"id": key.text, "book": key.text, "notional": 1.0, "other_notional": 1.0}
    trade = CrossCurrencySwap(
        **unit,
        side="receive",
        index=spread.name,
        other_index=flat.name,
        trade_date=to_date(today),
        end=str(key.term),
        resetting=pairs.of(key.first, key.second).settings.resetting,
    )
    position = resolver.resolve(trade)
    leg = position.legs[0].leg
    last = leg_coupons(leg.style, np.zeros(1, np.int64), [leg]).pay[-1]
    return Quoted(key, leg.start, int(last), trade, position)


def _index(pairs: Pairs, currency: str, tenor: Tenor, discounts: dict[str, str]) -> Index:
    """``1D`` is the index that the currency discounts on."""
    conventions = pairs.conventions
    if tenor == OVERNIGHT and currency in discounts and conventions.index(discounts[currency]).overnight:
        return conventions.index(discounts[currency])
    return conventions.quoted_index(currency, tenor, None)


def unconverted(positions: Sequence[FxPosition]) -> list[FxPosition]:
    """Each at an FX rate of zero. A unit's value is linear in that rate, so two compilings give all."""
    return [replace(each, conversion=0.0) for each in positions]


def widened(matrix: Sparse, table: FxTable) -> Floats:
    """As a dense matrix over all the atoms that the table has by now."""
    return np.pad(matrix.toarray(), ((0, 0), (0, table.size - matrix.shape[1])))
