"""Decodes input records and applies them to the market and the ledger. Bad input becomes a reject."""

from typing import NamedTuple

from core.credit.plan import Default
from core.dates.days import to_day
from core.errors import shown
from core.instruments.resolve import Resolver
from streamer.config import Config
from streamer.engine.ledger import Ledger
from streamer.engine.market import Market
from streamer.engine.node import Sampling
from streamer.engine.stats import Stats
from streamer.messages.events import CreditEvent, DateEvent, decode_event, fixing_place
from streamer.messages.limits import MAX_MOVE_BYTES, MAX_RECORD_BYTES, MAX_REJECTS_PER_CYCLE
from streamer.messages.records import InputRecord
from streamer.messages.refusal import Refusal, RejectReason
from streamer.messages.ticks import TickDecoder
from streamer.messages.trades import decode_trade, record_key
from streamer.messages.wire import load_json

# Milliseconds by which clocks differ at worst. A time further ahead would block its key, so it is cut back.
_CLOCK_SKEW = 60_000


class Reject(NamedTuple):
    reason: RejectReason
    detail: str
    topic: str
    partition: int
    offset: int


class Intake:
    """``offsets`` is the next unread offset, by topic and partition.

    Records before those in ``reported`` were refused by an earlier run, and are not reported again.
    """

    def __init__(
        self,
        config: Config,
        resolver: Resolver,
        market: Market,
        ledger: Ledger,
        sampling: Sampling,
        stats: Stats,
    ) -> None:
        self.offsets: dict[tuple[str, int], int] = {}
        self.reported: dict[tuple[str, int], int] = {}
        self._config = config
        self._resolver = resolver
        self._market = market
        self._ledger = ledger
        self._sampling = sampling
        self._stats = stats
        self._ticks = TickDecoder(config)
        self._rejects: list[Reject] = []
        self._unlisted = 0
        self._last_unlisted: Reject | None = None

    def accept(self, record: InputRecord, now: int) -> None:
        if record.source is None:
            self.offsets[record.topic, record.partition] = record.offset + 1
        self._stats.records[record.topic] += 1
        try:
            if record.topic == "quotes":
                self._move(record, now)
            elif record.topic == "trades":
                self._trade(record)
            else:
                self._event(record)
        except Refusal as refusal:
            self.refuse(record, refusal)
        except Exception as error:  # a record that is read again at each start must never stop the service
            self.refuse(record, Refusal("internal_error", shown(error)))

    def refuse(self, record: InputRecord, refusal: Refusal) -> None:
        self._stats.rejects[refusal.reason] += 1
        if record.topic == "quotes":
            self._stats.ticks["rejected"] += 1
        if record.offset < self.reported.get((record.topic, record.partition), 0):
            return
        place = f"{record.source} line {record.offset}: " if record.source else ""
        detail = (place + refusal.detail).encode(errors="replace").decode()
        reject = Reject(refusal.reason, detail, record.topic, record.partition, record.offset)
        if len(self._rejects) < MAX_REJECTS_PER_CYCLE:
            self._rejects.append(reject)
        else:
            self._unlisted, self._last_unlisted = self._unlisted + 1, reject

    def take_rejects(self) -> list[Reject]:
        rejects, self._rejects = self._rejects, []
        if last := self._last_unlisted:
            detail = f"{self._unlisted:,} more were refused, up to this place. The last: {last.detail}"
            rejects.append(last._replace(reason="over_limit", detail=detail))
            self._unlisted, self._last_unlisted = 0, None
        return rejects

    def _move(self, record: InputRecord, now: int) -> None:
        if record.value is None:
            raise Refusal("malformed", 'the record has no value; to withdraw a quote, send "value": null')
        move = load_json(record.value, MAX_MOVE_BYTES)
        quotes, counts, stamp = self._market.quotes, self._stats.ticks, record.timestamp
        if stamp is not None and not 0 <= stamp <= now + _CLOCK_SKEW:
            stamp = now
        for tick in move if isinstance(move, list) else (move,):
            try:
                decoded = self._ticks.decode(tick)
                if decoded is None:
                    counts["passed_over"] += 1
                    continue
                key, value, time = decoded
                if time is None or (stamp is not None and time > stamp + _CLOCK_SKEW):
                    time = stamp
                if time is not None and time > self._sampling.next_time:
                    self._sampling.reach(time, quotes.values)
                counts[quotes.apply(key, value, time)] += 1
            except Refusal as refusal:
                self.refuse(record, refusal)

    def _trade(self, record: InputRecord) -> None:
        trade_id = record_key(record.key, "a trade")
        if record.value is None:
            self._ledger.cancel(trade_id)
        else:
            message = load_json(record.value, MAX_RECORD_BYTES)
            self._ledger.book(decode_trade(trade_id, message, self._resolver, self._config.ranges))

    def _event(self, record: InputRecord) -> None:
        key, market, conventions = record_key(record.key, "an event"), self._market, self._config.conventions
        if record.value is not None:
            event = decode_event(key, load_json(record.value, MAX_RECORD_BYTES), self._config)
            if isinstance(event, DateEvent):
                market.event_day = to_day(event.date)
            elif isinstance(event, CreditEvent):
                market.default(
                    event.name, Default(event.date, event.recovery, event.settlement_date, event.indices)
                )
            elif index := conventions.index_name(event.index):
                market.fix(index, to_day(event.date), event.value)
        elif key == "date":
            market.event_day = None
        elif place := fixing_place(key, conventions):
            if conventions.index_name(place[0]):
                market.fix(place[0], to_day(place[1]), None)
        elif key.startswith("credit_event/"):
            market.default(key.partition("/")[2], None)
        else:
            raise Refusal("key_mismatch", f"{shown(key)} is not the record key of any event")
