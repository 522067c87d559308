"""Caplets' deltas by simulation, with the Malliavin weight in place of the payoff's derivative."""

import numpy as np
from scipy.special import gammaincinv

from core.arrays import Floats
from core.models.levy.process import Driver, cumulant
from core.models.payoffs import Payoffs
from core.simulation import mean_and_error, normals
from core.special import normal_cdf


def malliavin_deltas(driver: Driver, caplets: Payoffs, paths: int, seed: int) -> tuple[Floats, Floats]:
    """Each caplet's derivative by the value of its first flow, and the standard error. None may have expired.

    In the measure of the payment, the forward process is ``F(0) exp(lambda (s Z + J) - drift)``, for a
    standard normal ``Z`` and the jumps ``J``. Integration by parts in ``Z`` makes the delta the mean of the
    payoff times ``Z / (lambda s F(0))``: the paper's proposition 4.2, with the ``h`` of least variance.
    Mirrored paths share their jumps, so the variance stays bounded however small the diffusion is. Jumps are
    drawn by their quantiles, which keeps the random numbers common when the parameters move.
    """
    (start, end), (growth, strike) = (
        each.reshape(-1, 2).T for each in (-driver.exposure(caplets.years), caplets.amount)
    )
    stretches = driver.stretches(caplets.expiry, caplets.tail)
    variance, jumps = np.zeros(len(end)), np.zeros((len(end), paths // 2))
    for stream, (share, diffused, shape, up, down) in enumerate(stretches, 1):
        variance += share**2 * diffused
        chances = normal_cdf(normals(seed, stream, 2, paths)[:, : paths // 2])
        for size, chance in zip((up / (1 - up * end), -down / (1 + down * end)), chances, strict=True):
            rows = np.flatnonzero(shape * size)
            jumps[rows] += share * size[rows, None] * gammaincinv(shape[rows, None], chance)
    exposure, shock = start - end, normals(seed, 0, 1, paths)
    # The diffusion's mean in this measure cancels against its part of the drift.
    only_jumps = [each._replace(variance=0 * each.variance) for each in stretches]
    drift = -np.diff(cumulant(only_jumps, end, np.column_stack([start, end]), np.arange(len(end))).real)
    deviation = (exposure * np.sqrt(variance))[:, None]
    logs = deviation * (shock - deviation / 2) + exposure[:, None] * np.tile(jumps, 2) - drift
    payoff = np.maximum(growth[:, None] * np.exp(logs) + strike[:, None], 0)
    # Most of the noise is that of Z ** 2, whose mean is known, on the paths that are exercised.
    control = (payoff > 0).mean(axis=1, keepdims=True) * (shock**2 - 1)
    return mean_and_error(payoff * shock / (deviation * growth[:, None]) - control)
