"""Every trade that is booked, and which of them are this instance's own."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator

from core.errors import shown
from core.models.trades import ModelledPosition
from streamer.engine.books.refused import RefusedTrade, RefusedTrades
from streamer.engine.books.watches import ModelledTrades, Watch
from streamer.families import Held
from streamer.messages.limits import MAX_BOOKS, MAX_TRADES
from streamer.messages.refusal import Refusal

_SORTED_AT_ONCE = 20_000  # trades that take some tens of milliseconds


class Register(ABC):
    """The trades of other instances' books are kept decoded, ready to be taken over, but are not held.

    ``booked`` gathers the books whose trades changed, and ``changes``, once it is set, those trades' ids.
    ``_stale`` gathers the books whose reports are out of date. A book exists while it has a trade, be that
    accepted or refused.
    """

    def __init__(self) -> None:
        self.booked: set[str] = set()
        self.changes: set[str] | None = None
        self.modelled = ModelledTrades()
        self.refused = RefusedTrades()
        self._stale: set[str] = set()
        self._watches: dict[str, list[Watch]] = {}
        self._counts: Counter[str] = Counter()
        self._positions: dict[str, Held] = {}
        self._owns: Callable[[str], bool] = lambda book: True
        self._unsorted: list[str] = []

    def books(self) -> list[str]:
        """Its own."""
        return list(filter(self._owns, {**self._counts, **self.refused.books}))

    def owns_book(self, name: str) -> bool:
        return (name in self._counts or name in self.refused.books) and self._owns(name)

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

    def refuse(self, refused: RefusedTrade) -> None:
        """Mark the book that a refused trade names, and the one that holds its last accepted version."""
        held = (self._positions.get(name) for name in (refused.key, refused.id) if name)
        self._remark(self.refused.add(refused, [each.book for each in held if each], self._counts))

    def cancel(self, trade_id: str) -> None:
        if books := self.refused.settle(trade_id):
            self._remark(books)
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
        self._stale.update(self.refused.books)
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

    def _remark(self, books: Collection[str]) -> None:
        self._stale.update(books)
        for book in books:
            for watch in self._watches.get(book, ()):
                watch.revision += 1

    @abstractmethod
    def _hold(self, position: Held) -> None:
        """Begin to price a trade."""

    @abstractmethod
    def _release(self, position: Held) -> None:
        """Cease to, if it was held."""
