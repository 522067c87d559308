from datetime import date, timedelta

import numpy as np
import pytest

from core import Conventions, CurveSettings, InputError, build_curves, value_books
from core.curves.solver import calibrate
from core.dates.days import to_date
from tests.support.markets import ESTER, SIX, SOFR, SONIA, THREE, TODAY, quotes
from tests.support.quantlib import Market, to_ql

SCHEMES = ["log_linear", "linear_zero", "cubic_log_discount", "forward", "forward_value"]
DATES = [TODAY + timedelta(days=days) for days in range(0, 18000, 53)]


def assert_reprices(curves, market):
    """Each used quote, booked as a trade and valued like any other, is at par."""
    assert curves.failures == {}
    for key, book in value_books(curves, [curves.hedge_trade(key, 1.0) for key in curves.keys_used]).items():
        lent_today = "/0D/1D" in key and key.startswith("MM")  # which leaves it worth its principal
        assert book.pv == pytest.approx(float(lent_today), abs=1e-11), key
        if key in book.par:
            assert book.par[key] == pytest.approx(
                1 - market[key] / 100 if "FUTURE" in key else market[key], abs=1e-10
            )


@pytest.mark.parametrize("today", [TODAY, date(2026, 2, 25), date(2027, 3, 24), date(2026, 12, 23)])
@pytest.mark.parametrize("names", [(ESTER, SIX, THREE), (SOFR,), (SONIA,)])
def test_discount_factors_are_quantlibs(names, today):
    market = quotes(*names, today=today)
    curves = build_curves(today, names[0][:3], market)
    theirs = Market(today, {key: market[key] for key in curves.keys_used})
    dates = [today + timedelta(days=days) for days in range(0, 22000, 37)]
    assert len(curves.keys_used) >= len(market) - 1
    for name in names:
        expected = [theirs.curves[name].discount(to_ql(each)) for each in dates]
        assert curves[name].discount(dates) == pytest.approx(expected, abs=1e-10), name


@pytest.mark.parametrize("scheme", ["linear_zero", "cubic_log_discount"])
def test_other_interpolations_are_quantlibs(scheme):
    market = quotes(ESTER, SIX)
    curves = build_curves(
        TODAY, "EUR", market, settings=dict.fromkeys((ESTER, SIX), CurveSettings(interpolation=scheme))
    )
    theirs = Market(TODAY, market, scheme)
    for name in (ESTER, SIX):
        expected = [theirs.curves[name].discount(to_ql(each)) for each in DATES]
        assert curves[name].discount(DATES) == pytest.approx(expected, abs=1e-10), name


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_reprices_its_quotes(scheme):
    market = quotes(ESTER, SIX, THREE)
    settings = dict.fromkeys((SIX, THREE), CurveSettings(interpolation=scheme))
    assert_reprices(build_curves(TODAY, "EUR", market, settings=settings), market)


@pytest.mark.parametrize("scheme", ["forward", "forward_value"])
def test_a_forward_scheme_is_linear_in_its_own_quantity(scheme):
    market = {**quotes(ESTER), "FRA/RATE/EUR/3M/6M": 0.02, "FRA/RATE/EUR/1Y/6M": 0.05}
    curves = build_curves(TODAY, "EUR", market, settings={SIX: CurveSettings(interpolation=scheme)})
    starts = [date(2026, 9, 17), date(2027, 2, 17), date(2027, 6, 17)]
    ends = [date(2027, 3, 17), date(2027, 8, 17), date(2027, 12, 17)]
    weight = curves[ESTER].discount(ends) if scheme == "forward_value" else np.ones(3)
    share = (starts[1] - starts[0]) / (starts[2] - starts[0])
    between = ((1 - share) * 0.02 * weight[0] + share * 0.05 * weight[2]) / weight[1]
    assert curves[SIX].forward(starts) == pytest.approx([0.02, between, 0.05], abs=1e-12)
    with pytest.raises(InputError, match="no discount factors"):
        curves[SIX].discount(starts)


def test_sofr_futures_are_quantlibs():
    market = {"MM/RATE/USD/SOFR/0D/1D": 0.04, "OI_FUTURE/PRICE/USD/2026-08/XCME:SR1/1M": 96.05}
    market |= {
        f"OI_FUTURE/PRICE/USD/{month}/XCME:SRA/3M": price
        for month, price in (("2026-12", 96.2), ("2027-03", 96.4))
    }
    curve = build_curves(TODAY, "USD", market)[SOFR]
    theirs = Market(TODAY, market).curves[SOFR]
    assert curve.discount(DATES[:6]) == pytest.approx(
        [theirs.discount(to_ql(each)) for each in DATES[:6]], abs=1e-10
    )


@pytest.mark.parametrize("today", [date(2026, 3, 31), date(2026, 10, 8), date(2027, 7, 1)])
def test_quotes_reprice_where_fixing_days_and_payment_days_differ(today):
    conventions = Conventions({"indices": {SOFR: {"calendar": "US-FED", "fixing_calendar": "US-SOFR"}}})
    market = quotes(SOFR, today=today) | {f"IR_SWAP/RATE/USD/SOFR/2D/1D/{days}D": 0.038 for days in (2, 3)}
    assert_reprices(build_curves(today, "USD", market, conventions=conventions), market)


