"""Affine dynamics of (T, x)-bonds (Filipovic, Overbeck and Schmidt, 2011; Eksi, 2011, ch. 2).

The pool's loss passes the level ``x`` at the rate ``alpha(x) + beta_y(x) Y + beta_z(x) Z``, with

    dY = kappa_y (Z - Y) dt + sigma_y sqrt(Y) dW,    dZ = kappa_z (theta - Z) dt + sigma_z sqrt(Z) dW'

and each reversion raised by its ``lambda`` under the pricing measure. With two factors, ``beta_y`` falls
exponentially and ``beta_z`` is the constant of a catastrophe. With one, ``beta_z`` falls and
there is no ``Y``.
"""

from functools import lru_cache
from importlib import import_module
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from core.arrays import Floats, Indices

Speed = Annotated[float, Meta(gt=0, le=10)]
Size = Annotated[float, Meta(ge=0, le=10)]
Premium = Annotated[float, Meta(ge=-3, le=10)]
Decay = Annotated[float, Meta(ge=0, le=1000)]

_STEPS_A_YEAR = 16
_LONGEST_GAP = 1e4  # years; after it, the factors have their stationary law


class Dynamics(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults are Eksi's estimates on iTraxx Europe, 2006 to 2010 (her table 2.1).

    ``noise`` holds (attach, detach, the deviation of its zero-coupon spreads from the model's).
    """

    model: Literal["two_factor", "one_factor"] = "two_factor"
    theta: Speed = 0.0055
    kappa_y: Speed = 0.52
    kappa_z: Speed = 0.22
    sigma_y: Annotated[float, Meta(gt=0, le=3)] = 0.38
    sigma_z: Annotated[float, Meta(gt=0, le=3)] = 0.25
    lambda_y: Premium = -0.66
    lambda_z: Premium = -0.30
    a0: Decay = 98.78
    gamma: Size = 0.32
    b0: Decay = 26.40
    c0: Size = 0.09
    noise: Annotated[tuple[tuple[float, float, Speed], ...], Meta(max_length=200)] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """Of the parameters that its model uses."""
        unused = ("kappa_y", "sigma_y", "lambda_y", "c0") if self.model == "one_factor" else ()
        return tuple(name for name in self.__struct_fields__[1:-1] if name not in unused)

    def alpha(self, levels: Floats) -> Floats:
        return np.asarray(self.gamma * (np.exp(-self.a0 * levels) - np.exp(-self.a0)))

    def falling(self, levels: Floats) -> Floats:
        """The loading that falls with the level of loss."""
        return np.asarray(np.exp(-self.b0 * levels) - np.exp(-self.b0))

    def betas(self, falling: Floats) -> Floats:
        """The rate's loadings on ``Y`` and ``Z``; (2, levels)."""
        two = self.model == "two_factor"
        return np.array([falling, np.full(len(falling), self.c0)] if two else [0 * falling, falling])


# Her row for this model is printed a column out of place: 3.23e-5 can only be gamma, and 26.08 only a0.
_ONE_FACTOR = Dynamics(
    model="one_factor",
    theta=0.03,
    kappa_z=6.96e-5,
    sigma_z=0.15,
    lambda_z=1.44e-4,
    a0=26.08,
    gamma=3.23e-5,
    b0=23.96,
)
PUBLISHED = {"two_factor": Dynamics(), "one_factor": _ONE_FACTOR}


class Riccati(NamedTuple):
    """With ``A``, ``B_y`` and ``B_z`` from ``at``, a level is not passed with the chance
    ``exp(-alpha T - A - B_y Y - B_z Z)``. ``table`` is (times, 3, levels).
    """

    table: Floats

    def at(self, years: Floats, levels: slice | Indices = slice(None), paired: bool = False) -> Floats:
        """By cubics; (3, years, levels), or with ``paired`` (3, years) for each year's own level."""
        first = np.clip(np.floor(years * _STEPS_A_YEAR).astype(np.int64) - 1, 0, len(self.table) - 4)
        u = years * _STEPS_A_YEAR - first
        weights = (
            np.array(
                [
                    -(u - 1) * (u - 2) * (u - 3),
                    3 * u * (u - 2) * (u - 3),
                    -3 * u * (u - 1) * (u - 3),
                    u * (u - 1) * (u - 2),
                ]
            )
            / 6
        )
        rows = first + np.arange(4)[:, None]
        if paired:
            return np.asarray(np.einsum("ky,kyp->py", weights, self.table[rows, :, levels]))
        return np.asarray(np.einsum("ky,kypl->pyl", weights, self.table[:, :, levels][rows]))


@lru_cache(maxsize=64)
def riccati(dynamics: Dynamics, falling: tuple[float, ...], years: int) -> Riccati:
    """A lone square-root factor has a closed form. ``B_z`` of two factors is by Runge and Kutta's method."""
    step, (beta_y, beta_z) = 1 / _STEPS_A_YEAR, dynamics.betas(np.array(falling))
    times, drift = (
        np.linspace(0.0, years, 2 * _STEPS_A_YEAR * years + 1).astype(float)[:, None],
        dynamics.kappa_z * dynamics.theta,
    )
    reversion, sigma = dynamics.kappa_z + dynamics.lambda_z, dynamics.sigma_z
    table = np.zeros((len(times[::2]), 3, len(falling)))
    if dynamics.model == "one_factor":
        table[:, 2], integral = square_root_loading(beta_z, reversion, sigma, times[::2])
        table[:, 0] = drift * integral
        return Riccati(table)
    on_y = square_root_loading(beta_y, dynamics.kappa_y + dynamics.lambda_y, dynamics.sigma_y, times)[0]
    source, half = step * (beta_z + dynamics.kappa_y * on_y), step * sigma**2 / 2
    on_z, integral, pull = np.zeros(len(falling)), np.zeros(len(falling)), step * reversion
    for row in range(1, len(table)):
        second = on_z + (one := source[2 * row - 2] - on_z * (pull + half * on_z)) / 2
        third = on_z + (two := source[2 * row - 1] - second * (pull + half * second)) / 2
        fourth = on_z + (three := source[2 * row - 1] - third * (pull + half * third))
        integral = integral + (on_z + 2 * (second + third) + fourth)
        on_z = on_z + (one + 2 * (two + three) + source[2 * row] - fourth * (pull + half * fourth)) / 6
        table[row, 0], table[row, 2] = integral, on_z
    table[:, 0] *= drift * step / 6
    table[:, 1] = on_y[::2]
    return Riccati(table)


def square_root_loading(beta: Floats, reversion: float, sigma: float, years: Floats) -> tuple[Floats, Floats]:
    """The solution of ``B' = beta - reversion B - sigma^2 B^2 / 2`` from zero, and its integral."""
    root = np.sqrt(reversion**2 + 2 * sigma**2 * beta + 1e-30)
    gone = -np.expm1(-root * years)
    divisor = (root + reversion) * gone + 2 * root * np.exp(-root * years)
    return 2 * beta * gone / divisor, (
        (root - reversion) * years + 2 * np.log(divisor / (2 * root))
    ) / sigma**2


@lru_cache(maxsize=256)
def transition(dynamics: Dynamics, years: float) -> Floats:
    """From (1, Y, Z) to the means of Y and Z so much later, and their variance, covariance and variance.

    Moments follow a linear equation, so one matrix exponential gives them for any two reversions.
    """
    ky, kz = dynamics.kappa_y, dynamics.kappa_z
    generator = np.array(
        [
            [0, 0, 0, 0, 0, 0],
            [0, -ky, ky, 0, 0, 0],
            [kz * dynamics.theta, 0, -kz, 0, 0, 0],
            [0, dynamics.sigma_y**2, 0, -2 * ky, 2 * ky, 0],
            [0, 0, 0, 0, -ky - kz, ky],
            [0, 0, dynamics.sigma_z**2, 0, 0, -2 * kz],
        ]
    )
    return np.asarray(import_module("scipy.linalg").expm(generator * min(years, _LONGEST_GAP))[1:, :3])
