import json

import pytest

from streamer.cli import screen
from streamer.cli.cells import cut, span
from streamer.cli.selection import Selection
from streamer.cli.tables import lines, render
from streamer.client.current import Change
from tests.support.outputs import book, reject


def change(name, **fields):
    return Change(name, (json.dumps(book(name, **fields)).encode(),))


def test_the_days_pnl_has_a_column_where_a_book_carries_it():
    assert "P&L" not in render([book("a")])
    pnl = {"EUR": {"total": -1234.5, "carry": 7.0}, "USD": {"total": 9.0}}
    _, headings, _, *rows = render([book("a", pnl=pnl), book("b")]).splitlines()
    end = headings.index("P&L") + 3
    assert [row[end - 9 : end].strip() for row in rows] == ["-1,234.50", "9.00", ""]


@pytest.mark.parametrize("width", range(20, 90, 7))
def test_a_narrow_table_never_shows_part_of_a_number(width):
    for line in lines([book("a long name " * 9, pv={"EUR": -987_654_321.98})], width):
        assert span(shown := cut(line, width)) <= width
        assert ("-987,654,321.98" in shown) == ("-9" in shown)


def test_a_narrow_table_folds_a_rejects_detail():
    detail = "IR_SWAP/RATE/EUR/2D/6M/10Y is 2.71, which is 271%. Rates are decimals; use percent for this."
    rows = list(lines([reject(1, detail=detail)], 60))
    assert max(map(span, rows)) <= 60
    assert " ".join(row[rows[1].index("Detail") :] for row in rows[3:-1]) == detail


def test_a_transcript_says_why_a_book_has_left(capsys, monkeypatch):
    monkeypatch.setattr(screen, "_APPEND_SECONDS", 0)
    transcript = screen.Transcript("books", Selection())
    transcript.update([change("a"), change("b")], set())
    capsys.readouterr()
    transcript.update([Change("a", ()), Change("unseen", ())], {"b", "other"})
    assert capsys.readouterr().out == "'a' is gone\n'b' no longer passes the filters\n"


def test_a_live_table_says_when_its_numbers_are_not_live(capsys, monkeypatch):
    monkeypatch.setattr(screen, "_SILENT_SECONDS", -1)
    table = screen.LiveTable("", "books", Selection())
    table.update([change("a", pv={"EUR": 12.5})], set())
    assert "NOT LIVE, the service has sent nothing" in capsys.readouterr().out
    table.interrupt("waiting for the broker")
    frame = capsys.readouterr().out
    assert ("NOT LIVE, waiting for the broker" in frame, "12.50" in frame) == (True, True)
