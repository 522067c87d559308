"""Drives the engine from the input topics, and publishes what it returns."""

import asyncio
import logging
import time
from datetime import date

from aiokafka import ConsumerRecord

from streamer.clock import now_ms
from streamer.config import Config
from streamer.engine.engine import Engine
from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff
from streamer.kafka.reader import Reader
from streamer.kafka.state import RunState
from streamer.kafka.topics import STATE_TOPIC, create_missing
from streamer.kafka.writer import Writer
from streamer.messages.records import INPUT_TOPICS, InputRecord
from streamer.web.monitor import Monitor
from streamer.workers.pool import Pool

_MEASURE_SECONDS = 1.0
_STEADY_SECONDS = 30.0  # after a connection that held this long, the next attempt comes at once

log = logging.getLogger(__name__)


class Service:
    """On any trouble with the broker it starts afresh from the topics, as it would after a restart."""

    def __init__(self, cluster: Cluster, config: Config, fixed_date: date | None, monitor: Monitor) -> None:
        self._cluster = cluster
        self._config = config
        self._fixed_date = fixed_date
        self._monitor = monitor
        self._epoch = 0
        self._topics = {cluster.prefix + topic: topic for topic in INPUT_TOPICS}

    async def run(self) -> None:
        """Until it is cancelled."""
        delays = backoff()
        while True:
            began = time.monotonic()
            try:
                await self._connect_and_serve()
            except BROKER_ERRORS as error:
                self._monitor.lost(self._cluster.bootstrap, error)
            if time.monotonic() - began > _STEADY_SECONDS:
                delays = backoff()
            await asyncio.sleep(next(delays))

    async def _connect_and_serve(self) -> None:
        cluster, monitor = self._cluster, self._monitor
        await create_missing(cluster, self._config.kafka)
        async with cluster.consumer() as consumer, cluster.producer() as producer:
            reader, writer, state = Reader(consumer), Writer(producer, cluster.prefix), RunState()
            try:
                await reader.start([cluster.prefix + STATE_TOPIC])
                async for records in reader.history():
                    for record in records:
                        state.load(record.key, record.value)
                await writer.write([state.begin(max(now_ms(), self._epoch + 1))], partition=0)
                self._epoch = state.epoch
                engine = await self._rebuild(reader, state)
                await self._cycle(engine, writer, state)
                monitor.caught_up(engine, state.epoch)
                async with Pool(self._config.slow_lane, monitor.worker_losses) as pool:
                    await self._follow(engine, reader, writer, state, pool)
            finally:
                monitor.disconnecting()

    async def _rebuild(self, reader: Reader, state: RunState) -> Engine:
        monitor = self._monitor
        engine = Engine(self._config, fixed_date=self._fixed_date, epoch=state.epoch, stats=monitor.stats)
        engine.outbox.adopt(state.outputs)
        await reader.start(self._topics)
        for topic in sorted({each.topic for each in reader.partitions if each.partition}):
            log.warning(
                "an input topic has several partitions, so its order is not kept", extra={"topic": topic}
            )
        for each, end in reader.ends.items():
            place = self._topics[each.topic], each.partition
            # An offset past the end is of a topic that has since been made anew.
            if state.rejected.get(place, 0) <= end:
                engine.intake.reported[place] = state.rejected.get(place, 0)
        monitor.catching_up(lambda: reader.lag)
        async for records in reader.history():
            self._accept(engine, records)
        for each, position in (await reader.positions()).items():
            engine.intake.offsets[self._topics[each.topic], each.partition] = position
        return engine

    async def _follow(
        self, engine: Engine, reader: Reader, writer: Writer, state: RunState, pool: Pool
    ) -> None:
        async def keep_measuring() -> None:
            while True:
                await reader.measure()
                await asyncio.sleep(_MEASURE_SECONDS)

        measuring = asyncio.create_task(keep_measuring())
        try:
            while not measuring.done():
                pool.dispatch(engine)
                records = await reader.poll()
                received = time.perf_counter()
                oldest_tick = self._accept(engine, records)
                if await self._cycle(engine, writer, state) and records:
                    self._monitor.timed(time.perf_counter() - received, oldest_tick)
            measuring.result()
        finally:
            measuring.cancel()

    def _accept(self, engine: Engine, records: list[ConsumerRecord]) -> int | None:
        """Returns the record timestamp of the first tick."""
        now, accept, oldest_tick = now_ms(), engine.intake.accept, None
        for each in records:
            topic = self._topics[each.topic]
            stamp = -1 if each.timestamp is None else each.timestamp
            accept(InputRecord(topic, each.key, each.value, each.partition, each.offset, stamp), now)
            if oldest_tick is None and topic == "quotes" and stamp > 0:
                oldest_tick = stamp
        return oldest_tick

    async def _cycle(self, engine: Engine, writer: Writer, state: RunState) -> bool:
        """The one place that orders a cycle's writes. No input is taken until the broker has them all."""
        while engine.prepare(now_ms()):  # noqa: ASYNC110
            await asyncio.sleep(0)
        outputs = engine.cycle(now_ms())
        if outputs:
            await writer.write(state.added(outputs), partition=0)
            await writer.write(outputs)
            await writer.write(state.settled(outputs, engine.intake.offsets), partition=0)
        self._monitor.published(engine, outputs)
        return bool(outputs)
