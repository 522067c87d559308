"""The futures that have a live quote, whether or not a curve takes it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from core.dates.days import to_date
from core.errors import InputError
from core.instruments.context import FlowContext
from core.instruments.futures import last_trading_day
from core.instruments.legs import Position
from core.instruments.quoted import quoted_trade
from core.instruments.resolve import Resolver
from core.instruments.trades import LinearTrade
from core.market.conventions import Index
from core.market.keys import QuoteKey


class FutureTerms(NamedTuple):
    """What makes two futures the same contract. ``start`` and ``end`` are its period's."""

    index_name: str
    start: int
    end: int
    averaged: bool

    @classmethod
    def of(cls, future: Position) -> "FutureTerms":
        floating = future.legs[1]
        return cls(future.index.name, floating.start, floating.end, floating.style.averaged)


class Listed(NamedTuple):
    """A quoted contract, with a unit of it as a trade."""

    terms: FutureTerms
    trade: LinearTrade


def listed_futures(
    quotes: Mapping[QuoteKey, tuple[Index, ...]],
    rank: Callable[[QuoteKey], int],
    resolver: Resolver,
    context: FlowContext,
) -> dict[str, Listed]:
    """Return each contract that still trades, under the key that prices it.

    Where several keys quote one contract, that is the one of the lowest ``rank``, and then the first by name.
    A contract trades until its last fixing is out.
    """
    chosen: dict[FutureTerms, tuple[str, LinearTrade]] = {}
    futures = (key for key in quotes if key.kind == "future")
    for key in sorted(futures, key=lambda key: (rank(key), key.text)):
        with suppress(InputError):  # Its curve lists it as unused, with this cause.
            trade = quoted_trade(key, quotes[key], to_date(context.today))
            terms, index = FutureTerms.of(resolver.resolve(trade)), quotes[key][0]
            if last_trading_day(index, terms.start, terms.end) >= context.first_forecast_day(index):
                chosen.setdefault(terms, (key.text, trade))
    return {text: Listed(terms, trade) for terms, (text, trade) in sorted(chosen.items())}
