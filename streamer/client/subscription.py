"""``subscribe``: an output topic as typed updates."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeAlias, TypedDict, TypeVar, Unpack, overload

import msgspec

from core.errors import unknown
from streamer.client.connection import DEFAULT_TIMEOUT, check_timeout, cluster_for, given_up, waiting
from streamer.client.current import Change
from streamer.client.decoding import MessageDecoder
from streamer.client.follower import Follower
from streamer.kafka.cluster import Cluster
from streamer.kafka.security import Security
from streamer.messages.outputs import (
    OUTPUT_TOPICS,
    BookMessage,
    HedgeMessage,
    Output,
    ParametersMessage,
    PricesMessage,
    RejectMessage,
    ScenarioMessage,
)

M = TypeVar("M", bound=Output, covariant=True)

_CLOSING_SECONDS = 5.0  # longer than a client takes to close

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Update(Generic[M]):
    """``key`` is the book or the object's name, and empty for a reject. With no ``message``, it is gone."""

    key: str
    message: M | None


class _Options(TypedDict, total=False):
    bootstrap: str | None
    prefix: str | None
    security: Security | None
    once: bool
    conflate: bool
    timeout: float | None


_Updates: TypeAlias = AsyncGenerator[Update[M], None]


@overload
def subscribe(topic: Literal["books"], **options: Unpack[_Options]) -> _Updates[BookMessage]: ...
@overload
def subscribe(topic: Literal["hedges"], **options: Unpack[_Options]) -> _Updates[HedgeMessage]: ...
@overload
def subscribe(topic: Literal["prices"], **options: Unpack[_Options]) -> _Updates[PricesMessage]: ...
@overload
def subscribe(topic: Literal["parameters"], **options: Unpack[_Options]) -> _Updates[ParametersMessage]: ...
@overload
def subscribe(topic: Literal["scenarios"], **options: Unpack[_Options]) -> _Updates[ScenarioMessage]: ...
@overload
def subscribe(topic: Literal["rejects"], **options: Unpack[_Options]) -> _Updates[RejectMessage]: ...
@overload
def subscribe(topic: str, **options: Unpack[_Options]) -> _Updates[Any]: ...
def subscribe(
    topic: str,
    *,
    bootstrap: str | None = None,
    prefix: str | None = None,
    security: Security | None = None,
    once: bool = False,
    conflate: bool = False,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> _Updates[Any]:
    """The current message of each key of an output topic, and then each newer one and each removal.

    ``bootstrap``, ``prefix`` and ``security`` default to the ``TICKCURVE_*`` variables, and else to what
    the commands take. ``once`` ends it after the current state. ``conflate`` passes over a message whose
    successor has already arrived. It raises ``BrokerError`` if the broker or the topic is still absent after
    ``timeout`` seconds. Once it has begun, it outlasts any outage and repeats nothing.
    """
    if topic not in OUTPUT_TOPICS:
        raise unknown("output topic", topic, OUTPUT_TOPICS)
    check_timeout(timeout)
    return _updates(cluster_for(bootstrap, prefix, security), topic, once, conflate, timeout)


async def _updates(
    cluster: Cluster, topic: str, once: bool, conflate: bool, patience: float | None
) -> _Updates[Output]:
    """The connection lives in a task of its own.

    Held here, its nested generators would be closed all at once, and noisily, when a program ends after
    leaving its loop with ``break``.
    """
    follower, decoder = Follower(cluster, topic), MessageDecoder(OUTPUT_TOPICS[topic])
    handed: asyncio.Queue[list[Change] | Exception] = asyncio.Queue(1)

    async def read() -> None:
        until, trouble = None if patience is None else time.monotonic() + patience, None
        try:
            async with aclosing(follower.batches()) as batches:
                async for batch in batches:
                    if not isinstance(batch, Exception):
                        until = trouble = None
                        if batch or once:
                            await handed.put(batch)
                    elif until is not None and time.monotonic() >= until:
                        raise given_up(cluster, f"subscribe to {topic}", batch) from batch
                    elif type(batch) is not trouble:
                        log.warning("%s (to follow %s)", waiting(cluster, batch), topic)
                        trouble = type(batch)
        except Exception as error:
            await handed.put(error)

    reading = asyncio.create_task(read())
    try:
        while not isinstance(batch := await handed.get(), Exception):
            for key, values in _latest(batch) if conflate else batch:
                try:
                    message = decoder.whole(values) if values else None
                except (msgspec.MsgspecError, UnicodeError) as error:
                    follower.pass_over(error)
                else:
                    yield Update(key, message)
            if once:
                return
        raise batch
    finally:
        while not reading.done():  # aiokafka can swallow a cancellation
            reading.cancel()
            await asyncio.wait([reading], timeout=_CLOSING_SECONDS)


def _latest(batch: list[Change]) -> list[Change]:
    """Rejects have no key, and none replaces another."""
    last = {change.key: change for change in batch}
    return [change for change in batch if not change.key or last[change.key] is change]
