"""The LIBOR market model's vols and correlations, from a few parameters."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.models.market.libor import Grid, LiborMarketModel
from core.models.model import Parameter

MAX_FACTORS = 8

# The correlation's principal components are those over the first 30 years. They are the same for every
# trade, however long it is.
_ROOT_YEARS = np.linspace(0, np.sqrt(30), 24)

_LEVELS = (
    Parameter("shift", (0.0, 0.9), (0.03, 0.03), (0.01, 0.08), 0.01),
    Parameter("short_volatility", (0.0, 0.2), (1e-4, 0.05), (0.005, 0.011), 0.003),
    Parameter("long_volatility", (0.0, 0.2), (1e-4, 0.05), (0.003, 0.009), 0.003),
    Parameter("hump", (0.0, 0.5), (0.0, 0.15), (0.001, 0.012), 0.005),
    Parameter("decay", (0.0, 10.0), (0.02, 4.0), (0.1, 1.0), 0.02),
)
_DECORRELATION = Parameter("decorrelation", (1e-4, 5.0), (1e-3, 2.0), (0.05, 0.4), 0.05)
_SCALE = Parameter("scale", (0.01, 10.0), (0.1, 3.0), (1.0, 1.0), 0.5)


class Loadings(NamedTuple):
    """A forward that starts in ``T`` years, ``u`` years after the period that is running, has the normal vol

        scale(T) * (long + (short - long + hump * decay * u) * exp(-decay * u))

    ``scale`` is linear between ``scale_years``, one at the last, and flat outside them. Two forwards have the
    correlation ``exp(-decorrelation * |sqrt(u) - sqrt(v)|)``, cut to ``factors`` principal components.

    The lognormal vol is that over today's shifted forward. So the shift sets the skew and not the level, and
    a kink in the curve makes none in the caplets' vols, which a smooth form could not take out again.
    """

    factors: int
    scale_years: tuple[int, ...]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        scales = (_SCALE._replace(name=f"scale_{years}y") for years in self.scale_years[:-1])
        return (*_LEVELS, *scales, *[_DECORRELATION] * (self.factors > 1))

    def model(self, values: Floats, grid: Grid) -> LiborMarketModel:
        (shift, short, long, hump, decay), ahead = values[: len(_LEVELS)].tolist(), grid.years[:-1]
        scales = np.append(values[len(_LEVELS) :][: len(self.scale_years) - 1], 1.0)
        vols = long + (short - long + hump * decay * ahead) * np.exp(-decay * ahead)
        by_distance = np.vstack([np.zeros(self.factors), vols[:, None] * self.directions(values, ahead)])
        distance = np.maximum(np.arange(1, grid.count + 1) - np.arange(grid.count)[:, None], 0)
        scale = np.interp(ahead, self.scale_years, scales) / (grid.forwards + shift)
        return LiborMarketModel(grid, shift, by_distance.take(distance, axis=0) * scale[:, None])

    def directions(self, values: Floats, ahead: Floats) -> Floats:
        """Unit vectors whose products are the correlations; (forwards, factors)."""
        if self.factors == 1:
            return np.ones((len(ahead), 1))
        vectors = _correlations(values[-1], np.sqrt(ahead)) @ _components(float(values[-1]), self.factors)
        return np.asarray(vectors / np.sqrt(np.square(vectors).sum(axis=1, keepdims=True)))


def _correlations(decorrelation: float, root_years: Floats) -> Floats:
    return np.asarray(np.exp(-decorrelation * np.abs(root_years[:, None] - _ROOT_YEARS)))


@lru_cache(maxsize=16)  # most of a fit's probes leave the correlation as it is
def _components(decorrelation: float, factors: int) -> Floats:
    """Takes a forward's correlations with those of ``_ROOT_YEARS`` to its loadings (Nyström's extension)."""
    variances, shapes = (
        each[..., ::-1] for each in np.linalg.eigh(_correlations(decorrelation, _ROOT_YEARS))
    )
    # A fixed sign keeps each path the same from one fit to the next.
    return np.asarray((shapes / np.copysign(np.sqrt(variances), shapes[0]))[:, :factors])
