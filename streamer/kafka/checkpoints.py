"""Checkpoints as records of the state topic, such that a kill at any moment leaves a whole one.

A checkpoint is JSON, compressed and cut into parts, keyed ``checkpoint/<epoch>/<slot>/<part>``. That is the
lead's, of the market. Each owner also keeps one of its books' P&L, under ``checkpoint/books/``. A writer
fills its two slots in turn, and removes those that it supersedes once it has filled one.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

import msgspec

from core.errors import InputError, shown
from streamer.kafka.shards import LEAD_SHARD, shard_of
from streamer.kafka.state import STATE_VERSION, StateRecord, Versioned, later_release
from streamer.messages.checkpoint import Checkpoint, SavedBooks

_PART_BYTES = 600_000  # in base64, still under Kafka's limit
_MOST_BYTES = 1 << 28  # unpacked; the most quotes that are allowed take an eighth of it
_BOOKS = b"books/"
_KEY = re.compile(rb"checkpoint/(books/)?(\d{1,16})/[01]/(\d{1,4})")
_UNREADABLE = (msgspec.MsgspecError, RecursionError, UnicodeError, zlib.error)


class _Part(Versioned):
    number: int
    parts: int
    data: bytes


def damaged(cause: str) -> InputError:
    return InputError(
        f"the checkpoint on the state topic is damaged: {cause}. It is left as it is. To rebuild from the "
        "input topics without it, start with --discard-checkpoint"
    )


def records_of(checkpoint: Checkpoint | SavedBooks, epoch: int, number: int) -> list[StateRecord]:
    kind, shard = (
        (_BOOKS, min(checkpoint.shards)) if isinstance(checkpoint, SavedBooks) else (b"", LEAD_SHARD)
    )
    data = zlib.compress(msgspec.json.encode(checkpoint), 1)
    parts = [data[start : start + _PART_BYTES] for start in range(0, len(data), _PART_BYTES)]
    return [
        StateRecord(
            shard,
            b"checkpoint/%b%d/%d/%d" % (kind, epoch, number % 2, place),
            msgspec.json.encode(_Part(STATE_VERSION, number, len(parts), part)),
        )
        for place, part in enumerate(parts)
    ]


class Stored(NamedTuple):
    """The last whole checkpoint of the market, and of each epoch's books, the latest epoch first."""

    market: Checkpoint | None
    books: dict[int, SavedBooks]

    def epoch_for(self, book: str) -> int | None:
        """The one whose P&L of this book is the latest."""
        return next(
            (epoch for epoch, each in self.books.items() if shard_of(book, each.count) in each.shards), None
        )

    def needed(self, shards: Iterable[int], count: int) -> set[int]:
        """The epochs that may have the latest P&L of some book in these shards, out of ``count``."""
        epochs = set()
        for shard in shards:
            for epoch, each in self.books.items():
                if each.count != count or shard in each.shards:
                    epochs.add(epoch)
                    if each.count == count:
                        break
        return epochs


def stored(records: Mapping[tuple[int, bytes], bytes]) -> Stored:
    """Raises ``InputError`` if any record is damaged or of a later release."""
    found: dict[tuple[int, int, bool], dict[int, _Part]] = defaultdict(dict)
    for (_, key), value in records.items():
        name = key.decode(errors="replace")
        try:
            if (version := msgspec.json.decode(value, type=Versioned).v) > STATE_VERSION:
                raise later_release(name, version)
            part = msgspec.json.decode(value, type=_Part)
        except _UNREADABLE as error:
            raise damaged(f"record {shown(name)}: {error}") from None
        if not (match := _KEY.fullmatch(key)) or int(match[3]) >= part.parts:
            raise damaged(f"record {shown(name)} has a wrong key")
        found[int(match[2]), part.number, bool(match[1])][int(match[3])] = part
    market, books = None, {}
    for (epoch, number, of_books), parts in sorted(found.items(), reverse=True):
        if all(each.parts == len(parts) for each in parts.values()):
            try:
                if of_books and epoch not in books:
                    books[epoch] = msgspec.json.decode(_unpacked(parts), type=SavedBooks)
                elif not of_books and market is None:
                    market = msgspec.json.decode(_unpacked(parts), type=Checkpoint)
            except _UNREADABLE as error:
                raise damaged(f"number {number} of epoch {epoch}: {error}") from None
    return Stored(market, books)


def superseded(places: Iterable[tuple[int, bytes]], lead: bool, kept: Container[int]) -> list[StateRecord]:
    """Tombstones for the books' checkpoints of all but the ``kept`` epochs; from a lead, for all else too."""
    matches = ((place, _KEY.fullmatch(place[1])) for place in places)
    return [
        StateRecord(*place, None)
        for place, match in matches
        if (int(match[2]) not in kept if match and match[1] else lead)
    ]


def _unpacked(parts: Mapping[int, _Part]) -> bytes:
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(b"".join(parts[place].data for place in sorted(parts)), _MOST_BYTES)
    if not unpacker.eof:
        raise zlib.error("it is cut short, or too large")
    return text
