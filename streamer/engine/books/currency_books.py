"""The books' parts in one currency: which of them are out of date, and their numbers."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any

from core.portfolio.cash import cash_due
from core.portfolio.family import FamilyPosition
from core.portfolio.holdings import Holdings
from core.portfolio.values import Markets
from streamer.engine.books.report import NOT_FINITE, Sleeve
from streamer.engine.graph.evaluation import Graph
from streamer.engine.rates.planner import RatesPlanner
from streamer.families import Held
from streamer.messages.outputs import PriceColumns

_PAID_AT_ONCE = 3000  # trades that take some tens of milliseconds


class CurrencyBooks:
    def __init__(self, currency: str, rates: RatesPlanner) -> None:
        self.holdings = Holdings()
        self.sleeves: dict[str, Sleeve] = {}
        self._currency = currency
        self._rates = rates
        self._outline: object = None
        self._due: dict[str, None] = {}

    def notice(self, markets: Markets, graph: Graph) -> set[str]:
        """The books that changed trades, or what the graph has done, make out of date."""
        curves, sleeves, redrawn = markets.curves, self.sleeves, self.holdings.changed.copy()
        self.holdings.changed.clear()
        outline = (curves.plan, [each.group for each in curves.calibrations], markets.surfaces.plans)
        if outline != self._outline:
            self._outline = outline
            redrawn.update(sleeves)
        for name in redrawn:
            sleeves.pop(name, None)
        moved = self._readers(graph.computed)
        self._due |= dict.fromkeys([*moved, *filter(self.holdings.has_book, redrawn)])
        return redrawn.union(moved, self._readers(graph.remarked))

    def revalue(self, markets: Markets, only: Collection[str] | None) -> None:
        """Bring the sleeves of those that were noticed up to date."""
        due, sleeves = self._due, self.sleeves
        names = list(due) if only is None else [name for name in due if name in only]
        self._due = {} if only is None else {name: None for name in due if name not in only}
        for name, value in self.holdings.book_values(markets, names).items() if names else ():
            if name in sleeves and sleeves[name].describes(value):
                sleeves[name].refill(value)
            else:
                sleeve = sleeves[name] = Sleeve(value, markets.curves)
                sleeve.nodes = self._rates.nodes(self._currency, sleeve.curves) | value.sources

    def add_prices(
        self, markets: Markets, book: str, columns: PriceColumns, extra: dict[str, list[Any]]
    ) -> None:
        """``extra`` gathers the columns that only some trades have."""
        finite = self.sleeves[book].finite
        ids, pv, par, errors, upfront, accrued, own = self.holdings.trade_values(markets, book)
        nothing = [None] * len(ids)
        for name in {*extra, *own}:
            column = extra.setdefault(name, [None] * len(columns.id))
            column += own[name].tolist() if finite and name in own else nothing
        columns.id += ids
        columns.currency += [self._currency] * len(ids)
        columns.pv += pv.tolist() if finite else nothing
        columns.par += par.tolist() if finite else nothing
        columns.upfront += upfront.tolist() if finite and upfront is not None else nothing
        columns.accrued += accrued.tolist() if finite and accrued is not None else nothing
        columns.error += errors if finite else [NOT_FINITE] * len(ids)

    def cash_due(self, markets: Markets, positions: Iterable[Held], until: int) -> Iterator[dict[str, float]]:
        """In bounded shares: what the priced ones among these trades receive by that day, by book."""
        priced = (
            each
            for each in positions
            if each.currency == self._currency and not isinstance(each, FamilyPosition)
            if each.book in self.sleeves and self.sleeves[each.book].prices(each.id)
        )
        while share := list(islice(priced, _PAID_AT_ONCE)):
            yield cash_due(share, markets, until)
        yield from self.holdings.optional.cash_due(markets, until)

    def _readers(self, nodes: set[str]) -> list[str]:
        if not nodes:
            return []
        return [name for name, sleeve in self.sleeves.items() if not nodes.isdisjoint(sleeve.nodes)]
