"""Hedges tranches with the index along simulated paths, and measures hedges of any origin."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.tranches.affine import Dynamics, riccati
from core.tranches.memory import LEAST_CHANGES
from core.tranches.shifted import variance_minimising
from core.tranches.simulation import factor_paths, loss_paths, passing_rates

BANDS = ((0.0, 0.03), (0.03, 0.06), (0.06, 0.09), (0.09, 0.12), (0.12, 0.22), (0.22, 1.0))
DAYS_A_YEAR = 252
YEARS = 5
CONFIDENCE = 0.99

# Losses move on this grid, which is fine where the rates of passing fall fast.
_EDGES = np.concatenate(
    [
        np.linspace(0, 0.06, 24, endpoint=False),
        np.linspace(0.06, 0.22, 16, endpoint=False),
        np.linspace(0.22, 1, 7),
    ]
)
_QUARTER = DAYS_A_YEAR // 4
_HIGHEST_COUPON = 0.05  # beyond it a tranche pays an upfront


class Gains(NamedTuple):
    """A protection seller's daily gains for a unit of notional; (days, paths, tranches), the index last.

    ``ratios`` holds, by strategy and in that shape, the index notional to buy protection on over each day.
    """

    names: list[str]
    gains: Floats
    ratios: Mapping[str, Floats]
    weights: Floats

    def hedged(self) -> dict[str, Floats]:
        """By strategy, with NaN on a day for which it gave no ratio."""
        own, index = self.gains[:, :, :-1], self.gains[:, :, -1:]
        return {"unhedged": own} | {name: own - each[:, :, :-1] * index for name, each in self.ratios.items()}


class Measures(NamedTuple):
    """By tranche. Volatility is that of daily gains over the unhedged one; each path has its own.

    The next two are losses at ``CONFIDENCE``: over the whole horizon, or along a lone path over a day.
    All cover only the ``days`` on which there was a ratio, and are NaN where a path has fewer than two.
    """

    mean_volatility: Floats
    median_volatility: Floats
    value_at_risk: Floats
    shortfall: Floats
    days: Floats


def measured(gains: Floats, unhedged: Floats, weights: Floats) -> Measures:
    """A day on which a path's gain is NaN is left out of both its hedged and its unhedged figures."""
    columns = (
        _of_tranche(gains[:, :, each], unhedged[:, :, each], weights) for each in range(gains.shape[2])
    )
    return Measures(*np.array(list(columns)).T)


def _of_tranche(gains: Floats, unhedged: Floats, weights: Floats) -> list[float]:
    known = np.isfinite(gains)
    counts = known.sum(axis=0)
    if counts.min() < 2:
        return [np.nan] * 4 + [int(counts.min())]
    shares = gains.std(axis=0, where=known) / np.maximum(unhedged.std(axis=0, where=known), 1e-300)
    losses, chances = (
        (-gains.sum(axis=0, where=known), weights)
        if len(weights) > 1
        else (-gains[known], np.full(counts[0], 1 / counts[0]))
    )
    at_risk = quantiles(losses, chances, np.array([CONFIDENCE]))[0]
    shortfall = at_risk + chances @ np.maximum(losses - at_risk, 0) / (1 - CONFIDENCE)
    median = quantiles(shares, weights, np.array([0.5]))[0]
    return [float(weights @ shares), median, at_risk, shortfall, int(counts.min())]


def quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """(draws, columns) to (levels, columns)."""
    return np.asarray(np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf"))


def simulated_gains(
    dynamics: Dynamics,
    start: tuple[float, float],
    days: int,
    paths: int,
    seed: int,
    *,
    rate: float = 0.05,
    stress: float = 1.0,
    pricing: bool = False,
    progress: Callable[[], object] = tuple,
) -> Gains:
    """Five-year tranches struck at par in the model itself, with no shift or recovery, as Eksi's are."""
    random, levels, years = np.random.default_rng(seed), (_EDGES[:-1] + _EDGES[1:]) / 2, days / DAYS_A_YEAR
    factors = factor_paths(dynamics, start, years, days, paths, random, pricing)
    states, weights = loss_paths(dynamics, levels, factors, years, random, stress)
    low, high = np.array([*BANDS, (0.0, 1.0)]).T[:, :, None]
    widths = np.diff(np.clip(_EDGES, low, high)) / (high - low)  # tranches by levels
    table = riccati(dynamics, tuple(dynamics.falling(levels).tolist()), YEARS)
    payments = _QUARTER * np.arange(1, 4 * YEARS + 1)
    gains, ratios = np.empty((2, days + 1, paths, len(widths)))
    coupons, paid, left = np.zeros(len(widths)), np.zeros((paths, len(widths))), np.ones((paths, len(widths)))
    for day in range(days + 1):
        ahead = (payments[payments > day] - day) / DAYS_A_YEAR
        own, on_y, on_z = table.at(ahead)
        standing, now = np.arange(len(levels)) >= states[day][:, None], np.exp(-rate * day / DAYS_A_YEAR)
        exponents = (
            factors[day].T @ np.array([on_y.ravel(), on_z.ravel()])
            + (own + dynamics.alpha(levels) * ahead[:, None]).ravel()
        )
        chance = np.exp(-exponents).reshape(paths, *own.shape)
        # A loss is paid with the next coupon, so a level that stands on each date saves that much.
        factor = now * np.exp(-rate * ahead)
        saved = factor - np.append(factor[1:], 0.0)
        legs = np.array([saved, factor / 4])
        by_level = [(legs @ each) * standing[:, None] for each in (chance, chance * on_y, chance * on_z)]
        if day == 0:
            kept, annuity = by_level[0][0] @ widths.T
            coupons = np.minimum((factor[0] - kept) / annuity, _HIGHEST_COUPON)
        elif day % _QUARTER == 0:
            remaining = standing @ widths.T
            paid, left = paid + now * (coupons / 4 * remaining + remaining - left), remaining
        passed, by_y, by_z = ((each[:, :1] + coupons[:, None] * each[:, 1:]) * widths for each in by_level)
        gains[day] = paid + passed.sum(axis=2) - factor[0] * left
        rates = passing_rates(dynamics, levels, factors[day])
        ratios[day] = variance_minimising(
            dynamics, factors[day], passed, by_y.sum(axis=2), by_z.sum(axis=2), rates
        )
        progress()
    daily, names = np.diff(gains, axis=0), [band_name(*each) for each in BANDS]
    return Gains(names, daily, {"variance_minimising": ratios[:-1], "regression": regressed(daily)}, weights)


def regressed(gains: Floats) -> Floats:
    """Each day's least-squares slope on the index over the days before it. The first days have none."""
    index, count = gains[:, :, -1:], np.arange(len(gains))[:, None, None]
    x, y, xx, xy = (np.cumsum(each, axis=0) - each for each in (index, gains, index**2, index * gains))
    spread = count * xx - x**2
    return np.asarray(
        np.where(
            (count >= LEAST_CHANGES) & (spread > 0), (count * xy - x * y) / np.maximum(spread, 1e-100), np.nan
        )
    )


def band_name(attach: float, detach: float) -> str:
    return f"{100 * attach:g}-{100 * detach:g}%"
