"""What the page is told, given the records of the output topics."""

import json

import msgspec
import pytest

from streamer.web.board.board import ANSWER_BYTES, REJECTS_KEPT, Board
from streamer.web.board.books import BOOKS_LISTED
from streamer.web.board.history import POINTS_KEPT, History
from streamer.web.board.question import Question
from streamer.web.board.shelf import Shelf
from tests.streamer.web.outputs import TEN, book, hedge, message, parameters, prices


class Watched(Board):
    def send(self, topic, key, value):
        raw = value if value is None or isinstance(value, bytes) else json.dumps(value).encode()
        self.take(topic, key and key.encode(), raw)

    def ask(self, **question):
        return json.loads(msgspec.json.encode(self.answer(Question(**question))))

    def part(self, name, **question):
        return self.ask(**question)["parts"][name]

    def values(self):
        return {row["book"]: row["pv"]["EUR"] for row in self.part("books")["rows"]}


@pytest.fixture
def board():
    return Watched(History())


def test_the_greatest_epoch_and_seq_stands_and_a_late_record_does_not_undo_a_tombstone(board):
    for pv, epoch, seq in ((1, 1, 9), (2, 2, 1), (3, 1, 10), (4, 2, 1)):
        board.send("books", "a", book("a", pv, epoch=epoch, seq=seq))
    assert board.values() == {"a": 2}
    board.send("books", "a", None)
    board.send("books", "a", book("a", 5, epoch=1, seq=11))
    assert (board.values(), board.part("chosen", book="a")["book"]) == ({}, None)
    board.send("books", "a", book("a", 6, epoch=2, seq=2))
    assert board.values() == {"a": 6}


@pytest.mark.parametrize("junk", [b"", b"\xff", b"[]", b"[" * 5000, message("x", kind="model", values=1)])
def test_foreign_records_are_passed_over(board, junk):
    board.send("books", "a", book("a"))
    for topic in ("hedges", "prices", "parameters", "scenarios", "rejects"):
        for key in ("a", "a/0", None):
            board.send(topic, key, junk)
    board.send("books", "b", junk)
    assert board.values() == {"a": 1}
    assert [board.part(name) for name in ("risk", "trades", "rejects")] == [None, None, []]


def test_totals_cover_books_that_are_not_listed_and_any_book_can_be_found(board):
    for number in range(BOOKS_LISTED + 50):
        name = f"Desk-{number:03}"
        board.send("books", name, book(name, 2.0, pnl={"EUR": {"total": -1.0}}))
    table = board.part("books")
    assert (len(table["rows"]), table["count"]) == (BOOKS_LISTED, 250)
    assert [(each["pv"], each["pnl"]) for each in table["totals"]] == [(500, -250)]
    assert [row["book"] for row in board.part("books", find="desk-249")["rows"]] == ["Desk-249"]
    board.send("books", "old", book("old"))
    assert board.part("books")["totals"][0]["pnl"] is None


def test_the_largest_trades_are_of_one_whole_snapshot(board):
    def largest():
        return [(each["id"], each["pv"]) for each in board.part("trades")["largest"]]

    board.send("books", "a/b", book("a/b"))
    board.send("prices", "a/b/0", prices("a/b", {"S1": 1, "S2": -7}, 0, 2))
    assert board.part("trades") is None
    board.send("prices", "a/b/1", prices("a/b", {"S3": 5, "S4": None}, 1, 2))
    assert largest() == [("S2", -7), ("S3", 5), ("S1", 1)]
    assert [each["id"] for each in board.part("trades")["unpriced"]] == ["S4"]
    board.send("prices", "a/b/0", prices("a/b", {"S1": 9, "S2": -8}, 0, 2, seq=2))
    assert largest() == [("S2", -7), ("S3", 5), ("S1", 1)]
    board.send("prices", "a/b/1", prices("a/b", {"S3": 6}, 1, 2, seq=2))
    assert largest() == [("S1", 9), ("S2", -8), ("S3", 6)]


