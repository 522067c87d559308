"""What a run leaves on the state topic for the next, since the inputs cannot give it back. Version 1.

Record keys: ``epoch``; ``rejected``, the input offsets up to which refusals have been published; and
``output/<topic>/<key>`` for each output key that exists, so that the next run can remove those now gone.
"""

import logging
from collections.abc import Iterable, Mapping

import msgspec

from core.errors import InputError, shown
from streamer.kafka.topics import STATE_TOPIC
from streamer.messages.outputs import Counter
from streamer.messages.records import OutputRecord

STATE_VERSION = 1

log = logging.getLogger(__name__)


class _Versioned(msgspec.Struct):
    v: int


class _Record(_Versioned, omit_defaults=True):
    epoch: Counter = 0
    offsets: list[tuple[str, int, int]] = []  # topic without its prefix, partition, next unread offset


class RunState:
    """The methods that change it return the records that say so."""

    def __init__(self) -> None:
        self.epoch = 0
        self.rejected: dict[tuple[str, int], int] = {}
        self.outputs: set[tuple[str, str]] = set()

    def load(self, key: bytes | None, value: bytes | None) -> None:
        """Take one record of the topic. One of a later release raises ``InputError``."""
        name = (key or b"").decode(errors="replace")
        record = None if value is None else _decoded(name, value)
        kind, _, rest = name.partition("/")
        topic, _, output = rest.partition("/")
        if kind == "output":
            (self.outputs.discard if value is None else self.outputs.add)((topic, output))
        elif record and name == "epoch":
            self.epoch = max(self.epoch, record.epoch)
        elif record and name == "rejected":
            self.rejected = {(each, partition): offset for each, partition, offset in record.offsets}

    def begin(self, least: int) -> OutputRecord:
        """Take a new epoch. With the clock as ``least``, it rises even if the topic was lost."""
        self.epoch = max(self.epoch + 1, least)
        return _record("epoch", _Record(STATE_VERSION, epoch=self.epoch))

    def added(self, outputs: Iterable[OutputRecord]) -> list[OutputRecord]:
        """To be written before the outputs are."""
        new = {(topic, key) for topic, key, value in outputs if key and value} - self.outputs
        self.outputs |= new
        return [_record(f"output/{topic}/{key}", _Record(STATE_VERSION)) for topic, key in sorted(new)]

    def settled(self, outputs: list[OutputRecord], read: Mapping[tuple[str, int], int]) -> list[OutputRecord]:
        """To be written after the outputs are. ``read`` holds the input offsets that they come from."""
        gone = [(topic, key) for topic, key, value in outputs if key and value is None]
        self.outputs.difference_update(gone)
        records = [OutputRecord(STATE_TOPIC, f"output/{topic}/{key}", None) for topic, key in gone]
        if any(record.topic == "rejects" for record in outputs):
            offsets = [(*place, offset) for place, offset in read.items()]
            records.append(_record("rejected", _Record(STATE_VERSION, offsets=offsets)))
        return records


def _record(key: str, content: _Record) -> OutputRecord:
    return OutputRecord(STATE_TOPIC, key, msgspec.json.encode(content))


def _decoded(name: str, value: bytes) -> _Record | None:
    try:
        version = msgspec.json.decode(value, type=_Versioned).v
        if version <= STATE_VERSION:
            return msgspec.json.decode(value, type=_Record)
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        log.warning("passed over a damaged state record", extra={"key": name, "error": str(error)})
        return None
    raise InputError(
        f"the state topic's record {shown(name)} has version {version}, but this release reads "
        f"version {STATE_VERSION}. Run the later release, or choose another --prefix"
    )
