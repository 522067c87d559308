"""The trades of the optional families, in all books of one currency."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from core.errors import InputError, shown
from core.instruments.context import FlowContext
from core.portfolio.family import Compiled, FamilyPosition, Summed, book_value
from core.portfolio.values import BookValue, Markets, TradeValues

_BLOCK_TRADES = 1000  # a booking revises its block or compiles it again, in some milliseconds


class _Unpriced:
    """Stands in for trades whose code has failed, so that the rest of their book goes on."""

    def __init__(self, ids: Iterable[str], error: Exception, sources: Iterable[str] = ()) -> None:
        cause = str(error) if isinstance(error, InputError) else f"internal error: {shown(error)}"
        self._errors, self._sources = dict.fromkeys(ids, cause), sources

    def value(self, markets: Markets) -> BookValue:
        curves, errors = markets.curves, self._errors
        last_days = dict.fromkeys(curves, curves.context.today)
        nothing = np.zeros(curves.layout.size)
        return book_value(
            curves, 0.0, nothing, len(errors), last_days=last_days, errors=errors, sources=self._sources
        )

    def trade_values(self, markets: Markets) -> TradeValues:
        nothing = np.full(len(self._errors), np.nan)
        return TradeValues(list(self._errors), nothing, nothing, list(self._errors.values()))

    def cash_due(self, markets: Markets, until: int) -> float:
        return 0.0


class _Block:
    """Trades of one book and class. ``valued`` is what gave their last value.

    It is ``revisable`` while nothing but its trades has changed since it was compiled.
    """

    def __init__(self, kind: type[FamilyPosition]) -> None:
        self.kind = kind
        self.positions: dict[str, FamilyPosition] = {}
        self.compiled: Compiled
        self.valued: Compiled
        self.revisable = False
        self._sources: frozenset[str] = frozenset()

    def compile(self, context: FlowContext) -> None:
        positions = list(self.positions.values())
        try:
            revised = self.kind.revised(self.compiled, positions) if self.revisable else None
            self.compiled, self.revisable = revised or self.kind.compile(positions, context), True
        except Exception as error:  # a fault in one family must not stop the others
            self.compiled, self.revisable = _Unpriced(self.positions, error), False
        self.valued = self.compiled

    def value(self, markets: Markets) -> BookValue:
        try:
            value, self.valued = self.compiled.value(markets), self.compiled
        except Exception as error:
            self.valued = _Unpriced(self.positions, error, self._sources)
            return self.valued.value(markets)
        self._sources = value.sources
        return value


class FamilyPortfolio:
    def __init__(self, changed: set[str]) -> None:
        """The books whose trades are touched are added to ``changed``."""
        self.books: dict[str, list[_Block]] = {}
        self.positions: dict[str, FamilyPosition] = {}
        self._changed = changed
        self._places: dict[str, _Block] = {}
        self._queued: dict[_Block, None] = {}
        self._sums: dict[str, dict[type, tuple[list[Compiled], Summed | None]]] = {}
        self._context: FlowContext | None = None

    def add(self, position: FamilyPosition) -> None:
        blocks, kind = self.books.setdefault(position.book, []), type(position)
        roomy = (each for each in blocks if each.kind is kind and len(each.positions) < _BLOCK_TRADES)
        if (block := next(roomy, None)) is None:
            blocks.append(block := _Block(kind))
        block.positions[position.id] = self.positions[position.id] = position
        self._places[position.id], self._queued[block] = block, None
        self._changed.add(position.book)

    def remove(self, trade_id: str) -> FamilyPosition | None:
        if (position := self.positions.pop(trade_id, None)) is None:
            return None
        block = self._places.pop(trade_id)
        del block.positions[trade_id]
        self._queued[block] = None
        self._changed.add(position.book)
        if not block.positions:
            del self._queued[block]
            self.books[position.book].remove(block)
            if not self.books[position.book]:
                del self.books[position.book]
                self._sums.pop(position.book, None)
        return position

    def requeue(self) -> None:
        self._queued = dict.fromkeys(block for blocks in self.books.values() for block in blocks)
        for block in self._queued:
            block.revisable = False
        self._changed.update(self.books)

    def rebase(self, context: FlowContext) -> None:
        if context is not self._context and context != self._context:
            self._context = context
            self.requeue()

    def compile_some(self) -> bool:
        if not self._queued or self._context is None:
            return False
        self._queued.popitem()[0].compile(self._context)
        return True

    def is_curved(self, name: str) -> bool:
        return any(block.kind.curved for block in self.books.get(name, ()))

    def book_values(self, markets: Markets, names: Sequence[str]) -> dict[str, BookValue]:
        while self.compile_some():
            pass
        return {name: reduce(BookValue.plus, self._values(markets, name)) for name in names}

    def trade_values(self, markets: Markets, name: str) -> TradeValues:
        """Of a book that has been valued on these markets."""
        return TradeValues.joined([each.valued.trade_values(markets) for each in self.books[name]])

    def cash_due(self, markets: Markets, until: int) -> Iterator[dict[str, float]]:
        """A block at a time, by book."""
        for name, blocks in self.books.items():
            for block in blocks:
                yield {name: block.valued.cash_due(markets, until)}

    def _values(self, markets: Markets, name: str) -> Iterator[BookValue]:
        by_kind: dict[type[FamilyPosition], list[_Block]] = {}
        for block in self.books[name]:
            by_kind.setdefault(block.kind, []).append(block)
        for kind, blocks in by_kind.items():
            if len(blocks) > 1 and (value := self._netted(markets, name, kind, blocks)):
                yield value
            else:
                yield from (block.value(markets) for block in blocks)

    def _netted(
        self, markets: Markets, name: str, kind: type[FamilyPosition], blocks: list[_Block]
    ) -> BookValue | None:
        """Where that fails, each block is valued alone, and the faulty one says why."""
        compiled = [block.compiled for block in blocks]
        with suppress(Exception):
            known = self._sums.setdefault(name, {})
            if kind not in known or list(map(id, known[kind][0])) != list(map(id, compiled)):
                known[kind] = compiled, kind.summed(compiled)
            if summed := known[kind][1]:
                for block in blocks:
                    block.valued = block.compiled
                return summed.value(markets)
        return None
