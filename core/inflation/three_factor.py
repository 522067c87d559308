"""The three-factor Gaussian model (Eksi, Essays in Credit and Inflation Linked Derivatives, chapter 3).

``X`` holds the nominal short rate ``r``, the real short rate and the log of the index, and follows
``dX = (B + beta X) dt + dM``. No arbitrage imposes the Fisher restriction: the last row of ``beta`` is
``(1, -1, 0)``, and the last entry of ``B`` is minus half the index's variance. Here the first two entries
of ``B`` depend on time, so that the model gives back today's nominal and index curves.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR
from core.errors import InputError
from core.inflation.gaussian import Gaussian, Reading
from core.inflation.settings import ThreeFactorSettings

NOMINAL, REAL, INDEX, ACCOUNT = range(4)  # the state; the last is the integral of the nominal rate
FACTORS = ("nominal", "real", "index")
FISHER = (1.0, -1.0, 0.0)

_ROUNDING = 1e-12  # of a determinant, beside the size of its terms
# A hedge whose equations lose more digits than this is rounding. Bonds of like, long maturities do that.
_WORST_CONDITION = 1e10
_FASTEST_GROWTH = 1e-4  # a year; above the rounding of a threefold eigenvalue of zero


class ConstantFit(NamedTuple):
    """The model with a constant ``B`` that is nearest to the curves. ``errors`` are in zero rates."""

    nominal_rate: float
    real_rate: float
    nominal_level: float
    real_level: float
    errors: Floats


class Hedger(NamedTuple):
    """Matrices from exposures to holdings of bonds, and to the independent risks that those leave."""

    held: Floats
    left: Floats

    def hedge(self, exposures: Floats) -> tuple[Floats, Floats]:
        """``exposures`` are derivatives of values by ``X``; (n, 3).

        Returns the value to hold in each bond to move as they do, (n, 3), and the vol of what is left, (n,).
        """
        return exposures @ self.held, np.sqrt(np.square(exposures @ self.left).sum(axis=1))


class ThreeFactor:
    """``drift`` is the first two rows of ``beta``; ``vols`` and ``correlation`` (3, 3) are those of ``M``."""

    def __init__(self, drift: Sequence[Sequence[float]], vols: Sequence[float], correlation: Floats) -> None:
        self.drift: Floats = np.array([*drift, FISHER])
        self.vols: Floats = np.array(vols)
        self.correlation = correlation
        self.noise: Floats = correlation * np.outer(self.vols, self.vols)
        whole = np.pad(self.drift, (0, 1))
        whole[ACCOUNT, NOMINAL] = 1.0
        self.state = Gaussian(whole, np.pad(self.noise, (0, 1)))

    @cached_property
    def span(self) -> int:
        """The dimension that nominal bonds' loadings span. They can hedge a linked bond if it is 3.

        The span is that of ``e1``, ``beta' e1`` and ``beta'^2 e1``. Their determinant is
        ``b12^2 b23 - b12 b13 b22 + b13^2``. Where ``beta`` has a basis of real eigenvectors, that is not zero
        just when Eksi's theorem 3.4 holds; it also decides the cases that she leaves open.
        """
        (_, on_real, on_index), (_, real_on_real, real_on_index), _ = self.drift
        terms = np.array([on_real**2 * real_on_index, -on_real * on_index * real_on_real, on_index**2])
        if abs(terms.sum()) > _ROUNDING * np.abs(terms).sum():
            return 3
        return 2 if on_real or on_index else 1

    def bond_loadings(self, days: Ints) -> Floats:
        """The derivatives by ``X`` of the log of a nominal bond that pays in so many days; (days, 3)."""
        return -self.state.responses(ACCOUNT, days)[:, :ACCOUNT]

    def index_loadings(self, days: Ints) -> Floats:
        """The same of the index's forward. A linked bond's are the sum of the two."""
        return self.state.responses(INDEX, days)[:, :ACCOUNT]

    def hedger(self, bonds: Ints) -> Hedger:
        """With the nominal bonds that pay in so many days.

        If they span all factors, it solves Eksi's equation 3.102 and leaves nothing. Otherwise it finds the
        least holding that leaves the least variance.
        """
        root = np.linalg.cholesky(self.noise)
        left, sizes, right = np.linalg.svd(self.bond_loadings(bonds) @ root)
        rank = min(self.span, int((sizes * _WORST_CONDITION > sizes[0]).sum()))
        return Hedger((root @ right[:rank].T / sizes[:rank]) @ left[:, :rank].T, root @ right[rank:].T)

    def bond_logs(self, days: Ints) -> tuple[Floats, Floats]:
        """Under a constant ``B``: the logs of nominal bonds and then of linked ones, over today's index.

        They are ``constant + slopes @ (r, real rate, B1, B2)``; (2 days,) and (2 days, 4). Each is the
        mean of the payoff's discounted log, plus half its variance (Eksi's corollary 3.1).
        """
        # ``B`` joins the state as three factors that never move.
        drift = np.pad(self.state.drift, (0, 3))
        drift[:ACCOUNT, -3:] = np.eye(3)
        wider = Gaussian(drift, np.zeros_like(drift))
        account = wider.responses(ACCOUNT, days)
        means = np.concatenate([-account, wider.responses(INDEX, days) - account])
        discount = Reading(ACCOUNT, days, -1.0)
        variances = [self.state.variance(each) for each in ([discount], [discount, Reading(INDEX, days)])]
        constant = (np.concatenate(variances) - self.noise[INDEX, INDEX] * means[:, -1]) / 2
        return constant, means[:, [NOMINAL, REAL, -3, -2]]


@lru_cache(maxsize=64)
def three_factor(settings: ThreeFactorSettings) -> ThreeFactor:
    """Raises ``InputError`` on settings that make no model."""
    correlation = np.eye(3)
    correlation[[0, 0, 1], [1, 2, 2]] = correlation[[1, 2, 2], [0, 0, 1]] = settings.correlations
    if np.linalg.eigvalsh(correlation)[0] < _ROUNDING:
        raise InputError(
            "model.correlations cannot all hold at once, or leave a factor no risk of its own; "
            "move some of them towards zero"
        )
    vols = settings.nominal_vol, settings.real_vol, settings.index_vol
    model = ThreeFactor((settings.nominal_drift, settings.real_drift), vols, correlation)
    if (growth := np.linalg.eigvals(model.drift).real.max()) > _FASTEST_GROWTH:
        raise InputError(
            f"model.nominal_drift and model.real_drift make the factors explode, at {growth:.3g} a year. "
            "A rate's response to itself should be negative, and the real rate's to the index not"
        )
    return model


class ConstantFitter:
    """Least squares in the nominal and real zero rates to so many ``days``. It is linear, so solved once."""

    def __init__(self, model: ThreeFactor, days: Ints) -> None:
        self._years = np.tile(days / DAYS_PER_YEAR, 2)
        self._constant, slopes = model.bond_logs(days)
        self._slopes = slopes / self._years[:, None]
        self._inverse = np.linalg.pinv(self._slopes)

    def fit(self, nominal: Floats, linked: Floats) -> ConstantFit:
        """The arguments are the logs of the bonds' prices, a linked one's over today's index."""
        wanted = (np.concatenate([nominal, linked]) - self._constant) / self._years
        found = self._inverse @ wanted
        nominal_rate, real_rate, nominal_level, real_level = found.tolist()
        return ConstantFit(nominal_rate, real_rate, nominal_level, real_level, wanted - self._slopes @ found)
