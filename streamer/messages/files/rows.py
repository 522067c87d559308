"""Splits a file into rows, be it JSON Lines, CSV with a header, or ORE's ``date key value`` text."""

import csv
import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from core.errors import InputError, shown
from streamer.messages.files.table import TITLE_LINES, Cells, Columns, Record, Row, table_rows
from streamer.messages.files.text import Warn
from streamer.messages.files.tracking import Track
from streamer.messages.limits import MAX_MOVE_BYTES
from streamer.messages.refusal import Refusal
from streamer.messages.wire import load_json

_DELIMITERS = ",;\t|"
_BETWEEN_VALUES = re.compile(r"[\s,\[\]]*")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # comes along when a table is copied from a page
# A spreadsheet's error in the first column is a bad row, which must not vanish as a comment.
_COMMENT = re.compile(r"\s*#(?!(N/A|NV|[A-Z/0]+[!?]|#{3,})[,;\t|])")
_NOT_CLOSED = "a quotation mark is not closed, or a cell is too long"


def split_rows(path: str, text: str, columns: Columns, warn: Warn, track: Track) -> list[Row]:
    """Raises ``InputError`` if the file is in none of the formats."""
    text = _FENCE.sub("", text) if "```" in text else text
    lines, label = text.split("\n"), f"Opening {path}"
    content = [(number, line.strip()) for number, line in enumerate(lines, 1)]
    content = [(number, line) for number, line in content if line and not line.startswith(("#", "//"))]
    if not content:
        return []
    for number, delimiter, headings in _possible_headers(lines):
        if columns.is_header(headings):
            cure = "; put quotation marks round a number that holds a comma" if delimiter == "," else ""
            records = (_record(lines, *each) for each in track(_records(lines, number, delimiter), label))
            stray = f"it has a cell under no heading{cure}"
            return list(table_rows(path, Row(number, headings), records, columns, stray, warn))
    if any(line.startswith(("{", "[")) for _, line in content[:TITLE_LINES]):
        rows = [Row(number, _json_line(line)) for number, line in track(content, label)]
        return (_json_values(text) if isinstance(rows[0].value, Refusal) else None) or rows
    if columns.series:
        rows = [Row(number, _ore_cells(line, columns.series)) for number, line in track(content, label)]
        if any(isinstance(row.value, Cells) and _is_ore_row(row.value, columns) for row in rows):
            return rows
    near = columns.near_miss((number, headings) for number, _, headings in _possible_headers(lines))
    number, cause = near or (content[0][0], "")
    raise InputError(
        f"{path} line {number}, {shown(lines[number - 1].strip())}: expected JSON Lines, "
        + ("'date key value' text, " if columns.series else "")
        + f"or CSV with the columns {', '.join(columns.required[0])}. {cause}".rstrip()
    )


def _json_line(line: str) -> Any:
    try:
        return load_json(line.removesuffix(",").encode(errors="replace"), MAX_MOVE_BYTES)
    except Refusal as refusal:
        refusal.row = line.encode(errors="replace")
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


def _possible_headers(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each of the first lines, with each delimiter that it holds, and its cells by that one."""
    for number, line in enumerate(islice(lines, TITLE_LINES), 1):
        for delimiter in "" if line.lstrip().startswith(("{", "[")) else _DELIMITERS:
            if delimiter in line and (headings := _split(line, delimiter)):
                yield number, delimiter, headings


def _record(lines: list[str], number: int, cells: list[str] | None) -> Record:
    comment = bool(_COMMENT.match(lines[number - 1]))
    return Record(number, Refusal("malformed", _NOT_CLOSED) if cells is None else cells, comment)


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
