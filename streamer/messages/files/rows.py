"""Splits a file into rows, be it JSON Lines, CSV with a header, or ORE's ``date key value`` text."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from core.errors import InputError, shown
from streamer.messages.limits import MAX_MOVE_BYTES
from streamer.messages.refusal import Refusal
from streamer.messages.wire import load_json

_DELIMITERS = ",;\t|"
_TITLE_LINES = 50  # a header is looked for this far down
_BETWEEN_VALUES = re.compile(r"[\s,\[\]]*")


class Cells(dict[str, str]):
    """A row of text by column name, without its blank cells. A plain ``dict`` is a JSON object."""


class Row(NamedTuple):
    """``value`` is a JSON value, ``Cells``, or the ``Refusal`` of a line that is neither."""

    line: int
    value: Any


@dataclass(frozen=True)
class Columns:
    """What one kind of file holds. A header has all the names of one of the ``required`` sets.

    ``series`` is the column that says what a value is of. With one, a file may also be ORE's text, or
    have a date column and one column for each heading that ``is_series`` accepts.
    """

    required: tuple[tuple[str, ...], ...]
    aliases: Mapping[str, str] = field(default_factory=dict)
    series: str | None = None
    is_series: Callable[[str], bool] = lambda heading: False

    def name(self, heading: str) -> str:
        plain = re.sub(r"[\s_-]+", "_", heading.strip("#\u00a0 \t").lower())
        return self.aliases.get(plain, plain)


def split_rows(path: str, text: str, columns: Columns, warn: Callable[[str], None]) -> list[Row]:
    """Raises ``InputError`` if the file is in none of the formats."""
    lines = text.split("\n")
    content = [(number, line.strip()) for number, line in enumerate(lines, 1)]
    content = [(number, line) for number, line in content if line and not line.startswith(("#", "//"))]
    if not content:
        return []
    if header := _find_header(lines, columns):
        return list(_csv_rows(path, lines, *header, columns, warn))
    if any(line.startswith(("{", "[")) for _, line in content[:_TITLE_LINES]):
        return _json_rows(text, content)
    if columns.series:
        rows = [Row(number, _ore_cells(line, columns.series)) for number, line in content]
        if any(isinstance(row.value, Cells) and _is_ore_row(row.value, columns) for row in rows):
            return rows
    raise InputError(
        f"{path} line {content[0][0]}, {shown(content[0][1])}: expected JSON Lines, "
        + ("'date key value' text, " if columns.series else "")
        + f"or CSV with the columns {', '.join(columns.required[0])}"
    )


def _json_rows(text: str, content: list[tuple[int, str]]) -> list[Row]:
    rows = [Row(number, _json_line(line)) for number, line in content]
    return (_json_values(text) if isinstance(rows[0].value, Refusal) else None) or rows


def _json_line(line: str) -> Any:
    try:
        return load_json(line.removesuffix(",").encode(errors="replace"), MAX_MOVE_BYTES)
    except Refusal as refusal:
        return refusal


def _json_values(text: str) -> list[Row] | None:
    """The objects of a file in which they span lines, in an array or one after another."""
    rows, decoder, line, counted, place = [], json.JSONDecoder(), 1, 0, 0
    while (gap := _BETWEEN_VALUES.match(text, place)) and gap.end() < len(text):
        line, counted = line + text.count("\n", counted, gap.end()), gap.end()
        try:
            place = decoder.raw_decode(text, counted)[1]
        except (ValueError, RecursionError):
            return None
        rows.append(Row(line, _json_line(text[counted:place])))
    return rows


def _find_header(lines: list[str], columns: Columns) -> tuple[int, str] | None:
    """The header's line and the delimiter."""
    for number, line in enumerate(islice(lines, _TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            headings = _split(line, delimiter) if delimiter in line else None
            if headings and not line.lstrip().startswith(("{", "[")):
                names = set(map(columns.name, headings))
                if _is_long(names, columns) or ("date" in names and any(map(columns.is_series, headings))):
                    return number, delimiter
    return None


def _is_long(names: set[str], columns: Columns) -> bool:
    return any(names.issuperset(each) for each in columns.required)


def _csv_rows(
    path: str, lines: list[str], first: int, delimiter: str, columns: Columns, warn: Callable[[str], None]
) -> Iterator[Row]:
    headings = _split(lines[first - 1], delimiter) or []
    names = list(map(columns.name, headings))
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path} line {first}: two columns mean {shown(name)}")
    long = _is_long(set(names), columns)
    for number, cells in _records(lines, first, delimiter):
        if lines[number - 1].lstrip().startswith("#"):
            if cells and len(cells) == len(names) and not columns.series:
                warn(f"{path} line {number} is taken for a comment; if it is not, quote its first cell")
        elif cells is None:
            yield Row(number, Refusal("malformed", "a quotation mark is not closed, or a cell is too long"))
        elif any(cells[len(names) :]) or any(
            cell and not name for name, cell in zip(names[1:], cells[1:], strict=False)
        ):
            cure = "; put quotation marks round a number that holds a comma" if delimiter == "," else ""
            yield Row(number, Refusal("malformed", f"it has a cell under no heading{cure}"))
        elif any(cells) and cells != headings:
            row = Cells((name, cell) for name, cell in zip(names, cells, strict=False) if name and cell)
            if long:
                yield Row(number, row)
                continue
            for name, heading in zip(names, headings, strict=True):
                if name in row and name != "date":
                    series = {str(columns.series): heading, "value": row[name]}
                    yield Row(number, Cells(series, date=row.get("date", "")))


def _records(lines: list[str], skipped: int, delimiter: str) -> list[tuple[int, list[str] | None]]:
    """Each record's first line and cells. With a stray quotation mark, no cell may span lines."""
    reader = csv.reader(
        (line + "\n" for line in lines[skipped:]), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    records: list[tuple[int, list[str] | None]] = []
    try:
        number = skipped + 1
        for cells in reader:
            records.append((number, [cell.strip() for cell in cells]))
            number = skipped + reader.line_num + 1
    except csv.Error:
        return [(number, _split(line, delimiter)) for number, line in enumerate(lines[skipped:], skipped + 1)]
    return records


def _split(line: str, delimiter: str) -> list[str] | None:
    if line.count('"') % 2:
        return None
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return None


def _ore_cells(line: str, series: str) -> Cells | Refusal:
    line = re.sub(r"\s+#.*", "", line)
    for delimiter in (";", "\t", "|", ",", None):
        if delimiter is None or delimiter in line:
            cells = [cell for cell in (_split(line, delimiter) if delimiter else line.split()) or () if cell]
            if len(cells) == 3:
                return Cells(zip(("date", series, "value"), cells, strict=True))
    return Refusal("malformed", f"{shown(line)} is not a date, a {series} and a value")


def _is_ore_row(cells: Cells, columns: Columns) -> bool:
    return cells["date"][:1].isdigit() and columns.is_series(cells[str(columns.series)])
