"""The numbers of this instance's books, and which of them need new ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from msgspec import Struct

from core.instruments.cds import CdsPosition
from core.models.trades import ModelledPosition
from core.portfolio.values import Markets, Objects
from streamer.engine.books.currency_books import CurrencyBooks
from streamer.engine.books.register import Register
from streamer.engine.books.report import BookReport
from streamer.engine.credit.planner import CreditPlanner
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.evidence import Evidence
from streamer.engine.graph.stages import Stage
from streamer.engine.rates.planner import RatesPlanner
from streamer.engine.volatility.planner import VolatilityPlanner
from streamer.families import Held
from streamer.messages.outputs import PriceColumns
from streamer.messages.status import abridged


class Annotator(Protocol):
    """See ``FamilyPlanner``."""

    reads: frozenset[str]

    def annotate(self, book: str, report: BookReport) -> Iterable[str]: ...


class Ledger(Register):
    """``reports`` holds the current numbers of each book, and ``markets`` what they come from."""

    def __init__(
        self,
        rates: RatesPlanner,
        volatility: VolatilityPlanner,
        credit: CreditPlanner,
        graph: Graph,
        objects: Objects,
        evidence: Evidence,
    ) -> None:
        super().__init__()
        self.reports: dict[str, BookReport] = {}
        self.markets: dict[str, Markets] = {}
        self.annotators: Sequence[Annotator] = ()
        self._objects = objects
        self._evidence = evidence
        self._volatility = volatility
        self._credit = credit
        self._rates = rates
        self._graph = graph
        self._currencies: dict[str, CurrencyBooks] = {}

    def __len__(self) -> int:
        """Its own trades."""
        return sum(len(each.holdings) for each in self._currencies.values())

    def refix(self, refixed: Mapping[str, set[int]]) -> None:
        for index, days in refixed.items():
            if index[:3] in self._currencies:
                self._currencies[index[:3]].holdings.refix(index, days)
        for each in self._currencies.values() if refixed else ():
            each.holdings.optional.requeue()  # they may read the fixings of any currency

    def follow_market(self, replanned: bool, ran: bool) -> None:
        """Take what the graph has computed, and queue the trades that this makes out of date."""
        graph = self._graph
        for currency, books in self._currencies.items():
            portfolio, known = books.holdings, None if replanned else self.markets.get(currency)
            if replanned:  # what they lacked may have come
                portfolio.changed.update(portfolio.optional.books)
            if known and not ran:
                continue
            if known and not self._rates.has_moved(currency, graph.computed):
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
        return any(each.holdings.compile_some() for each in self._currencies.values())

    def can_go_ahead(self, stage: Stage) -> bool:
        """Whether any book can be complete without the later nodes."""
        return all(each.reads.isdisjoint(self._graph.later[stage]) for each in self.annotators)

    def revalue(self, stage: Stage | None = None) -> set[str]:
        """Bring ``reports`` up to date, or those that a stage completes. Gives the books changed or gone."""
        graph, stale = self._graph, self._stale
        for currency, books in self._currencies.items():
            stale |= books.notice(self.markets[currency], graph)
        for each in self.annotators:
            if not each.reads.isdisjoint(graph.computed | graph.remarked):
                stale.update(self.reports)
        touched = {name for name in stale if self._is_complete(name, stage)} if stage else stale
        self._stale = stale - touched
        for currency, books in self._currencies.items():
            books.revalue(self.markets[currency], touched if stage else None)
        for name in touched:
            if self.owns_book(name):
                self.reports[name] = self._report(name)
            else:
                self.reports.pop(name, None)
        return touched

    def prices(self, book: str) -> PriceColumns:
        """Every trade's value. NaN stands for null."""
        columns = PriceColumns([], [], [], [], [], [], [])
        extra: dict[str, list[Any]] = {}
        for currency, books in self._currencies.items():
            if book in books.sleeves:
                books.add_prices(self.markets[currency], book, columns, extra)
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
        for currency, books in self._currencies.items():
            for due in books.cash_due(self.markets[currency], self._positions.values(), until):
                yield currency, due

    def _hold(self, position: Held) -> None:
        currency = position.currency
        if currency not in self._currencies:
            added = {currency: CurrencyBooks(currency, self._rates)}
            self._currencies = dict(sorted((self._currencies | added).items()))
            self._rates.need(currency)
        if isinstance(position, CdsPosition):
            self._credit.need(currency)
        elif isinstance(position, ModelledPosition):
            self.modelled.hold(position)
        self._currencies[currency].holdings.add(position)

    def _release(self, position: Held) -> None:
        if position.currency in self._currencies:
            self._currencies[position.currency].holdings.remove(position.id)
        if isinstance(position, ModelledPosition):
            self.modelled.release(position)

    def _is_complete(self, name: str, stage: Stage) -> bool:
        own, options = self.owns_book(name), stage == "surfaces"
        return own and all(each.holdings.is_rates_only(name, options) for each in self._currencies.values())

    def _report(self, name: str) -> BookReport:
        report = BookReport()
        if refused := self.refused.books.get(name):
            report.refused, report.reasons = len(refused), self.refused.reasons(name)
        for books in self._currencies.values():
            if (sleeve := books.sleeves.get(name)) is not None:
                sleeve.add_to(report)
                self._inherit(report, sleeve.nodes)
                if self._evidence.misses and sleeve.currency in report.pv:
                    ladder = report.rate_risk(sleeve.currency, ("rates", "fx", "inflation"))
                    doubts = self._evidence.of_book(ladder, sleeve.last_days, sleeve.nodes)
                    report.reasons = abridged((*report.reasons, *doubts))
        for each in self.annotators:
            self._inherit(report, each.annotate(name, report))
        return report

    def _inherit(self, report: BookReport, nodes: Iterable[str]) -> None:
        states = self._graph.states
        if marked := [node for node in nodes if node in states and states[node].reasons]:
            inherited = (reason for node in sorted(marked) for reason in states[node].reasons)
            report.reasons = abridged((*report.reasons, *inherited))
