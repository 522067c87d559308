"""Estimates the dynamics from a history of observations, by quasi-maximum likelihood."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from core.arrays import Floats
from core.errors import InputError
from core.least_squares import bounded_step
from core.tranches.affine import Dynamics, transition
from core.tranches.kalman import Belief, Measurement
from core.tranches.zero_spreads import Observation

LEAST_DAYS = 20
MAX_ITERATIONS = 150

_BOUNDS = {
    **dict.fromkeys(("theta", "kappa_y", "kappa_z"), (1e-5, 9.0)),
    **dict.fromkeys(("sigma_y", "sigma_z"), (1e-3, 2.9)),
    **dict.fromkeys(("lambda_y", "lambda_z"), (-2.9, 9.0)),
    **dict.fromkeys(("a0", "b0"), (0.1, 990.0)),
    **dict.fromkeys(("gamma", "c0"), (1e-7, 9.0)),
}
_NOISE_BOUNDS = (1e-7, 1.0)
_PROBE = 1e-6
_LEAST_GAIN = 1e-3  # of the log likelihood


class Run(NamedTuple):
    """The filter over a history. ``factors`` is (days, 2); ``residuals`` are its standardised errors."""

    likelihood: float
    factors: Floats
    residuals: Floats


class History:
    """Each day's time in years, and its observations. Days without any are gaps."""

    def __init__(self, days: Sequence[tuple[float, Sequence[Observation]]]) -> None:
        days = [each for each in days if each[1]]
        if len(days) < LEAST_DAYS:
            raise InputError(
                f"{len(days)} days have usable tranche prices, and at least {LEAST_DAYS} are needed"
            )
        self._gaps = np.diff([time for time, _ in days]).round(12).tolist()
        self.observed = np.array([each for _, own in days for each in own])
        self._day = np.arange(len(days)).repeat([len(own) for _, own in days])
        self._firsts = np.flatnonzero(np.diff(self._day, prepend=-1))

    def run(self, dynamics: Dynamics) -> Run:
        """The innovations' quadratic form is the sum of that of the factors' moves and of what is left."""
        seen, belief, rows = Measurement.of(dynamics, self.observed), Belief.stationary(dynamics), []
        moments = {gap: transition(dynamics, gap).tolist() for gap in set(self._gaps)}
        for gap, evidence in zip(
            [None, *self._gaps], np.add.reduceat(seen.evidence, self._firsts).tolist(), strict=True
        ):
            before = belief if gap is None else belief.predicted(moments[gap])
            belief, shrunk = before.updated(evidence)
            rows.append((*before, belief.y, belief.z, shrunk))
        was_y, was_z, yy, yz, zz, y, z, shrinking = np.array(rows).T
        left = (seen.gap - seen.on_y * y[self._day] - seen.on_z * z[self._day]) / seen.noise
        moves = (
            (z - was_z) / np.sqrt(zz),
            (y - was_y - yz / zz * (z - was_z)) / np.sqrt(np.maximum(yy - yz**2 / zz, 1e-30)),
        )
        residuals = np.concatenate([left, *moves])
        sizes = shrinking.sum() + np.log(2 * math.pi * seen.noise**2).sum()
        return Run(
            -float(residuals @ residuals + sizes) / 2, np.maximum(np.column_stack([y, z]), 0), residuals
        )


def estimates(history: History, start: Dynamics) -> Iterator[tuple[Dynamics, float]]:
    """Ever better parameters with their log likelihood, by scoring. The last is the estimate."""
    bands, band = np.unique(history.observed[:, :2], axis=0, return_inverse=True)
    typical = np.bincount(band.ravel(), history.observed[:, 5]) / np.bincount(band.ravel())
    names = start.names
    signed = np.array([name.startswith("lambda") for name in names] + [False] * len(bands))

    def placed(values: Floats) -> Floats:
        return np.where(signed, values, np.log(np.maximum(np.abs(values), 1e-300)))

    def dynamics(x: Floats) -> Dynamics:
        values = np.where(signed, x, np.exp(x)).tolist()
        noise = tuple((a, d, each) for (a, d), each in zip(bands.tolist(), values[len(names) :], strict=True))
        return replace(start, **dict(zip(names, values, strict=False)), noise=noise)

    def run(x: Floats) -> Run:
        try:
            with np.errstate(all="ignore"):
                found = history.run(dynamics(x))
        except (ArithmeticError, ValueError):  # a trial far from the data
            return Run(-math.inf, x, x)
        return found if math.isfinite(found.likelihood) else Run(-math.inf, x, x)

    low, high = placed(np.array([*map(_BOUNDS.get, names), *[_NOISE_BOUNDS] * len(bands)]).T)
    x = np.clip(
        placed(np.array([*(getattr(start, name) for name in names), *(0.1 * typical + 1e-5)])), low, high
    )
    if (best := run(x)).likelihood == -math.inf:
        raise InputError("the starting parameters give no likelihood")
    damping, idle = 1e-3, 0
    for _ in range(MAX_ITERATIONS):
        yield dynamics(x), best.likelihood
        probes = [
            each if each.likelihood > -math.inf else best for each in map(run, x + _PROBE * np.eye(len(x)))
        ]
        gradient = np.array([best.likelihood - each.likelihood for each in probes]) / _PROBE
        slopes = np.array([each.residuals - best.residuals for each in probes]) / _PROBE
        # A variance's information is twice what its residuals show.
        curvature = slopes @ slopes.T
        curvature[len(names) :, len(names) :] *= 2
        before = best.likelihood
        for _ in range(12):
            step = bounded_step(
                curvature + damping * np.diag(curvature.diagonal() + 1) + 1e-3 * np.eye(len(x)),
                gradient,
                low - x,
                high - x,
            )
            step /= max(float(np.abs(step).max()), 1.0)
            trial, found = max(
                ((each, run(each)) for each in (x + step, x + step / 2)), key=lambda each: each[1].likelihood
            )
            if found.likelihood > before:
                x, best, damping = trial, found, max(damping / 8, 1e-12)
                break
            damping = max(damping * 10, 1e-8)
        if (idle := idle + 1 if best.likelihood - before < _LEAST_GAIN else 0) == 3:
            break
    yield dynamics(x), best.likelihood
