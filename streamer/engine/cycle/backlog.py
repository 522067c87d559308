"""The books that the coming cycle is to publish, and the ``seq`` that it gives them."""


class Backlog:
    """Rates-only books may go out before the rest of their cycle, under the same ``seq``."""

    def __init__(self) -> None:
        self.seq = 1
        self.first: set[str] = set()
        self.others: set[str] = set()
        self._gone_ahead: set[str] = set()

    def go_ahead(self, books: set[str]) -> None:
        self.first -= books
        self._count_again(books)
        self._gone_ahead |= books

    def take(self) -> tuple[set[str], set[str]]:
        """The rates-only books that have not gone ahead, and the others."""
        first, others, self.first, self.others = self.first, self.others, set(), set()
        self._count_again(first | others)
        return first - others, others

    def end_cycle(self, published: bool) -> None:
        self.seq += published or bool(self._gone_ahead)
        self._gone_ahead = set()

    def _count_again(self, books: set[str]) -> None:
        """A book that went ahead, and has changed since, needs a greater ``seq``."""
        if not self._gone_ahead.isdisjoint(books):
            self.end_cycle(True)
