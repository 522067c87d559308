"""All trades of one currency, whatever their family."""

import math
from collections.abc import Iterable, Sequence

from core.curves.curve_set import GAMMA_STEP
from core.instruments.catalogue import AnyPosition
from core.instruments.cds import CdsPosition
from core.instruments.context import FlowContext
from core.instruments.legs import Position
from core.portfolio.credit import CreditPortfolio
from core.portfolio.families import FamilyPortfolio
from core.portfolio.family import FamilyPosition
from core.portfolio.futures import ListedFutures, is_future
from core.portfolio.options import OptionPortfolio
from core.portfolio.portfolio import Portfolio
from core.portfolio.tranches import TranchePortfolio
from core.portfolio.values import BookValue, Markets, TradeValues


class Holdings:
    """``changed`` gathers the books whose trades were touched; the caller clears it."""

    def __init__(self) -> None:
        self.changed: set[str] = set()
        self._linear = Portfolio(self.changed)
        self._futures = ListedFutures(self._linear)
        self._options = OptionPortfolio(self.changed)
        self._cds, self._tranches = self._credit = (
            CreditPortfolio(self.changed),
            TranchePortfolio(self.changed),
        )
        self.optional = FamilyPortfolio(self.changed)
        self._compiled = (self._linear, self._options, self.optional)
        self._all = (*self._compiled, *self._credit)

    def __len__(self) -> int:
        return sum(len(family.positions) for family in self._all)

    def __contains__(self, trade_id: str) -> bool:
        return any(trade_id in family.positions for family in self._all)

    def has_book(self, name: str) -> bool:
        return self._linear.has_book(name) or any(name in each.books for each in self._all[1:])

    def is_rates_only(self, name: str, options: bool) -> bool:
        """Whether the book has nothing here but swaps and FRAs or, with ``options``, caps and swaptions."""
        if name in self._cds.books or name in self._tranches.books or name in self.optional.books:
            return False
        return options or name not in self._options.books

    def add(self, position: AnyPosition | FamilyPosition) -> None:
        """Book a trade whose id is not held."""
        if isinstance(position, Position):
            (self._futures if is_future(position) else self._linear).add(position)
        elif isinstance(position, CdsPosition):
            (self._tranches if position.band else self._cds).add(position)
        elif isinstance(position, FamilyPosition):
            self.optional.add(position)
        else:
            self._options.add(position)

    def remove(self, trade_id: str) -> AnyPosition | FamilyPosition | None:
        """Cancel a trade, and return it if there was one."""
        self._futures.remove(trade_id)
        return (
            self._linear.remove(trade_id)
            or self._options.remove(trade_id)
            or self._cds.remove(trade_id)
            or self._tranches.remove(trade_id)
            or self.optional.remove(trade_id)
        )

    def refix(self, index: str, days: Iterable[int]) -> None:
        """Queue the trades that may use a fixing of the index on one of the days."""
        for family in (self._linear, self._options):
            family.refix(index, days)

    def rebase(self, context: FlowContext) -> None:
        """Queue the trades that compile differently in a new context: on a new date, all of them."""
        for family in self._compiled:
            family.rebase(context)

    def follow(self, markets: Markets) -> None:
        """Note the books whose futures or credit trades a new market changes."""
        self._futures.follow(markets.curves.plan)
        for family in self._credit:
            family.follow(markets)

    def compile_some(self) -> bool:
        """Compile a bounded share of the queue. Returns whether there was any."""
        return any(family.compile_some() for family in self._compiled)

    def book_values(self, markets: Markets, names: Sequence[str]) -> dict[str, BookValue]:
        """The values, ladders and hedges of the named books. Those with options also have a gamma."""
        self._prepare(markets)
        linear = [name for name in names if self._linear.has_book(name)]
        values = self._linear.book_values(markets.curves, linear) if linear else {}
        if curved := [name for name in names if name in self._options.books]:
            for name, part in self._options.book_values(markets, curved).items():
                values[name] = values[name].plus(part) if name in values else part
            for name, moved in zip(curved, self._shifted_pvs(markets, curved), strict=True):
                value = values[name]
                dv01 = float(value.ladder @ markets.curves.outright)
                gamma = 2 * (moved - value.pv - GAMMA_STEP * dv01) / GAMMA_STEP**2
                whole = math.isfinite(gamma) and not self.optional.is_curved(name)
                values[name] = value._replace(gamma=gamma if whole else None)
        for name in self._futures.books.keys() & values.keys() if self._futures.books else ():
            values[name] = self._futures.with_quotes(values[name], name, markets.curves)
        for family in (*self._credit, self.optional):
            if own := [name for name in names if name in family.books]:
                for name, part in family.book_values(markets, own).items():
                    values[name] = values[name].plus(part) if name in values else part
        return values

    def trade_values(self, markets: Markets, name: str) -> TradeValues:
        """The PV and par rate of each trade in a book."""
        self._prepare(markets)
        parts = [self._linear.trade_values(markets.curves, name)] if self._linear.has_book(name) else []
        if name in self._futures.books:
            parts = [self._futures.trade_values(parts[0], name, markets.curves)]
        parts += [each.trade_values(markets, name) for each in self._all[1:] if name in each.books]
        return TradeValues.joined(parts)

    def _prepare(self, markets: Markets) -> None:
        self._futures.follow(markets.curves.plan)
        if self._options.positions:
            self._options.rebase(markets.curves.context)
            while self._options.compile_some():
                pass

    def _shifted_pvs(self, markets: Markets, names: list[str]) -> list[float]:
        if markets.curves.shifted is None:
            return [math.nan] * len(names)
        pvs = self._options.shifted_pvs(markets, names) + self._linear.shifted_pvs(markets.curves, names)
        return [float(pv) for pv in pvs]
