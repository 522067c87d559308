"""A subscriber: keeps the total value of all books, by currency, and prints it when it changes.

python examples/subscriber.py
"""

import asyncio
from collections import defaultdict
from contextlib import suppress

from streamer import BookMessage, subscribe


def summary(books: dict[str, BookMessage]) -> str:
    totals: dict[str, float] = defaultdict(float)
    for book in books.values():
        for currency, pv in book.pv.items():
            totals[currency] += pv
    amounts = "".join(f"  {currency} {pv:,.2f}" for currency, pv in sorted(totals.items()))
    doubtful = sorted(name for name, book in books.items() if book.status != "ok")
    return f"{len(books)} books{amounts}" + (f"  not ok: {doubtful}" if doubtful else "")


async def main() -> None:
    books: dict[str, BookMessage] = {}
    printed = ""
    async for update in subscribe("books", conflate=True):
        if update.message is None:
            books.pop(update.key, None)
        else:
            books[update.key] = update.message
        # An idle service repeats its books, as a sign of life.
        if (line := summary(books)) != printed:
            print(printed := line, flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        asyncio.run(main())
