"""The life of the commands that talk to a broker."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

import click

from streamer.cli.console import Exit, warn
from streamer.config import Config
from streamer.kafka.cluster import BROKER_ERRORS, Cluster

T = TypeVar("T")


def cluster_of(bootstrap: str, prefix: str | None, config: Config) -> Cluster:
    return Cluster(bootstrap, config.kafka.prefix if prefix is None else prefix)


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """SIGTERM and Ctrl-C cancel the work, which then closes what it has open."""

    async def stoppable() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work)
        if sys.platform != "win32":
            for number in (signal.SIGTERM, signal.SIGINT):
                loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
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
        warn(f"the broker at {cluster.bootstrap}: {str(error) or type(error).__name__}", "error")
        raise click.exceptions.Exit(Exit.NO_BROKER) from None


def exit_on_sigterm() -> None:
    """Outside an event loop: unwind, so that a child process is stopped and its folder removed."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(Exit.DONE))
