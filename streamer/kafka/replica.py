"""An instance's copy of the market, the trades and the state topic, kept up with the broker."""

import asyncio
import logging
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

import msgspec
from aiokafka import ConsumerRecord, TopicPartition

from core.errors import InputError, some
from streamer.clock import now_ms
from streamer.engine.engine import Engine
from streamer.engine.recovery import restore
from streamer.kafka.checkpoints import Stored, damaged, stored
from streamer.kafka.reader import Reader
from streamer.kafka.state import RunState
from streamer.kafka.topics import STATE_TOPIC
from streamer.messages.checkpoint import Checkpoint
from streamer.messages.records import INPUT_TOPICS, InputRecord

log = logging.getLogger(__name__)


class Replica:
    """With ``discard``, a checkpoint that cannot be read counts as none.

    The state topic has a reader of its own, since each partition in a fetch costs every tick some time.
    """

    def __init__(self, reader: Reader, states: Reader, prefix: str, engine: Engine, discard: bool) -> None:
        self.engine = engine
        self.state = RunState(1)
        self._reader = reader
        self._states = states
        self._prefix = prefix
        self._discard = discard
        self._inputs = {prefix + topic: topic for topic in INPUT_TOPICS}

    async def rebuild(self) -> None:
        """Events come before the checkpoint's quotes, since the curves need the date and the fixings."""
        reader, engine = self._reader, self.engine
        engine.stand_by()
        engine.ledger.keep(lambda book: False)
        await self._states.start([self._prefix + STATE_TOPIC])
        await reader.start(self._prefix + topic for topic in ("events", "quotes", "trades"))
        self.state = RunState(len(self._states.partitions))
        for topic in sorted({each.topic for each in reader.partitions if each.partition}):
            log.warning(
                "an input topic has several partitions, so its order is not kept", extra={"topic": topic}
            )
        for _ in range(2):  # during a long first read, compaction can remove the checkpoint that it ends at
            await self.catch_up(STATE_TOPIC)
        checkpoint = self.checkpoints().market
        engine.intake.versions.saved = dict(self.state.accepted)
        await self.catch_up("events")
        if checkpoint:
            self._resume(checkpoint)
        await self.catch_up("quotes", "trades")
        engine.intake.versions.saved.clear()
        for each, position in (await reader.positions()).items():
            engine.intake.offsets[self._inputs[each.topic], each.partition] = position

    async def catch_up(self, *topics: str) -> None:
        """Read all that these topics hold by now. The inputs come last, so the state is of none unread."""
        if STATE_TOPIC in topics:
            async for records in self._states.history():
                self.accept(records)
        if inputs := [self._prefix + topic for topic in topics if topic != STATE_TOPIC]:
            async for records in self._reader.history(inputs):
                self.accept(records)
        if STATE_TOPIC in topics:
            self._follow_lead()

    async def poll(self) -> list[ConsumerRecord]:
        """What has arrived. Only input ends the short wait for it."""
        inputs = await self._reader.poll()
        return await self._states.arrived() + inputs

    def accept(self, records: Iterable[ConsumerRecord]) -> int | None:
        """Returns the record timestamp of the first tick."""
        now, intake, first_tick, stated = now_ms(), self.engine.intake, None, False
        for (name, partition), run in groupby(records, attrgetter("topic", "partition")):
            if (topic := self._inputs.get(name)) is None:
                stated = True
                for each in run:
                    self.state.load(partition, each.key or b"", each.value)
            elif topic == "quotes":
                intake.accept_quotes(ticks := list(run), now)
                stamps = (each.timestamp for each in ticks if (each.timestamp or 0) > 0)
                first_tick = first_tick or next(stamps, None)
            else:
                for each in run:
                    stamp = -1 if each.timestamp is None else each.timestamp
                    intake.accept(
                        InputRecord(topic, each.key, each.value, partition, each.offset, stamp), now
                    )
        if stated and not self.engine.lead:
            self._follow_lead()
        return first_tick

    async def prepare(self) -> None:
        """Do the next cycle's long work in pieces, between which heartbeats go out."""
        while self.engine.prepare(now_ms()):  # noqa: ASYNC110
            await asyncio.sleep(0)

    def checkpoints(self) -> Stored:
        try:
            return stored(self.state.checkpoints)
        except InputError as error:
            if not self._discard:
                raise
            log.warning("the checkpoint is discarded", extra={"error": str(error)})
            return Stored(None, {})

    def _follow_lead(self) -> None:
        self.engine.fits.adopted = self.state.fits
        for curve, convexity in self.state.convexity.items():
            self.engine.convexity.adopt(curve, convexity)
        # An offset past the end is of a topic that has since been made anew.
        self.engine.intake.rejects.follow(
            {
                (topic, partition): offset
                for (topic, partition), offset in self.state.rejected.items()
                if offset <= self._reader.ends.get(TopicPartition(self._prefix + topic, partition), 0)
            }
        )

    def _resume(self, checkpoint: Checkpoint) -> None:
        try:
            unknown = restore(self.engine, checkpoint, now_ms())
        except (msgspec.MsgspecError, InputError) as error:
            raise damaged(str(error)) from None
        if unknown:
            log.warning(
                "this config has no use for some quotes of the checkpoint", extra={"keys": some(unknown)}
            )
        for partition, offset in checkpoint.offsets.items():
            if not self._reader.seek(TopicPartition(self._prefix + "quotes", partition), offset):
                log.warning(
                    "the quotes topic no longer has the checkpoint's offset, so it is read from its start",
                    extra={"partition": partition, "offset": offset},
                )
