import random
from datetime import date

import pytest

from core import build_curves, value_books
from tests.support.markets import (
    ESTER,
    SIX,
    SOFR,
    SONIA,
    THREE,
    TODAY,
    fixings,
    quotes,
    random_fra,
    random_swap,
    swap,
    typed,
)
from tests.support.quantlib import Market, to_ql


def both_sides(names, today=TODAY):
    market, past = quotes(*names, today=today), fixings(*names, today=today)
    curves = build_curves(today, names[0][:3], market, fixings=past)
    theirs = Market(today, {key: market[key] for key in curves.keys_used})
    theirs.fix(past)
    return curves, theirs


def by_trade(curves, trades, column="trade_pv"):
    books = value_books(curves, map(typed, trades)).values()
    return {name: value for book in books for name, value in getattr(book, column).items()}


@pytest.mark.parametrize("today", [TODAY, date(2026, 12, 29)])
@pytest.mark.parametrize("names", [(ESTER, SIX, THREE), (SOFR,), (SONIA,)])
def test_random_seasoned_swaps_match_to_1e_8_of_notional(names, today):
    curves, theirs = both_sides(names, today)
    draw = random.Random(f"{names}{today}")
    trades = [random_swap(draw, f"S{number}", names, today) for number in range(100 * len(names))]
    pvs, pars = by_trade(curves, trades), by_trade(curves, trades, "par")
    for trade in trades:
        expected = theirs.swap(trade)
        assert pvs[trade["id"]] == pytest.approx(expected.NPV(), abs=1e-8 * trade["notional"]), trade
        par = trade.get("rate", trade.get("spread", 0.0)) - 1e-4 * expected.NPV() / expected.legBPS(0)
        assert pars[trade["id"]] == pytest.approx(par, abs=1e-9), trade


def test_random_fras_match():
    curves, theirs = both_sides((ESTER, SIX, THREE))
    draw = random.Random(3)
    trades = [random_fra(draw, f"F{number}") for number in range(200)]
    pvs = by_trade(curves, trades)
    for trade in trades:
        assert pvs[trade["id"]] == pytest.approx(theirs.fra(trade).NPV(), abs=1e-8 * trade["notional"]), trade


def test_an_averaged_overnight_swap_matches():
    curves, theirs = both_sides((SOFR,))
    trade = swap(index=SOFR, averaging="average", start="2025-11-03", end="2030-11-03", spread=0.001)
    assert by_trade(curves, [trade])["S1"] == pytest.approx(theirs.swap(trade).NPV(), abs=0.01)


def test_a_fra_ends_where_its_index_does_and_settles_at_its_start():
    today, key = date(2023, 2, 23), "FRA/RATE/EUR/3M/3M"
    market = quotes(ESTER, today=today) | {"MM/RATE/EUR/2D/3M": 0.027, key: 0.034}
    curves = build_curves(today, "EUR", market)
    start, end = date(2023, 5, 29), date(2023, 8, 29)
    assert curves[THREE].shape.knots[-1] == to_ql(end) - to_ql("1970-01-01")

    terms = {
        "id": "F",
        "book": "B",
        "type": "fra",
        "index": THREE,
        "side": "pay",
        "notional": 1e7,
        "rate": 0.03,
    }
    accrual = (end - start).days / 360
    expected = 1e7 * accrual * 0.004 / (1 + accrual * 0.034) * curves[ESTER].discount([start])[0]
    for dates in ({"start": str(start)}, {"start": "3M"}, {"start": "3M", "end": "6M"}):
        assert by_trade(curves, [terms | dates], "par")["F"] == pytest.approx(0.034, abs=1e-12)
        assert by_trade(curves, [terms | dates])["F"] == pytest.approx(expected, abs=1e-5)
