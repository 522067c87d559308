"""Decides which records of an output topic are news. It does no I/O, and keeps no message it passed on."""

import datetime
from collections import OrderedDict
from dataclasses import dataclass
from typing import NamedTuple

from msgspec import Struct

from streamer.messages.limits import MAX_BOOKS
from streamer.messages.outputs import Counter

Stamp = tuple[int, int]  # epoch and seq

# A late record comes within seconds of the removal, and even the loss of every book at once fits twice.
REMOVALS_KEPT = 2 * MAX_BOOKS

_NEVER: Stamp = (-1, -1)


class Header(Struct, gc=False):
    """The fields that place a message. Reading only these is several times quicker than reading all."""

    type: str
    time: datetime.datetime
    epoch: Counter
    seq: Counter
    chunk: Counter = 0
    chunks: Counter = 1


class Change(NamedTuple):
    """``values`` holds one encoded message, or all chunks of a snapshot in order, or none for a removal."""

    key: str
    values: tuple[bytes, ...]


class _Seen(NamedTuple):
    stamp: Stamp
    newest_epoch: int  # on the whole topic at that moment


@dataclass(slots=True)
class _Removal:
    last: _Seen
    timestamp: int  # of the tombstone, in epoch milliseconds


class Current:
    """A key's greatest (epoch, seq) is current. Where messages come in chunks, the key is the book."""

    def __init__(self, chunked: bool) -> None:
        self._chunked = chunked
        self._present: dict[str, _Seen] = {}
        self._removed: OrderedDict[str, _Removal] = OrderedDict()
        self._partial: dict[str, tuple[Stamp, int, dict[int, bytes]]] = {}
        self._doubted: dict[str, tuple[Stamp, Change]] = {}
        self._newest_epoch = -1

    def take(self, key: str, header: Header, value: bytes) -> list[Change]:
        key = key.rpartition("/")[0] if self._chunked else key
        stamp = header.epoch, header.seq
        self._newest_epoch = max(self._newest_epoch, header.epoch)
        changes = self._vouched_for(stamp) if self._doubted else []
        if stamp > self._last(key) and (values := self._whole(key, stamp, header, value)):
            if not self._may_be_late(key, header):
                changes.append(self._accept(stamp, Change(key, values)))
            elif stamp > self._doubted.get(key, (_NEVER,))[0]:
                self._doubted[key] = stamp, Change(key, values)
        return changes

    def remove(self, key: str, timestamp: int) -> list[Change]:
        if self._chunked:
            key, _, chunk = key.rpartition("/")
            if key in self._partial and chunk.isdecimal():
                parts = self._partial[key][2]
                parts.pop(int(chunk), None)
                if not parts:
                    del self._partial[key]
            if chunk != "0":  # the book may only have shrunk
                return []
        was_present = key in self._present
        self._bury(key, timestamp)
        return [Change(key, ())] if was_present else []

    def succeed(self, earlier: "Current", state: dict[str, Change]) -> list[Change]:
        """Of a topic that was read again into ``state``: what is news to one who had followed ``earlier``."""
        changes = []
        for key in sorted(state):
            if (stamp := self._present[key].stamp) <= earlier._last(key):
                if key in earlier._present:
                    self._present[key] = earlier._present[key]
                    continue
            elif earlier._doubted.get(key, (_NEVER,))[0] != stamp:
                changes.append(state[key])
                continue
            # Compaction has taken the tombstone, and left the late record that came after it.
            del self._present[key]
            self._removed[key] = earlier._removed[key]
            if key in earlier._doubted:
                self._doubted[key] = earlier._doubted[key]
        for key in sorted(earlier._present.keys() - self._present.keys()):
            self._present[key] = earlier._present[key]
            if key not in self._partial:  # or else its next snapshot is under way
                doubted, removal = self._doubted.get(key), self._removed.get(key)
                self._bury(key, removal.timestamp if removal else 0)
                if doubted:
                    self._doubted[key] = doubted
                changes.append(Change(key, ()))
            else:
                self._removed.pop(key, None)
                self._doubted.pop(key, None)
        for key, removal in earlier._removed.items():
            if key not in self._present:
                own = self._removed.setdefault(key, removal)
                own.last = max(own.last, removal.last)
        self._forget_old_removals()
        return changes

    def _last(self, key: str) -> Stamp:
        if seen := self._present.get(key):
            return seen.stamp
        return self._removed[key].last.stamp if key in self._removed else _NEVER

    def _whole(self, key: str, stamp: Stamp, header: Header, value: bytes) -> tuple[bytes, ...]:
        """Only a key's newest snapshot is collected, so one whose owner died halfway does not stay."""
        if not self._chunked:
            return (value,)
        if key not in self._partial or stamp > self._partial[key][0]:
            self._partial[key] = stamp, header.chunks, {}
        wanted, count, parts = self._partial[key]
        if stamp == wanted and header.chunk < count:
            parts[header.chunk] = value
        if len(parts) < count:
            return ()
        del self._partial[key]
        return tuple(parts[chunk] for chunk in range(count))

    def _may_be_late(self, key: str, header: Header) -> bool:
        """A tombstone has no stamp, so a deposed owner's last write can look like the key's return.

        It shows by having been computed before the tombstone was written, or by an epoch that has appeared
        on the topic since the key's last message.
        """
        if (removal := self._removed.get(key)) is None:
            return False
        last = removal.last
        if last.stamp != _NEVER and header.epoch == last.stamp[0] and self._newest_epoch > last.newest_epoch:
            return True
        return round(1000 * header.time.timestamp()) < removal.timestamp

    def _vouched_for(self, stamp: Stamp) -> list[Change]:
        """An owner begins a cycle only if it was still the owner after the last, so that one was not late."""
        cleared = [each for each in self._doubted.values() if each[0][0] == stamp[0] and each[0] < stamp]
        return [self._accept(*each) for each in cleared]

    def _accept(self, stamp: Stamp, change: Change) -> Change:
        self._removed.pop(change.key, None)
        self._doubted.pop(change.key, None)
        self._present[change.key] = _Seen(stamp, self._newest_epoch)
        return change

    def _bury(self, key: str, timestamp: int) -> None:
        before = self._removed.pop(key, None)
        last = self._present.pop(key, before.last if before else _Seen(_NEVER, self._newest_epoch))
        self._doubted.pop(key, None)
        self._removed[key] = _Removal(last, timestamp)
        self._forget_old_removals()

    def _forget_old_removals(self) -> None:
        while len(self._removed) > REMOVALS_KEPT:
            self._doubted.pop(self._removed.popitem(last=False)[0], None)
