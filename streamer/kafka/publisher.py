"""Sends the entries of files to the input topics."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress

from streamer.kafka.cluster import Cluster
from streamer.kafka.reader import Reader
from streamer.kafka.writer import Writer
from streamer.messages.events import DateEvent, parse_event
from streamer.messages.limits import MAX_MOVE_BYTES, MAX_RECORD_BYTES
from streamer.messages.records import OutputRecord
from streamer.messages.refusal import Refusal
from streamer.messages.wire import load_json


def moves(ticks: Iterable[bytes]) -> Iterator[OutputRecord]:
    """Encoded ticks as one move, or as the fewest that Kafka's size limit allows."""
    move = bytearray()
    for tick in ticks:
        if move and len(move) + len(tick) + 2 > MAX_MOVE_BYTES:
            yield OutputRecord("quotes", None, bytes(move + b"]"))
            move.clear()
        move += (b"," if move else b"[") + tick
    if move:
        yield OutputRecord("quotes", None, bytes(move + b"]"))


async def send(cluster: Cluster, *batches: Iterable[OutputRecord]) -> None:
    """Each batch arrives before the next is sent. All go to one partition, which keeps their order."""
    async with cluster.producer() as producer:
        for batch in batches:
            await Writer(producer, cluster.prefix).write(batch, partition=0)


async def last_date_event(cluster: Cluster) -> datetime.date | None:
    date = None
    async with cluster.consumer() as consumer:
        reader = Reader(consumer)
        await reader.start([cluster.prefix + "events"])
        async for records in reader.history():
            for record in (each for each in records if each.key == b"date"):
                if record.value is None:
                    date = None
                    continue
                with suppress(Refusal):
                    event = parse_event(load_json(record.value, MAX_RECORD_BYTES))
                    date = event.date if isinstance(event, DateEvent) else date
    return date
