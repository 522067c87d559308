import numpy as np
import pytest
import QuantLib as ql

from core import InputError
from core.models.discounts import Discounts
from core.models.market.evolution import Evolution
from core.models.market.lattice import Sampling, batch_mean
from core.models.market.libor import Grid, LiborMarketModel
from core.models.market.loadings import Loadings
from tests.support.market_models import (
    CURVE,
    LMM,
    YEARS,
    bermudan,
    bond,
    caplets,
    european,
    model,
    swap_values,
)

MEASURES = ["spot", "terminal"]
FORM, VALUES = Loadings(3, (0, 2, 5, 10, 20)), np.array(list(LMM.values()))
TEN_YEARS = FORM.model(VALUES, Grid(CURVE, 0.5, 10))


def black_caplet(start, strike):
    """From the documented vol of the forward, and QuantLib's formula."""
    ahead = np.arange(0.5, start + 0.1, 0.5)
    forward, annuity = (bond(start) / bond(start + 0.5) - 1) / 0.5, bond(start + 0.5) * 0.5
    vols = (0.0065 + (0.006 - 0.0065 + 0.009 * 0.5 * ahead) * np.exp(-0.5 * ahead)) / (forward + 0.03)
    deviation = np.interp(start, (0, 2, 5, 10), (0.8, 1.05, 1.1, 1)) * np.sqrt(vols @ vols * 0.5)
    return ql.blackFormula(ql.Option.Call, strike, forward, deviation, annuity, 0.03), deviation


@pytest.mark.parametrize("measure", MEASURES)
def test_simulation_gives_back_todays_bonds_and_blacks_caplets(measure):
    """On the raw paths, with no control variate."""
    starts = np.arange(0.5, 10, 0.5)
    units, expiry = np.eye(21), np.tile(starts, 3)
    at_start, at_end = units[1:-1] * bond(starts)[:, None], units[2:] * bond(starts + 0.5)[:, None]
    claims = np.vstack([at_start, units[[20] * 19] * bond(10), at_start - 1.015 * at_end])
    evolution = Evolution(TEN_YEARS, measure, expiry, claims)
    values = evolution.run(Sampling(8192, 1).shocks(evolution.times, 3)).values
    means, errors = batch_mean(np.vstack([values[:38], np.maximum(values[38:], 0)]))
    expected = np.concatenate(
        [bond(starts), [bond(10)] * 19, [black_caplet(each, 0.03)[0] for each in starts]]
    )
    scores = (means - expected) / (errors + 1e-14)
    assert np.abs(scores).max() < 4
    assert np.sqrt(np.mean(scores**2)) < 1.5
    assert errors[:38].max() < 3e-4
    assert (errors / expected)[40:].max() < 0.01  # so that the test has power


def test_the_fits_formula_and_the_published_vols_are_blacks_on_the_grid():
    kind, values = model("lmm", LMM)
    starts = np.arange(0.5, 10, 0.5)
    for strike in (0.01, 0.045):
        prices, deviations = np.array([black_caplet(each, strike) for each in starts]).T
        assert kind.pricer(caplets(0.5, 10, strike).flows, CURVE)(values) == pytest.approx(prices, abs=1e-13)
    assert TEN_YEARS.caplet_volatilities() == pytest.approx(deviations / np.sqrt(starts))


@pytest.mark.parametrize(
    "option",
    [european(2.1, 10, 0.03, basis=0.002), european(5, 5, 0.045), caplets(0.2, 4, 0.025, period=0.25)],
    ids=["swaption", "out of the money", "cap between the grid's dates"],
)
def test_both_measures_agree_with_the_fits_formula(option):
    for measure in MEASURES:
        kind, values = model("lmm", LMM, measure=measure)
        found, formula = kind.value(values, option, False), kind.pricer(option.flows, CURVE)(values).sum()
        assert abs(found.pv - formula) < 3 * found.standard_error < 0.025 * formula


def test_at_the_greatest_shift_it_is_ho_lees_model():
    """Then each period's growth is lognormal, with a vol of the period times the short rate's."""
    grid = Grid(CURVE, 0.25, 10.25)
    gaussian = LiborMarketModel(grid, 4 - 1e-9, np.triu(np.full((41, 41), 0.25 * 0.01))[..., None])
    convexity = gaussian.futures_convexity()
    for period in (4, 20, 40):
        futures, start = grid.forwards[period] + convexity[period], period / 4
        bias = ql.HullWhite.convexityBias(100 * (1 - futures), start, start + 0.25, 0.01, 1e-7)
        assert convexity[period] == pytest.approx(bias, rel=1e-5)


