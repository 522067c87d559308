"""Follows an output topic across connections: its current state, and then what changes."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncGenerator, Iterable
from contextlib import AsyncExitStack, aclosing

import msgspec
from aiokafka import AIOKafkaConsumer, ConsumerRecord

from core.errors import shown
from streamer.client.connection import BrokerError, TopicMissing, forbid_auto_creation
from streamer.client.current import Change, Current, Header
from streamer.client.journal import Journal
from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff, in_time
from streamer.kafka.reader import Reader
from streamer.messages.outputs import OUTPUT_TOPICS, RejectMessage

REJECTS_AT_START = 1000

_IDLE_POLLS = 10  # after these, check that the broker is still there
_PROMPT_SECONDS = 0.5
_UNREADABLE = (msgspec.MsgspecError, RecursionError, UnicodeError)

log = logging.getLogger(__name__)


class _LaterFormat(BrokerError):
    """Passing over such messages would leave the reader with old numbers."""


class _Version(msgspec.Struct):
    v: int


class _Versioned(Header, kw_only=True, gc=False):
    v: int


class Follower:
    """It reads only when it is asked to, so no queue grows behind a slow caller."""

    def __init__(self, cluster: Cluster, topic: str) -> None:
        kind = OUTPUT_TOPICS[topic]
        self._cluster = cluster
        self._name = cluster.prefix + topic
        self._tag = kind.__struct_config__.tag
        self._chunked = "chunks" in kind.__struct_fields__
        self._journal = Journal() if kind is RejectMessage else None
        self._current = Current(self._chunked)
        self._decode = msgspec.json.Decoder(_Versioned).decode
        self._begun = self._warned = False

    async def batches(self) -> AsyncGenerator[list[Change] | Exception, None]:
        """The state, and then batches of changes, empty while it is idle.

        Where the broker fails, it yields the error, and tries again if the caller goes on.
        """
        delays = backoff()
        while True:
            try:
                async with aclosing(self._connected()) as batches:
                    async for batch in batches:
                        delays = backoff()
                        yield batch
            except _LaterFormat:
                raise
            except BROKER_ERRORS as error:
                yield error
            await asyncio.sleep(next(delays))

    def pass_over(self, error: Exception) -> None:
        """A record that is not one of Tickcurve's. One warning speaks for all."""
        if not self._warned:
            log.warning(
                "passing over records of %s that are no %s messages: %s", self._name, self._tag, error
            )
        self._warned = True

    async def _connected(self) -> AsyncGenerator[list[Change], None]:
        async with AsyncExitStack() as afterwards, self._cluster.consumer() as consumer:
            # A program's end can cancel the usual closing before it has begun. Otherwise this does nothing.
            afterwards.push_async_callback(lambda: in_time(consumer.stop(), "closing"))
            forbid_auto_creation(consumer._client)
            await self._find_topic(consumer)
            reader = Reader(consumer)
            await reader.start([self._name])
            if self._journal is None:
                yield await self._state(reader)
            elif not self._begun:
                last: deque[Change] = deque(maxlen=REJECTS_AT_START)
                self._journal = Journal()  # an earlier attempt may have read some, and passed none on
                async for records in reader.history():
                    last.extend(self._changes(records, self._current))
                self._begun = True
                yield list(last)
            idle = 0
            while True:
                records = await reader.poll()
                idle = 0 if records else idle + 1
                if idle and not idle % _IDLE_POLLS:
                    await self._check(reader, consumer)
                yield self._changes(records, self._current)

    async def _check(self, reader: Reader, consumer: AIOKafkaConsumer) -> None:
        """Asking for a topic's end waits out its deadline where the broker or the topic is gone.

        Listing the topics says so at once, but is too much work for a large cluster to do each second.
        """
        try:
            await asyncio.wait_for(reader.measure(), _PROMPT_SECONDS)
        except TimeoutError:
            await self._find_topic(consumer)
            await reader.measure()

    async def _state(self, reader: Reader) -> list[Change]:
        """Each connection reads it all: an old offset cannot tell that the topic was lost and made anew."""
        current, state = Current(self._chunked), dict[str, Change]()
        async for records in reader.history():
            for change in self._changes(records, current):
                if change.values:
                    state[change.key] = change
                else:
                    del state[change.key]
        earlier, self._current = self._current, current
        return current.succeed(earlier, state)

    def _changes(self, records: Iterable[ConsumerRecord], current: Current) -> list[Change]:
        changes: list[Change] = []
        for record in records:
            try:
                key, value = (record.key or b"").decode(), record.value
                if value is None:
                    changes += current.remove(key, record.timestamp) if key else ()
                    continue
                header = self._header(value)
                if self._journal is None:
                    changes += current.take(key, header, value) if key else ()
                elif self._journal.is_news(record.partition, record.offset, record.timestamp, value):
                    changes.append(Change("", (value,)))
            except _UNREADABLE as error:
                self.pass_over(error)
        return changes

    def _header(self, value: bytes) -> Header:
        try:
            header = self._decode(value)
        except msgspec.ValidationError:
            self._check_version(msgspec.json.decode(value, type=_Version).v)
            raise
        self._check_version(header.v)
        if header.type != self._tag:
            raise msgspec.ValidationError(f"the type is {shown(header.type)}")
        return header

    def _check_version(self, version: int) -> None:
        if version > 1:
            raise _LaterFormat(
                f"{self._name} holds messages of version {version}, and this reads 1; upgrade Tickcurve"
            )

    async def _find_topic(self, consumer: AIOKafkaConsumer) -> None:
        prefix, present = self._cluster.prefix, await in_time(consumer.topics(), "listing the topics")
        if self._name in present:
            return
        if self._cluster.security.protocol != "PLAINTEXT":
            raise TopicMissing(
                f"the topic {self._name} does not exist, or is hidden for want of an ACL; grant Read on it"
            )
        if any(prefix + each in present for each in OUTPUT_TOPICS):
            cure = "the service creates it only where its config asks for that output, and an ACL can hide it"
        else:
            cure = f"start `tickcurve serve`, which creates it, or check the prefix {shown(prefix)}"
        raise TopicMissing(f"the topic {self._name} does not exist; {cure}")
