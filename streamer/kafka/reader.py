"""Reads whole topics from their start."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from streamer.kafka.cluster import DEADLINE_SECONDS, in_time

Offsets = dict[TopicPartition, int]

_POLL_MS = 100
# Decoding this many trades takes about a tenth of a second, for which the event loop is held.
_RECORDS_AT_ONCE = 5000


class TopicsChanged(KafkaError):  # type: ignore[misc]
    """What was read so far no longer describes the topics."""


def _unread(positions: Offsets, ends: Offsets) -> Offsets:
    return {each: max(ends[each] - position, 0) for each, position in positions.items()}


class Reader:
    """``ends`` and ``lag`` hold each partition's end and its unread records, as they were last seen."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self.partitions: list[TopicPartition] = []
        self.ends: Offsets = {}
        self.lag: Offsets = {}
        self._consumer = consumer
        self._topics: list[str] = []
        self._starts: Offsets = {}

    async def start(self, topics: Iterable[str]) -> None:
        self._topics = list(topics)
        await in_time(self._assign(), f"finding {', '.join(self._topics)}")

    def seek(self, partition: TopicPartition, offset: int) -> bool:
        """Go on from there, if the partition has that offset."""
        if found := partition in self._starts and self._starts[partition] <= offset <= self.ends[partition]:
            self._consumer.seek(partition, offset)
        return found

    async def history(self, topics: Collection[str] = ()) -> AsyncIterator[list[ConsumerRecord]]:
        """All that these topics, or else all, hold by now. Offsets have gaps, so it goes by positions."""
        loop = asyncio.get_running_loop()
        wanted = [each for each in self.partitions if not topics or each.topic in topics]
        ends = self.ends = await self._ends()
        before, moved_at = None, 0.0
        while True:
            positions = await self.positions()
            self.lag = _unread(positions, ends)
            if not (unread := [each for each in wanted if self.lag[each]]):
                return
            if positions != before:
                before, moved_at = positions, loop.time()
            elif loop.time() - moved_at > DEADLINE_SECONDS:
                raise TimeoutError(f"no record came for {DEADLINE_SECONDS:g} s, though some are unread")
            yield await self.poll(*unread)

    async def poll(self, *partitions: TopicPartition) -> list[ConsumerRecord]:
        """What has arrived, by topic, as soon as anything has; nothing after a short wait."""
        await asyncio.sleep(0)  # with records in its buffer, the consumer would let no other task run
        return await self.arrived(*partitions, wait_ms=_POLL_MS)

    async def arrived(self, *partitions: TopicPartition, wait_ms: int = 0) -> list[ConsumerRecord]:
        """With no wait, no other task runs."""
        batches = await self._consumer.getmany(*partitions, timeout_ms=wait_ms, max_records=_RECORDS_AT_ONCE)
        return [record for each in self.partitions for record in batches.get(each, ())]

    async def positions(self) -> Offsets:
        return {each: await in_time(self._consumer.position(each), "seeking") for each in self.partitions}

    async def measure(self) -> None:
        """Bring ``lag`` up to date. A consumer is silent when its broker is gone, but this raises."""
        before = await self.positions()
        ends = self.ends = await self._ends()
        if self._known_partitions() != self.partitions:
            raise TopicsChanged("the partitions have changed")
        for each, position in before.items():
            if ends[each] < position:
                raise TopicsChanged(f"{each.topic} has lost records")
        self.lag = _unread(await self.positions(), ends)

    async def _ends(self) -> Offsets:
        return dict(await in_time(self._consumer.end_offsets(self.partitions), "asking for the topics' ends"))

    async def _assign(self) -> None:
        consumer = self._consumer
        consumer.unsubscribe()
        # A topic that was just created takes a moment to show.
        while not (await consumer.topics()).issuperset(self._topics):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        # The consumer knows a topic's partitions only once a request has made it load them.
        consumer.assign([TopicPartition(topic, 0) for topic in self._topics])
        await consumer.beginning_offsets(list(consumer.assignment()))
        self.partitions = self._known_partitions()
        self._starts = await consumer.beginning_offsets(self.partitions)
        self.ends = await consumer.end_offsets(self.partitions)
        consumer.assign(self.partitions)
        for each, start in self._starts.items():
            consumer.seek(each, start)

    def _known_partitions(self) -> list[TopicPartition]:
        return [
            TopicPartition(topic, number)
            for topic in self._topics
            for number in sorted(self._consumer.partitions_for_topic(topic) or ())
        ]
