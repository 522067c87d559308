"""The simulation's parts."""

import numpy as np
import pytest

from core.cva.paths import IntensityPaths, RatePaths, party_shock, square_root_step
from core.cva.skeleton import Skeleton
from core.models.cir import Cir
from core.models.multi_curve.hjm import Claims, Hjm
from core.simulation import mean_and_error
from tests.support.cva import GENERAL, RISKY

MODEL = Hjm(**GENERAL)


def claims(count, first):
    """Bonds, coupons of three tenors and FRAs."""
    start = np.linspace(first, 40, count)
    tenor, power = np.resize([0.25, 0.5, 1.0], count), np.resize([0.0, 1.0, 1.0, -1.0], count)
    return Claims(start + tenor * (power > 0), start, start + tenor, tenor, power)


def test_discounted_claims_are_martingales_even_over_long_steps():
    rates = RatePaths(MODEL, 40_000, seed=1)
    for years in (2.0, 5.0, 10.0):
        rates.advance(years)
    means, errors = mean_and_error(rates.discounted(MODEL.loadings(claims(24, 10), 10.0)))
    assert (np.abs(means - 1) < 3 * errors).all()


@pytest.mark.parametrize("years", [0.1, 5.0, 25.0])
def test_a_few_claims_give_the_value_of_all(years):
    rates, weights = RatePaths(MODEL, 1000, seed=1), np.random.default_rng(1).normal(size=600)
    for time in np.linspace(0, years, 21)[1:]:
        rates.advance(time)
    loadings = MODEL.loadings(claims(600, years), years)
    skeleton = Skeleton(loadings, MODEL.spread(np.array([years]))[:, :, 0])
    few, every = rates.discounted(skeleton.loadings), rates.discounted(loadings)
    misses = skeleton.gathered(weights) @ few - weights @ every
    assert len(few) < 30
    assert np.abs(misses).mean() < 1e-6 * np.abs(weights).sum()
    assert skeleton.scattered(few.mean(axis=1)) == pytest.approx(every.mean(axis=1), abs=1e-5)


@pytest.mark.parametrize("start", [1e-4, 1.0])
def test_a_square_root_step_has_the_exact_mean_and_variance_on_both_branches(start):
    k, volatility, step = 0.2, 1.5, 0.1
    moved = square_root_step(
        np.full(200_000, start), k, 1.0, volatility, step, np.random.default_rng(2).normal(size=200_000)
    )
    kept = np.exp(-k * step)
    mean = 1 + (start - 1) * kept
    variance = volatility**2 * (1 - kept) / k * (start * kept + (1 - kept) / 2)
    for draws, expected in ((moved, mean), ((moved - mean) ** 2, variance)):
        assert abs(draws.mean() - expected) < 3 * draws.std() / np.sqrt(len(draws))
    assert moved.min() >= 0


def test_an_intensity_gives_back_the_markets_survival_and_hazard():
    rates, intensity = RatePaths(MODEL, 10_000, seed=3), IntensityPaths(Cir(**RISKY), 10_000)
    for step in range(1, 41):
        intensity.advance(step / 8, party_shock(rates.advance(step / 8), 0.7, 0, step, seed=3))
    survival, excess = intensity.departures()
    means, errors = mean_and_error(np.array([survival - 1, survival * excess]))
    assert (np.abs(means) < 3 * errors).all()
