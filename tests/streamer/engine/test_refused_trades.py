"""A refused trade marks its books until it is corrected or cancelled."""

import json

import pytest

from streamer.engine.shadow import Shadow
from tests.support.commands import example_files, messages, run
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, quotes, swap
from tests.support.schemas import validator

MARKET = quotes(ESTER, SIX)
MISSPELT = swap("S2", index="EUR-EURIBR-6M", notional=1e9)


@pytest.fixture
def desk():
    desk = Desk().tick(MARKET).book(swap(), swap("O", book="other"))
    desk.cycle()
    return desk


def refused(desk):
    desk.cycle(1)
    assert all(codes(each) == ["refused_trade"] * bool(each["refused"]) for each in desk.books.values())
    return {name: each["refused"] for name, each in desk.books.items() if each["refused"]}


def test_a_new_trade_marks_the_book_that_it_names_until_it_is_corrected(desk):
    before = desk.pv()
    assert refused(desk.book(MISSPELT)) == {"rates": 1}
    book = desk.books["rates"]
    assert (book["status"], book["trades"], desk.pv(), book["pnl"]["EUR"]["total"]) == (
        "degraded",
        1,
        before,
        0,
    )
    assert "'S2': unknown index 'EUR-EURIBR-6M'" in book["reasons"][0]["detail"]
    assert codes(desk.hedges["rates"]) == codes(desk.prices["rates/0"]) == ["refused_trade"]
    assert refused(desk.book(MISSPELT | {"index": SIX})) == {}


def test_an_amendment_marks_the_book_that_it_names_and_the_one_that_holds_the_trade(desk):
    assert refused(desk.book(swap(rate=2.5, book="other"))) == {"rates": 1, "other": 1}
    assert refused(desk.book(swap(rate=2.5))) == {"rates": 1}
    assert (refused(desk.cancel("S1")), set(desk.books)) == ({}, {"other"})


def test_a_book_with_only_refused_trades_appears_and_goes_with_them(desk):
    desk.book(*(MISSPELT | {"id": f"N{each}", "book": "new"} for each in range(5)))
    assert refused(desk) == {"new": 5}
    book = desk.books["new"]
    assert (book["pv"], book["trades"], book["reasons"][-1]["detail"]) == (
        {},
        0,
        "and 2 more; the rejects say why",
    )
    for message in (book, desk.hedges["new"]):
        validator(message["type"]).validate(message)
    for each in range(5):
        desk.cancel(f"N{each}")
    assert (refused(desk), "new" in desk.books, "new" in desk.hedges) == ({}, False, False)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("S2", json.dumps(swap("S2")).encode()[:-20]),
        ("S2", swap("S2", notional=float("nan"))),
        ("wrong key", swap("S2")),
        (None, swap("S2")),
    ],
)
def test_a_broken_or_misfiled_record_marks_its_book_too(desk, key, value):
    assert refused(desk.send("trades", key, value)) == {"rates": 1}
    assert refused(desk.book(swap("S2"))) == {}


@pytest.mark.parametrize("book", [None, 7, "", "a\x1b[2J", "b" * 129])
def test_no_book_is_made_of_what_is_no_name(desk, book):
    assert (refused(desk.book(swap("S2", book=book))), set(desk.books)) == ({}, {"rates", "other"})


def test_past_the_limit_refusals_make_no_more_books_but_still_mark_those_that_exist(desk, monkeypatch):
    monkeypatch.setattr("streamer.engine.books.refused.MAX_BOOKS", 2)
    desk.book(*(MISSPELT | {"id": name, "book": name} for name in ("a", "b", "c", "rates")))
    assert refused(desk) == {"a": 1, "b": 1, "rates": 1}


def test_the_mark_goes_to_the_next_owner_of_the_book():
    desk = Desk()
    desk.engine.stand_by()
    desk.engine.ledger.keep(lambda book: False)
    desk.tick(MARKET).book(
        swap(), swap(rate=2.5), MISSPELT | {"book": "new"}, MISSPELT | {"id": "T", "book": "theirs"}
    )
    assert refused(desk) == {}
    desk.engine.ledger.keep(lambda book: book != "theirs")
    desk.engine.take_over(7, False, [], [])
    assert refused(desk) == {"rates": 1, "new": 1}


def test_its_scenarios_carry_the_mark_and_no_change_of_a_cancelled_trade():
    desk, shadow = Desk("[scenarios.up]\nrates = 0.01").tick(MARKET).book(swap()), Shadow()
    for change in (lambda: None, lambda: desk.cancel("S1").book(MISSPELT)):
        change()
        desk.cycle(3)
        while request := desk.engine.take_scenarios(desk.now):
            desk.engine.outbox.scenarios.finish(shadow.value(request), desk.now)
        desk.cycle()
    assert (codes(desk.scenarios["rates"]), desk.scenarios["rates"]["changes"]) == (["refused_trade"], {})


@pytest.mark.parametrize(
    "row",
    [
        "S2,bad,swap,EUR-EURIBOR-6M,pay,10m,2.5,10Y",
        "S2,bad,swap,EUR-EURIBOR-6M,pay,ten,0.025,10Y",
        "S2,bad,swap,EUR-EURIBOR-6M,pay,10,000,000,0.025,10Y",
        ",bad,swap,EUR-EURIBOR-6M,pay,10m,0.025,10Y",
    ],
)
def test_price_marks_the_book_of_a_row_that_it_refuses_or_cannot_read(tmp_path, row):
    (path := tmp_path / "trades.csv").write_text(
        f"id,book,type,index,side,notional,rate,end\nS1,good,swap,EUR-EURIBOR-6M,pay,10m,0.025,10Y\n{row}\n"
    )
    result = run("price", *example_files(trades=path), "--json")
    books = {each["book"]: (each["status"], each["refused"]) for each in messages(result, "book")}
    assert (books, result.exit_code) == ({"good": ("ok", 0), "bad": ("degraded", 1)}, 1)
