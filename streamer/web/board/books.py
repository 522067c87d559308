"""The table of books, with totals over all of them."""

from collections import Counter, defaultdict
from heapq import nsmallest
from typing import Any

import msgspec

from streamer.web.board.shelf import Shelf

BOOKS_LISTED = 200


class Pnl(msgspec.Struct, gc=False):
    total: float | None = None


class Row(msgspec.Struct, gc=False):
    book: str
    date: str
    time: str
    status: str
    pv: dict[str, float]
    trades: int
    dv01: dict[str, float] = {}
    basis01: dict[str, float] = {}
    cs01: dict[str, float] = {}
    pnl: dict[str, Pnl] | None = None


_decode_row = msgspec.json.Decoder(Row).decode


def book_rows(books: Shelf) -> list[Row]:
    return [row for _, entry in books if (row := entry.digest(_decode_row))]


def table(rows: list[Row], find: str) -> dict[str, Any]:
    """The first books whose names hold ``find``. The totals are of all that do, listed or not."""
    wanted = find.casefold()
    found = [row for row in rows if wanted in row.book.casefold()]
    by_currency = defaultdict(list)
    for row in found:
        for currency in {*row.pv, *(row.pnl or ())}:
            by_currency[currency].append(row)
    return {
        "rows": nsmallest(BOOKS_LISTED, found, key=lambda row: (row.book.casefold(), row.book)),
        "found": len(found),
        "count": len(rows),
        "trades": sum(row.trades for row in rows),
        "statuses": Counter(row.status for row in rows),
        "date": max((row.date for row in rows), default=None),
        "totals": [_total(currency, by_currency[currency]) for currency in sorted(by_currency)],
    }


def _total(currency: str, rows: list[Row]) -> dict[str, Any]:
    pnls = [(row.pnl or {}).get(currency, Pnl()).total for row in rows]
    return {
        "currency": currency,
        "pv": sum(row.pv.get(currency, 0.0) for row in rows),
        # A sum that left a book out would pass for the whole.
        "pnl": None if None in pnls else sum(filter(None, pnls)),
        "time": min(row.time for row in rows),
        "partial": any(row.status == "partial" for row in rows),
    }
