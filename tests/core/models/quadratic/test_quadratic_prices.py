from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core.models import HullWhite
from core.models.discounts import Discounts
from core.models.kind import ModelSettings
from core.models.kinds.quadratic_gaussian import QuadraticGaussianKind, factors_of
from core.models.quadratic.shifted import QuadraticGaussian
from tests.support.claims import CURVES, assert_simulated, bumped_slopes, claim
from tests.support.markets import ESTER
from tests.support.options import cap, swaption

KIND = QuadraticGaussianKind(ModelSettings())
# Each factor matters, and the spread is far wilder than a real one, so that a slip in any term shows.
VALUES = np.array([0.15, 0.008, 0.06, 0.035, 0.12, 0.2, 0.05, 0.08, 0.4])
FACTORS = factors_of(VALUES)
REVERSIONS, VOLATILITIES, TODAY, LOADING = VALUES[[0, 2, 5]], VALUES[[1, 3, 6]], FACTORS.today, VALUES[8]
CAP = claim(cap(start="2028-06-19", end="2033-06-19"))
SWAPTION = claim(swaption(end="2033-06-19"))
MODEL, COUPONS = QuadraticGaussian(FACTORS, Discounts.of(CURVES[ESTER])), CAP.flows.floating
PAIRS = 10_000


@cache
def riccati(index):
    def slopes(_, terms):
        _, linear, rate, spread = terms
        squares = np.array([rate, spread])
        level = VOLATILITIES[1:] ** 2 @ squares - (VOLATILITIES[0] * linear) ** 2 / 2
        rest = [1, index] - 2 * REVERSIONS[1:] * squares - 2 * (VOLATILITIES[1:] * squares) ** 2
        return [level, 1 + index * LOADING - REVERSIONS[0] * linear, *rest]

    return solve_ivp(slopes, (0, 30), np.zeros(4), dense_output=True, rtol=1e-12, atol=1e-14).sol


def log_bond(years, state, index=False):
    """With no shift, from the paper's equations 23, 26 and 28, solved numerically."""
    level, linear, rate, spread = riccati(index)(years)
    return -level - linear * state[..., 0] - rate * state[..., 1] ** 2 - spread * state[..., 2] ** 2


def simulate(dates, start=0.0, state=TODAY, steps_a_year=8):
    """The state and the discount factor from ``start``, by date. Exact steps, and the trapezoid rule."""
    times = np.union1d(dates, np.arange(start, max(dates), 1 / steps_a_year))
    shift = MODEL.discounts.log(times) - log_bond(times, TODAY)
    random, state, integral = np.random.default_rng(11), np.tile(state, (2 * PAIRS, 1)), np.zeros(2 * PAIRS)
    found = {start: (state, np.ones(2 * PAIRS))}
    for time, step, shifted in zip(times[1:], np.diff(times), shift[1:] - shift[0], strict=True):
        kept, shocks, before = np.exp(-REVERSIONS * step), random.standard_normal((PAIRS, 3)), state
        noise = np.vstack([shocks, -shocks]) * VOLATILITIES * np.sqrt((1 - kept**2) / (2 * REVERSIONS))
        state = kept * state + noise
        integral = integral + step / 2 * (before[:, 0] + state[:, 0] + before[:, 1] ** 2 + state[:, 1] ** 2)
        found[time] = state, np.exp(shifted - integral)
    return found


def pairs(samples):
    return (samples[:PAIRS] + samples[PAIRS:]) / 2


def fixed_growth(paths):
    """One over the index's bond at each coupon's start; (paths, coupons)."""
    start, end = COUPONS.start, COUPONS.end
    logs = [log_bond(last - first, paths[first][0], True) for first, last in zip(start, end, strict=True)]
    shift = [MODEL.discounts.log(each) - log_bond(each, TODAY) for each in (start, end)]
    return np.exp(shift[0] - shift[1] + MODEL.spread_shift(COUPONS) * (end - start) - np.transpose(logs))


