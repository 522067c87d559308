"""Streams the simulated market to the input topics."""

import asyncio
import logging
import time
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import cycle
from typing import Any

from aiokafka import TopicPartition

from core.errors import described
from streamer.clock import clock_date
from streamer.config import Config
from streamer.demo.books import SEASONED_DAYS, simulated_trades
from streamer.demo.credit import INDEX, SimulatedCredit, simulated_cds
from streamer.demo.market import SimulatedMarket
from streamer.demo.tranches import simulated_tranches
from streamer.demo.vols import SimulatedVols
from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff, in_time
from streamer.kafka.topics import prepare_topics
from streamer.kafka.writer import Writer
from streamer.messages.events import event_key, parse_event
from streamer.messages.records import OutputRecord
from streamer.messages.wire import dump_json

_CDS, _TRANCHES = 300, 30
_LOOK_SECONDS = 1.0
_REPEAT_SECONDS = 30.0  # between the log's lines about one outage

log = logging.getLogger(__name__)


class Feed:
    """It sets the valuation date itself, after the fixings that the new date needs.

    ``loaded`` says whether a broker has ever taken the books.
    """

    def __init__(self, cluster: Cluster, config: Config, seed: int) -> None:
        self.loaded = False
        self._cluster = cluster
        self._config = config
        self._seed = seed
        self._market = market = SimulatedMarket(clock_date(config), seed)
        self._credit = SimulatedCredit(seed)
        self._vols = SimulatedVols(seed)
        self._first_fixing = market.today - timedelta(days=SEASONED_DAYS + 7)
        # Struck once, so that sending them again amends nothing.
        self._trades = [
            OutputRecord("trades", each["id"], dump_json(each))
            for each in (
                *simulated_trades(market, seed),
                *simulated_cds(market.today, seed, _CDS),
                *simulated_tranches(INDEX, market.today, seed, _TRANCHES),
            )
        ]

    async def run(self, moves_per_second: float) -> None:
        """Until it is cancelled. After any trouble it loads all again, since the broker may have lost it."""
        delays, logged = backoff(), -_REPEAT_SECONDS
        while True:
            try:
                await prepare_topics(self._cluster, self._config.kafka, patience=0)
                await self.load()
                log.info("streaming a simulated market", extra={"trades": len(self._trades)})
                delays, logged = backoff(), -_REPEAT_SECONDS
                await self._stream_until_lost(moves_per_second)
                log.warning("the broker has lost the simulated trades")
            except BROKER_ERRORS as error:
                if time.monotonic() - logged >= _REPEAT_SECONDS:
                    logged = time.monotonic()
                    details = {"bootstrap": self._cluster.bootstrap, "error": described(error)}
                    log.warning("waiting for the broker", extra=details)
            await asyncio.sleep(next(delays))

    async def load(self) -> None:
        """Send the fixings, the date, all quotes and the books."""
        market = self._market
        # A run on an earlier day may have left futures that this one does not quote. They would grow stale.
        expired = SimulatedMarket(market.today - timedelta(days=365), self._seed).roll(market.today)
        quotes = _move([*expired, *market.snapshot(), *self._vols.snapshot(), *self._credit.snapshot()])
        async with self._cluster.producer() as producer:
            events = self._events(self._first_fixing)
            await Writer(producer, self._cluster.prefix).write([*events, quotes, *self._trades])
        self.loaded = True

    async def stream(self, moves_per_second: float) -> None:
        """Until it is cancelled."""
        market = self._market
        async with self._cluster.producer() as producer:
            writer = Writer(producer, self._cluster.prefix)
            for tick in cycle([market.tick, self._credit.tick, market.tick, self._vols.tick]):
                await asyncio.sleep(1 / moves_per_second)
                if (today := clock_date(self._config)) > (before := market.today):
                    expired = market.roll(today)
                    await writer.write([*self._events(before), _move([*expired, *market.snapshot()])])
                await writer.write([_move(tick())])

    async def _stream_until_lost(self, moves_per_second: float) -> None:
        """A broker can come back empty with no write failing, so the end of the trades topic is watched."""
        trades = TopicPartition(self._cluster.prefix + "trades", 0)
        async with self._cluster.consumer() as consumer:

            async def end() -> int:
                return int((await in_time(consumer.end_offsets([trades]), "finding the trades"))[trades])

            loaded = max(await end(), 1)  # it may be empty again already
            streaming = asyncio.create_task(self.stream(moves_per_second))
            try:
                while await end() >= loaded:
                    if (await asyncio.wait([streaming], timeout=_LOOK_SECONDS))[0]:
                        streaming.result()
            finally:
                streaming.cancel()
                await asyncio.gather(streaming, return_exceptions=True)

    def _events(self, since: date) -> Iterable[OutputRecord]:
        market = self._market
        events = [
            *market.fixings(since, self._config.conventions),
            {"type": "date", "date": str(market.today)},
        ]
        return (OutputRecord("events", event_key(parse_event(each)), dump_json(each)) for each in events)


def _move(ticks: list[dict[str, Any]]) -> OutputRecord:
    return OutputRecord("quotes", None, dump_json(ticks))
