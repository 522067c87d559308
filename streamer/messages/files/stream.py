"""A file of ticks, cycle by cycle."""

import datetime
from collections.abc import Iterator
from functools import partial
from itertools import groupby

from core.market.conventions import Conventions
from streamer.messages.events import EVENT_TYPES
from streamer.messages.files.events import date_entry, date_set_by, event_entry
from streamer.messages.files.quotes import QuoteFile, daily_moves
from streamer.messages.files.source import Entry, type_name
from streamer.messages.files.table import Row
from streamer.messages.files.trades import trade_entry


class TickStream:
    """A step is a line or, with ``whole_days``, a date's whole market. A later date is rolled to."""

    def __init__(self, file: QuoteFile, conventions: Conventions, whole_days: bool) -> None:
        self._file = file
        self._conventions = conventions
        self._days = file.entries() if whole_days else None

    @property
    def first_date(self) -> datetime.date | None:
        source = self._file.source
        if self._days is not None:
            return min((entry.date for entry in self._days if entry.date), default=None)
        dates = (source.entry(row, "quotes", self._file.tick).date for row in source.objects())
        return next(filter(None, dates), None)

    def steps(self, date: datetime.date, market: list[Entry]) -> Iterator[list[Entry]]:
        """``date`` and ``market`` are where the stream begins."""
        source = self._file.source
        if self._days is not None:
            moves = list(daily_moves(self._days, market))
            for when, day in source.options.track(moves, f"Replaying {source.path}"):
                yield [date_entry(source.path, day[-1].line, when), *day] if when else day
            return
        for _, rows in groupby(source.objects("Replaying"), key=lambda row: row.line):
            step = []
            for row in rows:
                entry = self._entry(row, date)
                if entry.date and entry.date > date:
                    step.append(date_entry(entry.path, entry.line, date := entry.date))
                date = date_set_by(entry) or date
                step.append(entry)
            yield step

    def _entry(self, row: Row, date: datetime.date) -> Entry:
        source, fields = self._file.source, row.value if isinstance(row.value, dict) else {}
        if "key" in fields or "type" not in fields:
            return source.entry(row, "quotes", self._file.tick)
        if str(type_name(fields["type"])) in EVENT_TYPES:
            return source.entry(row, "events", partial(event_entry, source, self._conventions))
        return source.entry(row, "trades", partial(trade_entry, source, date))
