"""What the benchmarks on Kafka share: a simulated desk on a broker, and ticks that are sent to a schedule."""

import random
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from confluent_kafka import Consumer, Producer, TopicPartition
from numpy.typing import NDArray

from benchmarks.race import INDEX, TODAY, Ours, gross_notionals, index_fixings
from streamer.demo.apache import apache_command
from streamer.demo.process import Command, running
from streamer.messages.events import event_key, parse_event
from tests.support.live import PATIENCE, Service, Site, eventually
from tests.support.markets import ESTER, quotes

AGREEMENT = 1e-9  # of a book's gross notional
_LEAD_SECONDS = 0.6  # before the first tick, in which the probe's last fetch comes back

Trades = list[dict[str, Any]]


@contextmanager
def new_site(command: Command = apache_command) -> Iterator[Site]:
    """On a broker of its own."""
    with (
        running(command) as broker,
        tempfile.TemporaryDirectory() as folder,
        Site(broker.address, Path(folder)) as site,
    ):
        yield site


def load(site: Site, trades: Trades, market: dict[str, float] | None = None) -> dict[str, float]:
    """Send the date, the fixings, the trades and the market, which is returned and is one record."""
    market = market or quotes(ESTER, INDEX)
    site.send("events", ("date", {"type": "date", "date": str(TODAY)}))
    site.send("events", *((event_key(parse_event(each)), each) for each in index_fixings()))
    site.send("quotes", (None, [{"key": key, "value": value} for key, value in market.items()]))
    for start in range(0, len(trades), 50_000):
        site.send("trades", *((each["id"], each) for each in trades[start : start + 50_000]))
    return market


def wait_until_held(services: list[Service], trades: Trades) -> None:
    def held() -> bool:
        counts = [each.metrics().get(("trades",), 0) for each in services]
        return all(counts) and sum(counts) == len(trades)

    eventually(held)


def random_ticks(market: dict[str, float], count: int, seed: int = 1) -> list[bytes]:
    """Each moves one quote to about a tenth of a basis point from its level."""
    draw = random.Random(seed)
    return [
        orjson.dumps({"key": key, "value": market[key] + draw.gauss(0, 1e-5)})
        for key in draw.choices(list(market), k=count)
    ]


class Probe:
    """Sends ticks, and times the books that come back, through librdkafka. ``last`` has each book's."""

    def __init__(self, site: Site, books: int, linger_ms: int = 0) -> None:
        common = {"bootstrap.servers": site.bootstrap, "log_level": 0, "socket.nagle.disable": True}
        self.quotes, self.books = site.prefix + "quotes", site.prefix + "books"
        self.offsets = range(0)  # of the last ticks
        self.last: dict[bytes, Any] = {}
        self.received = 0
        self._count = books
        self._linger = linger_ms / 1000
        unlimited = {"queue.buffering.max.messages": 0, "delivery.report.only.error": True}
        self._producer = Producer({**common, **unlimited, "linger.ms": linger_ms})
        self._consumer = Consumer({**common, "group.id": "benchmark", "enable.auto.commit": False})
        site.callback(self._consumer.close)

    def latencies(self, ticks: list[bytes], rate: float, any_book: bool = False) -> NDArray[np.float64]:
        """For each tick, the milliseconds from when it was due to be sent until all books have it.

        With ``any_book``, until the first has: for markets in which a tick does not move them all.
        """
        self._expect(len(ticks))
        due = time.perf_counter() + _LEAD_SECONDS + np.arange(len(ticks)) / rate
        with ThreadPoolExecutor() as thread:
            sending = thread.submit(self._send, ticks, due)
            arrivals = self.receive()
            sending.result()
        offsets, answered = np.arange(self.offsets.start, self.offsets.stop), []
        for own in arrivals.values():
            times, unread = np.transpose(own)
            answered.append(times[np.searchsorted(unread, offsets, "right")])
        return 1000 * ((np.min if any_book else np.max)(answered, axis=0) - due)

    def send(self, ticks: list[bytes]) -> None:
        """All at once."""
        self._expect(len(ticks))
        self._send(ticks, np.zeros(len(ticks)))

    def receive(self) -> dict[bytes, list[tuple[float, int]]]:
        """Until every book has taken in the last tick: when each came, and its first unread tick."""
        arrivals, done, moved_at = defaultdict(list), set(), time.perf_counter()
        while len(done) < self._count:
            record, now = self._consumer.poll(1), time.perf_counter()
            if record and not record.error():
                book, unread = self._unread(record.key(), record.value())
                if not arrivals[book] or unread > arrivals[book][-1][1]:
                    arrivals[book].append((moved_at := now, unread))
                if unread >= self.offsets.stop:
                    done.add(book)
            if now > moved_at + PATIENCE:
                sys.exit("the last tick was never answered")
        self.received = sum(map(len, arrivals.values()))
        return arrivals

    def check(self, market: dict[str, float], trades: Trades, ticks: list[bytes]) -> None:
        """Stop unless the books are those of a cold engine on the market that these ticks leave."""
        moved = market | {each["key"]: each["value"] for each in map(orjson.loads, ticks)}
        reports, gross = Ours(moved, index_fixings(), trades).engine.ledger.reports, gross_notionals(trades)
        for name, report in reports.items():
            book = self.last[name.encode()]
            if book["status"] != "ok" or abs(book["pv"]["EUR"] - report.pv["EUR"]) > AGREEMENT * gross[name]:
                sys.exit(f"{name} is {book}, but a cold engine gives {report.pv}")

    def _unread(self, key: bytes, value: bytes) -> tuple[bytes, int]:
        """A record's book, and the first tick that it has not taken in."""
        book = self.last[key] = orjson.loads(value)
        return key, book["inputs"][self.quotes]["0"]

    def _send(self, ticks: list[bytes], due: NDArray[np.float64]) -> None:
        produce, topic, sent = self._producer.produce, self.quotes, 0
        while sent < len(ticks):
            time.sleep(max(due[sent] - time.perf_counter(), self._linger))
            for tick in ticks[sent : (sent := int(due.searchsorted(time.perf_counter())))]:
                produce(topic, tick)
        self._producer.flush(PATIENCE)

    def _expect(self, count: int) -> None:
        start = self._end(self.quotes)
        self.offsets = range(start, start + count)
        self._consumer.assign([TopicPartition(self.books, 0, self._end(self.books))])
        self._producer.list_topics(self.quotes, PATIENCE)

    def _end(self, topic: str) -> int:
        return int(self._consumer.get_watermark_offsets(TopicPartition(topic, 0), PATIENCE)[1])