def discounts(paths, dates):
    return np.transpose([paths[each][1] for each in dates])


@pytest.fixture(scope="module")
def paths():
    return simulate([*COUPONS.start, *COUPONS.end, *SWAPTION.flows.expiry])


def test_bonds_solve_the_riccati_equations():
    years, state = np.array([0.01, 0.5, 5, 30]), np.array([-0.01, 0.2, 0.05])
    assert FACTORS.log_bond(years, state) == pytest.approx(log_bond(years, state), abs=1e-10)


def test_simulation_gives_back_todays_bonds_and_later_bonds_are_martingales(paths):
    expected, (state, discount) = np.exp(MODEL.discounts.log(COUPONS.end)), paths[COUPONS.start[0]]
    assert MODEL.bonds(0.0, COUPONS.end, TODAY) == pytest.approx(expected, rel=1e-14)
    assert_simulated(pairs(discounts(paths, COUPONS.end)), expected, 3e-4)
    later = MODEL.bonds(COUPONS.start[0], COUPONS.end, state)
    assert_simulated(pairs(discount[:, None] * later), expected, 2e-4)


def test_the_adjustment_factor_is_the_mean_ratio_of_the_two_bonds(paths):
    factor, _ = MODEL.adjustment(0.0, COUPONS, TODAY)
    periods = zip(COUPONS.start, COUPONS.end, strict=True)
    bonds = np.hstack([MODEL.bonds(start, np.array([end]), paths[start][0]) for start, end in periods])
    assert_simulated(pairs(bonds * fixed_growth(paths)), factor, 6e-5)


def test_the_residual_factor_is_the_papers():
    length, reversion = COUPONS.end - COUPONS.start, REVERSIONS[0]
    decays = (1 - np.exp(-reversion * length)) * (1 - np.exp(-reversion * COUPONS.start)) ** 2
    expected = -LOADING * VOLATILITIES[0] ** 2 / (2 * reversion**3) * decays
    assert np.log(MODEL.adjustment(0.0, COUPONS, TODAY).residual) == pytest.approx(expected, rel=1e-9)


def test_simulated_fras_give_back_the_index_curve(paths):
    paid = discounts(paths, COUPONS.end) * (fixed_growth(paths) - 1)
    assert_simulated(pairs(paid), (COUPONS.growth - 1) * np.exp(MODEL.discounts.log(COUPONS.end)), 8e-5)


def test_a_swap_has_the_curves_value_today_and_the_simulated_one_in_a_later_state():
    flows, state = SWAPTION.flows, np.array([0.01, 0.2, -0.1])
    floating, annuity = flows.legs(MODEL.discounts)
    assert MODEL.swaps(0.0, flows, TODAY) == pytest.approx(floating - 0.03 * annuity, abs=1e-14)
    onward = simulate([*COUPONS.start, *COUPONS.end], 1.5, state)
    interest = (discounts(onward, COUPONS.end) * (fixed_growth(onward) - 1)).sum(axis=1)
    fixed = discounts(onward, flows.fixed.pay) @ (0.03 * flows.fixed.weight)
    assert_simulated(pairs(interest - fixed), MODEL.swaps(1.5, flows, state)[0], 3e-4)


@pytest.mark.parametrize(("product", "strike"), [("cap", 0.03), ("cap", 0.045), ("floor", 0.015)])
def test_caplets_match_simulation(paths, product, strike):
    flows = claim(cap(type=product, strike=strike, start="2028-06-19", end="2033-06-19")).flows
    # The simulation sets each rate on its period's first day.
    prices = KIND.pricer(flows._replace(expiry=COUPONS.start), MODEL.discounts)(VALUES)
    payoff = np.maximum(flows.sign * (fixed_growth(paths) - 1 - strike * flows.fixed.weight), 0)
    assert_simulated(pairs(discounts(paths, COUPONS.end) * payoff), prices, 0.03 * prices)


