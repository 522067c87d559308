"""The life of the commands that talk to a broker."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import click
from aiokafka.errors import KafkaError
from msgspec import structs

from core.errors import described
from streamer.cli.console import Exit, warn
from streamer.cli.options import load_config, load_security
from streamer.config import Config
from streamer.kafka.cluster import BROKER_ERRORS, Cluster

T = TypeVar("T")

_INSIST_SECONDS = 8.0  # longer than closing takes; aiokafka can swallow a cancellation


def configured(bootstrap: str, prefix: str | None, config_path: str | None) -> tuple[Cluster, Config]:
    config = load_config(config_path)
    if prefix is not None:
        config = replace(config, kafka=structs.replace(config.kafka, prefix=prefix))
    return Cluster(bootstrap, config.kafka.prefix, load_security()), config


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """SIGTERM and Ctrl-C cancel the work, which then closes what it has open."""

    async def stoppable() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work)

        def stop(insist: bool = False) -> None:
            if insist or not task.cancelling():
                task.cancel()
                loop.call_later(_INSIST_SECONDS, stop, True)

        def report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
            # aiokafka also leaves each failure on futures of its own. The awaited one has told of it.
            if not isinstance(context.get("exception"), KafkaError):
                loop.default_exception_handler(context)

        loop.set_exception_handler(report)
        if sys.platform != "win32":
            for number in (signal.SIGTERM, signal.SIGINT):
                loop.add_signal_handler(number, stop)
        await task

    with suppress(asyncio.CancelledError, KeyboardInterrupt):
        asyncio.run(stoppable())


async def or_exit(cluster: Cluster, work: Coroutine[Any, Any, T]) -> T:
    """For commands that give up on a broker."""
    try:
        return await work
    except BrokenPipeError:
        raise
    except BROKER_ERRORS as error:
        warn(f"the broker at {cluster.bootstrap}: {described(error)}", "error")
        raise click.exceptions.Exit(Exit.NO_BROKER) from None


def exit_on_sigterm() -> None:
    """Outside an event loop: unwind, so that a child process is stopped and its folder removed."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(Exit.DONE))
