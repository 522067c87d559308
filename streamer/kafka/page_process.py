"""The live page's process: it reads a cluster from standard input, then questions until that closes."""

import asyncio
import logging
import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any

import msgspec

from streamer.kafka.page_tail import Tail
from streamer.workers.frames import HEADER

_NICENESS = 5  # on a busy machine pricing comes first, and the slow lane last


def _receive() -> Any:
    header = sys.stdin.buffer.read(HEADER.size)
    if len(header) < HEADER.size:  # the service is gone, and nothing here is worth saving
        os._exit(0)
    return pickle.loads(sys.stdin.buffer.read(*HEADER.unpack(header)))


def _send(answer: bytes) -> None:
    try:
        sys.stdout.buffer.write(HEADER.pack(len(answer)) + answer)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        os._exit(0)


async def _serve() -> None:
    tail = Tail(_receive())
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(tail.run())
        _send(b"")  # says that it has started
        while True:
            _send(msgspec.json.encode(tail.answer(await asyncio.to_thread(_receive))))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which ends this process
    logging.disable()  # the client logs each retry, and the page says what is wrong
    with suppress(AttributeError, OSError):
        os.nice(_NICENESS)
    asyncio.run(_serve())
