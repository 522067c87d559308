from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from core import CurveSettings, InputError, build_curves, value_books
from core.instruments.convexity import Convexity
from tests.support.markets import ESTER, SIX, SOFR, THREE, TODAY, fixings, quotes, swap, typed

CURVES = build_curves(TODAY, "EUR", quotes(ESTER, SIX, THREE))
FUTURE = {"id": "S1", "book": "rates", "type": "future", "index": THREE, "side": "buy", "notional": 1e7}


def value(trade, curves=CURVES):
    return value_books(curves, [typed(trade)])["rates"]


def test_tenors_run_from_spot():
    assert value(swap(start="1Y", end="5Y")).pv == value(swap(start="2027-06-17", end="2032-06-17")).pv
    assert value(swap(start=None, end="10Y")).pv == value(swap()).pv
    assert (
        value(swap(start="3M", end="2Y", imm=True)).pv
        == value(swap(start="2026-12-16", end="2028-12-20", imm=True)).pv
    )


def test_a_fee_is_paid_and_discounted_until_its_date():
    factor = CURVES[ESTER].discount([date(2027, 1, 4)])[0]
    assert value(swap(fee=5e4, fee_date="2027-01-04")).pv == pytest.approx(
        value(swap()).pv - 5e4 * factor, abs=1e-6
    )
    assert value(swap(fee=5e4, fee_date=str(TODAY))).pv == value(swap()).pv


def test_a_matured_trade_is_worth_nothing_and_has_no_par_rate():
    book = value(swap(start="2020-06-15", end=str(TODAY)))
    assert (book.trade_pv, book.par, book.errors) == ({"S1": 0.0}, {}, {})


def test_a_deposit_is_its_two_flows():
    start, end = CURVES[ESTER].discount([date(2026, 7, 1), date(2026, 10, 1)])
    deposit = swap(type="deposit", index=ESTER, side="receive", start="2026-07-01", end="2026-10-01")
    assert value(deposit).pv == pytest.approx(1e7 * ((1 + 0.025 * 92 / 360) * end - start), abs=1e-6)
    assert value(deposit | {"start": "2026-04-01"}).pv == pytest.approx(
        1e7 * (1 + 0.025 * 183 / 360) * end, abs=1e-6
    )


def test_a_future_is_worth_its_undiscounted_change_in_price():
    key = "MM_FUTURE/PRICE/EUR/2027-03/XICE:FEI/3M"
    book = value(FUTURE | {"month": "2027-03", "price": quotes(THREE)[key] - 0.10})
    assert book.pv == pytest.approx(10 * 10 * 25, abs=1e-5)  # ten contracts, ten bp, EUR 25 each
    assert book.ladder[key] == pytest.approx(-250, abs=1e-6)


def test_the_convexity_of_a_term_future_is_quantlibs():
    key, start = "MM_FUTURE/PRICE/EUR/2027-12/XICE:FEI/3M", date(2027, 12, 15)
    settings = {THREE: CurveSettings(convexity_volatility=0.012, convexity_reversion=0.05)}
    market = quotes(ESTER, SIX, THREE)
    forward = build_curves(TODAY, "EUR", market, settings=settings)[THREE].forward([start])[0]
    years, accrual, future = (start - TODAY).days / 365, 91 / 365, 1 - market[key] / 100
    # QuantLib takes one day count for time and for accrual.
    bias = (
        ql.HullWhite.convexityBias(100 * (1 - future * 365 / 360), years, years + accrual, 0.012, 0.05)
        * 360
        / 365
    )
    assert bias > 1e-4
    assert future - forward == pytest.approx(bias, abs=1e-10)


@pytest.mark.parametrize("reversion", [0.0, 0.3])
def test_the_convexity_of_a_compounded_future_agrees_with_monte_carlo(reversion):
    rng, steps, paths, sigma = np.random.default_rng(5), 200, 40_000, 0.05
    dt, state, total, inside = 2.0 / steps, *np.zeros((3, paths))
    for step in range(steps):
        shock = np.outer([1, -1], rng.standard_normal(paths // 2)).ravel()
        later = state * np.exp(-reversion * dt) + sigma * dt**0.5 * shock
        area, state = dt * (state + later) / 2, later
        total, inside = total + area, inside + area * (step >= steps // 2)
    # The drift that fits today's curve cancels in the ratio of the future's growth to the forward's.
    factor = np.exp(inside).mean() * np.exp(-total).mean() / np.exp(inside - total).mean()
    ours = Convexity(sigma, reversion).compounded_factor(np.array([1.0]), np.array([2.0]))[0]
    assert ours - 1 == pytest.approx(factor - 1, rel=4 * (2 / (paths / 2)) ** 0.5)


def test_only_the_trade_with_an_overdue_fixing_is_unpriced():
    book = value_books(CURVES, [typed(swap()), typed(swap("OLD", start="2026-01-15", end="2031-01-15"))])[
        "rates"
    ]
    assert book.errors == {"OLD": "the EUR-EURIBOR-6M fixing of 2026-01-13 is missing"}
    assert book.pv == pytest.approx(value(swap()).pv, abs=1e-6)


def test_no_fixing_is_asked_for_a_holiday():
    past = fixings(SOFR)
    curves = build_curves(TODAY, "USD", quotes(SOFR), fixings=past)
    good_friday, thursday = date(2026, 4, 3), date(2026, 4, 2)
    assert good_friday not in past[SOFR]
    terms = {"index": SOFR, "calendar": "US-FED", "rate": 0.0, "end": "2026-09-03"}
    paid = curves[SOFR].discount([date(2026, 9, 8)])[0]
    from_friday, from_monday = (
        1 + value(swap(start=start, **terms), curves).pv / 1e7 / paid
        for start in ("2026-04-03", "2026-04-06")
    )
    assert from_friday / from_monday == pytest.approx(1 + past[SOFR][thursday] * 3 / 360, abs=1e-13)


def test_yesterdays_overnight_rate_is_estimated_until_it_is_overdue():
    trade, past = swap(index=ESTER, start="2026-05-04"), fixings(ESTER)
    exact = value(trade, build_curves(TODAY, "EUR", quotes(ESTER), fixings=past))
    del past[ESTER][date(2026, 6, 12)]
    early = value(trade, build_curves(TODAY, "EUR", quotes(ESTER), fixings=past))
    assert (exact.estimated, early.estimated) == ({}, {"S1": "the EUR-ESTER fixing of 2026-06-12"})
    assert early.pv == pytest.approx(exact.pv, abs=1e7 * 5e-4 * 3 / 360)
    late = value(trade, build_curves(date(2026, 6, 16), "EUR", quotes(ESTER), fixings=past))
    assert late.errors == {"S1": "the EUR-ESTER fixing of 2026-06-12 is missing"}


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"end": "2026-06-17"}, "must be a later business day"),
        ({"end": "2136-06-17"}, "may run for 100 years"),
        ({"start": "2026-02-30"}, "start: '2026-02-30' is not a date"),
        ({"currency": "USD"}, "is in EUR"),
        ({"index": SOFR}, "the curves are in EUR"),
        ({"discount_curve": SOFR}, "different currencies"),
        ({"notional_steps": "2028-06-17=8e6;2027-06-17=9e6"}, "the dates must rise"),
        ({"averaging": "average"}, "for overnight indices"),
        ({"type": "fra"}, "leave out end"),
    ],
)
def test_terms_that_make_no_sense_are_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        value(swap(**terms))
