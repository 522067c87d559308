"""The peers on Kafka: aiokafka at its defaults, doing nothing with what it reads.

python -m benchmarks.bare BOOTSTRAP FROM TO    # echoes each record, keyed by its offset, until it is stopped
"""

import asyncio
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


@asynccontextmanager
async def _reading(bootstrap: str, topic: str, offset: int) -> AsyncIterator[AIOKafkaConsumer]:
    async with AIOKafkaConsumer(bootstrap_servers=bootstrap) as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        consumer.seek(TopicPartition(topic, 0), offset)
        yield consumer


async def echo(bootstrap: str, source: str, target: str) -> None:
    """It waits for no receipt."""
    async with (
        _reading(bootstrap, source, 0) as consumer,
        AIOKafkaProducer(bootstrap_servers=bootstrap) as producer,
    ):
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for each in records:
                    await producer.send(target, each.value, b"%d" % each.offset, 0)


async def reading_rate(bootstrap: str, topic: str, offsets: range) -> float:
    """Records a second, once the first have come."""
    async with _reading(bootstrap, topic, offsets.start) as consumer:
        await consumer.getone()
        began, count = time.perf_counter(), 1
        while count < len(offsets):
            count += sum(map(len, (await consumer.getmany(timeout_ms=1000)).values()))
        return count / (time.perf_counter() - began)


if __name__ == "__main__":
    asyncio.run(echo(*sys.argv[1:]))
