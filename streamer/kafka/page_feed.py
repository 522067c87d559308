"""Passes browsers' questions to the live page's process, which runs only while someone watches.

Reading the output topics costs about as much as writing them, so none of it is done on the pricing loop.
"""

import asyncio
import logging
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from pathlib import Path
from typing import Self

import orjson

from core.errors import described
from streamer.kafka.cluster import Cluster
from streamer.web.board.question import Question
from streamer.workers.frames import HEADER, framed

_LINGER_SECONDS = 150.0  # a browser may let a hidden tab ask only once a minute
_DEADLINE_SECONDS = 30.0  # for the process to start, and for each answer
_RESTART_SECONDS = 2.0
_PATIENCE_SECONDS = 3.0
_WAITING_QUESTIONS = 64
_ANSWERS_A_SECOND = 100  # past this, browsers get fewer updates and pricing loses no more time

log = logging.getLogger(__name__)


class PageFeed:
    def __init__(self, cluster: Cluster, linger_seconds: float = _LINGER_SECONDS) -> None:
        self.process: Process | None = None
        self._cluster = cluster
        self._linger_seconds = linger_seconds
        self._questions: asyncio.Queue[tuple[Question, asyncio.Future[bytes]]] = asyncio.Queue(
            _WAITING_QUESTIONS
        )
        self._task: asyncio.Task[None] | None = None
        self._excuse: bytes | None = _state("loading")

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def ask(self, question: Question) -> bytes:
        """A JSON object. Its ``state`` is ``live``, ``loading``, ``busy``, or ``failed`` with ``error``."""
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())
        if self._excuse:
            return self._excuse
        answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        try:
            self._questions.put_nowait((question, answer))
            async with asyncio.timeout(_PATIENCE_SECONDS):
                return await answer
        except (asyncio.QueueFull, TimeoutError):
            return self._excuse or _state("busy")

    async def _run(self) -> None:
        try:
            await self._relay(await self._start())
            self._excuse = _state("loading")
            return
        except Exception as error:  # no fault of the page may reach the service
            cause = "it ended" if isinstance(error, EOFError | ConnectionError) else described(error)
            self._excuse = _state("failed", f"the page's process is being replaced: {cause}")
            log.warning("the page's process is replaced", extra={"cause": cause})
        finally:
            if process := self.process:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.communicate()
                self.process = None
        await asyncio.sleep(_RESTART_SECONDS)

    async def _start(self) -> Process:
        # It imports the very code that the service runs, and nothing from the working folder.
        path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
        # Any password reaches it with the cluster, on a pipe.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TICKCURVE_")}
        command = (sys.executable, "-P", "-m", "streamer.kafka.page_process")
        self.process = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, env={**inherited, "PYTHONPATH": path}
        )
        await _exchange(self.process, self._cluster)
        self._excuse = None
        return self.process

    async def _relay(self, process: Process) -> None:
        """Until nobody has asked for a while."""
        while True:
            try:
                async with asyncio.timeout(self._linger_seconds):
                    question, answer = await self._questions.get()
            except TimeoutError:
                return
            if not answer.done():
                reply = await _exchange(process, question)
                if not answer.done():
                    answer.set_result(reply)
                await asyncio.sleep(1 / _ANSWERS_A_SECOND)


async def _exchange(process: Process, message: object) -> bytes:
    assert process.stdin and process.stdout
    async with asyncio.timeout(_DEADLINE_SECONDS):
        process.stdin.write(framed(message))
        await process.stdin.drain()
        return await process.stdout.readexactly(*HEADER.unpack(await process.stdout.readexactly(HEADER.size)))


def _state(state: str, error: str | None = None) -> bytes:
    return orjson.dumps({"state": state, "error": error})
