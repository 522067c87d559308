"""A table under a header, from CSV or a sheet, as rows of named cells."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, NamedTuple

from core.errors import InputError, shown
from streamer.messages.files.text import Warn
from streamer.messages.refusal import Refusal

TITLE_LINES = 50  # a header is looked for this far down

_LONGEST_HEADING = 40  # that is compared with the known ones
_LIKENESS = 0.75  # of a misspelt heading, as difflib counts it: one wrong letter in four


class Cells(dict[str, str]):
    """A row of text by column name, without its blank cells. A plain ``dict`` is a JSON object."""


class Stored(str):
    """A number that a workbook holds as one. Its decimal mark is a point, whatever text cells use."""


class Faulty(str):
    """What stands in a workbook's cell in place of a value, such as ``#REF!``."""


class Row(NamedTuple):
    """``value`` is a JSON value, ``Cells``, or the ``Refusal`` of a line that is neither."""

    line: int
    value: Any


class Record(NamedTuple):
    line: int
    cells: list[str] | Refusal
    comment: bool = False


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
    optional: tuple[str, ...] = ()

    def name(self, heading: str) -> str:
        plain = re.sub(r"[\s_-]+", "_", heading.strip("#\u00a0 \t").lower())
        return self.aliases.get(plain, plain)

    def is_long(self, headings: Iterable[str]) -> bool:
        names = set(map(self.name, headings))
        return any(names.issuperset(each) for each in self.required)

    def is_header(self, headings: Sequence[str]) -> bool:
        wide = "date" in map(self.name, headings) and any(map(self.is_series, headings))
        return wide or self.is_long(headings)

    def near_miss(self, lines: Iterable[tuple[int, Sequence[str]]]) -> tuple[int, str] | None:
        """The first line that lacks only one heading, and what is wrong with it."""
        for number, headings in lines:
            lacking = set(self.required[0]) - set(map(self.name, headings))
            if len(lacking) == 1 and len(headings) > 1:
                (name,) = lacking
                slip = self.misspelling(name, headings)
                cure = f" Did you mean {name} for {shown(slip)}?" if slip else ""
                return number, f"The header has no column {name}.{cure}"
        return None

    def misspelling(self, name: str, headings: Iterable[str]) -> str | None:
        others = {self.name(each)[:_LONGEST_HEADING]: each for each in headings}
        close = get_close_matches(name, others, n=1, cutoff=_LIKENESS)
        return others[close[0]] if close else None


def table_rows(
    path: str, header: Row, records: Iterable[Record], columns: Columns, stray: str | None, warn: Warn
) -> Iterator[Row]:
    """``stray`` is the reason to refuse a row with a cell under no heading; with none, it is passed over."""
    headings = header.value
    names = list(map(columns.name, headings))
    seen = set()
    for name in filter(None, names):
        if name in seen:
            raise InputError(f"{path} line {header.line}: two columns mean {shown(name)}")
        seen.add(name)
    long = columns.is_long(headings)
    for name in columns.optional:
        if long and name not in seen and (slip := columns.misspelling(name, headings)):
            warn(f"{path} line {header.line}: the column {shown(slip)} is passed over. Did you mean {name}?")
    for number, cells, comment in records:
        if comment:
            if isinstance(cells, list) and len(cells) == len(names) and not columns.series:
                warn(f"{path} line {number} is taken for a comment; if it is not, quote its first cell")
        elif isinstance(cells, Refusal):
            yield Row(number, cells)
        elif stray and _has_stray_cell(names, cells):
            yield Row(number, Refusal("malformed", stray, dict(zip(names, cells, strict=False))))
        elif cells != headings:
            row = Cells((name, cell) for name, cell in zip(names, cells, strict=False) if name and cell)
            if not long:
                for name, heading in zip(names, headings, strict=True):
                    if name in row and name != "date":
                        series = {str(columns.series): heading, "value": row[name]}
                        yield Row(number, Cells(series, date=row.get("date", "")))
            elif row:
                yield Row(number, row)


def check_sound(subject: str, cell: object) -> None:
    """An error in a cell of text would otherwise pass for a name."""
    if isinstance(cell, Faulty):
        raise Refusal("malformed", f"{subject} is {shown(cell)}, which is no value; mend the cell")


def _has_stray_cell(names: list[str], cells: list[str]) -> bool:
    """The first column may go unnamed, since data frames write their row numbers so."""
    unnamed = (cell and not name for name, cell in zip(names[1:], cells[1:], strict=False))
    return any(cells[len(names) :]) or any(unnamed)
