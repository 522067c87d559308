"""The table of an .xlsx workbook. Importing this loads openpyxl, so it waits until a file needs it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, repeat
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.cell import coordinate_to_tuple

from core.errors import InputError, described, shown, some, unknown
from streamer.messages.files.sheet_cells import cell_text
from streamer.messages.files.table import TITLE_LINES, Columns, Faulty, Record, Row, table_rows
from streamer.messages.files.text import Warn
from streamer.messages.files.tracking import Track

MAX_UNPACKED_BYTES = 1 << 28  # about half a million trades
MAX_CELLS = 20_000_000  # of one sheet, with the empty ones before and between the others

_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})"')
_NOT_CALCULATED = Faulty("a formula with no saved result")

_Lines = list[tuple[int, list[str]]]


def sheet_rows(
    path: str, data: bytes, columns: Columns, sheets: Sequence[str], warn: Warn, track: Track
) -> tuple[str, list[Row]]:
    """The file's name for messages, with its sheet if it has several, and the rows of that sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which bear on no value
            book = _Workbook(path, data)
            sheet = _chosen(path, book, columns, sheets)
            name = f"{path}[{sheet.title}]" if len(book.sheets) > 1 else path
            lines = [each for each in track(book.lines(sheet), f"Opening {name}") if any(each[1])]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path} is damaged, or is no workbook ({shown(described(error))}); save it again as .xlsx or CSV"
        ) from None
    if not lines:
        return name, []
    top = [each for each in lines if each[0] <= TITLE_LINES]
    if (header := next((Row(*each) for each in top if columns.is_header(each[1])), None)) is None:
        number, cause = columns.near_miss(top) or (lines[0][0], "")
        expected = f"expected a header with the columns {', '.join(columns.required[0])}"
        raise InputError(f"{name} line {number}: {expected}. {cause}".rstrip())
    records = (
        Record(number, cells, _is_comment(cells, columns)) for number, cells in lines if number > header.line
    )
    # Unlike in CSV, a stray cell has shifted no other. Beside a trade it might still be one of its terms.
    stray = None if columns.series else "it has a cell under no heading"
    return name, list(table_rows(name, header, records, columns, stray, warn))


def _is_comment(cells: list[str], columns: Columns) -> bool:
    """A trade's id may begin with ``#``, and a sheet has no quotation marks to tell it from a comment."""
    marked = cells[0].startswith("#") and not isinstance(cells[0], Faulty)
    return marked and (columns.series is not None or not any(cells[1:]))


class _Workbook:
    def __init__(self, path: str, data: bytes) -> None:
        self._path, self._data = path, data
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        parts = self._archive.namelist()
        if "content.xml" in parts:
            raise InputError(f"{path} is an OpenDocument file (.ods); save it as .xlsx or CSV")
        if "xl/workbook.bin" in parts:
            raise InputError(f"{path} is a binary workbook (.xlsb); save it as .xlsx or CSV")
        if "[Content_Types].xml" not in parts:
            raise InputError(f"{path} is an archive, and no .xlsx workbook; unpack it, or save it as CSV")
        # zipfile gives no more of a part than the size that it declares.
        if sum(part.file_size for part in self._archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes; save it as CSV"
            )
        self.sheets: list[Any] = self._opened(results=True).worksheets
        if not self.sheets:
            raise InputError(f"{path} has no sheet that can be read; save it as a plain .xlsx, or as CSV")

    def top(self, sheet: Any) -> _Lines:
        rows = islice(_cells_of(sheet), TITLE_LINES + 1)
        return [(number, list(map(cell_text, cells))) for number, cells in enumerate(rows, 1)]

    def lines(self, sheet: Any) -> Iterator[tuple[int, list[str]]]:
        """Every row. Cells that are merged downwards each have the value of the first."""
        # The streaming reader tells neither of merged cells, nor of both a formula and its result.
        source = self._archive.read(sheet._worksheet_path)
        written = _cells_of(self._formulas[sheet.title]) if _FORMULA.search(source) else repeat(())
        merges: dict[int, list[tuple[int, int]]] = {}
        for corners in _MERGED.findall(source):
            (first, column), (last, _) = (coordinate_to_tuple(each.decode()) for each in corners)
            merges.setdefault(first, []).append((column - 1, last))
        carried: dict[int, tuple[int, str]] = {}
        count = 0
        for number, (cells, formulas) in enumerate(zip(_cells_of(sheet), written, strict=False), 1):
            texts = list(map(cell_text, cells))
            for column, (cell, formula) in enumerate(zip(cells, formulas, strict=False)):
                if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                    texts[column] = _NOT_CALCULATED
            carried = {column: each for column, each in carried.items() if each[0] >= number}
            for column, (_, text) in carried.items() if any(texts) else ():
                texts += [""] * (column + 1 - len(texts))
                texts[column] = text
            carried |= {at: (last, texts[at]) for at, last in merges.get(number, ()) if at < len(texts)}
            if (count := count + 1 + len(texts) + len(carried)) > MAX_CELLS:
                raise InputError(
                    f"{self._path} has a sheet of more than the limit of {MAX_CELLS:,} cells; save it as CSV"
                )
            while texts and not texts[-1]:
                texts.pop()
            yield number, texts

    @cached_property
    def _formulas(self) -> Any:
        return self._opened(results=False)

    def _opened(self, results: bool) -> Any:
        return load_workbook(io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False)


def _cells_of(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be dropped
    yield from sheet.iter_rows()


def _chosen(path: str, book: _Workbook, columns: Columns, names: Sequence[str]) -> Any:
    """The one sheet, of those named or else of those in view, that holds this kind of table."""
    sheets = [each for each in book.sheets if each.sheet_state == "visible"] or book.sheets
    if names and len(book.sheets) > 1:
        wanted = {name.strip().casefold() for name in names}
        if not (sheets := [each for each in book.sheets if each.title.strip().casefold() in wanted]):
            raise InputError(f"{path}: {unknown('sheet', names[0], (each.title for each in book.sheets))}")
    if len(sheets) == 1:
        return sheets[0]
    tops = [(sheet, [cells for _, cells in book.top(sheet)]) for sheet in sheets]
    filled = [sheet for sheet, top in tops if any(map(any, top))]
    tops = [(sheet, top) for sheet, top in tops if any(map(columns.is_header, top))]
    # Quotes and fixings may have the same headings, and then only what they are of tells them apart.
    fitting = [sheet for sheet, top in tops if _names_a_series(top, columns)] or [sheet for sheet, _ in tops]
    if len(fitting or filled) <= 1:
        return (fitting or filled or sheets)[0]
    listed, required = some([shown(each.title) for each in fitting or filled]), ", ".join(columns.required[0])
    if fitting:
        raise InputError(f"{path} has several sheets that fit: {listed}; choose one with --sheet")
    raise InputError(f"{path}: none of the sheets {listed} has a header with the columns {required}")


def _names_a_series(top: list[list[str]], columns: Columns) -> bool:
    first = next(place for place, cells in enumerate(top) if columns.is_header(cells))
    rows = top[first + 1 :] if columns.is_long(top[first]) else [top[first]]
    return any(columns.is_series(cell) for cells in rows for cell in cells)
