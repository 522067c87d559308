"""Bermudans and spread options on real schedules, against QuantLib and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from core import build_curves
from core.errors import InputError
from core.models.claims import Claims
from core.models.trees.lattice import Dynamics, Factor
from core.models.trees.shapes import Shape
from tests.support.bermudans import (
    LOW_RATES,
    annual_receiver,
    bermudan,
    kind,
    model_value,
    on_tree,
    peer_bermudan,
    position,
    spread_option,
    tree,
)
from tests.support.markets import ESTER, SIX, TODAY, fixings, quotes
from tests.support.options import cap, swaption
from tests.support.quantlib import Market

RATES = quotes(ESTER, SIX)
CURVES = build_curves(TODAY, "EUR", RATES, fixings=fixings(ESTER, SIX))
HULL_WHITE, G2PP, TREE = kind("hull-white"), kind("g2pp"), tree()
ONE, TWO, FIXED_SPREAD = (0.05, 0.008), (0.8, 0.012, 0.03, 0.009, -0.7), (0.4, 0.0, 0.0)
TRADES = {
    "at the money": bermudan(),
    "out of the money": bermudan(option="payer", strike=0.04, last_expiry=None),
    "in a month": bermudan(strike=0.027, expiry="2026-07-15", start="2026-07-17", end="2034-07-17"),
}


def peer_value(trade, engine):
    market = Market(TODAY, RATES)
    option = peer_bermudan(market, trade)
    option.setPricingEngine(engine(market.curves[ESTER]))
    return option.NPV()


@pytest.mark.parametrize("name", TRADES)
def test_hull_white_and_the_tree_with_a_fixed_spread_agree_with_quantlib(name):
    trade = TRADES[name]
    expected = peer_value(
        trade, lambda curve: ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, *ONE), 300, 200)
    )
    assert model_value(CURVES, trade, HULL_WHITE, *ONE) == pytest.approx(expected, rel=5e-4)
    assert model_value(CURVES, trade, TREE, *ONE, *FIXED_SPREAD) == pytest.approx(expected, rel=1e-3)


@pytest.mark.history
def test_g2pp_agrees_with_quantlib():
    expected = peer_value(bermudan(), lambda curve: ql.FdG2SwaptionEngine(ql.G2(curve, *TWO), 50, 40, 60))
    assert model_value(CURVES, bermudan(), G2PP, *TWO) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("model", "values"),
    [(HULL_WHITE, ONE), (HULL_WHITE, (-0.02, 0.012)), (G2PP, TWO), (G2PP, (0.12, 0.05, 0.1, 0.05, -0.999))],
)
@pytest.mark.parametrize("index", [SIX, ESTER])
def test_with_one_exercise_it_is_the_european_closed_form(model, values, index):
    terms = {"index": index, "expiry": "2036-06-13", "start": "2036-06-17", "end": "2056-06-17"}
    expected = model_value(CURVES, swaption(**terms, model="g2pp"), model, *values)
    trade = bermudan(**terms, option="payer", last_expiry="2036-06-13")
    assert model_value(CURVES, trade, model, *values) == pytest.approx(expected, rel=5e-5)


def test_two_factors_that_move_as_one_are_hull_white():
    expected = model_value(CURVES, bermudan(), HULL_WHITE, *ONE)
    assert model_value(CURVES, bermudan(), G2PP, 0.05, 0.003, 0.05, 0.005, 1) == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"index": ESTER, "fixed_frequency": "1M", "float_frequency": "1M", "end": "2031-06-17"},
        {"expiry": "2027-03-01", "notional_steps": "2030-06-17=6e6", "spread": 0.002, "payment_lag": 2},
        {"last_expiry": None, "exercise_dates": "2028-05-02;2028-05-03;2033-06-17", "stub": "short_back"},
        {"expiry": "2026-06-15", "start": None, "strike": 0.033},
    ],
)
def test_the_grid_and_the_tree_agree_on_awkward_schedules(terms):
    expected = model_value(CURVES, bermudan(**terms), HULL_WHITE, *ONE)
    assert model_value(CURVES, bermudan(**terms), TREE, *ONE, *FIXED_SPREAD) == pytest.approx(
        expected, rel=2e-3
    )


@pytest.mark.parametrize("index", [SIX, ESTER])
def test_a_cap_on_the_tree_with_a_fixed_spread_is_hull_whites(index):
    trade = cap(index=index, start="2026-03-17", end="2029-03-17", strike=0.024, model="hull-white")
    expected = model_value(CURVES, trade, HULL_WHITE, *ONE)
    assert model_value(CURVES, trade, TREE, *ONE, *FIXED_SPREAD) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("shape", ["normal", "lognormal", "piecewise"])
@pytest.mark.parametrize("basis", ["multiplicative", "additive"])
def test_the_tree_gives_back_both_curves(shape, basis):
    """A payer less a receiver is the forward swap."""
    model = tree(shape=shape, spread_form=basis, steps_per_year=8)
    values = 0.05, 0.3 if shape == "lognormal" else 0.008, 0.4, 0.6, 0.5
    payer, receiver = (swaption(option=each, model="spread-tree") for each in ("payer", "receiver"))
    swap = model_value(CURVES, payer, HULL_WHITE, *ONE) - model_value(CURVES, receiver, HULL_WHITE, *ONE)
    found = model_value(CURVES, payer, model, *values) - model_value(CURVES, receiver, model, *values)
    assert found == pytest.approx(swap, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "volatility"),
    [({}, 0.5), ({"spread_shift": 0.002}, 0.2), ({"spread_shape": "normal"}, 0.001)],
)
@pytest.mark.parametrize("option", ["call", "put"])
def test_under_a_normal_rate_a_spread_option_has_blacks_or_bacheliers_value(settings, volatility, option):
    curves, start, end = Market(TODAY, RATES).curves, ql.Date(19, 6, 2028), ql.Date(19, 12, 2028)
    term, ois = (curves[name].discount(start) / curves[name].discount(end) for name in (SIX, ESTER))
    years, side = 183 / 365, ql.Option.Call if option == "call" else ql.Option.Put
    terms = (
        side,
        0.001 * 365 / 360,
        (term - ois) / years,
        volatility * np.sqrt(-np.expm1(-0.8 * 731 / 365) / 0.8),
    )
    if "spread_shape" in settings:
        unit = ql.bachelierBlackFormula(*terms)
    else:
        unit = ql.blackFormula(*terms, 1.0, settings.get("spread_shift", 0.0))
    model = tree(spread_form="additive", **settings)
    found = model_value(CURVES, spread_option(option=option), model, *ONE, 0.4, volatility, 0.6)
    assert found == pytest.approx(1e8 * years * curves[ESTER].discount(end) * unit, rel=2e-3)


@pytest.mark.parametrize("correlation", [-0.95, 0.0, 0.95])
def test_a_correlated_spread_gives_the_swaption_that_direct_integration_does(correlation):
    """At expiry both factors are normal, and each bond and each spread's mean is an exponential of one."""
    right, z = annual_receiver(1, 6, 0.022), np.linspace(-7, 7, 401)
    rate, spread = 0.01 * np.sqrt(-np.expm1(-0.2) / 0.2), 0.7 * np.sqrt(-np.expm1(-0.8) / 0.8)
    shared = correlation * 0.01 * 0.7 * -np.expm1(-0.5) / 0.5 / (rate * spread)
    x, y = z[:, None], shared * z[:, None] + np.sqrt(1 - shared**2) * z

    def loading(years):
        return rate * -np.expm1(-0.1 * (years - 1)) / 0.1

    def bond(years):
        return np.exp(-loading(years) * (x + loading(years) / 2))

    swap = sum(pv * bond(years) for _, years, pv in zip(*right.bonds, strict=True))
    for _, fixing, pay, _, annuity, forward in zip(*right.spreads, strict=True):
        own = spread * np.exp(-0.4 * (fixing - 1))
        swap = swap + annuity * forward * bond(pay) * np.exp(own * (y + shared * loading(pay) - own / 2))
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    dynamics = Dynamics(Factor(0.1, 0.01, Shape()), Factor(0.4, 0.7, Shape("lognormal")), correlation)
    expected = weights @ np.maximum(swap, 0) @ weights
    assert on_tree(dynamics, LOW_RATES, right).value == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "values", "trade"),
    [
        (HULL_WHITE, ONE, bermudan()),
        (G2PP, TWO, bermudan(index=ESTER, side="sell")),
        (tree(shape="piecewise", corners=(0.025, 0.03), steps_per_year=4), ONE, bermudan()),
        (tree(spread_form="additive", steps_per_year=4), ONE, bermudan(expiry="2026-09-01")),
        (tree(shape="lognormal", steps_per_year=4), (0.05, 0.3), cap(model="spread-tree")),
        (tree(steps_per_year=4), ONE, spread_option()),
    ],
)
def test_the_adjoint_is_the_slope_of_the_value(model, values, trade):
    values = np.array(values if model in (HULL_WHITE, G2PP) else (*values, 0.4, 0.5, 0.4))
    claims, move = Claims(position(trade), CURVES), np.random.default_rng(1).normal(size=CURVES.layout.size)
    up, down = (claims.value(model, values, CURVES.coefficients + step * move) for step in (1e-7, -1e-7))
    assert claims.evaluate(model, values, True).gradient @ move == pytest.approx((up - down) / 2e-7, rel=2e-5)


