"""Paths of the factors, and of the pool's losses."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.tranches.affine import Dynamics


class LossPaths(NamedTuple):
    """``states`` counts the levels that have been passed; (steps + 1, paths). ``weights`` sum to one."""

    states: Ints
    weights: Floats


def factor_paths(
    dynamics: Dynamics,
    start: tuple[float, float],
    years: float,
    steps: int,
    paths: int,
    random: np.random.Generator,
    pricing: bool,
) -> Floats:
    """Under the pricing measure or the real one; (steps + 1, 2, paths).

    Each step draws from the exact law of a square-root process, with ``Z`` held still in ``Y``'s drift.
    """
    step, factors = years / steps, np.empty((steps + 1, 2, paths))
    factors[0] = np.array(start)[:, None]

    def moved(x: Floats, drift: Floats | float, reversion: float, sigma: float) -> Floats:
        unit = sigma**2 * (-np.expm1(-reversion * step) / reversion if reversion else step) / 4
        jumps = random.poisson(x * np.exp(-reversion * step) / (2 * unit))
        return np.asarray(2 * unit * random.standard_gamma(jumps + 2 * drift / sigma**2))

    for row in range(steps):
        y, z = factors[row]
        later = moved(
            z,
            dynamics.kappa_z * dynamics.theta,
            dynamics.kappa_z + pricing * dynamics.lambda_z,
            dynamics.sigma_z,
        )
        pull = dynamics.kappa_y * (z + later) / 2
        factors[row + 1] = (
            moved(y, pull, dynamics.kappa_y + pricing * dynamics.lambda_y, dynamics.sigma_y),
            later,
        )
    return factors


def passing_rates(dynamics: Dynamics, levels: Floats, factors: Floats) -> Floats:
    """The rate at which each level is passed; (2, paths) to (paths, levels)."""
    return np.asarray(dynamics.alpha(levels) + factors.T @ dynamics.betas(dynamics.falling(levels)))


def loss_paths(
    dynamics: Dynamics,
    levels: Floats,
    factors: Floats,
    years: float,
    random: np.random.Generator,
    stress: float = 1.0,
) -> LossPaths:
    """Losses on a rising grid of levels, given the factors.

    For importance sampling, every second path has all its rates multiplied by ``stress``. Each path is then
    weighted by its true likelihood over the mean of both, which keeps all weights under twice the plain one.
    """
    steps, paths = len(factors) - 1, factors.shape[2]
    states, boost = np.zeros((steps + 1, paths), np.int64), np.where(np.arange(paths) % 2, stress, 1.0)
    rows, odds = np.arange(paths), np.zeros(paths)  # the logarithm of the stressed likelihood over the true
    for row in range(steps):
        rates = np.pad(
            passing_rates(dynamics, levels, (factors[row] + factors[row + 1]) / 2), ((0, 0), (0, 1))
        )
        state, left = states[row].copy(), np.full(paths, years / steps)
        while left.any():
            rate = rates[rows, state]
            wait = random.standard_exponential(paths) / np.maximum(boost * rate, 1e-300)
            jumped = np.flatnonzero(wait < left)
            odds -= (stress - 1) * rate * np.minimum(wait, left)
            odds[jumped] += np.log(stress)
            state[jumped] = (rates[jumped] > (random.random(len(jumped)) * rate[jumped])[:, None]).sum(axis=1)
            left = np.maximum(left - wait, 0)
        states[row + 1] = state
    weights = np.exp(-np.logaddexp(0, odds))
    return LossPaths(states, weights / weights.sum())
