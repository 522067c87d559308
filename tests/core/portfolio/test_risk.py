import random
from datetime import date

import numpy as np
import pytest
from msgspec.structs import replace

from core import CurveSettings, InputError, build_curves, value_books
from tests.support.markets import (
    ESTER,
    SIX,
    THREE,
    TODAY,
    fixings,
    quotes,
    random_fra,
    random_swap,
    swap,
    typed,
)

NAMES = (ESTER, SIX, THREE)
PAST = fixings(*NAMES)
FIXED_TODAY = {name: {**series, TODAY: 0.0231} for name, series in PAST.items()}
# A thinner market keeps the bumping quick.
MARKET = {
    key: value
    for key, value in quotes(*NAMES).items()
    if key.rpartition("/")[2] not in ("2M", "4Y", "6Y", "8Y", "9Y", "12Y", "15Y", "25Y", "40Y", "50Y")
}
SETTINGS = {
    "log_linear": {THREE: CurveSettings(convexity_volatility=0.01, convexity_reversion=0.03)},
    **{
        each: dict.fromkeys(NAMES, CurveSettings(interpolation=each))
        for each in ("linear_zero", "cubic_log_discount")
    },
    **{
        each: dict.fromkeys((SIX, THREE), CurveSettings(interpolation=each))
        for each in ("forward", "forward_value")
    },
    "least_squares": dict.fromkeys((ESTER, SIX), CurveSettings(pillars=("1Y", "5Y", "10Y"))),
}


def mixed_book():
    draw = random.Random(8)
    trades = [random_swap(draw, f"S{number}", NAMES) for number in range(12)]
    trades += [random_fra(draw, f"F{number}") | {"day_count": "ACT/365F"} for number in range(3)]
    trades += [swap("D", type="deposit", index=ESTER, start="2026-06-01", end="2026-11-02"), swap("spot")]
    future = {
        "type": "future",
        "index": THREE,
        "side": "sell",
        "notional": 5e7,
        "price": 97.5,
        "month": "2027-03",
    }
    return [typed(each | {"book": "B"}) for each in [*trades, {"id": "U", **future}]]


def value(trades, market=MARKET, past=PAST, settings=None):
    curves = build_curves(TODAY, "EUR", market, fixings=past, settings=settings)
    return curves, value_books(curves, trades)["B"]


@pytest.mark.parametrize("scheme", SETTINGS)
def test_ladders_match_central_bumps_to_1e_6_of_the_largest_bucket(scheme):
    trades, settings = mixed_book(), SETTINGS[scheme]
    ladder = value(trades, settings=settings)[1].ladder
    bumped = {}
    for key in ladder:
        step = 0.1 * (-0.01 if "FUTURE" in key else 1e-4)
        up, down = (
            value(trades, MARKET | {key: MARKET[key] + each}, settings=settings)[1].pv
            for each in (step, -step)
        )
        bumped[key] = (up - down) / 0.2
    assert len(ladder) > 40
    assert ladder == pytest.approx(bumped, abs=1e-6 * max(map(abs, bumped.values())))


@pytest.mark.parametrize("past", [PAST, FIXED_TODAY], ids=["before today's fixings", "after them"])
@pytest.mark.parametrize("scheme", SETTINGS)
def test_booking_the_hedges_flattens_the_ladder(scheme, past):
    trades = mixed_book()
    curves, book = value(trades, past=past, settings=SETTINGS[scheme])
    hedges = [replace(curves.hedge_trade(key, size), book="B") for key, size in book.hedges.items() if size]
    hedged = value_books(curves, trades + hedges)["B"]
    assert max(map(abs, hedged.ladder.values())) < 1e-9 * max(map(abs, book.ladder.values()))


def test_a_swap_at_par_is_hedged_by_its_opposite_alone():
    key = "IR_SWAP/RATE/EUR/2D/6M/10Y"
    book = value([typed(swap(book="B", rate=MARKET[key]))])[1]
    assert book.hedges == pytest.approx(dict.fromkeys(book.hedges, 0.0) | {key: 1e7}, abs=1e-2)


def test_a_flow_on_a_pillar_leaks_no_risk_to_its_neighbours():
    market = {f"DISCOUNT/RATE/EUR/{ESTER}/{year}-06-15": 0.97 ** (year - 2026) for year in (2027, 2028, 2029)}
    flow = swap(book="B", index=ESTER, start="2020-01-06", end="1Y", fee=-1e6, fee_date="2028-06-15")
    years = (date(2028, 6, 15) - TODAY).days / 365
    expected = [0, -1e6 * 0.97**2 * years * 1e-4, 0]
    assert list(value([typed(flow)], market)[1].ladder.values()) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("scheme", ["log_linear", "forward_value"])
def test_books_valued_side_by_side_equal_each_alone(scheme):
    curves = build_curves(TODAY, "EUR", MARKET, fixings=PAST, settings=SETTINGS[scheme])
    draw, trades = random.Random(2), mixed_book()
    books = {
        name: [
            replace(each, id=name + each.id, book=name, notional=each.notional * draw.random())
            for each in trades
        ]
        for name in "ABCDE"
    } | {"small": [typed(swap(book="small"))]}
    together = value_books(curves, [each for own in books.values() for each in own])
    for name, own in books.items():
        alone = value_books(curves, own)[name]
        assert together[name].pv == pytest.approx(np.sum(list(alone.trade_pv.values())), abs=1e-5)
        assert together[name].ladder == pytest.approx(alone.ladder, abs=1e-6)


def test_the_library_refuses_a_model_that_it_would_pass_over():
    with pytest.raises(InputError, match="only the service knows models"):
        value_books(build_curves(TODAY, "EUR", MARKET), [typed(swap(model="hull-white"))])
