"""An opened file: its rows, and how it writes numbers and dates."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from core.errors import InputError, shown, some
from streamer.config import PER_UNIT, Units
from streamer.messages.files.dates import DateOrder, Dates
from streamer.messages.files.numbers import DecimalMark, Numbers
from streamer.messages.files.rows import Cells, Columns, Row, split_rows
from streamer.messages.files.text import read_text
from streamer.messages.records import InputRecord, InputTopic
from streamer.messages.refusal import Refusal
from streamer.messages.wire import dump_json, json_type

Warn = Callable[[str], None]

DATE_ALIASES = dict.fromkeys(("as_of", "asof", "as_of_date", "trade_date", "valuation_date"), "date")


@dataclass(frozen=True)
class FileOptions:
    """What a file cannot always show for itself."""

    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    units: Units = "decimal"
    trade_units: Units = "decimal"
    fixing_units: Units = "decimal"
    ignore_columns: tuple[str, ...] = ()


class Entry(NamedTuple):
    """A row as a ``message`` of an input topic: ``None`` for a tombstone, a ``Refusal`` if unreadable."""

    path: str
    line: int
    topic: InputTopic
    key: str | None
    message: Any
    date: datetime.date | None = None

    def record(self) -> InputRecord:
        sendable = self.message is not None and not isinstance(self.message, Refusal)
        key = None if self.key is None or self.topic == "quotes" else self.key.encode(errors="replace")
        value = dump_json(self.message) if sendable else None
        return InputRecord(self.topic, key, value, offset=self.line, source=self.path)


class Source:
    """Raises ``InputError`` if the file cannot be read at all."""

    def __init__(self, path: str, columns: Columns, options: FileOptions, warn: Warn) -> None:
        self.path = path
        self.options = options
        self.rows = split_rows(path, read_text(path, options.encoding), columns, warn)
        if not self.rows:
            warn(f"{path} holds no rows")
        self._warn = warn
        self._numbers: Numbers | None = None
        self._dates = Dates(self._cells(lambda name: True), options.date_order)

    def objects(self) -> Iterator[Row]:
        """The rows, with each JSON array taken apart."""
        for line, value in self.rows:
            yield from (Row(line, each) for each in (value if isinstance(value, list) else (value,)))

    def entry(self, row: Row, topic: InputTopic, read: Callable[[dict[str, Any]], Entry]) -> Entry:
        """What ``read`` makes of a row, or the reason why it cannot."""
        try:
            if isinstance(row.value, Refusal):
                raise row.value
            if not isinstance(row.value, dict):
                raise Refusal("wrong_type", f"a row must be an object, but is {json_type(row.value)}")
            return read(row.value)._replace(path=self.path, line=row.line)
        except Refusal as refusal:
            return Entry(self.path, row.line, topic, None, refusal)

    def number(self, subject: str, row: dict[str, Any], name: str, units: Units | None) -> Any:
        """A cell's number, or a JSON field as it is. Rates have ``units``, and amounts none."""
        value, per_unit = row[name], PER_UNIT[units or "decimal"]
        if not isinstance(row, Cells):
            return value / per_unit if per_unit != 1 and type(value) in (int, float) else value
        if self._numbers is None:
            self._numbers = Numbers(
                self._cells(lambda name: name not in ("id", "book")), self.options.decimal
            )
        return self._numbers.read(subject, value, per_unit, rate=units is not None)

    def date(self, subject: str, value: object) -> datetime.date:
        return self._dates.read(subject, str(value))

    def last_of_each(self, entries: list[Entry], what: str) -> list[Entry]:
        """Where a key repeats on one date, its last entry stands. Refusals stay."""
        last: dict[object, Entry] = {}
        repeats: dict[object, str] = {}
        for place, entry in enumerate(entries):
            identity = place if entry.key is None else (entry.key, entry.date)
            if (earlier := last.pop(identity, None)) is not None:
                repeats[identity] = f"{shown(entry.key)} (lines {earlier.line} and {entry.line})"
            last[identity] = entry
        if repeats:
            self._warn(
                f"{self.path}: the last value stands where {what} repeats: {some(list(repeats.values()))}"
            )
        return list(last.values())

    def check_readable(self, entries: list[Entry]) -> None:
        """A file of which no row can be read is a mistake, and not an empty market or book."""
        if entries and all(isinstance(entry.message, Refusal) for entry in entries):
            raise InputError(f"{self.path} line {entries[0].line}: {entries[0].message}. No row can be read.")

    def _cells(self, wanted: Callable[[str], bool]) -> Iterator[str]:
        for row in self.rows:
            if isinstance(row.value, dict):
                yield from (
                    cell for name, cell in row.value.items() if isinstance(cell, str) and wanted(name)
                )


def made(topic: InputTopic, key: str | None, message: Any, date: datetime.date | None = None) -> Entry:
    """An entry whose place ``Source.entry`` fills in."""
    return Entry("", 0, topic, key, message, date)
