"""Decodes input records and applies them to the market and the ledger. Bad input becomes a reject."""

import math
from collections.abc import Sequence

from core.credit.plan import Default
from core.dates.days import to_day
from core.errors import shown
from core.instruments.resolve import Resolver
from streamer.config import Config
from streamer.engine.books.ledger import Ledger
from streamer.engine.books.refused import RefusedTrade
from streamer.engine.graph.node import Sampling
from streamer.engine.intake.rejects import Rejects
from streamer.engine.intake.versions import Versions
from streamer.engine.market.inputs import MS_A_DAY, Market
from streamer.engine.market.quote_store import AHEAD_MS
from streamer.engine.market.spikes import SpikeGuard
from streamer.engine.stats import Stats
from streamer.messages.events import CreditEvent, DateEvent, decode_event, fixing_place, fixing_series
from streamer.messages.limits import MAX_MOVE_BYTES, MAX_MOVE_TICKS, MAX_RECORD_BYTES
from streamer.messages.records import Fetched, InputRecord
from streamer.messages.refusal import Refusal
from streamer.messages.ticks import TickDecoder
from streamer.messages.trades import claimed_names, decode_trade, record_key
from streamer.messages.wire import load_json

_CLOCK_SKEW = 60_000  # milliseconds by which clocks differ at worst; a time further ahead is cut back
_FILE_DAYS_AHEAD = 366  # a file has no clock, so its times are held against the valuation date
_MOST_SERIES = 256  # each takes a megabyte, and a feed may name any source of FX fixings


