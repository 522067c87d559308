import io
import re
import subprocess
import sys
import zipfile
from datetime import date, datetime, time

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from core import InputError
from streamer.config import Config
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions
from tests.support.markets import SIX, TODAY, swap

A, B = "IR_SWAP/RATE/EUR/2D/6M/1Y", "MM_FUTURE/PRICE/EUR/2026-12/XICE:FEI/3M"
QUOTES = [["Date", "Key", "Value"], [TODAY, A, 0.0271], [TODAY, B, 97.125]]
FIXINGS = [["date", "key", "value"], [date(2026, 6, 12), "EUR-ESTER", 0.019]]
HEADER = ["id", "book", "type", "index", "side", "notional", "rate", "start", "end", "spread"]
SWAP = ["S1", "rates", "Swap", SIX, "PAY", 1e7, 0.025, date(2026, 6, 17), date(2036, 6, 17)]


def workbook(**sheets):
    """A cell is a value, or a value and its number format."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, each in enumerate(row, 1):
                cell = sheet.cell(number, column, each[0] if isinstance(each, tuple) else each)
                if isinstance(each, tuple):
                    cell.number_format = each[1]
    return book


def saved(book, *edits):
    """``edits`` rewrite the XML, for what only a spreadsheet program writes."""
    book.save(before := io.BytesIO())
    parts = zipfile.ZipFile(before)
    with zipfile.ZipFile(after := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            text = parts.read(name).decode()
            for pattern, replacement in edits:
                text = re.sub(pattern, replacement, text)
            archive.writestr(name, text)
    return after.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(book, kinds="quotes", **options):
        (path := tmp_path / "b.xlsx").write_bytes(book if isinstance(book, bytes) else saved(book))
        paths = {kind: str(path) if kind in kinds else None for kind in ("quotes", "trades", "fixings")}
        return Files(Config(), FileOptions(**options), print).read(**paths, date=None, today=lambda: TODAY)

    return read


def values(inputs):
    return {each.key: each.message["value"] for each in inputs.quotes}


@pytest.mark.parametrize("old_mac", [False, True])
def test_a_table_is_found_under_a_title_in_either_date_system(read, old_mac):
    book = workbook(Marks=[["Closing marks"], [], *([None, *row, None] for row in QUOTES), [], ["# end"]])
    book.epoch = CALENDAR_MAC_1904 if old_mac else book.epoch
    inputs = read(saved(book, (r'<dimension ref="[^"]*"', '<dimension ref="A1:B2"')))
    assert [(each.line, each.date) for each in inputs.quotes] == [(4, TODAY), (5, TODAY)]
    assert values(inputs) == {A: 0.0271, B: 97.125}


@pytest.mark.parametrize(
    "cell", [(0.025, "0.00%"), (2.5, '0.00"%"'), (250, "0\\ \\b\\p"), (2.5, "0.0_%"), "2,5"]
)
def test_a_cell_that_shows_its_unit_is_not_scaled_again(read, cell):
    book = workbook(S=[["key", "value"], [A, cell], [B, 97.125]])
    assert values(read(book, units="percent", decimal="comma")) == {A: 0.025, B: 97.125}


def test_times_and_merged_dates_are_read(read):
    rows = [[TODAY, A, 0.02, time(9, 30)], [None, B, 97, datetime(2026, 6, 15, 9, 31)]]
    book = workbook(S=[["date", "key", "value", "time"], *rows])
    book["S"].merge_cells("A2:A3")
    assert [(each.date, each.message["time"]) for each in read(book).quotes] == [
        (TODAY, "2026-06-15T09:30:00"),
        (TODAY, "2026-06-15T09:31:00"),
    ]


def test_a_formula_gives_its_saved_result_and_without_one_is_refused(read):
    rows = [[name, *SWAP[1:], cell] for name, cell in (("A", "=1/1000"), ("B", '=""'), ("C", "=2/1000"))]
    results = [
        (r"<f>1/1000</f><v ?/?>(</v>)?", "<f>1/1000</f><v>0.001</v>"),
        (r'<c r="J3">', '<c r="J3" t="str">'),
    ]
    first, blank, lost = read(saved(workbook(S=[HEADER, *rows]), *results), "trades").trades
    assert (first.message, blank.message) == (swap("A", spread=0.001), swap("B"))
    assert (lost.line, "spread is 'a formula with no saved result'" in lost.message.detail) == (4, True)


def test_an_error_cell_is_never_a_name_a_comment_or_a_blank(read):
    rows = [["#REF!", *SWAP[1:]], ["S2", "#N/A", *SWAP[2:]], ["S3", *SWAP[1:], "#DIV/0!"]]
    *bad, good = read(workbook(S=[HEADER, *rows, [(7, "000"), *SWAP[1:]]]), "trades").trades
    assert [re.search(r": (\w+ is '.*')", each.message.detail)[1] for each in bad] == [
        "id is '#REF!'",
        "book is '#N/A'",
        "spread is '#DIV/0!'",
    ]
    assert good.message == swap("007")


def test_each_table_finds_its_own_sheet(read):
    book = workbook(Notes=[["Read me"]], Old=QUOTES[:2], Book=[HEADER, SWAP], Past=FIXINGS, Marks=QUOTES)
    book["Old"].sheet_state = "hidden"
    inputs = read(book, "quotes trades fixings")
    assert (values(inputs), inputs.trades[0].message) == ({A: 0.0271, B: 97.125}, swap())
    assert (inputs.events[0].key, inputs.events[0].path[-12:]) == (
        "fixing/EUR-ESTER/2026-06-12",
        "b.xlsx[Past]",
    )


def test_of_sheets_that_fit_alike_one_must_be_named(read):
    book = workbook(Monday=QUOTES, Tuesday=QUOTES[:2])
    assert values(read(book, sheets=("tuesday",))) == {A: 0.0271}
    with pytest.raises(InputError, match="'Monday', 'Tuesday'; choose one with --sheet"):
        read(book)
    with pytest.raises(InputError, match="Did you mean Tuesday"):
        read(book, sheets=("Tusday",))
    with pytest.raises(InputError, match=r"none of the sheets .* id, book, type"):
        read(book, "trades")


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("content.xml", r"\.ods"),
        ("xl/workbook.bin", r"\.xlsb"),
        ("a.csv", "unpack it"),
        ("[Content_Types].xml", "damaged"),
    ],
)
def test_another_kind_of_archive_is_named(read, part, cause):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(part, "x")
    with pytest.raises(InputError, match=cause):
        read(data.getvalue())


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_a_workbook_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(f"streamer.messages.files.workbook.{limit}", 10)
    with pytest.raises(InputError, match="limit of 10 "):
        read(workbook(S=QUOTES))


def test_the_command_starts_without_the_workbook_library():
    code = "import sys, streamer.cli.price; sys.exit('openpyxl' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
