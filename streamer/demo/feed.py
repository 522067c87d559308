"""Streams the simulated market to the input topics."""

import asyncio
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import cycle
from typing import Any

from streamer.clock import clock_date
from streamer.config import Config
from streamer.demo.books import SEASONED_DAYS, simulated_trades
from streamer.demo.credit import INDEX, SimulatedCredit, simulated_cds
from streamer.demo.market import SimulatedMarket
from streamer.demo.tranches import simulated_tranches
from streamer.demo.vols import SimulatedVols
from streamer.kafka.cluster import Cluster
from streamer.kafka.writer import Writer
from streamer.messages.events import event_key, parse_event
from streamer.messages.records import OutputRecord
from streamer.messages.wire import dump_json

_CDS, _TRANCHES = 300, 30


class Feed:
    """It sets the valuation date itself, after the fixings that the new date needs."""

    def __init__(self, cluster: Cluster, config: Config, seed: int) -> None:
        self._cluster = cluster
        self._config = config
        self._seed = seed
        self._market = SimulatedMarket(clock_date(config), seed)
        self._credit = SimulatedCredit(seed)
        self._vols = SimulatedVols(seed)

    async def load(self) -> None:
        """Send the fixings, the date, all quotes and the books."""
        market = self._market
        trades = [
            OutputRecord("trades", each["id"], dump_json(each))
            for each in (
                *simulated_trades(market, self._seed),
                *simulated_cds(market.today, self._seed, _CDS),
                *simulated_tranches(INDEX, market.today, self._seed, _TRANCHES),
            )
        ]
        async with self._cluster.producer() as producer:
            events = self._events(market.today - timedelta(days=SEASONED_DAYS + 7))
            quotes = _move([*market.snapshot(), *self._vols.snapshot(), *self._credit.snapshot()])
            await Writer(producer, self._cluster.prefix).write([*events, quotes, *trades])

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

    def _events(self, since: date) -> Iterable[OutputRecord]:
        market = self._market
        events = [
            *market.fixings(since, self._config.conventions),
            {"type": "date", "date": str(market.today)},
        ]
        return (OutputRecord("events", event_key(parse_event(each)), dump_json(each)) for each in events)


def _move(ticks: list[dict[str, Any]]) -> OutputRecord:
    return OutputRecord("quotes", None, dump_json(ticks))
