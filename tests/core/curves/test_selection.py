from datetime import date

import pytest

from core import CurveSettings, build_curves
from tests.support.markets import ESTER, SIX, SOFR, THREE, TODAY, fixings, quotes

FRONT = "MM_FUTURE/PRICE/EUR/2026-09/XICE:FEI/3M"


def test_of_a_fra_and_a_swap_on_one_pillar_one_is_used():
    market = {"MM/RATE/EUR/2D/6M": 0.02, "FRA/RATE/EUR/6M/6M": 0.021, "IR_SWAP/RATE/EUR/2D/6M/1Y": 0.025}
    for settings in ({}, {SIX: CurveSettings(quotes=tuple(market))}):
        curves = build_curves(TODAY, "EUR", market, settings=settings)
        assert curves.keys_used == ("MM/RATE/EUR/2D/6M", "FRA/RATE/EUR/6M/6M")
        assert list(curves.unused) == ["IR_SWAP/RATE/EUR/2D/6M/1Y"]


def test_of_dates_that_adjust_onto_one_day_one_is_used():
    saturday, sunday = (f"IR_SWAP/RATE/EUR/ESTER/2026-06-17/1D/2026-09-{day}" for day in (19, 20))
    curves = build_curves(TODAY, "EUR", {saturday: 0.02, sunday: 0.021})
    assert curves.unused == {sunday: f"it shares its pillar with {saturday}"}


def test_futures_displace_fras_and_the_swaps_near_their_strip():
    market = quotes(ESTER, SIX, THREE) | {"FRA/RATE/EUR/3M/3M": 0.02, "IR_SWAP/RATE/EUR/2D/3M/2Y": 0.02}
    unused = build_curves(TODAY, "EUR", market).unused
    assert unused["FRA/RATE/EUR/3M/3M"] == "futures are used in place of FRAs"
    assert "inside the futures strip" in unused["IR_SWAP/RATE/EUR/2D/3M/2Y"]


@pytest.mark.parametrize(("day", "used"), [(11, True), (14, False), (15, False), (30, False)])
def test_the_front_future_leaves_on_its_last_trading_day(day, used):
    curves = build_curves(date(2026, 9, day), "EUR", quotes(ESTER, SIX, THREE))
    assert (FRONT in curves.keys_used) == used
    assert curves.unused.get(FRONT) == (None if used else "its last trading day is 2026-09-14")
    assert THREE in curves


def test_a_quote_that_needs_a_missing_fixing_is_left_out():
    running = "OI_FUTURE/PRICE/USD/2026-09/XCME:SRA/3M"
    today, market = date(2026, 7, 15), {running: 96.2, "IR_SWAP/RATE/USD/SOFR/2D/1D/2Y": 0.036}
    assert build_curves(today, "USD", market).unused == {
        running: "the USD-SOFR fixing of 2026-06-17 is missing"
    }
    assert running in build_curves(today, "USD", market, fixings=fixings(SOFR, today=today)).keys_used


@pytest.mark.parametrize(
    ("overnight", "discount"),
    [(["ESTER/", ""], ESTER), ([""], "EUR-EONIA"), ([], SIX)],
)
def test_a_currency_discounts_on_the_best_curve_that_it_has(overnight, discount):
    market = quotes(SIX) | {f"IR_SWAP/RATE/EUR/{tag}2D/1D/10Y": 0.02 for tag in overnight}
    assert build_curves(TODAY, "EUR", market)[SIX].shape.discount == discount


def test_a_config_chooses_and_excludes_by_pattern():
    settings = {SIX: CurveSettings(quotes=("IR_SWAP/*/6M/*",), exclude=("IR_SWAP/RATE/EUR/2D/6M/120M",))}
    curves = build_curves(TODAY, "EUR", quotes(SIX), settings=settings)
    assert len(curves.keys_used) == 14
    assert curves.unused["IR_SWAP/RATE/EUR/2D/6M/10Y"] == "the config excludes it"
    assert "not among the config's quotes" in curves.unused["MM/RATE/EUR/2D/6M"]
