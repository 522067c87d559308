"""Hands the engine's slow jobs to worker processes, and their results back."""

import asyncio
import logging
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, Self

from core.errors import Failure
from streamer.clock import now_ms
from streamer.config import SlowLaneSettings
from streamer.engine.graph.slow_lane import Job
from streamer.workers.frames import HEADER, framed

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")

log = logging.getLogger(__name__)


class Jobs(Protocol):
    def take_job(self) -> Job | None: ...

    def finish_job(self, job: Job, result: Any, now: int, lost: bool = False) -> None: ...


class Pool:
    """Workers start when there is first work for them. ``losses`` counts those that were lost, by cause."""

    def __init__(self, settings: SlowLaneSettings, losses: Counter[str]) -> None:
        self.workers: set[Process] = set()
        self._settings = settings
        self._losses = losses
        self._idle: list[Process] = []
        self._tasks: set[asyncio.Task[None]] = set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for worker in list(self.workers):
            await self._end(worker)

    def dispatch(self, engine: Jobs) -> None:
        """Start what jobs there is room for. It never waits; results reach the engine as they come."""
        while len(self._tasks) < self._settings.workers and (job := engine.take_job()):
            task = asyncio.create_task(self._run(engine, job))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    async def _run(self, engine: Jobs, job: Job) -> None:
        worker, deadline = None, self._settings.deadline_seconds
        try:
            worker = await self._worker()
            async with asyncio.timeout(deadline):
                result = await _exchange(worker, job)
        except (OSError, EOFError, pickle.PickleError) as error:  # a timeout is an OSError
            late = isinstance(error, TimeoutError)
            self._losses["deadline" if late else "died"] += 1
            reason = f"it passed its deadline of {deadline:g} s" if late else "its worker died"
            log.warning("a worker is replaced", extra={"node": job.node, "cause": reason})
            if worker:
                await self._end(worker)
            engine.finish_job(job, Failure(reason), now_ms(), lost=not late)
        else:
            self._idle.append(worker)
            engine.finish_job(job, result, now_ms())

    async def _worker(self) -> Process:
        while self._idle:
            if (worker := self._idle.pop()).returncode is None:
                return worker
            self.workers.discard(worker)
            self._losses["died"] += 1
        # The worker imports the very code that the service runs, and nothing from the working folder.
        path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
        # The service's own variables hold its passwords, and a worker needs none of them.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TICKCURVE_")}
        environment = {**inherited, **dict.fromkeys(_THREAD_VARIABLES, "1"), "PYTHONPATH": path}
        worker = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-m", "streamer.workers", stdin=PIPE, stdout=PIPE, env=environment
        )
        self.workers.add(worker)
        return worker

    async def _end(self, worker: Process) -> None:
        with suppress(ProcessLookupError):
            worker.kill()
        await worker.wait()
        self.workers.discard(worker)


async def _exchange(worker: Process, job: Job) -> Any:
    assert worker.stdin and worker.stdout
    worker.stdin.write(framed(job.work))
    await worker.stdin.drain()
    header = await worker.stdout.readexactly(HEADER.size)
    return pickle.loads(await worker.stdout.readexactly(*HEADER.unpack(header)))
