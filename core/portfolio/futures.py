"""Marks each future that has a live quote at that quote, where its margin is settled."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from core.curves.curve_set import CurveSet
from core.curves.group import BASIS_POINT
from core.curves.listed import FutureTerms
from core.curves.plan import MarketPlan
from core.instruments.legs import Position
from core.portfolio.portfolio import Portfolio
from core.portfolio.values import FUTURES_RISK, BookValue, TradeValues


def is_future(position: Position) -> bool:
    return bool(position.legs and position.legs[0].style.contract_years)


def at_its_quote(future: Position, curves: CurveSet) -> Position:
    """Return the future with its floating leg fixed at its live quote, or as it is if it has none."""
    if (key := curves.plan.future_keys.get(FutureTerms.of(future))) is None:
        return future
    fixed, floating, *fee = future.legs
    marked = floating._replace(style=fixed.style, rate=1 - curves.quotes[key] / 100)
    return replace(future, legs=(fixed, marked, *fee))


class ListedFutures:
    """The linear portfolio holds every future. Of one with a quote, it holds all but the floating leg.

    That leg is worth its notional times its years times the quoted rate, and is added here.
    """

    def __init__(self, linear: Portfolio) -> None:
        self.books: dict[str, dict[str, str]] = {}  # the key of each quoted future, by its book and its id
        self._linear = linear
        self._positions: dict[str, Position] = {}
        self._plan: MarketPlan | None = None
        self._nets: dict[str, dict[str, tuple[float, float]]] = {}

    def add(self, future: Position) -> None:
        self.remove(future.id)
        self._positions[future.id] = future
        if key := self._key(future):
            self.books.setdefault(future.book, {})[future.id] = key
            self._nets.pop(future.book, None)
            future = replace(future, legs=(future.legs[0], *future.legs[2:]))
        self._linear.add(future)

    def remove(self, trade_id: str) -> None:
        """Forget a trade. The caller takes it out of the linear portfolio."""
        future = self._positions.pop(trade_id, None)
        if future and self.books.get(future.book, {}).pop(trade_id, None):
            self._nets.pop(future.book, None)
            if not self.books[future.book]:
                del self.books[future.book]

    def follow(self, plan: MarketPlan) -> None:
        """Book again the futures whose quote has come or gone."""
        if plan is not self._plan:
            self._plan = plan
            for future in list(self._positions.values()):
                if self._key(future) != self.books.get(future.book, {}).get(future.id):
                    self.add(future)

    def with_quotes(self, value: BookValue, book: str, curves: CurveSet) -> BookValue:
        """Return a book's value with its quoted legs, whose risk lies on those quotes alone."""
        ladder, hedges, last_days = value.ladder.copy(), value.hedges.copy(), dict(value.last_days)
        pv, own_ladder, own_hedges = value.pv, {}, {}
        for key, (notional, weight) in self._net(book).items():
            pv += weight * (1 - curves.quotes[key] / 100)
            if (column := curves.columns.get(key)) is None:
                own_ladder[key], own_hedges[key] = weight * BASIS_POINT, notional
            else:
                ladder[column] += weight * BASIS_POINT
                hedges[column] += notional
                last_days.setdefault(curves.plan.listed[key].terms.index_name, curves.context.today)
        value = value._replace(pv=pv, ladder=ladder, hedges=hedges, last_days=last_days)
        if not own_ladder:
            return value
        risk = FUTURES_RISK._replace(total=sum(own_ladder.values()), ladder=own_ladder, hedges=own_hedges)
        return value._replace(sources=value.sources.union(own_ladder), risks=(*value.risks, risk))

    def trade_values(self, values: TradeValues, book: str, curves: CurveSet) -> TradeValues:
        """Return the linear portfolio's values of a book, with the quoted legs added."""
        keys = self.books[book]
        rows = [row for row, trade_id in enumerate(values.id) if trade_id in keys]
        ids = [values.id[row] for row in rows]
        rates = 1 - np.array([curves.quotes[keys[each]] for each in ids]) / 100
        pv, par = values.pv.copy(), values.par.copy()
        pv[rows] += np.array([weight for _, weight in self._sizes(ids)]) * rates
        par[rows] += rates
        return values._replace(pv=pv, par=par)

    def _key(self, future: Position) -> str | None:
        return self._plan.future_keys.get(FutureTerms.of(future)) if self._plan else None

    def _sizes(self, ids: Iterable[str]) -> Iterable[tuple[float, float]]:
        """Of each trade's floating leg: the notional received, and that times its years."""
        legs = (self._positions[each].legs[1] for each in ids)
        return ((leg.notional, leg.notional * (leg.style.contract_years or 0.0)) for leg in legs)

    def _net(self, book: str) -> dict[str, tuple[float, float]]:
        """The sums of ``_sizes`` by key, so that a tick's cost does not grow with the trades."""
        if book not in self._nets:
            net: dict[str, tuple[float, float]] = {}
            for key, (notional, weight) in zip(
                self.books[book].values(), self._sizes(self.books[book]), strict=True
            ):
                known = net.get(key, (0.0, 0.0))
                net[key] = known[0] + notional, known[1] + weight
            self._nets[book] = dict(sorted(net.items()))
        return self._nets[book]