def test_futures_convexity_matches_a_plain_risk_neutral_simulation():
    """By Euler's scheme in the shifted forwards, each of which has its driftless twin as a control."""
    random, forwards = np.random.default_rng(3), TEN_YEARS.grid.forwards[:, None]
    shifted = np.tile(forwards + 0.03, (1, 3000))
    twins, cuts = shifted.copy(), 8
    for period in range(19):
        live, loadings = slice(period, None), TEN_YEARS.loadings[period, period:] * np.sqrt(0.5 / cuts)
        for cut in range(cuts):
            shares = 0.5 * shifted[live] / (1 + 0.5 * (shifted[live] - 0.03))
            shares[0] *= 1 - (cut + 0.5) / cuts
            shock = random.standard_normal((3, 1500))
            moved = loadings @ np.hstack([shock, -shock]) - (loadings**2).sum(axis=1, keepdims=True) / 2
            twins[live] *= np.exp(moved)
            shifted[live] *= np.exp(moved + np.tril(loadings @ loadings.T) @ shares)
        excess = (shifted - twins)[period + 1].reshape(2, -1).mean(axis=0)
        assert abs(excess.mean() - TEN_YEARS.futures_convexity()[period + 1]) < 3 * excess.std() / 1500**0.5


@pytest.mark.parametrize(
    ("measure", "option"),
    [
        ("spot", caplets(0.2, 3, 0.025, period=0.25)),
        ("terminal", caplets(0.5, 3, 0.025, sign=-1)),
        ("spot", european(2.1, 5, 0.03, basis=0.002)),
        ("terminal", bermudan(0.0, 5, 0.025)),
    ],
    ids=["cap", "floor", "swaption", "bermudan"],
)
def test_pathwise_slopes_equal_bumps(measure, option):
    kind, values = model("lmm", LMM, measure=measure, paths=1024)
    found, random, flows = kind.value(values, option, True), np.random.default_rng(0), option.flows
    growth, logs, own = (random.normal(0, 1e-9, len(each)) for each in found[2:])
    logs[0] = 0
    floating = flows.floating._replace(growth=flows.floating.growth + growth)
    for point, moved, expected in (
        (values, option._replace(discounts=Discounts(YEARS, CURVE.logs + logs)), found.by_logs @ logs),
        (values, option._replace(flows=flows._replace(floating=floating)), found.by_growth @ growth),
        (values + own, option, found.by_values @ own),
    ):
        assert kind.value(point, moved, False).pv - found.pv == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("strike", [-0.05, 0.03, 0.5])
def test_parity_is_exact_despite_the_noise(strike):
    kind, values = model("lmm", LMM, paths=512)
    payer, receiver = (european(3, 5, strike, sign=sign, basis=0.002) for sign in (1, -1))
    paying, receiving = (kind.value(values, each, False).pv for each in (payer, receiver))
    assert paying - receiving == pytest.approx(swap_values(payer)[0], abs=1e-13)


@pytest.mark.history
def test_the_standard_error_is_the_spread_between_seeds():
    option = european(2, 3, 0.03)
    found = [model("lmm", LMM, seed=seed, paths=1024)[0].value(VALUES, option, False) for seed in range(60)]
    pv, error = np.array([each[:2] for each in found]).T
    assert pv.std(ddof=1) == pytest.approx(np.sqrt(np.mean(error**2)), rel=0.25)
    assert error.mean() < 0.4 * 0.755 * pv.mean() / np.sqrt(1024)  # plain sampling's, with the same control


def test_all_the_factors_give_the_documented_correlation():
    ahead = np.linspace(0, np.sqrt(30), 24) ** 2
    directions = Loadings(24, (0,)).directions(VALUES, ahead)
    expected = np.exp(-0.3 * np.abs(np.subtract.outer(np.sqrt(ahead), np.sqrt(ahead))))
    assert directions @ directions.T == pytest.approx(expected)


def test_what_it_cannot_simulate_is_refused_with_the_cure():
    kind, values = model("lmm", LMM)
    with pytest.raises(InputError, match=r"is -0\.039.*raise the model's bounds\.shift"):
        kind.value(values, european(1, 2, 0.0)._replace(discounts=Discounts(YEARS, 0.04 * YEARS)), False)
    with pytest.raises(InputError, match="360 forwards, more than the limit of 240"):
        model("lmm", LMM, period_months=1)[0].value(values, european(10, 20, 0.03), False)
    with pytest.raises(InputError, match="lower the model's paths"):
        model("lmm", LMM, paths=131_072)[0].value(values, european(39, 1, 0.03), False)
    with pytest.raises(InputError, match="overflow"):
        kind.value(np.array([0.0, 0.1, 0.1, *values[3:]]), european(30, 10, 0.03), False)
    with pytest.raises(InputError, match="scale_years must rise"):
        model("lmm", LMM, scale_years=(5, 2))
