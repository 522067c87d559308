"""A book's largest trades, from one whole snapshot of its prices."""

from dataclasses import dataclass
from heapq import nlargest
from itertools import islice
from typing import Any

import msgspec

from streamer.web.board.shelf import Shelf

TRADES_LISTED = 25

_UNPRICED_LISTED = 5


class _Columns(msgspec.Struct, gc=False):
    id: list[str]
    currency: list[str]
    pv: list[float | None]
    par: list[float | None]
    error: list[str | None]


class _Prices(msgspec.Struct, gc=False):
    chunks: int
    columns: _Columns


@dataclass(frozen=True)
class _Chunk:
    chunks: int
    count: int
    largest: list[dict[str, Any]]
    unpriced: list[dict[str, Any]]


def largest_trades(prices: Shelf, book: str) -> dict[str, Any] | None:
    """``None`` while the chunks are not all there, or are of different snapshots."""
    first = prices.get(f"{book}/0")
    if first is None or (opening := first.digest(_chunk)) is None:
        return None
    chunks = []
    for number in range(opening.chunks):
        entry = prices.get(f"{book}/{number}")
        if entry is None or entry.head.stamp != first.head.stamp or (chunk := entry.digest(_chunk)) is None:
            return None
        chunks.append(chunk)
    priced = (trade for chunk in chunks for trade in chunk.largest)
    return {
        "time": first.head.time,
        "count": sum(chunk.count for chunk in chunks),
        "largest": nlargest(TRADES_LISTED, priced, key=lambda trade: abs(trade["pv"])),
        "unpriced": list(islice((trade for chunk in chunks for trade in chunk.unpriced), _UNPRICED_LISTED)),
    }


def _chunk(raw: bytes) -> _Chunk:
    message = msgspec.json.decode(raw, type=_Prices)
    columns = msgspec.structs.asdict(message.columns)
    sizes = {row: abs(pv) for row, pv in enumerate(message.columns.pv) if pv is not None}
    unpriced = [row for row, pv in enumerate(message.columns.pv) if pv is None]

    def trades(rows: list[int]) -> list[dict[str, Any]]:
        return [{name: column[row] for name, column in columns.items()} for row in rows]

    return _Chunk(
        message.chunks,
        len(message.columns.id),
        trades(nlargest(TRADES_LISTED, sizes, key=sizes.__getitem__)),
        trades(unpriced[:_UNPRICED_LISTED]),
    )
