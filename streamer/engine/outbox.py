"""Decides what each cycle publishes: what changed, what is due again, and tombstones for what is gone."""

import datetime
from collections.abc import Collection, Iterable, Iterator
from itertools import takewhile

import msgspec

from core.dates.days import to_date
from streamer.engine.graph import Graph, NodeState, Origin
from streamer.engine.hedge_message import encoded_hedges
from streamer.engine.ledger import Ledger
from streamer.engine.quote_store import QuoteStore
from streamer.engine.rejects import Reject
from streamer.engine.slow_lane import SlowLane
from streamer.messages.outputs import (
    BookMessage,
    HedgeMessage,
    Offsets,
    ParametersMessage,
    PriceColumns,
    PricesMessage,
    Reason,
    RejectMessage,
    iso_time,
    status_of,
)
from streamer.messages.records import OutputRecord
from streamer.settings import OutputSettings

Header = tuple[datetime.date, str, int, int, Offsets]  # date, time, epoch, seq, inputs

# Some tens of milliseconds of work. Books beyond it wait a cycle, so that ticks get in between.
_PRICE_ROWS_PER_CYCLE = 100_000
_NO_NODE = ""


class Outbox:
    def __init__(
        self,
        settings: OutputSettings,
        prefix: str,
        graph: Graph,
        ledger: Ledger,
        slow: SlowLane,
        quotes: QuoteStore,
        throttled: bool,
    ) -> None:
        self._settings = settings
        self._prefix = prefix
        self._graph = graph
        self._ledger = ledger
        self._slow = slow
        self._quotes = quotes
        self._throttled = throttled
        self._encode = msgspec.json.Encoder().encode
        self._books_sent: dict[str, int] = {}  # oldest first
        self._nodes_sent: dict[str, int] = {}  # oldest first
        self._nodes_owed: set[str] = set()
        self._owed_until = 0.0
        self._reasons_sent: dict[str, tuple[Reason, ...]] = {}
        self._objects: dict[str, list[str]] = {}  # by node
        self._chunks: dict[str, int] = {}
        self._prices_sent: dict[str, int] = {}
        self._prices_owed: dict[str, None] = {}
        self._inherited: set[str] = set()

    def adopt(self, keys: Iterable[tuple[str, str]]) -> None:
        """Take over the (topic, key) pairs that another owner wrote: publish them again, or remove them."""
        self._objects.setdefault(_NO_NODE, [])
        for topic, key in keys:
            if topic == "parameters":
                self._objects[_NO_NODE].append(key)
                continue
            book, _, chunk = key.rpartition("/") if topic == "prices" else (key, "", "-1")
            self._chunks[book] = max(self._chunks.get(book, 0), int(chunk) + 1)
            self._books_sent.setdefault(book, 0)
            self._inherited.add(book)

    def parameters(self, nodes: Collection[str], header: Header, now: int) -> Iterator[OutputRecord]:
        names = {*self._due(nodes, now), *self._overdue(self._nodes_sent, now)}
        if _NO_NODE in self._objects:
            names.update(self._graph.states)
        elif not names:
            return
        gone = {each for name in (*names, _NO_NODE) for each in self._objects.pop(name, ())}
        for name in names:
            self._nodes_sent.pop(name, None)
            self._reasons_sent.pop(name, None)
        for name, state in self._graph.states.items():
            if state.result is None and state.failure is None:
                # Until a slow node's first job ends, what an earlier run published of it stands.
                if name in gone:
                    self._objects[name] = [name]
                    gone.remove(name)
            elif name in names:
                self._nodes_sent[name], self._reasons_sent[name] = now, state.reasons
                for each in state.node.publish(state.result):
                    self._objects.setdefault(name, []).append(each.name)
                    gone.discard(each.name)
                    message = ParametersMessage(1, *header, status_of(state.reasons), state.reasons, *each)
                    if state.origin:
                        self._trace(message, state, state.origin, now)
                    elif self._throttled and each.fit.keys:
                        message.open = list(map(self._quotes.open.get, each.fit.keys))
                    yield OutputRecord("parameters", each.name, self._encode(message))
        for name in sorted(gone):
            yield OutputRecord("parameters", name, None)

    def books(self, changed: set[str], header: Header, now: int) -> Iterator[OutputRecord]:
        prices_period = 1000 * self._settings.prices_heartbeat_seconds
        changed, self._inherited = changed | self._inherited, set()
        for name in sorted(changed.union(self._overdue(self._books_sent, now))):
            was_sent = self._books_sent.pop(name, None) is not None
            report = self._ledger.reports.get(name)
            if report is None:
                if was_sent:
                    yield from self._withdraw(name)
                continue
            self._books_sent[name] = now
            if name in changed or not 0 <= now - self._prices_sent.get(name, now) < prices_period:
                self._prices_owed[name] = None
            status, reasons = status_of(report.reasons, report.unpriced), report.reasons
            book = BookMessage(
                1,
                *header,
                status,
                reasons,
                name,
                report.pv,
                report.dv01,
                report.trades,
                report.unpriced,
                report.discount_curves,
                report.vega,
                report.gamma,
                report.cs01,
            )
            yield OutputRecord("books", name, self._encode(book))
            hedge = HedgeMessage(
                1,
                *header,
                status,
                reasons,
                name,
                report.ladder,
                report.hedges,
                report.recovery,
                report.jumps,
                report.ratios,
            )
            yield OutputRecord("hedges", name, encoded_hedges(hedge, report))

    def prices(self, header: Header, now: int) -> Iterator[OutputRecord]:
        rows, latest = 0, now - 1000 * self._settings.prices_seconds
        for name in list(self._prices_owed):
            # A time of sending in the future means that the clock was set back.
            if self._throttled and (
                rows >= _PRICE_ROWS_PER_CYCLE or latest < self._prices_sent.get(name, latest) <= now
            ):
                continue
            del self._prices_owed[name]
            self._prices_sent[name] = now
            rows += self._ledger.reports[name].trades
            yield from self._snapshot(name, header)

    def rejects(self, rejects: list[Reject], header: Header) -> Iterator[OutputRecord]:
        for reason, detail, topic, partition, offset in rejects:
            message = RejectMessage(
                1, *header, "ok", (), reason, detail, self._prefix + topic, partition, offset
            )
            yield OutputRecord("rejects", None, self._encode(message))

    def _due(self, nodes: Collection[str], now: int) -> set[str]:
        """Those that are not held back. A change of status never is."""
        if not self._throttled:
            return set(nodes)
        due, pause, owed = set(), 1000 * self._settings.parameters_seconds, self._nodes_owed
        if not 0 < self._owed_until - now <= pause:
            nodes, self._owed_until = owed.union(nodes), now + pause
        for name in nodes:
            state, sent = self._graph.states.get(name), self._nodes_sent.get(name, now)
            if (
                state
                and state.node.throttled
                and state.reasons == self._reasons_sent.get(name)
                and 0 <= now - sent < pause
            ):
                owed.add(name)
                self._owed_until = min(self._owed_until, sent + pause)
            else:
                owed.discard(name)
                due.add(name)
        return due

    def _trace(self, message: ParametersMessage, state: NodeState, origin: Origin, now: int) -> None:
        """A slow result names the market that it is of."""
        name = state.node.name
        message.date, message.inputs, message.as_of = (
            to_date(origin.day),
            origin.inputs,
            iso_time(origin.time),
        )
        message.age = max(now - origin.time, 0) / 1000
        message.current = self._slow.is_current(name)

    def _snapshot(self, name: str, header: Header) -> Iterator[OutputRecord]:
        report, size = self._ledger.reports[name], self._settings.prices_chunk
        columns = msgspec.structs.astuple(self._ledger.prices(name))
        chunks = -(-report.trades // size)
        for chunk in range(chunks):
            part = PriceColumns(*(column[chunk * size : (chunk + 1) * size] for column in columns))
            message = PricesMessage(
                1,
                *header,
                status_of(report.reasons, report.unpriced),
                report.reasons,
                name,
                chunk,
                chunks,
                part,
            )
            yield OutputRecord("prices", f"{name}/{chunk}", self._encode(message))
        for chunk in range(chunks, self._chunks.get(name, 0)):
            yield OutputRecord("prices", f"{name}/{chunk}", None)
        self._chunks[name] = chunks

    def _withdraw(self, name: str) -> Iterator[OutputRecord]:
        self._prices_owed.pop(name, None)
        self._prices_sent.pop(name, None)
        yield OutputRecord("books", name, None)
        yield OutputRecord("hedges", name, None)
        for chunk in range(self._chunks.pop(name, 0)):
            yield OutputRecord("prices", f"{name}/{chunk}", None)

    def _overdue(self, sent: dict[str, int], now: int) -> list[str]:
        if not self._throttled:
            return []
        period = 1000 * self._settings.heartbeat_seconds
        return list(takewhile(lambda name: not 0 <= now - sent[name] < period, sent))
