"""Simulated daily swap rates, and a batch PCA to hold the running one against."""

from datetime import timedelta

import numpy as np

from tests.support.markets import ESTER, SIX, TODAY, quotes

YEARS = np.array([3, 5, 7, 10, 15, 20, 30])
KEYS = [f"IR_SWAP/RATE/EUR/2D/6M/{years}Y" for years in YEARS]
MARKET = quotes(ESTER, SIX)


def history(count, seed=1):
    """The quotes of so many weekdays before today, by date. They lead up to ``MARKET``."""
    random, decay = np.random.default_rng(seed), np.exp(-YEARS / 6)
    shapes = np.array([4.0 + 0 * decay, 4 * (decay.mean() - decay), 8 * (decay * YEARS / 6 - 0.24)])
    moves = 1e-4 * (random.normal(size=(count, 3)) @ shapes + 0.15 * random.normal(size=(count, len(KEYS))))
    levels = np.round(np.array([MARKET[key] for key in KEYS]) - moves.cumsum(axis=0), 7)
    days = (TODAY - timedelta(days=back) for back in range(1, 2 * count + 5))
    weekdays = (day for day in days if day.weekday() < 5)
    pairs = sorted(zip(weekdays, levels.tolist(), strict=False))
    return {day: dict(zip(KEYS, row, strict=True)) for day, row in pairs}


def assert_matches_batch(values, moves, tolerance=1e-10):
    """By a singular value decomposition of the centred moves, which forms no covariance."""
    _, singular, rows = np.linalg.svd(moves - moves.mean(axis=0), full_matrices=False)
    loadings = np.array([values["loadings"][name] for name in ("level", "slope", "curvature")])
    signed = rows[:3] * np.sign((rows[:3] * loadings).sum(axis=1))[:, None]
    assert values["moves"] == len(moves)
    np.testing.assert_allclose(loadings, signed, rtol=0, atol=tolerance)
    np.testing.assert_allclose(values["deviations"], singular / np.sqrt(len(moves) - 1), rtol=tolerance)
    np.testing.assert_allclose(
        values["explained_variance"], singular**2 / (singular**2).sum(), rtol=tolerance
    )


def moves_of(days):
    return np.diff([[day[key] for key in KEYS] for day in days], axis=0)
