"""Clients of one cluster, with safe settings and with deadlines: aiokafka's own can wait for ever."""

import asyncio
import logging
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError

from core.errors import InputError, shown
from streamer.kafka.access import AccessError, find_refusal, naming_acls
from streamer.kafka.security import Security

T = TypeVar("T")

DEADLINE_SECONDS = 10.0
# What a broker that is absent, slow or changed can raise. TimeoutError is an OSError.
BROKER_ERRORS = (KafkaError, OSError)

_CLOSE_SECONDS = 2.0
# Between empty fetches: this share of the silence so far, up to so many seconds.
_PAUSE_SHARE, _LONGEST_PAUSE = 0.25, 0.01
BATCH_BYTES = 1 << 19  # a cycle's hedges go in one request
_TRANSACTION_MS = 30_000  # after which the broker aborts one that no new owner has
_RETRY_MS = 20  # a transaction often finds the one before still closing
_ADDRESS = re.compile(r"([\w.-]+|\[[\da-fA-F:.]+\])(?::(\d{1,5}))?", re.ASCII)

log = logging.getLogger(__name__)


class _PacedConsumer(AIOKafkaConsumer):  # type: ignore[misc]
    """Kafka holds a fetch until it has data. The embedded broker does not, and aiokafka would spin on it."""

    searching = False  # the broker has listed its topics, and none has been assigned since

    async def start(self) -> None:
        await super().start()
        fetch, heard = self._fetcher._proc_fetch_request, time.monotonic()

        async def paced(*arguments: Any) -> Any:
            nonlocal heard
            await asyncio.sleep(0)  # the outputs of the last fetch are ready now too, and should leave first
            began = time.monotonic()
            if has_data := await fetch(*arguments):
                heard = time.monotonic()
            elif (
                pause := began + min((began - heard) * _PAUSE_SHARE, _LONGEST_PAUSE) - time.monotonic()
            ) > 0:
                await asyncio.sleep(pause)
            return has_data

        self._fetcher._proc_fetch_request = paced

    async def topics(self) -> Any:
        listed, self.searching = await super().topics(), True
        return listed

    def assign(self, partitions: Any) -> None:
        self.searching = False
        super().assign(partitions)

    # A denial is named where it arises: further out, it could not be told from a producer's.
    async def getmany(self, *partitions: Any, **options: Any) -> Any:
        with naming_acls("Read"):
            return await super().getmany(*partitions, **options)

    async def end_offsets(self, partitions: Any) -> Any:
        with naming_acls("Read"):
            return await super().end_offsets(partitions)


@dataclass(frozen=True)
class Cluster:
    bootstrap: str
    prefix: str
    security: Security = field(default_factory=Security)

    def __post_init__(self) -> None:
        for address in self.bootstrap.split(","):
            match = _ADDRESS.fullmatch(address.strip())
            if match is None or not 0 < int(match[2] or 1) < 2**16:
                raise InputError(f"--bootstrap: {shown(address)} is not an address like 127.0.0.1:9092")

    def consumer(self) -> AbstractAsyncContextManager[AIOKafkaConsumer]:
        """One in no group. It raises an error where its place in a topic is gone, and never skips ahead."""
        client = _PacedConsumer(
            **self._settings(),
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=200,
            metadata_max_age_ms=30_000,
        )
        return self._opened(client, "Read", client.stop)

    def producer(self, transactional_id: str | None = None) -> AbstractAsyncContextManager[AIOKafkaProducer]:
        """Starting one with a transactional id fences the last that had it, and aborts its open work."""
        client = AIOKafkaProducer(
            **self._settings(),
            acks="all",
            enable_idempotence=True,
            max_batch_size=BATCH_BYTES,
            transactional_id=transactional_id,
            transaction_timeout_ms=_TRANSACTION_MS,
            retry_backoff_ms=_RETRY_MS,
        )

        async def finish() -> None:
            await client.flush()  # unlike ``stop``, this leaves no task behind when it is given up
            await client.stop()

        async def abort() -> None:
            """``stop`` waits for a broker to take all that is pending, and has no way round that."""
            client._closed = True
            await client._sender.close()
            await client.client.close()

        return self._opened(client, "Write", finish, abort)

    def admin(self) -> AbstractAsyncContextManager[AIOKafkaAdminClient]:
        client = AIOKafkaAdminClient(**self._settings())
        return self._opened(client, "Create (or Alter, to add shards)", client.close)

    def client(self, patience: float) -> AbstractAsyncContextManager[AIOKafkaClient]:
        """For requests of our own making, which the broker may hold for ``patience`` seconds."""
        client = AIOKafkaClient(**self._settings() | {"request_timeout_ms": int(1000 * patience)})
        client.start = client.bootstrap
        return self._opened(client, "Read", client.close)

    @asynccontextmanager
    async def _opened(
        self, client: Any, on_topics: str, *ways_to_close: Callable[[], Awaitable[None]]
    ) -> AsyncIterator[Any]:
        """A started client, whose failures say where TLS, a login or an ACL is their cause."""
        secured, started = self.security.protocol != "PLAINTEXT", False
        try:
            with naming_acls(on_topics):
                async with _started(client, *ways_to_close):
                    started = True
                    yield client
        except TimeoutError as error:
            if secured and getattr(client, "searching", False):
                raise AccessError(
                    f"{error}: a topic does not exist, or is hidden for want of an ACL; grant Read on it"
                ) from error
            raise
        except (KafkaError, ValueError) as error:
            # Once started, a client can still be refused by the brokers that the first one named.
            unreachable = (
                secured and type(error) in (NodeNotReadyError, KafkaError)
                if started
                else isinstance(error, KafkaConnectionError | ValueError)
            )
            if unreachable:
                settings = self._settings()
                if cause := await find_refusal(settings.pop("bootstrap_servers"), self.security, settings):
                    raise AccessError(cause) from error
            raise

    def _settings(self) -> dict[str, Any]:
        try:
            security = self.security.settings()
        except InputError as error:  # the files were good at the start, and may be halfway through a change
            raise AccessError(str(error)) from None
        return {
            **security,
            "bootstrap_servers": [address.strip() for address in self.bootstrap.split(",")],
            "client_id": "tickcurve",
            "request_timeout_ms": int(1000 * DEADLINE_SECONDS),
        }


async def in_time(work: Awaitable[T], what: str) -> T:
    try:
        async with asyncio.timeout(DEADLINE_SECONDS):
            return await work
    except TimeoutError:
        raise TimeoutError(f"{what} took more than {DEADLINE_SECONDS:g} s") from None


def backoff() -> Iterator[float]:
    """Seconds to wait before each further attempt."""
    delay = 0.1
    while True:
        yield delay
        delay = min(2 * delay, 2.0)


@asynccontextmanager
async def _started(client: Any, *ways_to_close: Callable[[], Awaitable[None]]) -> AsyncIterator[Any]:
    try:
        await in_time(client.start(), "connecting")
        yield client
    finally:
        closing = asyncio.create_task(_close(ways_to_close))
        try:
            await asyncio.shield(closing)
        finally:
            await closing  # a stop that comes while a client is closing lets it finish


async def _close(ways: Iterable[Callable[[], Awaitable[None]]]) -> None:
    for close in ways:
        # As a task of its own, since aiokafka lets the cancellation of its inner tasks escape.
        attempt = asyncio.ensure_future(close())
        await asyncio.wait([attempt], timeout=_CLOSE_SECONDS)
        if attempt.done() and not attempt.cancelled() and attempt.exception() is None:
            return
        attempt.cancel()
        log.debug("a client did not close cleanly")
