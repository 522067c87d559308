"""A listed future with a live quote is worth its change in price, and has its risk on that quote."""

from datetime import date

import msgspec
import pytest

from core import Future, build_curves, value_books
from core.dates.days import to_day
from tests.support.curve_history import history
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, SOFR, THREE, TODAY, fixings, quotes, swap
from tests.support.options import cap, vols

NEAR, FAR = (f"MM_FUTURE/PRICE/EUR/{month}/XICE:FEI/3M" for month in ("2026-12", "2030-03"))
MARKET = quotes(ESTER, SIX, THREE) | {FAR: 96.9}
CONFIG = "[output]\nprices_seconds = 0\n"


def future(trade_id="F", key=FAR, **terms):
    usual = {"book": "rates", "type": "future", "index": THREE, "side": "buy", "notional": 1e9}
    return {"id": trade_id, **usual, "price": MARKET.get(key, 97.0), "month": key.split("/")[3], **terms}


def opened(*trades, config="", market=MARKET, known=None):
    desk = Desk(CONFIG + config).fix(known or {}).tick(market).book(*trades)
    desk.cycle()
    return desk


def buckets(desk, currency="EUR"):
    return {key: each for key, each in desk.hedges["rates"]["ladder"][currency].items() if abs(each) > 1e-6}


@pytest.mark.parametrize("key", [NEAR, FAR])
def test_it_gains_25_a_million_for_each_tick_of_its_own_quote_and_of_no_other(key):
    desk = opened(future(key=key))
    assert (key in desk.parameters[THREE]["fit"]["keys"]) == (key == NEAR)
    assert (desk.pv(), buckets(desk)) == (pytest.approx(0, abs=1e-6), {key: pytest.approx(-25_000)})
    assert desk.hedges["rates"]["hedges"] == [
        {"key": key, "currency": "EUR", "side": "sell", "notional": 1e9}
    ]
    desk.tick({each: value + 1e-4 for each, value in MARKET.items() if each.startswith("IR_SWAP")})
    desk.tick({key: MARKET[key] + 0.03}).cycle()
    row, pnl = desk.trades()["F"], desk.books["rates"]["pnl"]["EUR"]
    assert (desk.pv(), row["pv"], pnl["rates"], pnl["total"]) == pytest.approx([75_000] * 4)
    assert (row["par"], desk.books["rates"]["dv01"]["EUR"]) == pytest.approx(
        (1 - (MARKET[key] + 0.03) / 100, -25_000)
    )


def test_without_its_quote_it_is_valued_on_the_curve_and_goes_back_when_that_comes():
    desk = opened(future())
    error = next(each["error"] for each in desk.parameters[THREE]["unused"] if each["key"] == FAR)
    desk.tick({FAR: None}).cycle()
    assert desk.pv() == pytest.approx(25_000 * 100 * error)
    assert abs(error) > 0.01
    assert FAR not in buckets(desk)
    desk.tick({FAR: MARKET[FAR]}).cycle()
    assert desk.pv() == pytest.approx(0, abs=1e-6)


def test_of_two_keys_for_a_contract_the_curves_own_prices_it():
    other = NEAR.replace("XICE:FEI", "AAA:FEU3")
    market = MARKET | {other: MARKET[NEAR] + 0.02}
    for config, key in (("", other), (f'[curves.{THREE}]\nexclude = ["{other}"]', NEAR)):
        desk = opened(future(key=NEAR), market=market, config=config)
        assert (list(buckets(desk)), key in desk.parameters[THREE]["fit"]["keys"]) == ([key], True)


def test_its_quote_marks_the_books_that_hold_it_and_no_others():
    desk = opened(future(), swap(book="swaps", index=THREE))
    desk.tick({FAR: 93.0}).cycle(1)
    assert (codes(desk.books["rates"]), codes(desk.books["swaps"])) == (["held_tick"], [])
    desk.tick({FAR: MARKET[FAR]}).cycle(600)
    desk.tick({key: value for key, value in MARKET.items() if key != FAR}).cycle(600)
    assert (codes(desk.books["rates"]), codes(desk.books["swaps"])) == (["stale_quote"], [])


