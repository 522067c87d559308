"""An owner's loop: read, compute, publish."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

from streamer.clock import now_ms
from streamer.kafka.group import Membership
from streamer.kafka.reader import TopicsChanged
from streamer.kafka.replica import Replica
from streamer.kafka.tenure import Tenure
from streamer.messages.records import OutputRecord
from streamer.web.monitor import Monitor

_TURNS_TO_SEND = 3  # of the event loop, in which aiokafka takes a batch to its socket


@dataclass(frozen=True)
class _Begun:
    """A cycle whose input is taken. ``read_at`` is by ``time.perf_counter``, if there was any."""

    read_at: float | None
    first_tick_ms: int | None
    unfinished: bool


@dataclass(frozen=True)
class Cycles:
    """A cycle is begun while the broker takes the one before, but is not published until it has.

    ``dispatch`` starts the slow jobs that are due.
    """

    replica: Replica
    tenure: Tenure
    group: Membership
    monitor: Monitor
    dispatch: Callable[[], None]

    async def run(self) -> None:
        """Until the group takes the lease back. If it raises, it may leave a cycle half prepared."""
        tenure, group, monitor, engine = self.tenure, self.group, self.monitor, self.replica.engine
        lease, shards = tenure.lease, self.replica.state.shards
        begun, ahead = _Begun(None, None, engine.prepare(now_ms())), None
        try:
            while True:
                outputs = await self._finish() if begun.unfinished else []
                async with group.writing:
                    if group.lease is not lease:
                        return
                    if tenure.overtaken:
                        raise TopicsChanged("another instance has claimed a shard of this one")
                    # The task first runs once ``cycle`` has its records, and waits for the broker.
                    ahead = asyncio.create_task(self._begin()) if tenure.may_read_ahead else None
                    outputs += await tenure.cycle()
                    if outputs and begun.read_at:
                        monitor.timed(time.perf_counter() - begun.read_at, begun.first_tick_ms)
                    if not ahead:
                        await tenure.save()
                monitor.serving(engine, group.name, shards, lease.shards, tenure.epoch)
                monitor.published(engine, outputs, tenure.saved_at)
                begun = await (ahead or self._begin())
        finally:
            if ahead:
                ahead.cancel()  # it can be waiting only for input, so none is lost
                await asyncio.gather(ahead, return_exceptions=True)

    async def _begin(self) -> _Begun:
        """It does one share of the work at most, so that a write under way is not held up for long."""
        for _ in range(_TURNS_TO_SEND):
            await asyncio.sleep(0)
        self.dispatch()
        engine, records = self.replica.engine, await self.replica.poll()
        read_at, count = time.perf_counter(), engine.stats.records.total()
        first_tick = self.replica.accept(records)
        took_input = engine.stats.records.total() > count
        return _Begun(read_at if took_input else None, first_tick, engine.prepare(now_ms()))

    async def _finish(self) -> list[OutputRecord]:
        """As ``Replica.prepare``, but the books that are ready early are published, and returned."""
        engine, tenure, outputs = self.replica.engine, self.tenure, []
        while True:
            if engine.early:
                async with self.group.writing:
                    if self.group.lease is tenure.lease and not tenure.overtaken:
                        outputs += await tenure.early()
            await asyncio.sleep(0)
            if not engine.prepare(now_ms()):
                return outputs
