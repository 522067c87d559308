"""Says when the books' scenarios are to be valued, and publishes the results. The driver does the work."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import msgspec

from core.credit.plan import Default
from core.dates.days import to_date
from core.errors import Failure
from core.instruments.convexity import Convexity
from streamer.config import Config
from streamer.engine.books.ledger import Ledger
from streamer.engine.graph.evaluation import Origin
from streamer.engine.intake.versions import Versions
from streamer.engine.outputs.parameters_outbox import overdue
from streamer.messages.outputs import Header, ScenarioMessage
from streamer.messages.records import OutputRecord
from streamer.messages.status import Reason, abridged, status_of
from streamer.messages.times import iso_time

_TRADES_AT_ONCE = 20_000  # a few seconds of a worker's time


class MarketCopy(NamedTuple):
    day: int
    quotes: dict[str, float]
    fixings: dict[tuple[str, int], float]
    defaults: dict[str, Default]
    convexity: dict[str, Convexity]
    samplers: Any
    starts: dict[str, Any]


class Request(NamedTuple):
    """``trades`` are those changed since the request before, with ``None`` for one that is gone.

    The first of a series has the ``config``. One with no ``market`` only loads trades.
    """

    serial: int
    config: Config | None
    trades: dict[str, bytes | None]
    market: MarketCopy | None


class Outcome(NamedTuple):
    """One book's."""

    pv: dict[str, float]
    changes: dict[str, dict[str, float | None]]
    reasons: tuple[Reason, ...]


class _Result(NamedTuple):
    outcome: Outcome
    origin: Origin
    marks: tuple[Reason, ...]  # the book's own, then
    unpriced: int


class ScenarioLane:
    """One request is in flight at a time, and the newest market wins."""

    def __init__(self, config: Config, ledger: Ledger, versions: Versions, live: bool) -> None:
        self._config = config
        self._ledger = ledger
        self._versions = versions
        self._pause = 1000 * config.slow_lane.scenario_seconds if live else 0
        self._heartbeat = config.output.prices_heartbeat_seconds if live else None
        self._serial = 0
        self._taken = -self._pause
        self._flying: dict[str, _Result] | None = None
        self._moved: set[str] = set()
        self._results: dict[str, _Result] = {}
        self._owed: set[str] = set()
        self._sent: dict[str, int] = {}

    def touch(self, books: set[str]) -> None:
        if self._config.scenarios:
            self._moved |= books
            self._owed |= self._sent.keys() & books - self._ledger.reports.keys()

    def adopt(self, book: str) -> None:
        """What another owner published stands until there is a result, or the book is gone."""
        self._sent.setdefault(book, 0)
        self._owed.add(book)

    def is_due(self, now: int) -> bool:
        wanted = self._config.scenarios and self._ledger.reports and (self._moved or not self._serial)
        loading = len(self._ledger.changes or ()) > _TRADES_AT_ONCE
        return bool(wanted) and self._flying is None and (loading or not 0 <= now - self._taken < self._pause)

    def take(self, origin: Origin, market: MarketCopy) -> Request:
        ledger = self._ledger
        if not self._serial or ledger.changes is None:
            ledger.changes = set(ledger.own_trades())
        ids = list(islice(ledger.changes, _TRADES_AT_ONCE))
        ledger.changes.difference_update(ids)
        trades = {each: self._versions.trade(each) if ledger.owns_trade(each) else None for each in ids}
        self._flying, self._serial = {}, self._serial + 1
        if ledger.changes:
            self._moved.update(ledger.reports)
        else:
            self._taken, self._moved = origin.time, set()
            for name, report in ledger.reports.items():
                self._flying[name] = _Result(
                    Outcome(report.pv, {}, ()), origin, report.reasons, report.unpriced
                )
        return Request(
            self._serial,
            self._config if self._serial == 1 else None,
            trades,
            None if ledger.changes else market,
        )

    def finish(self, outcomes: dict[str, Outcome] | Failure, now: int) -> None:
        """After a failure the worker may have lost its trades, so a new series begins."""
        asked, self._flying = self._flying or {}, None
        if isinstance(outcomes, Failure):
            self._serial, self._taken = 0, now
            reasons = (Reason("fit_failed", f"the scenarios were not valued: {outcomes.reason}"),)
            outcomes = {name: each.outcome._replace(reasons=reasons) for name, each in asked.items()}
        for name, result in asked.items():  # A book with only refused trades has no outcome.
            self._results[name] = result._replace(outcome=outcomes.get(name, result.outcome))
            self._owed.add(name)

    def records(self, header: Header, now: int) -> Iterator[OutputRecord]:
        names, self._owed = self._owed.union(overdue(self._sent, now, self._heartbeat)), set()
        for name in sorted(names):
            was_sent = self._sent.pop(name, None) is not None
            if name not in self._ledger.reports or not self._config.scenarios:
                self._results.pop(name, None)
                if was_sent:
                    yield OutputRecord("scenarios", name, None)
                continue
            self._sent[name] = now
            if result := self._results.get(name):
                yield OutputRecord(
                    "scenarios", name, msgspec.json.encode(self._message(name, result, header, now))
                )

    def _message(self, name: str, result: _Result, header: Header, now: int) -> ScenarioMessage:
        (pv, changes, own), origin, marks, unpriced = result
        reasons = abridged((*own, *marks))
        flying = self._flying and name in self._flying
        return ScenarioMessage(
            1,
            to_date(origin.day),
            *header[1:4],
            origin.inputs,
            status_of(reasons, unpriced),
            reasons,
            name,
            pv,
            changes,
            iso_time(origin.time),
            max(now - origin.time, 0) / 1000,
            not (flying or name in self._moved),
        )
