import random
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import least_squares

from core import InputError
from core.dates.days import to_day
from core.errors import Failure
from tests.support import bonds
from tests.support.fitted import fitted, fitter, zero_coupons, zero_rate_errors
from tests.support.markets import TODAY
from tests.support.quantlib import to_ql
from tests.support.reference import data_rows

DAYS = np.array([91, 182, 365, 730, 1095, 1825, 2555, 3650, 5475, 7300, 10950])
YEARS = DAYS / 365


def svensson_zero(years, beta0, beta1, beta2, tau1, beta3=0.0, tau2=1.0):
    """As the ECB's technical notes write it."""
    one, two = ((1 - np.exp(-years / tau)) / (years / tau) for tau in (tau1, tau2))
    return beta0 + beta1 * one + beta2 * (one - np.exp(-years / tau1)) + beta3 * (two - np.exp(-years / tau2))


def noisy_bonds(seed, count=20, noise=2e-4):
    """Terms, and clean prices whose yields lie off a smooth curve."""
    draw = random.Random(seed)
    terms = [
        {
            "currency": "EUR",
            "coupon": round(draw.uniform(0, 0.05), 3),
            "maturity": str(
                TODAY + timedelta(days=round(100 + 10800 * ((place + draw.random()) / count) ** 2))
            ),
        }
        for place in range(count)
    ]
    flows = fitter(terms).targets.flows
    amounts, years = flows.amounts(), np.maximum(flows.settled_years, 1e-9)
    zero = svensson_zero(years, 0.03, -0.01, draw.uniform(-0.03, 0.03), 1.5, draw.uniform(-0.03, 0.03), 9.0)
    zero += np.array([draw.gauss(0, noise) for _ in terms])[flows.owner]
    return terms, flows.summed(flows.bought * amounts.flows * np.exp(-zero * years)) - amounts.accrued


