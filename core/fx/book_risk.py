"""From a value's gradient on the market of several currencies to its book's ladders, hedges and marks."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from core.arrays import Floats
from core.fx.buckets import foreign_risks, fx_risks
from core.fx.market import FxMarket
from core.fx.spots import spot_node
from core.portfolio.family import book_value, extrapolated
from core.portfolio.values import BookValue, Markets, Note


class Reach(Protocol):
    """The curves and spot quotes that some trades read, with all behind them, and those that they lack.

    ``unquoted`` names the pairs whose basis they take as zero.
    """

    reads: set[str]
    lacking: set[str]
    unquoted: set[str]
    last_days: dict[str, int]
    discount_curves: set[str]


def fx_book_value(markets: Markets, market: FxMarket, reach: Reach, pv: float, gradient: Floats) -> BookValue:
    """``gradient`` is by the market's layout. The result has no count of trades, and no errors."""
    curves, own = markets.curves, markets.curves.plan.currency
    risk = market.risk(gradient, own)
    gradient, hedged = (
        market.part(each, own) if own in market.rates else np.zeros(curves.layout.size)
        for each in (risk.gradient, risk.hedged)
    )
    return book_value(
        curves,
        pv,
        gradient,
        0,
        last_days={name: reach.last_days.get(name, curves.context.today) for name in reach.reads & {*curves}},
        discount_curves=reach.discount_curves,
        sources=fx_sources(markets, market, reach),
        risks=[*fx_risks(market, risk, reach.reads), *foreign_risks(market, risk, reach.reads, own)],
        notes=_notes(market, reach, own),
        hedged=hedged,
    )


def fx_sources(markets: Markets, market: FxMarket, reach: Reach) -> Iterator[str]:
    names = reach.reads | reach.lacking
    yield from (spot_node(key) for key in market.links.spots if key.text in names)
    yield from (each.curve for each in market.links.quoted if each.curve in names)
    for currency in market.rates:
        yield from markets.objects.curve_nodes(currency, names)


def _notes(market: FxMarket, reach: Reach, currency: str) -> Iterator[Note]:
    yield from (Note("discount_fallback", no_basis(pair)) for pair in sorted(reach.unquoted))
    for name, day in sorted(reach.last_days.items()):
        if name not in market.rates.get(currency, ()):  # the book notes its own currency's itself
            yield from extrapolated(name, market.curves[name].last_day, day)


def no_basis(pair: str) -> str:
    return (
        f"{pair} has no usable forwards or basis swaps, so its basis is taken as zero; "
        f'if that is meant, set zero_basis under fx.pairs."{pair}"'
    )
