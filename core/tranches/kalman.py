"""A Kalman filter for the factors, with their true first two moments in place of their law (Eksi, 2.5)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.tranches.affine import Dynamics, riccati, transition
from core.tranches.zero_spreads import Observation

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Without an estimate, an observation's noise is this share of it, and a basis point.
_RELATIVE_NOISE, _LEAST_NOISE = 0.1, 1e-4


class Belief(NamedTuple):
    """The factors' means, and their covariance matrix. A mean can fall below zero; ``factors`` does not."""

    y: float
    z: float
    yy: float
    yz: float
    zz: float

    @classmethod
    def stationary(cls, dynamics: Dynamics) -> "Belief":
        ky, kz, theta = dynamics.kappa_y, dynamics.kappa_z, dynamics.theta
        zz = dynamics.sigma_z**2 * theta / (2 * kz)
        yz = zz * ky / (ky + kz)
        return cls(theta, theta, dynamics.sigma_y**2 * theta / (2 * ky) + yz, yz, zz)

    @property
    def factors(self) -> tuple[float, float]:
        return max(self.y, 0.0), max(self.z, 0.0)

    def predicted(self, moments: Sequence[Sequence[float]]) -> "Belief":
        """``moments`` is a ``transition``."""
        (y0, a, b), (z0, _, d), *noise = moments
        (y, z), (_, _, yy, yz, zz) = self.factors, self
        more = [one + on_y * y + on_z * z for one, on_y, on_z in noise]
        mixed = a * yz + b * zz
        return Belief(
            y0 + a * self.y + b * self.z,
            z0 + d * self.z,
            a * (a * yy + b * yz) + b * mixed + more[0],
            d * mixed + more[1],
            d * d * zz + more[2],
        )

    def updated(self, evidence: Sequence[float]) -> "tuple[Belief, float]":
        """And the logarithm of the determinant by which the evidence has shrunk the covariance.

        ``evidence`` sums ``Measurement.evidence`` over the observations, so their number costs nothing.
        """
        (y, z, yy, yz, zz), (syy, syz, szz, ry, rz) = self, evidence
        a, b, c, d = (
            1 + yy * syy + yz * syz,
            yy * syz + yz * szz,
            yz * syy + zz * syz,
            1 + yz * syz + zz * szz,
        )
        determinant = a * d - b * c
        yy, yz, zz = (
            (d * yy - b * yz) / determinant,
            (d * yz - b * zz) / determinant,
            (a * zz - c * yz) / determinant,
        )
        ry, rz = ry - syy * y - syz * z, rz - syz * y - szz * z
        return Belief(y + yy * ry + yz * rz, z + yz * ry + zz * rz, yy, yz, zz), math.log(determinant)


class Measurement(NamedTuple):
    """By observation: its spread less the model's constant, its loadings on the factors, and its noise."""

    gap: Floats
    on_y: Floats
    on_z: Floats
    noise: Floats

    @classmethod
    def of(cls, dynamics: Dynamics, observed: Floats) -> "Measurement":
        """``observed`` has a row for each ``Observation``. A band's loading is its mean, which is linear."""
        attach, detach, low, high, years, spread = observed.T
        _, first, band = np.unique(
            attach + 2j * detach + 4e6 * (low + 2j * high), return_index=True, return_inverse=True
        )
        levels = low[first, None] + (high - low)[first, None] * (_NODES + 1) / 2
        falling = dynamics.falling(levels) @ _WEIGHTS / 2
        own, on_y, on_z = riccati(dynamics, tuple(falling.tolist()), math.ceil(years.max())).at(
            years, band, paired=True
        )
        constant = own - np.log(np.exp(-dynamics.alpha(levels)[band] * years[:, None]) @ _WEIGHTS / 2)
        known = {each[:2]: each[2] for each in dynamics.noise}
        noise = np.array([known.get((attach[row], detach[row]), 0.0) for row in first])[band]
        noise = np.where(noise > 0, noise, _RELATIVE_NOISE * spread + _LEAST_NOISE)
        return cls(spread - constant / years, on_y / years, on_z / years, noise)

    @property
    def evidence(self) -> Floats:
        gap, on_y, on_z = (each / self.noise for each in self[:3])
        return np.column_stack([on_y * on_y, on_y * on_z, on_z * on_z, on_y * gap, on_z * gap])


def filtered(
    dynamics: Dynamics, last: Belief | None, years: float, observed: Sequence[Observation]
) -> Belief:
    """One step. With no observation, it only moves on."""
    belief = last.predicted(transition(dynamics, years).tolist()) if last else Belief.stationary(dynamics)
    if not observed:
        return belief
    return belief.updated(Measurement.of(dynamics, np.array(observed)).evidence.sum(axis=0).tolist())[0]
