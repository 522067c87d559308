"""Gets records to the broker within a deadline, over a connection that it renews."""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack

from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic
from aiokafka.errors import BrokerResponseError, TopicAlreadyExistsError, for_code

from streamer.client.connection import forbid_auto_creation, given_up
from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff, in_time
from streamer.kafka.topics import topic_configs
from streamer.kafka.writer import Writer
from streamer.messages.records import OutputRecord
from streamer.settings import KafkaSettings

_MOST_REPLICAS = 3  # as the service chooses


class Sender:
    def __init__(self, cluster: Cluster, timeout: float | None) -> None:
        self._cluster = cluster
        self._timeout = timeout
        self._turn = asyncio.Lock()  # a call that is tried again must not overwrite a later one
        self._stack = AsyncExitStack()
        self._producer: AIOKafkaProducer | None = None

    async def send(self, records: Sequence[OutputRecord]) -> None:
        """They are all for one topic. With none, it only connects."""
        what = f"send to {self._cluster.prefix}{records[0].topic}" if records else "connect"
        cause: Exception = TimeoutError(f"no answer came in {self._timeout} s")
        try:
            async with asyncio.timeout(self._timeout), self._turn:
                for delay in backoff():
                    try:
                        return await self._attempt(records)
                    except BROKER_ERRORS as error:
                        # A new connection can cure a refusal, as where the broker forgot this producer.
                        refused = isinstance(error, BrokerResponseError) and not error.retriable
                        cause, before = error, cause
                        if refused and type(error) is type(before):
                            break
                    await asyncio.sleep(delay)
        except TimeoutError:
            pass
        raise given_up(self._cluster, what, cause) from cause

    async def close(self) -> None:
        async with self._turn:
            self._producer = None
            await self._stack.aclose()

    async def _attempt(self, records: Sequence[OutputRecord]) -> None:
        """A failure or a cancellation closes the producer, or what it still holds could arrive much later."""
        async with self._stack.pop_all() as stack:
            producer, self._producer = self._producer, None
            if producer is None:
                producer = await stack.enter_async_context(self._cluster.producer())
                forbid_auto_creation(producer.client)
            if records:
                topic = records[0].topic
                if not producer.client.cluster.partitions_for_topic(self._cluster.prefix + topic):
                    await self._create_if_missing(topic)
                await Writer(producer, self._cluster.prefix).write(records, partition=0)
            self._producer, self._stack = producer, stack.pop_all()

    async def _create_if_missing(self, topic: str) -> None:
        """Only this one: the others are for the service to make, by its own config."""
        name = self._cluster.prefix + topic
        async with self._cluster.admin() as admin:
            if name in await in_time(admin.list_topics(), "listing the topics"):
                return
            brokers = len((await in_time(admin.describe_cluster(), "describing the cluster"))["brokers"])
            settings = topic_configs(KafkaSettings())[topic]
            wanted = NewTopic(name, 1, min(brokers, _MOST_REPLICAS), topic_configs=settings)
            response = await in_time(admin.create_topics([wanted]), f"creating {name}")
            for _, code, *message in response.topic_errors:
                if code not in (0, TopicAlreadyExistsError.errno):
                    raise for_code(code)(f"the topic {name} cannot be created: {' '.join(map(str, message))}")
