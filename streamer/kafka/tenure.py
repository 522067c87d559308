"""One ownership of some shards, under one epoch. This is the one place that orders a cycle's writes."""

import time
from collections.abc import Callable
from contextlib import AsyncExitStack

from streamer.clock import now_ms
from streamer.engine.recovery import inherit, saved, saved_books
from streamer.kafka.checkpoints import records_of, superseded
from streamer.kafka.cluster import BATCH_BYTES, Cluster
from streamer.kafka.group import GROUP, Lease, Membership
from streamer.kafka.identity import unique
from streamer.kafka.replica import Replica
from streamer.kafka.shards import LEAD_SHARD, shard_of
from streamer.kafka.state import Output, StateRecord
from streamer.kafka.topics import STATE_TOPIC
from streamer.kafka.writer import Writer
from streamer.messages.records import INPUT_TOPICS, OutputRecord
from streamer.settings import KafkaSettings

_CHECKPOINT_SHARE = 0.02  # of the time at most, however large the market


class Tenure:
    """``unsure`` holds the outputs that may have reached the broker after the lease ran out.

    ``saved_at`` is when the checkpoint was last current, in epoch milliseconds.
    """

    def __init__(self, replica: Replica, lease: Lease, writer: Writer, settings: KafkaSettings) -> None:
        self.lease = lease
        self.epoch = 0
        self.unsure: list[OutputRecord] = []
        self.saved_at: int | None = None
        self._replica = replica
        self._writer = writer
        self._settings = settings
        self._transactional = settings.delivery == "transactional"
        self._committed: dict[tuple[str, int], int] = {}
        self._large = False
        self._checkpoints = 0
        self._saved: object = None
        self._save_after = 0.0
        self._superseded: list[StateRecord] = []

    async def begin(self, cluster: Cluster, group: Membership, stack: AsyncExitStack) -> bool:
        """Fence the last owners, load their books and claim the shards. False if the lease went meanwhile.

        An owner writes under a transactional id of its own, which its claim names. One id for each shard
        would split a cycle into as many transactions. The claim is confirmed with the group before anything
        is published, so the next owner is sure to find it.
        """
        replica, shards, lead = self._replica, self.lease.shards, LEAD_SHARD in self.lease.shards
        engine, state = replica.engine, replica.state
        await replica.catch_up(STATE_TOPIC)
        writers = {claim.writer for shard, claim in state.claims.items() if shard in shards and claim.writer}
        if not await group.confirm(self.lease):
            return False
        for writer in writers:
            async with cluster.producer(writer):
                pass
        engine.ledger.keep(lambda book: shard_of(book, state.shards) in shards)
        await replica.prepare()
        await replica.catch_up(STATE_TOPIC, *INPUT_TOPICS)
        stored = replica.checkpoints()
        if stored.market:
            inherit(engine, stored.market)
        others = set(range(state.shards)) - shards
        kept = stored.needed(others, state.shards) | {
            state.claims[each].epoch for each in others & state.claims.keys()
        }
        self._superseded = superseded(state.checkpoints, lead, kept)
        plain, name = self._writer, unique(f"{cluster.prefix}writer") if self._transactional else ""
        if name:
            self._writer = Writer(await stack.enter_async_context(cluster.producer(name)), cluster.prefix)
        if not await group.confirm(self.lease):
            return False
        self.epoch = state.next_epoch(now_ms(), min(shards))
        await plain.write(state.claim(shards, self.epoch, group.name, name))
        if not await group.confirm(self.lease):
            return False
        state.noted.clear()

        def covered(epoch: int) -> Callable[[str], bool]:
            return lambda book: shard_of(book, state.shards) in shards and stored.epoch_for(book) == epoch

        pnl = [
            (stored.books[each].market, covered(each), stored.books[each].accounts)
            for each in stored.needed(shards, state.shards)
        ]
        engine.take_over(self.epoch, lead, state.among(state.outputs, shards), pnl)
        return True

    @property
    def overtaken(self) -> bool:
        """Whether another has claimed one of its shards since."""
        claims = self._replica.state.claims
        return any(claims[shard].epoch > self.epoch for shard in self.lease.shards)

    @property
    def may_read_ahead(self) -> bool:
        """Whether input may be taken during the next ``cycle``: not before its commit, or a checkpoint.

        Nor if, like the last, it is likely to take several requests: computing would hold those up.
        """
        return not (self._transactional or self._large) and time.monotonic() < self._save_after

    async def early(self) -> list[OutputRecord]:
        """The books that are ready before the rest of their cycle. A transaction keeps its cycle whole."""
        if self._transactional:
            return []
        outputs = self._replica.engine.take_early(now_ms())
        if not self.lease.holds:
            raise LeaseLapsed
        await self._publish(self._replica.state.added(outputs), outputs, [])
        return outputs

    async def cycle(self) -> list[OutputRecord]:
        """It has done with the engine before it first waits, and returns once the broker has all of it."""
        engine, state = self._replica.engine, self._replica.state
        if state.noted:
            if late := state.among(state.noted, self.lease.shards):
                engine.outbox.adopt(late)
            state.noted.clear()
        outputs, offsets = engine.cycle(now_ms()), engine.intake.offsets
        if not self.lease.holds:
            raise LeaseLapsed
        self._large = sum(len(each.value or b"") for each in outputs) > BATCH_BYTES
        before = state.added(outputs)
        if engine.lead:
            before += state.shared(
                engine.intake.versions.endangered, engine.convexity.adopted, engine.fits.offered()
            )
        after = state.settled(outputs, offsets)
        if not self._transactional:
            await self._publish(before, outputs, after)
        elif before or outputs:
            moved = {} if offsets == self._committed else offsets
            await self._writer.commit([*before, *outputs, *after], moved, GROUP)
            self._committed = dict(offsets)
        return outputs

    async def save(self) -> None:
        """After a cycle, write the checkpoints that are due: of its books and, as the lead, of the market."""
        engine, began = self._replica.engine, time.monotonic()
        if began < self._save_after or not self.lease.holds:
            return
        self._save_after = began + self._settings.checkpoint_seconds
        state = dict(engine.intake.offsets), engine.market.open_day, dict(engine.slow.starts)
        if state != self._saved:
            books = saved_books(engine, sorted(self.lease.shards), self._replica.state.shards)
            records = records_of(books, self.epoch, self._checkpoints)
            records += records_of(saved(engine), self.epoch, self._checkpoints) if engine.lead else []
            self._save_after = max(self._save_after, began + (time.monotonic() - began) / _CHECKPOINT_SHARE)
            if self._transactional:
                await self._writer.commit([*records, *self._superseded], {}, GROUP)
            else:
                await self._writer.write(records)
                await self._writer.write(self._superseded)
            self._saved, self._superseded, self._checkpoints = state, [], self._checkpoints + 1
        self.saved_at = now_ms() if engine.lead else None

    def doubtful(self) -> set[Output]:
        return {(topic, key) for topic, key, _ in self.unsure if key}

    async def _publish(
        self, before: list[StateRecord], outputs: list[OutputRecord], after: list[StateRecord]
    ) -> None:
        self.unsure = outputs
        for records in (before, outputs, after):
            await self._writer.write(records)
        if not self.lease.holds:
            raise LeaseLapsed
        self.unsure = []


class LeaseLapsed(Exception):
    """The process stood still, or the broker did, for as long as the session timeout."""
