"""Quotes that a curve leaves out are repriced, and a large miss marks the books with risk there."""

import pytest

from core import build_curves
from tests.support import fx
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.quantlib import Market
from tests.support.schemas import validator

FRA, FUTURE = "FRA/RATE/EUR/42M/6M", "MM_FUTURE/PRICE/EUR/2034-03/XICE:FEI/3M"
RATES = quotes(ESTER, SIX, THREE)
QUIET = "[output]\nprices_seconds = 0\n[spikes]\nhold = false\n"
BOOKS = [
    swap("A", book="there", start="2028-06-19", end="2030-06-19"),
    swap("B", book="before", end="2029-06-18"),
    swap("C", book="after", start="2036-06-17", end="2046-06-18"),
    swap("D", book="overnight", index=ESTER, end="2030-06-19"),
]


def opened(config="", trades=BOOKS, **options):
    desk = Desk(QUIET + config, **options).tick(RATES).book(*trades)
    forward = {
        "id": "fra",
        "book": "fra",
        "type": "fra",
        "index": SIX,
        "side": "pay",
        "notional": 1.0,
        "rate": 0,
    }
    desk.book(forward | {"start": "42M", "trade_date": str(TODAY)}).cycle()
    desk.fair = desk.trades()["fra"]["par"]
    desk.cancel("fra").tick({FRA: desk.fair}).cycle(1)
    return desk


def marked(desk):
    return sorted(
        name for name, each in (desk.books | desk.parameters).items() if "inconsistent_quotes" in codes(each)
    )


def error(desk, key=FRA, curve=SIX):
    return next(each["error"] for each in desk.parameters[curve]["unused"] if each["key"] == key)


def test_the_error_is_quantlibs_rate_less_the_quote():
    key, curves = "IR_SWAP/RATE/EUR/2D/6M/1Y", build_curves(TODAY, "EUR", RATES)
    assert key not in curves.keys_used
    peer = Market(TODAY, {each: RATES[each] for each in curves.keys_used})
    free, dear = (peer.swap(swap(end="2027-06-17", rate=rate)).NPV() for rate in (0.0, 1.0))
    fair = free / (free - dear)
    desk = Desk().tick(RATES | {key: 0.02})
    desk.cycle()
    library = build_curves(TODAY, "EUR", RATES | {key: 0.02}).findings.errors
    assert (error(desk, key), library[key]) == pytest.approx([fair - 0.02] * 2, abs=1e-10)
    validator("parameters").validate(desk.parameters[SIX])


def test_a_miss_marks_its_curve_and_the_books_with_risk_in_its_span_until_it_is_mended():
    desk = opened()
    assert (marked(desk), error(desk)) == ([], pytest.approx(0, abs=1e-12))
    desk.tick({FRA: desk.fair + 0.003}).cycle(1)
    assert (marked(desk), error(desk)) == ([], pytest.approx(-0.003))
    desk.tick({FRA: desk.fair + 0.005}).cycle(1)
    assert marked(desk) == [SIX, "there"]
    assert (
        f"{FRA}, and misses it by more than its tolerance of 40 bp"
        in desk.books["there"]["reasons"][0]["detail"]
    )
    desk.tick({FRA: desk.fair}).cycle(1)
    assert marked(desk) == []


def test_no_tick_waits_for_the_check_and_an_idle_cycle_does_it():
    desk = opened()
    assert desk.tick({FRA: 0.05}).cycle(0.1) == []
    assert {("books", "there"), ("parameters", SIX)} <= set(desk.cycle(0.15))
    assert marked(desk) == [SIX, "there"]
    assert desk.cycle(0.5) == []


@pytest.mark.parametrize("setting", ["tolerance = 0.03", f'exclude = ["{FRA}"]'])
def test_the_config_may_allow_a_miss_or_distrust_the_quote(setting):
    desk = opened(f"[curves.{SIX}]\n{setting}")
    desk.tick({FRA: 0.05}).cycle(1)
    assert (marked(desk), error(desk)) == ([], pytest.approx(desk.fair - 0.05))


def test_a_stale_quote_is_no_evidence():
    desk = opened()
    desk.tick({FRA: 0.05}).cycle(600)
    assert marked(desk)
    desk.tick(RATES).cycle(600)
    assert marked(desk) == []


def test_a_future_may_lie_below_the_curve_by_its_convexity_but_not_above():
    desk = opened(trades=[], live=False)
    desk.tick({FUTURE: 96.5}).cycle()
    fair = 96.5 + error(desk, FUTURE, THREE)
    # At a vol of 1%, the convexity eight years out is about 31 bp.
    for price, marks in ((fair - 0.31 - 0.3, []), (fair + 0.5, [THREE]), (fair - 1.0, [THREE])):
        desk.tick({FUTURE: price}).cycle()
        assert marked(desk) == marks


def test_a_first_value_far_from_both_neighbours_marks_the_books_with_risk_there():
    key = "IR_SWAP/RATE/EUR/2D/6M/20Y"
    desk = Desk(live=False).tick(RATES | {key: RATES[key] + 0.015}).book(*BOOKS)
    desk.cycle()
    assert ({SIX, "after"} <= set(marked(desk)), {"there", "before"} & set(marked(desk))) == (True, set())
    assert f"{key} lies over 100 bp from both" in desk.books["after"]["reasons"][0]["detail"]


def test_a_forward_that_a_pairs_curve_leaves_out_is_evidence_too():
    key, curve = "FXFWD/RATE/EUR/USD/3Y", "EUR-IN-USD"
    desk = fx.opened(curves=True)
    desk.book(fx.forward("far", book="far", end="3Y", trade_date=str(TODAY)))
    desk.book(fx.forward("near", book="near", end="2026-09-17")).cycle()
    points = 1e4 * (desk.trades()["far"]["par_fx_rate"] - fx.EURUSD["FX/RATE/EUR/USD"])
    for off, marks in ((10, []), (250, [curve, "far"])):
        desk.tick({key: None}).tick({key: points + off}).cycle(1)
        assert (error(desk, key, curve), marked(desk)) == (pytest.approx(-off, abs=1e-6), marks)
