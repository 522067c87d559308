"""Follows an output topic: its current state, and then what comes."""

from collections import deque
from collections.abc import AsyncGenerator
from contextlib import suppress

import msgspec
from aiokafka import ConsumerRecord

from streamer.kafka.cluster import Cluster
from streamer.kafka.reader import Reader
from streamer.messages.records import OutputRecord

_UNKEYED_KEPT = 1000  # of the rejects before the start
_IDLE_POLLS = 10  # after these, check that the broker is still there


class _Stamp(msgspec.Struct, order=True):
    epoch: int
    seq: int


async def follow(cluster: Cluster, topic: str) -> AsyncGenerator[list[OutputRecord], None]:
    """First the current record of each key, and then batches of newer ones, empty while it is idle."""
    stamps: dict[bytes, _Stamp] = {}
    decode = msgspec.json.Decoder(_Stamp).decode

    def is_current(record: ConsumerRecord) -> bool:
        if record.value is None:
            return True
        with suppress(msgspec.MsgspecError, RecursionError, UnicodeError):
            stamp = decode(record.value)
            if record.key is None or stamp > stamps.get(record.key, _Stamp(-1, -1)):
                stamps[record.key] = stamp
                return True
        return False

    def plain(record: ConsumerRecord) -> OutputRecord:
        return OutputRecord(topic, record.key and record.key.decode(errors="replace"), record.value)

    async with cluster.consumer() as consumer:
        reader = Reader(consumer)
        await reader.start([cluster.prefix + topic])
        keyed: dict[bytes, ConsumerRecord] = {}
        unkeyed: deque[ConsumerRecord] = deque(maxlen=_UNKEYED_KEPT)
        async for records in reader.history():
            for record in filter(is_current, records):
                if record.key is None:
                    unkeyed.append(record)
                else:
                    keyed[record.key] = record
        yield [plain(each) for each in (*(keyed[key] for key in sorted(keyed)), *unkeyed) if each.value]
        idle = 0
        while True:
            records = await reader.poll()
            idle = 0 if records else idle + 1
            if idle and not idle % _IDLE_POLLS:
                await reader.measure()
            yield [plain(each) for each in records if is_current(each)]