@pytest.mark.parametrize(("option", "strike"), [("payer", 0.03), ("payer", 0.045), ("receiver", 0.02)])
def test_swaptions_match_simulation(paths, option, strike):
    held = claim(swaption(option=option, strike=strike, end="2033-06-19"))
    (expiry,), price = held.flows.expiry, KIND.value(VALUES, held, False).pv
    state, discount = paths[expiry]
    payoff = np.maximum(MODEL.swaps(expiry, held.flows, state)[:, 0], 0)
    assert_simulated(pairs(discount * payoff), price, 0.03 * price)


def test_compounded_caplets_match_a_simulation_through_their_periods():
    held = claim(cap(index=ESTER, start="2026-06-17", end="2027-06-17", strike=0.022))
    flows, coupons, log = held.flows, held.flows.floating, held.discounts.log
    fine = simulate([*coupons.start, *coupons.end], steps_a_year=100)
    basis = coupons.growth * np.exp(log(coupons.end) - log(coupons.start))
    growth = basis * discounts(fine, coupons.start) / discounts(fine, coupons.end)
    payoff = discounts(fine, coupons.end) * np.maximum(growth - 1 - 0.022 * flows.fixed.weight, 0)
    prices = KIND.pricer(flows, held.discounts)(VALUES)
    assert_simulated(pairs(payoff), prices, 0.015 * prices)


@pytest.mark.parametrize("strike", [0.01, 0.03, 0.06])
def test_the_tangent_to_a_long_swaptions_boundary_loses_under_a_tenth_of_a_bp(strike):
    """Against a quadrature over both squared factors, with the exact boundary in the common one."""
    held = claim(swaption(expiry="2036-06-16", start="2036-06-18", end="2056-06-18", strike=strike))
    model, (expiry,), flows = QuadraticGaussian(FACTORS, held.discounts), held.flows.expiry, held.flows
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    laws = FACTORS.rate.forward_law(expiry), FACTORS.spread.law(expiry)
    squared = [
        each.ravel() for each in np.meshgrid(*(mean + np.sqrt(spread) * nodes for mean, spread in laws))
    ]
    mean, deviation = (
        -((0.008 * FACTORS.common.exposure(expiry)) ** 2) / 2,
        FACTORS.common.variance(expiry) ** 0.5,
    )

    def swap(shock):
        return model.swaps(expiry, flows, np.column_stack([mean + deviation * shock, *squared]))[:, 0]

    low, high = np.full(24**2, -7.0), np.full(24**2, 7.0)
    for _ in range(14):
        above = swap(middle := (low + high) / 2) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    inner, half = 0.0, (7 - high) / 2
    for root, weight in zip(*np.polynomial.legendre.leggauss(28), strict=True):
        shock = high + half * (1 + root)
        inner += weight * half * swap(shock) * np.exp(-(shock**2) / 2)
    expected = (
        np.outer(weights, weights).ravel() @ inner / (2 * np.pi) ** 1.5 * np.exp(held.discounts.log(expiry))
    )
    assert KIND.value(VALUES, held, False).pv == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("held", [CAP, SWAPTION, claim(cap(index=ESTER, start="2026-05-17"))])
def test_with_still_squared_factors_it_is_hull_white(held):
    values = np.array([0.05, 0.009, 0.1, 1e-6, 0, 0.1, 1e-6, 0, 0])
    hull_white = HullWhite(curve=held.discounts, reversion=0.05, volatility=0.009)
    expected = hull_white.options(held.flows.payoffs(held.discounts))
    assert KIND.pricer(held.flows, held.discounts)(values) == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(("held", "share"), [(CAP, 1e-5), (SWAPTION, 1e-3)], ids=["cap", "swaption"])
def test_the_slopes_by_the_curves_match_bumps(held, share):
    """The tangent to a swaption's boundary errs to the second order in value, but to the first in these."""
    bumped, slopes = bumped_slopes(KIND, VALUES, held)
    assert slopes == pytest.approx(bumped, rel=share)
