"""Quotes as calibration instruments, with the dates that decide which of them a curve takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from core.dates.days import to_date
from core.errors import InputError
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.futures import last_trading_day
from core.instruments.legs import Position
from core.instruments.quoted import quoted_trade
from core.instruments.resolve import Resolver
from core.instruments.trades import Deposit, LinearTrade
from core.market.conventions import Index
from core.market.keys import QuoteKey


@dataclass(frozen=True, slots=True)
class Instrument:
    """One usable quote.

    ``start`` and ``end`` bound the time over which it reads a forward, ``last_start`` is where its last
    forward begins, and ``pillar`` is its last relevant date, payment included.
    """

    key: QuoteKey
    indices: tuple[Index, ...]
    trade: LinearTrade
    position: Position
    start: int
    last_start: int
    end: int
    pillar: int


def date_quotes(
    quotes: Mapping[QuoteKey, tuple[Index, ...]], resolver: Resolver, context: FlowContext
) -> tuple[list[Instrument], dict[QuoteKey, str]]:
    """The quotes that can be used on the context's date, and why each of the others cannot."""
    unusable: dict[QuoteKey, str] = {}
    resolved: list[tuple[QuoteKey, LinearTrade, Position]] = []
    for key, indices in quotes.items():
        try:
            trade = quoted_trade(key, indices, to_date(context.today))
            resolved.append((key, trade, _live(key, resolver.resolve(trade), context.today)))
        except InputError as error:
            unusable[key] = str(error)

    table = AtomTable()
    flows = compile_flows([position for _, _, position in resolved], table, context)
    instruments = []
    for row, (key, trade, position) in enumerate(resolved):
        atoms = flows.value.indices[flows.value.indptr[row] : flows.value.indptr[row + 1]]
        forwards = atoms[table.end[atoms] > 0]
        if row in flows.errors:
            unusable[key] = flows.errors[row]
        elif not len(forwards) or table.end[forwards].max() <= context.today:
            unusable[key] = "it has no period left to forecast"
        else:
            starts, end = table.start[forwards], int(table.end[forwards].max())
            start = min(int(starts.min()), position.legs[0].start)
            pillar = end if key.kind == "discount" else max(end, int(np.max(table.pay[atoms])))
            instruments.append(
                Instrument(key, quotes[key], trade, position, start, int(starts.max()), end, pillar)
            )
    return instruments, unusable


def deposit_like(instrument: Instrument, index: str, today: int) -> LinearTrade:
    """A deposit over the same dates: the hedge where the quoted trade itself has just been fixed."""
    return Deposit(
        id=instrument.key.text,
        book=instrument.key.text,
        index=index,
        notional=1.0,
        side="receive",
        rate=0.0,
        start=str(to_date(max(instrument.last_start, today))),
        end=str(to_date(instrument.end)),
    )


def _live(key: QuoteKey, position: Position, today: int) -> Position:
    leg = position.legs[0]
    if key.kind == "future" and (last := last_trading_day(position.index, leg.start, leg.end)) <= today:
        raise InputError(f"its last trading day is {to_date(last)}")
    return position
