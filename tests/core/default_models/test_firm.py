from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import multivariate_normal

from core.default_models.firm import Firm, assets_of

FIRM = Firm(assets=150, volatility=0.25, drift=0.01, debt=100, maturity=2.0, barrier=80)
JUMPY = replace(FIRM, jump_intensity=0.8, jump_mean=-0.2, jump_volatility=0.15)
YEARS = np.array([0.5, 1.0, 2.0, 2.5, 5.0])


def within_errors(found, hits):
    return abs(found - hits.mean()) < 3 * hits.std() / len(hits) ** 0.5


def test_mertons_chance_is_that_of_exercising_a_put():
    peer = [
        ql.blackFormulaCashItmProbability(ql.Option.Put, 100, 150 * np.exp(0.01 * t), 0.25 * t**0.5)
        for t in YEARS
    ]
    assert FIRM.short(YEARS) == pytest.approx(peer, abs=1e-14)
    assert FIRM.merton(YEARS) == pytest.approx([0, 0, peer[2], peer[2], peer[2]], abs=1e-14)


def test_jumps_of_no_size_change_nothing():
    assert replace(FIRM, jump_intensity=10).short_with_jumps(20 * YEARS) == pytest.approx(
        FIRM.short(20 * YEARS), abs=1e-11
    )


def test_the_jump_form_agrees_with_simulated_assets_that_grow_at_the_drift():
    random = np.random.default_rng(4)
    counts = random.poisson(0.8 * 2, 400_000)
    jumps = np.bincount(
        np.arange(len(counts)).repeat(counts), random.normal(-0.2, 0.15, counts.sum()), len(counts)
    )
    trend = 0.01 - 0.25**2 / 2 - 0.8 * (np.exp(-0.2 + 0.15**2 / 2) - 1)
    assets = 150 * np.exp(2 * trend + 0.25 * 2**0.5 * random.normal(size=len(counts)) + jumps)
    assert within_errors(150 * np.exp(0.02), assets)
    assert within_errors(JUMPY.merton_with_jumps(np.array([2.0]))[0], assets < 100)


def test_first_passage_agrees_with_simulation_between_brownian_bridges():
    random, paths = np.random.default_rng(5), 200_000
    logs, alive = np.full(paths, np.log(150)), np.ones(paths)
    for end, step, found in zip(YEARS, np.diff(YEARS, prepend=0), FIRM.first_passage(YEARS), strict=True):
        last, floor = logs, np.log(80 if end <= 2 else 100)
        logs = last + (0.01 - 0.25**2 / 2) * step + 0.25 * step**0.5 * random.normal(size=paths)
        alive = alive * -np.expm1(
            -2 * np.maximum(last - floor, 0) * np.maximum(logs - floor, 0) / (0.25**2 * step)
        )
        alive = alive * (end != 2 or logs > np.log(100))
        assert within_errors(1 - found, alive)


def test_a_barrier_near_zero_is_merton_and_one_at_the_debt_is_plain_first_passage():
    assert replace(FIRM, barrier=1e-3).first_passage(YEARS[:3]) == pytest.approx(
        FIRM.merton(YEARS[:3]), abs=1e-14
    )
    plain, near = (replace(FIRM, barrier=barrier).first_passage(YEARS) for barrier in (100, 100 - 1e-9))
    assert near == pytest.approx(plain, abs=1e-9)
    # With no trend, reflection doubles the chance of ending below.
    still = replace(FIRM, barrier=100, drift=0.25**2 / 2)
    assert still.first_passage(YEARS) == pytest.approx(2 * still.short(YEARS), abs=1e-14)


@pytest.mark.parametrize("later", [1 / 365, 0.5, 30])
def test_the_step_agrees_with_the_bivariate_normal_form(later):
    """With no trend, survival is a sum over two reflections, as in lemma 2 of Gehmlich and Schmidt."""
    still, total = replace(FIRM, drift=0.25**2 / 2), 2 + later
    survival, rho = 0.0, (2 / total) ** 0.5
    for sign, start in ((1, np.log(150 / 100)), (-1, np.log(80**2 / 150 / 100))):
        for side in (1, -1):
            cov = [[1, side * rho], [side * rho, 1]]
            limits = [start / 0.25 / 2**0.5, side * start / 0.25 / total**0.5]
            survival += sign * side * multivariate_normal.cdf(limits, cov=cov, abseps=1e-12, releps=1e-12)
    assert 1 - still.first_passage(np.array([total]))[0] == pytest.approx(survival, abs=1e-9)


def test_a_quiet_firm_that_shrinks_defaults_when_its_trend_says():
    quiet = replace(FIRM, volatility=0.001, drift=-0.1, barrier=100)
    assert quiet.first_passage(np.array([3.9, 4.2])) == pytest.approx([0, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("assets", "volatility"), [(150, 0.25), (60, 0.3), (101, 0.01), (1e6, 0.4), (120, 2.0)]
)
def test_the_equity_gives_back_the_assets(assets, volatility):
    call = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Call, 95), assets, volatility * 2**0.5, 1.0)
    equity_volatility = volatility * call.deltaForward() * assets / call.value()
    assert assets_of(call.value(), equity_volatility, 95, 2) == pytest.approx((assets, volatility), rel=1e-9)
