"""What the portfolios of CDS and of tranches share."""

from abc import ABC, abstractmethod
from collections import Counter

from core.instruments.cds import CdsPosition
from core.portfolio.credit_book import CreditBook


class CreditFamily(ABC):
    """Trades are queued as they come, and all again when what they rest on changes."""

    def __init__(self, changed: set[str]) -> None:
        """The books whose trades are touched are added to ``changed``."""
        self.books: Counter[str] = Counter()
        self.positions: dict[str, CdsPosition] = {}
        self._changed = changed
        self._footing: object = None
        self._queued: dict[str, CdsPosition] = {}
        self._books: dict[str, CreditBook] = {}
        self._reset()

    def add(self, position: CdsPosition) -> None:
        self.positions[position.id] = self._queued[position.id] = position
        self.books[position.book] += 1
        self._changed.add(position.book)

    def remove(self, trade_id: str) -> CdsPosition | None:
        if (position := self.positions.pop(trade_id, None)) is None:
            return None
        if self._queued.pop(trade_id, None) is None:
            self._take_out(position)
        self._changed.add(position.book)
        self.books[position.book] -= 1
        if not self.books[position.book]:
            del self.books[position.book]
            self._books.pop(position.book, None)
        return position

    def _rest_on(self, footing: object) -> None:
        if footing != self._footing:
            self._footing, self._queued, self._books = footing, dict(self.positions), {}
            self._reset()
            self._changed.update(self.books)

    @abstractmethod
    def _take_out(self, position: CdsPosition) -> None:
        """Of a trade that is no longer queued."""

    @abstractmethod
    def _reset(self) -> None:
        """Forget all that was compiled."""
