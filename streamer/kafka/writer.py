"""Writes records, and waits until the broker has them."""

import asyncio
from collections.abc import Iterable
from typing import Any

from aiokafka import AIOKafkaProducer

from streamer.kafka.cluster import in_time
from streamer.messages.records import OutputRecord

# Each share gets its own deadline, so that a large snapshot is not taken for a dead broker.
_BYTES_AT_ONCE = 4 << 20


class Writer:
    def __init__(self, producer: AIOKafkaProducer, prefix: str) -> None:
        self._producer = producer
        self._prefix = prefix

    async def write(self, records: Iterable[OutputRecord], partition: int | None = None) -> None:
        share: list[OutputRecord] = []
        size = 0
        for record in records:
            share.append(record)
            size += len(record.value or b"")
            if size >= _BYTES_AT_ONCE:
                await in_time(self._deliver(share, partition), "publishing")
                share, size = [], 0
        if share:
            await in_time(self._deliver(share, partition), "publishing")

    async def _deliver(self, records: list[OutputRecord], partition: int | None) -> None:
        receipts: list[asyncio.Future[Any]] = []
        try:
            for topic, key, value in records:
                encoded = None if key is None else key.encode(errors="replace")
                receipts.append(await self._producer.send(self._prefix + topic, value, encoded, partition))
            for receipt in receipts:
                await receipt
        except BaseException:
            for receipt in receipts:  # one failure speaks for all
                if not receipt.cancel() and not receipt.cancelled():
                    receipt.exception()
            raise