def test_a_ladder_is_grouped_by_curve_and_by_kind_of_quote(board):
    ladder = {
        "FRA/RATE/EUR/1Y/6M": 1,
        TEN: 2,
        "CAPFLOOR/RATE_NVOL/EUR/10Y/6M/0/0/0.03": 4,
        "CAPFLOOR/RATE_NVOL/EUR/2Y/6M/0/0/0.02": 8,
        "CAPFLOOR/RATE_NVOL/EUR/2Y/6M/0/0/0.03": 16,
        "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y": 32,
        "CDS/CREDIT_SPREAD/BETA/SNRFOR/EUR/5Y/100": -64,
        "INDEX_CDS_TRANCHE/PRICE/MAIN/5Y/0.03/0.06/100": 128,
    }
    trades = [
        {"key": key, "currency": "EUR", "side": "pay", "notional": 1e9 / abs(ladder[key])} for key in ladder
    ]
    board.send("books", "a", book("a"))
    board.send("parameters", "SIX", parameters("SIX", "curve", {}, list(ladder)[:2]))
    board.send("hedges", "a", hedge("a", ladder, trades))
    risk = board.part("risk")
    assert {group["name"]: group["buckets"] for group in risk["groups"]} == {
        "SIX": [["12x18", 1], ["10Y", 2]],
        "Cap vols": [["2Y", 24], ["10Y", 4]],
        "CDS spreads by name": [["BETA", -64], ["ACME", 32]],
        "CDS spreads by term": [["5Y", -32]],
        "MAIN tranches": [["5Y 3-6%", 128]],
    }
    assert [each["key"] for each in risk["hedges"]] == list(reversed(ladder))


def test_the_loss_surface_is_shown_as_the_chance_of_a_greater_loss(board):
    values = {"dates": ["a", "b"], "levels": [0, 0.1, 0.2], "probability": [[1, 1, 1], [0.25, 0.9, 0.999]]}
    board.send("parameters", "L", parameters("L", "loss_surface", values))
    shown = board.part("losses")["values"]
    assert (shown["levels"], shown["exceeds"]) == ([0, 0.1], [[0, 0], [0.75, 0.1]])


def test_a_models_history_is_thinned_and_keeps_its_start(board):
    for second in range(1000):
        values = {"model": "hull-white", "reversion": second, "warm_fits": 3}
        board.send("parameters", "M", parameters("M", "model", values, seq=second, age=2000 - 1.5 * second))
    ((name, series),) = board.part("history")["series"].items()
    assert (name, series[0], series[-1] > 990) == ("reversion", 0, True)
    assert POINTS_KEPT / 2 <= len(series) <= POINTS_KEPT


def test_the_newest_rejects_are_kept_once_each(board):
    for offset in range(30):
        reject = message("reject", reason="malformed", detail="", topic="quotes", partition=0, offset=offset)
        for _ in range(2):
            board.send("rejects", None, reject)
    assert [each["offset"] for each in board.part("rejects")] == list(range(29, 29 - REJECTS_KEPT, -1))


def test_only_parts_that_changed_are_sent_and_those_past_an_answers_size_come_next(board):
    board.send("books", "a", book("a"))
    have = ".".join(board.ask()["tags"].values())
    assert board.ask(have=have)["parts"] == {}
    for kind in ("curve", "hazard"):
        board.send("parameters", kind, parameters(kind, kind, {"note": "x" * (ANSWER_BYTES * 2 // 3)}))
    first = board.ask(have=have)
    assert set(first["parts"]) == {"chosen", "objects", "curve"}
    assert set(board.ask(have=".".join(first["tags"].values()))["parts"]) == {"hazard"}


def test_a_full_shelf_keeps_what_is_looked_at():
    shelf, raw = Shelf(35_000), json.dumps(book("a", note="x" * 10_000)).encode()
    for key in "abcdef":
        shelf.put(key, raw)
        shelf.get("a")
    assert {key for key, _ in shelf} == {"a", "e", "f"}
