"""The trades whose latest version was refused, and the books that this leaves in doubt."""

from collections.abc import Collection, Container, Iterable
from heapq import nsmallest
from typing import NamedTuple

from streamer.messages.limits import MAX_BOOKS, MAX_TRADES
from streamer.messages.status import Reason

_TRADES_NAMED = 3
_LONGEST_DETAIL = 300  # characters; the reject has the whole of it


class RefusedTrade(NamedTuple):
    """``key`` is its record key. ``id`` and ``book`` are as it gave them, if they could be read."""

    key: str
    id: str | None
    book: str | None
    detail: str


class RefusedTrades:
    """``books`` holds, for each marked book, the cause of each refusal by its record key."""

    def __init__(self) -> None:
        self.books: dict[str, dict[str, str]] = {}
        self._marked: dict[str, tuple[str | None, list[str]]] = {}
        self._misfiled: dict[str, set[str]] = {}  # the record keys that are not their trade's id, by that id
        self._reasons: dict[str, tuple[Reason, ...]] = {}

    def add(self, refused: RefusedTrade, holders: Iterable[str], known: Container[str]) -> set[str]:
        """Mark the book that it names, and the ``holders`` of its accepted version.

        Only ``known`` books are marked once there are too many. Returns the books whose marks changed.
        """
        key, changed = refused.key, self._forget(refused.key)
        books = [
            book
            for book in {*holders, refused.book}
            if book and (book in known or book in self.books or len(self.books) < MAX_BOOKS)
        ]
        if not books or len(self._marked) >= MAX_TRADES:
            return changed
        self._marked[key] = refused.id, books
        if refused.id and refused.id != key:
            self._misfiled.setdefault(refused.id, set()).add(key)
        detail = refused.detail[:_LONGEST_DETAIL] + "..." * (len(refused.detail) > _LONGEST_DETAIL)
        for book in books:
            self.books.setdefault(book, {})[key] = detail
            self._reasons.pop(book, None)
        return changed.union(books)

    def settle(self, trade_id: str) -> Collection[str]:
        """The trade is corrected or cancelled. Returns the books whose marks changed."""
        if not self._marked:
            return ()
        return {book for key in (trade_id, *self._misfiled.get(trade_id, ())) for book in self._forget(key)}

    def reasons(self, book: str) -> tuple[Reason, ...]:
        """The first few of a book's refusals, and how many more it has."""
        if book not in self._reasons and (own := self.books.get(book)):
            details = [own[key] for key in nsmallest(_TRADES_NAMED, own)]
            if rest := len(own) - len(details):
                details.append(f"and {rest:,} more; the rejects say why")
            self._reasons[book] = tuple(Reason("refused_trade", each) for each in details)
        return self._reasons.get(book, ())

    def _forget(self, key: str) -> set[str]:
        trade_id, books = self._marked.pop(key, (None, []))
        if trade_id and trade_id != key:
            self._misfiled[trade_id].remove(key)
            if not self._misfiled[trade_id]:
                del self._misfiled[trade_id]
        for book in books:
            del self.books[book][key]
            self._reasons.pop(book, None)
            if not self.books[book]:
                del self.books[book]
        return set(books)
