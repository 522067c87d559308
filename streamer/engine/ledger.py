"""All trades, and which books need new numbers."""

from collections import Counter
from collections.abc import Mapping

from core.curves.curve_set import CurveSet
from core.errors import shown
from core.instruments.legs import Position
from core.portfolio.portfolio import Portfolio
from streamer.engine.book_report import NOT_FINITE, BookReport, Sleeve
from streamer.engine.graph import Graph
from streamer.engine.rates import RatesPlanner
from streamer.messages.limits import MAX_BOOKS, MAX_TRADES
from streamer.messages.outputs import PriceColumns
from streamer.messages.refusal import Refusal


class Ledger:
    """``reports`` holds the current numbers of each book, and ``curves`` those that they come from."""

    def __init__(self, rates: RatesPlanner, graph: Graph) -> None:
        self.reports: dict[str, BookReport] = {}
        self.curves: dict[str, CurveSet] = {}
        self._rates = rates
        self._graph = graph
        self._portfolios: dict[str, Portfolio] = {}
        self._sleeves: dict[str, dict[str, Sleeve]] = {}
        self._outlines: dict[str, object] = {}
        self._counts: Counter[str] = Counter()

    def __len__(self) -> int:
        return sum(map(len, self._portfolios.values()))

    def book(self, position: Position) -> None:
        """Book a trade, or amend or move the one with its id."""
        if len(self) >= MAX_TRADES and not any(position.id in each for each in self._portfolios.values()):
            raise Refusal(
                "over_limit", f"trade {shown(position.id)} would pass the limit of {MAX_TRADES:,} trades"
            )
        if len(self._counts) >= MAX_BOOKS and position.book not in self._counts:
            raise Refusal(
                "over_limit", f"book {shown(position.book)} would pass the limit of {MAX_BOOKS:,} books"
            )
        self.cancel(position.id)
        currency = position.index.currency
        if currency not in self._portfolios:
            self._portfolios = dict(sorted({**self._portfolios, currency: Portfolio()}.items()))
            self._sleeves[currency] = {}
            self._rates.need(currency)
        self._portfolios[currency].add(position)
        self._counts[position.book] += 1

    def cancel(self, trade_id: str) -> None:
        for portfolio in self._portfolios.values():
            if (position := portfolio.remove(trade_id)) is not None:
                self._counts[position.book] -= 1
                if not self._counts[position.book]:
                    del self._counts[position.book]

    def refix(self, refixed: Mapping[str, set[int]]) -> None:
        for index, days in refixed.items():
            if index[:3] in self._portfolios:
                self._portfolios[index[:3]].refix(index, days)

    def follow_curves(self, replanned: bool, ran: bool) -> None:
        """Take the curves that the graph has computed, and queue the trades that they make out of date."""
        for currency, portfolio in self._portfolios.items():
            moved = ran and not self._graph.computed.isdisjoint(self._rates.nodes(currency))
            if replanned or moved or currency not in self.curves:
                curves = self.curves[currency] = self._rates.curves(currency, self._graph)
                portfolio.rebase(curves.context)

    def compile_some(self) -> bool:
        return any(portfolio.compile_some() for portfolio in self._portfolios.values())

    def revalue(self) -> set[str]:
        """Bring ``reports`` up to date. Returns the books that changed or are gone."""
        touched: set[str] = set()
        for currency, portfolio in self._portfolios.items():
            touched |= self._revalue_currency(currency, portfolio)
        for name in touched:
            if name in self._counts:
                self.reports[name] = self._report(name)
            else:
                self.reports.pop(name, None)
        return touched

    def prices(self, book: str) -> PriceColumns:
        """Every trade's value. NaN stands for null."""
        columns = PriceColumns([], [], [], [], [], [])
        for currency, portfolio in self._portfolios.items():
            if (sleeve := self._sleeves[currency].get(book)) is None:
                continue
            ids, pv, par, errors = portfolio.trade_values(self.curves[currency], book)
            nothing = [None] * len(ids)
            columns.id += ids
            columns.currency += [currency] * len(ids)
            columns.pv += pv.tolist() if sleeve.finite else nothing
            columns.par += par.tolist() if sleeve.finite else nothing
            columns.upfront += nothing
            columns.error += errors if sleeve.finite else [NOT_FINITE] * len(ids)
        return columns

    def _revalue_currency(self, currency: str, portfolio: Portfolio) -> set[str]:
        graph, curves, sleeves = self._graph, self.curves[currency], self._sleeves[currency]
        redrawn, portfolio.changed = portfolio.changed, set()
        outline = (curves.plan, [each.group for each in curves.calibrations])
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
            for name, value in portfolio.book_values(curves, names).items():
                if name in sleeves:
                    sleeves[name].refill(value)
                else:
                    sleeve = sleeves[name] = Sleeve(value, curves)
                    sleeve.nodes = self._rates.nodes(currency, sleeve.curves)
        return redrawn.union(moved, marked)

    def _report(self, name: str) -> BookReport:
        report, states = BookReport(), self._graph.states
        for currency in self._portfolios:
            if (sleeve := self._sleeves[currency].get(name)) is not None:
                sleeve.add_to(report)
                if marked := [node for node in sleeve.nodes if states[node].reasons]:
                    inherited = (reason for node in sorted(marked) for reason in states[node].reasons)
                    report.reasons = tuple(dict.fromkeys((*report.reasons, *inherited)))
        return report
