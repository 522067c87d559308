"""What all Monte Carlo valuations share: their settings' limits, their random numbers and their errors."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from core.arrays import Floats

PathCount = Annotated[int, Meta(ge=100, le=1_000_000, multiple_of=2)]
Seed = Annotated[int, Meta(ge=0, lt=2**32)]


def normals(seed: int, stream: int, factors: int, paths: int) -> Floats:
    """Standard normals; (factors, paths). The second half of the paths mirrors the first.

    They depend on the arguments alone, so every tick and every bump sees the same ones. A ``stream`` for
    each time step keeps the early steps' numbers when later steps are added.
    """
    half = np.random.default_rng((seed, stream)).standard_normal((factors, paths // 2))
    return np.concatenate([half, -half], axis=1)


def mean_and_error(samples: Floats) -> tuple[Floats, Floats]:
    """Along the last axis, of paths that mirror each other as those of ``normals`` do."""
    count = samples.shape[-1] // 2
    pairs = (samples[..., :count] + samples[..., count:]) / 2
    return pairs.mean(axis=-1), pairs.std(axis=-1, ddof=1) / np.sqrt(count)