class Intake:
    """``offsets`` is the next unread offset, by topic and partition."""

    def __init__(
        self,
        config: Config,
        resolver: Resolver,
        market: Market,
        ledger: Ledger,
        sampling: Sampling,
        stats: Stats,
        live: bool,
    ) -> None:
        self.offsets: dict[tuple[str, int], int] = {}
        self.ticks = TickDecoder(config)
        self.notices = self.ticks.notices
        self.rejects = Rejects(stats, config.output.rejects_per_second if live else None)
        self.versions = Versions()
        self._config = config
        self._resolver = resolver
        self._market = market
        self._ledger = ledger
        self._sampling = sampling
        self._stats = stats
        self._keeps_versions = live or bool(config.scenarios)
        self._spikes = SpikeGuard(config.spikes, market, stats.ticks)

    def accept(self, record: InputRecord, now: int) -> None:
        if record.source is None:
            self.offsets[record.topic, record.partition] = record.offset + 1
        self._stats.records[record.topic] += 1
        if record.topic == "quotes":
            for refusal in self._move(record.value, record.timestamp, now):
                self.rejects.add(record, refusal, now)
        elif refused := self._apply(record, now):
            if earlier := self.versions.stand_in(record):
                self._apply(earlier, now)
            self.versions.refused(record)
            self.refuse(record, refused, now)

    def refuse(self, record: InputRecord, refusal: Refusal, now: int) -> None:
        """Publish a reject, and if it is of a trade, mark the books that it concerns."""
        self.rejects.add(record, refusal, now)
        if record.topic != "trades":
            return
        trade_id, book = claimed_names(record.value or refusal.row)
        try:
            key = record_key(record.key, "a trade")
        except Refusal:
            # Without a key or an id, no later record could lift the mark. A file has no later records.
            key = trade_id or (f"{record.source} line {record.offset}" if record.source else "")
        if key:
            detail = refusal.detail.encode(errors="replace").decode()
            self._ledger.refuse(RefusedTrade(key, trade_id, book, detail))

    def accept_quotes(self, records: Sequence[Fetched], now: int) -> None:
        """As ``accept`` of each, for one or more of one partition, but several times as fast.

        Nearly every record is one small tick, with a sound time, before the day's next check and the next
        sample. Nothing is left of ``_move`` for such a tick but to store it.
        """
        self.offsets["quotes", records[-1].partition] = records[-1].offset + 1
        self._stats.records["quotes"] += len(records)
        decode, take = self.ticks.decode_plain, self._spikes.take_calm
        market, sampling, latest = self._market, self._sampling, now + _CLOCK_SKEW
        market.quotes.now = now
        for each in records:
            if (stamp := each.timestamp) is None:
                stamp = -1
            if 0 <= stamp <= latest and stamp < market.next_opening and (tick := decode(each.value)):
                key, value, time = tick
                time = time or stamp
                if time <= stamp + AHEAD_MS and time <= sampling.next_time and take(key, value, time):
                    continue
            for refusal in self._move(each.value, stamp, now):
                self.rejects.add(InputRecord("quotes", None, None, each.partition, each.offset), refusal, now)

    def _apply(self, record: InputRecord, now: int) -> Refusal | None:
        try:
            if record.topic == "trades":
                self._trade(record)
            else:
                self._event(record, now)
        except Refusal as refusal:
            return refusal
        except Exception as error:  # a record that is read again at each start must never stop the service
            return Refusal("internal_error", shown(error))
        if self._keeps_versions:
            self.versions.accepted(record)
        return None

    def _move(self, data: bytes | None, stamp: int | None, now: int) -> list[Refusal]:
        """Take the ticks of a record with that timestamp, and return why any were refused."""
        refusals = []
        try:
            if data is None:
                raise Refusal("malformed", 'the record has no value; to withdraw a quote, send "value": null')
            ticks = load_json(data, MAX_MOVE_BYTES)
            if type(ticks) is not list:
                ticks = (ticks,)
            elif len(ticks) > MAX_MOVE_TICKS:
                raise Refusal(
                    "too_large", f"the move has {len(ticks):,} entries; the limit is {MAX_MOVE_TICKS:,}"
                )
            market, spikes = self._market, self._spikes
            if stamp is None:
                stamped = True
                latest = (market.today + _FILE_DAYS_AHEAD) * MS_A_DAY if market.today else math.inf
            else:
                if not (stamped := 0 <= stamp <= now + _CLOCK_SKEW):
                    stamp = now
                elif stamp >= market.next_opening:
                    market.open_at(stamp)
                latest, market.quotes.now = stamp + _CLOCK_SKEW, now
            for tick in ticks:
                try:
                    decoded = self.ticks.decode(tick)
                    if decoded is None:
                        self._stats.ticks["passed_over"] += 1
                        continue
                    key, value, time = decoded
                    if time is None or time > latest:
                        guessed, time = time is not None or not stamped, stamp
                    else:
                        guessed = False
                    if time is not None and time > self._sampling.next_time and (stamped or not guessed):
                        self._sampling.reach(time, market.quotes.values)
                    spikes.take(key, value, time)
                    if guessed or (stamp is not None and time is not None and time > stamp + AHEAD_MS):
                        market.quotes.guessed.add(key.text)
                except Refusal as refusal:
                    refusals.append(refusal)
            spikes.settle()
        except Refusal as refusal:
            refusals.append(refusal)
        except Exception as error:  # as in ``_apply``
            refusals.append(Refusal("internal_error", shown(error)))
        return refusals

    def _trade(self, record: InputRecord) -> None:
        trade_id = record_key(record.key, "a trade")
        if record.value is None:
            self._ledger.cancel(trade_id)
        else:
            message = load_json(record.value, MAX_RECORD_BYTES)
            self._ledger.book(decode_trade(trade_id, message, self._resolver, self._config, self.notices))

    def _event(self, record: InputRecord, now: int) -> None:
        key, market = record_key(record.key, "an event"), self._market
        if record.value is not None:
            event = decode_event(key, load_json(record.value, MAX_RECORD_BYTES), self._config)
            if isinstance(event, DateEvent):
                market.set_date(to_day(event.date), min(record.timestamp or 0, now))
                if record.source is not None:  # a file's order is its time
                    market.open_at(now)
            elif isinstance(event, CreditEvent):
                market.default(
                    event.name, Default(event.date, event.recovery, event.settlement_date, event.indices)
                )
            else:
                self._fix(event.index, to_day(event.date), event.value)
        elif key == "date":
            market.set_date(None, min(record.timestamp or 0, now))
        elif place := fixing_place(key, self._config):
            self._fix(place[0], to_day(place[1]), None)
        elif key.startswith("credit_event/"):
            market.default(key.partition("/")[2], None)
        else:
            raise Refusal("key_mismatch", f"{shown(key)} is not the record key of any event")

    def _fix(self, index: str, day: int, value: float | None) -> None:
        series = fixing_series(index, self._config.conventions, self._config.sections)
        known = self._market.fixings.names
        if series is None or (value is None and series.name not in known):
            return
        if series.measure != "rate" and series.name not in known and len(known) >= _MOST_SERIES:
            raise Refusal(
                "over_limit", f"{series.name} would pass the limit of {_MOST_SERIES} indices with fixings"
            )
        self._market.fix(series.name, day, value)
