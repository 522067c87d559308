"""Options under the three forms, on flat curves with a basis."""

from dataclasses import replace

import numpy as np
import pytest

from core.models.discounts import Discounts
from core.models.gaussian import G2PlusPlus
from core.models.multi_curve.hjm import Hjm
from core.models.multi_curve.options import HjmOptions
from core.models.option_flows import Fixed, Floating, OptionFlows
from tests.support.cva import CHEYETTE, GENERAL, HULL_WHITE, Euler

RATE, FORWARD = 0.025, 0.029
DISCOUNTS = Discounts(np.array([0.0, 50.0]), np.array([0.0, -50 * RATE]))
STRIKES, SIGNS = np.array([0.015, 0.029, 0.045]), np.array([-1.0, 1.0, 1.0])


def swaptions(expiry, term, strikes=STRIKES, signs=SIGNS):
    """Annual against semi-annual."""
    count = len(strikes)
    starts, pays = (np.tile(expiry + np.arange(0, term, step), count) for step in (0.5, 1.0))
    owners = (np.arange(count).repeat(len(each) // count) for each in (starts, pays))
    ones = np.ones(len(starts))
    floating = Floating(next(owners), starts, starts + 0.5, starts + 0.5, ones, ones + FORWARD / 2)
    fixed = Fixed(next(owners), pays + 1, np.ones(len(pays)), np.zeros(len(pays)))
    times = np.full(count, float(expiry))
    return OptionFlows(times, 0 * times, times, strikes, signs, floating, fixed, False, False)


def prices(model, flows):
    return HjmOptions(flows, DISCOUNTS).values(model)


def simulated(model, expiry, term, paths, steps):
    """Each swaption's payoff by path, less half of its swap's surprise, which has a mean of zero."""
    euler = Euler(model, paths, seed=5)
    for time in np.linspace(0, expiry, steps + 1)[1:]:
        euler.step(time)
    pays = expiry + np.arange(1, 2 * term + 1) / 2
    today = np.exp(-RATE * pays)
    bonds = np.array([euler.bond(pay) for pay in pays]) * today[:, None]
    floating = sum(
        euler.forward(pay - 0.5, pay, FORWARD) / 2 * bond for pay, bond in zip(pays, bonds, strict=True)
    )
    swaps = floating - STRIKES[:, None] * bonds[1::2].sum(axis=0)
    surprise = swaps - (FORWARD / 2 * today.sum() - STRIKES[:, None] * today[1::2].sum())
    return np.maximum(SIGNS[:, None] * swaps, 0) - np.array([[0], [0.5], [0]]) * surprise


@pytest.mark.parametrize(("expiry", "term"), [(1, 2), (5, 10), (15, 20)])
def test_the_hull_white_form_prices_as_g2pp_does(expiry, term):
    flows = swaptions(expiry, term)
    expected = G2PlusPlus(curve=DISCOUNTS, **HULL_WHITE).options(flows.payoffs(DISCOUNTS))
    assert prices(Hjm(**HULL_WHITE), flows) == pytest.approx(expected, abs=1e-10)


def test_the_smile_vanishes_with_the_vol_of_variance():
    model, flows = Hjm(**GENERAL), swaptions(5, 10)
    still, nearly = (prices(replace(model, variance_volatility=each), flows) for each in (0.0, 1e-7))
    assert nearly == pytest.approx(still, abs=1e-9)


def test_a_payer_less_a_receiver_is_the_swap():
    flows = swaptions(5, 10, np.array([0.035, 0.035]), np.array([1.0, -1.0]))
    floating, annuity = flows.legs(DISCOUNTS)
    payer, receiver = prices(Hjm(**GENERAL), flows)
    assert payer - receiver == pytest.approx(floating[0] - 0.035 * annuity[0], abs=1e-10)


def test_an_option_that_expires_today_is_worth_its_payoff():
    flows = swaptions(0, 5, STRIKES, -SIGNS)
    floating, annuity = flows.legs(DISCOUNTS)
    expected = np.maximum(-SIGNS * (floating - STRIKES * annuity), 0)
    assert prices(Hjm(**GENERAL), flows) == pytest.approx(expected, abs=1e-14)


@pytest.mark.history
@pytest.mark.parametrize(("parameters", "expiry", "term"), [(CHEYETTE, 5, 10), (GENERAL, 2, 5)])
def test_smiles_match_a_simulation_of_the_papers_equations(parameters, expiry, term):
    model = Hjm(**parameters)
    draws = simulated(model, expiry, term, paths=100_000, steps=60)
    errors = draws.std(axis=1) / np.sqrt(draws.shape[1])
    misses = prices(model, swaptions(expiry, term)) - draws.mean(axis=1)
    flat = prices(replace(model, variance_volatility=0.0), swaptions(expiry, term)) - draws.mean(axis=1)
    assert (np.abs(misses) < 3 * errors).all()
    assert np.abs(flat / errors).max() > 10  # so the simulation does tell the two apart
