"""Keeps an instance connected and caught up, and publishing for whatever shards its group gives it."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack, nullcontext
from datetime import date
from typing import Any

from aiokafka.errors import ProducerFenced
from msgspec import structs

from streamer.clock import now_ms
from streamer.config import Config
from streamer.engine.engine import Engine
from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff
from streamer.kafka.cycles import Cycles
from streamer.kafka.group import Lease, Membership, membership
from streamer.kafka.identity import own_name
from streamer.kafka.reader import Reader, TopicsChanged
from streamer.kafka.replica import Replica
from streamer.kafka.state import Output
from streamer.kafka.tenure import LeaseLapsed, Tenure
from streamer.kafka.topics import create_missing
from streamer.kafka.writer import Writer
from streamer.web.monitor import Monitor
from streamer.workers.pool import Pool
from streamer.workers.scenarios import ScenarioJobs

_MEASURE_SECONDS = 1.0
_STEADY_SECONDS = 30.0  # after a connection that held this long, the next attempt comes at once

log = logging.getLogger(__name__)


class Service:
    """On any trouble with the broker it starts afresh from the topics, as it would after a restart."""

    def __init__(
        self,
        cluster: Cluster,
        config: Config,
        fixed_date: date | None,
        monitor: Monitor,
        name: str | None = None,
        discard_checkpoint: bool = False,
    ) -> None:
        self._cluster = cluster
        self._config = config
        self._fixed_date = fixed_date
        self._monitor = monitor
        self._name = name
        self._discard = discard_checkpoint
        self._epoch = 0
        self._late: set[Output] = set()

    async def run(self) -> None:
        """Until it is cancelled."""
        delays = backoff()
        with nullcontext(self._name) if self._name else own_name(self._cluster.prefix) as name:
            while True:
                began = time.monotonic()
                try:
                    await self._connect_and_serve(name)
                except BROKER_ERRORS as error:
                    self._monitor.lost(self._cluster.bootstrap, error)
                if time.monotonic() - began > _STEADY_SECONDS:
                    delays = backoff()
                await asyncio.sleep(next(delays))

    async def _connect_and_serve(self, name: str) -> None:
        cluster, monitor, settings = self._cluster, self._monitor, self._config.kafka
        await create_missing(cluster, settings, bool(self._config.scenarios))
        async with AsyncExitStack() as stack:
            inputs = Reader(await stack.enter_async_context(cluster.consumer()))
            states = Reader(await stack.enter_async_context(cluster.consumer()))
            writer = Writer(await stack.enter_async_context(cluster.producer()), cluster.prefix)
            engine = Engine(self._config, fixed_date=self._fixed_date, stats=monitor.stats)
            replica = Replica(inputs, states, cluster.prefix, engine, self._discard)
            try:
                monitor.catching_up(lambda: states.lag | inputs.lag)
                await replica.rebuild()
                replica.state.epoch = self._epoch
                # It joins only now, so that no shard waits for an instance that is still loading.
                group = await stack.enter_async_context(
                    membership(cluster, name, replica.state.shards, settings.session_timeout_seconds)
                )
                measuring = map(_keep_measuring, (inputs, states))
                await _together(group.run(), *measuring, self._serve(writer, replica, group))
            finally:
                monitor.disconnecting()

    async def _serve(self, writer: Writer, replica: Replica, group: Membership) -> None:
        engine, monitor, spare = replica.engine, self._monitor, None
        while True:
            if self._late:
                await writer.write(replica.state.note(self._late, self._epoch))
                self._late = set()
            if (lease := group.lease) and lease.holds and lease.shards:
                await self._own(writer, replica, group, lease)
                continue
            if lease and lease.holds and lease is not spare:
                engine.ledger.keep(lambda book: False)
                spare = lease
            await replica.prepare()
            engine.cycle(now_ms())
            if lease and lease is spare:
                monitor.serving(engine, group.name, replica.state.shards, lease.shards, None)
            monitor.published(engine, [])
            replica.accept(await replica.poll())

    async def _own(self, writer: Writer, replica: Replica, group: Membership, lease: Lease) -> None:
        engine, monitor = replica.engine, self._monitor
        tenure = Tenure(replica, lease, writer, self._config.kafka)
        async with AsyncExitStack() as stack:
            stack.callback(engine.stand_by)
            try:
                if not await tenure.begin(self._cluster, group, stack):
                    return
                self._epoch = tenure.epoch
                pool = await stack.enter_async_context(Pool(self._config.slow_lane, monitor.worker_losses))
                alone = structs.replace(self._config.slow_lane, workers=1)
                shadow = await stack.enter_async_context(Pool(alone, monitor.worker_losses))

                def dispatch() -> None:
                    pool.dispatch(engine)
                    shadow.dispatch(ScenarioJobs(engine))

                await Cycles(replica, tenure, group, monitor, dispatch).run()
            except LeaseLapsed:
                monitor.lapsed()
                await replica.prepare()  # no input may be taken while a cycle is half prepared
            except ProducerFenced:  # what it took the state topic to hold was aborted, so it starts afresh
                raise TopicsChanged("another instance has taken over its shards, and fenced it") from None
            finally:
                self._late |= tenure.doubtful()
                monitor.resigned()


async def _keep_measuring(reader: Reader) -> None:
    while True:
        await reader.measure()
        await asyncio.sleep(_MEASURE_SECONDS)


async def _together(*parts: Coroutine[Any, Any, None]) -> None:
    """Until one raises."""
    tasks = [asyncio.create_task(part) for part in parts]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ended.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
