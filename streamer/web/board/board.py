"""The state of the output topics, and the answer to a browser's question."""

from collections import deque
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import msgspec

from streamer.web.board.books import book_rows, table
from streamer.web.board.history import History
from streamer.web.board.market import PANELS, catalogue, curves_by_quote, drawn
from streamer.web.board.question import Question
from streamer.web.board.risk import risk
from streamer.web.board.shelf import UNREADABLE, Entry, Shelf
from streamer.web.board.trades import largest_trades

ANSWER_BYTES = 1 << 20
REJECTS_KEPT = 20

# Prices have room for the 2,000,000 trades that the service allows, if their ids are of a usual length.
_BUDGETS_MIB = {"books": 32, "hedges": 64, "prices": 192, "parameters": 64, "scenarios": 16}
_BOOKS_REMEMBERED = 64


class _Reject(msgspec.Struct, gc=False):
    time: str
    reason: str
    detail: str
    topic: str
    offset: int


class Board:
    """``history`` outlives a board, so that a new connection to the broker does not clear the charts."""

    def __init__(self, history: History) -> None:
        self._shelves = {topic: Shelf(mib << 20) for topic, mib in _BUDGETS_MIB.items()}
        self._rejects: deque[_Reject] = deque(maxlen=REJECTS_KEPT)
        self._history = history
        self._trades: dict[str, dict[str, Any]] = {}

    def take(self, topic: str, key: bytes | None, value: bytes | None) -> None:
        if topic == "rejects":
            self._take_reject(value or b"")
        elif key is not None:
            name = key.decode(errors="replace")
            entry = self._shelves[topic].put(name, value)
            if topic == "parameters" and value is None:
                self._history.forget(name)
            elif entry and PANELS.get(entry.head.kind) == "model":
                self._history.note(name, entry)
            elif topic == "books" and value is None:
                self._trades.pop(name, None)

    def answer(self, question: Question) -> dict[str, Any]:
        """``tags`` names every part's state, and ``parts`` holds those that the browser lacks."""
        tags, parts, room, held = {}, {}, ANSWER_BYTES, question.have.split(".")
        for name, part in self._parts(question).items():
            encoded = msgspec.json.encode(part)
            if len(encoded) > ANSWER_BYTES:
                encoded = b'{"too_large":true}'
            tag = blake2b(name.encode() + encoded, digest_size=6).hexdigest()
            if tag not in held:
                if len(encoded) > room:
                    continue  # with no tag, the browser asks for it again
                parts[name], room = msgspec.Raw(encoded), room - len(encoded)
            tags[name] = tag
        return {"tags": tags, "parts": parts}

    def _parts(self, question: Question) -> dict[str, Any]:
        books, parameters = self._shelves["books"], self._shelves["parameters"]
        rows, objects = book_rows(books), catalogue(parameters)
        book = question.book
        if book not in books:
            book = min(rows, key=lambda row: (-row.trades, row.book)).book if rows else ""
        chosen = {"book": book or None}
        for panel in dict.fromkeys(PANELS.values()):
            name = getattr(question, panel)
            entry = parameters.get(name)
            fits = entry is not None and PANELS.get(entry.head.kind) == panel
            chosen[panel] = name if fits else objects[panel][0][0] if panel in objects else None
        return {
            "chosen": chosen,
            "books": table(rows, question.find),
            "book": _drawn(books.get(book)),
            "risk": self._risk(book),
            "trades": self._largest(book),
            "scenarios": _drawn(self._shelves["scenarios"].get(book)),
            "objects": objects,
            **{panel: _drawn(parameters.get(chosen[panel] or "")) for panel in chosen if panel != "book"},
            "history": self._history.of(chosen["model"] or ""),
            "rejects": list(reversed(self._rejects)),
        }

    def _risk(self, book: str) -> dict[str, Any] | None:
        if (entry := self._shelves["hedges"].get(book)) is None:
            return None
        return _risk(entry.raw, frozenset(curves_by_quote(self._shelves["parameters"]).items()))

    def _largest(self, book: str) -> dict[str, Any] | None:
        """While a snapshot is arriving, the last whole one stands."""
        last = self._trades.pop(book, None)
        if trades := largest_trades(self._shelves["prices"], book) or last:
            self._trades[book] = trades
            if len(self._trades) > _BOOKS_REMEMBERED:
                del self._trades[next(iter(self._trades))]
        return trades

    def _take_reject(self, value: bytes) -> None:
        try:
            reject = msgspec.json.decode(value, type=_Reject)
        except UNREADABLE:
            return
        if reject not in self._rejects:
            self._rejects.append(reject)


def _drawn(entry: Entry | None) -> msgspec.Raw | None:
    return entry.digest(drawn) if entry else None


@lru_cache(maxsize=8)
def _risk(raw: bytes, curves: frozenset[tuple[str, str]]) -> dict[str, Any] | None:
    try:
        return risk(raw, dict(curves))
    except UNREADABLE:
        return None
