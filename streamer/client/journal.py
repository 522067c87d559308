"""Decides which rejects are news. They have no key, and many share an (epoch, seq)."""

from collections import OrderedDict

import msgspec

from streamer.messages.limits import MAX_REJECTS_AT_ONCE
from streamer.messages.records import INPUT_TOPICS

_REMEMBERED = len(INPUT_TOPICS) * MAX_REJECTS_AT_ONCE  # the most that a crash can repeat


class _Refused(msgspec.Struct, frozen=True, gc=False):
    topic: str
    partition: int
    offset: int
    detail: str


class Journal:
    def __init__(self) -> None:
        self._read: dict[int, tuple[int, int]] = {}  # by partition: the last offset, and the latest timestamp
        self._recent: OrderedDict[int, None] = OrderedDict()
        self._decode = msgspec.json.Decoder(_Refused).decode

    def is_news(self, partition: int, offset: int, timestamp: int, value: bytes) -> bool:
        """Of a record's place, and its value. Raises ``msgspec.MsgspecError`` if that is no reject."""
        last_offset, latest = self._read.get(partition, (-1, -1))
        if offset <= last_offset:
            if timestamp <= latest:
                return False
            self._recent.clear()  # the topics were made anew, so old places name other input now
        self._read[partition] = offset, max(timestamp, latest)
        if (identity := hash(self._decode(value))) in self._recent:
            return False
        self._recent[identity] = None
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)
        return True