@pytest.mark.parametrize(
    ("method", "truth"),
    [
        ("nelson_siegel", {"beta0": 0.04, "beta1": -0.02, "beta2": 0.03, "tau1": 2.5}),
        (
            "svensson",
            {"beta0": 0.04, "beta1": -0.02, "beta2": -0.03, "tau1": 0.8, "beta3": 0.04, "tau2": 7.0},
        ),
        (
            "svensson",
            {"beta0": 0.0, "beta1": -0.007, "beta2": 0.03, "tau1": 12.0, "beta3": -0.02, "tau2": 1.5},
        ),
    ],
)
def test_a_curve_of_the_family_gives_back_its_parameters(method, truth):
    prices = 100 * np.exp(-svensson_zero(YEARS, **truth) * YEARS)
    curve = fitted(fitter(zero_coupons(DAYS), method=method), prices)
    assert curve.form.published(curve.parameters)["parameters"] == pytest.approx(truth, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("method", ["nelson_siegel", "svensson", "b_spline", "lorimier"])
@pytest.mark.parametrize("rate", [-0.005, 0.0, 0.3])
def test_a_flat_market_gives_a_flat_curve_that_moves_with_it(method, rate):
    curve = fitted(fitter(zero_coupons(DAYS), method=method), 100 * np.exp(-rate * YEARS))
    if method == "b_spline" and rate:  # a cubic is no exponential
        assert np.abs(curve.errors).max() < 0.1 * abs(rate)
        return
    logs, slopes = curve.form.logs(curve.parameters, curve.basis(to_day(TODAY) + DAYS))
    assert logs == pytest.approx(-rate * YEARS, abs=1e-9)
    # A bp of annual yield is 1 / (1 + y) of one of continuous; its years are ICMA's.
    assert slopes @ curve.by_quotes.sum(axis=1) == pytest.approx(-1e-4 * YEARS / np.exp(rate), rel=3e-3)


@pytest.mark.parametrize("alpha", [0.01, 10.0, 1e4])
def test_lorimiers_spline_solves_the_linear_system_of_her_theorem(alpha):
    def product(one, other):
        """Of the spline h with h(0) = T and h' = (T - u)+, which is also its integral."""
        short, long = np.minimum(one, other), np.maximum(one, other)
        return one * other + short**2 * (3 * long - short) / 6

    rates = svensson_zero(YEARS, 0.04, -0.02, 0.03, 2.5) + 5e-4 * np.sin(np.arange(len(DAYS)) * 2.0)
    system = np.block(
        [[0, YEARS], [alpha * YEARS[:, None], alpha * product(YEARS[:, None], YEARS) + np.eye(len(DAYS))]]
    )
    first, *weights = np.linalg.solve(system, np.append(0, alpha * rates * YEARS))
    curve = fitted(
        fitter(zero_coupons(DAYS), method="lorimier", errors="log_price", alpha=alpha),
        100 * np.exp(-rates * YEARS),
    )
    days = np.arange(0, 15_000, 100)
    integrals = first * days / 365 + product(days[:, None] / 365, YEARS) @ weights
    assert curve.log_discount(to_day(TODAY) + days) == pytest.approx(-integrals, abs=1e-9)


def test_on_coupon_bonds_knots_at_the_maturities_are_as_good_as_knots_at_every_flow():
    terms = [
        {
            "currency": "EUR",
            "coupon": 0.06,
            "maturity": f"{year}-06-15",
            "settlement_lag": 0,
            "roll": "unadjusted",
        }
        for year in (2027, 2028, 2031, 2033, 2036, 2041, 2046, 2056)
    ]
    prices = [103.6, 106.7, 114.5, 119.0, 124.0, 130.0, 136.5, 147.0]
    usual = fitted(fitter(terms, method="lorimier"), prices)
    days = usual.targets.days[1:]
    years = (days - to_day(TODAY)) / 365
    exact = fitted(fitter(terms, method="lorimier", knots=years.tolist()), prices)
    assert np.abs((usual.log_discount(days) - exact.log_discount(days)) / years).max() < 0.5e-4


@pytest.mark.history
def test_no_start_leads_scipy_to_a_better_svensson_fit_of_quantlibs_bonds():
    terms, prices = noisy_bonds(3, count=12)
    ql.Settings.instance().evaluationDate = today = to_ql(TODAY)
    theirs = [bonds.fixed_bond(each | {"issue_date": "2020-01-01"}) for each in terms]
    settled = theirs[0].settlementDate()
    flows = [
        (place, (flow.date() - today) / 365, flow.amount())
        for place, bond in enumerate(theirs)
        for flow in bond.cashflows()
        if flow.date() > settled
    ]
    owner, years, amounts = (np.array([*column, 0]) for column in zip(*flows, strict=True))
    years[-1], dirty = (settled - today) / 365, prices + [bond.accruedAmount() for bond in theirs]

    def errors(x):
        factors = np.exp(-svensson_zero(years, *x) * years)
        return np.bincount(owner, amounts * factors) / factors[-1] - dirty

    curve = fitted(fitter(terms, errors="price"), prices)
    found = curve.form.published(curve.parameters)["parameters"]
    ours = errors([found[name] for name in ("beta0", "beta1", "beta2", "tau1", "beta3", "tau2")])
    assert ours == pytest.approx(curve.implied - dirty, abs=1e-10)
    bounds = [-1, -1, -1, 0.1, -1, 0.1], [1, 1, 1, 30, 1, 30]
    starts = ([0.03, 0, 0.01, one, -0.01, two] for one, two in ((0.5, 3), (2, 12), (12, 2), (5, 0.5)))
    best = min(least_squares(errors, each, bounds=bounds, x_scale="jac", max_nfev=60).cost for each in starts)
    assert ours @ ours / 2 <= best * 1.0001


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "nelson_siegel", "errors": "log_price"},
        {"method": "svensson"},
        {"method": "svensson", "decays": [2.0, 10.0], "errors": "price"},
        {"method": "b_spline"},
        {"method": "b_spline", "anchored": False},
        {"method": "lorimier"},
    ],
    ids=str,
)
def test_the_response_to_the_quotes_is_that_of_a_refit(settings):
    terms, prices = noisy_bonds(1, noise=5e-4)
    fit, days = fitter(terms, **settings), to_day(TODAY) + np.array([200, 2000, 9000, 14_000])
    curve, moves = fitted(fit, prices), 0.01 * np.cos(np.arange(len(prices)))
    up, down = (fitted(fit, prices + sign * moves * curve.steps).log_discount(days) for sign in (1, -1))
    slopes = curve.form.logs(curve.parameters, curve.basis(days))[1]
    assert slopes @ curve.by_quotes @ moves == pytest.approx((up - down) / 2, rel=1e-4)


def test_too_few_quotes_and_idle_splines_are_told_apart():
    with pytest.raises(InputError, match="svensson needs quotes of 6 maturities, and has 5"):
        fitter(zero_coupons(DAYS[:5]))
    with pytest.raises(InputError, match=r"last knot must lie past its longest quote, at 30\.00 years"):
        fitter(zero_coupons(DAYS), method="b_spline", knots=[-3, -2, -1, 0, 5, 10, 15, 20])
    idle = fitter(
        zero_coupons(DAYS), method="b_spline", knots=[-3, -2, -1, 0, 21, 22, 23, 24, 25, 40, 50, 60]
    )
    assert "do not determine it" in Failure(*idle.fit(100 * np.exp(-0.03 * YEARS))).reason


def test_svensson_fits_days_of_the_ecbs_curve():
    assert zero_rate_errors(data_rows("ts_ecb_aaa_curve/spot_pct.csv")[::160], "svensson").max() < 0.15


@pytest.mark.history
def test_svensson_fits_every_twentieth_day_of_the_ecbs_curve():
    assert zero_rate_errors(data_rows("ts_ecb_aaa_curve/spot_pct.csv")[8::20], "svensson").max() < 0.15


@pytest.mark.history
@pytest.mark.parametrize("method", ["nelson_siegel", "svensson", "b_spline", "lorimier"])
def test_noisy_markets_are_all_fitted_to_within_their_noise(method):
    for seed in range(8):
        terms, prices = noisy_bonds(seed)
        assert fitted(fitter(terms, method=method), prices).errors.std() < 6e-4
