"""What the state topic holds, since the inputs cannot give it back. Version 1.

A shard's partition has its ``epoch``, and ``output/<topic>/<key>`` for each output that exists, so that the
next owner can remove those now gone. The lead's also has ``rejected``, ``accepted/<topic>/<key>``,
``convexity``, ``fits`` and the ``checkpoint/`` records.
"""

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import msgspec

from core.errors import InputError, shown
from core.instruments.convexity import Convexity
from streamer.engine.volatility.model_node import SharedFit
from streamer.kafka.shards import LEAD_SHARD, shard_of_output
from streamer.messages.outputs import Counter
from streamer.messages.records import OutputRecord

STATE_VERSION = 1
CHECKPOINT = b"checkpoint"

Output = tuple[str, str]  # the topic and the key

log = logging.getLogger(__name__)


class StateRecord(NamedTuple):
    shard: int
    key: bytes
    value: bytes | None


class Versioned(msgspec.Struct):
    v: int


class Entry(Versioned, omit_defaults=True):
    """The value of any record but a checkpoint's. ``writer`` is the owner's transactional id."""

    epoch: Counter = 0
    owner: str = ""
    writer: str = ""
    offsets: list[tuple[str, int, int]] = []  # topic without its prefix, partition, next unread offset
    value: str = ""
    curves: dict[str, Convexity] = {}
    fits: dict[str, SharedFit] = {}


class RunState:
    """The methods that change it return the records that say so.

    ``noted`` gathers the outputs that were written under another epoch than ``epoch``, this instance's own.
    """

    def __init__(self, shards: int) -> None:
        self.shards = shards
        self.epoch = 0
        self.claims: dict[int, Entry] = {}
        self.rejected: dict[tuple[str, int], int] = {}
        self.outputs: dict[Output, int] = {}  # with the partition that says so
        self.noted: set[Output] = set()
        self.accepted: dict[tuple[str, bytes], bytes] = {}
        self.convexity: dict[str, Convexity] = {}
        self.fits: dict[str, SharedFit] = {}
        self.checkpoints: dict[tuple[int, bytes], bytes] = {}

    def load(self, shard: int, key: bytes, value: bytes | None) -> None:
        """Take one record of the topic. One of a later release raises ``InputError``."""
        if key.startswith(CHECKPOINT):
            self.checkpoints.pop((shard, key), None)
            if value is not None:
                self.checkpoints[shard, key] = value
            return
        name = key.decode(errors="replace")
        entry = None if value is None else _decoded(name, value)
        kind, _, rest = name.partition("/")
        topic, _, own = rest.partition("/")
        if kind == "output" and value is None:
            self.outputs.pop((topic, own), None)
        elif kind == "output":
            self.outputs[topic, own] = shard
            if not entry or entry.epoch != self.epoch:
                self.noted.add((topic, own))
        elif kind == "accepted" and value is None:
            self.accepted.pop((topic, own.encode()), None)
        elif entry and kind == "accepted":
            self.accepted[topic, own.encode()] = entry.value.encode()
        elif entry and name == "epoch" and entry.epoch >= self.claims.get(shard, entry).epoch:
            self.claims[shard] = entry
        elif entry and name == "rejected":
            self.rejected = {(each, partition): offset for each, partition, offset in entry.offsets}
        elif entry and name == "convexity":
            self.convexity = entry.curves
        elif entry and name == "fits":
            self.fits = entry.fits

    def next_epoch(self, least: int, shard: int) -> int:
        """With the clock as ``least``, it rises even if the topic was lost. No other shard's owner has it."""
        epoch = max(least, self.epoch + 1, *(each.epoch + 1 for each in self.claims.values()))
        return epoch + (shard - epoch) % self.shards

    def claim(self, shards: Iterable[int], epoch: int, owner: str, writer: str) -> list[StateRecord]:
        entry, self.epoch = Entry(STATE_VERSION, epoch, owner, writer), epoch
        self.claims |= dict.fromkeys(shards, entry)
        return [_record(shard, "epoch", entry) for shard in shards]

    def among(self, outputs: Iterable[Output], shards: frozenset[int]) -> list[Output]:
        return [each for each in outputs if shard_of_output(*each, self.shards) in shards]

    def note(self, outputs: Iterable[Output], epoch: int) -> list[StateRecord]:
        """Say that these were written under that epoch. An owner with another then writes them again."""
        records = []
        for topic, key in sorted(outputs):
            shard = self.outputs.setdefault((topic, key), shard_of_output(topic, key, self.shards))
            records.append(_record(shard, f"output/{topic}/{key}", Entry(STATE_VERSION, epoch)))
        return records

    def added(self, outputs: Iterable[OutputRecord]) -> list[StateRecord]:
        """To be written before the outputs are."""
        known = self.outputs
        return self.note(
            {(topic, key) for topic, key, value in outputs if key and value and (topic, key) not in known},
            self.epoch,
        )

    def settled(self, outputs: list[OutputRecord], read: Mapping[tuple[str, int], int]) -> list[StateRecord]:
        """To be written after the outputs are. ``read`` holds the input offsets that they come from."""
        records = [
            _record(self.outputs.pop((topic, key)), f"output/{topic}/{key}", None)
            for topic, key, value in outputs
            if key and value is None and (topic, key) in self.outputs
        ]
        if outputs and outputs[-1].topic == "rejects":
            self.rejected = dict(read)
            offsets = [(*place, offset) for place, offset in read.items()]
            records.append(_record(LEAD_SHARD, "rejected", Entry(STATE_VERSION, offsets=offsets)))
        return records

    def shared(
        self,
        accepted: Mapping[tuple[str, bytes], bytes],
        convexity: Mapping[str, Convexity],
        fits: Mapping[str, SharedFit] = {},
    ) -> list[StateRecord]:
        """What the lead must write, before its outputs, for the topic to hold just these."""
        records = []
        if accepted != self.accepted:
            for topic, key in sorted(accepted.keys() | self.accepted.keys()):
                if (value := accepted.get((topic, key))) != self.accepted.get((topic, key)):
                    entry = None if value is None else Entry(STATE_VERSION, value=value.decode())
                    records.append(_record(LEAD_SHARD, f"accepted/{topic}/{key.decode()}", entry))
            self.accepted = dict(accepted)
        if convexity != self.convexity:
            self.convexity = dict(convexity)
            records.append(_record(LEAD_SHARD, "convexity", Entry(STATE_VERSION, curves=self.convexity)))
        if fits != self.fits:
            self.fits = dict(fits)
            records.append(_record(LEAD_SHARD, "fits", Entry(STATE_VERSION, fits=self.fits)))
        return records


def later_release(name: str, version: int) -> InputError:
    return InputError(
        f"the state topic's record {shown(name)} has version {version}, but this release reads "
        f"version {STATE_VERSION}. Run the later release, or choose another --prefix"
    )


def _record(shard: int, key: str, entry: Entry | None) -> StateRecord:
    return StateRecord(shard, key.encode(errors="replace"), msgspec.json.encode(entry) if entry else None)


def _decoded(name: str, value: bytes) -> Entry | None:
    try:
        version = msgspec.json.decode(value, type=Versioned).v
        if version <= STATE_VERSION:
            return msgspec.json.decode(value, type=Entry)
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        log.warning("passed over a damaged state record", extra={"key": name, "error": str(error)})
        return None
    raise later_release(name, version)
