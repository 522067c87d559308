"""An option on a tranche, under the shifted dynamics.

Only the factors are simulated. Given their path, the law of the loss at expiry is known, and so is the
tranche's value there. The paths are scaled to give back today's surface, so a payer less a receiver is
exactly the forward tranche.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.legs import Contract
from core.curves.curve import Curve
from core.dates.cds_dates import accrued_years, settlement_day
from core.instruments.cds import CdsPosition
from core.tranches.affine import Dynamics
from core.tranches.legs import contract_weights, factors, interpolation
from core.tranches.shifted import Shifted, unpassed
from core.tranches.simulation import factor_paths

PATHS = 4096

_SEED = 2011  # fixed, so that a price is a function of the market alone
_STEPS_A_YEAR = 24


class OptionValue(NamedTuple):
    """For the whole pool's notional. ``by_law`` is (nodes, states), and ``by_inputs`` is by the recovery and
    then the discount curve's coefficients, with the law held still. ``exercised`` is a probability.
    """

    pv: float
    by_law: Floats
    by_inputs: Floats
    exercised: float


@lru_cache(maxsize=64)
def _paths(dynamics: Dynamics, start: tuple[float, float], days: int) -> tuple[Floats, Floats]:
    """The factors at expiry, and their integrals up to it."""
    steps, years = max(math.ceil(days / 365 * _STEPS_A_YEAR), 1), max(days, 1e-3) / 365
    paths = factor_paths(dynamics, start, years, steps, PATHS, np.random.default_rng(_SEED), pricing=True)
    return paths[-1], (paths[:-1] + paths[1:]).sum(axis=0) * years / steps / 2


def option_value(
    position: CdsPosition, model: Shifted, nodes: Ints, law: Floats, discount: Curve
) -> OptionValue:
    assert position.option and position.band
    (expiry, payer, strike), band = position.option, np.array(position.band)
    dates, protection, annuity = contract_weights(Contract(expiry + 1, position.end), discount)
    premium = -position.coupon * annuity
    rebate = position.coupon * accrued_years(expiry + 1, position.end)
    premium[:, 0] += (rebate - strike) * factors(discount, np.array([settlement_day(expiry)]))[:, 0]
    legs = np.array([protection, premium]) * (1 if payer else -1)
    steps, by_recovery = (
        -np.diff(np.array(each(*band)), axis=1) for each in (model.losses.payoffs, model.losses.by_recovery)
    )
    used = np.flatnonzero(np.abs(steps).sum(axis=0) + 1e-3 * np.abs(by_recovery).sum(axis=0) > 1e-9)
    weights = legs[:, 0].T @ steps[:, used]  # of each date's chance of not passing each level

    spread = interpolation(nodes, dates)
    chance, years = spread @ unpassed(law)[:, used], (dates - expiry) / 365
    final, summed = _paths(model.dynamics, model.factors, expiry - int(nodes[0]))
    before = np.exp(-summed.T @ model.dynamics.betas(model.dynamics.falling(model.levels[used])))
    before /= before.mean(axis=0)
    loadings = model.riccati(years[-1]).at(years, used)[1:].reshape(2, -1)
    after = np.exp(-final.T @ loadings).reshape(PATHS, *chance.shape)
    after /= np.einsum("pdx,px->dx", after, before) / PATHS

    # The tranche is worth the sum of its parts over the levels that are not yet passed.
    parts = np.einsum("pdx,dx->px", after, weights * chance / chance[0])
    values, standing = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1], before * chance[0]
    taken, masses = np.maximum(values, 0), np.diff(standing, prepend=0.0)
    live = np.cumsum(masses * (values > 0), axis=1)
    by_weights = np.einsum("pdx,px->dx", after, live) / PATHS * chance / chance[0]
    by_chance = by_weights * weights / chance
    by_chance[0] += (-np.diff(taken, append=0.0) * before).mean(axis=0) - (by_weights * weights).sum(
        axis=0
    ) / chance[0]
    by_unpassed = np.zeros(law.shape)
    by_unpassed[:, used] = spread.T @ by_chance
    return OptionValue(
        float((masses * taken).sum() / PATHS),
        np.cumsum(by_unpassed[:, ::-1], axis=1)[:, ::-1],
        np.append(
            ((legs[:, 0].T @ by_recovery[:, used]) * by_weights).sum(),
            np.einsum("lzd,dx,lx->z", legs[:, 1:], by_weights, steps[:, used]),
        ),
        float(live[:, -1].mean()) if len(used) else 0.0,
    )
