"""The current message of each key of one topic, as bytes, within a budget of memory."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import msgspec

T = TypeVar("T")

# What a message that is not Tickcurve's can raise, when it is decoded or its fields are used.
UNREADABLE = (
    msgspec.MsgspecError,
    RecursionError,
    ArithmeticError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
)

_ENTRY_BYTES = 500  # about what Python needs for an entry, besides its message
_REMOVED_KEPT = 20_000


class Head(msgspec.Struct, gc=False):
    """All that is decoded of a message which nobody looks at."""

    epoch: int
    seq: int
    time: str
    status: str = "ok"
    kind: str = ""

    @property
    def stamp(self) -> tuple[int, int]:
        return self.epoch, self.seq


_decode_head = msgspec.json.Decoder(Head).decode


@dataclass(slots=True)
class Entry:
    head: Head
    raw: bytes
    _digests: dict[object, Any] = field(default_factory=dict)

    def digest(self, make: Callable[[bytes], T]) -> T | None:
        """``make`` runs once for a message, however many browsers ask. ``None`` if it cannot read it."""
        if make not in self._digests:
            try:
                self._digests[make] = make(self.raw)
            except UNREADABLE:
                self._digests[make] = None
        return cast(T | None, self._digests[make])


class Shelf:
    """Past its budget it drops what was written or looked up longest ago; a heartbeat brings that back."""

    def __init__(self, budget_bytes: int) -> None:
        self._entries: OrderedDict[str, Entry] = OrderedDict()
        self._removed: OrderedDict[str, tuple[int, int]] = OrderedDict()
        self._room = budget_bytes

    def put(self, key: str, value: bytes | None) -> Entry | None:
        """The new entry, unless the record is a tombstone, outdated or unreadable."""
        held = self._entries.get(key)
        if value is None:
            if held:
                self._drop(key)
                # A deposed owner's late record must not bring the key back.
                self._removed[key] = held.head.stamp
                if len(self._removed) > _REMOVED_KEPT:
                    self._removed.popitem(last=False)
            return None
        try:
            head = _decode_head(value)
        except UNREADABLE:
            return None
        if head.stamp <= (held.head.stamp if held else self._removed.get(key, (-1, -1))):
            return None
        if held:
            self._drop(key)
        self._removed.pop(key, None)
        entry = self._entries[key] = Entry(head, value)
        self._room -= len(key) + len(value) + _ENTRY_BYTES
        while self._room < 0:
            self._drop(next(iter(self._entries)))
        return entry

    def get(self, key: str) -> Entry | None:
        if entry := self._entries.get(key):
            self._entries.move_to_end(key)
        return entry

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[tuple[str, Entry]]:
        return iter(self._entries.items())

    def _drop(self, key: str) -> None:
        self._room += len(key) + len(self._entries.pop(key).raw) + _ENTRY_BYTES
