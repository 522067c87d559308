"""Checkpoints as records of the state topic, such that a kill at any moment leaves a whole one.

A checkpoint is JSON, compressed and cut into parts, keyed ``checkpoint/<epoch>/<slot>/<part>``. A lead fills
its two slots in turn, and removes those of earlier epochs once it has filled one.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Mapping

import msgspec

from core.errors import InputError, shown
from streamer.kafka.shards import LEAD_SHARD
from streamer.kafka.state import STATE_VERSION, StateRecord, Versioned, later_release
from streamer.messages.checkpoint import Checkpoint

_PART_BYTES = 600_000  # in base64, still under Kafka's limit
_MOST_BYTES = 1 << 28  # unpacked; the most quotes that are allowed take an eighth of it
_KEY = re.compile(rb"checkpoint/(\d{1,16})/([01])/(\d{1,4})")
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


def records_of(checkpoint: Checkpoint, epoch: int, number: int) -> list[StateRecord]:
    data = zlib.compress(msgspec.json.encode(checkpoint), 1)
    parts = [data[start : start + _PART_BYTES] for start in range(0, len(data), _PART_BYTES)]
    return [
        StateRecord(
            LEAD_SHARD,
            b"checkpoint/%d/%d/%d" % (epoch, number % 2, place),
            msgspec.json.encode(_Part(STATE_VERSION, number, len(parts), part)),
        )
        for place, part in enumerate(parts)
    ]


def latest(records: Mapping[tuple[int, bytes], bytes]) -> Checkpoint | None:
    """The last that is whole. Raises ``InputError`` if any record is damaged or of a later release."""
    found: dict[tuple[int, int], dict[int, _Part]] = defaultdict(dict)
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
        found[int(match[1]), part.number][int(match[3])] = part
    for (epoch, number), parts in sorted(found.items(), reverse=True):
        if all(each.parts == len(parts) for each in parts.values()):
            try:
                return _unpacked(b"".join(parts[place].data for place in sorted(parts)))
            except _UNREADABLE as error:
                raise damaged(f"number {number} of epoch {epoch}: {error}") from None
    return None


def _unpacked(data: bytes) -> Checkpoint:
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(data, _MOST_BYTES)
    if not unpacker.eof:
        raise zlib.error("it is cut short, or too large")
    return msgspec.json.decode(text, type=Checkpoint)
