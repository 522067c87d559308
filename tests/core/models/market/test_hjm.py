import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from core.models.discounts import Discounts
from core.models.gaussian import G2PlusPlus
from core.models.market.hjm import GaussianHjm
from tests.support.market_models import CURVE, HJM, LMM, YEARS, bermudan, bond, caplets, european, model

MODEL = GaussianHjm(curve=CURVE, **HJM)
DAY = ql.Date(15, 6, 2026)


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < 3 * draws.std() / np.sqrt(len(draws))


def test_with_two_factors_it_is_g2pp():
    two = {name: HJM[name] for name in ("reversion_1", "volatility_1", "reversion_2", "volatility_2")}
    ours, peer = (
        GaussianHjm(curve=CURVE, **two, correlation_12=-0.6),
        G2PlusPlus(curve=CURVE, **two, correlation=-0.6),
    )
    for option in (caplets(0.5, 30, 0.03), european(0.1, 2, 0.02), european(10, 20, 0.04, sign=-1)):
        payoffs = option.flows.payoffs(CURVE)
        assert ours.options(payoffs) == pytest.approx(peer.options(payoffs), abs=1e-9)


def test_a_caplets_variance_is_the_integral_of_the_documented_forward_vols():
    vols, third = np.array([0.008, 0.007, 0.012]), -0.06 - 0.3 * np.sqrt(0.64 * 0.99)
    shocks = np.outer(vols, vols) * [[1, -0.6, 0.1], [-0.6, 1, third], [0.1, third, 1]]
    shapes = (lambda u: np.exp(-0.03 * u), lambda u: np.exp(-u / 2), lambda u: u / 2 * np.exp(-u / 2))

    def variance(age):
        exposure = np.array([quad(shape, age, age + 0.5)[0] for shape in shapes])
        return exposure @ shocks @ exposure

    deviation = np.sqrt(quad(variance, 0, 7)[0])
    expected = ql.blackFormula(ql.Option.Put, 0.985, bond(7.5) / bond(7), deviation, float(bond(7)))
    assert MODEL.bond_option(7, 7.5, 0.985, put=True) == pytest.approx(expected, rel=1e-9)


def test_simulation_gives_back_bonds_options_and_the_futures_convexity():
    factors, discount = MODEL.simulate([2.0, 10.0, 10.25], 200_000, seed=4)
    assert_mean(discount[2], bond(10.25))
    assert_mean(discount[0] * MODEL.bond(2.0, 30.0, factors[0]), bond(30))
    for option in (european(10, 10, 0.035), european(10, 2, 0.02, sign=-1), caplets(10, 10.5, 0.03)):
        payoffs = option.flows.payoffs(CURVE)
        swap = payoffs.amount @ np.array([MODEL.bond(10.0, years, factors[1]) for years in payoffs.years])
        assert_mean(discount[1] * np.maximum(swap, 0), MODEL.options(payoffs)[0])
    compounded = caplets(10, 10.25, 0.03, period=0.25).flows.payoffs(CURVE)._replace(tail=np.array([0.25]))
    assert_mean(np.maximum(compounded.amount @ discount[1:], 0), MODEL.options(compounded)[0])
    factor = MODEL.futures_factor(np.array([10.0]), np.array([10.25]))[0]
    assert_mean(1 / MODEL.bond(10.0, 10.25, factors[1]), bond(10) / bond(10.25) * factor)


@pytest.fixture
def hull_white():
    """On the tests' curve, with years of 360 days so that its dates are round."""
    ql.Settings.instance().evaluationDate = DAY
    count = ql.Thirty360(ql.Thirty360.BondBasis)
    days = [DAY + ql.Period(int(year), ql.Years) for year in YEARS]
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(days, np.exp(CURVE.logs).tolist(), count))

    def value(first, end, strike, sign, reversion, volatility):
        half, calendar = ql.Period(6, ql.Months), ql.NullCalendar()
        index = ql.IborIndex("X", half, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, count, curve)
        dates = ql.MakeSchedule(days[first], days[end], half, calendar=calendar)
        swap = ql.VanillaSwap(sign, 1.0, dates, strike, count, dates, index, 0.0, count)
        option = ql.Swaption(swap, ql.BermudanExercise(days[first:end]))
        option.setPricingEngine(
            ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, reversion, volatility), 200, 200)
        )
        return option.NPV()

    return value


@pytest.mark.parametrize(
    ("first", "end", "strike", "sign"),
    [(1, 10, 0.03, 1), pytest.param(5, 15, 0.025, -1, marks=pytest.mark.history)],
)
def test_a_one_factor_bermudan_matches_quantlibs_finite_differences(hull_white, first, end, strike, sign):
    kind, values = model("gaussian-hjm", HJM, factors=1)
    found = kind.value(values, bermudan(first, end, strike, sign=sign), False)
    expected = hull_white(first, end, strike, sign, 0.03, 0.008)
    assert abs(found.pv - expected) < 3 * found.standard_error < 0.015 * expected


@pytest.mark.history
def test_the_libor_market_models_bermudan_matches_it_too_where_it_is_nearly_gaussian(hull_white):
    """A yearly simple rate has the vol of the continuous one times its growth."""
    flat = dict.fromkeys(LMM, 1.0) | {"shift": 0.9, "long_volatility": 0.0, "hump": 0.0, "decay": 0.03}
    parameters = flat | {"short_volatility": 0.008 * 1.03}
    kind, values = model("lmm", parameters, factors=1, period_months=12, paths=8192)
    found, expected = (
        kind.value(values, bermudan(1, 10, 0.03), False),
        hull_white(1, 10, 0.03, 1, 0.03, 0.008),
    )
    assert abs(found.pv - expected) < 3 * found.standard_error < 0.015 * expected


def test_a_bermudan_with_one_date_is_the_european():
    kind, values = model("gaussian-hjm", HJM)
    option = european(5, 10, 0.035, basis=0.002)
    found = kind.value(values, option._replace(product="bermudans"), False)
    assert abs(found.pv - kind.value(values, option, False).pv) < 3 * found.standard_error < 0.005 * found.pv


def test_a_bermudan_that_is_best_taken_today_is_worth_its_swap():
    kind, values = model("gaussian-hjm", HJM, paths=512)
    option = bermudan(0.0, 5, -0.02)
    floating, annuity = option.flows.legs(CURVE)
    assert kind.value(values, option, False)[:2] == pytest.approx((floating[0] + 0.02 * annuity[0], 0.0))


def test_a_bermudans_pathwise_slopes_equal_bumps():
    (kind, values), option = model("gaussian-hjm", HJM, paths=1024), bermudan(1, 6, 0.03, basis=0.002)
    found, random = kind.value(values, option, True), np.random.default_rng(0)
    logs, own = random.normal(0, 1e-9, len(YEARS)), random.normal(0, 1e-9, len(values))
    moved = option._replace(discounts=Discounts(YEARS, CURVE.logs + logs))
    assert kind.value(values, moved, False).pv - found.pv == pytest.approx(
        found.by_logs @ logs, rel=1e-4, abs=0
    )
    assert kind.value(values + own, option, False).pv - found.pv == pytest.approx(
        found.by_values @ own, rel=1e-4, abs=0
    )
