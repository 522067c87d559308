"""An opened file: its rows, and how it writes numbers and dates."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from core.errors import InputError, shown, some
from streamer.config import PER_UNIT, Units
from streamer.messages.files.dates import DateOrder, Dates
from streamer.messages.files.numbers import DecimalMark, Numbers
from streamer.messages.files.rows import split_rows
from streamer.messages.files.table import Columns, Row, Stored, check_sound
from streamer.messages.files.text import ZIP_START, Warn, decoded, read_bytes
from streamer.messages.files.tracking import Track, untracked
from streamer.messages.records import InputRecord, InputTopic
from streamer.messages.refusal import Refusal
from streamer.messages.wire import dump_json, json_type

DATE_ALIASES = dict.fromkeys(("as_of", "asof", "as_of_date", "trade_date", "valuation_date"), "date")

_STORED = Numbers((), "point")


@dataclass(frozen=True)
class FileOptions:
    """What a file cannot always show for itself, and who follows its reading."""

    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    units: Units = "decimal"
    trade_units: Units = "decimal"
    fixing_units: Units = "decimal"
    ignore_columns: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    track: Track = untracked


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
        self.options = options
        self.path, self.rows = _opened(path, columns, options, warn)
        if not self.rows:
            warn(f"{self.path} holds no rows")
        self._warn = warn
        self._numbers: Numbers | None = None
        self._dates = Dates(self._cells(lambda name: True), options.date_order)

    def objects(self, doing: str = "Reading") -> Iterator[Row]:
        """The rows, with each JSON array taken apart."""
        for line, value in self.options.track(self.rows, f"{doing} {self.path}"):
            for each in value if isinstance(value, list) else (value,):
                yield Row(line, _in_small_letters(each) if type(each) is dict else each)

    def entry(self, row: Row, topic: InputTopic, read: Callable[[dict[str, Any]], Entry]) -> Entry:
        """What ``read`` makes of a row, or the reason why it cannot."""
        try:
            if isinstance(row.value, Refusal):
                raise row.value
            if not isinstance(row.value, dict):
                raise Refusal("wrong_type", f"a row must be an object, but is {json_type(row.value)}")
            return read(row.value)._replace(path=self.path, line=row.line)
        except Refusal as refusal:
            refusal.row = row.value if isinstance(row.value, dict) else refusal.row
            return Entry(self.path, row.line, topic, None, refusal)

    def number(self, subject: str, value: Any, units: Units | None) -> Any:
        """The number in a text; any other JSON value as it is. Rates have ``units``, and amounts none."""
        per_unit = PER_UNIT[units or "decimal"]
        if not isinstance(value, str):
            return value / per_unit if per_unit != 1 and type(value) in (int, float) else value
        check_sound(subject, value)
        if isinstance(value, Stored):
            return _STORED.read(subject, value, per_unit, rate=units is not None)
        if self._numbers is None:
            cells = self._cells(lambda name: name not in ("id", "book"))
            self._numbers = Numbers(
                cells, self.options.decimal, lambda doubt: self._warn(f"{self.path}: {doubt}")
            )
        return self._numbers.read(subject, value, per_unit, rate=units is not None)

    def date(self, subject: str, value: object) -> datetime.date:
        check_sound(subject, value)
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
                yield from (cell for name, cell in row.value.items() if type(cell) is str and wanted(name))


def _opened(path: str, columns: Columns, options: FileOptions, warn: Warn) -> tuple[str, list[Row]]:
    data = read_bytes(path)
    if data.startswith(ZIP_START):
        from streamer.messages.files.workbook import sheet_rows

        return sheet_rows(path, data, columns, options.sheets, warn, options.track)
    text = decoded(path, data, options.encoding, warn)
    del data  # a file may be large
    return path, split_rows(path, text, columns, warn, options.track)


def _in_small_letters(row: dict[str, Any]) -> dict[str, Any]:
    """A JSON object with its names spelled as ours are. A whole tick may hold any other names of a feed's."""
    if ("key" in row and ("value" in row or "bid" in row)) or "".join(row).islower():
        return row
    plain = {name.strip().lower(): value for name, value in row.items()}
    return plain if len(plain) == len(row) else row


def type_name(value: Any) -> Any:
    """A row's ``type`` as the messages spell it: ``basis_swap`` for ``Basis Swap``."""
    return "_".join(value.lower().replace("-", " ").split()) if isinstance(value, str) else value


def made(topic: InputTopic, key: str | None, message: Any, date: datetime.date | None = None) -> Entry:
    """An entry whose place ``Source.entry`` fills in."""
    return Entry("", 0, topic, key, message, date)
