"""Decides what each cycle publishes: what changed, what is due again, and tombstones for what is gone."""

from collections.abc import Iterable, Iterator

import msgspec
from msgspec import UNSET

from streamer.engine.books.ledger import Ledger
from streamer.engine.cycle.day import Day
from streamer.engine.intake.rejects import Reject
from streamer.engine.outputs.hedge_message import encoded_hedges
from streamer.engine.outputs.parameters_outbox import ParametersOutbox, overdue
from streamer.engine.outputs.scenario_lane import ScenarioLane
from streamer.messages.outputs import BookMessage, Header, PriceColumns, PricesMessage, RejectMessage
from streamer.messages.records import OutputRecord
from streamer.messages.status import status_of
from streamer.settings import OutputSettings

# Some tens of milliseconds of work. Books beyond it wait a cycle, so that ticks get in between.
_MOST_PRICE_ROWS = 100_000
# Quick cycles take smaller shares still, down to this, such that all books take this part of their period.
_LEAST_PRICE_ROWS, _PRICES_SPREAD = 1000, 0.5


class Outbox:
    def __init__(
        self,
        settings: OutputSettings,
        prefix: str,
        ledger: Ledger,
        day: Day,
        parameters: ParametersOutbox,
        scenarios: ScenarioLane,
        throttled: bool,
    ) -> None:
        self._settings = settings
        self._prefix = prefix
        self._ledger = ledger
        self._day = day
        self.parameters = parameters
        self.scenarios = scenarios
        self._throttled = throttled
        self._encode = msgspec.json.Encoder().encode
        self._books_sent: dict[str, int] = {}  # oldest first
        self._chunks: dict[str, int] = {}
        self._prices_sent: dict[str, int] = {}
        self._prices_owed: dict[str, None] = {}
        self._priced_at = 0
        self._inherited: set[str] = set()

    def adopt(self, keys: Iterable[tuple[str, str]]) -> None:
        """Take over the (topic, key) pairs that another owner wrote: publish them again, or remove them."""
        self.parameters.adopt()
        for topic, key in keys:
            if topic == "parameters":
                self.parameters.adopt(key)
                continue
            if topic == "scenarios":
                self.scenarios.adopt(key)
                continue
            book, _, chunk = key.rpartition("/") if topic == "prices" else (key, "", "-1")
            self._chunks[book] = max(self._chunks.get(book, 0), int(chunk) + 1)
            self._books_sent.setdefault(book, 0)
            self._inherited.add(book)

    def books(self, changed: set[str], header: Header, now: int) -> Iterator[OutputRecord]:
        """Those that changed, and those that are due again."""
        heartbeat = self._settings.heartbeat_seconds if self._throttled else None
        changed, self._inherited = changed | self._inherited, set()
        return self.only_books(changed, header, now, overdue(self._books_sent, now, heartbeat))

    def only_books(
        self, changed: set[str], header: Header, now: int, due: Iterable[str] = ()
    ) -> Iterator[OutputRecord]:
        prices_period = 1000 * self._settings.prices_heartbeat_seconds
        for name in sorted(changed.union(due)):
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
            # A single valuation, as in `price`, has no P&L.
            if (account := self._day.accounts.get(name)) and (self._throttled or header[3] > 1):
                book.pnl, book.pnl_since = account.parts, account.since
            book.standard_error, book.reporting = report.standard_error or UNSET, report.reporting or UNSET
            book.basis01, book.refused = report.basis01, report.refused
            book.foreign_dv01 = report.foreign_dv01 or UNSET
            yield OutputRecord("books", name, self._encode(book))
            yield OutputRecord("hedges", name, encoded_hedges(header, status, name, report))

    def prices(self, header: Header, now: int) -> Iterator[OutputRecord]:
        period = 1000 * self._settings.prices_seconds
        rows, latest, room = 0, now - period, self._room_for_prices(now, period)
        for name in list(self._prices_owed):
            if self._throttled and rows >= room:
                return
            # A time of sending in the future means that the clock was set back.
            if self._throttled and latest < self._prices_sent.get(name, latest) <= now:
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

    def _room_for_prices(self, now: int, period: float) -> float:
        """In rows. If all books went out in one cycle, each period would have a tick that waits for them."""
        elapsed, self._priced_at = now - self._priced_at, now
        if not 0 <= elapsed < _PRICES_SPREAD * period:
            return _MOST_PRICE_ROWS
        share = len(self._ledger) * elapsed / (_PRICES_SPREAD * period)
        return min(max(share, _LEAST_PRICE_ROWS), _MOST_PRICE_ROWS)

    def _snapshot(self, name: str, header: Header) -> Iterator[OutputRecord]:
        report, size = self._ledger.reports[name], self._settings.prices_chunk
        columns = msgspec.structs.astuple(self._ledger.prices(name))
        chunks = -(-report.trades // size)
        for chunk in range(chunks):
            part = PriceColumns(*(column and column[chunk * size : (chunk + 1) * size] for column in columns))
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
