from datetime import date

import pytest

from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, SOFR, fixings, quotes, swap

MARKET = quotes(ESTER, SIX, SOFR)
OIS = "IR_SWAP/RATE/EUR/ESTER/2D/1D/25Y"


@pytest.fixture
def desk():
    desk = Desk().tick(MARKET).book(swap(), swap("U", book="usd", index=SOFR))
    desk.cycle()
    return desk


def test_a_failed_curve_keeps_its_last_result_marked_and_the_next_tick_heals_it(desk):
    pv = desk.pv()
    desk.tick({OIS: 0.9}).tick({OIS: 0.9}).cycle()
    for message in (desk.books["rates"], desk.hedges["rates"], desk.prices["rates/0"], desk.parameters[SIX]):
        assert (message["status"], codes(message)) == ("degraded", ["fit_failed"])
        assert OIS in message["reasons"][0]["detail"]
    assert desk.pv() == pytest.approx(pv, abs=1e-4)
    assert desk.books["usd"]["status"] == "ok"
    desk.tick({OIS: MARKET[OIS]}).cycle()
    assert (desk.books["rates"]["status"], desk.parameters[ESTER]["status"]) == ("ok", "ok")


def test_a_curve_that_never_built_says_why_and_stops_no_other():
    desk = Desk().tick(MARKET | {OIS: 0.9}).book(swap(), swap("O", index=ESTER))
    desk.cycle()
    assert OIS in desk.parameters[ESTER]["reasons"][0]["detail"]
    assert desk.parameters[ESTER]["fit"]["max_error"] is None
    assert desk.parameters[SOFR]["status"] == "ok"
    book = desk.books["rates"]
    assert (book["status"], book["unpriced"], book["discount_curves"]) == ("partial", 1, [SIX])
    assert codes(book) == ["discount_fallback", "fit_failed", "unpriced_trades"]
    desk.tick({OIS: MARKET[OIS]}).cycle()
    assert (desk.books["rates"]["status"], desk.books["rates"]["discount_curves"]) == ("ok", [ESTER])


def test_a_lost_discount_curve_is_marked(desk):
    desk.tick(dict.fromkeys(quotes(ESTER))).cycle()
    assert (codes(desk.books["rates"]), desk.books["rates"]["discount_curves"]) == (
        ["discount_fallback"],
        [SIX],
    )


def test_a_discount_curve_that_was_never_quoted_is_no_fault():
    desk = Desk().tick(quotes(SIX)).book(swap())
    desk.cycle()
    assert (desk.books["rates"]["status"], desk.books["rates"]["discount_curves"]) == ("ok", [SIX])


def test_quotes_grow_stale_and_a_repeated_value_refreshes_them(desk):
    desk.cycle(899)
    desk.tick({key: value for key, value in MARKET.items() if key != OIS}).cycle()
    assert desk.books["rates"]["status"] == "ok"
    desk.cycle(1)
    assert (codes(desk.books["rates"]), codes(desk.books["usd"])) == (["stale_quote"], [])
    assert OIS in desk.books["rates"]["reasons"][0]["detail"]
    desk.tick({OIS: MARKET[OIS]}).cycle()
    assert desk.books["rates"]["status"] == "ok"


def test_nothing_ages_unless_it_is_live():
    desk = Desk(live=False).tick(MARKET).book(swap())
    desk.cycle(1e6)
    assert desk.books["rates"]["status"] == "ok"


@pytest.mark.parametrize(("end", "expected"), [("2077-06-17", []), ("2077-09-17", ["extrapolated"])])
def test_a_flow_over_a_year_past_the_last_quote_is_marked(desk, end, expected):
    desk.book(swap("long", end=end)).cycle()
    assert codes(desk.books["rates"]) == expected
    desk.cancel("long").cycle()
    assert codes(desk.books["rates"]) == []


def test_an_estimated_fixing_is_marked_until_it_comes(desk):
    desk.fix(fixings(SOFR, today=date(2026, 6, 12))).book(
        swap("U", book="usd", index=SOFR, start="2026-06-01")
    ).cycle()
    assert (desk.books["usd"]["status"], codes(desk.books["usd"])) == ("degraded", ["estimated_fixing"])
    desk.fix({SOFR: {date(2026, 6, 12): 0.038}}).cycle()
    assert desk.books["usd"]["status"] == "ok"


def test_a_trade_with_no_curve_is_unpriced_and_never_a_silent_zero(desk):
    desk.book(swap("G", book="gbp", index="GBP-SONIA")).cycle()
    book = desk.books["gbp"]
    assert (book["status"], book["pv"], book["trades"], book["unpriced"]) == ("partial", {}, 1, 1)
    assert desk.trades()["G"]["error"] == "there is no curve GBP-SONIA"


def test_quotes_of_an_unknown_index_are_listed_as_unused(desk):
    desk.tick({"IR_SWAP/RATE/JPY/2D/6M/10Y": 0.01}).cycle()
    assert desk.parameters["JPY-unused"]["unused"] == [
        {"key": "IR_SWAP/RATE/JPY/2D/6M/10Y", "reason": "JPY has no conventions; add them to the config"}
    ]
