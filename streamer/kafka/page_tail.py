"""Keeps the live page's board up with the ends of the output topics."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord

from core.errors import described
from streamer.kafka.cluster import Cluster, backoff, in_time
from streamer.kafka.reader import Reader
from streamer.web.board.board import REJECTS_KEPT, Board
from streamer.web.board.history import History
from streamer.web.board.question import Question

# The records that are read from before each partition's end. Heartbeats bring the rest. Books are small,
# so enough of them are read to show those of an instance that has just died.
_LOOK_BACK = {"books": 10_000, "hedges": 100, "prices": 100, "parameters": 1000, "rejects": REJECTS_KEPT}
_SCENARIOS_LOOK_BACK = {"scenarios": 10_000}
_MEASURE_SECONDS = 1.0
_BEHIND_SECONDS = 15.0
_SEARCH_SECONDS = 3.0
# After a batch smaller than this, a pause lets the next one grow: a fetch costs more than its records.
_SMALL_BATCH_BYTES, _PAUSE_SECONDS = 1 << 18, 0.04


class Tail:
    """While the topics cannot be read, the last board stands and the answers say why."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._history = History()
        self._board: Board | None = None
        self._error: str | None = None
        self._scenarios_error: str | None = None

    def answer(self, question: Question) -> dict[str, Any]:
        state = "failed" if self._error else "live" if self._board else "loading"
        shown = self._board.answer(question) if self._board else {}
        return {"state": state, "error": self._error, "scenarios_error": self._scenarios_error, **shown}

    async def run(self) -> None:
        """Until it is cancelled."""
        for delay in backoff():
            try:
                await self._follow()
            except Exception as error:  # whatever it is, the page is the place to say it
                self._error = described(error)
            await asyncio.sleep(delay)

    async def _follow(self) -> None:
        # A new board, since the old one may have missed tombstones, or hold epochs of topics that are gone.
        board = Board(self._history)
        scenarios = asyncio.create_task(self._follow_scenarios(board))
        try:
            async with self._cluster.consumer() as consumer:
                async for _ in self._read(consumer, board, _LOOK_BACK):
                    self._board, self._error = board, None
        finally:
            scenarios.cancel()

    async def _follow_scenarios(self, board: Board) -> None:
        """Apart from the rest, as that topic need not exist, and need not be open to this client."""
        topic = self._cluster.prefix + "scenarios"
        while True:
            try:
                async with self._cluster.consumer() as consumer:
                    while topic not in await in_time(consumer.topics(), "listing the topics"):
                        self._scenarios_error = None
                        await asyncio.sleep(_SEARCH_SECONDS)
                    async for _ in self._read(consumer, board, _SCENARIOS_LOOK_BACK):
                        self._scenarios_error = None
            except Exception as error:
                self._scenarios_error = described(error)
            await asyncio.sleep(_SEARCH_SECONDS)

    async def _read(
        self, consumer: AIOKafkaConsumer, board: Board, look_back: Mapping[str, int]
    ) -> AsyncIterator[None]:
        """Yields once it has caught up, and again each time that the broker proves to be there."""
        prefix, reader = self._cluster.prefix, Reader(consumer)

        def take(records: list[ConsumerRecord]) -> None:
            for record in records:
                board.take(record.topic.removeprefix(prefix), record.key, record.value)

        await reader.start(prefix + topic for topic in look_back)
        for partition, end in reader.ends.items():
            reader.seek(partition, end - look_back[partition.topic.removeprefix(prefix)])
        async for records in reader.history():
            take(records)
        goal, goal_set = reader.ends, time.monotonic()
        while True:
            yield
            until = time.monotonic() + _MEASURE_SECONDS
            while time.monotonic() < until:
                take(records := await reader.poll())
                if sum(len(record.value or b"") for record in records) < _SMALL_BATCH_BYTES:
                    await asyncio.sleep(_PAUSE_SECONDS)
            await reader.measure()
            if all(position >= goal[each] for each, position in (await reader.positions()).items()):
                goal, goal_set = reader.ends, time.monotonic()
            elif time.monotonic() - goal_set > _BEHIND_SECONDS:
                raise TimeoutError(f"the page fell {_BEHIND_SECONDS:g} s behind, and skips to the newest")
