"""The files of one command, read together, since the valuation date depends on them all."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass

from core.errors import InputError
from core.market.tranche_keys import HEAD
from streamer.config import Config
from streamer.messages.files.events import date_set_by, read_events
from streamer.messages.files.quotes import QuoteFile, by_date
from streamer.messages.files.source import Entry, FileOptions
from streamer.messages.files.stream import TickStream
from streamer.messages.files.text import Warn
from streamer.messages.files.trades import read_trades


@dataclass(frozen=True)
class Inputs:
    """``date`` is the valuation date. Of a quote file with several dates, later rows are left out."""

    date: datetime.date
    quotes: list[Entry]
    trades: list[Entry]
    events: list[Entry]

    def market(self) -> list[Entry]:
        """The quotes of the last date, and those of none."""
        days = by_date(self.quotes)
        return days.pop(None, []) + (days[max(filter(None, days))] if days else [])

    def history(self, config: Config) -> list[Entry]:
        """The quotes of earlier dates that a sampler reads.

        These are the keys of indices that have tranches, and the swaps and deposits of a PCA's currency.
        """
        named = [(entry, entry.key.split("/")) for entry in self.quotes if entry.key and entry.date]
        indices = {parts[2] for _, parts in named if parts[0] == HEAD and len(parts) > 2}
        currencies = {index[:3] for index in config.sections.get("pca", ())}
        last = max(filter(None, (entry.date for entry in self.quotes)), default=None)
        return [
            entry
            for entry, parts in named
            if entry.date != last
            and not (currencies if parts[0] in ("IR_SWAP", "MM") else indices).isdisjoint(parts[2:3])
        ]


@dataclass(frozen=True)
class Files:
    config: Config
    options: FileOptions
    warn: Warn

    def read(
        self,
        quotes: str | None,
        trades: str | None,
        fixings: str | None,
        date: datetime.date | None,
        today: Callable[[], datetime.date],
    ) -> Inputs:
        """The valuation date is ``date``, else a date event's, else the quotes' last, else ``today``."""
        ticks = QuoteFile(quotes, self.config, self.options, self.warn).entries() if quotes else []
        conventions, sections = self.config.conventions, self.config.sections
        events = read_events(fixings, conventions, self.options, self.warn, sections) if fixings else []
        dates = {entry.date for entry in ticks if entry.date}
        date = (
            date or next(filter(None, map(date_set_by, events)), None) or (max(dates) if dates else today())
        )
        if len(dates) > 1:
            if date < min(dates):
                raise InputError(f"{quotes} begins on {min(dates)}, after the valuation date, {date}")
            ticks = [entry for entry in ticks if not entry.date or entry.date <= date]
        if dates and date not in dates:
            used = max((each for each in dates if each < date), default=min(dates))
            self.warn(f"{quotes} has no quotes of {date}; those of {used} are used")
        return Inputs(
            date, ticks, read_trades(trades, date, self.options, self.warn) if trades else [], events
        )

    def ticks(self, path: str, whole_days: bool) -> TickStream:
        file = QuoteFile(path, self.config, self.options, self.warn)
        return TickStream(file, self.config.conventions, whole_days)
