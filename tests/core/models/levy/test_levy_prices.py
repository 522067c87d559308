from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, norm

from core import InputError
from core.models import HullWhite
from core.models.kinds.levy import LevyKind, LevySettings
from core.models.levy.fourier import exercise_chances
from core.models.levy.malliavin import malliavin_deltas
from tests.support.claims import assert_simulated, bumped_slopes, claim
from tests.support.markets import ESTER
from tests.support.options import cap, swaption

VARIANCE_GAMMA, GAMMA = LevyKind(LevySettings()), LevyKind(LevySettings(driver="gamma"))
MODELS = {
    "variance gamma": (
        VARIANCE_GAMMA,
        np.array([0.02, 0.006, 0.009, 0.008, 0.5, 0.9, 0.7, 0.004, 0.012, 0.02, 0.006, 0.005, 0.008]),
    ),
    "gamma": (GAMMA, np.array([0.02, 0.006, 0.009, 0.008, 0.3, 0.95, 0.7, 0.012])),
}
each_driver = pytest.mark.parametrize(("kind", "values"), MODELS.values(), ids=MODELS)
CAP = claim(cap(end="2033-06-17"))
COMPOUNDED = claim(cap(index=ESTER, start="2026-06-17", end="2027-12-17", strike=0.023))


def in_pv(held):
    payoffs = held.flows.payoffs(held.discounts)
    return payoffs._replace(amount=payoffs.amount * np.exp(held.discounts.log(payoffs.years)))


def exposure(driver, years):
    return (1 - np.exp(-driver.damping * years)) / driver.damping


class Terminal:
    """The driver's steps in the measure of a last date, as the paper builds it.

    Variance Gamma is drawn as a Brownian motion on a Gamma clock, and every drift is an integral over the
    Lévy density, so nothing is shared with the transform.
    """

    def __init__(self, driver, horizon, paths):
        self.driver, self.tilt, self.paths = driver, exposure(driver, horizon), paths
        self.random = np.random.default_rng(5)

    def law(self, time):
        driver = self.driver
        piece = np.searchsorted(driver.breaks, time)
        variance, share = driver.volatility[piece] ** 2, driver.jump_share[piece]
        up, down = driver.up_jump[piece], driver.down_jump[piece]
        rate = share * variance / (up**2 + down**2)
        return (1 - share) * variance, rate, up / (1 + up * self.tilt), down / (1 - down * self.tilt)

    def step(self, start, end):
        diffusion, rate, up, down = self.law((start + end) / 2)
        clock = self.random.gamma(rate * (end - start), size=self.paths)
        deviation = np.sqrt(diffusion * (end - start) + 2 * up * down * clock)
        return (up - down) * clock + deviation * self.random.standard_normal(self.paths)

    def drift(self, start, end, loading):
        diffusion, rate, up, down = self.law((start + end) / 2)
        jumps = quad(
            lambda x: (np.expm1(loading * up * x) + np.expm1(-loading * down * x)) * np.exp(-x) / x, 0, 90
        )
        return (end - start) * (diffusion * loading**2 / 2 + rate * jumps[0])


def simulated(driver, payoffs, paths):
    """Each option's discounted payoff. A bond over the last one is a martingale, even past its maturity."""
    world, samples = Terminal(driver, payoffs.years.max(), paths), []
    for option, (expiry, tail) in enumerate(zip(payoffs.expiry, payoffs.tail, strict=True)):
        own = payoffs.owner == option
        years, inside = payoffs.years[own], expiry + tail * np.linspace(0, 1, 13)
        times = np.unique([0, *driver.breaks[driver.breaks < expiry], *inside])
        logs = np.zeros((paths, len(years)))
        for start, end in pairwise(times):
            loadings = world.tilt - exposure(driver, np.maximum(years, (start + end) / 2))
            logs += np.outer(world.step(start, end), loadings) - [
                world.drift(start, end, each) for each in loadings
            ]
        samples.append(np.maximum(np.exp(logs) @ payoffs.amount[own], 0))
    return np.transpose(samples)


@each_driver
@pytest.mark.parametrize(
    "held",
    [CAP, claim(cap(type="floor", strike=0.02)), claim(swaption(expiry="2031-06-16", start="2031-06-18"))],
    ids=["cap", "floor", "swaption"],
)
def test_options_match_a_simulation_in_the_terminal_measure(kind, values, held):
    prices = kind.pricer(held.flows, held.discounts)(values)
    assert_simulated(simulated(kind.driver(values), in_pv(held), 60_000), prices, 0.03 * prices)


@pytest.mark.history
@each_driver
def test_compounded_caplets_match_a_simulation_through_their_periods(kind, values):
    prices = kind.pricer(COMPOUNDED.flows, COMPOUNDED.discounts)(values)
    assert_simulated(simulated(kind.driver(values), in_pv(COMPOUNDED), 60_000), prices, 1e-5)


