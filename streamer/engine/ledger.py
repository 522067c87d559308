"""All trades, and which books need new numbers."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Protocol

from msgspec import Struct

from core.errors import shown
from core.instruments.cds import CdsPosition
from core.models.trades import ModelledPosition
from core.portfolio.cash import cash_due
from core.portfolio.family import FamilyPosition
from core.portfolio.holdings import Holdings
from core.portfolio.values import Markets, Objects
from streamer.engine.book_report import NOT_FINITE, BookReport, Sleeve
from streamer.engine.credit import CreditPlanner
from streamer.engine.graph import Graph
from streamer.engine.rates import RatesPlanner
from streamer.engine.volatility import VolatilityPlanner
from streamer.engine.watches import ModelledTrades, Watch
from streamer.families import Held
from streamer.messages.limits import MAX_BOOKS, MAX_TRADES
from streamer.messages.outputs import PriceColumns, abridged
from streamer.messages.refusal import Refusal

_SORTED_AT_ONCE, _PAID_AT_ONCE = 20_000, 3000  # trades that take some tens of milliseconds


class Annotator(Protocol):
    """See ``FamilyPlanner``."""

    reads: frozenset[str]

    def annotate(self, book: str, report: BookReport) -> Iterable[str]: ...


class Ledger:
    """``reports`` holds the current numbers of each book, and ``markets`` what they come from.

    The trades of other instances' books are kept decoded, ready to be taken over, but are not compiled.
    ``booked`` gathers the books whose trades changed, and ``changes``, once it is set, those trades' ids.
    """

    def __init__(
        self,
        rates: RatesPlanner,
        volatility: VolatilityPlanner,
        credit: CreditPlanner,
        graph: Graph,
        objects: Objects,
    ) -> None:
        self.reports: dict[str, BookReport] = {}
        self.markets: dict[str, Markets] = {}
        self.booked: set[str] = set()
        self.changes: set[str] | None = None
        self.annotators: Sequence[Annotator] = ()
        self.modelled = ModelledTrades()
        self._objects = objects
        self._watches: dict[str, list[Watch]] = {}
        self._volatility = volatility
        self._credit = credit
        self._rates = rates
        self._graph = graph
        self._portfolios: dict[str, Holdings] = {}
        self._sleeves: dict[str, dict[str, Sleeve]] = {}
        self._outlines: dict[str, object] = {}
        self._counts: Counter[str] = Counter()
        self._positions: dict[str, Held] = {}
        self._owns: Callable[[str], bool] = lambda book: True
        self._unsorted: list[str] = []

    def __len__(self) -> int:
        """Its own trades."""
        return sum(map(len, self._portfolios.values()))

    def books(self) -> list[str]:
        """Its own."""
        return list(filter(self._owns, self._counts))

    def own_trades(self) -> Iterator[str]:
        own = set(self.books())
        return (each.id for each in self._positions.values() if each.book in own)

    def owns_trade(self, trade_id: str) -> bool:
        return trade_id in self._positions and self._owns(self._positions[trade_id].book)

    def watch(self, books: Iterable[str]) -> Watch:
        """Call it before any trade is booked."""
        watch = Watch()
        for book in set(books):
            self._watches.setdefault(book, []).append(watch)
        return watch

    def book(self, position: Held) -> None:
        """Book a trade, or amend or move the one with its id."""
        if len(self._positions) >= MAX_TRADES and position.id not in self._positions:
            raise Refusal(
                "over_limit", f"trade {shown(position.id)} would pass the limit of {MAX_TRADES:,} trades"
            )
        if len(self._counts) >= MAX_BOOKS and position.book not in self._counts:
            raise Refusal(
                "over_limit", f"book {shown(position.book)} would pass the limit of {MAX_BOOKS:,} books"
            )
        self.cancel(position.id)
        self._positions[position.id] = position
        self._counts[position.book] += 1
        if isinstance(position, ModelledPosition):
            self.modelled.named[position.model] += 1
        self.booked.add(position.book)
        for watch in self._watches.get(position.book, ()):
            watch.positions[position.id], watch.revision = position, watch.revision + 1
        if self._owns(position.book):
            self._hold(position)

    def cancel(self, trade_id: str) -> None:
        if self.changes is not None:
            self.changes.add(trade_id)
        if (position := self._positions.pop(trade_id, None)) is None:
            return
        self._release(position)
        if isinstance(position, ModelledPosition):
            self.modelled.named[position.model] -= 1
        for watch in self._watches.get(position.book, ()):
            del watch.positions[trade_id]
            watch.revision += 1
        self._counts[position.book] -= 1
        self.booked.add(position.book)
        if not self._counts[position.book]:
            del self._counts[position.book]

    def keep(self, owns: Callable[[str], bool]) -> None:
        """Price only the books that ``owns`` is true of. ``sort_some`` then does the work."""
        changed = {book for book in self._counts if owns(book) != self._owns(book)}
        self._unsorted += (each.id for each in self._positions.values() if each.book in changed)
        self._owns = owns

    def sort_some(self) -> bool:
        """Take up or put aside a bounded share of the trades that changed hands. Returns whether any."""
        share = self._unsorted[:_SORTED_AT_ONCE]
        del self._unsorted[:_SORTED_AT_ONCE]
        for position in filter(None, map(self._positions.get, share)):
            self._release(position)
            if self._owns(position.book):
                self._hold(position)
        return bool(share)

    def refix(self, refixed: Mapping[str, set[int]]) -> None:
        for index, days in refixed.items():
            if index[:3] in self._portfolios:
                self._portfolios[index[:3]].refix(index, days)
        for portfolio in self._portfolios.values() if refixed else ():
            portfolio.optional.requeue()  # they may read the fixings of any currency

    def follow_market(self, replanned: bool, ran: bool) -> None:
        """Take what the graph has computed, and queue the trades that this makes out of date."""
        graph = self._graph
        for currency, portfolio in self._portfolios.items():
            known = None if replanned else self.markets.get(currency)
            if replanned:  # what they lacked may have come
                portfolio.changed.update(portfolio.optional.books)
            if known and not ran:
                continue
            if known and graph.computed.isdisjoint(self._rates.nodes(currency)):
                curves = known.curves
            else:
                curves = self._rates.curves(currency, graph, known.curves if known else None)
                portfolio.rebase(curves.context)
            hazards = self._credit.hazards(currency, graph, known.hazards if known else None)
            self.markets[currency] = Markets(
                curves,
                self._volatility.surfaces(currency, graph),
                hazards,
                self._credit.pools(currency, graph),
                self._objects,
            )
            portfolio.follow(self.markets[currency])

    def compile_some(self) -> bool:
        return any(portfolio.compile_some() for portfolio in self._portfolios.values())

    def revalue(self) -> set[str]:
        """Bring ``reports`` up to date. Returns the books that changed or are gone."""
        touched: set[str] = set()
        for currency, portfolio in self._portfolios.items():
            touched |= self._revalue_currency(currency, portfolio)
        for each in self.annotators:
            if not each.reads.isdisjoint(self._graph.computed | self._graph.remarked):
                touched.update(self.reports)
        for name in touched:
            if name in self._counts and self._owns(name):
                self.reports[name] = self._report(name)
            else:
                self.reports.pop(name, None)
        return touched

    def prices(self, book: str) -> PriceColumns:
        """Every trade's value. NaN stands for null."""
        columns = PriceColumns([], [], [], [], [], [], [])
        extra: dict[str, list[Any]] = {}
        for currency, portfolio in self._portfolios.items():
            if (sleeve := self._sleeves[currency].get(book)) is None:
                continue
            ids, pv, par, errors, upfront, accrued, own = portfolio.trade_values(self.markets[currency], book)
            nothing = [None] * len(ids)
            for name in {*extra, *own}:
                column = extra.setdefault(name, [None] * len(columns.id))
                column += own[name].tolist() if sleeve.finite and name in own else nothing
            columns.id += ids
            columns.currency += [currency] * len(ids)
            columns.pv += pv.tolist() if sleeve.finite else nothing
            columns.par += par.tolist() if sleeve.finite else nothing
            columns.upfront += upfront.tolist() if sleeve.finite and upfront is not None else nothing
            columns.accrued += accrued.tolist() if sleeve.finite and accrued is not None else nothing
            columns.error += errors if sleeve.finite else [NOT_FINITE] * len(ids)
        for name, column in extra.items():
            setattr(columns, "yield_" if name == "yield" else name, column)
        return columns

    def hedge_trade(self, currency: str, key: str, notional: float) -> Struct | None:
        """The trade behind a quote. Its currency may be one that no book holds."""
        if markets := self.markets.get(currency):
            return markets.hedge_trade(key, notional)
        curves = self._objects.curves(currency)
        own = Markets(curves, others=self._objects) if curves else self._objects
        return own.hedge_trade(key, notional)

    def cash_due(self, until: int) -> Iterator[tuple[str, dict[str, float]]]:
        """In bounded shares, each of one currency: what its priced trades receive by that day, by book."""
        for currency, sleeves in self._sleeves.items():
            priced = (
                each
                for each in self._positions.values()
                if each.currency == currency and not isinstance(each, FamilyPosition)
                if each.book in sleeves and sleeves[each.book].prices(each.id)
            )
            while share := list(islice(priced, _PAID_AT_ONCE)):
                yield currency, cash_due(share, self.markets[currency], until)
            for due in self._portfolios[currency].optional.cash_due(self.markets[currency], until):
                yield currency, due

    def _hold(self, position: Held) -> None:
        currency = position.currency
        if currency not in self._portfolios:
            self._portfolios = dict(sorted({**self._portfolios, currency: Holdings()}.items()))
            self._sleeves[currency] = {}
            self._rates.need(currency)
        if isinstance(position, CdsPosition):
            self._credit.need(currency)
        elif isinstance(position, ModelledPosition):
            self.modelled.hold(position)
        self._portfolios[currency].add(position)

    def _release(self, position: Held) -> None:
        if position.currency in self._portfolios:
            self._portfolios[position.currency].remove(position.id)
        if isinstance(position, ModelledPosition):
            self.modelled.release(position)

    def _revalue_currency(self, currency: str, portfolio: Holdings) -> set[str]:
        graph, markets, sleeves = self._graph, self.markets[currency], self._sleeves[currency]
        curves, redrawn = markets.curves, portfolio.changed.copy()
        portfolio.changed.clear()
        outline = (curves.plan, [each.group for each in curves.calibrations], markets.surfaces.plans)
        if outline != self._outlines.get(currency):
            self._outlines[currency] = outline
            redrawn.update(sleeves)
        for name in redrawn:
            sleeves.pop(name, None)
        moved = (
            [name for name, sleeve in sleeves.items() if not graph.computed.isdisjoint(sleeve.nodes)]
            if graph.computed
            else []
        )
        marked = (
            [name for name, sleeve in sleeves.items() if not graph.remarked.isdisjoint(sleeve.nodes)]
            if graph.remarked
            else []
        )
        if names := [*moved, *filter(portfolio.has_book, redrawn)]:
            for name, value in portfolio.book_values(markets, names).items():
                if name in sleeves and sleeves[name].describes(value):
                    sleeves[name].refill(value)
                else:
                    sleeve = sleeves[name] = Sleeve(value, curves)
                    sleeve.nodes = self._rates.nodes(currency, sleeve.curves) | value.sources
        return redrawn.union(moved, marked)

    def _report(self, name: str) -> BookReport:
        report = BookReport()
        for currency in self._portfolios:
            if (sleeve := self._sleeves[currency].get(name)) is not None:
                sleeve.add_to(report)
                self._inherit(report, sleeve.nodes)
        for each in self.annotators:
            self._inherit(report, each.annotate(name, report))
        return report

    def _inherit(self, report: BookReport, nodes: Iterable[str]) -> None:
        states = self._graph.states
        if marked := [node for node in nodes if node in states and states[node].reasons]:
            inherited = (reason for node in sorted(marked) for reason in states[node].reasons)
            report.reasons = abridged((*report.reasons, *inherited))