def test_delta_moves_evenly_as_the_exercise_boundary_passes_between_nodes():
    """The strikes span a node and more. On the plain tree, gamma is a row of spikes."""
    smooth = Dynamics(Factor(0.1, 0.01, Shape()), Factor(0.4, 0.0, Shape()), 0.0, 8)

    def wobble(dynamics):
        rights = (annual_receiver(2, 3, strike) for strike in np.linspace(0.018, 0.023, 9))
        gamma = np.diff([on_tree(dynamics, LOW_RATES, each).slopes().by_pv[-1] for each in rights])
        return np.abs(np.diff(gamma, 2)).max() / gamma.mean()

    assert wobble(smooth) < 0.01
    assert wobble(replace(smooth, smooth=False)) > 1


@pytest.mark.parametrize(
    ("model", "values", "cause"),
    [
        (
            tree(steps_per_year=256),
            (0.0, 0.008, 0.0, 0.5, 0),
            "lower the model's steps_per_year",
        ),
        (
            tree(scheme="plain", steps_per_year=1),
            (2, 0.008, 0.4, 0.5, 0),
            "raise the model's steps",
        ),
        (tree(), (0.05, 0.008, 0.0, 1.0, 0), "lower the model's spread_volatility"),
        (HULL_WHITE, (-0.4, 0.05), "bound its volatility or its reversion"),
    ],
)
def test_what_a_method_cannot_hold_is_refused_with_its_cure(model, values, cause):
    with pytest.raises(InputError, match=cause):
        model_value(CURVES, bermudan(), model, *values)


@pytest.mark.parametrize(
    ("rate", "spread", "cure"), [(-0.004, 0.005, "shift"), (0.01, -0.001, "spread_shift")]
)
def test_a_lognormal_factor_needs_a_shift_to_go_below_zero(rate, spread, cure):
    curve = LOW_RATES._replace(logs=-rate * LOW_RATES.years)
    plain, shifted = (Factor(0.1, 0.3, Shape("lognormal", shift)) for shift in (0.0, 0.01))
    certain = annual_receiver(1, 3, 0.5, curve, spread)
    with pytest.raises(InputError, match=f"stays above 0.0000%; raise the model's {cure}"):
        on_tree(Dynamics(plain, plain, 0.3, 4), curve, certain)
    swap = certain.bonds.pv.sum() + certain.spreads.annuity @ certain.spreads.forward
    assert on_tree(Dynamics(shifted, shifted, 0.3, 4), curve, certain).value == pytest.approx(swap, rel=1e-10)