@pytest.mark.parametrize("size", [1e-5, 1e-4, 2e-3])
@pytest.mark.parametrize("asked_every", [1, 7])
def test_warm_solutions_and_their_risk_are_the_cold_ones_however_seldom_risk_is_asked(size, asked_every):
    first, warm = build_curves(TODAY, "EUR", quotes(ESTER, SIX)).calibrations
    draw = np.random.default_rng(5)
    for step in range(1, 29):
        moved = warm.quotes + size * draw.normal() + size / 10 * draw.normal(size=len(warm.quotes))
        warm, cold = (calibrate(warm.group, moved, first.curves, start) for start in (warm, None))
        assert warm.parameters == pytest.approx(cold.parameters, abs=1e-10)
        if step % asked_every == 0:
            for found, expected in zip(warm.responses.ladder, cold.responses.ladder, strict=True):
                assert found == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())


def test_the_order_of_quotes_does_not_matter():
    market = quotes(ESTER, SIX, THREE)
    by_date, by_alphabet = (
        build_curves(TODAY, "EUR", each) for each in (market, dict(sorted(market.items())))
    )
    assert by_alphabet.keys_used == by_date.keys_used
    assert list(by_alphabet.coefficients) == list(by_date.coefficients)


def test_discount_factors_can_be_given_directly():
    market = {"DISCOUNT/RATE/USD/USD-SOFR/2027-06-20": 0.96, "DISCOUNT/RATE/USD/USD-SOFR/2030-06-20": 0.85}
    curve = build_curves(TODAY, "USD", market)[SOFR]
    middle = date(2027, 6, 20) + (date(2030, 6, 20) - date(2027, 6, 20)) / 2
    expected = [0.96, (0.96 * 0.85) ** 0.5, 0.85]
    assert curve.discount([date(2027, 6, 20), middle, date(2030, 6, 20)]) == pytest.approx(
        expected, abs=1e-12
    )


def test_curves_that_read_each_other_are_solved_together():
    market = {key: value for key, value in quotes(ESTER, SIX).items() if "ESTER" not in key or key[-1] != "Y"}
    market |= {f"BASIS_SWAP/BASIS_SPREAD/6M/1D/EUR/EURIBOR_ESTER/{years}Y": 0.002 for years in (3, 5, 10, 30)}
    curves = build_curves(TODAY, "EUR", market)
    assert [set(each.curves) for each in curves.calibrations] == [{ESTER, SIX}]
    assert_reprices(curves, market)


def test_fewer_pillars_than_quotes_are_fitted_by_least_squares():
    market = quotes(ESTER)
    curves = build_curves(TODAY, "EUR", market, settings={ESTER: CurveSettings(pillars=("1Y", "5Y", "10Y"))})
    (fit,) = curves.calibrations
    pillars = [to_date(day) for day in curves[ESTER].shape.knots]

    def squared_misses(factors):
        given = {f"DISCOUNT/RATE/EUR/{ESTER}/{day}": each for day, each in zip(pillars, factors, strict=True)}
        other = build_curves(TODAY, "EUR", given)
        swaps = [key for key in market if "SWAP" in key]
        books = value_books(other, [curves.hedge_trade(key, 1.0) for key in swaps])
        overnight = other[ESTER].forward([TODAY])[0] - market["MM/RATE/EUR/ESTER/0D/1D"]
        return overnight**2 + sum((books[key].par[key] - market[key]) ** 2 for key in swaps)

    best = curves[ESTER].discount(pillars)
    assert len(pillars) == 4
    assert squared_misses(best) == pytest.approx(fit.errors @ fit.errors, rel=1e-8)
    assert all(
        squared_misses(best + bump) > squared_misses(best) for bump in np.r_[np.eye(4), -np.eye(4)] * 1e-6
    )


def test_an_impossible_quote_is_named_and_stops_no_other_curve():
    curves = build_curves(TODAY, "EUR", quotes(ESTER, SIX) | {"IR_SWAP/RATE/EUR/ESTER/2D/1D/25Y": 0.9})
    assert "IR_SWAP/RATE/EUR/ESTER/2D/1D/25Y at 0.9" in curves.failures[ESTER]
    assert curves.failures[SIX] == f"it needs the curve {ESTER}, which is not built"

    curves = build_curves(
        TODAY, "EUR", quotes(ESTER, SIX, THREE) | {"BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/4Y": -3.0}
    )
    assert (set(curves), set(curves.failures)) == ({ESTER, SIX}, {THREE})


@pytest.mark.parametrize("shift", [-0.06, 0.25, 0.6])
def test_extreme_levels_calibrate(shift):
    market = {
        key: shift + (0.025 if shift > 0.1 else value)
        for key, value in quotes(ESTER).items()
        if key[-3:] not in ("40Y", "50Y")
    }
    market = {key: value for key, value in market.items() if shift < 0.5 or not key[-3:-1].isdigit()}
    assert_reprices(build_curves(TODAY, "EUR", market), market)
