"""Writes records, and waits until the broker has them."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.partitioner import DefaultPartitioner

from streamer.kafka.access import naming_acls
from streamer.kafka.cluster import in_time
from streamer.kafka.state import StateRecord
from streamer.kafka.topics import STATE_TOPIC
from streamer.messages.records import OutputRecord

Record = OutputRecord | StateRecord
_Pairs = dict[tuple[str, int], list[tuple[bytes | None, bytes | None]]]  # keys and values, by partition

# Each share gets its own deadline, so that a large snapshot is not taken for a dead broker.
_BYTES_AT_ONCE = 4 << 20
_partitioner = DefaultPartitioner()


class Writer:
    def __init__(self, producer: AIOKafkaProducer, prefix: str) -> None:
        self._producer = producer
        self._prefix = prefix

    async def write(self, records: Iterable[Record], partition: int | None = None) -> None:
        share: list[Record] = []
        size = 0
        for record in records:
            share.append(record)
            size += len(record.value or b"")
            if size >= _BYTES_AT_ONCE:
                await self._write_share(share, partition)
                share, size = [], 0
        if share:
            await self._write_share(share, partition)

    async def commit(
        self, records: Iterable[Record], offsets: Mapping[tuple[str, int], int], group: str
    ) -> None:
        """In one transaction. aiokafka would commit after a failed send, so each receipt is awaited first."""
        await in_time(self._producer.begin_transaction(), "beginning a transaction")
        await self.write(records)
        if places := {
            TopicPartition(self._prefix + topic, part): at for (topic, part), at in offsets.items()
        }:
            await in_time(
                self._producer.send_offsets_to_transaction(places, self._prefix + group), "committing"
            )
        await in_time(self._producer.commit_transaction(), "committing")

    async def _write_share(self, records: list[Record], partition: int | None) -> None:
        with naming_acls("Write"):
            await in_time(self._deliver(records, partition), "publishing")

    async def _deliver(self, records: list[Record], partition: int | None) -> None:
        """In whole batches: sent one by one, a cycle's records would cost half as much as computing them."""
        receipts: list[asyncio.Future[Any]] = []
        producer = self._producer
        try:
            for (topic, number), pairs in (await self._by_partition(records, partition)).items():
                batch = producer.create_batch()
                for key, value in pairs:
                    while (
                        batch.append(timestamp=None, key=key, value=value) is None
                    ):  # an empty one takes any
                        receipts.append(await producer.send_batch(batch, topic, partition=number))
                        batch = producer.create_batch()
                receipts.append(await producer.send_batch(batch, topic, partition=number))
            for receipt in receipts:
                await receipt
        except BaseException:
            for receipt in receipts:  # one failure speaks for all
                if not receipt.cancel() and not receipt.cancelled():
                    receipt.exception()
            raise

    async def _by_partition(self, records: list[Record], partition: int | None) -> _Pairs:
        """Unless the partition is given, it is the one that Kafka's own client chooses."""
        found: _Pairs = defaultdict(list)
        choices: dict[str, list[int]] = {}
        for record in records:
            if isinstance(record, StateRecord):
                found[self._prefix + STATE_TOPIC, record.shard].append((record.key, record.value))
                continue
            topic = self._prefix + record.topic
            if topic not in choices:
                choices[topic] = (
                    sorted(await self._producer.partitions_for(topic)) if partition is None else [partition]
                )
            key, numbers = None if record.key is None else record.key.encode(errors="replace"), choices[topic]
            number = numbers[0] if len(numbers) == 1 else _partitioner(key, numbers, numbers)
            found[topic, number].append((key, record.value))
        return found