@pytest.mark.parametrize("down", [0.0, 0.008])
@pytest.mark.parametrize("strike", [-0.01, 0.026, 0.09])
def test_caplets_are_blacks_mixed_over_the_gamma_clock(down, strike):
    held = claim(cap(strike=strike, start="2026-07-17", end="2046-07-17"))
    kind, payoffs = LevyKind(LevySettings(breaks=())), in_pv(held)
    prices = kind.pricer(held.flows, held.discounts)(np.array([0, 0.008, 0.9, 0.015, down]))
    for option in (0, 3, 39):
        (start, end), (growth, fixed) = (
            each.reshape(-1, 2)[option] for each in (payoffs.years, payoffs.amount)
        )
        years, period = payoffs.expiry[option], end - start
        shape = years * 0.9 * 0.008**2 / (0.015**2 + down**2)
        rise, fall = period * 0.015 / (1 + 0.015 * end), period * down / (1 - down * end)
        drift, diffusion = -shape * np.log((1 - rise) * (1 + fall)), 0.1 * (0.008 * period) ** 2 * years
        # The put is bounded, so the rule needs no far tail. Its nodes crowd at both ends.
        steps = np.linspace(-3, 3, 1201)
        chance = (1 + np.tanh(np.pi / 2 * np.sinh(steps))) / 2
        weights, clock = chance * (1 - chance) * np.cosh(steps), gamma.ppf(chance, shape)
        deviation = np.sqrt(diffusion + 2 * rise * fall * clock)
        forward = growth * np.exp((rise - fall + rise * fall) * clock - drift)
        d = np.log(forward / -fixed) / deviation + deviation / 2
        put = (-fixed * norm.cdf(deviation - d) - forward * norm.cdf(-d)) @ weights / weights.sum()
        assert prices[option] == pytest.approx(put + growth + fixed, abs=2e-9)


@pytest.mark.parametrize("held", [CAP, COMPOUNDED, claim(swaption(option="receiver"))])
def test_with_no_jumps_and_no_damping_it_is_ho_lee(held):
    values = np.array([0.0, 0.008, 0.008, 0.008, 0, 0, 0, 0.01])
    ho_lee = HullWhite(curve=held.discounts, reversion=0.0, volatility=0.008)
    expected = ho_lee.options(held.flows.payoffs(held.discounts))
    assert GAMMA.pricer(held.flows, held.discounts)(values) == pytest.approx(expected, rel=1e-6)


@each_driver
@pytest.mark.parametrize("held", [CAP, COMPOUNDED], ids=["term", "compounded"])
def test_fourier_and_malliavin_deltas_agree_with_each_other_and_with_bumps(kind, values, held):
    driver, caplets = kind.driver(values), in_pv(held)

    def prices(step):
        moved = caplets._replace(amount=caplets.amount + np.tile([step, 0], len(caplets.first)))
        return moved.total(moved.amount * exercise_chances(driver, moved))

    fourier = exercise_chances(driver, caplets)[::2]
    assert fourier == pytest.approx((prices(1e-6) - prices(-1e-6)) / 2e-6, abs=2e-6)
    deltas, errors = malliavin_deltas(driver, caplets, 6000, seed=3)
    assert errors.max() < 0.015
    assert (np.abs(deltas - fourier) < 4 * errors).all()


@pytest.mark.history
@each_driver
def test_malliavin_deltas_still_agree_on_many_paths(kind, values):
    driver, caplets = kind.driver(values), in_pv(claim(cap(start="2030-12-17", end="2031-12-17")))
    deltas, errors = malliavin_deltas(driver, caplets, 100_000, seed=3)
    assert errors.max() < 0.003
    assert (np.abs(deltas - exercise_chances(driver, caplets)[::2]) < 4 * errors).all()


def test_malliavin_deltas_keep_their_random_numbers_when_the_parameters_move():
    (kind, values), caplets = MODELS["variance gamma"], in_pv(CAP)
    (before, errors), (after, _) = (
        malliavin_deltas(kind.driver(each), caplets, 1000, seed=1) for each in (values, values * 1.0001)
    )
    assert (np.abs(after - before) < 0.05 * errors).all()


@each_driver
@pytest.mark.parametrize("held", [CAP, claim(swaption(option="receiver"))], ids=["cap", "swaption"])
def test_the_slopes_by_the_curves_match_bumps(kind, values, held):
    bumped, slopes = bumped_slopes(kind, values, held)
    assert slopes == pytest.approx(bumped, rel=1e-4)


def test_a_caplet_that_is_set_is_worth_its_payoff():
    held = claim(cap(start="2026-03-17", end="2026-09-17", strike=0.01))
    floating, annuity = held.flows.legs(held.discounts)
    kind, values = MODELS["gamma"]
    assert kind.value(values, held, True).pv == pytest.approx(floating[0] - 0.01 * annuity[0], rel=1e-12)


def test_jumps_down_that_leave_a_long_flow_no_price_are_named():
    kind, held = LevyKind(LevySettings(breaks=())), claim(cap(end="2056-06-17"))
    values = np.array([0, 0.008, 0.5, 0.01, 0.05])
    with pytest.raises(InputError, match=r"down_jump of 0.05 gives no price to a flow in 30 years.*0.0316"):
        kind.value(values, held, False)
    assert np.isnan(kind.pricer(held.flows, held.discounts)(values)).all()
