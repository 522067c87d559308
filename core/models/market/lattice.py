"""Brownian paths from a randomly shifted lattice, whose error is several times less than plain sampling's.

Each of ``BATCHES`` shifts gives an unbiased mean, and they are independent, so their spread is a true
standard error (L'Ecuyer and Lemieux, Variance Reduction via Lattice Rules, 2000).
"""

from functools import cache
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta

from core.arrays import Floats, Ints
from core.errors import InputError
from core.special import normal_quantile

BATCHES = 16
LatticePaths = Annotated[int, Meta(ge=512, le=131_072, multiple_of=BATCHES)]

MAX_SHOCKS = 30_000_000  # steps times factors times paths; they take 240 MB

_DIMENSIONS = 24  # the rest hold too little of the variance to gain from a lattice
_CANDIDATES = 96  # for each component of the generator
_LATER_FACTOR = 0.2  # about the variance of a factor over that of the one before
_EDGE = 1e-12


class Sampling(NamedTuple):
    """The paths depend on these and on the times alone, so every tick and every bump sees the same ones."""

    paths: int
    seed: int

    def shocks(self, times: Floats, factors: int, pilot: bool = False) -> Floats:
        """Standard normals for the steps that end at rising ``times``; (steps, factors, paths).

        The lattice's best coordinates drive the principal components of the first factors' paths.
        A ``pilot`` set is independent of the other.
        """
        steps, points = len(times), self.paths // BATCHES
        if (count := steps * factors * self.paths) > MAX_SHOCKS:
            raise InputError(
                f"its simulation needs {count:,} random numbers, more than the limit of {MAX_SHOCKS:,}; "
                "lower the model's paths"
            )
        if not steps:
            return np.zeros((0, factors, self.paths))
        variances, shapes = np.linalg.eigh(np.minimum.outer(times, times))
        shapes = shapes * np.copysign(np.sqrt(np.abs(variances)), shapes[-1])
        rotation = np.diff(shapes, axis=0, prepend=0.0) / np.sqrt(np.diff(times, prepend=0.0))[:, None]
        leading = np.argsort(-np.outer(variances, _LATER_FACTOR ** np.arange(factors)).ravel())[:_DIMENSIONS]

        random = np.random.default_rng((self.seed, pilot))
        offsets = random.random((_DIMENSIONS, BATCHES, 1))[: len(leading)]
        cube = (
            np.outer(_generator(points)[: len(leading)], np.arange(points) / points)[:, None] + offsets
        ) % 1
        normals = random.standard_normal((steps * factors, self.paths))
        # Folding makes the integrand periodic, which is what a lattice integrates well.
        folded = np.clip(np.abs(2 * cube - 1), _EDGE, 1 - _EDGE)
        normals[leading] = normal_quantile(folded).reshape(len(leading), self.paths)
        return np.asarray(rotation @ normals.reshape(steps, -1)).reshape(steps, factors, self.paths)


def batch_mean(samples: Floats) -> tuple[Floats, Floats]:
    """The mean along the last axis, which is the paths', and its standard error."""
    means = samples.reshape(*samples.shape[:-1], BATCHES, -1).mean(axis=-1)
    return means.mean(axis=-1), means.std(axis=-1, ddof=1) / np.sqrt(BATCHES)


@cache
def _generator(points: int) -> Ints:
    """Component by component, the least worst-case error (Sloan and Reztsov, 2002)."""
    coprime = np.flatnonzero(np.gcd(np.arange(points // 2 + 1), points) == 1)
    candidates = np.random.default_rng(0).permutation(coprime)[:_CANDIDATES]
    places = np.outer(candidates, np.arange(points)) % points / points
    kernel = 2 * np.pi**2 * (places * (places - 1) + 1 / 6)
    product, chosen = np.ones(points), []
    for dimension in range(_DIMENSIONS):
        # Rounding keeps a tie from falling differently on another machine.
        chosen.append(int(np.round(kernel @ product / product.sum(), 12).argmin()))
        product *= 1 + kernel[chosen[-1]] * 0.3 / (dimension + 1) ** 2
    return np.asarray(candidates[chosen], np.int64)