def test_a_begun_contract_needs_no_fixings_and_no_curve():
    key = "OI_FUTURE/PRICE/USD/2026-06/XCME:SR1/1M"
    desk = opened(
        future(key=key, index=SOFR, tenor="1M", price=96.0, fee=100.0, fee_date="2026-06-15"),
        market={key: 96.12},
    )
    assert (desk.pv(currency="USD"), desk.books["rates"]["status"]) == (
        pytest.approx(1e9 * 0.0012 / 12),
        "ok",
    )


def test_it_is_settled_at_its_quote_or_at_its_fixing_once_that_is_out():
    key = "MM_FUTURE/PRICE/EUR/2026-06/XICE:FEI/3M"  # Today is its last trading day.
    trade, market = future(key=key, price=97.0), MARKET | {key: 97.8}
    assert opened(trade, market=market, known={THREE: {TODAY: 0.0225}}).pv() == pytest.approx(25_000 * 75)
    desk = opened(trade, market=market)
    assert desk.pv() == pytest.approx(25_000 * 80)
    desk.roll(date(2026, 6, 16)).cycle(1)
    pnl = desk.books["rates"]["pnl"]["EUR"]
    assert (desk.pv(), pnl["cash"], pnl["total"]) == pytest.approx((0, 25_000 * 80, 0), abs=1e-6)


@pytest.mark.parametrize("pillars", ["", 'pillars = ["6M", "1Y", "2Y", "5Y", "10Y"]'])
def test_the_hedges_flatten_a_book_after_todays_fixing_and_on_a_fitted_curve(pillars):
    strip = {f"OI_FUTURE/PRICE/USD/{month}/XCME:SR3/3M": 96.4 for month in ("2026-06", "2026-09", "2026-12")}
    market, known = quotes(SOFR) | strip, fixings(SOFR)
    known[SOFR][TODAY] = 0.05
    front = min(key for key in market if "FUTURE" in key)
    trades = [
        swap(index=SOFR, start="2026-05-04", end="2029-02-12"),
        future(key=front, index=SOFR, tenor=front[-2:]),
    ]
    desk = opened(*trades, market=market, known=known, config=f"[curves.{SOFR}]\n{pillars}")
    assert len(buckets(desk, "USD")) > 3
    for each in desk.hedges["rates"]["hedges"]:
        size = each["notional"] * (1 if each["side"] in ("buy", "receive") else -1)
        desk.book(
            msgspec.to_builtins(desk.engine.ledger.hedge_trade("USD", each["key"], size)) | {"book": "rates"}
        )
    desk.cycle()
    assert max(map(abs, desk.hedges["rates"]["ladder"]["USD"].values())) < 1e-4


def test_it_adds_no_gamma():
    alone, both = (
        opened(cap(book="rates"), *more, market=MARKET | vols())
        for more in ((), [future(), future("G", NEAR)])
    )
    assert both.books["rates"]["gamma"] == pytest.approx(alone.books["rates"]["gamma"], rel=1e-4)


def test_the_pca_takes_it_as_the_forward_that_it_is():
    levels = []
    for market in (MARKET, {key: value for key, value in MARKET.items() if key != FAR}):
        desk = Desk(f"[pca.{SIX}]")
        for day, rates in history(60).items():
            desk.engine.recall(to_day(day), rates)
        desk.tick(market).book(future()).cycle()
        (factors,) = desk.hedges["rates"]["factors"]
        levels.append(factors["level"])
    assert levels[0] == pytest.approx(levels[1], rel=0.05)
    assert levels[0] < -25_000


def test_the_library_marks_it_at_its_quote_too():
    curves = build_curves(TODAY, "EUR", MARKET)
    trade = Future(id="F", book="b", index=THREE, side="sell", notional=1e9, price=97.0, contract="FEIH30")
    book = value_books(curves, [trade])["b"]
    assert (book.pv, book.ladder[FAR], book.hedges[FAR]) == pytest.approx((250_000, 25_000, 1e9))
    assert value_books(curves, [curves.hedge_trade(FAR, 1e9)])[FAR].pv == pytest.approx(0, abs=1e-6)
