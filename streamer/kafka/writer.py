"""Writes records, and waits until the broker has them."""

import asyncio
from collections.abc import Iterable, Mapping
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition

from streamer.kafka.access import naming_acls
from streamer.kafka.cluster import in_time
from streamer.kafka.state import StateRecord
from streamer.kafka.topics import STATE_TOPIC
from streamer.messages.records import OutputRecord

Record = OutputRecord | StateRecord

# Each share gets its own deadline, so that a large snapshot is not taken for a dead broker.
_BYTES_AT_ONCE = 4 << 20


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
        receipts: list[asyncio.Future[Any]] = []
        send, prefix = self._producer.send, self._prefix
        try:
            for record in records:
                if isinstance(record, StateRecord):
                    receipts.append(await send(prefix + STATE_TOPIC, record.value, record.key, record.shard))
                else:
                    key = None if record.key is None else record.key.encode(errors="replace")
                    receipts.append(await send(prefix + record.topic, record.value, key, partition))
            for receipt in receipts:
                await receipt
        except BaseException:
            for receipt in receipts:  # one failure speaks for all
                if not receipt.cancel() and not receipt.cancelled():
                    receipt.exception()
            raise
